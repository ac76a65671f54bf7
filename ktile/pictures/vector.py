"""What the vector writers share: panels as plain shapes, and fast formatting of many numbers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ktile.diamond import Floats, Window, Words
from ktile.pictures import palette
from ktile.pictures.scene import REACH, Lines, Panel, Rects


class Group(NamedTuple):
    """Shapes in squares, from a window's top left with y down, clipped to its width and height.

    `matrix` (a, b, c, d, e, f) takes (x, y) to (a x + c y + e, b x + d y + f) on the canvas.
    """

    matrix: Sequence[float]
    width: int
    height: int
    shapes: Sequence[Rects | Lines]


def group(panel: Panel) -> Group:
    inner = panel.window.trimmed(panel.rank).grown(1)  # stamps stick out a little
    window = Window(*map(max, inner[:2], panel.window[:2]), *map(min, inner[2:], panel.window[2:]))
    patch = panel.paint(window.grown(REACH))
    shapes: list[Rects | Lines] = [_runs(patch.fill[REACH:-REACH, REACH:-REACH])]
    for stamp in patch.stamps:
        lower_left = np.argwhere(stamp.where)[:, None, ::-1] + (-REACH, 1 - REACH)
        if len(lower_left):
            shapes.append(
                Lines(lower_left + np.array(stamp.points) * (1, -1), stamp.width, stamp.ink)
            )
    matrix = panel.matrix @ [[1, 0, window.left], [0, -1, window.top], [0, 0, 1]]
    return Group(matrix.T.ravel().tolist(), window.width, window.height, shapes)


def _runs(fill: Words) -> Rects:
    """One rectangle for each run of equal squares in a row."""
    starts = np.ones(fill.shape, bool)
    starts[:, 1:] = fill[:, 1:] != fill[:, :-1]
    y, x = np.nonzero(starts)
    boxes = np.column_stack(
        [x, y, np.diff(np.flatnonzero(starts), append=fill.size), np.ones_like(x)]
    )
    boxes, pigments = boxes[fill[y, x] != 0], fill[y, x][fill[y, x] != 0]
    pigments, which = np.unique(pigments, return_inverse=True)
    colors = palette.to_srgb(palette.channels(pigments, 3)).tolist()

    # Each row's runs are contiguous, so the boundary goes down their left ends and up the right.
    rows, first = np.unique(boxes[:, 1], return_index=True)
    left, right = boxes[first, 0], np.maximum.reduceat(boxes[:, 0] + boxes[:, 2], first)
    heights = np.column_stack([rows, rows + 1]).ravel()
    sides = [np.column_stack([edge.repeat(2), heights]) for edge in (left, right)]
    outline = np.vstack([sides[0], sides[1][::-1]])
    return Rects(boxes, which.tolist(), [(r, g, b) for r, g, b in colors], outline)


def bled(rects: Rects) -> Floats:
    """The boxes of rectangles that tile a region, each run on under its later neighbours."""
    return rects.boxes if rects.outline is None else np.add(rects.boxes, (0, 0, 0.5, 0.5))


def formatted(template: str, rows: Floats, batch: int) -> Iterator[str]:
    """Fill the template's % fields from each row, and join `batch` rows into each string."""
    flat = rows.reshape(len(rows), -1).round(3) + 0  # adding 0 clears the sign of -0.0
    for start in range(0, len(flat), batch):
        some = flat[start : start + batch]
        yield template.replace("%g", "%.8g") * len(some) % tuple(some.ravel().tolist())
