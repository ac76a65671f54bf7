"""Reading dominoes from a table, in each of the forms that programs write them.

This is the one place that knows the forms. What comes out is the same for all: each domino's
lower-left corner and direction, in the file's own coordinates.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.diamond import Bytes, E, Floats, Mask, N, S, W
from ktile.errors import FileError, quoted
from ktile.files.tables.cells import Rows, Texts, each_with_point, is_entry
from ktile.files.tables.layout import Form
from ktile.files.tables.table import Table
from ktile.model.domino_weights import HORIZONTAL, TYPE_LETTERS, VERTICAL, type_code, unknown_type
from ktile.numerals import nearest_doubles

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
    memory_per_byte=5,  # a row has at least 8 bytes, and we keep 31 and the diamond's 7
    json_lists=("dominoes", "tiling"),
)

# ktile's own table. It may have further columns, whatever their headings mean in other forms.
OWN_FORM = FORM._replace(
    headings={name: FORM.headings[name] for name in ("color", "x", "y", "type")}
)

TOLERANCE = 0.01  # of a square's side, for coordinates that were rounded when written
UNSTATED = 0  # as a type

MANY_FAULTS = 1 / 10  # of the rows; then the file is more likely in a form that we do not know

_LARGEST_COORDINATE = 10**30
_OTHER_NUMBER = len(TYPE_LETTERS)  # as a type: a number that is none of ours
_TYPE_COLUMNS = ("type", "orientation")

Columns: TypeAlias = dict[str, Texts]


class _Shapes(NamedTuple):
    left: Floats
    bottom: Floats
    is_horizontal: Mask | None  # None if only the type shows it
    sides: Floats  # of a square; NaN where the row does not show it


class Dominoes(NamedTuple):
    """An entry for each row of the table."""

    lines: NDArray[np.int32]
    colors: Bytes  # from 1
    left: Floats
    bottom: Floats
    is_horizontal: Mask
    sides: Floats  # of a square; NaN where the row does not show it
    types: Bytes  # as stated, or UNSTATED


def read_rows(table: Table, note: Callable[[str], None]) -> Dominoes:
    """Only numbers are kept of each block of rows, since its texts take many times the room."""
    shapes_of = _shape_reader(table)
    type_columns = [name for name in _TYPE_COLUMNS if name in table.columns]
    if shapes_of is _corners and not type_columns:
        raise FileError(f"{table.path} lacks a column; {FORM.advice}")

    # Each array grows in place, so that the rows are never held twice.
    fields = [bytearray() for _ in Dominoes._fields]
    block: list[NDArray[Any]] = []
    for rows in table.blocks:
        rows = rows.filled()
        if not len(rows.lines):
            continue
        columns = dict(zip(table.columns, rows.cells.T, strict=True))
        if not block:
            color_column = _color_column(columns)
            if color_column == "color":
                _mend_first_color(rows, columns["color"], note)
            # Where the shapes show the directions, numbers in `type` may be the program's own.
            is_numbered = "type" in columns and is_entry(columns["type"][0])
            may_be_own = is_numbered and shapes_of is not _corners
        shapes = shapes_of(rows, columns)
        types, is_horizontal = _types(rows, columns, shapes.is_horizontal, may_be_own=may_be_own)
        colors = _colors(rows, columns[color_column]) if color_column else np.ones_like(types)
        lines = rows.lines.astype(np.int32)
        block = [lines, colors, shapes.left, shapes.bottom, is_horizontal, shapes.sides, types]
        for field, values in zip(fields, block, strict=True):
            field += values.tobytes()

    if not block:
        raise FileError(f"{table.path} lists no dominoes")
    dominoes = Dominoes._make(
        np.frombuffer(field, values.dtype) for field, values in zip(fields, block, strict=True)
    )
    if may_be_own:
        _settle_numbered_types(table, dominoes, note)
    return dominoes


def _refuse_first(rows: Rows, is_bad: Mask, cause: Callable[[int], str]) -> None:
    if is_bad.any():
        row = int(is_bad.argmax())
        raise rows.error(row, cause(row))


def _each_text(read: Callable[[Texts], NDArray[Any]], cells: Texts) -> NDArray[Any]:
    """Read each different text once, since a column has few of them."""
    texts = cells.tolist()
    places = {text: place for place, text in enumerate(set(texts))}
    values = read(np.array(list(places), object))
    return values[np.fromiter(map(places.get, texts), np.intp, len(texts))]


def numbers(cells: Texts) -> Floats:
    """NaN where a text is no number of a sensible size."""
    found = _each_text(lambda texts: nearest_doubles(each_with_point(texts)), cells)
    return np.where(abs(found) < _LARGEST_COORDINATE, found, math.nan)


# Shapes


def _shape_reader(table: Table) -> Callable[[Rows, Columns], _Shapes]:
    """The first form that has all its columns in the table."""
    forms = {
        _rectangles: {"x", "y", "width", "height"},
        _pairs_of_squares: {"x1", "y1", "x2", "y2"},
        _corners: {"x", "y"},
    }
    for reader, columns in forms.items():
        if columns <= set(table.columns):
            return reader
    raise FileError(f"{table.path} lacks a column; {FORM.advice}")


def _corners(rows: Rows, columns: Columns) -> _Shapes:
    x, y = (_coordinates(rows, columns[name]) for name in ("x", "y"))
    return _Shapes(x, y, None, np.full(len(x), math.nan))


def _rectangles(rows: Rows, columns: Columns) -> _Shapes:
    x, y, width, height = (
        _coordinates(rows, columns[name]) for name in ("x", "y", "width", "height")
    )
    short, long = np.sort([width, height], axis=0)
    _refuse_first(
        rows,
        abs(long - 2 * short) >= 2 * TOLERANCE * short,
        lambda row: f"a rectangle of {width[row]:g} x {height[row]:g} is no domino",
    )
    return _Shapes(x, y, width > height, short)


def _pairs_of_squares(rows: Rows, columns: Columns) -> _Shapes:
    x1, y1, x2, y2 = (_coordinates(rows, columns[name]) for name in ("x1", "y1", "x2", "y2"))
    dx = abs(x2 - x1)
    dy = abs(y2 - y1)
    across, along = np.sort([dx, dy], axis=0)

    def cause(row: int) -> str:
        squares = f"({x1[row]:g}, {y1[row]:g}) and ({x2[row]:g}, {y2[row]:g})"
        return f"{squares} are not two squares side by side; {FORM.advice}"

    _refuse_first(rows, across >= TOLERANCE * along, cause)
    return _Shapes(np.minimum(x1, x2), np.minimum(y1, y2), dx > dy, along)


def _coordinates(rows: Rows, cells: Texts) -> Floats:
    found = numbers(cells)
    _refuse_first(
        rows, np.isnan(found), lambda row: f"expected a coordinate, not {quoted(cells[row])}"
    )
    return found


# Types


def _types(
    rows: Rows, columns: Columns, is_horizontal: Mask | None, *, may_be_own: bool
) -> tuple[Bytes, Mask]:
    """The stated types, and the directions, which must fit those of the shapes."""
    types = np.full(len(rows.lines), UNSTATED, np.uint8)
    for name in _TYPE_COLUMNS:
        if name not in columns:
            continue
        codes = _each_text(np.vectorize(type_code, otypes=[np.uint8]), columns[name])
        if name == "type" and may_be_own:
            codes[(codes == 0) & np.isfinite(numbers(columns[name]))] = _OTHER_NUMBER
            _refuse_unknown_types(rows, columns[name], codes)
            types = np.where(np.isin(codes, (HORIZONTAL, VERTICAL)), UNSTATED, codes)
            continue
        _refuse_unknown_types(rows, columns[name], codes)
        is_horizontal = _agreed_directions(rows, codes, is_horizontal)
        types = np.where((types == UNSTATED) & np.isin(codes, (N, S, E, W)), codes, types)
    assert is_horizontal is not None
    return types, is_horizontal


def _refuse_unknown_types(rows: Rows, cells: Texts, codes: Bytes) -> None:
    _refuse_first(rows, codes == 0, lambda row: unknown_type(cells[row]))


def _agreed_directions(rows: Rows, codes: Bytes, is_horizontal: Mask | None) -> Mask:
    stated = np.isin(codes, (N, S, HORIZONTAL))
    if is_horizontal is not None:
        _refuse_first(rows, stated != is_horizontal, lambda row: _wrong_direction(codes[row]))
    return stated


def _wrong_direction(code: int) -> str:
    direction = "vertical" if code in (N, S, HORIZONTAL) else "horizontal"
    return f"the domino is {direction}, so its type cannot be {TYPE_LETTERS[code]!r}"


def _settle_numbered_types(table: Table, dominoes: Dominoes, note: Callable[[str], None]) -> None:
    """Keep them if they are our 1 to 4. Otherwise erase them, and the geometry alone decides."""
    types = dominoes.types
    disagrees = np.isin(types, (N, S)) != dominoes.is_horizontal
    disagrees &= types != UNSTATED
    if np.any(types == _OTHER_NUMBER) or disagrees.mean() > MANY_FAULTS:
        types[:] = UNSTATED
        note(f"{table.path}: left out the types, whose numbers are not 1 to 4 for N, S, E and W")
    elif disagrees.any():
        row = disagrees.argmax()
        raise table.error(dominoes.lines[row], _wrong_direction(types[row]))


# Colors


def _color_column(columns: Columns) -> str | None:
    """The column that numbers the k tilings. One with names such as "red" only paints dominoes.

    A faulty first cell must not turn numbers into paint, so most of the first rows decide then.
    """
    if "color" in columns:
        found = numbers(columns["color"])
        if math.isfinite(found[0]) or np.mean(_are_colors(found)) >= 1 / 2:
            return "color"
    return "k" if "k" in columns else None


def _mend_first_color(rows: Rows, cells: Texts, note: Callable[[str], None]) -> None:
    """If the others are all 1, so is a first cell with no number. Else no tiling would fit."""
    found = numbers(cells)
    if math.isnan(found[0]) and np.all(found[1:] == 1):
        note(str(rows.error(0, f"took the color {quoted(cells[0])} for 1, as in the next rows")))
        cells[0] = "1"


def _are_colors(found: Floats) -> Mask:
    return np.isin(found, np.arange(1, limits.COLORS + 1))


def _colors(rows: Rows, cells: Texts) -> Bytes:
    found = numbers(cells)
    _refuse_first(
        rows,
        ~_are_colors(found),
        lambda row: f"colors count from 1 to {limits.COLORS}, not {quoted(cells[row])}",
    )
    return found.astype(np.uint8)
