"""Many seeds of one model at once. At small ranks, Python's share of a sample is nearly all."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set

import numpy as np

from ktile.diamond import Words
from ktile.errors import ParameterError, quoted
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.progress import Progress
from ktile.shuffle import pipeline
from ktile.shuffle.backends import choose
from ktile.shuffle.driver import check_size, check_threads, thread_count
from ktile.shuffle.past import Past
from ktile.shuffle.stream import Coins
from ktile.tiling import KTiling

_BATCH_BYTES = 2**18  # of the engine's state: with its temporaries, that fits a core's own cache


def plane_batches(
    model: Model,
    seeds: Iterable[int],
    *,
    threads: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Iterator[Words]:
    """Yield the planes of the seeds' samples, in order, as arrays [sample, plane, color, ...].

    Each has `batch_size(model)` samples, but for the last. `progress` is told of site updates.
    """
    check_size(model)
    checked_seeds = check_seeds(seeds)
    chosen = choose(backend)
    past = Past.whole(model.rank)
    size = batch_size(model)
    work = pipeline.site_updates(model.colors, 0, model.rank)
    thread_number = thread_count(check_threads(threads), chosen, work)

    def run(some_seeds: Sequence[int]) -> Words:
        state = np.zeros(past.state_shape(len(some_seeds), model.colors), np.uint64)
        coins = Coins.of(model, some_seeds)
        return pipeline.run(state, 0, past, coins, chosen, thread_number, progress)

    return (run(checked_seeds[i : i + size]) for i in range(0, len(checked_seeds), size))


def tilings(
    model: Model,
    seeds: Iterable[int],
    *,
    threads: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Iterator[KTiling]:
    """Yield each seed's sample, as `sample_model` would give it."""
    checked_seeds = check_seeds(seeds)
    next_seed = iter(checked_seeds).__next__
    batches = plane_batches(
        model, checked_seeds, threads=threads, backend=backend, progress=progress
    )
    return (KTiling(planes, model, next_seed()) for batch in batches for planes in batch)


def batch_size(model: Model) -> int:
    """How many samples are drawn together. It is odd, lest their rows share a few cache lines."""
    state_bytes = 8 * math.prod(Past.whole(model.rank).state_shape(1, model.colors))
    return (_BATCH_BYTES // state_bytes) | 1


def check_seeds(seeds: Iterable[int]) -> Sequence[int]:
    """Seeds as a user gives them: a range, a list, an array or any other ordered collection."""
    if isinstance(seeds, np.ndarray):
        seeds = seeds.tolist()
    if not isinstance(seeds, Iterable) or isinstance(seeds, str | bytes | Set | Mapping):
        raise ParameterError(f"seeds must be a sequence such as range(1000), not {quoted(seeds)}")
    if isinstance(seeds, range):  # it may be long, and its ends answer for the rest
        for seed in (*seeds[:1], *seeds[-1:]):
            whole_number("each seed", seed, 0)
        return seeds
    return [whole_number("each seed", seed, 0) for seed in seeds]
