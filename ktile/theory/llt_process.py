"""The LLT process, its transition kernels and its parallel update (the paper's section 3.2)."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import TypeAlias

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.theory import llt
from ktile.theory.bijections import PartitionSequence
from ktile.theory.chance import Law, Step, require_enumerable, step_weights
from ktile.theory.shapes import Partitions, is_partition

Sequences: TypeAlias = tuple[PartitionSequence, ...]  # one for each color
Variables: TypeAlias = tuple[Fraction, ...]

# The paper's L(outer / inner; variables; t). An update asks for the same values many times.
_L = lru_cache(maxsize=2**14)(llt.evaluate)


def weight(model: Model, sequences: Sequences) -> Fraction:
    """The product of one-variable polynomials that equals the k-tiling's weight."""
    t = _finite_t(model)
    diagonals = _by_diagonal(sequences)
    total = Fraction(1)
    for n, (c, b) in step_weights(model, len(diagonals) // 2).items():
        below, shapes, above = diagonals[2 * n - 2 : 2 * n + 1]  # mu(n), lambda(n), mu(n + 1)
        total *= _L(shapes, below, (c,), t) * _dual_factor(above, shapes, b, t)
    return total


def p_up(start: Partitions, end: Partitions, c: Variables, b: Fraction, t: Fraction) -> Fraction:
    """The kernel p-up(c | b), which adds vertical strips."""
    z = math.prod(1 + one * b * t**power for one in c for power in range(len(start)))
    return _L(end, None, c, t) / _L(start, None, c, t) * _dual_factor(start, end, b, t) / z


def p_down(start: Partitions, end: Partitions, c: Variables, t: Fraction) -> Fraction:
    """The kernel p-down(c[:-1] | c[-1]), which removes horizontal strips."""
    return _L(end, None, c[:-1], t) / _L(start, None, c, t) * _L(start, end, c[-1:], t)


def step(model: Model, sequences: Sequences) -> Step[Sequences]:
    """The LLT parallel update from rank N to rank N + 1."""
    t = _finite_t(model)
    colors = len(sequences)
    rank = len(sequences[0]) // 2 + 1
    require_enumerable(rank, colors)
    # old[n] is lambda(n), which becomes mu~(n + 1). Levels 0 and N + 1 start without cells.
    level_zero = ((),) * colors
    new_level = ((0,) * rank,) * colors
    old = [level_zero, *_by_diagonal(sequences)[1::2], new_level]
    updates: list[Law[Partitions]] = []
    for n, (_, b) in step_weights(model, rank).items():
        c = model.diagonal("c").exact(n)
        chances = {}
        for new in product(*map(_with_vertical_strips, old[n])):
            down = p_down(new, old[n - 1], c, t)
            if down > 0:
                chances[new] = p_up(old[n], new, c, b, t) * down
        total = sum(chances.values())
        updates.append({new: chance / total for new, chance in chances.items()})

    def interleave(new: Sequence[Partitions]) -> Sequences:
        diagonals = [old[0]]
        for white, gray in zip(new, old[1:], strict=True):
            diagonals += [white, gray]
        return tuple(zip(*diagonals, strict=True))

    return Step(updates, interleave)


def _by_diagonal(sequences: Sequences) -> list[Partitions]:
    """For each diagonal, the partitions of all colors."""
    return list(zip(*sequences, strict=True))


def _dual_factor(inner: Partitions, outer: Partitions, b: Fraction, t: Fraction) -> Fraction:
    """t^d~(outer, inner) L~(outer / inner; b; t), as in the Cauchy identity."""
    dual = _L(outer, inner, (b,), t, dual=True)
    if dual == 0:
        return dual
    return t ** llt.d_tilde(outer, inner) * dual


def _with_vertical_strips(partition: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Every partition that has at most one more cell in each row."""
    choices = [(part, part + 1) for part in partition]
    return [parts for parts in product(*choices) if is_partition(parts)]


def _finite_t(model: Model) -> Fraction:
    if not isinstance(model.t, Fraction) or model.t == 0:
        raise ParameterError("the LLT process needs 0 < t < inf")
    return model.t
