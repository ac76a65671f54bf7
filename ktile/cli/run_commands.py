"""The shell commands that write a run's file again."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from ktile.files.provenance import command_line, not_a_flag
from ktile.model import Model
from ktile.stats.plan import Run


def run_commands(
    name: str, model: Model, flags: list[str], runs: Sequence[Run], output: Path
) -> str:
    """`ktile NAME` for one run; for several, that for each seed and then their merge."""

    def command(run: Run, path: Path) -> str:
        options = [*flags, "--samples", str(run.samples)]
        record = model.json() | {"seed": run.seed, "made_by": name, "options": options}
        return str(command_line(record, path))

    if len(runs) == 1:
        return command(runs[0], output)
    parts = [output.with_name(f"{output.stem}-{run.seed}.npz") for run in runs]
    inputs = [not_a_flag(str(part)) for part in parts]
    merge = shlex.join(["ktile", "merge", *inputs, "-o", not_a_flag(str(output))])
    return " && ".join([*map(command, runs, parts), merge])
