"""Writes that either complete or leave the old file as it was.

The bytes go to a hidden *draft* in the same folder, which is renamed when it is whole. The rule
of replacing.py is checked right before that, under a lock, so that nobody can slip in between.
"""

import os
import platform
import re
import stat
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

from ktile.errors import FileError
from ktile.files import locks
from ktile.files.archive import Contents, pack_archive
from ktile.files.paths import is_stdout
from ktile.files.replacing import check_replaceable
from ktile.progress import Progress

_TEMPORARY_NAME = re.compile(r"\.ktile-[0-9a-f-]{8,}\.(?:tmp|lock)")
_DAY_SECONDS = 24 * 60 * 60
_CLOSED_DRAFT_SECONDS = 60  # for which a draft on Windows may have an owner and yet no lock
_BITS_PER_CLASS = 3  # of a mode: read, write and execute
_MANY_FILES = 1000  # listing more for each output would slow a long batch down

_large_swept_folders: set[Path] = set()


def check_output(path: Path, archive: Contents | None = None) -> None:
    """Fail now, before the long work, if `writing` would."""
    check_writable(path)
    check_replaceable(path, archive)
    if sys.platform == "win32":
        with suppress(FileNotFoundError):
            _replace_on_windows(path, path, path)  # which changes nothing


def check_writable(path: Path) -> None:
    """Half of `check_output`, for a caller that reads the old file itself, to carry it on."""
    if not is_stdout(path):
        with _draft(path):
            pass


@contextmanager
def writing(
    path: Path, archive: Contents | None = None, also_check: Callable[[], None] | None = None
) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well, and vanishes if not.

    `archive` says what an archive will hold. Without it, no run is replaced. `also_check` may
    refuse for reasons that no header shows; it is called under the lock too.
    """
    if is_stdout(path):
        with _stdout_draft() as file:
            yield file
        return
    with _draft(path) as (file, target):
        yield file
        file.flush()
        os.fsync(file.fileno())
        with _sole_writer(target):
            check_replaceable(path, archive)
            if also_check:
                also_check()
            _rename(file, target, path)


def save_archive(
    path: Path,
    contents: Contents,
    arrays: Mapping[str, NDArray[Any]],
    progress: Progress | None = None,
    also_check: Callable[[], None] | None = None,
) -> None:
    """Write a tiling or a run as an .npz file. `progress` counts the arrays' bytes."""
    with writing(path, contents, also_check) as file:
        pack_archive(file, contents, arrays, progress)


@contextmanager
def _draft(path: Path) -> Iterator[tuple[BinaryIO, Path]]:
    """An empty draft, and the file that it is to replace."""
    target = Path(os.path.realpath(path))  # write through a link, as a plain open would
    try:
        if not target.parent.is_dir():
            raise FileError(f"cannot write {path}: there is no folder {path.parent}")
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(target.stat().st_mode):
                raise FileError(f"cannot write {path}: it is not a regular file")
            if not os.access(target, os.W_OK):
                raise FileError(f"cannot write {path}: it is read-only")
        _sweep(target.parent)
        # A name of its own, so that two processes with one output never share a draft.
        name = f"{_local_prefix()}{os.urandom(8).hex()}.tmp"
        with locks.owning(target.with_name(name)) as file:
            yield file, target
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def _stdout_draft() -> Iterator[BinaryIO]:
    """A pipe gets the same bytes as a file would, and none if the writing fails."""
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as file:
        yield file
        file.seek(0)
        shutil.copyfileobj(file, sys.stdout.buffer)
    sys.stdout.buffer.flush()


@contextmanager
def _sole_writer(target: Path) -> Iterator[None]:
    """Keep other writers of this name waiting.

    The lock is on a file of its own, since the target may not be there yet, and gets replaced.
    """
    lock = target.with_name(f".ktile-{_digest(target.name.lower())}.lock")
    with ExitStack() as stack:
        with suppress(PermissionError, FileNotFoundError):  # another user's, closed to us
            stack.enter_context(locks.owning(lock))
        yield


def _rename(draft: BinaryIO, target: Path, name: Path) -> None:
    with suppress(FileNotFoundError):
        _take_on_access(Path(draft.name), target.stat())
    if sys.platform == "win32":
        draft.close()  # Windows renames no file that is open
        _replace_on_windows(Path(draft.name), target, name)
    else:
        os.replace(draft.name, target)


def _take_on_access(draft: Path, old: os.stat_result) -> None:
    """Give a draft the owner, the group and the mode of the old file, as far as we may.

    CIFS, vfat and the Windows drives of WSL refuse all three, and that must not stop a write.
    """
    if sys.platform != "win32":
        with suppress(OSError):  # one may give a file to any group that one is in
            os.chown(draft, -1, old.st_gid)
    mode = stat.S_IMODE(old.st_mode)
    if draft.stat().st_gid != old.st_gid:  # then our group gets only what everybody had
        everybody = mode & stat.S_IRWXO
        mode = (mode & ~stat.S_IRWXG) | (everybody << _BITS_PER_CLASS)
    with suppress(OSError):
        os.chmod(draft, mode)
    if sys.platform != "win32":
        with suppress(OSError):  # only root may give a file to another user
            os.chown(draft, old.st_uid, -1)


def _replace_on_windows(source: Path, target: Path, name: Path) -> None:
    """`name` is the user's for the target."""
    try:
        locks.patiently(lambda: os.replace(source, target), locks.READER_SECONDS)
    except PermissionError as error:
        raise locks.InUseError(f"cannot write {name}: another program has it open") from error


def _sweep(folder: Path) -> None:
    """Remove the drafts and lock files that killed processes have left in a folder."""
    if folder in _large_swept_folders:
        return
    try:
        names = os.listdir(folder)
    except OSError:  # a folder may be writable and yet closed to listing
        return
    if len(names) > _MANY_FILES:
        _large_swept_folders.add(folder)
    for name in filter(_TEMPORARY_NAME.fullmatch, names):
        with suppress(OSError):
            _remove_if_abandoned(folder / name)


def _remove_if_abandoned(path: Path) -> None:
    idle_seconds = time.time() - path.stat().st_mtime
    if idle_seconds > _DAY_SECONDS:
        locks.remove_unowned(path, even_without_locks=True)
        return
    if sys.platform == "win32" and idle_seconds < _CLOSED_DRAFT_SECONDS:
        return  # it may be closed only to be renamed
    # Some file systems keep each machine's locks to itself. There another machine's draft would
    # seem to have no owner, so it gets its day.
    if path.suffix == ".lock" or path.name.startswith(_local_prefix()):
        locks.remove_unowned(path, even_without_locks=False)


def _local_prefix() -> str:
    """How the names of this machine's drafts begin."""
    return f".ktile-{_digest(platform.node())}-"


def _digest(name: str) -> str:
    return f"{zlib.crc32(os.fsencode(name)):08x}"
