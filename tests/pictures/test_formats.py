"""The vector formats, opened by the programs that readers use, against the PNG."""

import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import ktile
from ktile.files.provenance import read_record
from ktile.pictures import output
from ktile.pictures.views import VIEWS

TILING = ktile.sample(7, 2, 0, seed=3)
AWKWARD = r"a<b & 50% \input{x} [y] (z)) $_^~#]]> --"


@pytest.fixture
def opened(program, tmp_path):
    """Write a picture, and return its pixels as an outside program draws them."""

    def run(name, *arguments):
        done = subprocess.run(
            [program(name), *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, ""), done.stdout

    def draw(suffix, size, tiling=TILING, **options):
        ktile.render(tiling, tmp_path / f"a{suffix}", size=size[0], **options)
        if suffix == ".tex":
            run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex")
        wide, high = (str(3 * side) for side in size)  # finer, as poppler widens thin lines
        if suffix == ".svg":
            run("rsvg-convert", "-b", "white", "-w", wide, "-h", high, "-o", "seen.png", "a.svg")
        else:
            run(
                "pdftoppm",
                "-png",
                "-singlefile",
                "-scale-to-x",
                wide,
                "-scale-to-y",
                high,
                "a.pdf",
                "seen",
            )
        return Image.open(tmp_path / "seen.png").convert("RGB").resize(size, Image.Resampling.BOX)

    return draw


def distance(first, second):
    """The mean difference after a slight blur, which forgives the viewers' edges."""
    a, b = (np.asarray(image.reduce(3)).astype(int) for image in (first, second))
    return abs(a - b).mean()


CASES = [{"view": view} for view in VIEWS] + [
    {"rotate": True, "curve": True, "caption": True},
    {"crop": (-1, -5, 9, 2), "palette": "gray", "curve": True},
    {"crop": (-1, -5, 4, 2), "rotate": True, "view": "paths"},
]


@pytest.mark.parametrize("suffix", [".svg", ".pdf"])
@pytest.mark.parametrize("options", CASES, ids=str)
def test_svg_and_pdf_show_what_the_png_shows(opened, suffix, options):
    png = ktile.render(TILING, size=840, **options)
    seen = opened(suffix, png.size, **options)
    other = ktile.render(ktile.sample(7, 2, "inf", seed=1), size=840, **options).resize(png.size)
    assert distance(seen, png) < min(3.5, distance(seen, other) / 1.5)


@pytest.mark.parametrize("options", [CASES[0], *CASES[-3:]], ids=str)
def test_tikz_shows_what_the_png_shows(opened, options):
    png = ktile.render(TILING, size=840, **options)
    assert distance(opened(".tex", png.size, **options), png) < 4


@pytest.mark.parametrize("suffix", [".svg", ".pdf"])
def test_squares_meet_without_seams(opened, suffix):
    flat = ktile.sample(30, b=1e99, seed=1)
    seen = np.asarray(opened(suffix, (217, 217), flat))
    assert np.ptp(seen[60:100, 70:147], axis=(0, 1)).max() <= 1


@pytest.mark.parametrize("suffix", [".svg", ".pdf"])
@pytest.mark.parametrize("transparent", [False, True])
def test_too_many_shapes_become_a_raster_with_a_warning(opened, suffix, transparent, monkeypatch):
    monkeypatch.setitem(output.FORMATS, suffix, output.FORMATS[suffix]._replace(most_shapes=10))
    png = ktile.render(TILING, size=840, caption=True)
    with pytest.warns(UserWarning, match="embeds a raster"):
        seen = opened(suffix, png.size, caption=True, transparent=transparent)
    assert distance(seen, png) < 3.5


def test_the_readme_picture_is_a_true_vector_of_modest_size(tmp_path):
    ktile.render(ktile.sample(256, 3, 0.2, seed=1), tmp_path / "a.svg")
    tags = [element.tag.split("}")[1] for element in ElementTree.parse(tmp_path / "a.svg").iter()]
    assert "image" not in tags
    assert len(tags) < 1000
    assert (tmp_path / "a.svg").stat().st_size < 2e6


def test_a_caption_stays_text(program, tmp_path):
    for suffix in ("svg", "pdf", "tex"):
        ktile.render(TILING, tmp_path / f"a.{suffix}", caption=AWKWARD + " é λ")
        assert read_record(tmp_path / f"a.{suffix}")["options"] == [f"--caption={AWKWARD} é λ"]
    assert AWKWARD + " é λ" in [
        element.text for element in ElementTree.parse(tmp_path / "a.svg").iter()
    ]
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{tikz}\begin{document}\input{a}Later.\end{document}"
    )
    subprocess.run(
        [program("pdflatex"), "-interaction=batchmode", "paper"], cwd=tmp_path, check=True
    )
    read = {
        name: subprocess.check_output(
            [program("pdftotext"), "-raw", tmp_path / f"{name}.pdf", "-"], text=True
        ).replace(" ", "")
        for name in ("a", "paper")
    }
    assert AWKWARD.replace(" ", "") + "éλ" in read["a"]
    assert r"a<b&50%\input{x}[y](z))" in read["paper"]
    assert "Later." in read["paper"]


def test_a_caption_that_a_format_cannot_set_is_refused(tmp_path):
    for suffix in ("pdf", "tex", "png"):
        with pytest.raises(ktile.KTileError, match="𓀀"):
            ktile.render(TILING, tmp_path / f"a.{suffix}", caption="𓀀")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", output.FORMATS)
def test_long_weights_survive_in_the_provenance(tmp_path, suffix):
    weights = [f"{n}/7919" for n in range(1, 3000)]
    ktile.render(ktile.sample(2, b=weights, seed=1), tmp_path / f"a{suffix}", size=32)
    assert read_record(tmp_path / f"a{suffix}")["b"] == weights
