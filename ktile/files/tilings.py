"""Storing and loading a tiling, as an archive or as a table of dominoes."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ktile import limits
from ktile.diamond import Words, site_square
from ktile.errors import FileError, ParameterError
from ktile.files import provenance
from ktile.files.archive import Contents, is_zip, open_archive
from ktile.files.atomic import save_archive, writing
from ktile.files.exports.mesh import mesh_description
from ktile.files.exports.tiling import TilingWriter
from ktile.files.header import (
    NEWEST_VERSION,
    checked_header,
    model_arrays,
    origin,
    read_history,
    read_model,
    tiling_version,
)
from ktile.files.inputs import warn
from ktile.files.paths import PathLike, extension, user_path
from ktile.numerals import whole_number
from ktile.phrases import size_text
from ktile.progress import Progress, ShareProgress, in_shares
from ktile.tiling import KTiling
from ktile.tiling.planes import by_type, next_site, pack_sites, plane_shape, strips, unpack_sites

EXTENSIONS = (".npz", ".csv")
HEADER_KEYS = ("seed", "history")


def save(tiling: KTiling, path: PathLike, progress: ShareProgress | None = None) -> None:
    path = user_path(path)
    if extension(path, EXTENSIONS) == ".npz":
        contents = Contents("tiling", tiling_version(tiling), origin(tiling))
        arrays = {"planes": tiling.planes} | model_arrays(tiling.model)
        size = sum(array.nbytes for array in arrays.values())
        save_archive(path, contents, arrays, in_shares(progress, size))
    else:
        check_table_size(tiling.rank, tiling.colors)
        with writing(path) as file:
            _write_table(tiling, file, progress)


def check_table_size(rank: int, colors: int) -> None:
    """Refuse to write a table that could not be read back."""
    longest_row = f"{colors},-{rank},{rank},N\n"
    size = colors * rank * (rank + 1) * len(longest_row)
    if size > limits.TABLE_BYTES:
        raise ParameterError(
            f"these dominoes would fill {size_text(size)} of CSV, past the limit of "
            f"{size_text(limits.TABLE_BYTES)}: write .npz instead"
        )


def _write_table(tiling: KTiling, file: BinaryIO, progress: ShareProgress | None) -> None:
    """One row for each domino: color by color, and in each from the top row down."""
    writer = TilingWriter(tiling, "dominoes", shown=range(1, tiling.colors + 1), crop=None)
    writer.write(file, ".csv", in_shares(progress, writer.work))


def is_archive(path: Path) -> bool:
    """By its name too, so that a damaged archive is not taken for a damaged table."""
    return path.suffix.lower() == ".npz" or is_zip(path)


def read_tiling(
    path: Path, progress: ShareProgress | None = None, note: Callable[[str], None] = warn
) -> KTiling:
    """From an archive, a table or a JSON list. `note` hears what a table's reader left out."""
    if is_archive(path):
        return _read_archive(path, progress)
    if provenance.is_picture(path):
        advice = ""
        with suppress(FileError):
            if provenance.read_record(path)["command"]:
                advice = "; `ktile info` tells how to redo it"
        raise FileError(f"{path} is a picture and holds no tiling{advice}")
    if description := mesh_description(path):
        raise FileError(f"{path} is a mesh of the {description}, and holds no tiling")
    from ktile.files.tables.domino_fit import read_dominoes

    return read_dominoes(path, note)


def _read_archive(path: Path, progress: ShareProgress | None) -> KTiling:
    with open_archive(path) as archive:
        header = checked_header(archive, "tiling", NEWEST_VERSION, HEADER_KEYS)
        rank = whole_number("rank", header["rank"], 1, limits.RANK)
        colors = whole_number("colors", header["colors"], 1, limits.COLORS)
        shape = plane_shape(rank, colors)
        # We pass over the planes twice, to unpack them and to check them.
        count_bytes = in_shares(progress, 2 * 8 * math.prod(shape))
        planes = archive.array("planes", "<u8", shape, count_bytes)
        _check_cover(path, planes, count_bytes)
        history = read_history(path, header)
        seed = None if header["seed"] is None else whole_number("seed", header["seed"], 0)
        is_sample = header["t"] is not None if history else seed is not None
        model = read_model(archive, header) if is_sample else None
        archive.verify()
        return KTiling(planes, model, seed, history)


def _check_cover(path: Path, planes: Words, progress: Progress) -> None:
    """There are as many dominoes as gray squares, so it is enough that none stays uncovered."""
    _, colors, rank, words = planes.shape
    all_sites = pack_sites(np.ones(rank + 1, bool), words)
    all_grays = pack_sites(np.ones(rank, bool), words)
    if np.any(planes[..., -1] & ~all_sites[-1]):
        raise ValueError("bits are set beyond the diamond")

    for color in range(colors):
        for rows in strips(rank + 1, 8 * words):
            bare = all_grays & ~_covered_grays(planes[:, color], rows)
            if bare.any():
                row, site = np.argwhere(unpack_sites(bare, range(rank)))[0].tolist()
                x, y = site_square(rank, rows.start + row + 1, site)
                raise FileError(
                    f"{path} is not a tiling: in color {color + 1}, "
                    f"square ({x + 1}, {y}) is not covered"
                )
            progress(planes[:, color, rows].nbytes)


def _covered_grays(planes: Words, rows: slice) -> Words:
    """Bit u of row r is set if one color covers the gray square right of site u of level r + 1.

    An S can reach it from that site and an E from site u + 1. From level r, a W can reach it from
    site u and an N from site u + 1.
    """
    rank = planes.shape[1]
    # The rows lie between the levels rows.start and rows.stop. Levels 0 and rank + 1 are empty.
    levels = planes[:, max(rows.start - 1, 0) : rows.stop]
    empty_below = 1 if rows.start == 0 else 0
    empty_above = 1 if rows.stop > rank else 0
    padding = (empty_below, empty_above), (0, 0)
    north, south, east, west = (np.pad(sites, padding) for sites in by_type(levels))
    covered: Words = south[1:] | west[:-1] | next_site(east[1:] | north[:-1])
    return covered
