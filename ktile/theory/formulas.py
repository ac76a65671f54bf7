"""The product formula, and what follows from it at every rank.

Z is the product of the factors 1 + c[i] b[j] t^l over l < k and i + j <= N + 1. Give each factor an
independent Bernoulli variable B(i, j, l), whose odds of being 1 are c[i] b[j] t^l. Then, jointly in
law,

    the number of interactions               is the sum of l B(i, j, l) over all i, j and l,
    the number of S dominoes of weight c[i]  is the sum of B(i, j, l) over j and l,
    the number of N dominoes of weight b[j]  is the sum of B(i, j, l) over i and l.

Periodic weights give only a few different factors. Each is computed once and counted with its
multiplicity, so that the time does not depend on the rank. With Q^volume they give a few for each
i + j. Here b and c are those of `Model.diagonal`, which hold the powers of Q.

At t = infinity, Z and all weights are divided by t^`most_interactions`, which leaves them finite.

With domino weights there is no product formula. Z and a tiling's weight then come from
urban_renewal.py, and the moments are refused.
"""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ktile import limits
from ktile.diamond import Floats, Ints, N, S
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.diagonal_weights import Diagonal
from ktile.model.wide import join_logs, split_log
from ktile.numerals import short_product
from ktile.progress import ShareProgress
from ktile.theory import urban_renewal
from ktile.tiling import KTiling

_Value = TypeVar("_Value", Fraction, float, Floats)
_EXACT_BITS = limits.EXACT_DIGITS * math.log2(10)


class Moments(NamedTuple, Generic[_Value]):
    """The mean and the variance of a count."""

    mean: _Value
    variance: _Value


class _Factor(NamedTuple):
    """A factor `constant + odds` of Z. The constant is 1, but 0 where t = inf outweighs it."""

    multiplicity: int
    power: int  # of t
    constant: Fraction
    odds: Fraction


def most_interactions(rank: int, colors: int) -> int:
    """The degree of Z in t."""
    return math.comb(colors, 2) * math.comb(rank + 1, 2)


def volume(tiling: KTiling) -> int:
    """The number of flips from the all-vertical tiling, summed over the colors."""
    weighted = _weighted_dominoes(tiling, Model.of(tiling.rank))
    return sum(int(counts @ weights.volume_exponents()) for weights, counts in weighted)


def _power_of_q(tiling: KTiling, model: Model) -> int:
    """Where Q is 1, that spares a pass over the tiling."""
    return 0 if model.volume == 1 else volume(tiling)


def weight(tiling: KTiling, model: Model | None = None) -> Fraction | None:
    """wt(T), or None if it may have more than `limits.EXACT_DIGITS` digits.

    The model is by default the one that the tiling was sampled from.
    """
    model = _model_for(tiling, model)
    # The powers of Q in b and c may be far longer than their product, so Q^volume is kept apart.
    exponents = Counter({model.volume: _power_of_q(tiling, model)})
    model = model.without_volume()
    for weights, counts in _weighted_dominoes(tiling, model):
        for value, count in zip(weights.exact(), counts.tolist(), strict=True):
            exponents[value] += count
    if model.domino_weights:
        if urban_renewal.log_weight(tiling, model) == -math.inf:
            return Fraction(0)
        return short_product(chain(exponents.items(), urban_renewal.weight_factors(tiling, model)))
    interactions = tiling.interactions()
    if isinstance(model.t, Fraction) and model.t > 0:
        exponents[model.t] += interactions
    elif interactions != _certain_interactions(model):
        return Fraction(0)
    return short_product(exponents.items())


def probability(tiling: KTiling, model: Model | None = None) -> Fraction | None:
    """wt(T) / Z, or None if either may have too many digits."""
    model = _model_for(tiling, model)
    numerator = weight(tiling, model)
    if numerator is None or numerator == 0:
        return numerator
    z = partition_function(model)
    return None if z is None else numerator / z


def log_weight(tiling: KTiling, model: Model | None = None) -> float:
    """The natural logarithm of `weight`, at any rank; -inf for an impossible tiling."""
    model = _model_for(tiling, model)
    log_q = np.array(split_log(model.volume))
    total = float(_power_of_q(tiling, model)) * log_q  # a split logarithm
    model = model.without_volume()
    if model.domino_weights:
        return urban_renewal.log_weight(tiling, model) + float(join_logs(total))
    for weights, counts in _weighted_dominoes(tiling, model):
        total += weights.split_logs() @ counts.astype(float)
    interactions = tiling.interactions()
    if isinstance(model.t, Fraction) and model.t > 0:
        total += interactions * np.array(split_log(model.t))
    elif interactions != _certain_interactions(model):
        return -math.inf
    return float(join_logs(total))


def _weighted_dominoes(tiling: KTiling, model: Model) -> list[tuple[Diagonal, Ints]]:
    """The sequences c and b, each with the number of dominoes that have its weight 1, 2, ..., N."""
    by_level = tiling.level_counts().sum(0)
    with_c = by_level[:, S - 1]
    with_b = by_level[::-1, N - 1]  # level n has the weight b[N - n + 1]
    return [(model.diagonal("c"), with_c), (model.diagonal("b"), with_b)]


def _certain_interactions(model: Model) -> int:
    """At t = 0 or infinity, the number of interactions that every possible tiling has."""
    return 0 if model.t == 0 else most_interactions(model.rank, model.colors)


def _model_for(tiling: KTiling, model: Model | None) -> Model:
    model = model or tiling.model
    if model is None or (model.rank, model.colors) != (tiling.rank, tiling.colors):
        raise ParameterError(
            f"weighing this tiling needs a model of rank {tiling.rank} with {tiling.colors} colors"
        )
    return model


def partition_function(model: Model, progress: ShareProgress | None = None) -> Fraction | None:
    """Z, or None if it may have more than `limits.EXACT_DIGITS` digits.

    With domino weights it may also take too long, which raises `urban_renewal.TooSlowError`.
    """
    if _has_long_volume(model):
        return None
    if model.domino_weights:
        return urban_renewal.partition_function(model, progress)
    factors = _exact_factors(model)
    return short_product((one.constant + one.odds, one.multiplicity) for one in factors)


def _has_long_volume(model: Model) -> bool:
    """Whether the power of Q in Z's first factor, 1 + c[1] b[1] Q^(2N - 1), is already too long."""
    bits = math.log2(model.volume.numerator * model.volume.denominator)
    return (2 * model.rank - 1) * bits > _EXACT_BITS


def exact_moments(model: Model) -> dict[str, Moments[Fraction]] | None:
    """`moments` as fractions, or None if a mean may have more than `limits.EXACT_DIGITS` digits."""
    _require_product_formula(model)
    if _has_long_volume(model):
        return None
    means = {"interactions": Fraction(0), "horizontal": Fraction(0)}
    variances = dict(means)
    bits = 0
    for factor in _exact_factors(model):
        p = factor.odds / (factor.constant + factor.odds)
        bits += p.denominator.bit_length()
        if bits > _EXACT_BITS:
            return None
        # What B = 1 adds: l interactions, and two horizontal dominoes, an S and an N.
        for name, added in (("interactions", factor.power), ("horizontal", 2)):
            means[name] += factor.multiplicity * added * p
            variances[name] += factor.multiplicity * added**2 * p * (1 - p)
    return {name: Moments(means[name], variances[name]) for name in means}


def log_z(model: Model, progress: ShareProgress | None = None) -> float:
    """The natural logarithm of Z. Only domino weights take long enough for `progress`."""
    if model.domino_weights:
        return urban_renewal.log_z(model, progress)
    total = 0.0
    for multiplicities, log_odds in _float_factors(model):
        # This is log(1 + odds), in a form that cannot overflow.
        log_factors = np.maximum(log_odds, 0) + np.log1p(np.exp(-abs(log_odds)))
        if model.t == math.inf:
            log_factors[1:] = log_odds[0]  # (1 + c b t^l) / t^l tends to c b, the odds at l = 0
        total += float(log_factors.sum(0) @ multiplicities)
    return total


def moments(model: Model) -> dict[str, Moments[float]]:
    """The mean and variance of "interactions" and of "horizontal", the number of such dominoes."""
    means, variances = np.zeros((2, model.colors))  # of the sum of B(., ., l), for each l
    for multiplicities, log_odds in _float_factors(model):
        mean, variance = _bernoulli_moments(log_odds)
        means += mean @ multiplicities
        variances += variance @ multiplicities
    power = np.arange(model.colors)
    return {
        "interactions": Moments(float(power @ means), float(power**2 @ variances)),
        "horizontal": Moments(2 * float(means.sum()), 4 * float(variances.sum())),
    }


def level_moments(model: Model, kind: int) -> "Moments[Floats]":
    """For levels 1 to N, the moments of the number of S (or N) dominoes there, over all colors."""
    own, other = map(model.diagonal, "cb" if kind == S else "bc")
    means, variances = np.empty((2, model.rank))
    for i, log_odds in enumerate(_log_odds(model, own, other, own.period)):
        # The indices i + 1, i + 1 + period, ... share their weight. Index n has N - n + 1 partners.
        lengths = np.arange(model.rank - i, 0, -own.period)
        mean, variance = _bernoulli_moments(log_odds)
        means[i :: own.period] = _periodic_sums(mean.sum(0), lengths)
        variances[i :: own.period] = _periodic_sums(variance.sum(0), lengths)
    if kind == N:  # level n has the weight b[N - n + 1]
        return Moments(means[::-1], variances[::-1])
    return Moments(means, variances)


def _periodic_sums(pattern: Floats, lengths: Ints) -> Floats:
    """For each length, the sum of that many terms of a pattern that repeats for ever."""
    partial_sums = np.concatenate([[0], pattern.cumsum()])
    periods, rest = np.divmod(lengths, len(pattern))
    sums: Floats = periods * partial_sums[-1] + partial_sums[rest]
    return sums


def _multiplicity(rank: int, p: int, q: int, shift: int) -> int:
    """How often a periodic pair of weights (c[i + 1], b[j + 1]) with i + j = `shift` occurs.

    If c has the period p and b the period q, it occurs for each u, v >= 0 with u p + v q <= room,
    where room = N - 1 - shift. Counting u down from its largest value, the largest v is
    (room % p + u p) // q.
    """
    largest_u, rest = divmod(rank - 1 - shift, p)
    with_v_zero = largest_u + 1
    return with_v_zero + _floor_sum(largest_u + 1, slope=p, offset=rest, divisor=q)


def _floor_sum(terms: int, slope: int, offset: int, divisor: int) -> int:
    """The sum of (slope u + offset) // divisor over 0 <= u < terms, in logarithmic time.

    It counts the lattice points under a line. Take out the whole part of the line's slope and
    offset, and count the rest by rows instead of columns. That is a sum of the same form with the
    slope and the divisor exchanged, as in Euclid's algorithm.
    """
    total = 0
    while terms:
        whole_slope, slope = divmod(slope, divisor)
        whole_offset, offset = divmod(offset, divisor)
        total += whole_slope * math.comb(terms, 2) + whole_offset * terms
        terms, offset = divmod(slope * terms + offset, divisor)
        slope, divisor = divisor, slope
    return total


def _exact_factors(model: Model) -> Iterator[_Factor]:
    """The factors of one period of c and one of b, which are all that can differ."""
    all_c, all_b = (each.exact(each.period) for each in map(model.diagonal, "cb"))
    for i, c in enumerate(all_c):
        for j, b in enumerate(all_b[: model.rank - i]):
            multiplicity = _multiplicity(model.rank, len(all_c), len(all_b), i + j)
            for power in range(model.colors):
                if isinstance(model.t, Fraction):
                    yield _Factor(multiplicity, power, Fraction(1), c * b * model.t**power)
                else:  # the limit of (1 + c b t^l) / t^l
                    yield _Factor(multiplicity, power, Fraction(1 if power == 0 else 0), c * b)


def _float_factors(model: Model) -> Iterator[tuple[Floats, Floats]]:
    """The same factors, for one i at a time: their multiplicities [j] and log odds [l, j]."""
    if model.volume != 1:
        yield from _factors_with_volume(model)
        return
    # The factors are symmetric in b and c, so we may choose for fewer and longer arrays.
    short, long = sorted(map(model.diagonal, "cb"), key=lambda weights: weights.period)
    p, q = short.period, long.period
    all_log_odds = _log_odds(model, short, long, p)
    shifts = range(min(model.rank, p + q))
    multiplicities = np.array([_multiplicity(model.rank, p, q, shift) for shift in shifts], float)
    for i, log_odds in enumerate(all_log_odds):
        yield multiplicities[i : i + log_odds.shape[1]], log_odds


def _factors_with_volume(model: Model) -> Iterator[tuple[Floats, Floats]]:
    """The power of Q in c[i] b[j] depends on i + j alone.

    So if the lists have the common period p, the pair (i + p, j - p) has the factors of (i, j).
    """
    plain = model.without_volume()
    p = min(math.lcm(plain.diagonal("c").period, plain.diagonal("b").period), model.rank)
    for i, log_odds in enumerate(_log_odds(model, model.diagonal("c"), model.diagonal("b"), p)):
        yield np.arange(model.rank - i) // p + 1.0, log_odds


def _require_product_formula(model: Model) -> None:
    if model.domino_weights:
        raise ParameterError("with domino weights there is no product formula, so no exact moments")


def _log_odds(model: Model, c: Diagonal, b: Diagonal, rows: int) -> Iterator[Floats]:
    """For each i up to `rows`, log(c[i] b[j] t^l) as [l, j], over one period of b.

    The two sequences may also be given the other way round.
    """
    _require_product_formula(model)
    factors = model.colors * int(np.minimum(b.period, model.rank - np.arange(rows)).sum())
    if factors > limits.FACTORS:
        raise ParameterError(
            f"with these weights the product formula has {factors:,} different factors, "
            f"and the limit is {limits.FACTORS:,}"
        )
    powers_of_t = np.zeros((2, model.colors))  # split logarithms, as are the arrays below
    if isinstance(model.t, Fraction) and model.t > 0:
        powers_of_t += np.outer(split_log(model.t), range(model.colors))
    else:
        powers_of_t[:, 1:] = -math.inf if model.t == 0 else math.inf
    without_c = powers_of_t[:, :, None] + b.split_logs(b.period)[:, None, :]  # [half, l, j]
    log_c = c.split_logs(rows)[:, :, None, None]
    return (join_logs(without_c[:, :, : model.rank - i] + log_c[:, i]) for i in range(rows))


def _bernoulli_moments(log_odds: Floats) -> tuple[Floats, Floats]:
    """The mean p and the variance p (1 - p), each precise even where p is near 0 or 1."""
    smaller_odds = np.exp(-abs(log_odds))
    likely = 1 / (1 + smaller_odds)
    unlikely = smaller_odds * likely
    return np.where(log_odds > 0, likely, unlikely), likely * unlikely
