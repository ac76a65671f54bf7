"""The interior's formulas as polynomials on small cells of the strip of (u, phi).

The formulas are analytic in the strip. Their singularities are the poles on its two rims, and
some just outside the rims, at a distance that shrinks with 1 - t. Each cell is small against its
distance from all of these, so the same degree gives about nine digits in every cell. A cell is
computed when a point first falls into it, and its convergence is checked then.

    phi = pi   ----+-+o+-+---+-------+      o: a pole
               |   +-+-+-+---+       |
               +---+---+-----+-------+
               |       |     |       |
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.diagonal import chebyshev
from ktile.asymptotics.diagonal.arcs import frozen_shares
from ktile.asymptotics.diagonal.bands import Band, Solution
from ktile.asymptotics.diagonal.chebyshev import DIFFERENTIATE, ORDER, TO_COEFFICIENTS
from ktile.asymptotics.diagonal.dressing import Equation
from ktile.asymptotics.diagonal.parameters import FAR, Parameters
from ktile.asymptotics.solver import Fields
from ktile.diamond import Floats, Ints, Mask
from ktile.errors import ParameterError

_HALF_STRIP = math.pi / 2
_WIDEST = 1.0  # in u; the logarithm in `odds` has branch points about pi / 2 from the real axis
_TOLERANCE = 1e-7  # for a cell's last Chebyshev coefficients
_POINTS_AT_ONCE = 512  # so that a product of matrices stays in the processor's cache
_TERMS_AT_ONCE = 50_000  # values of u times poles, which bounds the memory
_TINY = 1e-300  # keeps a logarithm finite right over a pole
_FUNCTIONS = len(Solution._fields)
_PLACING = 3  # the first of them say where a point lies: odds, a and b


class _Rectangle(NamedTuple):
    """The rectangle with low <= phi <= high and left <= u <= left + width."""

    low: float
    high: float
    left: float
    width: float


class Atlas:
    """Evaluates the formulas at many points (u, phi), with 0 < phi < pi."""

    tolerance = 1e-12
    worst_miss = 1e-7  # the formulas jump only on the seam between two cells

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._equation = Equation(parameters)
        self._poles_at_zero = parameters.poles(beside_holes=False)
        self._poles_at_pi = parameters.poles(beside_holes=True)
        self._bands: dict[tuple[float, float], Band] = {}
        self._coefficients: dict[_Rectangle, Floats] = {}  # [function, degree in phi, degree in u]

        # For a tiny t the next pole, that of c t, lies `decay` beyond those of one color. From
        # halfway there on, the curve nears the south corner exponentially in u, so the search can
        # end FAR further. A point that it has not reached by then is in the west region.
        lowest, highest = parameters.span()
        last_pole = max(parameters.b.logs.max(), -parameters.c.logs.min())
        self.u_bounds = lowest, min(highest, last_pole + parameters.decay / 2 + FAR)

    def fields(self, nu: Floats, mu: Floats, u: Floats, phi: Floats, is_frozen: Mask) -> Fields:
        shares = np.empty((4, len(nu)))
        dressing = np.full(len(nu), np.nan)
        for beside_holes in False, True:
            own = is_frozen & ((phi > _HALF_STRIP) == beside_holes)
            shares[:, own] = frozen_shares(self._parameters, beside_holes, u[own])

        liquid = ~is_frozen
        if liquid.any():
            found = Solution(*self._evaluate(u[liquid], phi[liquid], slice(_FUNCTIONS)))
            south = found.holes - found.east
            west = 1 - found.holes - found.north
            shares[:, liquid] = np.clip([found.north, south, found.east, west], 0, 1)
            dressing[liquid] = found.dressing

        north, south, east, _ = shares
        return Fields(shares, (1 - nu) * north - nu * east + mu * (south + east), dressing)

    def placing(self, nu: Floats, u: Floats, phi: Floats) -> Floats:
        """With weights that repeat, this is the same on every level."""
        values = self._evaluate(u, phi, slice(_FUNCTIONS, None))
        return values.reshape(3, _PLACING, len(u))

    def _evaluate(self, u: Floats, phi: Floats, functions: slice) -> Floats:
        bounds, keys = self._locate(u, phi)
        order = np.argsort(keys)
        low, high, left, width = bounds = bounds.take(order, axis=1)
        basis_in_u = chebyshev.basis(u[order], left, width).T
        basis_in_phi = chebyshev.basis(phi[order], low, high - low).T

        # The points now come in runs that share a cell.
        starts_run = np.diff(keys[order], prepend=keys[order[0]] - 1) != 0
        starts_run[::_POINTS_AT_ONCE] = True
        starts = np.flatnonzero(starts_run)
        cells = [_Rectangle(*row) for row in bounds[:, starts].T.tolist()]
        self._compute([cell for cell in dict.fromkeys(cells) if cell not in self._coefficients])

        runs = []
        for cell, (start, stop) in zip(cells, pairwise([*starts.tolist(), len(u)]), strict=True):
            coefficients = self._coefficients[cell][functions].reshape(-1, ORDER)
            in_phi = (coefficients @ basis_in_u[:, start:stop]).reshape(-1, ORDER, stop - start)
            runs.append(np.einsum("fnp,np->fp", in_phi, basis_in_phi[:, start:stop]))
        places = np.empty_like(order)
        places[order] = np.arange(len(u))
        return np.concatenate(runs, axis=1).take(places, axis=1)

    def _locate(self, u: Floats, phi: Floats) -> tuple[Floats, Ints]:
        """Each point's cell, as a column of its four bounds and as one number."""
        near_pi = phi > _HALF_STRIP
        from_rim = np.where(near_pi, math.pi - phi, phi)
        from_pole = np.where(
            near_pi,
            _distances(u, self._poles_at_pi),
            _distances(u, self._poles_at_zero),
        )

        # The bands halve towards the rim, until one is low enough to reach it.
        reach = np.where(near_pi, self._equation.reach_from_pi, self._equation.reach_from_zero)
        reach = np.minimum(reach, from_pole / 3 + _TINY)
        last_band = np.ceil(np.log2(_HALF_STRIP / reach))
        band = np.minimum(np.floor(np.log2(_HALF_STRIP / from_rim)), last_band)
        at_rim = band == last_band
        outer = _HALF_STRIP * np.exp2(-band)
        inner = np.where(at_rim, 0, outer / 2)
        low = np.where(near_pi, math.pi - outer, inner)
        high = np.where(near_pi, math.pi - inner, outer)

        widest = np.minimum(np.sqrt(from_pole**2 + inner**2) / 2, _WIDEST)
        halvings = np.ceil(-np.log2(widest))
        width = np.exp2(-halvings)
        column = np.floor(u / width)

        # These five numbers name the cell, and all but the first are below 64.
        keys = column.astype(np.int64)
        for digit in halvings, band, at_rim, near_pi:
            keys = 64 * keys + digit.astype(np.int64)
        return np.stack([low, high, column * width, width]), keys

    def _compute(self, cells: list[_Rectangle]) -> None:
        parameters = self._parameters
        at_once = max(1, _TERMS_AT_ONCE // (parameters.pole_count * ORDER))
        by_band: dict[tuple[float, float], list[_Rectangle]] = {}
        for cell in cells:
            by_band.setdefault((cell.low, cell.high), []).append(cell)
        for ends, own in by_band.items():
            if ends not in self._bands:
                self._bands[ends] = Band(parameters, self._equation, *ends)
            for start in range(0, len(own), at_once):
                some = own[start : start + at_once]
                fitted = _fit(parameters, self._bands[ends], some)
                self._coefficients.update(zip(some, fitted, strict=True))


def _fit(parameters: Parameters, band: Band, cells: list[_Rectangle]) -> Floats:
    """The cells' coefficients: of the solution's functions, and then of all that `placing` has."""
    low, high, left, width = np.array(cells).T
    u = chebyshev.nodes(left, width)
    solution = band.solution(parameters, u.ravel())
    values = np.array(solution).reshape(_FUNCTIONS, len(cells), ORDER, ORDER)
    coefficients = TO_COEFFICIENTS @ values @ TO_COEFFICIENTS.T

    _check_converged(values, coefficients)

    placing = coefficients[:_PLACING]
    along_u = DIFFERENTIATE @ placing * (2 / width)[:, None, None]
    along_phi = placing @ DIFFERENTIATE.T * (2 / (high - low))[:, None, None]
    together = np.concatenate([coefficients, placing, along_u, along_phi])
    return np.ascontiguousarray(together.transpose(1, 0, 3, 2))


def _check_converged(values: Floats, coefficients: Floats) -> None:
    """Both arrays are [function, cell, u, phi]."""
    errors = np.maximum(abs(coefficients[..., -1, :]), abs(coefficients[..., -1])).max(-1)
    # a and b matter only through mu = nu a + (1 - nu) b, and are large where their factor is small.
    odds = np.exp(values[0])
    errors[1] *= (odds / (1 + odds)).max((-2, -1))
    errors[2] *= (1 / (1 + odds)).max((-2, -1))
    if not (errors <= _TOLERANCE).all():
        raise ParameterError("the interior of this limit shape cannot be computed to within 1e-4")


def _distances(u: Floats, poles: Floats) -> Floats:
    """From each u to the nearest of the sorted poles."""
    nearest = np.searchsorted((poles[:-1] + poles[1:]) / 2, u)
    distances: Floats = abs(u - poles[nearest])
    return distances
