"""ktile stats"""

from pathlib import Path

import click

from ktile.cli import options, running
from ktile.model import Model
from ktile.runs.observables import EnsemblePlan
from ktile.runs.runner import Job


@click.command("stats")
@options.model_options
@running.sample_options
@click.option(
    "--window",
    "windows",
    metavar="L,B,R,T",
    multiple=True,
    help="Average each sample's heights over this box, in squares from the center: -8,-8,8,8. "
    "Repeatable.  [default: three near the center]",
)
@running.worker_options
def command(
    model: Model,
    samples: int,
    seed: int | None,
    windows: tuple[str, ...],
    output: Path,
    jobs: int | None,
    scheduler: str | None,
    backend: str,
    quiet: bool,
) -> None:
    """Accumulate statistics over many samples, in a run that can resume.

    Gathers densities, mean heights and their covariances, and each sample's seed, interactions,
    edges and heights in the windows. `ktile info` and `ktile plot` read the run. The same command
    again goes on from the last checkpoint, or extends the run to a larger --samples; it takes the
    file's seed if none is given. The jobs and the cluster do not change the result.

    \b
    Examples:
      ktile stats --rank 256 --colors 2 --t 0.2 --samples 1000 -o run.npz
      ktile stats -n 128 -k 3 --t 0 -m 500 --seed 1 --window 20,20,40,40 -o zero.npz
      ktile stats -n 2048 -k 3 --t 0.2 -m 10000 --scheduler scheduler.json -o large.npz
    """
    running.check_workers(jobs, scheduler)
    plan = EnsemblePlan.of(model, windows or None)
    running.finish(Job.of(plan, samples, seed, output, backend), jobs, scheduler)
