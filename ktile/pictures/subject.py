"""What a view is given, and what it returns."""

from collections.abc import Sequence
from typing import NamedTuple

from ktile.diamond import Window, Words
from ktile.pictures.palette import GROUND, Palette, Rgb, pigment
from ktile.pictures.scene import Painter
from ktile.tiling import KTiling


class Subject(NamedTuple):
    """What a view is to show."""

    tiling: KTiling  # of the shown colors alone
    numbers: Sequence[int]  # which colors those are, counted from 1
    window: Window
    palette: Palette
    outlines: bool
    scale: float  # pixels per square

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


class Scale(NamedTuple):
    """Colors in equal bands, and labels by their place from 0 to 1."""

    title: str
    colors: Sequence[Rgb]
    ticks: dict[float, str]
    essential: bool = False  # shown even without a caption


class Drawing(NamedTuple):
    """A painter for each panel, and what the legend explains: fills and inks by their labels."""

    painters: Sequence[Painter]
    fills: dict[str, Rgb] = {}  # noqa: RUF012 (never changed)
    inks: dict[str, Rgb] = {}  # noqa: RUF012
    scale: Scale | None = None
