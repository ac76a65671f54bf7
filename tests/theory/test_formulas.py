import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktile.diamond import N, S
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle.driver import sample
from ktile.theory import dominoes, enumeration, formulas

B, C = "3/2,4,1/5", "2,1/3,5/7"
numbers = st.builds(Fraction, st.integers(1, 9), st.integers(1, 9))
patterns = st.lists(numbers, min_size=1, max_size=7).map(lambda values: [*values, ...])


def moments_of(law, observable):
    values = [(observable(tiling), chance) for tiling, chance in law.items()]
    mean = sum(value * chance for value, chance in values)
    return mean, sum((value - mean) ** 2 * chance for value, chance in values)


def test_z_is_the_sum_of_all_weights():
    model = Model.of(3, 2, 0.2, B, C)
    total = sum(w * model.t**power for w, power in enumeration.weights(model).values())
    assert formulas.partition_function(model) == total == Fraction(216995922, 78125)


@pytest.mark.parametrize("t", [0, "1/5", 1, 7, "inf"])
def test_moments_are_those_of_enumeration(t):
    model = Model.of(2, 3, t, B, C)
    law = enumeration.law(model)
    expected = {
        "interactions": moments_of(law, lambda tiling: tiling.interactions()),
        "horizontal": moments_of(
            law, lambda tiling: int(np.isin(tiling.grid(), (N, S)).sum()) // 2
        ),
    }
    assert formulas.exact_moments(model) == expected
    for name, near in formulas.moments(model).items():
        assert near == pytest.approx(expected[name], rel=1e-13)


@pytest.mark.parametrize(("rank", "colors", "t"), [(3, 1, 1), (2, 3, "1/5"), (3, 2, "inf")])
@pytest.mark.parametrize("kind", [N, S])
def test_level_moments_are_those_of_enumeration(rank, colors, t, kind):
    model = Model.of(rank, colors, t, "3/2,4,...", C)
    law = enumeration.law(model)
    expected = [
        moments_of(law, lambda tiling, n=n: int(tiling.level_counts()[:, n, kind - 1].sum()))
        for n in range(rank)
    ]
    found = np.transpose(formulas.level_moments(model, kind))
    assert found == pytest.approx(np.array(expected, float), rel=1e-13)


@settings(max_examples=40)
@given(st.integers(1, 24), st.integers(1, 3), numbers | st.just(Fraction(0)), patterns, patterns)
def test_periodic_weights_give_the_product_written_out(rank, colors, t, b, c):
    model = Model.of(rank, colors, t, b, c)
    b, c = model.b.first(rank), model.c.first(rank)
    odds = [
        [c[i] * b[j] * t**power for j in range(rank - i) for power in range(colors)]
        for i in range(rank)
    ]
    z = math.prod(1 + one for row in odds for one in row)
    assert formulas.partition_function(model) == z
    assert formulas.log_z(model) == pytest.approx(math.log(z.numerator) - math.log(z.denominator))
    means = [sum(float(one / (1 + one)) for one in row) for row in odds]
    assert formulas.level_moments(model, S).mean == pytest.approx(means)
    assert formulas.moments(model)["horizontal"].mean == pytest.approx(2 * sum(means))


def test_the_largest_rank_is_counted_exactly():
    rank = 10**9
    model = Model.of(rank, b="1,1,1,...", c="1,3,...")
    odd = (rank // 2) * (rank // 2 + 1)  # factors with c = 1: rank + (rank - 2) + ...
    even = (rank // 2) ** 2
    assert formulas.exact_moments(model)["horizontal"].mean == odd + Fraction(3, 2) * even
    assert formulas.log_z(model) == pytest.approx((odd + 2 * even) * math.log(2), rel=1e-14)
    assert formulas.partition_function(model) is None


@pytest.mark.parametrize(
    ("b", "c", "log_factor", "p"),
    [
        ("1e9999", "1e9999", 19998 * math.log(10), 1),
        ("1e9999", "3e-9999", math.log(4), 0.75),
        ("1e-300", 1, 1e-300, 1e-300),
    ],
)
def test_extreme_weights_are_neither_lost_nor_clamped(b, c, log_factor, p):
    model = Model.of(1000, b=b, c=c)
    assert formulas.log_z(model) == pytest.approx(500500 * log_factor, rel=1e-12, abs=0)
    mean = formulas.moments(model)["horizontal"].mean
    assert mean == pytest.approx(2 * 500500 * p, rel=1e-12, abs=0)


def test_a_small_variance_survives_beside_a_large_mean():
    variance = formulas.moments(Model.of(1, b="1e300"))["horizontal"].variance
    assert variance == pytest.approx(4e-300, rel=1e-12, abs=0)


def test_too_many_different_factors_are_refused_with_their_number():
    weights = range(1, 5001)
    with pytest.raises(ParameterError, match="800,160,000 different factors"):
        formulas.log_z(Model.of(5000, 64, 2, weights, weights))


@pytest.mark.parametrize("t", [0, "1/5", "inf"])
def test_weight_over_z_is_the_probability(t):
    model = Model.of(2, 2, t, B, C)
    law = enumeration.law(model)
    for tiling in enumeration.law(Model.of(2, 2)):
        assert formulas.probability(tiling, model) == law.get(tiling, 0)
        log = formulas.log_weight(tiling, model) - formulas.log_z(model)
        assert math.exp(log) == pytest.approx(float(law.get(tiling, 0)), rel=1e-12, abs=0)


def test_log_weight_of_a_sample_is_that_of_its_dominoes():
    tiling = sample(70, 2, "0.3", b="2,1e-20,5,...", c="1/3,7,...", seed=3)
    colors = dominoes.from_ktiling(tiling)
    weight = tiling.model.t ** dominoes.interactions(colors)
    weight *= math.prod(dominoes.domino_weights(tiling.model, one) for one in colors)
    expected = math.log(weight.numerator) - math.log(weight.denominator)
    assert formulas.log_weight(tiling) == pytest.approx(expected, rel=1e-12)


def test_weighing_needs_a_model_that_fits(example):
    for model in (None, Model.of(3, 2)):
        with pytest.raises(ParameterError, match="rank 3 with 3 colors"):
            formulas.log_weight(example, model)
