"""Random numbers that are the same on every machine, and in every release.

Each weight of an environment has a *place*, and each place a *stream* of uniform numbers. So a
weight depends on the environment's seed and its own place alone.

NumPy does not promise its draws, so they are made here, from the functions of wide.py and from
square roots, which IEEE 754 fixes to the bit. None of the results may ever change. docs/stream.md
gives the definition in words.
"""

import hashlib
import math
from collections.abc import Callable, Iterable

import numpy as np

from ktile import splitmix
from ktile.diamond import Floats, Mask, Words
from ktile.model import wide
from ktile.model.wide import Wide

_UNIFORM_BITS = 52  # so that a uniform's numerator, which ends in one half, is exact
_DRAWS_PER_ATTEMPT = 3


def streams_of(word: str, seeds: Iterable[int], places: Words) -> Words:
    """Those of some places, as [seed, ...]. Streams under different words are independent."""
    digests = [hashlib.sha256(f"{word} {seed}".encode()).digest()[:8] for seed in seeds]
    keys = np.frombuffer(b"".join(digests), ">u8").astype(np.uint64)
    return splitmix.output(np.add.outer(keys, places * np.uint64(splitmix.GAMMA)))


def uniform(streams: Words, draw: int = 0) -> Floats:
    """A stream's number with this index. It is never 0, 1/2 or 1."""
    offset = np.uint64((draw + 1) * splitmix.GAMMA % 2**64)
    top_bits = splitmix.output(streams + offset) >> np.uint64(64 - _UNIFORM_BITS)
    numbers: Floats = (top_bits.astype(np.float64) + 1 / 2) / 2**_UNIFORM_BITS
    return numbers


def normal(streams: Words) -> Floats:
    """With the mean 0 and the variance 1."""
    return _polar(_first_accepted(_point_attempt, streams))


def gamma(shape: float, streams: Words) -> Wide:
    """With the scale 1. A small shape gives numbers far below the least double."""
    # Gamma(shape) is Gamma(shape + 1) times U^(1 / shape), and the method below needs shape >= 1.
    larger = _marsaglia_tsang(shape + 1, streams)
    return Wide.of(larger).times(wide.exp(_log(uniform(streams)) / shape))


def _marsaglia_tsang(shape: float, streams: Words) -> Floats:
    """Marsaglia and Tsang's rejection method (2000), in their letters."""
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)

    def attempt(streams: Words, first_draw: int) -> tuple[Floats, Mask]:
        points, is_normal = _point_attempt(streams, first_draw)
        x = _polar(points)
        root = 1 + c * x
        is_positive = root > 0
        v = np.where(is_positive, root * root * root, 1)
        bound = x * x / 2 + d * (1 - v + _log(v))
        is_below = _log(uniform(streams, first_draw + 2)) < bound
        return d * v, is_normal & is_positive & is_below

    return _first_accepted(attempt, streams)


def _point_attempt(streams: Words, first_draw: int) -> tuple[Floats, Mask]:
    """Points of the square, as their x and squared radius up to 1, and which lie in the disc."""
    x = 2 * uniform(streams, first_draw) - 1
    y = 2 * uniform(streams, first_draw + 1) - 1
    squared_radius = x * x + y * y
    return np.array([x, np.minimum(squared_radius, 1)]), squared_radius < 1


def _polar(points: Floats) -> Floats:
    """The polar method: a normal number from each point in the disc."""
    x, squared_radius = points
    numbers: Floats = x * np.sqrt(-2 * _log(squared_radius) / squared_radius)
    return numbers


def _first_accepted(attempt: Callable[[Words, int], tuple[Floats, Mask]], streams: Words) -> Floats:
    """Try each stream again, with its next draws, until the attempt accepts its result.

    The results of an attempt have the streams along their last axis.
    """
    in_a_row = streams.reshape(-1)
    first_draw = 1
    results, is_accepted = attempt(in_a_row, first_draw)
    pending = np.flatnonzero(~is_accepted)
    while len(pending):
        first_draw += _DRAWS_PER_ATTEMPT
        results[..., pending], is_accepted = attempt(in_a_row[pending], first_draw)
        pending = pending[~is_accepted]
    return results.reshape(results.shape[:-1] + streams.shape)


def _log(x: Floats) -> Floats:
    return wide.log(Wide.of(x))
