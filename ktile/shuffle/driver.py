"""Sampling: from the parameters and a seed to tilings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ktile import limits, machine
from ktile.diamond import Window
from ktile.files.inputs import load_domino_weights
from ktile.model import Model
from ktile.model.diagonal_weights import WeightsLike
from ktile.model.parameters import DominoWeightsLike, refuse_growing_functions
from ktile.numerals import Number, whole_number
from ktile.progress import Progress
from ktile.shuffle import general, past, periodic, pipeline, restart
from ktile.shuffle.backends import Backend, choose
from ktile.shuffle.stream import Coins, settle_seed
from ktile.tiling import KTiling
from ktile.tiling.partial import CroppedTiling, levels_of
from ktile.tiling.planes import Extent, Part

_SITES_PER_THREAD = 10**8  # less work than this does not pay for starting one


def sample(
    rank: int,
    colors: int | None = None,
    t: Number | None = None,
    *,
    b: "WeightsLike | None" = None,
    c: "WeightsLike | None" = None,
    volume: Number | None = None,
    domino_weights: DominoWeightsLike = None,
    seed: int | None = None,
    start: KTiling | None = None,
    threads: int | None = None,
    backend: str = "auto",
) -> KTiling:
    """Draw an exact sample of `colors` interacting tilings of the Aztec diamond of `rank`.

    `t`, from 0 to inf, is the weight of an interaction. `b` and `c` weigh the N and S dominoes:
    one number, one per rank, a pattern such as `[2, 0.5, ...]`, a profile such as "ramp:4,0.25", a
    random law such as "lognormal:0,1", or a function of the index over the rank. Numbers may be
    text ("1/3"). `volume` = Q multiplies each color's weight by Q to the power of its volume.
    `domino_weights` gives each domino a weight of its own, as a matrix of cells [[N, E], [W, S]],
    a file's name, a random law, or "two-periodic:0.5". Several colors then need t = 1.
    `colors`, `t`, `b`, `c` and `volume` are 1 unless they are given.

    The parameters and `seed` fix the tiling; `threads` (default: the usable CPUs) and `backend`
    ("auto", "c" or "numpy") only change the speed. Without a seed a fresh one is drawn, and kept
    in the result's `seed`.

    With a `start`, the shuffle goes on from that tiling, and what is not given stays as it was
    there, but for the seed. The result is an exact sample, and has a `model`, if the start is an
    exact sample with the same weights. Its `history` has the seeds and weights that led to it.
    """
    model = _model_of(rank, start, domino_weights, colors=colors, t=t, b=b, c=c, volume=volume)
    return Shuffle(model, seed, threads=threads, backend=backend, start=start).to(model.rank)


def grow(
    rank: int,
    colors: int | None = None,
    t: Number | None = None,
    *,
    b: "WeightsLike | None" = None,
    c: "WeightsLike | None" = None,
    volume: Number | None = None,
    domino_weights: DominoWeightsLike = None,
    seed: int | None = None,
    start: KTiling | None = None,
    threads: int | None = None,
    backend: str = "auto",
) -> Iterator[KTiling]:
    """Yield one shuffle's tilings of ranks 1 to `rank`, each as `sample` gives it for the seed.

    With a `start`, they begin one rank above that tiling. Profiles, functions, `volume` and
    `domino_weights` are refused, because with them the lower ranks are not samples of the model.
    """
    model = _model_of(rank, start, domino_weights, colors=colors, t=t, b=b, c=c, volume=volume)
    model.check_growable()
    refuse_growing_functions(b, c)
    shuffle = Shuffle(model, seed, threads=threads, backend=backend, start=start)
    return (shuffle.to(each) for each in range(shuffle.rank + 1, model.rank + 1))


def _model_of(
    rank: int, start: KTiling | None, domino_weights: DominoWeightsLike, **parameters: Any
) -> Model:
    """The model of the parameters that are not None."""
    parameters["domino_weights"] = load_domino_weights(domino_weights)
    given = {name: value for name, value in parameters.items() if value is not None}
    if start is None:
        return Model.of(rank, **given)
    return restart.model_from(start, {"rank": rank, **given})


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


def is_general(model: Model) -> bool:
    """Whether the model takes the general route, which keeps a table of odds and cannot crop."""
    return model.domino_weights is not None and not periodic.takes(model)


def start_growth(
    model: Model, seeds: Sequence[int], extent: Extent, backend: Backend
) -> pipeline.Growth | general.DownAndUp:
    """Some samples at rank 0, on their model's route."""
    if is_general(model):
        assert len(seeds) == 1 or not model.draws_environments(), "they share one table"
        return general.DownAndUp(model.for_seed(seeds[0]), seeds, backend)
    period = periodic.odds_of(model) if model.domino_weights else None
    return pipeline.Growth(extent, model.colors, Coins.of(model, seeds, period=period), backend)


def parts_to_sample(
    model: Model, crop: Window | None, diagonals: Sequence[int] | None
) -> Sequence[Part]:
    """What must be sampled, each part on its own, to read some diagonals within a crop."""
    if diagonals is None:
        return [crop]
    extent = Extent.of(model.rank, crop)
    levels = levels_of(diagonals, extent)
    # The general route computes the whole sample for any part.
    groups = [levels] if is_general(model) else past.groups(levels, model.rank)
    return [extent._replace(levels=range(group[0], group[-1] + 1)) for group in groups]


def work_needed(model: Model, part: Part = None, start: int = 0) -> int:
    """The site updates of one sample from rank `start` on, which `progress` is told of.

    On the general route they include the way down, which the samples of a batch share.
    """
    if is_general(model):
        return general.descent_work(model.rank) + pipeline.site_updates(model.colors, 0, model.rank)
    if part is None:
        return pipeline.site_updates(model.colors, start, model.rank)
    return model.colors * past.site_updates(Extent.of(model.rank, part), start, model.rank)


def memory_needed(model: Model, part: Part = None, samples: int = 1) -> int:
    """The bytes of the engine's state, of the odds that samples share, and of their tilings."""
    extent = Extent.of(model.rank, part)
    odds_bytes = 0
    if is_general(model):
        extent = Extent.of(model.rank)
        odds_bytes = general.table_bytes(model.rank)
    elif model.domino_weights:
        odds_bytes = periodic.period_bytes(model)
    state_words = math.prod(past.state_shape(extent, 1, model.colors))
    plane_words = math.prod(extent.plane_shape(model.colors))
    return odds_bytes + 8 * samples * (state_words + plane_words)


def check_size(model: Model, part: Part = None) -> None:
    """Refuse a model that is too large to sample, anywhere or on this machine."""
    whole_number("rank", model.rank, 1, limits.RANK)
    job = f"rank {model.rank} with k = {model.colors}"
    if part is not None:
        job = f"this {'crop' if isinstance(part, Window) else 'part'} of {job}"
    machine.require_memory(memory_needed(model, part), job)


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
    """A sample on its way from rank 0, or from any tiling `start`, to the model's rank.

    With a `crop`, it computes only what the dominoes there depend on. It then goes to the model's
    rank in one call of `to`, which returns a `CroppedTiling`. Domino weights too allow one call.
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
        self.seed = settle_seed(seed)
        self.model = model.for_seed(self.seed)
        self._crop = crop
        self._threads = check_threads(threads)
        extent = Extent.of(model.rank, crop)
        self._start = start
        if start is not None and model.domino_weights:
            model.check_growable()
        self._growth = start_growth(self.model, [self.seed], extent, choose(backend))
        if start is not None:
            assert isinstance(self._growth, pipeline.Growth)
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
        model = self.model
        if rank != model.rank:
            model.check_growable()
            model = replace(model, rank=rank)
        origin = restart.Origin(model, self.seed)
        if self._start is not None:
            origin = restart.origin_after(self._start, model, self.seed)
            if rank == self._start.rank:
                return KTiling(self._start.planes, *origin)
        work = work_needed(model, self._crop, self.rank)
        threads = thread_count(self._threads, self.backend, work)
        (planes,) = self._growth.to(Extent.of(rank, self._crop), threads, progress)
        if self._crop is None:
            return KTiling(planes, *origin)
        return CroppedTiling(planes, rank, self._crop, *origin)
