"""Rules and the volume in the commands: stored by name, read back, and refused with a reason."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import ktile

STORED = Path(__file__).parents[1]
BY_DIAGONAL = "-k 2 --t 0.3 --b lognormal:0,1 --c ramp:4,1/4 --volume 0.9"


def info(cli, path):
    return json.loads(cli("info", path, "--json").out)


def version(path):
    with np.load(path) as archive:
        return int(archive["format_version"])


@pytest.mark.parametrize("path", ["a.npz", "a.svg"])
def test_a_file_names_its_rules_and_its_command_makes_it_again(cli, path):
    cli("sample", "-n", 6, *BY_DIAGONAL.split(), "--seed", 4, "-o", path)
    record = info(cli, path)
    stored = [record[name] for name in ("b", "c", "volume")]
    assert stored == ["lognormal:0,1,seed=4", "ramp:4,0.25", 0.9]
    first = Path(path).read_bytes()
    Path(path).unlink()
    assert cli(*shlex.split(record["command"])[1:]).code == 0
    assert Path(path).read_bytes() == first


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--b 1,2,... --volume 1", 1),
        ("--domino-weights gamma:1,2", 2),
        ("--domino-weights uniform:1,2", 3),
        ("--c steps:1,2", 3),
        ("--volume 2", 3),
    ],
)
def test_a_file_has_the_least_version_whose_readers_know_its_weights(cli, flags, expected):
    cli("sample", "-n", 3, *flags.split(), "-o", "a.npz")
    assert version("a.npz") == expected


def test_files_of_version_3_still_open(cli):
    weights = {"b": "lognormal:0,1", "c": "ramp:4,0.25", "volume": 0.9, "seed": 7}
    tiling = ktile.load(STORED / "files" / "data" / "tiling-v3.npz")
    again = ktile.sample(9, 2, 0.3, **weights)
    assert (tiling, tiling.model) == (again, again.model)
    picture = info(cli, STORED / "files" / "data" / "picture-v3.png")
    assert (picture["format_version"], picture["volume"]) == (3, 0.9)

    run = ktile.Ensemble.load(STORED / "runs" / "data" / "version-3.npz")
    run_again = ktile.Ensemble.sample(4, 2, 0.3, **weights, samples=3, jobs=1)
    assert np.array_equal(run.mean_height(), run_again.mean_height())
    Path("m.npz").write_bytes((STORED / "runs" / "data" / "measurement-3.npz").read_bytes())
    measure = ktile.KTiling.interactions
    values = ktile.measure(measure, 4, 2, 0.3, **weights, samples=5, path="m.npz", jobs=1)
    assert values[:3].tolist() == run.interactions.tolist()


@pytest.mark.parametrize(
    ("flags", "path", "flag"),
    [
        ("--b gamma:2 --c ramp:4,1/4 --volume 0.9", "w.csv", "--weights"),
        ("--b ramp:1e-500,1e-501 --c 3e500", "w.json", "--weights"),
        (
            "--domino-weights lognormal:0,1 --b uniform:0,2 --volume 0.9",
            "w.csv",
            "--domino-weights",
        ),
        ("--domino-weights gamma:1,2", "w.npy", "--domino-weights"),
        ("--domino-weights dominoes:0,0,H,0;1,2,V,5", "w.json", "--domino-weights"),
    ],
)
def test_exported_weights_give_the_same_sample(cli, flags, path, flag):
    common = ["sample", "-n", 17, "--seed", 2]
    cli(*common, *flags.split(), "-o", "a.npz")
    assert cli("export", "a.npz", "--what", "weights", "-o", path).err.endswith(f"for {flag}\n")
    assert "note" not in cli(*common, flag, path, "-o", "b.npz").err
    first, second = ktile.load("a.npz"), ktile.load("b.npz")
    assert first == second
    assert ktile.log_weight(first) == pytest.approx(ktile.log_weight(second), rel=1e-12)


def test_a_run_over_environments_resumes_and_has_no_exact_moments(cli):
    run = ["stats", "-n", 5, *BY_DIAGONAL.split(), "--seed", 1, "--jobs", 1]
    cli(*run, "--samples", 4, "-o", "a.npz")
    cli(*run, "--samples", 9, "-o", "a.npz")
    cli(*run, "--samples", 9, "-o", "whole.npz")
    assert Path("a.npz").read_bytes() == Path("whole.npz").read_bytes()
    record = info(cli, "a.npz")
    assert (record["b"], record["environment"]) == ("lognormal:0,1", "one for each sample")
    assert {row["exact"] for row in record["estimates"]} == {None}
    assert (
        "volume = '0.9', not '0.8'" in cli(*run, "--volume", 0.8, "--samples", 9, "-o", "a.npz").err
    )


@pytest.mark.parametrize("repeated", [[], ["--b", "choice:1,3"]])
def test_a_random_list_grows_on(cli, repeated):
    cli("sample", "-n", 4, "--b", "choice:1,3", "--seed", 2, "-o", "a.npz")
    assert cli("sample", "--from", "a.npz", "-n", 12, *repeated, "-o", "b.npz").code == 0
    assert ktile.load("b.npz") == ktile.sample(12, b="choice:1,3", seed=2)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sample -n 5 --b ramp:4 -o b.npz", "as in ramp:4,0.25"),
        ("sample --from ramp.npz -n 9 -o b.npz", "a profile for b cannot grow"),
        ("sample --from huge.npz -n 9 --seed 2 -o b.npz", "a volume weight cannot grow"),
        ("animate -n 5 --volume 0.9 -o b.gif", "depend on the final rank"),
        ("exact -n 5 --c uniform:1,2", "as in uniform:1,2,seed=1"),
        ("export ramp.npz --what weights -o b.npy", "from .csv or .json"),
        ("export ramp.npz --what weights --crop 0,0,1,1 -o b.csv", "written whole"),
        ("export huge.npz --what weights -o b.csv", "exponent past 9999"),
        ("export tiny.npz --what weights -o b.csv", "do not fit a double"),
    ],
)
def test_refusals_give_their_reason(cli, command, message):
    ktile.sample(4, b="ramp:1,2").save("ramp.npz")
    ktile.sample(4, volume="1e9999").save("huge.npz")
    ktile.sample(4, domino_weights="lognormal:-999,1").save("tiny.npz")
    result = cli(*command.split())
    assert (result.code != 0, result.err.count("\n"), list(Path().glob("b.*"))) == (True, 1, [])
    assert message in result.err
