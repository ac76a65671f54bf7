import csv
import io
import json
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import ktile
from ktile.diamond import LETTERS
from ktile.files.exports import formats
from ktile.files.exports.tiling import EXPORTS
from ktile.theory import dominoes

RANK = 9
CROPS = [None, (-3, -2, 6, 5), (4, -12, 13, -1), (0, 0, 1, 1)]


@pytest.fixture
def tiling(cli, monkeypatch):
    # So that a small tiling has seams.
    monkeypatch.setattr("ktile.files.exports.tiling._STRIP_ROWS", 4)
    monkeypatch.setattr("ktile.files.exports.tiling._DOMINO_STRIP_ROWS", 5)
    sampled = ktile.sample(RANK, 3, "1/3", b=2, seed=1)
    sampled.save("a.npz")
    return sampled


@pytest.fixture
def limits(monkeypatch):
    """Limits that a test may lower for the export alone, since reading a file has the same ones."""
    own = SimpleNamespace(TABLE_BYTES=10**9, UNPACKED_BYTES=10**9)
    monkeypatch.setattr(formats, "limits", own)
    return own


def export(cli, *arguments, crop=None, file="a.npz"):
    """The same export as rows of CSV, as JSON and as an array."""
    if crop:
        arguments += ("--crop", ",".join(map(str, crop)))
    result = cli("export", file, *arguments, "-o", "e.csv", "-o", "e.json", "-o", "e.npy")
    assert result == (0, "", "wrote e.csv, e.json, e.npy\n")
    text = Path("e.csv").read_text()
    assert cli("export", file, *arguments) == (0, text, "")
    rows = list(csv.reader(io.StringIO(text)))
    return rows, json.loads(Path("e.json").read_text()), np.load("e.npy")


def as_text(rows):
    return [list(map(str, row)) for row in rows]


def holds(crop, x, y):
    return crop is None or (crop[0] <= x < crop[2] and crop[1] <= y < crop[3])


@pytest.mark.parametrize("crop", CROPS)
@pytest.mark.parametrize(("what", "column"), [("grid", "type"), ("heights", "height")])
def test_arrays_are_those_of_the_methods(cli, tiling, what, column, crop):
    rows, record, array = export(cli, "--what", what, "--show", "3,1", crop=crop)
    expected = getattr(tiling, what)(crop)[[0, 2]]
    assert array.dtype == expected.dtype
    assert array.tolist() == record[what] == expected.tolist()
    left, _, _, top = crop or (-RANK, -RANK, RANK, RANK)
    first_y = top if what == "heights" else top - 1
    cells = [(2 * n + 1, left + j, first_y - i, v) for (n, i, j), v in np.ndenumerate(expected)]
    assert rows == as_text([("color", "x", "y", column), *cells])


@pytest.mark.parametrize("crop", CROPS)
def test_dominoes_are_those_with_their_lower_left_square_in_the_crop(cli, tiling, crop):
    rows, record, array = export(cli, "--show", "2,3", crop=crop)
    expected = [
        [color, x, y, kind]
        for color in (2, 3)
        for x, y, kind in dominoes.from_ktiling(tiling)[color - 1]
        if holds(crop, x, y)
    ]
    expected.sort(key=lambda row: (row[0], -row[2], row[1]))
    assert array.tolist() == expected
    lettered = [[*row[:3], LETTERS[row[3]]] for row in expected]
    assert rows == as_text([["color", "x", "y", "type"], *lettered])
    assert record == [dict(zip(rows[0], row, strict=True)) for row in lettered]


def test_whole_dominoes_are_the_table_that_ktile_saves_and_reads(cli, tiling):
    tiling.save("saved.csv")
    assert cli("export", "a.npz").out == cli("export", "saved.csv").out
    assert cli("export", "a.npz").out == Path("saved.csv").read_text()
    export(cli)
    assert ktile.load("e.json") == tiling


def test_a_crop_far_past_the_diamond_costs_the_dominoes_nothing(cli, tiling, monkeypatch):
    whole = cli("export", "a.npz")
    grid = ktile.KTiling.grid

    def grid_near_the_diamond(self, crop):
        assert max(map(abs, crop)) <= RANK
        return grid(self, crop)

    monkeypatch.setattr(ktile.KTiling, "grid", grid_near_the_diamond)
    assert cli("export", "a.npz", "--crop", "-400000,-400000,400000,400000") == whole


@pytest.mark.parametrize("crop", CROPS)
@pytest.mark.parametrize(("what", "column"), [("particles", "x"), ("partitions", "part")])
def test_diagonals_are_those_of_the_methods(cli, tiling, what, column, crop):
    rows, record, array = export(cli, "--what", what, crop=crop)
    values = getattr(tiling, what)()
    expected = []
    nested = [[[] for _ in diagonals] for diagonals in values]
    for color, diagonals in enumerate(tiling.particles()):
        for diagonal, particles in enumerate(diagonals):
            for i, x in enumerate(particles):
                if holds(crop, x, x + diagonal - RANK):
                    expected.append([color + 1, diagonal, i + 1, values[color][diagonal][i]])
                    nested[color][diagonal].append(values[color][diagonal][i])
    assert array.tolist() == expected
    assert rows == as_text([["color", "diagonal", "index", column], *expected])
    assert record[what] == nested


@pytest.mark.parametrize("crop", CROPS)
def test_paths_are_those_of_the_method(cli, tiling, crop):
    rows, record, array = export(cli, "--what", "paths", "--show", 2, crop=crop)
    left, bottom, right, top = crop or (-RANK, -RANK, RANK, RANK)
    paths = [
        [[x, y] for x, y in path.tolist() if left <= x <= right and bottom <= y <= top]
        for path in tiling.paths()[1]
    ]
    expected = [[2, number, int(x), y] for number, path in enumerate(paths, 1) for x, y in path]
    assert record["paths"] == [paths]
    assert array.tolist() == expected
    assert rows == as_text([["color", "path", "x", "y"], *expected])


@pytest.mark.parametrize("crop", CROPS)
def test_loops_are_those_of_the_method(cli, tiling, crop):
    rows, record, array = export(cli, "--what", "loops", "--show", "2,3", crop=crop)
    loops = [loop.tolist() for loop in tiling.loops(2, 3, crop)]
    expected = [[number, x, y] for number, loop in enumerate(loops, 1) for x, y in loop]
    assert record["loops"] == loops
    assert array.tolist() == expected
    assert rows == as_text([["loop", "x", "y"], *expected])


def test_loops_are_of_the_first_two_colors_or_of_two_that_are_named(cli, tiling):
    loops = "export", "a.npz", "--what", "loops"
    assert cli(*loops) == cli(*loops, "--show", "1,2")
    for show in ("1", "1,2,3"):
        assert "exactly 2 colors" in cli(*loops, "--show", show).err


@pytest.mark.parametrize("crop", CROPS[:3])
def test_phases_are_those_of_the_method_and_come_with_their_names(cli, tiling, crop):
    labels, names = tiling.only([0, 2]).phases(crop)
    command = ["export", "a.npz", "--what", "phases", "--show", "1,3"]
    if crop:
        command += ["--crop", ",".join(map(str, crop))]
    result = cli(*command, "-o", "e.json", "-o", "e.npy")
    assert f"labels: 0 = outside, 1 = {names[1]}" in result.err
    record, array = json.loads(Path("e.json").read_text()), np.load("e.npy")
    assert (array.dtype, record["names"]) == (labels.dtype, list(names))
    assert array.tolist() == record["phases"] == labels.tolist()
    left, _, _, top = crop or (-RANK, -RANK, RANK, RANK)
    cells = [f"{left + j},{top - 1 - i},{names[n]}" for (i, j), n in np.ndenumerate(labels)]
    assert cli(*command).out.splitlines() == ["x,y,phase", *cells]


def test_a_tiling_can_come_from_stdin_and_json_go_to_stdout(cli, tiling, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("a.npz").read_bytes())))
    result = cli("export", "-", "--what", "grid", "-o", "-", "--format", "json")
    assert json.loads(result.out)["grid"] == tiling.grid().tolist()


def test_text_for_stdout_fills_no_temporary_file(cli, tiling, monkeypatch):
    monkeypatch.delattr("tempfile.TemporaryFile")
    assert cli("export", "a.npz", "-o", "-", "--format", "csv").out == cli("export", "a.npz").out


def test_json_says_where_it_is_from(cli, tiling):
    _, record, _ = export(cli, "--what", "GRID", "--show", 2, crop=(0, 0, 1, 1))
    del record["grid"]
    model = {"rank": RANK, "colors": 3, "t": "1/3", "b": 2, "c": 1}
    assert record == model | {"seed": 1, "show": [2], "crop": [0, 0, 1, 1]}


@pytest.mark.parametrize(("colors", "windows"), [(47, 3), (64, 64)])
def test_a_run_too_wide_for_numpy_is_refused_with_a_way_on(cli, colors, windows):
    boxes = [(-1, -1, 1, 1)] * windows
    ktile.Ensemble.sample(2, colors, samples=1, windows=boxes, path="r.npz", jobs=1)
    result = cli("export", "r.npz", "-o", "x.csv", "-o", "x.npy")
    assert (result.code, Path("x.csv").exists()) == (2, False)
    assert "too many columns" in result.err
    assert cli("export", "r.npz", "-o", "x.csv").code == 0
    assert cli("export", "r.npz", "--show", "1,2,3", "-o", "x.npy").code == 0
    assert len(np.load("x.npy").dtype.names) == 2 + 3 * (4 + windows)


def test_a_run_has_a_row_for_each_sample(cli):
    windows = [(-1, -1, 1, 1), (0, 0, 2, 3)]
    run = ktile.Ensemble.sample(6, 2, 0.5, samples=5, seed=3, windows=windows, path="r.npz", jobs=1)
    (names, *rows), record, array = export(cli, file="r.npz")
    assert len(names) == 2 + 2 * 4 + 2 * 2
    assert list(array.dtype.names) == names
    assert rows == as_text(array.tolist())
    assert record["samples"] == [dict(zip(names, row, strict=True)) for row in array.tolist()]
    assert record["windows"] == [list(window) for window in windows]
    assert array["edge_E_color2"].tolist() == run.edges[:, 1, 2].tolist()
    for row in array:
        again = ktile.sample(6, 2, 0.5, seed=row["seed"])
        assert row["interactions"] == again.interactions()
        assert row["height_window2_color1"] == pytest.approx(again.heights(windows[1])[0].mean())

    (shown, *_), _, _ = export(cli, "--show", 2, file="r.npz")
    assert shown == [name for name in names if "color1" not in name]
    for flags in (["--what", "grid"], ["--crop", "0,0,1,1"]):
        assert "holds a run" in cli("export", "r.npz", *flags).err


@pytest.mark.parametrize("what", EXPORTS)
@pytest.mark.parametrize("output", ["e.csv", "e.json", "e.npy"])
def test_an_export_past_the_limit_is_refused_and_leaves_the_old_file(cli, limits, what, output):
    ktile.sample(40, 2, seed=1).save("a.npz")
    assert cli("export", "a.npz", "--what", what, "-o", output).code == 0
    written = Path(output).read_bytes()
    limit = "UNPACKED_BYTES" if output == "e.npy" else "TABLE_BYTES"
    setattr(limits, limit, len(written) - 200)  # headers are not counted
    result = cli("export", "a.npz", "--what", what, "-o", output)
    assert (result.code, Path(output).read_bytes()) == (2, written)
    assert "this export may fill" in result.err
    assert cli("export", "a.npz", "--what", what, "--crop", "0,0,3,3", "-o", output).code == 0


@pytest.mark.parametrize("what", ["dominoes", "grid", "heights", "particles", "partitions"])
def test_the_size_of_an_array_is_known_to_the_byte(cli, tiling, limits, what):
    command = ["export", "a.npz", "--what", what, "--show", "1,3", "-o", "e.npy"]
    cli(*command)
    size = np.load("e.npy").nbytes
    limits.TABLE_BYTES = 0  # which is for text
    limits.UNPACKED_BYTES = size
    assert cli(*command).code == 0
    limits.UNPACKED_BYTES = size - 1
    assert cli(*command).err.endswith(": use --crop or --show\n")


def test_the_bound_on_paths_holds_where_they_have_the_most_points(cli, limits):
    ktile.sample(RANK, b="1e-99", seed=1).save("a.npz")  # all vertical
    command = ["export", "a.npz", "--what", "paths", "-o", "e.npy"]
    cli(*command)
    limits.UNPACKED_BYTES = np.load("e.npy").nbytes - 1
    assert "past the limit" in cli(*command).err


@pytest.mark.parametrize("suffix", [".csv", ".json", ".npy"])
def test_a_runs_size_is_bounded_closely(cli, limits, suffix):
    ktile.Ensemble.sample(8, 2, 0.5, samples=100, seed=1, path="r.npz", jobs=1)
    command = ["export", "r.npz", "-o", f"e{suffix}"]
    cli(*command)
    size = os.path.getsize(f"e{suffix}")
    limit = "UNPACKED_BYTES" if suffix == ".npy" else "TABLE_BYTES"
    setattr(limits, limit, 2 * size)
    assert cli(*command).code == 0
    setattr(limits, limit, size - 1000)  # headers are not counted
    assert "use --show" in cli(*command).err


@pytest.mark.parametrize("file", ["a.npz", "r.npz"])
@pytest.mark.parametrize("to_stdout", [[], ["-o", "-", "--format", "csv"]])
def test_text_has_the_limit_of_a_table_only_in_a_file(cli, tiling, limits, file, to_stdout):
    ktile.Ensemble.sample(4, samples=50, seed=1, path="r.npz", jobs=1)
    text = cli("export", file).out
    limits.TABLE_BYTES = len(text) // 2
    assert cli("export", file, "-o", "e.csv").err.endswith(", or write .npy\n")
    assert cli("export", file, *to_stdout).out == text

    limits.TABLE_BYTES = 10**9
    limits.UNPACKED_BYTES = len(text) // 2
    result = cli("export", file, *to_stdout)
    assert (result.out, "this export may fill" in result.err) == ("", True)


def test_a_measurement_past_the_limit_is_not_told_to_show_fewer_colors(cli, limits):
    ktile.measure(ktile.KTiling.interactions, 3, 2, samples=200, seed=1, jobs=1, path="m.npz")
    limits.TABLE_BYTES = 100
    assert "with numpy.load" in cli("export", "m.npz", "-o", "e.csv").err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.npz --what knots", "what must be one of"),
        ("a.npz -o e.csv -o e.png", "end it in .csv, .json, .npy"),
        ("a.npz -o e.csv -o nowhere/e.csv", "no folder"),
        ("a.npz --show 4", "between 1 and 3"),
        ("a.npz --crop 1,2,3", "left, bottom, right, top"),
        ("a.npz --crop 8,8,9,9", "misses the diamond"),
        ("a.npz --what grid --crop -400000,-400000,400000,400000", "past the limit"),
        ("a.csv --what grid -o a.csv", "also an input"),
        ("missing.npz", "cannot read"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(cli, tiling, arguments, cause):
    tiling.save("a.csv")
    result = cli("export", *arguments.split())
    assert (result.code > 0, result.out, result.err.count("\n")) == (True, "", 1)
    assert cause in result.err
    assert sorted(os.listdir()) == ["a.csv", "a.npz"]
