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


class ListAtlas:
    """The `Formulas` that `Interior` searches, for lists."""

    def __init__(self, lists: Lists) -> None:
        self._lists = lists
        self.u_bounds = lists.span
        self._equation = Equation(lists.coupling)
        self._bands: dict[int, _BandOfSums] = {}

    def placing(self, nu: Floats, u: Floats, phi: Floats) -> Floats:
        """Here a and b are means over each level's weights."""
        levels = nu * self._lists.size
        counts = np.array([levels, self._lists.size - levels])
        sums = np.empty((2, 3, 2, len(u)))  # [A or B, derivative, real or imaginary part, point]
        for band, own in self._by_band(phi):
            sums[..., own] = band.ends(counts[:, own], u[own], phi[own])
        a, b = sums[:, :, 0] / counts[:, None]
        a[0] += self._lists.constant_of_a

        # Far from all poles the imaginary parts drown in the sums' errors, and any phi will do.
        floor = NEGLIGIBLE * counts.min(axis=0)
        fall = floor - sums[0, 0, 1].clip(max=0)
        rise = floor + sums[1, 0, 1].clip(min=0)
        odds = sums[1, :, 1] / rise + sums[0, :, 1] / fall
        odds[0] = np.log(rise / counts[1] * counts[0] / fall)
        return np.stack([odds, a, b], axis=1)

    def fields(self, nu: Floats, mu: Floats, u: Floats, phi: Floats, is_frozen: Mask) -> Fields:
        """The densities are those of the nearest whole level's own weights."""
        lists = self._lists
        levels = nu * lists.size
        nearest = np.clip(np.round(levels), 1, lists.size - 1).astype(int)
        over_c = u[:, None] - lists.c.places[nearest - 1]
        over_b = u - lists.b.places[lists.size - nearest - 1, 0]

        values = np.empty((6, len(u)))
        for band, own in self._by_band(phi):
            values[:, own] = band.integrals(levels[own], u[own], phi[own], over_c[own], over_b[own])
        east_sum, north_sum, east, north, holes, dressing = values
        holes_below = (north_sum - east_sum) / lists.size + mu * holes

        shares = np.array([north, holes - east, east, 1 - holes - north])
        k = lists.coupling.k
        shares = np.where(is_frozen, np.round(shares * k) / k + 0.0, shares.clip(0, 1))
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

    def integrals(
        self, levels: Floats, u: Floats, phi: Floats, over_c: Floats, over_b: Floats
    ) -> Floats:
        """The shares of E and N summed over the weights, and for one weight; <1>; and 1*(phi) / k.

        `over_c` and `over_b` are u less that one weight's poles.
        """
        lists = self._lists
        band = self._band
        constant = lists.constant_of_a * band.holes
        at_nodes = np.broadcast_arrays(
            self._easts.at(levels, u)[:, 0] + levels[:, None] * constant,
            self._norths.at(lists.size - levels, u)[:, 0],
            sum(map(self._east, over_c.T), constant),
            self._north(over_b),
            band.holes,
            band.one / lists.coupling.k,
        )
        weights = chebyshev.basis(phi, self._low, self._height) @ TO_COEFFICIENTS
        values: Floats = np.einsum("fpn,pn->fp", at_nodes, weights)
        return values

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
