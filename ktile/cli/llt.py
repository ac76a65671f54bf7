"""`ktile llt`: print a coinversion LLT polynomial."""

from functools import cache

import click

from ktile.cli.console import print_json
from ktile.cli.options import json_option
from ktile.theory.llt import polynomial
from ktile.theory.shapes import parse_shape

_LINE_WIDTH = 100  # characters; a longer polynomial gets a line for each monomial


@click.command()
@click.argument("shapes", nargs=-1, required=True)
@click.option("--variables", type=int, default=2, show_default=True, help="How many x there are.")
@click.option("--dual", is_flag=True, help="The dual polynomial, whose rows increase strictly.")
@json_option
def command(shapes: tuple[str, ...], variables: int, dual: bool, as_json: bool) -> None:
    """Print the coinversion LLT polynomial of some shapes.

    Give one shape for each color, smallest color first: a partition like 3,1, a skew shape like
    2,2/1, or 0 for the empty shape.

    \b
    Examples:
      ktile llt 1 1
      ktile llt 3,1 2,2/1 --variables 3
      ktile llt 2,1 1 --variables 4 --dual --json
    """
    outer, inner = zip(*map(parse_shape, shapes), strict=True)
    found = polynomial(outer, inner, variables, dual=dual)
    if as_json:
        terms = [
            {"coefficient": count, "t": power, "x": x}
            for x, in_t in found.items()
            for power, count in in_t.items()
        ]
        print_json({"terms": terms})
        return
    lines = [_term(x, tuple(in_t.items())) for x, in_t in found.items()] or ["0"]
    one_line = " + ".join(lines)
    if len(one_line) + len(" + ") <= _LINE_WIDTH:
        click.echo(one_line)
    else:
        click.echo("  " + "\n+ ".join(lines))


def _term(x: tuple[int, ...], in_t: tuple[tuple[int, int], ...]) -> str:
    """Such as (1 + 2 t^3) x1^2 x3."""
    powers = [_power(f"x{i}", exponent) for i, exponent in enumerate(x, 1) if exponent]
    return _product(_coefficient(in_t), *powers)


@cache
def _coefficient(in_t: tuple[tuple[int, int], ...]) -> str:
    text = " + ".join(_product(str(count), _power("t", power)) for power, count in in_t)
    return f"({text})" if len(in_t) > 1 else text


def _power(name: str, exponent: int) -> str:
    if exponent == 0:
        return "1"
    return name if exponent == 1 else f"{name}^{exponent}"


def _product(*factors: str) -> str:
    return " ".join([factor for factor in factors if factor != "1"]) or "1"
