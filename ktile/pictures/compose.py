"""From a layout and a tiling to a scene: panels, the arctic curve, the caption and the legend."""

import textwrap
from collections.abc import Iterator

import numpy as np

from ktile.diamond import Floats
from ktile.model import Model
from ktile.pictures.fonts import text_width
from ktile.pictures.palette import BLACK, WHITE, Rgb
from ktile.pictures.scene import Lines, Mark, Panel, Rects, Scene, Text
from ktile.pictures.style import Layout
from ktile.pictures.subject import Drawing, Scale, Subject
from ktile.pictures.views import VIEWS
from ktile.tiling import KTiling


def subject_of(layout: Layout, tiling: KTiling) -> Subject:
    shown = tiling.only([number - 1 for number in layout.numbers])
    colors, scale = layout.style.palette, float(np.hypot(*layout.matrix[:, 0]))
    return Subject(shown, layout.numbers, layout.window, colors, layout.outlines, scale)


def arctic_curve(layout: Layout, model: Model | None) -> Floats | None:
    """The curve to draw, if it is asked for and known."""
    if not (layout.style.curve and model):
        return None
    from ktile.theory.arctic import known_curve  # few pictures need the theory's imports

    return known_curve(model)


def compose(layout: Layout, tiling: KTiling, drawing: Drawing | None = None) -> Scene:
    """The scene of the layout's view, or of a `drawing` in its place."""
    style = layout.style
    drawing = drawing or VIEWS[style.view].draw(subject_of(layout, tiling))
    size = max(layout.width / 48, 9)  # 10 points when the picture is as wide as a page's text
    titled = style.caption is not None and VIEWS[style.view].apart
    under, curve = round(1.6 * size) * titled, arctic_curve(layout, tiling.model)
    panels: list[Panel] = []
    marks: list[Mark] = []
    for index, painter in enumerate(drawing.painters):
        left, top, right, bottom = box = layout.box(index, under)
        matrix = layout.matrix + np.array([[0, 0, left], [0, 0, top]])
        panels.append(Panel(painter, tiling.rank, layout.window, matrix, box))
        if curve is not None:
            marks += _curve(panels[-1], curve * tiling.rank, max(right - left, bottom - top) / 400)
        if titled:
            title = f"color {layout.numbers[index]}"
            marks.append(_centered((left + right) / 2, bottom + 1.2 * size, size, title))

    y = float(panels[-1].box[3] + under)
    rows: list[list[Mark]] = []
    if drawing.scale and (drawing.scale.essential or style.caption is not None):
        marks += _scale(drawing.scale, layout.width, y + 0.8 * size, size)
        y += 4.4 * size
    if style.caption is not None:
        rows += _key(drawing, layout.width, y + 1.7 * size, size)
        y += 1.5 * size * len(rows)
        for line in _wrap(style.caption or _parameters(tiling), layout.width - size, size):
            rows.append([_centered(layout.width / 2, y + 1.7 * size, size, line)])
            y += 1.4 * size
        y += size
    marks += [mark for row in rows for mark in row]
    return Scene(layout.width, round(y), style.transparent, panels, marks)


def _parameters(tiling: KTiling) -> str:
    if tiling.model is None:
        return f"rank {tiling.rank}, k = {tiling.colors}"
    return f"{tiling.model.caption()}, seed {tiling.seed}"


def _wrap(text: str, width: float, size: float) -> list[str]:
    for letters in range(min(len(text), int(4 * width / size)), 1, -1):
        lines = textwrap.wrap(text, letters)
        if all(text_width(line, size) <= width for line in lines):
            return lines
    return list(text)


def _centered(x: float, y: float, size: float, text: str) -> Text:
    return Text(x - text_width(text, size) / 2, y, size, text)


def _frame(x: float, y: float, width: float, height: float, size: float) -> Lines:
    corners = np.array([[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]) * (width, height) + (x, y)
    return Lines(corners, size / 24, BLACK)


def _key(drawing: Drawing, width: int, y: float, size: float) -> list[list[Mark]]:
    """Centered rows of swatches for the fills and strokes for the inks."""
    rows: list[list[tuple[str, Rgb, float]]] = []
    for label, color in (drawing.fills | drawing.inks).items():
        span = 2.7 * size + text_width(label, size)
        if not rows or sum(entry[2] for entry in rows[-1]) + span > width:
            rows.append([])
        rows[-1].append((label, color, span))

    def marks(row: list[tuple[str, Rgb, float]], y: float) -> Iterator[Mark]:
        x = (width - sum(entry[2] for entry in row) + 1.2 * size) / 2
        for label, color, span in row:
            if label in drawing.fills:
                yield Rects(np.array([[x, y - 0.85 * size, size, size]]), [0], [color])
                yield _frame(x, y - 0.85 * size, size, size, size)
            else:
                yield Lines(np.array([[[0, -0.35], [1, -0.35]]]) * size + (x, y), size / 5, color)
            yield Text(x + 1.5 * size, y, size, label)
            x += span

    return [list(marks(row, y + 1.5 * size * index)) for index, row in enumerate(rows)]


def _scale(scale: Scale, width: int, y: float, size: float) -> Iterator[Mark]:
    left, length, count = width / 5, 3 * width / 5, len(scale.colors)
    starts = np.arange(count) / count * length
    # Each band runs on to the end, under the later ones, which leaves no seams.
    boxes = np.column_stack(
        [left + starts, np.full(count, y), length - starts, np.full(count, 0.8 * size)]
    )
    yield Rects(boxes, range(count), scale.colors)
    yield _frame(left, y, length, 0.8 * size, size)
    for place, label in scale.ticks.items():
        x = left + place * length
        yield Lines(np.array([[[x, y + 0.8 * size], [x, y + 1.05 * size]]]), size / 24, BLACK)
        yield _centered(x, y + 1.95 * size, 0.85 * size, label)
    yield _centered(width / 2, y + 3.2 * size, size, scale.title)


def _curve(panel: Panel, points: Floats, width: float) -> list[Lines]:
    """The curve's segments, cut to the window, in black on a white edge that shows on any fill."""
    skip = int(np.clip(len(points) / (panel.rank * panel.scale), 1, 16))  # some pixels apart
    points = np.vstack([points[:-1:skip], points[-1:]])
    start, step = points[:-1], np.diff(points, axis=0)
    step[step == 0] = 1e-12
    bounds = (np.reshape(panel.window, (2, 1, 2)) - start) / step
    enter, leave = bounds.min(0).max(1).clip(min=0), bounds.max(0).min(1).clip(max=1)
    along = np.column_stack([enter, leave])[..., None]
    segments = (start[:, None] + along * step[:, None])[enter < leave]
    placed = segments @ panel.matrix[:, :2].T + panel.matrix[:, 2]
    return [Lines(placed, 2 * width, WHITE), Lines(placed, width, BLACK)] if len(placed) else []
