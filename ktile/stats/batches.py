"""Cutting a run's samples into batches, having them drawn, and handing them on in order."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from dataclasses import dataclass
from typing import NamedTuple

from ktile.errors import KTileError
from ktile.stats.plan import Plan, sample_seeds
from ktile.stats.tally import Arrays, gather, tally_bytes
from ktile.stats.workers import Workers

MOST_SAMPLES = 4096  # in a batch
BATCHES_PER_JOB = 2  # under way at once, so that a worker never waits for its next one

_SHORTEST_SECONDS = 0.5  # of a batch, except near the run's end
_LONGEST_SECONDS = 30.0
_SHRINKING_AT_END = 8  # the last batches may be so many times shorter than the others
_RECEIVED_BYTES_PER_SECOND = 20e6  # taking in so many costs a few percent of a core
_TYPICAL_SAMPLES = 100  # in a batch, for guessing the size of its sums
_POLL_SECONDS = 0.5  # to notice Ctrl-C on Windows, and futures that were cancelled in silence
_LONGEST_CAUSE = 160  # characters of a foreign exception


class BatchLostError(Exception):
    """A batch did not come back, while those before it are sound."""


class Batch(NamedTuple):
    arrays: Arrays
    seconds: float


def draw_batch(plan: Plan, seed: int, indices: range, backend: str) -> Batch:
    """What a worker does: it sends back sums, and no tiling."""
    start = time.perf_counter()
    arrays = gather(plan, sample_seeds(seed, indices).tolist(), backend)
    return Batch(arrays, time.perf_counter() - start)


@dataclass(frozen=True)
class Batches:
    """The samples with some `indices` in the run of `seed`, and the places to draw them."""

    plan: Plan
    seed: int
    indices: range
    backend: str

    def on_local_workers(self, jobs: int) -> Generator[Arrays, None, None]:
        with Workers(jobs) as workers:  # they end with the batches, before the last checkpoint
            yield from self.on(workers, lambda: jobs)

    def on(
        self, executor: Executor | None, count_jobs: Callable[[], int]
    ) -> Generator[Arrays, None, None]:
        """The batches in the order of their samples. Without an executor they are drawn here."""
        unsent = self.indices
        seconds_per_sample = math.inf  # until a batch has told, so the first ones are single
        pending: deque[Future[Batch]] = deque()
        try:
            while unsent or pending:
                jobs = max(count_jobs(), 1)
                most_pending = BATCHES_PER_JOB * jobs if executor else 1
                while unsent and len(pending) < most_pending:
                    count = self._next_size(len(unsent), jobs, seconds_per_sample)
                    pending.append(self._submit(executor, unsent[:count]))
                    unsent = unsent[count:]
                _wait_for_first(pending)
                batch = pending.popleft().result()
                seconds_per_sample = batch.seconds / len(batch.arrays["seeds"])
                yield batch.arrays
        except (KTileError, MemoryError) as error:
            raise BatchLostError(str(error) or "out of memory") from error
        except CancelledError as error:
            raise BatchLostError("the executor stopped, or cancelled the work") from error
        except Exception as error:
            if executor is None:
                raise
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise BatchLostError(f"a worker failed ({cause[:_LONGEST_CAUSE]})") from error
        finally:
            for future in pending:
                future.cancel()

    def _submit(self, executor: Executor | None, indices: range) -> Future[Batch]:
        arguments = self.plan, self.seed, indices, self.backend
        if executor:
            return executor.submit(draw_batch, *arguments)
        done: Future[Batch] = Future()
        done.set_result(draw_batch(*arguments))
        return done

    def _next_size(self, unsent: int, jobs: int, seconds_per_sample: float) -> int:
        """Long enough to be worth its sums, and shorter near the end, so that all end together."""
        to_receive = jobs * tally_bytes(self.plan, _TYPICAL_SAMPLES) / _RECEIVED_BYTES_PER_SECOND
        seconds = min(max(_SHORTEST_SECONDS, to_receive), _LONGEST_SECONDS)
        size = min(seconds / max(seconds_per_sample, 1e-6), MOST_SAMPLES)
        if jobs > 1:
            even_share = unsent / (BATCHES_PER_JOB * jobs)
            size = min(size, max(even_share, size / _SHRINKING_AT_END))
        return min(max(int(size), 1), unsent)


def _wait_for_first(futures: deque[Future[Batch]]) -> None:
    """Meanwhile a later one's failure is raised at once, without waiting for its turn."""
    while True:
        running = {future for future in futures if not future.done()}
        if futures[0] not in running:
            return
        for future in futures:
            if future not in running:
                future.result()
        wait(running, _POLL_SECONDS, FIRST_COMPLETED)
