"""Writes that either complete or leave the old file as it was."""

import os
import stat
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ktile.errors import FileError, ParameterError

PathLike: TypeAlias = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """A path as a user means it, with ~ expanded where there is such a home."""
    return Path(os.path.expanduser(path))


def extension(path: Path, known: Collection[str]) -> str:
    """The extension that decides an output's format, in lower case and with its dot."""
    if path.suffix.lower() not in known:
        raise ParameterError(f"cannot tell the format of {path}: end it in {', '.join(known)}")
    return path.suffix.lower()


def check_writable(path: Path) -> None:
    """Fail now, before the long work, if `writing` could not even start."""
    with _draft(path):
        pass


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well, and vanishes if not."""
    with _draft(path) as (file, target):
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        with suppress(FileNotFoundError):
            os.chmod(file.name, stat.S_IMODE(target.stat().st_mode))
        os.replace(file.name, target)


@contextmanager
def _draft(path: Path) -> Iterator[tuple[BinaryIO, Path]]:
    target = Path(os.path.realpath(path))  # write through a link, as a plain open would
    # A name of its own, so that two runs with one output never share a draft.
    draft = target.with_name(f".ktile-{os.urandom(8).hex()}.tmp")
    try:
        if not target.parent.is_dir():
            raise FileError(f"cannot write {path}: there is no folder {path.parent}")
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(target.stat().st_mode):
                raise FileError(f"cannot write {path}: it is not a regular file")
            if not os.access(target, os.W_OK):
                raise FileError(f"cannot write {path}: it is read-only")
        with open(draft, "xb") as file:
            yield file, target
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """An input file, whose failures name it."""
    try:
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror or error}") from error
