"""Domino weights from tables of entries: arrays, data frames and lists. Each entry is checked."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.diamond import Floats
from ktile.errors import ParameterError, quoted
from ktile.model.domino_weights import (
    FORMS,
    MOST_EXACT_NUMBERS,
    TYPE_WORDS,
    Listing,
    Matrix,
    parse_type,
    type_code,
)
from ktile.numerals import number_text, parse_number, whole_number

Place: TypeAlias = Callable[[int, int], str]  # names an entry by its row and column, from 0

LISTING_COLUMNS = ("x", "y", "type", "weight")
LIGHTEST = Fraction(sys.float_info.min)
HEAVIEST = Fraction(sys.float_info.max)

_LISTING_HEADINGS = {"type", "orientation", "weight", "y1"}  # which no matrix would have
_INDEX_HEADINGS = {"i", "j", "index"}
_MISSING_TEXTS = ("", "none", "null", "na", "nan", "n/a", "#n/a")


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

    if isinstance(given, list) and given and all(isinstance(row, Mapping) for row in given):
        return listing_of_rows([row.get(name) for name in LISTING_COLUMNS] for row in given)
    if np.ma.is_masked(given):
        given = np.ma.filled(given.astype(float), math.nan)
    table = np.asarray(given) if hasattr(given, "__array__") else rectangle(given)
    if table.ndim == 2 and table.size > 0 and is_listed_domino(table[0]):
        return listing_of_rows(table.tolist())
    return matrix_of(table)


def is_listed_domino(row: Sequence[Any]) -> bool:
    """Whether a row under no headings is x, y, type and weight.

    Only a type in letters shows that: with a number there, it is a row of a matrix.
    """
    if len(row) != len(LISTING_COLUMNS):
        return False
    _, _, kind, _ = row
    return str(kind).isalpha() and type_code(kind) > 0


def check_matrix_headings(headings: Iterable[str]) -> None:
    """Refuse a table whose headings show that its numbers are no matrix of cells."""
    names = {heading.strip().lower() for heading in headings}
    if names - _INDEX_HEADINGS == {"b", "c"}:
        raise ParameterError("the columns b and c hold weights by diagonal, which --weights reads")
    has_a_row_per_cell = names >= set("nsew") or names >= set(TYPE_WORDS[:4])
    if has_a_row_per_cell or names & _LISTING_HEADINGS:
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
        for column, entry in enumerate(row):
            table[index, column] = entry
    return table


# Checking the numbers


def _matrix_place(row: int, column: int) -> str:
    return f"the domino weight in row {row + 1}, column {column + 1}"


def matrix_of(table: NDArray[Any], place: Place = _matrix_place) -> Matrix:
    """Check a table of numbers, or of texts."""
    if table.ndim != 2 or not table.size or table.shape[0] % 2 or table.shape[1] % 2:
        shape = " x ".join(map(str, table.shape)) or "a single number"
        raise ParameterError(
            "a matrix of domino weights is made of cells [[N, E], [W, S]], "
            f"so it has an even number of rows and of columns, and not {shape}"
        )
    if table.dtype.kind == "b":
        table = table.astype(np.uint8)
    if table.size > MOST_EXACT_NUMBERS and table.dtype.kind in "iuf":
        return Matrix.of(_checked_doubles(table, place))
    exact = np.empty(table.shape, object)
    for (row, column), entry in np.ndenumerate(table):
        exact[row, column] = domino_weight(place(row, column), entry)
    return Matrix.of(_rounded_if_large(exact))


def _checked_doubles(table: NDArray[Any], place: Place) -> Floats:
    with np.errstate(over="ignore"):  # a long double that is too large is refused below
        doubles: Floats = table.astype("<f8", order="C")
    doubles += 0.0  # which turns -0.0 into 0.0, for the hash
    is_sound = (table == 0) | ((doubles >= sys.float_info.min) & np.isfinite(doubles))
    if not is_sound.all():
        row, column = divmod(int(is_sound.argmin()), table.shape[1])
        domino_weight(place(row, column), table[row, column])  # which says what is wrong
    return doubles


def _rounded_if_large(exact: NDArray[Any]) -> NDArray[Any]:
    return exact.astype("<f8") if exact.size > MOST_EXACT_NUMBERS else exact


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
    numbers = []
    for index, row in enumerate(rows, 1):
        try:
            numbers.append(listed_domino(row))
        except ParameterError as error:
            raise ParameterError(f"row {index} of the domino weights: {error}") from None
    return listing_of(numbers)


def listing_of(rows: Sequence[tuple[int, int, int, Fraction]]) -> Listing:
    """From the results of `listed_domino`."""
    if not rows:
        raise ParameterError("the domino weights list no domino")
    return Listing.of(_rounded_if_large(np.array(rows, object)))


def listed_domino(row: Sequence[Any]) -> tuple[int, int, int, Fraction]:
    """Read x, y, the type and the weight."""
    if len(row) != len(LISTING_COLUMNS):
        raise ParameterError(f"a domino has x, y, type and weight, not {quoted(row)}")
    x, y, kind, weight = row
    code = parse_type(kind)
    return _coordinate("x", x), _coordinate("y", y), code, domino_weight("the weight", weight)


def _coordinate(name: str, given: object) -> int:
    value = parse_number(name, given)
    if value == math.inf or value % 1:
        raise ParameterError(f"{name} must be a whole number, not {quoted(given)}")
    return whole_number(name, int(value), -limits.RANK, limits.RANK)
