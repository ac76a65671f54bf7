"""Z for one color with a weight on every domino, exactly, by condensation in whole numbers.

Any m x m of the diamond's cells form a diamond of rank m. Such a diamond holds four of rank m - 1,
at its top, bottom, west and east, and one of rank m - 2 in its middle. Kuo's recurrence
(arXiv:math/0304090, of which we know the abstract only) relates their partition functions:

    Z Z(middle)  =  N S Z(west) Z(east)  +  E W Z(top) Z(bottom),

where N, S, E and W weigh the outermost domino at each corner, and Z is 1 below rank 1.

Urban renewal finds the same Z, but its numbers are quotients of these, and reducing them takes
most of its time. Here the division is exact, so no fraction occurs if the weights are whole
numbers. We make them so: each white square is covered once, so multiplying its four dominoes'
weights by one factor multiplies Z by that factor.

A weight 0 is read as a tiny epsilon, as in urban renewal, so that Z(middle) is never 0.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import E, Ints, N, S, W
from ktile.model.cells import require_tileable
from ktile.progress import ShareProgress, in_shares

# We estimate the time, and do not measure it, so that every machine gives the same answer.
SECONDS_PER_DIAMOND = 1e-6
_SECONDS_PER_SQUARED_BIT = 5e-12  # of its Z, since long division takes quadratic time


class WholeWeights(NamedTuple):
    """Whole numbers [type - 1, n - 1, v - 1], which repeat if the diamond has more cells.

    The true Z is theirs times each of the `units`, to the power that is counted for it.
    """

    rank: int
    numbers: NDArray[Any]
    units: Counter[Fraction]

    @classmethod
    def of(cls, rank: int, fractions: NDArray[Any]) -> "WholeWeights":
        # A site has the S and the W of the cell above it, and the N and the E of the cell below.
        north, south, east, west = fractions
        at_sites = south, west, np.roll(north, 1, axis=1), np.roll(east, 1, axis=1)
        units = np.frompyfunc(_common_unit, 4, 1)(*at_sites)
        above = np.roll(units, -1, axis=1)
        in_units = np.frompyfunc(_in_units, 2, 1)
        numbers = np.asarray(in_units(fractions, np.stack([above, units, above, units])))

        p, q = north.shape
        sites = np.outer(class_sizes(rank, p), class_sizes(rank + 1, q))
        counts: Counter[Fraction] = Counter()
        for unit, count in zip(np.ravel(units), sites.ravel().tolist(), strict=True):
            counts[unit] += count
        return cls(rank, numbers, counts)

    def seconds(self, log_z: float) -> float:
        """About how long `condense` takes, given the logarithm of the true Z."""
        z_bits = log_z / math.log(2)
        unit_bits = 0.0
        for unit, count in self.units.items():
            z_bits -= count * (math.log2(unit.numerator) - math.log2(unit.denominator))
            unit_bits += count * math.log2(unit.numerator * unit.denominator)
        ranks = np.arange(1, self.rank + 1)
        _, p, q = self.numbers.shape
        diamonds = np.minimum(p, ranks[::-1]) * np.minimum(q, ranks[::-1])
        bits = z_bits * (ranks / self.rank) ** 2  # in proportion to the area
        return float(np.sum(diamonds * _seconds_for(bits)) + _seconds_for(unit_bits))


def class_sizes(count: int | Ints, period: int) -> Ints:
    """How many of the numbers 0 to count - 1 leave each remainder."""
    return (count - 1 - np.arange(period)) // period + 1


def _common_unit(*weights: Fraction) -> Fraction:
    """The largest number of which all are whole multiples."""
    numerator = math.gcd(*(weight.numerator for weight in weights))
    return Fraction(numerator or 1, math.lcm(*(weight.denominator for weight in weights)))


def _in_units(weight: Fraction, unit: Fraction) -> int:
    return (weight.numerator // unit.numerator) * (unit.denominator // weight.denominator)


def _seconds_for(bits: Any) -> Any:
    return SECONDS_PER_DIAMOND + _SECONDS_PER_SQUARED_BIT * bits**2


class _Terms(NamedTuple):
    """For each diamond or cell (n, v), a coefficient and its order in epsilon."""

    coefficients: NDArray[Any]
    orders: Ints

    def shifted(self, shape: tuple[int, int], dn: int, dv: int) -> "_Terms":
        """Those at (n + dn, v + dv)."""
        p, q = self.orders.shape
        places = np.ix_((np.arange(shape[0]) + dn) % p, (np.arange(shape[1]) + dv) % q)
        return _Terms(self.coefficients[places], self.orders[places])


def _product(*factors: _Terms) -> _Terms:
    coefficients = math.prod(factor.coefficients for factor in factors)
    return _Terms(np.asarray(coefficients), np.sum([factor.orders for factor in factors], axis=0))


def condense(
    weights: WholeWeights, most_seconds: float, progress: ShareProgress | None = None
) -> Fraction | None:
    """Z, or None if the smaller diamonds' numbers turn out so long that time runs out."""
    rank = weights.rank
    _, p, q = weights.numbers.shape
    is_zero = weights.numbers == 0
    nonzero = np.where(is_zero, 1, weights.numbers)
    of_type = {
        kind: _Terms(nonzero[kind - 1], is_zero[kind - 1].astype(np.int64)) for kind in (N, S, E, W)
    }
    count_ranks = in_shares(progress, rank)

    # Each diamond is known by its bottom cell. `lower` has those of rank m - 1, `lowest` of m - 2.
    lower = lowest = _Terms(np.ones((1, 1), object), np.zeros((1, 1), np.int64))
    seconds = 0.0
    for m in range(1, rank + 1):
        shape = min(p, rank - m + 1), min(q, rank - m + 1)
        horizontal = _product(
            of_type[N].shifted(shape, m - 1, m - 1),
            of_type[S].shifted(shape, 0, 0),
            lower.shifted(shape, 1, 0),  # west
            lower.shifted(shape, 0, 1),  # east
        )
        vertical = _product(
            of_type[W].shifted(shape, m - 1, 0),
            of_type[E].shifted(shape, 0, m - 1),
            lower.shifted(shape, 1, 1),  # top
            lower.shifted(shape, 0, 0),  # bottom
        )
        order = np.minimum(horizontal.orders, vertical.orders)
        total = sum(
            np.where(terms.orders == order, terms.coefficients, 0)
            for terms in (horizontal, vertical)
        )
        middle = lowest.shifted(shape, 1, 1)
        lowest, lower = lower, _Terms(total // middle.coefficients, order - middle.orders)

        bits = np.fromiter(map(int.bit_length, lower.coefficients.flat), float)
        seconds += _seconds_for(bits).sum()
        if seconds > most_seconds:
            return None
        count_ranks(1)

    require_tileable(int(lower.orders[0, 0]))
    numerator = math.prod(unit.numerator**count for unit, count in weights.units.items())
    denominator = math.prod(unit.denominator**count for unit, count in weights.units.items())
    return Fraction(lower.coefficients[0, 0] * numerator, denominator)
