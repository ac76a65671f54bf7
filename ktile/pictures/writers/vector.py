"""What the vector writers share: panels as plain shapes, and fast formatting of many numbers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from PIL import Image

from ktile.diamond import Floats, Ints, Mask, Window, Words
from ktile.pictures import geometry, palette
from ktile.pictures.scene import REACH, Lines, Panel, Patch, PointLists, Points, Rects, Stamp

_TILE_SIDE = 1024  # squares
_POINTS_IN_A_PATH = 4000  # viewers choke on very many paths, and on very long ones


class Group(NamedTuple):
    """Shapes in squares, from a window's top left with y down, clipped to its width and height.

    `matrix` (a, b, c, d, e, f) takes (x, y) to (a x + c y + e, b x + d y + f) on the canvas.
    """

    matrix: Sequence[float]
    width: int
    height: int
    shapes: Sequence[Rects | Lines]


# The squares of all panels, as a vector file holds them: a group for each, or one raster.
Squares: TypeAlias = Sequence[Group] | Image.Image


def group(panel: Panel) -> Group:
    window, patch = painted(panel)
    shapes: list[Rects | Lines] = []
    if patch.fill[REACH:-REACH, REACH:-REACH].any():
        shapes.append(runs(patch.fill[REACH:-REACH, REACH:-REACH]))
    for stamp in patch.stamps:
        rows, columns = np.nonzero(stamp.where)
        if len(rows):
            lower_left_corners = np.column_stack([columns - REACH, rows + 1 - REACH])
            with_y_down = np.array(stamp.points) * (1, -1)
            shapes.append(Lines(lower_left_corners[:, None] + with_y_down, stamp.width, stamp.ink))
    to_diamond = [[1, 0, window.left], [0, -1, window.top], [0, 0, 1]]
    matrix = panel.matrix @ to_diamond
    return Group(matrix.T.ravel().tolist(), window.width, window.height, shapes)


def painted(panel: Panel) -> tuple[Window, Patch]:
    """The window that is worth drawing, and its content with REACH more squares all round."""
    window = _drawn_window(panel)
    return window, _painted_in_tiles(panel, window.grown(REACH))


def _drawn_window(panel: Panel) -> Window:
    """The panel's window, less the parts of a crop that are far from the diamond."""
    crop = panel.window
    near = crop.trimmed(panel.rank).grown(1)  # stamps stick out a little
    return Window(
        max(near.left, crop.left),
        max(near.bottom, crop.bottom),
        min(near.right, crop.right),
        min(near.top, crop.top),
    )


def _painted_in_tiles(panel: Panel, window: Window) -> Patch:
    """At once, a long thin window would take as much memory as the square on its long side."""
    shape = window.height, window.width
    fill = np.zeros(shape, np.uint64)
    places: dict[tuple[Points, float, palette.Rgb, str], Mask] = {}
    for tile in window.tiles(_TILE_SIDE):
        rows = slice(window.top - tile.top, window.top - tile.bottom)
        columns = slice(tile.left - window.left, tile.right - window.left)
        patch = panel.paint(tile)
        fill[rows, columns] = patch.fill
        for stamp in patch.stamps:
            look = stamp.points, stamp.width, stamp.ink, stamp.name
            places.setdefault(look, np.zeros(shape, bool))[rows, columns] |= stamp.where
    return Patch(fill, [Stamp(where, *look) for look, where in places.items()])


def runs(fill: Words) -> Rects:
    """One rectangle for each run of equal squares in a row."""
    starts_run = np.ones(fill.shape, bool)
    starts_run[:, 1:] = fill[:, 1:] != fill[:, :-1]
    y, x = np.nonzero(starts_run)
    lengths = np.diff(np.flatnonzero(starts_run), append=fill.size)
    is_painted = fill[y, x] != 0
    boxes = np.column_stack([x, y, lengths, np.ones_like(x)])[is_painted]
    pigments, which = np.unique(fill[y, x][is_painted], return_inverse=True)
    return Rects(boxes, which.tolist(), palette.rgbs_of(pigments), _outline(boxes))


def _outline(runs: Ints) -> Floats:
    """No row of runs has a gap, so their boundary goes down the left ends and up the right."""
    x, y, lengths, _ = runs.T
    rows, first_in_row = np.unique(y, return_index=True)
    left_ends = x[first_in_row]
    right_ends = np.maximum.reduceat(x + lengths, first_in_row)
    return np.vstack([_staircase(left_ends, rows), _staircase(right_ends, rows)[::-1]])


def _staircase(ends: Ints, rows: Ints) -> Ints:
    """The corners along one end of the rows, downwards. TeX has no room for a point on each row."""
    steps = np.flatnonzero(np.diff(ends)) + 1  # the rows that end elsewhere than the one above
    x = ends[[0, *steps]].repeat(2)
    y = np.concatenate([rows[:1], rows[steps].repeat(2), rows[-1:] + 1])
    return np.column_stack([x, y])


def overlapping_boxes(rects: Rects) -> Floats:
    """The boxes. Where they tile a region, each runs on under its later neighbours by half a unit.

    Viewers smooth each edge on its own, so the paper would show between boxes that only touch.
    """
    if rects.outline is None:
        return rects.boxes
    x, y, widths, heights = rects.boxes.T
    # Past the end of a row, the edge of the clip would leave a hairline.
    has_right_neighbour = np.append(y[1:] == y[:-1], False)
    return np.column_stack([x, y, widths + 0.5 * has_right_neighbour, heights + 0.5])


def in_pieces(lines: PointLists, most_points: int = _POINTS_IN_A_PATH) -> list[Floats]:
    """The polylines as arrays [line, point, axis], with long ones cut into pieces that join up."""
    return [
        some[:, start : start + most_points]
        for some in geometry.by_length(lines)
        for start in range(0, some.shape[1] - 1, most_points - 1)
    ]


def paths(template: str, shapes: Floats) -> Iterator[str]:
    """Shapes [shape, point, axis], formatted and joined into paths of a handy length."""
    return formatted(template, shapes, batch=max(_POINTS_IN_A_PATH // shapes.shape[1], 1))


def formatted(template: str, rows: Floats, batch: int) -> Iterator[str]:
    """Fill the template's %g fields from each row, and join `batch` rows into each string."""
    template = template.replace("%g", "%.8g")  # six digits are too few for a large picture
    numbers = rows.reshape(len(rows), -1).round(3) + 0  # adding 0 clears the sign of -0.0
    for start in range(0, len(numbers), batch):
        some = numbers[start : start + batch]
        yield (template * len(some)) % tuple(some.ravel().tolist())
