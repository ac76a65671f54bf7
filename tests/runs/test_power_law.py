"""The fitted exponent's error must cover the true exponent as often as a standard error does."""

import numpy as np
import pytest

import ktile
from ktile.errors import ParameterError
from ktile.runs import power_law
from ktile.runs.power_law import Point, fit

RANKS = (16, 32, 64, 128)
SWEEPS = 150  # so a share of 68% is known to 4%, and one of 95% to 2%
TRUE_EXPONENT = {"mean": 1 / 3, "variance": 2 / 3}


def bell(z):
    return 5 + z


def sweep(random, law, samples, correlation=0.0):
    """Values of the size rank^(1/3). Where ranks are correlated, they have the same seeds."""
    common = random.normal(size=max(samples))
    points = []
    for rank, count in zip(RANKS, samples, strict=True):
        own = random.normal(size=count)
        z = correlation**0.5 * common[:count] + (1 - correlation) ** 0.5 * own
        seeds = np.arange(count) + (0 if correlation else 10_000 * rank)
        points.append(Point(rank, seeds, rank ** (1 / 3) * law(z)))
    return points


def is_honest(sweeps, statistic):
    laws = [fit(points, statistic) for points in sweeps]
    values, errors = np.array([law.exponent for law in laws]).T
    misses = abs(values - TRUE_EXPONENT[statistic]) / errors
    false_alarms = np.mean([law.is_poor for law in laws])
    return 0.58 < np.mean(misses < 1) < 0.86 and np.mean(misses < 2) > 0.89 and false_alarms < 0.07


def sweeps(*arguments):
    random = np.random.default_rng(1)
    return [sweep(random, *arguments) for _ in range(SWEEPS)]


@pytest.mark.parametrize(
    ("statistic", "law", "samples", "correlation"),
    [
        ("mean", np.exp, (10, 10, 10, 10), 0),
        ("mean", bell, (100, 100, 100, 100), 0.8),
        ("variance", bell, (10, 10, 10, 10), 0),
        ("variance", np.square, (500, 200, 60, 15), 0.8),
    ],
)
def test_the_error_covers_a_known_exponent(statistic, law, samples, correlation):
    assert is_honest(sweeps(law, samples, correlation), statistic)


def test_ignoring_the_shared_seeds_is_caught():
    def as_if_independent(points):
        return [point._replace(seeds=point.seeds + 10_000 * point.rank) for point in points]

    assert not is_honest(map(as_if_independent, sweeps(bell, (100,) * 4, 0.8)), "mean")


def test_an_error_that_is_a_third_too_small_is_caught(monkeypatch):
    error = power_law._Jackknife.error
    monkeypatch.setattr(power_law._Jackknife, "error", lambda *given: error(*given) * 2 / 3)
    assert not is_honest(sweeps(bell, (100,) * 4, 0.8), "mean")


def test_real_samples_with_one_seed_are_correlated_and_their_error_is_honest():
    """The interactions' variance is exactly a constant times N (N + 1)."""
    ranks = np.array([4, 8, 16])
    runs = [ktile.Ensemble.sample(rank, 2, 0.5, samples=4000, seed=1, jobs=1) for rank in ranks]
    assert np.corrcoef(runs[0].interactions, runs[1].interactions)[0, 1] > 0.3

    slope, _ = np.polyfit(np.log(ranks), np.log(ranks * (ranks + 1)), 1)
    misses = []
    for rows in np.arange(4000).reshape(100, 40):
        points = [
            Point(run.model.rank, run.seeds[rows], run.interactions[rows].astype(float))
            for run in runs
        ]
        value, error = fit(points, "variance").exponent
        misses.append((value - slope) / error)
    assert abs(np.mean(misses)) < 0.3
    assert 0.7 < np.std(misses) < 1.2


def exact(values, ranks=RANKS):
    return [
        Point(rank, np.arange(10), np.full(10, float(value)))
        for rank, value in zip(ranks, values, strict=True)
    ]


@pytest.mark.parametrize("factor", [3, -3, 1e-200, 1e200])
def test_an_exact_power_of_any_size_and_sign_has_no_error(factor):
    values = factor * np.array(RANKS) ** 1.5
    law = fit(exact(values), "mean")
    assert law.exponent == pytest.approx((1.5, 0))
    assert law.fitted == pytest.approx(values, abs=0, rel=1e-9)
    assert not law.is_poor


def test_a_logarithm_is_no_power_and_its_error_is_that_of_the_scatter():
    x = np.log(RANKS)
    law = fit(exact(x), "mean")
    (slope, _), covariance = np.polyfit(x, np.log(x), 1, cov=True)
    assert law.is_poor
    assert law.exponent == pytest.approx((slope, covariance[0, 0] ** 0.5))


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([-1] * 10, "changes its sign"),
        ([0] * 10, "at rank 32 cannot be told from 0"),
        ([3, -2] * 5, "at rank 32 cannot be told from 0"),
        ([1] + [0] * 9, "rests on a single sample"),
        ([1] * 9, "9 samples, and an error needs 10"),
    ],
)
def test_there_is_no_exponent_where_the_samples_tell_no_logarithm(values, reason):
    doubtful = Point(32, np.arange(len(values)), np.array(values, float))
    with pytest.raises(ParameterError, match=reason):
        fit([*exact([1], ranks=[16]), doubtful], "mean")
