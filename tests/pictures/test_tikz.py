"""A TikZ file, as the author who edits it reads it."""

import re

import numpy as np
import pytest

import ktile
from ktile.pictures.text import tex_text
from ktile.pictures.views.catalog import VIEWS
from ktile.theory.dominoes import from_ktiling

TILING = ktile.sample(3, 2, "0.5", seed=4)
COMPILE = "pdflatex", "-interaction=nonstopmode", "-halt-on-error"


def source(tmp_path, tiling=TILING, **options):
    ktile.render(tiling, tmp_path / "a.tex", **options)
    return (tmp_path / "a.tex").read_text("utf-8")


def shapes(text, style):
    """The numbers on each line of the paths that have a style."""
    paths = re.findall(rf"\\path\[{style}\]\n(.*?);", text, re.DOTALL)
    lines = [line for path in paths for line in path.splitlines()]
    return [[float(number) for number in re.findall(r"-?[\d.]+", line)] for line in lines]


@pytest.mark.parametrize("rotate", [False, True])
def test_fills_are_rectangles_in_the_diamonds_coordinates_named_by_type(tmp_path, rotate):
    text = source(tmp_path, show=1, rotate=rotate)
    for kind, letter in enumerate("NSEW", 1):
        expected = set()
        for x, y, _ in (domino for domino in from_ktiling(TILING)[0] if domino[2] == kind):
            expected |= {(x, y), (x + 1, y) if kind <= 2 else (x, y + 1)}
        found = {
            (x, y)
            for left, bottom, right, top in np.array(shapes(text, letter), int)
            for x in range(left, right)
            for y in range(bottom, top)
        }
        assert found == expected


def test_particles_are_circles_at_their_squares_centers(tmp_path):
    text = source(tmp_path, show=1, view="particles")
    centers = {(float(x), float(y)) for x, y in re.findall(r"\((\S+),(\S+)\) circle", text)}
    assert centers == {
        (x + 0.5, y + 0.5)
        for x in range(-3, 3)
        for y in range(-3, 3)
        if abs(x + 0.5) + abs(y + 0.5) <= 3
    }


def test_editing_one_style_recolors_its_dominoes_and_their_swatch(viewed, tmp_path):
    def magenta_rows():
        pixels = np.asarray(viewed("a.tex", (200, 215)))
        return np.flatnonzero((pixels == (255, 0, 255)).all(-1).any(axis=1))

    text = source(tmp_path, ktile.sample(1, b=1e9, seed=1), legend=True)
    assert not len(magenta_rows())
    edited = re.sub(r"  N/.style=.*", "N/.style={fill={rgb,255:red,255;green,0;blue,255}},", text)
    (tmp_path / "a.tex").write_text(edited)
    rows = magenta_rows()
    assert rows.min() < 10
    assert rows.max() > 200
    assert not ((rows > 102) & (rows < 198)).any()


def test_all_views_compile_in_one_article_and_fit_its_text(run, tmp_path):
    figures = ""
    for index, view in enumerate(VIEWS):
        options = {"view": view, "caption": "Erdős: t² ≤ ∞, Ω, í", "axes": index % 2 == 0}
        ktile.render(TILING, tmp_path / f"{view}.tex", rotate=index % 3 == 0, **options)
        assert len((tmp_path / f"{view}.tex").read_text("utf-8").splitlines()) < 600
        figures += rf"\begin{{center}}\input{{{view}.tex}}\end{{center}}"
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{tikz}}\begin{{document}}{figures}\end{{document}}"
    )
    log = run(*COMPILE, "paper.tex")
    assert "Overfull" not in log
    assert "Missing character" not in (tmp_path / "paper.log").read_text(errors="replace")
    assert run("pdftotext", "paper.pdf", "-").count("∞") == len(VIEWS)


@pytest.mark.filterwarnings("ignore:plain LaTeX lacks")
def test_every_greek_letter_and_sign_compiles_and_reads_back(run, tmp_path):
    greek = [chr(code) for code in (*range(0x386, 0x3CF), *range(0x1D6FC, 0x1D71C))]
    greek = "".join(letter for letter in greek if letter.isalpha())
    # TeX's fonts name these as Unicode does, so pdftotext tells whether each is the right one.
    known = "ϵεϕφϑθϖπϱρςσ≈∼≃≡∝≪≫≺≻⪯⪰∈∋⊂⊃⊆⊇∪∩∀∃∧∨←→↔↑↓↗↘⇒⇐⇔∓÷⊕⊗∂∇⟨⟩⌊⌋⌈⌉"  # noqa: RUF001
    others = "".join(tex_text._MATH) + "𝑥𝑁"  # noqa: RUF001
    captions = [greek, others, known]
    for index, caption in enumerate(captions):
        ktile.render(ktile.sample(1, seed=1), tmp_path / f"{index}.tex", caption=caption)
    figures = "".join(rf"\input{{{index}.tex}}\newpage" for index in range(len(captions)))
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{tikz}}\begin{{document}}{figures}\end{{document}}"
    )
    run(*COMPILE, "paper.tex")
    assert "Missing character" not in (tmp_path / "paper.log").read_text(errors="replace")
    assert known in "".join(run("pdftotext", "-raw", "-f", 3, "paper.pdf", "-").split())


def test_a_form_that_plain_latex_lacks_is_set_as_the_nearest_with_a_note(run, tmp_path):
    with pytest.warns(UserWarning, match="so it is set as") as notes:
        source(tmp_path, caption="ϰϐϴ in ℤ")  # noqa: RUF001
    assert len(notes) == 4
    run(*COMPILE, "a.tex")
    assert "κβΘinZ" in "".join(run("pdftotext", "a.pdf", "-").split())


@pytest.mark.parametrize("rotate", [False, True])
def test_a_crop_far_from_the_center_is_shifted_to_where_tex_can_count(viewed, tmp_path, rotate):
    tiling = ktile.sample(600, seed=1)
    options = {"crop": (418, -30, 426, -24), "curve": True, "size": 240, "rotate": rotate}
    assert "coordinates less (422,-27)" in source(tmp_path, tiling, **options)
    png = ktile.render(tiling, **options)
    assert abs(np.asarray(viewed("a.tex", png.size), int) - png).mean() < 8


def test_too_many_circles_for_tex_become_dots_that_look_the_same(viewed, tmp_path, monkeypatch):
    assert ") circle" in source(tmp_path, view="diagram", show=1)
    circles = np.asarray(viewed("a.tex", (300, 300)), int)
    monkeypatch.setattr("ktile.pictures.writers.tikz._MOST_CIRCLES", 20)
    assert ") circle" not in source(tmp_path, view="diagram", show=1)
    assert abs(viewed("a.tex", (300, 300)) - circles).mean() < 0.5
