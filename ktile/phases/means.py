"""Frozen, liquid and gas, told apart by the means over many tilings.

A frozen region has no flippable blocks. Both other phases have them, and differ in the heights.
In a liquid these fluctuate as a Gaussian free field whose strength is the same for all weights
(Kenyon, Okounkov and Sheffield, 2006). So the slope of a mean over samples keeps a noise that is
known beforehand. A gas is a facet: its slope is constant, and hardly fluctuates. We call a place
gas if the slope around it is far steadier than a liquid's, or if it continues such a place's facet.

The variance of the height alone would not do, since a gas can rise by a level as a whole.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Floats, Ints, Mask
from ktile.model import Model
from ktile.model.cells import periodic_weights
from ktile.phases import contour
from ktile.phases.blur import blurred, box, gaussian

NAMES = ("frozen", "liquid", "gas")
FROZEN, LIQUID, GAS = range(len(NAMES))

_SMOOTHING = 0.55  # the slope's Gaussian blur, in units of the edge's width rank^(1/3)
_LEAST_SMOOTHING = 2.5  # entries of the map
_SMOOTHING_PER_WAVELENGTH = 0.7  # which damps a wave to 1 / 15,000
_GAUSSIAN_REACH = 5  # standard deviations; a shorter one would let the weights' pattern through
_WINDOW = 2.5  # half the side of the square in which the slope must be steady, over the smoothing
_STEADY = 0.1  # a gas's slope varies by less than this share of a liquid's variance

# Very many samples resolve the slight bend that a gas has at a finite rank, and would reject it. So
# where the height's variance is lower than in a liquid, we ask no more than so many would show.
_MOST_SAMPLES_IF_CALM = 64
_CALM = 3.0

# Beyond a gas the slope departs from the facet's like the root of the distance over the rank. With
# this factor, the gas of the two-periodic diamond ends where it is known to.
_FACET_TOLERANCE = 0.4


class Means(NamedTuple):
    """Maps as an `Ensemble` gives them, averaged over some of the model's colors."""

    model: Model
    samples: int
    colors: int  # how many were averaged
    bin: int  # the side of an entry, in squares
    flippable: Floats  # blocks per square, in each bin
    heights: Floats  # at the bins' corners, with NaN outside the diamond
    variances: Floats  # of one color's height, at the same corners


def phase_map(means: Means) -> Ints:
    """FROZEN, LIQUID or GAS for each bin."""
    slope = _slope(means.heights, means.bin)
    variance = np.mean(_corners(means.variances), axis=0)
    is_unfrozen = _is_unfrozen(means, variance) & ~np.isnan(slope)

    smoothing = _smoothing(means)  # in entries of the map, like `reach`
    slope = _local_mean(slope, is_unfrozen, smoothing)
    reach = round(_WINDOW * smoothing)
    variation = _window_mean(abs(slope) ** 2, reach) - abs(_window_mean(slope, reach)) ** 2
    is_calm = _window_mean(variance, reach) < _CALM
    samples = np.where(is_calm, min(means.samples, _MOST_SAMPLES_IF_CALM), means.samples)
    in_a_liquid = _liquid_variation(means.model, means.colors, smoothing * means.bin) / samples
    is_steady = variation < _STEADY * in_a_liquid
    is_interior = _window_mean(~is_unfrozen, reach) == 0

    tolerance = _FACET_TOLERANCE * math.sqrt(smoothing * means.bin / means.model.rank)
    is_gas = _facets(is_steady & is_interior, np.where(is_unfrozen, slope, np.nan), tolerance)
    return np.select([is_gas, is_unfrozen], [GAS, LIQUID], FROZEN)


def _is_unfrozen(means: Means, variance: Floats) -> Mask:
    """As for the arctic curve, but with both kinds of block together: a gas may have only one."""
    # Weights 0 can force a block, which then never flips, so the heights must vary too.
    blocks = np.where(variance == 0, 0, means.flippable)
    blur = contour.blur_for(means.model.rank, means.colors * means.samples)
    density = blurred(blocks, gaussian(blur / means.bin))
    return density > contour.contour_level(density, means.model.rank)


def _corners(on_vertices: Floats) -> list[Floats]:
    """For each bin: the values at its upper left, upper right, lower left and lower right."""
    return [on_vertices[:-1, :-1], on_vertices[:-1, 1:], on_vertices[1:, :-1], on_vertices[1:, 1:]]


def _slope(heights: Floats, bin: int) -> NDArray[Any]:
    """dh/dx + i dh/dy in each bin."""
    upper_left, upper_right, lower_left, lower_right = _corners(heights)
    along_x = (upper_right - upper_left + lower_right - lower_left) / (2 * bin)
    along_y = (upper_left - lower_left + upper_right - lower_right) / (2 * bin)
    return along_x + 1j * along_y


def _smoothing(means: Means) -> float:
    """In entries of the map. It must wipe out the pattern that repeating weights leave."""
    smoothing = max(_SMOOTHING * means.model.rank ** (1 / 3) / means.bin, _LEAST_SMOOTHING)
    period = periodic_weights(means.model.without_volume())
    if period is None:
        return float(smoothing)
    cells = period.shape[1:]
    if means.bin == 1:
        wavelength = max(cells) * math.sqrt(2)  # cells lie along the diagonals
    else:  # the bins' corners may meet the same place of the pattern only after many periods
        squares = 2 * math.lcm(*cells)
        wavelength = squares // math.gcd(squares, means.bin)
    return float(max(smoothing, _SMOOTHING_PER_WAVELENGTH * wavelength))


def _local_mean(values: NDArray[Any], where: Mask, sigma: float) -> NDArray[Any]:
    """A Gaussian blur that reads only some places. It is 0 far from all of them."""
    bell = gaussian(sigma, _GAUSSIAN_REACH)
    total = blurred(np.where(where, values, 0), bell)
    weight = blurred(where, bell)
    mean: NDArray[Any] = total / np.where(weight > 0, weight, 1)
    return mean


def _window_mean(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """Over the square that reaches so many entries to each side. The map's border continues."""
    return blurred(values, box(reach), beyond="edge")


def _liquid_variation(model: Model, colors: int, smoothing: float) -> float:
    """The variance of a liquid's smoothed slope in one sample, at the least.

    The heights have the spectrum 16 / (pi |k|^2) if the liquid is isotropic. Blurred over s
    squares, their slope then has the variance 4 / (pi s)^2, and anisotropy only adds to it.
    """
    # A mean of k interacting colors can vary less than one of independent colors, down to 1 / k^2.
    # If they counted as independent, much of their liquid would pass for a gas.
    pooled = colors if model.t == 1 else model.colors**2
    return 4 / (math.pi * smoothing) ** 2 / pooled


def _facets(nuclei: Mask, slope: NDArray[Any], tolerance: float) -> Mask:
    """The nuclei, and all that is joined to one by places with nearly the nucleus's slope."""
    bordered = np.pad(slope, 1, constant_values=np.nan)  # NaN is near to no slope
    slopes = bordered.ravel()
    row = len(bordered)
    is_reached = np.pad(nuclei, 1).ravel()
    front = np.flatnonzero(is_reached)
    facet_slopes = slopes[front]
    while len(front):
        neighbours = (front[:, None] + np.array([-1, 1, -row, row])).ravel()
        inherited = facet_slopes.repeat(4)
        joins = ~is_reached[neighbours] & (abs(slopes[neighbours] - inherited) < tolerance)
        front, first = np.unique(neighbours[joins], return_index=True)
        facet_slopes = inherited[joins][first]
        is_reached[front] = True
    return is_reached.reshape(bordered.shape)[1:-1, 1:-1]
