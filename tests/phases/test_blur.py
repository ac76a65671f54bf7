"""The blurs, against sums that are written out."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from ktile.phases.blur import blurred, box, box_sums, gaussian

COUNTS = np.random.default_rng(1).integers(0, 9, (7, 12))


@pytest.mark.parametrize("weights", [box(2), gaussian(1.5)], ids=["box", "gaussian"])
@pytest.mark.parametrize("beyond", [0, np.nan, "edge"])
def test_a_blur_is_the_weighted_mean_over_a_square(weights, beyond):
    padding = {"mode": "edge"} if beyond == "edge" else {"constant_values": beyond}
    padded = np.pad(COUNTS.astype(float), len(weights) // 2, **padding)
    on_square = np.outer(weights, weights)
    sums = (sliding_window_view(padded, on_square.shape) * on_square).sum(axis=(2, 3))
    np.testing.assert_allclose(blurred(COUNTS, weights, beyond), sums / on_square.sum())


@pytest.mark.parametrize("axis", [0, 1])
def test_box_sums_are_the_sums_of_neighbours(axis):
    expected = sliding_window_view(COUNTS, 4, axis).sum(axis=-1)
    assert np.array_equal(box_sums(COUNTS, 4, axis), expected)
