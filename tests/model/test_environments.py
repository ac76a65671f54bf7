"""Random weights: each law against its distribution, and their independence."""

import hashlib
import math

import numpy as np
import pytest

import ktile
from ktile.errors import ParameterError
from ktile.model import Model, cells

COUNT = 40_000
KOLMOGOROV_AT_ONE_IN_1000 = 1.95


def logs_of(law, name="b"):
    """The logarithms of COUNT weights."""
    if name in ("b", "c"):
        return Model.of(COUNT, **{name: law}).diagonal(name).logs()
    model = Model.of(math.isqrt(COUNT // 4), domino_weights=law)
    return np.log(cells.weight_arrays(model).matrix).ravel()


def kolmogorov(logs, distribution):
    """At 200 quantiles. The distribution function takes logarithms."""
    ranks = np.arange(COUNT // 400, COUNT, COUNT // 200)
    return abs(distribution(np.sort(logs)[ranks]) - ranks / COUNT).max() * math.sqrt(COUNT)


def gamma(shape):
    """By the series of the incomplete Gamma function."""
    terms = shape + np.arange(400)[:, None]
    log_factorials = np.array([[math.lgamma(term + 1)] for (term,) in terms])
    return lambda logs: np.exp(terms * logs - np.exp(logs) - log_factorials).sum(axis=0)


def lognormal(mu, sigma):
    return np.vectorize(lambda log: math.erfc((mu - log) / (sigma * math.sqrt(2))) / 2)


def uniform(low, high):
    return lambda logs: (np.exp(logs) - low) / (high - low)


@pytest.mark.parametrize("shape", [0.001, 0.2, 1, 2.5, 60])
def test_gamma_draws_follow_their_law_and_not_one_a_little_off(shape):
    logs = logs_of(f"gamma:{shape},seed=1")
    right, wrong = (kolmogorov(logs, gamma(each)) for each in (shape, 1.06 * shape))
    assert right < KOLMOGOROV_AT_ONE_IN_1000 < wrong


def test_the_largest_shape_has_its_mean_and_variance():
    standard = (np.exp(logs_of("gamma:1e6,seed=1")) - 1e6) / 1e3
    assert abs(standard.mean()) * math.sqrt(COUNT) < 4
    assert abs(standard.var() - 1) * math.sqrt(COUNT / 2) < 4


@pytest.mark.parametrize("name", ["b", "c", "domino_weights"])
@pytest.mark.parametrize(
    ("law", "right", "wrong"),
    [
        ("lognormal:-1,0.5", lognormal(-1, 0.5), lognormal(-1, 0.54)),
        ("lognormal:2,30", lognormal(2, 30), lognormal(0.5, 30)),
        ("uniform:0,2", uniform(0, 2), uniform(0, 2.04)),
        ("uniform:3,7/2", uniform(3, 3.5), uniform(2.99, 3.5)),
    ],
)
def test_other_draws_follow_their_law_and_not_one_a_little_off(name, law, right, wrong):
    logs = logs_of(f"{law},seed=1", name)
    assert kolmogorov(logs, right) < KOLMOGOROV_AT_ONE_IN_1000 < kolmogorov(logs, wrong)


@pytest.mark.parametrize("name", ["b", "domino_weights"])
def test_a_choice_gives_each_of_its_entries_the_same_chance(name):
    values, counts = np.unique(logs_of("choice:5,1/3,2,5,seed=1", name), return_counts=True)
    assert np.exp(values) == pytest.approx([1 / 3, 2, 5])

    def chi_square(chances):
        expected = COUNT * np.array(chances)
        return ((counts - expected) ** 2 / expected).sum()

    assert chi_square([0.25, 0.25, 0.5]) < -2 * math.log(0.001) < chi_square([0.265, 0.235, 0.5])


def test_weights_under_the_same_words_and_the_same_seed_are_independent():
    law = "lognormal:0,1,seed=1"
    b, c, dominoes = (logs_of(law, name) for name in ("b", "c", "domino_weights"))
    other_seed = logs_of("lognormal:0,1,seed=2")
    side = math.isqrt(COUNT)
    matrix = dominoes.reshape(side, side)
    north, east, west, south = (matrix[i::2, j::2] for i in (0, 1) for j in (0, 1))

    def z(first, second):
        return abs((first * second).mean()) * math.sqrt(first.size)

    pairs = [(b, c), (b[1:], c[:-1]), (b[1:], b[:-1]), (b, other_seed), (b, dominoes)]
    pairs += [(north, south), (north, east), (south, west), (east, west)]
    pairs += [(north[1:], north[:-1]), (north[:, 1:], north[:, :-1]), (north[:-1], west[1:])]
    assert max(z(*pair) for pair in pairs) < 4 < z(b, b + 20 * c)


@pytest.mark.parametrize("law", ["lognormal:0,1", "uniform:1,2", "choice:1,2,3"])
def test_an_environment_is_the_same_at_every_rank(law):
    small, large = (
        ktile.sample(rank, b=law, domino_weights=law, seed=4).weights() for rank in (5, 140)
    )
    assert np.array_equal(small.b, large.b[:5])
    assert np.array_equal(small.matrix, large.matrix[-10:, -10:])  # the bottom cells come last


def weights(rank, spec):
    strips = cells.weight_strips(Model.of(rank, domino_weights=spec))
    return np.concatenate([np.ldexp(*wide) for _, wide in strips], axis=1)


def test_gamma_s_and_w_are_independent_with_their_own_shapes_and_the_others_weigh_1():
    north, south, east, west = weights(200, "gamma:2,5,seed=3")
    assert (set(north.flat), set(east.flat)) == ({1}, {1})
    standard_south, standard_west = (south - 2) / math.sqrt(2), (west - 5) / math.sqrt(5)
    other_seed = (weights(200, "gamma:2,5,seed=4")[1] - 2) / math.sqrt(2)
    centered = [
        standard_south,
        standard_west,
        standard_south * standard_west,
        standard_south * other_seed,
        standard_south[1:] * standard_south[:-1],
        standard_south[:, 1:] * standard_west[:, :-1],
    ]
    assert max(abs(each.mean()) * math.sqrt(each.size) for each in centered) < 4


def test_a_seed_keeps_its_weights_at_every_rank_and_in_every_release():
    large = weights(150, "gamma:0.2,0.25,seed=1")
    assert np.array_equal(weights(7, "gamma:0.2,0.25,seed=1"), large[:, :7, :7])
    assert hashlib.sha256(large.astype("<f8").tobytes()).hexdigest()[:16] == "b86238b8b1e7c56a"


@pytest.mark.parametrize(
    ("name", "law"),
    [("domino_weights", "gamma:1,1"), ("domino_weights", "choice:1,2"), ("c", "gamma:1")],
)
def test_without_a_seed_each_sample_has_the_environment_of_its_own(name, law):
    free, fixed = (Model.of(3, **{name: spec}) for spec in (law, f"{law},seed=5"))
    assert (free.draws_environments(), fixed.draws_environments()) == (True, False)
    assert free.for_seed(5) == fixed.for_seed(6) == fixed
    with pytest.raises(ParameterError, match=f"as in {law},seed=1"):
        cells.exact_weights(free)
