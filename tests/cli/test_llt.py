import json

import pytest


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        ("1 1", "t x1^2 + (1 + t) x1 x2 + t x2^2"),
        ("1 1 --dual", "x1^2 + (1 + t) x1 x2 + x2^2"),
        ("2,1/1", "x1^2 + 2 x1 x2 + x2^2"),
        ("1,1,1", "0"),
        ("0 2/2", "1"),
        ("500,400/450,1 --variables 1", "x1^449"),
    ],
)
def test_a_polynomial_is_printed_as_one_would_write_it(cli, arguments, printed):
    result = cli("llt", *arguments.split())
    assert (result.code, result.out) == (0, printed + "\n")


def test_a_long_polynomial_has_a_monomial_a_line(cli):
    assert cli("llt", 1, "--variables", 30).out.splitlines()[:2] == ["  x1", "+ x2"]


def test_json_has_a_term_for_each_power_of_t(cli):
    assert json.loads(cli("llt", 1, 1, "--json").out) == {
        "terms": [
            {"coefficient": 1, "t": 1, "x": [2, 0]},
            {"coefficient": 1, "t": 0, "x": [1, 1]},
            {"coefficient": 1, "t": 1, "x": [1, 1]},
            {"coefficient": 1, "t": 1, "x": [0, 2]},
        ]
    }


def test_the_coefficients_add_up_to_the_number_of_tableaux(cli):
    terms = json.loads(cli("llt", "3,1", "2,2/1", "--variables", 3, "--json").out)["terms"]
    assert sum(term["coefficient"] for term in terms) == 15 * 8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "SHAPES"),
        ("1,2", "must not increase"),
        ("2/3", "sticks out"),
        ("2;1", "like 3,1"),
        ("2/1/1", "like 3,1"),
        ("1 --variables 0", "variables must be between 1 and"),
        ("5000", "5,000 cells"),
        pytest.param("9" * 5000, "past the limit", id="digits"),
        pytest.param("1 " * 65, "number of shapes", id="colors"),
        ("9,8,7,6,5 9,8,7 --variables 9", "terms, and the limit is"),
        ("1 " * 30, "steps to compute, and the limit is"),
    ],
)
def test_bad_input_gets_one_line(cli, arguments, cause):
    result = cli("llt", *arguments.split())
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err
