"""What a view is given, and what it returns."""

from collections.abc import Sequence
from typing import NamedTuple

from ktile.diamond import Window, Words
from ktile.pictures.drawing import Drawing as Drawing
from ktile.pictures.drawing import Scale as Scale
from ktile.pictures.palette import GROUND, Palette, Rgb, pigment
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

    def ink_key(self) -> dict[str, Rgb]:
        return {f"color {n}": ink for n, ink in zip(self.numbers, self.inks(), strict=True)}

    def each_color(self) -> list["Subject"]:
        return [
            self._replace(tiling=self.tiling.only([index]), numbers=[number])
            for index, number in enumerate(self.numbers)
        ]

    def ground(self, window: Window) -> Words:
        """The fill of the bare diamond."""
        return window.inside(self.tiling.rank) * pigment(GROUND)
