"""Weights by name: how they are read, and which numbers they stand for."""

import math
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.rules import RULES

THIRD = Fraction(1, 3)


def numbers(rank, b):
    return list(Model.of(rank, b=b).diagonal("b").exact())


@pytest.mark.parametrize(
    ("b", "expected"),
    [
        ("ramp:4,0.25", [4, 2, 1, 0.5, 0.25]),
        ("ramp:1,4,1/4", [1, 2, 4, 1, 0.25]),
        (" Ramp: 0.3, 7 ", [Fraction(3, 10), 7]),
        ("ramp:3,7", [3]),
        ("steps:5,1/3", [5, 5, THIRD, THIRD]),
        ("steps:5,1/3", [5, 5, 5, THIRD, THIRD]),
        ("steps:1,2,3", [1, 1, 2, 2, 3, 3]),
        (lambda x: 1 + 2 * x, [1.5, 2, 2.5, 3]),
        (lambda x: "1/3", [THIRD]),
    ],
)
def test_a_profile_gives_these_weights(b, expected):
    assert numbers(len(expected), b) == expected


@given(
    st.lists(st.integers(-500, 500), min_size=2, max_size=5),
    st.integers(2, 60),
)
def test_a_ramp_is_linear_in_its_logarithms_at_any_size(exponents, rank):
    ramp = "ramp:" + ",".join(f"3e{exponent}" for exponent in exponents)
    knots = math.log(3) + math.log(10) * np.array(exponents)
    expected = np.interp(np.linspace(0, 1, rank), np.linspace(0, 1, len(knots)), knots)
    assert Model.of(rank, c=ramp).diagonal("c").logs() == pytest.approx(expected, abs=1e-10)


def test_a_rule_is_kept_by_its_name_and_a_function_as_its_list():
    model = Model.of(
        2, b="LOGNORMAL: 0, 1/2, seed = 0123456789012345", c=lambda x: x, volume="9/10"
    )
    assert model.json() == {
        "rank": 2,
        "colors": 1,
        "t": 1,
        "b": "lognormal:0,0.5,seed=123456789012345",
        "c": [0.5, 1],
        "volume": 0.9,
    }
    assert Model.from_json(model.json()) == model
    assert model.caption().endswith("lognormal:0,0.5,seed=123456789012345, c = 0.5,1, volume = 0.9")
    assert model.difference(model.without_volume()) == "volume = '0.9', not '1'"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"b": "ramp:4"}, "between 2 and 1000 values; ramp takes V1,V2,..., as in ramp:4,0.25$"),
        ({"b": "ramp:4,0"}, "V2 must be positive.*as in ramp:4,0.25"),
        ({"b": "ramp:4,1,..."}, "V3 must be a number"),
        ({"b": "ramp(4,1)"}, "a colon must follow the name"),
        ({"c": "steps"}, "as in steps:5,0.5"),
        ({"c": "steps:1,2,seed=1"}, "a profile is not random"),
        ({"b": "normal:0,1"}, "rules look like ramp:4,0.25, steps:5,0.5, lognormal:0,0.5"),
        ({"b": "lognormal:1"}, "lognormal takes MU,SIGMA"),
        ({"b": "lognormal:0,-1"}, "SIGMA must be between 0 and 1000"),
        ({"b": "lognormal:inf,1"}, "MU must be between"),
        ({"b": "uniform:2,1"}, "the lower end must come first"),
        ({"b": "uniform:0,0"}, "HIGH must be between"),
        ({"b": "choice:1,2,seed=-1"}, "the seed must be a whole number"),
        ({"b": "choice:1,seed=1,2"}, "and come last"),
        ({"b": "gamma:1,2"}, "gamma takes SHAPE, as in gamma:2 or gamma:2,seed=1"),
        ({"domino_weights": "gamma:2"}, "gamma takes ALPHA,BETA"),
        ({"domino_weights": "choice:0,1"}, "V1 must be positive"),
        ({"domino_weights": "ramp:1,2"}, "cannot be 'ramp:1,2'; rules look like lognormal"),
        ({"b": lambda x: x - 0.5}, r"b\(0.25\) must be positive"),
        ({"b": lambda x: 1 / (1 - x)}, r"b\(1\) raised ZeroDivisionError"),
        ({"volume": 0}, "volume must be positive and finite"),
        ({"volume": "inf"}, "volume must be positive and finite"),
        ({"volume": 2, "rank": 10**9}, "the rank may be at most 1,000,000"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_rule_is_refused_with_a_good_one(arguments, message):
    with pytest.raises(ParameterError, match=message):
        Model.of(**{"rank": 4} | arguments)


@pytest.mark.parametrize("name", RULES)
def test_the_example_of_each_rule_is_good(name):
    tiling = ktile.sample(3, b=f"{name}:{RULES[name].example}", seed=1)
    assert tiling.model.b.name == name


VALUE_TEXTS = st.sampled_from(["0", "1", "2.5", "1/3", "-1", "1e-400", "1e250", "", "seed=3", "x"])


@given(st.sampled_from(list(RULES)), st.lists(VALUE_TEXTS, max_size=3))
def test_any_rule_is_refused_or_gives_positive_weights_and_reads_back(name, values):
    model = None
    with suppress(ParameterError):
        model = Model.of(5, b=f"{name}:{','.join(values)}").for_seed(1)
    if model:
        assert min(model.diagonal("b").exact()) > 0
        assert Model.from_json(model.json()) == model


@pytest.mark.parametrize("q", ["0.999", "7/3", "1e-9"])
def test_the_volume_gives_the_manuals_lists_to_the_last_bit(q):
    rank = 30
    b, c, matrix = ktile.sample(rank, volume=q, seed=1).weights()
    indices = range(1, rank + 1)
    assert b.tolist() == [float(Fraction(q) ** (rank + 1 - 2 * j)) for j in indices]
    assert c.tolist() == [float(Fraction(q) ** (rank + 2 - 2 * i)) for i in indices]
    assert matrix is None


def test_weights_that_do_not_fit_floats_are_read_back_as_decimals():
    tiling = ktile.sample(40, b="ramp:1,2", volume="1e-10", domino_weights="gamma:0.001,1", seed=1)
    b, c, matrix = tiling.weights()
    assert abs(b[0] / Decimal("1e-390") - 1) < 1e-15
    assert abs(c[-1] / Decimal("1e380") - 1) < 1e-15
    assert 0 < matrix.min() < Decimal("1e-1000")
    assert np.array_equal(ktile.sample(40, b=b, c=c).weights().b, b)


def test_a_matrix_is_read_back_in_full_and_without_b_and_c():
    period = np.arange(1.0, 25).reshape(4, 6)
    b, c, matrix = ktile.sample(5, b="2,3,...", domino_weights=period).weights()
    assert (b.tolist(), c.tolist()) == ([2, 3, 2, 3, 2], [1] * 5)
    assert np.array_equal(matrix, np.tile(period, (3, 2))[:10, :10])


def test_a_tiling_that_was_not_sampled_has_no_weights(example):
    with pytest.raises(ParameterError, match="not sampled"):
        example.weights()
