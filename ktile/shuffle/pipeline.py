"""Many ranks' steps, cut into pieces that fit the cache and shared among threads.

A pass takes every level up by a few ranks, slab by slab from the bottom. A slab needs only the
slab below it in the same pass, and itself from the pass before. So each thread runs whole
passes, one slab or more behind the thread ahead; no work is repeated and none waits at a barrier.

    level ^   pass 1   pass 2   pass 3
          |   done     busy     .
          |   done     done     .
          |   done     done     busy        -> rank
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from ktile.diamond import Words
from ktile.errors import KTileError
from ktile.progress import Progress
from ktile.shuffle.backends import Backend
from ktile.shuffle.rows import BAND
from ktile.shuffle.stream import Coins

_DEPTH = {"c": 64, "numpy": 16}  # ranks per pass; deeper saves memory traffic, and delays Ctrl-C
_SLAB_SITES = 2**22  # few enough for NumPy's temporaries to stay in the cache
_CALL_SITES = 2**29  # the most that one call of a backend may take on


def site_updates(colors: int, start: int, stop: int) -> int:
    """The work from one rank to another: the step to rank T updates T levels of T + 1 sites."""
    return colors * (stop * (stop + 1) * (stop + 2) - start * (start + 1) * (start + 2)) // 3


def slabs(colors: int, rank: int, threads: int = 1) -> range:
    """The number of levels under each slab; the range's step is the slabs' height."""
    height = _SLAB_SITES // (colors * (rank + 128))
    if threads > 1:
        height = min(height, rank // (4 * threads))
    return range(0, rank, max(height // BAND, 1) * BAND)


def run(
    state: Words,
    ranks: range,
    coins: Coins,
    backend: Backend,
    threads: int,
    progress: Progress | None,
) -> None:
    """Take one step from each of the `ranks`, and report site updates as they are done."""
    colors = state.shape[1]
    depth = min(_DEPTH[backend.name], _CALL_SITES // (BAND * colors * (ranks.stop + 1)))
    if threads > 1:  # the last pass ends alone, so many threads want shallow passes
        depth = min(depth, max(len(ranks) // (48 * threads), 8))
    starts = ranks[::depth]
    threads = max(min(threads, len(starts)), 1)
    relay = _Relay(threads, progress)

    def work(first: int) -> None:
        for index in range(first, len(starts), threads):
            rank, end = starts[index], min(starts[index] + depth, ranks.stop)
            halo = np.zeros((end - rank, *state.shape[1:]), np.uint64)
            cuts = slabs(colors, end, threads)
            for below in cuts:
                top = min(below + cuts.step, end)
                if not relay.wait(index, below + cuts.step):
                    return
                backend.advance(state[below : below + cuts.step], halo, below, rank, coins)
                done = site_updates(colors, rank, end) * (top - below) // end
                relay.report(index, top if top < end else math.inf, done)
                if first == 0:
                    relay.tell()

    relay.share(work)


class _Relay:
    """Keeps each pass behind the one before it, and stops them all when one fails."""

    def __init__(self, threads: int, progress: Progress | None) -> None:
        self._progress, self._untold = progress, 0
        self._lock = threading.Lock()
        self._moved = [threading.Condition(self._lock) for _ in range(threads)]
        self._reached = {-1: math.inf}  # levels done, by pass
        self._failures: list[BaseException] = []

    def wait(self, index: int, level: int) -> bool:
        """Wait until a pass may go up to `level`. False if the run is abandoned."""
        with self._lock:
            while self._reached.get(index - 1, 0) < level and not self._failures:
                self._moved[index % len(self._moved)].wait()
            return not self._failures

    def report(self, index: int, level: float, done: int) -> None:
        with self._lock:
            self._reached[index] = level
            self._untold += done
            self._moved[(index + 1) % len(self._moved)].notify()

    def tell(self) -> None:
        """Pass on the progress, in the leading thread alone: Ctrl-C can leave a bar locked."""
        with self._lock:
            done, self._untold = self._untold, 0
        if self._progress:
            self._progress(done)

    def share(self, work: Callable[[int], None]) -> None:
        """Call work(0) here and work(1), ... on other threads, and raise the first failure."""

        def lead() -> None:
            for helper in helpers:
                try:
                    helper.start()
                except RuntimeError:
                    raise KTileError(f"cannot start {len(self._moved)} threads") from None
            work(0)
            for helper in helpers:
                while helper.is_alive():
                    helper.join(0.1)
                    self.tell()
            self.tell()

        others = range(1, len(self._moved))
        helpers = [threading.Thread(target=self._guard, args=(work, i)) for i in others]
        self._guard(lead)
        if self._failures:
            raise self._failures[0]

    def _guard(self, job: Callable[..., None], *arguments: int) -> None:
        try:
            job(*arguments)
        except BaseException as failure:  # Ctrl-C too, which arrives in the leading thread
            with self._lock:
                self._failures.append(failure)
                for waiting in self._moved:
                    waiting.notify()
