"""How the study's tables and figures are laid out, and put on its page."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from study_runs import ROOT

from ktile.plots import figures
from ktile.runs.estimates import Estimate

PAGE = ROOT / "docs" / "study.md"
IMAGES = ROOT / "docs" / "images"
DPI = 110
PALETTE_COLORS = 128


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A first cell that repeats the one above it is left blank."""
    lines = [header, ["---"] * len(header)]
    above = None
    for first, *others in rows:
        lines.append(["" if first == above else cell(first), *map(cell, others)])
        above = first
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def cell(value: object) -> str:
    if isinstance(value, Estimate):
        return value.text("±").replace("-", "\N{MINUS SIGN}")
    if isinstance(value, float):
        return f"{value:.2f}".replace("-", "\N{MINUS SIGN}")
    return str(value)


def with_table(page: str, name: str, new_table: str) -> str:
    """The page, with another table under the comment that names it."""
    marker = f"<!-- table: {name} -->\n\n"
    before, after = page.split(marker)
    _old_table, rest = after.split("\n\n", 1)
    return f"{before}{marker}{new_table}\n\n{rest}"


@contextmanager
def image(name: str, width: float, height: float) -> Iterator[Figure]:
    """A figure of the page. With a palette its file is a third as large."""
    path = IMAGES / f"study-{name}.png"
    with figures.figure(path, width, height, DPI) as figure:
        yield figure
    with Image.open(path) as drawn:
        reduced = drawn.convert("RGB").quantize(PALETTE_COLORS)
    reduced.save(path, optimize=True)


def error_bars(axes: Axes, x: Iterable[float], found: Iterable[Estimate], **style: Any) -> None:
    values, errors = np.transpose(list(found))
    axes.errorbar(list(x), values, errors, marker="o", markersize=3, capsize=2, **style)


def log_axis(axes: Axes, name: str, ticks: Sequence[float]) -> None:
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.minorticks_off()
