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

from ktile import limits
from ktile.errors import one_of
from ktile.numerals import whole_number
from ktile.theory.branching import SkewShapes, require_within, triples
from ktile.theory.expansion import BASES, LLTPolynomial, Terms
from ktile.theory.shapes import Partition, Partitions, padded
from ktile.theory.symmetric_functions import partition_counts, schur_coefficients

DEFAULT_VARIABLES = 2  # in the basis x, which cannot show infinitely many
_STEPS_PER_MINOR = 10  # a minor of a Jacobi-Trudi determinant takes as long as this many steps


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
    _require_steps(shapes.branching_steps(len(x)))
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


def expand(
    outer: Partitions,
    inner: Partitions | None,
    basis: str,
    variables: int | None,
    *,
    dual: bool = False,
) -> LLTPolynomial:
    """L (or the dual L~) of outer / inner, with its terms in falling lexicographic order.

    Nearly all the work is adding polynomials in t and multiplying them by powers of t. So each is
    packed into one integer, its value at t = 2^width (Kronecker's substitution). With width = 4:

        3 + t + 5 t^2   is   0101 0001 0011.

    A sum of polynomials is then a sum of integers, and a factor t is a shift by `width` bits. The
    coefficients can be read off again because they lie between 0 and the number of tableaux. In
    the Schur basis that is so since LLT polynomials are Schur positive (Grojnowski and Haiman).
    """
    basis = one_of("basis", basis, BASES)
    if variables is not None:
        variables = whole_number("variables", variables, 1, limits.LLT_VARIABLES)
    elif basis == "x":
        variables = DEFAULT_VARIABLES
    shapes = SkewShapes.of(outer, inner, dual)
    # No monomial has more different variables than there are cells. So that many are enough for
    # the whole symmetric function, and any further ones only add rearrangements.
    count = shapes.size() if variables is None else variables
    used = min(count, shapes.size())
    if not shapes.fillable(used):
        return LLTPolynomial({}, basis, variables)
    _require_feasible(shapes, basis, count, used)

    width = shapes.most_tableaux(used).bit_length()
    packed = _monomial_coefficients(shapes, used, width)
    if basis == "schur":
        packed = schur_coefficients(packed)
    terms = {partition: _unpacked(value, width) for partition, value in packed.items()}
    if basis == "x":
        terms = _every_monomial(terms, count)
    return LLTPolynomial(dict(sorted(terms.items(), reverse=True)), basis, variables)


def why_zero(outer: Partitions, inner: Partitions, *, dual: bool) -> str:
    """The one reason for which skew shapes have the polynomial 0."""
    needed = SkewShapes.of(outer, inner, dual).tallest_column()
    line = "row" if dual else "column"
    return (
        f"this is 0 only for want of variables: a {line} of {needed} cells needs at least {needed}"
    )


def _require_feasible(shapes: SkewShapes, basis: str, variables: int, used: int) -> None:
    """Refuse a polynomial that may have too many terms, or take too long."""
    cells = shapes.size()
    if basis == "x":
        monomials = shapes.most_monomials(variables)
        numbers_per_term = variables + 2  # the exponents of x and of t, and the coefficient
        claim = f"in {variables} variables this polynomial has up to {{}} terms"
    else:
        # The conjugate of a partition with parts up to `columns` has at most that many parts.
        monomials = partition_counts(cells, min(used, shapes.columns()))[cells]
        numbers_per_term = used + 2
        claim = "in the monomial basis this polynomial has up to {} terms"
    terms = monomials * (shapes.most_triples() + 1)
    require_within(claim, terms, limits.LLT_NUMBERS // numbers_per_term)

    steps = min(shapes.branching_steps(used), shapes.strip_steps())
    if basis != "x":  # whose far tighter limit on the terms keeps the other costs small
        steps += _adding_steps(shapes, used)
    if basis == "schur":
        steps += _schur_steps(cells, used, monomials)
    _require_steps(steps)


def _adding_steps(shapes: SkewShapes, variables: int) -> int:
    """An estimate: a typical shape has half of the cells, and passes its terms on for each row."""
    half = shapes.size() // 2
    terms = partition_counts(half, min(variables // 2, shapes.columns()))[half]
    return shapes.halfway_shapes(variables) * terms * sum(map(len, shapes.outer))


def _schur_steps(cells: int, variables: int, monomials: int) -> int:
    """The lesser of two bounds: all terms of all determinants, or all pairs (shape, nu)."""
    counts = partition_counts(cells, variables)
    pairs = sum(counts[size] * counts[cells - size] for size in range(cells + 1))
    return _STEPS_PER_MINOR * min(monomials * math.factorial(variables), pairs)


def _require_steps(steps: int) -> None:
    require_within("this polynomial takes {} steps to compute", steps, limits.LLT_STEPS)


def _monomial_coefficients(shapes: SkewShapes, variables: int, width: int) -> dict[Partition, int]:
    """The packed coefficients of the dominant monomials, whose exponents of x do not increase.

    The polynomial's symmetry gives all others. The shapes are taken up in the order of their
    size, so that each has all of its terms before it passes them on.
    """
    cells = shapes.size()
    branching = shapes.branching(variables)
    # by_size[n][reached][exponents] is a coefficient of L(reached / inner), which has n cells.
    by_size: list[dict[Partitions, dict[Partition, int]]] = [
        defaultdict(lambda: defaultdict(int)) for _ in range(cells + 1)
    ]
    by_size[0][shapes.inner][()] = 1
    for filled in range(cells):
        for start, terms in by_size[filled].items():
            extendable = _by_next_exponent(terms, cells - filled, variables)
            # The term with the fewest variables has the most left, and so the most strips.
            branches = branching[min(map(len, terms))]
            for strips in branches(start):
                size = sum([strip.size for strip in strips])
                if size not in extendable:
                    continue
                reached = by_size[filled + size][tuple([strip.shape for strip in strips])]
                shift = width * triples(strips)
                for exponents, packed in extendable[size]:
                    reached[exponents] += packed << shift
        by_size[filled].clear()
    return by_size[cells][shapes.outer]


def _by_next_exponent(
    terms: dict[Partition, int], cells_left: int, variables: int
) -> dict[int, list[tuple[Partition, int]]]:
    """For each size of the next strip, the terms that it keeps dominant, with it appended."""
    extended = defaultdict(list)
    for exponents, packed in terms.items():
        # The next exponent is the largest of those to come, and at most the last one.
        least = math.ceil(cells_left / (variables - len(exponents)))
        most = min(exponents[-1], cells_left) if exponents else cells_left
        for size in range(least, most + 1):
            extended[size].append(((*exponents, size), packed))
    return extended


def _every_monomial(dominant: Terms, variables: int) -> Terms:
    return {
        exponents: coefficient
        for partition, coefficient in dominant.items()
        for exponents in _rearrangements(padded(partition, variables))
    }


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
