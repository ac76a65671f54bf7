"""Samples with rules and a volume: their law, and their weights against docs/stream.md."""

import hashlib
import math
from fractions import Fraction
from itertools import count, product

import numpy as np
import pytest

import ktile
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.shuffle import batches
from ktile.shuffle.driver import is_general
from ktile.theory import checks, urban_renewal

LAWS = ["lognormal:0.2,1", "uniform:0,3", "choice:1/4,1,5", "gamma:0.7"]


@pytest.mark.parametrize(
    "weights",
    [
        {"b": "ramp:4,0.25", "c": "steps:1,3,1/2"},
        {"volume": 0.99, "b": "2,1,..."},
        {"b": LAWS[0], "c": LAWS[0]},
        {"b": LAWS[1], "c": LAWS[2], "volume": 1.01},
        {"c": LAWS[3]},
    ],
)
def test_each_sample_follows_the_product_formula_for_the_weights_read_back(weights):
    rank = 150
    for tiling in batches.tilings(Model.of(rank, 3, 0.3, **weights), range(3)):
        b, c, _ = tiling.weights()
        assert checks.product_formula_p(Model.of(rank, 3, 0.3, b, c), [tiling]) > 1e-4
    assert checks.product_formula_p(Model.of(rank, 3, 0.3, 1.2 * b, c), [tiling]) < 1e-6


@pytest.mark.parametrize(
    "weights",
    [
        {"domino_weights": "lognormal:0,1,seed=1", "b": "ramp:2,1/2"},
        {"domino_weights": "choice:1,4,seed=1", "volume": 0.95},
        {"domino_weights": "two-periodic:0.5,2", "b": "1,2,...", "volume": 0.95},
        {"domino_weights": "matrix:1,2,3,1;1,2,0,2;3,1,1,1;1,2,1,1", "volume": 1.05},
    ],
)
def test_domino_weights_give_the_densities_of_the_weights_read_back(weights):
    rank = 24
    samples = list(batches.tilings(Model.of(rank, **weights), range(80)))
    b, c, matrix = samples[0].weights()
    right, wrong = (
        urban_renewal.domino_chances(Model.of(rank, b=each, c=c, domino_weights=matrix))
        for each in (b, 1.3 * b)
    )
    assert checks.density_p(wrong, samples) < 1e-6 < 1e-3 < checks.density_p(right, samples)


def test_a_volume_keeps_periodic_weights_on_their_fast_route():
    assert not is_general(Model.of(100, domino_weights="two-periodic:0.5", volume=0.9))
    assert is_general(Model.of(100, domino_weights="two-periodic:0.5", b="steps:1,2"))


@pytest.mark.parametrize(
    ("rank", "weights"),
    [
        (1, {"b": LAWS[0]}),
        (20, {"colors": 3, "t": 0.3, "b": LAWS[0], "c": LAWS[2], "volume": 0.9}),
        (20, {"colors": 2, "c": LAWS[3], "b": "uniform:1,2,seed=9"}),
        (6, {"b": LAWS[1], "domino_weights": "two-periodic:0.5"}),
    ],
)
def test_in_a_batch_each_sample_has_its_own_environment(rank, weights, backend):
    seeds = range(7)
    singly = [ktile.sample(rank, **weights, seed=seed) for seed in seeds]
    crop = (-1, -1, 3, 2)
    found = ktile.grids(rank, **weights, seeds=seeds, crop=crop, backend=backend)
    assert np.array_equal(found, [tiling.grid(crop) for tiling in singly])
    environments = {(*tiling.weights().b, *tiling.weights().c) for tiling in singly}
    assert len(environments) == len(seeds)


def test_random_lists_grow_on():
    weights = {"b": LAWS[0], "c": LAWS[2], "seed": 3}
    for rank, tiling in enumerate(ktile.grow(8, 2, 0.5, **weights), 1):
        assert tiling == ktile.sample(rank, 2, 0.5, **weights)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ({"b": "ramp:1,2"}, "a profile for b"),
        ({"c": "steps:1,2"}, "a profile for c"),
        ({"c": math.exp}, "a function of the index over the rank"),
        ({"volume": 0.9}, "a volume weight"),
    ],
)
def test_weights_that_depend_on_the_rank_do_not_grow(weights, cause, tmp_path):
    refusal = f"{cause} cannot grow.*depend on the final rank"
    with pytest.raises(ParameterError, match=refusal):
        ktile.grow(5, **weights)
    with pytest.raises(ParameterError, match=refusal):
        ktile.animate(5, path=tmp_path / "film.gif", **weights)


# docs/stream.md, coded again for one number at a time

INCREMENT = 0x9E3779B97F4A7C15
LOG_2 = 0.6931471805599453


def mix(z):
    z %= 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def log(x):
    m, e = math.frexp(x)
    if m < 0.7071067811865476:
        m, e = 2 * m, e - 1
    z = (m - 1) / (m + 1)
    series = 0
    for j in range(10, -1, -1):
        series = series * (z * z) + 1 / (2 * j + 1)
    return e * LOG_2 + (2 * z) * series


def exp(y):
    e = math.floor(y / LOG_2 + 1 / 2)
    series = 1
    for j in range(13, 0, -1):
        series = 1 + (series * (y - e * LOG_2)) / j
    return math.ldexp(series, e)


def drawn(law, word, seed, place):
    key = int.from_bytes(hashlib.sha256(f"{word} {seed}".encode()).digest()[:8], "big")

    def u(i):
        return ((mix(mix(key + place * INCREMENT) + (i + 1) * INCREMENT) >> 12) + 1 / 2) / 2**52

    def normals():
        for m in count():
            x, y = 2 * u(3 * m + 1) - 1, 2 * u(3 * m + 2) - 1
            rho = x * x + y * y
            if rho < 1:
                yield m, x * math.sqrt((-2 * log(rho)) / rho)

    name, values = law.split(":")
    values = [float(Fraction(value)) for value in values.split(",")]
    if name == "uniform":
        return values[0] + (values[1] - values[0]) * u(0)
    if name == "choice":
        return values[math.floor(len(values) * u(0))]
    if name == "lognormal":
        return exp(values[0] + values[1] * next(normals())[1])
    d = (values[0] + 1) - 1 / 3
    attempts = normals()
    while True:
        m, z = next(attempts)
        root = 1 + (1 / math.sqrt(9 * d)) * z
        w = (root * root) * root
        if w > 0 and log(u(3 * m + 3)) < z * z / 2 + d * (1 - w + log(w)):
            return (d * w) * exp(log(u(0)) / values[0])


@pytest.mark.parametrize("law", LAWS)
def test_random_lists_follow_the_documented_stream(law):
    b, c, _ = ktile.sample(150, b=law, c=f"{law},seed={2**70}", seed=5).weights()
    assert b.tolist() == [drawn(law, "b", 5, index) for index in range(1, 151)]
    assert c.tolist() == [drawn(law, "c", 2**70, index) for index in range(1, 151)]


@pytest.mark.parametrize("law", [*LAWS[:3], "gamma:0.7,2"])
def test_random_domino_weights_follow_the_documented_stream(law):
    rank = 5
    matrix = ktile.sample(rank, domino_weights=law, seed=5).weights().matrix
    for n, v in product(range(1, rank + 1), repeat=2):
        cell = 2**18 * n + v
        if law.startswith("gamma"):
            north = east = 1
            south = drawn("gamma:0.7", "gamma", 5, 2 * cell)
            west = drawn("gamma:2", "gamma", 5, 2 * cell + 1)
        else:
            north, south, east, west = (drawn(law, "dominoes", 5, 4 * cell + i) for i in range(4))
        found = matrix[2 * (rank - v) :, 2 * (rank - n) :][:2, :2]
        assert found.tolist() == [[north, east], [west, south]]


def test_a_ramp_with_a_volume_follows_the_documented_stream():
    rank = 50
    knots = [Fraction(7), Fraction(1, 3), Fraction(11, 10)]
    q = Fraction(19, 20)

    def cut(x):
        unit = Fraction(2) ** (math.frexp(x)[1] - 128)
        return x // unit * unit

    def power(exponent):
        factor = cut(q if exponent > 0 else 1 / q)
        result = Fraction(1)
        for _ in range(abs(exponent)):
            result = cut(result * factor)
        return float(result)

    def ramp(index):
        s, r = divmod((index - 1) * (len(knots) - 1), rank - 1)
        if r == 0:
            return float(knots[s])
        return float(knots[s]) * exp((r / (rank - 1)) * log(float(knots[s + 1] / knots[s])))

    b = ktile.sample(rank, b="ramp:7,1/3,1.1", volume=q).weights().b
    assert b.tolist() == [ramp(j) * power(rank + 1 - 2 * j) for j in range(1, rank + 1)]
