import numpy as np
import pytest

from ktile import Ensemble
from ktile.asymptotics.arctic import known_curve
from ktile.phases.contour import outlines

ANGLES = np.linspace(0, 2 * np.pi, 1000)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


def distance(one, other):
    """Hausdorff's: no point of either curve is further than this from the other."""
    apart = np.linalg.norm(one[:, None] - other, axis=-1)
    return max(apart.min(0).max(), apart.min(1).max())


def area(loop):
    return np.trapezoid(loop[:, 0], loop[:, 1])


def disc(x, y, radius, side=200):
    along = (np.arange(side) + 0.5) * 2 / side - 1
    return np.hypot(along - x, -along[:, None] - y) < radius


def test_100_samples_at_rank_512_give_the_arctic_circle():
    curve = Ensemble.sample(512, samples=100, seed=1, jobs=1).arctic_curve()
    assert distance(curve, CIRCLE / np.sqrt(2)) < 0.01
    assert area(curve) == pytest.approx(np.pi / 2, rel=0.01)  # positive: counterclockwise
    assert curve[0].tolist() == curve[-1].tolist()
    assert abs(curve).sum(1).max() <= 1 + 1e-12


@pytest.mark.parametrize(
    ("rank", "colors", "t", "b", "samples"),
    [
        (256, 2, 0, 1, 40),
        (256, 3, 0, 1, 40),
        (256, 2, 0, 25, 40),
        (256, 2, "inf", 1, 40),
        (600, 2, 0, 1, 5),
    ],
)
def test_the_extreme_couplings_give_the_known_curves(rank, colors, t, b, samples):
    run = Ensemble.sample(rank, colors, t, b=b, samples=samples, seed=1, jobs=1)
    assert distance(run.arctic_curve(), known_curve(run.model)) < 0.03
    assert distance(run.arctic_curve([colors]), known_curve(run.model)) < 0.04
    assert distance(run.arctic_curve(), CIRCLE / np.sqrt(2)) > 0.2


def test_the_seam_at_t_0_is_there_and_would_spoil_the_curve():
    run = Ensemble.sample(256, 2, 0, samples=20, seed=1, jobs=1)
    alike = np.stack([run.flippable().mean(0)] * 2)
    assert distance(np.concatenate(outlines(alike, 256, 1, 40)), known_curve(run.model)) > 0.2


@pytest.mark.parametrize("colors", [2, 3])
def test_the_curve_follows_the_cusps(colors):
    run = Ensemble.sample(256, colors, 0.2, b=4, samples=60, seed=1, jobs=1)
    curve = run.arctic_curve()[:-1]
    # How far the curve lies to the left of its chords: a cusp is a stretch where it is not convex.
    before, after = np.roll(curve, 40, 0), np.roll(curve, -40, 0)
    chord, point = (after - before).T, (curve - before).T
    inward = (chord[0] * point[1] - chord[1] * point[0]) / np.hypot(*chord) > 0.015
    assert np.sum(inward & ~np.roll(inward, 1)) == colors - 1
    assert (curve[inward] * (1, -1) > 0).all()
    # Just south-east of a tip the tiling is frozen, although no domino type prevails.
    x, y = curve[inward][np.argmin(curve[inward] @ (1, -1))] + (0.04, -0.04)
    row, column = round(256 * (1 - y)), round(256 * (1 + x))
    box = np.s_[..., row - 3 : row + 3, column - 3 : column + 3]
    assert run.flippable()[box].mean() < 0.004
    assert run.density()[box].mean((0, 2, 3)).max() < 0.8


def test_separate_regions_give_loops_by_size_without_holes_and_specks():
    region = disc(0.4, 0.1, 0.2) | disc(-0.3, 0, 0.35) & ~disc(-0.3, 0, 0.1) | disc(0, 0.8, 0.02)
    large, small = outlines(np.stack([0.2 * region] * 2), 100, 1, 1000)
    assert distance(large, 0.35 * CIRCLE - np.array([0.3, 0])) < 0.025
    assert distance(small, 0.2 * CIRCLE + np.array([0.4, 0.1])) < 0.025


@pytest.mark.parametrize(("rank", "b"), [(1, 1), (40, "1e99")])
def test_a_diamond_without_disorder_has_no_curve(rank, b):
    assert Ensemble.sample(rank, b=b, samples=3, seed=1, jobs=1).arctic_curve().shape == (0, 2)
