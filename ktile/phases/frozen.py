"""The frozen regions of one sample, found from its dominoes alone.

The white squares lie on two families of diagonal *lines*: the levels, and the lines across them. A
*streak* is a stretch of a line along which every color keeps its type of domino. A frozen region is
a stack of streaks on neighbouring lines. In a corner they all have one type. In a cusp each color
changes its type from line to line at random, but the number of colors of each type stays fixed, or
repeats if the weights do. For three colors:

    level n + 2    S S S S S S S      E E E E E E E      E E E E E E E
    level n + 1    E E E E E E E      S S S S S S S      E E E E E E E
    level n        S S S S S S S      E E E E E E E      E E E E E E E
                      color 1            color 2            color 3

Short streaks also occur in the disordered region. So a region must have a *nucleus* that chance
does not make: a large box of streaks, or a streak on the diamond's side. From there it is followed
line by line to its last domino, with no smoothing. For one color, the corners are then exactly the
polar regions of Jockusch, Propp and Shor.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count, cycle
from typing import NamedTuple, TypeAlias

import numpy as np

from ktile.diamond import Bytes, E, Ints, Mask, N, S, W, Window
from ktile.tiling import KTiling

Census: TypeAlias = tuple[int, ...]  # how many colors have an N, an S, an E and a W on a square

# Next to a frozen region, the gaps between paths are about rank^(1/3) wide. None holds a box whose
# side is this many times that.
_BOX_SIDE = 2.5
_LEAST_BOX_SIDE = 10

# Independent colors touch a side about sqrt(rank) apart, and leave a shallow pocket in between.
# In 1,600 samples of ranks 30 to 700, none had more white squares than this many times sqrt(rank).
_LARGEST_POCKET = 6.5

_REPEATS = 3  # a nucleus must show its period this many times
_LONGEST_PERIOD_AT_A_SIDE = 4
_CONFIRMING_LINES = 12  # of a period at a side; by chance, about every other line would fit it
_LINES_AT_ONCE = 64  # that are read while a region is followed
_MARGIN = 8  # times sqrt(rank): from a cusp's tip back to where it holds a box


def margin(rank: int) -> int:
    """How many squares around a window are searched for the nuclei of its regions."""
    return math.ceil(_MARGIN * math.sqrt(rank))


class _Streak(NamedTuple):
    line: int
    start: int
    stop: int
    census: Census

    @property
    def length(self) -> int:
        return self.stop - self.start


class Region(NamedTuple):
    """A streak on each line from `first_line` on. Its `census` is the sum over one period of lines.

    If the lines have no period, `repeats` is False and the sum is over all of them.
    """

    on_levels: bool  # the lines are levels, and a streak spans sites; or else the other way round
    first_line: int
    starts: Ints
    stops: Ints
    census: Census
    repeats: bool

    @property
    def is_mixed(self) -> bool:
        """Whether it has more than one type of domino."""
        return max(self.census) < sum(self.census)

    @property
    def middle(self) -> Ints:
        """The level and the site of a square well inside."""
        index = len(self.starts) // 2
        line = self.first_line + index
        return _middle(self.on_levels, line, self.starts[index], self.stops[index])

    def holds(self, levels: Ints, sites: Ints) -> Mask:
        """Whether these white squares lie in the region. The arrays broadcast."""
        lines, places = (levels, sites) if self.on_levels else (sites, levels)
        index = lines - self.first_line
        has_line = (index >= 0) & (index < len(self.starts))
        starts = self.starts.take(index, mode="clip")
        stops = np.where(has_line, self.stops.take(index, mode="clip"), starts)
        held: Mask = (starts <= places) & (places < stops)
        return held

    def meets(self, window: Window, rank: int) -> bool:
        lines = np.arange(len(self.starts)) + self.first_line
        starts, stops = _spans(window, rank, self.on_levels, lines)
        return bool(np.any(np.maximum(starts, self.starts) < np.minimum(stops, self.stops)))


def _middle(on_levels: bool, line: int, start: int, stop: int) -> Ints:
    """The level and the site in the middle of a streak."""
    place = (start + stop) // 2
    return np.array([line, place] if on_levels else [place, line])


def _spans(window: Window, rank: int, on_levels: bool, lines: Ints) -> tuple[Ints, Ints]:
    """Where each line enters and leaves the part of the diamond that is in the window."""
    # A white square has x = site - level and y = site + level - 1 - rank.
    if on_levels:
        starts = np.maximum(window.left + lines, 0)
        stops = np.minimum(window.right + lines, rank + 1)
    else:
        starts = np.maximum(lines - window.right + 1, 1)
        stops = np.minimum(lines - window.left + 1, rank + 1)
    at_height_zero = rank + 1 - lines
    return (
        np.maximum(starts, at_height_zero + window.bottom),
        np.minimum(stops, at_height_zero + window.top),
    )


class _Line(NamedTuple):
    """The places of a line from `start` on: their types [color, place], and their `_cuts`."""

    number: int
    start: int
    types: Bytes
    cuts: bytes

    def streaks_between(self, start: int, stop: int) -> Iterator[_Streak]:
        """The whole streaks that have some of these places."""
        length = self.types.shape[1]
        first = self.cuts.rfind(True, 0, max(start - self.start, 0) + 1)
        while first < min(stop - self.start, length):
            last = self.cuts.find(True, first + 1)
            census = _census(self.types[:, first].tobytes())
            yield _Streak(self.number, self.start + first, self.start + last, census)
            first = last


class _Family:
    """One family of lines, as far as they lie in a window."""

    def __init__(self, tiling: KTiling, window: Window, on_levels: bool) -> None:
        self.tiling = tiling
        self.on_levels = on_levels
        rank = tiling.rank
        levels, sites = window.sites(rank)
        self.numbers = levels if on_levels else sites
        self.sides = (1, rank) if on_levels else (0, rank)
        self.ends = (0, rank + 1) if on_levels else (1, rank + 1)  # of a whole line
        self._starts, self._stops = _spans(window, rank, on_levels, np.arange(rank + 1))
        # In a window, each line has other ends, and nothing beyond them may be read.
        self._at_once = _LINES_AT_ONCE if window.holds(Window.around(rank)) else 1
        self._last_read: dict[int, _Line] = {}

    def streaks(self, lines: range, least: int = 1) -> Iterator[list[_Streak]]:
        """Each stack of equal streaks on all these lines that is `least` or more places long."""
        start, types = self._types(lines)
        cuts = np.flatnonzero(_cuts(types).any(axis=0))
        for index in np.flatnonzero(np.diff(cuts) >= least):
            first, last = cuts[index : index + 2].tolist()
            yield [
                _Streak(line, start + first, start + last, _census(types[:, row, first].tobytes()))
                for row, line in enumerate(lines)
            ]

    def next_streak(self, streak: _Streak, line: int, census: Census | None) -> _Streak | None:
        """The streak on a neighbouring line that overlaps it most, among those with this census."""
        if line not in self.numbers:
            return None
        best = None
        most = 0
        for found in self._line(line).streaks_between(streak.start, streak.stop):
            overlap = min(found.stop, streak.stop) - max(found.start, streak.start)
            if overlap > most and census in (None, found.census):
                best = found
                most = overlap
        return best

    def _line(self, number: int) -> _Line:
        if number not in self._last_read:
            first = number - (number - self.numbers.start) % self._at_once
            lines = range(first, min(first + self._at_once, self.numbers.stop))
            start, types = self._types(lines)
            cuts = _cuts(types)
            self._last_read = {
                line: _Line(line, start, types[:, row], cuts[row].tobytes())
                for row, line in enumerate(lines)
            }
        return self._last_read[number]

    def _types(self, lines: range) -> tuple[int, Bytes]:
        """The first place that the lines all have, and from there [color, line, place]."""
        start = int(self._starts[lines.start : lines.stop].max())
        places = range(start, int(self._stops[lines.start : lines.stop].min()))
        if not places:
            return start, np.empty((self.tiling.colors, len(lines), 0), np.uint8)
        if self.on_levels:
            return start, self.tiling.sites(lines, places)
        return start, self.tiling.sites(places, lines).swapaxes(1, 2)


def _cuts(types: Bytes) -> Mask:
    """[line, place]: where some color changes its type, and both ends. It has one more place."""
    _, lines, places = types.shape
    cuts = np.ones((lines, places + 1), bool)
    cuts[:, 1:places] = (types[..., 1:] != types[..., :-1]).any(axis=0)
    return cuts


def _census(types: bytes) -> Census:
    return types.count(N), types.count(S), types.count(E), types.count(W)


def frozen_regions(tiling: KTiling, window: Window) -> list[Region]:
    """The regions that meet a window. Where two overlap, the earlier one is the better."""
    searched = window.trimmed(tiling.rank).grown(margin(tiling.rank))
    box_side = max(round(_BOX_SIDE * tiling.rank ** (1 / 3)), _LEAST_BOX_SIDE)
    regions: list[Region] = []
    irregular = []

    def is_new(lines: _Family, streak: _Streak) -> bool:
        middle = _middle(lines.on_levels, streak.line, streak.start, streak.stop)
        return not any(region.holds(*middle) for region in regions)

    for on_levels in (True, False):
        lines = _Family(tiling, searched, on_levels)
        for box in _boxes(lines, box_side):
            if is_new(lines, box[box_side // 2]):
                period = _period(box)
                if period:
                    regions.append(_periodic_region(lines, box[:period]))
                else:
                    irregular.append((lines, box))
        for stack in _side_stacks(lines):
            if is_new(lines, stack[0]) and (region := _side_region(lines, stack)):
                regions.append(region)
    for lines, box in irregular:
        if any(is_new(lines, streak) for streak in box):
            whole = _irregular_region(lines, box[box_side // 2], least_length=box_side // 2)
            # Irregular stripes may repeat for a while, and that part is no region of its own.
            regions = [one for one in regions if not (one.is_mixed and whole.holds(*one.middle))]
            regions.append(whole)
    # Where weights repeat, a cusp's outermost streaks may go on into a corner, which keeps them.
    regions.sort(key=lambda region: region.is_mixed)
    return [region for region in regions if region.meets(window.grown(1), tiling.rank)]


def _boxes(lines: _Family, side: int) -> Iterator[list[_Streak]]:
    """Stacks of `side` equal streaks, at least `side` long. They start at multiples of `side`."""
    first = math.ceil(lines.numbers.start / side) * side
    for start in range(first, lines.numbers.stop - side + 1, side):
        yield from lines.streaks(range(start, start + side), least=side)


def _period(box: Sequence[_Streak]) -> int | None:
    censuses = [streak.census for streak in box]
    periods = range(1, len(box) // _REPEATS + 1)
    return next((period for period in periods if censuses[period:] == censuses[:-period]), None)


def _side_stacks(lines: _Family) -> Iterator[list[_Streak]]:
    """Stacks of equal streaks on the diamond's sides, which may be one period of a region."""
    first, last = lines.sides
    for period in range(1, _LONGEST_PERIOD_AT_A_SIDE + 1):
        for outermost in range(first, first + period), range(last + 1 - period, last + 1):
            if outermost[0] in lines.numbers and outermost[-1] in lines.numbers:
                yield from lines.streaks(outermost)


def _side_region(lines: _Family, stack: Sequence[_Streak]) -> Region | None:
    """The region that a stack on a side starts, if it is a corner or too large to be chance."""
    streak = stack[0]
    at_a_corner = streak.start in lines.ends or streak.stop in lines.ends
    colors_agree = max(streak.census) == lines.tiling.colors
    if len(stack) == 1 and at_a_corner and colors_agree:
        return _periodic_region(lines, stack)
    pocket_width = math.sqrt(lines.tiling.rank)
    if streak.length < pocket_width:
        return None
    region = _periodic_region(lines, stack)
    lengths = np.minimum(region.stops - region.starts, streak.length)
    wide_lines = np.count_nonzero(lengths >= pocket_width / 2)
    needed_lines = _REPEATS if len(stack) == 1 else len(stack) + _CONFIRMING_LINES
    is_large = lengths.sum() > _LARGEST_POCKET * pocket_width
    return region if is_large and wide_lines >= needed_lines else None


def _periodic_region(lines: _Family, one_period: Sequence[_Streak]) -> Region:
    """Follow some streaks on rising lines both ways, for as long as their censuses repeat."""
    censuses = [streak.census for streak in one_period]
    first = one_period[0]  # a box holds only a part of this streak, so it is found again
    onwards = list(_followed(lines, first, first.line, 1, cycle(censuses)))
    backwards = list(_followed(lines, onwards[0], first.line - 1, -1, cycle(censuses[::-1])))
    return _region(lines, backwards[::-1] + onwards, censuses, repeats=True)


def _irregular_region(lines: _Family, nucleus: _Streak, least_length: int) -> Region:
    """With no census to tell the region's streaks from others, it ends where they get short."""

    def long_streaks(line: int, step: int) -> Iterator[_Streak]:
        previous = nucleus
        for streak in _followed(lines, nucleus, line, step, cycle([None])):
            if min(streak.stop, previous.stop) - max(streak.start, previous.start) < least_length:
                return
            yield streak
            previous = streak

    backwards = list(long_streaks(nucleus.line - 1, -1))
    streaks = backwards[::-1] + list(long_streaks(nucleus.line, 1))
    return _region(lines, streaks, [streak.census for streak in streaks], repeats=False)


def _followed(
    lines: _Family, streak: _Streak, first_line: int, step: int, censuses: Iterator[Census | None]
) -> Iterator[_Streak]:
    """The streaks that carry on from a streak, one line after another."""
    for line, census in zip(count(first_line, step), censuses):
        following = lines.next_streak(streak, line, census)
        if following is None:
            return
        yield following
        streak = following


def _region(
    lines: _Family, streaks: Sequence[_Streak], censuses: Sequence[Census], repeats: bool
) -> Region:
    starts = np.array([streak.start for streak in streaks])
    stops = np.array([streak.stop for streak in streaks])
    census = tuple(np.sum(censuses, axis=0).tolist())
    return Region(lines.on_levels, streaks[0].line, starts, stops, census, repeats)
