"""The shuffle from a tiling: its steps from any start, and when its result is an exact sample."""

import pickle
from collections import defaultdict
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import KTiling
from ktile.diamond import Window
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle import backends, stream
from ktile.shuffle.driver import Shuffle
from ktile.theory import domino_moves
from ktile.theory.checks import chi_square_p, product_formula_p
from ktile.theory.dominoes import from_ktiling, to_ktiling
from ktile.theory.enumeration import law

PASS, CAUGHT = 1e-3, 1e-6
UNEQUAL = {"b": "3/2,4,1/5,1", "c": "2,1/3,5/7,3"}

# One color each: all horizontal, all vertical, and shapes that are frozen in other places.
UNLIKE = [
    {"b": "1e300"},
    {"b": "1e-300"},
    {},
    {"b": "steps:1e300,1e-300"},
    {"c": "steps:1e-300,1e300,1"},
    {"b": "1e9,1e-9,..."},
    {"volume": "0.9"},
    {"domino_weights": "two-periodic:0.1"},
]


def unlikely(rank, kinds):
    """A k-tiling that no model would give, with a color for each index into UNLIKE."""
    colors = [ktile.sample(rank, seed=seed, **UNLIKE[kind]) for seed, kind in enumerate(kinds)]
    return KTiling(np.concatenate([color.planes for color in colors], axis=1))


def kinds(most):
    return st.lists(st.integers(0, len(UNLIKE) - 1), min_size=1, max_size=most)


def law_of_steps(start, model):
    """By the paper's moves on dominoes."""
    reached = {from_ktiling(start): Fraction(1)}
    for _ in range(start.rank, model.rank):
        before, reached = reached, defaultdict(Fraction)
        for state, chance in before.items():
            for later, transition in domino_moves.step(model, state).law().items():
                reached[later] += chance * transition
    return {to_ktiling(state): chance for state, chance in reached.items()}


def futures(start, model, count):
    return (Shuffle(model, seed, start=start).to(model.rank) for seed in range(count))


# The steps from any tiling


@settings(max_examples=25)
@given(
    st.integers(1, 9),
    kinds(4),
    st.sampled_from([(0, "1e40"), ("inf", "1e-40"), ("1e-40", "1e60"), ("1e40", "1e-100")]),
)
def test_the_steps_from_any_tiling_are_the_papers(rank, kinds, t_and_b):
    # With these weights each coin is all but certain, and which way depends on its power of t.
    t, b = t_and_b
    start = unlikely(rank, kinds)
    model = Model.of(rank + 3, len(kinds), t, b)
    expected = from_ktiling(start)
    for _ in range(3):
        expected = domino_moves.step(model, expected).draw(Random(0))
    for backend in backends.available():
        reached = ktile.sample(model.rank, t=t, b=b, start=start, seed=1, backend=backend)
        assert reached == to_ktiling(expected)


@settings(max_examples=12)
@given(
    st.sampled_from([127, 128, 255, 300]),
    st.sampled_from([1, 2, 9, 70]),
    kinds(3),
    st.sampled_from([0, "0.2", 1, "inf"]),
    st.sampled_from(["1e-30", 1, "1e30"]),
    st.tuples(st.integers(-100, 100), st.integers(-100, 100)),
)
def test_no_shortcut_needs_a_likely_start(rank, steps, kinds, t, b, corner):
    # NumPy skips no frozen stretch, and has one thread.
    start = unlikely(rank, kinds)
    model = Model.of(rank + steps, len(kinds), t, b)
    expected = Shuffle(model, 1, start=start, backend="numpy").to(model.rank)
    x, y = (percent * model.rank // 200 for percent in corner)
    crop = Window(x - 5, y - 5, x + 5, y + 5)
    for backend in backends.available().keys() - {"numpy"}:
        assert Shuffle(model, 1, start=start, backend=backend, threads=3).to(model.rank) == expected
    cropped = Shuffle(model, 1, start=start, crop=crop).to(model.rank)
    assert np.array_equal(cropped.grid(crop), expected.grid(crop))
    assert pickle.loads(pickle.dumps(cropped)).history == expected.history


@pytest.mark.parametrize(("t", "kinds"), [(0, [0, 0]), ("1/3", [1, 0]), ("inf", [1, 0])])
def test_the_futures_of_one_tiling_have_the_law_of_the_steps(t, kinds):
    start = unlikely(1, kinds)
    model = Model.of(3, 2, t, **UNEQUAL)
    if t != "1/3":
        assert start not in law(Model.of(1, 2, t)), "it should have the weight 0"
    exact = law_of_steps(start, model)
    assert chi_square_p(exact, futures(start, model, 600)) > PASS
    assert chi_square_p(exact, futures(unlikely(1, [0, 1]), model, 100)) < CAUGHT


# The law of a branch


def branches(ranks, count, colors, first_t, t, weights):
    """Each has a past of its own, and a new seed at each of the ranks."""
    for number in range(count):
        tiling = ktile.sample(ranks[0], colors, first_t, **weights, seed=number)
        for leg, rank in enumerate(ranks[1:], 1):
            tiling = ktile.sample(rank, t=t, start=tiling, seed=leg * count + number)
        yield tiling


def test_a_branch_of_an_exact_sample_matches_enumeration():
    exact = law(Model.of(2, 3, "1/5", **UNEQUAL))
    assert chi_square_p(exact, branches([1, 2], 1000, 3, "1/5", "1/5", UNEQUAL)) > PASS
    assert chi_square_p(exact, branches([1, 2], 200, 3, 2, "1/5", UNEQUAL)) < CAUGHT


def test_a_chain_of_branches_matches_the_product_formula():
    weights = {"b": "2,1/2,1,...", "c": "1/3,3/2,..."}
    model = Model.of(140, 3, "0.2", **weights)
    drawn = list(branches([30, 64, 129, 140], 20, 3, "0.2", "0.2", weights))
    assert {tiling.model for tiling in drawn} == {model}
    assert product_formula_p(model, drawn) > PASS
    assert product_formula_p(model, branches([30, 140], 20, 3, 1, "0.2", weights)) < CAUGHT


def test_a_seed_that_comes_back_uses_no_random_word_twice():
    coins = stream.Coins.of(Model.of(9, 2), [1])
    states = [stream.states(coins, rank, 2, 2, np.arange(1, rank + 1)) for rank in range(1, 10)]
    words = [stream.random_words(state, turn) for state in states for turn in range(12)]
    every = np.concatenate([some.ravel() for some in words])
    assert len(np.unique(every)) == len(every)


def test_two_futures_of_one_past_differ_and_each_can_be_drawn_again():
    past = ktile.sample(20, 2, "0.2", seed=1)
    one, other = (ktile.sample(24, start=past) for _ in range(2))
    assert one != other
    assert ktile.sample(24, start=past, seed=one.history[-1].seed) == one


# What a result says of itself


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"colors": 2, "t": "0.2", "b": "1,2,..."}, {}),
        ({"colors": 2, "t": "0.2"}, {"colors": 2, "t": "1/5"}),
        ({"t": 3}, {"t": 5}),
        ({"b": "1,2,3,4"}, {"b": "1,2,3,4,9,9,9,9"}),
        ({"b": 5}, {"b": "steps:5,0.5"}),
        ({"b": "steps:5,0.5"}, {"b": "5,5,0.5,0.5,..."}),
        ({"b": "lognormal:0,1"}, {}),
        ({"b": "lognormal:0,1"}, {"b": "lognormal:0,1"}),
    ],
)
def test_with_the_weights_used_so_far_the_result_is_exact(before, after):
    start = ktile.sample(4, **before, seed=1)
    direct = ktile.sample(8, **before | after, seed=1)
    grown = ktile.sample(8, **after, start=start, seed=1)
    assert (grown, grown.model, grown.seed, grown.history) == (direct, direct.model, 1, ())
    branch = ktile.sample(8, **after, start=start, seed=2)
    assert (branch.model, branch.seed) == (direct.model, None)  # in the start's environment
    assert branch.history == ((4, start.model, 1), (8, direct.model, 2))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"colors": 2, "t": "0.2"}, {"t": 3}),
        ({"c": "1,2,3,4"}, {"c": "1,2,3,5,..."}),
        ({"b": "lognormal:0,1"}, {"b": "lognormal:0,1,seed=2"}),
        ({"b": "ramp:1,2"}, {"b": "ramp:1,2"}),
        ({"volume": 2}, {"volume": 2}),
        ({"volume": 2}, {"volume": 1}),
        ({}, {"volume": 2}),
        ({"domino_weights": "two-periodic:0.5"}, {"b": 1}),
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_with_other_weights_it_has_no_model_ever_after(before, after, seed):
    tiling = ktile.sample(8, **after, start=ktile.sample(4, **before, seed=1), seed=seed)
    later = ktile.sample(9, b=1, volume=1, start=tiling, seed=seed)
    for each in (tiling, later):
        assert (each.model, each.seed, each.history[-1].seed) == (None, None, seed)
        assert "no exact sample" in repr(each)
    with pytest.raises(ParameterError, match="not sampled from one model"):
        tiling.weights()
    with pytest.raises(ParameterError, match="not sampled from one model"):
        ktile.probability(tiling)


def test_growing_from_a_start_is_one_leg():
    start = KTiling.from_grid(ktile.sample(3, 2, seed=1).grid())
    grown = list(ktile.grow(7, t=3, start=start, seed=2))
    assert [tiling.rank for tiling in grown] == [4, 5, 6, 7]
    direct = ktile.sample(7, t=3, start=start, seed=2)
    for tiling in (grown[-1], ktile.sample(7, start=grown[1], seed=2)):
        assert (tiling, tiling.model, tiling.history) == (direct, None, direct.history)
    assert direct.history == ((3, None, None), (7, Model.of(7, 2, 3), 2))


@pytest.mark.parametrize("new", [{"seed": 2}, {"t": 3}])
def test_without_a_step_the_start_stays_what_it_is(new):
    start = ktile.sample(5, 2, "0.2", seed=1)
    same = ktile.sample(5, start=start, **new)
    assert (same, same.model, same.seed, same.history) == (start, start.model, 1, ())
    assert list(ktile.grow(5, start=start, **new)) == []


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rank": 3}, "rank 3 is below"),
        ({"colors": 3}, "the start has 2 colors"),
        ({"domino_weights": "two-periodic:2"}, "cannot grow"),
        ({"start": "a.npz"}, "must be a KTiling"),
        ({"start": ktile.sample(4, volume=2)}, "give the new steps' b, c or volume"),
        ({"start": Shuffle(Model.of(4), 1, crop=Window(0, 0, 1, 1)).to(4)}, "only the crop"),
    ],
)
@pytest.mark.parametrize("function", [ktile.sample, ktile.grow])
def test_what_cannot_be_is_refused(function, given, message):
    with pytest.raises(ParameterError, match=message):
        function(**{"rank": 6, "start": ktile.sample(4, 2)} | given)
