"""Colors: palettes, inks and ramps, and the linear light in which they are mixed."""

import colorsys
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from PIL import ImageColor

from ktile.diamond import Bytes, Floats, Words
from ktile.errors import ParameterError, quoted

Rgb: TypeAlias = tuple[int, int, int]

FULL = 65535
BLACK, WHITE, GROUND = (0, 0, 0), (255, 255, 255), (239, 239, 239)


def _rgbs(names: str | Iterable[str]) -> tuple[Rgb, ...]:
    found = map(ImageColor.getrgb, names.split() if isinstance(names, str) else names)
    return tuple((color[0], color[1], color[2]) for color in found)


def hex_code(color: Sequence[int]) -> str:
    return "#" + bytes(color).hex()


class Palette(NamedTuple):
    """`types` fill N, S, E and W; `inks` draw the tilings; the ramps show numbers."""

    name: str
    types: tuple[Rgb, ...]
    inks: tuple[Rgb, ...] = _rgbs("#1550c8 #d0261e #14883c #e08a00 #7b3fb0 #00969e #7a4a22 #d8489c")
    rising: tuple[Rgb, ...] = _rgbs("#fdf6d8 #a9dbb0 #3ca5b4 #24569f #101c52")
    signed: tuple[Rgb, ...] = _rgbs("#16357f #6fa6d4 #f7f7f5 #ee9270 #97141c")

    @classmethod
    def of(cls, given: "str | Sequence[str] | Palette") -> "Palette":
        """A palette's name, or CSS colors for N, S, E and W and then, if wanted, for the inks."""
        if isinstance(given, Palette):
            return given
        if isinstance(given, str) and given.lower() in PALETTES:
            return PALETTES[given.lower()]
        names = (
            re.findall(r"[^\s,;()\[\]]+(?:\([^)]*\))?", given) if isinstance(given, str) else given
        )
        try:
            colors = _rgbs(list(names))
            name = ",".join(map(hex_code, colors))
        except (ValueError, TypeError, AttributeError):
            colors = ()
        if len(colors) < 4:
            raise ParameterError(
                f"palette must be one of {', '.join(PALETTES)}, or four colors for N, S, E and W "
                f"such as red,teal,#f0e442,navy, not {quoted(given)}"
            )
        palette = cls(name, colors[:4])
        return palette._replace(inks=colors[4:] + palette.inks[len(colors[4:]) :])

    def paled(self) -> Sequence[Rgb]:
        """The types under outlines. Grays have only their lightness to differ by, so keep more."""
        return [ramp([color, WHITE], 5)[2 if self.name == "gray" else 3] for color in self.types]

    def ink(self, color: int) -> Rgb:
        """The ink of a tiling, counted from 0."""
        if color < len(self.inks):
            return self.inks[color]
        if self.name == "gray":
            return self.inks[color % len(self.inks)]
        red, green, blue = colorsys.hsv_to_rgb(color * 0.618034 % 1, 0.8, 120 + 40 * (color % 3))
        return round(red), round(green), round(blue)


PALETTES = {
    palette.name: palette
    for palette in (
        # The four differ in lightness too, which color blindness leaves intact.
        Palette("default", _rgbs("#d03a24 #16a08c #fbdc4a #1b3588")),
        Palette("classic", _rgbs("#ff0000 #00c000 #ffff00 #0000ff")),
        Palette(
            "gray",
            _rgbs("#858585 #202020 #e6e6e6 #525252"),
            _rgbs("#000000 #6a6a6a #383838 #989898"),
            _rgbs("#f2f2f2 #111111"),
            _rgbs("#111111 #f2f2f2"),
        ),
    )
}


def ramp(stops: Sequence[Rgb], count: int) -> list[Rgb]:
    """`count` evenly spaced colors through the stops."""
    at = np.linspace(0, len(stops) - 1, count) if count > 1 else [(len(stops) - 1) / 2]
    channels = (np.interp(at, range(len(stops)), channel) for channel in zip(*stops, strict=True))
    return [(round(r), round(g), round(b)) for r, g, b in zip(*channels, strict=True)]


def pigment(colors: ArrayLike, share: float = 1) -> Words:
    """Opaque sRGB colors as words of four 16-bit channels, which add up to mix in linear light.

    Three channels say how much red, green and blue light is taken from white, and the fourth how
    much is covered. So 0 is bare paper, whether that ends up white or transparent.
    """
    value = np.asarray(colors) / 255
    light = np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)
    taken = np.concatenate([1 - light, np.ones_like(light[..., :1])], axis=-1)
    packed: Words = (taken * FULL * share).astype(np.uint16).view(np.uint64)[..., 0]
    return packed


def channels(pigments: Words, count: int, box: int = 1) -> Floats:
    """The first `count` channels, from 0 to FULL, along a new first axis.

    With a `box`, each entry is the mean of so many rows and columns.
    """
    values = pigments[..., None].view(np.uint16)
    if box == 1:
        return np.moveaxis(values, -1, 0)[:count].astype(np.float32, "C")
    rows = values.reshape(-1, box, *values.shape[1:]).sum(1, np.float32)
    sums = sum(np.moveaxis(rows[:, start::box], -1, 0)[:count].copy() for start in range(box))
    return np.asarray(sums / box**2, np.float32)


def to_srgb(taken: Floats) -> Bytes:
    """Three channels as RGB on white, or four as RGBA, along the last axis."""
    taken = np.clip(taken, 0, FULL)
    pixels = np.empty((*taken.shape[1:], len(taken)), np.uint8)
    if len(taken) == 4:
        pixels[..., 3] = taken[3] * (255 / FULL) + 0.5
        taken = np.minimum(taken[:3] * (FULL / np.maximum(taken[3], 1)), FULL)
    for index, channel in enumerate(taken):
        pixels[..., index] = _encoding().take(channel.astype(np.uint16))
    return pixels


@cache
def _encoding() -> Bytes:
    light = np.linspace(1, 0, FULL + 1)
    value = np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.array(np.rint(255 * value), np.uint8)
