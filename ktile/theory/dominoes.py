"""Tilings as plain sets of dominoes, and what they weigh (the paper's section 2)."""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from ktile.diamond import E, N, S, W
from ktile.model import Model
from ktile.tiling import KTiling

Square: TypeAlias = tuple[int, int]

_STARTS_ON_GRAY = (N, E)  # the types whose lower-left square is gray


class Domino(NamedTuple):
    """A domino's lower-left square and its type."""

    x: int
    y: int
    kind: int

    def squares(self) -> tuple[Square, Square]:
        x, y, kind = self
        return (x, y), ((x + 1, y) if kind in (N, S) else (x, y + 1))

    def white_square(self) -> Square:
        lower_left, other = self.squares()
        return other if self.kind in _STARTS_ON_GRAY else lower_left


Tiling: TypeAlias = frozenset[Domino]
Tilings: TypeAlias = tuple[Tiling, ...]  # a k-tiling, smallest color first

# The types that a smaller and a larger color have on one white square when they interact.
INTERACTING = {(S, S), (S, N), (S, W), (W, N)}


def squares(rank: int) -> list[Square]:
    """The Aztec diamond, row by row from the bottom."""
    span = range(-rank, rank)
    return [(x, y) for y in span for x in span if abs(2 * x + 1) + abs(2 * y + 1) <= 2 * rank]


def diagonal(rank: int, x: int, y: int) -> int:
    """Odd diagonals are white."""
    return y - x + rank


def is_white(rank: int, x: int, y: int) -> bool:
    return diagonal(rank, x, y) % 2 == 1


def level(rank: int, x: int, y: int) -> int:
    """Level n is the white diagonal 2n - 1 together with the gray diagonal 2n."""
    return (diagonal(rank, x, y) + 1) // 2


def domino_at(rank: int, x: int, y: int, *, horizontal: bool) -> Domino:
    """The domino with this lower-left square, whose shade decides its type."""
    if is_white(rank, x, y):
        return Domino(x, y, S if horizontal else W)
    return Domino(x, y, N if horizontal else E)


def rank_of(tiling: Tiling) -> int:
    """A tiling of rank N has N (N + 1) dominoes."""
    return math.isqrt(len(tiling))


def domino_weights(model: Model, tiling: Tiling) -> Fraction:
    """wt(T) of one color: c[m] for an S on diagonal 2m - 1, b[N - m + 1] for an N on 2m."""
    rank = rank_of(tiling)
    b = model.diagonal("b").exact(rank)
    c = model.diagonal("c").exact(rank)
    weight = Fraction(1)
    for x, y, kind in tiling:
        m = level(rank, x, y)
        if kind == S:
            weight *= c[m - 1]  # the paper counts from 1, and Python from 0
        elif kind == N:
            weight *= b[rank - m]
    return weight


def interactions(tilings: Iterable[Tiling]) -> int:
    """The number of interactions, over all pairs of colors."""
    kinds = [{domino.white_square(): domino.kind for domino in tiling} for tiling in tilings]
    return sum(
        (smaller[square], larger[square]) in INTERACTING
        for smaller, larger in combinations(kinds, 2)
        for square in smaller
    )


def reflect(tilings: Tilings) -> Tilings:
    """Mirror in y = x. It takes the law of (t, b, c) to that of (1/t, 1/c, 1/b)."""
    image = {N: E, E: N, S: W, W: S}
    return tuple(frozenset(Domino(y, x, image[kind]) for x, y, kind in one) for one in tilings)


def from_ktiling(tiling: KTiling) -> Tilings:
    """Read the dominoes off the grid."""
    rank = tiling.rank
    colors = []
    for rows in tiling.grid().tolist():
        found = []
        for x, y in squares(rank):
            kind = rows[rank - 1 - y][rank + x]
            domino = domino_at(rank, x, y, horizontal=kind in (N, S))
            if domino.kind == kind:  # else (x, y) is the domino's other square
                found.append(domino)
        colors.append(frozenset(found))
    return tuple(colors)


def to_ktiling(tilings: Tilings) -> KTiling:
    """The inverse of `from_ktiling`."""
    rank = rank_of(tilings[0])
    grid = np.zeros((len(tilings), 2 * rank, 2 * rank), np.uint8)
    for rows, tiling in zip(grid, tilings, strict=True):
        for domino in tiling:
            for x, y in domino.squares():
                rows[rank - 1 - y, rank + x] = domino.kind
    return KTiling.from_grid(grid)
