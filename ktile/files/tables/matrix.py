"""Telling a matrix of weights from the headings, row names and titles around it in a bare table.

Headings decide where they can. Otherwise the shape does: a matrix has even sides, or is square.
Whatever is left out is told in a note, with the shape that remains.
"""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ktile.errors import FileError, ParameterError, quoted
from ktile.files.tables.cells import Rows, Texts, is_entry
from ktile.files.tables.layout import DELIMITERS, Line, counts_up, heading_cells
from ktile.files.tables.table import Table
from ktile.model.weight_tables import (
    INDEX_HEADING,
    are_placeholders,
    check_matrix_headings,
    is_heading_of_other_table,
    is_listed_domino,
)
from ktile.numerals import nearest_doubles, parse_number
from ktile.phrases import abbreviated

_COUNTER_HEADINGS = ("i", "j", "n", "x")  # which may also be the first of some letters
_COMMON_FACTOR = re.compile(r"\s*(\d+\.\d+e[-+]\d{1,3})\s*\*\s*")  # as MATLAB prints it
_LONGEST_LIST = 20  # characters of lines' numbers in a note
_LEAST_TELLING_COUNT = 4  # fewer weights count 1, 2, 3 too often to be remarked on


class Trimmed(NamedTuple):
    """The entries, unread, and what stood around them."""

    rows: Rows
    skipped_columns: int  # on the left
    factor: Fraction  # of every entry
    left_out: list[str]


def trim(table: Table, note: Callable[[str], None]) -> Trimmed:
    """`note` hears of doubtful rows and columns. The caller tells what was `left_out`."""
    rows = _without_empty_rows(table.whole(), note)
    used = _used_columns(rows.cells)
    has_empty_last_column = used.stop < rows.cells.shape[1]
    rows = rows._replace(cells=rows.cells[:, used])
    titles, factor = _split_off_factor(table.layout.titles)

    headings = table.columns[used]
    header_lines = [table.layout.header_line] if table.layout.header_line else []
    header_lines += rows.repeated_headers
    # Headings that are one short may as well be a title's words, so they show nothing.
    has_headings = bool(header_lines) and not table.layout.lacks_corner
    if _numbers_columns_after_corner(rows.cells):
        has_headings = True
        headings = [cell.lower() for cell in rows.cells[0]]
        is_header = (rows.cells == rows.cells[0]).all(axis=1)
        header_lines += rows.lines[is_header].tolist()
        rows = rows.take(~is_header)
    _refuse_other_tables(table, headings, rows)

    labels = _count_label_columns(rows, headings if has_headings else None)
    if titles and not labels:
        labels = _count_columns_numbered_under(titles[-1], rows.cells)
    rows = rows._replace(cells=rows.cells[:, labels:])
    # A short title may have passed for headings, so pandas' numbers may still follow.
    if not (has_headings and labels) and _numbers_columns(rows, labels, note):
        header_lines.append(rows.lines[0])
        rows = rows.take(slice(1, None))

    left_out = _left_out(titles, header_lines, range(used.start + 1, used.start + labels + 1))
    trimmed = Trimmed(rows, used.start + labels, factor, left_out)
    if table.layout.may_part_thousands:
        _settle_blanks(rows, note)
    if not is_listed_domino(rows.cells[0]):
        _check_shape(trimmed, note, has_empty_last_column=has_empty_last_column)
        _note_disordered_headings(rows, headings[labels:], note)
    return trimmed


def _left_out(titles: list[Line], header_lines: list[int], label_columns: range) -> list[str]:
    parts = []
    if titles:
        _, last_title = titles[-1]
        parts.append(f"{_listed('line', [line for line, _ in titles])} ({quoted(last_title)})")
    if header_lines:
        parts.append(f"the headings in {_listed('line', header_lines)}")
    if label_columns:
        parts.append(f"the row labels in {_listed('column', label_columns)}")
    return parts


def _listed(noun: str, numbers: Sequence[int]) -> str:
    *others, last = numbers
    if not others:
        return f"{noun} {last}"
    return f"{noun}s {abbreviated(', '.join(map(str, others)), _LONGEST_LIST)} and {last}"


def _without_empty_rows(rows: Rows, note: Callable[[str], None]) -> Rows:
    rows = rows.filled()
    if not len(rows.lines):
        raise FileError(f"{rows.path} holds no matrix of numbers")
    gap = rows.first_inner_gap()
    if gap:
        note(f"{rows.path}, line {gap}: skipped an empty row, so the later weights move up")
    return rows


def _used_columns(cells: Texts) -> slice:
    """All but the empty ones at the sides."""
    columns = range(cells.shape[1])
    first = next(column for column in columns if any(cells[:, column]))
    last = next(column for column in reversed(columns) if any(cells[:, column]))
    return slice(first, last + 1)


def _split_off_factor(lines: Sequence[Line]) -> tuple[list[Line], Fraction]:
    """The titles that say anything, and the factor if the last of them is one."""
    titles = [(number, line.strip()) for number, line in lines if line.strip(DELIMITERS + '"#\n')]
    found = _COMMON_FACTOR.fullmatch(titles[-1][1]) if titles else None
    if found:
        return titles[:-1], Fraction(parse_number("the factor", found[1]))
    return titles, Fraction(1)


def _refuse_other_tables(table: Table, headings: list[str], rows: Rows) -> None:
    """NumPy writes its headings in a comment, and parts them as it is told: not as the numbers."""
    candidates = [(table.layout.header_line, headings)]
    for number, line in table.layout.titles:
        for delimiter in DELIMITERS:
            words = [cell for cell in heading_cells(line, delimiter) if cell]
            fits = len(words) == len(headings) or len(words) == len(headings) - 1 > 1
            if fits and all(map(is_heading_of_other_table, words[:2])):
                candidates.append((number, words))
    for header_line, words in candidates:
        try:
            check_matrix_headings(words)
        except ParameterError as error:
            raise FileError(f"{rows.path}, line {header_line or rows.lines[0]}: {error}") from None


# Labels


def _numbers_columns_after_corner(cells: Texts) -> bool:
    """Whether the first row is like pandas' `,0,1,2,3`, with labels below its corner."""
    corner = next((place for place, cell in enumerate(cells[0]) if is_entry(cell)), 0)
    if corner == 0 or not counts_up(cells[0, corner:].tolist()) or (cells == cells[0]).all():
        return False
    below = cells[1:, 0].tolist()
    heading = cells[0, 0].lower()
    if _is_index_heading(heading) or heading in _COUNTER_HEADINGS:
        return cells[0, corner] == "0" or below[0] in ("0", "1") or _are_words(below)
    return counts_up(below)


def _is_index_heading(heading: str) -> bool:
    return INDEX_HEADING.fullmatch(heading) is not None


def _are_words(cells: list[str]) -> bool:
    return not any(map(is_entry, cells))


def _count_label_columns(rows: Rows, headings: list[str] | None) -> int:
    """How many columns on the left name or number the rows."""
    cells = rows.cells
    height, width = cells.shape
    if is_listed_domino(cells[0]):
        return 0

    count = 0
    if headings and not are_placeholders(headings[1:]):
        while count < width - 1 and _is_index_heading(headings[count]):
            count += 1
        # A heading such as i marks labels only if they count up, and no j follows it.
        is_counter = [heading in _COUNTER_HEADINGS for heading in headings[count : count + 2]]
        has_lone_counter = is_counter == [True, False] and width - count > 2
        if has_lone_counter and counts_up(cells[:, count].tolist()):
            count += 1
    if count == 0 and width > 1 and _shape_calls_for_labels(rows, has_headings=bool(headings)):
        count = 1

    if count and cells[-1, count - 1].lower() in ("total", "sum", "all"):
        raise rows.error(height - 1, "this row holds totals, and no weights: remove it")
    has_two_indexes = height == width - 2 >= _LEAST_TELLING_COUNT and count == 0
    if has_two_indexes and all(counts_up(cells[:, column].tolist()) for column in (0, 1)):
        raise FileError(
            f"{rows.path}: the first two columns may be weights or may number the rows: "
            "remove them, give them the heading index, or write their numbers as 1.0, 2.0"
        )
    return count


def _shape_calls_for_labels(rows: Rows, *, has_headings: bool) -> bool:
    """Whether the first column reads as labels, and a matrix remains without it."""
    height, width = rows.cells.shape
    column = rows.cells[:, 0].tolist()
    is_listing = is_listed_domino(rows.cells[0, 1:])
    if _are_words(column):
        return is_listing or width % 2 == 1 or height == width - 1 or has_headings
    if counts_up(column):
        leaves_square = height == width - 1 > 1 and not counts_up(rows.cells[0].tolist())
        return is_listing or leaves_square or (width % 2 == 1 and height % 2 == 0)

    has_number_row = height == width > 2 and counts_up(rows.cells[0, 1:].tolist())
    if has_number_row and width % 2 == 1 and counts_up(column[1:]):
        raise _may_be_numbered(rows)
    return False


def _may_be_numbered(rows: Rows) -> FileError:
    return rows.error(
        0,
        "the first row and column may be weights or may number the others: "
        "leave their corner empty, or write their numbers as 1.0, 2.0",
    )


def _numbers_columns(rows: Rows, labels: int, note: Callable[[str], None]) -> bool:
    """pandas numbers the columns from 0. From 1 they may be weights, unless the rows have names."""
    height, width = rows.cells.shape
    first = rows.cells[0].tolist()
    if width == 1 or height == 1 or not (counts_up(first) and (first[0] == "0" or labels > 0)):
        return False
    if (width % 2 == 0 and height % 2 == 1) or height == width + 1:
        return True
    if width % 2 == 1 and counts_up(rows.cells[:, 0].tolist()):
        raise _may_be_numbered(rows)
    note(f"{rows.path}, line {rows.lines[0]}: took this row for weights, not for column numbers")
    return False


def _count_columns_numbered_under(title: Line, cells: Texts) -> int:
    """NumPy writes its headings in a comment, and the rows' numbers as 1.000e+00."""
    _, text = title
    words = re.split(r"[\s,;]+", text.lstrip("# ").lower())
    count = 0
    while len(words) == cells.shape[1] > count + 2 and _counts_in_any_spelling(cells[:, count]):
        if not (_is_index_heading(words[count]) or words[count] in _COUNTER_HEADINGS):
            break
        count += 1
    return count


def _counts_in_any_spelling(column: Texts) -> bool:
    return counts_up([f"{number:.17g}" for number in nearest_doubles(column)])


# What remains


def _settle_blanks(rows: Rows, note: Callable[[str], None]) -> None:
    """They part the cells if that makes whole cells of a matrix. Otherwise nothing shows it."""
    if any(side % 2 == 1 for side in rows.cells.shape):
        raise FileError(
            f"{rows.path}: the blanks may part cells or thousands, as in 1 125,5 100: "
            "put semicolons between the cells"
        )
    note(f"{rows.path}: took the blanks to part cells, not thousands, and commas for decimal marks")


def _check_shape(
    trimmed: Trimmed, note: Callable[[str], None], *, has_empty_last_column: bool
) -> None:
    """An odd side makes a pattern that repeats, unless a row or a column may be astray."""
    path = trimmed.rows.path
    height, width = trimmed.rows.cells.shape
    first_column = trimmed.skipped_columns + 1
    counts = height > 1 and _counts_in_any_spelling(trimmed.rows.cells[:, 0])
    if height != width and (height % 2 == 1 or width % 2 == 1):
        if has_empty_last_column and width % 2 == 1:
            raise FileError(
                f"{path}: column {first_column + width} is empty, so its weights are missing"
            )
        has_spare_row = height % 2 == 1 or height == width + 1
        may_number_columns = has_spare_row and _counts_in_any_spelling(trimmed.rows.cells[0])
        if counts or (may_number_columns and min(height, width) > 1) or trimmed.left_out:
            raise FileError(
                f"{path} has {height} x {width} numbers, which may be a pattern, or a matrix with "
                "a row or a column too many or too few; give it an even number of rows and of "
                "columns, by writing a pattern twice"
            )
    if counts and height >= _LEAST_TELLING_COUNT:
        note(f"{path}: took column {first_column} for weights, not for row numbers")


def _note_disordered_headings(rows: Rows, headings: list[str], note: Callable[[str], None]) -> None:
    """Sorted as text, V10 comes before V2."""
    numbered = [re.fullmatch(r"[a-z]+(\d{1,9})", heading) for heading in headings]
    numbers = [int(found[1]) for found in numbered if found]
    if len(set(numbers)) == len(headings) and numbers != sorted(numbers):
        note(f"{rows.path}: took the columns as they stand, though their headings are out of order")
