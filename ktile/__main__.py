"""The process around the commands: signals, error messages and exit codes."""

import io
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from ktile.errors import KTileError, ParameterError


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
        return 2
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except KTileError as error:
        return _fail(str(error), 2 if isinstance(error, ParameterError) else 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else "cannot write the output: "
        return _fail(where + (error.strerror or str(error)), 1)
    return 0


def _fail(message: str, code: int) -> int:
    with suppress(OSError):
        print(f"ktile: {message}", file=sys.stderr, flush=True)
    return code


def main() -> NoReturn:
    # ktile does no large linear algebra, and a BLAS thread per core costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the shell
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 (open until the end)
    if isinstance(sys.stdout, io.TextIOWrapper):  # file names need not fit the locale
        sys.stdout.reconfigure(
            errors="surrogateescape" if sys.stdout.encoding == "utf-8" else "replace"
        )
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_DFL:
            signal.signal(getattr(signal, name), _terminate)
    try:
        code = run(sys.argv[1:])
    except _Terminated as stop:
        code = _fail("terminated", 128 + stop.args[0])
    except KeyboardInterrupt:
        code = _fail("interrupted", 130)
    if code:  # what a closed pipe left in the buffer would fail once more at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.exit(code)


if __name__ == "__main__":
    main()
