"""Elements and marks as pixels, with smooth edges. Pillow's own lines and circles are jagged.

Each mark becomes a *mask*, which says how much of each pixel it covers, and then its ink is laid
on the image through the mask. The pixel in column i and row j has its center at (i + ½, j + ½).

Many marks are copies of a few small shapes, such as a film's arrows. Each of those *originals* is
drawn only once, and the mark's ink is laid as *dots*, on just the pixels that the copies cover.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import groupby, pairwise, product
from typing import NamedTuple, TypeAlias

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
_MOST_ORIGINALS = 16  # in a mark that is drawn by copying
_LARGEST_ORIGINAL = 128  # pixels across
_MOST_COPIED_PIXELS = 2**18  # this bounds the memory
_PLACE_DIGITS = 6  # after the point, to which a copy agrees with its original
_TEXT_STEPS = 4  # places within a pixel at which a text can start, along each axis
_SMALLEST_FONT = 1  # pixels; FreeType refuses less

# From shapes [shape, point, axis], a box and the widths that it needs, to the mask in that box.
_MaskOf: TypeAlias = Callable[..., Bytes]


class _Dots(NamedTuple):
    """Some pixels, and how much of each is covered."""

    x: Ints
    y: Ints
    covered: Ints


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
            outside = OPAQUE - _polygon_mask(panel.clip[None], panel.box)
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
        _draw_shapes(
            image, mark.ink, bounds, _line_mask, geometry.segments(mark.points), mark.width
        )
    elif isinstance(mark, Areas):
        _draw_shapes(image, mark.ink, bounds, _polygon_mask, _stacked(mark.corners))
    elif isinstance(mark, Rounds):
        centers = mark.centers[:, None]
        _draw_shapes(
            image, mark.ink, bounds, _circle_mask, centers, 2 * mark.radius, mark.width or 0
        )
    elif mark.size >= _SMALLEST_FONT:
        _draw_text(image, mark, bounds)


def _draw_shapes(
    image: Image.Image, ink: Rgb, bounds: Box, mask_of: _MaskOf, shapes: Floats, *widths: float
) -> None:
    """The shapes reach beyond their points by half the sum of their `widths`."""
    if not shapes.size:
        return
    if image.mode == "RGB" and (dots := _copied(mask_of, shapes, widths)):
        # Polygons that meet share their pixels, so their parts add up. Lines lie over one another.
        combine = np.add if mask_of is _polygon_mask else np.maximum
        _lay_dots(image, ink, _merged(dots, combine, bounds))
    elif box := _around(shapes, sum(widths) / 2, bounds):
        _lay_ink(image, ink, box, Image.fromarray(mask_of(shapes, box, *widths)))


def _draw_text(image: Image.Image, text: Text, bounds: Box) -> None:
    column, x = divmod(round(text.x * _TEXT_STEPS) / _TEXT_STEPS, 1)
    row, y = divmod(round(text.y * _TEXT_STEPS) / _TEXT_STEPS, 1)
    is_small = len(text.text) * text.size**2 <= _PIXELS_AT_ONCE
    mask_of = _kept_text_mask if is_small else _text_mask
    mask, left, top = mask_of(text._replace(x=x, y=y))
    left += int(column)
    top += int(row)
    whole = Box(left, top, left + mask.width, top + mask.height)
    if box := whole.cut_to(bounds):
        if box != whole:
            mask = mask.crop((box.left - left, box.top - top, box.right - left, box.bottom - top))
        _lay_ink(image, text.ink, box, mask)


def _around(points: Floats, reach: float, bounds: Box) -> Box | None:
    """The pixels within `bounds` that may be so near to the points [..., axis], if any."""
    x, y = points.reshape(-1, 2).T
    left, top = (math.floor(axis.min() - reach) - 1 for axis in (x, y))
    right, bottom = (math.ceil(axis.max() + reach) + 1 for axis in (x, y))
    return Box(left, top, right, bottom).cut_to(bounds)


def _lay_ink(image: Image.Image, ink: Rgb, box: Box, mask: Image.Image) -> None:
    if image.mode == "RGB":
        image.paste(ink, box, mask)
        return
    # Pasting would mix the ink with the color of the clear background.
    for top in range(0, box.height, _STRIP_ROWS):
        strip = mask.crop((0, top, box.width, min(top + _STRIP_ROWS, box.height)))
        layer = Image.new("RGBA", strip.size, ink)
        layer.putalpha(strip)
        image.alpha_composite(layer, (box.left, box.top + top))


# Copies of a few shapes


def _copied(mask_of: _MaskOf, shapes: Floats, widths: tuple[float, ...]) -> _Dots | None:
    """The dots of each shape in turn, or None unless they are copies of a few small originals."""
    anchors = np.floor(shapes[:, 0]).astype(np.int64)
    relative = (shapes - anchors[:, None]).round(_PLACE_DIGITS).reshape(len(shapes), -1)
    reach = math.ceil(abs(relative).max() + sum(widths) / 2) + 1
    classes = _equal_rows(relative) if 2 * reach <= _LARGEST_ORIGINAL else None
    if classes is None:
        return None
    copies = []
    room = _MOST_COPIED_PIXELS
    for equal in classes:
        original = _original(mask_of, tuple(relative[equal[0]].tolist()), reach, widths)
        room -= len(equal) * len(original.x)
        if room < 0:
            return None
        x = original.x[:, None] + anchors[equal, 0]
        y = original.y[:, None] + anchors[equal, 1]
        copies.append((x.ravel(), y.ravel(), original.covered.repeat(len(equal))))
    return _Dots(*np.concatenate(copies, axis=1))


def _equal_rows(rows: Floats) -> list[Ints] | None:
    """The numbers of the rows in each class of equal ones, or None if the classes are too many."""
    classes: list[Ints] = []
    columns = np.ascontiguousarray(rows.T)  # NumPy is slow along short rows
    is_placed = np.zeros(len(rows), bool)
    while not is_placed.all():
        if len(classes) == _MOST_ORIGINALS:
            return None
        is_equal = (columns == columns[:, is_placed.argmin(), None]).all(axis=0)
        classes.append(np.flatnonzero(is_equal))
        is_placed |= is_equal
    return classes


@lru_cache(maxsize=128)
def _original(
    mask_of: _MaskOf, coordinates: tuple[float, ...], reach: int, widths: tuple[float, ...]
) -> _Dots:
    """The dots of one shape that stays within `reach` of 0."""
    mask = mask_of(np.reshape(coordinates, (1, -1, 2)), Box(-reach, -reach, reach, reach), *widths)
    rows, columns = mask.nonzero()
    return _Dots(columns - reach, rows - reach, mask[rows, columns].astype(np.int64))


def _merged(dots: _Dots, combine: np.ufunc, bounds: Box) -> _Dots:
    """One dot for each pixel within the bounds that has any."""
    x, y, covered = dots
    shown = (bounds.left <= x) & (x < bounds.right) & (bounds.top <= y) & (y < bounds.bottom)
    pixels = (y * bounds.right + x)[shown]
    order = pixels.argsort(kind="stable")
    pixels = pixels[order]
    starts = _run_starts(pixels)
    combined = combine.reduceat(covered[shown][order], starts)
    y, x = np.divmod(pixels[starts], bounds.right)
    return _Dots(x, y, np.minimum(combined, OPAQUE))


def _lay_dots(image: Image.Image, ink: Rgb, dots: _Dots) -> None:
    """Pillow blends any number of points at once, if they are equally opaque."""
    order = dots.covered.astype(np.uint8).argsort(kind="stable")
    covered = dots.covered[order]
    points = np.stack([dots.x[order], dots.y[order]], axis=1).astype(np.float32)
    draw = ImageDraw.Draw(image, "RGBA")
    for start, stop in pairwise([*_run_starts(covered).tolist(), len(covered)]):
        draw.point(points[start:stop].data, (*ink, int(covered[start])))


def _run_starts(numbers: Ints) -> Ints:
    """Where each run of equal numbers starts."""
    is_new = np.ones(len(numbers), bool)
    is_new[1:] = numbers[1:] != numbers[:-1]
    return is_new.nonzero()[0]


# Masks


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


def _line_mask(segments: Floats, box: Box, width: float) -> Bytes:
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


def _circle_mask(centers: Floats, box: Box, diameter: float, width: float) -> Bytes:
    """Rings with a line of this `width`, or else discs."""

    def cover(_: slice, x: Floats, y: Floats) -> Floats:
        from_center = np.sqrt(x * x + y * y)
        if width:
            return coverage(abs(from_center - diameter / 2), width)
        return coverage(from_center, diameter)

    return _union(centers[:, 0], (diameter + width) / 2, box, cover)


def _stacked(polygons: PointLists) -> Floats:
    """[polygon, corner, axis]. A polygon with fewer corners than another repeats its last."""
    by_length = geometry.by_length(polygons)
    most = max((some.shape[1] for some in by_length), default=0)
    padded = [some.take(range(most), axis=1, mode="clip") for some in by_length]
    return np.concatenate([np.empty((0, most, 2)), *padded])


def _polygon_mask(polygons: Floats, box: Box) -> Bytes:
    """Along a level *scanline*, the winding number changes by 1 or -1 at each side of a polygon.

    We note each change in the two pixels that share it, and sum the changes from left to right.
    """
    sides = geometry.segments(geometry.closed(polygons))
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


def _text_mask(text: Text) -> tuple[Image.Image, int, int]:
    """For a text that starts within a pixel of 0: the least mask, and its left and top edges."""
    margin = math.ceil(2 * text.size) + 1
    columns = math.ceil(fonts.text_width(text.text, text.size)) + 2 * margin
    runs = []
    for (face, size, rise, shift), run in groupby(fonts.glyphs(text.text), fonts.Glyph.setting):
        letters = "".join(glyph.drawn for glyph in run)
        runs.append((letters, fonts.pillow_font(face, size * text.size), rise, shift))
    # Pillow kerns, and fits letters to pixels, so its text is not quite as wide as we measured.
    width = sum(shift * text.size + font.getlength(letters) for letters, font, _, shift in runs)
    x = margin + text.x + text.align * (fonts.text_width(text.text, text.size) - width)
    mask = Image.new("L", (columns, 2 * margin))
    for letters, font, rise, shift in runs:
        x += shift * text.size
        baseline = margin + text.y - rise * text.size
        ImageDraw.Draw(mask).text((x, baseline), letters, OPAQUE, font, anchor="ls")
        x += font.getlength(letters)
    left, top, right, bottom = mask.getbbox() or (0, 0, 1, 1)
    return mask.crop((left, top, right, bottom)), left - margin, top - margin


_kept_text_mask = lru_cache(maxsize=256)(_text_mask)  # a film has the same few labels all over
