"""What `ktile stats` and `ktile measure` share: their flags, and seeing a job through."""

import time
from contextlib import ExitStack

import click

from ktile import limits
from ktile.cli import options
from ktile.cli.console import note, progress_bar, say
from ktile.errors import ParameterError
from ktile.numerals import whole_number
from ktile.phrases import plural
from ktile.runs.cluster import connect
from ktile.runs.plan import AnyPlan
from ktile.runs.runner import Job

sample_options = options.stacked(
    click.option("--samples", "-m", type=int, required=True, help="How many the run should hold."),
    options.seed_option,
)
worker_options = options.stacked(
    options.output_option("The run's .npz file."),
    click.option("--jobs", "-j", type=int, help="Worker processes.  [default: the usable CPUs]"),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Work on the Dask cluster with this address or scheduler file. Needs ktile[cluster].",
    ),
    options.backend_option,
    options.quiet_option,
)


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None:
        whole_number("jobs", jobs, 1, limits.JOBS)
        if scheduler is not None:
            raise ParameterError("--jobs does not go with --scheduler, which uses all its workers")


def finish(job: Job[AnyPlan], jobs: int | None, scheduler: str | None) -> None:
    """Draw what is missing of a run, and say what its file then holds."""
    began = time.perf_counter()
    model = job.plan.model
    if job.stored:
        next_step = "resuming" if job.missing else "none to add"
        if job.must_recheck:
            next_step = "the function may have changed, so each is checked again"
        note(f"{job.path} holds {plural(job.stored, 'sample')}; {next_step}")

    with ExitStack() as stack:
        executor = count_threads = None
        if scheduler is not None and job.to_draw:
            executor, count_threads = stack.enter_context(connect(scheduler))
            if not count_threads():
                note("the cluster has no workers yet; waiting for them")
        else:
            options.note_fallback(job.backend, job.to_draw * job.plan.sample_work())
        with progress_bar("sampling", job.to_draw) as progress:
            job.finish(count_threads or jobs, executor, progress, note)
    seeds = ", ".join(str(run.seed) for run in job.runs)
    say(
        f"rank {model.rank}, {plural(model.colors, 'color')}, seed {seeds}: "
        f"{plural(job.samples, 'sample')} in {job.path}, {time.perf_counter() - began:.2f} s"
    )
