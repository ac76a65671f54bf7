"""The least period of a model with domino weights, or the reason why it has no limit shape."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.asymptotics.periodic import spectral
from ktile.asymptotics.periodic.decimals import precision
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.cells import corner_weights
from ktile.model.domino_weights import DominoWeights, Listing, Matrix
from ktile.model.rules import Rule

# A sample differs from its limit by about a period, so the diamond must be this many periods wide.
_LEAST_REPEATS = 8

_NEEDS_A_PERIOD = "with domino weights, the limit shape needs all the weights to repeat"
_LARGEST_RATIO = 10**30  # of two weights; the work grows with its logarithm
_DIGITS = 100
_SAME_CURVE = 1e-8  # coefficients that differ by less do so only by `generic_weights`


def one_period(model: Model) -> NDArray[Any]:
    """The weights, with b and c multiplied in, as Fractions [type - 1, row, column].

    The rows and columns are those of the matrix, so they count from the diamond's top cell.
    """
    rows, columns = _period(model)
    longer = max(rows, columns)
    if longer > limits.SHAPE_PERIOD_SIDE or rows * columns > limits.SHAPE_PERIOD_CELLS:
        raise _too_long(f"these have a period of {rows} x {columns}")
    if longer > 1 and model.rank < _LEAST_REPEATS * longer:
        raise ParameterError(
            f"weights with a period of {rows} x {columns} cells follow their limit shape only "
            f"from about rank {_LEAST_REPEATS * longer} on, and the rank is {model.rank}"
        )
    cells = corner_weights(model, rows, columns)
    if (cells == 0).any():
        raise ParameterError(
            "the limit shape needs positive domino weights, and these have a 0: "
            "forbidden dominoes change the slopes that the height can have"
        )
    if cells.max() > _LARGEST_RATIO * cells.min():
        raise ParameterError(
            "the limit shape is computed only if the domino weights, with b and c, differ by a "
            f"factor of at most {_LARGEST_RATIO:.0e}"
        )
    return cells


def require_matrix(weights: DominoWeights | None) -> None:
    """Refuse the kinds of domino weights that never repeat."""
    if isinstance(weights, Listing):
        raise ParameterError(
            "listed domino weights do not repeat, so they have no limit shape; "
            "give one period as a matrix"
        )
    if isinstance(weights, Rule):
        how = "drawn anew for each sample" if weights.is_redrawn else "random"
        raise ParameterError(
            f"the limit shape needs domino weights that repeat, and {weights.text} are {how}"
        )


def require_one_shape(model: Model) -> None:
    """Refuse a model whose shape is not the same at all ranks.

    The matrix and b start at the diamond's top cell, but c starts at the opposite side. So the rank
    decides how c meets them. Mostly that only shifts the pattern, which changes nothing.
    """
    one_period(model)
    matrix_columns, b_period, c_period = _column_periods(model)
    phases = math.gcd(c_period, math.lcm(matrix_columns, b_period))
    if phases == 1:
        return
    curves = []
    with precision(_DIGITS):
        for phase in range(phases):
            weights = spectral.generic_weights(one_period(replace(model, rank=model.rank - phase)))
            curves.append(
                np.array([spectral.coefficients(weights), spectral.south_shares(weights)])
            )
        first = curves[0]
        sizes_differ = [abs(curve[0] / first[0] - 1).max() > _SAME_CURVE for curve in curves]
        shares_differ = [abs(curve[1] - first[1]).max() > _SAME_CURVE for curve in curves]
    if any(sizes_differ + shares_differ):
        raise ParameterError(
            f"this limit shape depends on the rank modulo {phases}, which decides how c meets the "
            "domino weights: give --rank, or rank= in Python"
        )


def _period(model: Model) -> tuple[int, int]:
    """Its numbers of rows and of columns."""
    columns = math.lcm(*_column_periods(model))
    return _least_period("the matrix", _by_cell(model), model.rank), columns


def _column_periods(model: Model) -> tuple[int, int, int]:
    """Those of the matrix, of b and of c."""
    by_column = _by_cell(model).transpose(2, 3, 0, 1)
    if model.volume != 1:
        raise ParameterError(f"{_NEEDS_A_PERIOD}, and with a volume they do not")
    periods = []
    for name, weights in model.sequences().items():
        if isinstance(weights, Rule):
            raise ParameterError(f"{_NEEDS_A_PERIOD}, and {name} = {weights.text} does not")
        periods.append(_least_period(name, np.array(weights.values), model.rank))
    b_period, c_period = periods
    return _least_period("the matrix", by_column, model.rank), b_period, c_period


def _by_cell(model: Model) -> NDArray[Any]:
    """The part of the matrix that is in the diamond, as [row, its half, column, its half]."""
    weights = model.domino_weights
    require_matrix(weights)
    assert isinstance(weights, Matrix)
    rows, columns = weights.cells
    return weights.numbers.reshape(rows, 2, columns, 2)[: model.rank, :, : model.rank]


def _least_period(name: str, pattern: NDArray[Any], rank: int) -> int:
    """That of the first `rank` entries, if the pattern repeats along its first axis."""
    size = len(pattern)
    for period in range(1, limits.SHAPE_PERIOD_SIDE + 1):
        compared = range(min(size, rank - period))
        if all(np.array_equal(pattern[k], pattern[(k + period) % size]) for k in compared):
            return period
    raise _too_long(f"{name} does not repeat so soon")


def _too_long(fact: str) -> ParameterError:
    return ParameterError(
        "with domino weights, the limit shape needs a period of at most "
        f"{limits.SHAPE_PERIOD_CELLS} cells and {limits.SHAPE_PERIOD_SIDE} on a side, and {fact}"
    )
