"""Many seeds in one command, and pipes in place of files."""

import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

import ktile
from ktile.cli.commands import sample

MODEL = ("-n", "6", "-k", "2", "--t", "0.2")


def test_each_seed_gets_its_files_and_its_line(cli):
    names = ("-o", "fig-{seed}.png", "-o", "{seed:03}.npz", "--size", 32)
    result = cli("sample", *MODEL, "--seeds", "9-11, 2", *names, "--json")
    lines = result.out.splitlines()
    assert [json.loads(line)["seed"] for line in lines] == [9, 10, 11, 2]
    batch = {path.name: path.read_bytes() for path in Path().iterdir()}
    assert len(batch) == 8
    alone = ("-o", "fig-10.png", "-o", "010.npz", "--size", 32)
    assert cli("sample", *MODEL, "--seed", 10, *alone, "--json").out == lines[1] + "\n"
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == batch


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--seeds 1-3 -o a.png", "needs {seed} in its name"),
        ("--seeds 1,11 -o a{seed}.png -o a1{seed}.png", "seeds 1 and 11 would both write a11.png"),
        ("--seeds 1-3 -o {seed}/a.png", "there is no folder 3"),
        ("--seeds 1-3 --weights 2/w.csv -o {seed}/w.csv", "is also an input"),
        ("--seeds 3-1", "runs backwards"),
        ("--seeds 1-3,2", "names a seed twice"),
        ("--seeds -1", "takes a list such as"),
        ("--seeds 0-10000000", "more than the limit"),
        ("--seeds 1-2 --seed 1", "cannot go with --seed"),
        ("--seeds 1-2 -o - --format png", "stdout takes one file"),
        ("-o -", "needs --format"),
        ("-o - --format jpg", "--format must be one of png"),
        ("-o - --format png --json", "both write to stdout"),
        ("-o a.png --format svg", "--format goes with -o -"),
    ],
)
def test_all_names_are_checked_before_the_first_sample(cli, monkeypatch, arguments, message):
    monkeypatch.setattr(sample.Shuffle, "to", lambda *_: pytest.fail("sampling began"))
    Path("1").mkdir()
    Path("2").mkdir()
    Path("2/w.csv").write_text("b\n1\n...\n")
    result = cli("sample", *MODEL, *arguments.split())
    assert (result.code != 0, message in result.err) == (True, True)
    assert sorted(path.as_posix() for path in Path().rglob("*")) == ["1", "2", "2/w.csv"]


def piped(*arguments, given=b""):
    command = [sys.executable, "-m", "ktile", *arguments, "--quiet"]
    return subprocess.run(command, input=given, stdout=subprocess.PIPE, check=True).stdout


def test_a_pipeline_gives_the_bytes_that_files_do(cli):
    cli("sample", *MODEL, "--seed", 1, "--size", 32, "-o", "a.npz", "-o", "a.png")
    archive = piped("sample", *MODEL, "--seed", "1", "-o", "-", "--format", "npz")
    picture = piped("render", "-", "--size", "32", "--format", "PNG", "-o", "-", given=archive)
    assert (archive, picture) == (Path("a.npz").read_bytes(), Path("a.png").read_bytes())


@pytest.mark.parametrize("name", ["a.npz", "a.csv", "a.png", "a.svg"])
def test_info_reads_any_file_from_stdin(cli, monkeypatch, name):
    cli("sample", *MODEL, "--size", 32, "-o", name)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(name).read_bytes())))
    from_stdin, from_file = map(json.loads, cli("info", "-", name, "--json").out.splitlines())
    names = {"command": None, "file": None}
    assert from_stdin | names == from_file | names


def test_a_file_named_dash_is_reached_by_its_path(cli):
    ktile.sample(2).save("a.csv")
    Path("a.csv").rename("-")
    assert "rank:          2" in cli("info", "./-").out


def test_info_names_each_of_several_files(cli):
    cli("sample", *MODEL, "-o", "a.npz", "-o", "a.csv")
    one, other = cli("info", "a.npz").out, cli("info", "a.csv").out
    both = f"file:          a.npz\n{one}\nfile:          a.csv\n{other}"
    assert cli("info", "a.npz", "a.csv").out == both


def test_info_goes_on_after_a_file_that_it_cannot_read(cli):
    cli("sample", *MODEL, "-o", "a.npz")
    cli("stats", *MODEL, "-m", 2, "-j", 1, "-o", "run.npz")
    result = cli("info", "a.npz", "missing.png", "run.npz", "--json")
    assert [json.loads(line)["file"] for line in result.out.splitlines()] == ["a.npz", "run.npz"]
    assert (result.code, "cannot read missing.png" in result.err) == (1, True)
