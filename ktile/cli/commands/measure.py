"""ktile measure"""

from pathlib import Path

import click

from ktile.cli import options, running
from ktile.model import Model
from ktile.runs.functions import FileFunction
from ktile.runs.measurement import MeasurePlan
from ktile.runs.runner import Job


@click.command("measure")
@click.argument("source", metavar="FILE.py:FUNCTION")
@options.model_options
@running.sample_options
@click.option(
    "--crop",
    metavar="L,B,R,T",
    help="Compute only this box, in squares from the center: -8,-8,8,8. "
    "The function may then read nothing else.",
)
@click.option(
    "--diagonals",
    metavar="LIST",
    help="Compute only these diagonals, from 0 to 2 rank: 1-4. "
    "The function may then read only their particles and partitions.",
)
@running.worker_options
def command(
    source: str,
    model: Model,
    samples: int,
    seed: int | None,
    crop: str | None,
    diagonals: str | None,
    output: Path,
    jobs: int | None,
    scheduler: str | None,
    backend: str,
    quiet: bool,
) -> None:
    """Call your own Python function on many samples, in a run that can resume.

    FUNCTION takes a ktile.KTiling, and returns a number, an array of one fixed shape, or a
    dictionary of those. The samples are those of `ktile stats` with the same seed. The file holds
    their `values` and `seeds`, and `ktile info` gives the means and variances. The same command
    again goes on from the last checkpoint. If the function has changed, it must first give every
    stored value again.

    \b
    Examples:
      ktile measure my.py:height --rank 256 --colors 2 --t 0.2 --samples 1000 -o values.npz
      ktile measure my.py:pattern -n 4096 -m 500 --seed 1 --crop -8,-8,8,8 -o center.npz
      ktile measure my.py:touching -n 100000 -m 10 --diagonals 1-4 -o side.npz
    """
    running.check_workers(jobs, scheduler)
    named_output = output.absolute()
    plan = MeasurePlan.of(FileFunction.of(source), model, crop, source, diagonals)
    if output.absolute() != named_output:  # running the user's file has changed the folder
        output = named_output
    running.finish(Job.of(plan, samples, seed, output, backend), jobs, scheduler)
