"""Text tables as people and spreadsheets save them. The one reader behind every such file."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ktile import limits
from ktile.errors import FileError, quoted
from ktile.files.paths import reading
from ktile.phrases import size_text

_DELIMITERS = ";\t,| "
_NUMBER = re.compile(r"[-+]?[\d.,/]*\d")
_TITLE_LINES = 1000
_LONGEST_LINE = 2**16


class Table(NamedTuple):
    """The columns that were found, and each row's line number and cells in that order."""

    path: Path
    columns: list[str]
    others: list[str]
    delimiter: str
    rows: Iterator[tuple[int, list[str]]]

    def error(self, line: int, cause: object) -> FileError:
        return FileError(f"{self.path}, line {line}: {cause}")


@contextmanager
def open_table(path: Path, names: Mapping[str, str], needed: str, wanted: str) -> Iterator[Table]:
    """Find the header, and read the rows under it.

    `names` has a pattern for each column's heading. The header is a line in which a heading
    matches the pattern `needed`, and `wanted` describes it for the message if there is none.
    """
    with reading(path) as file:
        if (size := os.fstat(file.fileno()).st_size) > limits.TABLE_BYTES:
            raise FileError(
                f"{path} has {size_text(size)}, "
                f"past the limit of {size_text(limits.TABLE_BYTES)} for a table"
            )
        assert isinstance(file, io.BufferedReader)
        text = io.TextIOWrapper(file, _encoding(file.peek(4)), errors="replace")
        lines = _lines(path, text)
        header, commented = None, True
        after: list[tuple[int, str]] = []
        for number, line in islice(lines, _TITLE_LINES):
            # A title may look like a header too, so the last one before the numbers counts.
            # NumPy writes its header as a comment, but a comment never beats a plain line.
            if line.startswith("#") <= commented and (split := _split_header(line, names, needed)):
                header, commented, after = (number, *split), line.startswith("#"), []
            elif header:
                after.append((number, line))
                if re.match(r"\W*\d", line):
                    break
        if header is None:
            raise FileError(f"{path} has no header line with {wanted}")
        number, delimiter, headings = header
        columns = [name for name in names if name in headings]
        for name in columns:
            if headings.count(name) > 1:
                raise FileError(f"{path}, line {number}: there are two columns {name}")
        others = [heading for heading in headings if heading and heading not in names]
        places = [headings.index(name) for name in columns]
        rows = _rows(path, chain(after, lines), delimiter, places, headings)
        yield Table(path, columns, others, delimiter, rows)


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in start[:2]:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"  # other encodings differ from it in titles and remarks alone


def _lines(path: Path, text: io.TextIOBase) -> Iterator[tuple[int, str]]:
    size = 0
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
        size += len(line)  # a pipe has no size to check beforehand
        if len(line) == _LONGEST_LINE or "\0" in line or size > limits.TABLE_BYTES:
            raise FileError(f"{path}, line {number}: this is not a text table, or too long a one")
        yield number, line


def _split_header(line: str, names: Mapping[str, str], needed: str) -> tuple[str, list[str]] | None:
    """The delimiter under which the line has the most known headings, and those headings."""

    def headings(delimiter: str) -> list[str]:
        text = line.strip().lstrip("# ") if delimiter == " " else line.lstrip("# ")
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        plain = (cell.strip().strip("'").lower() for cell in cells)
        return [next((n for n in names if re.fullmatch(names[n], cell)), cell) for cell in plain]

    best = max(_DELIMITERS, key=lambda mark: sum(cell in names for cell in headings(mark)))
    found = headings(best)
    if best == " " and not set(found) <= names.keys():  # a sentence
        return None
    if not any(re.fullmatch(needed, cell) for cell in found) or any(map(_NUMBER.fullmatch, found)):
        return None
    return (best if len(found) > 1 else "\0"), found


def _rows(
    path: Path,
    lines: Iterator[tuple[int, str]],
    delimiter: str,
    places: list[int],
    headings: list[str],
) -> Iterator[tuple[int, list[str]]]:
    width = len(headings)
    unnamed = [place for place in range(1, width) if not headings[place]]  # 0 may be an index
    for number, line in lines:
        if line.startswith("# "):  # but #N/A is a value
            continue
        if '"' in line and delimiter != "\0":
            cells = _quoted_cells(path, number, line, lines, delimiter)
        else:
            cells = line.replace('"', "").split(None if delimiter == " " else delimiter)
        if not any(cells := [cell.strip() for cell in cells]):
            continue
        short = len(cells) < width and delimiter in ", "
        cells += [""] * (width - len(cells))
        if short or any(cells[width:]) or (unnamed and any(cells[place] for place in unnamed)):
            hint = "; is a decimal comma cut in two?" * (delimiter == "," and not short)
            raise FileError(
                f"{path}, line {number}: {quoted(line.strip())} has "
                f"{'fewer' if short else 'more'} cells than there are headings{hint}"
            )
        yield number, [cells[place] for place in places]


def _quoted_cells(
    path: Path, number: int, line: str, later: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    """A quoted cell may hold line breaks, so this takes as many later lines as it needs."""

    def texts() -> Iterator[str]:
        yield line.strip() + "\n" if delimiter == " " else line
        while following := next(later, None):
            yield following[1]
        raise csv.Error

    try:
        return next(csv.reader(texts(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise FileError(f"{path}, line {number}: a quote is never closed") from None
