"""The polynomial P(z, w) of one period. Its zeros are the *spectral curve*.

Close the period's p rows and q columns of cells into a torus. Cell (r, c) has a white square on its
left and a gray one on its top, and its dominoes are the entries of Kasteleyn's matrix:

                      white (r, c)    white (r, c + 1)
    gray (r, c)            N                 E
    gray (r + 1, c)        W                -S

An entry gets a factor z where c + 1 wraps round, and w where r + 1 does. The determinant is

    P(z, w) = sum of P[i, j] z^i w^j,    0 <= i <= p,  0 <= j <= q.

|P[i, j]| is the total weight of the torus's tilings in which the S and E dominoes have the share
sigma = i / p, and the S and W dominoes the share tau = j / q. Up to changing the signs of z and w,
P[i, j] is positive if i and j are both even, and otherwise negative. So we keep only the sizes.

Special weights give special curves: a gas shrinks to a point, or two touching points merge, or the
period is a shorter one in disguise. The shape is continuous in the weights. So we change each by a
part in 10^12, and then there is only the generic case, in which a special feature is a tiny one.
"""

import random
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktile.asymptotics.periodic.decimals import (
    Decimals,
    digits_in_use,
    interpolate,
    precision,
    solve,
)
from ktile.diamond import S

_NUDGE = Decimal("1e-12")
_SPARE = 3  # times the digits in use: interpolation loses the small coefficients' digits


def generic_weights(cells: NDArray[Any]) -> Decimals:
    """The Fractions [type - 1, row, column], each changed a little, and the same on every call."""
    draws = random.Random(0)
    weights = []
    for weight in cells.ravel():
        factor = 1 + _NUDGE * Decimal(draws.random())
        weights.append(factor * weight.numerator / weight.denominator)
    return np.array(weights).reshape(cells.shape)


def has_merged_touching_points(cells: NDArray[Any]) -> bool:
    """Whether P has a multiple root where z or w is 0 or infinite, as small whole numbers often do.

    Each row of cells gives two sides a root, and each column the other two: a ratio of products.
    """
    north, south, east, west = cells
    by_rows = [(north / east).prod(axis=1), (west / south).prod(axis=1)]
    by_columns = [(north / west).prod(axis=0), (east / south).prod(axis=0)]
    return any(len(set(roots)) < len(roots) for roots in by_rows + by_columns)


def coefficients(weights: Decimals) -> Decimals:
    """|P[i, j]|."""
    _, p, _ = weights.shape
    with precision(_SPARE * digits_in_use()):
        by_z = np.array([_polynomial_in_w(weights, z) for z in range(1, p + 2)])
        found = interpolate(by_z)
    return abs(found)


def south_shares(weights: Decimals) -> Decimals:
    """The mean share of S dominoes in the tilings that each P[i, j] counts.

    Their mean number is the derivative of log |P[i, j]| by the logarithm of a factor on every S.
    """
    _, p, q = weights.shape
    change = Decimal(10) ** -digits_in_use()
    with precision(2 * digits_in_use()):
        heavier = weights.copy()
        heavier[S - 1] *= 1 + change
        growth = coefficients(heavier) / coefficients(weights) - 1
    shares: Decimals = growth / (change * p * q)
    return shares


def signs(shape: tuple[int, ...], i: int = 0, j: int = 0) -> NDArray[Any]:
    """The signs of P's terms where z has the sign of (-1)^j, and w that of (-1)^i.

    Up to a common sign, the terms whose powers have the parities of (i, j) oppose all the others.
    """
    rows, columns = np.indices(shape)
    same_parities = ((rows - i) % 2 == 0) & ((columns - j) % 2 == 0)
    return np.where(same_parities, 1, -1).astype(object)


def slopes(shape: tuple[int, ...]) -> tuple[Decimals, Decimals]:
    """sigma and tau, for each term."""
    rows, columns = np.indices(shape).astype(object)
    return rows / Decimal(shape[0] - 1), columns / Decimal(shape[1] - 1)


def _polynomial_in_w(weights: Decimals, z: int) -> Decimals:
    """P at one z, but for signs.

    A row's white squares meet only the gray ones above and below them. So the determinant is that
    of 1 + w T, times those of the blocks above, where T transfers from row to row round the torus.
    """
    _, _, q = weights.shape
    identity = np.eye(q, dtype=object) * Decimal(1)
    to_next_column = np.roll(identity, 1, axis=0)
    to_next_column[0, -1] *= z

    transfer = identity
    factor = Decimal(1)
    for north, south, east, west in weights.transpose(1, 0, 2):
        above = identity * north + to_next_column * east
        below = identity * west - to_next_column * south
        step, determinant = solve(above, below)
        transfer = transfer @ step
        factor *= determinant

    no_equations = identity[:, :0]
    values = [solve(identity + w * transfer, no_equations)[1] for w in range(1, q + 2)]
    polynomial: Decimals = factor * interpolate(np.array(values))
    return polynomial
