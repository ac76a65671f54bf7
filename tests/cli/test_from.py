"""`sample --from` with a new seed or new weights, and what its files say of the result."""

import json
import shlex
from pathlib import Path

import pytest

import ktile
from ktile.files.archive import Contents
from ktile.files.atomic import save_archive
from ktile.files.header import origin

DATA = Path(__file__).parents[1] / "files" / "data"
PAST = ("-n", 4, "-k", 2, "--t", "0.2", "--b", "2,3,...", "--seed", 1)
FUTURE = ("sample", "--from", "past.npz", "-n", 8)


@pytest.fixture
def past(cli):
    cli("sample", *PAST, "-o", "past.npz", "-o", "past.csv")
    return ktile.load("past.npz")


def info(cli, name):
    return json.loads(cli("info", "--json", name).out)


def test_seeds_give_many_futures_of_one_past(cli, past):
    result = cli(*FUTURE, "--seeds", "1-3", "-o", "{seed}.npz", "--json")
    records = [json.loads(line) for line in result.out.splitlines()]
    futures = [ktile.load(f"{seed}.npz") for seed in (1, 2, 3)]
    assert len(set(futures)) == 3
    for seed, future in enumerate(futures, 1):
        expected = ktile.sample(8, start=past, seed=seed)
        assert (future, future.model, future.history) == (
            expected,
            expected.model,
            expected.history,
        )
    assert [(record["t"], record["seed"]) for record in records] == [(0.2, 1), *[(0.2, None)] * 2]
    assert [(leg["rank"], leg["seed"]) for leg in records[2]["history"]] == [(4, 1), (8, 3)]
    assert "note" not in result.err


def test_a_branch_has_the_models_caption_curve_and_weight(cli, past):
    result = cli(*FUTURE, "--seed", 2, "--caption", "--curve", "--size", 900, "-o", "a.svg")
    assert "no arctic curve" not in result.err
    assert "t = 0.2, b = 2,3,..., c = 1, branched from rank 4" in Path("a.svg").read_text("utf-8")
    cli(*FUTURE, "--seed", 2, "-o", "a.npz")
    assert info(cli, "a.npz")["log_weight"] > 0
    assert "exact sample:  yes" in cli("info", "a.npz").out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--t", 3], "drawn with another t"), (["--from", "past.csv"], "not known to be one")],
)
def test_nothing_takes_another_result_for_a_sample(cli, past, flags, cause):
    outputs = ["-o", "a.svg", "-o", "a.npz", "-o", "a.obj"]
    result = cli(*FUTURE, *flags, "--caption", "--curve", "--size", 900, "--json", *outputs)
    assert cause in result.err
    assert "no arctic curve is drawn" in result.err
    for name in ("a.svg", "a.obj"):
        assert "no exact sample: shuffled on from rank 4" in Path(name).read_text("utf-8")
    cli("export", "a.npz", "--what", "heights", "-o", "a.json")
    exported = json.loads(Path("a.json").read_text())
    for record in (json.loads(result.out), info(cli, "a.npz"), info(cli, "a.svg"), exported):
        assert [record[key] for key in ("t", "b", "c", "seed")] == [None] * 4
        assert [leg["rank"] for leg in record["history"]] == [4, 8]
    assert info(cli, "a.npz")["log_weight"] is None
    assert "exact sample:  no" in cli("info", "a.svg").out
    assert "no weights" in cli("export", "a.npz", "--what", "weights", "-o", "w.csv").err


@pytest.mark.posix("commands that are joined by &&")
@pytest.mark.parametrize("name", ["a.npz", "a.png", "a.tex"])
@pytest.mark.parametrize(
    "legs",
    [
        ["-n 8 --seed 2"],
        ["-n 5 --t 1 --b 1", "-n 6 --volume 2 --c gamma:2 --seed 5", "-n 8 --volume 1 --seed 1"],
    ],
)
def test_the_printed_command_makes_the_file_again(cli, past, name, legs):
    for leg in legs:
        assert cli("sample", "--from", "past.npz", *leg.split(), "-o", "past.npz").code == 0
    cli("render", "past.npz", "--size", 64, "-o", name)
    first = Path(name).read_bytes()
    Path("a-past.npz").write_text("another's")
    command = info(cli, name)["command"]
    for gone in (name, "past.npz"):
        Path(gone).unlink()
    for call in command.split(" && "):
        assert cli(*shlex.split(call)[1:]).code == 0
    assert Path(name).read_bytes() == first
    assert Path("a-past.npz").read_text() == "another's"


def test_no_command_is_printed_for_a_start_that_no_seed_fixes(cli, past):
    cli("sample", "--from", "past.csv", "-n", 8, "--size", 32, "-o", "a.npz", "-o", "a.png")
    assert info(cli, "a.npz")["command"] is info(cli, "a.png")["command"] is None
    assert "no seed fixes the tiling" in cli("info", "a.png").err


def test_a_stored_history_opens_and_has_the_version_that_earlier_releases_refuse(cli, past):
    expected = ktile.sample(8, start=past, seed=2)
    stored = ktile.load(DATA / "tiling-v3-history.npz")
    assert (stored, stored.model, stored.history) == (expected, expected.model, expected.history)
    cli(*FUTURE, "--seed", 2, "--size", 32, "-o", "a.png")
    for picture in ("a.png", DATA / "picture-v3-history.png"):
        record = info(cli, picture)
        assert (record["format_version"], record["history"]) == (3, origin(expected)["history"])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda legs: legs[:1], "damaged"),
        (lambda legs: legs[::-1], "damaged"),
        (lambda legs: [legs[0], legs[1] | {"rank": 9}], "damaged"),
        (lambda legs: [legs[0], legs[1] | {"seed": None}], "damaged"),
        (lambda legs: [legs[0] | {"q": 2}, legs[1]], "upgrade ktile"),
        (lambda legs: 7, "damaged"),
    ],
)
def test_a_history_that_cannot_be_is_refused(cli, past, damage, message):
    branch = ktile.sample(8, start=past, seed=2)
    header = origin(branch)
    header["history"] = damage(header["history"])
    save_archive(Path("a.npz"), Contents("tiling", 3, header), {"planes": branch.planes})
    assert message in cli("info", "a.npz").err
