"""`ktile llt`: print a coinversion LLT polynomial."""

from collections.abc import Iterable

import click

from ktile.cli.console import print_json
from ktile.cli.options import json_option
from ktile.theory.llt import polynomial
from ktile.theory.shapes import parse_shape

_LINE = 100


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
    lines = [_term(x, in_t) for x, in_t in found.items()] or ["0"]
    short = sum(len(line) + 3 for line in lines) <= _LINE
    click.echo(" + ".join(lines) if short else "  " + "\n+ ".join(lines))


def _term(x: tuple[int, ...], in_t: dict[int, int]) -> str:
    """Such as (1 + 2 t^3) x1^2 x3."""
    factor = " + ".join(_product([str(n), _power("t", e)]) for e, n in in_t.items())
    powers = (_power(f"x{i}", e) for i, e in enumerate(x, 1) if e)
    return _product([f"({factor})" if len(in_t) > 1 else factor, *powers])


def _power(name: str, exponent: int) -> str:
    return {0: "1", 1: name}.get(exponent, f"{name}^{exponent}")


def _product(factors: Iterable[str]) -> str:
    return " ".join(factor for factor in factors if factor != "1") or "1"
