"""A tiling as non-intersecting paths from west to east.

A path enters a domino in the middle of its white square's left edge. It crosses an S domino by the
step (2, 0), a W by (1, 1) and an E by (1, -1); no path crosses an N. There are N paths, counted
from the top, and path j runs from (j - 1 - N, 1/2 - j) to (N + 1 - j, 1/2 - j).

A W step stays on its level, and an S or E step goes down to the level before. So path j, which
starts on level N + 1 - j, leaves each level once, through a hole. The paths do not cross, so on
level n that is the (N + 2 - n - j)-th hole from the south-west. This finds any path without
following the others.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ktile.diamond import Bytes, Floats, Ints, Window, Words, site_square
from ktile.tiling.planes import WORD_BITS, Extent

_HOLES_AT_ONCE = 2**14  # enough to hide Python's share, and few enough to stay in the cache


def paths_near(
    planes: Words, extent: Extent, window: Window, numbers: Sequence[int]
) -> Iterator[Floats]:
    """The paths with these numbers in one color's planes, as rows (x, y) for every whole x.

    Each is cut to a piece that holds all of it that lies in the window, and may be empty.
    """
    if not len(numbers):
        return
    holes = _Holes(planes, extent, window)
    spacing = math.ceil((max(numbers) - min(numbers) + 1) / len(numbers))
    at_once = max(_HOLES_AT_ONCE // (len(holes.levels) * spacing), 1)
    if len(numbers) <= at_once:
        yield from _pieces(holes, np.array(numbers))
        return
    highest, lowest = holes.outermost_paths(window)
    for first in range(0, len(numbers), at_once):
        some = numbers[first : first + at_once]
        if min(some) <= lowest and max(some) >= highest:
            yield from _pieces(holes, np.array(some))
        else:
            yield from (np.empty((0, 2)) for _ in some)


def path_ends(rank: int, numbers: Sequence[int]) -> Iterator[Floats]:
    """The first and the last point of each path, which are the same in every tiling."""
    for number in numbers:
        x, y = rank + 1 - number, 1 / 2 - number
        yield np.array([[-x, y], [x, y]])


def points_in(piece: Floats, window: Window) -> Floats:
    """The points of a path that lie in the window or on its border."""
    if not len(piece):
        return piece
    x, y = piece.T
    inside = (window.left <= x) & (x <= window.right) & (window.bottom < y) & (y < window.top)
    return piece if inside.all() else piece[inside]


def _pieces(holes: "_Holes", numbers: Ints) -> list[Floats]:
    """Some neighbouring paths, all at once. The arrays are [path], [level] or [path, level]."""
    first_levels = holes.rank + 1 - numbers
    top_level = max(min(int(first_levels.max()), holes.levels[-1]), holes.levels[0])
    levels = np.arange(top_level, holes.levels.start - 1, -1)
    skipped = first_levels[:, None] - levels
    has_started = skipped >= 0
    exits = holes.find(levels, np.maximum(skipped, 0))
    is_south = holes.is_south(levels, exits)
    exit_x = exits - levels

    # A piece starts where its path does, or else at its exit from the top level.
    starts_here = first_levels <= top_level
    start_sites = np.where(starts_here, 0, exits[:, 0])
    start_x, start_y = site_square(holes.rank, np.minimum(first_levels, top_level), start_sites)

    # The exits only move north-east, so once one is past the window, all the rest are.
    is_past = has_started & (exits == holes.site_count)
    where_it_passes = holes.site_count - levels[is_past.argmax(axis=1)]
    end_x = np.where(is_past[:, -1], where_it_passes, exit_x[:, -1] + 1 + is_south[:, -1])
    comes_near = has_started[:, -1] & (start_sites < holes.site_count)
    lengths = np.where(comes_near, end_x + 1 - start_x, 0)

    is_crossed = has_started & ~is_past
    bounds = np.concatenate([[0], lengths.cumsum()])  # of the pieces, laid end to end
    after_holes = (exit_x + (bounds[:-1] + 1 - start_x)[:, None])[is_crossed]
    risen = _risen(bounds[-1], after_holes, is_south[is_crossed])

    points = np.empty((bounds[-1], 2))
    points[:, 0] = _ranges(start_x, lengths)
    points[:, 1] = (start_y + 0.5 - risen[bounds[:-1]]).repeat(lengths) + risen[:-1]
    # Copies, so that whoever keeps one path does not keep them all.
    return [points[start:stop].copy() for start, stop in pairwise(bounds.tolist())]


def _risen(count: int, after_holes: Ints, is_south: Bytes) -> Ints:
    """How far a walk has risen at each of `count` points and one more."""
    rises = np.ones(count + 1, np.int64)  # across a W domino
    across_holes = is_south.view(np.int8) - 1  # 0 for an S, and -1 for an E
    rises[after_holes] = across_holes
    rises[after_holes + is_south] = across_holes  # the second half of an S
    return rises.cumsum(out=rises)


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    """Runs of consecutive numbers, one after the other."""
    numbers: Ints = (starts - (lengths.cumsum() - lengths)).repeat(lengths)
    numbers += np.arange(len(numbers))
    return numbers


class _Holes:
    """One color's holes on the levels near a window, with a running count of them word by word."""

    def __init__(self, planes: Words, extent: Extent, window: Window) -> None:
        self.rank = extent.rank
        near = Extent.of(self.rank, window.trimmed(self.rank))
        self.levels = near.levels
        self.site_count = len(near.sites)
        *_, self._row_length = near.plane_shape(1)
        low, high = extent.on_levels(planes, near.levels)[..., : self._row_length]
        self._words = (low ^ high).ravel()
        self._south = low.ravel().view(np.uint8)  # of the holes, the low plane has the S dominoes
        self._before_word = np.zeros(len(self._words) + 1, np.int64)
        np.cumsum(np.bitwise_count(self._words), dtype=np.int64, out=self._before_word[1:])

    def outermost_paths(self, window: Window) -> tuple[int, int]:
        """The numbers of the highest and the lowest path that may cross the window's words."""
        _, sites = window.grown(1).sites(self.rank)
        before_row = self._before_word[:: self._row_length]
        before_window = self._before_word[sites.start // WORD_BITS : -1 : self._row_length]
        starting_here = self.rank + 1 - np.arange(self.levels.start, self.levels.stop)
        highest = starting_here - np.diff(before_row)
        lowest = starting_here - (before_window - before_row[:-1])
        return highest.min(), lowest.max()

    def find(self, levels: Ints, skipped: Ints) -> Ints:
        """[path, level]: the site of the hole that follows `skipped` others, or `site_count`.

        On each level, only the words from the first wanted hole to the last are unpacked.
        """
        row_start = (levels - self.levels.start) * self._row_length
        row_end = row_start + self._row_length - 1
        wanted = self._before_word[row_start] + skipped  # counted over all levels
        extremes = wanted.min(axis=0), wanted.max(axis=0)
        first, last = np.minimum(self._before_word.searchsorted(extremes, "right") - 1, row_end)

        word_counts = last + 1 - first
        words = self._words.take(_ranges(first, word_counts))
        places = np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little").view(bool))
        if not len(places):
            return np.full(wanted.shape, self.site_count)
        # Each level's words and holes come after those that were taken from the levels before it.
        hole_counts = self._before_word[last + 1] - self._before_word[first]
        holes_left_out = self._before_word[last + 1] - hole_counts.cumsum()
        words_left_out = last + 1 - word_counts.cumsum()
        sites: Ints = places.take(wanted - holes_left_out, mode="clip")
        sites += WORD_BITS * (words_left_out - row_start)
        sites[wanted >= self._before_word[row_end + 1]] = self.site_count
        return np.minimum(sites, self.site_count)

    def is_south(self, levels: Ints, sites: Ints) -> Bytes:
        """[path, level]: 1 where a hole is an S domino, and 0 where it is an E."""
        row_start = (levels - self.levels.start) * self._row_length * WORD_BITS
        places = sites + row_start
        octets = self._south.take(places >> 3, mode="clip")  # 8 sites to a byte
        bits: Bytes = (octets >> (places.astype(np.uint8) & 7)) & 1
        return bits
