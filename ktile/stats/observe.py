"""What is read off one sample. All of it works on the bit planes, without building the grid."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ktile.diamond import E, Ints, N, S, W, Window, Words
from ktile.planes import HeightProbes, by_type, flippable_blocks, strips, unpack_sites
from ktile.stats.plan import Plan
from ktile.tiling import KTiling

# After the four domino types, a white square counts the flippable blocks that stand on it.
ON_LEFT, ON_RIGHT = 4, 5  # the square is the block's lower-left or lower-right one
MARKS = 6


def _marks(planes: Words) -> Words:
    """Bit rows [mark, level, word] of one color. The last level has no block ON_RIGHT."""
    marks = np.zeros((MARKS, *planes.shape[1:]), planes.dtype)
    marks[:4] = by_type(planes)
    marks[ON_LEFT], marks[ON_RIGHT] = flippable_blocks(planes)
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


def corner_probes(plan: Plan) -> HeightProbes:
    """For the heights at the corners of a plan's bins."""
    *axes, inside = plan.corners()
    x, y = (axis[inside] for axis in np.broadcast_arrays(*axes))
    return HeightProbes.at(plan.model.rank, x, y)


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
