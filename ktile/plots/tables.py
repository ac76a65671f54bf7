"""A plot's numbers as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ktile.asymptotics import tracy_widom
from ktile.asymptotics.arctic import predicted_curve
from ktile.files.atomic import writing
from ktile.files.exports.formats import is_formula
from ktile.plots.fields import Histograms, Scaling
from ktile.plots.kinds import Curve, Curves, Edges, MapSet, Plot, Surfaces
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import POLES
from ktile.tiling.planes import strips

_FIT_COLUMNS = ("fit", "residual", "exponent", "exponent_error")


def write(path: Path, plot: Plot) -> None:
    match plot:
        case Curves(curves):
            _write_curves(path, curves)
        case MapSet():
            _write_maps(path, plot)
        case Surfaces(maps):
            _write_maps(path, maps)
        case Edges(run, colors):
            _write_edges(path, run, colors)
        case Histograms():
            _write_histograms(path, plot)
        case Scaling():
            _write_scaling(path, plot)


def _write_maps(path: Path, maps: MapSet) -> None:
    """A line for each point of the diamond, and a column for each map."""
    x, y = np.meshgrid(maps.x, maps.x[::-1])
    columns = {"x": x, "y": y, **maps.panels}
    for title, errors in (maps.errors or {}).items():
        columns[f"{title} error"] = errors
    if maps.beneath:
        columns |= maps.beneath.panels
    line_format = ",".join(["%.9g"] * len(columns)) + "\n"
    with writing(path) as file:
        file.write(",".join(columns).encode() + b"\n")
        for rows in strips(len(x), x[0].nbytes):
            inside = maps.inside[rows]
            table = np.column_stack([column[rows][inside] for column in columns.values()])
            # One formatting of many lines is several times faster than one for each.
            text = (line_format * len(table)) % tuple(table.ravel().tolist())
            file.write(text.replace("nan", "").encode())


def _write_curves(path: Path, curves: Sequence[Curve]) -> None:
    """The points of each run's curve, and then those of the predicted one if there is one."""
    rows = []
    for curve in curves:
        name = _file_cell(curve.name)
        predicted = predicted_curve(curve.model)
        sources = {
            "estimated": [curve.points],
            "conjecture" if predicted.is_conjecture else "known": predicted.loops,
        }
        for source, loops in sources.items():
            for points in loops:
                rows += [(f"{x:.6f}", f"{y:.6f}", source, name) for x, y in points.tolist()]
    _write(path, ("x", "y", "curve", "run"), rows)


def _write_edges(path: Path, run: Ensemble, colors: Sequence[int]) -> None:
    """A histogram of the edges for each pole and color."""
    rows = []
    for pole, ends in zip(POLES, run.edges.T, strict=True):
        for color in colors:
            positions, counts = np.unique(ends[color - 1], return_counts=True)
            for position, count in zip(positions.tolist(), counts.tolist(), strict=True):
                rows.append((pole, color, position, count))
    _write(path, ("pole", "color", "position", "samples"), rows)


def _write_histograms(path: Path, plot: Histograms) -> None:
    """A line for each bar."""
    header = ["position", "width", "samples", "density", "error"]
    if plot.pole:
        header.append("tracy_widom")
    rows = []
    for histogram in plot.histograms:
        bars = histogram.bars
        widths = np.full(len(bars.counts), bars.width)
        columns = [bars.centers, widths, bars.counts, bars.densities, bars.errors]
        if plot.pole:
            columns.append(tracy_widom.density(bars.centers))
        for numbers in zip(*columns, strict=True):
            rows.append([*_cells(numbers), histogram.model.rank, _file_cell(histogram.name)])
    _write(path, [*header, "rank", "run"], rows)


def _write_scaling(path: Path, plot: Scaling) -> None:
    """A line for each run."""
    rows = []
    for number, (members, estimates, law, _) in enumerate(plot.series, 1):
        for index, member in enumerate(members):
            numbers = [member.plan.model.rank, len(member.seeds), *estimates[index]]
            if law:
                numbers += [law.fitted[index], law.residuals[index], *law.exponent]
            else:
                numbers += [math.nan] * len(_FIT_COLUMNS)
            rows.append([*_cells(numbers), number, _file_cell(member.name)])
    _write(path, ["rank", "samples", plot.statistic, "error", *_FIT_COLUMNS, "series", "run"], rows)


def _cells(numbers: Iterable[float]) -> list[str]:
    return ["" if math.isnan(number) else f"{number:.12g}" for number in numbers]


def _file_cell(name: str) -> str:
    return f"./{name}" if is_formula(name) else name  # the same file


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    with writing(path) as file:
        file.write(text.getvalue().encode())
