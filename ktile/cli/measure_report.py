"""What `ktile info` says about a file of `ktile measure`."""

import math
from itertools import islice
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from ktile.cli.console import print_json
from ktile.cli.run_commands import run_commands
from ktile.diamond import Floats
from ktile.files.commands import not_a_flag
from ktile.runs import storage
from ktile.runs.estimates import Estimate
from ktile.runs.measure_plan import MeasurePlan
from ktile.runs.plan import window_text
from ktile.runs.tally import TallyOf
from ktile.tiling.planes import strips

_MOST_LINES = 64  # of means; --json has them all
_ROUNDING = 1e-13  # an error below this share of its mean is only that of floats
_PLAIN_ERRORS = 1e-7, 1e9  # outside this range, a power of ten is taken out


def show(path: Path, as_json: bool) -> None:
    tally = storage.load_measurement(path)
    plan = tally.plan
    values = tally.arrays["values"]
    parts = {"": _means_and_errors(values.real)}
    if np.iscomplexobj(values):
        parts["imaginary_"] = _means_and_errors(values.imag)

    record = {
        "ktile": storage.written_by(path),
        **plan.model.json(),
        "seed": tally.runs[0].seed if len(tally.runs) == 1 else None,
        "samples": tally.samples,
        "function": plan.name,
        "crop": plan.crop,
        "shape": plan.shape,
        "dtype": plan.dtype.name,
        "command": _command(tally, path),
    }
    if as_json:
        record["runs"] = [run._asdict() for run in tally.runs]
        for part, (means, errors) in parts.items():
            record[f"{part}mean"] = _json(means)
            record[f"{part}error"] = _json(errors)
        print_json(record | {"file": str(path)})
        return

    record |= plan.model.texts()
    record["seed"] = ", ".join(str(run.seed) for run in tally.runs)
    record["crop"] = window_text(plan.crop) if plan.crop else None
    for name, value in record.items():
        if value is not None:
            click.echo(f"{name + ':':14} {value}")
    for part, (means, errors) in parts.items():
        _print_means(f"{part}means".replace("_", " ").capitalize(), means, errors)


def _command(tally: TallyOf[MeasurePlan], path: Path) -> str | None:
    """None if the function was given in Python."""
    plan = tally.plan
    if plan.source is None:
        return None
    words = [not_a_flag(plan.source)]
    if plan.crop:
        words.append(f"--crop={window_text(plan.crop)}")
    return run_commands("measure", plan.model, words, tally.runs, path)


def _means_and_errors(values: NDArray[Any]) -> tuple[Floats, Floats]:
    """Of each entry, over the samples. An error is NaN if there is just one sample."""
    samples = len(values)
    squares = np.zeros(values.shape[1:])
    with np.errstate(all="ignore"):  # the values may be NaN or infinite
        means = np.asarray(values.mean(axis=0, dtype=float))
        # In units of each entry's range, since the square of a weight such as 1e-200 is no float.
        ranges = values.max(axis=0).astype(float) - values.min(axis=0)
        units = np.where(ranges > 0, ranges, 1)
        for rows in strips(samples, max(means.nbytes, 1)):  # all as floats might not fit
            squares += (((values[rows] - means) / units) ** 2).sum(axis=0)
        return means, np.asarray(units * np.sqrt(squares / (samples * (samples - 1))))


def _json(numbers: Floats) -> Any:
    """Nested lists, with null for what is not finite."""
    entries = numbers.astype(object)
    entries[~np.isfinite(numbers)] = None
    return entries.tolist()


def _print_means(heading: str, means: Floats, errors: Floats) -> None:
    click.echo(f"\n{heading} with their standard errors:")
    for index in islice(np.ndindex(means.shape), _MOST_LINES):
        label = str(list(index)) if index else "mean"
        click.echo(f"  {label:12} {_text(float(means[index]), float(errors[index]))}")
    if means.size > _MOST_LINES:
        click.echo(f"  and {means.size - _MOST_LINES:,} more, which --json gives")


def _text(mean: float, error: float) -> str:
    """`Estimate.text` rounds as befits heights and counts, but these values may have any scale."""
    if not math.isfinite(mean):
        return "undefined"
    if not math.isfinite(error) or error <= _ROUNDING * abs(mean):
        return f"{mean:.12g}"
    if _PLAIN_ERRORS[0] < error < _PLAIN_ERRORS[1]:
        return Estimate(mean, error).text()
    exponent = math.floor(math.log10(error))
    return f"({Estimate(mean / 10.0**exponent, error / 10.0**exponent).text()})e{exponent}"
