"""A picture on the terminal, with two pixels to a character."""

import os
import shutil
import sys
from dataclasses import replace
from typing import TypeAlias

import click
import numpy as np
from PIL import Image

from ktile.pictures.compose import compose
from ktile.pictures.layout import Layout
from ktile.pictures.style import Style
from ktile.pictures.writers.raster import rasterize
from ktile.tiling import KTiling

TerminalColor: TypeAlias = int | tuple[int, int, int]

_MOST_COLUMNS = 120
_SPARE_ROWS = 3  # for the command, the summary and the prompt
_DRAWN_PIXELS = 256  # before the picture is shrunk to the terminal
_HALF_OPAQUE = 128

# A terminal with 256 colors has a cube of these levels of red, green and blue.
_CUBE_LEVELS = (0, 95, 135, 175, 215, 255)
_FIRST_IN_CUBE = 16


def can_preview() -> bool:
    has_colors = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return has_colors and sys.stdout.isatty()


def preview(style: Style, tiling: KTiling) -> None:
    """Show the picture, if stdout is a terminal with colors."""
    if not can_preview():
        return
    unsized = replace(style, size=None, width=None, font_size=None, transparent=True)
    plain = replace(unsized, caption=None, legend=False, axes=False, curve=False, outlines=False)
    scene = compose(Layout.of(plain, tiling.rank, tiling.colors, usual=_DRAWN_PIXELS), tiling)
    *_, panels_bottom = scene.panels[-1].box
    image = rasterize(scene._replace(marks=(), height=panels_bottom))

    columns, rows = shutil.get_terminal_size()
    room = min(columns, _MOST_COLUMNS), 2 * max(rows - _SPARE_ROWS, 1)
    image.thumbnail(room, Image.Resampling.BOX)
    to_even_height = (0, image.height % 2), (0, 0), (0, 0)
    pixels = np.pad(np.asarray(image), to_even_height).tolist()
    for upper, lower in zip(pixels[::2], pixels[1::2], strict=True):
        click.echo("".join(map(_character, upper, lower)))


def _character(upper: list[int], lower: list[int]) -> str:
    top = _terminal_color(upper)
    bottom = _terminal_color(lower)
    if top is not None:
        return click.style("\N{UPPER HALF BLOCK}", fg=top, bg=bottom)
    if bottom is not None:
        return click.style("\N{LOWER HALF BLOCK}", fg=bottom)
    return " "


def _terminal_color(pixel: list[int]) -> TerminalColor | None:
    red, green, blue, opacity = pixel
    if opacity < _HALF_OPAQUE:
        return None
    if os.environ.get("COLORTERM") in ("truecolor", "24bit"):
        return red, green, blue
    red, green, blue = map(_nearest_level, (red, green, blue))
    return _FIRST_IN_CUBE + 36 * red + 6 * green + blue


def _nearest_level(value: int) -> int:
    distances = [abs(level - value) for level in _CUBE_LEVELS]
    return distances.index(min(distances))
