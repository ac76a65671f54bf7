"""Coordinates on the Aztec diamond, and the four domino types.

A square is named by its lower-left corner (x, y), with y up. The diamond of rank N holds the
squares with |2x + 1| + |2y + 1| <= 2N. A square's diagonal is y - x + N: odd ones are white and
even ones gray. Level n = 1..N is the white diagonal 2n - 1, with sites u = 0..N from the
south-west. Every domino covers one white square, so the sites' types describe a whole tiling.
Here is rank 2, with each white square's level and site:

    y =  1       ..  2,2
    y =  0   ..  2,1 ..  1,2
    y = -1   2,0 ..  1,1 ..
    y = -2       1,0 ..
         x = -2  -1  0   1
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ktile import limits
from ktile.errors import ParameterError, quoted
from ktile.numerals import whole_number, whole_numbers

Bytes: TypeAlias = NDArray[np.uint8]
Words: TypeAlias = NDArray[np.uint64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
_Index = TypeVar("_Index", int, Ints)

N, S, E, W = 1, 2, 3, 4
LETTERS = ".NSEW"
PARTNER = {N: (-1, 0), S: (1, 0), E: (0, -1), W: (0, 1)}  # from the white square to the gray one

_SQUARES_IN_CACHE = 2**17  # so many bytes, in three arrays, fit a core's own cache


def site_square(rank: int, level: _Index, site: _Index) -> tuple[_Index, _Index]:
    """The white square (x, y) at a site of a level."""
    return site - level, site + level - 1 - rank


class Window(NamedTuple):
    """The squares with left <= x < right and bottom <= y < top. Its arrays have row 0 on top."""

    left: int
    bottom: int
    right: int
    top: int

    @classmethod
    def of(cls, given: object, name: str = "a crop") -> "Window":
        """Check a box as a user gives it, as text or as a sequence."""
        farthest = 2 * limits.RANK
        edges = whole_numbers(name, given)
        for edge in edges:
            whole_number(f"{name}'s edge", edge, -farthest, farthest)
        if len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]:
            raise ParameterError(
                f"{name} is left, bottom, right, top, with left < right and bottom < top, "
                f"not {quoted(','.join(map(str, edges)))}"
            )
        return cls(*edges)

    @classmethod
    def around(cls, rank: int) -> "Window":
        """The least window that holds the whole diamond."""
        return cls(-rank, -rank, rank, rank)

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.top - self.bottom

    def grown(self, by: int) -> "Window":
        return Window(self.left - by, self.bottom - by, self.right + by, self.top + by)

    def axes(self) -> tuple[Ints, Ints]:
        """The squares' x as a row and their y as a column."""
        x = np.arange(self.left, self.right)
        y = np.arange(self.top - 1, self.bottom - 1, -1)
        return x, y[:, None]

    def inside(self, rank: int) -> Mask:
        """Which squares lie in the diamond."""
        x, y = self.axes()
        return np.less_equal(abs(2 * x + 1), 2 * rank - abs(2 * y + 1))

    def white(self, rank: int) -> Mask:
        """Which squares lie on odd diagonals."""
        x, y = self.axes()
        white: Mask = (x % 2 == 1) ^ ((y + rank) % 2 == 1)
        return white

    def meets(self, rank: int) -> bool:
        """Whether any square lies in the diamond."""
        return sum(self._distances_from_axes()) < rank

    def holds(self, other: "Window") -> bool:
        across = self.left <= other.left and other.right <= self.right
        return across and self.bottom <= other.bottom and other.top <= self.top

    def trimmed(self, rank: int) -> "Window":
        """The least window with the same squares of the diamond, which this one must meet."""
        columns_away, rows_away = self._distances_from_axes()
        half_width = rank - rows_away  # of the diamond, in the row that is nearest to its center
        half_height = rank - columns_away
        return Window(
            max(self.left, -half_width),
            max(self.bottom, -half_height),
            min(self.right, half_width),
            min(self.top, half_height),
        )

    def _distances_from_axes(self) -> tuple[int, int]:
        """How many columns, and how many rows, lie between the window and the center."""
        return max(self.left, -self.right, 0), max(self.bottom, -self.top, 0)

    def tiles(self, side: int) -> Iterator["Window"]:
        """Cut into squares of `side`, in reading order; those at the far edges may be smaller."""
        for top in range(self.top, self.bottom, -side):
            for left in range(self.left, self.right, side):
                yield Window(left, max(top - side, self.bottom), min(left + side, self.right), top)

    def strips(self, rows: int) -> list["Window"]:
        """Cut into parts of so many rows, from the top down."""
        tops = range(self.top, self.bottom, -rows)
        return [self._replace(bottom=max(top - rows, self.bottom), top=top) for top in tops]

    def sites(self, rank: int) -> tuple[range, range]:
        """The levels and sites of the diamond that hold all of its white squares in the window."""
        # A white square has the level (y - x + rank + 1) / 2 and the site (y + x + rank + 1) / 2.
        # Both are extreme at the window's corners.
        last_x, last_y = self.right - 1, self.top - 1
        first_level = math.ceil((self.bottom - last_x + rank + 1) / 2)
        last_level = (last_y - self.left + rank + 1) // 2
        first_site = math.ceil((self.bottom + self.left + rank + 1) / 2)
        last_site = (last_y + last_x + rank + 1) // 2
        if first_level > rank or last_level < 1 or first_site > rank or last_site < 0:
            return range(1, 1), range(0)
        return (
            range(max(first_level, 1), min(last_level, rank) + 1),
            range(max(first_site, 0), min(last_site, rank) + 1),
        )


def lay(values: NDArray[Any], corner: tuple[int, int], window: Window) -> NDArray[Any]:
    """Turn an array [color, level, site] by 45 degrees into the window, with zeros in between.

    `corner` is the square on which the first level's first site falls. From there the next site is
    one square up and to the right, and the next level one square up and to the left:

                              .  .  f  .
        level 2:  d e f       .  e  .  c
        level 1:  a b c       d  .  b  .
                              .  a  .  .

    In memory each of those two moves is a fixed number of bytes, a *stride*. So NumPy can view the
    grid's cells a to f as an array [level, site], and one assignment fills them all.
    """
    colors, levels, sites = values.shape
    x, y = corner
    # The view checks no bounds, so the grid must hold every site, also those outside the window.
    box = Window(
        min(window.left, x - levels + 1),
        min(window.bottom, y),
        max(window.right, x + sites),
        max(window.top, y + levels + sites - 1),
    )
    grid = np.zeros((colors, box.height, box.width), values.dtype)
    next_color, down, right = grid.strides
    next_level = -down - right
    next_site = -down + right
    from_corner = grid[:, box.top - 1 - y :, x - box.left :]
    as_strided(from_corner, values.shape, (next_color, next_level, next_site))[:] = values

    rows = slice(box.top - window.top, box.top - window.bottom)
    columns = slice(window.left - box.left, window.right - box.left)
    return grid[:, rows, columns]


def fill_gray(white: Bytes) -> Bytes:
    """Complete each domino of a `white_grid`. The result lacks the outermost squares."""
    # Seen as one long row, the array has each neighbour at a fixed distance, and NumPy's loops are
    # long even for a small window.
    row_length = white.shape[-1]
    flat = white.reshape(-1)
    grid = flat.copy()
    for start in range(0, len(flat), _SQUARES_IN_CACHE):
        for kind, (dx, dy) in PARTNER.items():
            distance = dx - dy * row_length  # from the white square to the gray; rows count down
            first = max(start, -distance)
            stop = min(start + _SQUARES_IN_CACHE, len(flat), len(flat) - distance)
            partners = (flat[first:stop] == kind).view(np.uint8)
            partners *= kind
            grid[first + distance : stop + distance] += partners
    return grid.reshape(white.shape)[:, 1:-1, 1:-1]


def check_grid(types: NDArray[np.generic], color: int) -> None:
    """Name the first square at which one color's grid fails to be a tiling, if there is one."""
    rank = len(types) // 2
    window = Window.around(rank)
    inside = window.inside(rank)
    white = window.white(rank)
    padded = np.pad(types, 1)

    def neighbours(dx: int, dy: int) -> NDArray[np.generic]:
        return padded[1 - dy :, 1 + dx :][: 2 * rank, : 2 * rank]

    has_partner = np.zeros(types.shape, bool)
    for kind, (dx, dy) in PARTNER.items():
        partner_agrees = np.where(white, neighbours(dx, dy) == kind, neighbours(-dx, -dy) == kind)
        has_partner |= (types == kind) & partner_agrees
    bad = np.where(inside, ~has_partner, types != 0)
    if not bad.any():
        return

    row, column = divmod(int(bad.argmax()), 2 * rank)
    value = types[row, column]
    if not inside[row, column]:
        cause = f"lies outside the diamond and holds {value}"
    elif value in PARTNER:
        cause = f"holds half of a domino of type {LETTERS[int(value)]}"
    elif value == 0:
        cause = "is not covered"
    else:
        cause = f"holds {value}, which is no domino type"
    raise ParameterError(
        f"not a tiling: in color {color}, square ({column - rank}, {rank - 1 - row}) {cause}"
    )
