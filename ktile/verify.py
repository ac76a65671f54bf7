"""Checks of the installed engine against the paper, and of the paper against brute force."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from random import Random
from typing import Any, NamedTuple

from ktile import machine
from ktile.model import Model
from ktile.numerals import Extended
from ktile.progress import Progress
from ktile.shuffle import backends, golden
from ktile.shuffle.driver import check_size, memory_needed, sample, sample_model
from ktile.shuffle.pipeline import site_updates
from ktile.theory import checks, domino_moves, enumeration, llt_process, particle_jumps, spider
from ktile.theory.bijections import particles_to_partitions, tiling_to_particles
from ktile.theory.chance import Step, final_law
from ktile.theory.dominoes import Tiling
from ktile.tiling import KTiling

# No two of its weights are alike, so that mixing any of them up changes the law.
DEFAULT = Model.of(400, 3, "1/2", b="3/2,1/3,1,...", c="2,3/4,...")
THRESHOLD = 1e-6  # of a p-value

_SMALL_SAMPLES = 1500  # for each chi-square test
_COINS = 10**6  # in the product formula's test: enough to see their odds 3% off
_AGREEMENT_RANK = 200  # past the engine's first words and passes, and still quick in NumPy


class Check(NamedTuple):
    """A figure and its verdict: a p-value must reach its threshold, and a count must be 0."""

    name: str
    measure: str
    figure: float
    threshold: float
    passed: bool


def verify(
    model: Model, seed: int, backend: str = "auto", progress: Progress | None = None
) -> Iterator[Check]:
    """Yield every check as it is done. `progress` is told of the large samples' site updates."""
    backends.choose(backend)
    check_size(model)
    machine.require_memory(2 * memory_needed(model), f"checking rank {model.rank}")
    random = Random(seed)
    yield from dynamics_checks(model)
    yield from chi_square_checks(model, random, backend)
    yield from product_formula_checks(model, random, backend, progress)
    yield from backend_checks(model, random)


def dynamics_checks(model: Model) -> Iterator[Check]:
    """Each form of the algorithm, run on exact laws from rank 0, must arrive at the model."""
    for small in _small_models(model):
        yield _exact_law("domino moves", small, domino_moves.step, lambda tiling: tiling)
        yield _exact_law("particle jumps", small, particle_jumps.step, tiling_to_particles)
        if 0 < model.t < math.inf:
            yield _exact_law(
                "LLT parallel update",
                small,
                llt_process.step,
                lambda tiling: particles_to_partitions(tiling_to_particles(tiling)),
            )
    pair = next(one for one in _small_models(replace(model, colors=2)) if one.colors == 2)
    yield _exact_law("spider moves", pair, spider.step, lambda tiling: tiling)


def chi_square_checks(model: Model, random: Random, backend: str) -> Iterator[Check]:
    """The engine's samples at small ranks, against enumeration."""
    for small in _small_models(model):
        samples = _samples(small, _SMALL_SAMPLES, random, backend)
        p = checks.chi_square_p(enumeration.law(small), samples)
        yield _p_value(f"chi-square, {_SMALL_SAMPLES} samples, {_size(small)}", p)


def product_formula_checks(
    model: Model, random: Random, backend: str, progress: Progress | None = None
) -> Iterator[Check]:
    """The engine's samples at the model's own rank, against the coins of the product formula."""
    count = _large_samples(model)
    samples = _samples(model, count, random, backend, progress)
    for name, p in checks.product_formula_tests(model, samples).items():
        many = f"{count} sample{'s' * (count > 1)}"
        yield _p_value(f"product formula, {name}, {many}, {_size(model)}", p)


def backend_checks(model: Model, random: Random) -> Iterator[Check]:
    """A seed must give one valid tiling everywhere, and the one that it has always given."""
    model, seed = replace(model, rank=min(model.rank, _AGREEMENT_RANK)), random.getrandbits(64)
    names = list(backends.available())
    first, *others = (
        sample_model(model, seed, threads=threads, backend=name)
        for name, threads in product(names, (1, 2))
    )
    invalid = sum(not enumeration.is_tiling(color) for color in first.grid())
    yield _count(f"valid tiling, {_size(model)}", "bad colors", invalid)
    differing = sum(other != first for other in others)
    yield _count(f"agreement of {', '.join(names)} on 1 and 2 threads", "mismatches", differing)
    for name in names:
        wrong = sum(
            golden.digest(sample(**arguments, backend=name)) != digest
            for arguments, digest in golden.GOLDEN
        )
        yield _count(f"{len(golden.GOLDEN)} golden hashes, {name}", "mismatches", wrong)


def large_work(model: Model) -> int:
    """The total of what `verify` reports to `progress`."""
    return _large_samples(model) * site_updates(model.colors, 0, model.rank)


def _large_samples(model: Model) -> int:
    """A small diamond has few coins and needs many samples, but each of its ranks takes time."""
    coins = model.colors * math.comb(model.rank + 1, 2)
    return math.ceil(min(_COINS / coins, 4000 / model.rank))


def _small_models(model: Model) -> list[Model]:
    """The model cut down to what can be listed in a moment: by its rank, and by its colors."""
    numbers = [[model.t], model.b.values[:4], model.c.values[:4]]
    bits = sum(max(map(_bits, values)) for values in numbers)
    sizes = [(1, min(model.colors, 2))]
    ranks = range(min(model.rank, 2), min(model.rank, 4) + 1)
    for rank, colors in product(ranks, range(1, min(model.colors, 4) + 1)):
        coins = colors * math.comb(rank + 1, 2)
        # There are 2^coins tilings, and the cost of long fractions is quadratic.
        if coins + 2 * math.log2(max(1, coins * bits / 1000)) <= 12:
            sizes.append((rank, colors))
    widest = max(sizes, key=lambda size: size[::-1])
    deepest = max(size for size in sizes if size[1] >= sizes[0][1])
    return [replace(model, rank=n, colors=k) for n, k in dict.fromkeys([widest, deepest])]


def _bits(number: Extended) -> int:
    return 0 if isinstance(number, float) else (number.numerator * number.denominator).bit_length()


def _exact_law(
    name: str,
    model: Model,
    step: Callable[[Model, Any], Step[Any]],
    state_of: Callable[[Tiling], object],
) -> Check:
    states = {tiling: state_of(tiling) for tiling in enumeration.tilings(model.rank)}
    expected = {
        tuple(states[tiling] for tiling in tilings): chance
        for tilings, chance in enumeration.domino_law(model).items()
    }
    found = final_law(model, step, (state_of(frozenset()),) * model.colors)
    wrong = sum(found.get(state) != expected.get(state) for state in found | expected)
    return _count(f"exact law of {name}, {_size(model)}", "wrong probabilities", wrong)


def _samples(
    model: Model, count: int, random: Random, backend: str, progress: Progress | None = None
) -> Iterator[KTiling]:
    for _ in range(count):
        yield sample_model(model, random.getrandbits(64), backend=backend, progress=progress)


def _size(model: Model) -> str:
    return f"rank {model.rank}, k = {model.colors}"


def _count(name: str, measure: str, count: int) -> Check:
    return Check(name, measure, count, 0, count == 0)


def _p_value(name: str, p: float) -> Check:
    return Check(name, "p", p, THRESHOLD, p >= THRESHOLD)
