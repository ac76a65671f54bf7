"""What `ktile info` says about an ensemble or a measurement."""

from collections.abc import Callable
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from ktile.asymptotics.shape import shape_of
from ktile.cli.console import print_json
from ktile.diamond import Floats
from ktile.errors import ParameterError
from ktile.files.commands import measure_words, run_command
from ktile.model import Model
from ktile.phrases import printable
from ktile.runs import storage
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import MOMENTS, Estimate, Moments, SummaryRow, moments, summary
from ktile.runs.measurement import MeasurePlan
from ktile.runs.observables import EnsemblePlan
from ktile.runs.plan import Tally, window_text
from ktile.runs.predictions import EdgeComparison, LargestResidual, compare_edges, largest_residual
from ktile.runs.values import NO_KEY, fields_of

_LEAST_NAME_WIDTH = 14  # characters
_MOST_LINES = 64  # of a measurement's field; --json has them all
_LEAST_LABEL_WIDTH = 12  # characters
_HEADINGS = {
    "interactions": "interactions",
    "horizontal": "horizontal dominoes",
    "height": "height in the window {}",
    "edge": "end of the {} polar region",
}


class _Report(NamedTuple):
    """The part of a report that depends on the kind of run."""

    tally: Tally[Any]
    words: list[str] | None  # of its command, but for the model's; None if no command makes it
    facts: dict[str, Any]  # a line for each, unless it is None
    json: Callable[[], dict[str, Any]]  # the facts and the results
    print_results: Callable[[], None]


class _Prediction(NamedTuple):
    """What the limit shape says of a run. `reason` tells why a part is missing."""

    status: str | None
    residual: LargestResidual | None
    edges: dict[str, EdgeComparison]
    reason: str | None


def show(path: Path, kind: str, as_json: bool) -> None:
    """`kind` is that of the archive at `path`."""
    command_name, read_report = _KINDS[kind]
    report = read_report(path)
    model = report.tally.plan.model
    runs = report.tally.runs
    version = storage.written_by(path)
    command = None
    if report.words is not None:
        command = run_command(command_name, model.json(), report.words, runs, path)

    if as_json:
        print_json(
            {
                "ktile": version,
                **model.json(),
                "seed": runs[0].seed if len(runs) == 1 else None,
                "runs": [run._asdict() for run in runs],
                "samples": report.tally.samples,
                "command": command,
                **report.json(),
                "file": str(path),
            }
        )
        return

    facts = {
        "ktile": version,
        **model.texts(),
        "seed": ", ".join(str(run.seed) for run in runs),
        "samples": report.tally.samples,
        **report.facts,
        "command": command,
    }
    width = max(_LEAST_NAME_WIDTH, *(len(name) + 1 for name in facts))
    for name, value in facts.items():
        if value is not None:
            text = value if name == "command" else printable(str(value))
            click.echo(f"{name + ':':{width}} {text}")
    report.print_results()


def _ensemble_report(path: Path) -> _Report:
    tally = storage.load(EnsemblePlan, path)
    plan = tally.plan
    rows = list(summary(tally))
    prediction = _prediction(Ensemble(tally))
    facts = {**_environment(plan.model), "bin": plan.bins.side}

    def json() -> dict[str, Any]:
        return facts | {
            "windows": plan.windows,
            "estimates": [row.json() for row in rows],
            "limit_shape": _prediction_json(prediction),
        }

    def print_results() -> None:
        # One color's edge is itself the predicted quantity, which is printed further down.
        compared = prediction.edges if plan.model.colors == 1 else {}
        _print_estimates([row for row in rows if row.place not in compared])
        _print_prediction(prediction)

    return _Report(tally, plan.flags(), facts, json, print_results)


def _environment(model: Model) -> dict[str, str]:
    """For random weights: whether the estimates average over them too."""
    if not any(rule.is_random for rule in model.rules().values()):
        return {}
    if model.draws_environments():
        return {"environment": "one for each sample"}
    return {"environment": "one for all samples"}


def _print_estimates(rows: list[SummaryRow]) -> None:
    """A heading for each observable and place, and under it a line for each color or pair."""
    click.echo("\nEstimates with their standard errors:")
    for (observable, place), block in groupby(rows, lambda row: (row.observable, row.place)):
        click.echo(_HEADINGS[observable].format(place))
        for colors, line in groupby(block, lambda row: row.colors):
            cells = [f"{_text(row):26}" for row in line]
            if colors:
                noun = "color" if len(colors) == 1 else "colors"
                name = f"{noun} {','.join(map(str, colors))}"
                cells.insert(0, f"{name:10}")
            click.echo("  " + "  ".join(cells).rstrip())


def _text(row: SummaryRow) -> str:
    text = f"{row.statistic} {row.estimate.text()}"
    if row.exact is not None:
        return f"{text} (exact {row.exact:.10g})"
    if row.limit is not None:
        remark = row.estimate.remark_on_shift(row.limit) if row.statistic == "mean" else ""
        return f"{text} (Tracy-Widom {row.limit:.3f}{remark})"
    return text


def _prediction(run: Ensemble) -> _Prediction:
    status = None
    edges = {}
    try:
        status = shape_of(run.model).status
        if not run.model.domino_weights:  # whose edges have no predicted law
            edges = compare_edges(run)
        return _Prediction(status, largest_residual(run), edges, None)
    except ParameterError as error:
        return _Prediction(status, None, edges, str(error))


def _print_prediction(prediction: _Prediction) -> None:
    if prediction.status is None:
        click.echo(f"\nNo limit shape to compare with: {prediction.reason}")
        return
    click.echo(f"\nAgainst the limit shape, which is a {prediction.status}:")
    residual = prediction.residual
    if residual is None:
        click.echo(f"no residual: {prediction.reason}")
    else:
        click.echo(f"largest residual of the mean height, on a grid of spacing {residual.spacing}")
        place = f"({residual.x}, {residual.y})"
        click.echo(f"  color {residual.color}  {residual.estimate.text()} at {place}")
    for pole, comparison in prediction.edges.items():
        click.echo(f"{_HEADINGS['edge'].format(pole)}: {comparison.edge.quantity.value}")
        click.echo("  " + "  ".join(map(_text, _edge_rows(pole, comparison))))


def _edge_rows(pole: str, comparison: EdgeComparison) -> list[SummaryRow]:
    limit = comparison.limit()
    rows = []
    for moment in MOMENTS:
        name = moment.__name__
        rows.append(
            SummaryRow("edge", pole, (), name, moment(comparison.values), limit=limit[name])
        )
    return rows


def _prediction_json(prediction: _Prediction) -> dict[str, Any]:
    residual = None
    if prediction.residual is not None:
        fields = prediction.residual._asdict()
        residual = fields.pop("estimate").json() | fields
    edges = {}
    for pole, comparison in prediction.edges.items():
        edge = comparison.edge
        record = {"quantity": edge.quantity.name.lower(), "place": edge.place, "scale": edge.scale}
        for row in _edge_rows(pole, comparison):
            record[row.statistic] = row.estimate.json() | {"limit": row.limit}
        edges[pole] = record
    return {
        "status": prediction.status,
        "largest_residual": residual,
        "edges": edges,
        "reason": prediction.reason,
    }


def _measurement_report(path: Path) -> _Report:
    tally = storage.load(MeasurePlan, path)
    plan = tally.plan
    fields = fields_of(tally.arrays["values"])
    parts = {"": {key: moments(field.real) for key, field in fields.items()}}
    if imaginary := {key: field.imag for key, field in fields.items() if np.iscomplexobj(field)}:
        parts["imaginary_"] = {key: moments(field) for key, field in imaginary.items()}
    facts: dict[str, Any] = {
        "function": plan.name,
        "crop": window_text(plan.crop) if plan.crop else None,
        "diagonals": plan.diagonals_text,
    }
    shapes = {key: field.shape[1:] for key, field in fields.items()}
    types = {key: field.dtype.name for key, field in fields.items()}
    if NO_KEY in fields:
        facts |= {"shape": shapes[NO_KEY], "dtype": types[NO_KEY]}

    def json() -> dict[str, Any]:
        by_key: dict[str, dict[str, Any]] = {"shape": shapes, "dtype": types}
        for part, found in parts.items():
            for name in Moments._fields:
                numbers = {key: _numbers_json(getattr(found[key], name)) for key in found}
                by_key[part + name] = numbers
        # What is no dictionary stands by itself.
        results = {name: entries.get(NO_KEY, entries) for name, entries in by_key.items()}
        return facts | {"crop": plan.crop, "diagonals": plan.diagonals} | results

    def print_results() -> None:
        for part, found in parts.items():
            kind = part.replace("_", " ")
            means = {key: (each.mean, each.error) for key, each in found.items()}
            _print_statistic(kind, "mean", means)
            variances = {key: (each.variance, each.variance_error) for key, each in found.items()}
            _print_statistic(kind, "variance", variances)

    return _Report(tally, measure_words(plan.source, plan.flags()), facts, json, print_results)


def _numbers_json(numbers: Floats | float) -> Any:
    """A number or nested lists, with null for what is not finite."""
    entries = np.array(numbers, float).astype(object)
    entries[~np.isfinite(numbers)] = None
    return entries.tolist()


def _print_statistic(kind: str, statistic: str, by_key: dict[str, tuple[Floats, Floats]]) -> None:
    """A line for each entry of each field, from its values and their errors."""
    heading = f"{kind}{statistic}s".capitalize()
    click.echo(f"\n{heading} with their standard errors:")
    width = max(_LEAST_LABEL_WIDTH, *(len(key) + len("[63]") for key in by_key))
    for key, (values, errors) in by_key.items():
        for index in islice(np.ndindex(values.shape), _MOST_LINES):
            label = f"{key}{list(index)}" if index else key or statistic
            text = Estimate(float(values[index]), float(errors[index])).text_at_any_scale()
            click.echo(f"  {label:{width}} {text}")
        if values.size > _MOST_LINES:
            click.echo(f"  and {values.size - _MOST_LINES:,} more, which --json gives")


# For each kind of run: the command that writes it, and its part of the report.
_KINDS = {
    EnsemblePlan.KIND: ("stats", _ensemble_report),
    MeasurePlan.KIND: ("measure", _measurement_report),
}
