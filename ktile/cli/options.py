"""The flags that several commands share, so that their names and defaults agree."""

import functools
from pathlib import Path
from typing import Any

import click

from ktile import limits
from ktile.cli.console import note
from ktile.cli.decorators import Command, Decorator, stacked
from ktile.cli.file_options import FILE, FilePath, output_option, outputs_option
from ktile.domino_weights.kinds import Matrix
from ktile.domino_weights.reading import is_spec
from ktile.errors import ParameterError
from ktile.model import PARAMETERS, Model
from ktile.shuffle.backends import HOW_TO_BUILD, choose

__all__ = ["FILE", "Command", "Decorator", "output_option", "outputs_option", "stacked"]

_SLOW = 3 * 10**8  # site updates, which take NumPy about half a second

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


class SpecOrFile(FilePath):
    """Domino weights: their own text, or the name of a file that holds them."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if is_spec(str(value)) else super().convert(value, param, ctx)


# Defaults are None so that a command can tell what was typed; `build_model` fills them in.
law_flags = stacked(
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
    click.option(
        "--domino-weights",
        type=SpecOrFile(),
        metavar="SPEC",
        help="A weight for each domino: two-periodic:A[,BIAS], gamma:ALPHA,BETA[,seed=S], or a "
        "file with a matrix or with the columns x, y, type and weight.",
    ),
)
model_flags = stacked(
    click.option("--rank", "-n", type=int, help="Rank of the Aztec diamond."),
    law_flags,
)


def typed_model(flags: dict[str, Any]) -> dict[str, Any]:
    """Take the model's flags out of `flags`, and return those that were given, file included."""
    typed = {name: flags.pop(name, None) for name in PARAMETERS}
    given = {name: value for name, value in typed.items() if value is not None}
    table = flags.pop("weights")
    if table is not None:
        from ktile.files.weights import read_weights

        for name, weights in read_weights(table, note).items():
            if name in given:
                raise ParameterError(f"{name} is given twice: by --{name} and in {table}")
            given[name] = weights

    spec = flags.pop("domino_weights")
    if isinstance(spec, Path):
        from ktile.files.domino_weights import read_file

        spec = read_file(spec, note)
    if spec is not None:
        given["domino_weights"] = spec
    return given


def build_model(given: dict[str, Any]) -> Model:
    """The model from `typed_model`'s result, with a note on whatever in it may be a slip."""
    if "rank" not in given:
        raise ParameterError("--rank is missing")
    model = Model.of(**given)
    if model.colors == 1 and "t" in given:
        note("t has no effect with one color; set --colors")
    for name, weights in model.sequences().items():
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


def note_fallback(backend: str, site_updates: float) -> None:
    """Say so if NumPy, unasked, is about to take on a long run."""
    is_unasked = backend.lower() == "auto"
    if is_unasked and site_updates > _SLOW and choose(backend).name == "numpy":
        slower = "the C kernel is not built, so this runs on NumPy, some 25 times slower"
        note(f"{slower}; to build it, {HOW_TO_BUILD}")
