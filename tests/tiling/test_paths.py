"""The paths, held against a walk from domino to domino."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ktile
from ktile.diamond import E, S, W, Window
from ktile.model import Model
from ktile.shuffle.driver import sample_model

RISES = {S: [0, 0], W: [1], E: [-1]}


def walked(grid):
    """One color's paths, followed from the south-west side."""
    rank = len(grid) // 2
    paths = []
    for number in range(1, rank + 1):
        x, y = number - 1 - rank, -number
        path = [[x, y + 0.5]]
        while x < rank and (kind := grid[rank - 1 - y, rank + x]):
            for rise in RISES[kind]:
                x, y = x + 1, y + rise
                path.append([x, y + 0.5])
        paths.append(path)
    return paths


def listed(paths):
    return [[path.tolist() for path in one_color] for one_color in paths]


@settings(max_examples=20)
@given(
    st.sampled_from([1, 2, 5, 63, 64, 65, 130]),
    st.sampled_from([1e-9, 0.1, 1, 50]),
    st.integers(0, 9),
)
def test_paths_are_those_that_a_walk_finds(rank, b, seed):
    tiling = ktile.sample(rank, 2, 0.5, b=b, seed=seed)
    assert listed(tiling.paths()) == [walked(grid) for grid in tiling.grid()]


def test_the_top_path_of_the_papers_example(example):
    (top,), *_ = example.paths(1)
    assert top.T.tolist() == [[-3, -2, -1, 0, 1, 2, 3], [-0.5, 0.5, 0.5, 0.5, -0.5, 0.5, -0.5]]


def test_some_paths_are_a_slice_of_all():
    tiling = ktile.sample(9, 2, seed=1)
    every = listed(tiling.paths())
    assert listed(tiling.paths(3, first=2)) == [paths[1:4] for paths in every]
    assert listed(tiling.paths(99, first=8)) == [paths[7:] for paths in every]


@pytest.mark.parametrize("options", [{"count": -1}, {"count": 1.5}, {"first": 0}, {"first": 4}])
def test_bad_numbers_are_refused(example, options):
    with pytest.raises(ktile.KTileError, match=next(iter(options))):
        example.paths(**options)


@settings(max_examples=20)
@given(st.integers(-90, 80), st.integers(-90, 80), st.integers(1, 70), st.integers(1, 70))
def test_a_sampled_crop_has_all_of_each_path_that_lies_in_it(left, bottom, width, height):
    window = Window(left, bottom, left + width, bottom + height)
    assume(window.meets(80))
    whole = ktile.sample(80, seed=3)
    cropped = sample_model(Model.of(80, 1, 1, 1, 1), 3, crop=window)
    (pieces,) = cropped.paths_near(window, range(1, 81))
    for piece, path in zip(pieces, whole.paths()[0], strict=True):
        x, y = path.T
        inside = (left <= x) & (x <= window.right) & (bottom < y) & (y < window.top)
        in_window = set(map(tuple, path[inside].tolist()))
        found = set(map(tuple, piece.tolist()))
        assert in_window <= found <= set(map(tuple, path.tolist()))
        assert np.all(np.diff(piece[:, 0]) == 1)
