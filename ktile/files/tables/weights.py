"""Weights from a table with the columns c and b, one row per index."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ktile import limits
from ktile.errors import FileError, ParameterError, quoted
from ktile.files.tables.cells import NO_DELIMITER, Rows, Texts, with_point, with_points
from ktile.files.tables.layout import Form
from ktile.files.tables.table import Table, open_table
from ktile.model.diagonal_weights import Weights, is_and_so_on
from ktile.model.rules import weight
from ktile.model.weight_tables import SUBSCRIPT

_FORM = Form(
    headings={"index": r"i|j|n|index|i/j", "c": "c" + SUBSCRIPT, "b": "b" + SUBSCRIPT},
    needed=("c", "b"),
    advice="weights need a column c or b",
    memory_per_byte=30,  # the cells become Python strings
    json_lists=("weights",),
)
_ONLY_NUMBERS = re.compile(r'["\s]*[\d.][-+\d.,;/|eE"\s]*')


def read_weights(
    path: Path, note: Callable[[str], None] = lambda remark: None
) -> dict[str, Weights]:
    """The columns b and c, or the one that is there. `note` hears what may be a slip."""
    with open_table(path, _FORM) as table:
        rows = _rows(table)
    names = table.columns
    gap = rows.first_inner_gap()
    if names[0] == "index":
        _check_order(rows)
        names = names[1:]
        rows = rows._replace(cells=rows.cells[:, 1:])
    elif gap:
        # A spreadsheet saves missing values just as it saves an empty row. An index would tell.
        note(f"{path}, line {gap}: skipped an empty line, so the later weights move up")
    if len(names) == 1 and table.other_headings:
        raise FileError(
            f"{path} has the column {quoted(table.other_headings[0])} but not both c and b: "
            "rename it or remove it"
        )
    if table.layout.delimiter == NO_DELIMITER:
        _check_for_row_numbers(rows, note)
    _note_left_out(table, note)

    is_dots = np.vectorize(is_and_so_on, otypes=[bool])(rows.cells)  # whose points are no marks
    numbers = with_points(
        rows._replace(cells=np.where(is_dots, "", rows.cells)), table.layout.delimiter
    )
    columns = np.where(is_dots, rows.cells, numbers).T
    return {name: _weights(name, column, rows) for name, column in zip(names, columns, strict=True)}


def _rows(table: Table) -> Rows:
    most_rows = limits.RANK + 1  # the last may hold "..."
    rows = table.whole()
    is_filled = (rows.cells != "").any(axis=1)
    if table.layout.delimiter == NO_DELIMITER and not is_filled.all():  # a line with just ""
        raise rows.error(
            int(is_filled.argmin()), f"{table.columns[0]} is empty: a weight is missing"
        )
    count = len(np.trim_zeros(is_filled, "b"))  # empty quotes at the end shift nothing
    if not 1 <= count <= most_rows:
        raise FileError(f"{table.path} needs between 1 and {limits.RANK} rows of weights")
    return rows.take(slice(count))


def _check_order(rows: Rows) -> None:
    indices = rows.cells[:, 0]
    first = 0 if _equals(indices[0], 0) else 1
    for row, index in enumerate(indices):
        due = first + row
        if index != str(due) and not _equals(index, due):
            raise rows.error(row, f"the index is {quoted(index)} where {due} is due")


def _equals(text: str, number: int) -> bool:
    try:
        return float(with_point(text)) == number
    except ValueError:
        return False


def _check_for_row_numbers(rows: Rows, note: Callable[[str], None]) -> None:
    """Without quotes, R's rows 1,7 and 2,3 under one heading look just like decimals."""
    texts = rows.cells[:, 0]
    are_numbered = (text.startswith((f"{row},", f"{row} ")) for row, text in enumerate(texts, 1))
    if len(texts) == 1 or not all(are_numbered):
        return
    advice = "if the rows are numbered, give their numbers the heading i"
    if any("." in text or " " in text for text in texts):
        raise rows.error(0, f"{quoted(texts[0])} may be one number or two; {advice}")
    note(f"{rows.path}, line {rows.lines[0]}: read {texts[0]} as {with_point(texts[0])}; {advice}")


def _note_left_out(table: Table, note: Callable[[str], None]) -> None:
    for line, text in table.layout.titles:
        if _ONLY_NUMBERS.fullmatch(text):
            note(f"{table.path}, line {line}: skipped numbers above the header")
            break
    if table.layout.row_names == "bare":
        note(f"{table.path}: took the first column, which has no heading, for the rows' numbers")
    table.note_other_columns(note)


def _weights(name: str, column: Texts, rows: Rows) -> Weights:
    texts = column.tolist()
    while texts and not texts[-1]:  # one column may end before the other
        texts.pop()
    repeats = bool(texts) and is_and_so_on(texts[-1])
    if repeats:
        texts.pop()
    if len(texts) > limits.RANK:
        raise FileError(f"{rows.path} has more than {limits.RANK} values in the column {name}")
    if not texts:
        raise FileError(f"{rows.path} has no values in the column {name}: fill it or remove it")
    values = []
    for row, text in enumerate(texts):
        if not text:
            raise rows.error(row, f"{name} is empty, and has values further down")
        try:
            values.append(weight(name, text))
        except ParameterError as error:
            raise rows.error(row, error) from None
    return Weights(tuple(values), repeats)
