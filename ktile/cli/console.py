"""What commands say. Results go to stdout; notes, summaries and progress go to stderr."""

import json
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

import click

if TYPE_CHECKING:
    from tqdm import tqdm

_LONG_SECONDS = 0.5  # of work, before a bar is worth showing
_WIDEST_BAR = 100  # columns


def _quiet() -> bool:
    return bool(click.get_current_context().params.get("quiet"))


def say(line: str) -> None:
    """One line on stderr, unless the command was given --quiet."""
    if not _quiet():
        click.echo(line, err=True)


def note(remark: str) -> None:
    say(f"note: {remark}")


def print_json(record: Mapping[str, Any]) -> None:
    """One line of strict JSON on stdout."""
    click.echo(json.dumps(record, allow_nan=False))


@contextmanager
def progress_bar(label: str, total: float) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with each piece of work done, in the units of `total`.

    The bar appears on a terminal only, and only once the work has proved long.
    """
    if _quiet() or not sys.stderr.isatty():
        yield lambda _: None
        return
    start = time.monotonic()
    done = 0.0
    bar = None
    with ExitStack() as stack:

        def advance(work: float) -> None:
            nonlocal done, bar
            work = min(work, total - done)
            done += work
            if bar is not None:
                bar.update(work)
            elif time.monotonic() - start > _LONG_SECONDS:
                bar = stack.enter_context(_open_bar(label, total, done))

        yield advance


def _open_bar(label: str, total: float, done: float) -> "tqdm[NoReturn]":
    from tqdm import tqdm  # which a short command need not wait for

    tqdm.monitor_interval = 0  # its thread could wait for ever after Ctrl-C
    columns = min(shutil.get_terminal_size().columns, _WIDEST_BAR)
    return tqdm(
        desc=label,
        total=total,
        initial=done,
        bar_format="{desc} {percentage:5.1f}% |{bar}| {elapsed}, {remaining} left",
        leave=False,
        ncols=columns - 1,  # writing into the last column may start a new line
        nrows=2,  # tqdm shows nothing on a terminal that reports no size
        miniters=0,
        smoothing=0,
    )
