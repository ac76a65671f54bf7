"""The paths in a picture, held against the dominoes and the heights."""

import numpy as np
import pytest

import ktile
from ktile.pictures.palette import GROUND, PALETTES
from ktile.theory.dominoes import from_ktiling
from tests.pictures.pixel_reading import at, drawing_of, pixels

INKS = PALETTES["default"].inks


def lines_up(image, rank):
    """The y of the middle of each line that crosses the upright axis, from the top down."""
    scale = image.shape[1] / (2 * rank)
    column = image[: image.shape[1], image.shape[1] // 2]
    inked = np.ptp(column, axis=-1) > 40
    starts, stops = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2).T
    return rank - (starts + stops) / 2 / scale


def crossings(tiling):
    """Where the first color's paths cross the upright axis, from the top down."""
    rank = tiling.rank
    heights = tiling.heights((0, -rank, 1, rank))[0, :, 0]
    # Going up, the height rises where a path crosses, and falls elsewhere.
    rises = heights[:-1] - heights[1:]
    return rank - 0.5 - np.flatnonzero(rises > 0)


def test_paths_cross_all_dominoes_but_the_north_ones():
    tiling = ktile.sample(6, 3, "0.5", seed=4)
    image = pixels(tiling, view="paths", show=2, size=480)
    for x, y, kind in from_ktiling(tiling)[1]:
        center = (x + 1, y + 0.5) if kind <= 2 else (x + 0.5, y + 1)
        assert at(image, 6, *center) == (GROUND if kind == 1 else INKS[1])


def test_paths_of_several_colors_run_side_by_side_in_their_order():
    # A frozen S domino lies under each color's lowest path.
    image = pixels(ktile.sample(30, 2, seed=1), view="paths", crop=(-1, -30, 1, -29), size=200)
    first, second = (np.flatnonzero((image[:, 100] == ink).all(-1)) for ink in INKS[:2])
    assert first.max() < 50 < second.min()


def test_the_top_paths_are_drawn_alone():
    tiling = ktile.sample(20, seed=1)
    found = lines_up(pixels(tiling, paths=3, size=800), 20)
    assert found == pytest.approx(crossings(tiling)[:3], abs=0.15)


def test_at_a_large_rank_every_color_shows_the_paths_that_the_key_names():
    tiling = ktile.sample(1000, 2, seed=1)
    labels = [entry.label for entry in drawing_of(tiling, view="paths", size=500).key]
    assert labels == ["color 1 (paths 1, 51, ...)", "color 2 (paths 1, 51, ...)"]
    for color in range(2):
        found = lines_up(pixels(tiling, view="paths", show=color + 1, size=500), 1000)
        assert found == pytest.approx(crossings(tiling.only([color]))[::50], abs=5)
        assert 680 < found[0] < 720  # the arctic circle is at 707


def test_paths_that_coincide_show_every_color_alike():
    # Along the north-west side, from the west corner on, the top paths are all the same.
    image = pixels(ktile.sample(600, 3, seed=1), paths=1, size=1200)[400:600, :200]
    counts = [(image == ink).all(-1).sum() for ink in INKS[:3]]
    assert min(counts) > 0.5 * max(counts) > 0
