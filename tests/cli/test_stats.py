"""`ktile stats`, and what `ktile info` says of its runs."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ktile import Ensemble

SMALL = ("stats", "-n", 8, "-k", 2, "--t", 0.2, "-j", 1)


def test_ktile_sample_redraws_any_sample(cli):
    assert cli(*SMALL, "-m", 4, "--seed", 1, "-o", "run.npz").code == 0
    run = Ensemble.load("run.npz")
    for seed, interactions in zip(run.seeds, run.interactions, strict=True):
        drawn = cli("sample", "-n", 8, "-k", 2, "--t", 0.2, "--seed", seed, "--json")
        assert json.loads(drawn.out)["interactions"] == interactions


def test_a_fresh_seed_is_reported_and_an_extension_keeps_it(cli):
    first = cli(*SMALL, "-m", 3, "-o", "run.npz")
    [seed] = Ensemble.load("run.npz").runs
    assert f"seed {seed}:" in first.err
    assert "holds 3 samples; resuming" in cli(*SMALL, "-m", 7, "-o", "run.npz").err
    assert cli(*SMALL, "-m", 7, "--seed", seed, "-o", "RUN2.NPZ", "-q") == (0, "", "")
    assert Path("run.npz").read_bytes() == Path("RUN2.NPZ").read_bytes()
    cli(*SMALL, "-m", 1, "-o", "other.npz")
    assert seed not in Ensemble.load("other.npz").runs


def test_a_run_that_is_long_enough_is_left_alone(cli):
    cli(*SMALL, "-m", 5, "-o", "run.npz")
    before = os.stat("run.npz").st_ino
    result = cli(*SMALL, "-m", 3, "-o", "run.npz")
    assert (result.code, os.stat("run.npz").st_ino) == (0, before)
    assert "holds 5 samples; none to add" in result.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--t", 0.5), "t = '0.2', not '0.5'"),
        (("-n", 9), "rank = '8', not '9'"),
        (("--c", "1,2,..."), "c = '1', not '1,2,...'"),
        (("--seed", 2), "seed 1, not 2"),
        (("--window", "0,0,2,2"), "windows = "),
    ],
)
def test_a_file_with_other_parameters_is_refused_and_left_alone(cli, flags, cause):
    cli(*SMALL, "-m", 3, "--seed", 1, "-o", "run.npz")
    before = Path("run.npz").read_bytes()
    result = cli(*SMALL, *flags, "-m", 9, "-o", "run.npz")
    assert (result.code, Path("run.npz").read_bytes()) == (1, before)
    assert f"run.npz holds a run with {cause}" in result.err


def test_a_file_that_is_no_run_is_left_alone_unless_it_is_empty(cli):
    cli("sample", "-n", 3, "-o", "tiling.npz")
    Path("notes.npz").write_text("notes")
    Path("empty.npz").touch()
    assert "holds a ktile tiling" in cli(*SMALL, "-m", 2, "-o", "tiling.npz").err
    assert cli(*SMALL, "-m", 2, "-o", "notes.npz").code == 1
    assert Path("notes.npz").read_text() == "notes"
    assert cli(*SMALL, "-m", 2, "-o", "empty.npz").code == 0


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        (("-m", 0), 2, "samples must be between 1 and 10000000"),
        (("-m", 10**7 + 1), 2, "samples must be between"),
        (("-j", 0), 2, "jobs must be between 1 and 1024"),
        (("--seed", -1), 2, "seed must be at least 0"),
        (("-n", 10**9), 2, "rank must be between 1 and 200000"),
        (("-k", 64, "-m", 10**7, *["--window=0,0,1,1"] * 64), 1, "past the limit of 68.7 GB"),
        (("--window", "0,0,0.1,0.1"), 2, "window takes whole numbers"),
        (("--backend", "gpu"), 2, "backend must be one of"),
        (("--scheduler", "dask.json"), 2, "--jobs does not go with --scheduler"),
        (("-o", "run.csv"), 2, "end it in .npz"),
        (("-o", "missing/run.npz"), 1, "there is no folder missing"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(cli, flags, code, cause):
    output = () if "-o" in flags else ("-o", "run.npz")
    result = cli(*SMALL, "-m", 5, *flags, *output)
    [line] = result.err.splitlines()
    assert (result.code, os.listdir()) == (code, [])
    assert cause in line


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text("-0123456789, []x.", max_size=12) | st.just("[-3, 0, 2, 9]"))
def test_any_window_is_taken_as_typed_or_refused(cli, text):
    result = cli(*SMALL, "-m", 1, f"--window={text}", "-o", "run.npz")
    if result.code:
        assert (result.code, result.err.count("\n")) == (2, 1)
    else:
        typed = tuple(map(int, text.strip(" []").replace(",", " ").split()))
        assert Ensemble.load("run.npz").windows == (typed,)
        os.remove("run.npz")


def test_info_gives_estimates_beside_exact_values(cli):
    cli("stats", "-n", 6, "-k", 2, "-m", 50, "--seed", 5, "-j", 1, "-o", "run.npz")
    record = json.loads(cli("info", "run.npz", "--json").out)
    run = Ensemble.load("run.npz")
    assert (record["seed"], record["samples"], record["rank"]) == (5, 50, 6)
    mean, variance = record["estimates"][:2]
    assert (mean["exact"], variance["exact"]) == (21 / 2, 21 / 4)  # 21 fair coins
    assert mean["value"] == pytest.approx(run.interactions.mean())
    assert mean["error"] == pytest.approx(run.interactions.std(ddof=1) / 50**0.5)
    text = cli("info", "run.npz").out
    assert f"mean {mean['value']:.2f} +/- {mean['error']:.2f} (exact 10.5)" in text
    assert "Tracy-Widom" in text


@pytest.mark.parametrize(("weights", "predicted"), [("--b=2", 4), ("--b=lognormal:0,1", 0)])
def test_info_prints_each_edge_of_one_color_once(cli, monkeypatch, weights, predicted):
    monkeypatch.setattr("ktile.cli.run_report.largest_residual", lambda _: None)  # it is slow
    cli("stats", "-n", 4, weights, "-m", 3, "--seed", 1, "-j", 1, "-o", "run.npz")
    text = cli("info", "run.npz").out
    assert [text.count(f"end of the {pole} polar region") for pole in "NSEW"] == [1] * 4
    assert text.count("Tracy-Widom") == 3 * predicted


def test_info_on_one_sample_gives_strict_json_without_errors(cli):
    cli(*SMALL, "-k", 6, "-m", 1, "-o", "run.npz")
    assert json.loads(cli("info", "run.npz", "--json").out)["estimates"][0]["error"] is None
    assert "variance undefined" in cli("info", "run.npz").out


def test_the_command_that_info_prints_writes_the_same_file(cli):
    name = "-a $b & 'c' [%].npz"
    cli(*SMALL, "--b", "2,1/3,...", "--window", "-3,-2,0,1", "-m", 4, "-o", name)
    command = json.loads(cli("info", "--json", "--", name).out)["command"]
    os.rename(name, "first.npz")
    assert cli(*shlex.split(command)[1:], "-j", 1).code == 0
    assert Path(name).read_bytes() == Path("first.npz").read_bytes()


@pytest.mark.posix("sh")
def test_the_command_for_thousands_of_weights_fits_a_shell(cli):
    weights = [f"1.{index:020}1" for index in range(8000)]
    Ensemble.sample(4, b=weights, samples=2, seed=1, path="run.npz", jobs=1)
    command = json.loads(cli("info", "--json", "run.npz").out)["command"]
    os.rename("run.npz", "first.npz")
    script = f'ktile() {{ "{sys.executable}" -m ktile "$@" -j 1; }}\n{command}'
    subprocess.run(["sh"], input=script, text=True, check=True)
    assert Path("run.npz").read_bytes() == Path("first.npz").read_bytes()


# The real command, which renames its file only when the other one has written its own as well.
IN_STEP = """
import os, pathlib, time, ktile.__main__
def meet(_):
    pathlib.Path(f"{os.getpid()}.ready").touch()
    while len(list(pathlib.Path().glob("*.ready"))) < 2:
        time.sleep(0.001)
def slow_replace(*names, replace=os.replace):
    time.sleep(0.1)
    replace(*names)
os.fsync, os.replace = meet, slow_replace
ktile.__main__.main()
"""


def test_of_two_runs_started_together_on_one_name_neither_is_lost(cli):
    command = [sys.executable, "-c", IN_STEP, *map(str, SMALL), "-q", "-m", "3", "-o", "run.npz"]
    processes = {seed: subprocess.Popen([*command, "--seed", str(seed)]) for seed in (1, 2)}
    seed_by_code = {process.wait(120): seed for seed, process in processes.items()}
    winner, loser = seed_by_code[0], seed_by_code[1]
    assert Ensemble.load("run.npz").runs == {winner: 3}
    assert Ensemble.load(f"run-seed{loser}.npz").runs == {loser: 3}


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


# The real command, with the interrupt that CI may have switched off, and with early checkpoints.
EAGER = """
import signal, ktile.__main__
from ktile.runs import runner, scheduling
signal.signal(signal.SIGINT, signal.default_int_handler)
runner._SECONDS_BETWEEN = scheduling._LONGEST_SECONDS = 0.02
ktile.__main__.main()
"""


@pytest.mark.posix("signals and process groups")
@pytest.mark.parametrize(
    ("target", "name", "code", "said"),
    [
        ("group", "SIGINT", 130, "ktile: interrupted"),
        ("parent", "SIGINT", 130, "ktile: interrupted"),
        ("group", "SIGTERM", 143, "ktile: terminated"),
        ("parent", "SIGKILL", -9, ""),
        ("worker", "SIGKILL", 1, "ktile: a worker died (signal 9); run.npz holds"),
    ],
)
def test_a_stopped_run_leaves_no_process_and_resumes(cli, target, name, code, said):
    flags = [*map(str, SMALL), "--seed", "1", "-o", "run.npz"]
    command = [sys.executable, "-c", EAGER, *flags, "-j", "2", "-m", "1000000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as parent:
        try:
            while not os.path.exists("run.npz"):
                assert parent.poll() is None
                time.sleep(0.01)
            checkpoint = len(Ensemble.load("run.npz"))
            workers = psutil.Process(parent.pid).children(recursive=True)
            pids = {"group": -parent.pid, "parent": parent.pid, "worker": workers[0].pid}
            os.kill(pids[target], signal.Signals[name])
            stderr = parent.communicate(timeout=120)[1]  # the workers hold this pipe open too
        finally:
            parent.kill()
    assert (parent.returncode, stderr.count("\n"), len(workers)) == (code, bool(said), 2)
    assert stderr.startswith(said)
    deadline = time.monotonic() + 60  # a process closes its pipes just before it ends
    while any(map(alive, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    kept = len(Ensemble.load("run.npz"))
    assert kept >= checkpoint
    assert cli(*flags, "-m", kept + 5).code == 0
    cli(*flags[:-1], "plain.npz", "-m", kept + 5)
    assert Path("run.npz").read_bytes() == Path("plain.npz").read_bytes()
