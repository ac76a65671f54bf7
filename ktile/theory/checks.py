"""Do given samples follow the model? Each test returns a p-value: small means no."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ktile.diamond import Floats, Ints, N, S
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory import formulas
from ktile.theory.chance import T
from ktile.theory.urban_renewal import domino_counts
from ktile.tiling import KTiling

# Neighbors are pooled up to these sizes, below which the chi-square tail would be too thin.
_LEAST_EXPECTED = 10
_LEAST_VARIANCE = 50
# An excess below this is rounding. A true one is at least 1/63: one interaction among 64 colors.
_ROUNDING = 1e-3
_LEAST_CHANCE = 0.05  # of a domino, or of its absence; rarer ones are far from normal


class _Deviation(NamedTuple):
    """How far a count is above its mean, with the variance that it is measured against."""

    excess: float
    variance: float

    def plus(self, other: "_Deviation") -> "_Deviation":
        return _Deviation(self.excess + other.excess, self.variance + other.variance)


def chi_square_p(law: Mapping[T, Fraction], samples: Iterable[T]) -> float:
    """Pearson's test of the samples against a law. An impossible sample gives 0."""
    seen = Counter(samples)
    count = seen.total()
    _require_samples(count)
    if not seen.keys() <= law.keys():
        return 0.0
    cells = []
    for outcome, chance in law.items():
        expected = float(chance) * count
        cells.append(_Deviation(excess=seen[outcome] - expected, variance=expected))
    cells.sort(key=lambda cell: cell.variance, reverse=True)
    pools, rare = _pooled(cells, _LEAST_EXPECTED)
    if pools:
        pools[-1] = pools[-1].plus(rare)
    # What is too rare to fill a pool would hide in the last one, so it is also tested alone.
    return _bonferroni([_pearson_p(pools, freedom=len(pools) - 1), _bennett_p(rare)])


def product_formula_p(model: Model, samples: Iterable[KTiling]) -> float:
    """One p-value for all of `product_formula_tests`."""
    return _bonferroni(list(product_formula_tests(model, samples).values()))


def product_formula_tests(model: Model, samples: Iterable[KTiling]) -> dict[str, float]:
    """Test independent samples, of any rank, against the moments of the product formula."""
    moments = formulas.moments(model)  # first, since it may refuse the model
    count = 0
    interactions = 0
    by_level = np.zeros((model.rank, 4), np.int64)
    for tiling in samples:
        count += 1
        interactions += tiling.interactions()
        by_level += tiling.level_counts().sum(0)
    _require_samples(count)

    horizontal = int(by_level[:, [N - 1, S - 1]].sum())
    totals = {  # each with the most that one factor of Z adds to it
        "interactions": (interactions, max(model.colors - 1, 1)),
        "horizontal": (horizontal, 2),
    }
    p_values = {}
    for name, (total, largest_term) in totals.items():
        mean, variance = moments[name]
        excess = (total - count * mean) / largest_term  # scaled, so that the terms are in [0, 1]
        p_values[name] = _bennett_p(_Deviation(excess, count * variance / largest_term**2))
    for name, kind in (("S by diagonal", S), ("N by diagonal", N)):
        means, variances = formulas.level_moments(model, kind)
        p_values[name] = _levels_p(by_level[:, kind - 1], count * means, count * variances)
    return p_values


def density_p(chances: Floats, samples: Iterable[KTiling]) -> float:
    """Test the dominoes' frequencies against their `chances`, which are [type - 1, n - 1, v - 1].

    Dominoes are correlated, so their deviations do not simply add up to a chi-square. Instead we
    ask whether each color's deviations point the same way as the sum of all earlier ones. If the
    chances are right, that scalar product has the mean 0 whatever came before, and the sum of
    these products is about normal. The test needs 40 colors or more to reach a small p.
    """
    is_uncertain = abs(chances - 1 / 2) < 1 / 2 - _LEAST_CHANCE
    p = chances[is_uncertain]
    earlier = np.zeros(len(p))
    products = []
    for tiling in samples:
        for color in range(tiling.colors):
            found = domino_counts(tiling.only([color]), range(1, tiling.rank + 1))
            deviations = (found[is_uncertain] - p) / np.sqrt(p * (1 - p))
            length = math.sqrt(earlier @ earlier)
            products.append(deviations @ earlier / length if length else 0.0)
            earlier += deviations
    _require_samples(len(products))
    spread = math.hypot(*products)
    z = sum(products) / spread if spread else 0
    return math.erfc(z / math.sqrt(2)) / 2


def chi_square_tail(statistic: float, freedom: int) -> float:
    """The chance that a chi-square variable is at least `statistic`, by its finite series.

    With x = statistic / 2, it is the sum of x^a e^-x / Gamma(a + 1) over a = freedom / 2 - 1,
    freedom / 2 - 2, ... down to 0 or 1/2, plus erfc(sqrt x) if the freedom is odd.
    """
    if statistic <= 0:
        return 1.0
    x = statistic / 2
    powers = [twice / 2 for twice in range(freedom % 2, freedom, 2)]
    tail = math.fsum(math.exp(a * math.log(x) - x - math.lgamma(a + 1)) for a in powers)
    if freedom % 2 == 1:
        tail += math.erfc(math.sqrt(x))
    return min(1.0, tail)


def _levels_p(counts: Ints, means: Floats, variances: Floats) -> float:
    """The levels are independent. Look for one that is far off, and for many that are a little."""
    levels = list(map(_Deviation, (counts - means).tolist(), variances.tolist()))
    one_far_off = _bonferroni([_bennett_p(level) for level in levels])
    pools, _ = _pooled(levels, _LEAST_VARIANCE)
    many_a_little = _pearson_p(pools, freedom=len(pools))
    return _bonferroni([one_far_off, many_a_little])


def _pooled(cells: Iterable[_Deviation], least: float) -> tuple[list[_Deviation], _Deviation]:
    """Add up neighbors until their variance is `least`. Also return what is left over."""
    pools = []
    pool = _Deviation(0.0, 0.0)
    for cell in cells:
        pool = pool.plus(cell)
        if pool.variance >= least:
            pools.append(pool)
            pool = _Deviation(0.0, 0.0)
    return pools, pool


def _pearson_p(pools: list[_Deviation], freedom: int) -> float:
    statistic = sum(pool.excess**2 / pool.variance for pool in pools)
    return chi_square_tail(statistic, freedom) if freedom > 0 else 1.0


def _bennett_p(deviation: _Deviation) -> float:
    """Bennett's bound on the chance that a sum of independent terms in [0, 1] is this far off.

    Unlike a normal tail it holds however lopsided the terms are.
    """
    excess = abs(deviation.excess)
    variance = deviation.variance
    if variance == 0:  # the sum is certain
        return 1.0 if excess < _ROUNDING else 0.0
    log_ratio = math.log(variance + excess) - math.log(variance)
    return min(1.0, 2 * math.exp(excess - (variance + excess) * log_ratio))


def _bonferroni(p_values: list[float]) -> float:
    """One p-value for several tests."""
    return min(1.0, len(p_values) * min(p_values))


def _require_samples(count: int) -> None:
    if count == 0:
        raise ParameterError("a statistical test needs at least one sample")
