"""The plot of arctic curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ktile.diamond import Floats
from ktile.plots import parts
from ktile.plots.kinds import Curve
from ktile.plots.look import Look
from ktile.plots.sheet import Sheet, new_sheet

_USUAL_INCHES = 5
_GRAYS = 0.3, 0.56
_MARKER_SPACING = 0.14  # as a share of the panel's diagonal


def draw_curves(curves: Sequence[Curve], look: Look) -> Sheet:
    """The curves of several runs in one diamond."""
    curves = sorted(curves, key=lambda curve: curve.model.t)  # a shell's order is 0, 2, 20, 5
    by_curve = [parts.facts(curve.model, curve.samples) for curve in curves]
    shared, labels = parts.shared_facts(by_curve, [curve.name for curve in curves])
    if len(curves) == 1:
        labels = ["estimated"]
    sheet = new_sheet(look, _USUAL_INCHES)
    parts.add_caption(sheet, shared)
    [axes] = sheet.new_panels(1)
    handles = _add_curves(axes, curves, labels, look.is_gray)
    parts.place_diamonds(sheet, [axes], columns=1)
    if len(curves) == 1:
        sheet.add_legend(handles)
    else:  # the predictions' long labels would widen every column
        sheet.add_legend(handles[: len(curves)])
        sheet.add_legend(handles[len(curves) :])
    return sheet


def _add_curves(
    axes: Axes, curves: Sequence[Curve], labels: Sequence[str], is_gray: bool = False
) -> list[Line2D]:
    """Draw the curves, and over them the predicted ones. Returns a legend's handles."""
    parts.diamond_axes(axes)
    handles = []
    for curve, label, style in zip(curves, labels, _styles(len(curves), is_gray), strict=True):
        handles += axes.plot(*_separate_loops(curve.points).T, label=label, **style)
    dashed = {}
    for curve in curves:
        for line in parts.add_predicted_curve(axes, curve.model):
            dashed[line.get_label()] = line
    return [*handles, *dashed.values()]


def _styles(count: int, is_gray: bool) -> list[dict[str, Any]]:
    """How each of so many curves is drawn."""
    if not is_gray:
        return [{"color": color} for color in parts.run_colors(count)]
    if count == 1:
        return [{"color": str(max(_GRAYS))}]
    styles = []
    for index, gray in enumerate(np.linspace(*_GRAYS, count)):
        head_start = _MARKER_SPACING * index / count  # or markers would meet where curves do
        styles.append(
            {
                "color": str(gray),
                "marker": parts.MARKERS[index % len(parts.MARKERS)],  # grays are too alike
                "markersize": 3.5,
                "markevery": (head_start, _MARKER_SPACING),
            }
        )
    return styles


def _separate_loops(points: Floats) -> Floats:
    """The loops of a curve with NaN after each, at which matplotlib lifts the pen."""
    ends = []
    start = 0
    while start < len(points):
        is_first_point = (points[start:] == points[start]).all(1)  # a loop ends where it began
        start += int(np.flatnonzero(is_first_point)[-1]) + 1
        ends.append(start)
    return np.insert(points, ends, np.nan, 0)
