"""`ktile measure`, and what `info` and `merge` do with its files."""

import json
import os
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import ktile
from ktile import machine

MODEL = ("-n", 6, "-k", 2, "--t", 0.2)
FUNCTIONS = """
import numpy as np

def count(tiling): return tiling.interactions()
def twice(tiling): return 2 * count(tiling)
def tiny(tiling): return 1e-20 * count(tiling)
def wave(tiling): return [np.exp(1j * count(tiling)), np.nan]
def corner(tiling): return tiling.grid((0, 0, 2, 1))
def whole(tiling): return tiling.grid()
def broken(tiling): return np.zeros(1).reshape(2)

if __name__ == "__main__":
    raise SystemExit("not to be run")
"""


@pytest.fixture
def measure(cli):
    Path("my.py").write_text(FUNCTIONS)

    def run(name, *flags, samples=20, seed=1, output="values.npz"):
        run_flags = "-m", samples, "--seed", seed, "-o", output, "-j", 1
        return cli("measure", f"my.py:{name}", *MODEL, *run_flags, *flags)

    return run


def counts(samples=20, seed=1):
    return ktile.Ensemble.sample(6, 2, 0.2, samples=samples, seed=seed, jobs=1).interactions


def info(cli, name="values.npz"):
    return json.loads(cli("info", name, "--json").out)


def test_a_constant_that_each_process_draws_anew_is_drawn_once(cli):
    Path("drawn.py").write_text("import random\nA = random.random()\ndef f(tiling): return A")
    result = cli("measure", "drawn.py:f", *MODEL, "-m", 20, "-j", 2, "-o", "values.npz")
    assert "runs on one processor" in result.err
    assert len(set(ktile.load("values.npz").values)) == 1


def test_a_harmless_constant_that_differs_leaves_the_work_on_the_processes(cli):
    Path("own.py").write_text("import os\nA = os.getpid()\ndef f(tiling): return A > 0")
    result = cli("measure", "own.py:f", *MODEL, "-m", 20, "-j", 2, "-o", "values.npz")
    assert result.code == 0
    assert "one processor" not in result.err


def test_info_gives_the_mean_and_its_error(cli, measure):
    assert "seed 1: 20 samples in values.npz" in measure("count").err
    mean = counts().mean()
    error = counts().std(ddof=1) / 20**0.5
    record = info(cli)
    assert (record["mean"], record["error"]) == pytest.approx((mean, error))
    assert (record["function"], record["shape"], record["samples"]) == ("count", [], 20)
    assert f"{mean:.2f} +/- {error:.2f}\n" in cli("info", "values.npz").out
    measure("tiny", output="tiny.npz")
    assert f"({10 * mean:.1f} +/- {10 * error:.1f})e-21\n" in cli("info", "tiny.npz").out


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_info_gives_the_error_of_values_whose_squares_are_no_floats(cli, scale):
    flags = {"samples": 20, "seed": 1, "path": "values.npz"}
    ktile.measure(lambda tiling: scale * tiling.interactions(), 6, 2, 0.2, **flags)
    assert info(cli)["error"] / scale == pytest.approx(counts().std(ddof=1) / np.sqrt(20))


def test_info_keeps_each_entry_in_its_place(cli, measure):
    measure("whole")
    grids = np.load("values.npz")["values"]
    assert np.allclose(info(cli)["mean"], grids.mean(0))
    assert np.allclose(info(cli)["error"], grids.std(0, ddof=1) / 20**0.5)
    text = cli("info", "values.npz").out
    assert f"[0, 4, 5]    {grids[:, 0, 4, 5].mean():.2f} +/-" in text
    assert text.endswith("and 224 more, which --json gives\n")


def test_info_on_complex_and_undefined_values(cli, measure):
    measure("wave", samples=1)
    record = info(cli)
    assert record["mean"] == [pytest.approx(np.cos(counts()[0])), None]
    assert record["imaginary_mean"][0] == pytest.approx(np.sin(counts()[0]))
    assert record["error"] == [None, None]
    assert "[1]          undefined" in cli("info", "values.npz").out


def test_export_gives_a_row_for_each_sample_and_a_column_for_each_entry(cli, measure):
    measure("corner")
    stored = np.load("values.npz")
    assert cli("export", "values.npz", "-o", "out.csv", "-o", "out.npy").code == 0
    for table in (np.genfromtxt("out.csv", None, delimiter=",", names=True), np.load("out.npy")):
        assert table["seed"].tolist() == stored["seeds"].tolist()
        assert table["value_1_0_1"].tolist() == stored["values"][:, 1, 0, 1].tolist()
    measure("wave", output="wave.npz")
    cli("export", "wave.npz", "-o", "out.json")
    first = json.loads(Path("out.json").read_text())["samples"][0]
    assert first["value_1"] is None
    assert first["value_imaginary_0"] == pytest.approx(np.sin(counts()[0]))
    measure("whole", "-n", 8, output="whole.npz")
    assert "too many columns" in cli("export", "whole.npz", "-o", "out.npy").err


def test_workers_run_the_file_with_its_neighbours(cli):
    os.mkdir("my code")
    Path("my code/neighbour_of_stats.py").write_text("FACTOR = 3")
    Path("my code/random.py").write_text(
        "import os, random\nfrom neighbour_of_stats import FACTOR\n"
        "def f(tiling): return FACTOR * tiling.interactions(), os.getpid(), random.randrange(1)"
    )
    flags = "-m", 20, "--seed", 1, "-j", 2, "-o", "values.npz"
    assert cli("measure", "my code/random.py:f", *MODEL, *flags).code == 0
    tripled, processes, _ = np.load("values.npz")["values"].T
    assert np.array_equal(tripled, 3 * counts())
    assert os.getpid() not in processes


def test_the_output_stays_where_it_was_named_if_the_file_changes_folder(cli, tmp_path):
    os.mkdir("code")
    Path("code/my.py").write_text("import os\nos.chdir(os.path.dirname(__file__))" + FUNCTIONS)
    assert cli("measure", "code/my.py:count", *MODEL, "-m", 3, "-j", 1, "-o", "a.npz").code == 0
    assert list(tmp_path.rglob("*.npz")) == [tmp_path / "a.npz"]


def test_a_run_resumes_unless_the_function_has_changed(measure):
    measure("count", samples=8)
    assert "holds 8 samples; resuming" in measure("count").err
    assert np.array_equal(np.load("values.npz")["values"], counts())
    Path("my.py").write_text(FUNCTIONS.replace("interactions()", "interactions() + 1"))
    result = measure("count", samples=30)
    assert (result.code, len(np.load("values.npz")["values"])) == (1, 20)
    assert "holds another value than count gives" in result.err


TAIL = "LEVEL = 18\ndef tail(tiling): return tiling.interactions() >= LEVEL"
RARE = "-n", 8, "-k", 2, "--t", 0.5, "-m", 200, "-j", 1


def test_a_changed_threshold_is_refused_although_few_samples_show_it(cli):
    Path("obs.py").write_text(TAIL)
    command = "measure", "obs.py:tail", *RARE, "--seed", 1, "-o", "p.npz"
    cli(*command)
    before = Path("p.npz").read_bytes()
    Path("obs.py").write_text("# Only a comment.\n" + TAIL)
    assert "none to add" in cli(*command).err
    Path("obs.py").write_text(TAIL.replace("18", "17"))
    result = cli(*command)
    assert (result.code, Path("p.npz").read_bytes()) == (1, before)
    run = ktile.Ensemble.sample(8, 2, 0.5, samples=200, seed=1, jobs=1)
    first_changed = run.seeds[run.interactions == 17][0]
    assert f"seed {first_changed}; choose another output" in result.err


def test_functions_of_one_name_merge_only_once_they_are_known_to_agree(cli):
    Path("a.py").write_text(TAIL)
    Path("b.py").write_text(TAIL.replace("18", "17"))
    Path("c.py").write_text(TAIL.replace("18", "17").replace(">=", ">"))
    for seed, name in enumerate("abc"):
        cli("measure", f"{name}.py:tail", *RARE, "--seed", seed, "-o", f"{name}.npz")
    cli("measure", "a.py:tail", *RARE, "--seed", 9, "-o", "more.npz")
    assert cli("merge", "a.npz", "more.npz", "-o", "a.npz", "-q") == (0, "", "")
    for other in ("b.npz", "c.npz"):
        assert "code or constants differ" in cli("merge", "a.npz", other, "-o", "all.npz").err

    assert "another value" in cli("measure", "b.py:tail", *RARE, "-o", "a.npz").err
    assert "each is checked again" in cli("measure", "c.py:tail", *RARE, "-o", "a.npz").err
    assert "600 samples" in cli("merge", "a.npz", "c.npz", "-o", "all.npz").err
    assert info(cli, "all.npz")["command"].count("c.py:tail") == 3


def test_a_file_without_a_fingerprint_merges_with_a_note_until_it_is_checked(cli):
    shutil.copy(Path(__file__).parents[1] / "runs" / "data" / "measurement-1.npz", "old.npz")
    Path("my.py").write_text("def center(tiling): return tiling.heights((-1, 0, 1, 1))")
    command = "measure", "my.py:center", "-n", 6, "-k", 2, "--t", "1/3", "--crop=-1,0,1,1", "-j", 1
    cli(*command, "-m", 3, "--seed", 1, "-o", "new.npz")
    assert "old.npz has no fingerprint" in cli("merge", "new.npz", "old.npz", "-o", "all.npz").err
    assert "all.npz has no fingerprint" in cli("merge", "all.npz", "-o", "copy.npz").err
    assert "each is checked again" in cli(*command, "-m", 12, "-o", "old.npz").err
    assert "note" not in cli("merge", "new.npz", "old.npz", "-o", "checked.npz").err
    assert np.array_equal(np.load("checked.npz")["values"], np.load("all.npz")["values"])


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_neighbour_comes_before_the_standard_library_for_the_users_code_alone(cli, jobs):
    os.mkdir("code")
    Path("code/statistics.py").write_text("from fractions import SEVEN\ndef mean(_): return SEVEN")
    Path("code/fractions.py").write_text("SEVEN = 7")  # ktile has imported the standard one
    Path("code/my.py").write_text("def f(t):\n from statistics import mean\n return mean([1])")
    flags = "-m", 4, "-j", jobs, "-o", "values.npz"
    assert cli("measure", "code/my.py:f", "-n", 3, "--t", "1/3", *flags).code == 0
    assert np.load("values.npz")["values"].tolist() == [7] * 4
    assert import_module("statistics").mean([1]) == import_module("fractions").Fraction(1)


def test_a_changed_neighbour_that_is_imported_late_is_another_function(cli):
    for seed in (1, 2):
        os.mkdir(f"code{seed}")
        Path(f"code{seed}/late.py").write_text(f"LEVEL = {seed}")
        Path(f"code{seed}/my.py").write_text("def f(t):\n import late\n return late.LEVEL")
        flags = "-n", 3, "-m", 1, "--seed", seed, "-o", f"{seed}.npz"
        assert cli("measure", f"code{seed}/my.py:f", *flags).code == 0
    assert "constants differ" in cli("merge", "1.npz", "2.npz", "-o", "all.npz").err


def test_a_merge_has_all_rows_by_seed_and_its_commands_write_it_again(cli, measure, monkeypatch):
    monkeypatch.setattr(machine, "usable_cpus", lambda: 1)  # starting workers takes long
    measure("corner", "--crop", "-1,0,2,1", seed=2, samples=3, output="2.npz")
    measure("corner", "--crop", "-1,0,2,1", seed=1, samples=4, output="1.npz")
    assert cli("merge", "2.npz", "1.npz", "-o", "all.npz").code == 0
    with np.load("all.npz") as file:
        merged = dict(file)
    assert merged["seeds"].tolist() == [*np.load("1.npz")["seeds"], *np.load("2.npz")["seeds"]]
    for seed, value in zip(merged["seeds"], merged["values"], strict=True):
        assert np.array_equal(value, ktile.sample(6, 2, 0.2, seed=seed).grid((0, 0, 2, 1)))
    commands = info(cli, "all.npz")["command"]
    os.rename("all.npz", "first.npz")
    for command in commands.replace(" && ", "\n").splitlines():
        assert cli(*shlex.split(command)[1:]).code == 0
    assert Path("all.npz").read_bytes() == Path("first.npz").read_bytes()


def test_a_merge_widens_the_type_in_any_order(cli):
    def seven_or_half(tiling):
        return 7 if tiling.seed == 5566755282872586 else 0.5

    for seed in (1, 2):
        ktile.measure(seven_or_half, 3, samples=1, seed=seed, path=f"{seed}.npz")
    cli("merge", "1.npz", "2.npz", "-o", "a.npz")
    cli("merge", "2.npz", "1.npz", "-o", "b.npz")
    assert np.load("a.npz")["values"].tolist() == [7, 0.5]
    assert Path("a.npz").read_bytes() == Path("b.npz").read_bytes()
    assert info(cli, "a.npz")["command"] is None


def test_what_does_not_belong_together_is_not_merged_or_replaced(cli, measure):
    measure("count")
    measure("twice", seed=2, output="twice.npz")
    measure("twice", output="same-seed.npz")
    cli("stats", *MODEL, "-m", 2, "-j", 1, "-o", "run.npz")
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    for command, message in (
        ("merge values.npz twice.npz -o all.npz", "function = 'twice', not 'count'"),
        ("merge values.npz values.npz -o all.npz", "share 20 samples"),
        ("merge values.npz run.npz -o all.npz", "holds a ktile ensemble, not a ktile measurement"),
        ("merge same-seed.npz twice.npz -o values.npz", "holds another value"),
        ("measure my.py:count -n 6 -m 9 -o run.npz", "holds a ktile ensemble"),
        ("stats -n 6 -m 9 -o values.npz", "holds a ktile measurement"),
        ("sample -n 6 -o values.npz", "holds a ktile measurement"),
        ("plot values.npz -o out.csv", "holds a ktile measurement"),
    ):
        result = cli(*command.split())
        assert result.code == 1
        assert message in result.err
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


@pytest.mark.parametrize(
    ("source", "code", "cause"),
    [
        ("my.py", 2, "as in my.py:function"),
        ("absent.py:f", 1, "cannot read absent.py"),
        ("my.py:absent", 1, "my.py defines no function 'absent'"),
        ("my.py:np", 1, "defines no function 'np'"),
        ("typo.py:f", 1, "typo.py, line 2"),
        ("needy.py:f", 1, "No module named 'absent' (needy.py, line 1)"),
        ("my.py:broken", 1, "(my.py, line 10)"),
    ],
)
def test_a_bad_function_gets_one_line_and_no_file(cli, measure, source, code, cause):
    Path("typo.py").write_text("\ndef f(:")
    Path("needy.py").write_text("import absent")
    result = cli("measure", source, *MODEL, "-m", 3, "-j", 1, "-o", "values.npz")
    [line] = result.err.splitlines()
    assert (result.code, os.path.exists("values.npz")) == (code, False)
    assert cause in line
