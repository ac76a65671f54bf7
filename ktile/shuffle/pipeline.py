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

import numpy as np

from ktile import machine
from ktile.diamond import Words
from ktile.progress import Progress
from ktile.shuffle import past, rows
from ktile.shuffle.backends import Backend
from ktile.shuffle.rows import BAND, SPAN_SITES
from ktile.shuffle.stream import Coins
from ktile.shuffle.team import Team
from ktile.tiling.planes import Extent

_DEPTH = {"c": 64, "numpy": 16}  # ranks per pass; deeper saves memory traffic, and delays Ctrl-C
_SLAB_SITES = 2**22  # few enough for NumPy's temporaries to stay in the cache
_CALL_SITES = 2**29  # the most that one call of a backend may take on

# The last pass ends alone, and each waits for a slab of the one before. So with several threads
# both must be a small part of the whole.
_PASSES_PER_THREAD = 48
_SLABS_PER_THREAD = 4
_LEAST_DEPTH = 8  # below which moving the rows would cost more than the threads gain

# The general route has a double for each site, and not a bit, so less of it fits the cache.
TABLE_DEPTH = 32
TABLE_SLAB_SITES = 2**17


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
        while self._highest_level() < extent.levels[-1]:
            self._grow(min(self._highest_level(), extent.rank - 1), extent, threads, progress)
            self._drop_levels(past.bottom(extent, self.rank) - self._levels_dropped)
        self._grow(extent.rank - 1, extent, threads, progress)
        return self._last_step(extent, progress)

    def _grow(self, rank: int, extent: Extent, threads: int, progress: Progress | None) -> None:
        passes = self._passes(extent, range(self.rank, rank), threads)
        team = Team(max(min(threads, len(passes)), 1), progress)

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
        """The dominoes follow from the last two states, so the last step is read as it is taken.

        Here `new[i]` and `old[i + 1]` are level `slab.start + i + 1`, and `old[0]` is the halo.
        """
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
                new = new[first - slab.start : stop - slab.start, ..., :spans, :]
                old = old[first - slab.start : stop - slab.start + 1]
                on_levels = planes[..., first - wanted.start : stop - wanted.start, :]
                found = np.empty(on_levels.shape, np.uint64)
                self.backend.to_planes(
                    np.ascontiguousarray(new), np.ascontiguousarray(old), sites, found
                )
                on_levels[:] = found
                if progress:
                    progress(self._rows_per_level * (stop - first) * sites)
        self.rank = rank
        return planes

    def _highest_level(self) -> int:
        """For which the state has room."""
        return self._levels_dropped + len(self._state)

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

    def _passes(self, extent: Extent, ranks: range, threads: int) -> list[range]:
        """Cut the ranks from which a step is to be taken into passes."""
        depth = _CALL_SITES // (BAND * self._level_sites(ranks.stop))
        depth = min(depth, TABLE_DEPTH if self._coins.table else _DEPTH[self.backend.name])
        # A pass is wider than the past by its own depth, which a thin diagonal strip would feel.
        depth = min(depth, max(extent.rank - extent.levels.start, _LEAST_DEPTH))
        if threads > 1:
            depth = min(depth, max(len(ranks) // (_PASSES_PER_THREAD * threads), _LEAST_DEPTH))
        return [range(first, min(first + depth, ranks.stop)) for first in ranks[::depth]]

    def _slabs(self, extent: Extent, ranks: range, threads: int) -> list[range]:
        """Cut the levels that a pass needs into slabs of whole bands.

        A slab counts from 0, so range(8, 16) stands for the levels 9 to 16.

        The pass starts with an empty halo, which is wrong above level 1. But the error climbs by
        just one level with each step, and so stays under the edge of the past.
        """
        bottom = past.bottom(extent, ranks.start)
        top = past.top(extent, ranks.stop)
        slab_sites = TABLE_SLAB_SITES if self._coins.table else _SLAB_SITES
        height = slab_sites // self._level_sites(ranks.stop)
        if threads > 1:
            height = min(height, (top - bottom) // (_SLABS_PER_THREAD * threads))
        height = max(height // BAND, 1) * BAND
        return [range(below, min(below + height, top)) for below in range(bottom, top, height)]
