"""Lengths on paper, as people type them. They are kept in points, of which 72 make an inch."""

import re
from dataclasses import dataclass, field

from ktile.errors import ParameterError, quoted

POINTS_PER_INCH = 72
_CM_PER_INCH = 2.54
_POINTS_IN = {
    "cm": POINTS_PER_INCH / _CM_PER_INCH,
    "mm": POINTS_PER_INCH / _CM_PER_INCH / 10,
    "in": POINTS_PER_INCH,
    "pt": 1,
}
_LENGTH = re.compile(r"(\d{1,9}(?:\.\d{0,20})?|\.\d{1,20}) ?([a-z]*)", re.ASCII)

_NARROWEST_CM = 1
_WIDEST_CM = 200  # a poster
_SMALLEST_FONT = 2  # points
_LARGEST_FONT = 200

USUAL_FONT_SIZE = 9  # points, as in a journal's captions
_LEAST_EMS_ACROSS = 14  # a narrower figure gets a smaller font, or its lines would hold two words


@dataclass(frozen=True)
class Length:
    """Its `str` reads back as the same length."""

    points: float
    text: str = field(compare=False)

    @property
    def inches(self) -> float:
        return self.points / POINTS_PER_INCH

    def __str__(self) -> str:
        return self.text


def parse_width(given: object) -> Length:
    """A figure's width, such as 7cm, 85mm, 3.4in or 240pt."""
    found = _LENGTH.fullmatch(str(given).strip().lower())
    if not found or found[2] not in _POINTS_IN:
        raise ParameterError(
            f"width must be a length in cm, mm, in or pt, such as 7cm, not {quoted(given)}"
        )
    number, unit = found.groups()
    points = float(number) * _POINTS_IN[unit]
    if not _NARROWEST_CM <= round(points / _POINTS_IN["cm"], 9) <= _WIDEST_CM:
        raise ParameterError(
            f"width must be between {_NARROWEST_CM}cm and {_WIDEST_CM}cm, not {quoted(given)}"
        )
    return Length(points, number + unit)


def parse_font_size(given: object) -> Length:
    """A font's size in points, such as 9, 8.5 or 9pt."""
    found = _LENGTH.fullmatch(str(given).strip().lower())
    if not (
        found and found[2] in ("", "pt") and _SMALLEST_FONT <= float(found[1]) <= _LARGEST_FONT
    ):
        raise ParameterError(
            f"the font size must be a number of points between {_SMALLEST_FONT} and "
            f"{_LARGEST_FONT}, not {quoted(given)}"
        )
    points = float(found[1])
    return Length(points, str(points).removesuffix(".0"))


def usual_font_size(width: Length) -> float:
    """The points of the text in a figure so wide, if none are asked for."""
    return min(USUAL_FONT_SIZE, width.points / _LEAST_EMS_ACROSS)
