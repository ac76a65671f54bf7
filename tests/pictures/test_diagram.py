"""The diagram, held against the paper's example."""

import numpy as np
import pytest

import ktile
from ktile.diamond import Window
from ktile.model import Model
from ktile.pictures.compose import compose
from ktile.pictures.layout import Layout
from ktile.pictures.palette import BLACK, GRAY_SQUARE, PALETTES, WHITE
from ktile.pictures.scene import Labels
from ktile.pictures.style import Style
from ktile.pictures.writers.raster import rasterize
from ktile.shuffle.driver import sample_model
from ktile.theory.dominoes import from_ktiling
from tests.pictures.pixel_reading import drawing_of

# From the caption of the paper's figure, for the diagonals 1 to 6.
PARTITIONS = [
    "(2) (2) (2,1) (1,0) (1,1,0) (0,0,0)",
    "(3) (2) (2,0) (1,0) (1,0,0) (0,0,0)",
    "(1) (0) (1,0) (0,0) (0,0,0) (0,0,0)",
]


def by_diagonal(elements, name, rank):
    """The texts of some labels, by the diagonal through their places."""
    (labels,) = (one for one in elements if isinstance(one, Labels) and one.name == name)
    x, y = labels.places.T
    return dict(zip((y - x + rank).round(9).tolist(), labels.texts, strict=True))


def test_each_diagonal_has_its_number_and_the_papers_partition(example):
    panels = drawing_of(example, view="diagram").elements
    for elements, partitions in zip(panels, PARTITIONS, strict=True):
        assert by_diagonal(elements, "number", 3) == {d: str(d) for d in range(7)}
        assert by_diagonal(elements, "partition", 3) == dict(enumerate(["∅", *partitions.split()]))


def test_the_board_the_dominoes_and_the_particles_are_in_place(example):
    scene = compose(Layout.of(Style.of(view="diagram"), 3, 3), example)
    image = rasterize(scene)
    for panel, dominoes, ink in zip(
        scene.panels, from_ktiling(example), PALETTES["default"].inks, strict=False
    ):

        def at(x, y, panel=panel):
            return image.getpixel(tuple(panel.to_canvas(np.array([x, y])).astype(int).tolist()))

        for domino in dominoes:
            squares = list(domino.squares())
            for x, y in squares:
                assert at(x + 0.5, y + 0.5) == (BLACK if domino[2] in (1, 4) else WHITE)
                assert at(x + 0.2, y + 0.8) == (WHITE if (y - x + 3) % 2 else GRAY_SQUARE)
                for dx, dy in (1, 0), (-1, 0), (0, 1), (0, -1):
                    is_inked = at(x + 0.5 + dx / 2, y + 0.5 + dy / 2) == ink
                    assert is_inked == ((x + dx, y + dy) not in squares)


def test_long_partitions_are_written_with_exponents():
    tiling = ktile.sample(12, seed=1)
    (elements,) = drawing_of(tiling, view="diagram").elements
    lowered = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
    for diagonal, text in by_diagonal(elements, "partition", 12).items():
        parts = []
        for word in filter(None, text.strip("()∅").split(",")):
            part = word.rstrip("⁰¹²³⁴⁵⁶⁷⁸⁹")
            parts += [int(part)] * int(word.removeprefix(part).translate(lowered) or 1)
        assert parts == [part for part in tiling.partitions()[0][int(diagonal)] if part]


@pytest.mark.parametrize("rank", [30, 256])
def test_a_large_diagram_numbers_some_diagonals(rank):
    (elements,) = drawing_of(ktile.sample(rank, seed=1), view="diagram").elements
    numbers = by_diagonal(elements, "number", rank)
    assert 5 < len(numbers) < 25
    assert all(int(text) == diagonal for diagonal, text in numbers.items())


def test_panels_that_are_too_small_for_numbers_go_without():
    assert ktile.render(ktile.sample(40, 5, seed=1), view="diagram", size=32).width == 32


def test_a_sampled_crop_that_holds_the_whole_diamond_can_be_drawn():
    crop = (-5, -5, 6, 6)
    alone = sample_model(Model.of(3, 1, 1, 1, 1), 1, crop=Window(*crop).grown(9))
    options = {"view": "diagram", "crop": crop, "size": 220}
    assert ktile.render(alone, **options) == ktile.render(ktile.sample(3, seed=1), **options)
