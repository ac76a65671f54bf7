"""The plots of several runs' histograms, and of a statistic against the rank."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from ktile.asymptotics.edges import Quantity
from ktile.asymptotics.shape import is_conjecture
from ktile.diamond import Floats
from ktile.model import Model
from ktile.phrases import plural
from ktile.pictures.lengths import POINTS_PER_INCH
from ktile.pictures.text.formulas import formula, typeset
from ktile.plots import parts
from ktile.plots.edges import add_tracy_widom
from ktile.plots.fields import Histogram, Histograms, Scaling, Series
from ktile.plots.look import Look
from ktile.plots.parts import BETWEEN_FACTS
from ktile.plots.sheet import Sheet, new_sheet
from ktile.runs.estimates import Estimate

_USUAL_INCHES = 5
_ASPECT = 0.7  # a panel's height over its width
_POLE_NAMES = {"N": "north", "S": "south", "E": "east", "W": "west"}  # since N is the rank too
_QUANTITY_WORDS = {Quantity.EACH: "", Quantity.OUTERMOST: "outermost ", Quantity.MEAN: "mean "}
_GRAY_DASHES = ["-", (0, (3, 1.5)), (0, (1, 1)), (0, (4, 1, 1, 1))]
_MARKER_EMS = 0.42
_CROWDED_MARKER = 0.8  # of that size
_BESIDE_ONE_BAR = 3  # times its width
_OUTLINE = 1.0  # points
_FILL_OPACITY = 0.25
_TICK_INTERVALS = 6  # at most; a number that changed with the panel's size would upset the layout
_TICK_STEPS = [1, 2, 5, 10]
_THIN_LINE = 0.7  # points
_MOST_RANK_TICKS = 7
_LEAST_RANGE = 1.001  # of a logarithmic axis, as the ratio of its ends
_PLAIN_TICKS = 1e-3, 1e5  # outside this range, a tick has a power of ten
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_RAISE = 1.1  # the axes' range grows by this factor, to make room for a legend,
_MOST_RAISES = 12  # but at most so often, or the data would be too flat to read
_LARGE_RESIDUAL = 100  # standard errors; exact values have residuals of any size


def draw_histograms(plot: Histograms, look: Look) -> Sheet:
    histograms = plot.histograms
    are_alike = len({histogram.quantity for histogram in histograms}) == 1
    by_run = []
    for histogram in histograms:
        facts = _facts(histogram.model, histogram.function)
        by_run.append(facts if are_alike else [*facts, histogram.quantity.value])
    shared, labels = parts.shared_facts(by_run, [histogram.name for histogram in histograms])

    sheet = new_sheet(look, _USUAL_INCHES)
    parts.add_caption(sheet, [*shared, _samples([each.samples for each in histograms])])
    [axes] = sheet.new_panels(1)
    if plot.pole:
        legends = _add_edges(axes, histograms, labels, sheet)
        adjective = _QUANTITY_WORDS[histograms[0].quantity] if are_alike else ""
        axes.set_xlabel(f"rescaled {adjective}{_POLE_NAMES[plot.pole]} edge")
    else:
        legends = [_add_bars(axes, histograms, labels, look.is_gray)]
        axes.set_xlabel(_field_name(plot.field, [each.function for each in histograms]))
    axes.set_ylabel("probability density")
    are_whole = all(histogram.bars.width % 1 == 0 for histogram in histograms)
    axes.xaxis.set_major_locator(MaxNLocator(_TICK_INTERVALS, steps=_TICK_STEPS, integer=are_whole))
    axes.yaxis.set_major_locator(MaxNLocator(_TICK_INTERVALS, steps=_TICK_STEPS))
    sheet.place([axes], 1, _ASPECT)
    for handles in legends:
        sheet.add_legend(handles)
    _make_room_for_legend(axes)
    return sheet


def _make_room_for_legend(axes: Axes) -> None:
    """On the user's axes it lies within them. Raise their top until it covers no data."""
    legend = axes.get_legend()
    if legend is None or not axes.get_autoscaley_on():  # limits that the user has set stay
        return
    axes.autoscale_view()
    shapes: list[Line2D | Patch] = [*axes.lines, *axes.patches]
    error_bars: list[Path] = []
    for collection in axes.collections:
        if isinstance(collection, LineCollection):
            error_bars += collection.get_paths()
    clearance = _MARKER_EMS * rcParams["font.size"] * axes.figure.dpi / POINTS_PER_INCH  # pixels
    for _ in range(_MOST_RAISES):
        box = legend.get_window_extent().padded(clearance)
        outlines = [shape.get_transform().transform_path(shape.get_path()) for shape in shapes]
        outlines += map(axes.transData.transform_path, error_bars)
        if not any(outline.intersects_bbox(box, filled=False) for outline in outlines):
            return
        _, top = (axes.transAxes - axes.transData).transform((0, _RAISE))
        axes.set_ylim(top=top, auto=None)


def _add_edges(
    axes: Axes, histograms: Sequence[Histogram], labels: Sequence[str], sheet: Sheet
) -> list[list[Artist]]:
    """Points, since several outlines would hide each other. Returns the rows of a legend."""
    markers = []
    for histogram, label, style in zip(histograms, labels, _styles(labels, sheet), strict=True):
        bars = histogram.bars
        points = bars.centers, bars.densities, bars.errors
        style["markersize"] *= _CROWDED_MARKER
        markers.append(_add_points(axes, *points, label or "samples", style))
    law = add_tracy_widom(axes, 0, 1, any(is_conjecture(each.model) for each in histograms))
    law.set_linestyle("-")  # among points, dashes would pass for error bars
    if sheet.look.panels:  # there the legend lies within the axes, beside the peak
        law.set_label(str(law.get_label()).replace(" ", "\n"))
    return [markers, [law]]


def _add_bars(
    axes: Axes, histograms: Sequence[Histogram], labels: Sequence[str], is_gray: bool
) -> list[Artist]:
    """Returns the outlines that need a legend."""
    handles: list[Artist] = []
    colors = _colors(len(histograms), is_gray)
    for index, (histogram, label, color) in enumerate(zip(histograms, labels, colors, strict=True)):
        style: dict[str, Any] = {"edgecolor": color, "linewidth": _OUTLINE}
        if len(histograms) == 1:
            style |= {"fill": True, "facecolor": (color, _FILL_OPACITY)}
        if is_gray:
            style["linestyle"] = _GRAY_DASHES[index % len(_GRAY_DASHES)]
        outline = axes.stairs(histogram.bars.densities, histogram.bars.borders, **style)
        phrases = [label] if label else []
        if histogram.left_out:
            phrases.append(f"without {plural(histogram.left_out, 'value')} of NaN or infinity")
        if phrases:
            outline.set_label(BETWEEN_FACTS.join(phrases))
            handles.append(outline)
    if all(len(histogram.bars.counts) == 1 for histogram in histograms):
        axes.set_xmargin(_BESIDE_ONE_BAR)  # or a constant would look like a uniform law
    return handles


def draw_scaling(plot: Scaling, look: Look) -> Sheet:
    firsts = [series.members[0] for series in plot.series]
    functions = [series.function for series in plot.series]
    by_series = []
    for first, function in zip(firsts, functions, strict=True):
        _, *without_rank = _facts(first.plan.model, function)
        by_series.append(without_rank)
    shared, labels = parts.shared_facts(by_series, [first.name for first in firsts])
    members = [member for series in plot.series for member in series.members]

    sheet = new_sheet(look, _USUAL_INCHES)
    parts.add_caption(sheet, [*shared, _samples([len(member.seeds) for member in members])])
    [axes] = sheet.new_panels(1)
    all_estimates = [estimate for series in plot.series for estimate in series.estimates]
    sign = -1 if all(each.value < 0 and _is_clear(each) for each in all_estimates) else 1
    axes.set_xscale("log")
    if all(sign * each.value > 0 and _is_clear(each) for each in all_estimates):
        axes.set_yscale("log")

    handles = []
    for series, label, style in zip(plot.series, labels, _styles(labels, sheet), strict=True):
        ranks = np.array([member.plan.model.rank for member in series.members], float)
        heights, errors = np.array(series.estimates).T
        text = BETWEEN_FACTS.join(filter(None, [label, _verdict(series)]))
        handles.append(_add_points(axes, ranks, sign * heights, errors, text, style))
        if series.law:
            _add_law(axes, ranks, sign * series.law.fitted, style["color"], series.law.is_poor)

    statistic = plot.statistic if sign > 0 else f"minus the {plot.statistic}"
    axes.set_xlabel(f"rank {formula('N')}")
    axes.set_ylabel(f"{statistic} of {_field_name(plot.field, functions)}")
    _set_ticks(axes, sorted({member.plan.model.rank for member in members}))
    sheet.place([axes], 1, _ASPECT)
    sheet.add_legend(handles)
    _make_room_for_legend(axes)
    return sheet


def _is_clear(estimate: Estimate) -> bool:
    """Whether its error bar ends before 0, as it must on a logarithmic axis."""
    return math.isnan(estimate.error) or estimate.error < abs(estimate.value)


def _add_law(axes: Axes, ranks: Floats, fitted: Floats, color: Any, is_poor: bool) -> None:
    """Through many points, since on a linear axis the law is no straight line."""
    x = np.geomspace(ranks[0], ranks[-1])
    y = np.sign(fitted[0]) * np.geomspace(abs(fitted[0]), abs(fitted[-1]))
    axes.plot(x, y, color=color, linewidth=_THIN_LINE, linestyle=":" if is_poor else "-", zorder=1)


def _verdict(series: Series) -> str:
    """The exponent, and how far to trust it."""
    law = series.law
    if law is None:
        return f"no exponent:\n{series.why_no_law}"
    plain = law.exponent.text("\N{PLUS-MINUS SIGN}").replace("-", "\N{MINUS SIGN}")
    number = formula(law.exponent.text(r"\pm"), plain)
    if math.isnan(law.largest_residual):
        return f"slope {number}\nfrom two ranks only"
    size = f"{law.largest_residual:.1f}"
    if law.largest_residual > _LARGE_RESIDUAL:
        size = f"> {_LARGE_RESIDUAL}"
    in_errors = formula(rf"{size}\sigma", f"{size}\N{GREEK SMALL LETTER SIGMA}")
    if law.is_poor:
        return f"slope {number}\nno power law: {in_errors} off"
    return f"exponent {number}\nlargest residual {in_errors}"


def _set_ticks(axes: Axes, ranks: Sequence[int]) -> None:
    """Matplotlib labels powers of ten, of which a sweep may span less than one."""
    least_ratio = (ranks[-1] / ranks[0]) ** (1 / _MOST_RANK_TICKS)
    ticks = [ranks[0]]
    for rank in ranks:
        if rank >= least_ratio * ticks[-1]:
            ticks.append(rank)
    axes.set_xticks(ticks, [str(rank) for rank in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    round_numbers = MaxNLocator(_TICK_INTERVALS, steps=_TICK_STEPS)
    if axes.get_yscale() == "linear":
        axes.yaxis.set_major_locator(round_numbers)
        return
    bottom, top = axes.get_ylim()
    if top < _LEAST_RANGE * bottom:  # or the axis would magnify the rounding of a constant
        axes.set_ylim(bottom / _LEAST_RANGE, top * _LEAST_RANGE)
    if top < 10 * bottom:
        axes.yaxis.set_major_locator(round_numbers)
        axes.yaxis.set_minor_locator(NullLocator())
    elif top < 100 * bottom:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(lambda value, _: typeset(_tick_text(value)))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _tick_text(value: float) -> str:
    if _PLAIN_TICKS[0] <= value < _PLAIN_TICKS[1]:
        return formula(f"{value:.10g}")
    digits, _, exponent = f"{value:.9e}".partition("e")
    digits = digits.rstrip("0").rstrip(".")
    tex = f"10^{{{int(exponent)}}}"
    plain = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    if digits == "1":
        return formula(tex, plain)
    return formula(rf"{digits} \times {tex}", f"{digits}\N{MULTIPLICATION SIGN}{plain}")


def _add_points(
    axes: Axes, x: Floats, y: Floats, errors: Floats, label: str, style: dict[str, Any]
) -> Artist:
    """With error bars. Returns the markers, for a legend."""
    axes.vlines(x, y - errors, y + errors, color=style["color"], linewidth=_THIN_LINE)
    [markers] = axes.plot(x, y, linestyle="none", label=label, zorder=3, **style)
    return markers


def _colors(count: int, is_gray: bool) -> list[Any]:
    return ["black"] * count if is_gray else parts.run_colors(count)


def _styles(labels: Sequence[str], sheet: Sheet) -> list[dict[str, Any]]:
    """Markers differ in shape, and are open and filled in turn, so that they need no color."""
    count = len(labels)
    styles = []
    for index, color in enumerate(_colors(count, sheet.look.is_gray)):
        is_filled = (count - index) % 2 == 1  # as is the last, which has the highest rank
        styles.append(
            {
                "color": color,
                "marker": parts.MARKERS[index % len(parts.MARKERS)],
                "markersize": _MARKER_EMS * sheet.em,
                "markeredgewidth": _THIN_LINE,
                "markerfacecolor": color if is_filled else "white",
            }
        )
    return styles


def _facts(model: Model, function: str | None) -> list[str]:
    """The first is the rank."""
    facts = parts.model_facts(model)
    if function and function != "<lambda>":
        facts.append(f"function {function}")
    return facts


def _field_name(field: str, functions: Sequence[str | None]) -> str:
    """A function's only number goes by the function's name."""
    function = functions[0]
    if field == "value" and function and function.isidentifier() and len(set(functions)) == 1:
        return function
    return field


def _samples(counts: Sequence[int]) -> str:
    most = plural(max(counts), "sample")
    if len(counts) == 1:
        return most
    return f"{most} each" if min(counts) == max(counts) else f"{min(counts):,} to {most}"
