"""Coinversion LLT polynomials and their duals (the paper's section 2.2), by the branching rule.

In one variable each is a monomial, and is zero unless every shape is a horizontal strip (for the
dual, a vertical one). Each further variable adds such a strip to every color, so the cost follows
the number of shapes in between and not the number of tableaux.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, product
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

    def inverted_pairs(shapes: Partitions) -> int:
        particles = [[part - i for i, part in enumerate(padded(one, rows))] for one in shapes]
        count = 0
        for smaller, larger in combinations(particles, 2):
            count += sum(x > y for x, y in product(smaller, larger))
        return count

    return inverted_pairs(inner) - inverted_pairs(outer)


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
    values = {shapes.inner: Fraction(1)}  # L(reached / inner) in the variables so far
    for variable, branches in zip(x, shapes.branching(len(x)), strict=True):
        before = values
        values = defaultdict(Fraction)
        for start, value in before.items():
            for strips in branches(start):
                reached = tuple(strip.shape for strip in strips)
                size = sum(strip.size for strip in strips)
                values[reached] += value * variable**size * t ** triples(strips)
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
    found = {}
    for dominant, coefficient in _dominant_terms(shapes, min(variables, shapes.size())).items():
        for exponents in _rearrangements(padded(dominant, variables)):
            found[exponents] = coefficient
    return dict(sorted(found.items(), reverse=True))


def _dominant_terms(shapes: SkewShapes, variables: int) -> Polynomial:
    """The terms whose exponents of x do not increase. The polynomial's symmetry gives the rest.

    Nearly all the work is adding polynomials in t and multiplying them by powers of t. So each is
    packed into one integer, its value at t = 2^width (Kronecker's substitution). With width = 4:

        3 + t + 5 t^2   is   0101 0001 0011.

    A sum of polynomials is then a sum of integers, and a factor t is a shift by `width` bits. No
    coefficient carries into the next, because none exceeds the number of tableaux.
    """
    cells = shapes.size()
    width = shapes.most_tableaux(variables).bit_length()
    # For each tuple of shapes reached so far: from the exponents of x to their packed coefficient.
    states: dict[Partitions, dict[Partition, int]] = {shapes.inner: {(): 1}}
    for done, branches in enumerate(shapes.branching(variables)):
        before = states
        states = defaultdict(lambda: defaultdict(int))
        for start, terms in before.items():
            # The next exponent is the largest of those to come, and at most the last one.
            cells_done = sum(next(iter(terms)))  # every term has the same degree
            least = math.ceil((cells - cells_done) / (variables - done))
            most = max(exponents[-1] for exponents in terms) if done else cells
            for strips in branches(start):
                size = sum([strip.size for strip in strips])
                if not least <= size <= most:
                    continue
                reached = states[tuple([strip.shape for strip in strips])]
                shift = width * triples(strips)
                for exponents, packed in terms.items():
                    if done == 0 or exponents[-1] >= size:
                        reached[*exponents, size] += packed << shift
    terms = states[shapes.outer]
    return {exponents: _unpacked(packed, width) for exponents, packed in terms.items()}


def _unpacked(packed: int, width: int) -> dict[int, int]:
    """The coefficients of a polynomial in t, which are the digits of `packed` in base 2^width."""
    last_digit = 2**width - 1
    coefficients = {}
    power = 0
    while packed:
        if packed & last_digit:
            coefficients[power] = packed & last_digit
        packed >>= width
        power += 1
    return coefficients


def _rearrangements(values: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Each different order of some falling values, by stepping to the lexicographic predecessor."""
    order = list(values)
    while True:
        yield tuple(order)
        # Find the last descent. What follows it rises, and so is already in its lowest order.
        descent = len(order) - 2
        while descent >= 0 and order[descent] <= order[descent + 1]:
            descent -= 1
        if descent < 0:
            return
        # Put that tail in its highest order, and swap its first smaller value into the descent.
        order[descent + 1 :] = reversed(order[descent + 1 :])
        smaller = descent + 1
        while order[smaller] >= order[descent]:
            smaller += 1
        order[descent], order[smaller] = order[smaller], order[descent]
