"""Fitting a table's dominoes into the diamond: the geometry decides the rank, origin and scale.

The estimates are robust. One wrong row does not move them, so that the message can name that row.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import LETTERS, Bytes, E, Floats, Ints, Mask, N, S, W, Window, site_square
from ktile.errors import FileError
from ktile.files.tables.domino_rows import (
    FORM,
    MANY_FAULTS,
    OWN_FORM,
    TOLERANCE,
    UNSTATED,
    Dominoes,
    numbers,
    read_rows,
)
from ktile.files.tables.table import Table, open_table
from ktile.tiling import KTiling
from ktile.tiling.planes import pack_types, plane_shape, strips

_BATCH_ROWS = 2**15


class Frame(NamedTuple):
    """Where the diamond lies in the file's coordinates."""

    rank: int
    side: float  # of a square
    center_x: float
    center_y: float

    def point(self, x: float, y: float) -> str:
        """A point of the diamond as the file has it."""
        return f"({self.center_x + self.side * x:.9g}, {self.center_y + self.side * y:.9g})"


def read_dominoes(path: Path, note: Callable[[str], None]) -> KTiling:
    """The tiling in a table or in JSON. If it is none, the message names the first fault."""
    columns: list[str] = []
    try:
        with open_table(path, FORM) as table:
            columns = table.columns
            return _fit(table, read_rows(table, note))
    except FileError as error:
        first_error = error.with_traceback(None)  # whose frames would keep the rows in memory

    # Beside x, y and type, a column such as k or h may mean something else altogether.
    if not columns or not set(columns) <= OWN_FORM.headings.keys():
        with suppress(FileError), open_table(path, OWN_FORM) as table:
            dominoes = read_rows(table, note)
            if np.all(dominoes.types != UNSTATED):
                return _fit(table, dominoes)
    if {"x", "y"} <= set(columns) and _has_a_row_for_each_square(path):
        raise FileError(f"{path} has a row for each square, and not for each domino; {FORM.advice}")
    raise first_error


def _has_a_row_for_each_square(path: Path) -> bool:
    """Whether x and y run over a whole diamond or its box, as dominoes' corners never do."""
    form = FORM._replace(headings={"x": "x", "y": "y"})
    points = []
    try:
        with open_table(path, form) as table:
            for rows in table.blocks:
                x, y = (numbers(column) for column in rows.filled().cells.T)
                points.append(x + 1j * y)
    except FileError:
        return False
    squares = np.unique(np.concatenate([[], *points]))
    side = len(np.unique(squares.real))
    has_even_sides = side == len(np.unique(squares.imag)) > 0 and side % 2 == 0
    return has_even_sides and len(squares) in (side * side, side * (side + 2) // 2)


def _fit(table: Table, dominoes: Dominoes) -> KTiling:
    counts = _counts_by_color(table.path, dominoes.colors)
    frame = _frame(dominoes, int(counts.max()))
    planes = np.empty(plane_shape(frame.rank, len(counts)), "<u8")
    for color in range(1, len(counts) + 1):
        planes[:, color - 1] = pack_types(_site_types(table, frame, dominoes, color))
    return KTiling(planes)


def _batches(dominoes: Dominoes) -> Iterator[Dominoes]:
    """A few rows at a time, so that the temporary arrays stay small."""
    for start in range(0, len(dominoes.lines), _BATCH_ROWS):
        yield Dominoes._make(column[start : start + _BATCH_ROWS] for column in dominoes)


def _counts_by_color(path: Path, colors: Bytes) -> Ints:
    last = int(colors.max())
    counts = np.array([np.count_nonzero(colors == color) for color in range(1, last + 1)])
    if not counts.all():
        raise FileError(f"{path} has color {last} but no color {counts.argmin() + 1}")
    return counts


# The frame


class _Axis(NamedTuple):
    """The dominoes along x or y: each place where some begin, and how many begin there."""

    starts: Floats
    short: NDArray[Any]  # dominoes that are one square long in this direction
    long: NDArray[Any]  # and two

    @classmethod
    def of(cls, batches: Iterator[tuple[Floats, Mask]]) -> "_Axis":
        """Count the dominoes, given each one's start and whether it is long."""
        axis = cls(np.empty(0), np.empty(0), np.empty(0))
        for starts, is_long in batches:
            merged, place = np.unique(np.concatenate([axis.starts, starts]), return_inverse=True)
            short = np.bincount(place, np.concatenate([axis.short, ~is_long]))
            long = np.bincount(place, np.concatenate([axis.long, is_long]))
            axis = cls(merged, short, long)
        return axis

    def quantile(self, share: float) -> float:
        """The place before which this share of the dominoes begin."""
        counts_so_far = np.cumsum(self.short + self.long)
        return float(self.starts[np.searchsorted(counts_so_far, share * counts_so_far[-1])])

    def center(self, side: float, rank: int) -> float:
        """The diamond is symmetric, so its center is the mean of its dominoes' middles."""
        # We count in squares from the median start, which is on the lattice and near the center.
        median = self.quantile(1 / 2)
        steps = (self.starts - median) / side
        sums_of_middles = self.short * (steps + 1 / 2) + self.long * (steps + 1)
        counts = self.short + self.long
        is_near = abs(steps) <= rank + 2  # a stray far away would drag the mean along
        mean = sums_of_middles[is_near].sum() / counts[is_near].sum()
        return float(median + side * round(mean))

    def gaps(self, noise: float) -> Floats:
        """Between neighbouring starts. Those within `noise` of each other count as one."""
        is_new = np.diff(self.starts, prepend=-math.inf) > noise
        return np.diff(self.starts[is_new])


def _frame(dominoes: Dominoes, count: int) -> Frame:
    rank = round(math.sqrt(count + 1 / 4) - 1 / 2)  # since count = rank (rank + 1)
    along_x = _Axis.of((batch.left, batch.is_horizontal) for batch in _batches(dominoes))
    along_y = _Axis.of((batch.bottom, ~batch.is_horizontal) for batch in _batches(dominoes))
    side = _side([along_x, along_y], rank)
    return Frame(rank, side, along_x.center(side, rank), along_y.center(side, rank))


def _side(axes: list[_Axis], rank: int) -> float:
    """A square's side: the usual gap between neighbouring places where dominoes begin."""
    # The middle half of the dominoes spans about 0.6 rank squares. That is enough to tell a true
    # gap from two roundings of one place, such as 0.3 and 0.30000000000000004.
    rough = max(axis.quantile(3 / 4) - axis.quantile(1 / 4) for axis in axes) / rank
    gaps = np.sort(np.concatenate([axis.gaps(noise=rough / 10) for axis in axes]))
    if not len(gaps):
        return 1.0
    usual = gaps[(len(gaps) - 1) // 2]
    # In their mean, the roundings of neighbouring gaps cancel.
    return float(gaps[abs(gaps - usual) < 4 * TOLERANCE * usual].mean())


# Laying the dominoes


def _site_types(table: Table, frame: Frame, dominoes: Dominoes, color: int) -> Bytes:
    """One color's types as [level, site], if its dominoes tile the diamond."""
    rank = frame.rank
    grid = np.zeros((2 * rank, 2 * rank), np.uint8)
    count = 0
    for batch in _batches(dominoes):
        has_color = batch.colors == color
        _lay(table, frame, Dominoes._make(column[has_color] for column in batch), grid)
        count += int(has_color.sum())

    if count < rank * (rank + 1):
        is_bare = Window.around(rank).inside(rank) & (grid == 0)
        row, column = divmod(int(is_bare.argmax()), 2 * rank)
        square = frame.point(column - rank, rank - 1 - row)
        raise FileError(f"{table.path}: in color {color}, square {square} is not covered")

    types = np.empty((rank, rank + 1), np.uint8)
    levels = np.arange(1, rank + 1)[:, None]
    for rows in strips(rank, 8 * rank):
        x, y = site_square(rank, levels[rows], np.arange(rank + 1))
        types[rows] = grid[rank - 1 - y, rank + x]
    return types


def _lay(table: Table, frame: Frame, dominoes: Dominoes, grid: Bytes) -> None:
    """Write some dominoes' types into their color's grid, or refuse the first that does not fit."""
    rank = frame.rank

    def refuse_first(is_bad: Mask, x: Floats | Ints, y: Floats | Ints, cause: str) -> None:
        """The arrays have an entry for each domino, or a row of two for its squares."""
        if is_bad.any():
            at = np.unravel_index(is_bad.argmax(), is_bad.shape)
            square = frame.point(x[at], y[at])
            color = dominoes.colors[at[0]]
            if np.count_nonzero(is_bad) > max(2, MANY_FAULTS * len(is_bad)):
                cause += f", like many others; {FORM.advice}"
            raise table.error(dominoes.lines[at[0]], f"in color {color}, square {square} {cause}")

    left = (dominoes.left - frame.center_x) / frame.side
    bottom = (dominoes.bottom - frame.center_y) / frame.side
    is_between = np.maximum(abs(left - left.round()), abs(bottom - bottom.round())) > TOLERANCE
    refuse_first(is_between, left, bottom, f"is off the others' lattice of side {frame.side:g}")
    has_other_size = abs(dominoes.sides / frame.side - 1) > 2 * TOLERANCE
    refuse_first(has_other_size, left, bottom, f"starts a domino whose width is not {frame.side:g}")

    is_horizontal = dominoes.is_horizontal
    both_x = np.stack([left, left + is_horizontal], axis=1).round()
    both_y = np.stack([bottom, bottom + ~is_horizontal], axis=1).round()
    is_outside = abs(2 * both_x + 1) + abs(2 * both_y + 1) > 2 * rank
    cause = f"lies outside the diamond of rank {rank}, which the number of dominoes implies"
    refuse_first(is_outside, both_x, both_y, cause)

    x = both_x.astype(np.int64)
    y = both_y.astype(np.int64)
    starts_white = (y[:, 0] - x[:, 0] + rank) % 2 == 1
    types = np.where(is_horizontal, np.where(starts_white, S, N), np.where(starts_white, W, E))
    disagrees = (dominoes.types != UNSTATED) & (dominoes.types != types)
    if disagrees.any():
        stated = LETTERS[dominoes.types[disagrees.argmax()]]
        cause = f"has the wrong shade to start a domino of type {stated}, with y pointing up"
        refuse_first(disagrees, left, bottom, cause)

    squares = np.ravel_multi_index((rank - 1 - y, rank + x), grid.shape)
    is_repeated = np.ones(squares.shape, bool)
    _, first_visits = np.unique(squares, return_index=True)
    is_repeated.flat[first_visits] = False
    refuse_first(is_repeated | (grid.flat[squares] != 0), x, y, "is covered twice")
    grid.flat[squares] = types.repeat(2)
