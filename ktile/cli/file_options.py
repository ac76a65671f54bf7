"""The files that a command names: its inputs, its outputs, and "-" for stdin and stdout."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ktile.cli.decorators import Decorator, stacked
from ktile.errors import ParameterError, quoted
from ktile.files.paths import STDIN, is_stdout, rereadable, stdout_path, user_path
from ktile.files.replacing import check_not_input

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

_TEXT_FORMATS = (".csv", ".json", ".svg", ".tex", ".obj")  # which a terminal can show

# What the parameters of one command tell each other, through Click's context.
_INPUTS = "ktile.inputs"
_OUTPUTS = "ktile.outputs"
_FORMAT = "ktile.format"


class FilePath(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A path in which ~ is the home folder, even where the shell left it alone.

    Every file that a command names passes through here. So this is where "-" gets its meaning,
    and where an output is kept from naming an input.
    """

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if param is None or ctx is None or ctx.resilient_parsing:  # which completes a word
            return user_path(value)
        if "--output" in param.opts:
            path = _stdout(ctx) if value == "-" else user_path(value)
            ctx.meta.setdefault(_OUTPUTS, []).append(path)
            refuse_inputs([path])
            return path

        path = STDIN if value == "-" else user_path(value)
        ctx.meta.setdefault(_INPUTS, []).append(path)
        for output in ctx.meta.get(_OUTPUTS, []):
            check_not_input(output, path)
        ctx.with_resource(rereadable(path))
        return path

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> "list[CompletionItem]":
        return click.Path().shell_complete(ctx, param, incomplete)


FILE = FilePath()


def refuse_inputs(outputs: Iterable[Path]) -> None:
    """Refuse any of these that is an input of the current command."""
    sources = click.get_current_context().meta.get(_INPUTS, [])
    for output in outputs:
        for source in sources:
            check_not_input(output, source)


def output_option(what: str, *, streams: bool = False, required: bool = True) -> Decorator:
    """-o for a command that writes one file. If it `streams`, that may be stdout."""

    def only(context: click.Context, _: click.Parameter, paths: tuple[Path, ...]) -> Path | None:
        if len(paths) > 1:  # Click would keep the last, in silence
            raise ParameterError("this command takes -o once")
        _check_format_is_used(context, paths)
        return paths[0] if paths else None

    option = click.option(
        "--output", "-o", type=FILE, required=required, multiple=True, callback=only, help=what
    )
    return stacked(option, _format_option) if streams else option


def outputs_option(what: str) -> Decorator:
    """-o for a command that writes any number of files, one of which may be stdout."""

    def check(context: click.Context, _: click.Parameter, paths: tuple[Path, ...]) -> object:
        _check_format_is_used(context, paths)
        return paths

    option = click.option(
        "--output", "-o", "paths", type=FILE, multiple=True, callback=check, help=what
    )
    return stacked(option, _format_option)


def _keep_format(context: click.Context, _: click.Parameter, name: str | None) -> None:
    if name is None:
        context.meta[_FORMAT] = None
        return
    letters = name.lower().removeprefix(".")
    if not letters.isalnum():
        raise ParameterError(f"--format takes an extension such as png, not {quoted(name)}")
    context.meta[_FORMAT] = f".{letters}"


_format_option = click.option(
    "--format",
    metavar="EXTENSION",
    is_eager=True,  # so that it is known when -o is read
    expose_value=False,
    callback=_keep_format,
    help="What -o - writes to stdout, such as png.",
)


def _stdout(context: click.Context) -> Path:
    if _FORMAT not in context.meta:
        raise ParameterError("this command cannot write to stdout: give -o a file's name")
    suffix = context.meta[_FORMAT]
    if suffix is None:
        raise ParameterError("-o - needs --format, such as --format png")
    if suffix not in _TEXT_FORMATS and sys.stdout.isatty():
        raise ParameterError(f"a terminal cannot show a {suffix} file: pipe or redirect stdout")
    return stdout_path(suffix)


def _check_format_is_used(context: click.Context, paths: tuple[Path, ...]) -> None:
    if context.meta.get(_FORMAT) and not any(map(is_stdout, paths)):
        raise ParameterError("--format goes with -o -; a file's extension gives its format")
