"""A matrix of numbers in a text file, as spreadsheets, NumPy, pandas, R or Mathematica save it."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ktile.errors import FileError
from ktile.files.tables.table import DELIMITERS, split_row
from ktile.files.tables.text import Lines
from ktile.numerals import bracketed_rows

# A number, or what a program writes in place of a missing one.
_ENTRY = re.compile(
    r"[-+\N{MINUS SIGN}]?[\d.,]*\d[\d.,]*(?:(?:e|\*\^)[-+]?\d+)?(?:\s*/\s*[\d.,]+)?"
    r"|-?inf|nan?|n/a|null|none|#\S+",
    re.IGNORECASE,
)
_OPENING = re.compile(r"(?:array\(|[\s\[{])+")


class Row(NamedTuple):
    line: int
    cells: list[str]


class TextMatrix(NamedTuple):
    """The entries, unread. In the file, `headings` were above them and `skipped_columns` left."""

    rows: list[Row]
    headings: list[str]
    skipped_columns: int
    delimiter: str


def read_matrix(path: Path, lines: Lines, note: Callable[[str], None]) -> TextMatrix:
    """Titles, headings and row names are left out. The matrix has even sides, which tells them."""
    kept = [(number, line) for number, line in lines if line.strip() and not line.startswith("# ")]
    if kept and _OPENING.match(kept[0][1].lstrip()):
        rows_of_kept = bracketed_rows("".join(line for _, line in kept))
        kept = [(kept[line - 1][0], row) for line, row in rows_of_kept]
    if not kept:
        raise FileError(f"{path} holds no weights")
    delimiter = _delimiter(path, kept)

    remaining = iter(kept)
    rows = [Row(n, split_row(path, n, line, remaining, delimiter)) for n, line in remaining]
    headings, rows = _split_off_titles(rows)
    rows = _without_empty_rows(path, rows, note)
    if not rows:
        raise FileError(f"{path} holds no matrix of numbers")
    if _numbers_the_named_columns(rows):
        rows.pop(0)
    skipped_columns = _trim_columns(path, rows)

    # pandas numbers the columns from 0. From 1 they may be weights, unless the rows have names.
    first = rows[0]
    is_numbered = _counts_up(first.cells) and (first.cells[0] == "0" or skipped_columns > 0)
    if is_numbered and len(first.cells) % 2 == 0:
        if len(rows) % 2 == 1:
            rows.pop(0)
        else:
            note(f"{path}, line {first.line}: took this row for weights, not for column numbers")
    return TextMatrix(rows, headings, skipped_columns, delimiter)


def _numbers_the_named_columns(rows: list[Row]) -> bool:
    """Whether the first row numbers all columns but that of the row names, which it lacks."""
    if len(rows) % 2 == 0 or len(rows) == 1:
        return False
    return _counts_up(rows[0].cells) and len(rows[0].cells) == len(rows[1].cells) - 1


def _delimiter(path: Path, lines: list[tuple[int, str]]) -> str:
    """The one that cuts the last row best into numbers. The first row may be a title."""
    number, line = next((pair for pair in reversed(lines) if re.search(r"\d", pair[1])), lines[-1])

    def share_of_numbers(delimiter: str) -> float:
        cells = [cell for cell in split_row(path, number, line, iter(()), delimiter) if cell]
        return _count_entries(cells) / len(cells) if len(cells) > 1 else 0

    present = [delimiter for delimiter in DELIMITERS if delimiter in line] or [","]
    return max(present, key=share_of_numbers)


def _count_entries(cells: Iterable[str]) -> int:
    return sum(1 for cell in cells if _ENTRY.fullmatch(cell))


def _split_off_titles(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The columns' headings, if they have any, and the matrix's rows.

    The matrix begins with the first row that has half as many numbers as the last one, or nothing
    but numbers. Faulty rows must not pass for titles, so they stay, and are refused later.
    """
    last = next((row for row in reversed(rows) if _count_entries(row.cells)), None)
    if last is None:
        return [], []

    def is_of_matrix(row: Row) -> bool:
        count = _count_entries(row.cells)
        has_only_numbers = len(row.cells) > 1 and 0 < count == len(_filled(row))
        return count >= _count_entries(last.cells) / 2 or has_only_numbers

    first = next(index for index, row in enumerate(rows) if is_of_matrix(row))
    width = len(_filled(last))
    is_full = [len(_filled(row)) == width for row in rows[:first]]
    if is_full[-2:] == [True, True]:  # headings take one row, so these are symbols or formulas
        while first > 0 and is_full[first - 1]:
            first -= 1
        return [], rows[first:]

    above = _filled(rows[first - 1]) if first > 0 else []
    has_headings = len(above) > 1 and len(above) in (width, width - 1)  # row names need none
    headings = above if has_headings else []
    return headings, rows[first:]


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _without_empty_rows(path: Path, rows: list[Row], note: Callable[[str], None]) -> list[Row]:
    filled = [row for row in rows if any(row.cells)]
    gaps = [row.line for row in rows if not any(row.cells) and row.line < filled[-1].line]
    if gaps:
        note(f"{path}, line {gaps[0]}: skipped an empty row, so the later weights move up")
    return filled


def _trim_columns(path: Path, rows: list[Row]) -> int:
    """Remove empty columns at the sides, and row names. Return how many went on the left."""
    width = len(rows[0].cells)
    for line, cells in rows:
        if len(cells) != width:
            raise FileError(
                f"{path}, line {line}: this row has {len(cells)} cells, "
                f"and line {rows[0].line} has {width}"
            )
    used = [column for column in range(width) if any(row.cells[column] for row in rows)]
    first, last = used[0], used[-1]
    names = [row.cells[first] for row in rows if row.cells[first]]
    has_odd_width = (last - first) % 2 == 0
    if has_odd_width and _are_row_names(names):
        first += 1
    rows[:] = [Row(line, cells[first : last + 1]) for line, cells in rows]
    return first


def _are_row_names(cells: list[str]) -> bool:
    """Words, or the numbers of evenly many rows, perhaps under a heading."""
    if not _count_entries(cells):
        return True
    numbers = cells if _ENTRY.fullmatch(cells[0]) else cells[1:]
    return len(numbers) % 2 == 0 and _counts_up(numbers)


def _counts_up(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2 and so on, or 1, 2, 3."""
    counts = ([str(start + step) for step in range(len(cells))] for start in (0, 1))
    return cells in counts
