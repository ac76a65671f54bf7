"""Finding how a text table is laid out: its titles, its header and its delimiter.

This is the one sniffer, for weights, dominoes and matrices alike. It first looks for a header with
the headings that the reader knows. A table without one is *bare*, and begins with its numbers.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

from ktile.files.tables.cells import NO_DELIMITER, SPACES, Lines, is_entry, split_row

DELIMITERS = ";\t,| "  # where several fit equally well, the first is taken
STARTS_AS_NUMBER = re.compile(r"\W*\d")

Line: TypeAlias = tuple[int, str]

_NUMBER = re.compile(r"[-+]?[\d.,/]{0,99}\d")
# R writes each row's name first, under no heading. Under a single heading, this shows in the
# first row: a name, in quotes or a bare 1, and then a delimiter and a value.
_NAME_AND_VALUE = re.compile(r'(?:"[^"]*"|1(?=[;\t|]))(?P<delimiter>[;\t,| ])\s*[^\s;,|]')
_DECIMAL_MARK = re.compile(r"\d[.,]\d")
_LEADING_ZERO = re.compile(r"0\d")  # which marks a group of thousands, as in 1 000
_MOST_TITLE_LINES = 1000
_SEARCHED_CHARACTERS = 4096  # of a line, so that the long rows of a matrix are not searched in full
_JUDGED_CELLS = 64  # of a row, which is enough to tell its delimiter


class Form(NamedTuple):
    """What a reader looks for in a table."""

    headings: Mapping[str, str]  # for each column's name, a pattern of its heading in lower case
    needed: tuple[str, ...]  # a line is a header if it has one of these columns
    advice: str  # for a file that has no such line
    memory_per_byte: int  # that the reader takes, for each byte of the file
    may_be_bare: bool = False
    json_lists: tuple[str, ...] = ()  # the keys under which a JSON object may hold the records

    def column(self, heading: str) -> str:
        """The name of the column under this heading. An unknown one keeps its heading."""
        plain = _plain(heading)
        for name, pattern in self.headings.items():
            if re.fullmatch(pattern, plain):
                return name
        return plain


@dataclass(frozen=True)
class Layout:
    """`columns` names all of them, with "" where there is no heading."""

    delimiter: str
    columns: list[str]
    header_line: int | None
    titles: Sequence[Line] = ()  # the lines above the header, or above the first row
    is_bare: bool = False
    lacks_corner: bool = False  # a bare table's headings are one short, as R writes them
    is_comment: bool = False  # the header is one, as NumPy writes it
    may_part_thousands: bool = False  # its blanks, as in 1 125,5 100, with commas between cells
    row_names: Literal["none", "quoted", "bare"] = "none"  # in a column without a heading


def _plain(heading: str) -> str:
    return heading.strip().strip("'").lower()


def is_comment(line: str) -> bool:
    return line.startswith("# ") or line.strip() == "#"  # but #N/A is a value


def heading_cells(line: str, delimiter: str) -> list[str]:
    return split_row(line.lstrip("# "), delimiter)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2 and so on, or 1, 2, 3."""
    start = 0 if len(cells) > 0 and cells[0] == "0" else 1
    return all(cell == str(number) for number, cell in enumerate(cells, start))


# A table with known headings


def find_header(lines: Lines, form: Form) -> tuple[Layout | None, list[Line]]:
    """The layout and the lines that were read below the header; or None and all that were read.

    A title such as "Weights, b" may look like a header too. So each candidate gives way to a later
    and different one, until a row of numbers shows that the table has begun.
    """
    header = None
    seen: list[Line] = []
    titles = 0
    for number, line in islice(lines, _MOST_TITLE_LINES):
        candidate = as_header(number, line, form)
        if candidate and (header is None or _takes_over(candidate, header)):
            header = candidate
            titles = len(seen)
        seen.append((number, line))
        if header and not candidate and _has_numbers(line, header, form):
            break
    if header is None:
        return None, seen
    body = seen[titles + 1 :]
    first_row = next((line for _, line in body if line.strip() and not is_comment(line)), "")
    return _with_row_names(replace(header, titles=seen[:titles]), first_row), body


def as_header(number: int, line: str, form: Form) -> Layout | None:
    """The line as a header, under the delimiter that gives it the most known headings."""
    start = line[:_SEARCHED_CHARACTERS].lower()
    if not any(name in start for name in form.needed):  # each heading holds its column's name
        return None
    readings = {
        delimiter: [form.column(cell) for cell in heading_cells(line, delimiter)]
        for delimiter in DELIMITERS
    }
    delimiter = max(readings, key=lambda mark: len(form.headings.keys() & readings[mark]))
    columns = readings[delimiter]
    is_sentence = delimiter == SPACES and not form.headings.keys() >= set(columns)
    has_numbers = any(_NUMBER.fullmatch(column) for column in columns)
    if is_sentence or has_numbers or set(form.needed).isdisjoint(columns):
        return None
    if len(columns) == 1:
        delimiter = NO_DELIMITER
    return Layout(delimiter, columns, number, is_comment=line.startswith("#"))


def _takes_over(later: Layout, earlier: Layout) -> bool:
    if later.is_comment != earlier.is_comment:
        return earlier.is_comment  # NumPy writes its header as a comment, but a plain line beats it
    return (later.delimiter, later.columns) != (earlier.delimiter, earlier.columns)


def _has_numbers(line: str, header: Layout, form: Form) -> bool:
    if is_comment(line):
        return False
    if STARTS_AS_NUMBER.match(line):
        return True
    cells = split_row(line, header.delimiter)
    if len(cells) == len(header.columns) + 1:  # perhaps the row's name comes first
        cells.pop(0)
    return any(
        column in form.headings and STARTS_AS_NUMBER.match(cell)
        for column, cell in zip(header.columns, cells, strict=False)
    )


def _with_row_names(header: Layout, first_row: str) -> Layout:
    """See whether the first row starts with its name, under no heading, as R writes it."""
    delimiter = header.delimiter
    if delimiter == NO_DELIMITER and (named := _NAME_AND_VALUE.match(first_row)):
        delimiter = named["delimiter"]
    cells = split_row(first_row, delimiter)
    if len(cells) != len(header.columns) + 1 or not cells[-1]:
        return header
    name = cells[0]
    if first_row.startswith('"'):
        some_cell_is_bare = first_row.count('"') < 2 * len(cells)
        if name == "1" or (some_cell_is_bare and not _DECIMAL_MARK.search(name)):
            return replace(header, delimiter=delimiter, row_names="quoted")
    elif name == "1" and delimiter != ",":  # between commas it may as well be the start of 1,5
        return replace(header, delimiter=delimiter, row_names="bare")
    return header


# A bare table


class _Row(NamedTuple):
    cells: list[str]
    filled: int  # cells that are not empty
    entries: int  # cells that are numbers

    @classmethod
    def of(cls, line: str, delimiter: str) -> "_Row":
        cells = [] if is_comment(line) or not line.strip() else split_row(line, delimiter)
        return cls(cells, len(cells) - cells.count(""), sum(map(is_entry, cells)))


def find_numbers(lines: list[Line]) -> tuple[Layout, list[Line]] | None:
    """The layout of a bare table and its rows, if there are any.

    The last rows show what a row is like, since any of the first ones may be a title.
    """
    with_digits = (line for _, line in reversed(lines) if _may_be_row(line))
    last_rows = list(islice(with_digits, 2))
    if not last_rows:
        return None
    delimiter, may_part_thousands = _delimiter_of_numbers(last_rows, lines)
    last = _Row.of(last_rows[0], delimiter)
    if not last.entries:
        return None

    above: list[tuple[int, _Row]] = []  # the rows before the first, by their places in `lines`
    for first, (_, line) in enumerate(lines):
        row = _Row.of(line, delimiter)
        if line.rstrip().endswith(" *"):  # MATLAB's common factor, as in 1.0e+03 *
            above = []
        elif _begins_numbers(row, last):
            break
        elif row.cells:
            above.append((first, row))
    if len(above) > 1 and above[-1][1].filled == above[-2][1].filled == last.filled > 1:
        # Headings take one row, so these are symbols or formulas. They stay, and are refused later.
        while above and above[-1][1].filled == last.filled:
            first, row = above.pop()
        above = []

    width = len(row.cells)
    header = None
    if _numbers_all_but_row_names(row, last, lines[first + 1 :], delimiter):
        header, headings = first, row.cells
        first += 1
        width += 1
    elif above and _are_headings(above[-1][1], width, last):
        header, (headings, _, _) = above[-1]

    layout = Layout(delimiter, [""] * width, None, lines[:first])
    layout = replace(layout, is_bare=True, may_part_thousands=may_part_thousands)
    if header is None:
        return layout, lines[first:]
    columns = [_plain(heading.lstrip("# ")) for heading in headings]
    lacks_corner = len(columns) < width
    if lacks_corner:
        columns.insert(0, "")
    header_line, _ = lines[header]
    layout = replace(layout, columns=columns, header_line=header_line, lacks_corner=lacks_corner)
    return replace(layout, titles=lines[:header]), lines[first:]


def _may_be_row(line: str) -> bool:
    return not is_comment(line) and re.search(r"\d", line) is not None


def _delimiter_of_numbers(last_rows: list[str], lines: list[Line]) -> tuple[str, bool]:
    """The one that cuts the last rows best into numbers, and whether blanks may part thousands."""

    def shares(delimiter: str) -> list[float]:
        return [_share_of_entries(_filled_cells(row, delimiter)) for row in last_rows]

    best = max((mark for mark in DELIMITERS if mark in last_rows[0]), key=shares, default=",")
    has_blank_in_cell = any(" " in cell for cell in _filled_cells(last_rows[0], best))
    if not has_blank_in_cell or shares(SPACES) < shares(best):
        return best, False

    # 1 125,5 100 is two numbers or three, so all the rows must tell.
    rows = [line for _, line in lines if _may_be_row(line)]
    by_best, by_blanks = (_count_full_rows(rows, mark) for mark in (best, SPACES))
    if best == "," and by_best == by_blanks > 0:  # a tab, though, is surely between cells
        return SPACES, True
    return (SPACES if by_blanks > by_best else best), False


def _filled_cells(row: str, delimiter: str) -> list[str]:
    return [cell for cell in split_row(row, delimiter) if cell]


def _share_of_entries(cells: list[str]) -> float:
    judged = cells[:_JUDGED_CELLS]
    return sum(map(is_entry, judged)) / len(judged) if len(judged) > 1 else 0


def _count_full_rows(rows: list[str], delimiter: str) -> int:
    """Those that are as wide as the last one, and hold nothing but numbers."""
    cut = [_filled_cells(row, delimiter) for row in rows]
    return sum(
        _share_of_entries(cells) == 1 and not any(map(_LEADING_ZERO.match, cells))
        for cells in cut
        if len(cells) == len(cut[-1])
    )


def _begins_numbers(row: _Row, last: _Row) -> bool:
    """Whether a row has half as many numbers as the last one, or nothing but numbers.

    Faulty rows must not pass for titles, so they stay, and are refused later.
    """
    is_wordy = 2 * row.entries <= row.filled and not any(map(is_entry, row.cells[:2]))
    if is_wordy and len(row.cells) != len(last.cells):  # such as "Weights for rank 4"
        return False
    has_only_numbers = len(row.cells) > 1 and 0 < row.entries == row.filled
    return row.entries >= last.entries / 2 or has_only_numbers


def _numbers_all_but_row_names(row: _Row, last: _Row, below: list[Line], delimiter: str) -> bool:
    """Whether a row numbers the columns, but for a first one that names or numbers the rows."""
    if len(row.cells) != len(last.cells) - 1 or not counts_up(row.cells):
        return False
    rows = (split_row(line, delimiter) for _, line in below if _may_be_row(line))
    names = [cells[0] for cells in islice(rows, 2) if cells]
    return counts_up(names) or not any(map(is_entry, names))


def _are_headings(row: _Row, width: int, last: _Row) -> bool:
    is_full = row.filled >= max(2, last.filled - 1)
    if row.entries > 0:  # more likely a title with a date, unless it is as wide as a wide table
        return is_full and len(row.cells) == width > 2
    return is_full and len(row.cells) in (width, width - 1)
