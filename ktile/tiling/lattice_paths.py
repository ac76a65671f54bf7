"""A tiling as non-intersecting paths from west to east.

A path enters a domino in the middle of its white square's left edge. It crosses an S domino by the
step (2, 0), a W by (1, 1) and an E by (1, -1); no path crosses an N. There are N paths, counted
from the top, and path j runs from (j - 1 - N, 1/2 - j) to (N + 1 - j, 1/2 - j).

A W step stays on its level, and an S or E step goes down to the level before. So path j, which
starts on level N + 1 - j, leaves each level once, through a hole. The paths do not cross, so on
level n that is the (N + 2 - n - j)-th hole from the south-west. This finds any path without
following the others.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ktile.diamond import Floats, Ints, Mask, Window, Words, site_square
from ktile.tiling.planes import WORD_BITS, Extent


def paths_near(
    planes: Words, extent: Extent, window: Window, numbers: Iterable[int]
) -> Iterator[Floats]:
    """The paths with these numbers in one color's planes, as rows (x, y) for every whole x.

    Each is cut to a piece that holds all of it that lies in the window, and may be empty.
    """
    rank = extent.rank
    near = Extent.of(rank, window.trimmed(rank))
    low, high = extent.on_levels(planes, near.levels)
    holes = _Holes(low ^ high)
    for number in numbers:
        first_level = rank + 1 - number
        levels = np.arange(min(first_level, near.levels[-1]), near.levels.start - 1, -1)
        rows = levels - near.levels.start
        exits = holes.find(rows, first_level - levels).clip(max=near.sites.stop)
        # The exits only move north-east, so once one is past the window, all the rest are.
        seen = np.count_nonzero(exits < near.sites.stop)
        starts_here = first_level in near.levels
        if starts_here or seen:
            is_south = _bits(low, rows[:seen], exits[:seen]) == 1
            entry = 0 if starts_here else int(exits[0])
            yield _points(rank, levels[: seen + 1], entry, exits[: seen + 1], is_south)
        else:
            yield np.empty((0, 2))


def _points(rank: int, levels: Ints, entry: int, exits: Ints, is_south: Mask) -> Floats:
    """The path that comes in at the site `entry`, and leaves the levels at the sites `exits`.

    If the last exit has no entry in `is_south`, the path stops before it.
    """
    start_x, start_y = site_square(rank, int(levels[0]), entry)
    steps_before_exit = exits - levels - start_x
    last_step = 0
    if len(is_south) == len(exits):
        last_step = 2 if is_south[-1] else 1
    rises = np.ones(steps_before_exit[-1] + last_step)
    at_holes = steps_before_exit[: len(is_south)]
    rises[at_holes] = np.where(is_south, 0, -1)
    rises[at_holes[is_south] + 1] = 0
    y = start_y + 0.5 + np.concatenate([[0], rises.cumsum()])
    return np.column_stack([start_x + np.arange(len(y)), y])


def _bits(rows: Words, row: Ints, site: Ints) -> Words:
    word, place = np.divmod(site, WORD_BITS)
    bits: Words = (rows[row, word] >> place.astype(np.uint64)) & np.uint64(1)
    return bits


class _Holes:
    """Rows of bits, with a running count that finds a row's m-th hole by bisection."""

    def __init__(self, rows: Words) -> None:
        self._row_length = rows.shape[1]
        self._words = rows.ravel()
        counts = np.bitwise_count(self._words)
        self._before_word = np.concatenate([[0], counts.cumsum(dtype=np.int64)])

    def find(self, rows: Ints, skipped: Ints) -> Ints:
        """In each row, the site of the hole that follows `skipped` others, or a site past all."""
        first_word = rows * self._row_length
        wanted = self._before_word[first_word] + skipped
        word = np.searchsorted(self._before_word, wanted, side="right") - 1
        bits = self._words.take(word, mode="clip")
        skipped_in_word = wanted - self._before_word[word]
        place = np.zeros(len(rows), np.uint64)
        for half in (32, 16, 8, 4, 2, 1):
            further = place + np.uint64(half)
            below = (np.uint64(1) << further) - np.uint64(1)
            place = np.where(np.bitwise_count(bits & below) <= skipped_in_word, further, place)
        sites: Ints = (word - first_word) * WORD_BITS + place.astype(np.int64)
        return sites
