"""The limit shape of lists, against worked values, plain sums, repeating weights and samples."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile.asymptotics.arctic import predicted_curve
from ktile.asymptotics.edges import level_edges, polar_edges
from ktile.asymptotics.shape import limit_shape, tip_scales
from ktile.diamond import E, S
from ktile.model import Model
from ktile.shuffle.batches import tilings


def point(level, site, rank):
    return (site - level) / (rank + 1), (site + level) / (rank + 1) - 1


def crossings(shape, level, rank):
    """The sites at which the curve meets a whole level, in rising order."""
    x, y = shape.arctic_curve().T
    levels = (y - x + 1) / 2 * (rank + 1)
    sites = (y + x + 1) / 2 * (rank + 1)
    return np.sort(sites[abs(levels - level) < 1e-6])


def farthest(points, loop):
    """The largest distance from one of the points to a polygon."""
    corners = loop @ [1, 1j]
    steps = np.diff(corners)
    starts = corners[:-1][steps != 0]
    steps = steps[steps != 0]
    offsets = (points @ [1, 1j])[:, None] - starts
    return abs(offsets - np.clip((offsets / steps).real, 0, 1) * steps).min(1).max()


def test_the_worked_values_for_a_volume_weight():
    rank = 1000
    volume = np.exp(-2 / rank)
    one_color = limit_shape(volume=volume, rank=rank)
    assert crossings(one_color, 500, rank) == pytest.approx([148.52, 851.72], abs=0.01)

    shape = limit_shape(3, 0.3, volume=volume, rank=rank)
    assert crossings(shape, 500, rank) == pytest.approx([317.77, 851.72], abs=0.01)
    x, y = point(491, 573.3, rank)
    found = shape.at(x, y)
    assert (found.height + 2 * x + 2) / 4 * (rank + 1) == pytest.approx(136.1, abs=0.06)
    assert found.density == pytest.approx([0.164, 0.165, 0.512, 0.159], abs=6e-4)
    assert pickle.loads(pickle.dumps(shape)).height(x, y) == found.height


def plain_stretches(k, t, b, c, level):
    """A level's frozen stretches as rows (bottom, top), from docs/derivation.md term by term."""
    b = b[: len(b) + 1 - level]
    powers = t ** np.arange(k)
    w = np.outer(c[:level], powers).ravel()
    s = np.exp(np.linspace(-9, 9, 1500)[:, None] + 1e-20j)  # Im F is then the slope of F
    g = [np.where(b < s.real, b * p / (b * p - s), b / (b - p * s)) for p in powers]
    beside_particles = ((1 / (1 + w * s)).sum(1) + sum(g).sum(1)) / k

    def psi(x):
        return sum(x * q / (1 - x * q) for q in t ** (k * np.arange(4)))

    is_below = (w * s).real < 1
    ratios = np.where(is_below, w * s, 1 / (w * s))
    series = psi(ratios) - psi(t * ratios)
    beside_holes = np.where(is_below, 1 / k + series, -series).sum(1) + (b / (b + s)).sum(1)

    rows = []
    for values in beside_particles, beside_holes:
        changes = np.flatnonzero(np.diff(values.imag < 0, prepend=False, append=False))
        rows += [values.real[[stop - 1, start]] for start, stop in changes.reshape(-1, 2)]
    return np.array(rows)


@pytest.mark.parametrize(("k", "t"), [(1, 0.01), (3, 0.2)])
def test_random_lists_agree_with_plain_sums_to_a_tenth_of_a_square(k, t):
    rank = 80
    b, c = np.random.default_rng(3).choice([0.05, 0.4, 1, 6], (2, rank))
    shape = limit_shape(k, t, b=b, c=c, rank=rank)
    for level in 6, 33, 72:
        stretches = plain_stretches(k, t, b, c, level)
        found = crossings(shape, level, rank)
        assert abs(found[:, None] - stretches.ravel()).min(1).max() < 0.1
        wide = stretches[stretches[:, 1] - stretches[:, 0] > 3].ravel()
        within = wide[(wide > 0.5) & (wide < rank + 0.5)]
        assert abs(within[:, None] - found).min(1).max() < 0.1


@pytest.mark.parametrize(("colors", "t"), [(3, 0.2), (2, 5), (2, 0)])
def test_a_list_that_is_all_but_constant_has_the_constant_shape(colors, t):
    rank = 200
    shape = limit_shape(colors, t, b="ramp:3,3.000000001", rank=rank)
    constant = limit_shape(colors, t, b=3)
    tenth = 0.1 / rank
    assert farthest(constant.arctic_curve()[::20], shape.arctic_curve()) < tenth
    assert farthest(shape.arctic_curve()[::5], constant.arctic_curve()) < tenth
    assert shape.cusps == pytest.approx(constant.cusps, abs=tenth)
    assert shape.touching_points == pytest.approx(constant.touching_points, abs=tenth)
    for ours, theirs in zip(shape.frozen_regions, constant.frozen_regions, strict=True):
        assert ours.name == theirs.name
        assert ours.area == pytest.approx(theirs.area, abs=tenth)
        assert ours.shares == pytest.approx(theirs.shares)
    x, y = point(*np.random.default_rng(1).uniform(0, rank + 1, (2, 6)), rank)
    for ours, theirs in zip(shape.at(x, y), constant.at(x, y), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("colors", "t", "weights"),
    [
        (1, 1, {"b": "steps:1e-4,1e4", "c": "steps:1e-4,1e4"}),  # two discs of liquid
        (3, 4, {"b": "ramp:0.2,5,1", "c": "lognormal:0,1,seed=1"}),
    ],
)
def test_a_sample_follows_its_lists_and_not_those_of_another_order(colors, t, weights):
    rank = 400
    tiling = ktile.sample(rank, colors, t, **weights, seed=1)
    x, y = np.random.default_rng(1).integers(-rank // 2, rank // 2, (2, 25))
    heights = tiling.heights().mean(0)[rank - y, rank + x]

    def residual(**weights):
        predicted = rank * limit_shape(colors, t, **weights, rank=rank).height(x / rank, y / rank)
        return np.sqrt(np.mean((heights - predicted) ** 2))

    assert residual(**weights) < 3
    assert residual(b=tiling.weights().b[::-1], c=weights["c"]) > 6


def test_a_step_leaves_a_cusp_of_other_dominoes_within_a_corner():
    rank = 200
    shape = limit_shape(b="steps:0.05,20", rank=rank)
    west = shape.frozen_regions[1]
    assert (west.name, len(shape.cusps), len(shape.touching_points)) == ("west", 1, 4)
    assert 0 < west.dominoes()["N"] < west.dominoes()["W"]

    x, y = point(np.array([95, 105]), 20, rank)
    assert shape.density(x, y).T.tolist() == [[1, 0, 0, 0], [0, 0, 0, 1]]
    tiling = ktile.sample(rank, b="steps:0.05,20", seed=1)
    assert tiling.sites(range(95, 106), range(20, 21))[0, [0, 10], 0].tolist() == [1, 4]


def test_weights_past_the_range_of_floats_leave_a_sliver_on_the_axis():
    rank = 200
    shape = limit_shape(volume="1e-3", rank=rank)
    x, y = shape.arctic_curve().T
    assert abs(x).max() * rank < 1.5
    assert np.ptp(y) > 1.98
    assert shape.density([-0.1, 0.1], 0.3).T.tolist() == [[0, 0, 0, 1], [0, 0, 1, 0]]


def test_the_sides_have_their_heights_beside_a_touching_point():
    # There all poles are far away, and the formulas' slopes drown in the errors of the sums.
    rank = 48
    b = [f"{value:.3f}" for value in np.exp(np.linspace(-1, 1, rank))]
    x, y = point(np.arange(rank + 2), rank + 1, rank)
    assert limit_shape(b=b, rank=rank).height(x, y) == pytest.approx(2 * x - 2, abs=1e-5)


def test_a_long_period_is_solved_as_its_list():
    pattern = [*np.geomspace(0.2, 5, 40), ...]
    [drawn] = predicted_curve(Model.of(40, b=pattern)).loops
    assert drawn == pytest.approx(limit_shape(b=pattern[:-1], rank=40).arctic_curve())
    [short] = predicted_curve(Model.of(40, b=[1, 4] * 10 + [...])).loops
    assert short == pytest.approx(limit_shape(b=[1, 4, ...]).arctic_curve())


def test_a_profile_needs_no_rank():
    # Far from all poles the slopes are sums of c and of 1 / b, which balance at the touching point.
    # For b = 4^x and c = 1 that is nu = (1 - 4^(nu - 1)) / log 4.
    x, y = limit_shape(b="ramp:1,4").touching_points[0]
    nu = (y - x + 1) / 2
    assert nu == pytest.approx((1 - 4 ** (nu - 1)) / np.log(4), abs=1e-4)


_WEIGHTS = st.sampled_from([Fraction(1, 10**20), Fraction(1, 30), 1, 2, 50, 10**20])


@settings(max_examples=6, deadline=None, derandomize=True)
@given(
    st.integers(1, 3),
    st.sampled_from([0, 1e-30, 0.3, 1 - 1e-10, 7, "inf"]),
    st.lists(st.tuples(_WEIGHTS, _WEIGHTS), min_size=2, max_size=30),
)
def test_the_curve_and_the_frozen_regions_fill_the_diamond(colors, t, pairs):
    b, c = zip(*pairs, strict=True)
    shape = limit_shape(colors, t, b=b, c=c, volume="1.01", rank=len(pairs))
    curve = shape.arctic_curve()
    x, y = curve.T
    inside = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 4
    assert inside + sum(region.area for region in shape.frozen_regions) == pytest.approx(1)
    assert abs(curve).sum(1).max() < 1 + 1e-7
    assert abs(shape.touching_points).sum(1) == pytest.approx(1)
    for tip in shape.cusps:
        assert (curve == tip).all(1).any()


@pytest.mark.parametrize(("t", "b"), [(0.1, [1, 4]), (7, [0.1, 0.4])])
def test_a_pattern_has_the_same_edges_and_tips_as_its_list(t, b):
    pattern = Model.of(400, 2, t, [*b, ...])
    listed = Model.of(400, 2, t, b * 200)
    [expected], [found] = level_edges(pattern, [301]), level_edges(listed, [301])
    by_region = {(edge.region, edge.scale > 0): edge for edge in expected}
    pairs = [(by_region[edge.region, edge.scale > 0], edge) for edge in found]
    pairs += [
        (polar_edges(pattern)[letter], polar_edges(listed)[letter])
        for letter in polar_edges(listed)
    ]
    assert len(pairs) >= 3
    for expected, found in pairs:
        assert found[:2] == expected[:2]
        assert found[2:] == pytest.approx(expected[2:], abs=0.1)
    for expected, found in zip(tip_scales(pattern), tip_scales(listed), strict=True):
        # A level's weights do not fill whole periods, which moves the list's tip a little.
        assert found.level == pytest.approx(expected.level, abs=len(b))
        assert found.site == pytest.approx(expected.site, abs=expected.sites)
        assert found.levels == pytest.approx(expected.levels, rel=0.01)
        assert found.sites == pytest.approx(expected.sites, rel=0.01)


def test_an_outlying_weight_has_no_tracy_widom_edge():
    assert "W" in polar_edges(Model.of(200, b="ramp:1,1.1"))
    assert "W" not in polar_edges(Model.of(200, b=[1, 1e3] + [1] * 198, volume="1.0001"))


@pytest.mark.parametrize("weights", [{"c": "1,16,..."}, {"b": "steps:0.1,3"}])
def test_one_color_has_the_pearcey_density_at_its_tip(weights):
    model = Model.of(200, **weights)
    [tip] = tip_scales(model)
    samples = list(tilings(model, range(300)))

    def density(tau):
        """On the axis, of whichever the cusp has none of: holes or particles, per unit of xi."""
        level = round(tip.level + tau * tip.levels)
        middle = round(tip.site + tip.slope * (level - tip.level))
        where = range(level, level + 1), range(middle - 1, middle + 1)
        holes = np.isin([tiling.sites(*where) for tiling in samples], [S, E]).mean()
        return tip.sites * min(holes, 1 - holes)

    # The kernel at the origin is Gamma(3/4) / (pi^(3/2) sqrt 2). Further on, the saddle point
    # w^2 = -tau gives sqrt(tau) / pi.
    assert density(0) == pytest.approx(0.156, abs=0.05)
    assert density(4) == pytest.approx(2 / np.pi, abs=0.08)
    assert density(-2) < 0.04
