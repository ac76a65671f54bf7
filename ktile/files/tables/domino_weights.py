"""Domino weights from a file: a matrix as text or .npy, a list of dominoes, or a stored model's."""

import hashlib
import io
import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ktile import machine
from ktile.errors import FileError, ParameterError
from ktile.files.archive import is_zip, open_archive
from ktile.files.header import NEWEST_VERSION, read_model
from ktile.files.paths import STDIN, PathLike, lasting_name, reading, rereadable, user_path
from ktile.files.tables.matrix import TextMatrix, read_matrix
from ktile.files.tables.records import holds_records, read_records
from ktile.files.tables.table import Form, Table, has_header, read_table
from ktile.files.tables.text import numbered_lines, open_text
from ktile.files.tables.weights import TextCell, check_marks
from ktile.model import weight_tables as given
from ktile.model.domino_weights import (
    FORMS,
    MOST_EXACT_NUMBERS,
    DominoWeights,
    Listing,
    Matrix,
    Source,
)

_FORM = Form(
    headings={"x": "x", "y": "y", "type": "type|orientation", "weight": "weights?|w"},
    needed=("x",),
    advice="domino weights are a matrix of numbers, or a table with x, y, type and weight",
)
_NPY_START = b"\x93NUMPY"
_BYTES_PER_CHECKED = 12  # for each number: our own copy of it, and some masks
_MEMORY_PER_BYTE = 30  # of a text, whose entries become Python strings


def read_file(name: PathLike, note: Callable[[str], None] = lambda remark: None) -> DominoWeights:
    """`note` hears what may be a slip."""
    path = user_path(name)
    if path != STDIN and not os.path.lexists(path):
        raise FileError(f"there is no file {path}; domino weights are {FORMS}")
    with rereadable(path):
        if is_zip(path):
            return _from_archive(path)
        with reading(path) as file:
            is_npy = file.read(len(_NPY_START)) == _NPY_START
        try:
            weights = given.matrix_of(_npy_array(path)) if is_npy else _from_text(path, note)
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


def _npy_array(path: Path) -> NDArray[Any]:
    with reading(path) as file:
        size = os.fstat(file.fileno()).st_size
        try:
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
        except (ParameterError, MemoryError):
            raise
        except (ValueError, EOFError, SyntaxError, TypeError, TokenError):
            raise FileError(f"{path} is damaged or cut short") from None
    return array


def _from_text(path: Path, note: Callable[[str], None]) -> Matrix | Listing:
    with open_text(path) as text:
        size = os.fstat(text.fileno()).st_size
        machine.require_memory(_MEMORY_PER_BYTE * size, f"reading {path} (.npy needs less)")
        if holds_records(text):
            return _listing(read_records(path, text, _FORM), note)
        if has_header(path, text, _FORM):
            return _listing(read_table(path, text, _FORM), note)
        found = read_matrix(path, numbered_lines(path, text, _FORM.advice), note)

    given.check_matrix_headings(found.headings)
    if not found.headings and found.rows and given.is_listed_domino(found.rows[0].cells):
        columns = list(given.LISTING_COLUMNS)
        return _listing(Table(path, columns, iter(found.rows), delimiter=found.delimiter), note)
    return _matrix(path, found)


def _listing(table: Table, note: Callable[[str], None]) -> Listing:
    if table.columns != list(given.LISTING_COLUMNS):
        raise FileError(f"{table.path} lacks a column; {_FORM.advice}")
    if "h" in table.other_headings:
        raise FileError(f"{table.path} has the column h, so it lists rectangles; {_FORM.advice}")
    if not {"color", "colour"}.isdisjoint(table.other_headings):
        note(f"{table.path}: left out the colors, since all colors have the same domino weights")
    rows = []
    weight_cells = []
    for line, cells in table.rows:
        if not any(cells):
            continue
        weight_cells.append(TextCell(line, cells[-1]))
        try:
            rows.append(given.listed_domino([_with_point(cell) for cell in cells]))
        except ParameterError as error:
            check_marks(table, weight_cells)  # which may know the cause better
            raise table.error(line, error) from None
    check_marks(table, weight_cells)
    return given.listing_of(rows)


def _matrix(path: Path, found: TextMatrix) -> Matrix:
    def place(row: int, column: int) -> str:
        return f"line {found.rows[row].line}, column {found.skipped_columns + column + 1}"

    # Each text once, at its first line: a large matrix tends to have few different ones.
    first_lines: dict[str, int] = {}
    for line, cells in reversed(found.rows):
        first_lines |= dict.fromkeys(cells, line)
    distinct = sorted(TextCell(line, text) for text, line in first_lines.items())
    check_marks(Table(path, [], iter(()), delimiter=found.delimiter), distinct)

    texts = np.empty((len(found.rows), len(found.rows[0].cells) if found.rows else 0), object)
    for index, row in enumerate(found.rows):
        texts[index] = [_with_point(cell) for cell in row.cells]
    return given.matrix_of(_doubles_if_plain(texts), place)


def _doubles_if_plain(texts: NDArray[Any]) -> NDArray[Any]:
    """A large matrix is rounded anyway, and `float` reads its decimals many times faster."""
    if texts.size > MOST_EXACT_NUMBERS:
        with suppress(ValueError):  # a fraction, or a fault that the slow reader will place
            doubles = texts.astype(float)
            underflows = any(Decimal(text) != 0 for text in set(texts[doubles == 0]))
            if not underflows:
                return doubles
    return texts


def _with_point(text: str) -> str:
    return text.replace(",", ".")
