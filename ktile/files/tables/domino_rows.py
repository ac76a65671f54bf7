"""Reading dominoes from a table, in each of the forms that programs write them.

This is the one place that knows the forms. What comes out is the same for all: each domino's
lower-left corner and direction, in the file's own coordinates.
"""

import math
from array import array
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.diamond import Bytes, E, Floats, Mask, N, S, W
from ktile.errors import FileError, ParameterError, quoted
from ktile.files.tables.table import Form, Table
from ktile.model.domino_weights import HORIZONTAL, parse_type
from ktile.numerals import parse_number

FORM = Form(
    headings={
        "color": "colou?r",
        "k": "k",
        "x": "x",
        "y": "y",
        "width": "width|w",
        "height": "height|h",
        **{name: name for name in ("x1", "y1", "x2", "y2")},
        "type": "type",
        "orientation": "orientation",
    },
    needed=("x", "x1"),
    advice=(
        "a tiling is a table, or a JSON list of records, that gives each domino as its lower-left "
        "corner (x, y, type: N, S, E, W, H or V), a rectangle (x, y, width, height) "
        "or a pair of squares (x1, y1, x2, y2)"
    ),
)

# ktile's own table. It may have further columns, whatever their headings mean in other forms.
OWN_FORM = FORM._replace(
    headings={name: FORM.headings[name] for name in ("color", "x", "y", "type")}
)

TOLERANCE = 0.01  # of a square's side, for coordinates that were rounded when written
UNSTATED = 0  # as a type

_LARGEST_COORDINATE = 10**30

Row: TypeAlias = dict[str, str]
# The left and bottom edges, whether it is horizontal, and the side of a square. None is unknown.
Shape: TypeAlias = tuple[float, float, bool | None, float | None]


class Dominoes(NamedTuple):
    """An entry for each row of the table."""

    lines: NDArray[np.int32]
    colors: Bytes  # from 1
    left: Floats
    bottom: Floats
    is_horizontal: Mask
    sides: Floats  # of a square; NaN where the row does not show it
    types: Bytes  # as stated, or UNSTATED


def read_rows(table: Table) -> Dominoes:
    shape_of = _shape_reader(table)
    type_columns = [name for name in ("type", "orientation") if name in table.columns]
    if shape_of is _corner and not type_columns:
        raise FileError(f"{table.path} lacks a column; {FORM.advice}")

    # Arrays and not lists, which would take many times the file's size.
    lines, colors, types, directions = array("i"), array("B"), array("B"), array("B")
    lefts, bottoms, sides = array("d"), array("d"), array("d")
    color_column = None
    for line, cells in table.rows:
        if not any(cells):
            continue
        row = dict(zip(table.columns, cells, strict=False))
        if not lines:
            color_column = _color_column(row)
        try:
            left, bottom, is_horizontal, side = shape_of(row)
            kind = UNSTATED
            for name in type_columns:
                stated, is_horizontal = _agreed_type(row[name], is_horizontal)
                kind = kind or stated
            colors.append(_color(row[color_column]) if color_column else 1)
        except ValueError as error:
            raise table.error(line, error) from None
        lines.append(line)
        lefts.append(left)
        bottoms.append(bottom)
        directions.append(bool(is_horizontal))
        sides.append(side or math.nan)
        types.append(kind)

    if not lines:
        raise FileError(f"{table.path} lists no dominoes")
    return Dominoes(
        lines=np.asarray(lines),
        colors=np.asarray(colors),
        left=np.asarray(lefts),
        bottom=np.asarray(bottoms),
        is_horizontal=np.asarray(directions).view(bool),
        sides=np.asarray(sides),
        types=np.asarray(types),
    )


def _shape_reader(table: Table) -> Callable[[Row], Shape]:
    """The first form that has all its columns in the table."""
    forms = {
        _rectangle: {"x", "y", "width", "height"},
        _pair_of_squares: {"x1", "y1", "x2", "y2"},
        _corner: {"x", "y"},
    }
    for reader, columns in forms.items():
        if columns <= set(table.columns):
            return reader
    raise FileError(f"{table.path} lacks a column; {FORM.advice}")


def _corner(row: Row) -> Shape:
    return _coordinate(row["x"]), _coordinate(row["y"]), None, None


def _rectangle(row: Row) -> Shape:
    width = _coordinate(row["width"])
    height = _coordinate(row["height"])
    short, long = sorted((width, height))
    if not abs(long - 2 * short) < 2 * TOLERANCE * short:
        raise ValueError(f"a rectangle of {width:g} x {height:g} is no domino")
    return _coordinate(row["x"]), _coordinate(row["y"]), width > height, short


def _pair_of_squares(row: Row) -> Shape:
    x1, y1, x2, y2 = (_coordinate(row[name]) for name in ("x1", "y1", "x2", "y2"))
    across, along = sorted((abs(x2 - x1), abs(y2 - y1)))
    if not across < TOLERANCE * along:
        squares = f"({x1:g}, {y1:g}) and ({x2:g}, {y2:g})"
        raise ValueError(f"{squares} are not two squares side by side; {FORM.advice}")
    return min(x1, x2), min(y1, y2), abs(x2 - x1) == along, along


@lru_cache(maxsize=2**6)
def _agreed_type(text: str, is_horizontal: bool | None) -> tuple[int, bool]:
    """The type that a cell states, and the direction, which must fit that of the shape."""
    code = parse_type(text)
    kind = code if code in (N, S, E, W) else UNSTATED
    stated_horizontal = code in (N, S, HORIZONTAL)
    if is_horizontal not in (None, stated_horizontal):
        direction = "horizontal" if is_horizontal else "vertical"
        raise ValueError(f"the domino is {direction}, so its type cannot be {quoted(text)}")
    return kind, stated_horizontal


def _color_column(first_row: Row) -> str | None:
    """The column that numbers the k tilings. One with names such as "red" only paints dominoes."""
    if "color" in first_row and math.isfinite(_number(first_row["color"])):
        return "color"
    return "k" if "k" in first_row else None


@lru_cache(maxsize=2**8)
def _color(text: str) -> int:
    number = _number(text)
    if number not in range(1, limits.COLORS + 1):
        raise ValueError(f"colors count from 1 to {limits.COLORS}, not {quoted(text)}")
    return int(number)


@lru_cache(maxsize=2**15)  # enough for the coordinates of the largest table
def _coordinate(text: str) -> float:
    number = _number(text)
    if math.isnan(number):
        raise ValueError(f"expected a coordinate, not {quoted(text)}")
    return number


def _number(text: str) -> float:
    """NaN if the text is no number of a sensible size."""
    with suppress(ParameterError):
        number = parse_number("", text.replace(",", "."))
        if -_LARGEST_COORDINATE < number < _LARGEST_COORDINATE:
            return float(number)
    return math.nan
