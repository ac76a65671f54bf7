"""Z and the dominoes' chances under domino weights, against enumeration and known values."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.cells import exact_weights
from ktile.shuffle import batches
from ktile.theory import checks, dominoes, enumeration, formulas, urban_renewal

TYPES = np.arange(1, 5)[:, None, None]


@cache
def as_ktiling(tiling):
    return dominoes.to_ktiling((tiling,))


def log_of(value):
    return math.log(value.numerator) - math.log(value.denominator) if value else -math.inf


def model_of(rank, weights, **more):
    return Model.of(rank, domino_weights=weights, **more)


def listed_weight(listed, tiling):
    return math.prod(listed.get((x, y, ".NSEW"[kind]), 1) for x, y, kind in tiling)


@st.composite
def listings(draw):
    rank = draw(st.integers(1, 3))
    every = sorted({domino for tiling in enumeration.tilings(rank) for domino in tiling})
    values = st.sampled_from([0, 1, 2, 7, Fraction(1, 3), Fraction(1, 10**300), 10**300])
    return rank, {(x, y, ".NSEW"[kind]): draw(values) for x, y, kind in every}


@settings(max_examples=30)
@given(listings())
def test_z_the_chances_and_the_weights_agree_with_enumeration(listing):
    rank, listed = listing
    model = model_of(rank, listed)
    weights = {tiling: listed_weight(listed, tiling) for tiling in enumeration.tilings(rank)}
    z = Fraction(sum(weights.values()))
    if z == 0:
        zeros = {domino: 1 if weight else 2 for domino, weight in listed.items()}
        least = min(listed_weight(zeros, tiling) for tiling in weights).bit_length() - 1
        for compute in (
            urban_renewal.log_z,
            urban_renewal.partition_function,
            urban_renewal.square_chances,
        ):
            with pytest.raises(ParameterError, match=f"at least {least} domino"):
                compute(model)
        return

    assert urban_renewal.partition_function(model) == z
    assert urban_renewal._z_by_renewal(exact_weights(model), rank) == z
    assert urban_renewal.log_z(model) == pytest.approx(log_of(z), abs=1e-9)
    expected = np.zeros((4, 2 * rank, 2 * rank))
    for tiling, weight in weights.items():
        expected += float(weight / z) * (as_ktiling(tiling).grid() == TYPES)
    for tiling in enumeration.tilings(rank)[::17]:
        assert formulas.weight(as_ktiling(tiling), model) == weights[tiling]
        logarithm = urban_renewal.log_weight(as_ktiling(tiling), model)
        assert logarithm == pytest.approx(log_of(weights[tiling]), abs=1e-9)
    assert np.allclose(urban_renewal.square_chances(model), expected, rtol=0, atol=1e-11)


@settings(max_examples=25)
@given(st.integers(1, 7), st.integers(1, 3), st.integers(1, 3), st.integers(0, 99))
def test_one_period_gives_the_z_of_the_whole_diamond(rank, down, across, seed):
    cell_weights = np.random.default_rng(seed).choice([1, 2, 0.3, 5], (2 * down, 2 * across))
    cell_weights[0, 1] *= seed % 2  # the all-horizontal tiling stays
    periodic = model_of(rank, cell_weights, colors=2, b="2,3,...")
    whole = model_of(rank, np.tile(cell_weights, (20, 20)), colors=2, b="2,3,...")
    assert urban_renewal.partition_function(periodic) == urban_renewal.partition_function(whole) > 0
    one_color = urban_renewal._z_by_renewal(exact_weights(whole), rank)
    assert urban_renewal.partition_function(whole) == one_color**2
    assert urban_renewal.log_z(periodic) == pytest.approx(urban_renewal.log_z(whole))


def test_weights_by_diagonal_give_the_product_formula():
    diagonals = {"b": "3/2,1/3,1,...", "c": "2,3/4,..."}
    ones = model_of(12, [[1, 1], [1, 1]], **diagonals)
    assert urban_renewal.partition_function(ones) == formulas.partition_function(
        Model.of(12, **diagonals)
    )
    plain = Model.of(100, **diagonals)
    assert urban_renewal.log_z(plain) == pytest.approx(formulas.log_z(plain), rel=1e-13)
    south_by_level = urban_renewal.domino_chances(plain)[1].sum(axis=1)
    assert np.allclose(south_by_level, formulas.level_moments(plain, 2).mean, rtol=0, atol=1e-9)


@pytest.mark.parametrize("rank", [4, 12, 100, 320, 1000])
def test_the_two_periodic_z_has_its_closed_form(rank):
    a = Fraction(1, 2)
    model = model_of(rank, "two-periodic:1/2")
    factors = {2 * a * (1 + a * a): rank**2 // 4, 2 * a: rank // 2}
    logarithm = sum(exponent * math.log(base) for base, exponent in factors.items())
    assert urban_renewal.log_z(model) == pytest.approx(logarithm, rel=1e-12)
    z = math.prod(base**exponent for base, exponent in factors.items()) if rank < 999 else None
    assert urban_renewal.partition_function(model) == z


def test_the_two_periodic_gas_has_its_elliptic_density():
    a = 0.5
    modulus = 2 * a / (1 + a * a)
    angles = (np.arange(200) + 0.5) * math.pi / 400
    elliptic = np.mean(1 / np.sqrt(1 - (modulus * np.sin(angles)) ** 2))  # 2 K / pi
    expected = (1 - elliptic * (1 - a * a) / (1 + a * a)) / 4
    central = urban_renewal.domino_chances(model_of(128, "two-periodic:0.5"))[:, 63, 63]
    assert np.allclose(central, expected, rtol=0, atol=1e-8)


def square_border(side, rank):
    """The diamond's dominoes that cross the border of a central square."""
    half = side // 2
    across_sides = [(x, y, "H") for x in (-half - 1, half - 1) for y in range(-half, half)]
    across_ends = [(y, x, "V") for x, y, _ in across_sides]

    def fits(x, y, direction):
        squares = [(x, y), (x + (direction == "H"), y + (direction == "V"))]
        return all(abs(2 * x + 1) + abs(2 * y + 1) <= 2 * rank for x, y in squares)

    return {domino: 0 for domino in across_sides + across_ends if fits(*domino)}


def test_zeros_cut_out_the_chessboard_with_its_12988816_tilings():
    assert ktile.partition_function(7, domino_weights=square_border(8, 7)) == 12988816
    assert ktile.partition_function(9, domino_weights=square_border(8, 9)) == 12988816 * 16200


def test_the_square_of_side_36_has_all_its_160_digits(cli):
    border = square_border(36, 35)
    z = ktile.partition_function(35, domino_weights=border)
    digits = str(z)  # OEIS A004003
    assert (len(digits), digits[:20], digits[-16:]) == (
        160,
        "30596785293264126205",
        "7991711681478656",
    )
    cosines = [4 * math.cos(math.pi * j / 37) ** 2 for j in range(1, 19)]
    assert float(z) == pytest.approx(math.prod(a + b for a in cosines for b in cosines), rel=1e-12)
    spec = "dominoes:" + ";".join(f"{x},{y},{kind},0" for x, y, kind in border)
    assert digits in cli("exact", "-n", 35, "--domino-weights", spec).out


@pytest.mark.parametrize(
    ("rank", "weights", "in_python", "in_the_shell"),
    [
        (60, "two-periodic:1e-30", "more digits than the limit", "past 20,000 digits"),
        (8, f"matrix:1,1;1,1.{1:0600}", "more digits than the limit", "past 20,000 digits"),
        (60, "gamma:1,1,seed=1", "too long to compute", "too long to compute"),
    ],
    ids=["large", "long", "slow"],
)
def test_a_withheld_z_has_its_true_reason(cli, rank, weights, in_python, in_the_shell):
    with pytest.raises(ParameterError, match=in_python):
        ktile.partition_function(rank, domino_weights=weights)
    assert in_the_shell in cli("exact", "-n", rank, "--domino-weights", weights).out


def test_the_limit_is_on_the_numerator_and_on_the_denominator_in_lowest_terms():
    assert ktile.partition_function(280, b="1/2") == Fraction(3, 2) ** (280 * 281 // 2)
    assert (
        ktile.partition_function(300, b="1/3,1/2,...") == 2 ** (150 * 150) * Fraction(4, 3) ** 150
    )


def test_the_mean_log_z_of_gamma_weights_is_a_digamma():
    rank, shapes = 30, (0.2, 0.25)
    models = [model_of(rank, f"gamma:0.2,0.25,seed={seed}") for seed in range(40)]
    found = np.array([urban_renewal.log_z(model) for model in models]) / math.comb(rank + 1, 2)

    def sigmas(shape):
        digamma = (math.lgamma(shape + 1e-6) - math.lgamma(shape - 1e-6)) / 2e-6
        return abs(found.mean() - digamma) / found.std(ddof=1) * math.sqrt(len(found))

    assert sigmas(sum(shapes)) < 4 < sigmas(1.1 * sum(shapes))


def test_huge_ranks_are_refused():
    with pytest.raises(ParameterError, match="at most 4,096"):
        urban_renewal.log_z(model_of(5000, "gamma:1,1,seed=1"))


def test_the_library_gives_the_worked_values_of_rank_2():
    # N weighs 1 to 4 by cell (n, v), S 5 to 8, E 9 to 12 and W 13 to 16.
    matrix = [[4, 12, 2, 10], [16, 8, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]
    assert ktile.partition_function(2, domino_weights=matrix) == 4664640
    assert ktile.log_partition_function(2, 3, domino_weights=matrix) == pytest.approx(
        3 * math.log(4664640)
    )
    # The bottom block is cell (1, 1), and its lower-left square is under an S or a W.
    chances = ktile.exact_density(2, domino_weights=matrix)
    assert chances[:, 3, 1] * 4859 == pytest.approx([0, 764, 0, 4095])

    law = ktile.exact_law(2, domino_weights=matrix)
    assert law == {tiling: ktile.probability(tiling, domino_weights=matrix) for tiling in law}
    assert sum(chance for tiling, chance in law.items() if tiling.grid()[0, 3, 1] == 2) == Fraction(
        764, 4859
    )


def test_forbidden_dominoes_leave_the_law():
    (only,) = ktile.exact_law(2, domino_weights=[[1, 0], [0, 1]])
    assert set(only.grid().flat) == {0, 1, 2}
    assert ktile.weight(only, domino_weights=[[0, 1], [1, 1]]) == 0
    with pytest.raises(ParameterError, match="at least 6 dominoes of weight 0"):
        ktile.exact_law(2, domino_weights=[[0, 0], [0, 0]])
    with pytest.raises(ParameterError, match="no product formula"):
        formulas.moments(model_of(2, "two-periodic:2"))


def test_the_test_of_densities_passes_true_samples_and_catches_odds_that_are_5_percent_off():
    chances = urban_renewal.domino_chances(Model.of(60, b="2,0.5,..."))

    def p_value(c):
        samples = batches.tilings(Model.of(60, 4, b="2,0.5,...", c=c), range(100))
        return checks.density_p(chances, samples)

    assert p_value(1) > 0.01
    assert p_value(1.05) < 1e-6


def test_a_weight_is_withheld_for_its_own_length_and_not_for_the_rank():
    tiling = ktile.sample(150, seed=1)
    north, south, _, _ = tiling.level_counts().sum(axis=(0, 1)).tolist()
    expected = Fraction(2, 3) ** north * 5**south
    assert ktile.weight(tiling, domino_weights="matrix:2/3,1;1,1", c=5) == expected
    with pytest.raises(ParameterError, match="more digits than the limit"):
        ktile.weight(tiling, domino_weights="gamma:1,2,seed=3")
