"""The page: a view's drawing in its panels, with the arctic curve, the titles and the legend."""

import numpy as np

from ktile.diamond import Floats, Window
from ktile.model import Model
from ktile.pictures import legend
from ktile.pictures.palette import BLACK, WHITE
from ktile.pictures.scene import Lines, Mark, Panel, Scene
from ktile.pictures.style import Layout
from ktile.pictures.subject import Drawing
from ktile.tiling import KTiling

_EMS_ACROSS = 48  # so the text has about 10 points when the picture is as wide as a page's text
_LEAST_EM = 9  # pixels
_TITLE_HEIGHT = 1.6  # ems under a panel, as is the next
_TITLE_BASELINE = 1.2
_CURVE_WIDTHS_ACROSS = 400  # a panel
_LONGEST_CURVE_STEP = 16  # of the curve's points, in one segment


def compose(layout: Layout, tiling: KTiling, drawing: Drawing | None = None) -> Scene:
    """The scene of the layout's view, or of a `drawing` in its place."""
    if drawing is None:
        drawing = layout.view.draw(layout.subject(tiling))
    em = max(layout.width / _EMS_ACROSS, _LEAST_EM)
    has_titles = layout.style.caption is not None and layout.view.panel_per_color
    title_height = round(_TITLE_HEIGHT * em) if has_titles else 0
    curve = arctic_curve(layout, tiling.model)

    panels: list[Panel] = []
    marks: list[Mark] = []
    for index, painter in enumerate(drawing.painters):
        box = layout.box(index, title_height)
        matrix = layout.matrix + np.array([[0, 0, box.left], [0, 0, box.top]])
        panel = Panel(painter, tiling.rank, layout.window, matrix, box)
        panels.append(panel)
        if curve is not None:
            marks += _curve_marks(panel, curve * tiling.rank)
        if has_titles:
            middle = (box.left + box.right) / 2
            baseline = box.bottom + _TITLE_BASELINE * em
            marks.append(legend.centered(middle, baseline, em, f"color {layout.numbers[index]}"))

    footer, height = _footer(layout, tiling, drawing, panels[-1].box.bottom + title_height, em)
    return Scene(layout.width, round(height), layout.style.transparent, panels, marks + footer)


def _footer(
    layout: Layout, tiling: KTiling, drawing: Drawing, y: float, em: float
) -> tuple[list[Mark], float]:
    """The marks under the panels, which end at `y`, and the height of the whole page."""
    caption = layout.style.caption
    marks: list[Mark] = []
    if drawing.scale and (drawing.scale.essential or caption is not None):
        marks, y = legend.scale_bar(drawing.scale, layout.width, y, em)
    if caption is not None:
        key, y = legend.key(drawing, layout.width, y, em)
        text, y = legend.caption(caption or _parameters(tiling), layout.width, y, em)
        marks += key + text
    return marks, y


def _parameters(tiling: KTiling) -> str:
    if tiling.model is None:
        return f"rank {tiling.rank}, k = {tiling.colors}"
    return f"{tiling.model.caption()}, seed {tiling.seed}"


def arctic_curve(layout: Layout, model: Model | None) -> Floats | None:
    """The curve to draw, if it is asked for and known."""
    if not (layout.style.curve and model):
        return None
    from ktile.theory.arctic import known_curve  # few pictures need the theory's imports

    return known_curve(model)


def _curve_marks(panel: Panel, points: Floats) -> list[Lines]:
    """The curve within the panel, in black on a white edge that shows on any fill."""
    # A small picture needs only some of the points, which then lie a few pixels apart.
    radius_in_pixels = panel.rank * panel.scale
    step = int(np.clip(len(points) / radius_in_pixels, 1, _LONGEST_CURVE_STEP))
    points = np.vstack([points[:-1:step], points[-1:]])
    segments = panel.to_canvas(_clipped_segments(points, panel.window))
    if not len(segments):
        return []
    width = max(panel.box.width, panel.box.height) / _CURVE_WIDTHS_ACROSS
    return [Lines(segments, 2 * width, WHITE), Lines(segments, width, BLACK)]


def _clipped_segments(points: Floats, window: Window) -> Floats:
    """[segment, end, axis]: the parts of a polyline in the window, by Liang and Barsky's method.

    A segment is start + time * step, for times from 0 to 1. It is in the window from when it has
    come between both pairs of opposite edges until it first leaves one.
    """
    starts = points[:-1]
    steps = np.diff(points, axis=0)
    steps[steps == 0] = 1e-12  # so a segment along an edge crosses it, but very far away
    edges = np.array([[window.left, window.bottom], [window.right, window.top]])
    crossings = (edges[:, None] - starts) / steps  # [edge, segment, axis]
    enters = crossings.min(axis=0).max(axis=1).clip(min=0)
    leaves = crossings.max(axis=0).min(axis=1).clip(max=1)
    times = np.column_stack([enters, leaves])
    segments = starts[:, None] + times[..., None] * steps[:, None]
    visible: Floats = segments[enters < leaves]
    return visible
