"""The limit shape of periodic domino weights."""

import csv
import json
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import limit_shape
from ktile.asymptotics.arctic import predicted_curve
from ktile.asymptotics.periodic import decimals, liquid, ovals, planes, solver
from ktile.asymptotics.periodic.period import one_period
from ktile.asymptotics.shape import shape_of
from ktile.errors import ParameterError
from ktile.model import Model

TWO_GASES = np.array(
    [[1, 3, 1, 1, 2, 1], [1, 1, 4, 1, 1, 5], [2, 1, 1, 6, 1, 1], [1, 4, 1, 1, 3, 1]]
)
SPREAD_OVER_1000 = np.array([[1, 900, 30, 2], [75, 4, 1000, 210], [5, 1, 60, 640], [330, 12, 1, 8]])
FORTRESS = "two-periodic:0.5"


@pytest.fixture(scope="module")
def two_gases():
    return limit_shape(domino_weights=TWO_GASES)


@pytest.fixture(scope="module")
def fortress():
    return limit_shape(domino_weights=FORTRESS)


def grid(count):
    """Points all over the diamond, with its sides and corners."""
    nu, mu = np.meshgrid(*[np.linspace(0, 1, count)] * 2)
    return mu - nu, mu + nu - 1


def solve(weights):
    """Past the cache, so that a planted fault is seen and does not stay."""
    return solver.PeriodicSolver(one_period(Model.of(1000, domino_weights=weights)))


def distance_from_octic(points):
    """To first order, from the known curve of the weight 1/2, which has u = 4 x^2 and v = 4 y^2."""

    def octic(x, y):
        u, v = 4 * x**2, 4 * y**2
        eighth = 400 * (u**4 + v**4) + 3400 * u * v * (u**2 + v**2) + 8025 * u**2 * v**2
        sixth = 1000 * (u**3 + v**3) - 17250 * u * v * (u + v)
        return eighth + sixth - 1431 * (u**2 + v**2) + 25812 * u * v - 3402 * (u + v) + 729

    x, y = points.T
    tiny = 1e-30  # an imaginary step gives a derivative without rounding
    gradient = np.hypot(octic(x + 1j * tiny, y).imag, octic(x, y + 1j * tiny).imag) / tiny
    is_regular = gradient > 1  # which leaves out the very tips
    return (abs(octic(x, y)) / gradient)[is_regular].max()


def test_two_periodic_weights_give_the_octic(fortress):
    [gas] = fortress.gas_regions
    for loop in fortress.arctic_curve(), gas.outline:
        assert distance_from_octic(loop) < 1e-6
        assert distance_from_octic((loop[1:] + loop[:-1]) / 2) < 1e-6
    assert distance_from_octic(gas.outline * 1.0001) > 1e-5
    assert (len(fortress.touching_points), len(fortress.cusps)) == (4, 0)


def test_the_two_periodic_gas_is_level_and_has_no_variance_factor(fortress):
    [gas] = fortress.gas_regions
    assert (gas.slope, gas.shares) == ((0, 0), pytest.approx([1 / 4] * 4))
    found = fortress.at([0, 0.2, 0.4, 0.8], 0)
    assert found.height[:2] == pytest.approx(-1)
    assert np.array_equal(found.variance_factor, [np.nan, np.nan, 1, np.nan], equal_nan=True)
    assert limit_shape(4, domino_weights=[[1, 2], [3, 4]]).at(0, 0).variance_factor == 1 / 4


@pytest.mark.parametrize("a", [0.001, 0.9999])
def test_the_gas_fills_the_liquid_or_shrinks_to_a_point(a):
    shape = limit_shape(domino_weights=f"two-periodic:{a}")
    [gas] = shape.gas_regions
    scale = 2 * math.sqrt(1 + a**2)
    assert abs(gas.outline).max(axis=1).min() == pytest.approx((1 - a) / scale, abs=1e-6)
    assert shape.arctic_curve().max() == pytest.approx((1 + a) / scale, abs=1e-6)


def test_values_from_another_program(two_gases):
    """That one used rays from within each hole, and doubles."""
    first, second = two_gases.gas_regions
    assert (2 * first.area, 2 * second.area) == pytest.approx((0.1412, 0.0902), abs=1e-4)
    assert first.shares == pytest.approx((0.390292, 0.223625, 0.276375, 0.109708), abs=1e-6)
    assert second.shares == pytest.approx((0.203894, 0.370561, 0.129439, 0.296106), abs=1e-6)
    assert first.outline.min(axis=0) == pytest.approx((-0.040, -0.022), abs=1e-3)
    assert second.outline.max(axis=0) == pytest.approx((-0.036, -0.042), abs=1e-3)

    x, y = -0.03625, -0.02147
    assert (two_gases.height(x, y) + 2 * x + 2) / 4 == pytest.approx(0.22325, abs=1e-5)
    assert two_gases.density(x, y) == pytest.approx([0.2794, 0.3056, 0.2206, 0.1944], abs=1e-4)


def test_a_gas_has_its_slope_and_a_counterclockwise_outline(two_gases):
    for gas in two_gases.gas_regions:
        x, y = (gas.outline.min(axis=0) + gas.outline.max(axis=0)) / 2
        middle, east, north = two_gases.height([x, x + 0.01, x], [y, y, y + 0.01])
        assert gas.slope == pytest.approx(((east - middle) / 0.01, (north - middle) / 0.01))
        x, y = gas.outline.T
        assert (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 4 == pytest.approx(gas.area)
        assert not gas.outline.flags.writeable


def test_there_are_cusps_on_all_four_sides(two_gases):
    assert [region.name for region in two_gases.frozen_regions] == [
        *["north", "north-west cusp 1", "north-west cusp 2", "west", "south-west cusp 1"],
        *["south", "south-east cusp 2", "south-east cusp 1", "east", "north-east cusp 1"],
    ]
    assert abs(two_gases.touching_points).sum(axis=1) == pytest.approx(1, abs=1e-15)
    assert two_gases.frozen_regions[-1].shares == (0.5, 0, 0.5, 0)


def error_of_densities(shape, rank, block, **weights):
    """The root mean square against the exact densities, over blocks that hold whole periods."""
    count = 2 * rank // block
    exact = ktile.exact_density(rank, **weights).reshape(4, count, block, count, block).mean((2, 4))
    centers = (np.arange(count) + 0.5) * block / rank - 1
    x, y = np.meshgrid(centers, -centers)
    inside = abs(x) + abs(y) < 1 - block / rank
    return np.sqrt(np.mean((exact[:, inside] - shape.density(x[inside], y[inside])) ** 2))


def test_the_densities_are_the_exact_ones(two_gases):
    assert error_of_densities(two_gases, 180, 12, domino_weights=TWO_GASES) < 0.01
    assert error_of_densities(two_gases, 180, 12, domino_weights=TWO_GASES.T) > 0.03


def test_the_rank_decides_how_c_meets_the_matrix():
    weights = {"domino_weights": [[1, 3, 6, 1], [1, 1, 1, 4]], "b": "1,3,...", "c": "1,9,..."}
    even, odd = (shape_of(Model.of(rank, **weights)) for rank in (120, 121))
    assert error_of_densities(even, 120, 4, **weights) < 0.02
    assert error_of_densities(odd, 120, 4, **weights) > 0.05
    with pytest.raises(ParameterError, match="depends on the rank modulo 2"):
        limit_shape(**weights)


@pytest.mark.parametrize(("weights", "b"), [(SPREAD_OVER_1000, 1), (FORTRESS, 3)])
def test_a_sample_follows_the_height(weights, b):
    rank = 480
    x, y = np.rint(np.array(grid(13)) * rank).astype(int)
    heights = ktile.sample(rank, b=b, domino_weights=weights, seed=1).heights()[0]
    seen = heights[rank - y, rank + x]
    limit = rank * limit_shape(b=b, domino_weights=weights).height(x / rank, y / rank)
    assert abs(seen - limit).max() < 12  # the height counts each hole four times
    assert abs(seen - 1.05 * limit).max() > 12


@pytest.mark.parametrize(
    ("weights", "diagonals"),
    [
        ({"domino_weights": [[6, 2], [1, 5]]}, {"b": 15}),
        (
            {"domino_weights": [[1, 1, 4, 1], [1] * 4], "c": "1,3,..."},
            {"b": "1,4,...", "c": "1,3,..."},
        ),
        # Uniform weights, with every domino at some white squares times 3: the hole is a point.
        ({"domino_weights": [[3, 1, 1, 3], [3, 1, 1, 3], [1, 1, 1, 1], [1, 1, 1, 1]]}, {}),
    ],
)
def test_weights_by_diagonal_give_the_other_solvers_shape(weights, diagonals):
    ours, theirs = limit_shape(**weights), limit_shape(**diagonals)
    assert ours.gas_regions == ()
    assert ours.cusps == pytest.approx(theirs.cusps, abs=1e-6)
    assert ours.touching_points == pytest.approx(theirs.touching_points, abs=1e-8)
    for our, their in zip(ours.frozen_regions, theirs.frozen_regions, strict=True):
        assert (our.name, our.shares) == (their.name, pytest.approx(their.shares))
        assert our.area == pytest.approx(their.area, abs=1e-6)

    assert ours.height(*grid(9)) == pytest.approx(theirs.height(*grid(9)), abs=1e-5)
    x, y = 0.97 * np.array(grid(9))  # at a touching point the densities have no one value
    assert ours.density(x, y) == pytest.approx(theirs.density(x, y), abs=1e-5)


@pytest.mark.parametrize("weights", [[[1, 1, "1.00002", 1], [1] * 4], [["1e25", 1], [1, "1e25"]]])
def test_the_sides_keep_their_heights_where_touching_points_crowd(weights):
    along = np.append(0.5 + np.linspace(-2e-5, 2e-5, 21), [0, 0.3, 1])
    x = np.concatenate([along, along, -along, -along])
    y = np.concatenate([1 - along, along - 1, 1 - along, along - 1])
    expected = -2 * abs(y)  # as in every tiling
    assert limit_shape(domino_weights=weights).height(x, y) == pytest.approx(expected, abs=2e-5)


def test_a_period_written_many_times_is_found():
    model = Model.of(200, b="2,2,...", domino_weights=TWO_GASES)
    whole_diamond = np.tile(TWO_GASES, (101, 67))  # of 202 x 201 cells
    for matrix in np.tile(TWO_GASES, (2, 2)), whole_diamond, whole_diamond[:400, :400]:
        repeated = Model.of(200, b=[2] * 200, domino_weights=matrix)
        assert np.array_equal(one_period(repeated), one_period(model))


@settings(max_examples=2)
@given(st.lists(st.sampled_from([1000, 1, 2]), min_size=16, max_size=16))
def test_transposing_the_matrix_mirrors_the_shape(numbers):
    """The solver treats z and w quite differently."""
    matrix = np.reshape(numbers, (4, 4))
    shape, mirrored = limit_shape(domino_weights=matrix), limit_shape(domino_weights=matrix.T)
    x, y = grid(8)
    assert shape.height(x, y) == pytest.approx(mirrored.height(-x, y), abs=1e-5)
    areas = [sum(gas.area for gas in each.gas_regions) for each in (shape, mirrored)]
    assert areas[0] == pytest.approx(areas[1], abs=1e-6)


def test_many_points_at_once_get_the_values_of_a_few(fortress, monkeypatch):
    few = fortress.at(*grid(20))
    for name, value in ("_FIRST_GENERATION", 16), ("_BATCH", 100), ("_JETS_AT_ONCE", 50):
        monkeypatch.setattr(liquid, name, value)
    assert fortress.density(*grid(20)) == pytest.approx(few.density, abs=1e-5)


@pytest.mark.parametrize(
    ("weights", "reason"),
    [
        ({"domino_weights": [[1, 2], [3, 0]]}, "these have a 0"),
        ({"domino_weights": FORTRESS, "c": "1e31"}, "a factor of at most 1e+30"),
        ({"domino_weights": "gamma:1,2"}, "drawn anew for each sample"),
        ({"domino_weights": "lognormal:0,1,seed=1"}, "are random"),
        ({"domino_weights": "dominoes:0,0,H,2"}, "listed domino weights do not repeat"),
        ({"domino_weights": FORTRESS, "volume": "0.99"}, "with a volume they do not"),
        ({"domino_weights": FORTRESS, "b": "ramp:1,2"}, "b = ramp:1,2 does not"),
        ({"domino_weights": FORTRESS, "c": list(range(1, 48))}, "c does not repeat so soon"),
        ({"domino_weights": np.arange(1, 3601).reshape(60, 60)}, "matrix does not repeat so soon"),
        ({"domino_weights": np.arange(1, 677).reshape(26, 26)}, "a period of 13 x 13"),
        ({"domino_weights": FORTRESS, "b": "1,2,3,..."}, "from about rank 48 on"),
    ],
)
def test_what_has_no_shape_is_refused_with_the_reason(weights, reason):
    predicted = predicted_curve(Model.of(47, **weights))
    assert predicted.loops == ()
    assert reason in predicted.reason


def test_too_few_digits_are_refused(monkeypatch):
    monkeypatch.setattr(solver, "_DIGITS", (7, 8))
    with pytest.raises(ParameterError, match="has not converged with 8 digits"):
        solve(FORTRESS)
    monkeypatch.setattr(solver, "_DIGITS", (7, 8, 57))
    assert distance_from_octic(solve(FORTRESS).arctic_curve()) < 1e-6


@pytest.mark.parametrize(
    ("modules", "name", "value", "reason"),
    [
        ([ovals, planes], "STEP", 3, "integrals round the ovals"),
        ([ovals], "_OPEN_MARGIN", 1, "two arcs do not meet"),
        (
            [planes],
            "_solved",
            lambda outer, _: outer * Decimal("1.5"),
            "leaves",
        ),
    ],
)
def test_a_planted_fault_is_refused(monkeypatch, modules, name, value, reason):
    monkeypatch.setattr(solver, "_DIGITS", (38, 57))
    for module in modules:
        monkeypatch.setattr(module, name, value)
    with pytest.raises(ParameterError, match=reason):
        solve([[1, 3, 1, 1], [1, 1, 4, 1], [2, 1, 1, 6], [1, 4, 1, 1]])


def test_a_walk_that_does_not_arrive_is_refused(fortress, monkeypatch):
    monkeypatch.setattr(liquid, "_MOST_STEPS", 1)
    with pytest.raises(ParameterError, match=r"not converged at \(0.45, 0\)"):
        fortress.height(0.45, 0)


@given(st.sets(st.integers(-40, 40).filter(bool), min_size=2, max_size=7))
@settings(max_examples=15)
def test_the_algebra_finds_and_counts_known_roots(roots):
    roots = sorted(roots)
    with decimals.precision(60):
        values = [Decimal(math.prod(x - root for root in roots)) for x in range(1, len(roots) + 2)]
        polynomial = decimals.interpolate(np.array(values))
        found = sorted(decimals.real_roots(polynomial))
        within = decimals.roots_within(polynomial, Decimal("17.3"))
    assert list(map(float, found)) == roots
    assert within == sum(abs(root) < 17.3 for root in roots)


def test_the_command_reports_and_writes_the_gases(cli, fortress):
    [gas] = fortress.gas_regions
    flags = ["shape", "--domino-weights", FORTRESS]
    record = json.loads(cli(*flags, "--json", "--at", "0,0", "-o", "curve.csv").out)
    dominoes = dict.fromkeys("NSEW", 0.25)
    assert record["gas_regions"] == [
        {"area": round(gas.area, 6), "dominoes": dominoes, "slope": [0, 0]}
    ]
    assert "slope in x" in cli(*flags).out
    with open("curve.csv", newline="") as file:
        rows = [(row["x"], row["y"]) for row in csv.DictReader(file) if row["region"] == "gas 1"]
    assert np.array(rows, float) == pytest.approx(gas.outline, abs=1e-9)


def test_a_picture_and_a_run_get_the_shape(cli):
    flags = ["--rank", "16", "--domino-weights", FORTRESS, "--seed", "1"]
    assert "no arctic curve" not in cli("sample", *flags, "--curve", "-o", "out.svg").err
    assert len(predicted_curve(Model.of(16, domino_weights=FORTRESS)).loops) == 2

    ktile.Ensemble.sample(16, domino_weights=FORTRESS, samples=200, seed=1, jobs=1, path="run.npz")
    record = json.loads(cli("info", "run.npz", "--json").out)["limit_shape"]
    assert (record["status"], record["reason"]) == ("theorem", None)
    assert abs(record["largest_residual"]["value"]) < 3
