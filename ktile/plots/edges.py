"""The plot of where the polar regions end, beside the Tracy-Widom law."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ktile.asymptotics import tracy_widom
from ktile.asymptotics.edges import Quantity
from ktile.asymptotics.shape import is_conjecture
from ktile.diamond import Floats, Ints
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.pictures.palette import PALETTES, hex_code
from ktile.plots import parts
from ktile.plots.look import Look
from ktile.plots.parts import BETWEEN_FACTS
from ktile.plots.sheet import Sheet, new_sheet
from ktile.runs import estimates
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import POLES
from ktile.runs.predictions import EdgeComparison, compare_edges

_USUAL_INCHES = 9.6
_COLUMNS = 2
_ASPECT = 0.7  # a panel's height over its width
_ROOM_FOR_MOMENTS = 26  # ems across a panel; narrower ones share one legend, without the numbers
_ROOM_OF_A_TICK = 4  # ems
_MOST_BARS = 50  # over the range of a histogram's values
_GRAY_DASHES = ["-", "-", (0, (1, 1))]  # with the gray inks: black, gray, and dotted
_SHADES = {Quantity.OUTERMOST: "0.74", Quantity.MEAN: "0.87"}
_TRACY_WIDOM = "Tracy\N{EN DASH}Widom"
_TRACY_WIDOM_RANGE = np.linspace(-4.6, 1.8, 129)  # outside it the density is too low to see

Entries = dict[Artist, str]  # what a panel shows, each with its moments; the label is its name


def draw_edges(run: Ensemble, colors: Sequence[int], look: Look) -> Sheet:
    """For each pole: the colors' histograms, that of the predicted quantity, and its law."""
    try:
        comparisons = compare_edges(run)
        why_none = "the region ends on no smooth arc"
    except ParameterError:
        comparisons = {}
        why_none = "these weights have no predicted edge"

    sheet = new_sheet(look, _USUAL_INCHES)
    parts.add_caption(sheet, parts.facts(run.model, len(run)))
    room = sheet.panel_width(_COLUMNS) - sheet.em
    is_wide = room >= _ROOM_FOR_MOMENTS * sheet.em
    panels = sheet.new_panels(len(POLES))
    shown: list[Artist] = []
    for index, (pole, axes) in enumerate(zip(POLES, panels, strict=True)):
        entries = _add_colors(axes, run.edges[..., index], colors, look)
        if pole in comparisons:
            entries |= _add_prediction(axes, comparisons[pole], run.model)
        else:
            where = f" for {pole}" if comparisons else ""
            [blank] = axes.plot([], [], " ", label=f"no prediction{where}")
            entries[blank] = why_none
        _label_axes(axes, pole, room / sheet.em, is_wide)
        if not look.axes:  # whose label names the pole
            axes.text(0, 1, pole, transform=axes.transAxes, verticalalignment="top")
        if is_wide and look.legend:
            _add_moments(sheet, axes, entries, room)
        shown += entries

    if not is_wide:
        for axes in panels[1::_COLUMNS]:
            axes.set_ylabel("")
    sheet.place(panels, _COLUMNS, _ASPECT)
    if not is_wide:
        each_once = {artist.get_label(): artist for artist in shown}
        lines_last = sorted(each_once.values(), key=lambda artist: isinstance(artist, Line2D))
        sheet.add_legend(lines_last)
    return sheet


def _label_axes(axes: Axes, pole: str, ems_across: float, is_wide: bool) -> None:
    if is_wide:
        axes.set_xlabel(f"end of the {pole} polar region, in squares from the center")
        axes.set_ylabel("probability density")
    else:
        axes.set(xlabel=f"{pole} edge", ylabel="density")
    axes.set_ylim(bottom=0)
    steps = max(int(ems_across / _ROOM_OF_A_TICK), 2)
    axes.xaxis.set_major_locator(MaxNLocator(steps, steps=[1, 2, 5, 10], integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(steps, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False)


def _add_moments(sheet: Sheet, axes: Axes, entries: Entries, room: float) -> None:
    """A legend above the panel."""
    for artist, moments in entries.items():
        artist.set_label(f"{artist.get_label()}:  {moments}")
    title = BETWEEN_FACTS.join(moment.__name__ for moment in estimates.MOMENTS)
    placing = {"loc": "lower right", "bbox_to_anchor": (1, 1.02)}
    sheet.legend(axes, list(entries), room, title=title, **placing)


def _add_colors(axes: Axes, ends: Ints, colors: Sequence[int], look: Look) -> Entries:
    """`ends` is [sample, color]."""
    palette = PALETTES["gray" if look.is_gray else "default"]
    borders = _bar_borders(ends)
    entries: Entries = {}
    for color in colors:
        style: dict[str, Any] = {"color": hex_code(palette.ink(color - 1))}
        if look.is_gray:
            style["linestyle"] = _GRAY_DASHES[(color - 1) % len(_GRAY_DASHES)]
        entries |= _add_histogram(axes, ends[:, color - 1], borders, f"color {color}", style)
    return entries


def _bar_borders(values: Ints) -> Floats:
    """Bars meet between whole numbers, and there is an empty one at each end."""
    width = math.ceil((np.ptp(values) + 1) / _MOST_BARS)
    borders: Floats = np.arange(values.min() - width, values.max() + 2 * width + 1, width) - 0.5
    return borders


def _add_histogram(
    axes: Axes, values: Floats | Ints, borders: Floats, name: str, style: dict[str, Any]
) -> Entries:
    shares, _ = np.histogram(values, borders, density=True)
    moments = [moment(values).text("\N{PLUS-MINUS SIGN}") for moment in estimates.MOMENTS]
    return {axes.stairs(shares, borders, label=name, **style): BETWEEN_FACTS.join(moments)}


def _add_prediction(axes: Axes, comparison: EdgeComparison, model: Model) -> Entries:
    """Tracy and Widom's density, over the shaded histogram of the quantity that should have it."""
    edge = comparison.edge
    entries: Entries = {}
    if edge.quantity is not Quantity.EACH:
        borders = _bar_borders(np.floor(comparison.values).astype(int))
        if edge.quantity is Quantity.MEAN:  # center each bar on the k multiples of 1 / k in it
            borders += 1 / 2 - 1 / (2 * model.colors)
        style = {"fill": True, "color": _SHADES[edge.quantity], "zorder": 0}
        entries = _add_histogram(axes, comparison.values, borders, edge.quantity.value, style)

    line = add_tracy_widom(axes, edge.place, edge.scale, is_conjecture(model))
    limit = comparison.limit()
    entries[line] = BETWEEN_FACTS.join(f"{value:.3f}" for value in limit.values())
    entries[line] += estimates.mean(comparison.values).remark_on_shift(limit["mean"])
    return entries


def add_tracy_widom(axes: Axes, place: float, scale: float, is_conjectured: bool) -> Line2D:
    """The density of place + scale X."""
    [line] = axes.plot(
        place + scale * _TRACY_WIDOM_RANGE,
        _tracy_widom_density() / scale,
        label=f"{_TRACY_WIDOM} (conjecture)" if is_conjectured else _TRACY_WIDOM,
        **parts.predicted_line(),
    )
    return line


@cache
def _tracy_widom_density() -> Floats:
    return tracy_widom.density(_TRACY_WIDOM_RANGE)
