"""Coordinates on the Aztec diamond, and the four domino types.

A square is named by its lower-left corner (x, y), with y up. The diamond of rank N holds the
squares with |2x + 1| + |2y + 1| <= 2N. A square's diagonal is y - x + N: odd ones are white and
even ones gray. Level n = 1..N is the white diagonal 2n - 1, with sites u = 0..N from the
south-west. Every domino covers one white square, so the sites' types describe a whole tiling.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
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
        far, edge = 2 * limits.RANK, f"{name}'s edge"
        edges = [whole_number(edge, value, -far, far) for value in whole_numbers(name, given)]
        if len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]:
            raise ParameterError(
                f"{name} is left, bottom, right, top, with left < right and bottom < top, "
                f"not {quoted(','.join(map(str, edges)))}"
            )
        return cls(*edges)

    @classmethod
    def around(cls, rank: int) -> "Window":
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
        return np.arange(self.left, self.right), np.arange(self.top - 1, self.bottom - 1, -1)[
            :, None
        ]

    def inside(self, rank: int) -> Mask:
        """Which squares lie in the diamond."""
        x, y = self.axes()
        return np.less_equal(abs(2 * x + 1), 2 * rank - abs(2 * y + 1))

    def white(self, rank: int) -> Mask:
        x, y = self.axes()
        white: Mask = (x % 2 == 1) ^ ((y + rank) % 2 == 1)
        return white

    def meets(self, rank: int) -> bool:
        """Whether any square lies in the diamond."""
        return max(self.left, -self.right, 0) + max(self.bottom, -self.top, 0) < rank

    def trimmed(self, rank: int) -> "Window":
        """The least window with the same squares of the diamond, which this one must meet."""
        wide, high = rank - max(self.bottom, -self.top, 0), rank - max(self.left, -self.right, 0)
        left, bottom, right, top = self
        return Window(max(left, -wide), max(bottom, -high), min(right, wide), min(top, high))

    def tiles(self, side: int) -> Iterator["Window"]:
        """Cut into squares of `side`, in reading order; those at the far edges may be smaller."""
        for top in range(self.top, self.bottom, -side):
            for left in range(self.left, self.right, side):
                yield Window(left, max(top - side, self.bottom), min(left + side, self.right), top)

    def sites(self, rank: int) -> tuple[range, range]:
        """The levels and sites of the diamond that hold all of its white squares in the window."""
        first_level = (self.bottom - self.right + rank + 3) // 2
        last_level = (self.top - self.left + rank) // 2
        first_site = (self.bottom + self.left + rank + 2) // 2
        last_site = (self.top + self.right + rank - 1) // 2
        return (
            range(max(first_level, 1), min(last_level, rank) + 1),
            range(max(first_site, 0), min(last_site, rank) + 1),
        )


def lay(values: NDArray[Any], corner: tuple[int, int], window: Window) -> NDArray[Any]:
    """Turn an array [color, level, site] by 45 degrees into the window, with zeros in between.

    `corner` is the square on which the first level's first site falls.
    """
    colors, levels, sites = values.shape
    x, y = corner
    box = Window(
        min(window.left, x - levels + 1),
        min(window.bottom, y),
        max(window.right, x + sites),
        max(window.top, y + levels + sites - 1),
    )
    laid = np.zeros((colors, box.height, box.width), values.dtype)
    plane, row, cell = laid.strides
    start = (box.top - 1 - y) * row + (x - box.left) * cell
    np.ndarray(values.shape, laid.dtype, laid, start, (plane, -row - cell, cell - row))[:] = values
    rows = slice(box.top - window.top, box.top - window.bottom)
    return laid[:, rows, window.left - box.left : window.right - box.left]


def fill_gray(white: Bytes) -> Bytes:
    """Complete each domino of a `white_grid`. The result lacks the outermost squares."""
    grid = white[:, 1:-1, 1:-1].copy()
    _, height, width = grid.shape
    for kind, (dx, dy) in PARTNER.items():
        partner = white[:, 1 + dy : 1 + dy + height, 1 - dx : 1 - dx + width]
        grid += (partner == kind).view(np.uint8) * np.uint8(kind)
    return grid


def flippable(white: Bytes) -> Mask:
    """For each inner vertex of a `white_grid`: is the block around it two parallel dominoes?"""
    top_left, top_right = white[..., :-1, :-1], white[..., :-1, 1:]
    low_left, low_right = white[..., 1:, :-1], white[..., 1:, 1:]
    blocks: Mask = (top_right == N) & (low_left == S) | (top_left == S) & (low_right == N)
    blocks |= (top_right + top_left == E) & (low_left + low_right == W)  # one of each pair is 0
    return blocks
