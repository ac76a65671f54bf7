"""Batches and crops give each seed the dominoes of its own whole sample."""

import copy
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import limits, machine
from ktile.diamond import Window
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle import batches, pipeline
from ktile.shuffle.backends import available
from ktile.shuffle.batches import grids
from ktile.shuffle.driver import Shuffle, check_size, memory_needed, sample_model, work_needed
from ktile.tiling import planes

models = st.builds(
    Model.of,
    st.integers(1, 12) | st.sampled_from([63, 64, 65, 127, 128, 130]),
    st.sampled_from([1, 2, 3, 5, 9]),
    st.sampled_from([0, "0.2", 1, 3, "inf"]),
    st.sampled_from([1, 2, "1,3,1/2,..."]),
)
seed_lists = st.lists(st.integers(0, 2**70), max_size=6)
backends = st.sampled_from(list(available()))
thread_counts = st.sampled_from([None, 1, 3])


def crops(rank):
    """Windows in the diamond, across its border and beyond it."""
    edges = st.lists(st.integers(-rank - 4, rank + 4), min_size=2, max_size=2, unique=True)
    wide = st.builds(lambda x, y: Window(min(x), min(y), max(x), max(y)), edges, edges)
    corner, side = st.integers(-rank - 2, rank), st.integers(1, 9)
    small = st.builds(lambda x, y, w, h: Window(x, y, x + w, y + h), corner, corner, side, side)
    return small | wide


def assert_same_on(crop, cropped, whole):
    for reading in ("grid", "heights", "white_grid", "interaction_grid", "flippable_grid"):
        assert np.array_equal(getattr(cropped, reading)(crop), getattr(whole, reading)(crop))


@settings(max_examples=40)
@given(models, seed_lists, backends, thread_counts)
def test_a_batch_holds_each_seeds_own_sample(model, seeds, backend, threads):
    found = list(batches.tilings(model, seeds, threads=threads, backend=backend))
    assert found == [sample_model(model, seed) for seed in seeds]
    assert [(tiling.model, tiling.seed) for tiling in found] == [(model, seed) for seed in seeds]


def test_seeds_are_cut_into_batches_in_order(backend):
    model = Model.of(20, 3, "0.2")
    size = batches.batch_size(model)
    found = list(batches.plane_batches(model, np.arange(2 * size + 1), backend=backend))
    assert [len(batch) for batch in found] == [size, size, 1]
    for seed in (0, size - 1, size, 2 * size):
        assert np.array_equal(np.concatenate(found)[seed], sample_model(model, seed).planes)


@settings(max_examples=40)
@given(models, seed_lists, backends, thread_counts, st.data())
def test_grids_are_those_of_single_samples(model, seeds, backend, threads, data):
    crop = data.draw(st.none() | crops(model.rank))
    law = {name: getattr(model, name) for name in ("rank", "colors", "t", "b", "c")}
    found = grids(**law, seeds=seeds, crop=crop, threads=threads, backend=backend)
    assert found.dtype == np.uint8
    assert found.shape == (len(seeds), *sample_model(model, 0).grid(crop).shape)
    for grid, seed in zip(found, seeds, strict=True):
        assert np.array_equal(grid, sample_model(model, seed).grid(crop))


@pytest.mark.parametrize("threads", [1, 3])
def test_grids_of_many_batches_and_tiles(threads, monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_BYTES", 2000)
    monkeypatch.setattr(batches, "_KERNEL_BATCH_BYTES", 2000)
    monkeypatch.setattr(planes, "TILE_SIDE", 7)
    found = grids(10, 2, 3, seeds=iter(range(40, 0, -1)), threads=threads)
    assert np.array_equal(found, [ktile.sample(10, 2, 3, seed=40 - i).grid() for i in range(40)])


def test_samples_that_share_a_table_pass_from_short_rows_to_long_ones():
    """Within one call of the kernel, they share a band up to rank 255 and then do not."""
    weights = "uniform:0.5,2,seed=1"
    found = grids(257, domino_weights=weights, seeds=range(5), threads=1)
    assert np.array_equal(found[4], ktile.sample(257, domino_weights=weights, seed=4).grid())


@pytest.mark.parametrize(
    "seeds",
    [5, None, "123", {1, 2}, [1, None], [-1], [1.0], [True], range(-1, 3), range(3, -2, -1)],
    ids=str,
)
def test_bad_seeds_are_refused(seeds):
    with pytest.raises(ParameterError, match="seed"):
        grids(3, seeds=seeds)


def test_too_many_grids_are_refused_at_once(monkeypatch):
    with pytest.raises(ktile.KTileError, match=r"1,000,000 grids .* needs about"):
        grids(2000, seeds=range(10**6))
    monkeypatch.setattr(limits, "SAMPLES", 10)
    for endless in (range(10**30), itertools.count()):
        with pytest.raises(ParameterError, match="at most 10 seeds"):
            grids(3, seeds=endless)


@settings(max_examples=80)
@given(models, st.integers(0, 99), backends, thread_counts, st.data())
def test_a_crop_reads_as_in_the_whole_sample(model, seed, backend, threads, data):
    crop = data.draw(crops(model.rank))
    cropped = sample_model(model, seed, crop=crop, threads=threads, backend=backend)
    assert_same_on(crop, cropped, sample_model(model, seed))


@pytest.mark.parametrize(("colors", "t"), [(1, 1), (2, "0.2"), (2, 5)])
def test_crops_all_over_a_larger_diamond(colors, t, backend, monkeypatch):
    monkeypatch.setattr(pipeline, "_SLAB_SITES", 2**15)
    rank = 270 if backend == "numpy" else 600
    model = Model.of(rank, colors, t, c="1,2,...")
    whole = sample_model(model, 1)
    reach = rank * 7 // 10
    places = [(0, reach), (-reach, 0), (reach, 0), (0, -reach), (-rank // 2, rank // 2), (0, 0)]
    for x, y in places[:: 3 if backend == "numpy" else 1]:
        crop = Window(x, y, x + 20, y + 20)
        assert_same_on(crop, sample_model(model, 1, crop=crop, threads=2, backend=backend), whole)


@settings(max_examples=25)
@given(st.integers(1, 199), crops(200))
def test_a_stored_sample_grows_on_into_a_crop(start, crop):
    model = Model.of(200, 2, "0.5")
    shuffle = Shuffle(model, 3, crop=crop, start=ktile.sample(start, 2, "0.5", seed=3))
    assert_same_on(crop, shuffle.to(200), sample_model(model, 3))


@settings(max_examples=100)
@given(crops(9), crops(9))
def test_a_window_is_refused_just_if_it_has_a_square_of_the_diamond_outside_the_crop(crop, window):
    model = Model.of(9, 2, 3)
    cropped = sample_model(model, 1, crop=crop)
    x, y = window.axes()
    in_crop = (crop.left <= x) & (x < crop.right) & (crop.bottom <= y) & (y < crop.top)
    if (window.inside(9) & ~in_crop).any():
        with pytest.raises(ParameterError, match="only the crop"):
            cropped.grid(window)
    else:
        assert np.array_equal(cropped.grid(window), sample_model(model, 1).grid(window))
        assert np.array_equal(cropped.heights(window), sample_model(model, 1).heights(window))


def test_a_cropped_tiling_stands_in_for_the_whole_one(tmp_path):
    model, crop = Model.of(30, 3, "0.2"), Window(-4, -4, 5, 5)
    whole = sample_model(model, 7)
    (cropped,) = batches.tilings(model, [7], crop=crop)
    assert (cropped.model, cropped.seed, cropped.rank, cropped.colors) == (model, 7, 30, 3)
    assert repr(cropped) == "<KTiling rank=30 colors=3 t=0.2 seed=7 crop=(-4, -4, 5, 5)>"
    assert_same_on(crop, copy.deepcopy(cropped).only([2, 0]), whole.only([2, 0]))
    middle = range(14, 18)
    assert np.array_equal(cropped.sites(middle, middle), whole.sites(middle, middle))

    for read in (
        cropped.grid,
        cropped.heights,
        cropped.interactions,
        cropped.level_counts,
        cropped.particles,
        lambda: cropped.sites(middle, range(5)),
        lambda: cropped.only([1]).white_grid(crop.grown(1)),
        lambda: cropped.save(tmp_path / "part.npz"),
    ):
        with pytest.raises(ParameterError, match=r"only the crop \(-4, -4, 5, 5\) was"):
            read()
    assert not list(tmp_path.iterdir())


def test_a_crop_needs_the_work_and_the_memory_of_its_past_alone(monkeypatch):
    model, center = Model.of(400, 2), Window(0, 0, 2, 2)
    reports = []
    sample_model(model, 1, crop=center, progress=reports.append)
    assert sum(reports) == pytest.approx(work_needed(model, center), rel=1e-4)
    # Up to rank N / 2 the past is everything, N^3 / 24. Then it is a wedge of N^3 / 16.
    assert work_needed(Model.of(10**5), center) == pytest.approx(10**15 * 5 / 48, rel=1e-3)

    huge = Model.of(65536, 2)
    monkeypatch.setattr(machine, "usable_memory", lambda: memory_needed(huge) / 20)
    for x, y in ((0, -46000), (32000, -32000), (0, 64000), (-46000, 0)):
        check_size(huge, Window(x, y, x + 128, y + 128))
    with pytest.raises(ktile.KTileError, match="this crop of rank 65536"):
        check_size(huge, center)
