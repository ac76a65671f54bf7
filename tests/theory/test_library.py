import math
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import KTileError, sample
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory import checks, dominoes

WEIGHTS = {"b": "3/2,4,1/5,...", "c": "2,1/3,5/7,3,..."}
OF_A_MODEL = [
    ktile.partition_function,
    ktile.log_partition_function,
    ktile.exact_moments,
    ktile.moments,
    ktile.exact_law,
]
OF_A_TILING = [ktile.weight, ktile.log_weight, ktile.probability]


def test_the_papers_example_has_its_worked_values(example):
    weight = Fraction(240, 7) * Fraction(48, 5) * Fraction(8, 15) / 5**10
    assert ktile.weight(example, 0.2, **WEIGHTS) == weight
    assert ktile.log_weight(example, 0.2, **WEIGHTS) == pytest.approx(math.log(weight))
    z = Fraction(216995922, 78125)
    assert ktile.partition_function(3, 2, 0.2, **WEIGHTS) == z
    assert ktile.log_partition_function(3, 2, 0.2, **WEIGHTS) == pytest.approx(math.log(z))


@pytest.mark.parametrize("t", [0, "1/5", math.inf])
def test_the_law_has_the_probabilities_and_the_moments(t):
    law = ktile.exact_law(2, 2, t, **WEIGHTS)
    for tiling in ktile.exact_law(2, 2):
        assert ktile.probability(tiling, t, **WEIGHTS) == law.get(tiling, 0)
    mean = sum(tiling.interactions() * chance for tiling, chance in law.items())
    assert ktile.exact_moments(2, 2, t, **WEIGHTS)["interactions"].mean == mean
    assert ktile.moments(2, 2, t, **WEIGHTS)["interactions"].mean == pytest.approx(mean)


def test_a_sample_brings_its_parameters_and_each_can_be_replaced():
    tiling = sample(3, 2, "1/5", seed=1, **WEIGHTS)
    assert ktile.probability(tiling) == ktile.exact_law(3, 2, "1/5", **WEIGHTS)[tiling]
    assert ktile.weight(tiling, t=1) == ktile.weight(tiling) * 5 ** tiling.interactions()
    assert ktile.weight(tiling, b=1, c=1) == Fraction(1, 5) ** tiling.interactions() != 1


@pytest.mark.parametrize("function", [ktile.exact_moments, ktile.moments])
def test_the_moments_refuse_domino_weights_with_the_reason(function):
    with pytest.raises(ParameterError, match="no product formula"):
        function(3, domino_weights="two-periodic:0.5")


def test_a_short_weight_is_given_at_any_rank():
    tiling = sample(1000, 2, 0, seed=1)
    assert ktile.weight(tiling) == 1
    assert ktile.weight(tiling, t="inf") == ktile.probability(tiling, t="inf") == 0


@pytest.mark.parametrize("function", OF_A_TILING)
def test_a_tiling_without_parameters_needs_some(function, example):
    with pytest.raises(ParameterError, match="give t, b, c, volume or domino_weights"):
        function(example)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ktile.partition_function(1000),
        lambda: ktile.exact_moments(300, b=range(1, 301), c=range(1, 301)),
        lambda: ktile.exact_law(6),
        lambda: ktile.exact_law(2, 3, "1e9999"),
        lambda: ktile.weight(sample(400, b=3, seed=1)),
        lambda: ktile.probability(sample(400, seed=1)),
        lambda: ktile.moments(5000, 64, b=range(1, 5001), c=range(1, 5001)),
        lambda: ktile.llt_polynomial([[100]]),
    ],
)
def test_past_a_limit_all_fail_in_one_way(call):
    with pytest.raises(ParameterError, match="limit"):
        call()


odd_values = st.recursive(
    st.sampled_from([None, True, -1, 0, 1, 2, 1.5, math.nan, 1j, 10**30, "", "x", "1", b"1", ...])
    | st.sampled_from([np.array(1), np.array(1.5), np.ones((2, 2)), {1: 2}, {1}, object, len]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=5,
)


@pytest.mark.filterwarnings("ignore:this is 0")
@settings(max_examples=80)
@given(odd_values)
def test_no_value_gets_a_bare_error(odd):
    tiling = sample(1, seed=1)
    calls = [(ktile.from_single_tiling, {"tiling": tiling, "colors": 2})]
    calls += [(one, {"rank": 1, "colors": 1, "t": 1, "b": 1, "c": 1}) for one in OF_A_MODEL]
    calls += [(one, {"tiling": tiling, "t": 1, "b": 1, "c": 1}) for one in OF_A_TILING]
    calls += [(one, {"tiling": tiling}) for one in (ktile.reflect, ktile.to_single_tiling)]
    calls += [
        (ktile.llt_polynomial, {"shapes": [[1]], "basis": "x", "variables": 1, "dual": False})
    ]
    for function, arguments in calls:
        for name in arguments:
            with suppress(KTileError):
                assert function(**arguments | {name: odd}) is not None


def test_an_llt_polynomial_is_the_whole_function_in_the_schur_basis():
    found = ktile.llt_polynomial([[1], [1]])
    assert (found.terms, found.variables) == ({(2,): {1: 1}, (1, 1): {0: 1}}, None)
    assert str(found) == "t s[2] + s[1,1]"
    assert found.latex() == "t s_{2} + s_{1,1}"
    assert found.sage() == "t*s[2] + s[1,1]"
    with pytest.warns(UserWarning, match="at least 3"):
        assert ktile.llt_polynomial([[1, 1, 1]], variables=2).terms == {}


@pytest.mark.parametrize(("rank", "colors"), [(1, 1), (30, 3), (63, 2), (64, 2)])
def test_the_reflection_mirrors_each_domino(rank, colors):
    tiling = sample(rank, colors, 0.3, seed=rank)
    mirrored = dominoes.reflect(dominoes.from_ktiling(tiling))
    assert ktile.reflect(tiling) == dominoes.to_ktiling(mirrored)


@pytest.mark.parametrize(("t", "inverse"), [("1/5", 5), (0, "inf")])
def test_the_reflection_inverts_t_and_exchanges_b_and_c(t, inverse):
    law = ktile.exact_law(2, 3, t, b="3/2,4", c="2,1/3")
    mirrored = {ktile.reflect(tiling): chance for tiling, chance in law.items()}
    assert mirrored == ktile.exact_law(2, 3, inverse, b="1/2,3", c="2/3,1/4")


@pytest.mark.parametrize(("rank", "colors"), [(1, 5), (2, 1), (2, 2), (3, 2), (2, 3), (2, 4)])
def test_the_bijection_takes_the_single_law_to_the_law_at_t_0(rank, colors):
    image = {}
    for single, chance in ktile.exact_law(rank, **WEIGHTS).items():
        tiling = ktile.from_single_tiling(single, colors)
        assert ktile.to_single_tiling(tiling) == single
        image[tiling] = chance
    assert image == ktile.exact_law(rank, colors, 0, **WEIGHTS)


@settings(max_examples=20)
@given(st.integers(1, 70), st.integers(1, 6), st.integers(0))
def test_the_bijection_deals_the_parts_out_from_the_largest_color(rank, colors, seed):
    single = sample(rank, seed=seed)
    dealt = ktile.from_single_tiling(single, colors).partitions()
    for diagonal, parts in enumerate(single.partitions()[0]):
        in_turn = [dealt[-1 - i % colors][diagonal][i // colors] for i in range(len(parts))]
        assert tuple(in_turn) == parts


def test_large_samples_pass_through_the_bijection_both_ways():
    rank = 700
    dealt = ktile.from_single_tiling(sample(rank, seed=1, **WEIGHTS), 3)
    assert checks.product_formula_p(Model.of(rank, 3, 0, **WEIGHTS), [dealt]) > 1e-3
    tiling = sample(rank, 3, 0, seed=2, **WEIGHTS)
    single = ktile.to_single_tiling(tiling)
    assert ktile.from_single_tiling(single, 3) == tiling
    assert ktile.log_weight(single, **WEIGHTS) == pytest.approx(ktile.log_weight(tiling))
    model = Model.of(rank, **WEIGHTS)
    assert checks.product_formula_p(model, [single]) > 1e-3
    assert checks.product_formula_p(model, [tiling.only([2])]) < 1e-9  # one color is not enough


def test_the_bijection_refuses_what_it_does_not_pair(example):
    with pytest.raises(ParameterError, match="has 10 interactions"):
        ktile.to_single_tiling(example)
    with pytest.raises(ParameterError, match="1 color, and this one has 3"):
        ktile.from_single_tiling(example, 2)
