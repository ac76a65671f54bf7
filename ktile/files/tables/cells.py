"""The cells of a text table: cutting a line into them, and the marks in their numbers."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Ints
from ktile.errors import FileError, quoted

Lines: TypeAlias = Iterator[tuple[int, str]]  # each with its number, from 1
Texts: TypeAlias = NDArray[Any]  # of Python strings

SPACES = " "  # as a delimiter it stands for any run of blanks
NO_DELIMITER = "\0"  # of a single column; no line holds this character

# What parts thousands, and is nowhere a decimal mark.
_GAPS = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
_GROUPED = re.compile(
    rf"(?P<whole>[-+]?[1-9]\d{{0,2}}(?P<separator>[.,{_GAPS}])\d{{3}}(?:(?P=separator)\d{{3}})*)"
    r"(?:(?!(?P=separator))(?P<mark>[.,])(?P<decimals>\d*))?"
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_ENTRY = re.compile(
    r"[-+\N{MINUS SIGN}]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:(?:[ed]|\*\^)[-+]?\d+)?(?:\s*//?\s*[\d.,]+)?"
    r"|-?inf|nan?|n/a|null|none|#n/a|#nv|#\S+[!?]",
    re.IGNORECASE,
)


class Rows(NamedTuple):
    """Some rows of a table, with the number of each one's line or record.

    `gaps` are the lines between them of which nothing shows whether they are mere spacing or stand
    for missing values: a row of delimiters, or a blank line in a single column.
    """

    path: Path
    lines: Ints
    cells: Texts  # [row, column]
    gaps: Sequence[int] = ()
    repeated_headers: Sequence[int] = ()  # the lines that `cat` left between two tables
    row_word: str = "line"

    def error(self, row: int, cause: object) -> FileError:
        return FileError(f"{self.path}, {self.row_word} {self.lines[row]}: {cause}")

    def take(self, rows: slice | NDArray[Any]) -> "Rows":
        return self._replace(lines=self.lines[rows], cells=self.cells[rows])

    def filled(self) -> "Rows":
        """With each row of empty cells turned into a gap."""
        is_empty = self.cells[:, 0] == ""
        if not is_empty.any():
            return self
        is_empty[is_empty] = (self.cells[is_empty] == "").all(axis=1)
        gaps = sorted([*self.gaps, *self.lines[is_empty].tolist()])
        return self.take(~is_empty)._replace(gaps=gaps)

    def first_inner_gap(self) -> int | None:
        """The first gap that has rows above and below it."""
        return next((gap for gap in self.gaps if self.lines[0] < gap < self.lines[-1]), None)


def split_row(line: str, delimiter: str, later: Lines | None = None) -> list[str]:
    """A line's cells, without quotes and stray spaces.

    A quoted cell may hold line breaks. So this takes as many `later` lines as it needs, and raises
    csv.Error if they run out. Without `later`, the line's end closes every quote.
    """
    if delimiter == NO_DELIMITER:
        return [re.sub(r'^"([^"]*)"[,;]?$', r"\1", line.strip()).strip()]
    if '"' not in line:
        return line.split() if delimiter == SPACES else list(map(str.strip, line.split(delimiter)))

    def texts() -> Iterator[str]:
        yield line.strip() + "\n" if delimiter == SPACES else line
        if later is not None:
            for _, following in later:
                yield following
            raise csv.Error

    try:
        cells = next(csv.reader(texts(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        if later is not None:
            raise
        return []  # a cell of immense length, so this is not the delimiter
    return [cell.strip() for cell in cells]


def is_entry(cell: str) -> bool:
    """Whether this is a number, or what a program writes in place of a missing one."""
    return bool(_ENTRY.fullmatch(cell) or _GROUPED.fullmatch(cell))


def with_point(cell: str) -> str:
    """A number with a decimal point, and without the thousands' marks that it surely has."""
    grouped = _surely_grouped(cell)
    if not grouped:
        return cell.replace(",", ".")
    whole = grouped["whole"].replace(grouped["separator"], "")
    return f"{whole}.{grouped['decimals']}" if grouped["mark"] else whole


def each_with_point(cells: Texts) -> Texts:
    """`with_point` for cells of few different texts, such as coordinates."""
    texts = cells.ravel().tolist()
    joined = "\n".join(texts)
    if "," not in joined and not _may_have_groups(joined):
        return cells
    return np.fromiter(map(cache(with_point), texts), object).reshape(cells.shape)


def _surely_grouped(cell: str) -> re.Match[str] | None:
    """1,250.5 and 1 250 and 1.250.000 have one meaning, but 1,250 has two."""
    return None if _THOUSANDS_OR_DECIMAL.fullmatch(cell.lstrip("+-")) else _GROUPED.fullmatch(cell)


def with_points(rows: Rows, delimiter: str) -> Texts:
    """All cells `with_point`, unless a point or a comma in them could be read in two ways."""
    texts = rows.cells.ravel().tolist()
    joined = "\n".join(texts)
    # Semicolons come from countries where it is the point that separates thousands.
    suspect = "." if delimiter == ";" and "," not in joined else ","
    has_groups = _may_have_groups(joined)
    if suspect not in joined and not has_groups:
        return rows.cells

    # A number such as 1,250.5 shows what separates thousands in the whole table.
    grouped = filter(None, map(_surely_grouped, texts if has_groups else ()))
    separator = next((match["separator"] for match in grouped if match["separator"] in ".,"), None)
    if separator:
        _refuse_other_convention(rows, texts, separator)
        texts = [text.replace(separator, "") for text in texts]
    else:
        _refuse_two_readings(rows, texts, suspect)
    plain = map(with_point, texts) if has_groups else (text.replace(",", ".") for text in texts)
    return np.fromiter(plain, object, len(texts)).reshape(rows.cells.shape)


def _may_have_groups(text: str) -> bool:
    """A quick first look, which spares plain numbers the slower one at each cell."""
    if any(gap in text for gap in _GAPS):
        return True
    return any(re.search(rf"[{mark}]\d\d\d[.,]", text) for mark in ".," if mark in text)


def _refuse_other_convention(rows: Rows, texts: list[str], separator: str) -> None:
    for index, text in enumerate(texts):
        if separator in text:
            grouped = _GROUPED.fullmatch(text)
            if not grouped or grouped["separator"] != separator:
                cause = f"mixes points and commas: elsewhere {quoted(separator)} parts thousands"
                raise _error(rows, index, f"{quoted(text)} {cause}")


def _refuse_two_readings(rows: Rows, texts: list[str], suspect: str) -> None:
    def having(mark: str) -> Iterator[int]:
        return (index for index, text in enumerate(texts) if mark in text)

    first = next(having(suspect), None)
    if first is None:
        return
    first_point = next(having("."), None) if suspect == "," else None
    if first_point is not None:
        later = max(first, first_point)
        cause = "mixes points and commas with the numbers so far"
        raise _error(rows, later, f"{quoted(texts[later])} {cause}")
    if all(_THOUSANDS_OR_DECIMAL.fullmatch(texts[index]) for index in having(suspect)):
        text = texts[first]
        whole = text.replace(suspect, "")
        cause = f"may mean {whole} or a decimal: write one of {whole} and {text}0"
        raise _error(rows, first, f"{text} {cause}")


def _error(rows: Rows, cell_index: int, cause: str) -> FileError:
    return rows.error(cell_index // rows.cells.shape[1], cause)
