"""The periodic route: if the domino weights repeat, so do the odds of every rank.

We run the recurrence of odds.py on one period, and keep all its results. The shuffle then looks a
coin's chance up by the site's class, and runs at nearly its usual speed.

In doubles, a period's rounding errors would repeat as well, and add up to N^3 roundings. So these
few odds are computed with 50 decimal digits, and rounded once. Even odds then stay exactly even.
"""

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import E, Ints, W, Words
from ktile.domino_weights.cells import period_of, periodic_weights, require_tileable
from ktile.model import Model
from ktile.planes import pack_sites
from ktile.shuffle import odds
from ktile.shuffle.odds import INFINITE_POWER
from ktile.shuffle.rows import EVEN, ODD, SPAN_SITES, span_count
from ktile.shuffle.stream import Period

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
_DOUBLE_DECADES = 300  # a number within so many powers of ten from 1 fits a double
_BITS_PER_DECADE = Fraction("3.321928094887362")


def takes(model: Model) -> bool:
    """Whether a model with domino weights goes by this route, and not by the general one."""
    period = period_of(model)
    if period is None:
        return False
    p, q = period
    return q <= _MOST_CLASSES and p * q <= max(_CELLS_AT_ANY_RANK, model.rank // _RANKS_PER_CELL)


def period_bytes(model: Model) -> int:
    period = period_of(model)
    assert period
    return 16 * model.rank * math.prod(period)


@lru_cache(maxsize=1)  # for the batches of an ensemble
def odds_of(model: Model) -> Period:
    """The odds of all ranks. Raises a ParameterError if zero weights leave no tiling."""
    weights = periodic_weights(model)
    assert weights is not None
    _, p, q = weights.shape
    zeros = (weights == 0).astype(np.int64)  # each weight's order, as in odds.py
    order_of_z = _forbidden_vertical_dominoes(zeros, model.rank)
    diagonal = np.arange(model.rank) % p, np.arange(model.rank) % q
    factors = np.empty((model.rank, p, q, 2), np.int64)

    with decimal.localcontext(_ARITHMETIC):
        coefficients = np.frompyfunc(_coefficient, 1, 1)(weights)
        r = odds.of_blocks(coefficients)
        orders = odds.powers_of_blocks(zeros)
        old = odds.of_blocks(odds.between(_wrapped(coefficients)))
        old_orders = odds.powers_of_blocks(odds.between(_wrapped(zeros)))

        for rank in range(model.rank, 0, -1):
            factors[rank - 1] = _rounded(r, orders)
            order_of_z += int(np.minimum(orders, 0)[diagonal][:rank].sum())

            r, orders = _wrapped(r), _wrapped(orders)
            s = np.where(orders > 0, 1, np.where(orders < 0, r, 1 + r))  # the lower order stays
            new = odds.recurrence(r, s, old)
            new_orders = odds.recurrence_of_powers(orders, np.minimum(orders, 0), old_orders)
            old, old_orders = r[1:, 1:], orders[1:, 1:]
            r, orders = new, new_orders

    require_tileable(order_of_z)
    return Period(factors, _classes(q, span_count(model.rank)))


def _coefficient(weight: Fraction) -> Decimal:
    """A weight 0 is 1 times epsilon."""
    return Decimal(weight.numerator or 1) / weight.denominator


def _wrapped(period: NDArray[Any]) -> NDArray[Any]:
    """With the next period's first level and first site."""
    period = np.concatenate([period, period[..., :1, :]], axis=-2)
    return np.concatenate([period, period[..., :1]], axis=-1)


def _forbidden_vertical_dominoes(zeros: Ints, rank: int) -> int:
    """In the tiling by vertical dominoes, which has W in the cells v <= n and E in those v >= n."""
    _, p, q = zeros.shape
    levels = np.arange(1, rank + 1)
    count = 0
    for first_v in range(1, q + 1):  # of a class
        in_all = (rank - first_v) // q + 1
        up_to_n = (levels - first_v) // q + 1
        before_n = (levels - 1 - first_v) // q + 1
        by_level = zeros[:, (levels - 1) % p, first_v - 1]
        count += int(by_level[W - 1] @ up_to_n + by_level[E - 1] @ (in_all - before_n))
    return count


def _rounded(r: NDArray[Any], orders: Ints) -> Ints:
    """As the factors of `stream.Coins`. Of an order, only the sign bears on the coin."""
    values, powers = np.frompyfunc(_split, 1, 2)(r)
    powers = np.where(orders == 0, powers.astype(np.int64), -np.sign(orders) * INFINITE_POWER)
    return np.stack([values.astype(np.float64).view(np.int64), powers], axis=-1)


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
