"""The phases in a picture, held against the polar regions, the heights and the limit shape."""

from itertools import combinations

import numpy as np
import pytest

import ktile
from ktile.diamond import Window
from ktile.model import Model
from ktile.phases.labels import Phases
from ktile.pictures.views.catalog import VIEWS
from ktile.shuffle.driver import sample_model
from ktile.theory.dominoes import from_ktiling
from tests.pictures.pixel_reading import drawing_of, lightness, phase_squares, pixels

CUSPED = ktile.sample(300, 3, "0.2", b=2, c=2, seed=1)
CUSPS = ["1/3 S + 2/3 E", "2/3 S + 1/3 E"]


def polar_region(dominoes, kind, rank):
    """Of Jockusch, Propp and Shor: the dominoes of a type that are joined to the boundary."""
    covered = {square for domino in dominoes for square in domino.squares()}
    left = {square for domino in dominoes if domino[2] == kind for square in domino.squares()}

    def neighbours(x, y):
        return {(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)}

    front = {square for square in left if neighbours(*square) - covered}
    region = np.zeros((2 * rank, 2 * rank), bool)
    while front:
        x, y = front.pop()
        left.discard((x, y))
        region[rank - 1 - y, rank + x] = True
        front |= neighbours(x, y) & left
    return region


@pytest.mark.parametrize(("rank", "b"), [(8, 1), (9, 3), (40, 1), (70, "1/5")])
def test_for_one_color_the_corners_are_the_polar_regions_to_the_square(rank, b):
    tiling = ktile.sample(rank, b=b, seed=rank)
    found = phase_squares(tiling)
    assert set(found) <= {*"NSEW", "disordered"}
    for kind, letter in enumerate("NSEW", 1):
        expected = polar_region(from_ktiling(tiling)[0], kind, rank)
        assert (found.get(letter, False) == expected).all()


@pytest.mark.parametrize("crop", [(-300, -300, 300, 300), (150, -200, 330, -60)])
def test_the_picture_shows_the_labels_and_only_the_diamond_has_any(crop):
    window = Window(*crop)
    found = Phases(CUSPED, window)
    labels = found.labels(window)
    assert np.array_equal(labels > 0, window.inside(300))
    in_picture = phase_squares(CUSPED, crop)
    assert found.names == list(in_picture)
    for label, name in enumerate(found.names, 1):
        assert np.array_equal(labels == label, in_picture[name])


def test_a_cusp_is_where_the_colors_summed_height_is_one_plane():
    found = phase_squares(CUSPED)
    assert list(found) == [*"NSEW", *CUSPS, "disordered"]
    white = Window.around(300).white(300)
    y, x = np.mgrid[299:-301:-1, -300:300]
    at_lower_left = CUSPED.heights().sum(axis=0)[1:, :-1]
    for south, label in enumerate(CUSPS, 1):
        # The height has the slope (0, 2) over S dominoes, and (2, 0) over E dominoes.
        above_plane = at_lower_left - 2 * south * y - 2 * (3 - south) * x
        (offset,) = np.unique(above_plane[found[label] & white])
        types = np.sort(CUSPED.grid(), axis=0).T
        has_the_mix = (types == [2] * south + [3] * (3 - south)).all(-1).T
        # Some squares of that plane lie cut off from the cusp, in the disordered region.
        on_the_plane = white & has_the_mix & (above_plane == offset) & (y - x < -200)
        assert found[label][on_the_plane].mean() > 0.95


@pytest.mark.parametrize(
    ("colors", "t", "b", "c"),
    [(3, "0.2", 2, 2), (2, 5, 1, 1), (2, 0, 2, 2), (2, "inf", 1, 1), (1, 1, 1, "9,1/9,...")],
)
def test_each_phase_has_about_the_area_and_just_the_dominoes_of_the_limit_shape(colors, t, b, c):
    rank = 400
    tiling = ktile.sample(rank, colors, t, b=b, c=c, seed=1)
    found = phase_squares(tiling)
    del found["disordered"]
    regions = ktile.limit_shape(colors, t, b=b, c=c).frozen_regions
    assert len(found) == len(regions)
    for label, squares in found.items():
        counts = np.bincount(tiling.grid()[:, squares].ravel(), minlength=5)[1:]
        (region,) = [r for r in regions if np.allclose(r.shares, counts / counts.sum(), atol=0.07)]
        assert label.count("+") + 1 == np.count_nonzero(region.shares)
        assert squares.sum() / (2 * rank**2) == pytest.approx(region.area, abs=0.012, rel=0.2)


def test_independent_colors_get_no_cusps_by_chance():
    for seed in range(25):
        fills = drawing_of(ktile.sample(100, 2, seed=seed), view="phases").fills
        assert list(fills) == [*"NSEW", "disordered"]


def test_the_phases_come_from_the_dominoes_alone():
    bare = ktile.KTiling.from_grid(CUSPED.grid())
    assert np.array_equal(*(pixels(one, view="phases", size=300) for one in (bare, CUSPED)))


def test_stripes_that_lie_across_the_levels_are_a_phase_too():
    grid = ktile.sample(200, c="9,1/9,...", seed=1).grid()
    mirrored = np.array([0, 1, 2, 4, 3])[grid[..., ::-1]]  # left and right
    found = phase_squares(ktile.KTiling.from_grid(mirrored))
    original = phase_squares(ktile.KTiling.from_grid(grid))
    assert (found["1/2 S + 1/2 W"][:, ::-1] != original["1/2 S + 1/2 E"]).mean() < 0.001


def test_one_color_of_a_cusp_is_named_by_its_measured_shares():
    tiling = ktile.sample(500, 2, "0.02", b=4, seed=1)
    found = phase_squares(tiling, show=1)
    (label,) = (label for label in found if "+" in label)
    share_of_south = (tiling.grid()[0][found[label]] == 2).mean()
    assert float(label.split()[0]) == pytest.approx(share_of_south, abs=0.1)


@pytest.mark.parametrize("crop", [(150, -120, 200, -60), (-20, 150, 20, 200), (-9, 280, 9, 290)])
def test_a_crop_that_was_sampled_alone_is_that_part_of_the_picture(crop):
    window = Window(*crop)
    around = window.grown(VIEWS["phases"].margin(300))
    alone = sample_model(Model.of(300, 3, "0.2", 2, 2), 1, crop=around)
    whole = pixels(CUSPED, view="phases", size=600)[300 - window.top :, 300 + window.left :]
    part = pixels(alone, view="phases", crop=crop, size=window.width, legend=False)
    assert np.array_equal(part, whole[: window.height, : window.width])


@pytest.mark.parametrize("palette", ["default", "gray"])
def test_the_phases_differ_in_lightness_too(palette):
    fills = drawing_of(CUSPED, view="phases", palette=palette).fills
    assert min(abs(a - b) for a, b in combinations(lightness(list(fills.values())), 2)) > 9
