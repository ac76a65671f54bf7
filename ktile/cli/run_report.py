"""What `ktile info` says about a run."""

import math
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import click

from ktile.asymptotics.shape import shape_of
from ktile.cli.console import print_json
from ktile.cli.run_commands import run_commands
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.domino_weights import Gamma
from ktile.runs import storage
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import MOMENTS, Estimate, Row, summary
from ktile.runs.plan import Plan, default_windows, window_text
from ktile.runs.predictions import EdgeComparison, LargestResidual, compare_edges, largest_residual

_LEAST_NAME_WIDTH = 14  # characters
_HEADINGS = {
    "interactions": "interactions",
    "horizontal": "horizontal dominoes",
    "height": "height in the window {}",
    "edge": "end of the {} polar region",
}


class _Prediction(NamedTuple):
    """What the limit shape says of a run. `reason` tells why a part is missing."""

    status: str | None
    residual: LargestResidual | None
    edges: dict[str, EdgeComparison]
    reason: str | None


def show(path: Path, as_json: bool) -> None:
    tally = storage.load(path)
    plan = tally.plan
    runs = tally.runs
    rows = list(summary(tally))
    prediction = _prediction(Ensemble(tally))
    version = storage.written_by(path)
    command = run_commands("stats", plan.model, _window_flags(plan), runs, path)
    if as_json:
        print_json(
            {
                **plan.json(),
                **_environment(plan.model),
                "ktile": version,
                "seed": runs[0].seed if len(runs) == 1 else None,
                "runs": [run._asdict() for run in runs],
                "samples": tally.samples,
                "bin": plan.bin,
                "command": command,
                "estimates": [_json(row) for row in rows],
                "limit_shape": _prediction_json(prediction),
                "file": str(path),
            }
        )
        return

    facts = {
        "ktile": version,
        **plan.model.texts(),
        **_environment(plan.model),
        "seed": ", ".join(str(run.seed) for run in runs),
        "samples": tally.samples,
        "bin": plan.bin,
        "command": command,
    }
    width = max(_LEAST_NAME_WIDTH, *(len(name) + 1 for name in facts))
    for name, value in facts.items():
        click.echo(f"{name + ':':{width}} {value}")
    _print_estimates(rows)
    _print_prediction(prediction)


def _environment(model: Model) -> dict[str, str]:
    """For random weights: whether the estimates average over them too."""
    if not isinstance(model.domino_weights, Gamma):
        return {}
    if model.draws_environments():
        return {"environment": "one for each sample"}
    return {"environment": "one for all samples"}


def _print_estimates(rows: list[Row]) -> None:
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


def _window_flags(plan: Plan) -> list[str]:
    if plan.windows == default_windows(plan.model.rank):
        return []
    return [f"--window={window_text(window)}" for window in plan.windows]


def _json(row: Row) -> dict[str, Any]:
    record = row._asdict()
    del record["estimate"]
    return record | _estimate_json(row.estimate)


def _estimate_json(estimate: Estimate) -> dict[str, float | None]:
    numbers = estimate._asdict()
    return {name: None if math.isnan(number) else number for name, number in numbers.items()}


def _text(row: Row) -> str:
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


def _edge_rows(pole: str, comparison: EdgeComparison) -> list[Row]:
    limit = comparison.limit()
    rows = []
    for moment in MOMENTS:
        name = moment.__name__
        rows.append(Row("edge", pole, (), name, moment(comparison.values), limit=limit[name]))
    return rows


def _prediction_json(prediction: _Prediction) -> dict[str, Any]:
    residual = None
    if prediction.residual is not None:
        fields = prediction.residual._asdict()
        residual = _estimate_json(fields.pop("estimate")) | fields
    edges = {}
    for pole, comparison in prediction.edges.items():
        edge = comparison.edge
        record = {"quantity": edge.quantity.name.lower(), "place": edge.place, "scale": edge.scale}
        for row in _edge_rows(pole, comparison):
            record[row.statistic] = _estimate_json(row.estimate) | {"limit": row.limit}
        edges[pole] = record
    return {
        "status": prediction.status,
        "largest_residual": residual,
        "edges": edges,
        "reason": prediction.reason,
    }
