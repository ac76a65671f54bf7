"""A run beside what is predicted for its model: the limit shape, or the exact densities."""

import math
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.edges import Edge, polar_edges
from ktile.asymptotics.shape import shape_of
from ktile.diamond import Floats
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.progress import ShareProgress
from ktile.runs import estimates
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import POLES, Estimate
from ktile.runs.plan import Bins
from ktile.theory.urban_renewal import square_chances

_GRID_STEPS = 32  # at most, from the center to a corner; a finer grid would make `info` slow


class LargestResidual(NamedTuple):
    """The residual of the largest size on a grid of vertices, `spacing` squares apart."""

    estimate: Estimate
    color: int
    x: int
    y: int
    spacing: int


class EdgeComparison(NamedTuple):
    """The predicted quantity in each sample, beside its prediction."""

    edge: Edge
    values: Floats

    def limit(self) -> dict[str, float]:
        """The predicted moments, in squares."""
        return estimates.tracy_widom_moments(self.edge.place, self.edge.scale)


def has_limit_shape(model: Model) -> bool:
    try:
        shape_of(model)
    except ParameterError:
        return False
    return True


def exact_density(run: Ensemble, progress: ShareProgress | None = None) -> Floats:
    """What one color of `Ensemble.density` tends to, if the colors are independent."""
    if run.model.draws_environments():
        raise ParameterError(
            "this run draws new weights for each sample, so it has no exact densities; "
            "to keep one environment, add ,seed=NUMBER to its weights"
        )
    chances = square_chances(run.model, progress)
    if run.bin == 1:
        return chances

    rank = run.model.rank
    reach = Bins(run.model.rank).reach
    parity = np.arange(2 * rank) % 2
    is_white = (parity[:, None] + parity + rank) % 2 == 0
    margin = reach * run.bin - rank
    shares = np.empty((len(chances), 2 * reach, 2 * reach))
    for share, chance in zip(shares, chances, strict=True):
        by_bin = np.pad(chance * is_white, margin).reshape(2 * reach, run.bin, 2 * reach, run.bin)
        share[:] = by_bin.sum(axis=(1, 3))
    white_squares = np.rint(shares.sum(axis=0))  # each has one of the four types
    shares /= np.maximum(white_squares, 1)
    return shares.clip(0, 1)


def residuals(run: Ensemble, picked: slice = slice(None)) -> Floats:
    """[color, row, column]: the mean height less the predicted one, and NaN outside the diamond.

    `picked` selects among the rows of `Ensemble.mean_height`, and among its columns alike.
    """
    shape = shape_of(run.model)
    rank = run.model.rank
    corners = Bins(run.model.rank).corners()
    x = corners.x[picked]
    y = corners.y[picked]
    inside = corners.inside[picked, picked]
    # The staircase's outer vertices lie just outside the limit's diamond, so they move onto it.
    size = np.where(inside, np.maximum(abs(x) + abs(y), rank), np.nan)
    residuals: Floats = run.mean_height()[:, picked, picked] - rank * shape.height(
        x / size, y / size
    )
    return residuals


def largest_residual(run: Ensemble) -> LargestResidual:
    bins = Bins(run.model.rank)
    stride = math.ceil(bins.reach / _GRID_STEPS)
    if stride % 2 == 0:
        stride += 1  # heights zigzag from vertex to vertex, and an even stride would hide that
    first = bins.reach % stride  # so that the grid holds the center
    found = residuals(run, slice(first, None, stride))
    color, row, column = map(int, np.unravel_index(np.nanargmax(abs(found)), found.shape))
    value = float(found[color, row, column])

    row = first + stride * row
    column = first + stride * column
    error = math.nan
    if len(run) > 1:
        error = math.sqrt(run.covariance([color + 1])[0, 0, row, column] / len(run))
    x = (column - bins.reach) * run.bin
    y = (bins.reach - row) * run.bin
    return LargestResidual(Estimate(value, error), color + 1, x, y, stride * run.bin)


def compare_edges(run: Ensemble) -> dict[str, EdgeComparison]:
    """By pole, for those that have a prediction."""
    predicted = polar_edges(run.model)
    comparisons = {}
    for index, pole in enumerate(POLES):
        if pole in predicted:
            edge = predicted[pole]
            comparisons[pole] = EdgeComparison(edge, edge.observed(run.edges[..., index]))
    return comparisons
