"""The process around the commands: streams, signals, error messages and exit codes."""

import errno
import gc
import io
import os
import signal
import stat
import sys
from contextlib import suppress
from typing import Any, NoReturn

from ktile.errors import KTileError, ParameterError
from ktile.files.quoting import unescape

_FAILURE = 1
_BAD_USAGE = 2
_SIGNALLED = 128  # shells add the signal's number to this
_COMPLETION_VARIABLE = "_KTILE_COMPLETE"  # in which a shell says what it wants to know


_STDOUT = 1  # as a file descriptor
_PIPE_ROOM = 512  # bytes that an empty pipe takes at once, on any system
_CLOSED_PIPE_CODES = (errno.EPIPE, errno.EINVAL)  # Windows gives the second


class _Terminated(KeyboardInterrupt):
    """A signal to stop, which unwinds like Ctrl-C so that no temporary file or worker stays."""


class _ReaderLeftError(BrokenPipeError):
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
            kind = _ReaderLeftError if self._had_reader else BrokenPipeError
            raise kind(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        self._had_reader = True
        return written


def run(arguments: list[str]) -> int:
    """Run one command. The exit code is 2 for usage, 1 for a failure and 130 for Ctrl-C."""
    import click

    from ktile.cli.group import ktile

    # Click's own `main` would report errors, Ctrl-C and closed pipes in its way and not in ours.
    try:
        try:
            with ktile.make_context("ktile", unescape(arguments)) as context:
                ktile.invoke(context)
        finally:
            sys.stdout.flush()
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return _BAD_USAGE
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except KTileError as error:
        return _fail(str(error), _BAD_USAGE if isinstance(error, ParameterError) else _FAILURE)
    except MemoryError:
        return _fail("out of memory", _FAILURE)
    except _ReaderLeftError:
        return _FAILURE
    except OSError as error:
        where = f"{error.filename}: " if error.filename else "cannot write the output: "
        return _fail(where + (error.strerror or str(error)), _FAILURE)
    return 0


def _complete(instruction: str) -> int:
    """Give a shell the script for completion, or the words that could follow what was typed."""
    from click import UsageError
    from click.shell_completion import shell_complete

    from ktile.cli.group import ktile

    try:
        return shell_complete(ktile, {}, "ktile", _COMPLETION_VARIABLE, instruction)
    except UsageError:  # nothing can follow a wrong command
        return 0


def _fail(message: str, code: int) -> int:
    with suppress(OSError):
        print(f"ktile: {message}", file=sys.stderr, flush=True)
    return code


def _terminate(number: int, _: object) -> NoReturn:
    raise _Terminated(number)


def _unwind_on_termination() -> None:
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)  # Windows has Ctrl-Break in place of SIGHUP
        if number and signal.getsignal(number) is signal.SIG_DFL:  # `nohup` ignores SIGHUP
            signal.signal(number, _terminate)


def _prepare_streams() -> None:
    """Make stdout and stderr safe to write to, whatever the shell has connected them to."""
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


def _discard_stdout() -> None:
    """What a closed pipe left in the buffer would fail once more at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), _STDOUT)


def main() -> NoReturn:
    # ktile does no large linear algebra, and a BLAS thread per core costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _prepare_streams()
    _unwind_on_termination()
    instruction = os.environ.get(_COMPLETION_VARIABLE)
    try:
        code = _complete(instruction) if instruction else run(sys.argv[1:])
    except _Terminated as stop:
        code = _fail("terminated", _SIGNALLED + stop.args[0])
    except KeyboardInterrupt:
        code = _fail("interrupted", _SIGNALLED + signal.SIGINT)
    if code:
        _discard_stdout()
    gc.freeze()  # Python would search all modules for garbage once more, on its way out
    sys.exit(code)


if __name__ == "__main__":
    main()
