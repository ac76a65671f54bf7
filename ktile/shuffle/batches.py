"""Many seeds of one model at once. At small ranks, Python's share of a sample is nearly all."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, islice

import numpy as np

from ktile import limits, machine
from ktile.diamond import Bytes, Window, Words
from ktile.errors import ParameterError, quoted
from ktile.files.inputs import load_domino_weights
from ktile.model import Model
from ktile.model.diagonal_weights import WeightsLike
from ktile.model.parameters import DominoWeightsLike
from ktile.numerals import Number, whole_number
from ktile.phrases import plural
from ktile.progress import Progress
from ktile.shuffle import past
from ktile.shuffle.backends import choose
from ktile.shuffle.driver import (
    check_size,
    check_threads,
    is_general,
    memory_needed,
    parts_to_sample,
    start_growth,
    thread_count,
    work_needed,
)
from ktile.tiling import KTiling
from ktile.tiling.partial import CroppedTiling, DiagonalTiling
from ktile.tiling.planes import Extent, Part, lay_dominoes

_BATCH_BYTES = 2**18  # of the engine's state: with its temporaries, that fits a core's own cache
_KERNEL_BATCH_BYTES = 2**19  # where the kernel does all the work, since it has no temporaries
_SHORT_BATCH_SITES = 2**29  # so much work is over before Ctrl-C would seem slow

# On the general route, samples times colors in a batch. So many take less memory than the table
# that they share, and their coins take longer than its ways down and up.
_ROWS_PER_TABLE = 32


def grids(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    seeds: Iterable[int],
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
    domino_weights: DominoWeightsLike = None,
    crop: tuple[int, int, int, int] | None = None,
    threads: int | None = None,
    backend: str = "auto",
) -> Bytes:
    """Draw a sample for each of the `seeds`, as one array (samples, colors, rows, columns).

    Entry i equals `sample(rank, colors, t, b=b, c=c, seed=seeds[i]).grid(crop)`: each square's
    domino type, with 0 outside, 1 N, 2 S, 3 E and 4 W. At small ranks this is many times faster
    than a loop. With a `crop` (left, bottom, right, top), only what it depends on is computed.
    The weights are as in `sample`.
    """
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
    checked_crop = None if crop is None else Window.of(crop)
    check_size(model, checked_crop)
    checked_seeds = check_seeds(seeds)
    window = checked_crop or Window.around(model.rank)
    extent = Extent.of(model.rank, checked_crop)
    chosen = choose(backend)
    state_bytes = _KERNEL_BATCH_BYTES if chosen.name == "c" else _BATCH_BYTES
    size = batch_size(model, checked_crop, state_bytes)
    starts = range(0, len(checked_seeds), size)

    # Threads take a short batch each. A long one, which is a single sample, they share.
    work = work_needed(model, checked_crop)
    thread_number = thread_count(check_threads(threads), chosen, work * len(checked_seeds))
    side_by_side = min(thread_number, len(starts)) if size * work < _SHORT_BATCH_SITES else 1
    threads_per_batch = 1 if side_by_side > 1 else thread_count(threads, chosen, work)

    shape = len(checked_seeds), model.colors, window.height, window.width
    machine.require_memory(
        math.prod(shape) + side_by_side * memory_needed(model, checked_crop, min(size, shape[0])),
        f"an array of {plural(shape[0], 'grid')} of {window.width} x {window.height} squares",
    )
    found = np.zeros(shape, np.uint8)

    def fill(start: int) -> None:
        growth = start_growth(model, checked_seeds[start : start + size], extent, chosen)
        planes = growth.to(extent, threads_per_batch, None)
        _read_grids(planes, window, extent, found[start : start + size])

    if side_by_side > 1:
        with ThreadPoolExecutor(side_by_side) as pool:
            list(pool.map(fill, starts))  # on a failure, `map` cancels the batches that still wait
    else:
        for start in starts:
            fill(start)
    return found


def _read_grids(batch: Words, window: Window, extent: Extent, zeros: Bytes) -> None:
    """Fill `zeros` with a batch's grids. The colors of all samples are read as those of one."""
    samples, _, colors, levels, words = batch.shape
    planes = batch.swapaxes(0, 1).reshape(2, samples * colors, levels, words)
    layers = zeros.reshape(samples * colors, window.height, window.width)
    lay_dominoes(planes, window, extent, layers, with_gray=True)


def plane_batches(
    model: Model,
    seeds: Iterable[int],
    *,
    part: Part = None,
    threads: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Iterator[Words]:
    """Yield the planes of the seeds' samples, in order, as arrays [sample, plane, color, ...].

    Each has `batch_size` samples, but for the last. The planes are those of
    `Extent.of(model.rank, part)`. `progress` is told of each sample's `work_needed`.
    """
    check_size(model, part)
    checked_seeds = check_seeds(seeds)
    chosen = choose(backend)
    extent = Extent.of(model.rank, part)
    size = batch_size(model, part)
    thread_number = thread_count(check_threads(threads), chosen, work_needed(model, part))
    samples_at_once = min(size, len(checked_seeds))
    machine.require_memory(
        memory_needed(model, part, samples_at_once),
        f"a batch of {plural(samples_at_once, 'sample')}",
    )

    def draw(start: int) -> Words:
        own_seeds = checked_seeds[start : start + size]
        return start_growth(model, own_seeds, extent, chosen).to(extent, thread_number, progress)

    return map(draw, range(0, len(checked_seeds), size))


def tilings(
    model: Model,
    seeds: Iterable[int],
    *,
    crop: Window | None = None,
    diagonals: tuple[int, ...] | None = None,
    threads: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Iterator[KTiling]:
    """Yield each seed's sample, as `sample_model` would give it; or only some rising diagonals."""
    checked_seeds = check_seeds(seeds)
    parts = parts_to_sample(model, crop, diagonals)
    draw = partial(plane_batches, threads=threads, backend=backend, progress=progress)
    by_part = [chain.from_iterable(draw(model, checked_seeds, part=part)) for part in parts]

    def tiling(seed: int, *planes: Words) -> KTiling:
        own_model = model.for_seed(seed)
        if diagonals is not None:
            pieces = zip((Extent.of(model.rank, part) for part in parts), planes, strict=True)
            return DiagonalTiling.of(pieces, crop, diagonals, own_model, seed)
        if crop is not None:
            return CroppedTiling(planes[0], model.rank, crop, own_model, seed)
        return KTiling(planes[0], own_model, seed)

    return map(tiling, checked_seeds, *by_part)


def batch_size(model: Model, part: Part = None, state_bytes: int = _BATCH_BYTES) -> int:
    """How many samples are drawn together. It is odd, lest their rows share a few cache lines."""
    if is_general(model) and model.draws_environments():  # then each needs a table of its own
        return 1
    extent = Extent.of(model.rank, None if is_general(model) else part)
    state_words = math.prod(past.state_shape(extent, 1, model.colors))
    size = state_bytes // (8 * state_words)
    if is_general(model):
        size = max(size, _ROWS_PER_TABLE // model.colors)
    return size if size % 2 == 1 else size + 1  # so it is never 0


def check_seeds(seeds: Iterable[int]) -> Sequence[int]:
    """Seeds as a user gives them: a range, a list, an array or any other ordered collection."""
    if isinstance(seeds, np.ndarray):
        seeds = seeds.tolist()
    if not isinstance(seeds, Iterable) or isinstance(seeds, str | bytes | Set | Mapping):
        raise ParameterError(f"seeds must be a sequence such as range(1000), not {quoted(seeds)}")

    # A range or an iterator may be endless. One seed past the limit is enough to tell.
    if isinstance(seeds, range):
        checked: Sequence[int] = seeds[: limits.SAMPLES + 1]
        for seed in (*checked[:1], *checked[-1:]):  # its ends answer for the rest
            whole_number("each seed", seed, 0)
    else:
        checked = [whole_number("each seed", seed, 0) for seed in islice(seeds, limits.SAMPLES + 1)]
    if len(checked) > limits.SAMPLES:
        raise ParameterError(f"there may be at most {limits.SAMPLES} seeds")
    return checked
