"""What an ensemble reads off each sample. A new observable is a function and a row of the table."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ktile.diamond import PARTNER, E, Ints, N, S, W, Window, Words
from ktile.planes import WORD_BITS, HeightProbes, by_type, flippable_blocks, strips, unpack_sites
from ktile.stats.plan import Plan
from ktile.tiling import KTiling

# A white square has *marks*: the type of its domino, less 1, and the flippable blocks that it is
# the lower-left or the lower-right square of.
TYPES = len(PARTNER)
ON_LEFT, ON_RIGHT = TYPES, TYPES + 1
MARKS = TYPES + 2

_WINDOW_TILE_SIDE = 384  # a larger window is summed in pieces, whose heights stay in the cache


@dataclass(frozen=True)
class Sample:
    """A tiling, and what several observables need of it."""

    plan: Plan
    tiling: KTiling
    corner_probes: HeightProbes

    @cached_property
    def corner_heights(self) -> list[Ints]:
        """Each color's heights at the bins' corners."""
        planes = self.tiling.planes
        return [self.corner_probes.heights(planes[:, color]) for color in range(planes.shape[1])]


def corner_probes(plan: Plan) -> HeightProbes:
    """For the heights at the corners of a plan's bins."""
    corners = plan.corners()
    x, y = np.broadcast_arrays(corners.x, corners.y)
    return HeightProbes.at(plan.model.rank, x[corners.inside], y[corners.inside])


def color_pairs(colors: int) -> list[tuple[int, int]]:
    """The pairs a <= b, from 0, in the order of the products."""
    return list(combinations_with_replacement(range(colors), 2))


def _marks(planes: Words) -> Words:
    """Bit rows [mark, level, word] of one color. The last level has no block ON_RIGHT."""
    marks = np.zeros((MARKS, *planes.shape[1:]), planes.dtype)
    marks[:TYPES] = by_type(planes)
    marks[ON_LEFT], marks[ON_RIGHT] = flippable_blocks(planes)
    return marks


def _add_counts(sample: Sample, counts: Ints) -> None:
    """`counts` is [color, mark, level - 1, site], or with bins [color, mark, row, column]."""
    plan, planes = sample.plan, sample.tiling.planes
    rank = plan.model.rank
    for levels in strips(rank, 2 * (rank + 1)):
        bins = _bin_of_each_site(plan, levels) if plan.bin > 1 else None
        for color, total in enumerate(counts):
            with_next_level = planes[:, color, levels.start : levels.stop + 1]
            marks = _marks(with_next_level)[:, : levels.stop - levels.start]
            bits = unpack_sites(marks, range(rank + 1)).view(np.int8)
            if bins is None:
                total[:, levels] += bits
            else:
                _add_to_bins(bits.reshape(MARKS, -1), bins, total.reshape(MARKS, -1))


def _bin_of_each_site(plan: Plan, levels: slice) -> Ints:
    """Site after site of some levels, its bin's place in a flattened map."""
    rank = plan.model.rank
    side = 2 * plan.reach
    bin_of_coordinate = np.arange(-rank, rank) // plan.bin + plan.reach
    # Along a level, x and y both rise by one for each site. The next level starts one square
    # further left and one higher. So each level is a run of coordinates, sliding by one.
    columns = sliding_window_view(bin_of_coordinate, rank + 1)[::-1]
    row_starts = sliding_window_view((side - 1 - bin_of_coordinate) * side, rank + 1)
    bins: Ints = (row_starts[levels] + columns[levels]).ravel()
    return bins


def _add_to_bins(bits: Ints, bins: Ints, total: Ints) -> None:
    """Add `bits` [mark, site] to `total` [mark, bin]."""
    # A site has just one type, so one pass counts all four.
    type_marks = bits[S - 1] + 2 * bits[E - 1] + 3 * bits[W - 1]
    np.add.at(total.ravel(), type_marks * np.intp(total.shape[1]) + bins, total.dtype.type(1))
    for mark in (ON_LEFT, ON_RIGHT):
        np.add.at(total[mark], bins, bits[mark].astype(total.dtype))


def _add_heights(sample: Sample, sums: Ints) -> None:
    for total, heights in zip(sums, sample.corner_heights, strict=True):
        total += heights


def _add_products(sample: Sample, sums: Ints) -> None:
    heights = [each.astype(sums.dtype, copy=False) for each in sample.corner_heights]
    for total, (a, b) in zip(sums, color_pairs(len(heights)), strict=True):
        total += heights[a] * heights[b]


def _add_seed(sample: Sample, row: Ints) -> None:
    assert sample.tiling.seed is not None
    row += sample.tiling.seed


def _add_interactions(sample: Sample, row: Ints) -> None:
    row += sample.tiling.interactions()


def _add_edges(sample: Sample, row: Ints) -> None:
    """How far from the center each polar region ends on its axis: [color, type - 1]."""
    rank = sample.tiling.rank
    for kind in (N, S, E, W):
        level, site = _sites_from_pole(rank, kind)
        word, bit = np.divmod(site, WORD_BITS)
        of_kind = by_type(sample.tiling.planes[:, :, level - 1, word])[kind - 1]
        is_of_kind = (of_kind >> bit.astype(np.uint64)) & 1
        depth = np.logical_and.accumulate(is_of_kind, -1).sum(-1)
        row[:, kind - 1] += rank - depth


def _sites_from_pole(rank: int, pole: int) -> tuple[Ints, Ints]:
    """The levels and sites of the white squares beside an axis, from a pole to the center."""
    along = np.arange(rank - 1, -1, -1) if pole in (N, E) else np.arange(-rank, 0)
    across = -((along + rank + 1) % 2)  # of the two squares beside the axis, the white one
    x, y = (across, along) if pole in (N, S) else (along, across)
    level = (y - x + rank + 1) // 2
    return level, x + level


def _add_window_sums(sample: Sample, row: Ints) -> None:
    """[window, color]: the heights, summed over the vertices in a window and on its border."""
    rank = sample.tiling.rank
    for total, window in zip(row, sample.plan.windows, strict=True):
        left, bottom, right, top = (min(max(edge, -rank), rank) for edge in window)
        # Each square stands for its lower-left corner, so that tiles share no vertex.
        for tile in Window(left, bottom, right + 1, top + 1).tiles(_WINDOW_TILE_SIDE):
            total += sample.tiling.heights(tile)[:, 1:, :-1].sum((1, 2), np.int64)


class Observable(NamedTuple):
    """One array of a run: either a sum over the samples, or a row for each."""

    add: Callable[[Sample, Ints], None]  # adds one sample's value to the sum, or to its empty row
    shape: tuple[int, ...]  # of one sample's value
    largest: int  # a bound on that value's entries, which decides the array's type
    is_summed: bool = False


def observables(plan: Plan) -> dict[str, Observable]:
    """The arrays of a run, in the order in which they are stored."""
    rank, colors = plan.model.rank, plan.model.colors
    cells = (rank, rank + 1) if plan.bin == 1 else (2 * plan.reach, 2 * plan.reach)
    corners = int(plan.corners().inside.sum())
    pairs = len(color_pairs(colors))
    highest = 2 * rank + 1
    int32, int64 = 2**31 - 1, 2**63 - 1
    return {
        "counts": Observable(_add_counts, (colors, MARKS, *cells), plan.bin**2, is_summed=True),
        "heights": Observable(_add_heights, (colors, corners), highest, is_summed=True),
        "products": Observable(_add_products, (pairs, corners), highest**2, is_summed=True),
        "seeds": Observable(_add_seed, (), int64),
        "interactions": Observable(_add_interactions, (), int64),
        "edges": Observable(_add_edges, (colors, TYPES), int32),
        "window_sums": Observable(_add_window_sums, (len(plan.windows), colors), int64),
    }
