"""Making stdout and stderr safe to write to, whatever the shell has connected them to."""

import errno
import io
import os
import stat
import sys
from typing import Any

_STDOUT = 1  # as a file descriptor
_PIPE_ROOM = 512  # bytes that an empty pipe takes at once, on any system
_CLOSED_PIPE_CODES = (errno.EPIPE, errno.EINVAL)  # Windows gives the second


class ReaderLeftError(BrokenPipeError):
    """The program behind the pipe has had enough, as `head` does."""


class _Pipe(io.FileIO):
    """It tells a reader that left midway from one that was gone before the first byte."""

    _had_reader = False

    def write(self, data: Any) -> int:
        if not self._had_reader:
            data = memoryview(data)[:_PIPE_ROOM]  # the buffer above sends the rest
        try:
            written = super().write(data)
        except OSError as error:
            if error.errno not in _CLOSED_PIPE_CODES:
                raise
            kind = ReaderLeftError if self._had_reader else BrokenPipeError
            raise kind(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        self._had_reader = True
        return written


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the shell
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 (open until the end)
    if not isinstance(sys.stdout, io.TextIOWrapper):
        return
    encoding = sys.stdout.encoding
    descriptor = sys.stdout.fileno()
    if stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        pipe = io.BufferedWriter(_Pipe(descriptor, "w", closefd=False))
        sys.stdout = io.TextIOWrapper(pipe, encoding, line_buffering=True)
    # A file's name need not fit the locale. In UTF-8 we can pass its bytes on as they are.
    sys.stdout.reconfigure(errors="surrogateescape" if encoding == "utf-8" else "replace")


def discard_stdout() -> None:
    """What a closed pipe left in the buffer would fail once more at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), _STDOUT)
