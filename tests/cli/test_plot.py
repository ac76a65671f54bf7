import csv
import json
import os
import re
import shutil
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import ktile
from ktile import Ensemble
from ktile.plots.curves import _separate_loops
from ktile.plots.kinds import KINDS

RANK = 12


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("plot") / "run.npz"
    Ensemble.sample(RANK, 3, 0, samples=30, seed=1, jobs=1, path=path)
    return path


@pytest.fixture(scope="module")
def tilings(run):
    return [ktile.sample(RANK, 3, 0, seed=seed) for seed in Ensemble.load(run).seeds]


@pytest.fixture
def figures(monkeypatch):
    """The figures that were saved."""
    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (saved.append(f), save(f, *a, **k)))
    return saved


def legend_of(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_tables_hold_the_samples_statistics_at_their_coordinates(cli, run, tilings):
    heights = np.array([tiling.heights((2, 1, 3, 2))[:, 1, 0] for tiling in tilings])  # at (2, 1)
    types = np.array([tiling.grid((2, 1, 4, 3))[1] for tiling in tilings])
    pairs = [(types[:, :, 0] == types[:, :, 1]).all(1) & (types[:, 1, 0] == 1)]  # N under S
    pairs += [(types[:, 0] == types[:, 1]).all(1) & (types[:, 1, 0] == 3)]  # E left of W
    blocks = (pairs[0] & (types[:, 0, 0] == 2)) | (pairs[1] & (types[:, 1, 1] == 4))
    difference = heights[:, 0] - heights[:, 2]
    predicted = RANK * ktile.limit_shape(3, 0).height(2 / RANK, 1 / RANK)
    vertices, squares = 2 * RANK**2 + 6 * RANK + 1, 2 * RANK * (RANK + 1)
    for kind, column, expected, count in (
        ("height", "color 3", heights[:, 2].mean(), vertices),
        ("surface", "color 3", heights[:, 2].mean(), vertices),
        ("gap", "color 1 - color 3", difference.mean(), vertices),
        ("variance", "color 2", heights[:, 1].var(ddof=1), vertices),
        ("sum-variance", "sum of all colors", heights.sum(1).var(ddof=1), vertices),
        ("difference-variance", "color 1 - color 3", difference.var(ddof=1), vertices),
        ("residual", "color 2", heights[:, 1].mean() - predicted, vertices),
        ("correlation", "colors 2 and 3", np.corrcoef(heights.T)[1, 2], vertices),
        ("density", "color 2 E", np.mean(types[:, 1, 0] == 3), squares),
        ("flippable", "color 2", blocks.mean(), squares),
    ):
        assert cli("plot", run, "--kind", kind, "-o", "out.csv").code == 0
        rows, offset = table("out.csv"), 0.5 * (count == squares)
        at = {(round(float(r["x"]) * RANK, 3), round(float(r["y"]) * RANK, 3)): r for r in rows}
        assert len(at) == count
        assert float(at[2 + offset, 1 + offset][column]) == pytest.approx(expected) != 0, kind


def test_a_frozen_vertex_has_an_empty_correlation(cli, run):
    cli("plot", run, "--kind", "correlation", "--show", "[3, 1]", "-o", "OUT.CSV")
    assert table("OUT.CSV")[1] == {"x": "0", "y": "1", "colors 1 and 3": ""}


def test_the_edge_table_is_a_histogram(cli, run):
    cli("plot", run, "--kind", "edge", "--show", 2, "-o", "out.csv")
    east = {int(r["position"]): int(r["samples"]) for r in table("out.csv") if r["pole"] == "E"}
    assert east == Counter(Ensemble.load(run).edges[:, 1, 2].tolist())


def test_the_help_lists_every_kind(cli):
    listed = re.findall(r"^    ([a-z-]+)  ", cli("plot", "--help").out, re.MULTILINE)
    assert listed == list(KINDS)


OTHER_KINDS = ("curve", "edge", "surface", "phases", "histogram", "scaling")


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in OTHER_KINDS])
def test_a_map_shows_its_table_with_axes_and_a_colorbar(cli, run, figures, kind):
    of_pairs = kind in ("gap", "difference-variance", "correlation")
    flags = ["--kind", kind, "--show", "1,3" if of_pairs else "3"]
    assert cli("plot", run, *flags, "-o", "out.png") == (0, "", "wrote out.png\n")
    cli("plot", run, *flags, "-o", "out.csv")
    rows, (*panels, bar) = table("out.csv"), figures[0].axes
    for axes, column in zip(panels, list(rows[0])[2:], strict=True):
        values = [float(row[column]) for row in rows if row[column]]
        assert axes.images[0].get_array().compressed().tolist() == pytest.approx(values)
        assert bar.get_xlim()[0] - 1e-6 <= min(values) < max(values) <= bar.get_xlim()[1] + 1e-6
        assert axes.get_xlabel() == "x / N"
        left, right, bottom, top = axes.images[0].get_extent()
        assert (axes.images[0].origin, -left, -bottom) == ("upper", right, top)
        assert 1 <= right == top < 1 + 1 / RANK
    assert bar.get_xlabel()
    assert ("conjecture" in bar.get_xlabel()) == (kind == "residual")
    if kind in ("gap", "residual", "correlation"):  # white must stand for 0
        assert sum(bar.get_xlim()) == 0
    with Image.open("out.png") as image:
        assert image.width > 600


def test_the_title_has_the_weights_and_the_level_lines_lie_at_their_heights(cli, figures):
    cli("stats", "-n", 32, "-k", 2, "--t", "inf", "--c", 0.5, "-m", 5, "--seed", 1, "-o", "one.npz")
    cli("plot", "one.npz", "--kind", "height", "--show", 1, "-o", "out.svg")
    assert figures[0].texts[0].get_text() == "N = 32,  k = 2,  t = ∞,  c = 0.5,  5 samples"
    heights = Ensemble.load("one.npz").mean_height()[0]
    [lines] = figures[0].axes[0].collections
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        x, y = np.round(32 * path.vertices).astype(int).T
        assert np.all(abs(heights[32 - y, 32 + x] - level) <= 4)


def test_each_poles_histogram_is_of_that_pole(cli, run, figures):
    cli("plot", run, "--kind", "edge", "--show", 2, "-o", "out.svg")
    edges = Ensemble.load(run).edges[:, 1].T
    for axes, pole, ends in zip(figures[0].axes, "NSEW", edges, strict=True):
        shares, borders, _ = axes.patches[0].get_data()
        assert f"the {pole} polar region" in axes.get_xlabel()
        assert shares @ (borders[:-1] + 0.5) == pytest.approx(ends.mean())


def test_the_edge_plot_gives_tracy_widom_moments_in_squares(cli, figures):
    cli("stats", "-n", 26, "-m", 12, "--seed", 1, "-j", 1, "-o", "one.npz")
    assert cli("plot", "one.npz", "--kind", "edge", "-o", "out.svg").code == 0
    last = figures[0].axes[0].get_legend().get_texts()[-1].get_text()
    # By hand, with the place 27 / sqrt(2) + 1 / 2 and the scale 3 / 2^(5/6).
    assert last.endswith("16.610,  2.305,  0.224")


def test_the_edge_plot_draws_the_density_over_the_predicted_quantity(cli, run, figures):
    cli("plot", run, "--kind", "edge", "--show", 1, "-o", "out.svg")
    north, _, east, _ = figures[0].axes
    ends = Ensemble.load(run).edges
    for axes, name, values in (
        (north, "the colors' mean", ends[..., 0].mean(1)),
        (east, "the outermost color", ends[..., 2].max(1)),
    ):
        labels = [text.get_text().split(":")[0] for text in axes.get_legend().get_texts()]
        assert labels == ["color 1", name, "Tracy\N{EN DASH}Widom (conjecture)"]
        shares, borders, _ = axes.patches[1].get_data()
        assert shares @ (borders[:-1] + 0.5) == pytest.approx(values.mean(), abs=0.2)
    x, density = east.lines[0].get_data()
    assert np.trapezoid(density, x) == pytest.approx(1, abs=1e-3)
    sites = RANK + 1
    mean = sites / 2**0.5 + 1 / 2 - 1.771 * 2 ** (-5 / 6) * sites ** (1 / 3)  # as for one color
    assert np.trapezoid(x * density, x) == pytest.approx(mean, abs=0.01)


def test_a_sweep_shares_one_plot_and_is_labelled_by_what_varies(cli, run, figures):
    cli("stats", "-n", RANK, "-k", 3, "--t", 0.5, "-m", 30, "-j", 1, "-o", "half.npz")
    assert cli("plot", "half.npz", run, "-o", "out.pdf").code == 0
    [axes] = figures[0].axes
    labels = legend_of(figures[0])
    assert labels == ["t = 0", "t = 0.5", "predicted (conjecture)"]
    assert np.array_equal(axes.lines[2].get_xydata()[:-1], Ensemble.load("half.npz").arctic_curve())
    cli("plot", run, "half.npz", "-o", "out.csv")
    found = {(row["run"], row["curve"]) for row in table("out.csv")}
    assert found == {
        (str(run), "estimated"),
        (str(run), "conjecture"),
        ("half.npz", "estimated"),
        ("half.npz", "conjecture"),
    }


@pytest.mark.parametrize(
    ("colors", "t", "word"),
    [(2, 0, "conjecture"), (2, "inf", "conjecture"), (2, 1, "known"), (1, 0, "known")],
)
def test_only_a_proved_curve_is_called_known(cli, colors, t, word):
    cli("stats", "-n", 4, "-k", colors, "--t", t, "-m", 2, "-j", 1, "-o", "a.npz")
    cli("plot", "a.npz", "-o", "out.csv")
    assert {row["curve"] for row in table("out.csv")} - {"estimated"} == {word}


def test_a_run_without_a_limit_shape_says_why(cli, figures):
    cli("stats", "-n", 4, "-k", 2, "--t", 0.5, "--b", "choice:1,2", "-m", 5, "-o", "list.npz")
    reason = "drawn anew for each sample"
    assert reason in cli("plot", "list.npz", "-o", "out.csv").err
    assert reason in cli("info", "list.npz").out
    assert reason in json.loads(cli("info", "list.npz", "--json").out)["limit_shape"]["reason"]
    refused = cli("plot", "list.npz", "--kind", "residual", "-o", "out.csv")
    assert refused.code == 2
    assert reason in refused.err
    assert cli("plot", "list.npz", "--kind", "edge", "-o", "out.svg").code == 0
    assert "no prediction" in figures[0].axes[0].get_legend().get_texts()[-1].get_text()


def test_info_gives_the_largest_residual_of_the_map_and_the_predicted_edges(cli, run):
    record = json.loads(cli("info", run, "--json").out)["limit_shape"]
    largest = record["largest_residual"]
    cli("plot", run, "--kind", "residual", "-o", "out.csv")
    residuals = {}
    for row in table("out.csv"):
        for color in 1, 2, 3:
            place = round(float(row["x"]) * RANK), round(float(row["y"]) * RANK), color
            residuals[place] = float(row[f"color {color}"])
    assert abs(largest["value"]) == pytest.approx(max(map(abs, residuals.values())))
    assert largest["value"] == pytest.approx(
        residuals[largest["x"], largest["y"], largest["color"]]
    )

    ends = Ensemble.load(run).edges
    assert record["status"] == "conjecture"
    assert list(record["edges"]) == ["N", "E", "W"]  # the south has stripes at t = 0
    assert record["edges"]["N"]["mean"]["value"] == pytest.approx(ends[..., 0].mean())
    assert record["edges"]["E"]["mean"]["value"] == pytest.approx(ends[..., 2].max(1).mean())
    assert record["edges"]["E"]["place"] == pytest.approx((RANK + 1) / 2**0.5 + 1 / 2)
    assert "Against the limit shape, which is a conjecture" in cli("info", run).out


def test_a_table_can_go_to_stdout(cli, run):
    result = cli("plot", run, "--kind", "edge", "-o", "-", "--format", "csv")
    assert result.out.startswith("pole,color,position,samples")


def test_separate_loops_are_not_joined_by_a_line():
    first, second = [[0, 0], [1, 0], [1, 1], [0, 0]], [[5, 5], [6, 5], [6, 6], [5, 5]]
    expected = [*first, [np.nan] * 2, *second, [np.nan] * 2]
    separated = _separate_loops(np.array(first + second, float))
    assert np.array_equal(separated, expected, equal_nan=True)


@pytest.mark.posix("any character in a file's name")
def test_file_names_stay_text(cli, run, figures):
    names = ["_$\\frac{$ 5% <b> & é.npz", '=1+1,"x".npz']
    for name in names:
        shutil.copy(run, name)
    assert cli("plot", *names, "-o", "out.svg").code == 0
    assert ElementTree.parse("out.svg").getroot().tag.endswith("svg")
    assert legend_of(figures[0])[:2] == names
    cli("plot", *names, "-o", "out.csv")
    assert {row["run"] for row in table("out.csv")} == {names[0], f"./{names[1]}"}


@pytest.mark.parametrize("form", ["png", "pdf", "svg"])
def test_neither_the_time_nor_the_users_style_changes_the_bytes(cli, run, monkeypatch, form):
    cli("plot", run, "--kind", "height", "--show", 1, "-o", f"first.{form}")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"font.family": "serif", "text.usetex": True}):
        cli("plot", run, "--kind", "height", "--show", 1, "-o", f"second.{form}")
    assert Path(f"first.{form}").read_bytes() == Path(f"second.{form}").read_bytes()


def test_without_matplotlib_tables_work_and_plots_say_how_to_install_it(cli, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "ktile.plots.figures", None)
    assert cli("plot", run, "-o", "out.csv").code == 0
    result = cli("plot", run, "-o", "out.png")
    [line] = result.err.splitlines()
    assert result.code == 1
    assert "ktile[plot]" in line
    assert "pip install matplotlib" in line


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        (
            ("--kind", "curves"),
            2,
            "one of curve, density, flippable, phases, height, surface, residual",
        ),
        (("--kind", "gap", "--show", 2), 2, "needs at least 2 colors"),
        (("--kind", "edge", "--show", 11), 2, "between 1 and 10, not 11"),
        (("--kind", "variance"), 2, "at least 2 samples"),
        (("--kind", "density"), 2, "40 maps, past the limit of 36"),
        (("--kind", "height", "one.npz"), 2, "takes one run"),
        (("-o", "out.stl"), 2, "needs --kind surface"),
        (("--width", "7"), 2, "a length in cm, mm, in or pt"),
        (("--size", "3"), 2, "size must be between 16"),
        (("--size", "16"), 2, "too few pixels for its text"),
        (("--palette", "classic"), 2, "one of default, gray"),
        (("--caption", "a", "--no-caption"), 2, "cannot go with"),
        (("--kind", "height", "--width", "3cm", "--font-size", 14), 2, "does not fit"),
        (("--size", 32768), 2, "past the limit of 32768"),
        (("absent.npz",), 1, "cannot read absent.npz"),
        (("-o", "out.jpg"), 2, "end it in .png, .pdf, .svg, .csv"),
        (("-o", "missing/out.png"), 1, "no folder missing"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(cli, flags, code, cause):
    cli("stats", "-n", 6, "-k", 10, "-m", 1, "--seed", 1, "-o", "one.npz")
    output = () if "-o" in flags else ("-o", "out.png")
    result = cli("plot", "one.npz", *flags, *output)
    [line] = result.err.splitlines()
    assert (result.code, os.listdir()) == (code, ["one.npz"])
    assert cause in line
