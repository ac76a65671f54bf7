"""The weight Q^volume, against volumes that are counted in flips."""

import math
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest

import ktile
from ktile.diamond import N, S
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory import dominoes, enumeration, formulas

Q = Fraction(2, 3)


@cache
def flips_from_vertical(rank):
    """For each tiling of one color, by a breadth-first search over sets of dominoes."""

    def pair(x, y, horizontal):
        corners = [(x, y), (x, y + 1) if horizontal else (x + 1, y)]
        return {dominoes.domino_at(rank, *corner, horizontal=horizontal) for corner in corners}

    blocks = list(product(range(-rank, rank), repeat=2))
    flips = [(pair(x, y, each), pair(x, y, not each)) for x, y in blocks for each in (True, False)]
    (vertical,) = (
        tiling
        for tiling in enumeration.tilings(rank)
        if not any(domino.kind in (N, S) for domino in tiling)
    )
    distances = {vertical: 0}
    queue = [vertical]
    for tiling in queue:
        for old, new in flips:
            if old <= tiling and (flipped := tiling - old | new) not in distances:
                distances[flipped] = distances[tiling] + 1
                queue.append(flipped)
    return {dominoes.to_ktiling((tiling,)): count for tiling, count in distances.items()}


def volume(tiling):
    return sum(flips_from_vertical(tiling.rank)[tiling.only([one])] for one in range(tiling.colors))


@pytest.mark.parametrize(
    ("rank", "weights"),
    [
        (3, {}),
        (2, {"colors": 2, "t": "1/5", "b": "steps:2,1/3", "c": "3,1/2,..."}),
        (2, {"colors": 2, "t": "inf", "b": "lognormal:0,1,seed=1"}),
        (3, {"domino_weights": "two-periodic:1/2", "c": 3}),
        (3, {"domino_weights": "dominoes:-1,0,H,0;0,-1,V,3"}),
        (2, {"colors": 2, "domino_weights": "choice:1/3,2,seed=1"}),
    ],
)
def test_each_weight_is_multiplied_by_q_to_the_volume(rank, weights):
    plain_z = ktile.partition_function(rank, **weights)
    expected = {
        tiling: plain_z * chance * Q ** volume(tiling)
        for tiling, chance in ktile.exact_law(rank, **weights).items()
    }
    z = sum(expected.values())
    assert ktile.partition_function(rank, **weights, volume=Q) == z
    assert ktile.log_partition_function(rank, **weights, volume=Q) == pytest.approx(math.log(z))
    law = ktile.exact_law(rank, **weights, volume=Q)
    assert law == {tiling: weight / z for tiling, weight in expected.items()}

    for seed in range(3):
        tiling = ktile.sample(rank, **weights, volume=Q, seed=seed)
        assert ktile.weight(tiling) == expected[tiling]
        assert ktile.weight(tiling, volume=1) == expected[tiling] / Q ** volume(tiling)
        assert ktile.log_weight(tiling) == pytest.approx(math.log(expected[tiling]))
        assert ktile.probability(tiling) == law[tiling]


def test_the_densities_are_those_of_the_listed_law():
    law = {tiling: float(Q**count) for tiling, count in flips_from_vertical(3).items()}
    types = np.arange(1, 5)[:, None, None]
    expected = sum(weight * (tiling.grid() == types) for tiling, weight in law.items())
    assert ktile.exact_density(3, volume=Q) == pytest.approx(expected / sum(law.values()))


@pytest.mark.parametrize(("b", "c"), [([1], [1]), ([2, 5], [1, 3, 7]), (range(1, 21), [3])])
def test_the_moments_are_those_of_the_manuals_lists(b, c):
    rank = 20
    listed = Model.of(
        rank,
        3,
        "0.4",
        b=[b[(j - 1) % len(b)] * Q ** (rank + 1 - 2 * j) for j in range(1, rank + 1)],
        c=[c[(i - 1) % len(c)] * Q ** (rank + 2 - 2 * i) for i in range(1, rank + 1)],
    )
    model = Model.of(rank, 3, "0.4", [*b, ...], [*c, ...], volume=Q)
    for name, moments in formulas.moments(listed).items():
        assert formulas.moments(model)[name] == pytest.approx(moments, rel=1e-12)
    for kind in (N, S):
        expected = np.array(formulas.level_moments(listed, kind))
        assert np.array(formulas.level_moments(model, kind)) == pytest.approx(expected, rel=1e-12)


def test_the_largest_rank_needs_no_long_fractions():
    rank = 200_000
    # Elkies, Kuperberg, Larsen and Propp's product. Its later factors are 1 to double precision.
    expected = sum((rank - k) * math.log1p(0.5 ** (2 * k + 1)) for k in range(40))
    assert ktile.log_partition_function(rank, volume=0.5) == pytest.approx(expected, rel=1e-14)
    for function in (ktile.partition_function, ktile.exact_moments):
        with pytest.raises(ParameterError, match="more digits than the limit"):
            function(rank, volume="1e-9999")


@pytest.mark.parametrize("period", [[[1, 2, 3, 1], [1, 2, 0, 2]], [[1, 2], [3, 1], [5, 1], [1, 7]]])
def test_one_period_gives_the_z_of_the_whole_matrix(period):
    rank = 5
    whole = ktile.sample(rank, domino_weights=period).weights().matrix
    z = ktile.partition_function(rank, c="1,3,...", domino_weights=whole, volume=Q)
    weights = {"c": "1,3,...", "domino_weights": period, "volume": Q}
    assert ktile.partition_function(rank, **weights) == z
    assert ktile.log_partition_function(rank, **weights) == pytest.approx(math.log(z))


def test_an_extreme_q_leaves_the_least_or_the_greatest_volume():
    least, most = (ktile.sample(90, 2, 0.5, volume=q, seed=1) for q in ("1e-9999", "1e9999"))
    assert ktile.weight(least) == 1
    assert formulas.volume(most) == 2 * sum(n * n for n in range(91))
