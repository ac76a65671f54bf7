"""ktile stats"""

import time
from pathlib import Path

import click

from ktile import limits
from ktile.cli import options
from ktile.cli.console import note, progress_bar, say
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.phrases import plural
from ktile.shuffle.pipeline import site_updates


@click.command("stats")
@options.model_options
@click.option("--samples", "-m", type=int, required=True, help="How many the run should hold.")
@options.seed_option
@click.option(
    "--window",
    "windows",
    metavar="L,B,R,T",
    multiple=True,
    help="Average each sample's heights over this box, in squares from the center: -8,-8,8,8. "
    "Repeatable.  [default: three near the center]",
)
@options.output_option("The run's .npz file.")
@click.option("--jobs", "-j", type=int, help="Worker processes.  [default: the usable CPUs]")
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Work on the Dask cluster with this address or scheduler file. Needs ktile[cluster].",
)
@options.backend_option
@options.quiet_option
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
    from ktile.stats.cluster import connect
    from ktile.stats.job import Job
    from ktile.stats.plan import Plan

    began = time.perf_counter()
    if jobs is not None:
        whole_number("jobs", jobs, 1, limits.JOBS)
        if scheduler is not None:
            raise ParameterError("--jobs does not go with --scheduler, which uses all its workers")
    plan = Plan.of(model, windows or None)
    job = Job.of(plan, samples, seed, output, backend)
    missing = len(job.missing)
    if job.stored:
        next_step = "resuming" if missing else "none to add"
        note(f"{output} holds {plural(job.stored, 'sample')}; {next_step}")

    if scheduler is not None and missing:
        with connect(scheduler) as (executor, count_threads):
            if not count_threads():
                note("the cluster has no workers yet; waiting for them")
            with progress_bar("sampling", missing) as progress:
                job.finish(count_threads, executor, progress)
    else:
        options.note_fallback(backend, missing * site_updates(model.colors, 0, model.rank))
        with progress_bar("sampling", missing) as progress:
            job.finish(jobs, progress=progress)
    say(
        f"rank {model.rank}, {plural(model.colors, 'color')}, seed {job.run.seed}: "
        f"{plural(job.run.samples, 'sample')} in {output}, {time.perf_counter() - began:.2f} s"
    )
