"""The parts that plots of several kinds have: the diamond's axes, its curve, and the caption."""

import re
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ktile.asymptotics.arctic import predicted_curve
from ktile.model import Model
from ktile.model.rules import caption_room
from ktile.phrases import abbreviated, plural
from ktile.pictures.text.formulas import formula
from ktile.plots.sheet import Sheet

ELLIPSIS = "\N{HORIZONTAL ELLIPSIS}"
BETWEEN_FACTS = ",  "  # a line breaks at two spaces if it can
MARKERS = "os^Dv<>p"

# Lines get lighter from run to run. None is pale, or so dark that it hides the black dashes.
_PART_OF_PLASMA = 0.06, 0.64
_LONGEST_FILE_NAME = 60  # characters
_DASHES = 0, (4, 3)
_DOTS = 0, (1, 1.5)
_NUMBER = re.compile(r"[\d./]+")
_LONGEST_PARAMETER = 24  # characters
_ROOM_FOR_HALVES = 17  # ems across a panel; a narrower one has ticks at whole numbers only


def diamond_axes(axes: Axes) -> None:
    """Outline the diamond, in coordinates divided by the rank."""
    axes.plot([1, 0, -1, 0, 1], [0, 1, 0, -1, 0], color="0.4", linewidth=0.6)
    ticks = [-1, -0.5, 0, 0.5, 1]
    axes.set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), xticks=ticks, yticks=ticks)
    axes.set(xlabel=formula("x / N"), ylabel=formula("y / N"), aspect="equal")


def predicted_line(linestyle: object = _DASHES) -> dict[str, Any]:
    """In the color of the text, which shows on the style's background."""
    return {"color": matplotlib.rcParams["text.color"], "linewidth": 0.8, "linestyle": linestyle}


def add_predicted_curve(axes: Axes, model: Model) -> list[Line2D]:
    """Draw the model's arctic curve and its gases' borders. Returns their one line, if any."""
    predicted = predicted_curve(model)
    if not predicted.loops:
        return []
    label = "predicted (conjecture)" if predicted.is_conjecture else "known curve"
    style = predicted_line(_DASHES if predicted.is_conjecture else _DOTS)
    pen_up = [np.nan, np.nan]
    points = np.vstack([np.vstack([loop, pen_up]) for loop in predicted.loops])
    return axes.plot(*points[:-1].T, label=label, **style)


def place_diamonds(sheet: Sheet, panels: list[Axes], columns: int) -> None:
    """A grid of `diamond_axes`, labelled only along its left side and its bottom."""
    for index, axes in enumerate(panels):
        if sheet.panel_width(columns) < _ROOM_FOR_HALVES * sheet.em:
            axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        if sheet.look.panels:  # the user's grid may be any other
            continue
        if index % columns > 0:
            axes.set(ylabel="", yticklabels=[])
        if index + columns < len(panels):
            axes.set(xlabel="", xticklabels=[])
    sheet.place(panels, columns)


def run_colors(count: int) -> list[Any]:
    if count == 1:
        return ["C3"]
    return list(matplotlib.colormaps["plasma"](np.linspace(*_PART_OF_PLASMA, count)))


def shared_facts(by_run: Sequence[list[str]], names: Sequence[str]) -> tuple[list[str], list[str]]:
    """The caption has what the runs share; the labels have the rest, or else the files' names."""
    shared = [fact for fact in by_run[0] if all(fact in facts for facts in by_run)]
    labels = []
    for facts in by_run:
        labels.append(BETWEEN_FACTS.join(fact for fact in facts if fact not in shared))
    if len(labels) == 1 or (all(labels) and len(set(labels)) == len(labels)):
        return shared, labels
    return shared, [abbreviated(name, _LONGEST_FILE_NAME, ELLIPSIS) for name in names]


def facts(model: Model, samples: int) -> list[str]:
    return [*model_facts(model), plural(samples, "sample")]


def model_facts(model: Model) -> list[str]:
    """The phrases of a caption, such as "N = 256" and "t = 0.2"."""
    phrases = [_fact("N", str(model.rank)), _fact("k", str(model.colors))]
    for name, text in model.weight_texts().items():
        is_unweighted = name in model.sequences() and text == "1"
        if not is_unweighted:
            phrases.append(_fact(name, _shortened(text)))
    return phrases


def _fact(name: str, value: str) -> str:
    """A symbol and a number make a formula. A word, a list or a file's name stays text."""
    if len(name) > 1:
        return f"{name} = {value}"
    if value == "inf":
        return formula(rf"{name} = \infty", f"{name} = \N{INFINITY}")
    if _NUMBER.fullmatch(value):
        return formula(f"{name} = {value}")
    return f"{formula(name)} = {value}"


def _shortened(text: str) -> str:
    """A long list is cut after a whole value, since a part of one reads as another number."""
    room = caption_room(text, _LONGEST_PARAMETER)
    if len(text) <= room:
        return text
    whole_values, comma, _ = text[: room - 1].rpartition(",")
    if comma:
        return f"{whole_values},{ELLIPSIS}"
    return abbreviated(text, room, ELLIPSIS)


def add_caption(sheet: Sheet, phrases: list[str]) -> None:
    """The user's text, or else the phrases."""
    text = sheet.look.caption or BETWEEN_FACTS.join(phrases)
    if sheet.look.caption is not None and text:  # several runs may have nothing in common
        sheet.add_text(text)
