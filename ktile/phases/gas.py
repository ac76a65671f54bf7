"""The facets of one tiling that are not frozen, found from its height function alone.

A gas is disordered, but its height stays close to a plane. A liquid's height wanders, and its mean
is curved. Heights are in *steps* here: one step is the 4 by which the height changes across a path.

A *facet* starts from a *nucleus*, which is a box where the smoothed height is nearly a plane, with
a slope that repeating weights can give. It ends at the first step away from that plane. Here are
two sections of the height, less the plane:

                       __/                            _/
          ____________/                         __.--'
       __/                                _.--''
      /     a gas                        /    one of many interacting colors

The second is a liquid, but smooth enough to have nuclei. It leaves its plane gradually, and so it
is told from a gas, which lies on its plane right up to its edge.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ktile.diamond import Floats, Ints, Mask, Window
from ktile.phases.blur import blurred, box
from ktile.tiling import KTiling

NO_FACET, GAS, PATTERN = range(3)  # a pattern repeats exactly, as forced dominoes do

_STEP = 4

# The heights are averaged over blocks of squares, which grow like the width of a gas's edge.
_BLOCK_SIDE = 0.3  # times rank^(1/3)
_MOST_BLOCKS = 1024  # along a window's side, which bounds the memory
_SQUARES_AT_ONCE = 2**20  # whose heights are read

# In blocks.
_BLUR = np.array([1, 3, 6, 7, 6, 3, 1])  # three passes of a box of 3, which is nearly Gaussian
_NUCLEUS_SIDE = 20
_NUCLEUS_SPACING = 5
_CALM_REACH = 4

# Distances from a plane, in steps. The first two are root mean squares, and the third a median.
_NUCLEUS_DISTANCE = 0.07  # two-periodic gases have 0.03 to 0.05, and uniform tilings at least 0.1
_CALM_DISTANCE = 0.2
_FACET_DISTANCE = 0.08  # those gases have 0.04 to 0.06, and interacting colors at least 0.13
_ROUNDING = 1e-6

_LONGEST_PERIOD = 12  # of the weights, in cells
_SHARE_TOLERANCE = 0.012  # a few times the error with which a nucleus measures a share of particles


class _Nucleus(NamedTuple):
    error: float  # its mean square distance from the best plane
    box: tuple[slice, slice]
    rises: Floats  # of its plane, from one row of blocks to the next, and from one column


class Facets(NamedTuple):
    """NO_FACET, GAS or PATTERN for each block of squares in a window. Row 0 is on top."""

    window: Window
    side: int  # of a block, in squares
    blocks: Ints

    def on_squares(self, window: Window) -> Ints:
        rows, columns = self._rows_and_columns(window)
        return self.blocks[rows][:, columns]

    def kinds_in(self, window: Window) -> list[int]:
        """Which of GAS and PATTERN a window shows."""
        if not self.blocks.any():
            return []
        rows, columns = map(np.unique, self._rows_and_columns(window))
        shown = self.blocks[rows][:, columns]
        return [kind for kind in (GAS, PATTERN) if kind in shown]

    def _rows_and_columns(self, window: Window) -> tuple[Ints, Ints]:
        """The outermost blocks are in no facet, so they stand for all that lies beyond them."""
        x, y = window.axes()
        rows = (self.window.top - 1 - y[:, 0]) // self.side
        columns = (x - self.window.left) // self.side
        height, width = self.blocks.shape
        return rows.clip(0, height - 1), columns.clip(0, width - 1)


def facets_in(tiling: KTiling, searched: Window) -> Facets:
    """Where all colors have a facet of the same kind. No square outside the window is read."""
    searched = searched.trimmed(tiling.rank)
    side = _block_side(tiling.rank, searched)
    window = _whole_blocks(searched, side)

    def of_color(color: int) -> Ints:
        return _facets(_block_heights(tiling.only([color]), window, side), side)

    blocks = of_color(0)
    for color in range(1, tiling.colors):
        if blocks.any():
            blocks[of_color(color) != blocks] = NO_FACET
    return Facets(window, side, blocks)


def _block_side(rank: int, window: Window) -> int:
    """It is even, because every height function has a pattern of period 2."""
    for_the_rank = round(_BLOCK_SIDE * rank ** (1 / 3) / 2)
    for_the_memory = math.ceil(max(window.width, window.height) / _MOST_BLOCKS / 2)
    return 2 * max(for_the_rank, for_the_memory)


def _whole_blocks(window: Window, side: int) -> Window:
    """The part of a window between multiples of `side`, so that a crop keeps the same blocks."""
    left, bottom = (math.ceil(edge / side) * side for edge in (window.left, window.bottom))
    right, top = (edge // side * side for edge in (window.right, window.top))
    return Window(left, bottom, right, top)


def _block_heights(tiling: KTiling, window: Window, side: int) -> Floats:
    """One color's mean height in each block, in steps. NaN if the block leaves the diamond."""
    means = np.full((window.height // side, window.width // side), np.nan)
    if not means.size:
        return means
    for strip in window.strips(side * math.ceil(_SQUARES_AT_ONCE / window.width / side)):
        if not strip.meets(tiling.rank):
            continue
        part = _whole_blocks(strip.trimmed(tiling.rank), side)
        if part.width > 0 and part.height > 0:
            row = (window.top - part.top) // side
            column = (part.left - window.left) // side
            sums = _block_sums(tiling.heights(part)[0, 1:, :-1], side)
            means[row : row + len(sums), column : column + sums.shape[1]] = sums / (_STEP * side**2)
    # A block is in the diamond if its corner that is furthest from the center is.
    x = np.arange(window.left, window.right, side)
    y = np.arange(window.top - side, window.bottom - 1, -side)[:, None]
    means[np.maximum(-x, x + side) > tiling.rank + 1 - np.maximum(-y, y + side)] = np.nan
    return means


def _block_sums(heights: Ints, side: int) -> Ints:
    row_sums = heights.reshape(-1, side, heights.shape[1]).sum(axis=1, dtype=np.int32)
    sums: Ints = row_sums[:, ::side].astype(np.int64)
    for column in range(1, side):
        sums += row_sums[:, column::side]
    return sums


def _facets(heights: Floats, side: int) -> Ints:
    """NO_FACET, GAS or PATTERN for each block."""
    kinds = np.full(heights.shape, NO_FACET, np.int8)
    if min(heights.shape) < _NUCLEUS_SIDE:
        return kinds
    heights = blurred(heights, _BLUR, beyond=np.nan)
    rows = np.arange(heights.shape[0])[:, None]
    columns = np.arange(heights.shape[1])
    is_tried = np.zeros(heights.shape, bool)
    for nucleus in sorted(_nuclei(heights, side), key=lambda nucleus: nucleus.error):
        if is_tried[nucleus.box].any():
            continue
        per_row, per_column = nucleus.rises
        above_plane = heights - per_row * rows - per_column * columns
        above_plane -= above_plane[nucleus.box].mean()
        facet = _near_the_plane(above_plane, nucleus)
        is_tried |= facet
        if facet.any() and np.median(abs(above_plane[facet])) < _FACET_DISTANCE:
            pattern = _pattern(above_plane, facet)
            if pattern is None:
                kinds[facet] = GAS
            else:
                kinds[pattern] = PATTERN
    return kinds


def _nuclei(heights: Floats, side: int) -> Iterator[_Nucleus]:
    offsets = np.arange(_NUCLEUS_SIDE) - (_NUCLEUS_SIDE - 1) / 2
    mean = np.full(_NUCLEUS_SIDE, 1 / _NUCLEUS_SIDE)
    slope = offsets / (offsets @ offsets)
    # Fit a plane to each box by least squares. The rest of the box's variance is the error.
    rises = np.stack([_box_sums(heights, slope, mean), _box_sums(heights, mean, slope)], axis=-1)
    variances = _box_sums(heights**2, mean, mean) - _box_sums(heights, mean, mean) ** 2
    errors = variances - (rises**2).sum(axis=-1) * offsets.var()
    # The steepest planes are those of the frozen regions.
    is_frozen = abs(rises).sum(axis=-1) / side > 1 / 2 - _SHARE_TOLERANCE
    for row, column in np.argwhere((errors < _NUCLEUS_DISTANCE**2) & ~is_frozen).tolist():
        exact = _exact_slope(rises[row, column] / side)
        if exact is not None:
            top, left = row * _NUCLEUS_SPACING, column * _NUCLEUS_SPACING
            blocks = np.s_[top : top + _NUCLEUS_SIDE, left : left + _NUCLEUS_SIDE]
            yield _Nucleus(errors[row, column], blocks, exact * side)


def _box_sums(values: Floats, by_row: Floats, by_column: Floats) -> Floats:
    """The sum in each box that may be a nucleus, with a weight for each row and each column."""
    for weights in (by_row, by_column):
        stretches = sliding_window_view(values, _NUCLEUS_SIDE, axis=0)[::_NUCLEUS_SPACING]
        values = np.einsum("ijk,k->ij", stretches, weights).T
    return values


def _exact_slope(measured: Floats) -> Floats | None:
    """The slope nearby that a gas can have, if there is one, in steps per square down and right.

    Along each of the two diagonals, a slope says what share of the squares are particles. In a gas
    both shares are whole numbers of particles over the period.
    """
    down, right = measured
    first = _simplest_fraction(1 / 2 + right + down)
    second = _simplest_fraction(1 / 2 + right - down)
    if first is None or second is None:
        return None
    return np.array([(first - second) / 2, (first + second - 1) / 2], float)


def _simplest_fraction(value: float) -> Fraction | None:
    for period in range(1, _LONGEST_PERIOD + 1):
        fraction = Fraction(round(value * period), period)
        if abs(fraction - value) < _SHARE_TOLERANCE:
            return fraction
    return None


def _near_the_plane(above_plane: Floats, nucleus: _Nucleus) -> Mask:
    """The blocks around a nucleus that are less than half a step from its plane.

    At a cusp of a gas, the liquid lies above the plane on one side and below it on the other. So
    a winding strip of liquid is near the plane too. It is not calm, and that keeps it out.
    """
    is_calm = blurred(above_plane**2, box(_CALM_REACH), beyond=np.nan) < _CALM_DISTANCE**2
    in_nucleus = np.zeros(above_plane.shape, bool)
    in_nucleus[nucleus.box] = True
    calm_part = _joined(in_nucleus, is_calm)
    is_within_reach = _widened(calm_part, _CALM_REACH + 1)
    return _joined(calm_part, is_within_reach & (abs(above_plane) < 1 / 2))


def _pattern(above_plane: Floats, facet: Mask) -> Mask | None:
    """The part of a facet that is just the same one period away, if that is most of it."""
    for period in range(1, _LONGEST_PERIOD + 1):
        repeats = np.zeros(facet.shape, bool)
        for shift in (period, -period):
            shifted = np.roll(above_plane, (shift, shift), axis=(0, 1))
            repeats |= facet & (abs(shifted - above_plane) < _ROUNDING)
        if repeats.sum() > facet.sum() / 2:
            return facet & _widened(repeats, len(_BLUR) // 2)  # the blur hid its rim
    return None


def _joined(start: Mask, allowed: Mask) -> Mask:
    """The allowed entries that are joined to the start through their sides."""
    reached = start & allowed
    while True:
        further = _along_rows(_along_rows(reached, allowed).T, allowed.T).T
        if np.array_equal(further, reached):
            return reached
        reached = further


def _along_rows(reached: Mask, allowed: Mask) -> Mask:
    """Each whole stretch of allowed entries that holds a reached one."""
    starts_a_stretch = ~allowed
    starts_a_stretch[:, 0] = True
    stretches = np.cumsum(starts_a_stretch).reshape(allowed.shape)
    is_reached = np.zeros(stretches[-1, -1] + 1, bool)
    is_reached[stretches[reached]] = True
    spread: Mask = is_reached[stretches] & allowed
    return spread


def _widened(mask: Mask, reach: int) -> Mask:
    """It stays as far from the map's border as it reaches."""
    return blurred(mask, box(reach), beyond=np.nan) > 0
