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
from ktile.planes import Extent
from ktile.progress import Progress
from ktile.shuffle import past, rows
from ktile.shuffle.backends import Backend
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


class Growth:
    """The state of some samples on their way from rank 0 to an extent."""

    def __init__(self, extent: Extent, colors: int, coins: Coins, backend: Backend) -> None:
        machine.keep_freed_memory()
        self.rank = 0
        self.backend = backend
        self._coins = coins
        self._rows_per_level = len(coins.key) * colors
        self._state = np.zeros(past.state_shape(extent, len(coins.key), colors), np.uint64)
        self._levels_dropped = 0  # from under the state, since they are no longer needed

    def start_from(self, planes: Words, extent: Extent) -> None:
        """Put the one sample at a tiling, on its way to `extent`."""
        self.rank = planes.shape[2]
        self._levels_dropped = past.bottom(extent, self.rank)
        held = slice(self._levels_dropped, self._levels_dropped + len(self._state))
        rows.from_planes(planes[:, :, held], self.rank, self._state)

    def to(self, extent: Extent, threads: int, progress: Progress | None) -> Words:
        """Go on to a higher rank, and return the planes of an extent there, sample by sample.

        `progress` is told of site updates as they are done.
        """
        while (room := self._levels_dropped + len(self._state)) < extent.levels[-1]:
            self._grow(min(room, extent.rank - 1), extent, threads, progress)
            self._drop_levels(past.bottom(extent, self.rank) - self._levels_dropped)
        self._grow(extent.rank - 1, extent, threads, progress)
        return self._last_step(extent, progress)

    def _grow(self, rank: int, extent: Extent, threads: int, progress: Progress | None) -> None:
        passes = self._passes(range(self.rank, rank), threads)
        team = _Team(max(min(threads, len(passes)), 1), progress)

        def run_pass(number: int) -> None:
            first, last = passes[number].start, passes[number].stop
            halo = self._empty_halo(last - first)
            slabs = self._slabs(extent, passes[number], team.size)
            levels = sum(map(len, slabs))
            work = self._rows_per_level * past.site_updates(extent, first, last) if progress else 0
            for slab in slabs:
                if not team.wait_for_pass_before(number, slab.stop):
                    return
                self.backend.advance(self._held(slab), halo, slab.start, first, self._coins)
                reached = math.inf if slab is slabs[-1] else slab.stop
                team.record(number, reached, work * len(slab) // levels)

        team.share(run_pass, len(passes))
        self.rank = rank

    def _last_step(self, extent: Extent, progress: Progress | None) -> Words:
        """The dominoes follow from the last two states, so the last step is read as it is taken."""
        _, samples, colors, _, _ = self._state.shape
        rank = extent.rank
        spans = past.spans(extent)
        sites = len(extent.sites)
        wanted = range(extent.levels.start - 1, extent.levels.stop - 1)  # counted as in a slab
        planes = np.empty((samples, *extent.plane_shape(colors)), "<u8")
        halo = self._empty_halo(1)
        for slab in self._slabs(extent, range(rank - 1, rank), threads=1):
            new = self._held(slab)
            old = np.concatenate([halo, new])[..., :spans, :]
            if rank <= slab.stop:
                old[rank - slab.start] = rows.newest_row(rank, spans)
            self.backend.advance(new, halo, slab.start, rank - 1, self._coins)

            first = max(slab.start, wanted.start)
            stop = min(slab.stop, wanted.stop)
            if first < stop:
                planes[..., first - wanted.start : stop - wanted.start, :] = rows.to_planes(
                    new[first - slab.start : stop - slab.start, ..., :spans, :],
                    old[first - slab.start : stop - slab.start + 1],
                    sites,
                )
                if progress:
                    progress(self._rows_per_level * (stop - first) * sites)
        self.rank = rank
        return planes

    def _held(self, slab: range) -> Words:
        return self._state[slab.start - self._levels_dropped : slab.stop - self._levels_dropped]

    def _empty_halo(self, steps: int) -> Words:
        return np.zeros((steps, *self._state.shape[1:]), np.uint64)

    def _drop_levels(self, count: int) -> None:
        """Forget the lowest levels, to make room for new ones."""
        words = self._state.reshape(-1)  # in one dimension, NumPy moves them without a copy
        dropped = count * self._state[0].size
        words[:-dropped] = words[dropped:]
        words[-dropped:] = 0
        self._levels_dropped += count

    def _level_sites(self, rank: int) -> int:
        """The sites that a step to `rank` updates on one level, in all samples and colors."""
        spans: int = self._state.shape[-2]
        return self._rows_per_level * min(spans, rows.span_count(rank)) * SPAN_SITES

    def _passes(self, ranks: range, threads: int) -> list[range]:
        """Cut the ranks from which a step is to be taken into passes."""
        depth = _CALL_SITES // (BAND * self._level_sites(ranks.stop))
        depth = min(depth, _DEPTH[self.backend.name])
        if threads > 1:
            depth = min(depth, max(len(ranks) // (_PASSES_PER_THREAD * threads), _LEAST_DEPTH))
        return [range(first, min(first + depth, ranks.stop)) for first in ranks[::depth]]

    def _slabs(self, extent: Extent, ranks: range, threads: int) -> list[range]:
        """Cut the levels that a pass needs into slabs of whole bands. Level n counts as n - 1.

        The pass starts with an empty halo, which is wrong above level 1. But the error climbs by
        just one level with each step, and so stays under the edge of the past.
        """
        bottom = past.bottom(extent, ranks.start)
        top = past.top(extent, ranks.stop)
        height = _SLAB_SITES // self._level_sites(ranks.stop)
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
