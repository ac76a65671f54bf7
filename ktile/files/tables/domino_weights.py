"""Domino weights from a file: a matrix as text or .npy, a list of dominoes, or a stored model's."""

import hashlib
import io
import math
import os
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ktile import machine
from ktile.diamond import E, N, S, W
from ktile.errors import FileError, ParameterError, quoted
from ktile.files.archive import ForeignArchiveError, is_zip, open_archive
from ktile.files.header import NEWEST_VERSION, read_model
from ktile.files.paths import STDIN, PathLike, lasting_name, reading, rereadable, user_path
from ktile.files.tables.cells import Rows, Texts, each_with_point, with_points
from ktile.files.tables.layout import Form
from ktile.files.tables.matrix import trim
from ktile.files.tables.table import NPY_START, Table, open_table
from ktile.model.domino_weights import FORMS, DominoWeights, Listing, Matrix, Source
from ktile.model.weight_tables import (
    LISTING_COLUMNS,
    ListedDominoError,
    is_listed_domino,
    listing_of,
    matrix_of,
)
from ktile.numerals import nearest_doubles, number_text, parse_number

_PAIR_COLUMNS = ("x1", "y1", "x2", "y2", "weight")
_FORM = Form(
    headings={
        **{name: name for name in ("x", "y", "x1", "y1", "x2", "y2")},
        "type": "type|orientation",
        "weight": "weights?|w",
    },
    needed=("y", "y1"),  # R gives a matrix the headings X, X1, X2 and so on
    advice=(
        "domino weights are a matrix of numbers, in JSON a list of its rows, or a table with "
        "x, y, type and weight, or with x1, y1, x2, y2 and weight"
    ),
    memory_per_byte=30,  # the cells become Python strings
    may_be_bare=True,
    json_lists=("dominoes", "edges", "weights"),
)
_BYTES_PER_CHECKED = 12  # for each number: our own copy of it, and some masks
# What NumPy and zipfile raise for a file that is not as it should be.
_DAMAGE = (
    ValueError,
    EOFError,
    SyntaxError,
    TypeError,
    TokenError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_file(name: PathLike, note: Callable[[str], None] = lambda remark: None) -> DominoWeights:
    """`note` hears what may be a slip."""
    path = user_path(name)
    if path != STDIN and not os.path.lexists(path):
        raise FileError(f"there is no file {path}; domino weights are {FORMS}")
    with rereadable(path):
        array_name = None
        if is_zip(path):
            try:
                return _from_archive(path)
            except ForeignArchiveError as error:
                array_name = _only_array(path, error)
        try:
            array = _numpy_array(path, array_name)
            weights = _from_text(path, note) if array is None else matrix_of(array)
        except ParameterError as error:
            raise FileError(f"{path}: {error}") from None
        with reading(path) as file:
            assert isinstance(file, io.BufferedReader)
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    file_name = lasting_name(path)
    return replace(weights, source=Source(file_name, sha256) if file_name else None)


def _from_archive(path: Path) -> DominoWeights:
    with open_archive(path) as archive:
        contents = archive.contents()
        if contents.version > NEWEST_VERSION:
            raise FileError(f"{path} comes from a newer format version: upgrade ktile")
        weights = None
        if contents.header.get("domino_weights"):
            weights = read_model(archive, contents.header).domino_weights
    if weights is None:
        raise FileError(f"{path} holds a ktile {contents.kind} without domino weights")
    return weights


# NumPy's files


def _only_array(path: Path, otherwise: FileError) -> str:
    """The member of a user's own .npz."""
    with reading(path) as file, zipfile.ZipFile(file) as zipped:
        members = zipped.namelist()
    if not members or not all(member.endswith(".npy") for member in members):
        raise otherwise
    if len(members) > 1:
        names = ", ".join(member.removesuffix(".npy") for member in members)
        raise FileError(
            f"{path} holds the {len(members)} arrays {quoted(names)}: "
            "save the matrix of domino weights alone"
        )
    return members[0]


def _numpy_array(path: Path, member: str | None) -> NDArray[Any] | None:
    """The array of an .npy file or in a `member` of an .npz. None if the file is neither."""
    with reading(path) as file:
        try:
            if member:
                with zipfile.ZipFile(file) as zipped, zipped.open(member) as packed:
                    return _read_npy(path, packed, zipped.getinfo(member).file_size)
            if file.read(len(NPY_START)) != NPY_START:
                return None
            return _read_npy(path, file, os.fstat(file.fileno()).st_size)
        except (ParameterError, MemoryError):
            raise
        except _DAMAGE:
            raise FileError(f"{path} is damaged or cut short") from None


def _read_npy(path: Path, file: IO[bytes], size: int) -> NDArray[Any]:
    file.seek(0)
    major, _ = npy.read_magic(file)  # type: ignore[no-untyped-call, unused-ignore]
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)  # type: ignore[no-untyped-call, unused-ignore]
    if dtype.kind not in "biuf":
        raise ParameterError(f"domino weights are real numbers, and not {dtype}")
    if math.prod(shape) * dtype.itemsize > size:
        raise EOFError
    machine.require_memory(size + _BYTES_PER_CHECKED * math.prod(shape), f"reading {path}")
    file.seek(0)
    array: NDArray[Any] = np.load(file, allow_pickle=False)
    return array


# Text


def _from_text(path: Path, note: Callable[[str], None]) -> Matrix | Listing:
    with open_table(path, _FORM) as table:
        return _from_bare(table, note) if table.layout.is_bare else _from_headed(table, note)


def _from_bare(table: Table, note: Callable[[str], None]) -> Matrix | Listing:
    rows, skipped_columns, factor, left_out = trim(table, note)
    height, width = rows.cells.shape

    def place(row: int, column: int) -> str:
        return f"line {rows.lines[row]}, column {skipped_columns + column + 1}"

    weights: Matrix | Listing
    if is_listed_domino(rows.cells[0]) and factor == 1:
        weights = _listing(_listed_with_points(rows, table.layout.delimiter))
        taken = "four columns as x, y, type and weight"
    else:
        _refuse_list_with_numbered_types(rows)
        weights = matrix_of(_times(with_points(rows, table.layout.delimiter), factor), place)
        taken = f"a matrix of {height} x {width}"
    remarks = []
    if left_out:
        remarks.append("left out " + ", and ".join(left_out))
    if factor != 1:
        remarks.append(f"multiplied each weight by {number_text(factor)}, as the line above says")
    if remarks:
        note(f"{table.path}: took {taken}; " + "; ".join(remarks))
    return weights


def _refuse_list_with_numbered_types(rows: Rows) -> None:
    """It would be refused anyway, for its negative coordinates, but they are not the cause."""
    if rows.cells.shape[1] != len(LISTING_COLUMNS):
        return
    x, y, kind, _ = nearest_doubles(rows.cells).T
    if np.isin(kind, (N, S, E, W)).all() and np.any((x < 0) | (y < 0)):
        raise FileError(
            f"{rows.path} has negative numbers, so it is no matrix of weights; "
            "a list of dominoes with numbers as types needs the headings x, y, type and weight"
        )


def _times(cells: Texts, factor: Fraction) -> NDArray[Any]:
    """What is no number stays as it is, to be refused with its place."""

    def product(cell: str) -> object:
        try:
            return factor * parse_number("", cell)
        except ParameterError:
            return cell

    return cells if factor == 1 else np.asarray(np.frompyfunc(product, 1, 1)(cells))


def _from_headed(table: Table, note: Callable[[str], None]) -> Listing:
    has = set(table.columns).issuperset
    used = LISTING_COLUMNS if has(LISTING_COLUMNS) else _PAIR_COLUMNS
    if not has(used):
        raise FileError(f"{table.path} lacks a column; {_FORM.advice}")
    others = [heading.lower() for heading in table.other_headings]
    if "h" in others:
        raise FileError(f"{table.path} has the column h, so it lists rectangles; {_FORM.advice}")

    rows = table.whole().filled()
    rows = rows._replace(cells=rows.cells[:, [table.columns.index(name) for name in used]])
    rows = _listed_with_points(rows, table.layout.delimiter)
    listing = _listing(rows if used == LISTING_COLUMNS else _by_lower_left(rows))
    if not {"color", "colour"}.isdisjoint(others):
        note(f"{table.path}: left out the colors, since all colors have the same domino weights")
        table = table._replace(other_headings=sorted(set(others) - {"color", "colour"}))
    table.note_other_columns(note, unused=[name for name in table.columns if name not in used])
    return listing


def _listed_with_points(rows: Rows, delimiter: str) -> Rows:
    """The last column has the weights. A misread coordinate would show as no whole number."""
    weights = with_points(rows._replace(cells=rows.cells[:, -1:]), delimiter)
    return rows._replace(cells=np.hstack([each_with_point(rows.cells[:, :-1]), weights]))


def _by_lower_left(pairs: Rows) -> Rows:
    """Rows of x, y, type and weight, from rows with two squares' centers or lower-left corners."""
    points = nearest_doubles(pairs.cells[:, :4])
    points[np.isinf(points)] = math.nan
    x1, y1, x2, y2 = points.T
    is_horizontal = (abs(x2 - x1) == 1) & (y1 == y2)
    is_vertical = (abs(y2 - y1) == 1) & (x1 == x2)
    offsets = points % 1
    is_on_lattice = (offsets == offsets[:1, :1]).all(axis=1) & np.isin(offsets[:, 0], (0, 0.5))
    is_domino = (is_horizontal | is_vertical) & is_on_lattice
    if not is_domino.all():
        row = int(is_domino.argmin())
        raise pairs.error(
            row,
            f"{quoted(', '.join(pairs.cells[row, :4]))} are not two unit squares side by side, "
            "given in every row by their centers, or in every row by their lower-left corners",
        )

    cells = np.empty((len(points), len(LISTING_COLUMNS)), object)
    cells[:, 0] = np.floor(np.minimum(x1, x2))
    cells[:, 1] = np.floor(np.minimum(y1, y2))
    cells[:, 2] = np.where(is_horizontal, "H", "V")
    cells[:, 3] = pairs.cells[:, 4]
    return pairs._replace(cells=cells)


def _listing(rows: Rows) -> Listing:
    try:
        return listing_of(rows.cells)
    except ListedDominoError as error:
        raise rows.error(error.row, error.cause) from None
