"""Local means of a map."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Floats, Ints

_GAUSSIAN_REACH = 3  # standard deviations, beyond which the weights are usually dropped


def box(reach: int) -> Floats:
    """Equal weights, for so many entries to each side."""
    return np.ones(2 * reach + 1)


def gaussian(sigma: float, sigmas: int = _GAUSSIAN_REACH) -> Floats:
    """The weights of a normal density, for so many standard deviations to each side."""
    reach = math.ceil(sigmas * sigma)
    return np.exp(-((np.arange(-reach, reach + 1) / sigma) ** 2) / 2)


def blurred(
    values: NDArray[Any], weights: Floats, beyond: float | Literal["edge"] = 0
) -> NDArray[Any]:
    """The mean around each entry, with the same weights along both axes.

    `beyond` is the value outside the map, or "edge" if the map's border continues there.
    """
    reach = len(weights) // 2
    left_and_right = (0, 0), (reach, reach)
    shares = weights / weights.sum()
    values = np.asarray(values, np.result_type(values, float))
    for _ in range(2):  # along the rows, and then along those of the transpose
        if beyond == "edge":
            padded = np.pad(values, left_and_right, "edge")
        else:
            padded = np.pad(values, left_and_right, constant_values=beyond)
        means = np.empty(values.shape, values.dtype)
        for row, mean in zip(padded, means, strict=True):
            mean[:] = np.correlate(row, shares)
        values = means.T
    return values


def box_sums(counts: Ints, side: int, axis: int) -> Ints:
    """The sum of every `side` neighbours along an axis, which gets shorter by side - 1.

    Pictures blur every square over boxes of up to hundreds, for which `blurred` would be too slow.
    Running sums take the same time for any side, but they suit only whole numbers: they would
    carry a rounding error or a NaN along the whole row.
    """
    running = np.moveaxis(counts.cumsum(axis, np.int64), axis, 0)
    sums = running[side - 1 :].copy(order="K")
    sums[1:] -= running[:-side]
    return np.moveaxis(sums, 0, axis)
