"""A model's weights, cell by cell: what the engine and the theory work from.

Each array here is [type - 1, level, v - 1], with the types in the order N, S, E, W. The weights
by diagonal multiply the domino weights: b[rank - n + 1] those of level n's N dominoes, and c[n]
those of its S dominoes.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from types import EllipsisType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile import machine
from ktile.diamond import E, Mask, N, S, W, Words
from ktile.errors import ParameterError
from ktile.model import Model, draws
from ktile.model.domino_weights import Listing, Matrix, places_of
from ktile.model.rules import Numbers, Rule, rounded
from ktile.model.wide import Wide
from ktile.phrases import plural

# Where each type stands in a cell of a matrix, as (row, column).
_IN_MATRIX_CELL = {N: (0, 0), S: (1, 1), E: (0, 1), W: (1, 0)}
_CELLS_PER_STRIP = 2**14  # so that a strip's temporaries stay in the cache
_BYTES_PER_DECIMAL = 120  # with its entry in an array
_LEVEL_STRIDE = 2**18  # more than any rank


class WeightArrays(NamedTuple):
    """The weights of a sample. `KTiling.weights` describes them."""

    b: NDArray[Any]
    c: NDArray[Any]
    matrix: NDArray[Any] | None


def weight_arrays(model: Model) -> WeightArrays:
    """Each array holds doubles if its numbers fit them, and otherwise Decimals."""
    sequences = (model.diagonal(name).rounded() for name in "bc")
    b, c = (each.doubles() if each.fits_doubles() else each.decimals() for each in sequences)
    if not model.domino_weights:
        return WeightArrays(b, c, None)
    matrix = as_matrix(model.rank, _plain_strips(model))
    if matrix is None:
        matrix = as_matrix(model.rank, _plain_strips(model), in_decimals=True)
    return WeightArrays(b, c, matrix)


def as_matrix(
    rank: int, strips: Iterable[tuple[range, Wide]], *, in_decimals: bool = False
) -> NDArray[Any] | None:
    """The inverse of `_matrix_cells`. None if the numbers are to be doubles, and do not fit."""
    side = 2 * rank
    entry_bytes = _BYTES_PER_DECIMAL if in_decimals else np.dtype(float).itemsize
    machine.require_memory(side**2 * entry_bytes, f"a matrix of {side} x {side} weights")
    matrix = np.empty((side, side), object if in_decimals else float)
    for levels, cells in strips:
        if not (in_decimals or cells.fits_doubles()):
            return None
        numbers = cells.decimals() if in_decimals else cells.doubles()
        for kind, (row, column) in _IN_MATRIX_CELL.items():
            by_level = matrix[row::2, column::2][::-1, ::-1].T  # a view, as [n - 1, v - 1]
            by_level[levels.start - 1 : levels.stop - 1] = numbers[kind - 1]
    return matrix


def weight_strips(model: Model) -> Iterator[tuple[range, Wide]]:
    """The weights of a few levels at a time, from level 1 up, so that all are never held at once.

    A domino weight is rounded to a double, and so are b and c; then their product is rounded.
    """
    by_level = {N: model.diagonal("b").rounded().at(np.s_[::-1]), S: model.diagonal("c").rounded()}
    for levels, cells in _plain_strips(model):
        rows = np.s_[levels.start - 1 : levels.stop - 1, None]
        for kind, factors in by_level.items():
            product = cells.at(kind - 1).times(factors.at(rows))
            cells.mantissa[kind - 1], cells.power[kind - 1] = product
        yield levels, cells


def exact_weights(model: Model) -> NDArray[Any]:
    """All the weights as Fractions."""
    return _times_diagonals(model, exact_domino_weights(model, range(1, model.rank + 1)))


def exact_domino_weights(
    model: Model, levels: range, chosen: Mask | EllipsisType = ...
) -> NDArray[Any]:
    """Those of some levels as Fractions, without b and c. A double means its shortest decimal."""
    weights = model.domino_weights
    if not isinstance(weights, Rule):
        (given,) = _given_strips(weights, model.rank, [levels])
        return _fractions(given[chosen].astype(str))
    if weights.name == "gamma":  # these alone have always stood for their binary values
        mantissa, power = _gamma_cells(weights, model.rank, levels)
        scales = _fractions(np.array([2])) ** power[chosen].astype(object)
        return np.asarray(_fractions(mantissa[chosen]) * scales)
    return _drawn_cells(weights, model.rank, levels).fractions()[chosen]


def level_strips(rank: int) -> list[range]:
    """All the levels, a few at a time."""
    step = max(1, _CELLS_PER_STRIP // rank)
    return [range(n, min(n + step, rank + 1)) for n in range(1, rank + 1, step)]


def period_of(model: Model) -> tuple[int, int] | None:
    """The weights' periods (p, q), in n and in v.

    None unless the domino weights are a small matrix, and b and c repeat with it within the rank.
    """
    matrix = model.domino_weights
    if not (isinstance(matrix, Matrix) and matrix.is_small):
        return None
    q, p = matrix.cells  # the matrix's rows run along v, and its columns along n
    lists = model.lists().values()
    if model.has_rules_or_volume() or not all(weights.repeats for weights in lists):
        return None
    p = math.lcm(p, *(len(weights.values) for weights in lists))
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


def corner_weights(model: Model, rows: int, columns: int) -> NDArray[Any]:
    """The weights at the diamond's top as Fractions, by the matrix's [type - 1, row, column].

    The domino weights must be a matrix, and b and c must be lists without a volume.
    """
    assert isinstance(model.domino_weights, Matrix)
    rank = model.rank
    levels = range(rank, rank - columns, -1)
    given = _matrix_cells(model.domino_weights.numbers, rank, levels, range(rank, rank - rows, -1))
    cells = _fractions(given.astype(str))
    b, c = (weights.values for weights in model.lists().values())
    for column, n in enumerate(levels):
        cells[N - 1, column] *= b[(rank - n) % len(b)]
        cells[S - 1, column] *= c[(n - 1) % len(c)]
    return cells.transpose(0, 2, 1)


def require_tileable(order_of_z: int) -> None:
    """The order of Z is the least number of forbidden dominoes in a tiling."""
    if order_of_z > 0:
        needed = plural(order_of_z, "domino")
        raise ParameterError(f"no tiling is left: each one has at least {needed} of weight 0")


def _times_diagonals(model: Model, exact: NDArray[Any]) -> NDArray[Any]:
    """`exact` begins at level 1."""
    b, c = (each.exact(each.period) for each in map(model.diagonal, "bc"))
    for n in range(1, exact.shape[1] + 1):
        exact[N - 1, n - 1] *= b[(model.rank - n) % len(b)]
        exact[S - 1, n - 1] *= c[(n - 1) % len(c)]
    return exact


def _plain_strips(model: Model) -> Iterator[tuple[range, Wide]]:
    """As `weight_strips`, for the domino weights alone."""
    rank = model.rank
    weights = model.domino_weights
    all_levels = level_strips(rank)
    strips: Iterator[Wide]
    if not isinstance(weights, Rule):
        strips = map(Wide.of, _given_strips(weights, rank, all_levels, float))
    elif weights.name == "gamma":
        strips = (_gamma_cells(weights, rank, levels) for levels in all_levels)
    else:
        strips = (rounded(_drawn_cells(weights, rank, levels)) for levels in all_levels)
    return zip(all_levels, strips, strict=True)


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


def _drawn_cells(law: Rule, rank: int, levels: range) -> Numbers:
    """Each of a cell's four dominoes has a place."""
    places = np.add.outer(np.arange(4, dtype=np.uint64), 4 * _cell_numbers(rank, levels))
    (streams,) = draws.streams_of("dominoes", [law.fixed_seed()], places)
    return law.draw(streams)


def _gamma_cells(law: Rule, rank: int, levels: range) -> Wide:
    """Gamma(ALPHA) on each S domino, Gamma(BETA) on each W, and 1 on the rest."""
    cells = Wide.of(np.ones((4, len(levels), rank)))
    for index, (kind, shape) in enumerate(zip((S, W), law.values, strict=True)):
        places = 2 * _cell_numbers(rank, levels) + np.uint64(index)
        (streams,) = draws.streams_of("gamma", [law.fixed_seed()], places)
        cells.mantissa[kind - 1], cells.power[kind - 1] = draws.gamma(float(shape), streams)
    return cells


def _cell_numbers(rank: int, levels: range) -> Words:
    """A cell's number does not depend on the rank, so neither do its random weights."""
    n = np.array(levels, np.uint64)[:, None]
    v = np.arange(1, rank + 1, dtype=np.uint64)
    numbers: Words = n * np.uint64(_LEVEL_STRIDE) + v
    return numbers


def _fractions(values: NDArray[Any]) -> NDArray[Any]:
    exact = list(map(cache(Fraction), values.ravel().tolist()))  # a pattern has few values
    return np.array(exact, object).reshape(values.shape)
