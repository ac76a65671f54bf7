"""Both routes for domino weights, against the theory and against each other."""

import threading
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import machine
from ktile.diamond import Window
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle import backends, batches, general, odds, periodic, pipeline
from ktile.shuffle.driver import (
    Shuffle,
    check_size,
    is_general,
    memory_needed,
    sample_model,
    work_needed,
)
from ktile.theory.checks import chi_square_p, density_p
from ktile.theory.enumeration import is_tiling, law
from ktile.theory.urban_renewal import domino_chances

PASS, CAUGHT = 1e-3, 1e-6


def matrix(down, across, seed=1, zeros=0.0, decades=0, tileable=True):
    """Random cells. A share of the weights is zero, and some are times or over 10^`decades`."""
    random = np.random.default_rng(seed)
    shape = 2 * down, 2 * across
    weights = random.uniform(1, 5, shape).round(5) * 10.0 ** (
        decades * random.integers(-1, 2, shape)
    )
    is_zero = random.random(shape) < zeros
    if tileable:  # by vertical dominoes
        is_zero[::2, 1::2] = is_zero[1::2, ::2] = False
    return np.where(is_zero, 0, weights)


@pytest.fixture(params=["periodic", "general"])
def route(request, monkeypatch):
    """Sends small matrices by the one route, and then by the other."""
    if request.param == "general":
        monkeypatch.setattr(periodic, "takes", lambda model: False)
    return request.param


def by_general_route(model, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(periodic, "takes", lambda model: False)
        return sample_model(model, seed)


# The law


@pytest.mark.parametrize(
    "model",
    [
        Model.of(3, domino_weights=matrix(3, 2)),
        Model.of(3, b="2,1/3,1,...", c="1,3,1/2,...", domino_weights=matrix(2, 3)),
        Model.of(4, domino_weights=matrix(4, 4, seed=3, zeros=0.25)),
        Model.of(3, domino_weights="matrix:1,2,3,1;1,2,0,2;3,1,1,2;1,2,1,1"),
        Model.of(3, b="1e300", c="1e-300", domino_weights=matrix(3, 3) * 1e299),
        Model.of(2, 2, domino_weights=matrix(2, 2)),
    ],
    ids=["3 x 2", "with b and c", "zeros", "a repeating zero", "extreme", "two colors"],
)
def test_small_ranks_match_enumeration(model, route):
    assert is_general(model) == (route == "general")
    assert chi_square_p(law(model), batches.tilings(model, range(8000))) > PASS


@pytest.mark.parametrize("weights", ["gamma:0.7,1.5,seed=4", "dominoes:0,0,H,0;-1,-1,V,5"])
def test_random_and_listed_weights_match_enumeration(weights):
    model = Model.of(3, domino_weights=weights)
    assert chi_square_p(law(model), batches.tilings(model, range(8000))) > PASS


def test_enumeration_catches_a_recurrence_without_its_sums(route, monkeypatch):
    honest = odds.recurrence
    monkeypatch.setattr(odds, "recurrence", lambda r, s, old: honest(r, s**0, old))
    monkeypatch.setattr(periodic, "odds_of", periodic.odds_of.__wrapped__)
    model = Model.of(3, domino_weights=matrix(3, 2))
    assert chi_square_p(law(model), batches.tilings(model, range(8000), backend="numpy")) < CAUGHT


@settings(max_examples=40)
@given(st.integers(1, 3), st.integers(1, 4), st.integers(1, 4), st.integers(0, 10**6))
def test_zeros_are_refused_just_as_enumeration_refuses_them(rank, down, across, seed):
    model = Model.of(rank, domino_weights=matrix(down, across, seed, zeros=0.3, tileable=False))

    def outcome(function, *arguments):
        try:
            return function(model, *arguments)
        except ParameterError as error:
            return str(error)

    expected = outcome(law)
    for found in (outcome(sample_model, seed), outcome(by_general_route, seed)):
        assert found == expected if isinstance(expected, str) else found in expected


@pytest.fixture(scope="module")
def chances_across_three_spans():
    if backends.choose("auto").name == "numpy":
        pytest.skip("without the kernel, the samples take minutes")
    return domino_chances(Model.of(260, domino_weights=matrix(3, 3)))


def test_a_large_rank_matches_the_exact_densities(chances_across_three_spans, route):
    model = Model.of(260, 40, domino_weights=matrix(3, 3))
    assert density_p(chances_across_three_spans, [sample_model(model, 1)]) > PASS


def test_the_densities_catch_weights_that_are_one_site_off(chances_across_three_spans):
    model = Model.of(260, 40, domino_weights=np.roll(matrix(3, 3), 2, axis=0))
    assert density_p(chances_across_three_spans, [sample_model(model, 1)]) < CAUGHT


# One tiling for a seed


@settings(max_examples=20)
@given(
    st.sampled_from([1, 2, 3, 8, 9, 17, 33]),
    st.sampled_from([(1, 1), (2, 2), (3, 2), (4, 3), (5, 1), (8, 2), (9, 1), (16, 1), (1, 7)]),
    st.sampled_from([{}, {"decades": 30}, {"decades": 300}, {"zeros": 0.1}]),
    st.integers(1, 3),
    st.integers(0, 10**6),
)
def test_backends_and_routes_agree(rank, cells, kind, colors, seed):
    # The routes round differently. A coin notices only if its chance is, say, 1/2 or just above.
    model = Model.of(rank, colors, domino_weights=matrix(*cells, seed, tileable=False, **kind))
    try:
        expected = by_general_route(model, seed)
    except ParameterError as error:
        for name in backends.available():
            with pytest.raises(ParameterError, match=str(error)):
                sample_model(model, seed, backend=name)
        return
    assert is_tiling(expected.grid())
    for name in backends.available():
        assert sample_model(model, seed, backend=name) == expected


@pytest.mark.parametrize("kind", [{}, {"decades": 300}, {"zeros": 0.2}], ids=str)
def test_backends_agree_on_the_general_route(kind):
    model = Model.of(131, domino_weights=matrix(131, 131, **kind))
    assert len({sample_model(model, 1, backend=name) for name in backends.available()}) == 1


@pytest.mark.parametrize("cells", [(2, 2), (3, 3), (7, 2), (33, 1), (2, 9)])
def test_the_routes_agree_across_spans(cells):
    model = Model.of(300, domino_weights=matrix(*cells))
    assert not is_general(model)
    assert sample_model(model, 1) == by_general_route(model, 1)


def test_weights_of_one_give_the_tiling_of_b_and_c(route):
    model = Model.of(140, 2, b="2,1/2,...", c="1/3,1,7,...")
    weighted = replace(model, domino_weights="matrix:1,1;1,1")
    assert np.array_equal(sample_model(weighted, 5).planes, sample_model(model, 5).planes)


@pytest.mark.parametrize("zeros", [0, 0.2])
def test_threads_and_slabs_do_not_change_the_sample(zeros, route, backend, monkeypatch):
    model = Model.of(70, 2, domino_weights=matrix(4, 4, seed=5, zeros=zeros))
    expected = sample_model(model, 4, threads=1)
    monkeypatch.setattr(pipeline, "TABLE_SLAB_SITES", 500)
    assert sample_model(model, 4, threads=3, backend=backend) == expected


def test_a_table_that_overflows_on_the_way_down_starts_again_wide(backend, monkeypatch):
    model = Model.of(40, domino_weights=matrix(40, 40, decades=16))
    attempts, honest = [], general._descend

    def descend(table, *arguments):
        attempts.append("plain" if table.powers is None else "wide")
        return honest(table, *arguments)

    monkeypatch.setattr(general, "_descend", descend)
    reports = []
    tiling = sample_model(model, 1, backend=backend, progress=reports.append)
    assert attempts == ["plain", "wide"]
    assert tiling == sample_model(model, 1, backend="numpy")
    assert sum(reports) == pytest.approx(work_needed(model), rel=1e-3)


@pytest.mark.parametrize(
    ("rank", "cells", "b", "is_periodic"),
    [
        (3, (3, 2), 1, True),
        (2, (3, 2), 1, False),
        (16, (4, 4), 1, True),
        (199, (5, 5), 1, False),
        (200, (5, 5), 1, True),
        (100, (2, 2), "1,2,3,...", True),
        (100, (2, 2), "1,2,3,4,5,...", False),
        (4, (2, 2), "1,2,1,2", False),
        (1000, (64, 1), 1, True),
        (1000, (65, 1), 1, False),
        (9000, (17, 16), 1, False),
    ],
)
def test_the_route_follows_the_documented_rule(rank, cells, b, is_periodic):
    assert is_general(Model.of(rank, b=b, domino_weights=matrix(*cells))) != is_periodic


def test_the_two_periodic_odds_are_exact_at_any_rank():
    # They are a^k, with k = 0, -2, 0, 2 for N - T = 0, 1, 2, 3 mod 4, and -k on the odd cells.
    factors = periodic.odds_of(Model.of(1000, domino_weights="two-periodic:0.3")).odds[::-1]
    found = np.ldexp(factors[..., 0].view(float), factors[..., 1].astype(np.intc))
    for phase, k in enumerate([0, -2, 0, 2]):
        even, odd = (float(Fraction("0.3") ** power) for power in (k, -k))
        assert np.all(found[phase::4] == [[even, odd], [odd, even]])


# Crops, batches and environments


@pytest.mark.parametrize("crop", [(-5, -5, 9, 4), (60, -70, 90, -40), (-90, 0, -70, 30)])
def test_a_crop_has_the_dominoes_of_the_whole_sample(crop, route):
    weights = matrix(3, 2)
    whole = ktile.sample(150, 2, domino_weights=weights, seed=3)
    (grid,) = ktile.grids(150, 2, domino_weights=weights, seeds=[3], crop=crop)
    assert np.array_equal(grid, whole.grid(crop))
    cropped = sample_model(whole.model, 3, crop=Window.of(crop))
    assert np.array_equal(cropped.heights(crop), whole.heights(crop))


@pytest.mark.parametrize("weights", ["two-periodic:0.5", "gamma:1,2,seed=3", "gamma:1,2"])
def test_a_batch_has_each_seeds_own_sample(weights, backend):
    model = Model.of(9, 2, domino_weights=weights)
    for seed, found in enumerate(batches.tilings(model, range(4), backend=backend)):
        expected = sample_model(model, seed)
        assert found == expected
        assert found.model == expected.model


def test_a_sample_keeps_the_environment_that_its_seed_drew():
    tiling = ktile.sample(20, domino_weights="gamma:1,2", seed=7)
    assert tiling.model.domino_weights.text == "gamma:1,2,seed=7"
    assert tiling == ktile.sample(20, domino_weights="gamma:1,2,seed=7", seed=7)
    assert tiling != ktile.sample(20, domino_weights="gamma:1,2,seed=8", seed=7)


# Refusals and reports


def test_a_sample_with_domino_weights_does_not_grow(route):
    model = Model.of(6, domino_weights="two-periodic:0.5")
    for attempt in (
        lambda: ktile.grow(6, domino_weights="two-periodic:0.5"),
        lambda: Shuffle(model, 1, start=ktile.sample(3, seed=1)),
        lambda: Shuffle(model, 1).to(5),
    ):
        with pytest.raises(ParameterError, match="cannot grow"):
            attempt()


@pytest.mark.parametrize(("error", "is_noticed"), [(1e-9, False), (1e-3, True)])
def test_the_general_route_notices_one_wrong_entry(error, is_noticed, backend, monkeypatch):
    honest = general._descend

    def descend(table, *arguments):
        order = honest(table, *arguments)
        table.values[table.row(20, 1), table.column(20, 7)] *= 1 + error
        return order

    monkeypatch.setattr(general, "_descend", descend)
    model = Model.of(40, domino_weights=matrix(40, 40))
    if is_noticed:
        with pytest.raises(ktile.KTileError, match="rounding"):
            sample_model(model, 1, backend=backend)
    else:
        assert is_tiling(sample_model(model, 1, backend=backend).grid())


@pytest.mark.parametrize("threads", [1, 3])
def test_progress_adds_up(threads, route):
    model = Model.of(200, 2, domino_weights="two-periodic:0.5")
    reports = []
    list(batches.plane_batches(model, range(3), threads=threads, progress=reports.append))
    assert sum(reports) == pytest.approx(3 * work_needed(model), rel=1e-4)


def test_ctrl_c_stops_the_way_down():
    def interrupt(_):
        raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        sample_model(Model.of(300, domino_weights=matrix(17, 17)), 1, threads=3, progress=interrupt)
    for thread in threading.enumerate()[before:]:
        thread.join(10)
    assert threading.active_count() == before


def test_the_table_is_counted_before_it_is_made(monkeypatch):
    model = Model.of(2000, domino_weights="dominoes:0,0,H,0")
    assert 16 * 2000**2 < memory_needed(model) < 18 * 2000**2
    monkeypatch.setattr(machine, "usable_memory", lambda: 20 * 2000**2)
    with pytest.raises(ktile.KTileError, match=r"zero or extreme .* memory"):
        sample_model(model, 1)
    with pytest.raises(ktile.KTileError, match="memory"):
        check_size(replace(model, rank=3000), Window.of((0, 0, 4, 4)))


def test_exponents_that_would_wrap_around_are_reported(backend):
    powers = np.zeros((5, 3), np.int64)
    powers[::2] = -(2**60)
    table = odds.OddsTable(np.full((5, 3), 1 / 2), powers)
    assert backends.choose(backend).descend(table, 0, 3, 3, 1) is None
