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


class Domino(NamedTuple):
    """A domino's lower-left square and its type."""

    x: int
    y: int
    kind: int

    def squares(self) -> tuple[Square, Square]:
        x, y, kind = self
        return (x, y), ((x + 1, y) if kind in (N, S) else (x, y + 1))

    def white_square(self) -> Square:
        return self.squares()[kind_starts_gray(self.kind)]


Tiling: TypeAlias = frozenset[Domino]
Tilings: TypeAlias = tuple[Tiling, ...]  # a k-tiling, smallest color first

# The types that a smaller and a larger color have on one white square when they interact.
INTERACTING = {(S, S), (S, N), (S, W), (W, N)}


def kind_starts_gray(kind: int) -> bool:
    return kind in (N, E)


def squares(rank: int) -> list[Square]:
    """The Aztec diamond, row by row from the bottom."""
    span = range(-rank, rank)
    return [(x, y) for y in span for x in span if abs(2 * x + 1) + abs(2 * y + 1) <= 2 * rank]


def diagonal(rank: int, x: int, y: int) -> int:
    """Odd diagonals are white."""
    return y - x + rank


def domino_at(rank: int, x: int, y: int, *, horizontal: bool) -> Domino:
    """The domino with this lower-left square, whose shade decides its type."""
    on_gray, on_white = (N, S) if horizontal else (E, W)
    return Domino(x, y, on_white if diagonal(rank, x, y) % 2 else on_gray)


def rank_of(tiling: Tiling) -> int:
    """A tiling of rank N has N (N + 1) dominoes."""
    return math.isqrt(len(tiling))


def domino_weights(model: Model, tiling: Tiling) -> Fraction:
    """wt(T) of one color: c[m] for an S on diagonal 2m - 1, b[N - m + 1] for an N on 2m."""
    rank = rank_of(tiling)
    b, c = model.b.first(rank), model.c.first(rank)
    weight = Fraction(1)
    for x, y, kind in tiling:
        m = (diagonal(rank, x, y) + 1) // 2
        if kind in (N, S):
            weight *= c[m - 1] if kind == S else b[rank - m]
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
    """Mirror in y = x. With constant weights it takes (t, b, c) to (1/t, 1/b, 1/c)."""
    image = {N: E, E: N, S: W, W: S}
    return tuple(frozenset(Domino(y, x, image[kind]) for x, y, kind in one) for one in tilings)


def from_ktiling(tiling: KTiling) -> Tilings:
    """Read the dominoes off the grid."""
    rank = tiling.rank
    return tuple(
        frozenset(
            Domino(x, y, kind)
            for x, y in squares(rank)
            if kind_starts_gray(kind := rows[rank - 1 - y][rank + x]) != diagonal(rank, x, y) % 2
        )
        for rows in tiling.grid().tolist()
    )


def to_ktiling(tilings: Tilings) -> KTiling:
    """The inverse of `from_ktiling`."""
    rank = rank_of(tilings[0])
    grid = np.zeros((len(tilings), 2 * rank, 2 * rank), np.uint8)
    for rows, tiling in zip(grid, tilings, strict=True):
        for domino in tiling:
            for x, y in domino.squares():
                rows[rank - 1 - y, rank + x] = domino.kind
    return KTiling.from_grid(grid)
