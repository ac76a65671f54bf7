"""The flags that several commands share, so that their names and defaults agree.

They include the files that a command names: its inputs, its outputs, and "-" for stdin and stdout.
"""

import functools
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from ktile import limits
from ktile.cli.console import note
from ktile.errors import ParameterError, quoted
from ktile.files.inputs import load_domino_weights
from ktile.files.paths import STDIN, is_stdout, rereadable, stdout_path, user_path
from ktile.files.replacing import check_not_input
from ktile.model import Model
from ktile.model.domino_weights import Matrix
from ktile.model.parameters import PARAMETERS
from ktile.model.specs import is_spec
from ktile.shuffle.backends import HOW_TO_BUILD, choose

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

Command: TypeAlias = Callable[..., None]
Decorator: TypeAlias = Callable[[Command], Command]


_SLOW = 3 * 10**8  # site updates, which take NumPy about half a second
_TEXT_FORMATS = (".csv", ".json", ".svg", ".tex", ".obj")  # which a terminal can show

# What the parameters of one command tell each other, through Click's context.
_INPUTS = "ktile.inputs"
_OUTPUTS = "ktile.outputs"
_FORMAT = "ktile.format"


def stacked(*options: Decorator) -> Decorator:
    """Several options as one decorator, in the order that --help shows."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


quiet_option = click.option(
    "--quiet", "-q", is_flag=True, help="No progress bar, notes or summary."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option(
    "--seed", type=int, help="Any non-negative integer.  [default: a fresh one, reported]"
)
backend_option = click.option(
    "--backend",
    default="auto",
    metavar="auto|c|numpy",
    help="All give the same tiling.  [default: auto]",
)
threads_option = click.option(
    "--threads",
    type=click.IntRange(1, limits.THREADS),
    metavar="INTEGER",
    help="They do not change the tiling.  [default: the usable CPUs]",
)


def note_fallback(backend: str, site_updates: float) -> None:
    """Say so if NumPy, unasked, is about to take on a long run."""
    is_unasked = backend.lower() == "auto"
    if is_unasked and site_updates > _SLOW and choose(backend).name == "numpy":
        slower = "the C kernel is not built, so this runs on NumPy, some 25 times slower"
        note(f"{slower}; to build it, {HOW_TO_BUILD}")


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


class SpecOrFile(FilePath):
    """Domino weights: their own text, or the name of a file that holds them."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if is_spec(str(value)) else super().convert(value, param, ctx)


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


# Defaults are None so that a command can tell what was typed; `build_model` fills them in.
law_flags = stacked(
    click.option("--colors", "-k", type=int, help="Number of tilings, 1 to 64.  [default: 1]"),
    click.option(
        "--t",
        "-t",
        metavar="NUMBER",
        help="Weight of an interaction: 0, 0.2, 1/5, 1e4 or inf.  [default: 1]",
    ),
    click.option(
        "--b",
        "-b",
        metavar="WEIGHTS",
        help="Weights of N dominoes: one value, one per rank (1,2,3) or a repeating pattern "
        "(2,0.5,...); a profile, ramp:V1,V2,... or steps:V1,V2,...; or a random law, "
        "lognormal:MU,SIGMA, uniform:LOW,HIGH, choice:V1,V2,... or gamma:SHAPE. A law is drawn "
        "anew for each sample, unless it ends in ,seed=S.  [default: 1]",
    ),
    click.option(
        "--c", "-c", metavar="WEIGHTS", help="Weights of S dominoes, likewise.  [default: 1]"
    ),
    click.option("--weights", type=FILE, help="A table with columns c and b, one row per index."),
    click.option(
        "--volume", metavar="Q", help="Multiply each color's weight by Q^volume.  [default: 1]"
    ),
    click.option(
        "--domino-weights",
        type=SpecOrFile(),
        metavar="SPEC",
        help="A weight for each domino: two-periodic:A[,BIAS], gamma:ALPHA,BETA[,seed=S], another "
        "random law as for --b, or a file with a matrix or with the columns x, y, type and weight.",
    ),
)
model_flags = stacked(
    click.option("--rank", "-n", type=int, help="Rank of the Aztec diamond."),
    law_flags,
)


def typed_model(flags: dict[str, Any]) -> dict[str, Any]:
    """Take the model's flags out of `flags`, and return those that were given, file included."""
    typed = {name: flags.pop(name, None) for name in (*PARAMETERS, "volume")}
    given = {name: value for name, value in typed.items() if value is not None}
    table = flags.pop("weights")
    if table is not None:
        from ktile.files.tables.weights import read_weights

        for name, weights in read_weights(table, note).items():
            if name in given:
                raise ParameterError(f"{name} is given twice: by --{name} and in {table}")
            given[name] = weights

    domino_weights = load_domino_weights(flags.pop("domino_weights"), note)
    if domino_weights is not None:
        given["domino_weights"] = domino_weights
    return given


def build_model(given: dict[str, Any]) -> Model:
    """The model from `typed_model`'s result, with a note on whatever in it may be a slip."""
    if "rank" not in given:
        raise ParameterError("--rank is missing")
    model = Model.of(**given)
    if model.colors == 1 and "t" in given:
        note("t has no effect with one color; set --colors")
    for name, weights in model.lists().items():
        count = len(weights.values)
        if not weights.repeats and count > model.rank:
            note(f"{name} has {count} values; using the first {model.rank}")
        if count < model.rank and weights.resembles_progression():
            note(f"{name} repeats its {count} values; for a progression, list all of its terms")
    matrix = model.domino_weights
    if isinstance(matrix, Matrix) and min(matrix.cells) > model.rank > 1:
        note(f"the {matrix.label()} is larger than the diamond; using its upper-left part")
    return model


def model_options(command: Command) -> Command:
    """Give a command the model's flags, and pass it the checked `model` in their place."""

    @model_flags
    @functools.wraps(command)
    def with_model(**flags: Any) -> None:
        model = build_model(typed_model(flags))
        command(model=model, **flags)

    return with_model
