"""A scene as SVG."""

import base64
from collections.abc import Iterator
from html import escape

import numpy as np
from PIL import Image

from ktile.pictures.palette import hex_code
from ktile.pictures.png import png
from ktile.pictures.scene import Lines, Mark, Panel, Rects, Scene, paper_points
from ktile.pictures.vector import formatted, group

_BATCH = 1000  # shapes in a path: viewers choke on very many elements, and on very long ones
_STRIP_PIXELS = 2**18  # XML parsers refuse an attribute of several MB
_STRIP_OVERLAP = 2  # rows, so that no seam shows


def svg(scene: Scene, provenance: str, raster: Image.Image | None) -> bytes:
    """The file. A `raster` of the canvas takes the place of the panels."""
    return "\n".join(_document(scene, provenance, raster)).encode()


def _document(scene: Scene, provenance: str, raster: Image.Image | None) -> Iterator[str]:
    size = f'width="{scene.width}" height="{scene.height}"'
    on_paper = (
        f'width="{paper_points(scene.width):.2f}pt" height="{paper_points(scene.height):.2f}pt"'
    )
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'{on_paper} viewBox="0 0 {scene.width} {scene.height}" stroke-linecap="round" '
        'stroke-linejoin="round" font-family="Aileron, Helvetica, Arial, sans-serif">'
    )
    yield f"<metadata>{provenance}</metadata>"
    if not scene.transparent:
        yield f'<rect {size} fill="#fff"/>'
    if raster:
        yield from _strips(raster)
    else:
        for index, panel in enumerate(scene.panels):
            yield from _panel(panel, f"panel{index}")
    for mark in scene.marks:
        yield from _mark(mark)
    yield "</svg>\n"


def _panel(panel: Panel, name: str) -> Iterator[str]:
    matrix, width, height, shapes = group(panel)
    yield f'<clipPath id="{name}"><rect width="{width}" height="{height}"/></clipPath>'
    numbers = " ".join(f"{number:.9g}" for number in matrix)
    yield f'<g transform="matrix({numbers})" clip-path="url(#{name})">'
    for shape in shapes:
        yield from _mark(shape)
    yield "</g>"


def _strips(raster: Image.Image) -> Iterator[str]:
    """The raster, as a PNG for each strip of rows."""
    rows = _STRIP_PIXELS // raster.width
    for top in range(0, raster.height, rows):
        bottom = min(top + rows + _STRIP_OVERLAP, raster.height)
        strip = raster.crop((0, top, raster.width, bottom))
        yield (
            f'<image y="{top}" width="{strip.width}" height="{strip.height}" '
            f'xlink:href="data:image/png;base64,{base64.b64encode(png(strip)).decode()}"/>'
        )


def _mark(mark: Mark) -> Iterator[str]:
    if isinstance(mark, Rects):
        yield from _rects(mark)
    elif isinstance(mark, Lines):
        yield from _lines(mark)
    else:
        place = f'x="{mark.x:.1f}" y="{mark.y:.1f}" font-size="{mark.size:.1f}"'
        yield f"<text {place}>{escape(mark.text)}</text>"


def _rects(rects: Rects) -> Iterator[str]:
    """The rectangles of each color, joined into a few paths."""
    x, y, width, height = rects.boxes.T
    moves = np.column_stack([x, y, width, height, -width])
    which = np.array(rects.which)
    in_color_order = moves[which.argsort(kind="stable")]
    by_color = np.split(in_color_order, np.bincount(which).cumsum()[:-1])
    yield '<g shape-rendering="crispEdges">'  # or pale seams show between the squares
    for color, its_moves in zip(rects.colors, by_color, strict=True):
        for path in formatted("M%g %gh%gv%gh%gz", its_moves, _BATCH):
            yield f'<path fill="{hex_code(color)}" d="{path}"/>'
    yield "</g>"


def _lines(lines: Lines) -> Iterator[str]:
    steps = np.diff(lines.points, axis=1, prepend=0)  # shorter to write than the points
    template = "M%g %g" + "l%g %g" * (steps.shape[1] - 1)
    yield f'<g fill="none" stroke="{hex_code(lines.ink)}" stroke-width="{lines.width:.4g}">'
    for path in formatted(template, steps, _BATCH):
        yield f'<path d="{path}"/>'
    yield "</g>"
