import json

import pytest

from ktile import verify
from ktile.shuffle import golden


@pytest.fixture
def brief(monkeypatch):
    """Fewer samples and hashes, for tests of what is printed."""
    monkeypatch.setattr(verify, "_SMALL_SAMPLES", 50)
    monkeypatch.setattr(verify, "_FACTORS", 100)
    monkeypatch.setattr(golden, "GOLDEN", [min(golden.GOLDEN, key=lambda g: g[0]["rank"])])


def test_this_installation_passes(cli):
    result = cli("verify", "--seed", 1)
    lines = result.out.splitlines()
    assert result.code == 0
    assert all(line.startswith("ok ") and ", must be " in line for line in lines)
    for topic in ("domino", "particle", "spider", "chi-square", "product", "agreement", "golden"):
        assert topic in result.out
    for route in ("periodic", "general"):
        assert any("exact densities" in line and route in line for line in lines)
    assert f"all {len(lines)} checks passed" in result.err


@pytest.mark.usefixtures("brief")
def test_the_users_parameters_are_checked_and_the_seed_repeats_the_run(cli):
    flags = ["verify", "-n", 2, "-k", 2, "--t", "inf", "--b", "2,3", "--backend", "numpy", "-q"]
    result = cli(*flags, "--json", "--seed", 5)
    report = json.loads(result.out)
    assert (result.code, result.err) == (0, "")
    assert (report["t"], report["backend"], report["passed"]) == ("inf", "numpy", True)
    assert {check["threshold"] for check in report["checks"]} == {0, 1e-6}
    assert cli(*flags, "--json", "--seed", 5).out == result.out


@pytest.mark.usefixtures("brief")
def test_a_failure_is_marked_and_exits_with_1(cli, monkeypatch):
    monkeypatch.setattr(golden, "digest", lambda _: "0")
    result = cli("verify", "-n", 2, "--seed", 7)
    assert result.code == 1
    assert "checks failed with --seed 7" in result.err
    assert all(line.startswith("FAIL") == ("golden" in line) for line in result.out.splitlines())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [("--backend gpu", "backend must"), ("--seed -1", "seed must"), ("-n 999999999", "rank must")],
)
def test_bad_input_gets_one_line(cli, arguments, cause):
    result = cli("verify", *arguments.split())
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err
