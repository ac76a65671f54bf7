"""Drawing a run's samples in batches, here or on an executor, with checkpoints.

Batches are added in the order of their samples. So a checkpoint of n samples is, byte for byte,
the finished run of n samples, and nothing but n is needed to go on from it.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ktile import limits, machine
from ktile.errors import KTileError
from ktile.numerals import whole_number
from ktile.phrases import size_text
from ktile.shuffle.backends import choose
from ktile.shuffle.stream import settle_seed
from ktile.stats import storage
from ktile.stats.plan import Plan, Run, sample_seeds
from ktile.stats.tally import Arrays, Pile, Tally, gather, gather_memory, size
from ktile.stats.workers import Workers

_BATCH_SECONDS = 0.5  # at least, where a batch's sums are small
_LONGEST_BATCH = 30.0
_BATCH_SAMPLES = 4096  # at most
_RECEIVED_PER_SECOND = 20e6  # bytes of sums; taking in so many costs a few percent of a core
_CHECKPOINT_SECONDS = 2.0  # between two, at least
_CHECKPOINT_SHARE = 0.03  # of the time, at most
_QUICK_SAVE = 2**24  # bytes that can still be written after Ctrl-C without a long wait


class Batch(NamedTuple):
    arrays: Arrays
    seconds: float


def draw_batch(plan: Plan, seed: int, indices: range, backend: str) -> Batch:
    """What a worker does: it sends back sums, and no tiling."""
    start = time.perf_counter()
    arrays = gather(plan, sample_seeds(seed, indices).tolist(), backend)
    return Batch(arrays, time.perf_counter() - start)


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
        settled = settle_seed(seed)
        choose(backend)
        stored = path and storage.own_run(path, plan, None if seed is None else settled)
        seed, done = stored or (settled, 0)
        job = cls(plan, Run(seed, max(samples, done)), done, path, backend)
        if (total := size(plan, job.run.samples)) > limits.UNPACKED_BYTES:
            raise KTileError(
                f"this run would hold {size_text(total)}, "
                f"past the limit of {size_text(limits.UNPACKED_BYTES)}"
            )
        job._require_memory(0, local=False)
        return job

    def finish(
        self,
        jobs: int | Callable[[], int] | None = None,
        executor: Executor | None = None,
        progress: Callable[[int], object] = lambda _: None,
    ) -> Tally:
        """Draw the missing samples, on `executor` or else on `jobs` local processes.

        With an executor, `jobs` is how many calls it runs at once, or a function that tells.
        """
        if callable(jobs):
            return self._accumulate(self._batches(executor, jobs), progress)
        local = executor is None
        if jobs is None:
            room = machine.usable_memory()
            fitting = (
                n for n in range(machine.usable_cpus(), 1, -1) if self._memory(n, local) < room
            )
            jobs = next(fitting, 1)
        count = min(whole_number("jobs", jobs, 1, limits.JOBS), self.run.samples - self.stored)
        self._require_memory(count, local)
        if local and count > 1:
            return self._accumulate(self._batches_of_workers(count), progress)
        return self._accumulate(self._batches(executor, lambda: count), progress)

    def _memory(self, jobs: int, local: bool) -> int:
        """Up to two batches for each job wait here, beside the total and the next total."""
        batch = min(self.run.samples, _BATCH_SAMPLES)
        each = 2 * size(self.plan, batch) + local * gather_memory(self.plan, batch)
        return 2 * size(self.plan, self.run.samples) + jobs * each

    def _require_memory(self, jobs: int, local: bool) -> None:
        model = self.plan.model
        machine.require_memory(
            self._memory(jobs, local),
            f"a run of {model.colors}-tilings of rank {model.rank}"
            + f" on {jobs} jobs" * (jobs > 1),
        )

    def _accumulate(
        self, batches: Generator[Arrays, None, None], progress: Callable[[int], object]
    ) -> Tally:
        pile = Pile(self.plan)
        if self.path and self.stored:
            stored = storage.load(self.path)
            if (stored.plan, stored.runs) != (self.plan, (Run(self.run.seed, self.stored),)):
                raise KTileError(f"another process is writing {self.path}")
            pile = pile.plus(stored.arrays)
            del stored
        due = time.monotonic() + _CHECKPOINT_SECONDS
        try:
            with closing(batches):
                for arrays in batches:
                    pile = pile.plus(arrays)
                    progress(len(arrays["seeds"]))
                    if (now := time.monotonic()) > due and self.path:
                        self._save(pile)
                        spent = time.monotonic() - now
                        due = now + max(_CHECKPOINT_SECONDS, spent / _CHECKPOINT_SHARE)
        except KeyboardInterrupt:
            if pile.samples and size(self.plan, pile.samples) < _QUICK_SAVE:
                with suppress(KTileError):
                    self._save(pile)
            raise
        except _Lost as error:
            if not (self.path and pile.samples):
                raise KTileError(str(error)) from error.__cause__
            self._save(pile)
            raise KTileError(
                f"{error}; {self.path} holds {pile.samples:,} of {self.run.samples:,} samples, "
                "and running again resumes"
            ) from error.__cause__
        return self._save(pile)

    def _save(self, pile: Pile) -> Tally:
        tally = pile.tally([Run(self.run.seed, pile.samples)])
        if self.path and pile.samples > self.stored:
            storage.checkpoint(tally, self.path)
        return tally

    def _batches_of_workers(self, jobs: int) -> Generator[Arrays, None, None]:
        with Workers(jobs) as workers:  # they end with the batches, before the last checkpoint
            yield from self._batches(workers, lambda: jobs)

    def _batches(
        self, executor: Executor | None, count_jobs: Callable[[], int]
    ) -> Generator[Arrays, None, None]:
        """The missing samples, in order."""
        start, stop = self.stored, self.run.samples
        pace = math.inf  # seconds for a sample, once a batch has told
        pending: deque[Future[Batch]] = deque()
        try:
            while start < stop or pending:
                jobs = max(count_jobs(), 1)
                while start < stop and len(pending) < (2 * jobs if executor else 1):
                    indices = range(start, start + self._batch_size(stop - start, jobs, pace))
                    pending.append(self._submit(executor, indices))
                    start = indices.stop
                while pending[0] in (running := _unfinished(pending)):
                    # The timeout is for Ctrl-C on Windows, and for futures cancelled in silence.
                    wait(running, 0.5, FIRST_COMPLETED)
                arrays, seconds = pending.popleft().result()
                pace = seconds / len(arrays["seeds"])
                yield arrays
        except (KTileError, MemoryError) as error:
            raise _Lost(str(error) or "out of memory") from error
        except CancelledError as error:
            raise _Lost("the executor stopped, or cancelled the work") from error
        except Exception as error:
            if executor is None:
                raise
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:160]
            raise _Lost(f"a worker failed ({cause})") from error
        finally:
            for future in pending:
                future.cancel()

    def _submit(self, executor: Executor | None, indices: range) -> Future[Batch]:
        arguments = self.plan, self.run.seed, indices, self.backend
        if executor:
            return executor.submit(draw_batch, *arguments)
        done: Future[Batch] = Future()
        done.set_result(draw_batch(*arguments))
        return done

    def _batch_size(self, left: int, jobs: int, pace: float) -> int:
        """Long enough to be worth its sums, and shorter near the end, so that all end together."""
        seconds = max(_BATCH_SECONDS, jobs * size(self.plan, 100) / _RECEIVED_PER_SECOND)
        usual = min(min(seconds, _LONGEST_BATCH) / max(pace, 1e-6), _BATCH_SAMPLES)
        if jobs > 1:
            usual = min(usual, max(left / (2 * jobs), usual / 8))
        return min(max(int(usual), 1), left)


class _Lost(Exception):
    """A batch did not come back, while those before it are sound."""


def _unfinished(futures: deque[Future[Batch]]) -> set[Future[Batch]]:
    """Those still running. A failure is raised at once, without waiting for its turn."""
    running = {future for future in futures if not future.done()}
    if futures[0] in running:
        for future in futures:
            if future not in running:
                future.result()
    return running
