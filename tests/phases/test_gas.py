"""The gas in a picture, held against its known extent, and against models that have none."""

import math
from itertools import combinations

import numpy as np
import pytest

import ktile
from ktile.diamond import Window
from ktile.model import Model
from ktile.phases import gas
from ktile.pictures.views.catalog import VIEWS
from ktile.shuffle.driver import sample_model
from tests.pictures.pixel_reading import drawing_of, lightness, phase_squares, pixels

TWO_PERIODIC = ktile.sample(400, domino_weights="two-periodic:0.5", seed=1)
THREE_BY_THREE = [
    [11.6, 0.1, 1.6, 0.5, 0.6, 0.8],
    [0.1, 0.8, 0.4, 53.9, 1.3, 0.6],
    [0.7, 0.4, 0.3, 0.6, 1.8, 0.8],
    [3.2, 0.8, 1.0, 6.4, 1.9, 0.6],
    [0.8, 1.9, 10.2, 0.7, 0.8, 3.3],
    [0.4, 0.7, 2.9, 2.0, 1.1, 2.2],
]


def labels(tiling, **options):
    return list(drawing_of(tiling, view="phases", **options).fills)


@pytest.mark.parametrize(("a", "rank"), [(0.5, 200), (0.5, 700), (0.3, 400), (0.7, 400)])
def test_the_two_periodic_gas_and_liquid_end_on_the_axes_where_they_are_known_to(a, rank):
    found = phase_squares(ktile.sample(rank, domino_weights=f"two-periodic:{a}", seed=1))
    assert list(found) == [*"NSEW", "gas", "liquid"]

    def reach(squares):
        return (squares[rank].sum() + squares[:, rank].sum()) / 4

    # Chhita and Johansson. The outermost paths keep about rank^(1/3) inside the liquid.
    unit = rank / (2 * math.sqrt(1 + a**2))
    edge_width = rank ** (1 / 3)
    assert 0 < reach(found["gas"]) - (1 - a) * unit < 3.5 * edge_width
    assert 0 < (1 + a) * unit - reach(found["gas"] | found["liquid"]) < 2 * edge_width


def test_a_model_of_period_three_has_a_gas_for_each_inner_slope():
    rank = 400
    tiling = ktile.sample(rank, domino_weights=THREE_BY_THREE, seed=1)
    in_gas = phase_squares(tiling)["gas"]
    # Over three cells along a diagonal, the height changes by -6, -2, 2 or 6. The steepest of
    # these are frozen, and a gas has -2 or 2 along each diagonal.
    heights = tiling.heights()[0, 1:, :-1]
    rises = [np.roll(heights, (-3, shift), axis=(0, 1)) - heights for shift in (3, -3)]
    shares = [
        np.mean((rises[0][in_gas] == first) & (rises[1][in_gas] == second))
        for first in (-2, 2)
        for second in (-2, 2)
    ]
    assert min(shares) > 0.04
    assert sum(shares) > 0.8


Q_VOLUME = {name: 0.98 ** (301 + shift - 2 * np.arange(1, 301)) for shift, name in enumerate("bc")}
WITHOUT_GAS = {
    "uniform": {},
    "biased": {"b": 20},
    "interacting": {"colors": 3, "t": "0.2", "b": 2, "c": 2},
    "smooth colors": {"colors": 8, "t": 0},
    "by diagonal": {"b": "10,1/10,...", "c": "10,1/10,..."},
    "q to the volume": Q_VOLUME,
    "gamma": {"domino_weights": "gamma:0.2,0.25"},
    "two-periodic at 1": {"domino_weights": "two-periodic:1,2"},
}


@pytest.mark.parametrize("model", WITHOUT_GAS.values(), ids=WITHOUT_GAS)
def test_no_gas_is_shown_where_there_is_none(model):
    for seed in range(2):
        found = labels(ktile.sample(300, seed=seed, **model), show=1)
        assert found[-1] == "disordered"
        assert "fixed pattern" not in found


def test_smooth_colors_would_pass_for_a_gas_but_for_how_they_leave_their_plane(monkeypatch):
    monkeypatch.setattr(gas, "_FACET_DISTANCE", 1)
    assert "gas" in labels(ktile.sample(300, 8, 0, seed=0), show=1)


def test_several_colors_are_a_gas_where_each_one_is():
    tiling = ktile.sample(200, 2, domino_weights="two-periodic:0.5", seed=1)
    first, second = (phase_squares(tiling, show=color)["gas"] for color in (1, 2))
    assert np.array_equal(phase_squares(tiling)["gas"], first & second)


def test_the_gas_comes_from_the_dominoes_alone():
    assert "gas" in labels(ktile.KTiling.from_grid(TWO_PERIODIC.grid()))


def test_forced_dominoes_are_a_fixed_pattern_and_no_gas(tmp_path):
    inside = range(-36, 36)
    across_the_sides = [f"{x},{y},H,0" for x in (-37, 35) for y in inside]
    vertical = [f"{x},{y},V,0" for x in inside for y in range(-37, 36)]
    table = tmp_path / "forced.csv"
    table.write_text("\n".join(["x,y,type,weight", *across_the_sides, *vertical]))
    found = phase_squares(ktile.sample(120, domino_weights=table, seed=1))
    assert "gas" not in found
    forced = np.pad(np.ones((72, 72), bool), 120 - 36)
    assert (found["fixed pattern"] != forced).sum() < 0.15 * forced.sum()


@pytest.mark.parametrize("crop", [(60, -30, 140, 30), (-9, -9, 9, 9), (150, 0, 190, 30)])
def test_a_crop_that_was_sampled_alone_has_that_part_of_the_gas(crop):
    window = Window(*crop)
    around = window.grown(VIEWS["phases"].margin(400))
    alone = sample_model(Model.of(400, domino_weights="two-periodic:0.5"), 1, crop=around)
    whole = pixels(TWO_PERIODIC, view="phases", size=800)[400 - window.top :, 400 + window.left :]
    part = pixels(alone, view="phases", crop=crop, size=window.width, legend=False)
    assert (part != whole[: window.height, : window.width]).mean() < 0.01


@pytest.mark.parametrize("palette", ["default", "gray"])
def test_the_gas_has_a_lightness_of_its_own(palette):
    fills = drawing_of(TWO_PERIODIC, view="phases", palette=palette).fills
    assert min(abs(a - b) for a, b in combinations(lightness(list(fills.values())), 2)) > 9
