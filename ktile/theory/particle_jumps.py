"""The shuffle as jumps of colored particles (the paper's section 3.2)."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import TypeAlias

from ktile.model import Model
from ktile.theory.bijections import Particles
from ktile.theory.chance import Law, Step, coin, step_weights

Arrays: TypeAlias = tuple[Particles, ...]  # one for each color


def reach(x: Sequence[int], y: Sequence[int]) -> set[int]:
    """The places p with y~[j] <= p <= x[j] for some j, on one level of one color."""
    return {p for x_j, y_j in zip(x, y, strict=True) for p in range(y_j, x_j + 1)}


def exponent(reaches: Sequence[set[int]], color: int, x: int) -> int:
    """The paper's #i(n, l) for a particle at x. `reaches` has each color's `reach`."""
    larger = sum(x in places for places in reaches[color + 1 :])
    smaller = sum(x + 1 in places for places in reaches[:color])
    return larger + smaller


def step(model: Model, arrays: Arrays) -> Step[Arrays]:
    """The parallel update from rank N to rank N + 1."""
    rank = len(arrays[0]) // 2 + 1
    # old[color][n] is x(n), which becomes y~(n + 1). Level N + 1 starts packed to the left.
    packed_left = tuple(range(-1, -rank - 1, -1))
    old = [[(), *array[1::2], packed_left] for array in arrays]
    jumps: list[Law[int]] = []
    for n, (c, b) in step_weights(model, rank).items():
        xs = [levels[n] for levels in old]
        ys = [(*levels[n - 1], -n) for levels in old]  # -n is the diagonal's left end
        reaches = list(map(reach, xs, ys))
        for color, (x, y) in enumerate(zip(xs, ys, strict=True)):
            for i in range(n):
                is_pushed = x[i] == y[i] - 1
                is_blocked = i > 0 and x[i] == y[i - 1] - 1
                if is_pushed:
                    jumps.append({x[i] + 1: Fraction(1)})
                elif is_blocked:
                    jumps.append({x[i]: Fraction(1)})
                else:
                    odds = c * b, exponent(reaches, color, x[i])
                    jumps.append(coin(x[i] + 1, x[i], odds, model.t))

    def assemble(places: Sequence[int]) -> Arrays:
        """The places come in the order of the jumps: by level, then color, then particle."""
        unread = iter(places)
        new: list[list[tuple[int, ...]]] = [[()] for _ in arrays]
        for n in range(1, rank + 1):
            for array, levels in zip(new, old, strict=True):
                array.append(tuple(islice(unread, n)))  # x~(n)
                array.append(levels[n])  # y~(n + 1)
        return tuple(map(tuple, new))

    return Step(jumps, assemble)
