"""Figures of runs. This is the only module that imports matplotlib."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ktile.diamond import Floats, Ints
from ktile.errors import ParameterError
from ktile.files.atomic import writing
from ktile.model import Model
from ktile.phrases import abbreviated, plural
from ktile.stats import estimates
from ktile.stats.ensemble import Ensemble
from ktile.stats.kinds import Curve, Curves, Edges, Plot
from ktile.stats.maps import MapSet, Panelling
from ktile.stats.predictions import EdgeComparison, compare_edges
from ktile.theory.arctic import predicted_curve
from ktile.theory.limit_shape import tracy_widom
from ktile.theory.limit_shape.edges import Quantity
from ktile.theory.limit_shape.shape import is_conjecture

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "ktile",  # else the ids are random
    "text.parse_math": False,  # a $ in a file name is a $
}
_NO_DATE = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_PREDICTED_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": (0, (4, 3))}
_KNOWN_LINE: dict[str, Any] = _PREDICTED_LINE | {"linestyle": (0, (1, 1.5))}
_ELLIPSIS = "\N{HORIZONTAL ELLIPSIS}"
_TRACY_WIDOM = "Tracy\N{EN DASH}Widom"
_LONGEST_PARAMETER = 24  # characters, in a title or legend
_LONGEST_FILE_NAME = 60
_MOST_MAPS_IN_A_ROW = 3  # more are set in a square
_HEIGHT_BANDS = 20  # between the level lines on a map of heights
_LEAST_RANK_FOR_LEVEL_LINES = 8
_MOST_BARS = 50  # over the range of a histogram's values
_TRACY_WIDOM_RANGE = np.linspace(-4.6, 1.8, 129)  # outside it the density is too low to see


def draw(path: Path, plot: Plot) -> None:
    match plot:
        case Curves(curves):
            _draw_curves(path, curves)
        case MapSet():
            _draw_maps(path, plot)
        case Edges(run, colors):
            _draw_edges(path, run, colors)


@contextmanager
def figure(path: Path, width: float, height: float, dpi: int = 200) -> Iterator[Figure]:
    """A figure of so many inches, written at the end of the block. No user's style affects it."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawn = Figure((width, height), dpi, layout="compressed")
        yield drawn
        form = path.suffix.lower().removeprefix(".")
        with writing(path) as file:
            drawn.savefig(file, format=form, metadata=_NO_DATE[form], bbox_inches="tight")


def diamond_axes(axes: Axes) -> None:
    """Outline the diamond, in coordinates divided by the rank."""
    axes.plot([1, 0, -1, 0, 1], [0, 1, 0, -1, 0], color="0.4", linewidth=0.6)
    ticks = [-1, -0.5, 0, 0.5, 1]
    axes.set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), xticks=ticks, yticks=ticks)
    axes.set(xlabel="x / N", ylabel="y / N", aspect="equal")


# Titles


def _facts(model: Model, samples: int) -> list[str]:
    """The phrases of a title, such as "N = 256" and "t = 0.2"."""
    facts = [f"N = {model.rank}", f"k = {model.colors}"]
    for name, text in model.weight_texts().items():
        is_unweighted = name in model.sequences() and text == "1"
        if not is_unweighted:
            value = abbreviated(text, _LONGEST_PARAMETER, _ELLIPSIS)
            facts.append(f"{name} = {value}".replace("inf", "\N{INFINITY}"))
    return [*facts, plural(samples, "sample")]


def _title(run: Ensemble) -> str:
    return ",  ".join(_facts(run.model, len(run)))


# Maps


def _draw_maps(path: Path, maps: MapSet) -> None:
    """The maps side by side, with one color bar."""
    run = maps.run
    rows, columns = _arrangement(maps)
    inches = 3.4 if len(maps.panels) == 1 else 2.4  # of a map's side
    low, high = _value_range(maps)
    reach = maps.x[-1] + (maps.x[1] - maps.x[0]) / 2  # to the outer side of the last column
    has_level_lines = maps.kind.has_level_lines and run.model.rank >= _LEAST_RANK_FOR_LEVEL_LINES
    with figure(path, columns * inches + 1.2, rows * inches + 0.9) as drawn:
        for number, (title, image) in enumerate(maps.panels.items(), 1):
            axes = drawn.add_subplot(rows, columns, number)
            shown = axes.imshow(
                image,
                "RdBu_r" if maps.kind.signed else "viridis",
                vmin=low,
                vmax=high,
                extent=(-reach, reach, -reach, reach),
                interpolation_stage="data",
            )
            if has_level_lines:
                levels = np.linspace(low, high, _HEIGHT_BANDS + 1)[1:-1]
                _add_level_lines(axes, maps.x, image, levels)
            diamond_axes(axes)
            axes.set_title(title.replace(" - ", " \N{MINUS SIGN} "))
            axes.label_outer()
        drawn.colorbar(shown, ax=drawn.axes, label=maps.label, aspect=20 * rows)
        drawn.suptitle(_title(run))


def _arrangement(maps: MapSet) -> tuple[int, int]:
    """The rows and columns of panels."""
    count = len(maps.panels)
    if maps.kind.panelling is Panelling.BY_TYPE:
        columns = len(estimates.POLES)
    elif count <= _MOST_MAPS_IN_A_ROW:
        columns = count
    else:
        columns = math.ceil(math.sqrt(count))
    return math.ceil(count / columns), columns


def _value_range(maps: MapSet) -> tuple[float, float]:
    """The ends of the color bar. It includes 0, which for signed values is its middle."""
    values = np.concatenate([image[~np.isnan(image)] for image in maps.panels.values()])
    if maps.kind.signed:
        largest = maps.kind.largest or float(abs(values).max(initial=0)) or 1.0
        return -largest, largest
    return float(values.min(initial=0)), float(values.max(initial=0)) or 1.0


def _add_level_lines(axes: Axes, x: Floats, heights: Floats, levels: Floats) -> None:
    """From every other vertex: neighbours differ by a constant, which would make lines zigzag."""
    x = x[::2]
    axes.contour(x, -x, heights[::2, ::2], levels, colors="w", linewidths=0.4, linestyles="-")


# Arctic curves


def _draw_curves(path: Path, curves: Sequence[Curve]) -> None:
    """The curves of several runs in one diamond."""
    curves = sorted(curves, key=lambda curve: curve.model.t)  # a shell's order is 0, 2, 20, 5
    title, labels = _title_and_labels(curves)
    with figure(path, 6.2, 4.6) as drawn:
        axes = drawn.add_subplot()
        handles = add_curves(axes, curves, labels)
        # A label that starts with _ would be left out, so each gets its text afterwards.
        blanks = [" "] * len(handles)
        legend = axes.legend(handles, blanks, loc="upper left", bbox_to_anchor=(1, 1))
        for text, handle in zip(legend.get_texts(), handles, strict=True):
            text.set_text(handle.get_label())
        axes.set_title(title, size=10)


def _title_and_labels(curves: Sequence[Curve]) -> tuple[str, list[str]]:
    """The title has what the runs share; the labels have the rest, or else the files' names."""
    facts_by_curve = [_facts(curve.model, curve.samples) for curve in curves]
    shared = [fact for fact in facts_by_curve[0] if all(fact in each for each in facts_by_curve)]
    title = ",  ".join(shared)
    if len(curves) == 1:
        return title, ["estimated"]
    labels = [", ".join(fact for fact in each if fact not in shared) for each in facts_by_curve]
    if all(labels) and len(set(labels)) == len(labels):
        return title, labels
    return title, [abbreviated(curve.name, _LONGEST_FILE_NAME, _ELLIPSIS) for curve in curves]


def add_curves(axes: Axes, curves: Sequence[Curve], labels: Sequence[str]) -> list[Line2D]:
    """Draw the curves, and over them the predicted ones. Returns a legend's handles."""
    diamond_axes(axes)
    if len(curves) == 1:
        line_colors = ["C3"]
    else:  # without the scale's two darkest ends
        line_colors = list(matplotlib.colormaps["turbo"](np.linspace(0.06, 0.94, len(curves))))
    handles = []
    for curve, label, line_color in zip(curves, labels, line_colors, strict=True):
        handles += axes.plot(*_separate_loops(curve.points).T, color=line_color, label=label)
    dashed = {}
    for curve in curves:
        predicted = predicted_curve(curve.model)
        if predicted.points is not None:
            label = "predicted (conjecture)" if predicted.is_conjecture else "known curve"
            style = _PREDICTED_LINE if predicted.is_conjecture else _KNOWN_LINE
            [dashed[label]] = axes.plot(*predicted.points.T, label=label, **style)
    return [*handles, *dashed.values()]


def _separate_loops(points: Floats) -> Floats:
    """The loops of a curve with NaN after each, at which matplotlib lifts the pen."""
    ends = []
    start = 0
    while start < len(points):
        is_first_point = (points[start:] == points[start]).all(1)  # a loop ends where it began
        start += int(np.flatnonzero(is_first_point)[-1]) + 1
        ends.append(start)
    return np.insert(points, ends, np.nan, 0)


# Edges


def _draw_edges(path: Path, run: Ensemble, colors: Sequence[int]) -> None:
    """For each pole: the colors' histograms, that of the predicted quantity, and its law."""
    try:
        comparisons = compare_edges(run)
        why_none = "this region does not end on an arc"
    except ParameterError:
        comparisons = {}
        why_none = "no limit shape for these weights"

    with figure(path, 8.4, 6.8 + 0.36 * len(colors)) as drawn:
        for index, pole in enumerate(estimates.POLES):
            axes = drawn.add_subplot(2, 2, index + 1)
            ends = run.edges[..., index]
            borders = _bar_borders(ends)
            for color in colors:
                _add_histogram(axes, ends[:, color - 1], borders, f"color {color}")
            if pole in comparisons:
                _add_prediction(axes, comparisons[pole], borders, run.model)
            else:
                axes.plot([], [], " ", label=f"no prediction: {why_none}")
            axes.set(xlabel=f"end of the {pole} polar region, in squares from the center")
            axes.set(ylabel="probability density")
            axes.set_ylim(bottom=0)
            axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
            axes.legend(
                title="mean,  variance,  skewness", loc="lower center", bbox_to_anchor=(0.5, 1)
            )
        drawn.suptitle(_title(run))


def _bar_borders(ends: Ints) -> Floats:
    """Bars meet between whole numbers, and there is an empty one at each end."""
    width = math.ceil((np.ptp(ends) + 1) / _MOST_BARS)
    borders: Floats = np.arange(ends.min() - width, ends.max() + 2 * width + 1, width) - 0.5
    return borders


def _add_histogram(
    axes: Axes, values: Floats | Ints, borders: Floats, name: str, **style: Any
) -> None:
    shares, _ = np.histogram(values, borders, density=True)
    moments = [moment(values).text("\N{PLUS-MINUS SIGN}") for moment in estimates.MOMENTS]
    axes.stairs(shares, borders, label=f"{name}:  {',  '.join(moments)}", **style)


def _add_prediction(axes: Axes, comparison: EdgeComparison, borders: Floats, model: Model) -> None:
    """Tracy and Widom's density, over the shaded histogram of the quantity that should have it."""
    edge = comparison.edge
    if edge.quantity is Quantity.MEAN:  # a multiple of 1 / k, so it needs its own borders
        borders = borders + 1 / 2 - 1 / (2 * model.colors)
    if edge.quantity is not Quantity.EACH:
        style = {"fill": True, "color": "0.82", "zorder": 0}
        _add_histogram(axes, comparison.values, borders, edge.quantity.value, **style)

    name = f"{_TRACY_WIDOM} (conjecture)" if is_conjecture(model) else _TRACY_WIDOM
    moments = ",  ".join(f"{value:.3f}" for value in comparison.limit().values())
    axes.plot(
        edge.place + edge.scale * _TRACY_WIDOM_RANGE,
        _tracy_widom_density() / edge.scale,
        label=f"{name}:  {moments}",
        **_PREDICTED_LINE,
    )


@cache
def _tracy_widom_density() -> Floats:
    return tracy_widom.density(_TRACY_WIDOM_RANGE)
