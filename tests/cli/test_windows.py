"""What ktile does for Windows. As much as can be is tested on every system."""

import json
import math
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktile import Ensemble
from ktile.cli.arguments import as_meant
from ktile.cli.group import ktile
from ktile.errors import FileError
from ktile.files import atomic, locks, quoting
from ktile.model import Model
from ktile.runs import runner
from ktile.runs.observables import EnsemblePlan
from ktile.runs.runner import Job

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")

PLAIN_WORDS = ["sample", "-o", "1,2,...", "-3.5", "-a.b", "a b", r"C:\é\a.png", "@a", "a&b|c^d>e;'"]
ACTIVE_WORDS = ['" & echo "', "%OS% !OS!", "$(echo a) `n", "“a b”", "a\nb", "a b\\", "{U+0024}"]


def expand_wildcards(words):
    name, *rest = words
    command = ktile.get_command(click.Context(ktile), name)
    return [name, *as_meant(command, rest, wildcards=True)]


@pytest.fixture
def parts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("p2.npz", "p1.npz", "p[1]x.npz", "-a.csv"):
        Path(name).touch()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("merge p?.npz -o all.npz", "merge p1.npz p2.npz -o all.npz"),
        ("info --json p[1]*", "info --json p[1]x.npz"),
        ("info -- -*", f"info -- .{os.sep}-a.csv"),
        ("render --caption p* p1.* --caption=p*", "render --caption p* p1.npz --caption=p*"),
        ("sample p*", "sample p*"),
    ],
)
def test_wildcards_expand_in_input_files_alone(parts, typed, meant):
    assert expand_wildcards(typed.split()) == meant.split()


def test_a_pattern_without_a_match_is_named(parts):
    with pytest.raises(FileError, match=r"no file matches q\*"):
        expand_wildcards(["merge", "p1.npz", "q*"])


@on_windows
def test_merge_takes_a_pattern(cli):
    for seed in (1, 2):
        cli("stats", "-n", 2, "-m", 3, "-j", 1, "--seed", seed, "-o", f"part-{seed}.npz")
    assert cli("merge", "part-*.npz", "-o", "all.npz").code == 0
    assert Ensemble.load("all.npz").runs == {1: 3, 2: 3}


@given(st.lists(st.lists(st.sampled_from([*'{}"\\$%` \né', "{U+0041}", "U+"]), min_size=1)))
def test_quoted_words_hold_nothing_active_and_read_back(pieces):
    words = ["sample", *map("".join, pieces)]
    line = quoting.windows_join(words)
    assert not set(line) & set("$%`\n")
    assert '\\"' not in line
    start, *rest = line.split('"')  # so every other piece is in quotes
    assert quoting.unescape([*start.split(), *rest[::2]]) == words


@pytest.mark.parametrize("words", [PLAIN_WORDS, PLAIN_WORDS + ACTIVE_WORDS])
@pytest.mark.parametrize("shell", ["cmd", "powershell", "pwsh"])
def test_a_real_shell_passes_the_words_on(shell, words, tmp_path):
    path = shutil.which(shell)
    if not path or (shell == "powershell" and "WINEPREFIX" in os.environ):  # Wine's does nothing
        pytest.skip(f"no {shell}")
    script = tmp_path / "echo.py"
    script.write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = f'"{sys.executable}" "{script}" {quoting.windows_join(words)}'
    if shell == "cmd":
        output = subprocess.check_output(line, shell=True)
    else:
        script.with_suffix(".ps1").write_text(f"& {line}", encoding="utf-8-sig")
        flags = ["-NoProfile", "-ExecutionPolicy", "Bypass", "-File"]
        output = subprocess.check_output([path, *flags, script.with_suffix(".ps1")])
    assert quoting.unescape(json.loads(output)) == words


def test_the_command_for_windows_makes_the_same_picture(cli, monkeypatch):
    monkeypatch.setattr(quoting, "_IS_WINDOWS", True)
    cli("sample", "-n", 3, "--seed", 1, "--caption=$t$", "-o", "a.svg")
    first = Path("a.svg").read_bytes()
    command = json.loads(cli("info", "a.svg", "--json").out)["command"]
    assert command == (
        'ktile --escaped sample --rank 3 --seed 1 "--caption={U+0024}t{U+0024}" -o a.svg'
    )
    Path("a.svg").unlink()
    cli(*command.replace('"', "").split()[1:])
    assert Path("a.svg").read_bytes() == first


@on_windows
def test_a_write_waits_for_a_brief_reader(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with path.open("rb") as reader, atomic.writing(path) as file:
        file.write(b"new")
        threading.Timer(0.3, reader.close).start()
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"new")


@on_windows
def test_an_output_that_stays_open_is_refused_before_the_work(cli, monkeypatch):
    monkeypatch.setattr(locks, "READER_SECONDS", 0.1)
    Path("a.csv").write_bytes(b"old")
    with open("a.csv", "rb"):
        result = cli("sample", "-n", 3, "-o", "first.npz", "-o", "a.csv")
    assert result == (1, "", "ktile: cannot write a.csv: another program has it open\n")
    assert (os.listdir(), Path("a.csv").read_bytes()) == (["a.csv"], b"old")


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """A reader of run.npz, which holds 2 samples. Elsewhere than on Windows we play its part."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(locks, "READER_SECONDS", 0.05)
    monkeypatch.setattr(runner, "_SECONDS_BETWEEN", -1)
    monkeypatch.setattr(runner, "_SHARE_OF_TIME", math.inf)
    Ensemble.sample(4, samples=2, seed=1, jobs=1, path="run.npz")
    rename = atomic._rename

    def rename_unless_open(draft, target, name):
        if target.name == "run.npz" and not file.closed:
            raise locks.InUseError(f"cannot write {name}: another program has it open")
        rename(draft, target, name)

    if sys.platform != "win32":
        monkeypatch.setattr(atomic, "_rename", rename_unless_open)
    with open("run.npz", "rb") as file:
        yield file


def test_a_run_outlasts_a_reader(reader):
    def close_after_a_checkpoint(_):
        if Path("run-seed1.npz").exists():
            assert len(Ensemble.load("run-seed1.npz")) > 2
            reader.close()

    job = Job.of(EnsemblePlan.of(Model.of(4)), 3000, 1, Path("run.npz"))
    job.finish(jobs=1, progress=close_after_a_checkpoint)
    assert reader.closed
    assert os.listdir() == ["run.npz"]
    Ensemble.sample(4, samples=3000, seed=1, jobs=1, path="undisturbed.npz")
    assert Path("run.npz").read_bytes() == Path("undisturbed.npz").read_bytes()


def test_a_reader_that_outlasts_the_run_costs_no_sample(reader, cli):
    result = cli("stats", "-n", 4, "-m", 3000, "-j", 1, "-q", "-o", "run.npz")
    assert result.code == 1
    assert "has it open; this run is kept in run-seed1.npz, with 3,000 samples" in result.err
    reader.close()
    assert [len(Ensemble.load(name)) for name in ("run.npz", "run-seed1.npz")] == [2, 3000]


# It takes a console of its own, so that its Ctrl-C reaches nobody else.
CTRL_C = """
import ctypes, signal, time
from ktile.runs.workers import Workers
kernel32 = ctypes.windll.kernel32
kernel32.FreeConsole()
assert kernel32.AllocConsole()
kernel32.SetConsoleCtrlHandler(None, False)
caught = []
signal.signal(signal.SIGINT, lambda *_: caught.append(True))
with Workers(1) as workers:
    workers.submit(abs, 0).result()
    kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
    while not caught:
        time.sleep(0.5)
    print([workers.submit(abs, -number).result() for number in (1, 2)])
"""


@on_windows
def test_ctrl_c_is_for_the_parent_alone():
    done = subprocess.run(
        [sys.executable, "-c", CTRL_C], input="", capture_output=True, text=True, timeout=120
    )
    assert (done.stdout, done.stderr) == ("[1, 2]\n", "")
