"""Writing a tiling as a table: one row per domino, with its color, lower-left square and type."""

from typing import BinaryIO

from ktile import limits
from ktile.errors import ParameterError
from ktile.files.exports.tiling import TilingWriter
from ktile.phrases import size_text
from ktile.progress import ShareProgress, in_shares
from ktile.tiling import KTiling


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
    writer = TilingWriter(tiling, "dominoes", shown=range(1, tiling.colors + 1), crop=None)
    writer.write(file, ".csv", in_shares(progress, writer.work))
