"""A scene as pixels.

A scene (scene.py) has *panels*, which each show a window of the diamond, and *marks* such as the
legend's text. Each panel is cut into tiles, which threads paint independently, so that the squares
of a large diamond are never all in memory. supersampling.py gives the light of an area whose sides
are parallel to the diamond's axes, which we call *upright*. A turned tile is painted upright first,
and then turned. raster_marks.py draws the panels' elements and the marks last.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, product

import numpy as np
from PIL import Image

from ktile import machine
from ktile.diamond import Bytes, Floats, Window, Words
from ktile.pictures import palette
from ktile.pictures.geometry import rectangle
from ktile.pictures.scene import REACH, Box, Panel, Scene
from ktile.pictures.writers.raster_marks import draw_marks
from ktile.pictures.writers.strokes import laid_out, square_looks
from ktile.pictures.writers.supersampling import Area, squares_read, upright_pigments, whole_scale
from ktile.progress import Progress

_TILE = 512  # a tile's side has at most so many squares, and at most so many pixels
_SHARP_TILE = 768  # pixels, if squares are whole pixels; the more of them, the more look alike
_MOST_THREADS = 8  # each holds a tile's subpixels, so this bounds the memory
_QUEUED_TILES = 1024  # at a time, since a thread pool keeps a record of each
_TILE_OVERLAP = 3  # pixels; neither smoothing nor turning reads further from a pixel's center
_MIDDLE_SHARE = 1 / 4  # of a tile's side, which is read in a pixel that is larger than half a tile


def rasterize(
    scene: Scene, threads: int | None = None, progress: Progress | None = None
) -> Image.Image:
    """The picture, in RGB or RGBA. `progress` is told the number of pixels in each tile."""
    image = paint_squares(scene, threads, progress)
    draw_marks(image, scene)
    return image


def paint_squares(
    scene: Scene, threads: int | None = None, progress: Progress | None = None
) -> Image.Image:
    """As `rasterize`, without the elements and the marks."""
    if scene.transparent:
        image = Image.new("RGBA", (scene.width, scene.height), (*palette.WHITE, 0))
    else:
        image = Image.new("RGB", (scene.width, scene.height), palette.WHITE)

    def paint(tile: tuple[Panel, Box]) -> int:
        panel, box = tile
        _paint_tile(image, panel, box)
        return box.width * box.height

    machine.keep_freed_memory()
    tiles = ((panel, box) for panel in scene.panels for box in _tile_boxes(panel))
    pool = ThreadPoolExecutor(min(threads or machine.usable_cpus(), _MOST_THREADS))
    try:
        while queued := list(islice(tiles, _QUEUED_TILES)):
            try:
                painted = pool.map(paint, queued)
            except RuntimeError:  # no room for another thread; painting twice does no harm
                painted = map(paint, queued)
            for pixels in painted:
                if progress:
                    progress(pixels)
    finally:
        pool.shutdown(cancel_futures=True)
    return image


def window_painted(panel: Panel) -> Window:
    """A window that holds all those which the panel's painter is asked for."""
    corners = _corners(panel, panel.box)
    margin = (_TILE_OVERLAP + 1) / panel.scale if panel.turned else 0
    area = Area(*corners.min(axis=1) - margin, *corners.max(axis=1) + margin)
    return squares_read(area, panel.scale)


def _tile_boxes(panel: Panel) -> Iterator[Box]:
    """Cut the panel's box into tiles, and leave out the rows and columns far from the diamond."""
    if scale := whole_scale(panel):  # then tiles are whole squares
        side = scale * min(math.ceil(_SHARP_TILE / scale), _TILE)
    else:
        side = max(int(_TILE * min(panel.scale, 1)), 1)

    # A crop may reach far beyond the diamond, whose four tips bound what there is to paint.
    tips = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) * (panel.rank + REACH)
    tips_x, tips_y = panel.to_canvas(tips).T

    def starts(first: int, stop: int, tips_at: Floats) -> list[int]:
        """Along one axis of the canvas, where the tiles start that reach between the tips."""
        low = tips_at.min() - side - _TILE_OVERLAP
        high = tips_at.max() + _TILE_OVERLAP
        return [start for start in range(first, stop, side) if low < start < high]

    box = panel.box
    for y, x in product(starts(box.top, box.bottom, tips_y), starts(box.left, box.right, tips_x)):
        yield Box(x, y, min(x + side, box.right), min(y + side, box.bottom))


def _paint_tile(image: Image.Image, panel: Panel, tile: Box) -> None:
    box = _near_the_diamond(panel, tile)
    if box is None:
        return
    transparent = image.mode == "RGBA"
    squares_in_two_pixels = 2 / panel.scale
    if scale := whole_scale(panel):
        pixels = _sharp_tile(panel, box, scale, transparent)
    elif squares_in_two_pixels > _TILE:  # so the tile is a single pixel
        pixels = palette.to_srgb(_one_pixel(panel, box), transparent)
    elif panel.turned:
        pixels = palette.to_srgb(_turned_tile(panel, box, transparent), transparent)
    else:
        pixels = palette.to_srgb(_upright_tile(panel, box), transparent)
    painted = Image.fromarray(pixels)
    if painted.size != (box.width, box.height):  # it came with one pixel for each square
        painted = painted.resize((box.width, box.height), Image.Resampling.NEAREST)
    image.paste(painted, box)


def _near_the_diamond(panel: Panel, tile: Box) -> Box | None:
    """The part of a tile that may get some paint. Where squares are whole pixels, it cuts none."""
    corners = _corners(panel, tile)
    low = np.floor(corners.min(axis=1)).astype(int).tolist()
    high = np.ceil(corners.max(axis=1)).astype(int).tolist()
    squares = Window(*low, *high)
    # Paint spreads so far along both axes, and so twice as many ranks beyond the diamond.
    spread = REACH + math.ceil(_TILE_OVERLAP / panel.scale)
    painted_rank = panel.rank + 2 * spread
    if not squares.meets(painted_rank):
        return None
    x, y = panel.to_canvas(rectangle(*squares.trimmed(painted_rank))).round().astype(int).T.tolist()
    return Box(min(x), min(y), max(x), max(y)).cut_to(tile)


def _from_canvas(panel: Panel) -> Floats:
    """The matrix that takes a point (x, y, 1) of the canvas to the diamond's coordinates."""
    return np.linalg.inv(np.vstack([panel.matrix, [0, 0, 1]]))[:2]


def _corners(panel: Panel, box: Box) -> Floats:
    """[axis, corner]: the box's corners in the diamond's coordinates."""
    corners = [[x, y, 1] for x in (box.left, box.right) for y in (box.top, box.bottom)]
    in_diamond: Floats = _from_canvas(panel) @ np.array(corners).T
    return in_diamond


def _sharp_tile(panel: Panel, box: Box, scale: int, transparent: bool) -> Bytes:
    """RGBA, where a square is `scale` whole pixels. Without stamps, one pixel stands for it."""
    corners = _corners(panel, box).round().astype(int)
    squares = Window(*corners.min(axis=1).tolist(), *corners.max(axis=1).tolist())
    patch = panel.paint(squares.grown(REACH))
    if not patch.stamps:
        return palette.to_srgb(patch.fill[REACH:-REACH, REACH:-REACH], transparent)
    looks, which = square_looks(patch, scale)
    return laid_out(palette.to_srgb(looks, transparent), which, np.arange(box.height))


def _one_pixel(panel: Panel, box: Box) -> Words:
    """A pixel that spans hundreds of squares. The mean of those at its middle stands for all."""
    x, y = _corners(panel, box).mean(axis=1).astype(int).tolist()
    middle = Window(x, y, x, y).grown(int(_MIDDLE_SHARE * _TILE / 2))
    channels = palette.channels(panel.paint(middle).fill)
    return palette.packed(channels.mean(axis=(0, 1), keepdims=True))


def _upright_tile(panel: Panel, box: Box) -> Words:
    corners = _corners(panel, box)
    area = Area(*corners.min(axis=1), *corners.max(axis=1))
    return upright_pigments(panel, area, (box.width, box.height))


def _turned_tile(panel: Panel, box: Box, transparent: bool) -> Words:
    """Paint the upright area around the tile at the panel's scale, and turn that picture."""
    # The area's edges are whole pixels from the diamond's center. So all tiles share one grid of
    # upright pixels, and meet without seams.
    scale = panel.scale
    corners = _corners(panel, box) * scale
    left, bottom = np.floor(corners.min(axis=1) - _TILE_OVERLAP)
    right, top = np.ceil(corners.max(axis=1) + _TILE_OVERLAP)
    area = Area(left / scale, bottom / scale, right / scale, top / scale)
    upright = upright_pigments(panel, area, (int(right - left), int(top - bottom)))

    # Pillow wants the map from the tile's pixels to the upright picture's. It is the map to the
    # diamond, in pixels, and measured from the two pictures' top left corners.
    from_canvas = _from_canvas(panel)
    tile_origin = from_canvas @ [box.left, box.top, 1] * scale - (left, top)
    to_upright = np.column_stack([from_canvas[:, :2] * scale, tile_origin])
    to_upright[1] *= -1  # from heights above its top edge to rows

    def turn(channel: Floats) -> Image.Image:
        return Image.fromarray(channel).transform(
            (box.width, box.height),
            Image.Transform.AFFINE,
            to_upright.ravel().tolist(),
            Image.Resampling.BICUBIC,
        )

    turned = np.zeros((box.height, box.width), np.uint64)
    for index in range(4 if transparent else 3):
        channel = turn(palette.channels(upright)[..., index].astype(np.float32))
        palette.channels(turned)[..., index] = np.asarray(channel).clip(0, palette.FULL)
    return turned
