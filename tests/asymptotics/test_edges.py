"""The edges' predictions, and the Tracy-Widom law."""

import numpy as np
import pytest

from ktile import Ensemble
from ktile.asymptotics import tracy_widom
from ktile.asymptotics.edges import Quantity, level_edges, polar_edges
from ktile.diamond import E, S
from ktile.model import Model
from ktile.shuffle.batches import tilings

# From Bornemann, "On the numerical evaluation of distributions in random matrix theory" (2010).
MEAN, VARIANCE, SKEWNESS = -1.7710868074, 0.8131947928, 0.2240842036


def test_the_density_has_the_published_moments():
    x, step = np.linspace(-9, 9, 91, retstep=True)
    weights = tracy_widom.density(x) * step
    assert weights.sum() == pytest.approx(1, abs=1e-10)
    assert weights @ x == pytest.approx(MEAN, abs=1e-9)
    assert weights @ (x - MEAN) ** 2 == pytest.approx(VARIANCE, abs=1e-9)
    assert weights @ (x - MEAN) ** 3 / VARIANCE**1.5 == pytest.approx(SKEWNESS, abs=1e-9)


def test_the_density_is_the_distributions_slope():
    x = np.array([-3.0, -1.5, 0.5])
    slope = (tracy_widom.distribution(x + 1e-5) - tracy_widom.distribution(x - 1e-5)) / 2e-5
    assert slope == pytest.approx(tracy_widom.density(x), abs=1e-7)


def test_one_color_has_johanssons_place_and_scale():
    edges = polar_edges(Model.of(999))  # whose levels have 1000 sites
    assert sorted(edges) == sorted("NSEW")
    for edge in edges.values():
        assert edge.quantity is Quantity.EACH
        assert edge.place == pytest.approx(1000 / 2**0.5 + 1 / 2)
        assert edge.scale == pytest.approx(2 ** (-5 / 6) * 10)


def test_a_reflection_swaps_the_edges():
    edges = polar_edges(Model.of(100_000, 2, "0.2"))
    mirror = polar_edges(Model.of(100_000, 2, 5))
    assert edges["N"].place == pytest.approx(75_992, abs=2)
    assert edges["W"].place == pytest.approx(48_601, abs=2)
    for letter, image in zip("NSEW", "EWNS", strict=True):
        assert edges[letter][1:] == mirror[image][1:]


def test_an_edge_that_is_no_arc_has_no_prediction():
    assert sorted(polar_edges(Model.of(100, 2, 0))) == sorted("NEW")
    assert sorted(polar_edges(Model.of(100, 2, 0, b=9))) == sorted("NE")


def test_the_shift_by_interaction_stays_within_the_scale_near_t_1():
    independent = polar_edges(Model.of(64))
    for letter, edge in polar_edges(Model.of(64, 2, "0.9999")).items():
        assert abs(edge.place - independent[letter].place) < edge.scale + 0.01


@pytest.mark.parametrize(
    ("parameters", "poles", "largest_shift"),
    [
        ({}, "NSEW", 0.3),
        ({"b": "5,1,1/5,...", "c": "1/5,5,..."}, "NSEW", 0.3),  # where the values' order matters
        ({"colors": 4, "t": "0.5", "b": 2}, "NW", 0.15),  # whose strings stand back by 0.5
        ({"colors": 3, "t": "2.5", "b": 3}, "N", 0.3),  # where a particle stands out by 0.6
        ({"colors": 2, "t": "0.05"}, "NW", 0.2),  # whose arcs cross the axes at a slant
    ],
    ids=str,
)
def test_the_polar_edges_of_samples_have_the_predicted_mean_and_scale(
    parameters, poles, largest_shift
):
    run = Ensemble.sample(64, **parameters, samples=2000, seed=1, jobs=1)
    for pole, edge in polar_edges(run.model).items():
        if pole in poles:
            ends = edge.observed(run.edges[..., "NSEW".index(pole)])
            assert abs(ends.mean() - (edge.place + MEAN * edge.scale)) < largest_shift
            assert ends.std() == pytest.approx(VARIANCE**0.5 * edge.scale, rel=0.1)


@pytest.mark.parametrize(
    ("t", "b", "c"), [("0.02", "2,50,...", 1), (50, 1, "1/2,1/50,...")], ids=["below 1", "above 1"]
)
def test_samples_have_the_predicted_scale_on_every_kind_of_arc(t, b, c):
    model = Model.of(256, 2, t, b, c)
    levels = 16, 240
    sites = range(model.rank + 1)
    types = np.array(
        [
            [tiling.sites(range(level, level + 1), sites)[:, 0] for level in levels]
            for tiling in tilings(model, range(300))
        ]
    )
    holes = (types == S) | (types == E)

    kinds = set()
    for index, level in enumerate(levels):
        [edges] = level_edges(model, [level])
        assert len(edges) == 4
        for edge in edges:
            # Start well inside the frozen region, and walk to the first site that differs.
            sign = int(np.sign(edge.scale))
            start = int(np.clip(edge.place + 4 * edge.scale, 0, model.rank))
            walk = holes[:, index, :, start::-sign]
            ends = start - sign * (walk != (level < model.rank / 2)).argmax(-1) + 0.5
            x = (edge.observed(ends) - edge.place) / edge.scale
            assert abs((x.mean() - MEAN) * edge.scale) < 0.6  # squares
            assert 0.75 < x.var() / VARIANCE < 1.4  # without its k^2, a scale would give 0.4
            kinds.add(edge.quantity)
    assert kinds == {Quantity.MEAN, Quantity.OUTERMOST}
