import copy
import pickle
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import KTiling
from ktile.diamond import Window
from ktile.theory import dominoes
from ktile.tiling.planes import flippable_grid

tilings = st.builds(
    lambda rank, colors, seed: ktile.sample(rank, colors, "0.4", seed=seed),
    st.integers(1, 12) | st.sampled_from([63, 64, 70]),
    st.integers(1, 3),
    st.integers(0, 99),
)


def squares_of(domino):
    x, y, kind = domino
    return (x, y), (x + 1, y) if kind <= 2 else (x, y + 1)


def test_the_papers_example_has_its_interactions(example):
    assert example.pair_interactions() == {(1, 2): 4, (1, 3): 4, (2, 3): 2}
    assert example.interactions() == 10


@settings(max_examples=25)
@given(tilings)
def test_counts_agree_with_the_list_of_dominoes(tiling):
    listed = dominoes.from_ktiling(tiling)
    assert tiling.interactions() == dominoes.interactions(listed)
    for counts, one in zip(tiling.level_counts().sum(1), listed, strict=True):
        kinds = Counter(domino.kind for domino in one)
        assert counts.tolist() == [kinds[kind] for kind in (1, 2, 3, 4)]


@given(tilings)
def test_a_grid_gives_its_tiling_back(tiling):
    again = KTiling.from_grid(tiling.grid().tolist())
    assert (again, hash(again), again.seed) == (tiling, hash(tiling), None)


@settings(max_examples=25)
@given(tilings)
def test_heights_follow_the_rule_along_every_edge(tiling):
    rank, heights = tiling.rank, tiling.heights()[-1]
    rows = heights.tolist()
    mate = {}
    for first, second in map(squares_of, dominoes.from_ktiling(tiling)[-1]):
        mate |= {first: second, second: first}
    seen = np.zeros(heights.shape, bool)
    for (x, y), other in mate.items():
        around = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1), (x, y)]  # the square on the left
        beyond = [(x, y - 1), (x + 1, y), (x, y + 1), (x - 1, y)]
        values = [rows[rank - v][rank + u] for u, v in around]
        sign = -1 if (y - x + rank) % 2 else 1
        rises = [after - before for before, after in pairwise(values)]
        assert rises == [sign * (-3 if s == other else 1) for s in beyond]
        seen[rank - y - 1 : rank - y + 1, rank + x : rank + x + 2] = True
    assert heights[rank, 0] == 0
    assert not heights[~seen].any()


@given(tilings, st.data())
def test_a_crop_is_a_part_of_the_whole(tiling, data):
    far = tiling.rank + 3
    edges = st.lists(st.integers(-far, far), min_size=2, max_size=2, unique=True).map(sorted)
    (left, right), (bottom, top) = data.draw(edges), data.draw(edges)
    for read, extra in ((tiling.grid, 0), (tiling.heights, 1)):
        whole = np.pad(read(), ((0, 0), (3, 3), (3, 3)))
        part = whole[:, far - top : far - bottom + extra, far + left : far + right + extra]
        assert np.array_equal(read((left, bottom, right, top)), part)


@pytest.mark.parametrize("crop", [None, (-30, 0, 30, 1), (-3, -25, 22, 4)])
def test_reading_in_tiles_changes_nothing(crop, monkeypatch):
    tiling = ktile.sample(20, 2, 3, seed=1)
    grid, heights = tiling.grid(crop), tiling.heights(crop)
    monkeypatch.setattr("ktile.tiling.ktiling.TILE_SIDE", 5)
    monkeypatch.setattr("ktile.tiling.heights.TILE_SIDE", 5)
    monkeypatch.setattr("ktile.tiling.planes.TILE_SIDE", 5)
    assert np.array_equal(tiling.grid(crop), grid)
    assert np.array_equal(tiling.heights(crop), heights)


@settings(max_examples=25)
@given(tilings)
def test_flippable_blocks_are_pairs_of_parallel_dominoes(tiling):
    rank, places = tiling.rank, set(map(squares_of, dominoes.from_ktiling(tiling)[0]))
    expected = set()
    for (x, y), (u, v) in places:
        dx, dy = v - y, u - x
        if ((x + dx, y + dy), (u + dx, v + dy)) in places:
            expected.add((rank - 1 - y, rank + x))
    found = flippable_grid(tiling.planes, Window.around(rank))[0]
    assert set(map(tuple, np.argwhere(found).tolist())) == expected


def test_a_tiling_cannot_be_changed_and_nor_can_its_copies():
    tiling = ktile.sample(4, 2, seed=1)
    with pytest.raises(AttributeError):
        tiling.seed = 2
    tiling.grid()[:] = 0
    for same in (tiling, copy.deepcopy(tiling), pickle.loads(pickle.dumps(tiling))):
        assert (same, same.model, same.seed) == (ktile.sample(4, 2, seed=1), tiling.model, 1)
        with pytest.raises(ValueError, match="read-only"):
            same.planes[:] = 0


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((1, 0, 0), 1, r"color 2, square \(-3, 2\) lies outside"),
        ((0, 0, 2), 0, r"color 1, square \(-1, 2\) is not covered"),
        ((2, 0, 2), 7, r"color 3, square \(-1, 2\) holds 7"),
        ((0, 5, 3), 1, r"color 1, square \(-1, -3\) holds half of a domino of type S"),
    ],
)
def test_a_bad_grid_is_refused_at_its_first_bad_square(example, place, value, message):
    grid = example.grid()
    grid[place] = value
    with pytest.raises(ktile.KTileError, match=message):
        KTiling.from_grid(grid)


@pytest.mark.parametrize(
    "grid",
    [[[2, 2], [1, 1]], [[1, 1], [2]], [[1]], [], "NNSS", np.ones((1, 1, 2, 2)), [[1.5] * 2] * 2],
)
def test_what_is_no_grid_of_a_tiling_is_refused(grid):
    with pytest.raises(ktile.KTileError):
        KTiling.from_grid(grid)
