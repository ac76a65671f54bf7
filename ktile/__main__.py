"""The process around the commands: signals, error messages and exit codes."""

import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from ktile.cli import streams
from ktile.errors import KTileError, ParameterError
from ktile.files import commands

_FAILURE = 1
_BAD_USAGE = 2
_SIGNALLED = 128  # shells add the signal's number to this
_COMPLETION_VARIABLE = "_KTILE_COMPLETE"  # in which a shell says what it wants to know


class _Terminated(KeyboardInterrupt):
    """A signal to stop, which unwinds like Ctrl-C so that no temporary file or worker stays."""


def _terminate(number: int, _: object) -> NoReturn:
    raise _Terminated(number)


def run(arguments: list[str]) -> int:
    """Run one command. The exit code is 2 for usage, 1 for a failure and 130 for Ctrl-C."""
    import click

    from ktile.cli.group import ktile

    # Click's own `main` would report errors, Ctrl-C and closed pipes in its way and not in ours.
    try:
        try:
            with ktile.make_context("ktile", _as_meant(arguments)) as context:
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
    except streams.ReaderLeftError:
        return _FAILURE
    except OSError as error:
        where = f"{error.filename}: " if error.filename else "cannot write the output: "
        return _fail(where + (error.strerror or str(error)), _FAILURE)
    return 0


def _as_meant(arguments: list[str]) -> list[str]:
    """Do what the shells of Windows leave undone."""
    arguments = commands.unescape(arguments)
    if sys.platform == "win32":
        from ktile.cli.wildcards import expand_wildcards

        return expand_wildcards(arguments)
    return arguments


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


def _unwind_on_termination() -> None:
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)  # Windows has Ctrl-Break in place of SIGHUP
        if number and signal.getsignal(number) is signal.SIG_DFL:  # `nohup` ignores SIGHUP
            signal.signal(number, _terminate)


def main() -> NoReturn:
    # ktile does no large linear algebra, and a BLAS thread per core costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    streams.prepare_streams()
    _unwind_on_termination()
    instruction = os.environ.get(_COMPLETION_VARIABLE)
    try:
        code = _complete(instruction) if instruction else run(sys.argv[1:])
    except _Terminated as stop:
        code = _fail("terminated", _SIGNALLED + stop.args[0])
    except KeyboardInterrupt:
        code = _fail("interrupted", _SIGNALLED + signal.SIGINT)
    if code:
        streams.discard_stdout()
    sys.exit(code)


if __name__ == "__main__":
    main()
