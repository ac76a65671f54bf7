import json
import math
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.parameters import Weights
from ktile.numerals import number_json, number_text, parse_number

FIFTH = Fraction(1, 5)


@pytest.mark.parametrize(
    "typed",
    [
        "0.2",
        " 1/5 ",
        "2E-1",
        ".2",
        "+0.20",
        "1 / 5",
        "0.1/0.5",
        0.2,
        np.float32(0.2),
        Decimal("0.2"),
    ],
)
def test_every_spelling_of_a_fifth_is_exact(typed):
    assert parse_number("t", typed) == FIFTH


@pytest.mark.parametrize("typed", ["inf", "Inf", "INFINITY", "∞", math.inf])
def test_t_may_be_infinite(typed):
    assert Model.of(2, 2, typed).t == math.inf


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        (2, [2, 2, 2]),
        (np.array(2), [2, 2, 2]),
        ("2,0.2,...", [2, FIFTH, 2]),
        ("[2, 1/5, …]", [2, FIFTH, 2]),
        ([2, 0.2, ...], [2, FIFTH, 2]),
        ("(1 2  3)", [1, 2, 3]),
        ("1; 2; 3; 4", [1, 2, 3]),
        (np.arange(1, 4), [1, 2, 3]),
        ("1, 2,3", [1, 2, 3]),
        ("1 2,...", [1, 2, 1]),
        ("1,2 ...", [1, 2, 1]),
        ("1;2;...", [1, 2, 1]),
        ("1/5,2;...", [FIFTH, 2, FIFTH]),
        ("[1. 2.\n 3.]", [1, 2, 3]),
        ("{1., 2., 2.*^-1}", [1, 2, FIFTH]),
    ],
)
def test_weights_are_a_value_a_list_or_a_pattern(typed, first):
    assert list(Model.of(3, b=typed).b.first(3)) == first


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rank": 0}, "rank must be between 1"),
        ({"rank": 2.0}, "rank must be a whole number"),
        ({"rank": True}, "rank must be a whole number"),
        ({"colors": 65}, "colors must be between 1 and 64, not 65"),
        ({"t": -1}, "t must be between 0 and inf"),
        ({"t": math.nan}, "t must be a number"),
        ({"t": "0,2"}, "decimal mark is a point: 0.2"),
        ({"t": "1/0"}, "divides by zero"),
        ({"t": "1e999999999"}, "exponent past the limit"),
        ({"t": "1" * 2000}, "more than 1000 digits"),
        ({"t": 10**50000}, "exponent past the limit"),
        ({"t": 3**5000}, "more than 1000 digits"),
        ({"b": 0}, "b must be positive"),
        ({"b": "inf"}, "b must be positive and finite"),
        ({"b": "0,5"}, "decimal mark is a point"),
        ({"c": "1,-2,3"}, r"c\[2\] must be positive"),
        ({"c": "1,,3"}, r"c\[2\] must be a number"),
        ({"c": "1,...,3"}, r"c\[2\] must be a number"),
        ({"c": "1,2"}, "c has 2 of the 3 values that rank 3 needs"),
        ({"c": {1: 2}}, "c must be a number or a sequence"),
        ({"c": np.ones((3, 2))}, "c must be a number"),
        ({"c": []}, "c needs between 1 and"),
        ({"c": "..."}, "c needs between 1 and"),
        ({"b": "[1 2; 3 4]"}, "mixes blanks and semicolons, which is ambiguous"),
        ({"b": "1,5;2,5;..."}, "mixes commas and semicolons"),
        ({"b": "1,5;..."}, "mixes commas and semicolons"),
        ({"b": "1,5 2,5"}, "mixes blanks and commas"),
        ({"rank": np.array([4])}, "rank must be a whole number"),
        ({"colors": np.True_}, "colors must be a whole number"),
        ({"t": np.array([1, 2])}, "t must be a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_parameter_is_named(arguments, message):
    with pytest.raises(ParameterError, match=message):
        Model.of(**{"rank": 3} | arguments)


@given(st.fractions(min_value=0), st.sampled_from([-9000, -310, -20, 0, 15, 310, 9000]))
def test_numbers_survive_text_and_json(fraction, power):
    number = fraction * Fraction(10) ** power
    assert parse_number("t", number_text(number)) == number
    assert parse_number("t", json.loads(json.dumps(number_json(number), allow_nan=False))) == number


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (Fraction(7, 10**9000), "7e-9000"),
        (Fraction(-75 * 10**8999), "-7.5e9000"),
        (Fraction(7, 3 * 10**9000), "7/3e9000"),
        (Fraction(1, 64), "0.015625"),
        (Fraction(3, 125), "0.024"),
        (Fraction(10**15), "1000000000000000"),
        (Fraction(1, 10**7), "1e-7"),
        (Fraction(10**3000 + 1), f"1.{'0' * 2999}1e3000"),
        (0.5, "0.5"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_number_is_written_exactly_and_briefly(number, text):
    assert number_text(number) == text


@pytest.mark.parametrize(
    ("pattern", "resembles"),
    [
        ("1,0.9,0.81,...", True),
        ("1,0.9,0.81,0.73,...", True),
        ("1,2,3,...", True),
        ("1,1/2,1/3,1/4,...", True),
        ("1e-9000,1e-8000,1e-7000,...", True),
        ("1,2,3", False),
        ("2,0.5,...", False),
        ("1,1,1,...", False),
        ("1,2,3,1,...", False),
        ("1,3,4,...", False),
    ],
)
def test_a_pattern_may_resemble_a_progression(pattern, resembles):
    assert Weights.of("b", pattern).resembles_progression() == resembles


def test_a_model_checks_itself_however_it_is_made():
    model = Model.of(3, 2, "inf", b="1,2,3")
    assert replace(model, t=0.5).json()["t"] == 0.5
    assert replace(model, t=0.2, c=[2, ...]) == Model(3, 2, "1/5", "1,2,3", 2)
    for change in ({"t": -1}, {"t": math.nan}, {"rank": 4}, {"colors": 0}, {"c": 0.0}):
        with pytest.raises(ParameterError):
            replace(model, **change)
    with pytest.raises(ParameterError, match="positive fractions"):
        Weights((0.5,), repeats=True)


def test_a_model_describes_and_compares_itself():
    model = Model.of(3, 2, 0.2, b="1,2,3")
    assert model.flags() == ["--rank", "3", "--colors", "2", "--t", "0.2", "--b", "1,2,3"]
    assert model.caption() == "rank 3, k = 2, t = 0.2, b = 1,2,3, c = 1"
    assert Model.of(1, t=5).caption() == "rank 1, k = 1, b = 1, c = 1"
    assert model.difference(replace(model, t=0.5)) == "t = '0.2', not '0.5'"
    assert model.difference(replace(model, t="1/5")) == ""
    assert replace(model, rank=4, b="1,2,3,9").departure_from(model) is None
    assert replace(model, rank=4, b="1,2,9,4").departure_from(model) == "b"


def test_json_has_plain_numbers_where_they_are_exact():
    model = Model.of(2, 3, "inf", b="0.2", c="2,1/3,...")
    assert model.json() == {"rank": 2, "colors": 3, "t": "inf", "b": 0.2, "c": [2, "1/3", "..."]}
    assert Model.from_json(model.json()) == model


@settings(max_examples=250)
@given(st.text("0123456789.,;/e-+ []inf…", max_size=14) | st.text(max_size=6))
def test_any_text_is_refused_or_read_as_weights_that_read_back(text):
    with suppress(ParameterError):
        weights = Weights.of("b", text)
        assert all(value > 0 for value in weights.values)
        try:
            assert Weights.of("b", str(weights)) == weights
        except ParameterError as error:
            pytest.fail(f"{text!r} was accepted, and then {error}")
