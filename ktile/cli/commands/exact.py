"""`ktile exact`: a model's partition function, and the moments from its product formula."""

import math
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import click

from ktile import limits
from ktile.cli.console import print_json, progress_bar
from ktile.cli.options import json_option, model_options, quiet_option
from ktile.model import Model
from ktile.numerals import is_past_the_digits
from ktile.theory import formulas
from ktile.theory.urban_renewal import TooSlowError

_DIGITS = 14  # of a decimal on the screen
_LONGEST_FRACTION = 60  # characters of a mean or a variance on the screen
_LABELS = {"interactions": "interactions", "horizontal": "horizontal dominoes"}


@click.command()
@model_options
@json_option
@quiet_option
def command(model: Model, as_json: bool, quiet: bool) -> None:
    """Compute Z and exact means and variances, at any rank.

    Prints the partition function Z, its natural logarithm, and the mean and variance of the
    interactions and of the horizontal dominoes. Fractions are given while they are of a printable
    size; --t 0.2 means exactly 1/5. At t = inf, Z is infinite and its leading term is given.
    With domino weights only Z and its logarithm are known.

    \b
    Examples:
      ktile exact --rank 3 --colors 2 --t 0.2 --c 2,1/3,5/7 --b 3/2,4,1/5
      ktile exact --rank 10000 --colors 3 --t inf --json
    """
    with progress_bar("computing", 1) as progress:
        log_z = formulas.log_z(model, progress)
    has_moments = not model.domino_weights
    if as_json:
        moments = _moments_record(model) if has_moments else dict.fromkeys(_LABELS)
        print_json(model.json() | _z_record(model, log_z) | moments)
        return
    rows = _z_rows(model, log_z)
    if has_moments:
        rows |= _moments_rows(model)
    width = max(map(len, rows))
    for label, text in rows.items():
        click.echo(f"{label:{width}}  {text}")


def _leading_power(model: Model) -> int:
    """The power of t by which Z has been divided, which is 0 unless t is infinite."""
    return formulas.most_interactions(model.rank, model.colors) if model.t == math.inf else 0


def _exact_z(model: Model, log_z: float) -> Fraction | str:
    """Z, or why it is not given."""
    too_long = f"past {limits.EXACT_DIGITS:,} digits"
    if is_past_the_digits(log_z):
        return too_long
    try:
        with progress_bar("computing the fraction", 1) as progress:
            z = formulas.partition_function(model, progress)
    except TooSlowError:
        return "the fraction would take too long to compute"
    return f"the fraction goes {too_long}" if z is None else z


def _z_record(model: Model, log_z: float) -> dict[str, Any]:
    z = _exact_z(model, log_z)
    record = {"z": _fraction_text(z) if isinstance(z, Fraction) else None, "log_z": log_z}
    power = _leading_power(model)
    if power == 0:
        return record
    return {"z": None, "log_z": None, "leading_term": {"t": power, **record}}


def _moments_record(model: Model) -> dict[str, Any]:
    exact = formulas.exact_moments(model)
    record = {}
    for name, (mean, variance) in formulas.moments(model).items():
        record[name] = {
            "mean": mean,
            "variance": variance,
            "exact_mean": _fraction_text(exact[name].mean) if exact else None,
            "exact_variance": _fraction_text(exact[name].variance) if exact else None,
        }
    return record


def _z_rows(model: Model, log_z: float) -> dict[str, str]:
    log_text = f"{log_z:.{_DIGITS}g}"
    z = _exact_z(model, log_z)
    if isinstance(z, Fraction):
        z_text = _fraction_text(z)
    else:
        z_text = f"about 10^{log_z / math.log(10):.12g} ({z})"
    power = _leading_power(model)
    if power == 0:
        return {"Z": z_text, "log Z": log_text}
    return {f"Z / t^{power}": z_text, f"log (Z / t^{power})": log_text}


def _moments_rows(model: Model) -> dict[str, str]:
    moments = formulas.exact_moments(model) or formulas.moments(model)
    rows = {}
    for name, label in _LABELS.items():
        rows[f"{label}, mean"] = _moment_text(moments[name].mean)
        rows[f"{label}, variance"] = _moment_text(moments[name].variance)
    return rows


def _fraction_text(value: Fraction) -> str:
    # str(int) refuses more than 4300 digits
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}".removesuffix("/1")


def _moment_text(value: Fraction | float) -> str:
    """A decimal, which for a fraction may be beyond a float's range, and the fraction if short."""
    if isinstance(value, float):
        return f"{value:.{_DIGITS}g}"
    decimal = f"{Context(prec=_DIGITS).divide(value.numerator, value.denominator):g}"
    fraction = _fraction_text(value)
    if len(fraction) > _LONGEST_FRACTION:
        return decimal
    return fraction if value.denominator == 1 else f"{decimal} ({fraction})"
