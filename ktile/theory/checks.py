"""Do given samples follow the model? Each test returns a p-value: small means no."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np

from ktile.diamond import Floats, Ints, N, S
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory import formulas
from ktile.theory.chance import T
from ktile.tiling import KTiling

# Neighbors are pooled up to these sizes, below which the chi-square tail would be too thin.
_LEAST_EXPECTED = 10
_LEAST_VARIANCE = 50


def chi_square_p(law: Mapping[T, Fraction], samples: Iterable[T]) -> float:
    """Pearson's test of the samples against a law. An impossible sample gives 0."""
    seen = Counter(samples)
    count = _some(seen.total())
    if not seen.keys() <= law.keys():
        return 0.0
    cells = [(float(chance) * count, seen[key]) for key, chance in law.items()]
    cells.sort(key=lambda cell: -cell[0])
    pools, (rare, excess) = _pooled(((mean, n - mean) for mean, n in cells), _LEAST_EXPECTED)
    if pools:
        pools[-1] = (pools[-1][0] + rare, pools[-1][1] + excess)
    # What is too rare to fill a pool would hide in the last one, so it is also tested alone.
    return _least([_pooled_p(pools, len(pools) - 1), _bennett(excess, rare)])


def product_formula_p(model: Model, samples: Iterable[KTiling]) -> float:
    """One p-value for all of `product_formula_tests`."""
    return _least(list(product_formula_tests(model, samples).values()))


def product_formula_tests(model: Model, samples: Iterable[KTiling]) -> dict[str, float]:
    """Test independent samples, of any rank, against the coins of the product formula."""
    moments = formulas.moments(model)  # first, since it may refuse the model
    count, interactions, levels = 0, 0, np.zeros((model.rank, 4), np.int64)
    for tiling in samples:
        count += 1
        interactions += tiling.interactions()
        levels += tiling.level_counts().sum(0)
    _some(count)
    totals = {  # each with the most that one coin adds to it
        "interactions": (interactions, max(model.colors - 1, 1)),
        "horizontal": (int(levels[:, [N - 1, S - 1]].sum()), 2),
    }
    found = {}
    for name, (total, worth) in totals.items():
        mean, variance = moments[name]
        found[name] = _bennett((total - count * mean) / worth, count * variance / worth**2)
    for name, kind in (("S by diagonal", S), ("N by diagonal", N)):
        means, variances = formulas.level_moments(model, kind)
        found[name] = _levels_p(levels[:, kind - 1], count * means, count * variances)
    return found


def chi_square_tail(statistic: float, freedom: int) -> float:
    """The chance that a chi-square variable is at least `statistic`, by its finite series."""
    if statistic <= 0:
        return 1.0
    x = statistic / 2
    powers = (twice / 2 for twice in range(freedom % 2, freedom, 2))
    series = math.fsum(math.exp(a * math.log(x) - x - math.lgamma(a + 1)) for a in powers)
    return min(1.0, series + freedom % 2 * math.erfc(math.sqrt(x)))


def _levels_p(counts: Ints, means: Floats, variances: Floats) -> float:
    """The levels are independent. Look for one that is far off, and for many that are a little."""
    levels = list(zip(variances.tolist(), (counts - means).tolist(), strict=True))
    pools, _ = _pooled(levels, _LEAST_VARIANCE)
    worst = _least([_bennett(excess, variance) for variance, excess in levels])
    return _least([worst, _pooled_p(pools, len(pools))])


def _pooled(
    cells: Iterable[tuple[float, float]], least: float
) -> tuple[list[tuple[float, float]], tuple[float, float]]:
    """Add up runs of (scale, excess) until the scale is `least`. Also return what is left over."""
    pools, pool = [], (0.0, 0.0)
    for scale, excess in cells:
        pool = (pool[0] + scale, pool[1] + excess)
        if pool[0] >= least:
            pools.append(pool)
            pool = (0.0, 0.0)
    return pools, pool


def _pooled_p(pools: list[tuple[float, float]], freedom: int) -> float:
    statistic = sum(excess**2 / scale for scale, excess in pools)
    return chi_square_tail(statistic, freedom) if freedom > 0 else 1.0


def _bennett(excess: float, variance: float) -> float:
    """Bennett's bound on the chance that a sum of independent terms in [0, 1] is this far off.

    Unlike a normal tail it holds however biased the coins are.
    """
    excess = abs(excess)
    if variance == 0:
        return float(excess < 1e-3)  # the sum is certain, and a true excess is at least 1/63
    growth = math.log(variance + excess) - math.log(variance)
    return min(1.0, 2 * math.exp(excess - (variance + excess) * growth))


def _least(p_values: list[float]) -> float:
    """Bonferroni's p-value for several tests."""
    return min(1.0, len(p_values) * min(p_values))


def _some(count: int) -> int:
    if not count:
        raise ParameterError("a statistical test needs at least one sample")
    return count
