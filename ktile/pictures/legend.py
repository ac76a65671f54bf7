"""What stands under the panels: a scale, the key to the symbols, and the caption.

Each part starts at the height `top`, and returns its marks and the height at which it ends. `em`
is the font size in pixels, and the unit of all lengths here.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ktile.pictures import geometry
from ktile.pictures.palette import BLACK
from ktile.pictures.placing import arrow_marks
from ktile.pictures.scene import Lines, Mark, Pen, Rects, Rounds, Text
from ktile.pictures.text.fonts import WIDTH_SLACK, aligned, text_width
from ktile.pictures.views.drawing import KeyEntry, Scale

_HAIRLINE = 1 / 24  # the width of frames and ticks
_MARGIN = 0.3  # above each part
_LINE_HEIGHT = 1.4
_BASELINE = 1.05  # under the top of a line

_BAR_SHARE = 0.6  # of the page's width,
_LEAST_BAR = 14  # but on a narrow page so many ems, as far as they fit
_BESIDE_BAR = 1.6  # for half of a label at either end
_BAR_MARGIN = 0.8  # above the bar
_BAR_HEIGHT = 0.8
_TICK_END = 1.05  # under the top of the bar, as is the next
_TICK_BASELINE = 1.95
_TICK_FONT = 0.9
_TICK_SPACE = 0.4  # at least, between two labels

_LABEL_INDENT = 1.4  # a symbol of 1 em, and a space
_ENTRY_GAP = 1.1
_SYMBOL_MIDDLE = 0.35  # above the baseline
_STROKE_WIDTH = 0.2
_THIN_STROKE_WIDTH = 0.11
_SYMBOL_RADIUS = 0.32

# Where a line may end, the best first: at a space but not in "t = 2" or "seed 4", at any space,
# after a comma, and after any letter.
_BREAKS = (r"(?<=[^=] )(?![=\d])", r"(?<= )", r"(?<=,)", r"(?<=.)")


def scale_bar(scale: Scale, width: int, top: float, em: float) -> tuple[list[Mark], float]:
    """The scale's bands across the middle of the page, with ticks and a title."""
    length = max(_BAR_SHARE * width, min(_LEAST_BAR * em, width - 2 * _BESIDE_BAR * em))
    left = (width - length) / 2
    y = top + _BAR_MARGIN * em
    height = _BAR_HEIGHT * em

    # Each band runs on to the end, under the later ones, which leaves no seams.
    count = len(scale.colors)
    starts = np.arange(count) / count * length
    bands = np.array([[left + start, y, length - start, height] for start in starts])
    marks: list[Mark] = [Rects(bands, range(count), scale.colors)]
    marks.append(_frame(left, y, length, height, em))

    baseline = y + _TICK_BASELINE * em
    labels = {
        left + place * length: aligned(left + place * length, baseline, _TICK_FONT * em, label)
        for place, label in sorted(scale.ticks.items())
    }
    for x in _uncrowded(labels, em):
        tick = np.array([[[x, y + height], [x, y + _TICK_END * em]]])
        marks += [Lines(tick, _HAIRLINE * em, BLACK), labels[x]]
    title, bottom = caption(scale.title, width, baseline, em)
    return marks + title, bottom


def _uncrowded(labels: dict[float, Text], em: float) -> list[float]:
    """The places of every label, or of every second one, and so on, until none touch."""

    def touch(left: Text, right: Text) -> bool:
        return left.x + text_width(left.text, left.size) + _TICK_SPACE * em > right.x

    places = list(labels)
    # Keep 0 if it is there, since a scale with two signs is read from it.
    zero = next((index for index, x in enumerate(places) if labels[x].text == "0"), 0)
    for step in range(1, len(places)):
        kept = places[zero % step :: step]
        if not any(touch(labels[left], labels[right]) for left, right in pairwise(kept)):
            return kept
    return places[zero : zero + 1]


def key(entries: Sequence[KeyEntry], width: int, top: float, em: float) -> tuple[list[Mark], float]:
    """Centered rows of symbols, each with its label. A very long label takes several lines."""
    marks: list[Mark] = []
    top += _MARGIN * em
    room = width / WIDTH_SLACK
    for row in _key_rows(entries, room, em):
        labels = [_wrapped(entry.label, room - _LABEL_INDENT * em, em) for entry in row]
        widths = [_entry_width(lines, em) for lines in labels]
        x = (width - sum(widths) + _ENTRY_GAP * em) / 2
        baseline = top + _BASELINE * em
        for entry, lines, entry_width in zip(row, labels, widths, strict=True):
            marks += _symbol(entry, x + em / 2, baseline - _SYMBOL_MIDDLE * em, em)
            for index, line in enumerate(lines):
                y = baseline + index * _LINE_HEIGHT * em
                marks.append(Text(x + _LABEL_INDENT * em, y, em, line))
            x += entry_width
        top += _LINE_HEIGHT * em * max(map(len, labels))
    return marks, top


def _entry_width(lines: Sequence[str], em: float) -> float:
    """With the gap after it."""
    return (_LABEL_INDENT + _ENTRY_GAP) * em + max(text_width(line, em) for line in lines)


def _key_rows(entries: Sequence[KeyEntry], room: float, em: float) -> list[list[KeyEntry]]:
    rows: list[list[KeyEntry]] = []
    free = 0.0
    for entry in entries:
        width = _entry_width([entry.label], em)
        if width > free:
            rows.append([])
            free = room + _ENTRY_GAP * em  # the last entry needs no gap
        rows[-1].append(entry)
        free -= width
    return rows


def _symbol(entry: KeyEntry, x: float, y: float, em: float) -> list[Mark]:
    """The symbol, within the square of 1 em whose center is (x, y)."""
    center = np.array([[x, y]])
    radius = _SYMBOL_RADIUS * em
    thin = _THIN_STROKE_WIDTH * em
    across = center + np.array([[[-em / 2, 0], [em / 2, 0]]])
    match entry.symbol:
        case "square":
            box = x - em / 2, y - em / 2, em, em
            return [Rects(np.array([box]), [0], [entry.ink]), _frame(*box, em)]
        case "outline":
            domino = geometry.rectangle(x - em / 2, y - em / 4, x + em / 2, y + em / 4)
            return [Lines(geometry.closed(domino[None]), thin, entry.ink)]
        case "line":
            return [Lines(across, _STROKE_WIDTH * em, entry.ink)]
        case "disc":
            return [Rounds(center, radius + thin / 2, None, entry.ink)]
        case "ring":
            return [Rounds(center, radius, thin, entry.ink)]
        case "cross":
            diagonals = np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]])
            return [Lines(center + radius * diagonals, thin, entry.ink)]
        case "arrow":
            return list(arrow_marks(across, Pen(entry.label, entry.ink, thin)))


def _frame(x: float, y: float, width: float, height: float, em: float) -> Lines:
    corners = geometry.rectangle(x, y, x + width, y + height)
    return Lines(geometry.closed(corners[None]), _HAIRLINE * em, BLACK)


def caption(text: str, width: int, top: float, em: float) -> tuple[list[Mark], float]:
    """Centered lines of text."""
    marks: list[Mark] = []
    top += _MARGIN * em
    for line in _wrapped(text, width / WIDTH_SLACK, em):
        marks.append(aligned(width / 2, top + _BASELINE * em, em, line))
        top += _LINE_HEIGHT * em
    return marks, top


def _wrapped(text: str, room: float, em: float) -> list[str]:
    """The text in the longest lines that fit."""

    def fits(line: str) -> bool:
        return text_width(line.rstrip(), em) <= room

    pieces = [text]
    for pattern in _BREAKS:
        split = [[piece] if fits(piece) else re.split(pattern, piece) for piece in pieces]
        pieces = [part for parts in split for part in parts if part]
    lines = pieces[:1] or [""]
    for piece in pieces[1:]:
        if fits(lines[-1] + piece):
            lines[-1] += piece
        else:
            lines.append(piece)
    return [line.rstrip() for line in lines]
