"""The Gamma-disordered weights: their law, and their bits."""

import hashlib
import math

import numpy as np
import pytest

from ktile.errors import ParameterError
from ktile.model import Model, cells, draws

COUNT = 100_000
KOLMOGOROV_AT_ONE_IN_1000 = 1.95


def log_variates(shape, seed=1):
    (streams,) = draws.streams_of("gamma", [seed], np.arange(COUNT, dtype=np.uint64))
    mantissa, power = draws.gamma(shape, streams)
    return np.log(mantissa) + power * math.log(2)


def kolmogorov(logs, shape):
    """Against the series of the incomplete Gamma function, at 200 quantiles."""
    logs = np.sort(logs)
    ranks = np.arange(250, COUNT, 500)
    terms = shape + np.arange(400)[:, None]
    log_factorials = np.array([[math.lgamma(term + 1)] for (term,) in terms])
    chances = np.exp(terms * logs[ranks] - np.exp(logs[ranks]) - log_factorials).sum(axis=0)
    return abs(chances - ranks / COUNT).max() * math.sqrt(COUNT)


@pytest.mark.parametrize("shape", [0.001, 0.2, 1, 2.5, 60])
def test_the_draws_follow_their_law_and_not_one_a_little_off(shape):
    logs = log_variates(shape)
    assert kolmogorov(logs, shape) < KOLMOGOROV_AT_ONE_IN_1000 < kolmogorov(logs, 1.04 * shape)


def test_the_largest_shape_has_its_mean_and_variance():
    standard = (np.exp(log_variates(1e6)) - 1e6) / 1e3
    assert abs(standard.mean()) * math.sqrt(COUNT) < 4
    assert abs(standard.var() - 1) * math.sqrt(COUNT / 2) < 4


def weights(rank, spec):
    strips = cells.weight_strips(Model.of(rank, domino_weights=spec))
    return np.concatenate([np.ldexp(*wide) for _, wide in strips], axis=1)


def test_s_and_w_are_independent_with_their_own_shapes_and_the_others_weigh_1():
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


def test_without_a_seed_each_sample_has_the_environment_of_its_own():
    free, fixed = (Model.of(3, domino_weights=spec) for spec in ("gamma:1,1", "gamma:1,1,seed=5"))
    assert (free.draws_environments(), fixed.draws_environments()) == (True, False)
    assert free.for_seed(5) == fixed.for_seed(6) == fixed
    with pytest.raises(ParameterError, match="as in gamma:1,1,seed=1"):
        cells.exact_weights(free)
