"""The outputs of `sample` and `render`: checked first, and written once there is a tiling."""

import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from PIL import Image

from ktile.cli.console import note, progress_bar
from ktile.files import dominoes, tilings
from ktile.files.atomic import check_output
from ktile.files.paths import extension
from ktile.model import Model
from ktile.pictures.compose import compose
from ktile.pictures.output import FORMATS, check_picture, drawing_memory, write_picture
from ktile.pictures.raster import rasterize
from ktile.pictures.style import Layout, Style
from ktile.tiling import KTiling


def check_paths(paths: Sequence[Path]) -> None:
    for path in paths:
        extension(path, [*FORMATS, *tilings.EXTENSIONS])
        check_output(path)


def check_contents(paths: Sequence[Path], layout: Layout, colors: int, model: Model | None) -> int:
    """Refuse what a format cannot hold, and return the memory that the pictures will need."""
    notes, pictures = [], [path for path in paths if path.suffix.lower() in FORMATS]
    if any(path.suffix.lower() == ".csv" for path in paths):
        dominoes.check_size(layout.rank, colors)
    for path in pictures:
        notes += check_picture(layout, model, path)
    for remark in dict.fromkeys(notes):
        note(remark)
    return drawing_memory(layout, pictures)


def write_outputs(
    paths: Sequence[Path],
    layout: Layout,
    tiling: KTiling,
    threads: int | None,
    source: str | None = None,
) -> None:
    # The tiling itself first: it is what took the time, and the pictures can be drawn from it.
    for path in sorted(dict.fromkeys(paths), key=lambda path: path.suffix.lower() in FORMATS):
        if path.suffix.lower() not in FORMATS:
            tilings.save(tiling, path)
            continue
        with progress_bar("drawing", layout.pixels()) as progress:
            write_picture(layout, tiling, path, source=source, threads=threads, progress=progress)


def preview(style: Style, tiling: KTiling) -> None:
    """Show the picture on a terminal, two pixels to a character."""
    if not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return
    columns, rows = shutil.get_terminal_size()
    room = min(columns, 120), max(2 * (rows - 3), 2)
    plain = replace(style, size=None, caption=None, curve=False, transparent=True, outlines=False)
    scene = compose(Layout.of(plain, tiling.rank, tiling.colors, usual=256), tiling)
    image = rasterize(scene._replace(marks=(), height=scene.panels[-1].box[3]))
    image.thumbnail(room, Image.Resampling.BOX)
    pixels = np.pad(np.asarray(image), ((0, image.height % 2), (0, 0), (0, 0))).tolist()
    for upper, lower in zip(pixels[::2], pixels[1::2], strict=True):
        click.echo("".join(map(_character, upper, lower)))


def _character(upper: list[int], lower: list[int]) -> str:
    def color(pixel: list[int]) -> int | tuple[int, int, int] | None:
        if pixel[3] < 128:
            return None
        if os.environ.get("COLORTERM") in ("truecolor", "24bit"):
            return pixel[0], pixel[1], pixel[2]
        red, green, blue = (max(round((value - 55) / 40), value > 47) for value in pixel[:3])
        return 16 + 36 * red + 6 * green + blue  # the cube of a 256-color terminal

    top, bottom = color(upper), color(lower)
    if top is None:
        return " " if bottom is None else click.style("\N{LOWER HALF BLOCK}", fg=bottom)
    return click.style("\N{UPPER HALF BLOCK}", fg=top, bg=bottom)
