"""What `ktile info` says about a run."""

import math
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from ktile.cli.console import print_json
from ktile.cli.run_commands import run_commands
from ktile.stats import storage
from ktile.stats.estimates import Row, summary
from ktile.stats.plan import Plan, default_windows, window_text

_HEADINGS = {
    "interactions": "interactions",
    "horizontal": "horizontal dominoes",
    "height": "height in the window {}",
    "edge": "end of the {} polar region",
}


def show(path: Path, as_json: bool) -> None:
    tally = storage.load(path)
    plan = tally.plan
    runs = tally.runs
    rows = list(summary(tally))
    version = storage.written_by(path)
    command = run_commands("stats", plan.model, _window_flags(plan), runs, path)
    if as_json:
        print_json(
            {
                **plan.json(),
                "ktile": version,
                "seed": runs[0].seed if len(runs) == 1 else None,
                "runs": [run._asdict() for run in runs],
                "samples": tally.samples,
                "bin": plan.bin,
                "command": command,
                "estimates": [_json(row) for row in rows],
            }
        )
        return

    facts = {
        "ktile": version,
        **plan.model.texts(),
        "seed": ", ".join(str(run.seed) for run in runs),
        "samples": tally.samples,
        "bin": plan.bin,
        "command": command,
    }
    for name, value in facts.items():
        click.echo(f"{name + ':':14} {value}")
    _print_estimates(rows)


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
    for name, number in row.estimate._asdict().items():
        record[name] = None if math.isnan(number) else number
    return record


def _text(row: Row) -> str:
    text = f"{row.statistic} {row.estimate.text()}"
    if row.exact is not None:
        return f"{text} (exact {row.exact:.10g})"
    if row.limit is not None:
        return f"{text} (Tracy-Widom {row.limit:.3f})"
    return text
