"""sample, render and info, as commands."""

import json
import math
import re
import shlex
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import pytest
from PIL import Image

import ktile
from ktile.cli import group, options
from ktile.cli.commands import sample
from ktile.pictures.views.catalog import VIEWS
from ktile.shuffle import backends

MODEL = ("-n", 9, "-k", 2, "--t", "1/3", "--b", "2,0.5,...", "--seed", 5)
EVERY = [f"a.{suffix}" for suffix in ("png", "svg", "pdf", "tex", "npz", "csv")]


def outputs(names):
    return [word for name in names for word in ("-o", name)]


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_is_one_strict_object_and_the_summary_one_line(cli):
    result = cli("sample", "-n", 5, "-k", 2, "--t", "∞", "--c", "[1, 2, 3, 4, 5]", "--json")
    record = strict(result.out)
    assert {key: record[key] for key in ("rank", "colors", "t", "b", "c", "interactions")} == {
        "rank": 5,
        "colors": 2,
        "t": "inf",
        "b": 1,
        "c": [1, 2, 3, 4, 5],
        "interactions": 15,
    }
    assert record["backend"] in ("c", "numpy")
    assert re.fullmatch(
        rf"rank 5, 2 colors, seed {record['seed']}: 15 interactions.*\n", result.err
    )


def test_the_command_and_the_library_agree(cli):
    assert cli("sample", *MODEL, "--backend", "numpy", "-o", "a.npz", "--quiet") == (0, "", "")
    assert ktile.load("a.npz") == ktile.sample(9, 2, "1/3", b=[2, 0.5, ...], seed=5)


def test_the_same_sample_gives_the_same_bytes_by_any_route(cli):
    look = ("--size", 200, "--caption")
    cli("sample", *MODEL, *outputs(EVERY), *look)
    first = {name: Path(name).read_bytes() for name in EVERY}
    cli(
        "sample",
        *MODEL,
        "--backend",
        "numpy",
        "--threads",
        2,
        *outputs(f"s{n}" for n in EVERY),
        *look,
    )
    cli("render", "a.npz", *outputs(f"r{n}" for n in EVERY), *look)
    for route in "sr":
        assert {name: Path(route + name).read_bytes() for name in EVERY} == first


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf", "tex", "npz"])
def test_info_gives_a_command_that_writes_the_file_again(cli, suffix):
    name = f"-é $(x) &%['].{suffix}"
    if sys.platform != "win32":  # which allows neither character in a name
        name = name.replace("&", "<&\\")
    look = (
        "--crop",
        "-3,-2,5,4",
        "--no-outlines",
        "--palette",
        "red,tan,blue,gray",
        "--caption= -'a' }b",
    )
    cli("sample", *MODEL[:-2], "--size", 99, "--show", 2, "--rotate", *look, "-o", name)
    first, record = Path(name).read_bytes(), strict(cli("info", "--json", "--", name).out)
    assert f"{record['command']}\n" in cli("info", "--", name).out
    assert f"--seed {record['seed']} " in record["command"]
    Path(name).unlink()
    assert cli(*shlex.split(record["command"])[1:]).code == 0
    assert Path(name).read_bytes() == first


@pytest.mark.posix("sh")
@pytest.mark.parametrize("ending", ["", "..."])
def test_the_command_for_very_long_weights_still_runs(cli, ending):
    rows = [f"{n}/{10**30 + 1}" for n in range(1, 5000)]
    Path("w.csv").write_text("\n".join(["c", *rows, ending]))
    cli("sample", "-n", 3, "--b", 2, "--weights", "w.csv", "--size", 16, "-o", "a.png")
    first, command = (
        Path("a.png").read_bytes(),
        strict(cli("info", "a.png", "--json").out)["command"],
    )
    Path("a.png").unlink()
    script = f'ktile() {{ {shlex.quote(sys.executable)} -m ktile "$@"; }}\n{command}\n'
    Path("again.sh").write_text(script)
    subprocess.run(["sh", "again.sh"], check=True)
    assert Path("a.png").read_bytes() == first


def test_a_slip_of_the_output_loses_nothing(cli):
    cli("stats", "-n", 2, "-m", 2, "-j", 1, "-o", "run.npz")
    before = Path("run.npz").read_bytes()
    assert "holds a ktile ensemble" in cli("sample", "-n", 2, "-o", "run.npz").err
    assert Path("run.npz").read_bytes() == before
    assert "takes -o once" in cli("plot", "run.npz", "-o", "a.csv", "-o", "b.csv").err
    cli("sample", "-n", 2, "--size", 16, "-o", "a.png")
    assert "holds no tiling; `ktile info` tells" in cli("render", "a.png", "-o", "b.png").err


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.gif", "a.webp", "a.pdf"])
def test_another_programs_picture_is_not_said_to_be_redoable(cli, name):
    Image.new("RGB", (2, 2)).save(name)
    assert cli("render", name, "-o", "b.png").err.endswith("is a picture and holds no tiling\n")
    assert "carries no ktile provenance" in cli("info", name).err


def test_a_spreadsheet_is_to_be_saved_as_csv(cli):
    with zipfile.ZipFile("a.xlsx", "w") as zipped:
        zipped.writestr("xl/workbook.xml", "<workbook/>")
    for command in ("info a.xlsx", "render a.xlsx -o a.png", "sample -n 2 --weights a.xlsx"):
        assert "save it as CSV" in cli(*command.split()).err


def test_picture_options_without_a_picture_get_a_note(cli):
    look = ("--view", "paths", "--no-outlines", "--caption")
    note = "--view, --outlines/--no-outlines, --caption had no effect"
    assert note in cli("sample", "-n", 2, *look, "-o", "a.npz").err
    assert note in cli("sample", "-n", 2, *look, "--json").err
    assert note in cli("render", "a.npz", *look, "-o", "a.csv").err
    assert "no effect" not in cli("render", "a.npz", *look, "-o", "a.csv", "-o", "a.svg").err
    assert "no effect" not in cli("render", "a.npz", "-o", "a.csv").err


def test_a_pattern_that_looks_like_a_progression_gets_a_note_and_repeats(cli):
    assert "b repeats its 3 values" in cli("sample", "-n", 5, "--b", "1,0.9,0.81,...").err
    assert "repeats" not in cli("sample", "-n", 3, "--b", "1,0.9,0.81,...").err


@pytest.mark.posix("any character in a file's name")
def test_a_picture_of_own_dominoes_names_their_file(cli, example):
    example.save("my <tiling>.csv")
    cli("render", "my <tiling>.csv", "--view", "loops", "-o", "a.svg")
    record = strict(cli("info", "a.svg", "--json").out)
    assert (record["seed"], record["command"]) == (
        None,
        "ktile render 'my <tiling>.csv' --view=loops -o a.svg",
    )


def test_info_counts_a_tiling(cli, example):
    example.save("a.csv")
    record = strict(cli("info", "a.csv", "--json").out)
    assert record["by_pair"] == {"1,2": 4, "1,3": 4, "2,3": 2}
    assert record["dominoes"][0] == {"N": 4, "S": 4, "E": 2, "W": 2}
    cli("sample", "-n", 4, "-k", 2, "--t", 3, "--b", 5, "--c", 7, "-o", "a.npz")
    record = strict(cli("info", "a.npz", "--json").out)
    north, south = (sum(color[kind] for color in record["dominoes"]) for kind in "NS")
    assert record["log_weight"] == pytest.approx(
        math.log(3 ** record["interactions"] * 5**north * 7**south)
    )


@pytest.mark.parametrize("name", EVERY)
def test_info_refuses_a_file_that_is_cut_short(cli, name):
    cli("sample", *MODEL, "--size", 64, "-o", name)
    Path(name).write_bytes(Path(name).read_bytes()[:-40])
    result = cli("info", name)
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 1)


@pytest.mark.parametrize(
    ("old", "new"),
    [("[]", '["-o", "thesis.tex"]'), ("[]", '["--output=thesis.tex"]'), ('"sample"', '"measure"')],
)
def test_an_edited_record_gives_no_command_that_does_something_else(cli, old, new):
    cli("sample", "-n", 2, "-o", "a.svg")
    Path("a.svg").write_text(Path("a.svg").read_text().replace(old, new))
    assert strict(cli("info", "a.svg", "--json").out)["command"] is None


def test_info_refuses_newer_pictures(cli):
    cli("sample", *MODEL, "-o", "a.svg")
    text = Path("a.svg").read_text("utf-8")
    Path("a.svg").write_text(text.replace('version": 1', 'version": 99'))
    assert "newer format version: upgrade ktile" in cli("info", "a.svg").err
    Path("a.svg").write_text(text.replace('"seed"', '"q": 2, "seed"'))
    assert "the key 'q'" in cli("info", "a.svg").err


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf", "tex", "gif", "webp"])
def test_pictures_of_each_released_format_still_tell_their_origin(cli, suffix):
    stored = Path(__file__).parents[1] / "files" / "data" / f"picture-v1.{suffix}"
    record = strict(cli("info", stored, "--json").out)
    assert (record["rank"], record["colors"], record["t"], record["seed"]) == (2, 2, "1/3", 7)


@pytest.mark.parametrize("rank", [9, 140])
def test_a_stored_sample_grows_into_the_direct_one(cli, rank):
    cli("sample", *MODEL, "-o", "a.npz")
    assert cli("sample", "--from", "a.npz", "--rank", rank, "-o", "a.npz").code == 0
    cli("sample", *MODEL, "--rank", rank, "-o", "direct.npz")
    assert Path("a.npz").read_bytes() == Path("direct.npz").read_bytes()


def test_growing_takes_longer_weights_and_refuses_what_cannot_be(cli):
    cli("sample", "-n", 2, "--c", "1,2", "--seed", 1, "-o", "a.npz")
    assert cli("sample", "--from", "a.npz", "-n", 3, "--c", "1,2,3", "-o", "b.npz").code == 0
    assert ktile.load("b.npz") == ktile.sample(3, c=[1, 2, 3], seed=1)
    for arguments, message in {
        "a.npz -n 3": "c has 2 of the 3 values that rank 3 needs",
        "a.npz -n 2 -k 2": "the start has 1 color",
        "a.npz -n 1": "below the stored",
        "a.npz": "needs --rank",
    }.items():
        assert message in cli("sample", "--from", *arguments.split()).err


def test_weights_come_from_a_file_and_a_long_list_is_noted(cli):
    Path("w.csv").write_text("C;B\n1,5;2\n3;4\n5;6\n")
    result = cli("sample", "-n", 2, "--weights", "w.csv", "--seed", 1, "-o", "a.npz")
    assert ktile.load("a.npz") == ktile.sample(2, b=[2, 4], c=[1.5, 3], seed=1)
    assert "b has 3 values; using the first 2" in result.err
    assert "given twice" in cli("sample", "-n", 2, "--weights", "w.csv", "--b", 1).err


def test_paths_are_taken_as_people_type_them(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))  # its name on Windows
    assert cli("sample", "-n", 2, "--size", 16, "--output=~/mon été.PNG").code == 0
    assert Image.open(tmp_path / "mon été.PNG").size == (16, 16)


def test_notes_on_one_color_and_on_the_fallback_come_once(cli, monkeypatch):
    assert cli("sample", "-n", 3, "--t", 2).err.count("t has no effect with one color") == 1
    only_numpy = {"numpy": backends.available()["numpy"]}
    monkeypatch.setattr(backends, "available", lambda: only_numpy)
    assert "NumPy" not in cli("sample", "-n", 30).err
    monkeypatch.setattr(options, "_SLOW", 100)
    assert cli("sample", "-n", 30).err.count("runs on NumPy") == 1
    assert "NumPy" not in cli("sample", "-n", 30, "--backend", "numpy").err
    assert cli("--version").out == f"ktile {ktile.__version__}, backend numpy\n"


@pytest.mark.parametrize("name", group.COMMANDS)
def test_help_has_every_option_once_and_in_its_section(cli, name):
    text = cli(name, "--help").out
    options = import_module(f"ktile.cli.commands.{name}").command.params
    sections = text[re.search(r"^\w.*:$", text, re.MULTILINE).start() :]  # past the description
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", sections, re.MULTILINE)
    flags = [option.opts[0] for option in options if option.opts[0].startswith("--")]
    assert sorted(flag for flag in listed if flag != "--help") == sorted(flags)
    assert ("The model:\n  -n, --rank" in text) == ("--rank" in flags and len(options) > 9)
    assert f"\n  {name} " in cli("--help").out


def test_help_lists_every_view(cli):
    text = "".join(cli("render", "--help").out.split())
    assert all(view in text for view in VIEWS)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("", 2, "--rank is missing"),
        ("-n x", 2, "'x' is not a valid integer"),
        ("-n 1000000000", 2, "rank must be between 1 and 200000"),
        ("-n 9 --seed -1", 2, "seed must be at least 0"),
        ("-n 9 --threads 0", 2, "0 is not in the range 1<=x<=1024"),
        ("-n 9 --backend gpu", 2, "auto, c, numpy"),
        ("-n 9 --view overlya", 2, "overlay, panels, paths"),
        ("-n 9 --palette grey", 2, "default, classic, gray"),
        ("-n 9 --view loops", 2, "needs exactly 2 colors, not 1"),
        ("-n 9 -k 2 --show 3", 2, "between 1 and 2, not 3"),
        ("-n 9 --crop 1,2,3", 2, "left, bottom, right, top"),
        ("-n 9 --crop 0.5,0,1,1", 2, "whole numbers"),
        ("-n 9 --crop 5,5,9,9", 2, "misses the diamond"),
        ("-n 99 --crop 0,-99,1,99 --size 999", 2, "pixels high, past the limit"),
        ("-n 9 --size 99999", 2, "size must be between"),
        ("-n 9 -o a.jpg", 2, ".png, .svg, .pdf, .tex, .npz, .csv"),
        ("-n 256 -o a.tex", 2, "write a PDF, or crop"),
        ("-n 20000 -o a.csv", 2, "write .npz instead"),
        ("-n 20000 -o missing/a.png", 1, "there is no folder missing"),
        ("-n 9 --weights missing.csv", 1, "cannot read missing.csv"),
    ],
)
def test_bad_input_gets_one_line_before_any_sampling(cli, monkeypatch, arguments, code, message):
    monkeypatch.setattr(sample.Shuffle, "to", lambda *_: pytest.fail("sampling began"))
    Path("old.png").write_bytes(b"old")
    result = cli("sample", "-o", "old.png", *arguments.split())
    assert (result.code, result.out, result.err.count("\n")) == (code, "", 1)
    assert message in result.err
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"old.png": b"old"}
