"""Gamma-distributed numbers that are the same on every machine, and in every release.

NumPy does not promise its draws, nor a system's library the last bit of its logarithm. So this
file uses only +, -, *, / and square roots of doubles, which IEEE 754 fixes to the bit. None of its
results may ever change. docs/stream.md gives the definition in words.
"""

import hashlib
import math

import numpy as np

from ktile import splitmix
from ktile.diamond import Floats, Ints, Mask, Words

_LOG_2 = 0.6931471805599453
_ROOT_OF_HALF = 0.7071067811865476
_LOG_TERMS = 11  # of the series in `_log`; the next is below 2^-55
_EXP_TERMS = 14  # likewise in `_exp`
_UNIFORM_BITS = 52  # so that a uniform's numerator, which ends in one half, is exact
_DRAWS_PER_ATTEMPT = 3


def variates(shape: float, seed: int, places: Words) -> tuple[Floats, Ints]:
    """Gamma(shape) at each place, as a mantissa in [1/2, 1) and a power of two.

    A number depends on the seed and its own place alone. The power is apart because a small shape
    gives numbers far below the least double.
    """
    digest = hashlib.sha256(b"gamma %d" % seed).digest()
    key = np.uint64(int.from_bytes(digest[:8]))
    streams = splitmix.output(key + places * np.uint64(splitmix.GAMMA))

    # Gamma(shape) is Gamma(shape + 1) times U^(1 / shape), and the method below needs shape >= 1.
    larger = _marsaglia_tsang(shape + 1, streams)
    factor, factor_power = _exp(_log(_uniform(streams, 0)) / shape)
    mantissa, power = np.frexp(larger * factor)
    return mantissa, power + factor_power


def _marsaglia_tsang(shape: float, streams: Words) -> Floats:
    """Marsaglia and Tsang's rejection method (2000), in their letters."""
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    result = np.empty(streams.size)
    pending = np.arange(streams.size)
    first_draw = 1
    while len(pending):
        theirs = streams.reshape(-1)[pending]
        x, is_normal = _normal(_uniform(theirs, first_draw), _uniform(theirs, first_draw + 1))
        root = 1 + c * x
        is_positive = root > 0
        v = np.where(is_positive, root * root * root, 1)
        bound = x * x / 2 + d * (1 - v + _log(v))
        is_accepted = is_normal & is_positive & (_log(_uniform(theirs, first_draw + 2)) < bound)
        result[pending[is_accepted]] = d * v[is_accepted]
        pending = pending[~is_accepted]
        first_draw += _DRAWS_PER_ATTEMPT
    return result.reshape(streams.shape)


def _normal(first: Floats, second: Floats) -> tuple[Floats, Mask]:
    """The polar method: a normal number, where the two uniforms' point falls into the disc."""
    x = 2 * first - 1
    y = 2 * second - 1
    squared_radius = x * x + y * y
    is_inside = squared_radius < 1
    squared_radius = np.where(is_inside, squared_radius, 1)
    normal: Floats = x * np.sqrt(-2 * _log(squared_radius) / squared_radius)
    return normal, is_inside


def _uniform(streams: Words, draw: int) -> Floats:
    """A stream's number with this index. It is never 0, 1/2 or 1."""
    offset = np.uint64((draw + 1) * splitmix.GAMMA % 2**64)
    top_bits = splitmix.output(streams + offset) >> np.uint64(64 - _UNIFORM_BITS)
    uniform: Floats = (top_bits.astype(np.float64) + 1 / 2) / 2**_UNIFORM_BITS
    return uniform


def _log(x: Floats) -> Floats:
    """With x = m 2^e and m near 1, log m = 2 (z + z^3 / 3 + ...) for z = (m - 1) / (m + 1)."""
    m, e = np.frexp(x)
    is_low = m < _ROOT_OF_HALF
    m = np.where(is_low, 2 * m, m)
    e = e - is_low
    z = (m - 1) / (m + 1)
    z_squared = z * z
    series = np.zeros_like(z)
    for term in reversed(range(_LOG_TERMS)):
        series = series * z_squared + 1 / (2 * term + 1)
    logarithm: Floats = e * _LOG_2 + 2 * z * series
    return logarithm


def _exp(y: Floats) -> tuple[Floats, Ints]:
    """A number near 1, and the power of two that makes it e^y."""
    power = np.floor(y / _LOG_2 + 1 / 2)
    rest = y - power * _LOG_2
    series = np.ones_like(rest)
    for term in reversed(range(1, _EXP_TERMS)):
        series = 1 + series * rest / term
    return series, power.astype(np.int64)
