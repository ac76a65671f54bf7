"""Seeing a run through: what is missing of it, whether it fits, its workers, and its checkpoints.

Batches are added in the order of their samples. So a checkpoint of n samples is, byte for byte,
the finished run of n samples, and nothing but n is needed to go on from it.
"""

import time
from collections.abc import Callable, Generator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic

from ktile import limits, machine
from ktile.diamond import Ints
from ktile.errors import KTileError, ParameterError, quoted
from ktile.files.inputs import warn
from ktile.files.locks import InUseError
from ktile.numerals import whole_number
from ktile.phrases import size_text
from ktile.progress import Progress
from ktile.runs import cluster, storage
from ktile.runs.plan import (
    AnyPlan,
    Arrays,
    BatchLostError,
    Plan,
    Run,
    Subtotal,
    Tally,
    sample_seeds,
)
from ktile.runs.scheduling import BATCHES_PER_JOB, Batches, most_samples
from ktile.runs.stacks import most_in_stack
from ktile.shuffle.backends import choose
from ktile.shuffle.driver import memory_needed
from ktile.shuffle.stream import settle_seed

# In a sample with fewer site updates Python has the larger share, and threads only hinder.
_LEAST_WORK_FOR_THREADS = 10**7
_PYTHON_BYTES = 2**26  # of a fresh process that has imported NumPy
_SAMPLE_COPIES = 2  # its particles by diagonal, and other rows of bits, take as much again

_SECONDS_BETWEEN = 2.0  # two checkpoints, at least
_SHARE_OF_TIME = 0.03  # that checkpoints may take
_QUICK_SAVE_BYTES = 2**24  # so many can still be written after Ctrl-C without a long wait


class UnfinishedError(KTileError):
    """It carries the arrays of the samples before the failure, since there may be no file."""

    arrays: Arrays


@dataclass(frozen=True)
class Job(Generic[AnyPlan]):
    """A run that is checked and ready to start. Build one with `Job.of`."""

    plan: AnyPlan
    runs: tuple[Run, ...]  # when it is done; several only if the file is a merge, and is done
    stored: int  # samples that are in the file already
    must_recheck: bool  # all of them, since the code that they come from may be another
    path: Path | None
    backend: str

    @classmethod
    def of(
        cls, plan: AnyPlan, samples: int, seed: int | None, path: Path | None, backend: str = "auto"
    ) -> "Job[AnyPlan]":
        """Without a seed, take that of the file at `path`, or else a fresh one."""
        samples = whole_number("samples", samples, 1, limits.SAMPLES)
        wanted = Run(settle_seed(seed), samples)
        choose(backend)  # to refuse an unknown one now
        stored_plan, runs = storage.header_at(path, plan) if path else (plan, ())
        stored = sum(run.samples for run in runs)
        is_extended = samples > stored
        if not (path and runs):
            runs = (wanted,)
        elif is_extended or seed is not None:  # which a merge does not allow
            run = storage.only_run(path, runs, None if seed is None else wanted.seed)
            runs = (Run(run.seed, max(samples, stored)),)
        must_recheck = stored > 0 and not plan.has_same_code(stored_plan)
        job = cls(plan, runs, stored, must_recheck, path, backend)
        _require_room(plan, job.samples)
        return job

    @property
    def samples(self) -> int:
        return sum(run.samples for run in self.runs)

    @property
    def missing(self) -> range:
        """The indices of the samples that the file lacks."""
        return range(self.stored, self.samples)

    @property
    def to_draw(self) -> int:
        """How many samples, not counting a spot check."""
        return self.samples if self.must_recheck else len(self.missing)

    def finish(
        self,
        jobs: int | Callable[[], int] | None = None,
        executor: Executor | None = None,
        progress: Progress = lambda _: None,
        note: Callable[[str], None] = warn,
    ) -> Tally[AnyPlan]:
        """Draw the missing samples, on `executor` or else on `jobs` local processes.

        With an executor, `jobs` is how many calls it runs at once, or a function that tells.
        """
        draw = self._choose_workers(jobs, executor, note)
        accumulator = _Accumulator(self.plan, self.runs, self.path)

        def batches(seeds: Ints) -> Generator[Arrays, None, None]:
            return draw(Batches(accumulator.plan, seeds, self.backend))

        if self.path and self.stored:
            for batch in self.plan.confirmed(self._load(self.path), self.path, batches):
                accumulator.add(batch)
                if self.must_recheck:
                    progress(len(batch["seeds"]))
            del batch  # or the stored sums would lie in memory beside the growing ones
            accumulator.end_of_stored(must_save=self.must_recheck)
        return accumulator.finish(batches(sample_seeds(self.runs[0].seed, self.missing)), progress)

    def _load(self, path: Path) -> Tally[AnyPlan]:
        """The stored samples, which must still be those that `of` found."""
        found = storage.load(type(self.plan), path)
        runs = _first_samples(self.runs, self.stored)
        is_as_found = found.runs == runs and not found.plan.difference(self.plan)
        if not is_as_found or not (self.must_recheck or self.plan.has_same_code(found.plan)):
            raise KTileError(f"another process is writing {path}")
        return found

    def _choose_workers(
        self,
        jobs: int | Callable[[], int] | None,
        executor: Executor | None,
        note: Callable[[str], None],
    ) -> Callable[[Batches], Generator[Arrays, None, None]]:
        if executor is None:
            count = self._settle_jobs(jobs, is_local=True)
            is_light = self.plan.sample_work() < _LEAST_WORK_FOR_THREADS
            threads = 1 if jobs is None and is_light else count
            return lambda batches: batches.on_this_machine(count, threads, note)

        _check_executor(executor)
        workers = executor
        if not isinstance(executor, ThreadPoolExecutor):
            workers = cluster.CheckedWorkers(executor, self.plan.model, self.backend)
            obstacle = workers.obstacle_to(self.plan)
            if obstacle:
                note(f"{obstacle.value}, so it runs here")
                return self._choose_workers(None, None, note)
        watch = partial(cluster.require_answer, executor)
        if callable(jobs):
            return lambda batches: batches.on(workers, jobs, watch)
        count = self._settle_jobs(jobs, is_local=False)
        return lambda batches: batches.on(workers, lambda: count, watch)

    def _settle_jobs(self, jobs: object, is_local: bool) -> int:
        """The default is the usable CPUs, or as many of them as the memory allows."""
        if jobs is None:
            jobs = machine.usable_cpus()
            room = machine.usable_memory()
            while jobs > 1 and self._memory(jobs, is_local) >= room:
                jobs -= 1
        count = min(whole_number("jobs", jobs, 1, limits.JOBS), self.to_draw)
        work = _run_text(self.plan)
        if count > 1:
            work += f" on {count} jobs"
        machine.require_memory(self._memory(count, is_local), work)
        return count

    def _memory(self, jobs: int, is_local: bool) -> int:
        """Each job's batches may wait here, beside the total and the next total."""
        batch_samples = min(self.samples, most_samples(self.plan))
        per_job = BATCHES_PER_JOB * self.plan.tally_bytes(batch_samples)
        if is_local:
            per_job += _batch_memory(self.plan, batch_samples)
        return 2 * self.plan.tally_bytes(self.samples) + jobs * per_job


def _first_samples(runs: tuple[Run, ...], samples: int) -> tuple[Run, ...]:
    """A job's runs as far as so many samples. A merge is never cut."""
    return runs if len(runs) > 1 else (Run(runs[0].seed, samples),)


def _require_room(plan: Plan, samples: int) -> None:
    """Refuse a run that no file could hold, or that the memory could not, old beside new."""
    total = plan.tally_bytes(samples)
    if total > limits.UNPACKED_BYTES:
        raise KTileError(
            f"this run would hold {size_text(total)}, "
            f"past the limit of {size_text(limits.UNPACKED_BYTES)}"
        )
    machine.require_memory(2 * total, _run_text(plan))


def _run_text(plan: Plan) -> str:
    return f"a run of {plan.model.colors}-tilings of rank {plan.model.rank}"


def _batch_memory(plan: Plan, samples: int) -> int:
    """The bytes that drawing a batch takes in a process of its own."""
    stack_samples = min(samples, most_in_stack(plan.model))
    copies = _SAMPLE_COPIES * stack_samples
    samples_bytes = sum(memory_needed(plan.model, part, copies) for part in plan.parts())
    sums_bytes = 2 * plan.tally_bytes(samples)  # of the batch, and of one stack
    return _PYTHON_BYTES + samples_bytes + sums_bytes


def _check_executor(executor: object) -> None:
    # A Dask client can submit calls too, but its futures are of another kind.
    if hasattr(executor, "get_executor"):
        raise ParameterError("executor must be client.get_executor(), not the Dask client itself")
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise ParameterError(
            f"executor must be a concurrent.futures executor, not {quoted(executor)}"
        )


class _Accumulator(Generic[AnyPlan]):
    """The `goal` of a job, as far as it has come."""

    def __init__(self, plan: AnyPlan, goal: tuple[Run, ...], path: Path | None) -> None:
        self._goal = goal
        self._goal_samples = sum(run.samples for run in goal)
        self._stored = 0  # samples that need not be saved again
        self._path = path
        self._full_path = path.absolute() if path else None
        self._has_spare = False  # a checkpoint beside `path`
        self._subtotal: Subtotal[AnyPlan] = Subtotal(plan)
        self._next_checkpoint = time.monotonic() + _SECONDS_BETWEEN

    @property
    def plan(self) -> AnyPlan:
        """With what the samples so far have told of the arrays."""
        return self._subtotal.plan

    def tally(self) -> Tally[AnyPlan]:
        return self._subtotal.tally(_first_samples(self._goal, self._subtotal.samples))

    def end_of_stored(self, must_save: bool) -> None:
        """The samples so far are those of the file, which may need their new fingerprint."""
        if must_save:
            self._try_checkpoint()
        else:
            self._stored = self._subtotal.samples

    def finish(self, batches: Generator[Arrays, None, None], progress: Progress) -> Tally[AnyPlan]:
        """Add the missing batches. If they stop coming, save those that came."""
        try:
            with closing(batches):
                for batch in batches:
                    self.add(batch)
                    progress(len(batch["seeds"]))
                    self._save_if_due()
        except KeyboardInterrupt:
            self._save_if_quick()
            raise
        except BatchLostError as error:
            if self._path and self._subtotal.samples:
                self._save()
            raise self._unfinished(str(error)) from error.__cause__
        return self._save()

    def _unfinished(self, cause: str) -> UnfinishedError:
        """The error of a run that ends early. It says where the samples so far are."""
        samples = self._subtotal.samples
        message = cause
        if samples and self._path:
            share = f"{samples:,} of {self._goal_samples:,} samples"
            message += f"; {self._path} holds {share}, and running again resumes"
        error = UnfinishedError(message)
        error.arrays = self.tally().arrays if samples else {}
        return error

    def add(self, batch: Arrays) -> None:
        earlier_plan = self.plan
        self._subtotal = self._subtotal.plus(batch)
        if self.plan != earlier_plan:  # only now is the size of a function's values known
            _require_room(self.plan, self._goal_samples)

    def _save_if_due(self) -> None:
        start = time.monotonic()
        if self._path and start > self._next_checkpoint:
            self._try_checkpoint()
            spent = time.monotonic() - start
            self._next_checkpoint = start + max(_SECONDS_BETWEEN, spent / _SHARE_OF_TIME)

    def _try_checkpoint(self) -> None:
        try:
            self._save()
        except InUseError:  # the reader may well be gone by the end of the run
            self._has_spare = True

    def _save_if_quick(self) -> None:
        samples = self._subtotal.samples
        if samples and self.plan.tally_bytes(samples) < _QUICK_SAVE_BYTES:
            with suppress(KTileError):
                self._save()

    def _save(self) -> Tally[AnyPlan]:
        tally = self.tally()
        if self._path and self._path.absolute() != self._full_path:
            self._path = self._full_path  # a user's function has changed the working folder
        if self._path and tally.samples > self._stored:
            storage.checkpoint(tally, self._path)
            if self._has_spare:
                storage.remove_spares(tally, self._path)
            self._stored = tally.samples
        return tally
