"""A JSON list of records, read as a table whose headings are the first record's keys."""

import io
import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from ktile.errors import FileError
from ktile.files.tables.table import Form, Table

_LIST_START = re.compile(r"\s*\[\s*(?=\{)")
_AFTER_RECORD = re.compile(r"\s*(?:(?P<more>,)\s*|\]\s*\Z)")
_SNIFFED_CHARACTERS = 4096


def holds_records(text: io.TextIOBase) -> bool:
    """Whether an open text starts like such a list. It is left at its start."""
    start = text.read(_SNIFFED_CHARACTERS)
    text.seek(0)
    return bool(_LIST_START.match(start))


def read_records(path: Path, text: io.TextIOBase, form: Form) -> Table:
    """The records are decoded one by one, since all at once would take ten times the file."""
    records = _records(path, text.read())
    first = next(records)
    keys: dict[str, str] = {}  # by column
    for key in first[1]:
        column = form.column(key)
        if column in keys and column in form.headings:
            raise FileError(f"{path}, record 1: there are two keys for {column}")
        keys[column] = key
    columns = [name for name in form.headings if name in keys]

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, record in chain([first], records):
            try:
                yield number, [str(record[keys[name]]).strip() for name in columns]
            except KeyError as missing:
                raise FileError(f"{path}, record {number}: {missing} is missing") from None

    return Table(path, columns, rows(), row_word="record")


def _records(path: Path, text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder = json.JSONDecoder(parse_int=str, parse_float=str)  # numbers stay text, as in a table
    found = _LIST_START.match(text)
    number = 0
    while found:
        number += 1
        try:
            record, end = decoder.raw_decode(text, found.end())
        except (ValueError, RecursionError):
            break
        if not isinstance(record, dict):
            break
        yield number, record
        found = _AFTER_RECORD.match(text, end)
        if found and not found["more"]:
            return
    raise FileError(f"{path}, record {number}: the JSON list of records is damaged or cut short")
