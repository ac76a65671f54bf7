"""JSON records, read as a table whose headings are the first record's keys."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ktile import machine
from ktile.errors import FileError, quoted
from ktile.files.tables.cells import Rows
from ktile.files.tables.layout import Form

Record: TypeAlias = dict[str, Any]

_START = re.compile(r'\s*(?:\[\s*)?\{\s*"')
_LIST_START = re.compile(r"\s*\[\s*")
_SEPARATOR = re.compile(r"\s*(,?)\s*")
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)  # numbers stay text, as in a table
_MEMORY_PER_CHARACTER = 20  # of an object, which is decoded all at once
_BATCH_RECORDS = 2**13
_SQUARE_KEYS = {"v1": ("x1", "y1"), "v2": ("x2", "y2")}  # as in "v1": [x1, y1]


def starts_records(text: str) -> bool:
    """Whether a text starts as a JSON object, or as a list of them."""
    return _START.match(text) is not None


def read_records(path: Path, text: str, form: Form) -> tuple[list[str], list[str], Iterator[Rows]]:
    """The known columns, the other keys, and the rows."""
    records = _records(path, text, form)
    first = next(records)
    has_squares = all(_is_square(first.get(key)) for key in _SQUARE_KEYS)
    records = chain([first], records)
    if has_squares:
        first = _with_coordinates(first)
        records = map(_with_coordinates, records)

    keys: dict[str, str] = {}  # by column
    for key in first:
        column = form.column(key)
        if column in keys and column in form.headings:
            raise FileError(f"{path}, record 1: there are two keys for {column}")
        keys[column] = key
    if keys.keys().isdisjoint(form.needed):
        raise _unknown(path, f"JSON records with the keys {quoted(', '.join(first))}", form)
    columns = [name for name in form.headings if name in keys]
    others = [key for name, key in keys.items() if name not in columns]
    return columns, others, _blocks(path, records, [keys[name] for name in columns])


def _blocks(path: Path, records: Iterator[Record], keys: list[str]) -> Iterator[Rows]:
    count = 0
    while batch := list(islice(records, _BATCH_RECORDS)):
        cells = np.empty((len(batch), len(keys)), object)
        rows = Rows(path, np.arange(len(batch)) + count + 1, cells, row_word="record")
        for place, key in enumerate(keys):
            try:
                cells[:, place] = [str(value).strip() for value in map(itemgetter(key), batch)]
            except KeyError:
                row = next(row for row, record in enumerate(batch) if key not in record)
                raise rows.error(row, f"{key!r} is missing") from None
        count += len(batch)
        yield rows


def _is_square(value: object) -> bool:
    return isinstance(value, list) and len(value) == 2


def _with_coordinates(record: Record) -> Record:
    flat = dict(record)
    for key, (x, y) in _SQUARE_KEYS.items():
        if _is_square(flat.get(key)):
            flat[x], flat[y] = flat.pop(key)
    return flat


def _records(path: Path, text: str, form: Form) -> Iterator[Record]:
    """From a list, from one record a line, or from a list inside an object."""
    if opening := _LIST_START.match(text):
        return _one_by_one(path, text, opening.end(), closing="]")
    machine.require_memory(_MEMORY_PER_CHARACTER * len(text), f"reading {path}")
    text = text.strip()
    try:
        whole, end = _DECODER.raw_decode(text)
    except (ValueError, RecursionError):
        raise FileError(f"{path}: the JSON is damaged or cut short") from None
    if end < len(text):
        return _one_by_one(path, text, 0, closing="")

    for name in form.json_lists:
        listed = whole.get(name)
        if listed and isinstance(listed, list) and all(isinstance(item, dict) for item in listed):
            return iter(listed)
    raise _unknown(path, f"a JSON object with the keys {quoted(', '.join(whole))}", form)


def _one_by_one(path: Path, text: str, place: int, closing: str) -> Iterator[Record]:
    """All at once, the records would take many times the file's size."""
    number = 1
    while text.startswith("{", place):
        try:
            record, end = _DECODER.raw_decode(text, place)
        except (ValueError, RecursionError):
            break
        yield record
        separator = _SEPARATOR.match(text, end)
        assert separator
        place = separator.end()
        if not separator[1] and not text.startswith("{", place):
            if text[place:].rstrip() == closing:
                return
            break
        number += 1
    raise FileError(f"{path}, record {number}: the JSON list of records is damaged or cut short")


def _unknown(path: Path, found: str, form: Form) -> FileError:
    names = " or ".join(f'"{name}"' for name in form.json_lists)
    return FileError(
        f"{path} holds {found}, but the JSON that is read is a list of records with a key for "
        f"each column, alone or in an object under {names}; {form.advice}"
    )
