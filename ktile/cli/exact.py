"""`ktile exact`: what the product formula says about a model."""

import math
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import click

from ktile import limits
from ktile.cli.console import print_json
from ktile.cli.options import json_option, model_options, quiet_option
from ktile.model import Model
from ktile.theory import formulas

_SHORT = 60  # characters of a mean or a variance as a fraction, on the screen


@click.command()
@model_options
@json_option
@quiet_option
def command(model: Model, as_json: bool, quiet: bool) -> None:
    """Compute Z and exact means and variances, at any rank.

    Prints the partition function Z, its natural logarithm, and the mean and variance of the
    interactions and of the horizontal dominoes. Fractions are given while they are of a printable
    size; --t 0.2 means exactly 1/5. At t = inf, Z is infinite and its leading term is given.

    \b
    Examples:
      ktile exact --rank 3 --colors 2 --t 0.2 --c 2,1/3,5/7 --b 3/2,4,1/5
      ktile exact --rank 10000 --colors 3 --t inf --json
    """
    log_z, z = formulas.log_z(model), formulas.partition_function(model)
    near, exact = formulas.moments(model), formulas.exact_moments(model) or {}
    power = formulas.most_interactions(model.rank, model.colors) if model.t == math.inf else 0
    if as_json:
        record: dict[str, Any] = {"z": _fraction(z), "log_z": log_z}
        if power:
            record = {"z": None, "log_z": None, "leading_term": {"t": power, **record}}
        for name, moments in near.items():
            fractions = exact.get(name, (None, None))
            record[name] = moments._asdict() | {
                f"exact_{field}": _fraction(value)
                for field, value in zip(moments._fields, fractions, strict=True)
            }
        print_json(model.json() | record)
        return
    name = f"(Z / t^{power})" if power else "Z"
    too_long = f"about 10^{log_z / math.log(10):.12g} (past {limits.EXACT_DIGITS:,} digits)"
    rows = {name.strip("()"): _fraction(z) or too_long, f"log {name}": f"{log_z:.14g}"}
    for key, label in (("interactions", "interactions"), ("horizontal", "horizontal dominoes")):
        for field, value in exact.get(key, near[key])._asdict().items():
            rows[f"{label}, {field}"] = _value(value)
    width = max(map(len, rows))
    for label, text in rows.items():
        click.echo(f"{label:{width}}  {text}")


def _fraction(value: Fraction | None) -> str | None:
    if value is None:
        return None
    # str(int) refuses more than 4300 digits
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}".removesuffix("/1")


def _value(value: Fraction | float) -> str:
    """14 digits, which for a fraction may be beyond a float's range, and the fraction if short."""
    if isinstance(value, float):
        return f"{value:.14g}"
    digits = f"{Context(prec=14).divide(value.numerator, value.denominator):g}"
    fraction = _fraction(value) or ""
    if len(fraction) > _SHORT:
        return digits
    return fraction if value.denominator == 1 else f"{digits} ({fraction})"
