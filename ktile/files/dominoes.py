"""Writing a tiling as a table: one row per domino, with its color, lower-left square and type."""

from typing import BinaryIO

import numpy as np

from ktile import limits
from ktile.diamond import LETTERS, S, W, Window
from ktile.errors import ParameterError
from ktile.phrases import size_text
from ktile.progress import ShareProgress, in_shares
from ktile.tiling import KTiling

_STRIP_ROWS = 256  # of squares, read at a time


def check_size(rank: int, colors: int) -> None:
    """Refuse to write a table that could not be read back."""
    longest_row = f"{colors},-{rank},{rank},N\n"
    size = colors * rank * (rank + 1) * len(longest_row)
    if size > limits.TABLE_BYTES:
        raise ParameterError(
            f"these dominoes would fill {size_text(size)} of CSV, past the limit of "
            f"{size_text(limits.TABLE_BYTES)}: write .npz instead"
        )


def write_dominoes(tiling: KTiling, file: BinaryIO, progress: ShareProgress | None = None) -> None:
    """Color by color, and in each from the top row down."""
    rank = tiling.rank
    # Each cell's text is looked up, since formatting millions of rows in Python would be slow.
    coordinate_texts = np.array([f"{value}," for value in range(-rank, rank)], bytes)
    type_texts = np.array([f"{letter}\n" for letter in LETTERS], bytes)

    count_rows = in_shares(progress, tiling.colors * rank * (rank + 1))
    file.write(b"color,x,y,type\n")
    for color in range(tiling.colors):
        one_color = tiling.only([color])
        for top in range(rank, -rank, -_STRIP_ROWS):
            strip = Window(-rank, max(top - _STRIP_ROWS, -rank), rank, top)
            grid = one_color.grid(strip)[0]
            # The lower-left square of an S or W domino is white, and that of the others gray.
            starts_white = (grid == S) | (grid == W)
            is_lower_left = (grid != 0) & (strip.white(rank) == starts_white)
            row, column = np.nonzero(is_lower_left)
            x = column - rank
            y = top - 1 - row
            cells = [
                np.full(len(row), f"{color + 1},".encode()),
                coordinate_texts[rank + x],
                coordinate_texts[rank + y],
                type_texts[grid[row, column]],
            ]
            padded_rows = np.rec.fromarrays(cells).tobytes()  # NumPy pads its texts with NULs
            file.write(padded_rows.replace(b"\0", b""))
            count_rows(len(row))
