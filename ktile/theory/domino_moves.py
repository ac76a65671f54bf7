"""The shuffle on dominoes: slide, destroy, create (the paper's section 4)."""

from collections.abc import Sequence

from ktile.diamond import E, N, S, W
from ktile.model import Model
from ktile.theory.chance import Step, coin, step_weights
from ktile.theory.dominoes import Domino, Square, Tiling, Tilings, level, rank_of, squares

SLIDE = {N: (0, 1), S: (0, -1), E: (1, 0), W: (-1, 0)}
OPPOSITE = {N: S, S: N, E: W, W: E}


def slide_and_destroy(tiling: Tiling) -> Tiling:
    """Move each domino one unit, and drop the pairs that would cross."""
    slid = []
    for x, y, kind in tiling:
        right, up = SLIDE[kind]
        oncoming = Domino(x + right, y + up, OPPOSITE[kind])
        if oncoming not in tiling:
            slid.append(Domino(x + right, y + up, kind))
    return frozenset(slid)


def empty_blocks(slid: Tiling, rank: int) -> list[Square]:
    """The lower-left squares of the 2 x 2 blocks that sliding left empty in this larger rank."""
    covered = {square for domino in slid for square in domino.squares()}
    blocks = []
    for x, y in squares(rank):
        if (x, y) not in covered:
            blocks.append((x, y))
            covered |= {(x + 1, y), (x, y + 1), (x + 1, y + 1)}
    return blocks


def marked_squares(slid: Tiling, blocks: list[Square]) -> set[Square]:
    """The lower-left squares of one color's S dominoes, W dominoes and empty blocks."""
    return {(x, y) for x, y, kind in slid if kind in (S, W)} | set(blocks)


def exponent(marked: Sequence[set[Square]], color: int, x: int, y: int) -> int:
    """The paper's #1 + #2 for a block. `marked` has each color's `marked_squares`.

    The paper takes #2 after the smaller colors' creation. Either filling of a block puts an S or a
    W on its lower-left square, so counting the block itself gives the same number beforehand.
    """
    larger = sum((x, y) in corners for corners in marked[color + 1 :])
    smaller = sum((x + 1, y + 1) in corners for corners in marked[:color])
    return larger + smaller


def step(model: Model, tilings: Tilings) -> Step[Tilings]:
    """The step from a k-tiling to one of the next rank."""
    rank = rank_of(tilings[0]) + 1
    weights = step_weights(model, rank)
    slid = [slide_and_destroy(tiling) for tiling in tilings]
    blocks = [empty_blocks(one, rank) for one in slid]
    marked = list(map(marked_squares, slid, blocks))
    creations = []
    for color, empty in enumerate(blocks):
        for x, y in empty:
            c, b = weights[level(rank, x, y)]
            horizontal = color, Domino(x, y, S), Domino(x, y + 1, N)
            vertical = color, Domino(x, y, W), Domino(x + 1, y, E)
            odds = c * b, exponent(marked, color, x, y)
            creations.append(coin(horizontal, vertical, odds, model.t))

    def create(pairs: Sequence[tuple[int, Domino, Domino]]) -> Tilings:
        filled = [set(one) for one in slid]
        for color, *pair in pairs:
            filled[color].update(pair)
        return tuple(map(frozenset, filled))

    return Step(creations, create)
