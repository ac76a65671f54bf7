"""Each command is a function too, and what those return shows itself in a notebook."""

import io
import json
import math
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import ktile
from ktile import Ensemble, KTileError


def ensemble(seed, **options):
    return Ensemble.sample(8, 2, 0.5, samples=12, seed=seed, jobs=1, **options)


def measured(seed, path=None):
    def counts(tiling):
        return [tiling.interactions(), tiling.seed % 7]

    return ktile.measure(counts, 8, 2, 0.5, samples=12, seed=seed, jobs=1, path=path)


@pytest.fixture(scope="module")
def run():
    return ensemble(1)


def texts_of(figure):
    return [text.get_text() for text in figure.findobj(matplotlib.text.Text)]


def test_a_plot_follows_the_rcparams_and_leaves_them_alone(run):
    style = {"font.family": ["STIXGeneral"], "font.size": 13, "figure.constrained_layout.use": True}
    with matplotlib.rc_context(style):
        before = matplotlib.rcParams.copy()
        figure = ktile.plot(run, "gap", width="9cm")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    label = figure.axes[0].xaxis.label
    assert (label.get_text(), label.get_fontname()) == ("$x / N$", "STIXGeneral")
    assert (label.get_fontsize(), figure.get_figwidth()) == (13, pytest.approx(9 / 2.54))
    assert "$N = 8$,  $k = 2$,  $t = 0.5$,  12 samples" in texts_of(figure)
    assert Image.open(io.BytesIO(figure._repr_png_())).width == 354  # at the usual 100 dpi
    assert figure._saved_dpi == pytest.approx(600, abs=1)


@pytest.mark.parametrize(
    ("style", "expected"),
    [
        ({"text.parse_math": False}, "$a_1$ 5% ±, N^2"),
        ({}, r"\$a_1\$ 5% ±, $N^{2}$"),
        ({"font.family": "cmr10"}, r"\$a$\_$1\$ 5% $\pm$, $N^{2}$"),
        ({"text.usetex": True}, r"\$a\textunderscore{}1\$ 5\% ±, $N^{2}$"),
    ],
)
def test_a_users_text_stays_text_beside_a_formula(style, expected):
    from ktile.pictures.text.formulas import formula, typeset

    with matplotlib.rc_context(style):
        assert typeset(f"$a_1$ 5% ±, {formula('N^{2}', 'N^2')}") == expected


@pytest.mark.parametrize("options", [{"kind": "gap"}, {"kind": "edge", "pole": "N"}])
def test_a_plot_in_computer_modern_has_no_sign_that_the_font_lacks(run, options):
    with matplotlib.rc_context({"font.family": "cmr10", "axes.formatter.use_mathtext": True}):
        axes = ktile.plot(run, **options, ax=Figure().subplots())
    assert "".join(texts_of(axes)).isascii()


def test_a_plot_goes_into_the_users_axes(run):
    left, right = Figure().subplots(1, 2)
    left.set_title("$\\alpha$")
    with matplotlib.rc_context({"image.origin": "lower"}):
        assert ktile.plot(run, "arctic", ax=[left, right], legend=False) == [left, right]
    assert (left.get_title(), right.get_title()) == ("$\\alpha$", "color 2")
    assert right.get_ylabel() == "$y / N$"
    assert right.images[0].origin == "upper"
    assert np.array_equal(right.images[0].get_array().filled(0), run.flippable()[1])

    ax = ktile.plot([run, ensemble(2)], ax=Figure().subplots())
    assert ax.get_legend_handles_labels()[1] == ["run 1", "run 2", "predicted (conjecture)"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "height"}, "2 panels, so ax must be as many"),
        ({"width": "7cm"}, "width cannot go with ax"),
        ({"path": "a.pdf"}, "path cannot go with ax"),
        ({"view": "paths"}, "none of the options"),
        ({"run": np.zeros(3)}, "give measure a path"),
        ({"run": []}, "empty"),
    ],
)
def test_a_plot_refuses_what_it_cannot_do(run, options, cause):
    with pytest.raises(KTileError, match=cause):
        ktile.plot(**{"run": run, "ax": Figure().subplots(), **options})


def test_without_matplotlib_a_plot_says_what_to_install(run, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    ktile.plot(run, "height", path=tmp_path / "numbers.csv")
    with pytest.raises(KTileError, match=r"ktile\[plot\]"):
        ktile.plot(run)


def test_the_command_takes_a_style_sheet_and_records_it(cli, run):
    run.save("run.npz")
    Path("paper").write_text('font.size: 7  # small\nsvg.fonttype: none\ntext.color: "#123456"')
    flags = ["--kind=gap", "--no-axes", "--style=paper", "-o", "out.svg"]
    assert cli("plot", "run.npz", *flags).code == 0
    assert all(word in Path("out.svg").read_text("utf-8") for word in ("7px", "#123456"))
    assert json.loads(cli("info", "out.svg", "--json").out)["command"].split()[3:] == flags

    Path("paper").write_text("font.size: 7\nfont.sise: 8")
    result = cli("plot", "run.npz", *flags)
    assert result.code == 1
    assert "line 2 of paper" in result.err


def test_functions_write_the_files_of_their_commands(cli, run, monkeypatch):
    monkeypatch.setattr("ktile.pictures.limit_picture._POINTS_ACROSS", 20)
    run.save("a.npz")
    ensemble(2).save("b.npz")
    ktile.merge([run, "b.npz"], path="merged.npz")
    ktile.animate(2, 2, 0.5, b=2, seed=1, fps=5, size=60, path="film.gif")
    ktile.render(ktile.limit_shape(2, 0.5, b=2), "shape.tex", caption=True)
    ktile.plot("a.npz", "gap", path="gap.csv")
    for name, command in {
        "merged.npz": "merge b.npz a.npz",
        "film.gif": "animate -n 2 -k 2 -t 0.5 -b 2 -c1 --seed 1 --fps 5 --size 60",
        "shape.tex": "shape -k 2 -t0.5 -b 2 --caption",
        "gap.csv": "plot a.npz --kind gap",
    }.items():
        assert cli(*command.split(), "-o", f"command-{name}").code == 0
        assert Path(name).read_bytes() == Path(f"command-{name}").read_bytes(), name


def test_measurements_are_loaded_and_merged(run, tmp_path):
    paths = [tmp_path / f"{seed}.npz" for seed in (1, 2)]
    values = [measured(seed, path) for seed, path in zip((1, 2), paths, strict=True)]
    first = ktile.load(paths[0])
    assert np.array_equal(first.values, values[0])
    assert np.array_equal(first.seeds, run.seeds)
    merged = ktile.merge([paths[1], first])
    assert np.array_equal(merged, np.concatenate(values))
    assert repr(merged) == "<Measurement rank=8 colors=2 t=0.5 samples=24>"
    with pytest.raises(KTileError, match="share 12 samples"):
        ktile.merge([merged, paths[0]])
    with pytest.raises(KTileError, match="cannot be merged"):
        ktile.merge([run, first])


def test_the_estimates_are_those_of_info(cli, run):
    run.save("run.npz")
    printed = json.loads(cli("info", "run.npz", "--json").out)["estimates"]
    assert json.loads(json.dumps(ktile.estimates(ktile.load("run.npz")))) == printed

    values = measured(1, "values.npz")
    rows = ktile.estimates("values.npz")
    assert rows == ktile.estimates(values)
    assert rows[0] == {
        "field": "value_0",
        "statistic": "mean",
        "value": pytest.approx(run.interactions.mean()),
        "error": pytest.approx(run.interactions.std(ddof=1) / 12**0.5),
    }
    assert rows[3]["value"] == pytest.approx(np.var(run.seeds % 7, ddof=1))


def test_a_notebook_shows_runs_and_limit_shapes(run, tmp_path, monkeypatch):
    monkeypatch.setattr("ktile.pictures.limit_picture._POINTS_ACROSS", 20)
    poles = [(256, 10), (10, 256)]  # north and west
    sample = Image.open(io.BytesIO(ktile.sample(200, seed=1)._repr_png_())).convert("RGB")
    for shown in ensemble(1, b=0.05, c=0.05), ktile.limit_shape(2, 0.5):
        image = Image.open(io.BytesIO(shown._repr_png_())).convert("RGB")
        assert image.getpixel(poles[1]) == sample.getpixel(poles[1]) != image.getpixel(poles[0])

    values = measured(1, tmp_path / "values.npz")
    table = ktile.load(tmp_path / "values.npz")._repr_html_()
    assert f"<td>value_1</td><td>{values[:, 1].mean():.2f} ± " in table


def test_a_tilings_repr_has_its_parameters():
    tiling = ktile.sample(3, 2, 0.2, b="1,2,...", seed=1)
    assert repr(tiling) == "<KTiling rank=3 colors=2 t=0.2 b=1,2,... seed=1>"
    assert repr(ktile.KTiling.from_grid(tiling.grid())) == "<KTiling rank=3 colors=2 seed=None>"


def test_sympy_gets_the_polynomial(monkeypatch):
    """With numbers for the symbols. For two boxes it is s[2] + t s[1,1], or with t on the other."""
    symbols = {"t": 10, "x1": 2, "x2": 3}
    schur = {(2,): 2 * 2 + 2 * 3 + 3 * 3, (1, 1): 2 * 3}
    sympy = SimpleNamespace(
        Symbol=symbols.get,
        IndexedBase={"s": schur}.get,
        Add=lambda *terms: sum(terms),
        Mul=lambda *factors: math.prod(factors),
    )
    monkeypatch.setitem(sys.modules, "sympy", sympy)
    for basis in "schur", "x":
        assert ktile.llt_polynomial([[1], [1]], basis=basis, variables=2)._sympy_() == 10 * 19 + 6
