"""A tiling as a table: one row per domino, with its color, lower-left square and type."""

import math
import re
from array import array
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ktile import limits, machine
from ktile.diamond import LETTERS, Bytes, E, Ints, N, S, Window
from ktile.errors import FileError, ParameterError, quoted
from ktile.files.table import Table, open_table
from ktile.numerals import parse_number
from ktile.phrases import size_text
from ktile.tiling import KTiling

_HEADINGS = {"color": "colou?r", "x": "x", "y": "y", "type": "type"}
_TYPES = {
    spelling: kind
    for kind, word in enumerate(("north", "south", "east", "west"), 1)
    for spelling in (word, word[0], str(kind))
}


def check_size(rank: int, colors: int) -> None:
    """Refuse to write a table that could not be read back."""
    size = colors * rank * (rank + 1) * len(f"{colors},-{rank},{rank},N\n")
    if size > limits.TABLE_BYTES:
        raise ParameterError(
            f"these dominoes would fill {size_text(size)} of CSV, past the limit of "
            f"{size_text(limits.TABLE_BYTES)}: write .npz instead"
        )


def write_dominoes(tiling: KTiling, file: BinaryIO) -> None:
    """Color by color, and in each from the top row down."""
    rank = tiling.rank
    numbers = np.array([f"{value}," for value in range(-rank, rank)], bytes)
    types = np.array([f"{letter}\n" for letter in LETTERS], bytes)
    file.write(",".join(_HEADINGS).encode() + b"\n")
    for color in range(tiling.colors):
        one = tiling.only([color])
        for top in range(rank, -rank, -256):
            strip = Window(-rank, max(top - 256, -rank), rank, top)
            grid = one.grid(strip)[0]
            row, column = np.nonzero((grid != 0) & (strip.white(rank) == (grid % 2 == 0)))
            rows = np.rec.fromarrays(
                [
                    np.full(len(row), f"{color + 1},".encode()),
                    numbers[column],
                    numbers[rank + top - 1 - row],
                    types[grid[row, column]],
                ]
            )
            file.write(rows.tobytes().replace(b"\0", b""))  # the fields are padded with NULs


def read_dominoes(path: Path) -> KTiling:
    """The rank follows from the number of dominoes. Without a column `color` there is one."""
    wanted = "the columns color, x, y and type"
    with open_table(path, _HEADINGS, "x", wanted) as table:
        if table.columns[-3:] != ["x", "y", "type"]:
            raise FileError(f"{path} has no header line with {wanted}")
        machine.require_memory(5 * path.stat().st_size, f"reading {path}")
        values = array("i")
        for line, cells in table.rows:
            try:
                color = _whole(cells[0]) if len(cells) == 4 else 1
                values.extend((line, color, _whole(cells[-3]), _whole(cells[-2]), _type(cells[-1])))
            except ValueError as error:
                raise table.error(line, error) from None
    rows = np.frombuffer(values, np.intc).reshape(-1, 5)
    if not len(rows):
        raise FileError(f"{path} lists no dominoes")
    if (bad := (rows[:, 1] < 1) | (rows[:, 1] > limits.COLORS)).any():
        line, color = rows[bad][0, :2]
        raise table.error(line, f"colors count from 1 to {limits.COLORS}, not {color}")
    counts = np.bincount(rows[:, 1])[1:]
    if not counts.all():
        raise FileError(f"{path} has color {len(counts)} but no color {counts.argmin() + 1}")
    rank = round(math.sqrt(counts.max() + 0.25) - 0.5)
    colors = []
    for color in range(1, len(counts) + 1):
        colors.append(_grid(table, rank, rows[rows[:, 1] == color]))
        if not (covered := (colors[-1] != 0) == Window.around(rank).inside(rank)).all():
            row, column = divmod(int(covered.argmin()), 2 * rank)
            square = f"({column - rank}, {rank - 1 - row})"
            raise FileError(f"{path}: in color {color}, square {square} is not covered")
    return KTiling.from_grid(colors)


@lru_cache(maxsize=2**15)
def _whole(text: str) -> int:
    with suppress(ParameterError):
        number = parse_number("", text.replace(",", "."))
        # Three zeros after the mark might be thousands.
        if -(10**9) < number < 10**9 and number % 1 == 0 and not re.search(r"[.,]000$", text):
            return int(number)
    raise ValueError(f"expected a whole number, not {quoted(text)}")


def _type(text: str) -> int:
    if not (kind := _TYPES.get(text.lower())):
        raise ValueError(f"the type must be N, S, E or W, not {quoted(text)}")
    return kind


def _grid(table: Table, rank: int, rows: Ints) -> Bytes:
    """One color's grid, if its dominoes fit into the diamond side by side."""
    lines, colors, x, y, types = rows.astype(np.int64).T

    def refuse(index: int, at: tuple[int, int], cause: str) -> FileError:
        square = f"({at[0]}, {at[1]})"
        return table.error(lines[index], f"in color {colors[index]}, square {square} {cause}")

    lying = (types == N) | (types == S)
    xs, ys = np.stack([x, x + lying], 1).ravel(), np.stack([y, y + ~lying], 1).ravel()
    if (bad := abs(2 * xs + 1) + abs(2 * ys + 1) > 2 * rank).any():
        at = int(bad.argmax())
        cause = f"lies outside the diamond of rank {rank}, which the number of dominoes implies"
        raise refuse(at // 2, (xs[at], ys[at]), cause)
    if (bad := ((y - x + rank) % 2 == 0) != ((types == N) | (types == E))).any():
        at = int(bad.argmax())
        cause = f"has the wrong shade to start a domino of type {LETTERS[types[at]]}"
        raise refuse(at, (x[at], y[at]), cause)
    grid = np.zeros((2 * rank, 2 * rank), np.uint8)
    grid[rank - 1 - ys, rank + xs] = types.repeat(2)
    if np.count_nonzero(grid) < len(xs):
        first = np.zeros(len(xs), bool)
        first[np.unique(ys * 2 * rank + xs, return_index=True)[1]] = True
        at = int(first.argmin())
        raise refuse(at // 2, (xs[at], ys[at]), "is covered twice")
    return grid
