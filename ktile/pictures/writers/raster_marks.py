"""Elements and marks as pixels, with smooth edges. Pillow's own lines and circles are jagged.

Each mark becomes a *mask*, which says how much of each pixel it covers, and then its ink is laid
on the image through the mask. The pixel in column i and row j has its center at (i + ½, j + ½).
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import groupby, product

import numpy as np
from PIL import Image, ImageDraw

from ktile.diamond import Bytes, Floats, Ints
from ktile.pictures import geometry
from ktile.pictures.palette import Rgb
from ktile.pictures.placing import element_marks
from ktile.pictures.scene import Areas, Box, Lines, Mark, PointLists, Rects, Rounds, Scene, Text
from ktile.pictures.text import fonts
from ktile.pictures.writers.strokes import OPAQUE, coverage

_PIXELS_AT_ONCE = 2**16  # so that the temporary arrays stay in the cache
_WIDEST_BLOCK = 256  # pixels
_LEAST_PIECE = 4  # pixels of a line; longer pieces would have mostly empty surroundings
_SCANLINES = 8  # across each row of pixels, in a polygon
_STRIP_ROWS = 128
_TEXT_STEPS = 4  # places within a pixel at which a text can start, along each axis
_SMALLEST_FONT = 1  # pixels; FreeType refuses less


def draw_marks(image: Image.Image, scene: Scene) -> None:
    """Draw the panels' elements and the page's marks over the squares."""
    page = Box(0, 0, *image.size)
    for panel in scene.panels:
        if panel.clip is None:
            for mark in element_marks(panel):
                _draw(image, mark, page)
            continue
        # A turned crop does not fill its box, so we put back what lay in the corners.
        before = image.crop(panel.box) if panel.turned else None
        for mark in element_marks(panel):
            _draw(image, mark, panel.box)
        if before:
            outside = OPAQUE - _polygon_mask(_sides(panel.clip[None]), panel.box)
            image.paste(before, panel.box, Image.fromarray(outside))
    for mark in scene.marks:
        _draw(image, mark, page)


def _draw(image: Image.Image, mark: Mark, bounds: Box) -> None:
    """Draw the part of a mark that lies within `bounds`."""
    if isinstance(mark, Rects):
        for (x, y, width, height), index in zip(mark.boxes.tolist(), mark.which, strict=True):
            corners = round(x), round(y), round(x + width), round(y + height)
            image.paste(mark.colors[index], corners)
    elif isinstance(mark, Lines):
        segments = geometry.segments(mark.points)
        if box := _around(segments, mark.width / 2, bounds):
            _lay_ink(image, mark.ink, box, _line_mask(segments, mark.width, box))
    elif isinstance(mark, Areas):
        sides = _sides(mark.corners)
        if box := _around(sides, 0, bounds):
            _lay_ink(image, mark.ink, box, _polygon_mask(sides, box))
    elif isinstance(mark, Rounds):
        if box := _around(mark.centers, mark.radius + (mark.width or 0), bounds):
            _lay_ink(image, mark.ink, box, _circle_mask(mark, box))
    elif mark.size >= _SMALLEST_FONT:
        _draw_text(image, mark, bounds)


def _draw_text(image: Image.Image, text: Text, bounds: Box) -> None:
    x, y = (round(place * _TEXT_STEPS) / _TEXT_STEPS for place in (text.x, text.y))
    ends = np.array([[x, y], [x + fonts.text_width(text.text, text.size), y]])
    if box := _around(ends, 2 * text.size, bounds):
        in_box = text._replace(x=x - box.left, y=y - box.top)
        is_small = box.width * box.height <= _PIXELS_AT_ONCE
        mask_of = _kept_text_mask if is_small else _text_mask
        _lay_ink(image, text.ink, box, mask_of(in_box, box.width, box.height))


def _around(points: Floats, reach: float, bounds: Box) -> Box | None:
    """The pixels within `bounds` that may be so near to the points [..., axis], if any."""
    if not points.size:
        return None
    x, y = points.reshape(-1, 2).T
    box = Box(
        max(math.floor(x.min() - reach) - 1, bounds.left),
        max(math.floor(y.min() - reach) - 1, bounds.top),
        min(math.ceil(x.max() + reach) + 1, bounds.right),
        min(math.ceil(y.max() + reach) + 1, bounds.bottom),
    )
    return box if box.width > 0 and box.height > 0 else None


def _lay_ink(image: Image.Image, ink: Rgb, box: Box, mask: Bytes) -> None:
    if image.mode == "RGB":
        image.paste(ink, box, Image.fromarray(mask))
        return
    # Pasting would mix the ink with the color of the clear background.
    for top in range(0, box.height, _STRIP_ROWS):
        strip = Image.fromarray(mask[top : top + _STRIP_ROWS])
        layer = Image.new("RGBA", strip.size, ink)
        layer.putalpha(strip)
        image.alpha_composite(layer, (box.left, box.top + top))


def _union(
    middles: Floats, reach: float, box: Box, cover: Callable[[slice, Floats, Floats], Floats]
) -> Bytes:
    """The mask of many small shapes, none of which goes further than `reach` from its middle.

    We look only at the square of pixels around each middle. `cover` takes a run of the shapes,
    and the pixels' x and y from their middles, and returns the shares [shape, row, column].
    """
    mask = np.zeros(box.height * box.width, np.uint8)
    middles = middles - (box.left, box.top)
    side = math.ceil(2 * reach + 1)
    corners = np.ceil(middles - reach - 1).astype(np.int64)
    block = min(side, _WIDEST_BLOCK)
    at_once = _PIXELS_AT_ONCE // block**2
    steps = np.arange(block)
    starts = range(0, side, block)
    for first, across, down in product(range(0, len(middles), at_once), starts, starts):
        some = slice(first, first + at_once)
        # A pixel beyond the box is replaced by one on its edge, which does no harm to a maximum.
        columns = (corners[some, :1] + across + steps).clip(0, box.width - 1)
        rows = (corners[some, 1:] + down + steps).clip(0, box.height - 1)
        x = (columns + 0.5 - middles[some, :1]).astype(np.float32)
        y = (rows + 0.5 - middles[some, 1:]).astype(np.float32)
        covered = OPAQUE * cover(some, x[:, None, :], y[:, :, None]) + 0.5
        pixels = rows[:, :, None] * box.width + columns[:, None, :]
        np.maximum.at(mask, pixels.ravel(), covered.astype(np.uint8).ravel())
    return mask.reshape(box.height, box.width)


def _counting(counts: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with j < counts[i], as an array of the i and one of the j."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


def _line_mask(segments: Floats, width: float, box: Box) -> Bytes:
    """The segments are cut into short pieces, so that the work goes with their length."""
    starts = segments[:, 0]
    steps = segments[:, 1] - starts
    counts = (abs(steps).max(axis=1) // max(width, _LEAST_PIECE)).astype(np.int64) + 1
    segment, piece = _counting(counts)
    steps = (steps / counts[:, None])[segment]
    middles = starts[segment] + (piece[:, None] + 0.5) * steps
    dx, dy = steps.astype(np.float32).T[..., None, None]

    def cover(some: slice, x: Floats, y: Floats) -> Floats:
        from_start = x + dx[some] / 2, y + dy[some] / 2
        return coverage(np.sqrt(geometry.squared_distances(*from_start, dx[some], dy[some])), width)

    return _union(middles, (abs(steps).max() + width) / 2, box, cover)


def _circle_mask(rounds: Rounds, box: Box) -> Bytes:
    def cover(_: slice, x: Floats, y: Floats) -> Floats:
        from_center = np.sqrt(x * x + y * y)
        if rounds.width is None:
            return coverage(from_center, 2 * rounds.radius)
        return coverage(abs(from_center - rounds.radius), rounds.width)

    return _union(rounds.centers, rounds.radius + (rounds.width or 0) / 2, box, cover)


def _sides(polygons: PointLists) -> Floats:
    """[side, end, axis]"""
    by_shape = [geometry.segments(geometry.closed(some)) for some in geometry.by_length(polygons)]
    return np.concatenate([np.empty((0, 2, 2)), *by_shape])


def _polygon_mask(sides: Floats, box: Box) -> Bytes:
    """Along a level *scanline*, the winding number changes by 1 or -1 at each side of a polygon.

    We note each change in the two pixels that share it, and sum the changes from left to right.
    """
    x0, y0, x1, y1 = (sides - (box.left, box.top)).reshape(-1, 4).T
    mask = np.empty((box.height, box.width), np.uint8)
    for top in range(0, box.height, _STRIP_ROWS):
        rows = min(_STRIP_ROWS, box.height - top)
        # Scanline s lies (s + ½) / _SCANLINES under the strip's top.
        ends = np.ceil((np.array([y0, y1]) - top) * _SCANLINES - 0.5).astype(np.int64)
        first, stop = np.sort(ends.clip(0, rows * _SCANLINES), axis=0)
        side, step = _counting(stop - first)
        scanline = first[side] + step
        rise = (y1 - y0)[side]
        along = (top + (scanline + 0.5) / _SCANLINES - y0[side]) / rise
        x = (x0[side] + along * (x1 - x0)[side]).clip(0, box.width)

        changes = np.zeros((rows, box.width + 2))
        column = x.astype(np.int64)
        change = np.sign(rise) / _SCANLINES
        np.add.at(changes, (scanline // _SCANLINES, column), change * (column + 1 - x))
        np.add.at(changes, (scanline // _SCANLINES, column + 1), change * (x - column))
        covered = abs(changes.cumsum(axis=1)[:, : box.width]).clip(max=1)
        mask[top : top + rows] = OPAQUE * covered + 0.5
    return mask


def _text_mask(text: Text, columns: int, rows: int) -> Bytes:
    runs = []
    for (face, size, rise, shift), run in groupby(fonts.glyphs(text.text), fonts.Glyph.setting):
        letters = "".join(glyph.drawn for glyph in run)
        runs.append((letters, fonts.pillow_font(face, size * text.size), rise, shift))
    # Pillow kerns, and fits letters to pixels, so its text is not quite as wide as we measured.
    width = sum(shift * text.size + font.getlength(letters) for letters, font, _, shift in runs)
    x = text.x + text.align * (fonts.text_width(text.text, text.size) - width)
    mask = Image.new("L", (columns, rows))
    for letters, font, rise, shift in runs:
        x += shift * text.size
        baseline = text.y - rise * text.size
        ImageDraw.Draw(mask).text((x, baseline), letters, OPAQUE, font, anchor="ls")
        x += font.getlength(letters)
    return np.asarray(mask)


_kept_text_mask = lru_cache(maxsize=256)(_text_mask)  # a film has the same few labels all over
