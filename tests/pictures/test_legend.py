"""The legend and the caption, read off the picture as its reader would."""

import numpy as np
import pytest

import ktile
from ktile.pictures.compose import compose
from ktile.pictures.layout import Layout
from ktile.pictures.scene import Lines, Text
from ktile.pictures.style import Style
from ktile.pictures.text.fonts import text_width
from ktile.pictures.writers.raster import rasterize
from ktile.theory.dominoes import from_ktiling

TILING = ktile.sample(6, 3, "0.5", seed=4)


def page(tiling, **options):
    """The scene, its pixels, and its texts by their words."""
    style = Style.of(**{"caption": True, "size": 960, **options})
    scene = compose(Layout.of(style, tiling.rank, tiling.colors), tiling)
    texts = {mark.text: mark for mark in scene.marks if isinstance(mark, Text)}
    return scene, rasterize(scene), texts


def symbol_color(image, label):
    return image.getpixel((int(label.x - label.size), int(label.y - 0.35 * label.size)))


@pytest.mark.parametrize("view", ["overlay", "panels"])
def test_each_letter_stands_beside_the_fill_of_its_frozen_corner(view):
    _, image, texts = page(ktile.sample(60, seed=1), view=view, outlines=False)
    corners = {"N": (480, 20), "S": (480, 940), "E": (940, 480), "W": (20, 480)}
    for letter, corner in corners.items():
        assert symbol_color(image, texts[letter]) == image.getpixel(corner)


def test_each_color_stands_beside_the_ink_of_its_dimers():
    _, image, texts = page(TILING, view="loops", show=[2, 3])
    _, second, third = map(set, from_ktiling(TILING))
    for label, own in (("color 2", second - third), ("color 3", third - second)):
        x, y, kind = min(own)
        x, y = (x + 1, y + 0.5) if kind <= 2 else (x + 0.5, y + 1)
        center = int(80 * (6 + x)), int(80 * (6 - y))
        assert symbol_color(image, texts[label]) == image.getpixel(center)


def test_each_panel_has_the_number_of_its_color_under_it():
    scene, _, texts = page(TILING, view="panels", show=[1, 3])
    for panel, title in zip(scene.panels, ("color 1", "color 3"), strict=True):
        assert panel.box.left < texts[title].x < panel.box.right
        assert panel.box.bottom < texts[title].y < texts["N"].y


def test_the_difference_of_heights_says_which_is_subtracted():
    _, _, texts = page(TILING, view="height-difference", show=[2, 3], caption=None)
    assert "height of color 2 less color 3" in texts


def test_the_caption_has_the_parameters_and_the_seed():
    _, _, texts = page(TILING)
    assert "rank 6, k = 3, t = 0.5, b = 1, c = 1, seed 4" in texts


def test_a_long_key_and_a_long_caption_stay_on_the_page():
    words = "a rather long caption " * 12
    scene, _, texts = page(ktile.sample(2, 12, seed=1), view="paths", caption=words, size=300)
    assert sum(text.startswith("color") for text in texts) == 12
    for text in texts.values():
        assert 0 <= text.x <= scene.width - text_width(text.text, text.size)
        assert text.y < scene.height


@pytest.mark.parametrize("colors", [1, 3])
def test_the_arctic_scale_reads_a_quarter_at_the_center_of_uniform_tilings(colors):
    # On the square lattice, each of a block's two pairs of parallel dominoes has probability 1/8.
    scene, image, texts = page(ktile.sample(480, colors, seed=1), view="arctic")
    frame, *ticks = (mark.points[0] for mark in scene.marks if isinstance(mark, Lines))
    labels = [float(text.removesuffix("+")) for text in texts if text[0].isdigit()]
    pixels = np.asarray(image)
    columns = np.arange(int(frame[0, 0]) + 2, int(frame[1, 0]) - 1)
    bar = pixels[int(frame[:4, 1].mean()), columns]

    same = (pixels[420:540:4, 420:540:4, None] == bar).all(-1)
    places = (same @ columns) / same.sum(-1)
    densities = np.interp(places, [tick[0, 0] for tick in ticks], labels)
    assert densities.mean() == pytest.approx(1 / 4, abs=0.015)


@pytest.mark.parametrize("rank", [6, 120])
def test_the_key_tells_particles_from_holes(rank):
    # The top row is an N domino and the bottom row an S domino.
    _, image, texts = page(ktile.sample(rank, b=1e9, seed=1), view="particles")
    half = 240 // rank  # of a square
    top, bottom = (image.getpixel((480 + half, y)) for y in (half, 960 - half))
    assert symbol_color(image, texts["particle (N, W)"]) == top
    assert symbol_color(image, texts["hole (S, E)"]) == bottom


def test_where_squares_are_inked_the_key_has_each_panels_ink():
    scene, image, texts = page(ktile.sample(120, 2, b=1e9, seed=1), view="particles")
    for number, panel in enumerate(scene.panels, 1):
        in_the_north = tuple(panel.to_canvas(np.array([[0, 100]]))[0].astype(int))
        label = texts[f"color {number} particle (N, W)"]
        assert symbol_color(image, label) == image.getpixel(in_the_north)
