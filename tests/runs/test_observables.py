"""The accumulators, against `grid`, `heights` and `flippable` of the same samples."""

from copy import deepcopy
from pickle import dumps, loads

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ktile
from ktile import Ensemble, limits
from ktile.diamond import E, N, S, W, Window
from ktile.model import Model
from ktile.runs import stacks
from ktile.runs.observables import EnsemblePlan


def redrawn(run):
    model = run.model
    arguments = {"b": model.b, "c": model.c}
    return [ktile.sample(model.rank, model.colors, model.t, seed=s, **arguments) for s in run.seeds]


def flippable(white):
    """For each inner vertex of a white grid: is the block around it two parallel dominoes?"""
    top_left, top_right = white[..., :-1, :-1], white[..., :-1, 1:]
    low_left, low_right = white[..., 1:, :-1], white[..., 1:, 1:]
    lying = ((top_right == N) & (low_left == S)) | ((top_left == S) & (low_right == N))
    standing = ((top_right == E) & (low_left == W)) | ((top_left == E) & (low_right == W))
    return lying | standing


def blocks_by_lower_left(tiling):
    rank = tiling.rank
    return flippable(tiling.white_grid(Window(-rank, -rank, rank + 1, rank + 1)))


def polar_ends(grid):
    """Walk in from each pole, over the white squares beside the axis."""
    rank = len(grid) // 2
    white = grid * Window.around(rank).white(rank)
    views = {N: white, S: white[::-1], E: white.T[::-1], W: white.T}
    ends = []
    for kind, view in views.items():
        depth = 0
        while kind in view[depth, rank - 1 : rank + 1]:
            depth += 1
        ends.append(rank - depth)
    return ends


def window_mean(heights, window):
    rank = heights.shape[-1] // 2
    points = [
        (x, y)
        for x in range(max(window.left, -rank), min(window.right, rank) + 1)
        for y in range(max(window.bottom, -rank), min(window.top, rank) + 1)
        if abs(x) + abs(y) <= rank + 1
    ]
    x, y = np.transpose(points)
    return heights[:, rank - y, rank + x].mean(1)


@settings(max_examples=25)
@given(
    rank=st.integers(1, 12) | st.sampled_from([62, 63, 64, 65, 127, 128]),
    colors=st.integers(1, 3),
    t=st.sampled_from([0, "1/3", 1, "inf"]),
    b=st.sampled_from([1, "1/9", "5,0.5,..."]),
    corner=st.tuples(st.integers(1, 80), st.integers(1, 80)),
)
def test_every_reading_equals_that_of_the_redrawn_samples(rank, colors, t, b, corner):
    windows = [(-1, -1, 1, 1), (0, -1, *corner)]
    run = Ensemble.sample(rank, colors, t, b=b, samples=3, seed=rank, windows=windows, jobs=1)
    tilings = redrawn(run)
    grids, heights = np.array([t.grid() for t in tilings]), np.array([t.heights() for t in tilings])
    assert run.interactions.tolist() == [tiling.interactions() for tiling in tilings]
    assert np.allclose(run.density(), np.stack([(grids == k).mean(0) for k in (N, S, E, W)], 1))
    assert np.allclose(run.flippable(), np.mean([blocks_by_lower_left(t) for t in tilings], 0))
    assert np.array_equal(run.mean_height(), heights.mean(0))
    centered = heights - heights.mean(0)
    assert np.allclose(run.covariance(), np.einsum("saij,sbij->abij", centered, centered) / 2)
    assert np.array_equal(run.covariance([colors, 1])[0, 1], run.covariance()[-1, 0])
    assert run.edges.tolist() == [[polar_ends(one) for one in grid] for grid in grids]
    means = [[window_mean(h, window) for window in run.windows] for h in heights]
    assert np.allclose(run.window_heights, means)


@pytest.mark.parametrize(("rank", "colors", "side"), [(513, 2, 4), (640, 1, 4), (1025, 1, 6)])
def test_above_rank_512_the_maps_are_binned(rank, colors, side):
    whole = [(-rank, -rank, rank, rank)]
    run = Ensemble.sample(rank, colors, 0.3, samples=2, seed=5, windows=whole, jobs=1)
    tilings, reach = redrawn(run), -(-rank // side) * side
    box = Window(-reach, -reach, reach, reach)

    def binned(squares):
        count = 2 * reach // side
        return squares.reshape(-1, count, side, count, side).sum((2, 4))

    assert run.bin == side
    whites = np.maximum(binned(box.white(rank) & box.inside(rank)), 1)
    types = [tiling.white_grid(box) for tiling in tilings]
    for kind in (N, S, E, W):
        counted = sum(binned(each == kind) for each in types)
        assert np.allclose(run.density()[:, kind - 1], counted / (2 * whites))
    # A block is counted at the white one of its two lower squares.
    wider = Window(-reach, -reach, reach + 1, reach + 1)
    blocks = sum(flippable(tiling.white_grid(wider)).astype(np.int8) for tiling in tilings)
    on_white = (blocks + np.roll(blocks, 1, -1)) * box.white(rank)
    assert np.allclose(run.flippable(), binned(on_white) / (4 * whites))
    heights = np.array([tiling.heights(box) for tiling in tilings])
    assert np.array_equal(run.mean_height(), heights[..., ::side, ::side].mean(0))
    assert np.allclose(run.covariance()[0, 0], heights[:, 0, ::side, ::side].var(0, ddof=1))
    vertices = 2 * rank**2 + 6 * rank + 1
    assert np.allclose(run.window_heights[:, 0], heights.sum((2, 3)) / vertices)


def test_sums_stay_right_when_they_outgrow_their_type():
    # Counts pass 127 and the products 32,767; the north corner is frozen, so it counts them all.
    run = Ensemble.sample(12, samples=140, seed=1, jobs=1)
    tilings = redrawn(run)
    assert np.allclose(run.density()[:, 0], np.mean([t.grid() == N for t in tilings], 0))
    assert np.allclose(run.covariance()[0], np.var([t.heights() for t in tilings], 0, ddof=1))


def test_the_largest_run_fits_its_types():
    shapes = EnsemblePlan.of(Model.of(limits.RANK, limits.COLORS)).layout(limits.SAMPLES)
    highest = 2 * limits.RANK  # at the north pole, in absolute value
    assert np.iinfo(shapes["products"].dtype).max > limits.SAMPLES * highest**2
    assert np.iinfo(shapes["counts"].dtype).max > limits.SAMPLES * (highest / 512) ** 2 / 2


def test_a_frozen_vertex_has_no_variance_at_all():
    variance = Ensemble.sample(60, samples=7, seed=1, jobs=1).covariance()[0, 0]
    assert not variance[:8].any()
    assert variance[60, 50:70].mean() > 1


@pytest.mark.parametrize("copy", [lambda run: run, deepcopy, lambda run: loads(dumps(run))])
def test_the_arrays_cannot_be_changed(copy):
    run = copy(Ensemble.sample(3, samples=2, jobs=1))
    with pytest.raises(ValueError, match="read-only"):
        run.seeds[0] = 1


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda run: run.covariance(), "at least 2 samples"),
        (lambda run: run.arctic_curve([3]), "between 1 and 2, not 3"),
        (lambda run: run.arctic_curve([]), "at least one color"),
        (lambda run: run.arctic_curve(1), "must be a list"),
        (lambda run: run.save("run.csv"), "end it in .npz"),
    ],
)
def test_a_reading_that_cannot_be_had_says_why(read, message):
    with pytest.raises(ktile.KTileError, match=message):
        read(Ensemble.sample(4, 2, samples=1, seed=1))


@given(st.integers(1, 600), st.integers(0, 2**32), st.sampled_from([0.02, 0.5, 1]))
def test_ones_are_counted_as_by_unpacking_every_row(samples, seed, share):
    bits = np.random.default_rng(seed).random((samples, 2, 128)) < share
    rows = np.packbits(bits, axis=-1, bitorder="little").view("<u8")
    assert np.array_equal(stacks.count_ones(rows), bits.sum(0))


@pytest.mark.parametrize(("rank", "samples"), [(70, 9), (513, 3)])
def test_the_size_of_the_stacks_changes_nothing(monkeypatch, rank, samples):
    plan = EnsemblePlan.of(Model.of(rank, 2, 0.3))
    together = plan.observe(range(samples), "auto").arrays
    monkeypatch.setattr(stacks, "_STACK_BYTES", 0)
    for name, array in plan.observe(range(samples), "auto").arrays.items():
        assert np.array_equal(array, together[name]), name


@given(st.integers(1, 9) | st.sampled_from([63, 64, 130]), st.data())
def test_a_window_anywhere_sums_the_heights_of_its_vertices(rank, data):
    edges = st.lists(st.integers(-rank - 2, rank + 2), min_size=2, max_size=2, unique=True)
    left, right = sorted(data.draw(edges))
    bottom, top = sorted(data.draw(edges))
    window = Window(left, bottom, right, top)
    assume(window.meets(rank))
    sums = EnsemblePlan.of(Model.of(rank), [window]).observe([5], "auto").arrays["window_sums"]
    assert sums.item() == ktile.sample(rank, seed=5).heights(window).sum()
