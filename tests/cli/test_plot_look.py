"""The size and the text of plots."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

from ktile import Ensemble
from ktile.plots import figures
from ktile.plots.curves import _styles

SEVEN_CM = 7 / 2.54 * 72  # points


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("look") / "run.npz"
    b = "1.0625,1.125,1.1875,1.25,1.3125,..."
    Ensemble.sample(10, 2, 0.25, b=b, samples=12, seed=1, jobs=1, path=path)
    return path


@pytest.fixture
def texts(monkeypatch):
    """The visible texts of the last plot, each with its size in points."""
    found = {}
    save = figures.save

    def saving(figure, *arguments):
        save(figure, *arguments)
        found.clear()
        for text in figure.findobj(lambda artist: hasattr(artist, "get_fontsize")):
            if text.get_visible() and text.get_text():
                found[" ".join(text.get_text().split())] = text.get_fontsize()

    monkeypatch.setattr(figures, "save", saving)
    return found


@pytest.mark.parametrize("kind", ["curve", "density", "height", "surface", "edge"])
def test_a_narrow_gray_plot_has_no_hue_and_a_clear_border(cli, run, texts, kind):
    flags = ["--width", "7cm", "--font-size", 8, "--size", 700, "--palette", "gray"]
    assert cli("plot", run, "--kind", kind, *flags, "-o", "out.png").code == 0
    with Image.open("out.png") as image:
        assert image.info["dpi"][0] == pytest.approx(254, abs=0.1)
        pixels = np.array(image.convert("RGB"))
    assert pixels.shape[1] == 700
    assert np.ptp(pixels, axis=2).max() == 0
    assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255  # so nothing runs off the page
    assert max(pixels[:12].min(), pixels[-16:].min()) < 128  # and no room is wasted
    assert set(texts.values()) == {8}


def test_vector_files_have_the_width_and_embedded_truetype_fonts(cli, run):
    for name in "out.svg", "out.pdf":
        flags = ["--width", "7cm", "--caption", "t = ∞, λ, Poincaré"]
        assert cli("plot", run, *flags, "-o", name) == (0, "", f"wrote {name}\n")
    svg_width = re.search(r'<svg[^>]* width="([\d.]+)pt"', Path("out.svg").read_text("utf-8"))[1]
    pdf = Path("out.pdf").read_bytes()
    pdf_width = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]
    assert [float(svg_width), float(pdf_width)] == pytest.approx([SEVEN_CM, SEVEN_CM])
    assert b"/Type3" not in pdf
    assert pdf.count(b"/FontFile2") == pdf.count(b"/Type /FontDescriptor") > 0
    if shutil.which("pdftotext"):
        assert (
            "t = ∞, λ, Poincaré" in subprocess.check_output(["pdftotext", "out.pdf", "-"]).decode()
        )


def test_each_part_of_the_text_can_be_dropped(cli, run, texts):
    parameters = "N = 10, k = 2, t = 0.25, b = 1.0625,1.125,1.1875,…, 12 samples"
    parts = {parameters, "mine", "color 1", "mean height"}
    for flags, left in (
        ([], parts - {"mine"}),
        (["--caption", "mine"], parts - {parameters}),
        (["--no-caption"], {"color 1", "mean height"}),
        (["--no-titles"], {"mean height"}),
        (["--no-titles", "--no-legend", "--caption"], {parameters}),
    ):
        cli("plot", run, "--kind", "height", "--show", 1, "--size", 100, "-o", "out.png", *flags)
        assert parts & set(texts) == left


def test_a_conjecture_is_named_even_without_a_legend(cli, run):
    assert "conjecture" in cli("plot", run, "--no-legend", "-o", "out.svg").err
    result = cli("plot", run, "--width", "7cm", "-o", "out.csv")
    assert "conjecture" in result.err
    assert "--width had no effect" in result.err
    assert "conjecture" not in cli("plot", run, "--kind", "height", "-o", "out.csv").err


def test_a_character_without_a_font_is_reported(cli, run):
    rare = "\N{TANGUT COMPONENT-001}"
    assert rare in cli("plot", run, "--caption", f"a {rare}", "--size", 100, "-o", "out.png").err


@pytest.mark.parametrize("is_gray", [False, True])
def test_curves_get_lighter_in_order_and_none_is_pale(is_gray):
    colors = np.array([to_rgb(style["color"]) for style in _styles(9, is_gray)])
    luminance = colors**2.2 @ [0.2126, 0.7152, 0.0722]
    assert np.all(np.diff(luminance) > 0)
    assert 1.05 / (luminance.max() + 0.05) > 3  # the contrast with white, as WCAG defines it


def test_a_png_can_go_to_stdout(run):
    command = [sys.executable, "-m", "ktile", "plot", run, "--size", "333"]
    data = subprocess.check_output([*command, "-o", "-", "--format", "png"])
    assert Image.open(io.BytesIO(data)).width == 333
