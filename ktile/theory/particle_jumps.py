"""The shuffle as jumps of colored particles (the paper's section 3.2)."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import TypeAlias

from ktile.model import Model
from ktile.theory.bijections import Particles
from ktile.theory.chance import Law, Step, coin, step_weights

Arrays: TypeAlias = tuple[Particles, ...]  # one for each color


def exponent(reach: Sequence[set[int]], color: int, x: int) -> int:
    """The paper's #i(n, l). `reach` has, for each color, the places p with y~[j] <= p <= x[j]."""
    larger = sum(x in places for places in reach[color + 1 :])
    smaller = sum(x + 1 in places for places in reach[:color])
    return larger + smaller


def step(model: Model, arrays: Arrays) -> Step[Arrays]:
    """The parallel update from rank N to rank N + 1."""
    rank = len(arrays[0]) // 2 + 1
    # old[color][n] is x(n), which becomes y~(n + 1). Level N + 1 starts packed to the left.
    old = [[(), *array[1::2], tuple(range(-1, -rank - 1, -1))] for array in arrays]
    jumps: list[Law[int]] = []
    for n, (c, b) in step_weights(model, rank).items():
        rows = [(levels[n], (*levels[n - 1], -n)) for levels in old]
        reach = [{p for j in range(n) for p in range(y[j], x[j] + 1)} for x, y in rows]
        for color, (x, y) in enumerate(rows):
            for i in range(n):
                if x[i] == y[i] - 1:
                    jumps.append({x[i] + 1: Fraction(1)})
                elif i > 0 and x[i] == y[i - 1] - 1:
                    jumps.append({x[i]: Fraction(1)})
                else:
                    odds = c * b, exponent(reach, color, x[i])
                    jumps.append(coin(x[i] + 1, x[i], odds, model.t))

    def land(places: Sequence[int]) -> Arrays:
        landed = iter(places)
        new: list[list[tuple[int, ...]]] = [[()] for _ in arrays]
        for n in range(1, rank + 1):
            for array, levels in zip(new, old, strict=True):
                array += [tuple(islice(landed, n)), levels[n]]
        return tuple(map(tuple, new))

    return Step(jumps, land)
