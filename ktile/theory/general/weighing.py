"""The weight of a given tiling under domino weights."""

import math
from fractions import Fraction

import numpy as np

from ktile import limits
from ktile.diamond import Bytes, E, Ints, N, S, W
from ktile.domino_weights.cells import exact_weights, weight_strips
from ktile.model import Model
from ktile.tiling import KTiling


def domino_counts(tiling: KTiling, levels: range) -> Ints:
    """How many colors have each domino of some levels, as [type - 1, level, v - 1]."""
    types = tiling.sites(levels, range(tiling.rank + 1))
    # Cell v has the S and the W of site v - 1, and the N and the E of site v.
    sites: dict[int, Bytes] = dict.fromkeys((S, W), types[..., :-1])
    sites |= dict.fromkeys((N, E), types[..., 1:])
    return np.stack([(sites[kind] == kind).sum(axis=0) for kind in (N, S, E, W)])


def log_weight(tiling: KTiling, model: Model) -> float:
    """It is -inf if the tiling has a forbidden domino."""
    terms = []
    for levels, (mantissa, power) in weight_strips(model):
        counts = domino_counts(tiling, levels)
        is_used = counts > 0
        if np.any(mantissa[is_used] == 0):
            return -math.inf
        logarithms = np.log(2 * mantissa[is_used]) + (power[is_used] - 1) * math.log(2)
        terms.append(float(counts[is_used] @ logarithms))
    return math.fsum(terms)


def weight_factors(tiling: KTiling, model: Model) -> list[tuple[Fraction, int]] | None:
    """The weight as bases and exponents, unless one digit a domino would already be too long."""
    if tiling.rank * (tiling.rank + 1) > limits.EXACT_DIGITS:
        return None
    counts = domino_counts(tiling, range(1, tiling.rank + 1))
    is_used = counts > 0
    return list(zip(exact_weights(model)[is_used], counts[is_used].tolist(), strict=True))
