"""What is read off one sample. All of it works on the bit planes, without building the grid."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ktile.diamond import E, Ints, N, S, W, Window, Words
from ktile.stats.plan import Plan
from ktile.tiling import KTiling, by_type, next_site, strips, unpack_sites

# After the four domino types, a white square counts the flippable blocks that stand on it.
ON_LEFT, ON_RIGHT = 4, 5  # the square is the block's lower-left or lower-right one
MARKS = 6


def _marks(planes: Words) -> Words:
    """Bit rows [mark, level, word] of one color. The last level has no block ON_RIGHT."""
    marks = np.zeros((MARKS, *planes.shape[1:]), planes.dtype)
    marks[:4] = north, south, east, west = by_type(planes)
    # A block's other white square is on the next site, or on the next level.
    marks[ON_LEFT] = south & next_site(north) | west & next_site(east)
    marks[ON_RIGHT, :-1] = north[:-1] & south[1:] | west[:-1] & east[1:]
    return marks


def add_counts(tiling: KTiling, plan: Plan, counts: Ints) -> None:
    """Add the marks to `counts`: [color, mark, level - 1, site], or [color, mark, row, column]."""
    rank, sites, side = tiling.rank, range(tiling.rank + 1), 2 * plan.reach
    # The bin of square x, from -rank on. Along a level both x and y rise by one for each site.
    bins = np.arange(-rank, rank) // plan.bin + plan.reach
    columns = sliding_window_view(bins, rank + 1)[::-1]
    rows = sliding_window_view((side - 1 - bins) * side, rank + 1)
    for levels in strips(rank, 2 * (rank + 1)):
        cells = (rows[levels] + columns[levels]).ravel() if plan.bin > 1 else None
        for color, total in enumerate(counts):
            marks = _marks(tiling.planes[:, color, levels.start : levels.stop + 1])
            bits = unpack_sites(marks[:, : levels.stop - levels.start], sites).view(np.int8)
            if cells is None:
                total[:, levels] += bits
                continue
            kinds = (bits[S - 1] + 2 * bits[E - 1] + 3 * bits[W - 1]).ravel()
            np.add.at(total.ravel(), kinds * np.intp(side**2) + cells, total.dtype.type(1))
            for mark in (ON_LEFT, ON_RIGHT):
                np.add.at(total[mark].ravel(), cells, bits[mark].ravel().astype(total.dtype))


class Probes(NamedTuple):
    """Where to read the heights at the corners of a plan's bins.

    Along a diagonal the height rises by 2 over a hole and falls by 2 over a particle. So at a
    vertex it is `base` less 4 for each particle on its diagonal up to the `mask` in the `word`.
    """

    base: Ints
    word: Ints
    mask: Words

    @classmethod
    def of(cls, plan: Plan) -> "Probes":
        rank = plan.model.rank
        *axes, inside = plan.corners()
        x, y = (axis[inside] for axis in np.broadcast_arrays(*axes))
        diagonal = y - x + rank
        passed = x + (diagonal + 1) // 2
        word = np.maximum(passed - 1, 0) // 64
        return cls(
            (diagonal + 2 * (passed - rank)).astype(np.int32),
            (diagonal + 1) * (rank // 64 + 1) + word,
            ~(~np.uint64(0) << (passed - 64 * word).astype(np.uint64)),
        )

    def heights(self, planes: Words) -> Ints:
        """One color's heights."""
        low, high = planes
        particles = np.zeros((2 * len(low) + 3, low.shape[1]), low.dtype)  # diagonals from -1 on
        particles[2:-1:2] = ~(low ^ high)
        particles[3:-1:2] = low & high | next_site(~(low | high))
        particles[-1] = ~np.uint64(0)
        in_word = np.bitwise_count(particles)
        before = in_word.cumsum(1, np.int32) - in_word
        count = before.take(self.word) + np.bitwise_count(particles.take(self.word) & self.mask)
        heights: Ints = self.base - 4 * count
        return heights


def window_sum(tiling: KTiling, window: Window) -> Ints:
    """Each color's heights, summed over the vertices in a window and on its border."""
    rank = tiling.rank
    left, bottom, right, top = (min(max(edge, -rank), rank) for edge in window)
    total = np.zeros(tiling.colors, np.int64)
    for tile in Window(left, bottom, right + 1, top + 1).tiles(384):
        total += tiling.heights(tile)[:, 1:, :-1].sum((1, 2), np.int64)
    return total


def edges(tiling: KTiling) -> Ints:
    """How far from the center each polar region ends on its axis: [color, type - 1]."""
    rank = tiling.rank
    outward = np.arange(rank - 1, -1, -1)
    found = np.empty((tiling.colors, 4), np.int64)
    for kind, along in ((N, outward), (S, -1 - outward), (E, outward), (W, -1 - outward)):
        across = -((along + rank + 1) % 2)  # of the two squares beside the axis, the white one
        x, y = (across, along) if kind in (N, S) else (along, across)
        level = (y - x + rank + 1) // 2
        site = x + level
        words = tiling.planes[:, :, level - 1, site // 64]
        low, high = words >> (site % 64).astype(np.uint64) & 1
        found[:, kind - 1] = rank - np.logical_and.accumulate(low + 2 * high + 1 == kind, 1).sum(1)
    return found
