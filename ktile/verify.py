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
from ktile.phrases import plural
from ktile.progress import Progress
from ktile.shuffle import backends, batches, golden
from ktile.shuffle.driver import (
    check_size,
    is_general,
    memory_needed,
    sample,
    sample_model,
    work_needed,
)
from ktile.theory import checks, domino_moves, enumeration, llt_process, particle_jumps, spider
from ktile.theory.bijections import PartitionSequence, particles_to_partitions, tiling_to_particles
from ktile.theory.chance import Step, final_law
from ktile.theory.dominoes import Tiling
from ktile.theory.urban_renewal import domino_chances, log_weight
from ktile.tiling import KTiling

# No two of its weights are alike, so that mixing any of them up changes the law.
DEFAULT = Model.of(400, 3, "1/2", b="3/2,1/3,1,...", c="2,3/4,...")
# Both routes of domino weights, each at a rank that can be listed and at a larger one.
_PERIOD = "matrix:1,2,3,1/2;5,1,1,4;1/3,1,2,7;1,6,1,1;2,1,1,3;1,1/4,5,1"
DOMINO_DEFAULTS = (
    Model.of(3, domino_weights=_PERIOD),
    Model.of(120, domino_weights=_PERIOD),
    Model.of(3, domino_weights="dominoes:-1,0,H,0;0,-1,V,3;-2,-1,H,1/5"),
    Model.of(40, domino_weights="gamma:2,3,seed=1"),
)
THRESHOLD = 1e-6  # of a p-value

_SMALL_SAMPLES = 1500  # for each chi-square test
_FACTORS = 10**6  # of Z, over all samples of its test: enough to see odds that are 3% off
_SHUFFLE_STEPS = 4000  # over those samples, at most: in a small diamond each step has a fixed cost
_DENSITY_COLORS = 100  # in the test of exact densities
_LISTED_RANK = 4  # the largest at which an exact law is listed
_LISTED_COLORS = 4
_LISTED_BITS = 12  # an exact law has at most 2^12 k-tilings
_SHORT_FRACTION_BITS = 1000  # up to this length, the time of arithmetic hardly grows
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
    fixed = model.for_seed(seed)  # the exact answers are those of one environment
    if model.domino_weights:
        yield from domino_weight_checks(fixed, random, backend, progress)
        yield from golden_checks()
        return
    yield from dynamics_checks(fixed)
    yield from chi_square_checks(fixed, random, backend)
    yield from product_formula_checks(fixed, random, backend, progress)
    yield from backend_checks(model, random)
    if model is DEFAULT:
        for weighted in DOMINO_DEFAULTS:
            yield from domino_weight_checks(weighted, random, backend)


def dynamics_checks(model: Model) -> Iterator[Check]:
    """Each form of the algorithm, run on exact laws from rank 0, must arrive at the model."""
    for small in _small_models(model):
        yield _exact_law("domino moves", small, domino_moves.step, _as_dominoes)
        yield _exact_law("particle jumps", small, particle_jumps.step, tiling_to_particles)
        if 0 < model.t < math.inf:
            yield _exact_law("LLT parallel update", small, llt_process.step, _as_partitions)
    two_colors = _small_models(replace(model, colors=2))[0]
    yield _exact_law("spider moves", two_colors, spider.step, _as_dominoes)


def chi_square_checks(model: Model, random: Random, backend: str) -> Iterator[Check]:
    """The engine's samples at small ranks, against enumeration."""
    for small in _small_models(model):
        samples = _samples(small, _SMALL_SAMPLES, random, backend)
        p = checks.chi_square_p(enumeration.law(small), samples)
        yield _p_value(f"chi-square, {_SMALL_SAMPLES} samples, {_size(small)}", p)


def product_formula_checks(
    model: Model, random: Random, backend: str, progress: Progress | None = None
) -> Iterator[Check]:
    """The engine's samples at the model's own rank, against the moments of the product formula."""
    count = _large_samples(model)
    samples = _samples(model, count, random, backend, progress)
    many = plural(count, "sample").replace(",", "")  # scripts know a check by its name
    for name, p in checks.product_formula_tests(model, samples).items():
        yield _p_value(f"product formula, {name}, {many}, {_size(model)}", p)


def domino_weight_checks(
    model: Model, random: Random, backend: str, progress: Progress | None = None
) -> Iterator[Check]:
    """The engine against enumeration, or against urban renewal. The rank cannot be cut down."""
    if _factor_count(model.rank, model.colors) <= _LISTED_BITS:
        law = enumeration.law(model)
        p = checks.chi_square_p(law, _samples(model, _SMALL_SAMPLES, random, backend))
        yield _p_value(f"chi-square, {_SMALL_SAMPLES} samples, {_size(model)}", p)
    else:
        chances = domino_chances(model)
        count = _large_samples(model)
        samples = list(_samples(model, count, random, backend, progress))
        name = f"exact densities, {count} samples, {_size(model)}"
        yield _p_value(name, checks.density_p(chances, samples))
        forbidden = sum(log_weight(tiling, model) == -math.inf for tiling in samples)
        yield _count(f"no domino of weight 0, {_size(model)}", "bad samples", forbidden)
    if model.rank <= _AGREEMENT_RANK:
        yield from _agreement_checks(model, random)


def backend_checks(model: Model, random: Random) -> Iterator[Check]:
    """A seed must give one valid tiling everywhere, and the one that it has always given."""
    yield from _agreement_checks(replace(model, rank=min(model.rank, _AGREEMENT_RANK)), random)
    yield from golden_checks()


def _agreement_checks(model: Model, random: Random) -> Iterator[Check]:
    seed = random.getrandbits(64)
    names = list(backends.available())
    first, *others = (
        sample_model(model, seed, threads=threads, backend=name)
        for name, threads in product(names, (1, 2))
    )
    for name in names:  # the statistical checks draw their samples in batches
        _, in_a_batch = batches.tilings(model, [seed + 1, seed], backend=name)
        others.append(in_a_batch)
    invalid = sum(not enumeration.is_tiling(color) for color in first.grid())
    yield _count(f"valid tiling, {_size(model)}", "bad colors", invalid)
    differing = sum(other != first for other in others)
    agreement = f"agreement of {', '.join(names)} on 1 and 2 threads"
    if model.domino_weights:
        agreement += f", {_size(model)}"
    yield _count(agreement, "mismatches", differing)


def golden_checks() -> Iterator[Check]:
    for name in backends.available():
        wrong = sum(
            golden.digest(sample(**arguments, backend=name)) != digest
            for arguments, digest in golden.GOLDEN
        )
        yield _count(f"{len(golden.GOLDEN)} golden hashes, {name}", "mismatches", wrong)


def large_work(model: Model) -> int:
    """The total of what `verify` reports to `progress`."""
    return _large_samples(model) * work_needed(model)


def _large_samples(model: Model) -> int:
    """A small diamond has few factors and needs many samples, but each of its steps takes time."""
    if model.domino_weights:
        return math.ceil(_DENSITY_COLORS / model.colors)
    factors = _factor_count(model.rank, model.colors)
    return math.ceil(min(_FACTORS / factors, _SHUFFLE_STEPS / model.rank))


def _factor_count(rank: int, colors: int) -> int:
    """The factors of Z. There are 2 to this power k-tilings."""
    return colors * math.comb(rank + 1, 2)


def _small_models(model: Model) -> list[Model]:
    """The model cut down to what can be listed in a moment.

    The first has as many colors as possible. The second, if it differs, has as large a rank.
    """
    least_colors = min(model.colors, 2)  # so that t matters
    ranks = range(min(model.rank, 2), min(model.rank, _LISTED_RANK) + 1)
    color_counts = range(least_colors, min(model.colors, _LISTED_COLORS) + 1)
    candidates = [replace(model, rank=n, colors=k) for n, k in product(ranks, color_counts)]
    quick = [replace(model, rank=1, colors=least_colors)]
    quick += [one for one in candidates if _is_quick_to_list(one)]
    widest = max(quick, key=lambda one: (one.colors, one.rank))
    deepest = max(quick, key=lambda one: (one.rank, one.colors))
    return [widest] if widest == deepest else [widest, deepest]


def _is_quick_to_list(model: Model) -> bool:
    """Whether the k-tilings are few enough, given that long fractions take quadratic time."""
    factor_bits = _bits(model.t)
    for name in model.sequences():
        factor_bits += max(map(_bits, model.diagonal(name).exact()))
    factors = _factor_count(model.rank, model.colors)
    length = max(1, factors * factor_bits / _SHORT_FRACTION_BITS)
    return factors + 2 * math.log2(length) <= _LISTED_BITS


def _bits(number: Extended) -> int:
    """The length of a fraction. Infinity takes no part in the arithmetic."""
    return 0 if isinstance(number, float) else (number.numerator * number.denominator).bit_length()


def _as_dominoes(tiling: Tiling) -> Tiling:
    return tiling


def _as_partitions(tiling: Tiling) -> PartitionSequence:
    return particles_to_partitions(tiling_to_particles(tiling))


def _exact_law(
    name: str,
    model: Model,
    step: Callable[[Model, Any], Step[Any]],
    state_of: Callable[[Tiling], object],
) -> Check:
    """Compare a chain's law with enumeration. `state_of` gives one color as the chain keeps it."""
    states = {tiling: state_of(tiling) for tiling in enumeration.tilings(model.rank)}
    expected = {
        tuple(states[tiling] for tiling in tilings): chance
        for tilings, chance in enumeration.domino_law(model).items()
    }
    empty_diamond = state_of(frozenset())
    found = final_law(model, step, (empty_diamond,) * model.colors)
    wrong = sum(found.get(state) != expected.get(state) for state in found | expected)
    return _count(f"exact law of {name}, {_size(model)}", "wrong probabilities", wrong)


def _samples(
    model: Model, count: int, random: Random, backend: str, progress: Progress | None = None
) -> Iterator[KTiling]:
    seeds = [random.getrandbits(64) for _ in range(count)]
    return batches.tilings(model, seeds, backend=backend, progress=progress)


def _size(model: Model) -> str:
    size = f"rank {model.rank}, k = {model.colors}"
    if not model.domino_weights:
        return size
    route = "general" if is_general(model) else "periodic"
    return f"{size}, {route} weights"


def _count(name: str, measure: str, count: int) -> Check:
    return Check(name, measure, count, 0, count == 0)


def _p_value(name: str, p: float) -> Check:
    return Check(name, "p", p, THRESHOLD, p >= THRESHOLD)
