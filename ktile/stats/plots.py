"""Figures of runs. This is the only module that imports matplotlib."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ktile.diamond import Floats, Ints
from ktile.files.atomic import writing
from ktile.model import Model
from ktile.phrases import abbreviated, plural
from ktile.stats import estimates
from ktile.stats.ensemble import Ensemble
from ktile.stats.maps import MAPS, MapSet
from ktile.stats.tables import Curve
from ktile.theory.arctic import known_curve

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
_KNOWN_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.7, "linestyle": (0, (4, 3))}
_ELLIPSIS = "\N{HORIZONTAL ELLIPSIS}"
_TRACY_WIDOM = "Tracy\N{EN DASH}Widom"
_LONGEST_PARAMETER = 24  # characters, in a title or legend
_LONGEST_FILE_NAME = 60
_MOST_MAPS_IN_A_ROW = 3  # more are set in a square
_HEIGHT_BANDS = 20  # between the level lines on a map of heights
_LEAST_RANK_FOR_LEVEL_LINES = 8
_MOST_BARS = 50  # over the range of a histogram's values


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


def draw_maps(path: Path, run: Ensemble, maps: MapSet) -> None:
    """The maps side by side, with one color bar."""
    rows, columns = _arrangement(maps)
    inches = 3.4 if len(maps.panels) == 1 else 2.4  # of a map's side
    low, high = _value_range(maps)
    reach = maps.x[-1] + (maps.x[1] - maps.x[0]) / 2  # to the outer side of the last column
    has_level_lines = maps.kind is MAPS["height"] and run.model.rank >= _LEAST_RANK_FOR_LEVEL_LINES
    with figure(path, columns * inches + 1.2, rows * inches + 0.9) as drawn:
        for number, (title, image) in enumerate(maps.panels.items(), 1):
            axes = drawn.add_subplot(rows, columns, number)
            shown = axes.imshow(
                image,
                "RdBu_r" if maps.kind.of_pairs else "viridis",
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
        drawn.colorbar(shown, ax=drawn.axes, label=maps.kind.label, aspect=20 * rows)
        drawn.suptitle(_title(run))


def _arrangement(maps: MapSet) -> tuple[int, int]:
    """The rows and columns of panels."""
    count = len(maps.panels)
    if maps.kind.panels_per_color > 1:
        columns = maps.kind.panels_per_color
    elif count <= _MOST_MAPS_IN_A_ROW:
        columns = count
    else:
        columns = math.ceil(math.sqrt(count))
    return math.ceil(count / columns), columns


def _value_range(maps: MapSet) -> tuple[float, float]:
    """The ends of the color bar. It includes 0, which for signed values is its middle."""
    if maps.kind is MAPS["correlation"]:
        return -1.0, 1.0
    values = np.concatenate([image[~np.isnan(image)] for image in maps.panels.values()])
    if maps.kind.of_pairs:
        largest = float(abs(values).max(initial=0)) or 1.0
        return -largest, largest
    return float(values.min(initial=0)), float(values.max(initial=0)) or 1.0


def _add_level_lines(axes: Axes, x: Floats, heights: Floats, levels: Floats) -> None:
    """From every other vertex: neighbours differ by a constant, which would make lines zigzag."""
    x = x[::2]
    axes.contour(x, -x, heights[::2, ::2], levels, colors="w", linewidths=0.4, linestyles="-")


# Arctic curves


def draw_curves(path: Path, curves: Sequence[Curve]) -> None:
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
    """Draw the curves, and the known ones dashed. Returns a legend's handles."""
    diamond_axes(axes)
    if len(curves) == 1:
        line_colors = ["C3"]
    else:  # without the scale's two darkest ends
        line_colors = list(matplotlib.colormaps["turbo"](np.linspace(0.06, 0.94, len(curves))))
    handles = []
    for curve, label, line_color in zip(curves, labels, line_colors, strict=True):
        handles += axes.plot(*_separate_loops(curve.points).T, color=line_color, label=label)
    dashed = []
    for curve in curves:
        known = known_curve(curve.model)
        if known is not None:
            dashed += axes.plot(*known.T, label="known curve", **_KNOWN_LINE)
    return handles + dashed[:1]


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


def draw_edges(path: Path, run: Ensemble, colors: Sequence[int]) -> None:
    """For each pole: the colors' histograms, and over them their moments and Tracy and Widom's."""
    with figure(path, 8.4, 6.4 + 0.36 * len(colors)) as drawn:
        for index, pole in enumerate(estimates.POLES):
            axes = drawn.add_subplot(2, 2, index + 1)
            _add_histograms(axes, {color: run.edges[:, color - 1, index] for color in colors})
            _add_tracy_widom(axes, run.model)
            axes.set(xlabel=f"end of the {pole} polar region, in squares from the center")
            axes.set(ylabel="probability")
            axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
            axes.legend(
                title="mean,  variance,  skewness", loc="lower center", bbox_to_anchor=(0.5, 1)
            )
        drawn.suptitle(_title(run))


def _add_histograms(axes: Axes, ends_by_color: dict[int, Ints]) -> None:
    pooled = np.concatenate(list(ends_by_color.values()))
    width = math.ceil((np.ptp(pooled) + 1) / _MOST_BARS)
    # Bars meet between whole numbers, and there is an empty one at each end.
    borders = np.arange(pooled.min() - width, pooled.max() + 2 * width + 1, width) - 0.5
    for color, ends in ends_by_color.items():
        shares, _ = np.histogram(ends, borders, density=True)
        moments = [moment(ends).text("\N{PLUS-MINUS SIGN}") for moment in estimates.MOMENTS]
        axes.stairs(shares, borders, label=f"color {color}:  {',  '.join(moments)}")


def _add_tracy_widom(axes: Axes, model: Model) -> None:
    """The limit's mean as a line and its standard deviation as a band, where they are known."""
    limit = estimates.edge_limit(model)
    if not limit:
        skewness = estimates.TRACY_WIDOM["skewness"]
        axes.plot([], [], " ", label=f"{_TRACY_WIDOM}:  scale not known,  {skewness:.3f}")
        return
    center = limit["mean"]
    spread = math.sqrt(limit["variance"])
    axes.axvspan(center - spread, center + spread, color="0.92", zorder=0)
    moments = ",  ".join(f"{value:.3f}" for value in limit.values())
    axes.axvline(center, label=f"{_TRACY_WIDOM}:  {moments}", **_KNOWN_LINE)
