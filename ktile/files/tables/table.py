"""Text tables as people and spreadsheets save them. The one reader behind every such file."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Literal, NamedTuple

from ktile.errors import FileError, quoted
from ktile.files.tables.text import Lines, numbered_lines

DELIMITERS = ";\t,| "  # where several fit a header equally well, the first is taken
_SPACES = " "  # as a delimiter it stands for any run of blanks
_NO_DELIMITER = "\0"  # of a single column; no line holds this character

_NUMBER = re.compile(r"[-+]?[\d.,/]*\d")
_STARTS_AS_NUMBER = re.compile(r"\W*\d")
# R writes each row's name first, under no heading. Under a single heading, this shows in the
# first row: a name, in quotes or a bare 1, and then a delimiter and a value.
_NAME_AND_VALUE = re.compile(r'(?:"[^"]*"|1(?=[;\t|]))(?P<delimiter>[;\t,| ])\s*[^\s;,|]')
_DECIMAL_MARK = re.compile(r"\d[.,]\d")
_MOST_TITLE_LINES = 1000
_LONGEST_HEADER = 200  # characters; so that the long rows of a matrix are not searched in full


class Form(NamedTuple):
    """What a reader looks for in a table."""

    headings: Mapping[str, str]  # for each column's name, a pattern of its heading in lower case
    needed: tuple[str, ...]  # a line is a header if it has one of these columns
    advice: str  # for a file that has no such line

    def column(self, heading: str) -> str:
        """The name of the column under this heading. An unknown one keeps its heading."""
        plain = heading.strip().strip("'").lower()
        for name, pattern in self.headings.items():
            if re.fullmatch(pattern, plain):
                return name
        return plain


class Table(NamedTuple):
    """The known columns that a file has, and their cells row by row.

    A row comes with the number of its line. It has no cells if nothing shows whether it is mere
    spacing or stands for missing values: a row of delimiters, or a blank line in a single column.
    """

    path: Path
    columns: list[str]
    rows: Iterator[tuple[int, list[str]]]
    other_headings: tuple[str, ...] = ()
    delimiter: str = ","
    titles: tuple[tuple[int, str], ...] = ()  # the lines above the header
    row_word: str = "line"
    has_bare_names: bool = False  # the rows begin with 1, 2, 3 under no heading and in no quotes

    def error(self, line: int, cause: object) -> FileError:
        return FileError(f"{self.path}, {self.row_word} {line}: {cause}")


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    columns: list[str]  # all of them, with "" where there is no heading
    is_comment: bool
    row_names: Literal["none", "quoted", "bare"] = "none"


def read_table(path: Path, text: io.TextIOBase, form: Form) -> Table:
    """Find the header. The rows under it are read as they are asked for."""
    lines = numbered_lines(path, text, form.advice)
    header, seen = _find_header(lines, form)
    if header is None:
        raise FileError(f"{path} has no header line; {form.advice}")
    columns = [name for name in form.headings if name in header.columns]
    for name in columns:
        if header.columns.count(name) > 1:
            raise FileError(f"{path}, line {header.line}: there are two columns {name}")

    titles = seen[: header.line - 1]
    body = seen[header.line :]
    first_row = next((line for _, line in body if line.strip() and not _is_comment(line)), "")
    header = _with_row_names(header, first_row)

    places = [header.columns.index(name) for name in columns]
    return Table(
        path,
        columns,
        rows=_rows(path, chain(body, lines), header, form, places),
        other_headings=tuple(name for name in header.columns if name and name not in columns),
        delimiter=header.delimiter,
        titles=tuple(titles),
        has_bare_names=header.row_names == "bare",
    )


def has_header(path: Path, text: io.TextIOBase, form: Form) -> bool:
    """Whether `read_table` would find one. The text is left at its start."""
    start = islice(numbered_lines(path, text, form.advice), _MOST_TITLE_LINES)
    short = ((number, line[:_LONGEST_HEADER]) for number, line in start)
    header, _ = _find_header(short, form)
    text.seek(0)
    return header is not None


def _find_header(lines: Lines, form: Form) -> tuple[_Header | None, list[tuple[int, str]]]:
    """The header, and all lines that were read to find it, up to the first row of numbers.

    A title such as "Weights, b" may look like a header too. So each candidate gives way to a later
    and different one, until a row of numbers shows that the table has begun.
    """
    header = None
    seen = []
    for number, line in islice(lines, _MOST_TITLE_LINES):
        seen.append((number, line))
        candidate = _as_header(number, line, form)
        if candidate is None:
            if header and _has_numbers(line, header, form):
                break
        elif header is None or _takes_over(candidate, header):
            header = candidate
    return header, seen


def _takes_over(later: _Header, earlier: _Header) -> bool:
    if later.is_comment != earlier.is_comment:
        return earlier.is_comment  # NumPy writes its header as a comment, but a plain line beats it
    return (later.delimiter, later.columns) != (earlier.delimiter, earlier.columns)


def _has_numbers(line: str, header: _Header, form: Form) -> bool:
    if _is_comment(line):
        return False
    if _STARTS_AS_NUMBER.match(line):
        return True
    cells = _split_heading_line(line, header.delimiter)
    if len(cells) == len(header.columns) + 1:  # perhaps the row's name comes first
        cells.pop(0)
    return any(
        column in form.headings and _STARTS_AS_NUMBER.match(cell)
        for column, cell in zip(header.columns, cells, strict=False)
    )


def _as_header(number: int, line: str, form: Form) -> _Header | None:
    """The line as a header, under the delimiter that gives it the most known headings."""
    readings = {
        delimiter: [form.column(cell) for cell in _split_heading_line(line, delimiter)]
        for delimiter in DELIMITERS
    }
    delimiter = max(readings, key=lambda mark: len(form.headings.keys() & readings[mark]))
    columns = readings[delimiter]
    is_sentence = delimiter == _SPACES and not form.headings.keys() >= set(columns)
    has_numbers = any(_NUMBER.fullmatch(column) for column in columns)
    if is_sentence or has_numbers or set(form.needed).isdisjoint(columns):
        return None
    if len(columns) == 1:
        delimiter = _NO_DELIMITER
    return _Header(number, delimiter, columns, is_comment=line.startswith("#"))


def _split_heading_line(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == _SPACES else line
    if delimiter == _NO_DELIMITER:
        return [text]
    try:
        return next(csv.reader([text.lstrip("# ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a cell of immense length
        return []


def _is_comment(line: str) -> bool:
    return line.startswith("# ")  # but #N/A is a value


def _rows(
    path: Path, lines: Lines, header: _Header, form: Form, places: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells under the headings at `places`."""
    count = 0
    for number, line in lines:
        if _is_comment(line):
            if header.is_comment:
                _refuse_other_header(path, _as_header(number, line, form), header)
            continue
        cells = split_row(path, number, line, lines, header.delimiter)
        if not any(cells):
            if '"' in line:
                yield number, [""] * len(places)
            elif line.strip("\n ") or len(header.columns) == 1:
                yield number, []
            continue
        if _repeats_header(cells, header, form):
            continue
        count += 1
        if header.row_names != "none":
            _check_row_name(path, number, line, cells, header, count)
            cells.pop(0)
        cells = _under_headings(path, number, line, cells, header)
        yield number, [cells[place] for place in places]


def _refuse_other_header(path: Path, later: _Header | None, header: _Header) -> None:
    """Where the header is a comment, a second table's would pass for a mere remark."""
    has_same_headings = later and sorted(later.columns) == sorted(header.columns)
    if later and has_same_headings and later.columns != header.columns:
        raise FileError(f"{path}, line {later.line}: this header differs from line {header.line}")


def _repeats_header(cells: list[str], header: _Header, form: Form) -> bool:
    """Joining two tables with `cat` leaves the second one's header among the rows."""
    if _STARTS_AS_NUMBER.match(cells[0]):  # the usual row, told quickly
        return False
    return [form.column(cell.lstrip("# ")) for cell in cells] == header.columns


def _with_row_names(header: _Header, first_row: str) -> _Header:
    """See whether the first row starts with its name, under no heading, as R writes it."""
    delimiter = header.delimiter
    if delimiter == _NO_DELIMITER and (named := _NAME_AND_VALUE.match(first_row)):
        delimiter = named["delimiter"]
    cells = _split_heading_line(first_row, delimiter)
    if len(cells) != len(header.columns) + 1 or not cells[-1].strip():
        return header
    name = cells[0].strip()
    if first_row.startswith('"'):
        some_cell_is_bare = first_row.count('"') < 2 * len(cells)
        if name == "1" or (some_cell_is_bare and not _DECIMAL_MARK.search(name)):
            return replace(header, delimiter=delimiter, row_names="quoted")
    elif name == "1" and delimiter != ",":  # between commas it may as well be the start of 1,5
        return replace(header, delimiter=delimiter, row_names="bare")
    return header


def _check_row_name(
    path: Path, number: int, line: str, cells: list[str], header: _Header, count: int
) -> None:
    """Unless every row has a name, the first row's was a stray value."""
    has_name = line.startswith('"') if header.row_names == "quoted" else cells[0] == str(count)
    if not (has_name and len(cells) == len(header.columns) + 1):
        raise FileError(
            f"{path}, line {number}: the first row has one cell more than there are headings, "
            f"as if for its name, but {quoted(line.strip())} does not go on like it"
        )


def _under_headings(
    path: Path, number: int, line: str, cells: list[str], header: _Header
) -> list[str]:
    """The row with exactly one cell for each heading, unless that would hide a slip."""
    width = len(header.columns)
    if len(cells) == width and "" not in header.columns:
        return cells
    # Where commas or spaces part the cells, nothing shows which one a short row lacks.
    if len(cells) < width and header.delimiter in (",", _SPACES):
        cause = "fewer cells than there are headings"
    elif any(cells[width:]) or _has_stray_value(cells, header):
        cause = "more cells than there are headings"
        if header.delimiter == ",":
            cause += "; is a decimal comma cut in two?"
    else:
        return (cells + [""] * width)[:width]
    raise FileError(f"{path}, line {number}: {quoted(line.strip())} has {cause}")


def _has_stray_value(cells: list[str], header: _Header) -> bool:
    """Only the first column may have values under an empty heading: pandas puts its index there."""
    pairs = zip(cells[1:], header.columns[1:], strict=False)
    return any(cell and not column for cell, column in pairs)


def split_row(path: Path, number: int, line: str, later: Lines, delimiter: str) -> list[str]:
    """A line's cells, without quotes and stray spaces.

    A quoted cell may hold line breaks, so this takes as many later lines as it needs.
    """
    if delimiter == _NO_DELIMITER:
        return [re.sub(r'^"([^"]*)"[,;]?$', r"\1", line.strip()).strip()]
    if '"' not in line:
        cells = line.split() if delimiter == _SPACES else line.split(delimiter)
        return [cell.strip() for cell in cells]

    def texts() -> Iterator[str]:
        yield line.strip() + "\n" if delimiter == _SPACES else line
        for _, following in later:
            yield following
        raise csv.Error

    try:
        cells = next(csv.reader(texts(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise FileError(f"{path}, line {number}: a quote is never closed") from None
    return [cell.strip() for cell in cells]
