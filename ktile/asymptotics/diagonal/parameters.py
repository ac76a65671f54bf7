"""A model's parameters in the form that the formulas take: as logarithms, and with t <= 1."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from ktile import limits
from ktile.diamond import Floats, Ints
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.diagonal_weights import Weights
from ktile.numerals import Extended

LARGEST_ODDS = 10**30  # of a product b c, and of its inverse; past it, derivatives underflow
FAR = 40.0  # in u. A pole this far away adds exp(-40), which is lost in rounding.
ANY_RANK = limits.FORMULA_RANK  # that of a model which stands for all large ranks

_SHORT_PERIOD = 4  # it moves the curve by about a square, so it is short at any rank
_DECAY_AT_ZERO = 1e4  # exp(-1e4) is exactly 0 in floating point
_LEAST_DECAY = 1e-14  # the curve is as near as this to that of t = 1


class Pattern(NamedTuple):
    """The different values in one period of b or c, by their logarithms, and each one's share."""

    logs: Floats
    shares: Floats
    order: Ints  # for each index of the period, its value's place in `logs`

    @classmethod
    def of(cls, values: list[Fraction]) -> "Pattern":
        places = {value: place for place, value in enumerate(dict.fromkeys(values))}
        logs = np.array([math.log(value) for value in places])
        order = np.array([places[value] for value in values])
        return cls(logs, np.bincount(order) / len(values), order)

    def surplus(self, count: int) -> Floats:
        """How much more often than its share each value occurs among the first `count`."""
        rest = count % len(self.order)
        return np.bincount(self.order[:rest], minlength=len(self.logs)) - rest * self.shares

    def mean_surplus(self) -> Floats:
        """The mean of `surplus` over all counts."""
        period = len(self.order)
        share_of_counts = (period - 1 - np.arange(period)) / period  # that include each index
        return np.bincount(self.order, share_of_counts) - (period - 1) / 2 * self.shares


@dataclass(frozen=True)
class Coupling:
    """k colors with t = exp(-decay). Independent colors have the shape of one, so their k is 1."""

    k: int
    decay: float

    @property
    def t_is_zero(self) -> bool:
        return self.decay == _DECAY_AT_ZERO

    @property
    def string(self) -> Floats:
        """-log(t^l), for l = 0..k-1."""
        return self.decay * np.arange(self.k, dtype=float)

    @property
    def finite_string(self) -> Floats:
        """The same, without the entries that stand for infinity."""
        return self.string[:1] if self.t_is_zero else self.string


@dataclass(frozen=True)
class Parameters(Coupling):
    """A coupling with weights that repeat."""

    b: Pattern
    c: Pattern

    @classmethod
    def of(cls, model: Model) -> Self:
        """For a model that `has_short_periods`, or for its mirror image if `is_mirrored`."""
        b = list(least_period(model.lists()["b"], model.rank))
        c = list(least_period(model.lists()["c"], model.rank))
        _check_range(interacting_colors(model), b, c)
        if is_mirrored(model):
            b, c = [1 / value for value in c], [1 / value for value in b]

        # Only the products b c matter, so the first b can be 1.
        b_pattern = Pattern.of([value / b[0] for value in b])
        c_pattern = Pattern.of([value * b[0] for value in c])
        spread = float(np.ptp(np.concatenate([b_pattern.logs, -c_pattern.logs])))
        coupling = coupling_of(model, spread)
        return cls(coupling.k, coupling.decay, b_pattern, c_pattern)

    @property
    def pole_count(self) -> int:
        """The number of terms in A or in B, whichever has more."""
        return self.k * max(len(self.b.logs), len(self.c.logs))

    def poles(self, beside_holes: bool) -> Floats:
        """The u at which the arcs of one kind touch a side, in rising order."""
        if not beside_holes:
            return np.sort(self.b.logs)
        return np.sort((self.finite_string - self.c.logs[:, None]).ravel())

    def span(self) -> tuple[float, float]:
        """The range of u outside of which nothing changes any more."""
        poles = np.concatenate([self.poles(beside_holes=True), self.poles(beside_holes=False)])
        return float(poles.min()) - FAR, float(poles.max()) + FAR


def coupling_of(model: Model, spread: float) -> Coupling:
    """The model's, or its mirror image's. `spread` is how far apart one color's poles lie in u."""
    k = interacting_colors(model)
    if k == 1:
        return Coupling(k, 1.0)  # any decay would do
    t = model.t
    if is_mirrored(model):
        t = Fraction(0) if t == math.inf else 1 / t
    return Coupling(k, _decay(t, spread))


def interacting_colors(model: Model) -> int:
    return 1 if model.t == 1 else model.colors


def is_mirrored(model: Model) -> bool:
    """Whether the shape is found from its reflection in y = x, which has 1 / t in place of t."""
    return model.colors > 1 and model.t > 1


def repeats_by_diagonal(model: Model) -> bool:
    """Whether the only weights are b and c, and each is constant or a pattern that repeats."""
    if model.domino_weights or model.has_rules_or_volume():
        return False
    return all(
        weights.repeats or len(least_period(weights, model.rank)) == 1
        for weights in model.lists().values()
    )


def has_short_periods(model: Model) -> bool:
    """Whether b and c repeat so soon that samples follow the shape of their means."""
    if not repeats_by_diagonal(model):
        return False
    return model.rank == ANY_RANK or model.rank >= least_rank(model)


def least_rank(model: Model) -> int:
    """The rank from which samples follow the shape of the repeating weights' means.

    A level's weights differ from the means by less than a period. That cannot be seen while the
    period is within the edge's own fluctuations, which are of the order rank^(1/3).
    """
    period = max(len(least_period(weights, model.rank)) for weights in model.lists().values())
    return 1 if period <= _SHORT_PERIOD else period**3


def least_period(weights: Weights, rank: int) -> tuple[Fraction, ...]:
    """The fewest values that repeat to give the pattern, or a finite list up to the rank."""
    values = weights.values if weights.repeats else weights.values[:rank]
    divisors = (length for length in range(1, len(values) + 1) if len(values) % length == 0)
    return next(values[:length] for length in divisors if values[length:] == values[:-length])


def _check_range(k: int, b: list[Fraction], c: list[Fraction]) -> None:
    if max(b) * max(c) > LARGEST_ODDS or min(b) * min(c) * LARGEST_ODDS < 1:
        raise ParameterError(
            "the limit shape is computed only if every product b c lies between "
            f"{1 / LARGEST_ODDS:.0e} and {LARGEST_ODDS:.0e}"
        )
    for name, values in ("b", b), ("c", c):
        different = len(set(values))
        if k * different > limits.SHAPE_POLES:
            raise ParameterError(
                f"{name} has {different:,} different values, and for these colors the limit shape "
                f"is computed for at most {limits.SHAPE_POLES // k:,}"
            )


def _decay(t: Extended, spread: float) -> float:
    """-log t, within the range where it still changes the shape."""
    if t == 0:
        return _DECAY_AT_ZERO
    if t > 1 / 2:
        return max(-math.log1p(t - 1), _LEAST_DECAY)
    largest = 2 * (spread + FAR)
    exact = Fraction(t)  # which may be too small for a float
    return min(math.log(exact.denominator) - math.log(exact.numerator), largest)
