"""Weights from a table with the columns c and b, one row per index."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ktile import limits
from ktile.errors import FileError, ParameterError, quoted
from ktile.files.tables.records import holds_records, read_records
from ktile.files.tables.table import DELIMITERS, Form, Table, read_table
from ktile.files.tables.text import open_text
from ktile.model.diagonal_weights import Weights, is_and_so_on
from ktile.model.rules import weight

_SUBSCRIPT = r"(?:[_ ]?[\[({]?[ij][\])}]?)?"  # as in c_i or b[j]
_FORM = Form(
    headings={"index": r"i|j|n|index|i/j", "c": "c" + _SUBSCRIPT, "b": "b" + _SUBSCRIPT},
    needed=("c", "b"),
    advice="weights need a column c or b",
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_ONLY_NUMBERS = re.compile(r'["\s]*[\d.][-+\d.,;/|eE"\s]*')


class TextCell(NamedTuple):
    line: int
    text: str


def read_weights(
    path: Path, note: Callable[[str], None] = lambda remark: None
) -> dict[str, Weights]:
    """The columns b and c, or the one that is there. `note` hears what may be a slip."""
    with open_text(path) as text:
        read = read_records if holds_records(text) else read_table
        table = read(path, text, _FORM)
        columns = _columns(table, note)
    _check_order(table, columns.pop("index", []))
    if len(columns) == 1 and table.other_headings:
        raise FileError(
            f"{path} has the column {quoted(table.other_headings[0])} but not both c and b: "
            "rename it or remove it"
        )
    check_marks(table, sorted(cell for column in columns.values() for cell in column))
    _note_numbers_in_title(table, note)
    if table.has_bare_names:
        note(f"{path}: took the first column, which has no heading, for the rows' numbers")
    for cells in columns.values():
        _note_bare_row_names(table, cells, note)
    return {name: _weights(table, name, cells) for name, cells in columns.items()}


def _columns(table: Table, note: Callable[[str], None]) -> dict[str, list[TextCell]]:
    """The cells by column, without the empty rows."""
    most_rows = limits.RANK + 1  # the last may hold "..."
    rows: list[list[TextCell]] = []
    first_gap = None  # the first empty line below a row of weights
    for line, texts in table.rows:
        if not texts:
            if rows and first_gap is None:
                first_gap = line
            continue
        if texts == [""] and table.delimiter not in DELIMITERS:  # a line with just ""
            raise table.error(line, f"{table.columns[0]} is empty: a weight is missing")
        rows.append([TextCell(line, text) for text in texts])
        if len(rows) > most_rows:
            break
    while rows and not any(cell.text for cell in rows[-1]):  # empty quotes at the end shift nothing
        rows.pop()
    if not 1 <= len(rows) <= most_rows:
        raise FileError(f"{table.path} needs between 1 and {limits.RANK} rows of weights")

    # A spreadsheet saves missing values just as it saves an empty row. An index would tell.
    last_line = rows[-1][0].line
    if first_gap is not None and first_gap < last_line and "index" not in table.columns:
        note(f"{table.path}, line {first_gap}: skipped an empty line, so the later weights move up")
    return {name: [row[place] for row in rows] for place, name in enumerate(table.columns)}


def _check_order(table: Table, indices: list[TextCell]) -> None:
    first = 0 if indices and indices[0].text == "0" else 1
    for expected, (line, index) in enumerate(indices, first):
        if not re.fullmatch(rf"0*{expected}(?:[.,]0*)?", index):
            raise table.error(line, f"the index is {quoted(index)} where {expected} is due")


def check_marks(table: Table, cells: list[TextCell]) -> None:
    """Refuse a table in which a point or a comma might separate thousands."""
    cells = [cell for cell in cells if not is_and_so_on(cell.text)]
    with_points = [cell for cell in cells if "." in cell.text]
    with_commas = [cell for cell in cells if "," in cell.text]
    if with_points and with_commas:
        line, text = max(with_points[0], with_commas[0])
        raise table.error(line, f"{quoted(text)} mixes points and commas with the numbers so far")

    # Semicolons come from countries where it is the point that separates thousands.
    suspects = with_commas or (with_points if table.delimiter == ";" else [])
    if suspects and all(_THOUSANDS.fullmatch(cell.text) for cell in suspects):
        line, text = suspects[0]
        whole = re.sub("[.,]", "", text)
        raise table.error(
            line, f"{text} may mean {whole} or a decimal: write one of {whole} and {text}0"
        )


def _note_numbers_in_title(table: Table, note: Callable[[str], None]) -> None:
    for line, text in table.titles:
        if _ONLY_NUMBERS.fullmatch(text):
            note(f"{table.path}, line {line}: skipped numbers above the header")
            return


def _note_bare_row_names(table: Table, cells: list[TextCell], note: Callable[[str], None]) -> None:
    """Without quotes, R's rows 1,7 and 2,3 under one heading look just like decimals."""
    counts_up = all(cell.text.startswith(f"{row},") for row, cell in enumerate(cells, 1))
    if table.delimiter not in DELIMITERS and len(cells) > 1 and counts_up:
        line, text = cells[0]
        note(
            f"{table.path}, line {line}: read {text} as {text.replace(',', '.')}; "
            "if the rows are numbered, give their numbers the heading i"
        )


def _weights(table: Table, name: str, column: list[TextCell]) -> Weights:
    while column and not column[-1].text:  # one column may end before the other
        column.pop()
    repeats = bool(column) and is_and_so_on(column[-1].text)
    if repeats:
        column.pop()
    if len(column) > limits.RANK:
        raise FileError(f"{table.path} has more than {limits.RANK} values in the column {name}")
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
    return Weights(tuple(values), repeats)
