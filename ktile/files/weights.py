"""Weights from a table with the columns c and b, one row per index."""

import re
from fractions import Fraction
from itertools import islice
from pathlib import Path

from ktile import limits
from ktile.errors import FileError, ParameterError, quoted
from ktile.files.table import Table, open_table
from ktile.weights import Weights, weight

_SUBSCRIPT = r"(?:[_ ]?[\[({]?[ij][\])}]?)?"
_HEADINGS = {"index": r"i|j|n|index|i/j", "c": "c" + _SUBSCRIPT, "b": "b" + _SUBSCRIPT}
_THOUSANDS = r"[1-9]\d{0,2}[.,]\d{3}"


def read_weights(path: Path) -> dict[str, Weights]:
    """The columns b and c, or the one that is there."""
    with open_table(path, _HEADINGS, "[bc]", "a column c or b") as table:
        rows = list(islice(table.rows, limits.RANK + 1))
    if not 1 <= len(rows) <= limits.RANK:
        raise FileError(f"{path} needs between 1 and {limits.RANK} rows of weights")
    columns = {
        name: [(line, cells[place]) for line, cells in rows]
        for place, name in enumerate(table.columns)
    }
    _check_order(table, columns.pop("index", []))
    if len(columns) == 1 and table.others:
        raise FileError(
            f"{path} has the column {quoted(table.others[0])} but not both c and b: "
            "rename it or remove it"
        )
    _check_marks(table, sorted(cell for column in columns.values() for cell in column))
    return {name: Weights(_numbers(table, name, cells), False) for name, cells in columns.items()}


def _check_order(table: Table, indices: list[tuple[int, str]]) -> None:
    first = 0 if indices and indices[0][1] == "0" else 1
    for expected, (line, index) in enumerate(indices, first):
        if not re.fullmatch(rf"0*{expected}(?:[.,]0*)?", index):
            raise table.error(line, f"the index is {quoted(index)} where {expected} is due")


def _check_marks(table: Table, cells: list[tuple[int, str]]) -> None:
    """Refuse a table in which a point or a comma might separate thousands."""
    marked = {mark: [cell for cell in cells if mark in cell[1]] for mark in ".,"}
    if all(marked.values()):
        line, text = max(found[0] for found in marked.values())
        raise table.error(line, f"{quoted(text)} mixes points and commas with the numbers so far")
    suspects = marked[","] or marked["."] * (table.delimiter == ";")
    if suspects and all(re.fullmatch(_THOUSANDS, text) for _, text in suspects):
        line, text = suspects[0]
        raise table.error(
            line,
            f"{text} may mean {re.sub('[.,]', '', text)} or a decimal: "
            f"write one of {re.sub('[.,]', '', text)} and {text}0",
        )


def _numbers(table: Table, name: str, column: list[tuple[int, str]]) -> tuple[Fraction, ...]:
    while column and not column[-1][1]:  # one column may end before the other
        column.pop()
    if not column:
        raise FileError(f"{table.path} has no values in the column {name}: fill it or remove it")
    values = []
    for line, text in column:
        if not text:
            raise table.error(line, f"{name} is empty, and has values further down")
        try:
            values.append(weight(name, text.replace(",", ".")))
        except ParameterError as error:
            raise table.error(line, error) from None
    return tuple(values)
