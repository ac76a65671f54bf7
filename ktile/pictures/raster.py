"""A scene as pixels. Panels are painted tile by tile, and averaged in linear light."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import islice, pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from ktile import limits, machine
from ktile.diamond import Bytes, Floats, Ints, Window
from ktile.pictures import palette
from ktile.pictures.fonts import font
from ktile.pictures.scene import REACH, Box, Lines, Mark, Panel, Points, Rects, Scene, Stamp
from ktile.progress import Progress

_TILE = 512  # squares or pixels on a side, whichever are more
_FINEST = 1024  # samples along a square
_THREADS = 8


def rasterize(
    scene: Scene, threads: int | None = None, progress: Progress | None = None
) -> Image.Image:
    """The picture, in RGB or RGBA. `progress` is told the number of pixels in each tile."""
    mode = "RGBA" if scene.transparent else "RGB"
    image = Image.new(mode, (scene.width, scene.height), (255, 255, 255, 0)[: len(mode)])

    def paint(job: tuple[Panel, Box]) -> int:
        left, top, right, bottom = job[1]
        if (pixels := _tile(*job, len(mode))) is not None:
            size = right - left, bottom - top
            image.paste(Image.fromarray(pixels).resize(size, Image.Resampling.NEAREST), job[1])
        return (right - left) * (bottom - top)

    machine.keep_freed_memory()
    jobs = ((panel, box) for panel in scene.panels for box in _boxes(panel))
    pool = ThreadPoolExecutor(min(threads or machine.usable_cpus(), _THREADS))
    try:
        while some := list(islice(jobs, 1024)):
            try:
                done = pool.map(paint, some)
            except RuntimeError:  # no room for another thread; painting twice does no harm
                done = map(paint, some)
            for pixels in done:
                if progress:
                    progress(pixels)
    finally:
        pool.shutdown(cancel_futures=True)
    for mark in scene.marks:
        _draw(image, mark)
    return image


def _whole_scale(panel: Panel) -> int:
    """The pixels per square if squares lie exactly on the pixel grid, else 0."""
    scale = round(panel.scale)
    exact = np.allclose(panel.matrix[:, :2], [[scale, 0], [0, -scale]], rtol=0, atol=1e-9)
    return scale if exact and scale <= _FINEST else 0


def _boxes(panel: Panel) -> Iterator[Box]:
    right, bottom = panel.box[2:]
    whole = _whole_scale(panel) or 1
    side = max(int(_TILE * min(panel.scale, 1)) // whole, 1) * whole
    # A crop may reach far beyond the diamond, whose tips bound what there is to paint.
    tips = panel.matrix[:, :2] @ [[1, 0, -1, 0], [0, 1, 0, -1]] * (panel.rank + REACH)
    xs, ys = (
        [at for at in range(start, stop, side) if axis.min() - side - 3 < at < axis.max() + 3]
        for axis, start, stop in zip(
            tips + panel.matrix[:, 2:], panel.box[:2], panel.box[2:], strict=True
        )
    )
    for y, x in product(ys, xs):
        yield x, y, min(x + side, right), min(y + side, bottom)


def _tile(panel: Panel, box: Box, count: int) -> Bytes | None:
    """A box of the canvas, with one pixel per square where that is enough. None if it is empty."""
    size = box[2] - box[0], box[3] - box[1]
    back = np.linalg.inv(np.vstack([panel.matrix, [0, 0, 1]]))[:2]
    corners = back @ np.array([[x, y, 1] for x in box[::2] for y in box[1::2]]).T
    if panel.scale < 2 / _TILE:  # the tile is one pixel, and its middle stands for all of it
        x, y = corners.mean(1).astype(int).tolist()
        fill = panel.paint(Window(x, y, x, y).grown(_TILE // 8)).fill
        return palette.to_srgb(palette.channels(fill, count).mean((1, 2), keepdims=True))
    if not panel.matrix[0, 1]:
        taken = _flat(panel, (*corners.min(1), *corners.max(1)), size, count)
        return None if taken is None else palette.to_srgb(taken)
    # Paint upright on one pixel grid for all tiles, and then turn.
    low, high = (
        np.floor(corners.min(1) * panel.scale - 3),
        np.ceil(corners.max(1) * panel.scale + 3),
    )
    wide, tall = (high - low).astype(int).tolist()
    taken = _flat(panel, (*low / panel.scale, *high / panel.scale), (wide, tall), count)
    if taken is None:
        return None
    origin = back @ [box[0], box[1], 1] * panel.scale - (low[0], high[1])
    source = np.column_stack([back[:, :2] * panel.scale, origin]) * [[1], [-1]]
    how = Image.Transform.AFFINE, source.ravel().tolist(), Image.Resampling.BICUBIC
    taken = np.array([Image.fromarray(channel).transform(size, *how) for channel in taken])
    return palette.to_srgb(taken)


def _flat(
    panel: Panel, area: tuple[float, ...], size: tuple[int, int], count: int
) -> Floats | None:
    """The channels of an upright area (left, bottom, right, top), averaged down to `size`."""
    scale, whole = panel.scale, _whole_scale(panel)
    fine = whole or (1 if scale <= 0.7 else min(math.ceil(scale + min(scale / 2, 4)), _FINEST))
    # Boxes of `coarse` squares are averaged first, but stay well below a pixel against moire.
    boxed = scale < 1 / 24  # a plain mean of so many squares has no moire either
    coarse = 4 if boxed else max(int(1.001 / (2 * scale)), 1)
    spare = 0 if whole or boxed else 1.5 * fine / scale
    # The samples, `fine` to a square's side, on axes that run right and down.
    edges = np.array([area[0], -area[3], area[2], -area[1]]) * fine
    x0, y0 = (math.floor((edge - spare) / coarse + 1e-6) * coarse for edge in edges[:2])
    x1, y1 = (math.ceil((edge + spare) / coarse - 1e-6) * coarse for edge in edges[2:])
    window = Window(x0 // fine, -y1 // fine, -(-x1 // fine), -(y0 // fine)).grown(REACH)
    if not window.meets(panel.rank):
        return None
    patch = panel.paint(window)
    if whole and not patch.stamps:
        return palette.channels(patch.fill[REACH:-REACH, REACH:-REACH], count)
    x, y = np.arange(x0, x1), np.arange(y0, y1)
    columns, rows = x // fine - window.left, y // fine + window.top
    fill, plain = _spread(patch.fill, rows, columns, fine), not (patch.stamps or panel.matrix[0, 1])
    early = coarse if plain else 1  # where nothing else needs the single squares
    taken = palette.channels(fill, count, early)
    for stamp in patch.stamps:
        _press(taken, stamp, rows, columns, y % fine, x % fine, fine)
    if whole:
        return taken
    if panel.matrix[0, 1]:  # a turned crop does not fill its box
        left, bottom, right, top = (edge * fine for edge in panel.window)
        taken *= ((left <= x) & (x < right)) & ((-top <= y) & (y < -bottom))[:, None]
    a, b, c, d = ((edges - (x0, y0, x0, y0)) / coarse).tolist()
    images = (Image.fromarray(channel).reduce(coarse // early) for channel in taken)
    how = Image.Resampling.BILINEAR if scale < 4 else Image.Resampling.HAMMING
    area = max(a, 0), max(b, 0), min(c, (x1 - x0) // coarse), min(d, (y1 - y0) // coarse)
    return np.array(
        [one.resize(size, Image.Resampling.BOX if boxed else how, area) for one in images]
    )


def _spread(squares: NDArray[Any], rows: Ints, columns: Ints, fine: int) -> NDArray[Any]:
    """The squares' values at the samples."""
    if fine == 1:
        return squares[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return squares.take(columns, axis=1).take(rows, axis=0)


def _press(
    taken: Floats, stamp: Stamp, rows: Ints, columns: Ints, down: Ints, along: Ints, fine: int
) -> None:
    """Lay a stamp over the samples, given their squares and their places within those."""
    if not stamp.where.any():
        return
    bare = np.ones(taken.shape[1:], np.float32)
    for (dx, dy), sprite in _sprites(stamp.points, stamp.width, fine).items():
        if (present := _spread(stamp.where, rows + dy, columns - dx, fine)).any():
            cover = sprite if fine == 1 else sprite.take(along, axis=1).take(down, axis=0)
            bare *= ~(cover * present) / np.float32(255)
    ink = palette.channels(palette.pigment([[stamp.ink]]), len(taken))
    taken -= ink
    taken *= bare
    taken += ink


@lru_cache(maxsize=4 * limits.COLORS)
def _sprites(points: Points, width: float, fine: int) -> dict[tuple[int, int], Bytes]:
    """How much of each sample a polyline covers, out of 255, in each square that it touches."""
    extra = -(-16 // fine)
    centers = (np.arange(fine * extra, dtype=np.float32) + 0.5) / (fine * extra)
    spans = [
        range(math.floor(min(axis) - width / 2), math.ceil(max(axis) + width / 2))
        for axis in zip(*points, strict=True)
    ]
    sprites = {}
    for dx, dy in product(*spans):
        cover = _cover(dx + centers, dy + centers[::-1, None], points, width, fine * extra)
        if cover.any():
            mean = cover.reshape(fine, extra, fine, extra).mean((1, 3))
            sprites[dx, dy] = (255 * mean + 0.5).astype(np.uint8)
    return sprites


def _cover(x: Floats, y: Floats, points: Points, width: float, density: int) -> Floats:
    """The share of each sample, of which there are `density` to a unit, that a polyline covers."""
    squared = []
    for (x0, y0), (x1, y1) in pairwise(points):
        u, v = x1 - x0, y1 - y0
        along = (((x - x0) * u + (y - y0) * v) / (u * u + v * v or 1)).clip(0, 1)
        squared.append((x - x0 - along * u) ** 2 + (y - y0 - along * v) ** 2)
    cover: Floats = 0.5 + (width / 2 - np.sqrt(np.min(squared, 0))) * density
    return cover.clip(0, min(width * density, 1))


def _draw(image: Image.Image, mark: Mark) -> None:
    if isinstance(mark, Rects):
        for (x, y, wide, high), which in zip(mark.boxes.tolist(), mark.which, strict=True):
            image.paste(mark.colors[which], (round(x), round(y), round(x + wide), round(y + high)))
    elif isinstance(mark, Lines):
        for line in mark.points:
            for segment in pairwise(line):
                _stroke(image, np.array(segment), mark)
    else:
        chosen = font(mark.size, mark.text.isascii())
        ImageDraw.Draw(image).text((mark.x, mark.y), mark.text, "black", chosen, "ls")


def _stroke(image: Image.Image, ends: Floats, mark: Lines) -> None:
    """One segment with smooth edges, in pieces so that a long slanted one stays cheap."""
    pieces = int(np.ptp(ends, axis=0).min() // 256) + 1
    for start, stop in pairwise(np.linspace(ends[0], ends[1], pieces + 1)):
        left, top = np.floor(np.minimum(start, stop) - mark.width).astype(int).tolist()
        right, bottom = np.ceil(np.maximum(start, stop) + mark.width).astype(int).tolist()
        x, y = np.arange(left, right) + 0.5, np.arange(top, bottom)[:, None] + 0.5
        mask = Image.fromarray((255 * _cover(x, y, (start, stop), mark.width, 1)).astype(np.uint8))
        layer = Image.new("RGBA", mask.size, mark.ink)
        layer.putalpha(mask)
        region = image.crop((left, top, right, bottom)).convert("RGBA")
        image.paste(Image.alpha_composite(region, layer), (left, top))
