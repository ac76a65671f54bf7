"""The map of frozen, liquid and gas."""

import math

import numpy as np
import pytest

import ktile
from ktile import Ensemble
from ktile.stats import phases
from ktile.stats.phases import FROZEN, GAS, LIQUID


def test_weights_by_diagonal_give_a_liquid_within_the_curve_and_no_gas():
    rank = 120
    run = Ensemble.sample(rank, b="4,0.25,...", samples=40, seed=1, jobs=1)
    found = phases.phases(run, [1])
    assert not np.any(found == GAS)
    frozen_share = sum(each.area for each in ktile.limit_shape(b="4,0.25,...").frozen_regions)
    assert np.sum(found == LIQUID) / (2 * rank**2) == pytest.approx(1 - frozen_share, abs=0.03)


def test_a_cusp_is_frozen_although_its_colors_trade_dominoes():
    rank = 150
    run = Ensemble.sample(rank, 2, 0.05, b=4, samples=20, seed=1, jobs=1)
    [cusp] = [
        each for each in ktile.limit_shape(2, 0.05, b=4).frozen_regions if "cusp" in each.name
    ]
    x, y = cusp.outline.mean(axis=0) * rank
    found = phases.phases(run, [1, 2])
    assert found[rank - math.ceil(y), rank + math.floor(x)] == FROZEN
    assert not np.any(found == GAS)


def test_a_liquid_has_the_noise_that_the_test_for_gas_assumes():
    """The difference of two independent colors has twice the noise, and no slope of its own."""
    run = Ensemble.sample(200, 16, samples=2, seed=1, jobs=1)
    heights = run.mean_height()[:, 120:-120, 120:-120]
    sigma = 3
    noise = []
    for difference in heights[::2] - heights[1::2]:
        slope = phases._slope(difference, 1)
        smooth = phases._local_mean(slope, np.ones(slope.shape, bool), sigma)
        noise.append(np.mean(abs(smooth[10:-10, 10:-10]) ** 2))
    expected = 2 * phases._liquid_variation(run, 1, sigma) / len(run)
    assert np.mean(noise) == pytest.approx(expected, rel=0.1)
