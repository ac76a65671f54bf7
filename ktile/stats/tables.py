"""A plot's numbers as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ktile.diamond import Floats
from ktile.files.atomic import writing
from ktile.model import Model
from ktile.planes import strips
from ktile.stats.ensemble import Ensemble
from ktile.stats.estimates import POLES
from ktile.stats.maps import Sheet
from ktile.theory.arctic import known_curve


class Curve(NamedTuple):
    """What a plot of curves keeps of a run, which may be large."""

    name: str
    model: Model
    samples: int
    points: Floats


def write_sheet(path: Path, sheet: Sheet) -> None:
    x, y = np.meshgrid(sheet.x, sheet.x[::-1])
    columns = {"x": x, "y": y, **sheet.panels}
    line = ",".join(["%.9g"] * len(columns)) + "\n"
    with writing(path) as file:
        file.write(",".join(columns).encode() + b"\n")
        for rows in strips(len(x), x[0].nbytes):
            table = np.column_stack([each[rows][sheet.inside[rows]] for each in columns.values()])
            text = line * len(table) % tuple(table.ravel().tolist())
            file.write(text.replace("nan", "").encode())


def write_curves(path: Path, curves: Sequence[Curve]) -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name, model, _, points in curves:
            # The same file, under a name that no spreadsheet takes for a formula.
            name = "./" * name.startswith(tuple("=+-@\t\r")) + name
            for source, found in (("estimated", points), ("known", known_curve(model))):
                for x, y in [] if found is None else found.tolist():
                    yield f"{x:.6f}", f"{y:.6f}", source, name

    _write(path, ("x", "y", "curve", "run"), rows())


def write_edges(path: Path, run: Ensemble, colors: Sequence[int]) -> None:
    rows = (
        (pole, color, int(position), int(count))
        for pole, ends in zip(POLES, run.edges.T, strict=True)
        for color in colors
        for position, count in zip(*np.unique(ends[color - 1], return_counts=True), strict=True)
    )
    _write(path, ("pole", "color", "position", "samples"), rows)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    with writing(path) as file:
        file.write(text.getvalue().encode())
