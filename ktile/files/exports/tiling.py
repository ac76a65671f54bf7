"""What `ktile export` can write of a tiling.

Each kind is a table with a column `color`, which is read in *pieces*: a row of the grid, some rows'
dominoes, a diagonal or a path. A new kind is one function that gives an `Export`, and a line in
`EXPORTS`.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Ints, S, W, Window
from ktile.errors import ParameterError
from ktile.files.exports import formats
from ktile.files.exports.formats import Column
from ktile.files.header import origin
from ktile.progress import Progress
from ktile.tiling import KTiling
from ktile.tiling.interlacing import particles_on, parts_of

_STRIP_ROWS = 256  # of a grid, read at once; thinner strips take longer in all
_DOMINO_STRIP_ROWS = 64  # fewer, since all of a strip's dominoes become text at once
_TABLE_TYPE = np.dtype("<i4")


@dataclass(frozen=True)
class Export:
    """One kind of numbers, for the tilings of one rank and within one window."""

    columns: Sequence[Column]  # those after the color
    pieces: Callable[[KTiling], Iterator[Ints]]  # of a single color, each as [row, column]
    piece_count: int
    most_rows: int  # of a single color
    # What the Python method gives for a piece, as an index of its columns. None if there is none.
    method_columns: int | slice | None = None
    array_type: str | None = None  # if the method gives one array, with a row for each piece


def dominoes(rank: int, window: Window) -> Export:
    """Those whose lower-left square is in the window, so that adjacent windows share none."""
    # A window may reach far past the diamond, where there is nothing to read.
    window = Window(*np.clip(window, -rank, rank).tolist())
    strips = _strips(window, _DOMINO_STRIP_ROWS)

    def pieces(single: KTiling) -> Iterator[Ints]:
        for strip in strips:
            types = single.grid(strip)[0]
            starts_on_white = (types == S) | (types == W)
            is_lower_left = (types != 0) & (strip.white(rank) == starts_on_white)
            row, column = np.nonzero(is_lower_left)
            yield _table(strip.left + column, strip.top - 1 - row, types[is_lower_left])

    columns = [Column("x", rank), Column("y", rank), Column("type", W, as_letter=True)]
    return Export(columns, pieces, len(strips), _most_dominoes(rank, window))


def grid(rank: int, window: Window) -> Export:
    def pieces(single: KTiling) -> Iterator[Ints]:
        x = np.arange(window.left, window.right)
        for y, types in _rows(single.grid, window):
            yield _table(x, y, types)

    columns = [*_coordinates(window), Column("type", W)]
    squares = window.width * window.height
    return Export(columns, pieces, window.height, squares, method_columns=-1, array_type="u1")


def heights(rank: int, window: Window) -> Export:
    def pieces(single: KTiling) -> Iterator[Ints]:
        x = np.arange(window.left, window.right + 1)
        top_squares = window._replace(bottom=window.top - 1)
        yield _table(x, window.top, single.heights(top_squares)[0, 0])
        for y, values in _rows(single.heights, window):
            yield _table(x, y, values)

    columns = [*_coordinates(window), Column("height", 2 * rank + 1)]
    vertices = (window.width + 1) * (window.height + 1)
    return Export(columns, pieces, window.height + 1, vertices, method_columns=-1, array_type="<i4")


def particles(rank: int, window: Window) -> Export:
    return _by_diagonal(rank, window, "x", lambda x: x)


def partitions(rank: int, window: Window) -> Export:
    return _by_diagonal(rank, window, "part", parts_of)


def paths(rank: int, window: Window) -> Export:
    """The points of each path that lie in the window or on its border."""
    with_border = window._replace(right=window.right + 1)

    def pieces(single: KTiling) -> Iterator[Ints]:
        numbers = range(1, rank + 1)
        (found,) = single.paths_near(window.grown(1), numbers)
        for number, points in zip(numbers, found, strict=True):
            x, y = np.floor(points).astype(np.int64).T
            shown = _holds(with_border, x, y)
            yield _table(number, x[shown], y[shown])

    columns = [Column("path", rank), Column("x", rank), Column("y", rank, plus_half=True)]
    points = min(rank * (rank + 2), with_border.width * with_border.height)
    return Export(columns, pieces, rank, points, method_columns=slice(1, None))


EXPORTS: dict[str, Callable[[int, Window], Export]] = {
    "dominoes": dominoes,
    "grid": grid,
    "heights": heights,
    "particles": particles,
    "partitions": partitions,
    "paths": paths,
}


def _by_diagonal(rank: int, window: Window, name: str, value: Callable[[Ints], Ints]) -> Export:
    """A value for each particle in the window. The index counts all of a diagonal's, from 1."""
    # From the window's lower-right square to its upper-left one.
    first = window.bottom - (window.right - 1) + rank
    last = (window.top - 1) - window.left + rank

    def pieces(single: KTiling) -> Iterator[Ints]:
        for diagonal in range(2 * rank + 1):
            x = np.empty(0, np.int64)
            if first <= diagonal <= last:
                x = particles_on(single.planes, 0, diagonal)
            shown = _holds(window, x, x + diagonal - rank)
            yield _table(diagonal, np.flatnonzero(shown) + 1, value(x)[shown])

    columns = [Column("diagonal", 2 * rank), Column("index", rank), Column(name, rank)]
    most_rows = _most_dominoes(rank, window)  # half of the dominoes have two particles each
    return Export(columns, pieces, 2 * rank + 1, most_rows, method_columns=-1)


def _holds(window: Window, x: Ints, y: Ints) -> NDArray[np.bool_]:
    return (window.left <= x) & (x < window.right) & (window.bottom <= y) & (y < window.top)


def _most_dominoes(rank: int, window: Window) -> int:
    return min(rank * (rank + 1), window.width * window.height)


def _coordinates(window: Window) -> list[Column]:
    return [
        Column("x", max(abs(window.left), abs(window.right))),
        Column("y", max(abs(window.bottom), abs(window.top))),
    ]


def _strips(window: Window, rows: int) -> list[Window]:
    """The window in parts of so many rows, from the top down."""
    return [
        window._replace(bottom=max(top - rows, window.bottom), top=top)
        for top in range(window.top, window.bottom, -rows)
    ]


def _rows(read: Callable[[Window], NDArray[Any]], window: Window) -> Iterator[tuple[int, Ints]]:
    """Each y of the window from the top down, with that row of `grid` or `heights`."""
    for strip in _strips(window, _STRIP_ROWS):
        rows = read(strip)[0, -strip.height :]  # the heights have one more row, at y = top
        yield from zip(range(strip.top - 1, strip.bottom - 1, -1), rows, strict=True)


def _table(*columns: Ints | int) -> Ints:
    """[row, column], where a single number fills its column. The last must be an array."""
    table = np.empty((len(columns), np.size(columns[-1])), _TABLE_TYPE)
    for row, values in zip(table, columns, strict=True):
        row[:] = values
    return table.T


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
        self._export = EXPORTS[what](tiling.rank, crop or Window.around(tiling.rank))
        self._columns = [Column("color", tiling.colors), *self._export.columns]
        self.work = len(shown) * self._export.piece_count  # what `write` reports to its progress

    def check_size(self, extension: str, *, streamed: bool) -> None:
        """Refuse an export that may be too large."""
        size = len(self._shown) * self._export.most_rows * self._row_bytes(extension)
        formats.require_size(size, extension, streamed=streamed, advice="use --crop or --show")

    def write(self, file: BinaryIO, extension: str, progress: Progress) -> None:
        by_color = [self._pieces(color, progress) for color in self._shown]
        tables = (
            _table(color, *piece.T)
            for color, pieces in zip(self._shown, by_color, strict=True)
            for piece in pieces
        )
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
            formats.start_json(file, header, self._what)
            self._write_nested_lists(file, by_color)
            formats.end_json(file)

    def _pieces(self, color: int, progress: Progress) -> Iterator[Ints]:
        for piece in self._export.pieces(self._tiling.only([color - 1])):
            yield piece
            progress(1)

    def _write_npy(self, file: BinaryIO, tables: Iterator[Ints]) -> None:
        export = self._export
        if export.array_type is None:
            values = (formats.true_values(self._columns, table) for table in tables)
            formats.write_npy(file, self._table_type(), (-1, len(self._columns)), values)
            return
        shape = len(self._shown), export.piece_count, export.most_rows // export.piece_count
        formats.write_npy(file, export.array_type, shape, (table[:, -1] for table in tables))

    def _write_nested_lists(self, file: BinaryIO, by_color: Sequence[Iterator[Ints]]) -> None:
        """What the Python method gives: for each color, a list for each piece."""
        opening = b"["
        for pieces in by_color:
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
        longest = np.array([[1 if one.as_letter else -one.bound for one in self._columns]])
        if extension == ".csv":
            return len(formats.csv_lines(self._columns, longest))
        if export.method_columns is None:
            return len(formats.json_objects(self._columns, longest) + b",\n")
        return len(self._json_list(longest[:, 1:]))  # its brackets stand in for a comma and a space
