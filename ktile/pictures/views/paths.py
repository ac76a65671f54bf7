"""The view of the non-intersecting paths. Every color shows the paths with the same numbers."""

from collections.abc import Sequence

import numpy as np

from ktile.diamond import Floats, Window
from ktile.pictures.scene import Patch, Pen, Polylines
from ktile.pictures.views.drawing import Drawing, Subject, round_step
from ktile.pictures.views.outlines import faint_outlines

_BAND = 0.7  # squares; where they fit, the colors' paths run in lanes side by side within it
_WIDEST = 0.16  # squares,
_WIDEST_EMS = 0.2  # and about 2 points beside text of 10
_INKED_LANE = 0.6  # the share of a lane that its line takes, if that is wide enough to see
_THINNEST_EMS = 1 / 24  # about 0.4 points
_THINNEST_PIXELS = 1.5
_TOP_PATHS_BOLDER = 1.5  # than the thinnest line, since they stand alone
_SPACING = 8  # line widths between the paths that are picked, where they are closest
_TURN = 12  # line widths for which a color lies on top, where there are no lanes


def paths(subject: Subject) -> Drawing:
    """The top `subject.paths`; or else all, or evenly spaced ones if all would be one blur."""
    tiling = subject.tiling
    thinnest = max(_THINNEST_EMS * subject.em, _THINNEST_PIXELS) / subject.scale
    widest = min(_WIDEST, _WIDEST_EMS * subject.em / subject.scale)
    lane_width = _BAND / tiling.colors
    has_lanes = thinnest <= lane_width
    width = max(min(widest, _INKED_LANE * lane_width), thinnest)
    band = min(_BAND, tiling.colors * width / _INKED_LANE) if has_lanes else 0
    numbers = range(1, tiling.rank + 1)
    if subject.paths is not None:
        numbers = numbers[: subject.paths]
        width = width if has_lanes else _TOP_PATHS_BOLDER * thinnest
    elif not has_lanes:
        numbers = numbers[:: round_step(_SPACING * width)]

    step = max(int(1 / subject.scale), 1)  # a point for each pixel is enough
    lines = [
        [_thinned(path, step) for path in one_color if len(path) > 1]
        for one_color in tiling.paths_near(subject.window, numbers)
    ]
    pens = [
        Pen(f"color {number} path", ink, width)
        for number, ink in zip(subject.numbers, subject.inks(), strict=True)
    ]
    elements = []
    for index, pen in enumerate(pens):
        shift = (0, band * subject.lane(index))
        elements.append(Polylines([_corners(line) + shift for line in lines[index]], pen))
    if not has_lanes:
        # Paths that coincide would hide all colors but the last, so the colors take turns on top.
        for index, pen in enumerate(pens[:-1]):
            turns = _turns(lines[index], index, tiling.colors, _TURN * width)
            elements.append(Polylines(turns, pen))

    def paint(window: Window) -> Patch:
        stamps = faint_outlines(subject, tiling.white_grid(window)) if subject.outlines else []
        return Patch(subject.ground(window), stamps)

    which = _description(numbers, tiling.rank)
    key = [entry._replace(label=entry.label + which) for entry in subject.ink_key("line")]
    return Drawing([paint], elements=[elements], key=key)


def _description(numbers: range, rank: int) -> str:
    """What the key adds to a color's name."""
    if len(numbers) == rank:
        return ""
    if len(numbers) == 1:
        return " (top path)"
    if numbers.step == 1:
        return f" (top {len(numbers)} paths)"
    return f" (paths {numbers[0]}, {numbers[1]}, ...)"


def _thinned(path: Floats, step: int) -> Floats:
    """The ends, and the points whose x is a multiple of `step`."""
    kept = path[:, 0] % step == 0
    kept[[0, -1]] = True
    return path.compress(kept, axis=0)


def _corners(line: Floats) -> Floats:
    """The line without the points in the middle of a straight stretch."""
    dx, dy = np.diff(line, axis=0).T
    bends = dy[1:] * dx[:-1] != dy[:-1] * dx[1:]
    return line.compress(np.concatenate([[True], bends, [True]]), axis=0)


def _turns(lines: Sequence[Floats], index: int, colors: int, length: float) -> list[Floats]:
    """The pieces of a color's lines in every `colors`-th upright strip, which is `length` wide."""
    pieces = []
    for line in lines:
        strip = np.floor(line[:, 0] / length)
        starts = np.flatnonzero(np.diff(strip, prepend=np.inf))
        for start, stop in zip(starts, [*starts[1:], len(line) - 1], strict=True):
            if strip[start] % colors == index and stop > start:
                pieces.append(_corners(line[start : stop + 1]))
    return pieces
