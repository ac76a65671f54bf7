"""Heights and densities, against closed forms, plain quadrature, exact means and samples."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial.legendre import leggauss

import ktile
from ktile.asymptotics.diagonal import atlas, dressing
from ktile.asymptotics.shape import limit_shape, shape_of
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory import formulas


def point(nu, mu):
    return mu - nu, mu + nu - 1


@pytest.mark.parametrize(
    ("colors", "t", "b", "holes_below", "shares"),
    [
        (2, 0.2, 1, 0.19524, [0.16765, 0.22284, 0.36191, 0.24760]),
        (2, 0.5, 1, 0.22325, [0.20846, 0.23805, 0.29753, 0.25596]),
        (3, 0.2, 4, 0.23659, [0.16616, 0.30703, 0.34518, 0.18164]),
    ],
)
def test_the_worked_values_at_the_center(colors, t, b, holes_below, shares):
    shape = limit_shape(colors, t, b=b)
    assert (shape.height(0, 0) + 2) / 4 == pytest.approx(holes_below, abs=6e-6)
    assert shape.density(0, 0) == pytest.approx(shares, abs=6e-6)


@pytest.mark.parametrize(
    ("colors", "t", "factor"), [(2, 0.2, 0.485), (3, 0.1, 0.286), (2, 0, 4 / 9), (4, 1, 1 / 4)]
)
def test_the_variance_factor_at_the_center(colors, t, factor):
    assert limit_shape(colors, t).at(0, 0).variance_factor == pytest.approx(factor, abs=6e-4)


@pytest.mark.parametrize("odds", [1e-6, 1, 1e6])
def test_one_color_has_the_arctangent_formula_up_to_the_ellipse(odds):
    """Cohn, Elkies and Propp (1996) give the chance of an N domino, for any bias p."""
    p = odds / (1 + odds)
    radius = 1 - np.logspace(-6, 0, 13)[:, None]
    angle = np.linspace(0, 2 * np.pi, 40)
    x = np.sqrt(p) * radius * np.cos(angle)
    y = np.sqrt(1 - p) * radius * np.sin(angle)
    north = 1 / 2 + np.arctan((y - (1 - p)) / np.sqrt(p * (1 - p) * (1 - radius**2))) / np.pi
    assert limit_shape(b=odds).density(x, y)[0] == pytest.approx(north, abs=2e-5)


def plainly(k, t, b, c, r, phi):
    """The point and the densities of r exp(i phi), straight from docs/derivation.md."""
    nodes, weights = leggauss(8)
    centers = np.linspace(-1, 1, 121)[1::2]
    theta = np.append(phi * (centers[:, None] + nodes / 60).ravel(), phi)
    weights = np.append(np.tile(weights, 60) * phi / 60 / (2 * np.pi), 0)
    s = r * np.exp(1j * theta)
    powers = t ** np.arange(k)

    operator = np.eye(len(theta))
    cosines = np.cos(theta[:, None] - theta)
    for p in powers[1:]:
        operator += (1 - p**2) / (1 - 2 * p * cosines + p**2) * weights
    a = np.mean([1 / (1 + w * p * s) for w in c for p in powers], 0)
    g = [w * p / (w * p - s) if w < r else w / (w - s * p) for w in b for p in powers]
    dressed = np.linalg.solve(operator, k * np.column_stack([a, np.mean(g, 0), np.ones_like(s)]))

    a_end, b_end, one_end = dressed[-1]
    nu = b_end.imag / (b_end.imag - a_end.imag)
    mu = (nu * a_end + (1 - nu) * b_end).real / one_end.real
    east, b_integral, holes = (weights @ dressed).real
    north = np.mean(np.array(b) > r) - b_integral
    return point(nu, mu), [north, holes - east, east, 1 - holes - north]


@pytest.mark.parametrize(
    ("k", "t", "b", "c", "r", "phi"),
    [
        (3, 0.3, [1, 4], [1, 1, 0.2], 2.0, 0.3),
        (3, 0.3, [1, 4], [1, 1, 0.2], 3.0, 3.05),  # beside a pole of A
        (2, 0.2, [1], [1], 1.03, 0.05),  # beside a pole of B
        (2, 0.2, [1], [1], 5.0, 2.0),  # under a pole of A
        (64, 0.8, [1], [30], 0.5, 1.5),
        (4, 0.99, [1], [1], 0.9, 0.1),
        (5, 0.0, [2], [1], 7.0, 2.5),
    ],
)
def test_a_plain_quadrature_of_the_formulas_agrees(k, t, b, c, r, phi):
    where, shares = plainly(k, t, b, c, r, phi)
    shape = limit_shape(k, t, b=[*b, ...], c=[*c, ...])
    assert shape.density(*where) == pytest.approx(shares, abs=1e-6)


@pytest.mark.parametrize(("colors", "t", "b"), [(3, 0.2, 4), (2, 0, 1), (2, 1.01, "1,9,...")])
def test_the_interior_meets_the_curve(colors, t, b):
    """The curve comes from the series psi, and the interior from the integral equation."""
    shape = limit_shape(colors, t, b=b)
    for region in shape.frozen_regions:
        if region.area < 1e-4:
            continue
        on_arc = region.arc[[len(region.arc) // 3, 2 * len(region.arc) // 3]]
        along = region.arc[[len(region.arc) // 3 + 1, 2 * len(region.arc) // 3 + 1]] - on_arc
        inward = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None]
        outside = shape.at(*(on_arc - 1e-7 * inward).T)
        inside = shape.at(*(on_arc + 1e-7 * inward).T)
        assert abs(outside.density.T - region.shares).max() < 1e-12
        assert np.isnan(outside.variance_factor).all()
        assert not np.isnan(inside.variance_factor).any()
        assert inside.density == pytest.approx(outside.density, abs=3e-3)
        assert inside.height == pytest.approx(outside.height, abs=1e-6)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(
    st.integers(2, 5),
    st.sampled_from([0, 0.01, 0.6, 3, "inf"]),
    st.sampled_from(["1e-3", 1, "1,20,..."]),
    st.sampled_from([1, 50, "2,2,1/3,..."]),
)
def test_the_densities_sum_to_one_and_give_the_heights_slope(colors, t, b, c):
    shape = limit_shape(colors, t, b=b, c=c)
    x, y = point(*np.random.default_rng(1).uniform(0.01, 0.99, (2, 12)))
    step = 1e-6
    found = shape.at(x + step * np.c_[[0, 1, -1, 0, 0]], y + step * np.c_[[0, 0, 0, 1, -1]])
    north, south, east, west = found.density[:, 0]
    _, right, left, above, below = found.height
    assert north + south + east + west == pytest.approx(1)
    assert (right - left) / (2 * step) == pytest.approx(2 * (east - west), abs=1e-4)
    assert (above - below) / (2 * step) == pytest.approx(2 * (south - north), abs=1e-4)


@pytest.mark.parametrize(
    ("colors", "t", "b", "c"), [(3, "0.2", 4, 1), (2, 0, 1, 1), (2, 3, "1,5,...", "1,1/2,...")]
)
def test_the_densities_integrate_to_the_exact_number_of_horizontal_dominoes(colors, t, b, c):
    model = Model.of(10**4, colors, t, b, c)
    dominoes = colors * model.rank * (model.rank + 1)
    exact = formulas.moments(model)["horizontal"].mean / dominoes
    # An irrational lattice, so that no row of it runs along a line of the shape.
    index = np.arange(10_946) + 0.5
    north, south, _, _ = shape_of(model).density(*point(index / len(index), index * 5**0.5 / 2 % 1))
    assert north.mean() == pytest.approx(exact / 2, abs=5e-4)
    assert south.mean() == pytest.approx(exact / 2, abs=5e-4)


@pytest.mark.parametrize(("colors", "t", "b"), [(3, 0.2, 4), (2, 3.0, "1,1/4,...")])
def test_a_sample_follows_the_shape_and_not_that_of_a_nearby_t(colors, t, b):
    rank = 1024
    tiling = ktile.sample(rank, colors, t, b=b, seed=1)
    x, y = np.random.default_rng(1).integers(-rank // 3, rank // 3, (2, 30))
    heights = [
        tiling.heights((i, j, i + 1, j + 1))[:, 1, 0].mean() for i, j in zip(x, y, strict=True)
    ]

    def residual(t):
        predicted = rank * limit_shape(colors, t, b=b).height(x / rank, y / rank)
        return np.sqrt(np.mean((heights - predicted) ** 2))

    assert residual(t) < 3
    assert residual(1.1 * t) > 6
    assert residual(0.9 * t) > 6


def test_samples_have_the_predicted_dominoes_and_not_those_of_a_nearby_t():
    """The height leaves the share of horizontal dominoes open, so this checks something more."""
    rank, half = 256, 16
    tilings = [ktile.sample(rank, 3, 0.2, b=4, seed=seed) for seed in range(40)]
    squares = np.arange(-half, half, 4) + 2
    x, y = np.array([(0, 0), (-70, 60), (120, 0), (0, -150)]).T
    found = []
    for window in zip(x - half, y - half, x + half, y + half, strict=True):
        types = np.array([tiling.grid(window) for tiling in tilings])
        found.append(np.bincount(types.ravel(), minlength=5)[1:] / types.size)

    def miss(t):
        points = (x[:, None, None] + squares) / rank, (y[:, None, None] + squares[:, None]) / rank
        return abs(limit_shape(3, t, b=4).density(*points).mean((2, 3)).T - found).max()

    assert miss(0.2) < 0.006
    assert miss(0.22) > 0.01


def test_points_come_as_numbers_or_arrays_and_are_nan_outside():
    shape = limit_shape(2, 0.5)
    assert isinstance(shape.height(0, 0.5), float)
    assert shape.height([-1, 0, 1, 0], [0, -1, 0, 1]) == pytest.approx([0, -2, 0, -2])
    assert shape.density(np.zeros((2, 1)), np.zeros(3)).shape == (4, 2, 3)
    assert shape.density([], []).shape == (4, 0)
    assert np.isnan(shape.density([0.6, np.nan, np.inf], 0.6)).all()
    assert pickle.loads(pickle.dumps(shape)).height(0, 0.5) == shape.height(0, 0.5)


@pytest.mark.parametrize(
    ("x", "y"), [("east", 0), ([0, 0], [0, 0, 0]), (1j, 0), (None, 0), (0, [0, None])]
)
def test_bad_points_are_refused(x, y):
    with pytest.raises(ParameterError, match="x and y must be real numbers"):
        limit_shape().height(x, y)


def test_the_interior_is_refused_too_near_one():
    with pytest.raises(ParameterError, match="within 1e-06 of 1"):
        limit_shape(2, "0.9999999").height(0, 0)


@pytest.mark.parametrize("t", ["0.999999", "1.000001"])
def test_the_interior_is_computed_at_the_limit_on_both_sides_of_one(t):
    assert limit_shape(2, t).density(0, 0) == pytest.approx([1 / 4] * 4, abs=1e-4)


def test_cells_that_are_too_wide_are_caught(monkeypatch):
    monkeypatch.setattr(atlas, "_distances", lambda u, poles: np.ones_like(u))
    with pytest.raises(ParameterError, match="cannot be computed to within 1e-4"):
        limit_shape(2, 0.2).density(-0.5, 0.49)


def test_a_mesh_that_is_too_coarse_is_caught(monkeypatch):
    mesh = dressing._Quadrature
    monkeypatch.setattr(dressing, "_Quadrature", lambda phi, halvings: mesh(phi, 1))
    with pytest.raises(ParameterError, match="does not converge"):
        limit_shape(2, 0.99).density(0, 0)
