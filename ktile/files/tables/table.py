"""Text tables as people, spreadsheets and programs save them. The one reader behind them all."""

import codecs
import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ktile import limits, machine
from ktile.errors import FileError, ParameterError, quoted
from ktile.files.paths import ZIP_START, reading
from ktile.files.tables.cells import NO_DELIMITER, SPACES, Lines, Rows, Texts, split_row
from ktile.files.tables.layout import (
    STARTS_AS_NUMBER,
    Form,
    Layout,
    Line,
    as_header,
    find_header,
    find_numbers,
    is_comment,
)
from ktile.files.tables.records import read_records, starts_records
from ktile.numerals import bracketed_rows
from ktile.phrases import plural, size_text

NPY_START = b"\x93NUMPY"

_SPREADSHEET_STARTS = (ZIP_START, b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_BYTE_ORDER_MARK = "\N{ZERO WIDTH NO-BREAK SPACE}"
_CHUNK_CHARACTERS = 2**18
_BATCH_ROWS = 2**13
_MOST_LINES_ABOVE_BRACKETS = 100
_BRACKET = re.compile(r"\s*(?:array\(\s*)?[\[{]")
_BRACKETED_NUMBERS = re.compile(
    r"""\s*(?:array\(\s*)?[\[{]\s*(?:[\[{]|["']?[-+\N{MINUS SIGN}]?\.?\d|nan\b)""", re.IGNORECASE
)
# As in A = [1 2; 3 4], or in Julia's Rational{Int64}[1//2 1; 1 1].
_BEFORE_BRACKET = re.compile(r"\A(?:\w+ *= *)?(?:\w+\{\w+\})?(?=\[)")
_BRACKETED_LABEL = re.compile(r"\s*\[(?:\d+,|,\d+)\]")  # as R prints a matrix
_NUMBER_STARTS = list("+-.0123456789")


class Table(NamedTuple):
    """The columns that a reader asked for and the file has, and their cells, some rows at a time.

    A bare table has all its columns, whatever their headings are.
    """

    path: Path
    columns: list[str]
    blocks: Iterator[Rows]
    other_headings: Sequence[str]
    layout: Layout
    row_word: str = "line"

    def error(self, line: int, cause: object) -> FileError:
        return FileError(f"{self.path}, {self.row_word} {line}: {cause}")

    def whole(self) -> Rows:
        """All the rows at once."""
        blocks = list(self.blocks)
        if not blocks:
            return _rows_of(self.path, [], [], len(self.columns))
        return blocks[0]._replace(
            lines=np.concatenate([block.lines for block in blocks]),
            cells=np.concatenate([block.cells for block in blocks]),
            gaps=[line for block in blocks for line in block.gaps],
            repeated_headers=[line for block in blocks for line in block.repeated_headers],
        )

    def note_other_columns(self, note: Callable[[str], None], unused: Sequence[str] = ()) -> None:
        """Tell of the columns that the form does not know, and of known ones that are `unused`."""
        names = [*unused, *self.other_headings]
        if names:
            noun = "column" if len(names) == 1 else "columns"
            note(f"{self.path}: left out the {noun} {quoted(', '.join(names))}")


@contextmanager
def open_table(path: Path, form: Form) -> Iterator[Table]:
    """Find the layout. The rows are read as they are asked for."""
    with _open_text(path, form) as text:
        yield _table(path, _chunks(path, text, form.advice), form)


# From bytes to lines


@contextmanager
def _open_text(path: Path, form: Form) -> Iterator[io.TextIOWrapper]:
    with reading(path) as file:
        assert isinstance(file, io.BufferedReader)
        start = file.peek(len(NPY_START))
        if start.startswith(_SPREADSHEET_STARTS):
            raise FileError(f"{path} is a spreadsheet or an archive, and not text: save it as CSV")
        if start.startswith(NPY_START):
            raise FileError(f"{path} is a NumPy array, and not text; {form.advice}")
        size = os.fstat(file.fileno()).st_size
        if size > limits.TABLE_BYTES:
            raise FileError(
                f"{path} has {size_text(size)}, "
                f"past the limit of {size_text(limits.TABLE_BYTES)} for a table"
            )
        machine.require_memory(form.memory_per_byte * size, f"reading {path} as text")
        yield io.TextIOWrapper(file, _encoding(start), errors="replace")


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in start[:2]:  # the high byte of a first character in UTF-16
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"  # other encodings differ from it in titles and remarks alone


def _chunks(path: Path, text: io.TextIOBase, advice: str) -> Iterator[str]:
    """The text, some whole lines at a time."""
    while chunk := text.read(_CHUNK_CHARACTERS):
        if "\0" not in chunk:
            chunk += text.readline(limits.TABLE_BYTES)
        if "\0" in chunk:
            raise FileError(f"{path} is not a text table; {advice}")
        if "```" in chunk:  # the fence around a table that was copied from Markdown
            chunk = re.sub(r"(?m)^```\w*$", "", chunk)
        yield chunk.replace(_BYTE_ORDER_MARK, "")  # which `cat` leaves in mid-file


def _lines(chunks: Iterator[str]) -> Lines:
    # str.splitlines would also cut at characters such as a form feed.
    return enumerate(chain.from_iterable(map(io.StringIO, chunks)), 1)


# From lines to a table


def _table(path: Path, chunks: Iterator[str], form: Form) -> Table:
    start = next(chunks, "")
    if start.rstrip("; \n").endswith("]"):
        start = _BEFORE_BRACKET.sub("", start, count=1)
    remarks, rest = _split_at_bracket(start)
    if starts_records(rest) and not _is_title(rest, form):
        columns, others, blocks = read_records(path, "".join([rest, *chunks]), form)
        return Table(path, columns, blocks, others, Layout(",", columns, None, remarks), "record")
    if form.may_be_bare and _BRACKETED_NUMBERS.match(rest) and not _is_title(rest, form):
        rows = _rows_in_brackets(path, "".join([rest, *chunks]), len(remarks))
        return _bare_table(path, rows, form, remarks)

    lines = _lines(chain([start], chunks))
    layout, seen = find_header(lines, form)
    if layout:
        return _headed_table(path, chain(seen, lines), layout, form)
    if form.may_be_bare:
        return _bare_table(path, [*seen, *lines], form)
    if _BRACKETED_NUMBERS.match(rest):
        raise FileError(f"{path} holds lists of numbers, with no headings or keys; {form.advice}")
    raise FileError(f"{path} has no header line; {form.advice}")


def _split_at_bracket(start: str) -> tuple[list[Line], str]:
    """The remarks above a first line that opens a bracket, and the text from that line on."""
    remarks: list[Line] = []
    place = 0
    for number, line in islice(_lines(iter([start])), _MOST_LINES_ABOVE_BRACKETS):
        if _BRACKET.match(line) and not _BRACKETED_LABEL.match(line):
            return remarks, start[place:]
        if re.match(r"[-+.\s]*\d", line):  # the numbers have begun without one
            break
        remarks.append((number, line))
        place += len(line)
    return [], ""


def _is_title(rest: str, form: Form) -> bool:
    """Whether a line in brackets stands above a plain table, as a program's settings may."""
    first, _, below = rest.partition("\n")
    is_closed = first.count("[") + first.count("{") == first.count("]") + first.count("}")
    if not is_closed or _BRACKET.match(below):
        return False
    return find_header(_lines(iter([below])), form)[0] is not None


def _rows_in_brackets(path: Path, text: str, lines_above: int) -> list[Line]:
    if "#" in text:
        text = re.sub(r"(?m)^# .*", "", text)
    try:
        return [(lines_above + line, row) for line, row in bracketed_rows(text)]
    except ParameterError as error:
        raise FileError(f"{path}: {error}") from None


def _headed_table(path: Path, body: Lines, layout: Layout, form: Form) -> Table:
    columns = [name for name in form.headings if name in layout.columns]
    for name in columns:
        if layout.columns.count(name) > 1:
            raise FileError(f"{path}, line {layout.header_line}: there are two columns {name}")
    places = [layout.columns.index(name) for name in columns]
    others = [name for name in layout.columns if name and name not in columns]
    blocks = (
        rows._replace(cells=rows.cells[:, places]) for rows in _blocks(path, body, layout, form)
    )
    return Table(path, columns, blocks, others, layout)


def _bare_table(path: Path, lines: list[Line], form: Form, remarks: Sequence[Line] = ()) -> Table:
    found = find_numbers(lines)
    if found is None:
        is_empty = all(is_comment(line) or not line.strip() for _, line in lines)
        raise FileError(f"{path} holds no {'weights' if is_empty else 'matrix of numbers'}")
    layout, body = found
    layout = replace(layout, titles=[*remarks, *layout.titles])
    blocks = _blocks(path, iter(body), layout, form._replace(headings={}, needed=()))
    return Table(path, layout.columns, blocks, (), layout)


# The rows


def _blocks(path: Path, body: Lines, layout: Layout, form: Form) -> Iterator[Rows]:
    """The rows, with one cell for each of the layout's columns."""
    count = 0
    while batch := list(islice(body, _BATCH_ROWS)):
        cells = _plain_cells([line for _, line in batch], layout, form)
        if cells is None:
            rows = _row_by_row(path, iter(batch), body, layout, form, count)
        else:
            rows = Rows(path, np.array([number for number, _ in batch]), cells)
        count += len(rows.lines)
        yield rows


def _plain_cells(lines: Sequence[str], layout: Layout, form: Form) -> Texts | None:
    """What `_row_by_row` would find, if every line is a full row and NumPy can cut them."""
    joined = "".join(lines)
    quotes = joined.count('"')
    if layout.delimiter == NO_DELIMITER or layout.row_names != "none":
        return None
    if "# " in joined or joined.isspace():
        return None
    if quotes % 2 == 1 or (quotes and layout.delimiter == SPACES):
        return None
    delimiter = None if layout.delimiter == SPACES else layout.delimiter
    try:
        cells = np.loadtxt(lines, object, None, delimiter, quotechar='"', ndmin=2)
    except ValueError:  # rows of different lengths
        return None
    if cells.shape != (len(lines), len(layout.columns)):
        return None

    has_blanks = not joined.isascii() or any(blank in joined for blank in {" ", "\t"} - {delimiter})
    if quotes or (has_blanks and delimiter):
        cells = np.frompyfunc(str.strip, 1, 1)(cells)
    if quotes and '"' in "".join(cells.flat):  # a quote after a space is lost on NumPy
        return None
    if not layout.is_bare and "" in layout.columns[1:]:  # there may be a value under no heading
        return None

    # An empty row and a repeated header have no number where every row must have one.
    needed = [place for place, name in enumerate(layout.columns) if name in form.needed]
    first_characters = cells[:, needed[0] if needed else -1].astype("U1")
    return cells if np.isin(first_characters, _NUMBER_STARTS).all() else None


def _row_by_row(
    path: Path, batch: Lines, later: Lines, layout: Layout, form: Form, rows_before: int
) -> Rows:
    """A quoted cell may go on from the `batch` into the `later` lines."""
    width = len(layout.columns)
    numbers: list[int] = []
    rows: list[list[str]] = []
    gaps = []
    repeated_headers = []
    following = chain(batch, later)
    for number, line in batch:
        try:
            if is_comment(line):
                _refuse_other_header(number, line, layout, form)
                continue
            cells = split_row(line, layout.delimiter, following)
            if not any(cells):
                if '"' in line:
                    numbers.append(number)
                    rows.append([""] * width)
                elif line.strip("\n ") or width == 1:
                    gaps.append(number)
            elif _repeats_header(cells, layout, form):
                repeated_headers.append(number)
            else:
                if layout.row_names != "none":
                    _check_row_name(line, cells, layout, rows_before + len(rows) + 1)
                    cells.pop(0)
                numbers.append(number)
                rows.append(_under_headings(line, cells, layout))
        except csv.Error:
            raise FileError(f"{path}, line {number}: a quote is never closed") from None
        except ParameterError as error:
            raise FileError(f"{path}, line {number}: {error}") from None
    found = _rows_of(path, numbers, rows, width)
    return found._replace(gaps=gaps, repeated_headers=repeated_headers)


def _rows_of(path: Path, numbers: list[int], rows: list[list[str]], width: int) -> Rows:
    return Rows(path, np.array(numbers, np.int64), np.array(rows, object).reshape(-1, width))


def _refuse_other_header(number: int, comment: str, layout: Layout, form: Form) -> None:
    """Where the header is a comment, a second table's would pass for a mere remark."""
    later = as_header(number, comment, form) if layout.is_comment else None
    has_same_headings = later and sorted(later.columns) == sorted(layout.columns)
    if later and has_same_headings and later.columns != layout.columns:
        raise ParameterError(f"this header differs from line {layout.header_line}")


def _repeats_header(cells: list[str], layout: Layout, form: Form) -> bool:
    """Joining two tables with `cat` leaves the second one's header among the rows."""
    if layout.header_line is None:
        return False
    if not layout.is_bare and STARTS_AS_NUMBER.match(cells[0]):  # the usual row, told quickly
        return False
    if form.column(cells[-1]) != layout.columns[-1]:
        return False
    headings = [form.column(cell.lstrip("# ")) for cell in cells]
    return layout.columns in (headings, ["", *headings])


def _check_row_name(line: str, cells: list[str], layout: Layout, count: int) -> None:
    """Unless every row has a name, the first row's was a stray value."""
    has_name = line.startswith('"') if layout.row_names == "quoted" else cells[0] == str(count)
    if not (has_name and len(cells) == len(layout.columns) + 1):
        raise ParameterError(
            "the first row has one cell more than there are headings, "
            f"as if for its name, but {quoted(line.strip())} does not go on like it"
        )


def _under_headings(line: str, cells: list[str], layout: Layout) -> list[str]:
    """The row with exactly one cell for each heading, unless that would hide a slip."""
    width = len(layout.columns)
    if len(cells) == width and (layout.is_bare or "" not in layout.columns):
        return cells
    if layout.is_bare:
        raise ParameterError(
            f"this row has {plural(len(cells), 'cell')}, and the first has {width}"
        )
    # Where commas or spaces part the cells, nothing shows which one a short row lacks.
    if len(cells) < width and layout.delimiter in (",", SPACES):
        cause = "fewer cells than there are headings"
    elif any(cells[width:]) or _has_stray_value(cells, layout):
        cause = "more cells than there are headings"
        if layout.delimiter == ",":
            cause += "; is a decimal comma cut in two?"
    else:
        return (cells + [""] * width)[:width]
    raise ParameterError(f"{quoted(line.strip())} has {cause}")


def _has_stray_value(cells: list[str], layout: Layout) -> bool:
    """Only the first column may have values under an empty heading: pandas puts its index there."""
    pairs = zip(cells[1:], layout.columns[1:], strict=False)
    return any(cell and not column for cell, column in pairs)
