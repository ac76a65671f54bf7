"""A matrix of numbers in a text file, as spreadsheets, NumPy, pandas, R or Mathematica save it."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ktile.errors import FileError
from ktile.files.table import DELIMITERS, split_row
from ktile.files.text import Lines

# A number, or what a program writes in place of a missing one.
_ENTRY = re.compile(
    r"[-+\N{MINUS SIGN}]?[\d.,]*\d[\d.,]*(?:(?:e|\*\^)[-+]?\d+)?(?:\s*/\s*[\d.,]+)?"
    r"|-?inf|nan?|n/a|null|none|#\S+",
    re.IGNORECASE,
)
_ROW_END = re.compile(r"[\]}][\s,;]*")
_OPENING = re.compile(r"(?:array\(|[\s\[{])+")


class Row(NamedTuple):
    line: int
    cells: list[str]


class TextMatrix(NamedTuple):
    """The entries, unread. `skipped_columns` were left of them in the file."""

    rows: list[Row]
    skipped_columns: int
    delimiter: str


def read_matrix(path: Path, lines: Lines, note: Callable[[str], None]) -> TextMatrix:
    """Titles, headings and row names are left out. The matrix has even sides, which tells them."""
    kept = [(number, line) for number, line in lines if line.strip() and not line.startswith("# ")]
    if kept and _OPENING.match(kept[0][1].lstrip()):
        kept = _bracketed_rows(kept)
    if not kept:
        raise FileError(f"{path} holds no weights")
    delimiter = _delimiter(path, kept)

    remaining = iter(kept)
    rows = [Row(n, split_row(path, n, line, remaining, delimiter)) for n, line in remaining]
    rows = _without_empty_rows(path, _without_titles(rows), note)
    if not rows:
        raise FileError(f"{path} holds no matrix of numbers")
    skipped_columns = _trim_columns(path, rows)
    # pandas numbers the columns from 0. From 1 they may be weights, unless the rows have names.
    is_numbered = _counts_up(rows[0].cells) and (rows[0].cells[0] == "0" or skipped_columns > 0)
    if len(rows) % 2 == 1 and is_numbered:
        rows.pop(0)
    return TextMatrix(rows, skipped_columns, delimiter)


def _bracketed_rows(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """[[1, 2], [3, 4]] or {{1, 2}, {3, 4}}. A bracket ends a row, and a line break does not."""
    rows = []
    unfinished = ""
    for number, line in lines:
        *finished, unfinished = _ROW_END.split(f"{unfinished} {line.strip()}")
        for text in finished:
            opening = _OPENING.match(text)
            rows.append((number, text[opening.end() if opening else 0 :]))
    rows.append((lines[-1][0], unfinished.strip(" )")))
    return [(number, text) for number, text in rows if text]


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


def _without_titles(rows: list[Row]) -> list[Row]:
    """The matrix begins with the first row that has half as many numbers as the last one."""
    last = next((row for row in reversed(rows) if _count_entries(row.cells)), None)
    if last is None:
        return []
    needed = max(_count_entries(last.cells) / 2, 1)
    first = next(index for index, row in enumerate(rows) if _count_entries(row.cells) >= needed)
    return rows[first:]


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
    if has_odd_width and (_counts_up(names) or not _count_entries(names)):
        first += 1
    rows[:] = [Row(line, cells[first : last + 1]) for line, cells in rows]
    return first


def _counts_up(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2 and so on, or 1, 2, 3."""
    counts = ([str(start + step) for step in range(len(cells))] for start in (0, 1))
    return cells in counts
