"""From the monomial basis to the Schur basis, and the count of partitions that sizes both."""

from collections.abc import Mapping
from functools import cache

from ktile.theory.shapes import Partition


def partition_counts(largest_size: int, most_parts: int) -> list[int]:
    """For each size from 0 on, the number of partitions with at most so many parts."""
    counts = [1] + [0] * largest_size
    for column in range(1, most_parts + 1):  # allow columns of this height too
        for size in range(column, largest_size + 1):
            counts[size] += counts[size - column]
    return counts


def schur_coefficients(monomials: Mapping[Partition, int]) -> dict[Partition, int]:
    """The coefficients of s[shape] in f, for the shapes whose m[shape] occurs in f.

    If f is Schur positive there are no others, since s[shape] has m[shape] as a term.

    In the Hall inner product the coefficient of m[nu] is <f, h[nu]>, and that of s[shape] is
    <f, s[shape]>. The Jacobi-Trudi determinant writes s[shape] in the h. Expanding it along its
    last column takes out one h, and leaves the determinants of shapes with one row less.
    """

    @cache
    def inner_product(shape: Partition, nu: Partition) -> int:
        """<f, s[shape] h[nu]>."""
        if not shape:
            return monomials.get(nu, 0)
        total = 0
        for row, part in enumerate(shape):
            rows_below = shape[row + 1 :]
            minor = shape[:row] + tuple([below - 1 for below in rows_below if below > 1])
            longer_nu = tuple(sorted([*nu, part + len(rows_below)], reverse=True))
            term = inner_product(minor, longer_nu)
            total += -term if len(rows_below) % 2 else term
        return total

    coefficients = {shape: inner_product(shape, ()) for shape in monomials}
    inner_product.cache_clear()  # the function refers to itself, so it would be freed only later
    return {shape: value for shape, value in coefficients.items() if value != 0}
