"""File names as users give them, and opening a file to read it."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ktile.errors import FileError, ParameterError

PathLike: TypeAlias = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """A path as a user means it, with ~ expanded where there is such a home."""
    if not isinstance(path, str | bytes | os.PathLike):
        is_open_file = hasattr(path, "read") or hasattr(path, "write")
        found = "an open file" if is_open_file else f"a {type(path).__name__}"
        raise ParameterError(f"a path must be a file's name, not {found}")
    name = os.fsdecode(path)
    if "\0" in name:
        raise ParameterError("a file's name cannot hold a NUL character")
    return Path(os.path.expanduser(name))


def extension(path: Path, known: Collection[str]) -> str:
    """The extension that decides an output's format, in lower case and with its dot."""
    suffix = path.suffix.lower()
    if suffix not in known:
        raise ParameterError(f"cannot tell the format of {path}: end it in {', '.join(known)}")
    return suffix


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """An input file, whose failures name it."""
    try:
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror or error}") from error
