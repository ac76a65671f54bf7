import math
from dataclasses import replace

import numpy as np
import pytest

import ktile
from ktile.model import Model
from ktile.runs import estimates
from ktile.runs.estimates import Estimate, summary
from ktile.runs.observables import EnsemblePlan
from ktile.runs.runner import Job


def tally(samples, *parameters):
    return Job.of(EnsemblePlan.of(Model.of(*parameters)), samples, 1, None).finish(1)


def deviations(found, **claimed):
    """How many errors each estimate is from its exact value, under a model that may be false."""
    plan = replace(found.plan, model=replace(found.plan.model, **claimed))
    rows = [row for row in summary(replace(found, plan=plan)) if row.exact is not None]
    return {row[:4]: abs(row.estimate.value - row.exact) / row.estimate.error for row in rows}


@pytest.mark.parametrize(
    ("statistic", "truth"),
    [
        (lambda x, y: estimates.mean(x), 8),
        (lambda x, y: estimates.variance(x), 8),
        (lambda x, y: estimates.skewness(x), 2 / math.sqrt(8)),
        (lambda x, y: estimates.correlation(x, x + y), math.sqrt(8 / 10)),
    ],
)
def test_an_error_is_the_spread_of_its_estimate(statistic, truth):
    random = np.random.default_rng(1)
    repeats = [
        statistic(random.gamma(8, size=3000), random.gamma(2, size=3000)) for _ in range(400)
    ]
    values, errors = np.transpose(repeats)
    assert values.mean() == pytest.approx(truth, abs=values.std() / 4)
    assert errors.mean() == pytest.approx(values.std(), rel=0.12)


def test_the_interactions_agree_with_the_product_formula_and_not_with_a_nearby_t():
    found = tally(300, 24, 3, "1/2", "2,1/3,...")
    assert len(deviations(found)) == 3
    assert max(deviations(found).values()) < 3.5
    wrong = deviations(found, t=Model.of(1, t="0.52").t)
    assert wrong["interactions", None, (), "mean"] > 5
    assert wrong["horizontal", None, (), "mean"] > 3.5


def test_colors_are_uncorrelated_at_t_1_and_correlated_away_from_it():
    def correlations(t):
        found = deviations(tally(400, 32, 2, t), t=1)
        return [z for key, z in found.items() if key[3] == "correlation"]

    independent = correlations(1)
    assert len(independent) == 7
    assert max(independent) < 3.5
    assert min(correlations("0.2")[:3]) > 5


def test_the_edge_is_near_tracy_widom_and_only_where_the_theorem_holds():
    rows = [row for row in summary(tally(500, 100)) if row.limit is not None]
    assert len(rows) == 12
    for row in rows:
        assert abs(row.estimate.value - row.limit) < 3.5 * row.estimate.error
    assert not estimates.edge_limit(Model.of(100, b=2))
    assert not estimates.edge_limit(Model.of(100, 2, 0.5))


def test_a_shift_is_remarked_on_only_if_chance_does_not_explain_it():
    assert estimates.Estimate(5.5, 0.1).remark_on_shift(5) == "; a shift of +0.50 is unexplained"
    assert estimates.Estimate(5.5, 0.2).remark_on_shift(5) == ""
    assert estimates.Estimate(5.5, math.nan).remark_on_shift(5) == ""


def test_what_the_samples_cannot_tell_is_nan():
    constant = np.full(20, 0.1)
    single = np.array([3.0])
    assert estimates.variance(constant) == (0, 0)
    assert math.isnan(estimates.correlation(constant, np.arange(20)).value)
    assert math.isnan(estimates.mean(single).error)
    assert math.isnan(estimates.variance(single).value)
    assert math.isnan(estimates.correlation(np.arange(3), np.arange(3)).error)


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((12.3456, 0.0789), "12.346 +/- 0.079"),
        ((123456.7, 1234.5), "123457 +/- 1234"),
        ((-0.0001, 0.5), "0.00 +/- 0.50"),
        ((7.0, 0.0), "7"),
        ((2.5, math.nan), "2.5"),
        ((math.nan, math.nan), "undefined"),
    ],
)
def test_an_estimate_is_rounded_to_its_error(estimate, text):
    assert Estimate(*estimate).text() == text


def test_the_gap_is_the_first_color_minus_the_second():
    found = tally(20, 16, 2, 0)
    tilings = [ktile.sample(16, 2, 0, seed=seed) for seed in found.arrays["seeds"]]
    first, second = np.mean([tiling.heights((-1, -1, 1, 1)) for tiling in tilings], (0, 2, 3))
    assert first - second < -1
    gaps = {row.place: row.estimate.value for row in summary(found) if row.statistic == "gap"}
    assert gaps["-1,-1,1,1"] == pytest.approx(first - second)


def test_each_row_of_the_summary_is_of_its_own_place_and_color():
    found = tally(12, 20, 5, "0.2", 3)
    run = ktile.Ensemble(found)
    means = {row[:3]: row.estimate.value for row in summary(found) if row.statistic == "mean"}
    for color in range(5):
        for index, pole in enumerate("NSEW"):
            assert means["edge", pole, (color + 1,)] == run.edges[:, color, index].mean()
        north_east = run.window_heights[:, 1, color].mean()
        assert means["height", "4,4,6,6", (color + 1,)] == pytest.approx(north_east)
    pairs = {row.colors for row in summary(found) if row.statistic == "gap"}
    assert pairs == {(1, 2), (2, 3), (3, 4), (4, 5), (1, 5)}


def test_the_error_of_the_horizontal_dominoes_is_that_of_their_blocks():
    # Rank 4 has 10 blocks, and each adds two horizontal dominoes with probability 1/2.
    [row] = [row for row in summary(tally(40, 4)) if row.observable == "horizontal"]
    assert (row.exact, row.estimate.error) == pytest.approx((10, math.sqrt(10 / 40)))
