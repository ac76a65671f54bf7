import numpy as np
import pytest

from ktile.asymptotics.arctic import known_curve, predicted_curve
from ktile.diamond import Window
from ktile.model import Model
from ktile.shuffle.driver import sample_model
from ktile.tiling.planes import flippable_grid


def test_the_uniform_curve_is_the_inscribed_circle():
    curve = known_curve(Model.of(5), 100)
    assert curve.shape == (100, 2)
    assert (curve[0] == curve[-1]).all()
    assert np.hypot(*curve.T) == pytest.approx(0.5**0.5)


@pytest.mark.parametrize("model", [Model.of(5, 2, "0.2"), Model.of(5, b="1,2,...")])
def test_no_closed_form_is_claimed_where_there_is_none(model):
    assert known_curve(model) is None


def test_a_prediction_is_labelled_or_says_why_there_is_none():
    assert predicted_curve(Model.of(5, 2, 0)).label == "arctic curve (conjecture)"
    assert predicted_curve(Model.of(5, 2, 1, "1,2,...")).label == "arctic curve"
    refused = predicted_curve(Model.of(2, 2, "0.2", "choice:1,2"))
    assert refused.loops == ()
    assert "drawn anew for each sample" in refused.reason
    assert predicted_curve(Model.of(4, domino_weights=[[1, 2], [3, 0]])).loops == ()


@pytest.mark.parametrize("b", ["1e-9999", "1e9999"])
def test_extreme_odds_keep_the_curve_in_the_diamond(b):
    assert abs(known_curve(Model.of(5, 2, "inf", b))).sum(1).max() <= 1 + 1e-12


@pytest.mark.parametrize(
    ("colors", "t", "b"),
    [(1, 5, 4), (2, 1, "1/3"), (2, 0, 1), (3, "inf", 3), (3, "0.3", 4), (2, 2, "1,2,...")],
)
def test_the_curve_bounds_the_disorder_of_a_sample(colors, t, b):
    rank = 600
    model = Model.of(rank, colors, t, b)
    rows, columns = np.nonzero(
        flippable_grid(sample_model(model, 1).planes, Window.around(rank))[0]
    )
    cloud = np.column_stack([columns + 1 - rank, rank - rows]) / rank
    curve = predicted_curve(model).loops[0][::12]
    assert max(np.hypot(*(cloud - point).T).min() for point in curve) < 0.06
    # A point is inside if the curve winds around it.
    around = (curve @ [1, 1j]) - (cloud[::20] @ [1, 1j])[:, None]
    winding = np.angle(around[:, 1:] / around[:, :-1]).sum(1)
    assert np.mean(abs(winding) > 1) > 0.98
