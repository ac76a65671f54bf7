"""The product formula, and what follows from it at every rank.

Z is the product of 1 + c[i] b[j] t^l over l < k and i + j <= N + 1. Read each factor as an
independent coin B(i, j, l) with odds c[i] b[j] t^l. Then, jointly in law, the interactions are the
sum of l B, the S dominoes of weight c[i] the sum of B(i, ., .), and the N dominoes of weight b[j]
the sum of B(., j, .).

At t = infinity, Z and all weights are divided by t^`most_interactions`, which leaves them finite.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ktile import limits
from ktile.diamond import Floats, N, S
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory import dominoes
from ktile.tiling import KTiling

_Value = TypeVar("_Value", Fraction, float, Floats)
_EXACT_BITS = limits.EXACT_DIGITS * math.log2(10)


class Moments(NamedTuple, Generic[_Value]):
    mean: _Value
    variance: _Value


def most_interactions(rank: int, colors: int) -> int:
    return math.comb(colors, 2) * math.comb(rank + 1, 2)


def weight(tiling: KTiling, model: Model | None = None) -> Fraction:
    """wt(T) under `model`, by default the one that the tiling was sampled from."""
    model = _model_for(tiling, model)
    colors = dominoes.from_ktiling(tiling)
    power = dominoes.interactions(colors)
    if isinstance(model.t, Fraction):
        coupling = model.t**power
    else:
        coupling = Fraction(power == most_interactions(model.rank, model.colors))
    return math.prod((dominoes.domino_weights(model, one) for one in colors), start=coupling)


def probability(tiling: KTiling, model: Model | None = None) -> Fraction:
    """wt(T) / Z. Where that is too long a fraction, take `log_weight` and `log_z`."""
    model = _model_for(tiling, model)
    if (z := partition_function(model)) is None:
        raise ParameterError(
            f"Z at rank {model.rank} is past the limit of {limits.EXACT_DIGITS:,} digits"
        )
    return weight(tiling, model) / z


def log_weight(tiling: KTiling, model: Model | None = None) -> float:
    """The natural logarithm of `weight`, at any rank; -inf for an impossible tiling."""
    model = _model_for(tiling, model)
    counts, power = tiling.level_counts().sum(0).astype(float), tiling.interactions()
    logs: Floats = counts[:, S - 1] @ np.resize(
        _logs(model.c.values[: model.rank]), (model.rank, 2)
    )
    logs += counts[::-1, N - 1] @ np.resize(_logs(model.b.values[: model.rank]), (model.rank, 2))
    if isinstance(model.t, Fraction) and model.t > 0:
        logs += power * _logs((model.t,))[0]
    elif power != (most_interactions(model.rank, model.colors) if model.t else 0):
        return -math.inf
    return float(_joined(logs))


def _model_for(tiling: KTiling, model: Model | None) -> Model:
    model = model or tiling.model
    if model is None or (model.rank, model.colors) != (tiling.rank, tiling.colors):
        raise ParameterError(
            f"weighing this tiling needs a model of rank {tiling.rank} with {tiling.colors} colors"
        )
    return model


def partition_function(model: Model) -> Fraction | None:
    """Z, or None if it may have more than `limits.EXACT_DIGITS` digits."""
    z, bits = Fraction(1), 0.0
    for count, _, heads, tails in _exact_coins(model):
        factor = heads + tails
        bits += count * math.log2(factor.numerator * factor.denominator)
        if bits > _EXACT_BITS:
            return None
        z *= factor**count
    return z


def exact_moments(model: Model) -> dict[str, Moments[Fraction]] | None:
    """`moments` as fractions, or None if a mean may have more than `limits.EXACT_DIGITS` digits."""
    sums = {name: [Fraction(0), Fraction(0)] for name in ("interactions", "horizontal")}
    bits = 0
    for count, power, heads, tails in _exact_coins(model):
        p = heads / (heads + tails)
        if (bits := bits + p.denominator.bit_length()) > _EXACT_BITS:
            return None
        for name, worth in (("interactions", power), ("horizontal", 2)):
            sums[name][0] += count * worth * p
            sums[name][1] += count * worth**2 * p * (1 - p)
    return {name: Moments(*pair) for name, pair in sums.items()}


def log_z(model: Model) -> float:
    """The natural logarithm of Z."""
    total = 0.0
    for counts, odds in _float_coins(model):
        factors = np.maximum(odds, 0) + np.log1p(np.exp(-abs(odds)))
        if model.t == math.inf:
            factors[1:] = odds[0]
        total += float(factors.sum(0) @ counts)
    return total


def moments(model: Model) -> dict[str, Moments[float]]:
    """The mean and variance of "interactions" and of "horizontal", the number of such dominoes."""
    means, variances = np.zeros((2, model.colors))
    for counts, odds in _float_coins(model):
        mean, variance = _coin_moments(odds)
        means += mean @ counts
        variances += variance @ counts
    power = np.arange(model.colors)
    return {
        "interactions": Moments(float(power @ means), float(power**2 @ variances)),
        "horizontal": Moments(2 * float(means.sum()), 4 * float(variances.sum())),
    }


def level_moments(model: Model, kind: int) -> "Moments[Floats]":
    """For levels 1 to N, the moments of the number of S (or N) dominoes there, over all colors."""
    if kind == N:  # level n has the weight b[N - n + 1]
        mirrored = level_moments(replace(model, b=model.c, c=model.b), S)
        return Moments(mirrored.mean[::-1], mirrored.variance[::-1])
    found, period = np.empty((2, model.rank)), len(model.c.values)
    for i, odds in enumerate(_log_odds(model)):
        for row, terms in zip(found, _coin_moments(odds), strict=True):
            sums = np.concatenate([[0], terms.sum(0).cumsum()])
            rounds, rest = np.divmod(np.arange(model.rank - i, 0, -period), len(sums) - 1)
            row[i::period] = rounds * sums[-1] + sums[rest]
    return Moments(found[0], found[1])


def _repeats(model: Model, shift: int) -> int:
    """How often a periodic pair of weights (c[i + 1], b[j + 1]) with i + j = `shift` occurs.

    That is the number of u, v >= 0 with u p + v q <= N - 1 - shift, where p and q are the periods.
    It is summed in the manner of Euclid's algorithm, so the rank costs nothing.
    """
    p, q = len(model.c.values), len(model.b.values)
    terms, offset = divmod(model.rank - 1 - shift, p)
    total = terms = terms + 1
    while terms:  # what is still to add is the sum of (p u + offset) // q over u < terms
        total += p // q * math.comb(terms, 2) + offset // q * terms
        terms, offset = divmod(p % q * terms + offset % q, q)
        p, q = q, p % q
    return total


def _exact_coins(model: Model) -> Iterator[tuple[int, int, Fraction, Fraction]]:
    """For each kind of coin: how many there are, its l, and the weights of heads and of tails."""
    for i, c in enumerate(model.c.values[: model.rank]):
        for j, b in enumerate(model.b.values[: model.rank - i]):
            count = _repeats(model, i + j)
            for power in range(model.colors):
                if isinstance(model.t, Fraction):
                    yield count, power, c * b * model.t**power, Fraction(1)
                else:
                    yield count, power, c * b, Fraction(power == 0)


def _float_coins(model: Model) -> Iterator[tuple[Floats, Floats]]:
    """The kinds of coin, a row at a time: how many of each [j], and their log odds [l, j]."""
    if len(model.c.values) > len(model.b.values):  # the same coins, in fewer and longer rows
        model = replace(model, b=model.c, c=model.b)
    rows = _log_odds(model)
    shifts = min(model.rank, len(model.c.values) + len(model.b.values))
    counts = np.array([_repeats(model, shift) for shift in range(shifts)], float)
    return ((counts[i : i + odds.shape[1]], odds) for i, odds in enumerate(rows))


def _log_odds(model: Model) -> Iterator[Floats]:
    """For each i in the first period of c, log(c[i] b[j] t^l) as [l, j], over one period of b."""
    rank, b, c = model.rank, model.b.values[: model.rank], model.c.values[: model.rank]
    size = model.colors * sum(min(len(b), rank - i) for i in range(len(c)))
    if size > limits.FACTORS:
        raise ParameterError(
            f"with these weights the product formula has {size:,} different factors, "
            f"and the limit is {limits.FACTORS:,}"
        )
    coupling = np.zeros((model.colors, 2))
    if isinstance(model.t, Fraction) and model.t > 0:
        coupling += np.outer(range(model.colors), _logs((model.t,)))
    else:
        coupling[1:] = math.inf if model.t else -math.inf
    rest = coupling.T[:, :, None] + _logs(b).T[:, None, :]
    return (_joined(rest[:, :, : rank - i] + one[:, None, None]) for i, one in enumerate(_logs(c)))


def _coin_moments(log_odds: Floats) -> tuple[Floats, Floats]:
    lesser = np.exp(-abs(log_odds))
    likely = 1 / (1 + lesser)
    unlikely = lesser * likely
    return np.where(log_odds > 0, likely, unlikely), likely * unlikely


def _logs(values: tuple[Fraction, ...]) -> Floats:
    """Each value m 2^e as the row (log m, e), so that 1e9999 times 1e-9999 loses nothing."""
    rows = []
    for top, bottom in map(Fraction.as_integer_ratio, values):
        e = top.bit_length() - bottom.bit_length()
        e *= abs(e) > 1  # values near 1 keep their precision through log1p
        top, bottom = top << max(-e, 0), bottom << max(e, 0)
        rows.append((math.log1p((top - bottom) / bottom), e))
    return np.array(rows)


def _joined(logs: Floats) -> Floats:
    whole: Floats = logs[0] + logs[1] * math.log(2)
    return whole
