"""The shell commands that write a run's file again."""

from collections.abc import Sequence
from pathlib import Path

from ktile.files.commands import command_text, in_turn, model_command, not_a_flag
from ktile.model import Model
from ktile.runs.plan import Run


def run_commands(
    name: str, model: Model, words: list[str], runs: Sequence[Run], output: Path
) -> str:
    """`ktile NAME` for one run; for several, that for each seed and then their merge."""

    def command(run: Run, file: str) -> str:
        size_and_seed = ["--samples", str(run.samples), "--seed", str(run.seed)]
        return model_command(name, model, [*words, *size_and_seed, "-o", file])

    file = not_a_flag(str(output))
    if len(runs) == 1:
        return command(runs[0], file)
    parts = [f"{file.removesuffix(output.suffix)}-{run.seed}.npz" for run in runs]
    return in_turn([*map(command, runs, parts), command_text(["merge", *parts, "-o", file])])
