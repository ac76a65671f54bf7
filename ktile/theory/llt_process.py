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

_L = lru_cache(maxsize=2**14)(llt.evaluate)


def weight(model: Model, sequences: Sequences) -> Fraction:
    """The product of one-variable polynomials that equals the k-tiling's weight."""
    t, slices = _finite(model), list(zip(*sequences, strict=True))
    total = Fraction(1)
    for n, (c, b) in step_weights(model, len(slices) // 2).items():
        below, shapes, above = slices[2 * n - 2 : 2 * n + 1]
        total *= _L(shapes, below, (c,), t) * _rise(above, shapes, b, t)
    return total


def p_up(start: Partitions, end: Partitions, c: Variables, b: Fraction, t: Fraction) -> Fraction:
    """The kernel p-up(c | b), which adds vertical strips."""
    z = math.prod(1 + one * b * t**power for one in c for power in range(len(start)))
    return _L(end, None, c, t) / _L(start, None, c, t) * _rise(start, end, b, t) / z


def p_down(start: Partitions, end: Partitions, c: Variables, t: Fraction) -> Fraction:
    """The kernel p-down(c[:-1] | c[-1]), which removes horizontal strips."""
    return _L(end, None, c[:-1], t) / _L(start, None, c, t) * _L(start, end, c[-1:], t)


def step(model: Model, sequences: Sequences) -> Step[Sequences]:
    """The LLT parallel update from rank N to rank N + 1."""
    t, colors, rank = _finite(model), len(sequences), len(sequences[0]) // 2 + 1
    require_enumerable(rank, colors)
    # old[n] is lambda(n), which becomes mu~(n + 1).
    old = [((),) * colors, *list(zip(*sequences, strict=True))[1::2], ((0,) * rank,) * colors]
    updates: list[Law[Partitions]] = []
    for n, (_, b) in step_weights(model, rank).items():
        c = model.c.first(n)
        chances = {
            new: down * p_up(old[n], new, c, b, t)
            for new in product(*map(_with_vertical_strips, old[n]))
            if (down := p_down(new, old[n - 1], c, t))
        }
        total = sum(chances.values())
        updates.append({new: chance / total for new, chance in chances.items()})

    def interleave(new: Sequence[Partitions]) -> Sequences:
        slices = [old[0], *(one for pair in zip(new, old[1:], strict=True) for one in pair)]
        return tuple(zip(*slices, strict=True))

    return Step(updates, interleave)


def _rise(inner: Partitions, outer: Partitions, b: Fraction, t: Fraction) -> Fraction:
    dual = _L(outer, inner, (b,), t, dual=True)
    return dual and t ** llt.d_tilde(outer, inner) * dual


def _with_vertical_strips(partition: tuple[int, ...]) -> list[tuple[int, ...]]:
    return list(filter(is_partition, product(*((part, part + 1) for part in partition))))


def _finite(model: Model) -> Fraction:
    if not isinstance(model.t, Fraction) or model.t == 0:
        raise ParameterError("the LLT process needs 0 < t < inf")
    return model.t
