"""The generalized spider move for two colors, blue < red (the paper's first appendix).

A cell is a 2 x 2 block whose lower-left square is gray before the move and white after it. A
color's dimers in a cell are written as the letters of their edges:

      . a .
      d   b
      . c .
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory.chance import Monomial, Step, normalize, step_weights
from ktile.theory.dominoes import Domino, Square, Tiling, Tilings, domino_at, rank_of

# Each boundary condition, with the dimers that it allows before the move and after it.
BEFORE = {
    "creation": [""],
    "destruction": ["ac", "bd"],
    "down": ["a"],
    "left": ["b"],
    "up": ["c"],
    "right": ["d"],
}
AFTER = {
    "creation": ["ac", "bd"],
    "destruction": [""],
    "down": ["c"],
    "left": ["d"],
    "up": ["a"],
    "right": ["b"],
}


class Cell(NamedTuple):
    """The weights of a cell's edges."""

    a: Fraction
    b: Fraction
    c: Fraction
    d: Fraction

    def delta(self) -> Fraction:
        """The paper's Delta."""
        return self.a * self.c + self.b * self.d

    def gamma(self, t: Fraction) -> Fraction:
        """The paper's Gamma."""
        return self.delta() / (self.a * self.c * t + self.b * self.d)

    def moved(self) -> "Cell":
        """The weights a', b', c', d' after the move."""
        return Cell(*(weight / self.delta() for weight in (self.c, self.d, self.a, self.b)))

    def weight(self, dimers: str) -> Fraction:
        return math.prod((getattr(self, edge) for edge in dimers), start=Fraction(1))


def interactions_before(blue: str, red: str) -> int:
    """The interactions in a cell before the move, on its two white corners."""
    red_leaves_top_left = "a" not in red and "d" not in red
    on_top_left = "a" in blue and ("a" in red or red_leaves_top_left)
    on_bottom_right = "b" in blue and "c" in red
    return on_top_left + on_bottom_right


def interactions_after(blue: str, red: str) -> int:
    """The same after the move, when the other two corners are white."""
    blue_leaves_top_right = "a" not in blue and "b" not in blue
    on_bottom_left = "c" in blue and ("c" in red or "d" in red)
    on_top_right = blue_leaves_top_right and "a" in red
    return on_bottom_left + on_top_right


def gamma_power(alpha: str, beta: str) -> int:
    """1 for the boundary conditions in the paper's set C, -1 for those in D, and else 0."""
    others = {alpha, beta} - {"left", "down"}
    if others == {"creation"}:
        return 1
    if others == {"destruction"}:
        return -1
    return 0


def weights_after(cell: Cell, alpha: str, beta: str) -> dict[tuple[str, str], Monomial]:
    """The double dimer configurations that a boundary condition allows after the move."""
    moved = cell.moved()
    return {
        (blue, red): (moved.weight(blue + red), interactions_after(blue, red))
        for blue, red in product(AFTER[alpha], AFTER[beta])
    }


def relations(cell: Cell, t: Fraction) -> dict[tuple[str, str], tuple[Fraction, Fraction]]:
    """Both sides of the 36 local relations, Z = Delta^2 Gamma^(1, -1 or 0) Z'."""
    sides = {}
    for alpha, beta in product(BEFORE, repeat=2):
        before = sum(
            cell.weight(blue + red) * t ** interactions_before(blue, red)
            for blue, red in product(BEFORE[alpha], BEFORE[beta])
        )
        after = sum(w * t**power for w, power in weights_after(cell, alpha, beta).values())
        factor = cell.delta() ** 2 * cell.gamma(t) ** gamma_power(alpha, beta)
        sides[alpha, beta] = Fraction(before), factor * after
    return sides


def boundary_conditions(tilings: Tilings) -> list[dict[Square, tuple[str, str]]]:
    """For each SW-NE diagonal of cells: each cell's lower-left square, and its (alpha, beta)."""
    if len(tilings) != 2:
        raise ParameterError(f"the spider move is for 2 colors, not {len(tilings)}")
    blue, red = tilings
    rank = rank_of(blue)
    diagonals = []
    for n in range(rank + 1):
        corners = [(along - n - 1, along + n - rank - 1) for along in range(rank + 1)]
        diagonals.append({one: (_condition(blue, one), _condition(red, one)) for one in corners})
    return diagonals


def diagonal_counts(tilings: Tilings) -> list[int]:
    """The cells in C less those in D, on each diagonal. The counting lemma says that each is 1."""
    return [
        sum(gamma_power(*pair) for pair in cells.values()) for cells in boundary_conditions(tilings)
    ]


def step(model: Model, tilings: Tilings) -> Step[Tilings]:
    """Do the move in every cell, and draw the cell's new dimers in proportion to their weight.

    The model's weights keep Gamma constant along each diagonal, as the paper's proof requires.
    """
    rank = rank_of(tilings[0]) + 1
    weights = step_weights(model, rank)
    cells = []
    redraws = []
    for n, conditions in enumerate(boundary_conditions(tilings), 1):
        c, b = weights[n]
        cell = Cell(c, Fraction(1), b, Fraction(1))  # an S lies on the top edge, an N on the bottom
        for corner, (alpha, beta) in conditions.items():
            cells.append(edges(rank, corner))
            redraws.append(normalize(weights_after(cell, alpha, beta), model.t))

    def contract(drawn: Sequence[tuple[str, str]]) -> Tilings:
        blue: list[Domino] = []
        red: list[Domino] = []
        for domino_on, (blue_dimers, red_dimers) in zip(cells, drawn, strict=True):
            blue += [domino_on[edge] for edge in blue_dimers]
            red += [domino_on[edge] for edge in red_dimers]
        return frozenset(blue), frozenset(red)

    return Step(redraws, contract)


def edges(rank: int, corner: Square) -> dict[str, Domino]:
    """The domino on each edge of a cell, with the type that it has in this rank."""
    x, y = corner
    return {
        "a": domino_at(rank, x, y + 1, horizontal=True),
        "b": domino_at(rank, x + 1, y, horizontal=False),
        "c": domino_at(rank, x, y, horizontal=True),
        "d": domino_at(rank, x, y, horizontal=False),
    }


def _condition(tiling: Tiling, corner: Square) -> str:
    """The name of one color's boundary condition on a cell."""
    domino_on = edges(rank_of(tiling), corner)
    dimers = "".join(edge for edge, domino in domino_on.items() if domino in tiling)
    return next(name for name, allowed in BEFORE.items() if dimers in allowed)
