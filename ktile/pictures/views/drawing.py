"""What a view is given, a `Subject`, and what it returns, a `Drawing`.

A drawing has painted squares, elements over them, and what the legend explains.
"""

from collections.abc import Sequence
from itertools import count
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ktile.diamond import PARTNER, Bytes, Floats, Mask, Window, Words
from ktile.pictures.palette import GRAY_SQUARE, GROUND, WHITE, Palette, Rgb, pigment
from ktile.pictures.scene import Element, Painter
from ktile.tiling import KTiling

_RAISED_DIGITS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])

Symbol: TypeAlias = Literal["square", "outline", "line", "disc", "ring", "cross", "arrow"]


class KeyEntry(NamedTuple):
    """An entry of the legend. A square is filled and an outline is not."""

    label: str
    symbol: Symbol
    ink: Rgb


class Subject(NamedTuple):
    """What a view is to show."""

    tiling: KTiling  # of the shown colors alone
    numbers: Sequence[int]  # which colors those are, counted from 1
    window: Window
    palette: Palette
    outlines: bool
    scale: float  # pixels per square
    em: float = 40  # the font size, in pixels
    seams: bool = False  # the dominoes' edges are drawn where their outlines would not fit
    paths: int | None = None  # how many are wanted, from the top

    def inks(self) -> list[Rgb]:
        return [self.palette.ink(number - 1) for number in self.numbers]

    def ink_key(self, symbol: Symbol) -> list[KeyEntry]:
        numbered = zip(self.numbers, self.inks(), strict=True)
        return [KeyEntry(f"color {number}", symbol, ink) for number, ink in numbered]

    def each_color(self) -> list["Subject"]:
        return [
            self._replace(tiling=self.tiling.only([index]), numbers=[number])
            for index, number in enumerate(self.numbers)
        ]

    def ground(self, window: Window) -> Words:
        """The fill of the bare diamond."""
        return window.inside(self.tiling.rank) * pigment(GROUND)

    def checkerboard(self, window: Window) -> Words:
        """The fill of the diamond's white and gray squares."""
        rank = self.tiling.rank
        everywhere = np.where(window.white(rank), pigment(WHITE), pigment(GRAY_SQUARE))
        return everywhere * window.inside(rank)

    def lane(self, index: int) -> float:
        """From 1/2 down to -1/2: the middle of a color's lane, if they run side by side."""
        return 0.5 - (index + 0.5) / len(self.numbers)


class Scale(NamedTuple):
    """Colors in equal bands, and labels by their place from 0 to 1."""

    title: str
    colors: Sequence[Rgb]
    ticks: dict[float, str]
    essential: bool = False  # shown unless the legend is switched off


class Drawing(NamedTuple):
    """A painter for each panel, and if wanted a list of elements for each, from the lowest up.

    The legend shows the `fills` as squares and the `inks` as lines, by their labels, and then
    the `key`. Without a crop, the page leaves `room` around the diamond, and more where a label
    needs it. A crop cuts the elements off, and drops the labels whose places are outside it.
    """

    painters: Sequence[Painter]
    fills: dict[str, Rgb] = {}  # noqa: RUF012 (never changed)
    inks: dict[str, Rgb] = {}  # noqa: RUF012
    scale: Scale | None = None
    elements: Sequence[Sequence[Element]] = ()
    key: Sequence[KeyEntry] = ()
    essential: bool = False  # the legend is shown unless it is switched off
    room: float = 0  # squares
    title: str = ""  # above the panels
    unit: int = 1  # squares in one unit of the axes


# What several views use to place and label their elements


def raised(exponent: int) -> str:
    return str(exponent).translate(_RAISED_DIGITS)


def round_step(least: float) -> int:
    """The first of 1, 2, 5, 10, 20, 50 and so on that is no less than `least`."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return int(next(step for step in steps if step >= least))


def corners_of(squares: Mask, window: Window) -> Floats:
    """[square, axis]: the lower-left corners of some of a window's squares, in reading order."""
    rows, columns = np.nonzero(squares)
    return np.column_stack([window.left + columns, window.top - 1 - rows]).astype(float)


def domino_centers(white: Bytes, window: Window, kind: int) -> Floats:
    """[domino, axis], for the dominoes of one type in one color's `white_grid`."""
    centers: Floats = corners_of(white == kind, window) + 0.5 + np.divide(PARTNER[kind], 2)
    return centers


def rectangles(centers: Floats, width: float, height: float) -> Floats:
    """[rectangle, corner, axis]"""
    corners: Floats = centers[:, None] + (_UNIT_SQUARE - 0.5) * (width, height)
    return corners
