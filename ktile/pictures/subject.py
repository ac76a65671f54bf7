"""What a view is given."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ktile.diamond import Window, Words
from ktile.pictures.drawing import KeyEntry, Symbol
from ktile.pictures.palette import GRAY_SQUARE, GROUND, WHITE, Palette, Rgb, pigment
from ktile.tiling import KTiling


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
