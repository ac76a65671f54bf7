"""File names as users give them, and opening a file to read it."""

import os
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, BinaryIO, TypeAlias

from ktile import limits
from ktile.errors import FileError, ParameterError
from ktile.files import locks
from ktile.phrases import size_text

PathLike: TypeAlias = str | os.PathLike[str]

STDIN = Path("/dev/stdin")  # our name for it on every system
_STDOUT = Path("/dev/stdout")
_DESCRIPTOR = re.compile(r"/(dev|proc/\w+)/fd/\d+")  # as a shell names <(command)
ZIP_START = b"PK\3\4"
_CHUNK_BYTES = 2**20

_copies: dict[Path, IO[bytes]] = {}  # of the pipes that are `rereadable` now


def user_path(path: PathLike) -> Path:
    """A path as a user means it, with ~ expanded where there is such a home."""
    if not isinstance(path, str | bytes | os.PathLike):
        is_open_file = hasattr(path, "read") or hasattr(path, "write")
        found = "an open file" if is_open_file else type(path).__name__
        raise ParameterError(f"a path must be a file's name, not {found}")
    name = os.fsdecode(path)
    if "\0" in name:
        raise ParameterError("a file's name cannot hold a NUL character")
    meant = Path(os.path.expanduser(name))
    # A Path drops the ./ of ./~/a.png, and would lead home if it came through here again.
    is_like_home = os.path.expanduser(meant) != str(meant)
    return meant.absolute() if is_like_home else meant


def lasting_name(path: Path) -> str | None:
    """The name under which another command can read an input too. A pipe has none."""
    if path == STDIN or _DESCRIPTOR.fullmatch(path.as_posix()) or _is_pipe(path):
        return None
    return str(path)


def extension(path: Path, known: Collection[str]) -> str:
    """The extension that decides an output's format, in lower case and with its dot."""
    suffix = path.suffix.lower()
    if suffix not in known:
        raise ParameterError(f"cannot tell the format of {path}: end it in {', '.join(known)}")
    return suffix


def stdout_path(suffix: str) -> Path:
    """The name under which `writing` writes to stdout. Like any output's, it ends in its format."""
    return _STDOUT.with_suffix(suffix)


def is_stdout(path: Path) -> bool:
    return path.parent / path.stem == _STDOUT and bool(path.suffix)


def shown(path: Path) -> str:
    """An output's name as the user gave it."""
    return "-" if is_stdout(path) else str(path)


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """An input file, whose failures name it."""
    try:
        copy = _copies.get(path)
        source = os.dup(copy.fileno()) if copy else path
        with locks.patiently(lambda: open(source, "rb"), locks.RENAME_SECONDS) as file:
            if copy:
                file.seek(0)
            yield file
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror or error}") from error


@contextmanager
def rereadable(path: Path) -> Iterator[None]:
    """Within the block, `reading` opens a pipe or STDIN any number of times, as a nameless copy.

    Readers look at a file's start before they choose how to read it, and a zip is read from its
    end. A pipe allows neither.
    """
    if path in _copies or not (path == STDIN or _is_pipe(path)):
        yield
        return
    import tempfile

    with tempfile.TemporaryFile() as copy:
        _copy_stream(path, copy)
        _copies[path] = copy
        try:
            yield
        finally:
            del _copies[path]


def _is_pipe(path: Path) -> bool:
    try:
        return path.is_fifo()
    except (OSError, ValueError):  # `reading` will say why
        return False


def _copy_stream(path: Path, copy: IO[bytes]) -> None:
    if path == STDIN and sys.stdin is None:
        raise FileError(f"cannot read {path}: it is closed")
    with nullcontext(sys.stdin.buffer) if path == STDIN else reading(path) as stream:
        chunk = stream.read(_CHUNK_BYTES)
        largest = limits.UNPACKED_BYTES if chunk.startswith(ZIP_START) else limits.TABLE_BYTES
        while chunk:
            if copy.tell() + len(chunk) > largest:
                raise FileError(f"{path} goes on past the limit of {size_text(largest)}")
            copy.write(chunk)
            chunk = stream.read(_CHUNK_BYTES)
    copy.flush()
