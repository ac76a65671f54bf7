"""What `ktile info` says about a run."""

import math
import shlex
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from ktile.cli.console import print_json
from ktile.files.provenance import not_a_flag
from ktile.stats import storage
from ktile.stats.estimates import Row, summary
from ktile.stats.plan import default_windows, window_text
from ktile.stats.tally import Tally

_HEADINGS = {
    "interactions": "interactions",
    "horizontal": "horizontal dominoes",
    "height": "height in the window {}",
    "edge": "end of the {} polar region",
}


def show(path: Path, as_json: bool) -> None:
    tally = storage.load(path)
    plan, runs, rows = tally.plan, tally.runs, list(summary(tally))
    record = plan.json() | {
        "ktile": storage.written_by(path),
        "seed": runs[0].seed if len(runs) == 1 else None,
        "runs": [run._asdict() for run in runs],
        "samples": tally.samples,
        "bin": plan.bin,
        "command": " && ".join(map(shlex.join, _commands(tally, path))),
    }
    if as_json:
        print_json(record | {"estimates": [_json(row) for row in rows]})
        return
    record |= plan.model.texts() | {"seed": ", ".join(str(run.seed) for run in runs)}
    for key in ("ktile", "rank", "colors", "t", "b", "c", "seed", "samples", "bin", "command"):
        click.echo(f"{key + ':':14} {record[key]}")
    click.echo("\nEstimates with their standard errors:")
    for (observable, place), block in groupby(rows, lambda row: row[:2]):
        click.echo(_HEADINGS[observable].format(place))
        for colors, line in groupby(block, lambda row: row.colors):
            name = f"color{'s' * (len(colors) > 1)} {','.join(map(str, colors))}"
            cells = [f"{name:10}"] * bool(colors) + [f"{_text(row):26}" for row in line]
            click.echo("  " + "  ".join(cells).rstrip())


def _commands(tally: Tally, path: Path) -> list[list[str]]:
    """What writes the same file again: a run, or a run for each seed and their merge."""
    plan, output = tally.plan, not_a_flag(str(path))
    flags = plan.model.flags()
    if plan.windows != default_windows(plan.model.rank):
        flags += [f"--window={window_text(window)}" for window in plan.windows]
    parts = [f"{output.removesuffix(path.suffix)}-{run.seed}.npz" for run in tally.runs]
    merged = len(parts) > 1
    return [
        ["ktile", "stats", *flags, "--samples", str(samples), "--seed", str(seed), "-o", part]
        for (seed, samples), part in zip(tally.runs, parts if merged else [output], strict=True)
    ] + [["ktile", "merge", *parts, "-o", output]] * merged


def _json(row: Row) -> dict[str, Any]:
    record = row._asdict()
    numbers = record.pop("estimate")._asdict()
    return record | {name: None if math.isnan(value) else value for name, value in numbers.items()}


def _text(row: Row) -> str:
    text = f"{row.statistic} {row.estimate.text()}"
    if row.exact is not None:
        return f"{text} (exact {row.exact:.10g})"
    return text if row.limit is None else f"{text} (Tracy-Widom {row.limit:.3f})"
