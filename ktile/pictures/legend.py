"""What stands under the panels: a scale, the key to fills and inks, and the caption.

Each part starts at the height `top`, and returns its marks and the height at which it ends. `em`
is the font size in pixels, and the unit of all lengths here.
"""

import textwrap
from typing import NamedTuple

import numpy as np

from ktile.pictures.fonts import text_width
from ktile.pictures.palette import BLACK, Rgb
from ktile.pictures.scene import Lines, Mark, Rects, Text
from ktile.pictures.subject import Drawing, Scale

_HAIRLINE = 24  # frames and ticks are this many times thinner than an em
_FIRST_BASELINE = 1.7  # under the top of the key, or of the caption

_BAR_MARGIN = 0.8  # above the scale's bar
_BAR_HEIGHT = 0.8
_TICK_END = 1.05  # under the top of the bar, as are the next two
_TICK_BASELINE = 1.95
_TITLE_BASELINE = 3.2
_TICK_FONT = 0.85
_SCALE_HEIGHT = 4.4

_KEY_LINE_HEIGHT = 1.5
_LABEL_INDENT = 1.5  # a symbol of 1 em, and a space
_ENTRY_GAP = 1.2
_SWATCH_TOP = 0.85  # above the baseline, as is the next
_STROKE_HEIGHT = 0.35

_CAPTION_LINE_HEIGHT = 1.4
_MOST_LETTERS_PER_EM = 4


class _Entry(NamedTuple):
    label: str
    color: Rgb
    width: float  # with the gap after it


def centered(x: float, baseline: float, em: float, text: str) -> Text:
    return Text(x - text_width(text, em) / 2, baseline, em, text)


def scale_bar(scale: Scale, width: int, top: float, em: float) -> tuple[list[Mark], float]:
    """The scale's bands across the middle three fifths of the page, with ticks and a title."""
    left = width / 5
    length = 3 * width / 5
    y = top + _BAR_MARGIN * em
    height = _BAR_HEIGHT * em

    # Each band runs on to the end, under the later ones, which leaves no seams.
    count = len(scale.colors)
    starts = np.arange(count) / count * length
    bands = np.array([[left + start, y, length - start, height] for start in starts])
    marks: list[Mark] = [Rects(bands, range(count), scale.colors)]
    marks.append(_frame(left, y, length, height, em))
    for place, label in scale.ticks.items():
        x = left + place * length
        tick = np.array([[[x, y + height], [x, y + _TICK_END * em]]])
        marks.append(Lines(tick, em / _HAIRLINE, BLACK))
        marks.append(centered(x, y + _TICK_BASELINE * em, _TICK_FONT * em, label))
    marks.append(centered(width / 2, y + _TITLE_BASELINE * em, em, scale.title))
    return marks, top + _SCALE_HEIGHT * em


def key(drawing: Drawing, width: int, top: float, em: float) -> tuple[list[Mark], float]:
    """Centered rows of swatches for the fills and strokes for the inks."""
    rows = _key_rows(drawing, width, em)
    marks: list[Mark] = []
    for index, row in enumerate(rows):
        baseline = top + _FIRST_BASELINE * em + _KEY_LINE_HEIGHT * em * index
        x = (width - sum(entry.width for entry in row) + _ENTRY_GAP * em) / 2
        for entry in row:
            symbol = _swatch if entry.label in drawing.fills else _stroke
            marks += symbol(x, baseline, em, entry.color)
            marks.append(Text(x + _LABEL_INDENT * em, baseline, em, entry.label))
            x += entry.width
    return marks, top + _KEY_LINE_HEIGHT * em * len(rows)


def caption(text: str, width: int, top: float, em: float) -> tuple[list[Mark], float]:
    """Centered lines of text, and a margin of one em under them."""
    marks: list[Mark] = []
    for line in _wrapped(text, width - em, em):
        marks.append(centered(width / 2, top + _FIRST_BASELINE * em, em, line))
        top += _CAPTION_LINE_HEIGHT * em
    return marks, top + em


def _key_rows(drawing: Drawing, width: int, em: float) -> list[list[_Entry]]:
    rows: list[list[_Entry]] = []
    for label, color in (drawing.fills | drawing.inks).items():
        entry = _Entry(label, color, (_LABEL_INDENT + _ENTRY_GAP) * em + text_width(label, em))
        if rows and sum(earlier.width for earlier in rows[-1]) + entry.width <= width:
            rows[-1].append(entry)
        else:
            rows.append([entry])
    return rows


def _swatch(x: float, baseline: float, em: float, color: Rgb) -> list[Mark]:
    top = baseline - _SWATCH_TOP * em
    return [Rects(np.array([[x, top, em, em]]), [0], [color]), _frame(x, top, em, em, em)]


def _stroke(x: float, baseline: float, em: float, color: Rgb) -> list[Mark]:
    y = baseline - _STROKE_HEIGHT * em
    return [Lines(np.array([[[x, y], [x + em, y]]]), em / 5, color)]


def _frame(x: float, y: float, width: float, height: float, em: float) -> Lines:
    unit_square = np.array([[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]])
    return Lines(unit_square * (width, height) + (x, y), em / _HAIRLINE, BLACK)


def _wrapped(text: str, width: float, em: float) -> list[str]:
    """The text in the longest lines that fit. `textwrap` counts letters, so try fewer and fewer."""
    most_letters = min(len(text), int(_MOST_LETTERS_PER_EM * width / em))
    for letters in range(most_letters, 1, -1):
        lines = textwrap.wrap(text, letters)
        if all(text_width(line, em) <= width for line in lines):
            return lines
    return list(text)
