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

from ktile.diamond import Floats
from ktile.files.atomic import writing
from ktile.model import Model
from ktile.stats import estimates
from ktile.stats.ensemble import Ensemble
from ktile.stats.maps import MAPS, Sheet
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
_KNOWN: dict[str, Any] = {"color": "black", "linewidth": 0.7, "linestyle": (0, (4, 3))}


@contextmanager
def figure(path: Path, width: float, height: float, dpi: int = 200) -> Iterator[Figure]:
    """A figure of so many inches, written at the end of the block. No user's style affects it."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawn = Figure((width, height), dpi, layout="compressed")
        yield drawn
        form = path.suffix.lower()[1:]
        with writing(path) as file:
            drawn.savefig(file, format=form, metadata=_NO_DATE[form], bbox_inches="tight")


def _facts(model: Model, samples: int) -> dict[str, str]:
    """What a title says, by parameter."""
    texts = {name: _cut(text, 24) for name, text in model.texts().items()}
    return {
        "rank": f"N = {model.rank}",
        "colors": f"k = {model.colors}",
        "t": f"t = {texts['t']}".replace("inf", "\N{INFINITY}") * (model.colors > 1),
        **{name: f"{name} = {texts[name]}" * (texts[name] != "1") for name in "bc"},
        "samples": f"{samples:,} sample{'s' * (samples > 1)}",
    }


def _title(run: Ensemble) -> str:
    return ",  ".join(filter(None, _facts(run.model, len(run)).values()))


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "\N{HORIZONTAL ELLIPSIS}"


def diamond_axes(axes: Axes) -> None:
    axes.plot([1, 0, -1, 0, 1], [0, 1, 0, -1, 0], color="0.4", linewidth=0.6)
    ticks = [-1, -0.5, 0, 0.5, 1]
    axes.set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), xticks=ticks, yticks=ticks)
    axes.set(xlabel="x / N", ylabel="y / N", aspect="equal")


def draw_sheet(path: Path, run: Ensemble, sheet: Sheet) -> None:
    count, kind = len(sheet.panels), sheet.kind
    columns = kind.each if kind.each > 1 else count if count <= 3 else math.isqrt(count - 1) + 1
    rows, side = math.ceil(count / columns), 3.4 if count == 1 else 2.4
    known = np.concatenate([image[~np.isnan(image)] for image in sheet.panels.values()] + [[0]])
    low, high = float(known.min()), float(known.max()) or 1.0
    if kind.pairs:
        high = 1.0 if kind is MAPS["correlation"] else float(abs(known).max()) or 1.0
        low = -high
    reach = sheet.x[-1] + (sheet.x[1] - sheet.x[0]) / 2
    with figure(path, columns * side + 1.2, rows * side + 0.9) as drawn:
        for index, (title, image) in enumerate(sheet.panels.items()):
            axes = drawn.add_subplot(rows, columns, index + 1)
            shown = axes.imshow(
                image,
                "RdBu_r" if kind.pairs else "viridis",
                vmin=low,
                vmax=high,
                extent=(-reach, reach, -reach, reach),
                interpolation_stage="data",
            )
            if kind is MAPS["height"] and run.model.rank >= 8:
                # Neighbouring vertices differ by a constant, which would make the lines zigzag.
                x, levels = sheet.x[::2], np.linspace(low, high, 21)[1:-1]
                heights = image[::2, ::2]
                axes.contour(x, -x, heights, levels, colors="w", linewidths=0.4, linestyles="-")
            diamond_axes(axes)
            axes.set_title(title.replace(" - ", " \N{MINUS SIGN} "))
            axes.label_outer()
        drawn.colorbar(shown, ax=drawn.axes, label=kind.label, aspect=20 * rows)
        drawn.suptitle(_title(run))


def add_curves(axes: Axes, curves: Sequence[Curve], labels: Sequence[str]) -> list[Line2D]:
    """Draw the curves, and the known ones dashed. Returns a legend's handles."""
    diamond_axes(axes)
    count = len(curves)
    inks = matplotlib.colormaps["turbo"](np.linspace(0.06, 0.94, count)) if count > 1 else ["C3"]
    handles = []
    for curve, label, ink in zip(curves, labels, inks, strict=True):
        handles += axes.plot(*_apart(curve.points).T, color=ink, label=label)
    known = [points for curve in curves if (points := known_curve(curve.model)) is not None]
    dashed = [axes.plot(*points.T, label="known curve", **_KNOWN)[0] for points in known]
    return handles + dashed[:1]


def _apart(points: Floats) -> Floats:
    """The loops of a curve with NaN between them, at which a line is lifted."""
    starts = [0]
    while starts[-1] < len(points):
        returns = np.flatnonzero((points[starts[-1] :] == points[starts[-1]]).all(1))
        starts.append(starts[-1] + int(returns[-1]) + 1)
    return np.insert(points, starts[1:], np.nan, 0)


def draw_curves(path: Path, curves: Sequence[Curve]) -> None:
    """The title has what the runs share; the legend has the rest, or else the files' names."""
    curves = sorted(curves, key=lambda curve: curve.model.t)  # a shell's order is 0, 2, 20, 5
    facts = [_facts(curve.model, curve.samples) for curve in curves]
    shared = [name for name in facts[0] if len({each[name] for each in facts}) == 1]
    labels = [
        ", ".join(each[name] for name in each if each[name] and name not in shared)
        for each in facts
    ]
    if not all(labels) or len(set(labels)) < len(labels):
        labels = [_cut(curve.name, 60) for curve in curves] if curves[1:] else ["estimated"]
    with figure(path, 6.2, 4.6) as drawn:
        axes = drawn.add_subplot()
        handles = add_curves(axes, curves, labels)
        # A label that starts with _ would be left out, so each gets its text afterwards.
        legend = axes.legend(handles, " " * len(handles), loc="upper left", bbox_to_anchor=(1, 1))
        for text, handle in zip(legend.get_texts(), handles, strict=True):
            text.set_text(handle.get_label())
        axes.set_title(",  ".join(filter(None, (facts[0][name] for name in shared))), size=10)


def draw_edges(path: Path, run: Ensemble, colors: Sequence[int]) -> None:
    """For each pole: the colors' histograms, and under them their moments and Tracy and Widom's."""
    limit = estimates.edge_limit(run.model)
    with figure(path, 8.4, 6.4 + 0.36 * len(colors)) as drawn:
        for index, (pole, ends) in enumerate(zip(estimates.POLES, run.edges.T, strict=True)):
            axes = drawn.add_subplot(2, 2, index + 1)
            shown = ends[np.subtract(colors, 1)]
            step = math.ceil((np.ptp(shown) + 1) / 50)
            bins = np.arange(shown.min() - step, shown.max() + 2 * step + 1, step) - 0.5
            for color, values in zip(colors, shown, strict=True):
                shares = np.histogram(values, bins, density=True)[0]
                moments = estimates.mean, estimates.variance, estimates.skewness
                text = ",  ".join(moment(values).text("\N{PLUS-MINUS SIGN}") for moment in moments)
                axes.stairs(shares, bins, label=f"color {color}:  {text}")
            if limit:
                center, spread = limit["mean"], math.sqrt(limit["variance"])
                axes.axvspan(center - spread, center + spread, color="0.92", zorder=0)
                text = ",  ".join(f"{value:.3f}" for value in limit.values())
                axes.axvline(center, label=f"Tracy\N{EN DASH}Widom:  {text}", **_KNOWN)
            else:
                text = f"scale not known,  {estimates.TRACY_WIDOM['skewness']:.3f}"
                axes.plot([], [], " ", label=f"Tracy\N{EN DASH}Widom:  {text}")
            axes.set(xlabel=f"end of the {pole} polar region, in squares from the center")
            axes.set(ylabel="probability")
            axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
            axes.legend(
                title="mean,  variance,  skewness", loc="lower center", bbox_to_anchor=(0.5, 1)
            )
        drawn.suptitle(_title(run))
