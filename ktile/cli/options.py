"""The flags that several commands share, so that their names and defaults agree."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from ktile import limits
from ktile.cli.console import note
from ktile.errors import ParameterError
from ktile.files.paths import user_path
from ktile.files.replacing import check_not_input
from ktile.model import Model
from ktile.shuffle.backends import choose

Command: TypeAlias = Callable[..., None]
Decorator: TypeAlias = Callable[[Command], Command]

_SLOW = 3 * 10**8  # site updates, which take NumPy about half a second


def stacked(*options: Decorator) -> Decorator:
    """Several options as one decorator, in the order that --help shows."""
    return lambda command: functools.reduce(lambda f, add: add(f), reversed(options), command)


class FilePath(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A path in which ~ is the home folder, even where the shell left it alone.

    Every file that a command names passes through here, so this is where an output is kept from
    naming an input.
    """

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = user_path(value)
        if param is None or ctx is None:
            return path
        inputs = ctx.meta.setdefault("ktile.inputs", [])
        outputs = ctx.meta.setdefault("ktile.outputs", [])
        if "--output" in param.opts:
            outputs.append(path)
            for source in inputs:
                check_not_input(path, source)
        else:
            inputs.append(path)
            for output in outputs:
                check_not_input(output, path)
        return path


FILE = FilePath()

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


def output_option(what: str) -> Decorator:
    """-o for a command that writes one file. Click would keep the last of several, in silence."""

    def only(_: click.Context, __: click.Parameter, paths: tuple[Path, ...]) -> Path:
        if len(paths) > 1:
            raise ParameterError("this command takes -o once")
        return paths[0]

    return click.option(
        "--output", "-o", type=FILE, required=True, multiple=True, callback=only, help=what
    )


# Defaults are None so that a command can tell what was typed; `build_model` fills them in.
model_flags = stacked(
    click.option("--rank", "-n", type=int, help="Rank of the Aztec diamond."),
    click.option("--colors", "-k", type=int, help="Number of tilings, 1 to 64.  [default: 1]"),
    click.option(
        "--t",
        metavar="NUMBER",
        help="Weight of an interaction: 0, 0.2, 1/5, 1e4 or inf.  [default: 1]",
    ),
    click.option(
        "--b",
        metavar="WEIGHTS",
        help="Weights of N dominoes: one value, one per rank (1,2,3) or a repeating pattern "
        "(2,0.5,...).  [default: 1]",
    ),
    click.option("--c", metavar="WEIGHTS", help="Weights of S dominoes, likewise.  [default: 1]"),
    click.option("--weights", type=FILE, help="A table with columns c and b, one row per index."),
)


def typed_model(flags: dict[str, Any]) -> dict[str, Any]:
    """Take the model's flags out of `flags`, and return those that were given, file included."""
    given = {name: flags.pop(name) for name in ("rank", "colors", "t", "b", "c")}
    if (table := flags.pop("weights")) is not None:
        from ktile.files.weights import read_weights

        for name, values in read_weights(table).items():
            if given[name] is not None:
                raise ParameterError(f"{name} is given twice: by --{name} and in {table}")
            given[name] = values
    return {name: value for name, value in given.items() if value is not None}


def build_model(given: dict[str, Any]) -> Model:
    """The model from `typed_model`'s result, with a note on whatever in it has no effect."""
    if "rank" not in given:
        raise ParameterError("--rank is missing")
    model = Model.of(**given)
    if model.colors == 1 and "t" in given:
        note("t has no effect with one color; set --colors")
    for name, weights in (("b", model.b), ("c", model.c)):
        if not weights.repeats and len(weights.values) > model.rank:
            note(f"{name} has {len(weights.values)} values; using the first {model.rank}")
    return model


def model_options(command: Command) -> Command:
    """Give a command the model's flags, and pass it the checked `model` in their place."""

    @model_flags
    @functools.wraps(command)
    def with_model(**flags: Any) -> None:
        model = build_model(typed_model(flags))
        command(model=model, **flags)

    return with_model


def note_fallback(backend: str, site_updates: float) -> None:
    """Say so if NumPy, unasked, is about to take on a long run."""
    if backend.lower() == "auto" and site_updates > _SLOW and choose(backend).name == "numpy":
        note("the C kernel is not built, so this runs on NumPy, some 25 times slower")
