"""A scene as SVG."""

import base64
from collections.abc import Iterator
from html import escape

import numpy as np
from PIL import Image

from ktile.diamond import Floats
from ktile.pictures import geometry
from ktile.pictures.palette import BLACK, hex_code
from ktile.pictures.placing import element_marks
from ktile.pictures.scene import Areas, Lines, Mark, Panel, Rects, Rounds, Scene, Text
from ktile.pictures.text.fonts import text_width, with_minus
from ktile.pictures.writers.png import png
from ktile.pictures.writers.vector import Group, Squares, formatted, in_pieces, paths

_BATCH = 1000  # shapes in a path: viewers choke on very many elements, and on very long ones
_STRIP_PIXELS = 2**18  # XML parsers refuse an attribute of several MB
_STRIP_OVERLAP = 2  # rows, so that no seam shows
_ANCHORS = {0.5: "middle", 1: "end"}


def svg(scene: Scene, provenance: str, squares: Squares) -> bytes:
    return "\n".join(_document(scene, provenance, squares)).encode()


def _document(scene: Scene, provenance: str, squares: Squares) -> Iterator[str]:
    size = f'width="{scene.width}" height="{scene.height}"'
    on_paper = (
        f'width="{scene.on_paper(scene.width):.2f}pt" height="{scene.on_paper(scene.height):.2f}pt"'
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
    if isinstance(squares, Image.Image):
        yield from _strips(squares)
    else:
        for index, group in enumerate(squares):
            yield from _group(group, f"panel{index}")
    for index, panel in enumerate(scene.panels):
        if panel.elements:
            yield from _elements(panel, f"crop{index}")
    for mark in scene.marks:
        yield from _mark(mark)
    yield "</svg>\n"


def _group(group: Group, name: str) -> Iterator[str]:
    matrix, width, height, shapes = group
    yield f'<clipPath id="{name}"><rect width="{width}" height="{height}"/></clipPath>'
    numbers = " ".join(f"{number:.9g}" for number in matrix)
    yield f'<g transform="matrix({numbers})" clip-path="url(#{name})">'
    for shape in shapes:
        yield from _mark(shape)
    yield "</g>"


def _elements(panel: Panel, name: str) -> Iterator[str]:
    if panel.clip is None:
        yield "<g>"
    else:
        (outline,) = _paths(panel.clip[None], "z")
        yield f'<clipPath id="{name}">{outline}</clipPath>'
        yield f'<g clip-path="url(#{name})">'
    for mark in element_marks(panel):
        yield from _mark(mark)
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
    elif isinstance(mark, Areas):
        yield from _areas(mark)
    elif isinstance(mark, Rounds):
        yield from _rounds(mark)
    else:
        yield _text(mark)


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


def _paths(lines: Floats, ending: str = "") -> Iterator[str]:
    steps = np.diff(lines.round(3), axis=1, prepend=0)  # shorter to write than the points
    for path in paths("M%g %g" + "l%g %g" * (steps.shape[1] - 1) + ending, steps):
        yield f'<path d="{path}"/>'


def _lines(lines: Lines) -> Iterator[str]:
    yield f'<g fill="none" stroke="{hex_code(lines.ink)}" stroke-width="{lines.width:.4g}">'
    for some in in_pieces(lines.points):
        yield from _paths(some)
    yield "</g>"


def _areas(areas: Areas) -> Iterator[str]:
    yield f'<g fill="{hex_code(areas.ink)}">'
    for some in geometry.by_length(areas.corners):
        yield from _paths(some, "z")
    yield "</g>"


def _rounds(rounds: Rounds) -> Iterator[str]:
    """Each circle is two half circles of a path, since very many elements are slow to draw."""
    if rounds.width is None:
        yield f'<g fill="{hex_code(rounds.ink)}">'
    else:
        yield f'<g fill="none" stroke="{hex_code(rounds.ink)}" stroke-width="{rounds.width:.4g}">'
    radius = round(rounds.radius, 3)
    half = f"a{radius} {radius} 0 0 0 "
    template = f"M%g %g{half}{2 * radius} 0{half}{-2 * radius} 0z"
    for path in formatted(template, rounds.centers - (radius, 0), _BATCH):
        yield f'<path d="{path}"/>'
    yield "</g>"


def _text(text: Text) -> str:
    x = text.x + text.align * text_width(text.text, text.size)
    attributes = f'x="{x:.1f}" y="{text.y:.1f}" font-size="{text.size:.2f}"'
    if text.align:
        attributes += f' text-anchor="{_ANCHORS[text.align]}"'
    if text.ink != BLACK:
        attributes += f' fill="{hex_code(text.ink)}"'
    return f"<text {attributes}>{escape(with_minus(text.text))}</text>"
