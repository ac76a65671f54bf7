"""What `ktile export` can write of a tiling.

Each kind is a table, which is read in *pieces*: a row of the grid, some rows' dominoes, a diagonal,
a path or a loop. A new kind is one function that gives an `Export`, and a line in `EXPORTS`. The
function gets the tiling of the colors that are to be written.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import LETTERS, Ints, W, Window
from ktile.errors import ParameterError
from ktile.files.exports import formats
from ktile.files.exports.formats import Column
from ktile.files.header import origin
from ktile.progress import Progress
from ktile.tiling import KTiling
from ktile.tiling.dimers import dominoes_in, most_dominoes
from ktile.tiling.interlacing import parts_of
from ktile.tiling.ktiling import OUTSIDE
from ktile.tiling.lattice_paths import points_in
from ktile.tiling.planes import read_in_tiles

_STRIP_ROWS = 256  # of a grid, read at once; thinner strips take longer in all
_DOMINO_STRIP_ROWS = 64  # fewer, since all of a strip's dominoes become text at once
_LEAST_ROWS = 2**12  # that become text at once, since most loops are far shorter
_TABLE_TYPE = np.dtype("<i4")


@dataclass(frozen=True)
class Export:
    """One kind of numbers, of one tiling and within one window."""

    columns: Sequence[Column]  # those after the color
    pieces: Callable[[KTiling], Iterator[Ints]]  # of a single color, each as [row, column]
    piece_count: int
    most_rows: int  # of a single color
    # What the Python method gives for a piece, as an index of its columns. None if there is none.
    method_columns: int | slice | None = None
    array_type: str | None = None  # if the method gives one array, with a row for each piece
    # It is read off all colors at once, where the others read each alone and have a column for it.
    is_joint: bool = False


def dominoes(tiling: KTiling, window: Window) -> Export:
    """Those whose lower-left square is in the window, so that adjacent windows share none."""
    rank = tiling.rank
    window = window.trimmed(rank)  # it may reach far past the diamond
    strips = window.strips(_DOMINO_STRIP_ROWS)

    def pieces(single: KTiling) -> Iterator[Ints]:
        for strip in strips:
            yield _table(*dominoes_in(single.grid(strip)[0], strip, rank))

    columns = [Column("x", rank), Column("y", rank), Column("type", W, names=tuple(LETTERS))]
    return Export(columns, pieces, len(strips), most_dominoes(window, rank))


def grid(_tiling: KTiling, window: Window) -> Export:
    def pieces(single: KTiling) -> Iterator[Ints]:
        x = np.arange(window.left, window.right)
        for y, types in _rows(lambda strip: single.grid(strip)[0], window):
            yield _table(x, y, types)

    columns = [*_coordinates(window), Column("type", W)]
    squares = window.width * window.height
    return Export(columns, pieces, window.height, squares, method_columns=-1, array_type="u1")


def heights(tiling: KTiling, window: Window) -> Export:
    def pieces(single: KTiling) -> Iterator[Ints]:
        x = np.arange(window.left, window.right + 1)
        top_squares = window._replace(bottom=window.top - 1)
        yield _table(x, window.top, single.heights(top_squares)[0, 0])
        for y, values in _rows(lambda strip: single.heights(strip)[0], window):
            yield _table(x, y, values)

    columns = [*_coordinates(window), Column("height", 2 * tiling.rank + 1)]
    vertices = (window.width + 1) * (window.height + 1)
    return Export(columns, pieces, window.height + 1, vertices, method_columns=-1, array_type="<i4")


def particles(tiling: KTiling, window: Window) -> Export:
    return _by_diagonal(tiling.rank, window, "x", lambda x, _first_index: x)


def partitions(tiling: KTiling, window: Window) -> Export:
    return _by_diagonal(tiling.rank, window, "part", parts_of)


def paths(tiling: KTiling, window: Window) -> Export:
    """The points of each path that lie in the window or on its border."""
    rank = tiling.rank

    def pieces(single: KTiling) -> Iterator[Ints]:
        (found,) = single.paths_near(window, range(1, rank + 1))
        for number, piece in enumerate(found, 1):
            x, y = np.floor(points_in(piece, window)).astype(np.int64).T
            yield _table(number, x, y)

    columns = [Column("path", rank), Column("x", rank), Column("y", rank, plus_half=True)]
    points = min(rank * (rank + 2), (window.width + 1) * window.height)
    return Export(columns, pieces, rank, points, method_columns=slice(1, None))


def loops(tiling: KTiling, window: Window) -> Export:
    """Those that lie wholly in the window. Unlike the other kinds, they are all held at once."""
    squares, bounds = tiling._loop_squares(window)
    count = len(bounds) - 1
    numbers = np.repeat(np.arange(1, count + 1, dtype=_TABLE_TYPE), np.diff(bounds))
    table = _table(numbers, *squares.T)

    def pieces(_pair: KTiling) -> Iterator[Ints]:
        return (table[start:stop] for start, stop in pairwise(bounds.tolist()))

    centers = [Column(axis, tiling.rank, plus_half=True) for axis in "xy"]
    columns = [Column("loop", count), *centers]
    return Export(columns, pieces, count, len(table), method_columns=slice(1, None), is_joint=True)


def phases(tiling: KTiling, window: Window) -> Export:
    from ktile.phases.labels import Phases  # not at the top, where saving a tiling would load it

    found = Phases(tiling, window)

    def labels(strip: Window) -> Ints:
        zeros = np.zeros((strip.height, strip.width), np.int16)
        read_in_tiles(found.labels, strip, tiling.rank, zeros)
        return zeros

    def pieces(_all_colors: KTiling) -> Iterator[Ints]:
        x = np.arange(window.left, window.right)
        for y, row in _rows(labels, window):
            yield _table(x, y, row)

    columns = [*_coordinates(window), Column("phase", len(found.names), (OUTSIDE, *found.names))]
    squares = window.width * window.height
    return Export(
        columns, pieces, window.height, squares, method_columns=-1, array_type="<i2", is_joint=True
    )


EXPORTS: dict[str, Callable[[KTiling, Window], Export]] = {
    "dominoes": dominoes,
    "grid": grid,
    "heights": heights,
    "particles": particles,
    "partitions": partitions,
    "paths": paths,
    "loops": loops,
    "phases": phases,
}


def _by_diagonal(
    rank: int, window: Window, name: str, value: Callable[[Ints, int], Ints]
) -> Export:
    """A value for each particle in the window. The index counts all of a diagonal's, from 1."""

    def pieces(single: KTiling) -> Iterator[Ints]:
        (found,) = single._numbered_particles(None, window)
        for diagonal, (first_index, x) in enumerate(found):
            yield _table(diagonal, first_index + np.arange(len(x)), value(x, first_index))

    columns = [Column("diagonal", 2 * rank), Column("index", rank), Column(name, rank)]
    most_rows = most_dominoes(window, rank)  # half of the dominoes have two particles each
    return Export(columns, pieces, 2 * rank + 1, most_rows, method_columns=-1)


def _coordinates(window: Window) -> list[Column]:
    return [
        Column("x", max(abs(window.left), abs(window.right))),
        Column("y", max(abs(window.bottom), abs(window.top))),
    ]


def _rows(read: Callable[[Window], NDArray[Any]], window: Window) -> Iterator[tuple[int, Ints]]:
    """Each y of the window from the top down, with that row of a reading such as `grid`."""
    for strip in window.strips(_STRIP_ROWS):
        rows = read(strip)[-strip.height :]  # the heights have one more row, at y = top
        yield from zip(range(strip.top - 1, strip.bottom - 1, -1), rows, strict=True)


def _table(*columns: NDArray[np.integer[Any]] | int) -> Ints:
    """[row, column], where a single number fills its column. The last must be an array."""
    table = np.empty((len(columns), np.size(columns[-1])), _TABLE_TYPE)
    for row, values in zip(table, columns, strict=True):
        row[:] = values
    return table.T


def _in_long_runs(pieces: Iterable[Ints]) -> Iterator[Ints]:
    """The same rows, with short pieces joined."""
    waiting = []
    rows = 0
    for piece in pieces:
        waiting.append(piece)
        rows += len(piece)
        if rows >= _LEAST_ROWS:
            yield np.concatenate(waiting)
            waiting, rows = [], 0
    if waiting:
        yield np.concatenate(waiting)


class TilingWriter:
    """Writes one kind of numbers, for some colors of a tiling, which count from 1."""

    def __init__(
        self, tiling: KTiling, what: str, shown: Sequence[int], crop: Window | None
    ) -> None:
        if crop is not None and not crop.meets(tiling.rank):
            raise ParameterError(
                f"the crop misses the diamond, which spans -{tiling.rank} to {tiling.rank}"
            )
        self._tiling = tiling
        self._what = what
        self._shown = shown
        self._crop = crop
        together = tiling.only([color - 1 for color in shown])
        self._export = EXPORTS[what](together, crop or Window.around(tiling.rank))
        if self._export.is_joint:
            self._parts = [together]
            self._columns = self._export.columns
        else:
            self._parts = [tiling.only([color - 1]) for color in shown]
            self._columns = [Column("color", tiling.colors), *self._export.columns]
        self.work = len(self._parts) * self._export.piece_count  # what `write` tells its progress

    @property
    def label_names(self) -> tuple[str, ...]:
        """What the numbers in an array of phases stand for. Other kinds need no such key."""
        return self._columns[-1].names if self._export.array_type else ()

    def check_size(self, extension: str, *, streamed: bool) -> None:
        """Refuse an export that may be too large."""
        size = len(self._parts) * self._export.most_rows * self._row_bytes(extension)
        advice = "use --crop" if self._export.is_joint else "use --crop or --show"
        formats.require_size(size, extension, streamed=streamed, advice=advice)

    def write(self, file: BinaryIO, extension: str, progress: Progress) -> None:
        by_part = [self._pieces(part, progress) for part in self._parts]
        tables = self._tables(by_part)
        if extension == ".csv":
            file.write(formats.csv_header(column.name for column in self._columns))
            for table in tables:
                file.write(formats.csv_lines(self._columns, table))
        elif extension == ".npy":
            self._write_npy(file, tables)
        elif self._export.method_columns is None:  # a bare list, which `ktile.load` reads back
            objects = (formats.json_objects(self._columns, table) for table in tables)
            formats.write_json_list(file, objects)
            file.write(b"\n")
        else:
            header = origin(self._tiling) | {"show": list(self._shown), "crop": self._crop}
            if self.label_names:
                header["names"] = self.label_names
            formats.start_json(file, header, self._what)
            self._write_nested_lists(file, by_part)
            formats.end_json(file)

    def _pieces(self, part: KTiling, progress: Progress) -> Iterator[Ints]:
        for piece in self._export.pieces(part):
            yield piece
            progress(1)

    def _tables(self, by_part: Sequence[Iterator[Ints]]) -> Iterator[Ints]:
        """The rows, with all their columns."""
        if self._export.is_joint:
            yield from _in_long_runs(by_part[0])
            return
        for color, pieces in zip(self._shown, by_part, strict=True):
            for rows in _in_long_runs(pieces):
                yield _table(color, *rows.T)

    def _write_npy(self, file: BinaryIO, tables: Iterator[Ints]) -> None:
        export = self._export
        if export.array_type is None:
            values = (formats.true_values(self._columns, table) for table in tables)
            formats.write_npy(file, self._table_type(), (-1, len(self._columns)), values)
            return
        of_a_part = export.piece_count, export.most_rows // export.piece_count
        shape = of_a_part if export.is_joint else (len(self._parts), *of_a_part)
        formats.write_npy(file, export.array_type, shape, (table[:, -1] for table in tables))

    def _write_nested_lists(self, file: BinaryIO, by_part: Sequence[Iterator[Ints]]) -> None:
        """What the Python method gives: for each color, or for all together, a list of pieces."""
        if self._export.is_joint:
            formats.write_json_list(file, map(self._json_list, by_part[0]))
            return
        opening = b"["
        for pieces in by_part:
            file.write(opening)
            formats.write_json_list(file, map(self._json_list, pieces))
            opening = b",\n"
        file.write(b"]")

    def _json_list(self, piece: Ints) -> bytes:
        values = formats.true_values(self._export.columns, piece)
        return json.dumps(values[:, self._export.method_columns].tolist()).encode()

    def _table_type(self) -> np.dtype[Any]:
        has_halves = any(column.plus_half for column in self._columns)
        return np.dtype("<f8") if has_halves else _TABLE_TYPE

    def _row_bytes(self, extension: str) -> int:
        """The most that one row of the table takes."""
        export = self._export
        if extension == ".npy" and export.array_type is not None:
            return np.dtype(export.array_type).itemsize
        if extension == ".npy":
            return self._table_type().itemsize * len(self._columns)
        longest = np.array([[column.longest for column in self._columns]])
        if extension == ".csv":
            return len(formats.csv_lines(self._columns, longest))
        if export.method_columns is None:
            return len(formats.json_objects(self._columns, longest) + b",\n")
        # A list's brackets stand in for a comma and a space.
        return len(self._json_list(np.array([[-column.bound for column in export.columns]])))
