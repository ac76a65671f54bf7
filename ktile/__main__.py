"""The process around the commands: signals, error messages and exit codes."""

import io
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from ktile.errors import KTileError, ParameterError

_FAILURE = 1
_BAD_USAGE = 2
_SIGNALLED = 128  # shells add the signal's number to this
_STDOUT = 1  # as a file descriptor


class _Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, which unwind like Ctrl-C so that no temporary file or worker stays."""


def _terminate(number: int, _: object) -> NoReturn:
    raise _Terminated(number)


def run(arguments: list[str]) -> int:
    """Run one command. The exit code is 2 for usage, 1 for a failure and 130 for Ctrl-C."""
    import click

    from ktile.cli.group import ktile

    try:
        try:
            with ktile.make_context("ktile", arguments) as context:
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
    except OSError as error:
        where = f"{error.filename}: " if error.filename else "cannot write the output: "
        return _fail(where + (error.strerror or str(error)), _FAILURE)
    return 0


def _fail(message: str, code: int) -> int:
    with suppress(OSError):
        print(f"ktile: {message}", file=sys.stderr, flush=True)
    return code


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the shell
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 (open until the end)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file's name need not fit the locale. In UTF-8 we can pass its bytes on as they are.
        is_utf8 = sys.stdout.encoding == "utf-8"
        sys.stdout.reconfigure(errors="surrogateescape" if is_utf8 else "replace")


def _unwind_on_termination() -> None:
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        if number and signal.getsignal(number) is signal.SIG_DFL:  # and `nohup` ignores it
            signal.signal(number, _terminate)


def main() -> NoReturn:
    # ktile does no large linear algebra, and a BLAS thread per core costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _prepare_streams()
    _unwind_on_termination()
    try:
        code = run(sys.argv[1:])
    except _Terminated as stop:
        code = _fail("terminated", _SIGNALLED + stop.args[0])
    except KeyboardInterrupt:
        code = _fail("interrupted", _SIGNALLED + signal.SIGINT)
    if code:  # what a closed pipe left in the buffer would fail once more at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDOUT)
    sys.exit(code)


if __name__ == "__main__":
    main()
