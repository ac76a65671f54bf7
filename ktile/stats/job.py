"""A run to be drawn: what is missing of it, whether it fits, and on how many workers."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ktile import limits, machine
from ktile.errors import KTileError
from ktile.numerals import whole_number
from ktile.phrases import size_text
from ktile.progress import Progress
from ktile.shuffle.backends import choose
from ktile.shuffle.stream import settle_seed
from ktile.stats import storage
from ktile.stats.batches import BATCHES_PER_JOB, MOST_SAMPLES, Batches
from ktile.stats.checkpoints import Accumulator
from ktile.stats.plan import Plan, Run
from ktile.stats.remote import CheckedWorkers
from ktile.stats.tally import Tally, gather_memory, tally_bytes


@dataclass(frozen=True)
class Job:
    """A run that is checked and ready to start. Build one with `Job.of`."""

    plan: Plan
    run: Run
    stored: int  # samples that are in the file already
    path: Path | None
    backend: str

    @classmethod
    def of(
        cls, plan: Plan, samples: int, seed: int | None, path: Path | None, backend: str = "auto"
    ) -> "Job":
        """Without a seed, take that of the file at `path`, or else a fresh one."""
        samples = whole_number("samples", samples, 1, limits.SAMPLES)
        stored = Run(settle_seed(seed), 0)
        choose(backend)  # to refuse an unknown one now
        if path:
            stored = storage.own_run(path, plan, None if seed is None else stored.seed) or stored
        run = Run(stored.seed, max(samples, stored.samples))
        total_bytes = tally_bytes(plan, run.samples)
        if total_bytes > limits.UNPACKED_BYTES:
            raise KTileError(
                f"this run would hold {size_text(total_bytes)}, "
                f"past the limit of {size_text(limits.UNPACKED_BYTES)}"
            )
        job = cls(plan, run, stored.samples, path, backend)
        job._require_memory(jobs=0, is_local=False)
        return job

    @property
    def missing(self) -> range:
        """The indices of the samples that are still to be drawn."""
        return range(self.stored, self.run.samples)

    def finish(
        self,
        jobs: int | Callable[[], int] | None = None,
        executor: Executor | None = None,
        progress: Progress = lambda _: None,
    ) -> Tally:
        """Draw the missing samples, on `executor` or else on `jobs` local processes.

        With an executor, `jobs` is how many calls it runs at once, or a function that tells.
        """
        if executor and not isinstance(executor, ThreadPoolExecutor):
            executor = CheckedWorkers(executor, self.plan.model, self.backend)
        missing = Batches(self.plan, self.run.seed, self.missing, self.backend)
        if callable(jobs):
            batches = missing.on(executor, jobs)
        else:
            count = self._settle_jobs(jobs, is_local=executor is None)
            if executor is None and count > 1:
                batches = missing.on_local_workers(count)
            else:
                batches = missing.on(executor, lambda: count)
        return Accumulator(self.plan, self.run, self.stored, self.path).finish(batches, progress)

    def _settle_jobs(self, jobs: int | None, is_local: bool) -> int:
        """The default is the usable CPUs, or as many of them as the memory allows."""
        if jobs is None:
            jobs = machine.usable_cpus()
            room = machine.usable_memory()
            while jobs > 1 and self._memory(jobs, is_local) >= room:
                jobs -= 1
        jobs = min(whole_number("jobs", jobs, 1, limits.JOBS), len(self.missing))
        self._require_memory(jobs, is_local)
        return jobs

    def _memory(self, jobs: int, is_local: bool) -> int:
        """Each job's batches may wait here, beside the total and the next total."""
        batch_samples = min(self.run.samples, MOST_SAMPLES)
        per_job = BATCHES_PER_JOB * tally_bytes(self.plan, batch_samples)
        if is_local:
            per_job += gather_memory(self.plan, batch_samples)
        return 2 * tally_bytes(self.plan, self.run.samples) + jobs * per_job

    def _require_memory(self, jobs: int, is_local: bool) -> None:
        model = self.plan.model
        work = f"a run of {model.colors}-tilings of rank {model.rank}"
        if jobs > 1:
            work += f" on {jobs} jobs"
        machine.require_memory(self._memory(jobs, is_local), work)
