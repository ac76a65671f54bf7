import json
import os
import shlex
from pathlib import Path

import numpy as np
import pytest

import ktile
from ktile import Ensemble, limits, machine

STATS = ("stats", "-n", 5, "-k", 2, "--t", 0.2, "-j", 1)


@pytest.fixture
def parts(cli):
    """1.npz, 2.npz and 3.npz, with those seeds and 2, 3 and 4 samples."""
    for seed in (1, 2, 3):
        cli(*STATS, "-m", seed + 1, "--seed", seed, "-o", f"{seed}.npz")


def test_a_merge_is_the_ensemble_of_all_the_samples(cli, parts):
    assert cli("merge", "3.npz", "1.npz", "2.npz", "-o", "all.npz").code == 0
    run = Ensemble.load("all.npz")
    assert run.runs == {1: 2, 2: 3, 3: 4}
    assert run.seeds.tolist() == [s for n in "123" for s in Ensemble.load(f"{n}.npz").seeds]
    tilings = [ktile.sample(5, 2, 0.2, seed=seed) for seed in run.seeds]
    assert run.interactions.tolist() == [tiling.interactions() for tiling in tilings]
    heights = [tiling.heights()[1] for tiling in tilings]
    assert np.allclose(run.covariance()[1, 1], np.var(heights, 0, ddof=1))


def test_order_and_grouping_do_not_change_the_bytes(cli, parts):
    cli("merge", "1.npz", "2.npz", "3.npz", "-o", "all.npz")
    cli("merge", "3.npz", "1.npz", "-o", "some.npz")
    assert cli("merge", "2.npz", "some.npz", "-o", "some.npz").code == 0
    assert Path("some.npz").read_bytes() == Path("all.npz").read_bytes()


def test_no_sample_is_counted_twice(cli, parts):
    cli("merge", "1.npz", "2.npz", "-o", "both.npz")
    cli(*STATS, "-m", 9, "--seed", 2, "-o", "longer.npz")
    # With the constants of the manual: a seed whose run starts at sample 1 of seed 2.
    shifted = 2 + pow(5566755282872586, -1, 2**53 - 111)
    cli(*STATS, "-m", 9, "--seed", shifted, "-o", "shifted.npz")
    for other, shared in (("2.npz", 3), ("both.npz", 3), ("longer.npz", 3), ("shifted.npz", 2)):
        result = cli("merge", "2.npz", "3.npz", other, "-o", "all.npz")
        assert (result.code, os.path.exists("all.npz")) == (1, False)
        assert f"share {shared} samples" in result.err
        assert other in result.err


def test_runs_of_different_models_are_refused(cli, parts):
    cli(*STATS, "--t", 5, "-m", 2, "-o", "five.npz")
    result = cli("merge", "1.npz", "five.npz", "-o", "all.npz")
    assert result == (1, "", "ktile: five.npz has t = '5', not '0.2' as 1.npz has\n")


def test_an_output_is_replaced_only_if_no_sample_is_lost(cli, parts):
    before = Path("1.npz").read_bytes()
    result = cli("merge", "-o", "1.npz", "2.npz", "3.npz")
    assert (result.code, Path("1.npz").read_bytes()) == (1, before)
    assert "holds samples that no input has" in result.err
    cli("merge", "1.npz", "2.npz", "-o", "all.npz")
    cli(*STATS, "-m", 6, "-o", "2.npz")
    assert cli("merge", "1.npz", "2.npz", "-o", "all.npz").code == 0
    assert len(Ensemble.load("all.npz")) == 8


def test_a_merge_is_not_extended(cli, parts):
    cli("merge", "1.npz", "2.npz", "-o", "all.npz")
    result = cli(*STATS, "-m", 20, "-o", "all.npz")
    assert (result.code, len(Ensemble.load("all.npz"))) == (1, 5)
    assert "joins 2 runs and cannot be extended" in result.err


def test_a_merge_past_the_limit_is_refused(cli, parts, monkeypatch):
    monkeypatch.setattr(limits, "SAMPLES", 6)
    assert "7 samples, past the limit of 6" in cli("merge", "2.npz", "3.npz", "-o", "all.npz").err


def test_the_commands_that_info_prints_write_the_same_merge(cli, parts, monkeypatch):
    monkeypatch.setattr(machine, "usable_cpus", lambda: 1)  # starting workers takes long
    cli("merge", "2.npz", "1.npz", "-o", "all.npz")
    record = json.loads(cli("info", "all.npz", "--json").out)
    assert record["seed"] is None
    os.rename("all.npz", "first.npz")
    for command in record["command"].replace(" && ", "\n").splitlines():
        assert cli(*shlex.split(command)[1:]).code == 0
    assert Path("all.npz").read_bytes() == Path("first.npz").read_bytes()
