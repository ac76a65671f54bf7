"""What a view is given, and what it returns."""

from collections.abc import Sequence
from typing import NamedTuple

from ktile.diamond import Window, Words
from ktile.pictures.palette import GROUND, Palette, Rgb, pigment
from ktile.pictures.scene import Painter
from ktile.tiling import KTiling


class Subject(NamedTuple):
    """What a view is to show. `tiling` has the shown colors alone, and `numbers` names them."""

    tiling: KTiling
    numbers: Sequence[int]
    window: Window
    palette: Palette
    outlines: bool
    scale: float  # pixels per square

    def inks(self) -> list[Rgb]:
        return [self.palette.ink(number - 1) for number in self.numbers]

    def ink_key(self) -> dict[str, Rgb]:
        return {f"color {n}": ink for n, ink in zip(self.numbers, self.inks(), strict=True)}

    def each(self) -> list[KTiling]:
        return [self.tiling.only([index]) for index in range(self.tiling.colors)]

    def ground(self, window: Window) -> Words:
        return window.inside(self.tiling.rank) * pigment(GROUND)


class Scale(NamedTuple):
    """Colors in equal bands, and labels by their place from 0 to 1."""

    title: str
    colors: Sequence[Rgb]
    ticks: dict[float, str]
    essential: bool = False  # shown even without a caption


class Drawing(NamedTuple):
    """A painter for each panel, and what the legend explains."""

    painters: Sequence[Painter]
    fills: dict[str, Rgb] = {}  # noqa: RUF012 (never changed)
    inks: dict[str, Rgb] = {}  # noqa: RUF012
    scale: Scale | None = None
