"""A sample's weights as one file, which gives a later command the same law.

Weights by diagonal make a table for --weights. Domino weights make a matrix for --domino-weights,
with b and c multiplied in. The powers of a volume weight are part of b and c.
"""

from collections.abc import Iterable
from typing import BinaryIO, TypeAlias

from ktile import limits
from ktile.errors import ParameterError
from ktile.files.exports import formats
from ktile.model import Model
from ktile.model.cells import as_matrix, weight_strips
from ktile.progress import Progress

_BYTES_PER_DOUBLE = 8
_LONGEST_DOUBLE = len("2.2250738585072014e-308, ")
_OTHER_WAY = "use the flags that `ktile info` shows"


class TableWriter:
    """The columns b and c, with a row for each index."""

    flag = "--weights"

    def __init__(self, model: Model) -> None:
        b, c = (model.diagonal(name).rounded().decimals() for name in "bc")
        if max(abs(value.adjusted()) for value in (*b, *c)) > limits.EXPONENT:
            raise ParameterError(
                f"some of these weights have an exponent past {limits.EXPONENT}, which {self.flag} "
                f"cannot read; {_OTHER_WAY}"
            )
        self._rows = list(zip(range(1, model.rank + 1), b, c, strict=True))
        self.work = 1

    def check_size(self, extension: str, *, streamed: bool) -> None:
        if extension == ".npy":
            raise ParameterError(
                f"b and c make a table, which {self.flag} reads from .csv or .json, and not .npy"
            )

    def write(self, file: BinaryIO, extension: str, progress: Progress) -> None:
        if extension == ".csv":
            file.write(formats.csv_header(["index", "b", "c"]))
            file.writelines(f"{index},{b:g},{c:g}\n".encode() for index, b, c in self._rows)
        else:
            records = (
                f'{{"index": {index}, "b": {b:g}, "c": {c:g}}}' for index, b, c in self._rows
            )
            _write_json_list(file, records)
        progress(1)


class MatrixWriter:
    """The cells [[N, E], [W, S]] of the whole diamond."""

    flag = "--domino-weights"

    def __init__(self, model: Model) -> None:
        matrix = as_matrix(model.rank, weight_strips(model))
        if matrix is None:
            raise ParameterError(
                f"some of these weights do not fit a double, so {self.flag} cannot read them; "
                f"{_OTHER_WAY}"
            )
        self._matrix = matrix
        self.work = len(matrix)

    def check_size(self, extension: str, *, streamed: bool) -> None:
        entry_bytes = _BYTES_PER_DOUBLE if extension == ".npy" else _LONGEST_DOUBLE
        formats.require_size(
            self._matrix.size * entry_bytes, extension, streamed=streamed, advice=_OTHER_WAY
        )

    def write(self, file: BinaryIO, extension: str, progress: Progress) -> None:
        def rows() -> Iterable[str]:
            for row in self._matrix:
                yield ",".join(map(repr, row.tolist()))
                progress(1)

        if extension == ".csv":
            file.writelines(f"{row}\n".encode() for row in rows())
        elif extension == ".json":
            _write_json_list(file, (f"[{row}]" for row in rows()))
        else:
            formats.write_npy(file, "<f8", self._matrix.shape, self._matrix)
            progress(self.work)


WeightsWriter: TypeAlias = TableWriter | MatrixWriter


def weights_writer(model: Model | None) -> WeightsWriter:
    if model is None:
        raise ParameterError("this tiling was not sampled from one model, so it has no weights")
    return MatrixWriter(model) if model.domino_weights else TableWriter(model)


def _write_json_list(file: BinaryIO, items: Iterable[str]) -> None:
    formats.write_json_list(file, map(str.encode, items))
    file.write(b"\n")
