"""Z for domino weights.

Z is the product of every cell's D, over all ranks, but most of those cancel. What remains is the
weight of the tiling by vertical dominoes, times D / (E W) in each cell (n, n) of each rank.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.diamond import E, Ints, W
from ktile.domino_weights.cells import exact_weights, periodic_weights, require_tileable
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.progress import ShareProgress, in_shares
from ktile.theory.general.renewal import PLACES, Table, renew
from ktile.theory.general.tables import fraction_table, in_logarithms, logarithm_table

_EXACT_BITS = limits.EXACT_DIGITS * math.log2(10)
_WORKING_BITS = 2 * _EXACT_BITS  # of a partial product, since later factors cancel a good deal
# Renewing a weight takes a fixed time, and more with the square of its fraction's length. We give
# up on the fraction after the time of this many short weights, which is about two seconds.
_MOST_EFFORT = 150_000
_SHORT_BITS = 500


class Powers(NamedTuple):
    """Some factors of Z, and the table that was renewed to find them, if any."""

    bases: NDArray[Any]
    exponents: Ints
    renewed: NDArray[Any]

    @property
    def moves(self) -> int:
        return self.renewed.size // 4


def log_z(model: Model, progress: ShareProgress | None = None) -> float:
    """Of all the colors together, which are independent."""
    period = periodic_weights(model)
    if period is None:
        table = logarithm_table(model)
        count_moves = in_shares(progress, _all_cells(model.rank))
    else:
        table = in_logarithms(fraction_table(period))
        count_moves = in_shares(progress, model.rank * period[0].size)
    terms = []
    for powers in powers_of_z(table, model.rank):
        terms.append(float(np.sum(powers.bases * powers.exponents)))
        count_moves(powers.moves)
    return model.colors * math.fsum(terms)


def partition_function(model: Model) -> Fraction | None:
    """Z, or None if its fractions grow too long."""
    period = periodic_weights(model)
    if period is None and 4 * _all_cells(model.rank) > _MOST_EFFORT:
        return None
    table = fraction_table(exact_weights(model) if period is None else period)
    z = Fraction(1)
    effort = 0.0
    for bases, exponents, renewed in powers_of_z(table, model.rank):
        for base, exponent in zip(bases.flat, exponents.ravel().tolist(), strict=True):
            if _bits(z) + exponent * _bits(base) > _WORKING_BITS:
                return None
            z *= base**exponent
        effort += sum(1 + (_bits(weight) / _SHORT_BITS) ** 2 for weight in renewed.flat)
        if effort > _MOST_EFFORT:
            return None
    return z**model.colors if model.colors * _bits(z) <= _EXACT_BITS else None


def powers_of_z(table: Table, rank: int) -> Iterator[Powers]:
    """The factors of Z, from a table of the whole diamond or of one period, by renewing it.

    At their end, weights that leave no tiling are refused.
    """
    whole_number("rank", rank, 1, limits.RANK)
    is_whole = table.coefficients.shape == (2 * rank, 2 * rank)
    order_of_z = 0
    for kind, exponents in _vertical_tiling(table, rank).items():
        if table.orders is not None:
            order_of_z += int(np.sum(table.orders[PLACES[kind]] * exponents))
        yield Powers(table.coefficients[PLACES[kind]], exponents, renewed=np.empty(0))

    for lower in range(rank, 0, -1):
        weights = table.inner(lower) if is_whole else table
        ratios, ratio_orders = renew(weights)
        p, q = ratios.shape
        n = np.arange(min(math.lcm(p, q), lower))  # the cells (n, n) repeat after these
        diagonal = n % p, n % q
        exponents = _class_sizes(lower, len(n))
        if ratio_orders is not None:
            order_of_z += int(ratio_orders[diagonal] @ exponents)
        yield Powers(ratios[diagonal], exponents, weights.coefficients)
        if not is_whole:
            table = table.rolled()
    require_tileable(order_of_z)


def _vertical_tiling(table: Table, rank: int) -> dict[int, Ints]:
    """It has the W of each cell with v <= n and the E of each with v >= n. Count them by weight."""
    p, q = table.coefficients[PLACES[W]].shape
    n = np.arange(1, rank + 1)[:, None]
    by_level = {W: _class_sizes(n, q), E: _class_sizes(rank, q) - _class_sizes(n - 1, q)}
    return {
        kind: np.stack([counts[first::p].sum(axis=0) for first in range(p)])
        for kind, counts in by_level.items()
    }


def _class_sizes(count: int | Ints, period: int) -> Ints:
    """How many of the numbers 0 to count - 1 leave each remainder."""
    return (count - 1 - np.arange(period)) // period + 1


def _all_cells(rank: int) -> int:
    """1 + 4 + ... + rank^2"""
    return rank * (rank + 1) * (2 * rank + 1) // 6


def _bits(value: Fraction) -> float:
    return math.log2(max(value.numerator, value.denominator))
