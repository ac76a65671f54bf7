"""Coinversion LLT polynomials and their duals (the paper's section 2.2), by the branching rule.

In one variable each is a monomial, and is zero unless every shape is a horizontal strip (for the
dual, a vertical one). Each further variable adds such a strip to every color, so the cost follows
the number of shapes in between and not the number of tableaux.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import TypeAlias

from ktile import limits
from ktile.numerals import whole_number
from ktile.theory.branching import SkewShapes, triples
from ktile.theory.shapes import Partition, Partitions, padded

# From the exponents of x to that monomial's coefficient, which maps a power of t to a count.
Polynomial: TypeAlias = dict[tuple[int, ...], dict[int, int]]


def d_tilde(outer: Partitions, inner: Partitions) -> int:
    """The exponent d~(lambda, mu) of the Cauchy identity, for which the paper gives no formula.

    It is the fall from mu to lambda in the number of pairs of particles in which the one of the
    smaller color is further right.
    """
    rows = max(map(len, outer + inner))

    def pairs(shapes: Partitions) -> int:
        places = [[part - i for i, part in enumerate(padded(one, rows))] for one in shapes]
        return sum(x > y for a, b in combinations(places, 2) for x in a for y in b)

    return pairs(inner) - pairs(outer)


def evaluate(
    outer: Partitions,
    inner: Partitions | None,
    x: Sequence[Fraction],
    t: Fraction,
    *,
    dual: bool = False,
) -> Fraction:
    """L (or the dual L~) of outer / inner, at these values. `inner` may be None for no cells."""
    shapes = SkewShapes.of(outer, inner, dual)
    if not shapes.fillable(len(x)):
        return Fraction(0)
    values = {shapes.inner: Fraction(1)}
    for variable, strips in zip(x, shapes.branching(len(x)), strict=True):
        before, values = values, defaultdict(Fraction)
        for start, value in before.items():
            for added in strips(start):
                grown, size = tuple(s.shape for s in added), sum(s.size for s in added)
                values[grown] += value * variable**size * t ** triples(added)
    return values[shapes.outer]


def polynomial(
    outer: Partitions, inner: Partitions | None, variables: int, *, dual: bool = False
) -> Polynomial:
    """L (or the dual L~) of outer / inner, with its monomials in falling lexicographic order."""
    whole_number("variables", variables, 1, limits.LLT_VARIABLES)
    shapes = SkewShapes.of(outer, inner, dual)
    if not shapes.fillable(variables):
        return {}
    shapes.require_printable(variables)
    found = {
        exponents: coefficient
        for falling, coefficient in _falling_terms(shapes, min(variables, shapes.size())).items()
        for exponents in _rearrangements(padded(falling, variables))
    }
    return dict(sorted(found.items(), reverse=True))


def _falling_terms(shapes: SkewShapes, variables: int) -> Polynomial:
    """The terms whose exponents of x do not increase. The polynomial's symmetry gives the rest."""
    cells = shapes.size()
    # A polynomial in t is kept as its value at t = 2^width, which exceeds every coefficient.
    width = shapes.most_tableaux(variables).bit_length()
    states: dict[Partitions, dict[Partition, int]] = {shapes.inner: {(): 1}}
    for done, strips in enumerate(shapes.branching(variables)):
        before, states = states, defaultdict(lambda: defaultdict(int))
        for start, terms in before.items():
            least = math.ceil((cells - sum(next(iter(terms)))) / (variables - done))
            most = max(exponents[-1] for exponents in terms) if done else cells
            for added in strips(start):
                if least <= (size := sum([strip.size for strip in added])) <= most:
                    target = states[tuple([strip.shape for strip in added])]
                    shift = width * triples(added)
                    for exponents, value in terms.items():
                        if not done or exponents[-1] >= size:
                            target[*exponents, size] += value << shift
    return {
        exponents: {
            power: count
            for power in range(value.bit_length() // width + 1)
            if (count := value >> width * power & 2**width - 1)
        }
        for exponents, value in states[shapes.outer].items()
    }


def _rearrangements(values: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Each different order of some falling values, by stepping to the lexicographic predecessor."""
    order = list(values)
    while True:
        yield tuple(order)
        i = next((i for i in range(len(order) - 2, -1, -1) if order[i] > order[i + 1]), None)
        if i is None:
            return
        order[i + 1 :] = order[:i:-1]
        j = next(j for j in range(i + 1, len(order)) if order[j] < order[i])
        order[i], order[j] = order[j], order[i]
