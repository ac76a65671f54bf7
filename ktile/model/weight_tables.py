"""Domino weights from tables of entries: arrays, data frames and lists. Each entry is checked."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.diamond import Floats, Mask
from ktile.errors import ParameterError, quoted
from ktile.model.domino_weights import (
    FORMS,
    MOST_EXACT_NUMBERS,
    TYPE_WORDS,
    Listing,
    Matrix,
    type_code,
    unknown_type,
)
from ktile.numerals import nearest_doubles, number_text, parse_number, whole_number

Place: TypeAlias = Callable[[int, int], str]  # names an entry by its row and column, from 0

LISTING_COLUMNS = ("x", "y", "type", "weight")
LIGHTEST = Fraction(sys.float_info.min)
HEAVIEST = Fraction(sys.float_info.max)

SUBSCRIPT = r"(?:[_ ]?[\[({]?[ij][\])}]?)?"  # of a heading, as in c_i or b[j]
# What pandas and R write above a column that had no heading, be it one of labels or of weights.
_PLACEHOLDER = re.compile(r"|unnamed: [\d.]+|\.\.\.\d+|x\.\d+")
# What they and people write above a column of row labels.
INDEX_HEADING = re.compile(rf"{_PLACEHOLDER.pattern}|level_\d|index|rows?|rownames?|id")

_LISTING_HEADINGS = {"type", "orientation", "weight", "y1"}  # which no matrix would have
_PLACE_HEADINGS = ({"i", "j"}, {"row", "col"}, {"row", "column"})
_TOTAL_HEADINGS = {"total", "sum"}
_BY_DIAGONAL = re.compile(f"[bc]{SUBSCRIPT}")
_MISSING_TEXTS = ("", "none", "null", "na", "nan", "n/a", "#n/a")


class ListedDominoError(ParameterError):
    """A fault in a row of a list, which counts from 0."""

    def __init__(self, row: int, cause: object) -> None:
        super().__init__(f"row {row + 1} of the domino weights: {cause}")
        self.row = row
        self.cause = cause

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.row, self.cause)


def from_mapping(given: Mapping[Any, Any]) -> Listing:
    """Columns by their names, or weights by (x, y, type)."""
    try:
        if all(name in given for name in LISTING_COLUMNS):
            rows = list(zip(*(given[name] for name in LISTING_COLUMNS), strict=True))
        else:
            rows = [(*domino, weight) for domino, weight in given.items()]
    except (TypeError, ValueError):
        raise ParameterError(
            "domino weights as a mapping go from (x, y, type) to the weight, "
            "or from x, y, type and weight to columns of one length"
        ) from None
    return listing_of_rows(rows)


def from_table(given: Any) -> Matrix | Listing:
    """A data frame, an array with or without named fields, or a list of rows or of records."""
    field_names = getattr(getattr(given, "dtype", None), "names", None)
    headings = getattr(given, "columns", field_names or ())
    by_name = {str(heading).strip().lower(): heading for heading in headings}
    if by_name.keys() >= set(LISTING_COLUMNS):
        return from_mapping({name: given[by_name[name]] for name in LISTING_COLUMNS})
    check_matrix_headings(by_name)
    is_unnamed_matrix = len(headings) % 2 == 0 and are_placeholders(list(by_name)[1:])
    for name, heading in by_name.items():
        if INDEX_HEADING.fullmatch(name) and not (is_unnamed_matrix and are_placeholders([name])):
            raise ParameterError(
                f"the column {quoted(heading)} labels the rows, and holds no weights: drop it"
            )

    if isinstance(given, list) and given and all(isinstance(row, Mapping) for row in given):
        return listing_of_rows([row.get(name) for name in LISTING_COLUMNS] for row in given)
    if np.ma.is_masked(given):
        given = np.ma.filled(given.astype(float), math.nan)
    table = np.asarray(given) if hasattr(given, "__array__") else rectangle(given)
    if table.ndim == 2 and table.size > 0 and is_listed_domino(table[0]):
        return listing_of_rows(table.tolist())
    return matrix_of(table)


def are_placeholders(headings: Iterable[str]) -> bool:
    """Above every column, such headings do not show which ones hold labels."""
    return all(map(_PLACEHOLDER.fullmatch, headings))


def is_listed_domino(row: NDArray[Any]) -> bool:
    """Whether a row under no headings is x, y, type and weight.

    Only a type in letters shows that: with a number there, it is a row of a matrix.
    """
    if len(row) != len(LISTING_COLUMNS):
        return False
    _, _, kind, _ = row
    return str(kind).isalpha() and type_code(kind) > 0


def is_heading_of_other_table(word: str) -> bool:
    """Whether a word heads a column in some table of weights that is no matrix."""
    name = word.strip().lower()
    known = {*_LISTING_HEADINGS, *TYPE_WORDS, *"nsewxy", "x1", "x2", "y2", "index", "value"}
    is_place = any(name in pair for pair in _PLACE_HEADINGS)
    return name in known or is_place or _BY_DIAGONAL.fullmatch(name) is not None


def check_matrix_headings(headings: Iterable[str]) -> None:
    """Refuse a table whose headings show that its numbers are no matrix of cells."""
    names = {heading.strip().lower() for heading in headings} - {""}
    by_diagonal = {name[0] for name in names if _BY_DIAGONAL.fullmatch(name)}
    is_alphabet = not names.isdisjoint("adk")  # as in a, b, c, d or i, j, k, l
    others = {name for name in names if not _BY_DIAGONAL.fullmatch(name)} - {*"ijn", "index"}
    if by_diagonal and (not others or (len(by_diagonal) == 2 and not is_alphabet)):
        raise ParameterError("the columns b and c hold weights by diagonal, which --weights reads")

    has_a_row_per_cell = names >= set("nsew") or names >= set(TYPE_WORDS[:4])
    has_a_row_per_entry = not is_alphabet and any(names >= pair for pair in _PLACE_HEADINGS)
    if has_a_row_per_cell or has_a_row_per_entry or names & (_LISTING_HEADINGS | _TOTAL_HEADINGS):
        raise ParameterError(
            f"the headings {quoted(', '.join(sorted(names)))} fit neither a matrix of cells "
            "[[N, E], [W, S]] nor a list with the columns x, y, type and weight"
        )


def rectangle(rows: Any) -> NDArray[Any]:
    """Nested lists as an array of their entries, unread."""
    try:
        lengths = [len(row) for row in rows if not isinstance(row, str | bytes | Set | Mapping)]
        is_nested = len(lengths) == len(rows) > 0
    except TypeError:
        is_nested = False
    if not is_nested:
        raise ParameterError(f"domino weights are {FORMS}, not {quoted(rows)}")
    table = np.empty((len(lengths), lengths[0]), object)
    for index, row in enumerate(rows):
        if len(row) != lengths[0]:
            raise ParameterError(
                f"row {index + 1} of the domino weights has {len(row)} entries, "
                f"and row 1 has {lengths[0]}"
            )
        table[index] = np.fromiter(row, object, len(row))
    return table


# Checking the numbers


def _matrix_place(row: int, column: int) -> str:
    return f"the domino weight in row {row + 1}, column {column + 1}"


def matrix_of(table: NDArray[Any], place: Place = _matrix_place) -> Matrix:
    """Check a table of numbers, or of texts. An odd side is written twice, to make whole cells."""
    shape = " x ".join(map(str, table.shape)) or "a single number"
    # A long and narrow table with an odd side is more likely some list than a pattern.
    has_odd_side = any(side % 2 for side in table.shape)
    is_list = has_odd_side and max(table.shape) > 2 * min(table.shape)
    if table.ndim != 2 or not table.size or is_list:
        raise ParameterError(
            "a matrix of domino weights is made of cells [[N, E], [W, S]], so it has an even "
            f"number of rows and of columns, or is a pattern near a square; {shape} is neither"
        )
    if table.dtype.kind == "b":
        table = table.astype(np.uint8)
    height, width = table.shape
    copies = 1 + height % 2, 1 + width % 2

    if table.size * math.prod(copies) > MOST_EXACT_NUMBERS:
        numbers = _checked_doubles(table, place)
    else:
        numbers = np.empty(table.shape, object)
        for (row, column), entry in np.ndenumerate(table):
            numbers[row, column] = domino_weight(place(row, column), entry)
    if copies == (1, 1):
        return Matrix.of(numbers)
    return replace(Matrix.of(np.tile(numbers, copies)), repeated_from=(height, width))


def _checked_doubles(table: NDArray[Any], place: Place) -> NDArray[Any]:
    doubles, is_doubtful = _quick_weights(table)
    for row, column in np.argwhere(is_doubtful).tolist():
        doubles[row, column] = domino_weight(place(row, column), table[row, column])
    return doubles


def _quick_weights(entries: NDArray[Any]) -> tuple[Floats, Mask]:
    """The entries as doubles, and those that `domino_weight` must still read or refuse."""
    if entries.dtype.kind in "iuf":
        with np.errstate(over="ignore"):  # a long double that is too large is refused later
            doubles = entries.astype("<f8", order="C")
        is_zero = entries == 0
    else:
        doubles = nearest_doubles(entries)
        is_zero = doubles == 0
    doubles += 0.0  # which turns -0.0 into 0.0, for the hash
    return doubles, ~(is_zero | ((doubles >= sys.float_info.min) & np.isfinite(doubles)))


def domino_weight(name: str, entry: object) -> Fraction:
    """One weight, which may be 0."""
    if not isinstance(entry, int | Fraction) and str(entry).strip().lower() in _MISSING_TEXTS:
        raise ParameterError(f"{name} is missing")
    value = parse_number(name, entry)
    if value < 0:
        raise ParameterError(f"{name} is negative: {quoted(number_text(value))}")
    if value != 0 and not LIGHTEST <= value <= HEAVIEST:
        raise ParameterError(
            f"{name} must be 0 or between 1e-307 and 1e308, not {quoted(number_text(value))}"
        )
    return Fraction(value)


def listing_of_rows(rows: Iterable[Sequence[Any]]) -> Listing:
    entries: list[Any] = []
    for index, row in enumerate(rows):
        if len(row) != len(LISTING_COLUMNS):
            raise ListedDominoError(index, f"a domino has x, y, type and weight, not {quoted(row)}")
        entries.extend(row)
    return listing_of(np.fromiter(entries, object, len(entries)).reshape(-1, len(LISTING_COLUMNS)))


def listing_of(table: NDArray[Any]) -> Listing:
    """Check a table of objects, with the columns x, y, type and weight."""
    if not table.size:
        raise ParameterError("the domino weights list no domino")
    if table.size > MOST_EXACT_NUMBERS:
        numbers, is_doubtful = _quick_listing(table)
    else:
        numbers = np.empty(table.shape, object)
        is_doubtful = np.ones(len(table), bool)
    for row in np.flatnonzero(is_doubtful).tolist():
        try:
            numbers[row] = _listed_domino(table[row])
        except ParameterError as error:
            raise ListedDominoError(row, error) from None
    return Listing.of(numbers)


def _quick_listing(table: NDArray[Any]) -> tuple[NDArray[Any], Mask]:
    """The rows as doubles, and those that `_listed_domino` must still read or refuse."""
    squares = nearest_doubles(table[:, :2]) + 0.0
    is_square = ((squares == squares.round()) & (abs(squares) <= limits.RANK)).all(axis=1)
    texts = list(map(str, table[:, 2].tolist()))
    code_of = {text: type_code(text) for text in set(texts)}
    codes = np.fromiter(map(code_of.get, texts), float, len(texts))
    weights, is_doubtful = _quick_weights(table[:, 3])
    return np.column_stack([squares, codes, weights]), is_doubtful | ~is_square | (codes == 0)


def _listed_domino(row: NDArray[Any]) -> tuple[int, int, int, Fraction]:
    x, y, kind, weight = row
    code = type_code(kind)
    if not code:
        raise ParameterError(unknown_type(kind))
    return _coordinate("x", x), _coordinate("y", y), code, domino_weight("the weight", weight)


def _coordinate(name: str, given: object) -> int:
    value = parse_number(name, given)
    if value == math.inf or value % 1:
        raise ParameterError(f"{name} must be a whole number, not {quoted(given)}")
    return whole_number(name, int(value), -limits.RANK, limits.RANK)
