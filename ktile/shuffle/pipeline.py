"""Many ranks' steps, cut into pieces that fit the cache and shared among threads.

A pass takes every level up by a few ranks, slab by slab from the bottom. A slab needs only the
slab below it in the same pass, and itself from the pass before. So each thread runs whole
passes, one slab or more behind the thread ahead; no work is repeated and none waits at a barrier.

    level ^   pass 1   pass 2   pass 3
          |   done     busy     .
          |   done     done     .
          |   done     done     busy        -> rank
"""

import threading
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ktile.diamond import Words
from ktile.shuffle.backends import Backend
from ktile.shuffle.rows import BAND
from ktile.shuffle.stream import Coins

Progress: TypeAlias = Callable[[int], object]

DEPTH = 32  # ranks per pass over the memory
_SLAB_SITES = 2**22  # few enough for NumPy's temporaries to stay in cache, and for a prompt Ctrl-C


def site_updates(colors: int, start: int, stop: int) -> int:
    """The work from one rank to another: the step to rank T updates T levels of T + 1 sites."""
    return colors * (stop * (stop + 1) * (stop + 2) - start * (start + 1) * (start + 2)) // 3


def slabs(colors: int, rank: int, threads: int = 1) -> range:
    """The number of levels under each slab; the range's step is the slabs' height."""
    height = min(
        _SLAB_SITES // (colors * (rank + 128)),
        rank // (4 * threads) if threads > 1 else rank + BAND,
    )
    return range(0, rank, max(height // BAND, 1) * BAND)


def run(
    state: Words,
    start: int,
    stop: int,
    coins: Coins,
    backend: Backend,
    threads: int,
    progress: Progress | None,
) -> None:
    """Take the state from rank `start` to `stop`, reporting site updates as they are done."""
    colors = state.shape[1]
    # The last pass ends alone, so many threads want shallow passes.
    depth = DEPTH if threads == 1 else min(max((stop - start) // (32 * threads), 8), DEPTH)
    starts = range(start, stop, depth)
    reached = dict.fromkeys(starts, 0) | {start - depth: len(state)}  # levels done, by pass
    turn = threading.Lock()
    moved = {rank: threading.Condition(turn) for rank in reached} if threads > 1 else {}
    failures: list[BaseException] = []

    def work(first: int) -> None:
        for rank in starts[first::threads]:
            end = min(rank + depth, stop)
            halo = np.zeros((end - rank, *state.shape[1:]), np.uint64)
            cuts = slabs(colors, end, threads)
            for below in cuts:
                top = min(below + cuts.step, len(state))
                with turn:
                    while reached[rank - depth] < top and not failures:
                        moved[rank - depth].wait()
                    if failures:
                        return
                backend.advance(state[below:top], halo, below, rank, coins)
                with turn:
                    reached[rank] = top if top < end else len(state)
                    if moved:
                        moved[rank].notify()
                    if progress:
                        progress(site_updates(colors, rank, end) * (min(top, end) - below) // end)

    def guarded(first: int) -> None:
        try:
            work(first)
        except BaseException as failure:
            abandon(failure)

    def abandon(failure: BaseException) -> None:
        with turn:
            failures.append(failure)
            for waiting in moved.values():
                waiting.notify_all()

    helpers = [
        threading.Thread(target=guarded, args=(i,)) for i in range(1, min(threads, len(starts)))
    ]
    try:
        for helper in helpers:
            helper.start()
        work(0)
        for helper in helpers:
            helper.join()
    except BaseException as failure:  # Ctrl-C arrives here, in the calling thread
        abandon(failure)
        raise
    if failures:
        raise failures[0]
