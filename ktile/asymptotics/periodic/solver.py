"""The limit shape of one period of domino weights, from its spectral curve."""

from decimal import DecimalException
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.asymptotics.periodic import spectral
from ktile.asymptotics.periodic.borders import Border, trace
from ktile.asymptotics.periodic.decimals import (
    Decimals,
    NotConvergedError,
    precision,
)
from ktile.asymptotics.periodic.liquid import Liquid
from ktile.asymptotics.periodic.ovals import Oval, ovals
from ktile.asymptotics.periodic.period import one_period
from ktile.asymptotics.periodic.planes import intercepts, torus_means
from ktile.asymptotics.solver import (
    CORNERS,
    Fields,
    FrozenRegion,
    GasRegion,
    joined_arcs,
    share_of_diamond,
    tips_of,
)
from ktile.diamond import Floats, Mask
from ktile.errors import ParameterError
from ktile.model import Model

_DIGITS = (38, 76, 152, 304, 608)  # each is tried if the one before fails a check
_CLOSED = 1e-7  # how far an arc may end from the next, or from the diamond's side
_LEAST_SIZE = 1e-6  # a region that is shorter than this is none
_LEAST_WIDTH = 1e-9  # and so is one that is thinner on average
_NEAR_A_REGION = 3e-6  # a place in the liquid that no walk reaches may be this near to a region
_OFF_THE_SIDES = 1e-13  # a place on a side is moved in by this, and so into a frozen region


class _Region(NamedTuple):
    """The region of one term of P, however small."""

    oval: Oval
    border: Border


class _Curve(NamedTuple):
    """All that is found with so many digits. The regions are by their terms (i, j)."""

    digits: int
    weights: Decimals
    sizes: Decimals
    intercepts: Decimals
    regions: dict[tuple[int, int], _Region]


class PeriodicSolver:
    """A `Solver`. The borders are found at once, and all else when it is asked for."""

    def __init__(self, cells: NDArray[Any]) -> None:
        """`cells` has positive Fractions, as [type - 1, row, column]."""
        _, self._p, self._q = cells.shape
        self._curve = _converged_curve(cells)
        self._frozen = self._frozen_by_term()
        self._gases = {
            term: _read_only(_counterclockwise(region.border.polygon))
            for term, region in self._curve.regions.items()
            if region.oval.is_closed and _is_visible(region.border.polygon)
        }

    @property
    def frozen_regions(self) -> tuple[FrozenRegion, ...]:
        return tuple(self._frozen.values())

    @cached_property
    def gas_regions(self) -> tuple[GasRegion, ...]:
        found = []
        for term, outline in self._gases.items():
            shares = tuple(_shares(self._means[term]).tolist())
            i, j = term
            # The height 4 H - 2 x - 2 has the gradient 2 (E - W, S - N).
            slope = (2 * (i / self._p - j / self._q), 2 * (i / self._p + j / self._q - 1))
            found.append(GasRegion(outline, share_of_diamond(outline), shares, slope))
        return tuple(found)

    @property
    def cusps(self) -> Floats:
        return tips_of(self.frozen_regions)

    @property
    def touching_points(self) -> Floats:
        return np.array([region.arc[0] for region in self.frozen_regions])

    def arctic_curve(self) -> Floats:
        return joined_arcs(self.frozen_regions)

    def fields(self, nu: Floats, mu: Floats) -> Fields:
        means = self._in_regions(nu, mu)
        is_on_side = np.minimum.reduce([nu, mu, 1 - nu, 1 - mu]) <= _OFF_THE_SIDES
        is_liquid = np.isnan(means[0]) & ~is_on_side
        if is_liquid.any():
            means[:, is_liquid] = self._liquid.means(nu[is_liquid], mu[is_liquid])

        # A touching point counts to a region beside it. So does liquid that is too thin to walk in.
        for move_nu, move_mu in _NEAR_A_REGION * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]):
            lost = np.isnan(means[0])
            is_liquid &= ~lost
            means[:, lost] = self._in_regions(nu[lost] + move_nu, mu[lost] + move_mu)
        for place in np.flatnonzero(np.isnan(means[0])):
            x, y = mu[place] - nu[place], mu[place] + nu[place] - 1
            raise ParameterError(
                f"the limit shape of these domino weights has not converged at ({x:.6g}, {y:.6g})"
            )

        intercept, sigma, tau, _ = means
        holes_below = mu * sigma - nu * (1 - tau) + intercept
        return Fields(_shares(means), holes_below, np.where(is_liquid, 1.0, np.nan))

    def _in_regions(self, nu: Floats, mu: Floats) -> Floats:
        """The four means at the places that lie in a frozen region or a gas, and else NaN."""
        nu, mu = np.clip([nu, mu], _OFF_THE_SIDES, 1 - _OFF_THE_SIDES)
        x, y = mu - nu, mu + nu - 1
        outlines = {term: region.outline for term, region in self._frozen.items()} | self._gases
        means = np.full((4, len(nu)), np.nan)
        for term, outline in outlines.items():
            means[:, _is_within(outline, x, y)] = self._means[term][:, None]
        return means

    @cached_property
    def _factors(self) -> Decimals:
        """What makes Q, X, Y and S of P's terms."""
        curve = self._curve
        with precision(curve.digits):
            sigma, tau = spectral.slopes(curve.sizes.shape)
            south = spectral.south_shares(curve.weights)
        return np.array([curve.intercepts, sigma, tau, south])

    @cached_property
    def _means(self) -> dict[tuple[int, int], Floats]:
        """<Q>, <X>, <Y> and <S> in each region that is more than a point."""
        means = {}
        for (i, j), (oval, border) in self._curve.regions.items():
            sigma, tau = i / self._p, j / self._q
            if not oval.is_closed:
                means[i, j] = np.array([(1 - sigma) * (1 - tau), sigma, tau, sigma * tau])
            elif _extent(border.polygon) >= _LEAST_SIZE:
                with precision(self._curve.digits):
                    intercept, south = torus_means(oval, self._factors[[0, -1]])
                means[i, j] = np.array([intercept, sigma, tau, south])
        return means

    @cached_property
    def _liquid(self) -> Liquid:
        regions = self._curve.regions
        borders = [
            (regions[term].oval, regions[term].border.exact, means)
            for term, means in self._means.items()
        ]
        with precision(self._curve.digits):
            return Liquid(self._curve.sizes, self._factors, borders)

    def _frozen_by_term(self) -> dict[tuple[int, int], FrozenRegion]:
        """Counterclockwise from the north. A corner has its region, however small."""
        p, q = self._p, self._q
        corners = {(0, 0): "north", (0, q): "west", (p, q): "south", (p, 0): "east"}
        arcs = {}
        for term in _outer_terms(p, q):
            arc = self._curve.regions[term].border.polygon
            if term in corners or _is_visible(np.vstack([arc, arc[0]])):
                arcs[term] = arc

        starts = [_on_side(arc[0], _side(term, p, q)) for term, arc in arcs.items()]
        stops = starts[1:] + starts[:1]
        regions = {}
        for (term, traced), start, stop in zip(arcs.items(), starts, stops, strict=True):
            arc = _read_only(np.vstack([start, _without_repeats(traced)[1:-1], stop]))
            if term in corners:
                name, tip = corners[term], None
                outline = np.vstack([arc, CORNERS[name], start])
            else:
                side = _side(term, p, q)
                on_side = [other for other in arcs if _side(other, p, q) == side]
                number = sorted(set(on_side) - set(corners)).index(term) + 1
                name = f"{side} cusp {number}"
                tip = tuple(arc[np.argmin(arc @ _OUTWARDS[side])].tolist())
                outline = np.vstack([arc, start])
            sigma, tau = term[0] / p, term[1] / q
            shares = tuple(_shares(np.array([0, sigma, tau, sigma * tau])).tolist())
            area = share_of_diamond(outline)
            regions[term] = FrozenRegion(name, arc, _read_only(outline), area, shares, tip)
        return regions


@lru_cache(maxsize=2)  # a command asks several times: for its notes, its pictures and its tables
def periodic_solver(model: Model) -> PeriodicSolver:
    """For a model with domino weights, or a ParameterError that says why it has no shape."""
    return PeriodicSolver(one_period(model))


# On each side of the diamond, the product of (x, y) with this is 1.
_OUTWARDS = {
    "north-east": np.array([1, 1]),
    "north-west": np.array([-1, 1]),
    "south-west": np.array([-1, -1]),
    "south-east": np.array([1, -1]),
}


def _converged_curve(cells: NDArray[Any]) -> _Curve:
    reason = ""
    for digits in _DIGITS:
        try:
            with precision(digits):
                return _curve(cells, digits)
        except NotConvergedError as error:
            reason = str(error)
        except DecimalException:
            reason = "its spectral curve is too nearly singular"
    raise ParameterError(
        f"the limit shape of these domino weights has not converged with {digits} digits: {reason}"
    )


def _curve(cells: NDArray[Any], digits: int) -> _Curve:
    weights = spectral.generic_weights(cells)
    sizes = spectral.coefficients(weights)
    all_ovals = ovals(sizes)
    found = intercepts(all_ovals)
    regions = {(oval.i, oval.j): _Region(oval, trace(oval, found)) for oval in all_ovals}
    _check_borders(regions, *cells.shape[1:])
    return _Curve(digits, weights, sizes, found, regions)


def _check_borders(regions: dict[tuple[int, int], _Region], p: int, q: int) -> None:
    """The arcs were traced one by one, so nothing but their being right makes them fit."""
    for region in regions.values():
        if not abs(region.border.polygon).sum(axis=1).max() <= 1 + _CLOSED:
            raise NotConvergedError("a border leaves the diamond")
    terms = _outer_terms(p, q)
    for before, term in pairwise([terms[-1], *terms]):
        stop = regions[before].border.polygon[-1]
        start = regions[term].border.polygon[0]
        if abs(stop - _on_side(start, _side(term, p, q))).max() > _CLOSED:
            raise NotConvergedError("two arcs do not meet on the diamond's side")


def _outer_terms(p: int, q: int) -> list[tuple[int, int]]:
    """Those of the frozen regions, counterclockwise from the north."""
    north_west = [(0, j) for j in range(q)]
    south_west = [(i, q) for i in range(p)]
    south_east = [(p, j) for j in range(q, 0, -1)]
    north_east = [(i, 0) for i in range(p, 0, -1)]
    return north_west + south_west + south_east + north_east


def _side(term: tuple[int, int], p: int, q: int) -> str:
    """The side on which an outer term's arc starts."""
    i, j = term
    if j == 0 and i < p:
        return "north-east"
    if i == 0:
        return "north-west"
    return "south-west" if j == q else "south-east"


def _on_side(point: Floats, side: str) -> Floats:
    """The nearest point of a side."""
    outwards = _OUTWARDS[side]
    nearest: Floats = point + outwards * (1 - point @ outwards) / 2
    return nearest


def _shares(means: Floats) -> Floats:
    """Those of N, S, E and W, on the first axis."""
    _, sigma, tau, south = means
    shares: Floats = np.array([(1 - sigma) - (tau - south), south, sigma - south, tau - south])
    return shares.clip(0, 1)


def _extent(polygon: Floats) -> float:
    return float(np.ptp(polygon, axis=0).max())


def _is_visible(loop: Floats) -> bool:
    extent = _extent(loop)
    return extent >= _LEAST_SIZE and share_of_diamond(loop) >= _LEAST_WIDTH * extent


def _without_repeats(polygon: Floats) -> Floats:
    """Towards an oval's ends, its point runs on while the border's stands still."""
    travelled = np.append(0, np.hypot(*np.diff(polygon, axis=0).T).cumsum())
    _, firsts = np.unique(travelled // _LEAST_WIDTH, return_index=True)
    return np.vstack([polygon[firsts[: max(len(firsts) - 1, 1)]], polygon[-1]])


def _counterclockwise(loop: Floats) -> Floats:
    """An oval runs with the liquid on its left, and so clockwise round its gas."""
    return _without_repeats(loop)[::-1]


def _read_only(points: Floats) -> Floats:
    points.flags.writeable = False
    return points


def _is_within(loop: Floats, x: Floats, y: Floats) -> Mask:
    """Whether a ray upwards from each point crosses the closed loop an odd number of times."""
    is_within = np.full(len(x), False)
    (left, bottom), (right, top) = loop.min(axis=0), loop.max(axis=0)
    near = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
    x, y = x[near], y[near]

    goes_right = np.diff(loop[:, 0]) > 0
    turns = 1 + np.flatnonzero(goes_right[1:] != goes_right[:-1])
    for first, last in pairwise([0, *turns, len(loop) - 1]):
        stretch = loop[first : last + 1]  # which is the graph of a function
        xs, ys = stretch.T if goes_right[first] else stretch[::-1].T
        is_within[near] ^= (xs[0] <= x) & (x < xs[-1]) & (y < np.interp(x, xs, ys))
    return is_within
