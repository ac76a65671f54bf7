"""The page: a view's drawing in its panels, with the arctic curve, axes, titles and legend."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.pictures import axes, geometry, legend
from ktile.pictures.layout import Layout, Margins
from ktile.pictures.palette import BLACK, WHITE
from ktile.pictures.placing import element_marks, with_elements
from ktile.pictures.scene import (
    Box,
    Element,
    Labels,
    Lines,
    Mark,
    Panel,
    Pen,
    Polylines,
    Scene,
    Text,
)
from ktile.pictures.text.fonts import ASCENT, DESCENT, WIDTH_SLACK, aligned, text_width
from ktile.pictures.views.drawing import Drawing, KeyEntry
from ktile.tiling import KTiling
from ktile.tiling.ktiling import caption_of

if TYPE_CHECKING:
    from ktile.asymptotics.arctic import PredictedCurve

_TITLE_HEIGHT = 1.6  # ems, above the page or under a panel
_TITLE_BASELINE = 1.2
_CURVE_WIDTHS_ACROSS = 400  # a panel,
_THINNEST_CURVE = 0.5  # but at least so many points wide
_CURVE_TOLERANCE = 0.05  # of its width


def compose(layout: Layout, tiling: KTiling, drawing: Drawing | None = None) -> Scene:
    """The scene of the layout's view, or of a `drawing` in its place."""
    if drawing is None:
        drawing = layout.view.draw(with_axes(layout).subject(tiling))
    return compose_drawing(layout, drawing, tiling.model, caption_of(tiling))


def compose_drawing(
    layout: Layout, drawing: Drawing, model: Model | None, parameters: str
) -> Scene:
    """The `model` gives the arctic curve, and `parameters` the caption, if the style wants them."""
    layout = _with_margins(layout, drawing)
    style = layout.style
    em = layout.em
    curve = arctic_curve(layout, model)
    explains_itself = drawing.essential if style.legend is None else style.legend
    has_titles = layout.view.panel_per_color and (style.caption is not None or explains_itself)
    title_height = round(_TITLE_HEIGHT * em) if has_titles else 0

    marks: list[Mark] = []
    top = 0
    if drawing.title:
        marks.append(_title(drawing.title, Box(0, 0, layout.width, 0), em))
        top = round(_TITLE_HEIGHT * em)

    panels: list[Panel] = []
    for index, painter in enumerate(drawing.painters):
        panel = layout.panel(layout.box(index, title_height, top), painter)
        elements = list(drawing.elements[index]) if drawing.elements else []
        if curve:
            elements += _curve_elements(curve, panel, layout.point)
        panels.append(with_elements(panel, elements, layout.point, em, bool(style.crop)))
        if style.axes:
            frame = _frame(layout, drawing, panel)
            marks += axes.lower_axis(panel, frame, em, drawing.unit)
            if index % layout.columns == 0:
                marks += axes.left_axis(panel, frame, em, drawing.unit)
        if has_titles:
            above = panel.box._replace(bottom=panel.box.bottom + layout.margins.bottom)
            marks.append(_title(f"color {layout.numbers[index]}", above, em))

    bottom = panels[-1].box.bottom + layout.margins.bottom + title_height
    footer, height = _footer(layout, drawing, curve, parameters, bottom)
    names = {entry.ink: entry.label for entry in reversed(key_entries(drawing))}
    return Scene(
        layout.width,
        round(height),
        style.transparent,
        panels,
        marks + footer,
        layout.dpi,
        layout.shapes(),
        names,
    )


def _title(text: str, above: Box, em: float) -> Text:
    """A line under a box, which gets smaller if it would be wider than the box."""
    size = min(em, above.width / (WIDTH_SLACK * text_width(text, 1)))
    return aligned((above.left + above.right) / 2, above.bottom + _TITLE_BASELINE * em, size, text)


# Room around the panels


def with_axes(layout: Layout) -> Layout:
    """The layout as far as it is known before there is a drawing."""
    return _with_margins(layout, Drawing([]))


def _with_margins(layout: Layout, drawing: Drawing) -> Layout:
    if not (layout.style.axes or drawing.room or _labels(drawing)):
        return layout
    roomy = layout.with_room(partial(_margins, layout, drawing))
    if roomy is None:
        raise ParameterError(
            "the axes or labels leave no room for the diamond: "
            "make the picture wider, or its font smaller"
        )
    return roomy


def _labels(drawing: Drawing) -> list[Labels]:
    return [one for some in drawing.elements for one in some if isinstance(one, Labels)]


def _frame(layout: Layout, drawing: Drawing, panel: Panel) -> Box:
    """The panel's box with the drawing's room, and with the labels of any of the panels."""
    if layout.style.crop:
        return panel.box
    room = math.ceil(drawing.room * panel.scale)
    left, top, right, bottom = panel.box
    roomy = Box(left - room, top - room, right + room, bottom + room)
    labelled = with_elements(panel, _labels(drawing), layout.point, layout.em, is_crop=False)
    return _bounds(element_marks(labelled), roomy)


def _margins(layout: Layout, drawing: Drawing, panel: Panel) -> Margins:
    frame = cell = first_cell = _frame(layout, drawing, panel)
    if layout.style.axes:
        cell = _bounds(axes.lower_axis(panel, frame, layout.em, drawing.unit), frame)
        first_cell = _bounds(axes.left_axis(panel, frame, layout.em, drawing.unit), cell)
    return Margins(
        left=panel.box.left - cell.left,
        top=panel.box.top - first_cell.top,
        right=first_cell.right - panel.box.right,
        bottom=first_cell.bottom - panel.box.bottom,
        indent=cell.left - first_cell.left,
    )


def _bounds(marks: Iterable[Mark], box: Box) -> Box:
    """The box, grown to hold some texts and lines."""
    bounds: list[Sequence[float]] = [box]
    for mark in marks:
        if isinstance(mark, Text):
            width = text_width(mark.text, mark.size)
            growth = (WIDTH_SLACK - 1) * width
            left = mark.x - mark.align * growth
            top = mark.y - ASCENT * mark.size
            bounds.append((left, top, left + width + growth, mark.y + DESCENT * mark.size))
        elif isinstance(mark, Lines):
            for line in mark.points:
                bounds.append((*line.min(axis=0) - mark.width, *line.max(axis=0) + mark.width))
    low = np.floor(np.min(bounds, axis=0)[:2]).astype(int).tolist()
    high = np.ceil(np.max(bounds, axis=0)[2:]).astype(int).tolist()
    return Box(*low, *high)


# Under the panels


def _footer(
    layout: Layout, drawing: Drawing, curve: "PredictedCurve | None", parameters: str, y: float
) -> tuple[list[Mark], float]:
    """The marks under the panels, which end at `y`, and the height of the whole page."""
    style = layout.style
    is_asked_for = style.caption is not None if style.legend is None else style.legend

    def shows(essential: bool) -> bool:
        return is_asked_for or (essential and style.legend is None)

    entries = key_entries(drawing) if shows(drawing.essential) else []
    if curve and shows(curve.is_conjecture):
        entries.append(KeyEntry(curve.label, "line", BLACK))

    marks: list[Mark] = []
    if drawing.scale and shows(drawing.scale.essential or drawing.essential):
        marks, y = legend.scale_bar(drawing.scale, layout.width, y, layout.em)
    if entries:
        key, y = legend.key(entries, layout.width, y, layout.em)
        marks += key
    if style.caption is not None:
        text, y = legend.caption(style.caption or parameters, layout.width, y, layout.em)
        marks += text
    return marks, y


def key_entries(drawing: Drawing) -> list[KeyEntry]:
    fills = [KeyEntry(label, "square", color) for label, color in drawing.fills.items()]
    inks = [KeyEntry(label, "line", color) for label, color in drawing.inks.items()]
    return [*fills, *inks, *drawing.key]


# The arctic curve


@lru_cache(maxsize=1)  # the checks, each picture and each frame of a film ask for the same one
def prediction(model: Model) -> "PredictedCurve":
    from ktile.asymptotics.arctic import predicted_curve

    return predicted_curve(model)


def arctic_curve(layout: Layout, model: Model | None) -> "PredictedCurve | None":
    """The curve to draw, if it is asked for and known."""
    if not (layout.style.curve and model):
        return None
    curve = prediction(model)
    return curve if curve.loops else None


def _curve_elements(curve: "PredictedCurve", panel: Panel, point: float) -> list[Element]:
    """The curve in black, on a white edge that shows on any fill."""
    longer_side = max(panel.box.width, panel.box.height)
    width = max(longer_side / _CURVE_WIDTHS_ACROSS, _THINNEST_CURVE * point) / panel.scale
    tolerance = _CURVE_TOLERANCE * width
    lines = [geometry.simplified(loop * panel.rank, tolerance) for loop in curve.loops]
    return [
        Polylines(lines, Pen("curve edge", WHITE, 2 * width)),
        Polylines(lines, Pen("arctic curve", BLACK, width)),
    ]
