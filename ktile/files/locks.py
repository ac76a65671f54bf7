"""Sharing files with other processes: locks, and waiting for a file that is in use.

The locks are the operating system's, so they end with their process, however that ends. They hold
between machines on NFS, SMB and most cluster file systems. Where a file system has no locks, the
work goes on without them.

On Windows a file that is open cannot be renamed or replaced, and one that is being replaced or
removed cannot be opened. Both show as a PermissionError.
"""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from pathlib import Path
from typing import BinaryIO, TypeVar

from ktile.errors import FileError

_T = TypeVar("_T")

READER_SECONDS = 5.0  # in which a virus scanner or `ktile info` is done with a file
RENAME_SECONDS = 0.5  # in which another process has replaced or removed one
_RETRY_SECONDS = 0.02
_BUSY_CODES = (errno.EACCES, errno.EAGAIN)


class InUseError(FileError):
    """Another program keeps a file open, so that Windows will not replace it."""


class Attempt(Enum):
    """How an attempt to lock a file ended."""

    LOCKED = auto()
    SHARED = auto()  # nobody else owns the file, but others may get as far as we did
    BUSY = auto()
    UNSUPPORTED = auto()


def patiently(action: Callable[[], _T], seconds: float) -> _T:
    """Do `action`. On Windows, try again for so long while permission is denied."""
    if sys.platform == "win32":
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with suppress(PermissionError):
                return action()
            time.sleep(_RETRY_SECONDS)
    return action()


@contextmanager
def owning(path: Path) -> Iterator[BinaryIO]:
    """Create a file, or wait for it if another process owns it. It is removed afterwards."""
    file = _acquire(path)
    try:
        yield file
    finally:
        _release(file, path)


def remove_unowned(path: Path, even_without_locks: bool) -> None:
    """Remove a file whose owner is gone. Without locks, nothing here shows whether it is."""
    with suppress(OSError), open(path, "r+b") as file:
        attempt = _try_lock(file)
        if attempt is Attempt.LOCKED or (attempt is Attempt.UNSUPPORTED and even_without_locks):
            _release(file, path)


def _acquire(path: Path) -> BinaryIO:
    while True:
        file = patiently(lambda: _open(path), RENAME_SECONDS)
        attempt = _try_lock(file)
        # The last owner removes the file before unlocking it. Whoever had it open by then gets
        # a lock on a file without a name, and must start again.
        is_free = attempt is not Attempt.BUSY and _is_named(file, path)
        if is_free and attempt is Attempt.SHARED:
            # Another user's process has died and left it. We start again with a file of our own,
            # or make do with this one in a folder where only that user may remove it.
            with suppress(PermissionError):
                path.unlink(missing_ok=True)
                is_free = False
        if is_free:
            return file
        file.close()
        time.sleep(_RETRY_SECONDS)


def _open(path: Path) -> BinaryIO:
    try:
        return _open_to_write(path)
    except PermissionError:
        if sys.platform == "win32":
            raise
    try:
        return open(path, "rb")  # it is another user's
    except FileNotFoundError:  # who has just removed it, unless the folder is closed to us
        return _open_to_write(path)


def _open_to_write(path: Path) -> BinaryIO:
    return open(path, "r+b", opener=_open_or_create)  # "w" would empty the owner's file


def _open_or_create(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o666)  # less the umask, as with any new file


def _release(file: BinaryIO, path: Path) -> None:
    if sys.platform == "win32":  # which removes no file that anyone has open
        with suppress(OSError):
            file.close()
        with suppress(OSError):
            path.unlink()
        return
    with suppress(OSError):
        if _is_named(file, path):
            path.unlink()
    with suppress(OSError):  # after a failed write, closing tries that write once more
        file.close()


def _is_named(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _try_lock(file: BinaryIO, *, shared: bool = False) -> Attempt:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _BUSY_CODES:
            return Attempt.BUSY
        # NFS gives an exclusive lock only to a writer. A shared one still waits for the owner.
        if not (shared or file.writable()):
            return _try_lock(file, shared=True)
        return Attempt.UNSUPPORTED
    return Attempt.SHARED if shared else Attempt.LOCKED
