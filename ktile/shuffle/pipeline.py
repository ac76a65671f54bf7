"""Many ranks' steps, cut into pieces that fit the cache and shared among threads.

A *slab* is a run of levels. A *pass* takes every level up by a few ranks, slab by slab from the
bottom. A slab needs only the slab below it in the same pass, and itself from the pass before. So
each thread runs whole passes, one slab or more behind the thread ahead; no work is repeated and
none waits at a barrier.

    level ^   pass 1   pass 2   pass 3
          |   done     busy     .
          |   done     done     .
          |   done     done     busy        -> rank
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from ktile import machine
from ktile.diamond import Words
from ktile.errors import KTileError
from ktile.progress import Progress
from ktile.shuffle import rows
from ktile.shuffle.backends import Backend
from ktile.shuffle.past import Past
from ktile.shuffle.rows import BAND, SPAN_SITES
from ktile.shuffle.stream import Coins

_DEPTH = {"c": 64, "numpy": 16}  # ranks per pass; deeper saves memory traffic, and delays Ctrl-C
_SLAB_SITES = 2**22  # few enough for NumPy's temporaries to stay in the cache
_CALL_SITES = 2**29  # the most that one call of a backend may take on

# The last pass ends alone, and each waits for a slab of the one before. So with several threads
# both must be a small part of the whole.
_PASSES_PER_THREAD = 48
_SLABS_PER_THREAD = 4
_LEAST_DEPTH = 8  # below which moving the rows would cost more than the threads gain

_REPORT_SECONDS = 0.1  # between reports of progress, while the caller's thread only waits


def site_updates(colors: int, start: int, stop: int) -> int:
    """The work from one rank to another: the step to rank T updates T levels of T + 1 sites."""
    return colors * (stop * (stop + 1) * (stop + 2) - start * (start + 1) * (start + 2)) // 3


def run(
    state: Words,
    start: int,
    past: Past,
    coins: Coins,
    backend: Backend,
    threads: int,
    progress: Progress | None,
) -> Words:
    """Take the state from rank `start` to the rank of `past`, and return the planes there.

    `progress` is told of site updates as they are done.
    """
    machine.keep_freed_memory()
    _, samples, colors, _, _ = state.shape
    passes = _passes(state, range(start, past.rank - 1), backend, threads)
    team = _Team(max(min(threads, len(passes)), 1), progress)

    def run_pass(number: int) -> None:
        first, last = passes[number].start, passes[number].stop
        halo = np.zeros((last - first, *state.shape[1:]), np.uint64)
        slabs = _slabs(state, past, passes[number], team.size)
        levels = sum(map(len, slabs))
        work = samples * colors * past.site_updates(first, last) if progress else 0
        for slab in slabs:
            if not team.wait_for_pass_before(number, slab.stop):
                return
            backend.advance(state[slab.start : slab.stop], halo, slab.start, first, coins)
            reached = math.inf if slab is slabs[-1] else slab.stop
            team.record(number, reached, work * len(slab) // levels)

    team.share(run_pass, len(passes))
    return _last_step(state, past, coins, backend, progress)


def _last_step(
    state: Words, past: Past, coins: Coins, backend: Backend, progress: Progress | None
) -> Words:
    """The dominoes follow from the last two states, so the last step is read as it is taken."""
    _, samples, colors, _, _ = state.shape
    rank, spans = past.rank, past.spans()
    planes = np.empty(past.plane_shape(samples, colors), "<u8")
    halo = np.zeros((1, *state.shape[1:]), np.uint64)
    for slab in _slabs(state, past, range(rank - 1, rank), threads=1):
        # Index i of `old` is level slab.start + i.
        old = np.concatenate([halo, state[slab.start : slab.stop]])[..., :spans, :]
        if rank <= slab.stop:
            old[rank - slab.start] = rows.newest_row(rank, spans)
        backend.advance(state[slab.start : slab.stop], halo, slab.start, rank - 1, coins)

        first = max(slab.start + 1, past.levels.start)
        stop = min(slab.stop + 1, past.levels.stop)
        if first < stop:
            planes[:, :, :, first - past.levels.start : stop - past.levels.start] = rows.to_planes(
                new=state[first - 1 : stop - 1, ..., :spans, :],
                old=old[first - 1 - slab.start : stop - slab.start],
                sites=past.sites,
            )
            if progress:
                progress(samples * colors * (stop - first) * past.sites)
    return planes


def _level_sites(state: Words, rank: int) -> int:
    """The sites that a step to `rank` updates on one level, in all samples and colors."""
    _, samples, colors, spans, _ = state.shape
    return int(samples * colors * min(spans, rows.span_count(rank)) * SPAN_SITES)


def _passes(state: Words, ranks: range, backend: Backend, threads: int) -> list[range]:
    """Cut the ranks from which a step is to be taken into passes."""
    depth = min(_DEPTH[backend.name], _CALL_SITES // (BAND * _level_sites(state, ranks.stop)))
    if threads > 1:
        depth = min(depth, max(len(ranks) // (_PASSES_PER_THREAD * threads), _LEAST_DEPTH))
    return [range(first, min(first + depth, ranks.stop)) for first in ranks[::depth]]


def _slabs(state: Words, past: Past, ranks: range, threads: int) -> list[range]:
    """Cut the levels that a pass needs into slabs of whole bands, as indices of the state.

    The pass starts with an empty halo. Above level 1 that is wrong, and with each step the error
    climbs by a level, as the edge of the past does. So we start one level under that edge.
    """
    lowest_level = max(past.levels_at(ranks.start + 1).start - 1, 1)
    bottom = (lowest_level - 1) // BAND * BAND
    top = math.ceil(past.levels_at(ranks.stop)[-1] / BAND) * BAND
    height = _SLAB_SITES // _level_sites(state, ranks.stop)
    if threads > 1:
        height = min(height, (top - bottom) // (_SLABS_PER_THREAD * threads))
    height = max(height // BAND, 1) * BAND
    return [range(below, min(below + height, top)) for below in range(bottom, top, height)]


class _Team:
    """Threads that run passes, each behind the one before. If one fails, all stop."""

    def __init__(self, size: int, progress: Progress | None) -> None:
        self.size = size
        self._progress = progress
        self._unreported_work = 0
        self._caller = threading.current_thread()
        self._lock = threading.Lock()
        self._may_go_on = [threading.Condition(self._lock) for _ in range(size)]  # by thread
        self._levels_done = {-1: math.inf}  # by pass
        self._failures: list[BaseException] = []

    def share(self, run_pass: Callable[[int], None], passes: int) -> None:
        """Deal the passes out, to the caller's thread first, and raise the first failure."""

        def take_turns(thread: int) -> None:
            try:
                for number in range(thread, passes, self.size):
                    if not self._failures:
                        run_pass(number)
            except BaseException as failure:
                self._abandon(failure)

        others = [threading.Thread(target=take_turns, args=(i,)) for i in range(1, self.size)]
        try:
            self._start(others)
            take_turns(0)
            for thread in others:
                while thread.is_alive() and not self._failures:
                    thread.join(_REPORT_SECONDS)
                    self._report_progress()
            if not self._failures:
                self._report_progress()
        except BaseException as failure:  # Ctrl-C too, which arrives in the caller's thread
            self._abandon(failure)
        if self._failures:
            raise self._failures[0]

    def wait_for_pass_before(self, number: int, level: int) -> bool:
        """Wait until pass `number` may go up to `level`. False if the run is abandoned."""
        with self._lock:
            while self._levels_done.get(number - 1, 0) < level and not self._failures:
                self._may_go_on[number % self.size].wait()
            return not self._failures

    def record(self, number: int, level: float, work: int) -> None:
        """Note that pass `number` is done up to `level`, after so many more site updates."""
        with self._lock:
            self._levels_done[number] = level
            self._unreported_work += work
            self._may_go_on[(number + 1) % self.size].notify()
        # Only the caller's thread reports: Ctrl-C can leave a bar locked, and another would hang.
        if threading.current_thread() is self._caller:
            self._report_progress()

    def _start(self, threads: list[threading.Thread]) -> None:
        try:
            for thread in threads:
                thread.start()
        except RuntimeError:
            raise KTileError(f"cannot start {self.size} threads") from None

    def _report_progress(self) -> None:
        if self._progress:
            with self._lock:
                work = self._unreported_work
                self._unreported_work = 0
            self._progress(work)

    def _abandon(self, failure: BaseException) -> None:
        with self._lock:
            self._failures.append(failure)
            for waiting in self._may_go_on:
                waiting.notify()
