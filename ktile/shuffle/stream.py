"""The coins: their probabilities, and the random bits that they are tossed with.

Every seed's tiling follows from this file, so nothing in it may ever change. docs/stream.md
gives the definition in words.
"""

import hashlib
import math
import os
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ktile.diamond import Ints, Words
from ktile.model import Model, Weights
from ktile.numerals import Extended, whole_number

# SplitMix64 (Steele, Lea and Flood, 2014) adds GAMMA to its state for each output. A word's place
# in that sequence is a number with the digits (round, rank, level, color, span). The radices are
# odd, so that no two neighbouring states differ in their high bits alone.
GAMMA = 0x9E3779B97F4A7C15
PER_COLOR = 2049 * GAMMA % 2**64
PER_LEVEL = 65 * PER_COLOR % 2**64
PER_RANK = 262145 * PER_LEVEL % 2**64
PER_ROUND = 262145 * PER_RANK % 2**64

_ENDLESS = 2**41  # the binary exponent that stands for t = inf; no finite weight comes near it


class Coins(NamedTuple):
    """All that a backend needs to toss. Weights are rows (a double's bits, a binary exponent).

    `b` and `c` have one row if constant. `t` has the powers of t, or one row if t = 1.
    """

    key: int
    b: Ints
    c: Ints
    t: Ints

    @classmethod
    def of(cls, model: Model, seed: int) -> "Coins":
        key = int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:8], "big")
        b, c = (_by_diagonal(weights, model.rank) for weights in (model.b, model.c))
        return cls(key, b, c, _powers(model.t, model.colors))


def settle_seed(seed: int | None) -> int:
    """Check a seed, or draw one that is small enough to survive JSON and spreadsheets."""
    return int.from_bytes(os.urandom(6)) if seed is None else whole_number("seed", seed, 0)


def _split(values: Iterable[Fraction]) -> Ints:
    """Each value as a correctly rounded double near 1 and a power of two, so none overflows."""
    mantissas, exponents = [], []
    for value in values:
        top, bottom = value.as_integer_ratio()
        exponents.append(shift := top.bit_length() - bottom.bit_length())
        mantissas.append((top << max(-shift, 0)) / (bottom << max(shift, 0)))
    return np.stack([np.array(mantissas).view(np.int64), np.array(exponents, np.int64)], axis=1)


@lru_cache(maxsize=16)
def _by_diagonal(weights: Weights, rank: int) -> Ints:
    rows = _split(weights.values[:rank])
    return rows if len(rows) == 1 else np.resize(rows, (rank, 2))


@lru_cache(maxsize=16)
def _powers(t: Extended, colors: int) -> Ints:
    if t in (0, math.inf):
        rows = _split([Fraction(1)] * colors)
        rows[:, 1] = np.arange(colors) * (_ENDLESS if t else -_ENDLESS)
        return rows
    return _split(Fraction(t) ** e for e in range(1 if t == 1 else colors))


class Chances(NamedTuple):
    """The chance of a horizontal pair in binary, by exponent of t and by level.

    After the point come `zeros` zeros, the 64 `digits` and zeros again, all inverted where `flip`
    is set: a chance near 1 is held as 1 - q, so that q keeps its 53 significant bits.
    """

    zeros: Ints
    digits: Words
    flip: Words

    def digits_at(self, places: Ints) -> Words:
        """Digits, counted from 0, each in every bit of a word: [exponent, place, level]."""
        return -(self._through(places) & np.uint64(1)) ^ self.flip[:, None]

    def octet_at(self, place: int) -> Words:
        """Eight digits from `place` on, in every byte of a word: [exponent, level]."""
        octet = self._through(np.array([place + 7]))[:, 0] & 255
        return octet * np.uint64(0x0101010101010101) ^ self.flip

    def fair(self) -> bool:
        """Whether all are 0, 1/2 or 1."""
        return bool(np.all((self.digits == 0) | (self.digits << 1 == 0) & (self.zeros == 0)))

    def _through(self, places: Ints) -> Words:
        """Words that end with the digit at each place. Only 53 digits count, so 64 is past all."""
        at = (places[:, None] - self.zeros[:, None]).astype(np.uint64)
        through: Words = (self.digits[:, None] >> (~at & 63)) * (at < 64)
        return through


def probabilities(coins: Coins, levels: Ints, rank: int) -> Chances:
    """Odds c[level] b[rank - level + 1] t^e as chances, by the basic IEEE operations alone."""
    if len(coins.b) == len(coins.c) == 1:
        levels = levels[:1]
    b = coins.b[(rank - levels) % len(coins.b)]
    c = coins.c[(levels - 1) % len(coins.c)]
    t = coins.t[:, None]
    odds = c[..., 0].view(float) * b[..., 0].view(float) * t[..., 0].view(float)
    half, power = np.frexp(odds)
    exponent = c[..., 1] + b[..., 1] + t[..., 1] + power - 1  # the odds are 2 half 2^exponent
    flip, shift = exponent >= 0, abs(exponent)
    heads, tails = np.where(flip, 1.0, 2 * half), np.where(flip, 2 * half, 1.0)
    share, power = np.frexp(heads / (tails + np.ldexp(heads, -np.minimum(shift, 64).astype("i"))))
    digits = (share * 2.0**64).astype(np.uint64) * (shift < _ENDLESS // 2)
    return Chances(shift - power, digits, -flip.astype(np.uint64))


def states(coins: Coins, rank: int, colors: int, spans: int, levels: Ints) -> Words:
    """The generator's state for round 0 of each word: [color, span, level]."""
    start = (coins.key + GAMMA + rank * PER_RANK) % 2**64
    by_color = np.arange(colors, dtype=np.uint64)[:, None, None] * PER_COLOR
    by_span = np.arange(spans, dtype=np.uint64)[:, None] * GAMMA
    state: Words = start + by_color + by_span + levels.astype(np.uint64) * PER_LEVEL
    return state


def random_words(state: Words, round_: int | Ints) -> Words:
    """SplitMix64's output for a round."""
    z: Words = state + np.array(round_, np.uint64, ndmin=1) * PER_ROUND
    z ^= z >> 30
    z *= 0xBF58476D1CE4E5B9
    z ^= z >> 27
    z *= 0x94D049BB133111EB
    z ^= z >> 31
    return z
