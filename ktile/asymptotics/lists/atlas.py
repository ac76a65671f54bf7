"""The interior's formulas on any level, at many points (u, phi).

A single weight's terms are polynomials in phi on each of some bands, which halve towards 0 and pi.
Their values at a band's nodes are the kernels that are summed over the level's weights.
"""

import math
from collections.abc import Iterator

import numpy as np

from ktile.asymptotics.diagonal import chebyshev
from ktile.asymptotics.diagonal.bands import Band
from ktile.asymptotics.diagonal.chebyshev import DIFFERENTIATE, ORDER, TO_COEFFICIENTS
from ktile.asymptotics.diagonal.dressing import Dressed, Equation
from ktile.asymptotics.lists.levels import NEGLIGIBLE, Lists
from ktile.asymptotics.lists.sums import KernelSum
from ktile.asymptotics.solver import Fields
from ktile.diamond import Floats, Ints, Mask

_HALF_STRIP = math.pi / 2
_WORST_MISS = 0.05  # squares; the formulas jump across a liquid that is only a hairline


class ListAtlas:
    """The `Formulas` that `Interior` searches, for lists."""

    tolerance = 1e-7  # well above the sums' errors, in which a search would wander

    def __init__(self, lists: Lists, levels_averaged: int) -> None:
        self._lists = lists
        self._levels_averaged = levels_averaged
        self.u_bounds = lists.span
        self.worst_miss = _WORST_MISS / lists.size
        self._equation = Equation(lists.coupling)
        self._bands: dict[int, _BandOfSums] = {}

    def placing(self, nu: Floats, u: Floats, phi: Floats) -> Floats:
        """Here a and b are means over each level's weights."""
        levels = nu * self._lists.size
        counts = np.array([levels, self._lists.size - levels])
        sums = np.empty((2, 3, 2, len(u)))  # [A or B, derivative, real or imaginary part, point]
        for band, own in self._by_band(phi):
            sums[..., own] = band.ends(counts[:, own], u[own], phi[own])
        (real_a, imaginary_a), (real_b, imaginary_b) = sums.swapaxes(1, 2)
        a = real_a / counts[0]
        b = real_b / counts[1]
        a[0] += self._lists.constant_of_a

        # Far from all poles the imaginary parts drown in the sums' errors, and any phi gives the
        # same point. The larger floor makes such a u count as frozen.
        floor = NEGLIGIBLE * counts.min(axis=0)
        fall = 2 * floor - imaginary_a[0].clip(max=0)
        rise = floor + imaginary_b[0].clip(min=0)
        log_odds = imaginary_b / rise + imaginary_a / fall  # right for the two derivatives
        log_odds[0] = np.log(rise / counts[1] * counts[0] / fall)
        return np.stack([log_odds, a, b], axis=1)

    def fields(self, nu: Floats, mu: Floats, u: Floats, phi: Floats, is_frozen: Mask) -> Fields:
        """The densities are those of the nearest level's own weights: the last of each list."""
        lists = self._lists
        levels = nu * lists.size
        nearest = np.clip(np.round(levels), 1, lists.size - 1)
        lasts = np.array([nearest, lists.size - nearest])
        taken = np.minimum(lasts, self._levels_averaged)
        counts = np.array([[levels, lists.size - levels], lasts, lasts - taken])

        sums = np.empty(counts.shape)  # as `counts`: [which count, E or N, point]
        holes, dressing = np.empty((2, len(u)))
        for band, own in self._by_band(phi):
            sums[..., own] = [band.shares(pair[:, own], u[own], phi[own]) for pair in counts]
            holes[own], dressing[own] = band.holes_and_dressing(phi[own])
        (east_sum, north_sum), with_own, without_own = sums
        holes_below = (north_sum - east_sum) / lists.size + mu * holes

        own_sums = with_own - without_own
        k = lists.coupling.k
        east, north = np.where(is_frozen, abs(np.round(own_sums * k)) / k, own_sums) / taken
        holes = np.where(is_frozen, np.round(holes), holes)
        shares = np.clip([north, holes - east, east, 1 - holes - north], 0, 1)
        return Fields(shares, holes_below, np.where(is_frozen, np.nan, dressing))

    def _by_band(self, phi: Floats) -> Iterator[tuple["_BandOfSums", Ints]]:
        """Each band with its points. Bands near pi are numbered from -1 down."""
        near_pi = phi > _HALF_STRIP
        halvings = np.log2(_HALF_STRIP / np.where(near_pi, math.pi - phi, phi)).astype(int)
        numbers = np.where(near_pi, -1 - halvings, halvings)
        for number in np.unique(numbers).tolist():
            if number not in self._bands:
                self._bands[number] = _BandOfSums(self._lists, self._equation, *_range(number))
            yield self._bands[number], np.flatnonzero(numbers == number)


def _range(number: int) -> tuple[float, float]:
    """The range of phi of the band with this number."""
    if number < 0:
        low, high = _range(-1 - number)
        return math.pi - high, math.pi - low
    return _HALF_STRIP / 2 ** (number + 1), _HALF_STRIP / 2**number


class _BandOfSums:
    """The sums over the levels' weights, for one range of phi. Kernels end in the axis of phi."""

    def __init__(self, lists: Lists, equation: Equation, low: float, high: float) -> None:
        self._lists = lists
        self._low = low
        self._height = high - low
        self._sines = np.sin(chebyshev.nodes(low, high - low))
        self._band = Band(lists.coupling, equation, low, high)
        # A has its poles at phi = pi, and B at phi = 0.
        self._a_ends = KernelSum(lists.c, self._a_end, math.pi - high)
        self._b_ends = KernelSum(lists.b, self._b_end, low)
        self._easts = KernelSum(lists.c, self._east, math.pi - high)
        self._norths = KernelSum(lists.b, self._north, low)

    def ends(self, counts: Floats, u: Floats, phi: Floats) -> Floats:
        """The sums of A*(phi) and of B*(phi) over 1*(phi), with imaginary parts over sin(phi).

        The axes are A or B; value, d/du or d/dphi; real or imaginary part; and the point.
        """
        basis = chebyshev.basis(phi, self._low, self._height)
        weights = basis @ TO_COEFFICIENTS
        slope_weights = basis @ DIFFERENTIATE @ TO_COEFFICIENTS * (2 / self._height)
        found = []
        for sums, own_counts in zip((self._a_ends, self._b_ends), counts, strict=True):
            at_nodes = sums.at(own_counts, u, with_slope=True).reshape(len(u), 2, 2, ORDER)
            value, by_u = np.einsum("pdin,pn->dip", at_nodes, weights)
            by_phi = np.einsum("pin,pn->ip", at_nodes[:, 0], slope_weights)
            found.append([value, by_u, by_phi])
        return np.array(found)

    def shares(self, counts: Floats, u: Floats, phi: Floats) -> Floats:
        """The share of E dominoes summed over the first c's, and that of N over the first b's."""
        east = self._easts.at(counts[0], u)[:, 0]
        east += np.outer(counts[0], self._lists.constant_of_a * self._band.holes)
        north = self._norths.at(counts[1], u)[:, 0]
        shares: Floats = np.einsum("fpn,pn->fp", [east, north], self._weights(phi))
        return shares

    def holes_and_dressing(self, phi: Floats) -> Floats:
        """<1> and 1*(phi) / k."""
        at_nodes = np.array([self._band.holes, self._band.one / self._lists.coupling.k])
        values: Floats = at_nodes @ self._weights(phi).T
        return values

    def _weights(self, phi: Floats) -> Floats:
        """[point, node]: what interpolates from the band's nodes to each phi."""
        weights: Floats = chebyshev.basis(phi, self._low, self._height) @ TO_COEFFICIENTS
        return weights

    def _a_end(self, x: Floats) -> Floats:
        return self._parts(self._a(x))

    def _b_end(self, x: Floats) -> Floats:
        return self._parts(self._b(x))

    def _east(self, x: Floats) -> Floats:
        return self._a(x).integral

    def _north(self, x: Floats) -> Floats:
        north: Floats = (x < 0)[:, None] - self._b(x).integral
        return north

    def _a(self, x: Floats) -> Dressed:
        """The term of one of the k poles of one c."""
        return self._band.dressed_a(x[:, None], np.array([1 / self._lists.coupling.k]))

    def _b(self, x: Floats) -> Dressed:
        return self._band.dressed_b(x[:, None], np.ones(1))

    def _parts(self, dressed: Dressed) -> Floats:
        end = dressed.end / self._band.one
        return np.hstack([end.real, end.imag / self._sines])
