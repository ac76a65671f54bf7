"""The readings of bit planes, against the same readings of the grid, square by square."""

from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile.diamond import E, N, S, W, Window
from ktile.tiling.heights import HeightProbes, particles_by_diagonal
from ktile.tiling.planes import (
    flippable_grid,
    interaction_grid,
)

tilings = st.builds(
    lambda rank, colors, seed: ktile.sample(rank, colors, "0.7", seed=seed),
    st.integers(1, 9) | st.sampled_from([63, 64, 70]),
    st.integers(1, 4),
    st.integers(0, 99),
)
windows = st.builds(
    lambda x, y, width, height: Window(x, y, x + width, y + height),
    st.integers(-12, 9) | st.integers(-80, 80),
    st.integers(-12, 9) | st.integers(-80, 80),
    st.integers(1, 30),
    st.integers(1, 30),
)


@given(tilings, windows)
def test_interactions_lie_on_the_white_squares_that_the_paper_names(tiling, window):
    grid = tiling.grid(window) * window.white(tiling.rank)
    expected = np.zeros(grid.shape[1:], int)
    for smaller, larger in combinations(grid, 2):
        for a, b in ((S, S), (S, N), (S, W), (W, N)):
            expected += (smaller == a) & (larger == b)
    assert np.array_equal(interaction_grid(tiling.planes, window), expected)


@given(tilings, windows)
def test_flippable_blocks_are_two_parallel_dominoes(tiling, window):
    grid = tiling.grid(window._replace(right=window.right + 1, top=window.top + 1))
    own, right, above = grid[:, 1:, :-1], grid[:, 1:, 1:], grid[:, :-1, :-1]
    on_white = ((own == S) & (above == N)) | ((own == W) & (right == E))
    on_gray = ((own == N) & (above == S)) | ((own == E) & (right == W))
    expected = np.where(window.white(tiling.rank), on_white, on_gray)
    assert np.array_equal(flippable_grid(tiling.planes, window), expected)


@given(tilings)
def test_probes_read_the_same_heights_as_the_grid(tiling):
    rank = tiling.rank
    y, x = np.mgrid[rank : -rank - 1 : -1, -rank : rank + 1]
    inside = abs(x) + abs(y) <= rank + 1
    probes = HeightProbes.at(rank, x[inside], y[inside])
    particles = particles_by_diagonal(tiling.planes[:, -1])
    assert np.array_equal(probes.heights(particles), tiling.heights()[-1][inside])
