"""How a mean or a variance grows with the rank: a straight line through their logarithms.

Three things keep the exponent's error honest.

- A point weighs as much as it has samples. Weights from the estimated errors would favor the points
  that happen to lack a large value, and with skewed values the error would be far too small.
- Samples of different ranks that have one seed are correlated, since the smaller grows into the
  larger. So errors come from the jackknife over seeds: each is left out of all ranks at once.
- An error that rests on few samples is itself uncertain, and is widened as by Student's law.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ktile.diamond import Floats, Ints
from ktile.errors import ParameterError
from ktile.phrases import plural
from ktile.runs import estimates
from ktile.runs.estimates import ERRORS_OF_CHANCE, FEWEST_FOR_DELTA_METHOD, Estimate

_ROUNDING = 1e-12  # a share of a float that may be nothing but its rounding


class Point(NamedTuple):
    """One field of a run."""

    rank: int
    seeds: Ints
    values: Floats


class Statistic(NamedTuple):
    estimate: Callable[[Floats], Estimate]
    without_each: Callable[[Floats], Floats]  # its value when one sample is left out, for each


def _mean_without_each(values: Floats) -> Floats:
    means: Floats = (values.sum() - values) / (len(values) - 1)
    return means


def _variance_without_each(values: Floats) -> Floats:
    samples = len(values)
    squares = (values - values.mean()) ** 2
    variances: Floats = (squares.sum() - squares * samples / (samples - 1)) / (samples - 2)
    return variances


STATISTICS = {
    "mean": Statistic(estimates.mean, _mean_without_each),
    "variance": Statistic(estimates.variance, _variance_without_each),
}


class PowerLaw(NamedTuple):
    """The statistic is about a constant times the rank to the `exponent`."""

    exponent: Estimate
    fitted: Floats  # the law's value at each point
    residuals: Floats  # each point's distance from it, in standard errors; NaN with only two ranks

    @property
    def largest_residual(self) -> float:
        return float(abs(self.residuals).max())

    @property
    def is_poor(self) -> bool:
        """Whether the points are further from the line than chance explains."""
        return self.largest_residual > ERRORS_OF_CHANCE


def fit(points: Sequence[Point], statistic: str) -> PowerLaw:
    """The statistic may be negative at all ranks. If there is no fit, the error says why."""
    ranks = {point.rank for point in points}
    if len(ranks) < 2:
        raise ParameterError("there is only one rank")
    values = np.array([_clear_of_zero(point, statistic) for point in points])
    if values.min() < 0 < values.max():
        raise ParameterError(f"the {statistic} changes its sign")
    jackknife = _Jackknife(points, statistic)

    # The slope, the line and the residuals are all linear in y. These are their coefficients.
    y = np.log(abs(values))
    weights = np.array([len(point.values) for point in points], float)
    weights /= weights.sum()
    x = np.log([point.rank for point in points])
    x -= weights @ x
    to_slope = weights * x / (weights @ x**2)
    to_line = weights + np.outer(x, to_slope)
    to_residuals = np.eye(len(points)) - to_line

    exponent = Estimate(float(to_slope @ y), jackknife.error(to_slope))
    fitted = np.sign(values) * np.exp(to_line @ y)
    if len(ranks) == 2:  # through which there is always a line
        return PowerLaw(exponent, fitted, np.full(len(points), math.nan))

    distances = to_residuals @ y
    rounding = _ROUNDING * (1 + abs(y).max())
    errors = np.array([max(jackknife.error(row), rounding) for row in to_residuals])
    law = PowerLaw(exponent, fitted, distances / errors)
    if law.is_poor:  # then the scatter about the line tells more than the samples do
        scatter = math.sqrt(weights @ distances**2 / (len(points) - 2) / (weights @ x**2))
        law = law._replace(exponent=Estimate(exponent.value, max(exponent.error, scatter)))
    return law


def _clear_of_zero(point: Point, statistic: str) -> float:
    """The point's statistic, if the samples tell its logarithm."""
    if len(point.values) < FEWEST_FOR_DELTA_METHOD:
        raise ParameterError(
            f"rank {point.rank} has {plural(len(point.values), 'sample')}, "
            f"and an error needs {FEWEST_FOR_DELTA_METHOD}"
        )
    value, error = STATISTICS[statistic].estimate(point.values)
    could_be_zero = statistic == "mean" and point.values.min() < 0 < point.values.max()
    if value == 0 or (could_be_zero and abs(value) < ERRORS_OF_CHANCE * error):
        raise ParameterError(f"the {statistic} at rank {point.rank} cannot be told from 0")
    return value


class _Jackknife:
    """How much each seed moves the logarithm of each point's statistic."""

    def __init__(self, points: Sequence[Point], statistic: str) -> None:
        seeds = np.unique(np.concatenate([point.seeds for point in points]))
        self._seed_count = len(seeds)
        self._places = [np.searchsorted(seeds, point.seeds) for point in points]
        self._shifts = [self._shifts_of(point, statistic) for point in points]

    @staticmethod
    def _shifts_of(point: Point, statistic: str) -> Floats:
        """Scaled so that their squares add up to the square of the logarithm's error."""
        estimate, without_each = STATISTICS[statistic]
        values = point.values / abs(point.values).max()  # so that no square leaves the floats
        ratios = without_each(values) / estimate(values).value
        if ratios.min() < _ROUNDING:
            raise ParameterError(f"the {statistic} at rank {point.rank} rests on a single sample")
        logarithms = np.log(ratios)
        shifts: Floats = (logarithms - logarithms.mean()) * math.sqrt(1 - 1 / len(values))
        return shifts

    def error(self, coefficients: Floats) -> float:
        """The standard error of this combination of the points' logarithms."""
        by_seed = np.zeros(self._seed_count)
        for coefficient, places, shifts in zip(
            coefficients, self._places, self._shifts, strict=True
        ):
            by_seed[places] += coefficient * shifts
        variance = float((by_seed**2).sum())
        if variance < _ROUNDING**2:
            return 0.0
        # If m seeds had equal shares of the variance, the squares of the shares would sum to 1 / m.
        shares = by_seed**2 / variance
        return math.sqrt(variance) * (1 + float((shares**2).sum()))
