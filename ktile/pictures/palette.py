"""Colors: palettes, inks and ramps, and the linear light in which they are mixed."""

import colorsys
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import ImageColor

from ktile.diamond import Bytes, Floats, Words
from ktile.errors import ParameterError, quoted

Rgb: TypeAlias = tuple[int, int, int]

FULL = 65535  # the most that a channel of a pigment holds
BLACK = (0, 0, 0)
WHITE = (255, 255, 255)
GROUND = (239, 239, 239)  # the bare diamond, under strokes
GRAY_SQUARE = (222, 222, 222)  # of the checkerboard

_PIXELS_AT_ONCE = 2**13  # so that the temporary arrays stay in the cache
_GOLDEN_RATIO = 0.618034  # steps of this share of the color wheel stay furthest apart
_CSS_COLOR = re.compile(r"[^\s,;()\[\]]+(?:\([^)]*\))?")  # a word, or a call such as rgb(0, 9, 0)


def _rgbs(names: str | Iterable[str]) -> tuple[Rgb, ...]:
    """CSS colors, from a list or from one text."""
    if isinstance(names, str):
        names = _CSS_COLOR.findall(names)
    found = map(ImageColor.getrgb, names)
    return tuple((color[0], color[1], color[2]) for color in found)


def hex_code(color: Sequence[int]) -> str:
    return "#" + bytes(color).hex()


class Palette(NamedTuple):
    """What a picture is painted with.

    `types` fill the N, S, E and W dominoes. `inks` draw the strokes of the first tilings. `rising`
    and `signed` are the stops of the scales for numbers from 0 up, and for numbers of either sign.
    """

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
        try:
            colors = _rgbs(given)
            name = ",".join(map(hex_code, colors))
        except (ValueError, TypeError, AttributeError):
            colors = ()
        if len(colors) < 4:
            raise ParameterError(
                f"palette must be one of {', '.join(PALETTES)}, or four colors for N, S, E and W "
                f"such as red,teal,#f0e442,navy, not {quoted(given)}"
            )
        palette = cls(name, types=colors[:4])
        own_inks = colors[4:]
        return palette._replace(inks=own_inks + palette.inks[len(own_inks) :])

    def paled(self) -> Sequence[Rgb]:
        """The types under outlines. Grays have only their lightness to differ by, so keep more."""
        quarters_of_white = 2 if self.name == "gray" else 3
        return [ramp([color, WHITE], 5)[quarters_of_white] for color in self.types]

    def ink(self, color: int) -> Rgb:
        """The ink of a tiling, counted from 0."""
        if color < len(self.inks):
            return self.inks[color]
        if self.name == "gray":
            return self.inks[color % len(self.inks)]
        return wheel(color)


def wheel(index: int) -> Rgb:
    """One of an endless row of colors, in which neighbours differ much."""
    hue = (index * _GOLDEN_RATIO) % 1
    brightness = (120, 160, 200)[index % 3]
    red, green, blue = colorsys.hsv_to_rgb(hue, s=0.8, v=brightness)
    return round(red), round(green), round(blue)


PALETTES = {
    palette.name: palette
    for palette in (
        # The four differ in lightness too, which color blindness leaves intact.
        Palette("default", _rgbs("#d03a24 #16a08c #fbdc4a #1b3588")),
        Palette("classic", _rgbs("#ff0000 #00c000 #ffff00 #0000ff")),
        Palette(
            "gray",
            types=_rgbs("#858585 #202020 #e6e6e6 #525252"),
            inks=_rgbs("#000000 #909090 #505050 #b4b4b4"),
            rising=_rgbs("#f2f2f2 #111111"),
            signed=_rgbs("#111111 #f2f2f2"),
        ),
    )
}


def ramp(stops: Sequence[Rgb], count: int) -> list[Rgb]:
    """`count` evenly spaced colors through the stops."""
    last = len(stops) - 1
    places = np.linspace(0, last, count) if count > 1 else [last / 2]
    reds, greens, blues = (
        np.interp(places, range(len(stops)), channel) for channel in zip(*stops, strict=True)
    )
    return [(round(r), round(g), round(b)) for r, g, b in zip(reds, greens, blues, strict=True)]


def pigment(colors: ArrayLike, share: float = 1) -> Words:
    """Opaque sRGB colors as words of four 16-bit channels, which add up to mix in linear light.

    Three channels say how much red, green and blue light is absorbed, and the fourth how much of
    the paper is covered. So 0 is bare paper, whether that ends up white or transparent. The shares
    of the pigments that are added must not sum to more than 1.
    """
    absorbed = 1 - _linear_light(np.asarray(colors) / 255)
    covered = np.ones_like(absorbed[..., :1])
    return packed(np.concatenate([absorbed, covered], axis=-1) * FULL * share)


def channels(pigments: Words) -> NDArray[np.uint16]:
    """The four channels of pigments, from 0 to FULL, along a new last axis."""
    return pigments[..., None].view(np.uint16)


def packed(amounts: NDArray[Any]) -> Words:
    """The inverse of `channels`, which rounds down."""
    pigments: Words = amounts.astype(np.uint16, order="C").view(np.uint64)[..., 0]
    return pigments


def to_srgb(pigments: Words, transparent: bool = False) -> Bytes:
    """Pigments as RGBA along a new last axis. They lie on white paper, unless it is transparent."""
    absorbed = channels(np.ascontiguousarray(pigments)).reshape(-1, 4)
    pixels = np.empty(absorbed.shape, np.uint8)
    for first in range(0, len(pixels), _PIXELS_AT_ONCE):
        some = slice(first, first + _PIXELS_AT_ONCE)
        if transparent:  # RGBA holds the color of the covered part alone
            covered = absorbed[some, 3:].astype(np.float32)
            of_that_part = np.minimum(absorbed[some] * (FULL / np.maximum(covered, 1)), FULL)
            pixels[some] = _srgb_table().take(of_that_part.astype(np.uint16))
            pixels[some, 3:] = covered * (255 / FULL) + 0.5
        else:
            pixels[some] = _srgb_table().take(absorbed[some])
            pixels[some, 3] = 255
    return pixels.reshape(*pigments.shape, 4)


def rgbs_of(pigments: Words) -> list[Rgb]:
    """How each pigment of a list looks on white."""
    return [(red, green, blue) for red, green, blue, _ in to_srgb(pigments).tolist()]


def gray_of(color: Rgb) -> Rgb:
    """The gray that is as bright as a color."""
    return _rgb_of_light(np.full(3, luminance(color)))


def dimmed(color: Rgb, brightest: float) -> Rgb:
    """The color, with less light if its `luminance` is above `brightest`."""
    if luminance(color) <= brightest:
        return color
    return _rgb_of_light(_linear_light(np.divide(color, 255)) * brightest / luminance(color))


def _rgb_of_light(light: Floats) -> Rgb:
    red, green, blue = _srgb_table()[((1 - light) * FULL).astype(np.uint16)].tolist()
    return red, green, blue


# The numbers in these three functions are the definition of sRGB (IEC 61966-2-1).


def luminance(color: Rgb) -> float:
    """From 0 for black to 1 for white."""
    return float(_linear_light(np.divide(color, 255)) @ (0.2126, 0.7152, 0.0722))


def _linear_light(srgb: Floats) -> Floats:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


@cache
def _srgb_table() -> Bytes:
    """The sRGB byte for each amount of absorbed light, from 0 to FULL."""
    light = np.linspace(1, 0, FULL + 1)
    srgb = np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.array(np.rint(255 * srgb), np.uint8)
