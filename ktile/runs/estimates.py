"""Estimates with standard errors, beside what is known exactly or in the limit.

The samples are independent, so an estimate's error is the spread of its terms over the root of
their number. For a variance, skewness or correlation the terms are those of the delta method.
"""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile.asymptotics.edges import polar_edges
from ktile.diamond import LETTERS, Floats, Ints, N, S
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.runs.ensemble import Ensemble
from ktile.runs.observables import EnsemblePlan
from ktile.runs.plan import Tally, window_text
from ktile.runs.values import fields_of, value_columns
from ktile.theory import formulas
from ktile.tiling.planes import strips

POLES = LETTERS[1:]
TRACY_WIDOM = {"mean": -1.77109, "variance": 0.81319, "skewness": 0.22408}  # GUE

FEWEST_FOR_DELTA_METHOD = 10  # samples; with fewer, its errors would mislead
_NEGLIGIBLE_ERROR = 1e-9  # one below this is only the rounding of floats
_ROUNDING = 1e-13  # an error below this share of its mean is only that of floats
_PLAIN_ERRORS = 1e-7, 1e9  # outside this range, a power of ten is taken out
_MOST_COLORS_FOR_ALL_PAIRS = 4
ERRORS_OF_CHANCE = 3  # chance goes further once in 370 times

Values: TypeAlias = Floats | Ints  # one for each sample


class Estimate(NamedTuple):
    """NaN stands for what the samples cannot tell."""

    value: float
    error: float

    def text(self, plus_minus: str = "+/-") -> str:
        """The value and its error, rounded to two digits of the error."""
        if math.isnan(self.value):
            return "undefined"
        if math.isnan(self.error) or self.error <= _NEGLIGIBLE_ERROR:
            return f"{round(self.value, 4):.15g}"
        places = max(1 - math.floor(math.log10(self.error)), 0)
        return f"{self.value:z.{places}f} {plus_minus} {self.error:.{places}f}"

    def text_at_any_scale(self, plus_minus: str = "+/-") -> str:
        """`text` rounds as befits heights and counts, but a user's values may have any scale."""
        value, error = self
        if not math.isfinite(value):
            return "undefined"
        if not math.isfinite(error) or error <= _ROUNDING * abs(value):
            return f"{value:.12g}"
        if _PLAIN_ERRORS[0] < error < _PLAIN_ERRORS[1]:
            return self.text(plus_minus)
        exponent = math.floor(math.log10(error))
        scaled = Estimate(value / 10.0**exponent, error / 10.0**exponent)
        return f"({scaled.text(plus_minus)})e{exponent}"

    def json(self) -> dict[str, float | None]:
        """JSON has no NaN and no infinity."""
        return {name: x if math.isfinite(x) else None for name, x in self._asdict().items()}

    def remark_on_shift(self, limit: float) -> str:
        """What follows a predicted mean in a report: nothing, if chance explains the difference."""
        shift = self.value - limit
        if abs(shift) > ERRORS_OF_CHANCE * self.error:
            return f"; a shift of {shift:+.2f} is unexplained"
        return ""


class SummaryRow(NamedTuple):
    """One estimate of a run's summary."""

    observable: str
    place: str | None  # a window or a pole
    colors: tuple[int, ...]
    statistic: str
    estimate: Estimate
    exact: float | None = None
    limit: float | None = None  # in the Tracy-Widom limit, scaled to this rank

    def json(self) -> dict[str, Any]:
        record = self._asdict()
        del record["estimate"]
        return record | self.estimate.json()


class Moments(NamedTuple):
    """Of each entry of an array. NaN stands for what the samples cannot tell."""

    mean: Floats
    error: Floats
    variance: Floats
    variance_error: Floats


def moments(values: NDArray[Any]) -> Moments:
    """Of real `values` [sample, ...]."""
    samples = len(values)
    squares = np.zeros(values.shape[1:])
    scatter = np.zeros(values.shape[1:])  # of the squares about their own mean
    with np.errstate(all="ignore"):  # the values may be NaN or infinite
        lowest = values.min(axis=0).astype(float)
        highest = values.max(axis=0).astype(float)
        # Clipped, so that equal values have themselves as their mean, and an error of exactly 0.
        means = np.asarray(values.mean(axis=0, dtype=float).clip(lowest, highest))
        # In units of each entry's range, since the square of a weight such as 1e-200 is no float.
        units = np.where(highest > lowest, highest - lowest, 1)
        pieces = list(strips(samples, max(means.nbytes, 1)))  # all as floats might not fit
        for rows in pieces:
            squares += (((values[rows] - means) / units) ** 2).sum(axis=0)
        for rows in pieces:
            terms = ((values[rows] - means) / units) ** 2
            scatter += ((terms - squares / samples) ** 2).sum(axis=0)
        if samples < FEWEST_FOR_DELTA_METHOD:
            scatter[...] = math.nan

        pairs = samples * (samples - 1)
        variances = units**2 * squares / (samples - 1)
        is_too_small = (variances == 0) & (highest > lowest)  # for a float
        variance_error = np.sqrt(scatter / pairs) * samples / (samples - 1)
        return Moments(
            mean=means,
            error=np.asarray(units * np.sqrt(squares / pairs)),
            variance=np.where(is_too_small, math.nan, variances),
            variance_error=np.where(is_too_small, math.nan, units**2 * variance_error),
        )


def mean(values: Values) -> Estimate:
    found = moments(values)
    return Estimate(float(found.mean), float(found.error))


def variance(values: Values) -> Estimate:
    found = moments(values)
    return Estimate(float(found.variance), float(found.variance_error))


def skewness(values: Values) -> Estimate:
    z = _standardized(values)
    value = float((z**3).mean())
    # The second and third terms are what estimating the mean and the variance adds.
    return Estimate(value, _error(z**3 - 3 * z - 1.5 * value * z**2))


MOMENTS = mean, variance, skewness


def gap(first: Values, second: Values) -> Estimate:
    """The first color's mean minus the second's."""
    return mean(first - second)


def correlation(first: Values, second: Values) -> Estimate:
    x, y = _standardized(first), _standardized(second)
    value = float((x * y).mean())
    return Estimate(value, _error(x * y - value * (x**2 + y**2) / 2))


def _centered(values: Values) -> Floats:
    shifted = values - values[0]  # so that equal values give exactly 0
    centered: Floats = shifted - shifted.mean()
    return centered


def _standardized(values: Values) -> Floats:
    """With mean 0 and variance 1, or NaN if all values are equal."""
    centered = _centered(values)
    return centered / (float(centered.std()) or math.nan)


def _error(terms: Values) -> float:
    """By the delta method."""
    if len(terms) < FEWEST_FOR_DELTA_METHOD:
        return math.nan
    return mean(terms).error


def edge_limit(model: Model) -> dict[str, float]:
    """The moments of an edge by Johansson's theorem (2005); empty where that does not apply."""
    is_uniform = model.constant_odds() == 1 and colors_are_independent(model)
    if not is_uniform:
        return {}
    edge = polar_edges(model)["N"]  # all four are alike
    return tracy_widom_moments(edge.place, edge.scale)


def tracy_widom_moments(place: float, scale: float) -> dict[str, float]:
    """Of place + scale X, for a positive scale."""
    return {
        "mean": place + scale * TRACY_WIDOM["mean"],
        "variance": scale**2 * TRACY_WIDOM["variance"],
        "skewness": TRACY_WIDOM["skewness"],
    }


def colors_are_independent(model: Model) -> bool:
    """Given the weights, that is. Colors that share random weights are correlated through them."""
    return model.colors == 1 or model.t == 1


def summary(tally: Tally[EnsemblePlan]) -> Iterator[SummaryRow]:
    """All that `ktile info` reports."""
    run = Ensemble(tally)
    yield from _totals(tally)
    heights_by_window = run.window_heights.transpose(1, 2, 0)  # [window, color, sample]
    for window, heights in zip(run.windows, heights_by_window, strict=True):
        yield from _by_color("height", window_text(window), heights, run.model, limit={})
    for pole, ends in zip(POLES, run.edges.T, strict=True):
        yield from _by_color("edge", pole, ends, run.model, edge_limit(run.model))


def value_summary(values: NDArray[Any]) -> Iterator[dict[str, Any]]:
    """The mean and the variance of each entry of a function's values [sample, ...]."""
    are_numbers = all(field.dtype.kind in "biufc" for field in fields_of(values).values())
    if values.ndim == 0 or len(values) == 0 or not are_numbers:
        raise ParameterError("the values must be an array of numbers, with a row for each sample")
    for field, column in value_columns(values):
        for statistic in (mean, variance):
            yield {"field": field, "statistic": statistic.__name__, **statistic(column).json()}


def _totals(tally: Tally[EnsemblePlan]) -> Iterator[SummaryRow]:
    """The interactions and the horizontal dominoes of all colors, beside their exact moments."""
    try:
        exact = formulas.moments(tally.plan.model)
    except ParameterError:  # the product formula does not apply, or is past its limit
        exact = {}
    interactions = tally.arrays["interactions"]
    exact_mean, exact_variance = exact.get("interactions", (None, None))
    yield SummaryRow("interactions", None, (), "mean", mean(interactions), exact_mean)
    yield SummaryRow("interactions", None, (), "variance", variance(interactions), exact_variance)

    if exact:
        exact_mean, exact_variance = exact["horizontal"]
        total = int(tally.arrays["counts"][:, N - 1 : S].sum(dtype=np.int64))
        # Only the total is stored, so the error comes from the exact variance.
        estimate = Estimate(total / tally.samples, math.sqrt(exact_variance / tally.samples))
        yield SummaryRow("horizontal", None, (), "mean", estimate, exact_mean)


def _by_color(
    observable: str, place: str, values: Values, model: Model, limit: dict[str, float]
) -> Iterator[SummaryRow]:
    """The moments of each color's `values` [color, sample], and then how the colors compare."""
    for color, own_values in enumerate(values, 1):
        for moment in MOMENTS:
            name = moment.__name__
            yield SummaryRow(
                observable, place, (color,), name, moment(own_values), limit=limit.get(name)
            )
    exact = {}
    if colors_are_independent(model):
        exact["gap"] = 0.0
        if not model.draws_environments():
            exact["correlation"] = 0.0
    for a, b in _compared_pairs(model.colors):
        for statistic in (gap, correlation):
            estimate = statistic(values[a - 1], values[b - 1])
            name = statistic.__name__
            yield SummaryRow(observable, place, (a, b), name, estimate, exact.get(name))


def _compared_pairs(count: int) -> list[tuple[int, int]]:
    """All pairs of a few colors; of many, the neighbours and the two ends."""
    colors = range(1, count + 1)
    if count <= _MOST_COLORS_FOR_ALL_PAIRS:
        return list(combinations(colors, 2))
    return [*pairwise(colors), (1, count)]
