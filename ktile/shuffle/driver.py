"""Sampling: from the parameters and a seed to tilings."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ktile import limits, machine
from ktile.diamond import Window
from ktile.model import Model
from ktile.numerals import Number, whole_number
from ktile.planes import Extent
from ktile.progress import Progress
from ktile.shuffle import past, pipeline
from ktile.shuffle.backends import Backend, choose
from ktile.shuffle.stream import Coins, settle_seed
from ktile.tiling import CroppedTiling, KTiling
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
    crop: Window | None = None,
    threads: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> KTiling:
    """`sample`, for parameters that are already checked. With a crop, only that is computed."""
    shuffle = Shuffle(model, seed, crop=crop, threads=threads, backend=backend)
    return shuffle.to(model.rank, progress)


def work_needed(model: Model, crop: Window | None = None, start: int = 0) -> int:
    """The site updates of one sample from rank `start` on, which `progress` is told of."""
    if crop is None:
        return pipeline.site_updates(model.colors, start, model.rank)
    return model.colors * past.site_updates(Extent.of(model.rank, crop), start, model.rank)


def memory_needed(model: Model, crop: Window | None = None) -> int:
    """The bytes of the engine's state and of the tiling that it hands over."""
    extent = Extent.of(model.rank, crop)
    state_words = math.prod(past.state_shape(extent, 1, model.colors))
    plane_words = math.prod(extent.plane_shape(model.colors))
    return 8 * (state_words + plane_words)


def check_size(model: Model, crop: Window | None = None) -> None:
    """Refuse a model that is too large to sample, anywhere or on this machine."""
    whole_number("rank", model.rank, 1, limits.RANK)
    job = f"rank {model.rank} with k = {model.colors}"
    machine.require_memory(
        memory_needed(model, crop), job if crop is None else f"this crop of {job}"
    )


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
    """A sample on its way from rank 0, or from an earlier sample `start`, to the model's rank.

    With a `crop`, it computes only what the dominoes there depend on. It then goes to the model's
    rank in one call of `to`, which returns a `CroppedTiling`.
    """

    def __init__(
        self,
        model: Model,
        seed: int | None,
        *,
        crop: Window | None = None,
        threads: int | None = None,
        backend: str = "auto",
        start: KTiling | None = None,
    ) -> None:
        check_size(model, crop)
        self.model = model
        self.seed = settle_seed(seed)
        self._crop = crop
        self._threads = check_threads(threads)
        extent = Extent.of(model.rank, crop)
        coins = Coins.of(model, [self.seed])
        self._growth = pipeline.Growth(extent, model.colors, coins, choose(backend))
        if start is not None:
            self._growth.start_from(start.planes, extent)

    @property
    def rank(self) -> int:
        return self._growth.rank

    @property
    def backend(self) -> Backend:
        return self._growth.backend

    def to(self, rank: int, progress: Progress | None = None) -> KTiling:
        """Grow to a higher rank, and return the tiling there."""
        assert self._crop is None or rank == self.model.rank
        model = self.model if rank == self.model.rank else replace(self.model, rank=rank)
        work = work_needed(model, self._crop, self.rank)
        threads = thread_count(self._threads, self.backend, work)
        (planes,) = self._growth.to(Extent.of(rank, self._crop), threads, progress)
        if self._crop is None:
            return KTiling(planes, model, self.seed)
        return CroppedTiling(planes, rank, self._crop, model, self.seed)
