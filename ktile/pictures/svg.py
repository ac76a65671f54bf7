"""A scene as SVG."""

import base64
from collections.abc import Iterator
from html import escape

import numpy as np
from PIL import Image

from ktile.pictures.palette import hex_code
from ktile.pictures.png import png
from ktile.pictures.scene import Lines, Mark, Rects, Scene
from ktile.pictures.vector import formatted, group

_BATCH = 1000  # shapes in a path: viewers choke on very many elements, and on very long ones


def svg(scene: Scene, provenance: str, raster: Image.Image | None) -> bytes:
    """The file. A `raster` of the canvas takes the place of the panels."""
    return "\n".join(_lines(scene, provenance, raster)).encode()


def _lines(scene: Scene, provenance: str, raster: Image.Image | None) -> Iterator[str]:
    size = f'width="{scene.width}" height="{scene.height}"'
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'{size} viewBox="0 0 {scene.width} {scene.height}" stroke-linecap="round" '
        'stroke-linejoin="round" font-family="Aileron, Helvetica, Arial, sans-serif">'
    )
    yield f"<metadata>{provenance}</metadata>"
    if not scene.transparent:
        yield f'<rect {size} fill="#fff"/>'
    if raster:
        yield from _strips(raster)
    for index, panel in enumerate(() if raster else scene.panels):
        matrix, width, height, shapes = group(panel)
        yield f'<clipPath id="panel{index}"><rect width="{width}" height="{height}"/></clipPath>'
        numbers = " ".join(f"{number:.9g}" for number in matrix)
        yield f'<g transform="matrix({numbers})" clip-path="url(#panel{index})">'
        for shape in shapes:
            yield from _mark(shape)
        yield "</g>"
    for mark in scene.marks:
        yield from _mark(mark)
    yield "</svg>\n"


def _strips(raster: Image.Image) -> Iterator[str]:
    """The raster in overlapping parts, since XML parsers refuse an attribute of several MB."""
    step = max(2**20 // (4 * raster.width), 4)
    for top in range(0, raster.height, step):
        strip = raster.crop((0, top, raster.width, min(top + step + 2, raster.height)))
        yield (
            f'<image y="{top}" width="{strip.width}" height="{strip.height}" '
            f'xlink:href="data:image/png;base64,{base64.b64encode(png(strip)).decode()}"/>'
        )


def _mark(mark: Mark) -> Iterator[str]:
    if isinstance(mark, Rects):
        boxes, which = np.column_stack([mark.boxes, -mark.boxes[:, 2]]), np.array(mark.which)
        order = which.argsort(kind="stable")
        by_color = np.split(boxes[order], np.bincount(which).cumsum()[:-1])
        yield '<g shape-rendering="crispEdges">'  # or pale seams show between the squares
        for color, some in zip(mark.colors, by_color, strict=True):
            for path in formatted("M%g %gh%gv%gh%gz", some, _BATCH):
                yield f'<path fill="{hex_code(color)}" d="{path}"/>'
        yield "</g>"
    elif isinstance(mark, Lines):
        steps = np.diff(mark.points, axis=1, prepend=0)
        yield f'<g fill="none" stroke="{hex_code(mark.ink)}" stroke-width="{mark.width:.4g}">'
        for path in formatted("M%g %g" + "l%g %g" * (steps.shape[1] - 1), steps, _BATCH):
            yield f'<path d="{path}"/>'
        yield "</g>"
    else:
        place = f'x="{mark.x:.1f}" y="{mark.y:.1f}" font-size="{mark.size:.1f}"'
        yield f"<text {place}>{escape(mark.text)}</text>"
