"""The map of frozen, liquid and gas."""

import math

import numpy as np
import pytest

import ktile
from ktile import Ensemble
from ktile.diamond import PARTNER, E, N, S, W, site_square
from ktile.model import Model
from ktile.phases import means
from ktile.phases.means import FROZEN, GAS, LIQUID
from ktile.plots import kinds
from ktile.runs.observables import EnsemblePlan
from ktile.runs.runner import Job


def phases_of(run, colors):
    return kinds.phase(run, colors)["phase"]


def test_weights_by_diagonal_give_a_liquid_within_the_curve_and_no_gas():
    rank = 120
    run = Ensemble.sample(rank, b="4,0.25,...", samples=40, seed=1, jobs=1)
    found = phases_of(run, [1])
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
    found = phases_of(run, [1, 2])
    assert found[rank - math.ceil(y), rank + math.floor(x)] == FROZEN
    assert not np.any(found == GAS)


@pytest.mark.parametrize("colors", [[1], range(1, 9)], ids=["one", "all"])
def test_interacting_colors_are_no_gas_although_they_are_steadier_than_independent_ones(colors):
    """Held against the noise of independent colors, a sixth or more of this liquid is a gas."""
    run = Ensemble.sample(200, 8, 0, samples=2, seed=1, jobs=1)
    assert set(np.unique(phases_of(run, colors))) == {FROZEN, LIQUID}


def test_a_liquid_has_the_noise_that_the_test_for_gas_assumes():
    """The difference of two independent colors has twice the noise, and no slope of its own."""
    run = Ensemble.sample(200, 16, samples=2, seed=1, jobs=1)
    heights = run.mean_height()[:, 120:-120, 120:-120]
    sigma = 3
    noise = []
    for difference in heights[::2] - heights[1::2]:
        slope = means._slope(difference, 1)
        smooth = means._local_mean(slope, np.ones(slope.shape, bool), sigma)
        noise.append(np.mean(abs(smooth[10:-10, 10:-10]) ** 2))
    expected = 2 * means._liquid_variation(run.model, 1, sigma) / len(run)
    assert np.mean(noise) == pytest.approx(expected, rel=0.1)


def run_with(rank, weights, samples):
    plan = EnsemblePlan.of(Model.of(rank, domino_weights=weights))
    return Ensemble(Job.of(plan, samples, 1, None, "auto").finish(1, None))


def half_axes(found):
    """The phases from the center to each corner."""
    middle = len(found) // 2
    across, down = found[middle], found[:, middle]
    return np.array([across[middle:], across[:middle][::-1], down[middle:], down[:middle][::-1]])


@pytest.mark.parametrize(
    ("rank", "a", "samples"),
    [(200, 0.5, 32), (128, 0.2, 16), (96, 0.5, 2000), (520, 0.5, 16)],  # the last has bins
)
def test_the_two_periodic_gas_and_liquid_end_where_they_are_known_to(rank, a, samples):
    run = run_with(rank, f"two-periodic:{a}", samples)
    axes = half_axes(phases_of(run, [1]))
    gas_end = np.mean(axes == GAS)
    liquid_end = np.mean(axes != FROZEN)
    edge_width = rank ** (1 / 3) / rank  # no boundary is sharper at a finite rank
    assert gas_end == pytest.approx((1 - a) / (2 * math.hypot(1, a)), abs=edge_width)
    assert liquid_end == pytest.approx((1 + a) / (2 * math.hypot(1, a)), abs=edge_width / 2)


def test_a_flat_liquid_is_no_gas():
    """The uniform tilings of a square have one slope throughout, as a gas has."""
    rank = 79
    half = (rank + 1) // 2

    def in_square(x, y):
        return (-half <= x) & (x < half) & (-half <= y) & (y < half)

    cells = np.arange(rank, 0, -1)
    v, level = np.meshgrid(cells, cells, indexing="ij")
    weights = np.ones((2 * rank, 2 * rank))
    for kind, row, column, site in (N, 0, 0, v), (E, 0, 1, v), (W, 1, 0, v - 1), (S, 1, 1, v - 1):
        x, y = site_square(rank, level, site)
        dx, dy = PARTNER[kind]
        weights[row::2, column::2] = in_square(x, y) == in_square(x + dx, y + dy)

    found = phases_of(run_with(rank, weights, 100), [1])
    assert not np.any(found == GAS)
    assert np.all(found[rank - half : rank + half, rank - half : rank + half][2:-2, 2:-2] == LIQUID)
    assert np.sum(found == LIQUID) == pytest.approx((2 * half) ** 2, rel=0.15)
