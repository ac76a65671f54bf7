import json
import math
from decimal import Decimal

import pytest


@pytest.fixture
def exact(cli):
    return lambda arguments: json.loads(cli("exact", "--json", *arguments.split()).out)


def test_a_decimal_is_read_exactly(exact):
    found = exact("-n 3 -k 2 --t 0.2 --c 2,1/3,5/7 --b 3/2,4,1/5")
    assert found["z"] == "216995922/78125"
    assert found["log_z"] == pytest.approx(math.log(216995922 / 78125), rel=1e-14)


def test_text_shows_fractions_beside_their_decimals(cli):
    # The factors 1 + 1 and 1 + 1/3 give the chances 1/2 and 1/4.
    lines = cli("exact", "-n", 1, "-k", 2, "--t", "1/3").out.splitlines()
    assert [" ".join(line.split()) for line in lines] == [
        "Z 8/3",
        f"log Z {math.log(8 / 3):.14g}",
        "interactions, mean 0.25 (1/4)",
        "interactions, variance 0.1875 (3/16)",
        "horizontal dominoes, mean 1.5 (3/2)",
        "horizontal dominoes, variance 1.75 (7/4)",
    ]


def test_z_is_printed_past_pythons_own_limit_on_digits(exact):
    assert int(Decimal(exact("-n 200")["z"])) == 2**20100


def test_a_large_rank_has_only_the_logarithm(exact, cli):
    found = exact("-n 10000 -k 2 --t 3")
    assert found["z"] is None
    assert found["log_z"] == pytest.approx(50005000 * math.log(8), rel=1e-14)
    assert found["interactions"]["exact_mean"] == str(50005000 * 3 // 4)
    assert "about 10^45159014" in cli("exact", "-n", 10000, "-k", 2, "--t", 3).out


def test_at_t_0_the_colors_count_as_one(exact):
    found = exact("-n 4 -k 3 --t 0")
    assert found["z"] == "1024"
    assert (found["interactions"]["mean"], found["interactions"]["variance"]) == (0, 0)


def test_at_infinity_z_has_a_leading_term(exact, cli):
    found = exact("-n 2 -k 3 --t inf")
    assert (found["z"], found["log_z"]) == (None, None)
    assert found["leading_term"] == {"t": 9, "z": "8", "log_z": pytest.approx(math.log(8))}
    assert found["horizontal"] == {
        "mean": 15,
        "variance": 3,
        "exact_mean": "15",
        "exact_variance": "3",
    }
    assert cli("exact", "-n", 2, "-k", 3, "--t", "inf").out.startswith("Z / t^9 ")


def test_a_mean_below_the_range_of_floats_is_still_shown(cli):
    assert "e-9999" in cli("exact", "-n", 1, "--b", "1e-9999").out


def test_long_lists_of_weights_give_floats(exact):
    weights = ",".join(map(str, range(1, 301)))
    found = exact(f"-n 300 --b {weights} --c {weights}")
    odds = [i * j for i in range(1, 301) for j in range(1, 302 - i)]
    assert found["log_z"] == pytest.approx(sum(map(math.log1p, odds)))
    assert found["horizontal"]["mean"] == pytest.approx(sum(2 * x / (1 + x) for x in odds))
    assert found["horizontal"]["exact_mean"] is None


@pytest.mark.parametrize(("arguments", "cause"), [("", "--rank"), ("-n 2 -k 2 --t -1", "t must")])
def test_bad_input_gets_one_line(cli, arguments, cause):
    result = cli("exact", *arguments.split())
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert cause in result.err
