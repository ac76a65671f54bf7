"""Text files in whatever encoding and line ends they were saved with."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from ktile import limits
from ktile.errors import FileError
from ktile.files.paths import ZIP_START, reading
from ktile.phrases import size_text

Lines: TypeAlias = Iterator[tuple[int, str]]  # each with its number, from 1

_SPREADSHEET_STARTS = (ZIP_START, b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_LONGEST_LINE = 2**20  # characters
_BYTE_ORDER_MARK = "\N{ZERO WIDTH NO-BREAK SPACE}"


@contextmanager
def open_text(path: Path) -> Iterator[io.TextIOWrapper]:
    """A file that is to hold a table, decoded."""
    with reading(path) as file:
        assert isinstance(file, io.BufferedReader)
        start = file.peek(4)
        if start.startswith(_SPREADSHEET_STARTS):
            raise FileError(f"{path} is a spreadsheet or an archive, and not text: save it as CSV")
        size = os.fstat(file.fileno()).st_size
        if size > limits.TABLE_BYTES:
            raise FileError(
                f"{path} has {size_text(size)}, "
                f"past the limit of {size_text(limits.TABLE_BYTES)} for a table"
            )
        yield io.TextIOWrapper(file, _encoding(start), errors="replace")


def numbered_lines(path: Path, text: io.TextIOBase, advice: str) -> Lines:
    """The lines of an open text. `advice` ends the message if it turns out to be no text."""
    number = 0
    while line := text.readline(_LONGEST_LINE):
        number += 1
        if len(line) == _LONGEST_LINE or "\0" in line:
            raise FileError(
                f"{path}, line {number}: this is not a text table, or too long a one; {advice}"
            )
        yield number, line.removeprefix(_BYTE_ORDER_MARK)  # which `cat` leaves in mid-file


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in start[:2]:  # the high byte of a first character in UTF-16
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"  # other encodings differ from it in titles and remarks alone
