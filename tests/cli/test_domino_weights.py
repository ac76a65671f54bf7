"""--domino-weights in every command."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import ktile

STORED = Path(__file__).parents[1]
LARGE = np.random.default_rng(1).integers(1, 9, (40, 40))
SPECS = ["two-periodic:0.5", "gamma:1,2", "dominoes:0,0,H,0", "small.csv", "large.npy"]


@pytest.fixture(autouse=True)
def files(cli):
    Path("small.csv").write_text("1;0,5\n2;3\n")
    np.save("large.npy", LARGE)


def info(cli, name):
    return json.loads(cli("info", name, "--json").out)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(
    "command",
    [
        "sample -k 2 --size 40 --caption -o a.svg",
        "sample -o a.npz",
        "stats -m 3 -j 1 -o a.npz",
        "measure mine.py:north -m 3 -j 1 -o a.npz",
    ],
)
def test_the_command_from_info_writes_the_file_again(cli, spec, command):
    Path("mine.py").write_text("def north(tiling):\n    return (tiling.grid() == 1).sum()\n")
    *_, name = words = command.split()
    assert cli(*words, "-n", 20, "--domino-weights", spec).code == 0
    first, again = Path(name).read_bytes(), info(cli, name)["command"]
    # Under another name, since an archive's command takes many weights from the archive itself.
    assert cli(*shlex.split(again.replace(f"-o {name}", f"-o new-{name}"))[1:]).code == 0
    assert Path(f"new-{name}").read_bytes() == first


@pytest.mark.parametrize("spec", SPECS)
def test_runs_hold_the_samples_of_their_seeds_and_extend_and_merge(cli, spec):
    model = ("-n", 20, "--domino-weights", spec)
    cli("stats", *model, "-m", 2, "--seed", 1, "-j", 1, "-o", "a.npz")
    cli("stats", *model, "-m", 3, "-j", 1, "-o", "a.npz")
    ktile.Ensemble.sample(20, domino_weights=spec, samples=2, seed=2, jobs=1).save("b.npz")
    assert cli("merge", "a.npz", "b.npz", "-o", "c.npz").code == 0
    run = ktile.Ensemble.load("c.npz")
    heights = [ktile.sample(20, domino_weights=spec, seed=seed).heights() for seed in run.seeds]
    assert (len(heights), np.allclose(run.mean_height(), np.mean(heights, axis=0))) == (5, True)
    cli("stats", "-n", 20, "-m", 2, "--seed", 3, "-j", 1, "-o", "plain.npz")
    assert "domino_weights" in cli("merge", "a.npz", "plain.npz", "-o", "d.npz").err


def test_a_random_environment_is_stored_with_its_sample(cli):
    cli("sample", "-n", 5, "--domino-weights", "gamma:1,2", "--seed", 9, "-o", "a.npz")
    record = info(cli, "a.npz")
    assert record["domino_weights"] == "gamma:1,2,seed=9"
    chance = ktile.probability(ktile.load("a.npz"))
    exact = json.loads(cli("exact", "-n", 5, "--domino-weights", "a.npz", "--json").out)
    assert record["log_weight"] - exact["log_z"] == pytest.approx(np.log(float(chance)))
    assert exact["horizontal"] is None


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sample -n 9 -k 2 --t 0.2 --domino-weights two-periodic:2", "spider move"),
        ("sample -n 9 --domino-weights matrix:0,0;0,1 -o b.png", "no tiling is left"),
        ("stats -n 9 -m 4 --domino-weights matrix:0,0;0,1 -o b.npz", "no tiling is left"),
        ("exact -n 9 --domino-weights matrix:0,0;0,1", "no tiling is left"),
        ("exact -n 9 --domino-weights gamma:1,1", "one fixed environment"),
        ("sample --from a.npz -n 9 -o b.npz", "cannot grow"),
        ("sample --from plain.npz -n 9 --domino-weights two-periodic:2 -o b.npz", "cannot grow"),
        ("sample --from plain.npz -n 4 --domino-weights two-periodic:2 -o b.npz", "cannot grow"),
        ("animate -n 4 --domino-weights two-periodic:2 -o b.gif", "or be filmed"),
        ("shape --domino-weights gamma:1,2", "drawn anew for each sample"),
        ("sample -n 4 --domino-weights small.csv -o small.csv", "is also an input"),
        ("sample -n 4 --domino-weights two-periodik:2", "domino weights are two-periodic:A"),
    ],
)
def test_what_cannot_be_had_gets_one_line(cli, command, message):
    ktile.sample(4, domino_weights="two-periodic:2").save("a.npz")
    ktile.sample(4).save("plain.npz")
    result = cli(*command.split())
    assert (result.code != 0, result.err.count("\n"), list(Path().glob("b.*"))) == (True, 1, [])
    assert message in result.err


def test_files_of_version_2_still_open(cli):
    tiling = ktile.load(STORED / "files" / "data" / "tiling-v2.npz")
    assert tiling == ktile.sample(17, domino_weights=np.arange(34 * 34).reshape(34, 34), seed=7)
    assert tiling.model.domino_weights.numbers[33, 33] == 34 * 34 - 1
    picture = info(cli, STORED / "files" / "data" / "picture-v2.png")
    assert (picture["format_version"], picture["domino_weights"]) == (2, "two-periodic:1/3")
    run = ktile.Ensemble.load(STORED / "runs" / "data" / "version-2.npz")
    again = ktile.Ensemble.sample(4, domino_weights="gamma:1,2", samples=3, seed=7, jobs=1)
    assert np.array_equal(run.mean_height(), again.mean_height())


def test_info_says_when_the_file_of_the_weights_has_changed(cli):
    cli("sample", "-n", 20, "--domino-weights", "large.npy", "--size", 40, "-o", "a.png")
    assert "has changed" not in cli("info", "a.png").err
    np.save("large.npy", LARGE.T)
    assert "'large.npy' has changed" in cli("info", "a.png").err
