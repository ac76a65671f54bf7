"""Exact answers for one color with a weight on every domino: Z, and each domino's chance.

The method is Propp's, from "Generalized domino-shuffling" (arXiv:math/0111034). It shares no
arithmetic with the engine, so each can be tested against the other. Its move, *urban renewal*,
takes the weights of rank T to those of rank T - 1.

The weights of rank T stand in a 2T x 2T table. Cell (n, v) is its block [[S, E], [W, N]] in the
rows 2n - 2 and 2n - 1 and the columns 2v - 2 and 2v - 1. The move replaces each block,

    S E            N/D W/D
    W N    with    E/D S/D        where D = N S + E W.

Without its outermost rows and columns, the table then holds the weights of rank T - 1, and Z has
been divided by the product of all the D. A second move undoes the first.

A weight 0 is read as a tiny epsilon. Each number is then a coefficient times a power of epsilon,
its *order*, and a sum keeps its terms of the lowest order.

Z is the product of every cell's D, over all ranks, but most of those cancel. What remains is the
weight of the tiling by vertical dominoes, times D / (E W) in each cell (n, n) of each rank. The
dominoes' chances come from running the shuffle on chances in place of dominoes.

This file goes in that order: the table, the move, Z, and the chances. One tiling's weight is last.
"""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile import limits, machine
from ktile.diamond import PARTNER, Bytes, E, Floats, Ints, N, S, W, Window
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.cells import (
    exact_domino_weights,
    exact_weights,
    level_strips,
    periodic_weights,
    require_tileable,
    weight_strips,
)
from ktile.model.wide import join_logs, split_log
from ktile.numerals import bits, bounded_product, is_past_the_digits, short_product, whole_number
from ktile.progress import ShareProgress, in_shares
from ktile.theory.condensation import SECONDS_PER_DIAMOND, WholeWeights, class_sizes, condense
from ktile.tiling import KTiling
from ktile.tiling.planes import lay_sites

# Where each type's weights stand in a table.
_EVEN = slice(0, None, 2)
_ODD = slice(1, None, 2)
PLACES = {N: (_ODD, _ODD), S: (_EVEN, _EVEN), E: (_EVEN, _ODD), W: (_ODD, _EVEN)}
OPPOSITES = ((N, S), (E, W))

_BYTES_PER_CELL = 256  # four weights, orders and chances, the temporaries, and the result

# The times that Z as a fraction may take, as estimated for an ordinary processor.
_QUICK_SECONDS = 1
_MOST_SECONDS = 20
# Renewing a weight takes a fixed time, and more with the square of its fraction's length. We give
# up on renewing fractions after the time of this many short weights, which is about two seconds.
_MOST_EFFORT = 150_000
_SHORT_BITS = 500


class TooSlowError(ParameterError):
    """Z may be within the limit on digits, but it would take too long to find."""


# Tables of weights


class Arithmetic(NamedTuple):
    times: np.ufunc
    over: np.ufunc
    plus: np.ufunc


FRACTIONS = Arithmetic(np.multiply, np.divide, np.add)
LOGARITHMS = Arithmetic(np.add, np.subtract, np.logaddexp)  # in which nothing overflows
_ORDERS = Arithmetic(np.add, np.subtract, np.minimum)


class WeightTable(NamedTuple):
    """Coefficients, in the given arithmetic, and their orders unless all of those are 0."""

    arithmetic: Arithmetic
    coefficients: NDArray[Any]
    orders: Ints | None

    def inner(self, rank: int) -> "WeightTable":
        """A view of the middle, where the weights of a lower rank come to stand."""
        margin = len(self.coefficients) // 2 - rank
        middle = slice(margin, margin + 2 * rank)
        orders = None if self.orders is None else self.orders[middle, middle]
        return WeightTable(self.arithmetic, self.coefficients[middle, middle], orders)

    def rolled(self) -> "WeightTable":
        """`inner` for one period of periodic weights, which has no border to lose."""
        coefficients = np.roll(self.coefficients, (-1, -1), axis=(0, 1))
        orders = None if self.orders is None else np.roll(self.orders, (-1, -1), axis=(0, 1))
        return WeightTable(self.arithmetic, coefficients, orders)


def table_of(by_type: NDArray[Any]) -> NDArray[Any]:
    """Lay out an array [type - 1, n - 1, v - 1]."""
    _, levels, cells = by_type.shape
    table = np.empty((2 * levels, 2 * cells), by_type.dtype)
    for kind, place in PLACES.items():
        table[place] = by_type[kind - 1]
    return table


def fraction_table(weights: NDArray[Any]) -> WeightTable:
    """From Fractions [type - 1, n - 1, v - 1]."""
    coefficients = table_of(weights)
    is_zero = coefficients == 0
    coefficients[is_zero] = Fraction(1)
    return WeightTable(FRACTIONS, coefficients, is_zero.astype(np.int64) if is_zero.any() else None)


def in_logarithms(table: WeightTable) -> WeightTable:
    logarithm = np.vectorize(lambda value: math.log(value.numerator) - math.log(value.denominator))
    return WeightTable(LOGARITHMS, logarithm(table.coefficients), table.orders)


def logarithm_table(model: Model) -> WeightTable:
    """The weights of the whole diamond."""
    rank = model.rank
    if rank > limits.RENEWAL_RANK:
        raise ParameterError(
            f"this takes about rank^3 steps, so the rank may be at most {limits.RENEWAL_RANK:,}"
        )
    machine.require_memory(_BYTES_PER_CELL * rank**2, f"the exact answer at rank {rank}")
    logarithms = np.empty((2 * rank, 2 * rank))
    is_zero = np.empty((2 * rank, 2 * rank), bool)
    for levels, (mantissa, power) in weight_strips(model):
        rows = slice(2 * levels.start - 2, 2 * levels.stop - 2)
        is_zero[rows] = table_of(mantissa == 0)
        # 2 mantissa is in [1, 2), so that the weight 1 has the logarithm 0 exactly.
        strip = np.log(np.where(mantissa == 0, 1, 2 * mantissa)) + (power - 1) * math.log(2)
        logarithms[rows] = table_of(strip)
    logarithms[is_zero] = 0
    return WeightTable(LOGARITHMS, logarithms, is_zero.astype(np.int64) if is_zero.any() else None)


# The move


def renew(table: WeightTable) -> tuple[NDArray[Any], Ints | None]:
    """Make the move, in place. Return each cell's D / (E W), as its coefficient and its order."""
    horizontal, vertical = _pairs(table.coefficients, table.arithmetic)
    d = table.arithmetic.plus(horizontal, vertical)
    ratio_orders = None
    if table.orders is not None:
        horizontal_order, vertical_order = _pairs(table.orders, _ORDERS)
        d = np.where(horizontal_order < vertical_order, horizontal, d)
        d = np.where(vertical_order < horizontal_order, vertical, d)
        d_order = _ORDERS.plus(horizontal_order, vertical_order)
        _swap_and_divide(table.orders, d_order, _ORDERS)
        ratio_orders = _ORDERS.over(d_order, vertical_order)
    _swap_and_divide(table.coefficients, d, table.arithmetic)
    return table.arithmetic.over(d, vertical), ratio_orders


def _pairs(table: NDArray[Any], arithmetic: Arithmetic) -> tuple[NDArray[Any], NDArray[Any]]:
    """N S and E W."""
    horizontal, vertical = (
        arithmetic.times(table[PLACES[one]], table[PLACES[other]]) for one, other in OPPOSITES
    )
    return horizontal, vertical


def _swap_and_divide(table: NDArray[Any], d: NDArray[Any], arithmetic: Arithmetic) -> None:
    for one, other in OPPOSITES:
        first = arithmetic.over(table[PLACES[one]], d)
        second = arithmetic.over(table[PLACES[other]], d)
        table[PLACES[one]] = second
        table[PLACES[other]] = first


# The factors of Z, and its logarithm


class Powers(NamedTuple):
    """Some factors of Z, and the table that was renewed to find them, if any."""

    bases: NDArray[Any]
    exponents: Ints
    renewed: NDArray[Any]

    @property
    def moves(self) -> int:
        return self.renewed.size // 4


def powers_of_z(table: WeightTable, rank: int, log_q: float = 0) -> Iterator[Powers]:
    """The factors of Z, from a table of the whole diamond or of one period, by renewing it.

    One period cannot hold the powers of Q in the weight Q^volume, so a table of logarithms may take
    `log_q` apart. Q multiplies N S in each cell, and Q^2 does so again after each move.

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
        if log_q:
            weights.coefficients[PLACES[N]] += log_q if lower == rank else 2 * log_q
        ratios, ratio_orders = renew(weights)
        p, q = ratios.shape
        n = np.arange(min(math.lcm(p, q), lower))  # the cells (n, n) repeat after these
        diagonal = n % p, n % q
        exponents = class_sizes(lower, len(n))
        if ratio_orders is not None:
            order_of_z += int(ratio_orders[diagonal] @ exponents)
        yield Powers(ratios[diagonal], exponents, weights.coefficients)
        if not is_whole:
            table = table.rolled()
    require_tileable(order_of_z)


def _vertical_tiling(table: WeightTable, rank: int) -> dict[int, Ints]:
    """It has the W of each cell with v <= n and the E of each with v >= n. Count them by weight."""
    p, q = table.coefficients[PLACES[W]].shape
    n = np.arange(1, rank + 1)[:, None]
    by_level = {W: class_sizes(n, q), E: class_sizes(rank, q) - class_sizes(n - 1, q)}
    return {
        kind: np.stack([counts[first::p].sum(axis=0) for first in range(p)])
        for kind, counts in by_level.items()
    }


def log_z(model: Model, progress: ShareProgress | None = None) -> float:
    """Of all the colors together, which are independent."""
    period = periodic_weights(model.without_volume())
    if period is None:
        factors = powers_of_z(logarithm_table(model), model.rank)
    else:
        log_q = float(join_logs(np.array(split_log(model.volume))))
        factors = powers_of_z(in_logarithms(fraction_table(period)), model.rank, log_q)
    count_moves = in_shares(progress, _cells_in_all_ranks(model.rank, period))
    terms = []
    for powers in factors:
        terms.append(float(np.sum(powers.bases * powers.exponents)))
        count_moves(powers.moves)
    return model.colors * math.fsum(terms)


def _cells_in_all_ranks(rank: int, period: NDArray[Any] | None) -> int:
    """1 + 4 + ... + rank^2, or else one period for each rank."""
    if period is None:
        return rank * (rank + 1) * (2 * rank + 1) // 6
    return int(rank * period[0].size)


# Z as a fraction


def partition_function(model: Model, progress: ShareProgress | None = None) -> Fraction | None:
    """Z, or None if it has too many digits. If it would take too long, this raises TooSlowError."""
    z = _one_color_z(model, progress)
    return None if z is None else short_product([(z, model.colors)])


def _one_color_z(model: Model, progress: ShareProgress | None) -> Fraction | None:
    """Condensation is much the faster, unless the renewed weights happen to stay short fractions.

    They do for the two-periodic weights, say, and nothing but trying tells.
    """
    period = periodic_weights(model)
    cells = _cells_in_all_ranks(model.rank, period)
    too_slow = TooSlowError(
        f"Z as a fraction would take too long to compute at rank {model.rank}: "
        "use log_partition_function"
    )
    if cells * SECONDS_PER_DIAMOND > _MOST_SECONDS:
        raise too_slow
    logarithm = log_z(model)
    if is_past_the_digits(logarithm):
        return None

    fractions = exact_weights(model) if period is None else period
    whole = WholeWeights.of(model.rank, fractions)
    seconds = whole.seconds(logarithm / model.colors)
    z = None
    if seconds > _QUICK_SECONDS and 4 * cells <= _MOST_EFFORT:
        z = _z_by_renewal(fractions, model.rank)
    if z is None and seconds <= _MOST_SECONDS:
        z = condense(whole, 2 * _MOST_SECONDS, progress)  # the estimate is rough
    if z is None:
        raise too_slow
    return z


def _z_by_renewal(fractions: NDArray[Any], rank: int) -> Fraction | None:
    """None if the fractions grow long."""
    z = Fraction(1)
    effort = 0.0
    for bases, exponents, renewed in powers_of_z(fraction_table(fractions), rank):
        effort += sum(1 + (bits(weight) / _SHORT_BITS) ** 2 for weight in renewed.flat)
        product = bounded_product(zip(bases.flat, exponents.ravel().tolist(), strict=True), z)
        if product is None or effort > _MOST_EFFORT:
            return None
        z = product
    return z


# The dominoes' chances


def domino_chances(model: Model, progress: ShareProgress | None = None) -> Floats:
    """For one color at t = 1, as [type - 1, n - 1, v - 1]. The error is absolute, near 1e-12."""
    table = logarithm_table(model)
    ranks = range(1, model.rank + 1)
    count_cells = in_shares(progress, 2 * sum(rank**2 for rank in ranks))

    for powers in powers_of_z(table, model.rank):  # the way down, which checks for a tiling
        count_cells(powers.moves)

    # Each rank has left its outermost weights in the table, so the moves can be undone.
    chances = np.zeros(table.coefficients.shape)
    for rank in ranks:
        weights = table.inner(rank)
        renew(weights)
        middle = slice(model.rank - rank, model.rank + rank)
        _shuffle(chances[middle, middle], horizontal_chances(weights))
        count_cells(rank**2)
    by_type = np.stack([chances[PLACES[kind]] for kind in (N, S, E, W)])
    return by_type.clip(0, 1)


def horizontal_chances(table: WeightTable) -> Floats:
    """N S / D in each cell of a table of logarithms, as epsilon goes to 0. The move keeps it."""
    horizontal, vertical = _pairs(table.coefficients, LOGARITHMS)
    chances: Floats = (1 + np.tanh((horizontal - vertical) / 2)) / 2
    if table.orders is not None:
        horizontal_order, vertical_order = _pairs(table.orders, _ORDERS)
        chances[horizontal_order < vertical_order] = 1
        chances[vertical_order < horizontal_order] = 0
    return chances


def _shuffle(chances: Floats, horizontal: Floats) -> None:
    """One step, in place, on the lower rank's chances with a border of zeros around them."""
    # A cell holds no domino, one, or two that collide. So 1 less its mean number of dominoes is
    # the chance that a pair is created, less the chance that a pair is destroyed.
    net_created = 1 - sum(chances[place] for place in PLACES.values())
    shares = {(N, S): horizontal, (E, W): 1 - horizontal}
    for one, other in OPPOSITES:  # each domino slides to the opposite side of its cell
        gain = net_created * shares[one, other]
        first = chances[PLACES[one]] + gain
        second = chances[PLACES[other]] + gain
        chances[PLACES[one]] = second
        chances[PLACES[other]] = first


def square_chances(model: Model, progress: ShareProgress | None = None) -> Floats:
    """[type - 1, row, column]: the chance that a domino of that type covers the square."""
    rank = model.rank
    by_cell = domino_chances(model, progress)
    by_site = np.zeros((4, rank, rank + 1))
    for kind in (S, W):
        by_site[kind - 1, :, :-1] = by_cell[kind - 1]
    for kind in (N, E):
        by_site[kind - 1, :, 1:] = by_cell[kind - 1]

    squares: Floats = lay_sites(by_site, rank, Window.around(rank)).copy()
    for kind, (dx, dy) in PARTNER.items():  # from the white squares to their gray ones
        squares[kind - 1] += np.roll(squares[kind - 1], (-dy, dx), axis=(0, 1))
    return squares


# One tiling's weight


def domino_counts(tiling: KTiling, levels: range) -> Ints:
    """How many colors have each domino of some levels, as [type - 1, level, v - 1]."""
    types = tiling.sites(levels, range(tiling.rank + 1))
    # Cell v has the S and the W of site v - 1, and the N and the E of site v.
    sites: dict[int, Bytes] = dict.fromkeys((S, W), types[..., :-1])
    sites |= dict.fromkeys((N, E), types[..., 1:])
    return np.stack([(sites[kind] == kind).sum(axis=0) for kind in (N, S, E, W)])


def log_weight(tiling: KTiling, model: Model) -> float:
    """It is -inf if the tiling has a forbidden domino."""
    terms = []
    for levels, (mantissa, power) in weight_strips(model):
        counts = domino_counts(tiling, levels)
        is_used = counts > 0
        if np.any(mantissa[is_used] == 0):
            return -math.inf
        logarithms = np.log(2 * mantissa[is_used]) + (power[is_used] - 1) * math.log(2)
        terms.append(float(counts[is_used] @ logarithms))
    return math.fsum(terms)


def weight_factors(tiling: KTiling, model: Model) -> Iterator[tuple[Fraction, int]]:
    """The tiling's domino weights, without b and c, as bases and exponents.

    They come a few levels at a time, so that a product that grows too long can stop early.
    """
    for levels in level_strips(model.rank):
        counts = domino_counts(tiling, levels)
        is_used = counts > 0
        weights = exact_domino_weights(model, levels, is_used)
        yield from Counter(np.repeat(weights, counts[is_used]).tolist()).items()
