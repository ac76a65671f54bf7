"""Numbers as CSV, JSON or .npy, written piece by piece so that no table is ever held whole."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ktile import limits
from ktile.diamond import Ints
from ktile.errors import ParameterError
from ktile.files.archive import write_npy_header
from ktile.phrases import size_text

EXTENSIONS = (".csv", ".json", ".npy")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Column(NamedTuple):
    """A column of whole numbers, none of them farther from 0 than `bound`."""

    name: str
    bound: int
    names: tuple[str, ...] = ()  # which text has in place of the numbers 0, 1, and so on
    plus_half: bool = False  # each number n stands for n + 1/2

    @property
    def longest(self) -> int:
        """The number with the longest text."""
        if self.names:
            return self.names.index(max(self.names, key=len))
        return -self.bound


def true_values(columns: Sequence[Column], rows: Ints) -> NDArray[Any]:
    """The numbers that an array [row, column] stands for: floats if any column has halves."""
    halves = [0.5 if column.plus_half else 0 for column in columns]
    values: NDArray[Any] = rows + halves if any(halves) else rows
    return values


def require_size(size: int, extension: str, *, streamed: bool, advice: str) -> None:
    """Refuse an export of too many bytes. Text that is `streamed` fills no file, so may be more."""
    is_text = extension != ".npy"
    limit = limits.TABLE_BYTES if is_text and not streamed else limits.UNPACKED_BYTES
    if size > limit:
        if is_text:
            advice += ", or write .npy"
        raise ParameterError(
            f"this export may fill {size_text(size)}, "
            f"past the limit of {size_text(limit)}: {advice}"
        )


def csv_header(names: Iterable[str]) -> bytes:
    return ",".join(map(csv_cell, names)).encode() + b"\n"


def csv_cell(text: str) -> str:
    """Text that stays one cell, and stays text."""
    if is_formula(text):
        text = f"'{text}"
    if any(letter in text for letter in ',"\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text


def is_formula(cell: str) -> bool:
    """Whether a spreadsheet would evaluate it."""
    return cell.lstrip(" ").startswith(_FORMULA_STARTS)


def csv_lines(columns: Sequence[Column], rows: Ints) -> bytes:
    """A line for each row of an array [row, column]."""
    cells = [("", ",") for _ in columns]
    cells[-1] = ("", "\n")
    return _joined(columns, rows, cells)


def json_objects(columns: Sequence[Column], rows: Ints) -> bytes:
    """An object for each row, with commas between them."""
    cells = []
    for column in columns:
        quote = '"' if column.names else ""
        before = "{" if column == columns[0] else " "
        after = "},\n" if column == columns[-1] else ","
        cells.append((f'{before}"{column.name}": {quote}', f"{quote}{after}"))
    return _joined(columns, rows, cells).removesuffix(b",\n")


def _joined(columns: Sequence[Column], rows: Ints, cells: Sequence[tuple[str, str]]) -> bytes:
    """The rows as text, with each column's cells between the two texts that `cells` has for it.

    Looking the texts up is many times faster than formatting each number.
    """
    texts = [
        _cell_texts(column, before, after)[values]
        for column, values, (before, after) in zip(columns, rows.T, cells, strict=True)
    ]
    return np.rec.fromarrays(texts).tobytes().replace(b"\0", b"")  # short texts end in NULs


@lru_cache(maxsize=8)
def _cell_texts(column: Column, before: str, after: str) -> NDArray[np.bytes_]:
    """The text of each value, at that value as an index: the negative ones count from the end."""
    numbers = [*range(column.bound + 1), *range(-column.bound, 0)]
    values: Sequence[object] = numbers
    if column.names:
        values = column.names
    elif column.plus_half:
        values = [number + 0.5 for number in numbers]
    return np.array([f"{before}{value}{after}" for value in values], bytes)


def start_json(file: BinaryIO, header: Mapping[str, Any], key: str) -> None:
    """Open an object that has the header's entries and then `key`, whose value comes next."""
    file.write(json.dumps(header, allow_nan=False).removesuffix("}").encode())
    file.write(f', "{key}": '.encode())


def end_json(file: BinaryIO) -> None:
    file.write(b"}\n")


def write_json_list(file: BinaryIO, items: Iterable[bytes]) -> None:
    """A list of items that are JSON already. Empty texts are skipped."""
    file.write(b"[")
    separator = b"\n"
    for item in filter(None, items):
        file.write(separator + item)
        separator = b",\n"
    file.write(b"]")


def write_npy(
    file: BinaryIO, dtype: DTypeLike, shape: tuple[int, ...], blocks: Iterable[NDArray[Any]]
) -> None:
    """An array whose entries come in blocks. A first length of -1 means as many rows as come."""
    write_npy_header(file, dtype, shape)
    rows = 0
    for block in blocks:
        file.write(block.astype(dtype, copy=False).tobytes())
        rows += len(block)
    if shape[0] == -1:
        file.seek(0)  # NumPy pads the header so that the first length can be rewritten in place
        write_npy_header(file, dtype, (rows, *shape[1:]))
