"""`ktile llt`: print a coinversion LLT polynomial."""

import click

from ktile.cli.console import note, print_json
from ktile.cli.options import json_option, quiet_option
from ktile.errors import ParameterError, one_of
from ktile.theory import llt
from ktile.theory.expansion import BASES, NOTATIONS
from ktile.theory.shapes import Partitions, contains, is_nested, read_shapes

_LINE_WIDTH = 100  # characters; a longer polynomial gets a line for each term


@click.command()
@click.argument("shapes", nargs=-1, required=True)
@click.option(
    "--basis",
    default="x",
    metavar="|".join(BASES),
    help="Single monomials, monomial symmetric functions or Schur functions.  [default: x]",
)
@click.option(
    "--variables",
    type=int,
    help=f"How many x there are.  [default: {llt.DEFAULT_VARIABLES} in the basis x, else no limit]",
)
@click.option("--dual", is_flag=True, help="The dual polynomial, whose rows increase strictly.")
@click.option(
    "--format",
    "language",
    default="text",
    metavar="|".join(NOTATIONS),
    help="Where the result is to be pasted.  [default: text]",
)
@json_option
@quiet_option
def command(
    shapes: tuple[str, ...],
    basis: str,
    variables: int | None,
    dual: bool,
    language: str,
    as_json: bool,
    quiet: bool,
) -> None:
    """Print the coinversion LLT polynomial of some shapes.

    Give one shape for each color, smallest color first: a partition like 3,1, a skew shape like
    2,2/1 or '[[2,2],[1]]', or 0 for the empty shape. A list of lists that stands alone holds all
    the shapes, as in Sage's LLT functions.

    \b
    Examples:
      ktile llt 1 1
      ktile llt 3,1 2,2/1 --variables 3
      ktile llt 3,2 2,1 --basis schur --format latex
      ktile llt '[[2],[1],[2]]' --basis monomial --dual --json
    """
    language = one_of("format", language, NOTATIONS)
    if as_json and language != "text":
        raise ParameterError(f"give --json or --format {language}, not both")
    outer, inner = _shapes(shapes)
    found = llt.expand(outer, inner, basis, variables, dual=dual)
    if not found.terms:
        note(f"{llt.why_zero(outer, inner, dual=dual)}; raise --variables")
    if as_json:
        print_json(found.json())
        return
    summands = found.summands(language)
    one_line = " + ".join(summands)
    if language != "text" or len(one_line) + len(" + ") <= _LINE_WIDTH:
        click.echo(one_line)
    else:
        click.echo("  " + "\n+ ".join(summands))


def _shapes(words: tuple[str, ...]) -> tuple[Partitions, Partitions]:
    if len(words) > 1 or not is_nested(words[0]):
        return read_shapes(words)
    outer, inner = read_shapes(words[0])
    # Sage writes one skew shape and two straight ones alike.
    if inner == ((), ()) and contains(*outer):
        skew = "/".join(",".join(map(str, one)) or "0" for one in outer)
        note(f"this list is read as two shapes; for one skew shape, write {skew}")
    return outer, inner
