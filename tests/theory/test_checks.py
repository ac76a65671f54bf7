import math
from fractions import Fraction
from random import Random

import pytest

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle.driver import sample_model
from ktile.theory import checks, enumeration


def draws(law, count, seed):
    return Random(seed).choices(list(law), list(map(float, law.values())), k=count)


@pytest.mark.parametrize(
    ("statistic", "freedom", "tail"),
    [(3.841, 1, 0.05), (9.210, 2, 0.01), (20.515, 5, 0.001), (124.342, 100, 0.05), (0, 3, 1)],
)
def test_chi_square_tail_matches_the_tables(statistic, freedom, tail):
    assert checks.chi_square_tail(statistic, freedom) == pytest.approx(tail, rel=1e-3)


def test_chi_square_tail_holds_for_many_degrees_of_freedom():
    two_sigma = 40001 + 2 * math.sqrt(2 * 40001)
    assert checks.chi_square_tail(two_sigma, 40001) == pytest.approx(0.02275, rel=0.03)


def test_true_samples_raise_no_more_alarms_than_the_p_value_says():
    model = Model.of(2, 2, "1/5", "3/2,4", "2,1/3")
    law = enumeration.law(model)
    numbered = dict(enumerate(law.values()))
    pearson = [checks.chi_square_p(numbered, draws(numbered, 500, seed)) for seed in range(400)]
    assert 3 <= sum(p < 0.1 for p in pearson) <= 40
    moments = [checks.product_formula_p(model, draws(law, 10, seed)) for seed in range(100)]
    assert sum(p < 0.1 for p in moments) <= 10


def test_chi_square_catches_a_slightly_wrong_t():
    right, wrong = (enumeration.law(Model.of(2, 2, t)) for t in ("0.5", "0.6"))
    assert checks.chi_square_p(right, draws(right, 10000, 1)) > 1e-3
    assert checks.chi_square_p(right, draws(wrong, 10000, 1)) < 1e-9


def test_one_impossible_sample_fails_outright():
    assert checks.chi_square_p({"a": Fraction(1)}, "a" * 999) == 1
    assert checks.chi_square_p({"a": Fraction(1)}, "a" * 999 + "b") == 0


def test_rare_outcomes_do_not_hide_in_a_pool():
    rare = Fraction(1, 10**9)
    law = {"a": Fraction(1, 2), "b": Fraction(1, 2) - rare, "c": rare}
    assert checks.chi_square_p(law, "ab" * 500 + "ccc") < 1e-9


@pytest.mark.parametrize(
    ("fault", "caught_by"),
    [
        ({"t": "0.52"}, "interactions"),
        ({"b": "2.06,0.515,..."}, "horizontal"),
        ({"c": "1,3,..."}, "S by diagonal"),
        ({"b": "0.5,2,..."}, "N by diagonal"),
    ],
)
def test_the_product_formula_catches(fault, caught_by):
    right = {"rank": 500, "colors": 3, "t": "0.5", "b": "2,0.5,...", "c": "3,1,..."}
    model = Model.of(**right)
    assert checks.product_formula_p(model, [sample_model(model, seed) for seed in range(3)]) > 1e-3
    wrong = [sample_model(Model.of(**right | fault), seed) for seed in range(3)]
    assert checks.product_formula_tests(model, wrong)[caught_by] < 1e-9


def test_the_product_formula_catches_samples_that_repeat():
    model = Model.of(300, 2, "0.5")
    assert checks.product_formula_p(model, [sample_model(model, 1)] * 3) < 1e-9


@pytest.mark.parametrize(("t", "near"), [(0, "1e-3"), ("inf", "1e3")])
def test_a_certain_count_must_be_met_exactly(t, near):
    model = Model.of(60, 2, t)
    assert checks.product_formula_tests(model, [sample_model(model, 1)])["interactions"] == 1
    almost = sample_model(Model.of(60, 2, near), 1)
    assert checks.product_formula_tests(model, [almost])["interactions"] == 0


@pytest.mark.parametrize("b", ["1e-9999", "1e-320", "1e-4", "1e15", "1e300"])
def test_very_lopsided_odds_raise_no_alarm(b):
    model = Model.of(100, 2, 2, b)
    assert checks.product_formula_p(model, [sample_model(model, 2)]) > 1e-3


def test_no_samples_are_no_evidence():
    with pytest.raises(ParameterError, match="at least one sample"):
        checks.product_formula_p(Model.of(2), [])
    with pytest.raises(ParameterError, match="at least one sample"):
        checks.chi_square_p({"a": Fraction(1)}, [])
