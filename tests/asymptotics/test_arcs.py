"""The arctic curve and the frozen regions."""

import dataclasses
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktile.asymptotics.arctic import known_curve
from ktile.asymptotics.shape import limit_shape, shape_of
from ktile.errors import ParameterError
from ktile.model import Model


def farthest(points, loop):
    """The largest distance from one of the points to a polygon."""
    corners = loop @ [1, 1j]
    steps = np.diff(corners)
    starts = corners[:-1][steps != 0]
    steps = steps[steps != 0]
    offsets = (np.asarray(points) @ [1, 1j])[:, None] - starts
    along = np.clip((offsets / steps).real, 0, 1)
    return abs(offsets - along * steps).min(1).max()


def crossing(arc, axis):
    """The other coordinate, where an arc's coordinate `axis` is 0."""
    order = np.argsort(arc[:, axis])
    return np.interp(0, arc[order, axis], arc[order, 1 - axis])


@pytest.mark.parametrize(
    ("colors", "t", "b", "tips", "north", "west"),
    [
        (2, 0.2, 1, [(0.25019, -0.60442)], 0.75992, -0.48601),
        (2, 0.5, 1, [(0.39982, -0.56869)], 0.72412, -0.59715),
        (3, 0.2, 4, [(0.19757, -0.67202), (0.57354, -0.27460)], 0.60183, -0.53294),
    ],
)
def test_the_worked_values(colors, t, b, tips, north, west):
    shape = limit_shape(colors, t, b=b)
    assert shape.cusps == pytest.approx(np.array(tips), abs=6e-6)
    assert farthest([(0, north), (west, 0)], shape.arctic_curve()) < 6e-6
    assert crossing(shape.frozen_regions[0].arc, 0) == pytest.approx(north, abs=6e-6)


@pytest.mark.parametrize("b", ["1e-6", 1, 25, "1e6"])
@pytest.mark.parametrize(("colors", "t"), [(1, 7), (3, 1), (2, 0), (64, 0), (3, "inf")])
def test_the_closed_forms_lie_within_a_millionth_of_the_curve(colors, t, b):
    model = Model.of(1, colors, t, b)
    assert farthest(known_curve(model, 101), shape_of(model).arctic_curve()) < 1e-6


@pytest.mark.parametrize(("t", "limit"), [("1e-9999", 0), ("0.9999999", 1), ("1.0000001", 1)])
def test_the_curve_is_continuous_in_t(t, limit):
    closed_form = known_curve(Model.of(1, 3, limit, 2), 101)
    assert farthest(closed_form, limit_shape(3, t, b=2).arctic_curve()) < 2e-6


@pytest.mark.parametrize("t", [0.3, 0.99])
def test_the_cusps_follow_the_series_summed_term_by_term(t):
    k, b, c = 3, 2.0, 0.7
    powers = t ** (k * np.arange(2000))

    def psi(s):
        return (s * powers / (1 - s * powers)).sum()

    def tangent(z):
        a = 0
        for w in c * t ** np.arange(k):
            if w < z.real:
                a += 1 / k + psi(w / z) - psi(t * w / z)
            else:
                a += psi(t * z / w) - psi(z / w)
        return a, b * z / (1 + b * z)

    points = []
    for z in c * t ** np.linspace(-1.03, k, 40):
        a, b_value = tangent(z + 1e-20j)  # the imaginary parts are the derivatives
        nu = b_value.imag / (b_value.imag - a.imag)
        mu = nu * a.real + (1 - nu) * b_value.real
        points.append((mu - nu, mu + nu - 1))
    assert farthest(points, limit_shape(k, t, b=b, c=c).arctic_curve()) < 1e-6


def test_a_reflection_inverts_t_and_swaps_the_weights():
    shape = limit_shape(3, "1/4", b="1,3,...", c=2)
    mirror = limit_shape(3, 4, b="1/2", c="1,1/3,...")
    assert mirror.arctic_curve() == pytest.approx(shape.arctic_curve()[::-1, ::-1], abs=1e-9)
    assert [region.name for region in mirror.frozen_regions] == [
        "north",
        "north-west cusp 1",
        "north-west cusp 2",
        "west",
        "south",
        "south-east cusp 1",
        "east",
    ]
    assert mirror.frozen_regions[1].dominoes() == pytest.approx(
        {"N": 2 / 3, "S": 0, "E": 0, "W": 1 / 3}
    )


def test_one_color_obeys_the_reflection_without_using_it():
    curve = limit_shape(b="1,3,...", c="2,5,5,...").arctic_curve()
    mirror = limit_shape(b="1/2,1/5,1/5,...", c="1,1/3,...").arctic_curve()
    assert farthest(mirror[::40, ::-1], curve) < 1e-6


def test_the_circle_leaves_four_equal_corners():
    shape = limit_shape()
    assert not shape.is_conjecture
    assert shape.cusps.shape == (0, 2)
    corners = [(0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5), (0.5, -0.5)]
    assert shape.touching_points == pytest.approx(np.array(corners))
    for region, letter in zip(shape.frozen_regions, "NWSE", strict=True):
        assert region.area == pytest.approx((1 - math.pi / 4) / 4, abs=1e-6)
        assert region.dominoes()[letter] == 1


def test_poles_that_coincide_give_one_touching_point():
    shape = limit_shape(3, "1/3", c="1,1/3,...")  # c t^l takes four different values
    assert len(shape.cusps) == 3
    assert len(shape.touching_points) == 7


_ODDS = st.integers(-30, 30).map(lambda power: Fraction(8, 5) ** power)
_PATTERNS = st.lists(_ODDS, min_size=1, max_size=3).map(lambda values: [*values, ...])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 6), st.sampled_from([0, 1e-40, 0.3, 0.999, 7, "inf"]), _PATTERNS, _PATTERNS)
def test_the_curve_and_the_frozen_regions_fill_the_diamond(colors, t, b, c):
    shape = limit_shape(colors, t, b=b, c=c)
    curve = shape.arctic_curve()
    x, y = curve.T
    inside = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 4  # positive if the curve runs counterclockwise
    assert inside + sum(region.area for region in shape.frozen_regions) == pytest.approx(1)
    assert (curve[0] == curve[-1]).all()
    assert abs(curve).sum(1).max() < 1 + 1e-12
    assert abs(shape.touching_points).sum(1) == pytest.approx(1)
    for tip in shape.cusps:
        assert (curve == tip).all(1).any()


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"b": [1, 2]}, "with a finite list for b the limit shape depends on the rank"),
        ({"c": "1e31"}, r"between 1e-30 and 1e\+30"),
        ({"c": [*range(1, 600), ...]}, "c has 599 different values.*at most 512"),
        ({"b": 0}, "b must be positive"),
    ],
)
def test_a_shape_that_cannot_be_had_is_refused(weights, message):
    with pytest.raises(ParameterError, match=message):
        limit_shape(2, 0.5, **weights)


def test_a_shape_cannot_be_changed():
    shape = limit_shape(2, 0.5)
    assert repr(shape) == "<LimitShape colors=2 t=0.5 b=1 c=1: conjecture>"
    with pytest.raises(dataclasses.FrozenInstanceError):
        shape.cusps = None
    with pytest.raises(ValueError, match="read-only"):
        shape.frozen_regions[0].arc[0] = 0
