"""The arcs of the arctic curve: one between each two neighboring poles, beside a frozen region."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ktile.asymptotics.diagonal.parameters import Parameters
from ktile.asymptotics.diagonal.tangents import tangents
from ktile.diamond import E, Floats, N, S, W
from ktile.errors import ParameterError

_CHORD_ERROR = 7e-7  # in (nu, mu), and so under 1e-6 in (x, y)
_MOST_PIECES = 8  # that a chord is cut into at once; the points crowd in a small part of u
_MOST_ROUNDS = 40
_BISECTIONS = 44  # nu and mu are stationary at a tip, so this is ample
_POLE_MARGIN = 1e-13  # an arc ends this far from its pole, relative to the size of u
_LEAST_GAP = 1e-9  # poles that are nearer count as one; a cusp between them would be as small
_ROUNDING = 1e-9  # in nu and mu


@dataclass(frozen=True)
class Arc:
    """The envelope of one family of tangents over a range of u.

    `points` has rows (nu, mu), one for each entry of `u`, which rises. An arc between two poles
    is a cusp, and `tip` is the index at which nu turns back.
    """

    beside_holes: bool
    u: Floats
    points: Floats
    tip: int | None


def trace_arcs(parameters: Parameters, beside_holes: bool) -> list[Arc]:
    """The arcs of one kind, by rising u: from the north-east side to the south-west one."""
    starts, stops = _ranges(parameters, beside_holes)
    tips = _tips(parameters, beside_holes, starts[1:-1], stops[1:-1])
    u, points = _refined(parameters, beside_holes, starts, stops, tips)

    # Towards the ends of its range, u runs on while its point stands still.
    moves = np.hypot(*np.diff(points, axis=0, prepend=np.inf).T) > _ROUNDING
    kept = moves | np.isin(u, np.concatenate([starts, stops, tips]))
    u, points = u[kept], points[kept]

    arcs = []
    for start, stop, tip in zip(starts, stops, [None, *tips, None], strict=True):
        own = (start <= u) & (u <= stop)
        index = None if tip is None else int(np.searchsorted(u[own], tip))
        arcs.append(Arc(beside_holes, u[own], points[own], index))
        _check_simple(arcs[-1])
    return arcs


def frozen_shares(parameters: Parameters, beside_holes: bool, u: Floats) -> Floats:
    """The shares of N, S, E and W, on the first axis, in the frozen regions beside these u."""
    if beside_holes:
        poles: Floats = (parameters.string - parameters.c.logs[:, None]).ravel()
        weights = np.repeat(parameters.c.shares, parameters.k)
        before, after = E, S
    else:
        poles = parameters.b.logs
        weights = parameters.b.shares
        before, after = N, W

    # As u passes a pole, that pole's share of the dominoes changes its type.
    order = np.argsort(poles)
    totals = np.append(0, weights[order].cumsum())
    passed = (totals / totals[-1])[np.searchsorted(poles[order], u)]
    shares = np.zeros((4, len(u)))
    shares[before - 1] = 1 - passed
    shares[after - 1] = passed
    return shares


def _ranges(parameters: Parameters, beside_holes: bool) -> tuple[Floats, Floats]:
    """Where each arc starts and stops in u."""
    lowest, highest = parameters.span()
    ends = np.array([lowest, *parameters.poles(beside_holes), highest])
    size = 1 + abs(ends)
    starts = (ends + _POLE_MARGIN * size)[:-1]
    stops = (ends - _POLE_MARGIN * size)[1:]
    wide = stops - starts > _LEAST_GAP * size[1:]
    return starts[wide], stops[wide]


def _tips(parameters: Parameters, beside_holes: bool, starts: Floats, stops: Floats) -> Floats:
    """The u of each cusp's tip. Beside holes nu rises from 0 to it; else it falls from 1."""
    if len(starts) == 0:
        return starts
    for _ in range(_BISECTIONS):
        middles = (starts + stops) / 2
        rising = tangents(parameters, beside_holes, middles).climb() > 0
        before_tip = rising == beside_holes
        starts = np.where(before_tip, middles, starts)
        stops = np.where(before_tip, stops, middles)
    return middles


def _refined(
    parameters: Parameters, beside_holes: bool, starts: Floats, stops: Floats, tips: Floats
) -> tuple[Floats, Floats]:
    """Values of u and their points, so dense that every chord stays near its arc.

    A convex arc lies in the triangle of its chord and the tangents at its ends, which bounds the
    distance without a look at the points in between.
    """
    u: Floats = np.empty(0)
    angles: Floats = np.empty(0)
    points: Floats = np.empty((0, 2))
    new = np.concatenate([starts, stops, tips])
    for _ in range(_MOST_ROUNDS):
        lines = tangents(parameters, beside_holes, new)
        u, order = np.unique(np.concatenate([u, new]), return_index=True)
        points = np.concatenate([points, lines.points()])[order]
        angles = np.concatenate([angles, lines.angles()])[order]

        chords = np.hypot(*np.diff(points, axis=0).T)
        errors = chords / 2 * np.tan(abs(np.diff(angles)) / 2)
        errors[np.isin(u[:-1], stops)] = 0  # from one arc to the next
        coarse = np.flatnonzero(errors > _CHORD_ERROR)
        if len(coarse) == 0:
            return u, points

        # The error falls with the square of the number of pieces.
        pieces = np.minimum(np.ceil(np.sqrt(errors[coarse] / _CHORD_ERROR)), _MOST_PIECES)
        fractions = np.arange(1, _MOST_PIECES) / pieces[:, None]
        cuts = u[coarse, None] + fractions * np.diff(u)[coarse, None]
        new = cuts[fractions < 1]
    raise ParameterError("the arctic curve of this model cannot be traced to within 1e-6")


def _check_simple(arc: Arc) -> None:
    """Each branch must run one way in nu. Otherwise the envelope would cross itself."""
    nu = arc.points[:, 0]
    breaks = [0, len(nu) - 1] if arc.tip is None else [0, arc.tip, len(nu) - 1]
    for start, stop in pairwise(breaks):
        steps = np.diff(nu[start : stop + 1])
        one_way = (steps > -_ROUNDING).all() or (steps < _ROUNDING).all()
        if not one_way:
            raise ParameterError("the formulas give no simple arctic curve for this model")
