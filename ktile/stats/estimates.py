"""Estimates with standard errors, beside what is known exactly or in the limit.

The samples are independent, so an estimate's error is the spread of its terms over the root of
their number. For a variance, skewness or correlation the terms are those of the delta method.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from ktile.diamond import LETTERS, Floats, Ints, N, S
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.stats.ensemble import Ensemble
from ktile.stats.plan import window_text
from ktile.stats.tally import Tally
from ktile.theory import formulas

POLES = LETTERS[1:]
TRACY_WIDOM = {"mean": -1.77109, "variance": 0.81319, "skewness": 0.22408}  # GUE

_FEW = 10  # with fewer samples, the delta method's errors would mislead


class Estimate(NamedTuple):
    """NaN stands for what the samples cannot tell."""

    value: float
    error: float

    def text(self, plus_minus: str = "+/-") -> str:
        """The value and its error, rounded to two digits of the error."""
        if math.isnan(self.value):
            return "undefined"
        if not self.error > 1e-9:
            return f"{round(self.value, 4):.15g}"
        places = max(1 - math.floor(math.log10(self.error)), 0)
        return f"{self.value:z.{places}f} {plus_minus} {self.error:.{places}f}"


class Row(NamedTuple):
    """`limit` is the value in the Tracy-Widom limit, scaled to this rank."""

    observable: str
    place: str | None
    colors: tuple[int, ...]
    statistic: str
    estimate: Estimate
    exact: float | None = None
    limit: float | None = None


def mean(values: Floats | Ints) -> Estimate:
    return Estimate(float(values.mean()), _error(values, 2))


def variance(values: Floats | Ints) -> Estimate:
    if len(values) < 2:
        return Estimate(math.nan, math.nan)
    squares = _centered(values) ** 2 * len(values) / (len(values) - 1)
    return Estimate(float(squares.mean()), _error(squares, _FEW))


def skewness(values: Floats | Ints) -> Estimate:
    z = _standardized(values)
    value = float((z**3).mean())
    return Estimate(value, _error(z**3 - 3 * z - 1.5 * value * z**2, _FEW))


def correlation(first: Floats | Ints, second: Floats | Ints) -> Estimate:
    x, y = _standardized(first), _standardized(second)
    value = float((x * y).mean())
    return Estimate(value, _error(x * y - value * (x**2 + y**2) / 2, _FEW))


def _centered(values: Floats | Ints) -> Floats:
    shifted = values - values[0]  # so that equal values give exactly 0
    centered: Floats = shifted - shifted.mean()
    return centered


def _standardized(values: Floats | Ints) -> Floats:
    centered = _centered(values)
    return centered / (float(centered.std()) or math.nan)


def _error(terms: Floats | Ints, fewest: int) -> float:
    if len(terms) < fewest:
        return math.nan
    return float(_centered(terms).std(ddof=1)) / math.sqrt(len(terms))


def edge_limit(model: Model) -> dict[str, float]:
    """The moments of an edge by Johansson's theorem (2005); empty where that does not apply."""
    if model.constant_odds() != 1 or (model.colors > 1 and model.t != 1):
        return {}
    scale = 2 ** (-5 / 6) * model.rank ** (1 / 3)
    return {
        "mean": model.rank / math.sqrt(2) + scale * TRACY_WIDOM["mean"],
        "variance": scale**2 * TRACY_WIDOM["variance"],
        "skewness": TRACY_WIDOM["skewness"],
    }


def summary(tally: Tally) -> Iterator[Row]:
    """All that `ktile info` reports."""
    run, model = Ensemble(tally), tally.plan.model
    exact = {}
    with suppress(ParameterError):  # past the product formula's limit
        exact = formulas.moments(model)
    for index, statistic in enumerate((mean, variance)):
        known = exact["interactions"][index] if exact else None
        yield Row("interactions", None, (), statistic.__name__, statistic(run.interactions), known)
    if exact:  # only the total is stored, so the error comes from the exact variance
        known, spread = exact["horizontal"]
        total = int(tally.arrays["counts"][:, N - 1 : S].sum(dtype=np.int64))
        estimate = Estimate(total / len(run), math.sqrt(spread / len(run)))
        yield Row("horizontal", None, (), "mean", estimate, known)
    for window, heights in zip(run.windows, run.window_heights.transpose(1, 2, 0), strict=True):
        yield from _by_color("height", window_text(window), heights, model, {})
    for pole, ends in zip(POLES, run.edges.T, strict=True):
        yield from _by_color("edge", pole, ends, model, edge_limit(model))


def _by_color(
    observable: str, place: str, values: Floats | Ints, model: Model, limit: dict[str, float]
) -> Iterator[Row]:
    for color, one in enumerate(values, 1):
        for statistic in (mean, variance, skewness):
            name = statistic.__name__
            yield Row(observable, place, (color,), name, statistic(one), None, limit.get(name))
    colors = range(1, model.colors + 1)
    pairs = [*combinations(colors, 2)] if len(colors) <= 4 else [*pairwise(colors), (1, colors[-1])]
    exact = 0.0 if model.t == 1 else None  # the colors are then independent and alike
    for a, b in pairs:
        first, second = values[a - 1], values[b - 1]
        yield Row(observable, place, (a, b), "gap", mean(first - second), exact)
        yield Row(observable, place, (a, b), "correlation", correlation(first, second), exact)
