"""Many samples in one array, so that each call of NumPy serves them all."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ktile.diamond import Ints, Window, Words
from ktile.model import Model
from ktile.runs.plan import Bins
from ktile.shuffle.batches import plane_batches
from ktile.tiling.heights import HeightProbes, particles_by_diagonal, sweep_heights, sweep_order
from ktile.tiling.planes import (
    WORD_BITS,
    plane_shape,
    unpack_sites,
)

# A step of a sweep has a height for each color, sample and diagonal. So many of them stay near the
# core, and yet are enough to make Python's share small.
_HEIGHTS_IN_A_STEP = 2**18
_STACK_BYTES = 2**24  # of planes, unless one sample has more


class HeightMoments(NamedTuple):
    """Sums over some samples, at the corners of the bins."""

    heights: Ints  # [color, place]
    products: Ints  # [pair of colors, place]
    places: Ints  # of the corners, which are summed in the order in which they are found


@dataclass(frozen=True)
class Stack:
    """Some samples of a model, and what several observables need of them."""

    model: Model
    seeds: Sequence[int]
    planes: Words  # [plane, color, sample, level - 1, word]

    @property
    def bins(self) -> Bins:
        return Bins(self.model.rank)

    @cached_property
    def particles(self) -> Words:
        """[color, sample, diagonal + 1, word]."""
        return particles_by_diagonal(self.planes)

    @cached_property
    def moments(self) -> HeightMoments:
        """Both from one reading of the heights, which is the costly part."""
        rank, colors = self.model.rank, self.model.colors
        largest = len(self.seeds) * (2 * rank + 1) ** 2
        dtype = np.int32 if largest < 2**31 else np.int64
        corners = int(self.bins.corners().inside.sum())
        sums = np.zeros((colors, corners), dtype)
        products = np.zeros((math.comb(colors + 1, 2), corners), dtype)
        for places, heights in self._corner_heights(dtype):
            sums[:, places] += heights.sum(axis=1, dtype=dtype)
            pair = 0
            for a in range(colors):
                # With every color b >= a, summed over the samples s, at each corner c.
                with_later = np.einsum("sc,bsc->bc", heights[a], heights[a:])
                products[pair : pair + len(with_later), places] += with_later
                pair += len(with_later)
        return HeightMoments(sums, products, _places(self.bins))

    def _corner_heights(self, dtype: DTypeLike) -> Iterator[tuple[slice, Ints]]:
        """Some of the `_places`, and the heights there of some samples: [color, sample, place]."""
        if self.bins.side == 1:
            start = 0
            diamond = Window.around(self.model.rank)
            for heights in sweep_heights(self.particles, diamond, dtype):
                stop = start + heights.shape[-1]
                yield slice(start, stop), heights
                start = stop
        else:  # few of the vertices are corners, so it pays to look each one up
            probes = _corner_probes(self.bins)
            for sample in self.particles.swapaxes(0, 1):
                by_color = [probes.heights(np.ascontiguousarray(color)) for color in sample]
                yield slice(None), np.array(by_color, dtype)[:, None]


@lru_cache(maxsize=1)
def _places(bins: Bins) -> Ints:
    """For each corner, in reading order, how many are read before it."""
    x, y = bins.corners().vertices()
    if bins.side == 1:
        return np.argsort(sweep_order(bins.rank, x, y))
    return np.arange(len(x))


@lru_cache(maxsize=1)
def _corner_probes(bins: Bins) -> HeightProbes:
    return HeightProbes.at(bins.rank, *bins.corners().vertices())


def stacks(model: Model, seeds: Sequence[int], backend: str) -> Iterator[Stack]:
    """The seeds' samples, in order, and in stacks of about equal size."""
    count = math.ceil(len(seeds) / most_in_stack(model))
    size = math.ceil(len(seeds) / count)
    for start in range(0, len(seeds), size):
        own_seeds = seeds[start : start + size]
        yield Stack(model, own_seeds, _draw(model, own_seeds, backend))


def most_in_stack(model: Model) -> int:
    """How many samples are read together."""
    by_cache = _HEIGHTS_IN_A_STEP // (model.colors * (2 * model.rank + 3))
    by_memory = _STACK_BYTES // (8 * math.prod(plane_shape(model.rank, model.colors)))
    return max(min(by_cache, by_memory), 1)


def _draw(model: Model, seeds: Sequence[int], backend: str) -> Words:
    batches = plane_batches(model, seeds, threads=1, backend=backend)
    pieces = [np.moveaxis(batch, 0, 2) for batch in batches]
    if len(seeds) == 1:  # it may be too large to copy
        return pieces[0]
    planes, colors, levels, words = plane_shape(model.rank, model.colors)
    # NumPy loops fastest along the axis that is last in memory, and a level has only a few words.
    in_memory = np.empty((planes, colors, words, len(seeds), levels), pieces[0].dtype)
    return np.concatenate(pieces, axis=2, out=np.moveaxis(in_memory, 2, -1))


def count_ones(rows: Words) -> NDArray[np.unsignedinteger[Any]]:
    """[..., bit]: how many of the `rows` [sample, ..., word] have a 1 there.

    This is long addition, on 64 bits at once. Three rows of one weight are replaced by their sum's
    last digit, and by its carry at twice the weight:

        0 0 1 1
        0 1 1 1   ->   0 1 0 1   weight 1
        0 0 0 1        0 0 1 1   weight 2

    So only one row of each weight is left to be unpacked.
    """
    dtype = np.min_scalar_type(len(rows))
    bits = range(WORD_BITS * rows.shape[-1])
    counts = np.zeros((*rows.shape[1:-1], len(bits)), dtype)
    weight = 1
    while len(rows):
        carries = [rows[:0]]
        while len(rows) > 1:
            if len(rows) == 2:  # a row of zeros makes them three
                rows = np.concatenate([rows, np.zeros_like(rows[:1])])
            third = len(rows) // 3
            a, b, c = rows[:third], rows[third : 2 * third], rows[2 * third : 3 * third]
            differ = a ^ b
            carries.append((a & b) | (differ & c))
            rows = np.concatenate([differ ^ c, rows[3 * third :]])
        digits = unpack_sites(np.ascontiguousarray(rows[0]), bits)
        counts += digits * dtype.type(weight)
        rows = np.concatenate(carries)
        weight *= 2
    return counts
