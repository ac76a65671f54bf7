"""A frame round a panel, with ticks in the diamond's coordinates.

On a turned panel, x + y grows to the right and y - x upwards. Lengths are in ems.
"""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import count

import numpy as np

from ktile.pictures import geometry
from ktile.pictures.palette import BLACK
from ktile.pictures.scene import Box, Lines, Mark, Panel, Text
from ktile.pictures.text.fonts import CAP_HEIGHT, aligned, text_width

_LINE_WIDTH = 1 / 18  # half a point with the usual font
_TICK_LENGTH = 0.3
_LABEL_GAP = 0.55  # from the frame
_NAME_BASELINE = 2.4  # under the frame
_LEAST_SPACE_ACROSS = 1.2  # between two labels
_LEAST_STEP_UP = 2.2  # from one label to the next
_MOST_STEPS = 8


def lower_axis(panel: Panel, box: Box, em: float, unit: int) -> list[Mark]:
    """The frame round `box`, and the ticks under it. `unit` is the number of squares in 1."""
    ticks = _ticks(panel, box, 0, em, unit)
    lines = [np.array([[x, box.bottom], [x, box.bottom + _TICK_LENGTH * em]]) for x in ticks]
    lines.append(geometry.closed(geometry.rectangle(*box)))
    baseline = box.bottom + (_LABEL_GAP + CAP_HEIGHT) * em
    labels = [aligned(x, baseline, em, label) for x, label in ticks.items()]
    name = _name("x + y" if panel.turned else "x", unit)
    middle = (box.left + box.right) / 2
    labels.append(aligned(middle, box.bottom + _NAME_BASELINE * em, em, name))
    return [Lines(lines, _LINE_WIDTH * em, BLACK), *labels]


def left_axis(panel: Panel, box: Box, em: float, unit: int) -> list[Mark]:
    """The ticks on the left, and the axis's name above the frame's corner."""
    ticks = _ticks(panel, box, 1, em, unit)
    lines = [np.array([[box.left - _TICK_LENGTH * em, y], [box.left, y]]) for y in ticks]
    end = box.left - _LABEL_GAP * em
    labels = [aligned(end, y + CAP_HEIGHT * em / 2, em, label, 1) for y, label in ticks.items()]
    name = _name("y \N{MINUS SIGN} x" if panel.turned else "y", unit)
    labels.append(Text(box.left, box.top - _LABEL_GAP * em, em, name))
    return [Lines(lines, _LINE_WIDTH * em, BLACK), *labels]


def _name(coordinate: str, unit: int) -> str:
    if unit == 1:
        return coordinate
    return f"({coordinate}) / N" if " " in coordinate else f"{coordinate} / N"


def _ticks(panel: Panel, box: Box, axis: int, em: float, unit: int) -> dict[float, str]:
    """Round values whose labels do not crowd, by their places along an axis of the canvas."""
    # Along either axis, the place is origin + slope * value. Upwards is negative on the canvas.
    origin = float(panel.matrix[axis, 2])
    slope = unit * float(panel.matrix[axis, axis])
    edges = box[axis], box[axis + 2]
    low, high = sorted(round((edge - origin) / slope, 6) for edge in edges)

    def densest_that_fit(digits: Sequence[int]) -> dict[float, str]:
        steps = (step for step in _steps(digits, unit) if high - low <= _MOST_STEPS * step)
        while True:
            step = next(steps)
            labels = _multiples(step, low, high)
            widest = max((text_width(label, 1) for label in labels.values()), default=0)
            needed = widest + _LEAST_SPACE_ACROSS if axis == 0 else _LEAST_STEP_UP
            if len(labels) <= 1 or abs(slope) * float(step) >= needed * em:
                return {origin + slope * value: label for value, label in labels.items()}

    ticks = densest_that_fit(digits=(1, 2, 5))
    # One tick would show no scale, so then a less round step will do.
    return ticks if len(ticks) > 1 else densest_that_fit(digits=range(1, 10))


def _steps(digits: Sequence[int], unit: int) -> Iterator[Decimal]:
    """The digits times each power of ten, from about one square up."""
    for power in count(-math.floor(math.log10(unit))):
        for digit in digits:
            yield Decimal(digit).scaleb(power)


def _multiples(step: Decimal, low: float, high: float) -> dict[float, str]:
    """Those between `low` and `high`, with their labels."""
    factors = range(math.ceil(low / float(step)), math.floor(high / float(step)) + 1)
    values = [factor * step for factor in factors]
    return {float(value): format(value.normalize(), "f") for value in values}
