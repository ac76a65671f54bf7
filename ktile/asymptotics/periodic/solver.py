"""The limit shape of one period of domino weights, from its spectral curve."""

from decimal import DecimalException
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.asymptotics.periodic import regions, spectral
from ktile.asymptotics.periodic.borders import Border, trace
from ktile.asymptotics.periodic.decimals import Decimals, NotConvergedError, precision
from ktile.asymptotics.periodic.liquid import Liquid
from ktile.asymptotics.periodic.ovals import Oval, find_ovals
from ktile.asymptotics.periodic.period import one_period
from ktile.asymptotics.periodic.planes import find_intercepts, torus_means
from ktile.asymptotics.periodic.regions import Term
from ktile.asymptotics.solver import Fields, GasRegion, joined_arcs, share_of_diamond, tips_of
from ktile.diamond import Floats
from ktile.errors import ParameterError
from ktile.model import Model

# Each is tried if the one before fails a check. The decimal module works in words of 19 digits.
_DIGITS = (38, 57, 95, 152, 304, 608)
_ON_A_SIDE = 1e-9  # a place that is this near to one is frozen
# A place that is in no region, and that no walk reaches, is moved in turn by these, in (nu, mu).
_LAST_RESORTS = 3e-6 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


class _RealCurve(NamedTuple):
    """All that is found of the real points, with so many digits."""

    digits: int
    weights: Decimals
    sizes: Decimals
    intercepts: Decimals
    ovals: dict[Term, Oval]
    borders: dict[Term, Border]

    def polygons(self) -> dict[Term, Floats]:
        return {term: border.polygon for term, border in self.borders.items()}


@lru_cache(maxsize=2)  # a command asks several times: for its notes, its pictures and its tables
def periodic_solver(model: Model) -> "PeriodicSolver":
    """For a model with domino weights, or a ParameterError that says why it has no shape."""
    return PeriodicSolver(one_period(model))


class PeriodicSolver:
    """A `Solver`. The borders are found at once, and all else when it is asked for."""

    def __init__(self, cells: NDArray[Any]) -> None:
        """`cells` has positive Fractions, as [type - 1, row, column]."""
        _, self._p, self._q = cells.shape
        self._curve = _converged_curve(cells)
        self._frozen = regions.frozen_regions(self._curve.polygons())
        self.frozen_regions = tuple(self._frozen.values())
        self._gases = regions.gas_outlines(self._curve.polygons())

    @cached_property
    def gas_regions(self) -> tuple[GasRegion, ...]:
        found = []
        for term, outline in self._gases.items():
            shares = tuple(regions.domino_shares(self._means[term]).tolist())
            sigma, tau = term[0] / self._p, term[1] / self._q
            slope = (2 * (sigma - tau), 2 * (sigma + tau - 1))  # of the height 4 H - 2 x - 2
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
        is_liquid = np.isnan(means[0])
        if is_liquid.any():
            means[:, is_liquid] = self._liquid.means(nu[is_liquid], mu[is_liquid])

        # Liquid that is too thin to walk in counts to a region beside it.
        lost = np.flatnonzero(np.isnan(means[0]))
        is_liquid[lost] = False
        for move_nu, move_mu in _LAST_RESORTS:
            means[:, lost] = self._in_regions(nu[lost] + move_nu, mu[lost] + move_mu)
            lost = lost[np.isnan(means[0, lost])]
        if len(lost):
            x, y = (mu - nu)[lost[0]], (mu + nu - 1)[lost[0]]
            raise ParameterError(
                f"the limit shape of these domino weights has not converged at ({x:.6g}, {y:.6g})"
            )

        intercept, sigma, tau, _ = means
        holes_below = mu * sigma - nu * (1 - tau) + intercept
        return Fields(regions.domino_shares(means), holes_below, np.where(is_liquid, 1.0, np.nan))

    def _in_regions(self, nu: Floats, mu: Floats) -> Floats:
        """The four means at the places that lie in a frozen region or a gas, and else NaN."""
        x, y = mu - nu, mu + nu - 1
        means = np.full((4, len(nu)), np.nan)
        outlines = {term: region.outline for term, region in self._frozen.items()} | self._gases
        for term, outline in outlines.items():
            means[:, regions.is_within(outline, x, y)] = self._means[term][:, None]

        # Near a touching point an outline is too thin to hold anything.
        on_side = np.minimum.reduce([nu, mu, 1 - nu, 1 - mu]) <= _ON_A_SIDE
        numbers = regions.along_the_sides(self.touching_points, x[on_side], y[on_side])
        by_number = np.array([self._means[term] for term in self._frozen])
        means[:, on_side] = by_number[numbers].T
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
    def _means(self) -> dict[Term, Floats]:
        """<Q>, <X>, <Y> and <S> in each region, but for the gases that are mere points."""
        of_q, _, _, of_s = self._factors
        means = {}
        for term, oval in self._curve.ovals.items():
            sigma, tau = oval.i / self._p, oval.j / self._q
            if not oval.is_closed:
                means[term] = regions.frozen_means(sigma, tau)
            elif not regions.is_a_point(self._curve.borders[term].polygon):
                with precision(self._curve.digits):
                    intercept, south = torus_means(oval, np.array([of_q, of_s]))
                means[term] = np.array([intercept, sigma, tau, south])
        return means

    @cached_property
    def _liquid(self) -> Liquid:
        curve = self._curve
        borders = [
            (curve.ovals[term], curve.borders[term].exact, means)
            for term, means in self._means.items()
        ]
        with precision(curve.digits):
            return Liquid(curve.sizes, self._factors, borders)


def _converged_curve(cells: NDArray[Any]) -> _RealCurve:
    reason = ""
    is_special = spectral.has_merged_touching_points(cells)  # then the fewest would be a vain try
    for digits in _DIGITS[1:] if is_special else _DIGITS:
        try:
            with precision(digits):
                return _real_curve(cells, digits)
        except NotConvergedError as error:
            reason = str(error)
        except DecimalException:  # such as 0 / 0, once all the digits have cancelled
            reason = "its spectral curve is too nearly singular"
    raise ParameterError(
        f"the limit shape of these domino weights has not converged with {digits} digits: {reason}"
    )


def _real_curve(cells: NDArray[Any], digits: int) -> _RealCurve:
    weights = spectral.generic_weights(cells)
    sizes = spectral.coefficients(weights)
    ovals = {(oval.i, oval.j): oval for oval in find_ovals(sizes)}
    intercepts = find_intercepts(list(ovals.values()))
    borders = {term: trace(oval, intercepts) for term, oval in ovals.items()}
    curve = _RealCurve(digits, weights, sizes, intercepts, ovals, borders)
    regions.check_fit(curve.polygons())
    return curve
