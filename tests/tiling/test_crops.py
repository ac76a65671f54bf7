"""What a tiling gives for a crop or for some diagonals, against what it gives whole."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile.diamond import LETTERS, Window
from ktile.errors import ParameterError
from ktile.pictures.views.phases import DISORDERED
from ktile.theory import dominoes

TILINGS = [
    ktile.sample(rank, 2, "0.4", b=b, seed=rank)
    for rank, b in ((1, 1), (2, 1), (5, 1), (9, 30), (12, 1), (64, 0.1), (70, 1))
]


@st.composite
def cases(draw, tilings=TILINGS):
    """A tiling and a crop, which may stick out of the diamond or miss it."""
    tiling = draw(st.sampled_from(tilings))
    edges = st.integers(-tiling.rank - 2, tiling.rank + 2)
    left, right = sorted(draw(st.sets(edges, min_size=2, max_size=2)))
    bottom, top = sorted(draw(st.sets(edges, min_size=2, max_size=2)))
    return tiling, Window(left, bottom, right, top)


def holds(crop, x, y):
    return crop.left <= x < crop.right and crop.bottom <= y < crop.top


@given(cases(), st.data())
def test_diagonals_come_in_the_order_given_with_their_particles_in_the_crop(case, data):
    tiling, crop = case
    rank = tiling.rank
    diagonals = data.draw(st.lists(st.integers(0, 2 * rank), max_size=6))
    particles, partitions = tiling.particles(diagonals, crop), tiling.partitions(diagonals, crop)
    for color, whole in enumerate(tiling.particles()):
        kept = [
            [(i, x) for i, x in enumerate(whole[d].tolist(), 1) if holds(crop, x, x + d - rank)]
            for d in diagonals
        ]
        assert [x.tolist() for x in particles[color]] == [[x for _, x in one] for one in kept]
        assert partitions[color] == [tuple(x + i for i, x in one) for one in kept]


@pytest.mark.parametrize("diagonals", [[7], [-1], [1.5], range(10**12), "some", [[1]]])
def test_a_diagonal_that_the_diamond_lacks_is_refused(example, diagonals):
    with pytest.raises(ParameterError, match="diagonal"):
        example.particles(diagonals)


@given(cases(), st.sampled_from([1, 200, 2**14]))
def test_paths_keep_their_places_and_their_points_in_the_crop(case, holes_at_once):
    tiling, (left, bottom, right, top) = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ktile.tiling.lattice_paths._HOLES_AT_ONCE", holes_at_once)
        (found,) = tiling.only([1]).paths(crop=(left, bottom, right, top))
    for points, path in zip(found, tiling.paths()[1], strict=True):
        x, y = path.T
        assert np.array_equal(points, path[(left <= x) & (x <= right) & (bottom < y) & (y < top)])


@given(cases())
def test_heights_and_blocks_are_cut_from_the_whole_whatever_the_tiles(case):
    tiling, crop = case
    room = tiling.rank + 2
    rows = slice(room - crop.top, room - crop.bottom)
    columns = slice(room + crop.left, room + crop.right)
    for name, overhang in (("heights", 1), ("flippable_grid", 0), ("interaction_grid", 0)):
        whole = getattr(tiling, name)()
        padded = np.pad(whole, [(0, 0)] * (whole.ndim - 2) + [(2, 2)] * 2)
        expected = padded[..., rows.start : rows.stop + overhang, :]
        expected = expected[..., columns.start : columns.stop + overhang]
        with pytest.MonkeyPatch.context() as patch:
            for module in ("heights", "planes", "ktiling"):
                patch.setattr(f"ktile.tiling.{module}.TILE_SIDE", tiling.rank // 2 + 2)
            assert np.array_equal(getattr(tiling, name)(tuple(crop)), expected)


def test_the_grids_of_blocks_and_interactions_still_take_a_window(example):
    window = Window(-1, -2, 2, 1)
    assert np.array_equal(example.flippable_grid(window=window), example.flippable_grid(window))
    assert example.interaction_grid(window=window).shape == (3, 3)
    assert example.interaction_grid().sum() == 4 + 4 + 2


def test_only_takes_a_truth_value_for_each_color(example):
    assert example.only([True, False, True]) == example.only([0, 2])
    assert example.only(np.arange(3) == 1) == example.only([1])


@pytest.mark.parametrize("colors", [[3], [], [0.5], [True], [False] * 3])
def test_only_refuses_colors_that_are_not_there(example, colors):
    with pytest.raises(ParameterError, match="color"):
        example.only(colors)


@settings(max_examples=30)
@given(cases(TILINGS[:5]))
def test_dominoes_are_records_of_their_lower_left_squares(case):
    tiling, crop = case
    listed = [
        (color, x, y, LETTERS[kind])
        for color, one in enumerate(dominoes.from_ktiling(tiling), 1)
        for x, y, kind in sorted(one, key=lambda domino: (-domino[1], domino[0]))
    ]
    assert tiling.dominoes().dtype.names == ("color", "x", "y", "type")
    assert tiling.dominoes().tolist() == listed
    assert tiling.dominoes(crop).tolist() == [row for row in listed if holds(crop, *row[1:3])]


def walked_loops(tiling, a, b):
    """Followed dimer by dimer, each from its first white square in reading order."""
    partners = []
    for color in (a, b):
        partner = {}
        for x, y, kind in dominoes.from_ktiling(tiling)[color - 1]:
            other = (x + 1, y) if LETTERS[kind] in "NS" else (x, y + 1)
            partner |= {(x, y): other, other: (x, y)}
        partners.append(partner)
    loops = []
    seen = set()
    for start in sorted(partners[0], key=lambda square: (-square[1], square[0])):
        is_white = (start[1] - start[0] + tiling.rank) % 2 == 1
        if is_white and start not in seen and partners[0][start] != partners[1][start]:
            loop = [start, partners[0][start]]
            while loop[-1] != start:
                loop.append(partners[(len(loop) - 1) % 2][loop[-1]])
            seen.update(loop)
            loops.append([[x + 0.5, y + 0.5] for x, y in loop])
    return loops


@pytest.mark.parametrize(("a", "b"), [(1, 3), (3, 2)])
def test_loops_are_those_that_a_walk_finds(a, b):
    tiling = ktile.sample(40, 3, "0.5", seed=2)
    expected = walked_loops(tiling, a, b)
    assert max(map(len, expected)) > 100
    assert [loop.tolist() for loop in tiling.loops(a, b)] == expected


@given(cases())
def test_a_crop_keeps_the_loops_that_lie_wholly_in_it(case):
    tiling, crop = case
    whole = [loop.tolist() for loop in tiling.loops(1, 2)]
    inside = [loop for loop in whole if all(holds(crop, *center) for center in loop)]
    assert [loop.tolist() for loop in tiling.loops(1, 2, crop)] == inside


def test_equal_tilings_have_no_loops(example):
    assert example.only([0, 0]).loops(1, 2) == []


@pytest.mark.parametrize("pair", [(1, 1), (0, 1), (1, 4)])
def test_loops_need_two_of_the_colors(example, pair):
    with pytest.raises(ParameterError, match="color"):
        example.loops(*pair)


@pytest.mark.parametrize("crop", [None, (10, -70, 70, -10)])
def test_each_phase_has_the_squares_of_one_color_in_the_view(crop):
    tiling = ktile.sample(100, 2, 0, seed=1)
    labels, names = tiling.phases(crop)
    image = ktile.render(tiling, view="phases", crop=crop, size=len(labels), legend=False)
    pixels = np.asarray(image.convert("RGB"))
    fills = [np.unique(pixels[labels == label], axis=0).tolist() for label in range(len(names))]
    assert [len(found) for found in fills] == [1] * len(names)
    assert len({tuple(fill) for (fill,) in fills}) == len(names)
    assert (names[0], names[-1], fills[-1]) == ("outside", "disordered", [list(DISORDERED)])
    assert "1/2 S + 1/2 E" in names
    assert np.array_equal(labels == 0, tiling.grid(crop)[0] == 0)


def test_a_crop_that_misses_the_diamond_has_no_phases(example):
    labels, names = example.phases((3, 3, 5, 4))
    assert (labels.tolist(), names) == ([[0, 0]], ("outside",))
