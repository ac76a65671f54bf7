"""Sizes on paper, the axes, the legend's switch and the arctic curve."""

import re
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import ktile
from ktile.files.provenance import read_record
from ktile.pictures.compose import compose
from ktile.pictures.films import formats
from ktile.pictures.layout import Layout
from ktile.pictures.lengths import parse_font_size, parse_width
from ktile.pictures.output import FORMATS
from ktile.pictures.scene import Text
from ktile.pictures.style import Style
from ktile.pictures.writers.raster import rasterize

TILING = ktile.sample(6, 3, "0.5", seed=4)
SEVEN_CM = 198.425  # points


def scene_of(tiling=TILING, **options):
    return compose(Layout.of(Style.of(**options), tiling.rank, tiling.colors), tiling)


def texts(scene):
    return [mark.text for mark in scene.marks if isinstance(mark, Text)]


def page_width(run, name):
    return float(re.search(r"Page size: +([\d.]+)", run("pdfinfo", name))[1])


@pytest.mark.parametrize("text", ["2.54cm", "25.4mm", "1in", "72pt", " 1. IN", "072.0 pt"])
def test_an_inch_in_any_unit(text):
    assert parse_width(text).points == pytest.approx(72)
    assert parse_width(str(parse_width(text))) == parse_width(text)


@pytest.mark.parametrize("text", [7, "7", "7px", "-7cm", "0cm", "9mm", "201cm", "nancm", "7,5cm"])
def test_a_width_needs_a_unit_and_a_sensible_size(text):
    with pytest.raises(ktile.KTileError, match="width must be"):
        parse_width(text)


@pytest.mark.parametrize("text", [0, -9, 1e9, "nan", "9cm", True, "large"])
def test_a_font_size_is_a_sensible_number_of_points(text):
    with pytest.raises(ktile.KTileError, match="font size must be"):
        parse_font_size(text)


def test_every_format_has_the_width_on_paper(run, tmp_path):
    for name in ("a.png", "a.pdf", "b.svg", "c.tex"):
        ktile.render(TILING, tmp_path / name, width="7cm", caption=True, view="panels", axes=True)
    run("rsvg-convert", "-f", "pdf", "-o", "b.pdf", "b.svg")
    run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "c.tex")
    for name in ("a.pdf", "b.pdf", "c.pdf"):
        assert page_width(run, name) == pytest.approx(SEVEN_CM, abs=0.02)
    image = Image.open(tmp_path / "a.png")
    assert 72 * image.width / image.info["dpi"][0] == pytest.approx(SEVEN_CM, abs=0.05)
    assert image.info["dpi"][0] >= 300


@pytest.mark.parametrize(
    ("options", "points"),
    [({"width": "5cm"}, 9), ({"font_size": 12, "size": 600}, 12)],
    ids=str,
)
def test_text_prints_at_its_size_in_a_latex_page(run, tmp_path, options, points):
    for name in ("a.pdf", "b.tex", "c.png"):
        ktile.render(TILING, tmp_path / name, caption="HHH", legend=False, **options)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{tikz}\pagestyle{empty}\begin{document}\noindent"
        r"\includegraphics{a.pdf}\newpage\noindent\input{b.tex}\newpage"
        r"\noindent\includegraphics{c.png}\end{document}"
    )
    run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex")
    run("pdftoppm", "-gray", "-r", 360, "-W", 1800, "-H", 2400, "paper.pdf", "page")
    pages = sorted(tmp_path.glob("page*"))[-3:]
    assert len(pages) == 3
    for page in pages:
        rows = np.flatnonzero((np.asarray(Image.open(page)) < 128).any(axis=1))
        last_line = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)[-1]
        assert len(last_line) / 5 == pytest.approx(0.7 * points, abs=0.4)  # the height of an H


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_recorded_command_writes_the_same_bytes(cli, tmp_path, suffix):
    options = {"width": "85 MM", "font_size": "8.5pt", "legend": False, "axes": True, "paths": 2}
    path = tmp_path / f"a{suffix}"
    ktile.render(TILING, path, caption="λ", **options)
    written = path.read_bytes()
    _, *arguments = shlex.split(read_record(path)["command"])
    path.unlink()
    assert cli(*arguments).code == 0
    assert path.read_bytes() == written


@pytest.mark.parametrize(
    ("options", "has_key", "has_caption"),
    [
        ({}, False, False),
        ({"caption": "mine"}, True, True),
        ({"legend": True}, True, False),
        ({"caption": "mine", "legend": False}, False, True),
    ],
    ids=str,
)
def test_the_legend_and_the_caption_are_switched_apart(options, has_key, has_caption):
    found = texts(scene_of(**options))
    assert ("N" in found, "mine" in found) == (has_key, has_caption)


def test_no_legend_takes_away_even_a_scale():
    assert "height" in texts(scene_of(view="height"))
    assert not scene_of(view="height", legend=False).marks


def tick_places(scene):
    """Each tick's value and place, under the first panel and on its left."""
    under, left = {}, {}
    box = scene.panels[0].box
    for mark in scene.marks:
        if isinstance(mark, Text) and re.fullmatch(r"-?\d+", mark.text):
            if mark.align == 1:
                left[int(mark.text)] = mark.y - 0.35 * mark.size
            elif mark.y > box.bottom:
                under[int(mark.text)] = mark.x
    lines = [line for mark in scene.marks if hasattr(mark, "points") for line in mark.points]
    ticks = np.array([line for line in lines if len(line) == 2])
    xs = np.sort(ticks[ticks[:, 0, 0] == ticks[:, 1, 0], 0, 0])
    return dict(zip(sorted(under), xs, strict=True)), left


@pytest.mark.parametrize("rotate", [False, True])
def test_the_axes_locate_the_squares_of_a_crop(rotate):
    tiling = ktile.sample(40, seed=1)
    crop = (-14, 3, 5, 17)
    scene = scene_of(tiling, crop=crop, axes=True, rotate=rotate, size=900, outlines=False)
    image = rasterize(scene)
    under, left = tick_places(scene)
    across = np.polyfit(list(under), list(under.values()), 1)
    up = np.polyfit(list(left), list(left.values()), 1)
    assert ("x + y" in texts(scene)) == rotate
    for (row, column), kind in np.ndenumerate(tiling.grid(crop)[0]):
        x, y = -13.5 + column, 16.5 - row
        first, second = (x + y, y - x) if rotate else (x, y)
        pixel = image.getpixel((np.polyval(across, first), np.polyval(up, second)))
        assert pixel == Style().palette.types[kind - 1]


@pytest.mark.parametrize("suffix", FORMATS)
def test_no_text_touches_the_edge_of_the_page(viewed, tmp_path, suffix):
    tiling = ktile.sample(3, 2, seed=1)
    caption = "W" * 40 + " MMM @@@" * 4
    options = {"width": "4cm", "size": 300, "caption": caption, "axes": True, "view": "height"}
    ktile.render(tiling, tmp_path / f"a{suffix}", **options)
    scene = scene_of(tiling, **options)
    pixels = np.asarray(viewed(f"a{suffix}", (scene.width, scene.height)))
    border = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])
    assert border.min() > 200


def test_long_weights_and_seeds_are_cut_short_in_the_caption():
    weights = [f"{n}/7919" for n in range(1000, 1040)]
    scene = scene_of(ktile.sample(40, b=weights, c=weights, seed=10**200), caption=True, size=600)
    caption = " ".join(texts(scene))
    assert (caption.count("..."), "b = 1000/7919," in caption) == (3, True)
    assert len(caption) < 200


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"width": "2cm", "font_size": 26, "axes": True, "crop": (1, -4, 3, -2)}, "no room"),
        ({"width": "1cm", "font_size": 100, "caption": True}, "too large"),
        ({"width": "200cm", "size": 20, "crop": (0, -6, 1, 6)}, "points high"),
        ({"paths": 2, "view": "height"}, "goes with the view paths"),
    ],
)
def test_options_that_cannot_go_together_are_refused(options, cause):
    with pytest.raises(ktile.KTileError, match=cause):
        ktile.render(TILING, **options)


def test_the_curve_is_drawn_in_place():
    image = np.asarray(ktile.render(ktile.sample(50, b=3, seed=1), curve=True, size=1000))
    row, column = np.nonzero((image == 0).all(-1))
    x, y = (column - 499.5) / 500, (499.5 - row) / 500
    assert len(x) > 2000
    assert abs(x**2 / 0.75 + y**2 / 0.25 - 1).max() < 0.02


def test_the_curve_is_cut_to_the_crop_in_each_panel():
    options = {"view": "panels", "crop": (0, 0, 30, 50), "size": 612, "outlines": False}
    tiling = ktile.sample(50, 2, seed=1)
    scene = scene_of(tiling, curve=True, **options)
    changed = np.asarray(rasterize(scene)) != rasterize(scene_of(tiling, **options))
    assert np.flatnonzero(changed.any(axis=(0, 2))).tolist() == [*range(300), *range(312, 612)]


def test_a_conjecture_is_called_one_in_the_legend_and_in_a_note(cli, tmp_path):
    def drawn(*flags):
        result = cli("sample", "-n", 8, "-k", 2, "--curve", "-o", "a.svg", *flags)
        labels = [element.text for element in ElementTree.parse(tmp_path / "a.svg").iter()]
        return "conjecture" in result.err, [text for text in labels if text and "arctic c" in text]

    assert drawn("--t", 0.2) == (True, ["arctic curve (conjecture)"])
    assert drawn("--t", 0.2, "--no-legend") == (True, [])
    assert drawn("--t", 1) == (False, [])
    assert drawn("--t", 1, "--legend") == (False, ["arctic curve"])


def test_where_no_curve_is_known_a_note_says_why():
    tiling = ktile.sample(3, b="1e40,1,...", seed=1)
    with pytest.warns(UserWarning, match="no arctic curve is known.*product b c"):
        assert ktile.render(tiling, curve=True, size=60) == ktile.render(tiling, size=60)


def test_several_outputs_paint_once_and_equal_single_ones(cli, tmp_path, monkeypatch):
    sample = "sample", "-n", 800, "--seed", 1, "--size", 300, "--caption", "--curve"
    names = ["a.png", "b.pdf", "c.svg", "d.png"]
    alone = []
    for name in names:
        cli(*sample, "-o", name)
        alone.append((tmp_path / name).read_bytes())
        (tmp_path / name).unlink()

    painted = []
    paint = ktile.pictures.output.paint_squares
    monkeypatch.setattr(
        "ktile.pictures.output.paint_squares", lambda *given: painted.append(1) or paint(*given)
    )
    assert cli(*sample, *(word for name in names for word in ("-o", name))).code == 0
    assert [(tmp_path / name).read_bytes() for name in names] == alone
    assert len(painted) == 1


def test_a_film_in_a_pdf_has_a_page_for_each_scene_all_of_one_size(run, tmp_path):
    scenes = [scene_of(width="5cm", caption=text) for text in ("first", "second " * 20, "third")]
    formats.write_scenes(iter(scenes), 3, "{}", tmp_path / "a.pdf")
    sizes = re.findall(r"size: +([\d.]+) x ([\d.]+)", run("pdfinfo", "-l", 9, "a.pdf"))
    tallest = 141.73, scenes[1].on_paper(scenes[1].height)
    assert np.array(sizes, float) == pytest.approx(np.array([tallest] * 3), abs=0.02)
    pages = run("pdftotext", "a.pdf", "-").split("\f")
    assert ["third" in page for page in pages[:3]] == [False, False, True]


@pytest.mark.parametrize("transparent", [False, True])
def test_a_png_of_small_squares_holds_the_pixels_and_the_record(tmp_path, transparent):
    tiling = ktile.sample(300, 2, seed=1)
    options = {"size": 170, "transparent": transparent, "width": "1in"}
    ktile.render(tiling, tmp_path / "a.png", **options)
    image = Image.open(tmp_path / "a.png")
    assert np.array_equal(image, ktile.render(tiling, **options))
    assert image.info["dpi"] == pytest.approx((170, 170), abs=0.02)
    assert read_record(tmp_path / "a.png")["seed"] == 1


@pytest.mark.posix("symbolic links")
def test_one_file_under_two_formats_is_refused(cli, tmp_path):
    (tmp_path / "a.png").symlink_to("a.npz")
    assert "are one file" in cli("sample", "-n", 2, "-o", "a.png", "-o", "a.npz").err
    assert not (tmp_path / "a.npz").exists()


@pytest.mark.parametrize("colors", [1, 3])
@pytest.mark.parametrize("options", [{"size": 250}, {"size": 111, "transparent": True}], ids=str)
def test_counting_the_types_gives_the_picture_that_painting_them_does(colors, options):
    scene = scene_of(ktile.sample(500, colors, "0.2", b=2, c=2, seed=1), **options)
    (panel,) = scene.panels
    counted = np.asarray(rasterize(scene), int)
    painted = np.asarray(
        rasterize(scene._replace(panels=[panel._replace(paint=panel.paint.paint)]))
    )
    assert 0 < abs(counted - painted).mean() < 1.5
    for x, y in ((0.5, 0.06), (0.03, 0.5)):  # frozen, and so exactly a type's color
        pixel = int(y * len(counted)), int(x * len(counted))
        assert (counted[pixel] == painted[pixel]).all()


def test_a_few_paths_do_not_make_a_vector_file_hold_every_square_of_a_huge_rank():
    def needs_raster(rank):
        return FORMATS[".pdf"].needs_raster(Layout.of(Style.of(paths=3), rank, 2))

    assert (needs_raster(2000), needs_raster(30_000)) == (False, True)


def test_a_gif_keeps_flat_colors_exact_and_edges_near(tmp_path):
    scene = scene_of(size=400, caption=True)
    formats.write_scenes([scene], 3, "{}", tmp_path / "a.gif")
    exact = rasterize(scene)
    errors = abs(np.asarray(Image.open(tmp_path / "a.gif").convert("RGB"), int) - exact)
    assert len(exact.getcolors(10**6)) > 256
    for flat in ((255, 255, 255), *Style().palette.paled()):
        assert errors[(np.asarray(exact) == flat).all(axis=-1)].max() == 0
    assert errors.mean() < 1
