"""Storing and loading a tiling, as an archive or as a table of dominoes."""

from pathlib import Path
from typing import Any

import numpy as np

from ktile import limits
from ktile.diamond import Words, site_square
from ktile.errors import FileError
from ktile.files import dominoes
from ktile.files.archive import Contents, open_archive
from ktile.files.atomic import save_archive, writing
from ktile.files.paths import PathLike, extension, reading, user_path
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.planes import by_type, next_site, pack_sites, plane_shape, strips, unpack_sites
from ktile.tiling import KTiling

EXTENSIONS = (".npz", ".csv")
FORMAT_VERSION = 1
HEADER_KEYS = ("seed",)


def origin(tiling: KTiling) -> dict[str, Any]:
    """A tiling's parameters and seed as JSON values, null where it was not sampled."""
    unknown = {"rank": tiling.rank, "colors": tiling.colors, "t": None, "b": None, "c": None}
    return (tiling.model.json() if tiling.model else unknown) | {"seed": tiling.seed}


def save(tiling: KTiling, path: PathLike) -> None:
    path = user_path(path)
    if extension(path, EXTENSIONS) == ".npz":
        contents = Contents("tiling", FORMAT_VERSION, origin(tiling))
        save_archive(path, contents, {"planes": tiling.planes})
    else:
        dominoes.check_size(tiling.rank, tiling.colors)
        with writing(path) as file:
            dominoes.write_dominoes(tiling, file)


def is_archive(path: Path) -> bool:
    if path.suffix.lower() == ".npz":
        return True
    if not path.is_file():  # a pipe can be read only once
        return False
    with reading(path) as file:
        return file.read(4) == b"PK\3\4"


def load(path: PathLike) -> KTiling:
    """Read a tiling from an .npz archive or a CSV table of dominoes, and check that it is one."""
    path = user_path(path)
    if path.suffix.lower() in (".png", ".svg", ".pdf", ".tex", ".gif", ".apng", ".webp"):
        raise FileError(
            f"{path} is a picture and holds no tiling; `ktile info` tells how to redo it"
        )
    if not is_archive(path):
        return dominoes.read_dominoes(path)
    with open_archive(path) as archive:
        header = archive.require("tiling", FORMAT_VERSION, HEADER_KEYS)
        rank = whole_number("rank", header["rank"], 1, limits.RANK)
        colors = whole_number("colors", header["colors"], 1, limits.COLORS)
        planes = archive.array("planes", "<u8", plane_shape(rank, colors))
        _check_cover(path, planes)
        archive.verify()
        if header["seed"] is None:
            return KTiling(planes)
        return KTiling(planes, Model.from_json(header), whole_number("seed", header["seed"], 0))


def _check_cover(path: Path, planes: Words) -> None:
    """There are as many dominoes as gray squares, so it is enough that none stays uncovered.

    The gray square right of site u of level n can be reached by an S from that site, an E from
    site u + 1, and on level n - 1 by a W from site u or an N from site u + 1.
    """
    _, colors, rank, words = planes.shape
    grays, sites = (pack_sites(np.ones(count, bool), words) for count in (rank, rank + 1))
    if np.any(planes[..., -1] & ~sites[-1]):
        raise ValueError("bits are set beyond the diamond")
    for color in range(colors):
        for rows in strips(rank + 1, 8 * words):  # row r: the gray squares under level r + 1
            types = by_type(planes[:, color, max(rows.start - 1, 0) : rows.stop])
            edges = (int(rows.start == 0), int(rows.stop > rank)), (0, 0)
            north, south, east, west = (np.pad(bits, edges) for bits in types)
            covered = south[1:] | west[:-1] | next_site(east[1:] | north[:-1])
            if (bare := grays & ~covered).any():
                row, site = np.argwhere(unpack_sites(bare, range(rank)))[0].tolist()
                x, y = site_square(rank, rows.start + row + 1, site)
                raise FileError(
                    f"{path} is not a tiling: in color {color + 1}, "
                    f"square ({x + 1}, {y}) is not covered"
                )
