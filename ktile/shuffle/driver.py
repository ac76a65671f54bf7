"""Sampling: from the parameters and a seed to tilings."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ktile import limits, machine
from ktile.model import Model
from ktile.numerals import Number, whole_number
from ktile.progress import Progress
from ktile.shuffle import pipeline, rows
from ktile.shuffle.backends import Backend, choose
from ktile.shuffle.past import Past
from ktile.shuffle.stream import Coins, settle_seed
from ktile.tiling import KTiling
from ktile.weights import WeightsLike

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
    past = Past.whole(model.rank)
    state_words = math.prod(past.state_shape(1, model.colors))
    plane_words = math.prod(past.plane_shape(1, model.colors))
    return 8 * (state_words + plane_words)


def check_size(model: Model) -> None:
    """Refuse a model that is too large to sample, anywhere or on this machine."""
    whole_number("rank", model.rank, 1, limits.RANK)
    machine.require_memory(memory_needed(model), f"rank {model.rank} with k = {model.colors}")


def check_threads(threads: int | None) -> int | None:
    """A number of threads as a user gives it. None leaves the choice to `thread_count`."""
    return None if threads is None else whole_number("threads", threads, 1, limits.THREADS)


def thread_count(asked: int | None, backend: Backend, site_updates: int) -> int:
    """How many threads share some work."""
    if backend.name == "numpy":  # its many short calls would fight over Python's lock
        return 1
    if asked is not None:
        return asked
    worthwhile = site_updates // _SITES_PER_THREAD
    return min(worthwhile, machine.usable_cpus()) if worthwhile > 1 else 1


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
        self.model = model
        self.seed = settle_seed(seed)
        self.backend = choose(backend)
        self.rank = 0
        self._threads = check_threads(threads)
        self._coins = Coins.of(model, [self.seed])
        self._state = np.zeros(Past.whole(model.rank).state_shape(1, model.colors), np.uint64)
        if start is not None:
            self.rank = start.rank
            rows.from_planes(start.planes, self._state)

    def to(self, rank: int, progress: Progress | None = None) -> KTiling:
        """Grow to a higher rank, and return the tiling there."""
        work = pipeline.site_updates(self.model.colors, self.rank, rank)
        threads = thread_count(self._threads, self.backend, work)
        (planes,) = pipeline.run(
            self._state, self.rank, Past.whole(rank), self._coins, self.backend, threads, progress
        )
        self.rank = rank
        model = self.model if rank == self.model.rank else replace(self.model, rank=rank)
        return KTiling(planes, model, self.seed)
