"""What `ktile export` writes of runs: a row for each sample, under named columns."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile.errors import ParameterError
from ktile.files.archive import npy_header_fits
from ktile.files.exports import formats
from ktile.progress import Progress
from ktile.tiling.planes import strips

_LONGEST_NUMBER = len("-1.2345678901234567e-100, ")

Table: TypeAlias = Mapping[str, NDArray[Any]]  # columns of numbers, or of one text repeated


class SampleWriter:
    """Writes the rows of some tables, one under the other. JSON has the `header` too.

    Where a table lacks a column, CSV has an empty cell, JSON has null, and .npy has NaN.
    `advice` tells a user whose export is too large what to do instead.
    """

    def __init__(self, header: Mapping[str, Any], tables: Sequence[Table], advice: str) -> None:
        self._header = header
        self._advice = advice
        self._tables = tables
        self._names = list(dict.fromkeys(name for table in tables for name in table))
        self._record = np.dtype([(name, self._type_of(name)) for name in self._names])
        self.work = sum(map(_length, tables))  # what `write` reports to its progress

    def _type_of(self, name: str) -> np.dtype[Any]:
        types = {table[name].dtype if name in table else np.dtype(float) for table in self._tables}
        return np.result_type(*types)

    def check_size(self, extension: str, *, streamed: bool) -> None:
        """Refuse an export that may be too large."""
        if extension == ".npy" and not npy_header_fits(self._record, (self.work,)):
            raise ParameterError(
                f"{len(self._names):,} are too many columns for numpy.load to read from a .npy "
                f"file: write .csv, or {self._advice}"
            )
        size = self.work * self._record.itemsize
        if extension != ".npy":
            size = sum(_length(table) * _longest_row(table) for table in self._tables)
        if extension == ".json":
            size += self.work * sum(len(f'"{name}": ') for name in self._names)
        formats.require_size(size, extension, streamed=streamed, advice=self._advice)

    def write(self, file: BinaryIO, extension: str, progress: Progress) -> None:
        blocks = self._blocks(progress)
        if extension == ".csv":
            file.write(formats.csv_header(self._names))
            for block in blocks:
                cells = [_csv_cells(block.get(name), _length(block)) for name in self._names]
                lines = [",".join(row) + "\n" for row in zip(*cells, strict=True)]
                file.write("".join(lines).encode())
        elif extension == ".npy":
            formats.write_npy(file, self._record, (self.work,), map(self._records, blocks))
        else:
            formats.start_json(file, self._header, "samples")
            objects = (line for block in blocks for line in self._json_objects(block))
            formats.write_json_list(file, objects)
            formats.end_json(file)

    def _blocks(self, progress: Progress) -> Iterator[Table]:
        """Some samples at a time."""
        for table in self._tables:
            for samples in strips(_length(table), self._record.itemsize):
                yield {name: column[samples] for name, column in table.items()}
                progress(samples.stop - samples.start)

    def _records(self, block: Table) -> NDArray[Any]:
        records = np.empty(_length(block), self._record)
        for name in self._names:
            records[name] = block.get(name, math.nan)
        return records

    def _json_objects(self, block: Table) -> Iterator[bytes]:
        for row in zip(*(column.tolist() for column in block.values()), strict=True):
            entries = dict(zip(block, map(_json_value, row), strict=True))
            yield json.dumps(dict.fromkeys(self._names) | entries).encode()


def _length(table: Table) -> int:
    return len(next(iter(table.values())))


def _csv_cells(column: NDArray[Any] | None, rows: int) -> list[str]:
    if column is None:
        return [""] * rows
    if column.dtype.kind == "U":
        return [formats.csv_cell(str(column[0]))] * rows
    return list(map(str, column.tolist()))


def _json_value(entry: float | str) -> float | str | None:
    """JSON has no NaN and no infinity."""
    return entry if isinstance(entry, str) or math.isfinite(entry) else None


def _longest_row(table: Table) -> int:
    return sum(map(_longest_text, table.values()))


def _longest_text(values: NDArray[Any]) -> int:
    """The most characters of an entry, with what separates it from the next."""
    if values.dtype.kind == "U":
        return len(f'"{values[0]}", ')
    if values.dtype.kind == "f":
        return _LONGEST_NUMBER
    return max(len(f"{extreme}, ") for extreme in (values.min(), values.max()))
