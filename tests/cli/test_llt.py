import json
import subprocess
from pathlib import Path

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
        ("1 1 --basis monomial", "t m[2] + (1 + t) m[1,1]"),
        ("1 1 --basis Schur --variables 1", "t s[2]"),
        ("[[2,2],[1]] 0 --basis schur", "t^2 s[2,1]"),
        ("1 1 1 --basis schur --format sage", "t^3*s[3] + (t + t^2)*s[2,1] + s[1,1,1]"),
        ("2,1/1 --format sage", "x1^2 + 2*x1*x2 + x2^2"),
        ("0 --basis schur --format sage", "s[[]]"),
        ("10 10 --basis schur --variables 1 --format latex", "t^{10} s_{20}"),
        ("1 1 --format latex", "t x_{1}^{2} + (1 + t) x_{1} x_{2} + t x_{2}^{2}"),
    ],
)
def test_a_polynomial_is_printed_as_one_would_write_it(cli, arguments, printed):
    result = cli("llt", *arguments.split())
    assert (result.code, result.out) == (0, printed + "\n")


@pytest.mark.parametrize(
    ("arguments", "published"),
    [
        ("1 1 1", "t^3 s[3] + (t + t^2) s[2,1] + s[1,1,1]"),
        ("3 1 1", "t^5 s[5] + (t^3 + t^4) s[4,1] + t^3 s[3,2] + t^2 s[3,1,1]"),
        (
            "3,2 2,1 --variables 3",
            "t^5 s[5,3] + t^4 s[5,2,1] + t^4 s[4,4] + (t^3 + t^4) s[4,3,1] + t^3 s[4,2,2] "
            "+ t^3 s[3,3,2]",
        ),
    ],
)
def test_published_schur_expansions(cli, arguments, published):
    # From the usual tables, and the worked examples of github.com/jdmeza/Vertex-Model-LLT.
    assert cli("llt", "--basis", "schur", *arguments.split()) == (0, published + "\n", "")


def test_json_in_a_symmetric_basis_has_partitions(cli):
    assert json.loads(cli("llt", 1, 1, "--basis", "schur", "--json").out) == {
        "basis": "schur",
        "variables": None,
        "terms": [
            {"coefficient": 1, "t": 1, "partition": [2]},
            {"coefficient": 1, "t": 0, "partition": [1, 1]},
        ],
    }


def test_a_list_that_stands_alone_holds_all_shapes(cli):
    assert cli("llt", "[[2], [1], [2]]") == cli("llt", 2, 1, 2)
    ambiguous = cli("llt", "[[2,2],[1]]")
    assert ambiguous.out == cli("llt", "2,2", 1).out
    assert "for one skew shape, write 2,2/1" in ambiguous.err


@pytest.mark.parametrize(
    ("arguments", "needed"),
    [("1,1,1", 3), ("1 2,2,2,2,1/2 --basis schur --variables 3", 4), ("5,1/1 --dual", 4)],
)
def test_a_zero_gets_a_note_with_the_variables_that_it_needs(cli, arguments, needed):
    result = cli("llt", *arguments.split())
    assert (result.code, result.out) == (0, "0\n")
    assert f"at least {needed};" in result.err
    assert cli("llt", *arguments.split(), "-q").err == ""
    enough = cli("llt", *arguments.split(), "--variables", needed)
    assert enough.out != "0\n"
    assert enough.err == ""


def test_latex_compiles(cli, program):
    formulas = [
        cli("llt", *arguments.split(), "--format", "latex").out
        for arguments in (
            "11 10 --basis schur --variables 2",
            "1 1 --variables 11",
            "0 --basis schur",
        )
    ]
    body = "".join(f"${formula}$\n\n" for formula in formulas)
    Path("a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    run = subprocess.run([program("pdflatex"), "-halt-on-error", "a.tex"], capture_output=True)
    assert run.returncode == 0, run.stdout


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
        ("1 --basis power", "basis must be one of"),
        ("1 --format maple", "format must be one of"),
        ("1 --format sage --json", "not both"),
        ("[[2,2],[1]", "in Sage's notation"),
        ("[[1.5]]", "whole number"),
        ("1 [[2],[1],[1]]", "a pair [outer, inner]"),
        ("1 [[1],[2]]", "sticks out"),
        pytest.param("[" * 5000 + "]" * 5000, "Sage", id="brackets"),
        ("100 --basis monomial", "terms, and the limit is"),
        ("40 --basis schur", "steps to compute, and the limit is"),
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
