"""The steps of docs/derivation.md that a computation can check."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import ktile
from ktile.diamond import E, N, S
from ktile.model import Model
from ktile.shuffle.batches import tilings

INTERACTING_TYPES = {"SS", "SN", "SW", "WN"}  # of the smaller and the larger color


def pair_law(t, d):
    """The chance that the first color's hole is d sites above the second's."""
    return (1 - t) / 2 * t ** (d - 1 if d > 0 else -d)


def test_the_bound_pair_is_an_eigenvector_with_the_stationary_law():
    t = Fraction(3, 10)

    def first_rate(d):
        """The first hole crosses an S domino. There the second color has its hole, or is frozen."""
        second_type = "E" if d == 0 else "N"
        return t if "S" + second_type in INTERACTING_TYPES else 1

    def psi(d):
        return t ** max(-d, 0)

    for d in range(-6, 7):
        assert first_rate(d) * psi(d + 1) + psi(d - 1) == (1 + t) * psi(d)
        rate_up = first_rate(d) * psi(d + 1) / psi(d)
        rate_down = psi(d) / psi(d + 1)
        assert pair_law(t, d) * rate_up == pair_law(t, d + 1) * rate_down
    assert sum(pair_law(t, d) for d in range(-40, 41)) == pytest.approx(1)


def test_the_outermost_holes_of_samples_have_the_law_of_a_bound_pair():
    model = Model.of(256, 2, "0.2")
    levels = range(176, 240)  # whose top sites lie in the north region
    types = np.array([one.sites(levels, range(257)) for one in tilings(model, range(200))])
    assert (types[..., -1] == N).all()
    top_holes = -((types == S) | (types == E))[..., ::-1].argmax(-1)
    distances = top_holes[:, 0] - top_holes[:, 1]

    def worst_error(t):
        return max(abs((distances == d).mean() - pair_law(t, d)) for d in range(-3, 5))

    assert worst_error(0.2) < 0.015
    assert worst_error(0.3) > 0.04


def largest_eigenvalue(k, t, strings, sites):
    """Of the first-order step on a ring, where each color has one hole for each string."""
    states = list(combinations(range(sites), strings))
    index = {frozenset(state): i for i, state in enumerate(states)}
    has_hole = np.array([[site in state for state in states] for site in range(sites)])

    def along(color, values):
        return np.reshape(values, [-1 if axis == color else 1 for axis in range(k)])

    moves = []
    for color in range(k):
        for hole in range(strings):
            targets = []
            rates = np.zeros([len(states)] * k)
            for i, state in enumerate(states):
                site = state[hole]
                moved = frozenset(state) - {site} | {(site + 1) % sites}
                targets.append(index.get(moved, i))
                if moved in index:  # else the next site has a hole already
                    larger = sum(along(other, has_hole[site]) for other in range(color + 1, k))
                    here = (slice(None),) * color + (slice(i, i + 1),)
                    rates[here] = t ** ((k - 1) / 2 - larger)
            moves.append((color, targets, rates))

    # The power method. The step has complex eigenvalues of the same size, so add the identity.
    vector = np.ones([len(states)] * k)
    for _ in range(2 * sites**2):
        image = vector + sum(rates * vector.take(targets, color) for color, targets, rates in moves)
        growth = image.sum() / vector.sum()
        vector = image / growth
    return growth - 1


def bethe_angles(k, t, strings, sites):
    """The solution of the Bethe equations with consecutive numbers, by Newton's method."""
    numbers = np.arange(strings) - (strings - 1) / 2
    angles = 2 * np.pi * numbers / sites
    powers = t ** np.arange(1, k)
    for _ in range(8):
        alpha = (angles[:, None] - angles)[..., None]
        phases = alpha - 2 * np.angle(1 - powers * np.exp(1j * alpha))
        kernel = ((1 - powers**2) / (1 - 2 * powers * np.cos(alpha) + powers**2)).sum(-1)
        error = k * sites * angles - 2 * np.pi * numbers - phases.sum((1, 2))
        angles -= np.linalg.solve(np.diag(k * sites - kernel.sum(1)) + kernel, error)
    return angles


@pytest.mark.parametrize(
    ("k", "t", "strings", "sites", "tolerance"),
    [(2, 0.1, 2, 16, 1e-5), (2, 0.05, 3, 13, 3e-4), (3, 0.1, 2, 9, 1e-4)],
)
def test_strings_on_a_ring_solve_the_bethe_equations(k, t, strings, sites, tolerance):
    brute_force = largest_eigenvalue(k, t, strings, sites)
    sum_of_roots = sum(t**power for power in range(k))
    bethe = sum_of_roots * np.cos(bethe_angles(k, t, strings, sites)).sum()
    assert abs(brute_force - bethe) < tolerance

    without_phase = sum_of_roots * np.cos(bethe_angles(1, t, strings, k * sites)).sum()
    assert abs(brute_force - without_phase) > 10 * tolerance


def test_many_strings_have_the_dressed_charge_of_the_limit_shape():
    k, t, sites = 3, 0.3, 600
    local = ktile.limit_shape(k, t).at(0, 0)
    strings = round(sites * (local.density[S - 1] + local.density[E - 1]))
    angles = bethe_angles(k, t, strings, sites)
    dressed_one = 2 * math.pi / (sites * (angles[-1] - angles[-2]))
    assert (dressed_one / k) ** 2 == pytest.approx(local.variance_factor, rel=0.01)
