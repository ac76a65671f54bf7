"""A view's elements on a panel: measured in squares, cut to a crop, and as marks on the canvas."""

from collections.abc import Iterable, Iterator

import numpy as np

from ktile.diamond import Floats, Mask
from ktile.pictures import geometry
from ktile.pictures.scene import (
    REACH,
    Areas,
    Arrows,
    Circles,
    Element,
    Labels,
    Lines,
    Mark,
    Panel,
    Pen,
    PointLists,
    Polygons,
    Polylines,
    Rounds,
    Text,
)
from ktile.pictures.text.fonts import CAP_HEIGHT, aligned

DASH_LENGTH = 3  # line widths, as is the space between two dashes
LABEL_GAP = 0.25  # ems between a label and its place

_HEAD_LENGTH = 4.5  # line widths of an arrow,
_LONGEST_HEAD = 0.6  # but at most this share of the arrow
_HEAD_SPREAD = 0.42  # half of a head's width, as a share of its length
_SIDEWAYS = 0.38  # the sine of 22.5 degrees, which lies between two points of the compass


def with_elements(
    panel: Panel, elements: Iterable[Element], point: float, em: float, is_crop: bool
) -> Panel:
    """`point` and `em` are the page's units, in pixels."""
    in_squares = [_in_squares(one, point / panel.scale, em / panel.scale) for one in elements]
    if not (is_crop and in_squares):
        return panel._replace(elements=in_squares)
    outline = panel.to_canvas(geometry.rectangle(*panel.window))
    clip = geometry.cut_polygon(outline, *np.reshape(panel.box, (2, 2)))
    return panel._replace(elements=[_cropped(one, panel) for one in in_squares], clip=clip)


def _in_squares(element: Element, point: float, em: float) -> Element:
    if isinstance(element, Labels):
        return element._replace(largest=min(element.largest, em))
    if not element.pen.in_points:
        return element
    pen = element.pen._replace(width=element.pen.width * point, in_points=False)
    if isinstance(element, Circles):
        return Circles(element.centers, element.radius * point, pen)
    return element._replace(pen=pen)


def _cropped(element: Element, panel: Panel) -> Element:
    """Without what lies far outside the window. The panel's clip does the exact cut."""
    low, high = np.reshape(panel.window, (2, 2))
    if isinstance(element, Labels):
        shown = geometry.within(element.places, low, high)
        texts = [element.texts[index] for index in np.flatnonzero(shown).tolist()]
        return element._replace(places=element.places[shown], texts=texts)

    reach = REACH + _HEAD_LENGTH * element.pen.width
    if isinstance(element, Circles):
        reach += element.radius
        shown = geometry.within(element.centers, low - reach, high + reach)
        return element._replace(centers=element.centers[shown])
    low, high = low - reach, high + reach
    if isinstance(element, Arrows):
        return element._replace(ends=element.ends[_may_meet(element.ends, low, high)])

    kept: list[Floats] = []
    lines = element.lines if isinstance(element, Polylines) else element.corners
    for some in geometry.by_length(lines):
        is_whole = geometry.within(some, low, high).all(axis=1)
        kept.extend(some[is_whole])
        for line in some[_may_meet(some, low, high) & ~is_whole]:
            if isinstance(element, Polylines):
                kept += geometry.cut_polyline(line, low, high)
            else:
                kept.append(geometry.cut_polygon(line, low, high))
    return type(element)(kept, element.pen)


def _may_meet(lines: Floats, low: Floats, high: Floats) -> Mask:
    """Which of the lines [line, point, axis] have a bounding box that meets this box."""
    overlaps = (lines.max(axis=1) >= low) & (lines.min(axis=1) <= high)
    return np.asarray(overlaps.all(axis=1))


def element_marks(panel: Panel) -> Iterator[Mark]:
    """The panel's elements on the canvas, from the lowest up."""
    for element in panel.elements:
        if isinstance(element, Labels):
            yield from _texts(element, panel)
            continue
        pen = element.pen._replace(width=element.pen.width * panel.scale)
        if isinstance(element, Polylines):
            yield from _strokes(_on_canvas(element.lines, panel), pen)
        elif isinstance(element, Polygons):
            yield from _polygons(_on_canvas(element.corners, panel), pen)
        elif isinstance(element, Arrows):
            yield from arrow_marks(panel.to_canvas(element.ends), pen)
        else:
            yield from _circles(panel.to_canvas(element.centers), element.radius * panel.scale, pen)


def _on_canvas(lines: PointLists, panel: Panel) -> list[Floats]:
    return [panel.to_canvas(some) for some in geometry.by_length(lines)]


def _one_list(arrays: list[Floats]) -> PointLists:
    return arrays[0] if len(arrays) == 1 else [line for some in arrays for line in some]


def _strokes(arrays: list[Floats], pen: Pen) -> Iterator[Lines]:
    if not (pen.ink and arrays):
        return
    lines = _one_list(arrays)
    if pen.dashed:
        lines = [dash for line in lines for dash in geometry.dashes(line, DASH_LENGTH * pen.width)]
    yield Lines(lines, pen.width, pen.ink)


def _polygons(arrays: list[Floats], pen: Pen) -> Iterator[Mark]:
    if pen.fill and arrays:
        yield Areas(_one_list([geometry.same_way_round(some) for some in arrays]), pen.fill)
    yield from _strokes([geometry.closed(some) for some in arrays], pen)


def _circles(centers: Floats, radius: float, pen: Pen) -> Iterator[Rounds]:
    if len(centers) and pen.fill:
        yield Rounds(centers, radius, None, pen.fill)
    if len(centers) and pen.ink:
        yield Rounds(centers, radius, pen.width, pen.ink)


def arrow_marks(ends: Floats, pen: Pen) -> Iterator[Mark]:
    """Shafts and heads, for ends and a pen that are measured on the canvas."""
    tails, tips = ends[:, 0], ends[:, 1]
    if not (pen.ink and len(ends)):
        return
    lengths = np.hypot(*(tips - tails).T).clip(min=pen.width)
    shares = np.minimum(_HEAD_LENGTH * pen.width / lengths, _LONGEST_HEAD)
    heads = (tips - tails) * shares[:, None]
    bases = tips - heads
    sideways = _HEAD_SPREAD * heads[:, ::-1] * (1, -1)
    yield Lines(np.stack([tails, bases], axis=1), pen.width, pen.ink)
    yield Areas(np.stack([tips, bases + sideways, bases - sideways], axis=1), pen.ink)


def label_side(labels: Labels, panel: Panel) -> tuple[int, int]:
    """Where the labels lie from their places: -1, 0 or 1 to the right, and the same downwards."""
    direction = panel.matrix[:, :2] @ labels.side
    is_marked = abs(direction) > _SIDEWAYS * np.hypot(*direction)
    right, down = (np.sign(direction) * is_marked).astype(int).tolist()
    return right, down


def _texts(labels: Labels, panel: Panel) -> Iterator[Text]:
    size = labels.largest * panel.scale
    right, down = label_side(labels, panel)
    to_baseline = size * (down * LABEL_GAP + (down + 1) / 2 * CAP_HEIGHT)
    for (x, y), text in zip(panel.to_canvas(labels.places).tolist(), labels.texts, strict=True):
        mark = aligned(x + right * LABEL_GAP * size, y + to_baseline, size, text, (1 - right) / 2)
        yield mark._replace(ink=labels.ink)
