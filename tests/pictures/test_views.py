"""What the pictures show, read back from their pixels and held against the dominoes."""

import io
import math
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile.pictures.compose import compose
from ktile.pictures.layout import Layout
from ktile.pictures.palette import GROUND, PALETTES
from ktile.pictures.scene import Text
from ktile.pictures.style import Style
from ktile.pictures.views.catalog import VIEWS
from ktile.pictures.writers import raster
from ktile.theory.dominoes import from_ktiling
from tests.pictures.pixel_reading import at, drawing_of, linear, pixels

DEFAULT = PALETTES["default"]
TILING = ktile.sample(6, 3, "0.5", seed=4)


def mixed(tiling):
    """Each square's mean color in linear light."""
    return linear([(255, 255, 255), *DEFAULT.types])[tiling.grid()].mean(0)


@pytest.mark.parametrize("colors", [1, 2, 3, 7, 64])
def test_a_square_shows_the_mean_of_its_types_in_linear_light(colors):
    tiling = ktile.sample(20, colors, "0.8", seed=1)
    image = pixels(tiling, size=120)
    assert abs(linear(image) - mixed(tiling).repeat(3, 0).repeat(3, 1)).max() < 0.006


@pytest.mark.parametrize("size", [18, 50, 200, 334, 1500])
def test_shrinking_and_stretching_keep_the_mean_light(size):
    tiling = ktile.sample(500, 2, "0.2", seed=1)
    found, exact = linear(pixels(tiling, size=size)), mixed(tiling)
    for part in (np.s_[:, :], np.s_[:1, :1], np.s_[1:, 1:]):
        quarters = (
            a[: len(a) // 2 * 2, : len(a) // 2 * 2].reshape(2, len(a) // 2, 2, -1, 3)[
                part[0], :, part[1]
            ]
            for a in (found, exact)
        )
        assert abs(np.subtract(*(q.mean((0, 1, 2, 3)) for q in quarters))).max() < 0.005


@pytest.mark.parametrize("size", [32, 43, 76])
def test_stripes_shrink_to_a_flat_color(size):
    tiling = ktile.sample(700, 3, 0, b=5, c=5, seed=1).only([0])
    crop = (0, -350, 300, -50)
    assert set(np.unique(tiling.grid(crop))) == {2, 3}
    assert np.ptp(pixels(tiling, crop=crop, size=size), axis=(0, 1)).max() <= 6  # unshrunk: 185


@pytest.mark.parametrize("rank", [1, 6, 256, 700, 1500])
def test_the_default_is_about_2000_pixels(rank):
    assert 1600 <= Layout.of(Style(), rank, 3).width <= 2500


@pytest.mark.parametrize("options", [{"view": view} for view in VIEWS] + [{"rotate": True}])
@pytest.mark.parametrize("size", [70, 333])
def test_tiles_leave_no_seams(options, size, monkeypatch):
    tiling = ktile.sample(24, 2, "0.5", seed=2)
    whole = pixels(tiling, size=size, **options)
    monkeypatch.setattr(raster, "_TILE", 37)
    assert abs(pixels(tiling, size=size, **options) - whole).max() <= 2


@pytest.mark.parametrize("rotate", [False, True])
def test_a_thumbnail_of_a_huge_tiling_shows_the_regions(rotate, monkeypatch):
    tiling = ktile.sample(500, seed=1)
    full = pixels(tiling, size=20, rotate=rotate)
    monkeypatch.setattr(raster, "_TILE", 64)
    assert np.median(abs(pixels(tiling, size=20, rotate=rotate) - full)) <= 4


def test_every_domino_of_every_color_has_its_outline():
    image = pixels(TILING)
    for ink, one in zip(DEFAULT.inks, from_ktiling(TILING), strict=False):
        inked = (image == ink).all(-1)
        scale = len(image) / 12
        for x, y, kind in one:
            # An outline crosses the line between its domino's squares twice, and no other one.
            rows = slice(round((5 - y) * scale), round((6 - y) * scale))
            columns = slice(round((6 + x) * scale), round((7 + x) * scale))
            crossings = [
                np.diff(line, prepend=0).clip(0).sum()
                for line in (inked[rows, columns][:, -1], inked[rows, columns][0])
            ]
            assert crossings == ([2, 0] if kind <= 2 else [0, 2])


def test_panels_are_the_colors_alone():
    image = pixels(TILING, view="panels", show=[1, 3], size=490, outlines=False)
    assert np.array_equal(image[:, :240], pixels(TILING, show=1, size=240, outlines=False))
    assert np.array_equal(image[:, -240:], pixels(TILING, show=3, size=240, outlines=False))


def test_loops_leave_out_the_doubled_edges():
    image, listed = pixels(TILING, view="loops", show="1,3", size=480), from_ktiling(TILING)
    for color in (0, 2):
        for x, y, kind in listed[color]:
            center = (x + 1, y + 0.5) if kind <= 2 else (x + 0.5, y + 1)
            doubled = (x, y, kind) in listed[2 - color]
            assert at(image, 6, *center) == (GROUND if doubled else DEFAULT.inks[color])


@pytest.mark.parametrize("size", [48, 480])
def test_particles_sit_where_the_tiling_has_them(size):
    image = pixels(TILING, view="particles", show=1, size=size)
    expected = {(x, x + d - 6) for d, xs in enumerate(TILING.particles()[0]) for x in xs.tolist()}
    squares = [(x, y) for x in range(-6, 6) for y in range(-6, 6)]
    assert {
        s for s in squares if at(image, 6, s[0] + 0.5, s[1] + 0.5) == DEFAULT.inks[0]
    } == expected


def scale_reading(tiling, **options):
    """Each square's number, as a reader finds it from the scale's colors and labels."""
    layout = Layout.of(Style.of(size=600, caption=True, **options), tiling.rank, tiling.colors)
    scene = compose(layout, tiling)
    image = np.asarray(raster.rasterize(scene)).astype(int)
    frame, *ticks = [mark.points[0] for mark in scene.marks if hasattr(mark, "points")]
    labels = [m.text for m in scene.marks if isinstance(m, Text) and m.text.lstrip("-").isdigit()]
    slope, offset = np.polyfit([tick[0, 0] for tick in ticks], list(map(int, labels)), 1)
    columns = np.arange(math.ceil(frame[0, 0]) + 1, int(frame[1, 0]) - 1)
    bar, step = image[int(frame[:4, 1].mean()), columns], 300 // tiling.rank
    squares = image[step // 2 : 600 : step, step // 2 :: step, None]
    same = (squares == bar).all(-1)
    return slope * (same @ (columns + 0.5)) / np.maximum(same.sum(-1), 1) + offset


def test_heights_and_their_difference_can_be_read_off_the_scale():
    corners = TILING.heights()
    means = (
        corners[:, 1:, 1:] + corners[:, :-1, 1:] + corners[:, 1:, :-1] + corners[:, :-1, :-1]
    ) / 4
    inside = TILING.grid()[0] != 0
    assert abs(scale_reading(TILING, view="height", show=2) - means[1])[inside].max() < 0.25
    found = scale_reading(TILING, view="height-difference", show="2,3")
    assert abs(found - (means[1] - means[2]))[inside].max() < 0.1


def test_the_interactions_on_the_squares_add_up():
    found = scale_reading(TILING, view="interactions", outlines=False)[TILING.grid()[0] != 0]
    assert found.round().sum() == TILING.interactions() > 0


def test_interactions_are_marked_on_the_dominoes_of_the_papers_example(example):
    # By the paper's rule, from the grid in conftest.py. They add up to its 4 + 4 + 2.
    expected = {(-2, 0): 2, (-2, -2): 2, (0, -2): 3, (-1, -3): 3}
    image = pixels(example, view="interactions", size=600)
    drawing = drawing_of(example, view="interactions")
    meanings = {entry.ink: int(entry.label[0]) for entry in drawing.key if entry.symbol == "disc"}
    squares = [(x, y) for x in range(-3, 3) for y in range(-3, 3)]
    beside_the_digit = {(x, y): at(image, 3, x + 0.36, y + 0.5) for x, y in squares}
    marked = {square: meanings[ink] for square, ink in beside_the_digit.items() if ink in meanings}
    assert marked == expected
    ((digits,),) = drawing.elements
    assert (
        dict(zip(map(tuple, digits.places - 0.5), map(int, digits.texts), strict=True)) == expected
    )
    assert all((image == ink).all(-1).any() for ink in DEFAULT.inks[:3])


@pytest.mark.parametrize("colors", [1, 2, 3])
def test_small_dominoes_show_by_edges_that_darken_with_the_colors_that_end_there(colors):
    rank, scale = 8, 10
    tiling = ktile.sample(rank, colors, seed=1)
    light = linear(pixels(tiling, size=2 * rank * scale, palette=["white"] * 4))[..., 0]
    dominoes = [[set(domino.squares()) for domino in one] for one in from_ktiling(tiling)]
    squares = set().union(*dominoes[0])
    darkness = [[] for _ in range(colors + 1)]
    for x, y in product(range(1 - rank, rank), range(-rank, rank)):
        beside = {(x - 1, y), (x, y)}
        if beside & squares:
            across = light[int((rank - y - 0.5) * scale), (rank + x) * scale - 2 :][:4]
            darkness[sum(beside not in one for one in dominoes)].append((1 - across).sum())
    assert max(darkness[0]) == 0
    assert all(max(fewer) < min(more) for fewer, more in pairwise(darkness))


@pytest.mark.parametrize(
    ("view", "symbols"),
    [
        ("overlay", ["outline"] * 3),
        ("paths", ["line"] * 3),
        ("loops", ["line"] * 2),
        ("particles", ["disc", "ring"]),
        ("diagram", ["disc", "ring"]),
    ],
)
def test_the_key_has_the_symbols_that_are_drawn(view, symbols):
    assert [entry.symbol for entry in drawing_of(TILING, view=view).key] == symbols


def test_small_squares_show_the_mean_interactions():
    # Where all colors have S dominoes every pair interacts, and where all have N none does.
    image = pixels(ktile.sample(200, 3, seed=1), view="interactions", size=200)
    assert (at(image, 200, 0, -175), at(image, 200, 0, 175)) == (
        DEFAULT.rising[-1],
        DEFAULT.rising[0],
    )


def test_the_arctic_view_is_blank_outside_the_circle_alone():
    image = pixels(ktile.sample(400, seed=1), view="arctic", size=800)
    frozen = (image == DEFAULT.rising[0]).all(-1)
    y, x = (np.indices(frozen.shape) - 399.5) / 400
    radius, inside = np.hypot(x, y) * math.sqrt(2), abs(x) + abs(y) < 0.99
    assert frozen[inside & (radius > 1.1)].all()
    assert not frozen[radius < 0.93].any()


@given(
    st.integers(-6, 3), st.integers(-3, 0), st.integers(2, 3), st.sampled_from(["overlay", "paths"])
)
def test_a_crop_is_that_part_of_the_picture(left, bottom, side, view):
    crop = (left, bottom, left + side, bottom + 3)
    part = pixels(TILING, view=view, crop=crop, size=24 * side)
    whole = pixels(TILING, view=view, size=24 * 12)
    assert np.array_equal(part, whole[24 * (3 - bottom) :, 24 * (6 + left) :][:72, : 24 * side])


def test_rotation_puts_the_frozen_regions_in_the_corners():
    image = pixels(ktile.sample(60, seed=1), rotate=True, size=200)
    corners = [tuple(image[row, column]) for row, column in ((8, -8), (-8, 8), (-8, -8), (8, 8))]
    assert corners == list(DEFAULT.types)


def test_a_transparent_picture_is_the_plain_one_over_white():
    tiling = ktile.sample(30, 2, seed=1)
    clear = pixels(tiling, transparent=True, size=77)
    alpha = clear[..., 3:] / 255
    assert (clear[0, 0, 3], clear[38, 38, 3]) == (0, 255)
    over_white = linear(clear[..., :3]) * alpha + 1 - alpha
    assert abs(over_white - linear(pixels(tiling, size=77))).max() < 0.02


@pytest.mark.parametrize("view", VIEWS)
def test_the_gray_palette_has_no_color(view):
    assert (
        np.ptp(pixels(TILING, view=view, palette="gray", caption=True, size=400), axis=-1).max()
        <= 1
    )


def test_own_colors_fill_the_types_and_then_ink():
    image = pixels(ktile.sample(30, seed=1), palette="red, rgb(0, 128, 0), #00f, black", size=60)
    assert [tuple(image[p]) for p in ((0, 30), (59, 30), (30, 59), (30, 0))] == [
        (255, 0, 0),
        (0, 128, 0),
        (0, 0, 255),
        (0, 0, 0),
    ]
    image = pixels(TILING, view="paths", show=1, palette=["red"] * 4 + ["#123456"], size=240)
    assert (image == (0x12, 0x34, 0x56)).all(-1).any()


def test_the_default_types_differ_in_lightness_for_color_blind_readers():
    lightness = 116 * np.cbrt(linear(DEFAULT.types) @ (0.2126, 0.7152, 0.0722)) - 16
    assert min(abs(a - b) for a, b in combinations(lightness, 2)) > 10


def test_a_crop_may_reach_far_beyond_the_diamond():
    image = pixels(TILING, crop=(-600, -600, 600, 600), size=1200)
    assert np.array_equal(image[594:606, 594:606], pixels(TILING, size=24)[::2, ::2])
    assert (pixels(TILING, crop=[-400_000] * 2 + [400_000] * 2)[:1000] == 255).all()


def test_drawing_goes_on_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    expected = pixels(TILING, size=600)
    monkeypatch.setattr("threading.Thread.start", refuse)
    assert np.array_equal(pixels(TILING, size=600), expected)


@pytest.mark.parametrize(
    "slip",
    [
        lambda: ktile.render(TILING, Size=100),
        lambda: ktile.render(TILING, rotate="false"),
        lambda: ktile.render(TILING.grid()),
        lambda: ktile.KTiling(TILING.grid()),
        lambda: TILING.grid(5),
    ],
)
def test_a_slip_in_python_raises_ktiles_error(slip):
    with pytest.raises(ktile.KTileError):
        slip()


def test_a_notebook_gets_a_png():
    assert TILING._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        ({"caption": np.False_}, {}),
        ({"caption": np.array(False)}, {}),
        ({"caption": np.True_}, {"caption": True}),
        ({"show": np.array(2)}, {"show": 2}),
        ({"rotate": np.array(True)}, {"rotate": True}),
        ({"palette": np.array("gray")}, {"palette": "gray"}),
        ({"crop": np.array([0, 0, 2, 3])}, {"crop": (0, 0, 2, 3)}),
    ],
    ids=str,
)
def test_numpy_values_mean_what_plain_ones_do(given, plain):
    assert np.array_equal(pixels(TILING, size=60, **given), pixels(TILING, size=60, **plain))


@pytest.mark.parametrize("name", [*vars(Style()), "path", "cls"])
def test_no_odd_argument_raises_anything_but_ktiles_error(name):
    arrays = [np.array(1.5), np.array([40]), np.array([[1, 2], [3, 4]]), np.array([])]
    odd_values = [*arrays, object(), io.BytesIO(), b"1", 1.5, math.nan, [None], {1: 2}, [[1]], len]
    refused = 0
    for value in odd_values:
        try:
            ktile.render(TILING, **{"size": 16, name: value})
        except ktile.KTileError:
            refused += 1
    assert refused or name == "caption"  # any value has a text


def test_small_loops_ink_the_squares_where_the_colors_differ():
    image = pixels(TILING, view="loops", show="1,3", size=24)[::2, ::2]
    first, _, third = TILING.grid()
    inked = (image != GROUND).any(-1) & (first != 0)
    assert np.array_equal(inked, first != third)


def test_small_squares_show_the_chance_of_an_interaction_at_the_center():
    # Independent colors interact with probability P(S) P(not E) + P(W) P(N) = 3/16 + 1/16.
    image = pixels(ktile.sample(200, 2, seed=1), view="interactions", size=100, palette="gray")
    share = (0xF2 - image[40:60, 40:60].mean()) / (0xF2 - 0x11)
    assert share == pytest.approx(1 / 4, abs=0.03)


def test_a_turned_crop_leaves_the_corners_of_its_box_bare():
    image = pixels(TILING, crop=(-2, -2, 2, 2), rotate=True, size=100)
    assert (image[[10, 10, -10, -10], [10, -10, 10, -10]] == 255).all()
    assert (image[50, 45] != 255).any()


def test_the_scale_of_a_crop_spans_all_its_heights():
    corners = TILING.heights()[0]
    means = (corners[1:, 1:] + corners[:-1, 1:] + corners[1:, :-1] + corners[:-1, :-1]) / 4
    found = scale_reading(TILING, view="height", show=1, crop=(-5, -6, 7, 6))[:, :-1]
    inside = TILING.grid()[0, :, 1:] != 0
    assert abs(found - means[:, 1:])[inside].max() < 0.25
