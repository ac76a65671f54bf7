"""The engine's samples against the model. Seeds are fixed, so each verdict is too."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile.model import Model
from ktile.shuffle import batches, stream
from ktile.shuffle.driver import sample_model
from ktile.theory.checks import chi_square_p, product_formula_p
from ktile.theory.enumeration import is_tiling, law

UNEQUAL = {"b": "3/2,4,1/5,1", "c": "2,1/3,5/7,3"}
PASS, CAUGHT = 1e-3, 1e-6


def samples(model, count):
    """test_batches.py shows that these are the seeds' own samples."""
    return batches.tilings(model, range(count))


@pytest.mark.parametrize(
    ("rank", "colors", "t", "count"),
    [
        (2, 3, "1/5", 12000),
        (2, 4, 3, 12000),
        (3, 2, "1/5", 20000),
        (3, 1, 1, 4000),
        (2, 2, 1, 4000),
        (2, 3, 0, 4000),
        (3, 2, 0, 6000),
        (2, 3, "inf", 4000),
        (3, 2, "inf", 6000),
    ],
)
def test_small_ranks_match_enumeration(rank, colors, t, count):
    model = Model.of(rank, colors, t, **UNEQUAL)
    assert chi_square_p(law(model), samples(model, count)) > PASS


@pytest.mark.parametrize("rank", [63, 64, 65, 127, 128, 129, 511, 513])
@pytest.mark.parametrize(("colors", "t"), [(1, 1), (3, "0.2"), (8, "1.3"), (2, 0), (4, "inf")])
def test_counts_match_the_product_formula(rank, colors, t):
    model = Model.of(rank, colors, t, b="2,1/2,1,...", c="1/3,3/2,...")
    drawn = list(samples(model, 60 if rank < 200 else 4))
    assert is_tiling(drawn[0].grid())
    assert product_formula_p(model, drawn) > PASS


@pytest.mark.parametrize(
    "model",
    [
        Model.of(65, 64, "0.95", b=3),
        Model.of(129, 17, "1.2", c="1/9"),
        Model.of(513, 9, "0.7", b=4),
        Model.of(513),
        Model.of(200, 2, "1e-3", b="1e-300", c="1e300"),
        Model.of(200, 3, "1e300", b="1e-300", c="1,1e-300,..."),
        Model.of(400, 2, 2, b="1/3000"),  # all heads come from digits past the eleventh
        Model.of(400, 2, 2, b=3000),
    ],
    ids=lambda model: " ".join(model.flags()),
)
def test_many_colors_and_extreme_weights_match_the_product_formula(model):
    assert product_formula_p(model, samples(model, 12)) > PASS


@pytest.mark.parametrize(
    "fault",
    [
        lambda coins: coins._replace(b=coins.c, c=coins.b),
        lambda coins: coins._replace(t=coins.t[::-1].copy()),
        lambda coins: coins._replace(t=coins.t[[0, 1, 1]]),
        lambda coins: coins._replace(key=coins.key & 0),
    ],
    ids=["b and c swapped", "exponents reversed", "exponent capped", "seed ignored"],
)
def test_a_planted_fault_fails_both_tests(fault, monkeypatch):
    honest = stream.Coins.of
    monkeypatch.setattr(stream.Coins, "of", lambda *given, **named: fault(honest(*given, **named)))
    small = Model.of(2, 3, "1/5", **UNEQUAL)
    assert chi_square_p(law(small), samples(small, 3000)) < CAUGHT
    large = Model.of(65, 3, "1/5", b="2,1/2,1,...", c="1/3,3/2,...")
    assert product_formula_p(large, samples(large, 60)) < CAUGHT


def test_odds_that_are_one_percent_off_are_caught():
    drawn = samples(Model.of(513, 3, "0.2", b="1.01"), 30)
    assert product_formula_p(Model.of(513, 3, "0.2"), drawn) < CAUGHT


def test_weights_beyond_floats_give_the_certain_tiling(backend):
    flat = ktile.sample(20, 2, 3, b="1e300", c="1e9000", seed=1, backend=backend).grid()
    upright = ktile.sample(20, 2, 3, b=1e-300, c=1e-300, seed=1, backend=backend).grid()
    assert set(np.unique(flat)) == {0, 1, 2}
    assert set(np.unique(upright)) == {0, 3, 4}


def test_the_limits_of_t_have_the_extreme_interactions():
    assert ktile.sample(100, 5, 0, seed=1).interactions() == 0
    most = math.comb(5, 2) * math.comb(101, 2)
    assert ktile.sample(100, 5, math.inf, seed=1).interactions() == most


def test_growing_passes_through_the_samples_of_smaller_rank():
    model = Model.of(131, 2, "0.3", b="1,2,...")
    grown = list(ktile.grow(131, 2, "0.3", b="1,2,...", seed=5))
    assert [tiling.rank for tiling in grown] == list(range(1, 132))
    for rank in (1, 2, 64, 127, 128, 131):
        assert grown[rank - 1] == sample_model(replace(model, rank=rank), 5)
        assert grown[rank - 1].model == replace(model, rank=rank)


@given(
    st.integers(1, 140),
    st.integers(1, 10),
    st.sampled_from([0, "0.2", 1, 7, "inf"]),
    st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=3),
    st.integers(0, 2**80),
)
def test_every_sample_is_a_tiling(rank, colors, t, pattern, seed):
    grid = ktile.sample(rank, colors, t, b=[*pattern, ...], seed=seed).grid()
    assert grid.shape == (colors, 2 * rank, 2 * rank)
    assert is_tiling(grid)
