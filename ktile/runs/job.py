"""A run to be drawn: what is missing of it, whether it fits, and on how many workers."""

import warnings
from collections.abc import Callable, Generator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeAlias

from ktile import limits, machine
from ktile.diamond import Ints
from ktile.errors import ParameterError, quoted
from ktile.numerals import whole_number
from ktile.progress import Progress
from ktile.runs import remote, storage
from ktile.runs.checkpoints import Accumulator
from ktile.runs.measure_plan import MeasurePlan
from ktile.runs.plan import Arrays, Run, sample_seeds
from ktile.runs.recheck import recheck
from ktile.runs.scheduling import BATCHES_PER_JOB, Batches, most_samples
from ktile.runs.tally import AnyPlan, TallyOf, gather_memory, require_room, run_text, tally_bytes
from ktile.shuffle.backends import choose
from ktile.shuffle.driver import work_needed
from ktile.shuffle.stream import settle_seed

_Draw: TypeAlias = Callable[[Batches[AnyPlan]], Generator[Arrays, None, None]]

# In a sample with fewer site updates Python has the larger share, and threads only hinder.
_LEAST_WORK_FOR_THREADS = 10**7


@dataclass(frozen=True)
class Job(Generic[AnyPlan]):
    """A run that is checked and ready to start. Build one with `Job.of`."""

    plan: AnyPlan
    run: Run
    stored: int  # samples that are in the file already
    path: Path | None
    backend: str

    @classmethod
    def of(
        cls, plan: AnyPlan, samples: int, seed: int | None, path: Path | None, backend: str = "auto"
    ) -> "Job[AnyPlan]":
        """Without a seed, take that of the file at `path`, or else a fresh one."""
        samples = whole_number("samples", samples, 1, limits.SAMPLES)
        stored = Run(settle_seed(seed), 0)
        choose(backend)  # to refuse an unknown one now
        if path:
            stored = storage.own_run(path, plan, None if seed is None else stored.seed) or stored
        run = Run(stored.seed, max(samples, stored.samples))
        require_room(plan, run.samples)
        return cls(plan, run, stored.samples, path, backend)

    @property
    def missing(self) -> range:
        """The indices of the samples that are still to be drawn."""
        return range(self.stored, self.run.samples)

    def finish(
        self,
        jobs: int | Callable[[], int] | None = None,
        executor: Executor | None = None,
        progress: Progress = lambda _: None,
    ) -> TallyOf[AnyPlan]:
        """Draw the missing samples, on `executor` or else on `jobs` local processes.

        With an executor, `jobs` is how many calls it runs at once, or a function that tells.
        """
        draw = self._choose_workers(jobs, executor)
        accumulator = Accumulator(self.plan, self.run, self.stored, self.path)

        def batches(seeds: Ints) -> Generator[Arrays, None, None]:
            return draw(Batches(accumulator.plan, seeds, self.backend))

        if isinstance(self.plan, MeasurePlan) and self.path and self.stored:
            recheck(accumulator.tally(), self.path, batches)
        return accumulator.finish(batches(sample_seeds(self.run.seed, self.missing)), progress)

    def _choose_workers(
        self, jobs: int | Callable[[], int] | None, executor: Executor | None
    ) -> _Draw[AnyPlan]:
        if executor is None:
            count = self._settle_jobs(jobs, is_local=True)
            is_light = work_needed(self.plan.model, self.plan.crop) < _LEAST_WORK_FOR_THREADS
            threads = 1 if jobs is None and is_light else count
            return lambda batches: batches.on_this_machine(count, threads)

        _check_executor(executor)
        if not isinstance(executor, ThreadPoolExecutor):
            if not remote.can_send(self.plan):
                warnings.warn("the function cannot be pickled, so it runs here", stacklevel=4)
                return self._choose_workers(None, None)
            executor = remote.CheckedWorkers(executor, self.plan.model, self.backend)
        if callable(jobs):
            return lambda batches: batches.on(executor, jobs)
        count = self._settle_jobs(jobs, is_local=False)
        return lambda batches: batches.on(executor, lambda: count)

    def _settle_jobs(self, jobs: object, is_local: bool) -> int:
        """The default is the usable CPUs, or as many of them as the memory allows."""
        if jobs is None:
            jobs = machine.usable_cpus()
            room = machine.usable_memory()
            while jobs > 1 and self._memory(jobs, is_local) >= room:
                jobs -= 1
        count = min(whole_number("jobs", jobs, 1, limits.JOBS), len(self.missing))
        work = run_text(self.plan)
        if count > 1:
            work += f" on {count} jobs"
        machine.require_memory(self._memory(count, is_local), work)
        return count

    def _memory(self, jobs: int, is_local: bool) -> int:
        """Each job's batches may wait here, beside the total and the next total."""
        batch_samples = min(self.run.samples, most_samples(self.plan))
        per_job = BATCHES_PER_JOB * tally_bytes(self.plan, batch_samples)
        if is_local:
            per_job += gather_memory(self.plan, batch_samples)
        return 2 * tally_bytes(self.plan, self.run.samples) + jobs * per_job


def _check_executor(executor: object) -> None:
    # A Dask client can submit calls too, but its futures are of another kind.
    if hasattr(executor, "get_executor"):
        raise ParameterError("executor must be client.get_executor(), not the Dask client itself")
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise ParameterError(
            f"executor must be a concurrent.futures executor, not {quoted(executor)}"
        )
