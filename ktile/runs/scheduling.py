"""Cutting a run's samples into batches, having them drawn, and handing them on in order."""

import math
import textwrap
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from ktile.diamond import Ints
from ktile.errors import KTileError
from ktile.runs.plan import Arrays, Batch, BatchLostError, Plan
from ktile.runs.workers import Obstacle, Workers, obstacle_to

BATCHES_PER_JOB = 2  # under way at once, so that a worker never waits for its next one

_MOST_SAMPLES = 4096  # in a batch
_MOST_ROW_BYTES = 2**25  # in a batch, unless one sample has more
_SHORTEST_SECONDS = 1.0  # of a batch, except near the run's end
_LONGEST_SECONDS = 30.0
_SHRINKING_AT_END = 8  # the last batches may be so many times shorter than the others
_RECEIVED_BYTES_PER_SECOND = 20e6  # taking in so many costs a few percent of a core
_TYPICAL_SAMPLES = 100  # in a batch, for guessing the size of its sums
_POLL_SECONDS = 0.5  # to notice Ctrl-C on Windows, and futures that were cancelled in silence
_CANCEL_SECONDS = 2.0  # for an executor to take back the batches that are out
_LONGEST_CAUSE = 160  # characters of a foreign exception


def _timed_batch(plan: Plan, seeds: Ints, backend: str) -> tuple[Batch, float]:
    """What a worker does: it sends back sums and rows, and no tiling. It also gives the seconds."""
    start = time.perf_counter()
    batch = plan.observe(seeds.tolist(), backend)
    return batch, time.perf_counter() - start


def most_samples(plan: Plan) -> int:
    """In one batch."""
    rows = [array for array in plan.layout(1).values() if not array.is_summed]
    row_bytes = sum(array.nbytes for array in rows)
    return min(max(_MOST_ROW_BYTES // row_bytes, 1), _MOST_SAMPLES)


@dataclass(frozen=True)
class Batches:
    """The samples with some seeds, and the places to draw them."""

    plan: Plan
    seeds: Ints
    backend: str

    def on_this_machine(
        self, jobs: int, threads: int, note: Callable[[str], None]
    ) -> Generator[Arrays, None, None]:
        """On `jobs` processes, or on `threads` threads if no process can have the function."""
        if jobs > 1:
            with Workers(jobs) as workers:  # they end with the batches, before the last checkpoint
                obstacle = obstacle_to(self.plan, workers) if self.plan.HAS_USER_CODE else None
                if obstacle is None:
                    yield from self.on(workers, lambda: jobs)
                    return
            if obstacle is Obstacle.CHANGED:
                # It was written for processes, so it need not be safe in threads.
                note(f"{obstacle.value}, so it runs on one processor")
                threads = 1
        if min(jobs, threads) > 1:
            with ThreadPoolExecutor(threads) as pool:
                yield from self.on(pool, lambda: threads)
        else:
            yield from self.on(None, lambda: 1)

    def on(
        self,
        executor: Executor | None,
        count_jobs: Callable[[], int],
        watch: Callable[[], object] = lambda: None,
    ) -> Generator[Arrays, None, None]:
        """The batches in the order of their samples. Without an executor they are drawn here.

        `watch` is called now and then while a batch is out, and raises if it will not come back.
        """
        plan = self.plan
        unsent = self.seeds
        seconds_per_sample = math.inf  # until a batch has told, so the first ones are single
        pending: deque[Future[tuple[Batch, float]]] = deque()
        try:
            while len(unsent) or pending:
                jobs = max(count_jobs(), 1)
                most_pending = BATCHES_PER_JOB * jobs if executor else 1
                while len(unsent) and len(pending) < most_pending:
                    count = _next_size(plan, len(unsent), jobs, seconds_per_sample)
                    pending.append(self._submit(executor, unsent[:count]))
                    unsent = unsent[count:]
                _wait_for_first(pending, watch)
                (arrays, failure), seconds = pending.popleft().result()
                if len(arrays["seeds"]):
                    plan = plan.after(arrays)
                    seconds_per_sample = seconds / len(arrays["seeds"])
                    yield arrays
                if failure:
                    raise BatchLostError(str(failure)) from failure.__cause__
        except BatchLostError:
            raise
        except (KTileError, MemoryError) as error:
            raise BatchLostError(str(error) or "out of memory") from error
        except CancelledError as error:
            raise BatchLostError("the executor stopped, or cancelled the work") from error
        except Exception as error:
            if executor is None:
                raise
            raise BatchLostError(_worker_failure(error)) from error
        finally:
            if pending:
                _cancel(pending)

    def _submit(self, executor: Executor | None, seeds: Ints) -> Future[tuple[Batch, float]]:
        draw = partial(_timed_batch, self.plan, seeds, self.backend)
        if executor:
            return executor.submit(draw)
        done: Future[tuple[Batch, float]] = Future()
        done.set_result(draw())
        return done


def _cancel(futures: Iterable[Future[Any]]) -> None:
    """In a thread that can be left behind, since Dask waits for its scheduler to confirm each."""

    def cancel_all() -> None:
        for future in futures:
            future.cancel()

    thread = threading.Thread(target=cancel_all, daemon=True)
    with suppress(RuntimeError):  # no thread is to be had, and the run's own error matters more
        thread.start()
        thread.join(_CANCEL_SECONDS)


def _worker_failure(error: Exception) -> str:
    if type(error).__name__ == "KilledWorker":  # of Dask, which need not be installed
        return (
            "Dask gave up on a batch, since each worker that took it died; "
            "their logs may show a crash, or a lack of memory"
        )
    cause = textwrap.shorten(f"{type(error).__name__}: {error}", _LONGEST_CAUSE)
    return f"a worker failed ({cause})"


def _next_size(plan: Plan, unsent: int, jobs: int, seconds_per_sample: float) -> int:
    """Long enough to be worth its sums, and shorter near the end, so that all end together."""
    to_receive = jobs * plan.tally_bytes(_TYPICAL_SAMPLES) / _RECEIVED_BYTES_PER_SECOND
    seconds = min(max(_SHORTEST_SECONDS, to_receive), _LONGEST_SECONDS)
    size = min(seconds / max(seconds_per_sample, 1e-6), most_samples(plan))
    if jobs > 1:
        even_share = unsent / (BATCHES_PER_JOB * jobs)
        size = min(size, max(even_share, size / _SHRINKING_AT_END))
    return min(max(int(size), 1), unsent)


def _wait_for_first(
    futures: deque[Future[tuple[Batch, float]]], watch: Callable[[], object]
) -> None:
    """Meanwhile a later one's failure is raised at once, without waiting for its turn."""
    while True:
        running = {future for future in futures if not future.done()}
        if futures[0] not in running:
            return
        for future in futures:
            if future not in running:
                future.result()
        if not wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
            watch()
