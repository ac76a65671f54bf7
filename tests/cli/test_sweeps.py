"""Several runs in one table, and in one plot."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import ktile
from ktile.errors import ParameterError
from ktile.plots.fields import Bars

ODD_KEY = '=a,"$b$'


def several(tiling):
    count = tiling.interactions()
    return {"count": count, "rank": -count, "pair": [1, 2], "pair_0": 3, ODD_KEY: count % 3 - 1}


def measure(name, rank, t="1/2", function=several, **options):
    options = {"samples": 30, "seed": 1, "jobs": 1} | options
    return ktile.measure(function, rank, 2, t, path=name, **options)


def stats(name, rank, colors=2, t="1/2", **options):
    options = {"samples": 30, "seed": 1, "jobs": 1} | options
    return ktile.Ensemble.sample(rank, colors, t, path=name, **options)


def table(name):
    with open(name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.fixture
def axes():
    return Figure().add_subplot()


def test_a_table_of_several_runs_starts_with_what_tells_them_apart(cli):
    first = measure("a.npz", 4)
    second = measure("b.npz", 6, "inf", b="2,3,...", samples=5)
    outputs = ["-o", "all.csv", "-o", "all.json", "-o", "all.npy"]
    assert cli("export", "a.npz", "b.npz", *outputs).code == 0
    rows = table("all.csv")
    fields = ["count", "value_rank", "value_pair_0", "pair_1", "pair_0", f"value_{ODD_KEY}"]
    assert list(rows[0]) == ["rank", "colors", "t", "b", "seed", *fields]
    assert [rows[0]["b"], rows[-1]["b"]] == ["1", "2,3,..."]
    assert column(rows, "t").tolist() == [0.5] * 30 + [np.inf] * 5
    assert column(rows, "rank").tolist() == [4] * 30 + [6] * 5
    assert column(rows, "value_rank").tolist() == [*first["rank"], *second["rank"]]

    records = np.load("all.npy")
    stored = json.loads(Path("all.json").read_text())
    assert [run["t"] for run in stored["runs"]] == [0.5, "inf"]
    for name in ("rank", "b", "seed", *fields):
        assert [str(row[name]) for row in stored["samples"]] == [row[name] for row in rows]
        assert list(map(str, records[name].tolist())) == [row[name] for row in rows]


def test_one_file_has_no_columns_of_parameters(cli):
    measure("a.npz", 4)
    assert cli("export", "a.npz").out.startswith("seed,count,rank,")


def test_a_column_that_a_run_lacks_is_empty(cli):
    stats("one.npz", 4, colors=1)
    two = stats("two.npz", 4, windows=[(-1, -1, 1, 1)])
    assert cli("export", "one.npz", "two.npz", "-o", "all.csv", "-o", "all.npy").code == 0
    rows = table("all.csv")
    assert [rows[0]["windows"], rows[-1]["windows"]] == ["default", "(-1,-1,1,1)"]
    assert [row["edge_S_color2"] for row in rows] == [""] * 30 + list(map(str, two.edges[:, 1, 1]))
    assert np.isnan(np.load("all.npy")["edge_S_color2"]).tolist() == [True] * 30 + [False] * 30


def test_two_functions_of_one_name_are_told_apart_by_their_files(cli):
    measure("a.npz", 4, function=lambda _: 1)
    measure("=b.npz", 4, function=lambda _: 2)
    assert cli("export", "a.npz", "=b.npz", "-o", "all.csv").code == 0
    found = {(row["file"], row["value"]) for row in table("all.csv")}
    assert found == {("a.npz", "1"), ("'=b.npz", "2")}


def test_a_file_without_a_fingerprint_and_its_extension_share_no_table(cli, monkeypatch):
    measure("longer.npz", 4, samples=5)
    monkeypatch.setattr("ktile.runs.measurement.fingerprint", lambda _: None)
    measure("old.npz", 4, samples=3)
    assert "share 3 samples, which would count twice" in cli("export", "old.npz", "longer.npz").err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("export a.npz a.npz", "share 30 samples"),
        ("export a.npz tiling.npz", "tiling.npz holds no run"),
        ("plot a.npz --kind histogram", "6 fields, so pick one with --field: count, rank,"),
        ("plot a.npz --kind histogram --field cnt", "no field 'cnt', but count,"),
        ("plot a.npz --kind histogram --field count --show 1", "no colors to --show"),
        ("plot a.npz --kind histogram --statistic mean", "goes with --kind scaling, not histogram"),
        ("plot a.npz --kind scaling --statistic median", "one of mean, variance"),
        ("plot a.npz --kind scaling --field count", "runs that differ only in their ranks"),
        ("plot a.npz b.npz --kind scaling --field count", "have t = '2' and '0.5'"),
        ("plot a.npz a.npz --kind scaling --field count", "share 30 samples"),
        ("plot a.npz --kind edge --pole N", "must be histogram or scaling"),
        ("plot a.npz b.npz --kind edge", "takes one run, or several with --pole"),
        ("plot a.npz --kind edge --pole NS", "one of N, S, E, W"),
    ],
)
def test_what_makes_no_sweep_is_refused(cli, command, message):
    measure("a.npz", 2)
    measure("b.npz", 3, t=2)
    ktile.sample(2).save("tiling.npz")
    result = cli(*command.split(), "-o", "out.csv")
    assert result.code != 0
    assert message in result.err
    assert not Path("out.csv").exists()


def test_a_function_that_uses_the_loops_rank_makes_one_series_with_a_note(cli):
    files = []
    for rank in (2, 4, 8):
        files.append(f"{rank}.npz")
        measure(files[-1], rank, function=lambda _, rank=rank: rank**2)
    result = cli("plot", *files, "--kind", "scaling", "-o", "out.csv")
    assert "only the name '<lambda>' tells that the runs have one function" in result.err
    assert column(table("out.csv"), "exponent") == pytest.approx([2] * 3)

    measure("other.npz", 8, function=lambda _: 1)
    with pytest.raises(ParameterError, match="functions whose code or constants differ"):
        ktile.plot([*files, "other.npz"], "scaling")


def test_a_function_that_was_edited_during_a_sweep_makes_two_series(cli):
    functions = {2: lambda tiling: tiling.rank, 8: lambda tiling: tiling.rank**2}
    files = []
    for lowest, function in functions.items():
        for rank in (lowest, 2 * lowest):
            files.append(f"{rank}.npz")
            measure(files[-1], rank, function=function)
    result = cli("plot", *files, "--kind", "scaling", "-o", "out.csv")
    assert "only the name" not in result.err
    assert column(table("out.csv"), "exponent") == pytest.approx([1, 1, 2, 2])


def test_on_small_axes_the_legend_leaves_the_curve_free():
    axes = Figure((2.6, 2.2)).add_subplot()
    ktile.plot([stats(None, rank, colors=1) for rank in (6, 12)], "edge", pole="N", ax=axes)
    axes.figure.draw_without_rendering()
    box = axes.get_legend().get_window_extent()
    for line in axes.lines:
        assert box.count_contains(axes.transData.transform(line.get_xydata())) == 0


def test_on_small_axes_the_legend_leaves_the_error_bars_free(tmp_path):
    files = [tmp_path / f"{rank}.npz" for rank in (4, 6, 8)]
    for rank, file in zip((4, 6, 8), files, strict=True):
        measure(file, rank, samples=12)
    axes = Figure((2.2, 2.2)).add_subplot()
    ktile.plot(files, "scaling", field="count", statistic="variance", ax=axes)
    box = axes.get_legend().get_window_extent()
    for bar in axes.collections[0].get_paths():
        assert not axes.transData.transform_path(bar).intersects_bbox(box, filled=False)


def test_windows_of_a_series_are_the_same_or_in_proportion(cli):
    small = stats(None, 4, windows=[(0, 0, 1, 1)])
    for side in (1, 2):  # the same window, and one in proportion
        runs = [small, stats(None, 8, windows=[(0, 0, side, side)])]
        ktile.plot(runs, "scaling", field="height_window1_color1", path="out.csv")
    runs = [small, stats(None, 8, windows=[(0, 0, 3, 3)])]
    ktile.plot(runs, "scaling", field="interactions", path="out.csv")
    with pytest.raises(ParameterError, match="windows"):
        ktile.plot(runs, "scaling", field="height_window1_color1")


def test_each_model_has_its_own_series_and_the_plot_shows_its_table(cli, axes):
    runs = {f"{t}-{rank}.npz": stats(None, rank, t=t) for t in (3, 1) for rank in (16, 4, 8)}
    for name, run in runs.items():
        run.save(name)
    flags = ["--kind", "scaling", "--field", "interactions", "--statistic", "variance"]
    assert cli("plot", *runs, *flags, "-o", "out.csv").code == 0
    rows = table("out.csv")
    assert [row["run"] for row in rows] == [f"{t}-{n}.npz" for t in (1, 3) for n in (4, 8, 16)]
    variances = [runs[row["run"]].interactions.var(ddof=1) for row in rows]
    assert column(rows, "variance") == pytest.approx(variances)
    slope, _ = np.polyfit(np.log([4, 8, 16]), np.log(variances[3:]), 1)
    assert column(rows, "exponent")[3:] == pytest.approx([slope] * 3)

    ktile.plot(runs.values(), "scaling", field="interactions", statistic="variance", ax=axes)
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    points, line = axes.lines[2:]
    assert points.get_ydata() == pytest.approx(variances[3:])
    assert line.get_ydata()[[0, -1]] == pytest.approx(column(rows, "fit")[[3, 5]])
    bars = np.array(axes.collections[1].get_segments())[..., 1]
    assert np.ptp(bars, axis=1) / 2 == pytest.approx(column(rows, "error")[3:])
    assert legend(axes)[1].startswith(f"$t = 3$,  exponent ${slope:.2f} \\pm")


def test_negative_means_are_mirrored_and_those_near_zero_get_no_exponent(cli):
    for rank in (4, 8):
        measure(f"{rank}.npz", rank)
    mirrored, near_zero = Figure().subplots(2)
    ktile.plot(["4.npz", "8.npz"], "scaling", field="rank", ax=mirrored)
    assert (mirrored.get_ylabel(), mirrored.get_yscale()) == ("minus the mean of rank", "log")
    assert "two ranks only" in legend(mirrored)[0]

    with pytest.warns(UserWarning, match="no exponent .* cannot be told from 0"):
        ktile.plot(["4.npz", "8.npz"], "scaling", field=ODD_KEY, ax=near_zero)
    assert (len(near_zero.lines), near_zero.get_yscale()) == (1, "linear")
    assert near_zero.get_ylabel() == r'mean of =a,"\$b\$'


def test_a_poor_fit_is_called_no_power_law(cli, axes):
    for rank in (2, 4, 8):
        measure(f"{rank}.npz", rank, function=lambda tiling: tiling.rank + 5)
    with pytest.warns(UserWarning, match="no power law fits"):
        ktile.plot(["2.npz", "4.npz", "8.npz"], "scaling", ax=axes)
    assert "no power law" in legend(axes)[0]
    assert "exponent" not in legend(axes)[0]


def test_a_histogram_counts_the_finite_values_and_says_what_it_left_out(cli, axes):
    values = measure("a.npz", 3, function=lambda tiling: tiling.interactions() or np.nan)
    finite = values[np.isfinite(values)]
    result = cli("plot", "a.npz", "--kind", "histogram", "-o", "out.csv")
    assert f"leaves out {30 - len(finite)} value" in result.err
    rows = table("out.csv")
    assert column(rows, "samples").tolist() == np.bincount(finite.astype(int))[1:].tolist()
    with pytest.warns(UserWarning, match="leaves out"):
        ktile.plot("a.npz", "histogram", ax=axes)
    assert axes.patches[0].get_data().values == pytest.approx(column(rows, "density"))


@given(st.integers(2, 400), st.sampled_from([1, 4, 1 / 3, 1e-9]), st.integers(-50, 50))
def test_the_bars_of_a_lattice_hold_equally_many_sites(sites, step, first):
    bars = Bars.of((first + np.arange(sites)) * float(step))
    assert bars.counts.sum() == sites
    assert len(set(bars.counts[:-1])) == 1
    assert bars.counts[0] == pytest.approx(bars.width / step)


@pytest.mark.parametrize(("colors", "t", "pole"), [(1, 1, "S"), (2, 0.2, "N"), (2, 0.2, "e")])
def test_one_pole_has_the_moments_of_the_tracy_widom_law(cli, axes, colors, t, pole):
    runs = [stats(f"{rank}.npz", rank, colors, t, samples=400) for rank in (48, 24)]
    flags = ["--kind", "edge", "--pole", pole, "-o", "out.csv"]
    result = cli("plot", "48.npz", "24.npz", *flags)
    assert ("conjecture" in result.err) == (colors > 1)
    ktile.plot(runs, "edge", pole=pole, ax=axes)
    assert legend(axes)[:2] == ["$N = 24$", "$N = 48$"]
    assert ("conjecture" in legend(axes)[2]) == (colors > 1)

    for rank, points in zip(("24", "48"), axes.lines, strict=False):
        rows = [row for row in table("out.csv") if row["rank"] == rank]
        x = column(rows, "position")
        shares = column(rows, "density") * column(rows, "width")
        assert points.get_xdata() == pytest.approx(x)
        assert shares.sum() == pytest.approx(1)
        assert shares @ x == pytest.approx(-1.771, abs=0.2)
        assert shares @ x**2 - (shares @ x) ** 2 == pytest.approx(0.813, abs=0.25)


@pytest.mark.posix("a shell's quoting")
def test_a_plot_of_measurements_is_made_again_from_its_record(cli):
    Path("my.py").write_text("def f(tiling):\n    return {'-a b': tiling.rank + tiling.seed % 2}\n")
    for rank in (4, 8):
        flags = ["-n", rank, "-m", 10, "--seed", 1, "-j", 1, "--crop=0,0,1,1"]
        assert cli("measure", "my.py:f", *flags, "-o", f"{rank}.npz").code == 0
    flags = ["--kind=scaling", "--field=-a b", "--width=7cm", "--palette=gray"]
    assert cli("plot", "4.npz", "8.npz", *flags, "-o", "out.svg").code == 0
    expected = Path("out.svg").read_bytes()
    Path("8.npz").unlink()

    record = json.loads(cli("info", "out.svg", "--json").out)
    assert [run["function"] for run in record["runs"]] == ["f", "f"]
    Path("out.svg").unlink()
    steps = record["command"].split(" && ")
    assert [step.split()[1] for step in steps] == ["measure", "plot"]
    assert cli(*shlex.split(steps[0])[1:], "-j", 1).code == 0
    assert cli(*shlex.split(steps[1])[1:]).code == 0
    assert Path("out.svg").read_bytes() == expected


def test_three_ranks_share_a_row_of_the_legend_in_a_papers_column():
    runs = [stats(None, rank, colors=1, samples=2) for rank in (16, 32, 64)]
    figure = ktile.plot(runs, "edge", pole="N", width="7cm", font_size=10)
    ranks, _ = figure.legends
    figure.draw_without_rendering()
    heights = [text.get_window_extent().y0 for text in ranks.get_texts()]
    assert heights == pytest.approx([heights[0]] * 3, abs=1)
