"""The periodic route: if the domino weights repeat, so do the odds of every rank.

We run the recurrence of odds.py on one period, and keep all its results. The shuffle then looks a
coin's chance up by the site's class, and runs at nearly its usual speed.

In doubles, a period's rounding errors would repeat as well, and add up to N^3 roundings. So these
few odds are computed with 50 decimal digits, and rounded once. Even odds then stay exactly even.

With Q^volume the weights no longer repeat, but the odds still do: Q multiplies those of every cell,
and divides those of every block between the cells.
"""

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import E, Floats, Ints, W, Words
from ktile.model import Model
from ktile.model.cells import period_of, periodic_weights, require_tileable
from ktile.shuffle import odds
from ktile.shuffle.odds import INFINITE_POWER
from ktile.shuffle.rows import EVEN, ODD, SPAN_SITES, span_count
from ktile.shuffle.stream import Period
from ktile.tiling.planes import pack_sites

# The routes round differently, so these three are part of the stream and can never change.
_MOST_CLASSES = 64  # as many as there are exponents of t
_CELLS_AT_ANY_RANK = 16
_RANKS_PER_CELL = 8  # with more cells, the decimal work would outweigh the gain

_ARITHMETIC = decimal.Context(
    prec=50,
    rounding=decimal.ROUND_HALF_EVEN,
    Emin=decimal.MIN_EMIN,
    Emax=decimal.MAX_EMAX,
    traps=[decimal.Overflow, decimal.Underflow],
)
_BYTES_PER_ODDS = 56  # while they are computed; 16 of them stay
_DOUBLE_DECADES = 300  # a number within so many powers of ten from 1 fits a double
_BITS_PER_DECADE = Fraction("3.321928094887362")


def takes(model: Model) -> bool:
    """Whether a model with domino weights goes by this route, and not by the general one."""
    period = period_of(model.without_volume())
    if period is None:
        return False
    p, q = period
    return q <= _MOST_CLASSES and p * q <= max(_CELLS_AT_ANY_RANK, model.rank // _RANKS_PER_CELL)


def period_bytes(model: Model) -> int:
    period = period_of(model.without_volume())
    assert period
    return _BYTES_PER_ODDS * model.rank * math.prod(period)


@lru_cache(maxsize=1)  # for the batches of an ensemble
def odds_of(model: Model) -> Period:
    """The odds of all ranks. Raises a ParameterError if zero weights leave no tiling."""
    weights = periodic_weights(model.without_volume())
    assert weights is not None
    _, p, q = weights.shape
    zeros = (weights == 0).astype(np.int64)  # each weight's order, as in odds.py
    if zeros.any():
        orders = _orders(zeros, model.rank)
        require_tileable(_order_of_z(zeros, orders))
    else:
        orders = np.zeros((model.rank, p, q), np.int64)

    with decimal.localcontext(_ARITHMETIC):
        values, powers = _leading_coefficients(weights, model.volume, orders)
    powers = np.where(orders == 0, powers, -np.sign(orders) * INFINITE_POWER)  # a certain coin
    factors = np.stack([values.view(np.int64), powers], axis=-1)
    return Period(factors, _classes(q, span_count(model.rank)))


def _orders(zeros: Ints, final_rank: int) -> Ints:
    """Those of all the odds: [rank - 1, level - 1, v - 1]."""
    orders = np.empty((final_rank, *zeros.shape[1:]), np.int64)
    new = odds.powers_of_blocks(zeros)
    old = odds.powers_of_blocks(odds.between(_wrapped(zeros)))
    for rank in range(final_rank, 0, -1):
        orders[rank - 1] = new
        r = _wrapped(new)
        new = odds.recurrence_of_powers(r, np.minimum(r, 0), old)
        old = r[1:, 1:]
    return orders


def _leading_coefficients(
    weights: NDArray[Any], volume: Fraction, orders: Ints
) -> tuple[Floats, Ints]:
    """Those of all the odds, each rounded to a double and a power of two."""
    rounded = np.empty((len(orders), orders[0].size, 2))
    has_orders = orders.any()
    coefficients = np.frompyfunc(_coefficient, 1, 1)(weights)
    new = odds.of_blocks(coefficients) * _coefficient(volume)
    old = odds.of_blocks(odds.between(_wrapped(coefficients))) / _coefficient(volume)
    for rank in range(len(orders), 0, -1):
        rounded[rank - 1] = [_split(number) for number in new.flat]
        r = _wrapped(new)
        s = Decimal(1) + r
        if has_orders:  # a sum keeps its term of the lower order
            order = _wrapped(orders[rank - 1])
            s = np.where(order > 0, 1, np.where(order < 0, r, s))
        new = odds.recurrence(r, s, old)
        old = r[1:, 1:]
    values, powers = rounded.reshape(*orders.shape, 2).transpose(3, 0, 1, 2)
    return values, powers.astype(np.int64)


def _coefficient(weight: Fraction) -> Decimal:
    """A weight 0 is 1 times epsilon."""
    return Decimal(weight.numerator or 1) / weight.denominator


def _wrapped(period: NDArray[Any]) -> NDArray[Any]:
    """With the next period's first level and first site."""
    period = np.concatenate([period, period[..., :1, :]], axis=-2)
    return np.concatenate([period, period[..., :1]], axis=-1)


def _order_of_z(zeros: Ints, orders: Ints) -> int:
    """Z is the weight of the tiling by vertical dominoes, times all the 1 + r_T(n, n)."""
    rank, p, q = orders.shape
    levels = np.arange(1, rank + 1)
    order = 0

    # That tiling has W in the cells with v <= n, and E in those with v >= n.
    for first_v in range(1, q + 1):  # of a class, whose cells we count on each level
        in_all = (rank - first_v) // q + 1
        up_to_n = (levels - first_v) // q + 1
        before_n = (levels - 1 - first_v) // q + 1
        by_level = zeros[:, (levels - 1) % p, first_v - 1]
        order += int(by_level[W - 1] @ up_to_n + by_level[E - 1] @ (in_all - before_n))

    repeat = math.lcm(p, q)  # of the cells (n, n)
    for first_n in range(1, min(repeat, rank) + 1):
        by_rank = orders[:, (first_n - 1) % p, (first_n - 1) % q]
        times = (levels - first_n) // repeat + 1  # at rank T, for T = 1, 2, ...
        order += int(np.minimum(by_rank, 0) @ times)
    return order


def _split(number: Decimal) -> tuple[float, int]:
    """A double, and a power of two that keeps it from overflowing."""
    decades = number.adjusted()
    if abs(decades) < _DOUBLE_DECADES:
        return float(number), 0
    power = int(decades * _BITS_PER_DECADE)
    return float(number / Decimal(2) ** power), power


def _classes(q: int, spans: int) -> Words:
    """`Period.classes`. It has a bit even if there is just one class."""
    bits = np.arange(max((q - 1).bit_length(), 1))
    classes = (np.arange(spans * SPAN_SITES) - 1) % q
    in_binary = (classes >> bits[:, None]) & 1 == 1
    by_parity = [pack_sites(in_binary[:, parity::2], spans).T for parity in (EVEN, ODD)]
    return np.ascontiguousarray(np.stack(by_parity, axis=-1), np.uint64)
