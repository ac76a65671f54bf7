"""A model's weights, cell by cell: what the engine and the theory work from.

Each array here is [type - 1, level, v - 1], with the types in the order N, S, E, W. The weights
by diagonal multiply the domino weights: b[rank - n + 1] those of level n's N dominoes, and c[n]
those of its S dominoes.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import E, Floats, Ints, N, S, W
from ktile.errors import ParameterError
from ktile.model import Model, gamma
from ktile.model.domino_weights import Gamma, Listing, Matrix, places_of
from ktile.phrases import plural

# Where each type stands in a cell of a matrix, as (row, column).
_IN_MATRIX_CELL = {N: (0, 0), S: (1, 1), E: (0, 1), W: (1, 0)}
_CELLS_PER_STRIP = 2**14  # so that a strip's temporaries stay in the cache
_LEVEL_STRIDE = 2**18  # more than any rank; it numbers the places of the Gamma weights


class Wide(NamedTuple):
    """Numbers of any size, as mantissa * 2^power. A mantissa is in [1/2, 1), or else 0."""

    mantissa: Floats
    power: Ints


def weight_strips(model: Model) -> Iterator[tuple[range, Wide]]:
    """The weights of a few levels at a time, from level 1 up, so that all are never held at once.

    A domino weight is rounded to a double, and so are b and c; then their product is rounded.
    """
    rank = model.rank
    diagonal_factors = {}
    if any(value != 1 for value in model.b.values):
        diagonal_factors[N] = _split(model.b.first(rank)[::-1])
    if any(value != 1 for value in model.c.values):
        diagonal_factors[S] = _split(model.c.first(rank))
    step = max(1, _CELLS_PER_STRIP // rank)
    all_levels = [range(n, min(n + step, rank + 1)) for n in range(1, rank + 1, step)]
    for levels, (mantissa, power) in zip(all_levels, _plain_strips(model, all_levels), strict=True):
        rows = slice(levels.start - 1, levels.stop - 1)
        for kind, factor in diagonal_factors.items():
            mantissa[kind - 1], carry = np.frexp(mantissa[kind - 1] * factor.mantissa[rows, None])
            power[kind - 1] += carry + factor.power[rows, None]
        yield levels, Wide(mantissa, power)


def exact_weights(model: Model) -> NDArray[Any]:
    """All the weights as Fractions. A double that the user gave stands for its shortest decimal."""
    levels = range(1, model.rank + 1)
    weights = model.domino_weights
    if isinstance(weights, Gamma):
        mantissa, power = _gamma_cells(weights, model.rank, levels)
        exact = _fractions(mantissa) * _fractions(np.array([2])) ** power.astype(object)
    else:
        (given,) = _given_strips(weights, model.rank, [levels])
        exact = _fractions(given.astype(str))
    return _times_diagonals(model, exact)


def period_of(model: Model) -> tuple[int, int] | None:
    """The weights' periods (p, q), in n and in v.

    None unless the domino weights are a small matrix, and b and c repeat with it within the rank.
    """
    matrix = model.domino_weights
    if not (isinstance(matrix, Matrix) and matrix.is_small):
        return None
    q, p = matrix.cells  # the matrix's rows run along v, and its columns along n
    if not (model.b.repeats and model.c.repeats):
        return None
    p = math.lcm(p, len(model.b.values), len(model.c.values))
    return (p, q) if max(p, q) <= model.rank else None


def periodic_weights(model: Model) -> NDArray[Any] | None:
    """One period, if there is one, as Fractions: cell (n, v) is at ((n - 1) % p, (v - 1) % q)."""
    period = period_of(model)
    if period is None:
        return None
    assert isinstance(model.domino_weights, Matrix)
    p, q = period
    numbers = model.domino_weights.numbers
    cells = _matrix_cells(numbers, model.rank, range(1, p + 1), range(1, q + 1))
    return _times_diagonals(model, cells)


def require_tileable(order_of_z: int) -> None:
    """The order of Z is the least number of forbidden dominoes in a tiling."""
    if order_of_z > 0:
        needed = plural(order_of_z, "domino")
        raise ParameterError(f"no tiling is left: each one has at least {needed} of weight 0")


def _times_diagonals(model: Model, exact: NDArray[Any]) -> NDArray[Any]:
    """`exact` begins at level 1."""
    b, c = model.b.values, model.c.values
    for n in range(1, exact.shape[1] + 1):
        exact[N - 1, n - 1] *= b[(model.rank - n) % len(b)]
        exact[S - 1, n - 1] *= c[(n - 1) % len(c)]
    return exact


def _plain_strips(model: Model, all_levels: Sequence[range]) -> Iterator[Wide]:
    """The domino weights alone, without b and c."""
    weights = model.domino_weights
    if isinstance(weights, Gamma):
        for levels in all_levels:
            yield _gamma_cells(weights, model.rank, levels)
        return
    for given in _given_strips(weights, model.rank, all_levels, float):
        mantissa, power = np.frexp(given)
        yield Wide(mantissa, power.astype(np.int64))


def _given_strips(
    weights: Matrix | Listing | None, rank: int, all_levels: Sequence[range], dtype: type = object
) -> Iterator[NDArray[Any]]:
    if isinstance(weights, Listing):
        types, n, v = places_of(weights, rank)
        for levels in all_levels:
            cells: NDArray[Any] = np.ones((4, len(levels), rank), dtype)
            here = (n >= levels.start) & (n < levels.stop)
            cells[types[here] - 1, n[here] - levels.start, v[here] - 1] = weights.numbers[here, 3]
            yield cells
        return
    numbers = weights.numbers if weights else np.ones((2, 2))
    for levels in all_levels:
        yield _matrix_cells(numbers, rank, levels, range(1, rank + 1), dtype)


def _matrix_cells(
    numbers: NDArray[Any], rank: int, levels: range, vs: range, dtype: type = object
) -> NDArray[Any]:
    """Cell (n, v) is the matrix's cell in row rank - v and column rank - n, which count from 0."""
    if numbers.dtype == object:  # small, so convert it now and not each of its repetitions
        numbers = numbers.astype(dtype)
    first_rows = 2 * (rank - np.array(vs)) % numbers.shape[0]
    first_columns = 2 * (rank - np.array(levels)) % numbers.shape[1]
    by_type = [
        numbers.take(first_columns + column, axis=1).take(first_rows + row, axis=0).T
        for row, column in _IN_MATRIX_CELL.values()
    ]
    return np.array(by_type, dtype)


def _gamma_cells(weights: Gamma, rank: int, levels: range) -> Wide:
    """A cell's draws do not depend on the rank."""
    if weights.seed is None:
        raise ParameterError(
            f"this needs one fixed environment: give its seed, as in {weights.text},seed=1"
        )
    mantissa, power = np.frexp(np.ones((4, len(levels), rank)))
    cells = Wide(mantissa, power.astype(np.int64))
    n = np.array(levels, np.uint64)[:, None]
    v = np.arange(1, rank + 1, dtype=np.uint64)
    for index, (kind, shape) in enumerate([(S, weights.alpha), (W, weights.beta)]):
        places = 2 * (n * _LEVEL_STRIDE + v) + index
        drawn = gamma.variates(float(shape), weights.seed, places)
        cells.mantissa[kind - 1], cells.power[kind - 1] = drawn
    return cells


def _split(values: Sequence[Fraction]) -> Wide:
    """Correctly rounded, at any size."""
    scales = [value.numerator.bit_length() - value.denominator.bit_length() for value in values]
    near_1 = [float(value / Fraction(2) ** s) for value, s in zip(values, scales, strict=True)]
    mantissa, power = np.frexp(near_1)
    return Wide(mantissa, power + np.array(scales, np.int64))


def _fractions(values: NDArray[Any]) -> NDArray[Any]:
    exact = [Fraction(value) for value in values.ravel().tolist()]
    return np.array(exact, object).reshape(values.shape)
