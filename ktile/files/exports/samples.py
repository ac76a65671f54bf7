"""What `ktile export` writes of a run: a row for each sample, under named columns."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ktile.errors import ParameterError
from ktile.files.exports import formats
from ktile.progress import Progress
from ktile.tiling.planes import strips

_LONGEST_NUMBER = len("-1.2345678901234567e-100, ")


class SampleWriter:
    """Writes columns that have an entry for each sample. JSON has the `header` too.

    `advice` tells a user whose export is too large what to do instead.
    """

    def __init__(
        self, header: Mapping[str, Any], columns: Mapping[str, NDArray[Any]], advice: str
    ) -> None:
        self._header = header
        self._advice = advice
        self._columns = columns
        self._record = np.dtype([(name, values.dtype) for name, values in columns.items()])
        self.work = len(next(iter(columns.values())))  # what `write` reports to its progress

    def check_size(self, extension: str, *, streamed: bool) -> None:
        """Refuse an export that may be too large."""
        if extension == ".npy" and not formats.npy_header_fits(self._record, (self.work,)):
            raise ParameterError(
                f"{len(self._columns):,} are too many columns for numpy.load to read from a .npy "
                f"file: write .csv, or {self._advice}"
            )
        row_bytes = self._record.itemsize
        if extension != ".npy":
            row_bytes = sum(map(_longest_text, self._columns.values()))
        if extension == ".json":
            row_bytes += sum(len(f'"{name}": ') for name in self._columns)
        size = self.work * row_bytes
        formats.require_size(size, extension, streamed=streamed, advice=self._advice)

    def write(self, file: BinaryIO, extension: str, progress: Progress) -> None:
        blocks = self._blocks(progress)
        if extension == ".csv":
            file.write(formats.csv_header(self._columns))
            for block in blocks:
                lines = [",".join(map(str, row)) + "\n" for row in block.tolist()]
                file.write("".join(lines).encode())
        elif extension == ".npy":
            formats.write_npy(file, self._record, (self.work,), blocks)
        else:
            formats.start_json(file, self._header, "samples")
            rows = (row for block in blocks for row in block.tolist())
            formats.write_json_list(file, map(self._json_object, rows))
            formats.end_json(file)

    def _blocks(self, progress: Progress) -> Iterator[NDArray[Any]]:
        """Some samples at a time, as an array of records."""
        for samples in strips(self.work, self._record.itemsize):
            columns = [values[samples] for values in self._columns.values()]
            yield np.rec.fromarrays(columns, dtype=self._record)
            progress(samples.stop - samples.start)

    def _json_object(self, row: tuple[Any, ...]) -> bytes:
        finite = [number if math.isfinite(number) else None for number in row]  # JSON has no NaN
        return json.dumps(dict(zip(self._columns, finite, strict=True))).encode()


def value_columns(values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Real columns from [sample, ...], named as in "value", "value_0_2" or "value_imaginary_1"."""
    if values.dtype == bool:
        values = values.view(np.uint8)
    parts = {"value": values.real}
    if np.iscomplexobj(values):
        parts["value_imaginary"] = values.imag
    columns = {}
    for name, part in parts.items():
        for index in np.ndindex(values.shape[1:]):
            columns["_".join([name, *map(str, index)])] = part[:, *index]
    return columns


def _longest_text(values: NDArray[Any]) -> int:
    """The most characters of an entry, with what separates it from the next."""
    if values.dtype.kind == "f":
        return _LONGEST_NUMBER
    return max(len(f"{extreme}, ") for extreme in (values.min(), values.max()))
