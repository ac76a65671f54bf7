"""The plot of arctic curves."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ktile.diamond import Floats
from ktile.phrases import abbreviated
from ktile.plots import parts
from ktile.plots.kinds import Curve
from ktile.plots.look import Look
from ktile.plots.parts import BETWEEN_FACTS, ELLIPSIS
from ktile.plots.sheet import Sheet, new_sheet

_USUAL_INCHES = 5
_LONGEST_FILE_NAME = 60  # characters

# The lines get lighter from run to run. None is pale, or so dark that it hides the black dashes.
_PART_OF_PLASMA = 0.06, 0.64
_GRAYS = 0.3, 0.56
_MARKERS = "os^Dv<>p"  # grays alone are hard to tell apart
_MARKER_SPACING = 0.14  # as a share of the panel's diagonal


def draw_curves(curves: Sequence[Curve], look: Look) -> Sheet:
    """The curves of several runs in one diamond."""
    curves = sorted(curves, key=lambda curve: curve.model.t)  # a shell's order is 0, 2, 20, 5
    shared, labels = _shared_facts_and_labels(curves)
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


def _shared_facts_and_labels(curves: Sequence[Curve]) -> tuple[list[str], list[str]]:
    """The caption has what the runs share; the labels have the rest, or else the files' names."""
    by_curve = [parts.facts(curve.model, curve.samples) for curve in curves]
    shared = [fact for fact in by_curve[0] if all(fact in facts for facts in by_curve)]
    if len(curves) == 1:
        return shared, ["estimated"]
    labels = []
    for facts in by_curve:
        labels.append(BETWEEN_FACTS.join(fact for fact in facts if fact not in shared))
    if all(labels) and len(set(labels)) == len(labels):
        return shared, labels
    return shared, [abbreviated(curve.name, _LONGEST_FILE_NAME, ELLIPSIS) for curve in curves]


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
    if count == 1:
        return [{"color": str(max(_GRAYS)) if is_gray else "C3"}]
    if not is_gray:
        colors = matplotlib.colormaps["plasma"](np.linspace(*_PART_OF_PLASMA, count))
        return [{"color": color} for color in colors]
    styles = []
    for index, gray in enumerate(np.linspace(*_GRAYS, count)):
        head_start = _MARKER_SPACING * index / count  # or markers would meet where curves do
        styles.append(
            {
                "color": str(gray),
                "marker": _MARKERS[index % len(_MARKERS)],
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
