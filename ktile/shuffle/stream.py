"""The coins' chances, and the random bits that they are tossed with.

Every seed's tiling follows from this file, so none of its results may ever change. docs/stream.md
gives the definition in words.
"""

import hashlib
import math
import os
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ktile import splitmix
from ktile.diamond import Floats, Ints, Words
from ktile.model import Model
from ktile.model.diagonal_weights import Diagonal
from ktile.model.wide import Wide
from ktile.numerals import Extended, whole_number
from ktile.shuffle.odds import INFINITE_POWER, NEGLIGIBLE_SHIFT, OddsTable
from ktile.splitmix import GAMMA

# SplitMix64 adds GAMMA to its state for each output. A word's place in that sequence is a number
# with the digits (round, rank, level, color, span). The radices are odd, so that no two
# neighbouring states differ in their high bits alone.
PER_SPAN = GAMMA
PER_COLOR = 2049 * PER_SPAN % 2**64
PER_LEVEL = 65 * PER_COLOR % 2**64
PER_RANK = 262145 * PER_LEVEL % 2**64
PER_ROUND = 262145 * PER_RANK % 2**64

# Rounds 0 to 2 decide by single bits, 3 to 10 by bytes, and the rest by bits again.
FIRST_BYTE_ROUND = 3
FIRST_TIE_ROUND = 11

_FRESH_SEED_BYTES = 6  # below 2^53, so that the seed survives JSON and spreadsheets
_IN_EVERY_BYTE = np.uint64(0x0101010101010101)


class Period(NamedTuple):
    """The odds of domino weights that repeat after p levels and q sites.

    Site v has the *class* (v - 1) mod q, which takes the place of the exponent of t.
    """

    odds: Ints  # [rank - 1, (level - 1) mod p, class], each a factor as in `Coins`
    classes: Words  # of the sites, in binary: [span, bit of the class, parity]


class Coins(NamedTuple):
    """All that fixes the coins of some samples: a key for each, and the factors of the odds.

    A factor is a row (the bits of a double, a power of two). `b` and `c` have a row for each
    index, or one if they are constant; if they are redrawn, they are [sample, index - 1]. `t` has
    t^0 to t^(k - 1), or one row if t = 1.

    With domino weights, the odds are instead in a `period`, or in a `table` on its way up.
    """

    key: Words
    b: Ints
    c: Ints
    t: Ints
    period: Period | None = None
    table: OddsTable | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        seeds: Sequence[int],
        *,
        period: Period | None = None,
        table: OddsTable | None = None,
    ) -> "Coins":
        assert period or table or not model.domino_weights, "ignoring them would give a wrong law"
        digests = [hashlib.sha256(b"%d" % seed).digest()[:8] for seed in seeds]
        return cls(
            key=np.frombuffer(b"".join(digests), ">u8").astype(np.uint64),
            b=_by_diagonal(model.diagonal("b"), seeds),
            c=_by_diagonal(model.diagonal("c"), seeds),
            t=_powers(model.t, model.colors),
            period=period,
            table=table,
        )


def settle_seed(seed: int | None) -> int:
    """Check a seed, or draw a fresh one."""
    if seed is None:
        return int.from_bytes(os.urandom(_FRESH_SEED_BYTES))
    return whole_number("seed", seed, 0)


def _factors(numbers: Wide) -> Ints:
    return np.stack([numbers.mantissa.view(np.int64), numbers.power], axis=-1)


def _mantissa(factors: Ints) -> Floats:
    return factors[..., 0].view(np.float64)


def _power_of_two(factors: Ints) -> Ints:
    return factors[..., 1]


def _by_diagonal(weights: Diagonal, seeds: Sequence[int]) -> Ints:
    if weights.is_redrawn:
        return _factors(weights.rounded_for(seeds))
    return _shared_by_diagonal(weights)


@lru_cache(maxsize=16)
def _shared_by_diagonal(weights: Diagonal) -> Ints:
    count = 1 if weights.period == 1 else weights.rank
    return _factors(weights.rounded(count))


@lru_cache(maxsize=16)
def _powers(t: Extended, colors: int) -> Ints:
    if t == 1:
        return _factors(Wide.of(np.ones(1)))
    if t in (0, math.inf):
        power = -INFINITE_POWER if t == 0 else INFINITE_POWER
        return _factors(Wide.of(np.ones(colors), power * np.arange(colors)))
    return _factors(Wide.nearest(Fraction(t) ** e for e in range(colors)))


class Chances(NamedTuple):
    """The chance of a jump in binary, as arrays [exponent of t, sample, level].

    An axis has the length 1 if the chance is the same all along it.

    After the point come `zeros` zeros, the 64 `digits` and zeros again, all inverted where
    `inverted` is set: a chance near 1 is held as 1 - q, so that q keeps its 53 significant bits.
    """

    zeros: Ints
    digits: Words
    inverted: Words

    def through(self, places: int | Ints) -> Words:
        """Words whose lowest bit is the digit at each place, from 0, with earlier digits above it.

        Only 53 of the `digits` count, so an octet that ends past them all is zero.
        """
        index = (places - self.zeros).astype(np.uint64)  # negative is huge
        words: Words = (self.digits >> ((63 - index) & 63)) * (index < 64)
        return words ^ self.inverted

    def digits_at(self, places: Ints) -> Words:
        """Digits, each in every bit of a word: [exponent, place, sample, level]."""
        digit = self.through(places[:, None, None, None]) & np.uint64(1)
        return -digit.swapaxes(0, 1)

    def octet_at(self, place: int) -> Words:
        """Eight digits from `place` on, in every byte of a word: [exponent, sample, level]."""
        return (self.through(place + 7) & 0xFF) * _IN_EVERY_BYTE

    def of_coins(self, chosen: Ints) -> "Chances":
        """Some of the chances, where they are listed coin by coin."""
        return Chances(self.zeros[chosen], self.digits[chosen], self.inverted[chosen])

    def are_fair(self) -> bool:
        """Whether every chance is 0, 1/2 or 1."""
        certain = self.digits == 0
        one_half = (self.digits == 2**63) & (self.zeros == 0)
        return bool(np.all(certain | one_half))


def chances(coins: Coins, levels: Ints, rank: int) -> Chances:
    """Those of the odds c[level] b[rank - level + 1] t^e, or of a period's odds by class."""
    if coins.period:
        by_level = coins.period.odds[rank - 1]
        by_class = by_level[(levels - 1) % len(by_level)].swapaxes(0, 1)[:, None]
        return chances_of(_mantissa(by_class), _power_of_two(by_class))

    b = _at_indices(coins.b, rank - levels + 1)
    c = _at_indices(coins.c, levels)
    t = coins.t[:, None, None]
    product = _mantissa(c) * _mantissa(b) * _mantissa(t)
    return chances_of(product, _power_of_two(c) + _power_of_two(b) + _power_of_two(t))


def _at_indices(factors: Ints, indices: Ints) -> Ints:
    is_constant = factors.shape[-2] == 1
    return factors if is_constant else factors[..., indices - 1, :]


def chances_of(values: Floats, powers: Ints) -> Chances:
    """The odds value * 2^power as chances, by the basic IEEE operations alone."""
    # The odds are mantissa * 2^power, with 1 <= mantissa < 2. NumPy's frexp gives half of that.
    half, carried = np.frexp(values)
    mantissa = 2 * half
    power = powers + carried - 1

    # The two outcomes weigh rare * 2^-shift and common. The rarer one's chance is share * 2^-shift.
    heads_are_common = power >= 0
    shift = abs(power)
    rare = np.where(heads_are_common, 1.0, mantissa)
    common = np.where(heads_are_common, mantissa, 1.0)
    scaled = np.ldexp(rare, -np.minimum(shift, NEGLIGIBLE_SHIFT).astype(np.intc))
    share, share_power = np.frexp(rare / (common + scaled))

    is_possible = shift < INFINITE_POWER // 2
    return Chances(
        zeros=shift - share_power,
        digits=(share * 2.0**64).astype(np.uint64) * is_possible,
        inverted=-heads_are_common.astype(np.uint64),
    )


def states(coins: Coins, rank: int, colors: int, spans: int, levels: Ints) -> Words:
    """The generator's state for round 0 of each word: [color, span, sample, level]."""
    by_color = np.arange(colors, dtype=np.uint64)[:, None, None, None] * PER_COLOR
    by_span = np.arange(spans, dtype=np.uint64)[:, None, None] * PER_SPAN
    by_sample = coins.key[:, None] + np.uint64((GAMMA + rank * PER_RANK) % 2**64)
    by_level = levels.astype(np.uint64) * PER_LEVEL
    state: Words = by_color + by_span + by_sample + by_level
    return state


def random_words(state: Words, round_number: int | Ints) -> Words:
    """The generator's output for a round."""
    return splitmix.output(state + np.array(round_number, np.uint64, ndmin=1) * PER_ROUND)
