"""Doubles with an unbounded exponent, in which weights of any size are computed.

A system's library does not promise the last bit of its logarithm. So `log`, `exp` and `powers` use
only whole numbers and the +, -, * and / of doubles, which IEEE 754 fixes to the bit. The weights of
a seed follow from them, so none of their results may ever change. docs/stream.md defines them.
"""

import math
import sys
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Floats, Ints

_LOG_2 = 0.6931471805599453
_ROOT_OF_HALF = 0.7071067811865476
_LOG_TERMS = 11  # of the series in `log`; the next is below 2^-55
_EXP_TERMS = 14  # likewise in `exp`
_POWER_BITS = 128  # with so many, a million products in a row stay far more precise than a double

_DOUBLE_POWERS = range(sys.float_info.min_exp, sys.float_info.max_exp + 1)  # without subnormals
_DOUBLE_DIGITS = Context(prec=17, Emin=MIN_EMIN, Emax=MAX_EMAX)  # which tell any two doubles apart
_MORE_DIGITS = Context(prec=30, Emin=MIN_EMIN, Emax=MAX_EMAX)


class Wide(NamedTuple):
    """An array of numbers mantissa * 2^power. A mantissa is in [1/2, 1), or else 0."""

    mantissa: Floats
    power: Ints

    @classmethod
    def of(cls, doubles: Floats, power: Ints | int = 0) -> "Wide":
        """The numbers doubles * 2^power."""
        mantissa, carried = np.frexp(doubles)
        return cls(mantissa, carried.astype(np.int64) + power)

    @classmethod
    def nearest(cls, values: Iterable[Fraction]) -> "Wide":
        """Fractions of any size, correctly rounded."""
        near_1, powers = [], []
        for value in values:
            numerator, denominator = value.as_integer_ratio()
            power = numerator.bit_length() - denominator.bit_length()
            if power >= 0:
                near_1.append(numerator / (denominator << power))
            else:
                near_1.append((numerator << -power) / denominator)
            powers.append(power)
        return cls.of(np.array(near_1), np.array(powers, np.int64))

    def at(self, index: Any) -> "Wide":
        """Some of the numbers, by any index that NumPy takes."""
        return Wide(self.mantissa[index], self.power[index])

    def times(self, other: "Wide") -> "Wide":
        return Wide.of(self.mantissa * other.mantissa, self.power + other.power)

    def equals(self, other: "Wide") -> bool:
        has_same_mantissas = np.array_equal(self.mantissa, other.mantissa)
        return has_same_mantissas and np.array_equal(self.power, other.power)

    def fits_doubles(self) -> bool:
        return int(self.power.min()) in _DOUBLE_POWERS and int(self.power.max()) in _DOUBLE_POWERS

    def doubles(self) -> Floats:
        """Only for numbers that fit."""
        doubles: Floats = np.ldexp(self.mantissa, self.power.astype(np.intc))
        return doubles

    def decimals(self) -> NDArray[Any]:
        """For each number a Decimal that rounds to it: the shortest, if it fits a double."""
        return np.asarray(np.frompyfunc(_decimal, 2, 1)(self.mantissa, self.power))

    def fractions(self) -> NDArray[Any]:
        """The numbers' exact values. As everywhere in ktile, a double stands for its decimal."""
        fractions: NDArray[Any] = np.frompyfunc(Fraction, 1, 1)(self.decimals())
        return fractions

    def split_logs(self) -> Floats:
        """As `split_log`, with the two halves along the first axis."""
        # Twice the mantissa is in [1, 2), so that the number 1 has the logarithm 0 exactly.
        return np.stack([np.log(2 * self.mantissa), self.power - 1])


def _decimal(mantissa: float, power: int) -> Decimal:
    if power in _DOUBLE_POWERS:
        return Decimal(repr(math.ldexp(mantissa, power)))
    return _DOUBLE_DIGITS.multiply(Decimal.from_float(mantissa), _MORE_DIGITS.power(2, power))


# The same bits on every machine


def log(x: Wide) -> Floats:
    """With x = m 2^e and m near 1, log m = 2 (z + z^3 / 3 + ...) for z = (m - 1) / (m + 1)."""
    is_low = x.mantissa < _ROOT_OF_HALF
    m = np.where(is_low, 2 * x.mantissa, x.mantissa)
    e = x.power - is_low
    z = (m - 1) / (m + 1)
    z_squared = z * z
    series = np.zeros_like(z)
    for term in reversed(range(_LOG_TERMS)):
        series *= z_squared
        series += 1 / (2 * term + 1)
    logarithm: Floats = e * _LOG_2 + 2 * z * series
    return logarithm


def exp(y: Floats) -> Wide:
    """A power of two, times the series for what that leaves of y."""
    power = np.floor(y / _LOG_2 + 1 / 2)
    rest = y - power * _LOG_2
    series = np.ones_like(rest)
    for term in reversed(range(1, _EXP_TERMS)):
        series = 1 + series * rest / term
    return Wide.of(series, power.astype(np.int64))


def powers(base: Fraction, count: int) -> Wide:
    """base^0 to base^(count - 1). Each is the one before times the base, cut to `_POWER_BITS`."""
    base_power = base.numerator.bit_length() - base.denominator.bit_length() - _POWER_BITS
    base_bits, base_power = _cut(math.floor(base / Fraction(2) ** base_power), base_power)
    doubles = np.empty(count)
    powers_of_two = np.empty(count, np.int64)
    bits, power = 1, 0
    for exponent in range(count):
        doubles[exponent] = float(bits)
        powers_of_two[exponent] = power
        bits, power = _cut(bits * base_bits, power + base_power)
    return Wide.of(doubles, powers_of_two)


def _cut(bits: int, power: int) -> tuple[int, int]:
    """The number bits * 2^power, with only its leading bits."""
    excess = bits.bit_length() - _POWER_BITS
    return bits >> excess, power + excess


# Logarithms for the theory, whose last bit does not matter


def split_log(value: Fraction) -> tuple[float, int]:
    """The logarithm of m 2^e in two halves, (log m, e), where m is between 1/4 and 4.

    The halves are added up apart. The exponents then cancel exactly, so that 1e9999 times 3e-9999
    gives log 3 to full precision.
    """
    numerator, denominator = value.as_integer_ratio()
    exponent = numerator.bit_length() - denominator.bit_length()
    if exponent > 1:
        denominator <<= exponent
    elif exponent < -1:
        numerator <<= -exponent
    else:
        exponent = 0  # a value near 1 keeps its precision through log1p
    return math.log1p((numerator - denominator) / denominator), exponent


def join_logs(halves: Floats) -> Floats:
    """Ordinary logarithms, from split ones whose halves are along the first axis."""
    log_mantissa, exponent = halves
    joined: Floats = log_mantissa + exponent * math.log(2)
    return joined
