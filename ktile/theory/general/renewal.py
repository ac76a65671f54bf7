"""Urban renewal, the move that takes the weights of rank T to those of rank T - 1.

The weights of rank T stand in a 2T x 2T table. Cell (n, v) is its block [[S, E], [W, N]] in the
rows 2n - 2 and 2n - 1 and the columns 2v - 2 and 2v - 1. The move replaces each block,

    S E            N/D W/D
    W N    with    E/D S/D        where D = N S + E W.

Without its outermost rows and columns, the table then holds the weights of rank T - 1, and Z has
been divided by the product of all the D. A second move undoes the first.

A weight 0 is read as a tiny epsilon. Each number is then a coefficient times a power of epsilon,
its *order*, and a sum keeps its terms of the lowest order.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import E, Floats, Ints, N, S, W

# Where each type's weights stand in a table.
_EVEN = slice(0, None, 2)
_ODD = slice(1, None, 2)
PLACES = {N: (_ODD, _ODD), S: (_EVEN, _EVEN), E: (_EVEN, _ODD), W: (_ODD, _EVEN)}
OPPOSITES = ((N, S), (E, W))


class Arithmetic(NamedTuple):
    times: np.ufunc
    over: np.ufunc
    plus: np.ufunc


FRACTIONS = Arithmetic(np.multiply, np.divide, np.add)
LOGARITHMS = Arithmetic(np.add, np.subtract, np.logaddexp)  # in which nothing overflows
_ORDERS = Arithmetic(np.add, np.subtract, np.minimum)


class Table(NamedTuple):
    """Coefficients, in the given arithmetic, and their orders unless all of those are 0."""

    arithmetic: Arithmetic
    coefficients: NDArray[Any]
    orders: Ints | None

    def inner(self, rank: int) -> "Table":
        """A view of the middle, where the weights of a lower rank come to stand."""
        margin = len(self.coefficients) // 2 - rank
        middle = slice(margin, margin + 2 * rank)
        orders = None if self.orders is None else self.orders[middle, middle]
        return Table(self.arithmetic, self.coefficients[middle, middle], orders)

    def rolled(self) -> "Table":
        """`inner` for one period of periodic weights, which has no border to lose."""
        coefficients = np.roll(self.coefficients, (-1, -1), axis=(0, 1))
        orders = None if self.orders is None else np.roll(self.orders, (-1, -1), axis=(0, 1))
        return Table(self.arithmetic, coefficients, orders)


def table_of(by_type: NDArray[Any]) -> NDArray[Any]:
    """Lay out an array [type - 1, n - 1, v - 1]."""
    _, levels, cells = by_type.shape
    table = np.empty((2 * levels, 2 * cells), by_type.dtype)
    for kind, place in PLACES.items():
        table[place] = by_type[kind - 1]
    return table


def renew(table: Table) -> tuple[NDArray[Any], Ints | None]:
    """Make the move, in place. Return each cell's D / (E W), as its coefficient and its order."""
    horizontal, vertical = _pairs(table.coefficients, table.arithmetic)
    d = table.arithmetic.plus(horizontal, vertical)
    ratio_orders = None
    if table.orders is not None:
        horizontal_order, vertical_order = _pairs(table.orders, _ORDERS)
        d = np.where(horizontal_order < vertical_order, horizontal, d)
        d = np.where(vertical_order < horizontal_order, vertical, d)
        d_order = _ORDERS.plus(horizontal_order, vertical_order)
        _swap_and_divide(table.orders, d_order, _ORDERS)
        ratio_orders = _ORDERS.over(d_order, vertical_order)
    _swap_and_divide(table.coefficients, d, table.arithmetic)
    return table.arithmetic.over(d, vertical), ratio_orders


def horizontal_chances(table: Table) -> Floats:
    """N S / D in each cell of a table of logarithms, as epsilon goes to 0. The move keeps it."""
    horizontal, vertical = _pairs(table.coefficients, LOGARITHMS)
    chances: Floats = (1 + np.tanh((horizontal - vertical) / 2)) / 2
    if table.orders is not None:
        horizontal_order, vertical_order = _pairs(table.orders, _ORDERS)
        chances[horizontal_order < vertical_order] = 1
        chances[vertical_order < horizontal_order] = 0
    return chances


def _pairs(table: NDArray[Any], arithmetic: Arithmetic) -> tuple[NDArray[Any], NDArray[Any]]:
    """N S and E W."""
    horizontal, vertical = (
        arithmetic.times(table[PLACES[one]], table[PLACES[other]]) for one, other in OPPOSITES
    )
    return horizontal, vertical


def _swap_and_divide(table: NDArray[Any], d: NDArray[Any], arithmetic: Arithmetic) -> None:
    for one, other in OPPOSITES:
        first = arithmetic.over(table[PLACES[one]], d)
        second = arithmetic.over(table[PLACES[other]], d)
        table[PLACES[one]] = second
        table[PLACES[other]] = first
