"""The command that `ktile info` prints makes the file again, and does nothing else."""

import io
import json
import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import click
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile.cli.group import ktile as group
from ktile.files import commands, quoting
from ktile.files.provenance import encode_sample
from ktile.model import Model
from ktile.pictures.style import Style

DATA = Path(__file__).parents[1] / "files" / "data"
SMALL = ("-n", 3, "--seed", 1)
RUN = ("-m", 2, "-j", 1)
NO_SHAPE = "--domino-weights=gamma:1,2"  # which spares `info` a limit shape
MANY = np.arange(1, 34 * 34 + 1).reshape(34, 34)  # more weights than a record holds

pytestmark = pytest.mark.posix("sh")


def info(cli, name):
    return json.loads(cli("info", "--json", "--", name).out)


def paste(cli, command):
    """A real shell splits the command into calls and words, and we run those in this process."""
    script = f"ktile() {{ printf '%s\\0' \"$@\" END; }}\n{command}\n"
    output = subprocess.check_output(["sh"], input=script.encode())
    for call in os.fsdecode(output).split("\0END\0")[:-1]:
        words = call.split("\0")
        one_job = ["-j", 1] if {"stats", "measure"} & set(words[:2]) else []
        result = cli(*words, *one_job)
        assert result.code == 0, result.err


def assert_made_again(cli, name):
    first = Path(name).read_bytes()
    command = info(cli, name)["command"]
    Path(name).unlink()
    paste(cli, command)
    assert Path(name).read_bytes() == first


def edit(name, **changes):
    """Change keys of the record in an SVG."""
    text = Path(name).read_text("utf-8")
    start = text.index('{"ktile"')
    record, end = json.JSONDecoder().raw_decode(text, start)
    Path(name).write_text(text[:start] + json.dumps(record | changes) + text[end:], "utf-8")


def pipe_in(monkeypatch, name):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(name).read_bytes())))


def parsed(words):
    """What Click makes of a command's arguments, without running it."""
    name, *rest = quoting.unescape(words)
    command = group.get_command(click.Context(group), name)
    with command.make_context(name, rest) as context:
        return context.params


@pytest.mark.parametrize(
    ("words", "caption"),
    [
        (["--caption", "-1 < x < 1"], "-1 < x < 1"),
        (["--caption", "-x"], None),
        (["--caption", "-n < x < n"], "-n < x < n"),
        (["--caption", "-n<x"], "-n<x"),
        (["--caption", "-xy"], "-xy"),
        (["--caption", "-- a dash"], "-- a dash"),
        (["--caption=--output=victim.csv"], "--output=victim.csv"),
        (["--caption=-q"], "-q"),
        (["--caption"], ""),
        (["--caption", "-q"], ""),
        (["--caption", "--size=16"], ""),
        (["--caption", "-omy picture.png"], ""),
        (["--palette", "--caption", "--caption", "a"], "a"),
    ],
)
@pytest.mark.parametrize("start", [["sample"], ["plot", "run.npz"]])
def test_a_caption_takes_any_text_and_may_stand_alone(start, words, caption):
    output = [] if "-omy picture.png" in words else ["-o", "a.png"]
    if caption is None:  # more likely a slip than a caption
        with pytest.raises(click.NoSuchOption):
            parsed([*start, *output, *words])
    else:
        assert parsed([*start, *output, *words])["caption"] == caption


PIECES = [*"-=~ '\"$%`\\*?;&|#!{}\n\x1bé\udce9\U000e0001", "--", "-o", "--output=", "{U+0041}", "a"]
TEXTS = st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map("".join)


@given(caption=TEXTS, name=TEXTS, is_windows=st.booleans())
def test_a_printed_command_parses_back_to_the_same_values(caption, name, is_windows):
    model = Model.of(3, 2, "1/3", b="2,1/2,...")
    record = json.loads(encode_sample(model, 5, "sample", [f"--caption={caption}", "--rotate"]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quoting, "_IS_WINDOWS", is_windows)
        command = commands.picture_command(record, name)
    assert command.isprintable()
    if is_windows:  # where only double quotes act, and there are none within a word
        lexer = shlex.shlex(command, posix=True)
        lexer.quotes, lexer.escape, lexer.commenters = '"', "", ""
        lexer.whitespace_split = True
        _, *words = lexer
    else:
        _, *words = shlex.split(command)
    values = parsed(words)
    assert (values["caption"], values["rotate"], values["seed"]) == (caption, True, 5)
    assert [path.absolute() for path in values["paths"]] == [Path.cwd() / name]
    assert Model.of(*(values[key] for key in ("rank", "colors", "t", "b"))) == model


@pytest.mark.parametrize("name", ["-a", "~/a", "=a", "a\n\x1b[8m b'", "{U+0041}"])
@pytest.mark.parametrize(
    "command",
    [
        ("sample", *SMALL, "--caption", "-1 < x", "-o", "./{}.svg"),
        ("sample", *SMALL, "-o", "./{}.npz"),
        ("stats", *SMALL, *RUN, NO_SHAPE, "-o", "./{}.npz"),
    ],
    ids=["picture", "tiling", "run"],
)
def test_any_name_stays_that_name(cli, monkeypatch, command, name):
    monkeypatch.setenv("HOME", "nowhere")
    os.mkdir("~")
    *words, output = command
    assert cli(*words, output.format(name)).code == 0
    assert_made_again(cli, output.format(name))


def test_an_edited_caption_stays_a_caption(cli):
    Path("victim.csv").write_text("mine")
    cli("sample", *SMALL, "-o", "a.svg")
    edit("a.svg", options=["--caption=--output=victim.csv"])
    paste(cli, info(cli, "a.svg")["command"])
    assert Path("victim.csv").read_text() == "mine"
    assert ">--output=victim.csv<" in Path("a.svg").read_text("utf-8")


@pytest.mark.parametrize(
    "changes",
    [
        {"options": ["--palette", "--caption", "--output=victim.csv"]},
        {"options": ["--palette"]},  # which would take -o for its value
        {"options": ["--seeds=1-9"]},
        {"options": ["--from=other.npz"]},
        {"options": ["--rank=9"]},
        {"made_by": "render"},
        {"made_by": "render", "seed": None, "source": "/dev/stdin"},
        {"made_by": "render", "seed": None, "source": "/dev/fd/63"},
    ],
)
def test_a_record_that_would_do_something_else_gives_no_command(cli, changes):
    cli("sample", *SMALL, "-o", "a.svg")
    edit("a.svg", **changes)
    assert info(cli, "a.svg")["command"] is None
    assert "there is no command" in cli("info", "a.svg").err


def test_no_text_of_a_record_passes_for_the_command(cli):
    cli("sample", *SMALL, "-o", "a.svg")
    edit("a.svg", **{"note": "\ncommand: false", "note\ncommand": "false"})
    lines = cli("info", "a.svg").out.splitlines()
    [command] = [line for line in lines if line.startswith("command")]
    assert command.endswith("ktile sample --rank 3 --seed 1 -o a.svg")


def test_a_record_may_hold_each_flag_of_a_style_in_the_form_that_click_takes():
    options = [
        option
        for name in ("sample", "animate", "plot", "stats", "measure")
        for option in group.get_command(click.Context(group), name).params
    ]
    switches = {"--caption"}
    with_values = set()
    for option in options:
        is_switch = getattr(option, "is_flag", False)
        (switches if is_switch else with_values).update(option.opts + option.secondary_opts)
    assert switches >= commands.SWITCHES
    assert with_values >= commands.FLAGS_WITH_VALUES
    of_style = {"--" + field.name.replace("_", "-") for field in fields(Style)}
    assert of_style <= commands.SWITCHES | commands.FLAGS_WITH_VALUES


@pytest.mark.parametrize("command", [("sample",), ("stats", *RUN), ("measure", "my.py:f", *RUN)])
def test_an_archive_keeps_its_many_weights_when_their_file_changes(cli, command):
    Path("my.py").write_text("def f(tiling):\n    return tiling.grid().sum()\n")
    np.savetxt("w.csv", MANY, "%d", ",")
    cli(*command, "-n", 17, "--domino-weights", "w.csv", "-o", "a.npz")
    first = Path("a.npz").read_bytes()
    printed = info(cli, "a.npz")["command"]
    assert cli("info", "a.npz").err == ""

    np.savetxt("w.csv", MANY.T, "%d", ",")
    assert "'w.csv' has changed since; the command takes" in cli("info", "a.npz").err
    paste(cli, printed)
    paste(cli, printed.replace("-o a.npz", "-o b.npz"))
    assert Path("a.npz").read_bytes() == Path("b.npz").read_bytes() == first


def test_a_picture_says_if_the_archive_of_its_weights_has_changed(cli):
    ktile.sample(17, domino_weights=MANY, seed=1).save("a.npz")
    cli("render", "a.npz", "--size", 40, "-o", "a.png")
    assert cli("info", "a.png").err == ""
    assert_made_again(cli, "a.png")
    ktile.sample(17, domino_weights=MANY.T, seed=1).save("a.npz")
    assert "'a.npz' has changed since" in cli("info", "a.png").err


def test_a_file_of_weights_that_is_named_like_a_family_stays_a_file(cli):
    np.savetxt("gamma:1,2.csv", MANY, "%d", ",")
    cli("sample", "-n", 17, "--domino-weights", "./gamma:1,2.csv", "--size", 40, "-o", "a.png")
    assert_made_again(cli, "a.png")


def test_a_piped_input_is_not_named(cli, monkeypatch, example):
    example.save("a.csv")
    pipe_in(monkeypatch, "a.csv")
    cli("render", "-", "-o", "a.svg")
    np.savetxt("w.csv", MANY, "%d", ",")
    with open("w.csv") as file:
        weights = f"/dev/fd/{file.fileno()}"
        cli("sample", "-n", 17, "--domino-weights", weights, "-o", "b.svg", "-o", "b.npz")
    for name in ("a.svg", "b.svg", "b.npz"):
        assert "/dev/" not in cli("info", name).out
    assert info(cli, "a.svg")["command"] is info(cli, "b.svg")["command"] is None
    assert "--domino-weights b.npz" in info(cli, "b.npz")["command"]


@pytest.mark.parametrize(
    "command",
    [
        ("sample", *SMALL, "-o", "a.pdf"),
        ("sample", *SMALL, "-o", "a.npz"),
        ("stats", *SMALL, *RUN, NO_SHAPE, "-o", "a.npz"),
        ("animate", *SMALL, "--size", 40, "--frames", 2, "-o", "a.gif"),
    ],
)
def test_a_piped_or_misnamed_file_is_made_again_under_an_unused_name(cli, monkeypatch, command):
    cli(*command)
    first = Path(command[-1])
    Path(f"again{first.suffix}").write_text("mine")
    pipe_in(monkeypatch, first)
    paste(cli, info(cli, "-")["command"])
    assert Path(f"again{first.suffix}").read_text() == "mine"
    assert Path(f"again.1{first.suffix}").read_bytes() == first.read_bytes()

    shutil.copy(first, "copy.csv")
    paste(cli, info(cli, "copy.csv")["command"])
    assert Path("copy.csv").read_bytes() == Path(f"copy.csv{first.suffix}").read_bytes()


def merged_run(cli, name):
    for seed in (1, 2):
        cli("stats", "-n", 4, "-k", 2, NO_SHAPE, *RUN, "--seed", seed, "-o", f"part{seed}.npz")
    cli("merge", "part1.npz", "part2.npz", "-o", name)


def test_the_parts_of_a_merged_run_replace_nothing(cli):
    merged_run(cli, "all.npz")
    cli("sample", *SMALL, "-o", "all-1.npz")
    tiling = Path("all-1.npz").read_bytes()
    assert_made_again(cli, "all.npz")
    assert Path("all-1.npz").read_bytes() == tiling


@pytest.mark.parametrize(
    "words",
    [
        "all.npz other.npz --size 200 --no-titles --caption --no-legend -o p.png",
        "all.npz --kind height --show 2 --width 7cm --font-size 8 --no-caption --no-axes -o p.pdf",
        "other.npz --palette gray --caption=--output=(a)\\<b> -o p.svg",
        "all.npz --kind surface --show 2 -o p.obj",
    ],
)
def test_a_plot_is_made_again_with_its_runs(cli, words):
    pytest.importorskip("matplotlib")
    merged_run(cli, "all.npz")
    cli("stats", *SMALL, *RUN, "--volume=2", "--window=0,0,1,1", "-o", "other.npz")
    source, *_, name = words.split()
    assert cli("plot", *words.split()).code == 0
    assert info(cli, name)["command"].startswith("ktile plot ")

    run = Path(source).read_bytes()
    Path(source).unlink()
    assert_made_again(cli, name)
    assert Path(source).read_bytes() == run


def test_a_plot_of_a_run_that_has_grown_since_is_made_from_its_own_samples(cli):
    cli("stats", *SMALL, *RUN, NO_SHAPE, "-o", "run.npz")
    cli("plot", "run.npz", "--kind", "surface", "-o", "p.obj")
    first = Path("p.obj").read_text()
    cli("stats", *SMALL, "-m", 5, "-j", 1, NO_SHAPE, "-o", "run.npz")
    assert "'run.npz' has changed since" in cli("info", "p.obj").err
    paste(cli, info(cli, "p.obj")["command"])
    assert Path("p.obj").read_text() == first.replace("run.npz", "run.1.npz")
    assert len(ktile.Ensemble.load("run.npz")) == 5


def test_a_stored_plot_says_what_it_is(cli):
    record = info(cli, DATA / "plot-v1.png")
    stats = "ktile stats --rank 4 --colors 2 --t 0.5 --window=0,0,1,1 --samples 3 --seed 7 -o a.npz"
    assert (record["plot"], [run["command"] for run in record["runs"]]) == ("gap", [stats])
    assert record["command"].startswith(f"{stats} && ktile plot a.npz --kind=gap --size=60 -o ")
    assert "plot:          gap\n" in cli("info", DATA / "plot-v1.png").out
