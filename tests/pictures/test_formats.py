"""The vector formats, opened by the programs that readers use, against the PNG."""

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import ktile
from ktile.files.provenance import read_record
from ktile.pictures import output
from ktile.pictures.compose import compose
from ktile.pictures.layout import Layout
from ktile.pictures.scene import Rects
from ktile.pictures.style import Style
from ktile.pictures.views.catalog import VIEWS
from ktile.pictures.writers.vector import group

pytestmark = pytest.mark.filterwarnings("ignore:the arctic curve of this model is a conjecture")

TILING = ktile.sample(7, 2, 0, seed=3)
AWKWARD = r"a<b & 50% \input{x} [y] (z)) $_^~#]]> --"


@pytest.fixture
def opened(viewed, tmp_path):
    """Write a picture, and return its pixels as an outside program draws them."""

    def draw(suffix, size, tiling=TILING, **options):
        ktile.render(tiling, tmp_path / f"a{suffix}", size=size[0], **options)
        return viewed(f"a{suffix}", size)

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


@pytest.mark.parametrize("transparent", [False, True])
def test_the_outputs_of_one_scene_are_what_each_would_be_alone(transparent, tmp_path, monkeypatch):
    """They share a raster. Marks that were drawn on it twice would have darker edges."""
    second_raster = output.PictureFormat(output.FORMATS[".png"].write, check_text=lambda _: [])
    monkeypatch.setitem(output.FORMATS, ".twin", second_raster)
    monkeypatch.setitem(output.FORMATS, ".svg", output.FORMATS[".svg"]._replace(most_shapes=1))
    style = Style.of(view="diagram", caption=True, size=400, transparent=transparent)
    layout = Layout.of(style, TILING.rank, TILING.colors)
    together = [tmp_path / name for name in ("a.png", "a.svg", "a.twin")]
    output.write_pictures(layout, TILING, together)
    assert together[0].read_bytes() == together[2].read_bytes()
    for path in together[:2]:
        output.write_pictures(layout, TILING, [path.with_stem("alone")])
        assert path.read_bytes() == path.with_stem("alone").read_bytes()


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


@pytest.mark.parametrize("crop", [(-200, 0, 200, 1), (0, -200, 1, 400), (-400_000, 0, 400_000, 1)])
def test_a_thin_crop_compiles_to_one_page(program, tmp_path, crop):
    ktile.render(ktile.sample(200, seed=1), tmp_path / "a.tex", crop=crop)
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    assert "(1 page," in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_a_crop_longer_than_tex_can_count_is_refused():
    layout = Layout.of(Style.of(view="paths", crop=(-9000, 0, 9000, 1)), 9000, 1)
    with pytest.raises(ktile.KTileError, match="for TeX"):
        output.check_picture(layout, None, Path("a.tex"))


def test_an_svg_is_as_large_on_paper_as_its_pdf(program, tmp_path):
    for suffix in ("svg", "pdf"):
        ktile.render(TILING, tmp_path / f"a.{suffix}", size=900, crop=(-3, 0, 3, 4))
    convert = [program("rsvg-convert"), "-f", "pdf", "-o", "from-svg.pdf", "a.svg"]
    subprocess.run(convert, cwd=tmp_path, check=True)
    for name in ("a.pdf", "from-svg.pdf"):
        info = subprocess.check_output([program("pdfinfo"), tmp_path / name], text=True)
        assert "216 x 144 pts" in info  # 3 by 2 inches


def test_only_a_raster_needs_memory_for_its_pixels(cli, monkeypatch):
    def require_memory(needed, job):
        if needed > 10**9:
            raise ktile.KTileError(f"no memory for {job}")

    monkeypatch.setattr("ktile.machine.require_memory", require_memory)
    huge = ("sample", "-n", 2, "--size", 32768)
    assert cli(*huge, "-o", "a.svg", "-o", "a.pdf", "-o", "a.tex").code == 0
    assert "no memory" in cli(*huge, "-o", "a.svg", "-o", "a.png").err
    assert "no memory" in cli("sample", "-n", 800, "--size", 32768, "-o", "a.svg").err


@pytest.mark.parametrize("view", VIEWS)
def test_a_vector_file_does_not_depend_on_its_tiles(view, tmp_path, monkeypatch):
    ktile.render(TILING, tmp_path / "whole.svg", view=view)
    monkeypatch.setattr("ktile.pictures.writers.vector._TILE_SIDE", 5)
    ktile.render(TILING, tmp_path / "tiled.svg", view=view)
    assert (tmp_path / "tiled.svg").read_bytes() == (tmp_path / "whole.svg").read_bytes()


@pytest.mark.parametrize("view", VIEWS)
def test_the_estimate_of_shapes_is_about_the_most_that_are_drawn(view):
    tiling = ktile.sample(12, 3, seed=1)
    layout = Layout.of(Style.of(view=view), 12, 3)
    shapes = [shape for panel in compose(layout, tiling).panels for shape in group(panel).shapes]
    drawn = sum(len(shape.boxes if isinstance(shape, Rects) else shape.points) for shape in shapes)
    assert drawn < 1.1 * layout.shapes()
    assert drawn > layout.shapes() / 4 or view in ("paths", "phases")  # these have long shapes
