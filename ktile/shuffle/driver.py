"""Sampling: from the parameters and a seed to tilings."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ktile import limits, machine
from ktile.model import Model, WeightsLike
from ktile.numerals import Number, whole_number
from ktile.planes import plane_shape
from ktile.progress import Progress
from ktile.shuffle import pipeline, rows
from ktile.shuffle.backends import choose
from ktile.shuffle.pipeline import site_updates
from ktile.shuffle.stream import Coins, settle_seed
from ktile.tiling import KTiling

_SITES_PER_THREAD = 10**8  # less work than this does not pay for starting one


def sample(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    seed: int | None = None,
    threads: int | None = None,
    backend: str = "auto",
) -> KTiling:
    """Draw an exact sample of `colors` interacting tilings of the Aztec diamond of `rank`.

    `t`, from 0 to inf, is the weight of an interaction. `b` and `c` weigh the N and S dominoes:
    one number, one per rank, or a pattern such as `[2, 0.5, ...]`. Numbers may be text ("1/3").

    The parameters and `seed` fix the tiling; `threads` (default: the usable CPUs) and `backend`
    ("auto", "c" or "numpy") only change the speed. Without a seed a fresh one is drawn, and kept
    in the result's `seed`.
    """
    return sample_model(Model.of(rank, colors, t, b, c), seed, threads=threads, backend=backend)


def grow(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    seed: int | None = None,
    threads: int | None = None,
    backend: str = "auto",
) -> Iterator[KTiling]:
    """Yield one shuffle's tilings of ranks 1 to `rank`, each as `sample` gives it for the seed."""
    shuffle = Shuffle(Model.of(rank, colors, t, b, c), seed, threads=threads, backend=backend)
    return (shuffle.to(each) for each in range(1, rank + 1))


def sample_model(
    model: Model,
    seed: int | None,
    *,
    threads: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> KTiling:
    """`sample`, for parameters that are already checked."""
    return Shuffle(model, seed, threads=threads, backend=backend).to(model.rank, progress)


def memory_needed(model: Model) -> int:
    """The bytes of the engine's state and of the tiling that it hands over."""
    shapes = rows.state_shape(model.rank, model.colors), plane_shape(model.rank, model.colors)
    return 8 * sum(map(math.prod, shapes))


def check_size(model: Model) -> None:
    """Refuse a model that is too large to sample, anywhere or on this machine."""
    whole_number("rank", model.rank, 1, limits.RANK)
    machine.require_memory(memory_needed(model), f"rank {model.rank} with k = {model.colors}")


class Shuffle:
    """A sample on its way from rank 0, or from an earlier sample `start`, to the model's rank."""

    def __init__(
        self,
        model: Model,
        seed: int | None,
        *,
        threads: int | None = None,
        backend: str = "auto",
        start: KTiling | None = None,
    ) -> None:
        check_size(model)
        self.model, self.seed, self.backend = model, settle_seed(seed), choose(backend)
        self._threads = (
            threads if threads is None else whole_number("threads", threads, 1, limits.THREADS)
        )
        if self.backend.name == "numpy":  # its many short calls would fight over Python's lock
            self._threads = 1
        self._coins = Coins.of(model, self.seed)
        self._state = np.zeros(rows.state_shape(model.rank, model.colors), np.uint64)
        self.rank = 0
        if start is not None:
            self.rank = start.rank
            rows.from_planes(start.planes, self._state)

    def to(self, rank: int, progress: Progress | None = None) -> KTiling:
        """Grow to a higher rank, and return the tiling there."""
        state, colors, coins = self._state, self.model.colors, self._coins
        worthwhile = site_updates(colors, self.rank, rank) // _SITES_PER_THREAD
        threads = self._threads or (min(worthwhile, machine.usable_cpus()) if worthwhile > 1 else 1)
        pipeline.run(state, range(self.rank, rank - 1), coins, self.backend, threads, progress)

        # The dominoes follow from the last two states, so the last step is read as it is taken.
        planes = np.empty(plane_shape(rank, colors), "<u8")
        halo = np.zeros((1, *state.shape[1:]), np.uint64)
        cuts, spans = pipeline.slabs(colors, rank), rank // 128 + 1
        for below in cuts:
            slab, levels = state[below : below + cuts.step], min(cuts.step, rank - below)
            old = np.concatenate([halo[:, :, :spans], slab[:levels, :, :spans]])
            if below + levels == rank:
                old[-1] = rows.newest(rank, spans)
            self.backend.advance(slab, halo, below, rank - 1, coins)
            planes[:, :, below : below + levels] = rows.to_planes(
                slab[:levels, :, :spans], old, rank
            )
            if progress:
                progress(colors * levels * (rank + 1))
        self.rank = rank
        model = self.model if rank == self.model.rank else replace(self.model, rank=rank)
        return KTiling(planes, model, self.seed)
