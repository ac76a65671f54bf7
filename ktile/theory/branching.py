"""The branching rule of LLT polynomials: the strips that one variable adds, and their triples."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import chain, combinations, pairwise, product
from operator import sub
from typing import NamedTuple, Self, TypeAlias

from ktile import limits
from ktile.errors import ParameterError, quoted
from ktile.numerals import whole_number
from ktile.theory.shapes import Partition, Partitions, conjugate, contains, is_partition, padded


class Strip(NamedTuple):
    """One color's cells that hold one entry. Its sets of content lines are bit masks."""

    shape: Partition  # once the strip is added
    size: int
    cells: int  # the lines where it has the y of a triple
    slots: int  # the lines where it has the x and z that the y of a smaller color needs


# From a tuple of shapes to each way of adding a strip to every color.
Branches: TypeAlias = Callable[[Partitions], Iterator[Sequence[Strip]]]


def triples(strips: Sequence[Strip]) -> int:
    """The paper's coinv, or for the dual its inv, of strips whose entries are all equal."""
    return sum([(a.cells & b.slots).bit_count() for a, b in combinations(strips, 2)])


@dataclass(frozen=True)
class SkewShapes:
    """A tuple of skew shapes. The dual's are kept conjugated, so that every strip is horizontal."""

    outer: Partitions
    inner: Partitions
    dual: bool
    rows: int  # of the tallest shape as given; the others are padded to it, to count triples

    @classmethod
    def of(cls, outer: Partitions, inner: Partitions | None, dual: bool) -> Self:
        """Check the shapes as a user gives them."""
        inner = ((),) * len(outer) if inner is None else inner
        whole_number("the number of shapes", len(outer), 1, limits.COLORS)
        if len(inner) != len(outer):
            raise ParameterError(f"{len(outer)} outer shapes need as many inner, not {len(inner)}")
        for one in (*outer, *inner):
            if not is_partition(one):
                raise ParameterError(f"{quoted(one)} is not a partition")
        cells = max(sum(map(sum, side)) for side in (outer, inner))
        _require("these shapes have {} cells", cells, limits.LLT_CELLS)
        rows = max(map(len, outer))
        if dual:
            outer, inner = tuple(map(conjugate, outer)), tuple(map(conjugate, inner))
        lengths = [max(map(len, pair)) for pair in zip(outer, inner, strict=True)]
        outer, inner = (tuple(map(padded, side, lengths)) for side in (outer, inner))
        return cls(outer, inner, dual, rows)

    def size(self) -> int:
        return sum(map(sum, self.outer)) - sum(map(sum, self.inner))

    def fillable(self, variables: int) -> bool:
        """Whether there is any tableau, which needs as many entries as a column has cells."""
        return all(
            contains(outer, inner) and contains(inner, outer[variables:])
            for outer, inner in self._colors()
        )

    def most_tableaux(self, variables: int) -> int:
        """An upper bound, which fills each row without regard to the others."""
        rows = map(sub, chain(*self.outer), chain(*self.inner))
        return math.prod(math.comb(row + variables - 1, row) for row in rows if row)

    def branching(self, variables: int) -> Iterator[Branches]:
        """For each variable in turn, the strips after which the rest can still be filled."""
        bounds = [
            [_bounds(*color, done, variables - done) for color in self._colors()]
            for done in range(variables + 1)
        ]
        steps = 0
        for before, after in pairwise(bounds):
            counts = list(map(_count_strips, before, after))
            # Each strip is built once, row by row, and each tuple of them is compared in pairs.
            steps += sum(counts) * (30 + 3 * self.rows)
            steps += math.prod(counts) * math.comb(len(counts) + 1, 2)
        _require("this polynomial takes {} steps to compute", steps, limits.LLT_STEPS)
        return map(self._branches, bounds[1:])

    def require_printable(self, variables: int) -> None:
        """Refuse a polynomial that may have too many terms."""
        cells = self.size()
        widest = sum(  # an entry is at most once in each column
            len(set(chain(*map(range, inner, outer)))) for outer, inner in self._colors()
        )
        monomials = sum(
            (-1) ** over
            * math.comb(variables, over)
            * math.comb(cells - over * (widest + 1) + variables - 1, variables - 1)
            for over in range(cells // (widest + 1) + 1)
        )
        degree, smaller = 0, Counter[int]()
        for color in self._colors():
            rows = list(self._lines(*color))
            degree += sum(smaller[line] for start, stop in rows for line in range(start, stop + 1))
            smaller.update(line for start, stop in rows for line in range(start, stop))
        _require(
            f"in {variables} variables this polynomial has up to {{}} terms",
            monomials * (degree + 1),
            limits.LLT_NUMBERS // (variables + 2),
        )

    def _colors(self) -> Iterator[tuple[Partition, Partition]]:
        return zip(self.outer, self.inner, strict=True)

    def _lines(self, outer: Partition, inner: Partition) -> Iterator[tuple[int, int]]:
        """For each row, the content lines where its cells start and stop, made positive."""
        if self.dual:
            outer, inner = conjugate(outer), conjugate(inner)
        rows = zip(padded(inner, self.rows), padded(outer, self.rows), strict=True)
        for r, (start, stop) in enumerate(rows):
            yield start - r + self.rows, stop - r + self.rows

    def _strip(self, outer: Partition, inner: Partition) -> Strip:
        cells = slots = 0
        for start, stop in self._lines(outer, inner):
            cells += (1 << stop) - (1 << start)
            # With equal entries x <= y <= z always holds, and x < y < z only in an empty row.
            if start == stop or not self.dual:
                slots += (2 << stop) - (1 << start)
        return Strip(outer, cells.bit_count(), cells, slots)

    def _branches(self, bounds: list[list[range]]) -> Branches:
        @cache
        def strips(color: int, start: Partition) -> list[Strip]:
            rows = (
                range(max(allowed.start, part), min(allowed.stop, above + 1))
                for allowed, part, above in zip(
                    bounds[color], start, (limits.LLT_CELLS, *start), strict=False
                )
            )
            return [self._strip(shape, start) for shape in product(*rows)]

        return lambda shapes: product(*map(strips, range(len(shapes)), shapes))


def _bounds(outer: Partition, inner: Partition, done: int, left: int) -> list[range]:
    """The lengths that each row can have after `done` strips, with `left` still to come."""
    least = map(max, inner, padded(outer[left:], len(outer)))
    most = (*outer[:done], *map(min, outer[done:], inner))
    return [range(low, high + 1) for low, high in zip(least, most, strict=True)]


def _count_strips(before: list[range], after: list[range]) -> int:
    """The pairs of shapes in these bounds with new[0] >= old[0] >= new[1] >= old[1] >= ..."""
    ways = [(limits.LLT_CELLS, 1)]  # by the last part so far, rising
    for allowed in chain.from_iterable(zip(after, before, strict=True)):
        total, reached = 0, []
        for part in reversed(allowed):
            while ways and ways[-1][0] >= part:
                total += ways.pop()[1]
            reached.append((part, total))
        ways = reached[::-1]
    return sum(count for _, count in ways)


def _require(claim: str, size: int, limit: int) -> None:
    if size > limit:
        text = f"{size:,}" if size < 10**12 else f"{Decimal(size):.1e}".replace("+", "")
        raise ParameterError(f"{claim.format(text)}, and the limit is {limit:,}")
