"""The branching rule of LLT polynomials: the strips that one variable adds, and their triples.

The cells of a tableau that hold one entry form a strip. A cell in row r and column q lies on the
content line q - r. A triple is a cell y of a smaller color, together with a row of a larger color
that has a place z on the same line and a place x just left of it. Either place may be one step past
the end of the row. So a row of a strip offers a triple to each line from that of its first cell to
one past its last:

    content line      2  3  4  5  6
    smaller color     y  y  y            its cells are on the lines 2, 3 and 4
    larger color         #  #  .         its row offers the lines 3, 4 and 5

These two rows make two triples, on the lines 3 and 4.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import combinations, pairwise, product, zip_longest
from typing import NamedTuple, Self, TypeAlias

from ktile import limits
from ktile.errors import ParameterError, quoted
from ktile.numerals import whole_number
from ktile.theory.shapes import Partition, Partitions, conjugate, contains, is_partition, padded

# Building a strip costs about as much as comparing this many pairs of strips.
_STEPS_PER_STRIP = 30
_STEPS_PER_ROW = 3
_LONGEST_IN_FULL = 10**12  # a larger size is shown as 1.2e15


class Strip(NamedTuple):
    """One color's cells that hold one entry. In a set of lines, bit n stands for line n."""

    shape: Partition  # once the strip is added
    size: int
    cell_lines: int  # where it has the y of a triple
    offered_lines: int  # where it has the x and z that the y of a smaller color needs


# From a tuple of shapes to each way of adding a strip to every color.
Branches: TypeAlias = Callable[[Partitions], Iterator[Sequence[Strip]]]


def triples(strips: Sequence[Strip]) -> int:
    """The paper's coinv, or for the dual its inv, of strips whose entries are all equal."""
    count = 0
    for smaller, larger in combinations(strips, 2):
        count += (smaller.cell_lines & larger.offered_lines).bit_count()
    return count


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
        cells = max(_cell_count(outer), _cell_count(inner))
        require_within("these shapes have {} cells", cells, limits.LLT_CELLS)
        rows = max(map(len, outer))
        if dual:
            outer = tuple(map(conjugate, outer))
            inner = tuple(map(conjugate, inner))
        lengths = [max(len(big), len(small)) for big, small in zip(outer, inner, strict=True)]
        outer = tuple(map(padded, outer, lengths))
        inner = tuple(map(padded, inner, lengths))
        return cls(outer, inner, dual, rows)

    def size(self) -> int:
        return _cell_count(self.outer) - _cell_count(self.inner)

    def tallest_column(self) -> int:
        """The least number of variables, since a column's entries are all different."""
        heights = [0]
        for outer, inner in self._colors():
            columns = zip_longest(conjugate(outer), conjugate(inner), fillvalue=0)
            heights += [top - bottom for top, bottom in columns]
        return max(heights)

    def fillable(self, variables: int) -> bool:
        """Whether there is any tableau."""
        are_shapes = all(contains(outer, inner) for outer, inner in self._colors())
        return are_shapes and variables >= self.tallest_column()

    def most_tableaux(self, variables: int) -> int:
        """An upper bound, which fills each row without regard to the others."""
        count = 1
        for outer, inner in self._colors():
            for start, stop in zip(inner, outer, strict=True):
                if stop > start:
                    count *= _monomial_count(stop - start, variables)
        return count

    def branching(self, variables: int) -> list[Branches]:
        """For each variable in turn, the strips after which the rest can still be filled."""
        return [self._branches(self._bounds(done, variables)) for done in range(1, variables + 1)]

    def branching_steps(self, variables: int) -> int:
        """The cost of going through all of `branching`."""
        bounds = [self._bounds(done, variables) for done in range(variables + 1)]
        return sum(self._steps(before, after) for before, after in pairwise(bounds))

    def strip_steps(self) -> int:
        """The cost of going once through all strips on all shapes between inner and outer."""
        unbounded = [
            [range(least, most + 1) for least, most in zip(inner, outer, strict=True)]
            for outer, inner in self._colors()
        ]
        return self._steps(unbounded, unbounded)

    def halfway_shapes(self, variables: int) -> int:
        """How many tuples of shapes there can be after half of the variables."""
        return math.prod(map(_count_chains, self._bounds(variables // 2, variables)))

    def columns(self) -> int:
        """Those with cells. No column repeats an entry, so this bounds every exponent of x."""
        return sum(len(set().union(*map(range, inner, outer))) for outer, inner in self._colors())

    def most_monomials(self, variables: int) -> int:
        """Those whose exponents are at most the number of columns."""
        columns = self.columns()
        # Inclusion and exclusion, over the sets of variables whose exponents are too large.
        count = 0
        for too_large in range(self.size() // (columns + 1) + 1):
            degree_left = self.size() - too_large * (columns + 1)
            ways = math.comb(variables, too_large) * _monomial_count(degree_left, variables)
            count += -ways if too_large % 2 else ways
        return count

    def most_triples(self) -> int:
        """All the triples of the whole shapes, which bounds the degree in t."""
        count = 0
        cells_of_smaller_colors = Counter[int]()  # by content line
        for outer, inner in self._colors():
            rows = list(self._content_lines(outer, inner))
            for start, stop in rows:
                count += sum(cells_of_smaller_colors[line] for line in range(start, stop + 1))
            for start, stop in rows:
                cells_of_smaller_colors.update(range(start, stop))
        return count

    def _bounds(self, done: int, variables: int) -> list[list[range]]:
        return [
            _row_bounds(outer, inner, done, variables - done) for outer, inner in self._colors()
        ]

    def _steps(self, before: list[list[range]], after: list[list[range]]) -> int:
        """Each strip is built once, row by row, and each tuple of them is compared in pairs."""
        counts = list(map(_count_strips, before, after))
        building = sum(counts) * (_STEPS_PER_STRIP + _STEPS_PER_ROW * self.rows)
        comparing = math.prod(counts) * math.comb(len(counts) + 1, 2)
        return building + comparing

    def _colors(self) -> Iterator[tuple[Partition, Partition]]:
        return zip(self.outer, self.inner, strict=True)

    def _content_lines(self, outer: Partition, inner: Partition) -> Iterator[tuple[int, int]]:
        """For each row, the line of its first cell and the line past its last, made positive."""
        if self.dual:
            outer = conjugate(outer)
            inner = conjugate(inner)
        rows = zip(padded(inner, self.rows), padded(outer, self.rows), strict=True)
        for r, (start, stop) in enumerate(rows):
            yield start - r + self.rows, stop - r + self.rows

    def _strip(self, outer: Partition, inner: Partition) -> Strip:
        cell_lines = 0
        offered_lines = 0
        for start, stop in self._content_lines(outer, inner):
            cell_lines |= _lines_between(start, stop)
            # With equal entries x <= y <= z always holds, and x < y < z only in an empty row.
            if start == stop or not self.dual:
                offered_lines |= _lines_between(start, stop + 1)
        return Strip(outer, cell_lines.bit_count(), cell_lines, offered_lines)

    def _branches(self, bounds: list[list[range]]) -> Branches:
        """The strips that leave each row of each color with a length in its bounds."""

        @cache
        def strips(color: int, start: Partition) -> list[Strip]:
            lengths = []
            row_above = limits.LLT_CELLS  # nothing is above the first row
            for allowed, part in zip(bounds[color], start, strict=True):
                # In a horizontal strip, a row grows at most to the old end of the row above.
                lengths.append(range(max(allowed.start, part), min(allowed.stop, row_above + 1)))
                row_above = part
            return [self._strip(shape, start) for shape in product(*lengths)]

        def branches(shapes: Partitions) -> Iterator[Sequence[Strip]]:
            return product(*[strips(color, shape) for color, shape in enumerate(shapes)])

        return branches


def _cell_count(shapes: Partitions) -> int:
    return sum(map(sum, shapes))


def _monomial_count(degree: int, variables: int) -> int:
    return math.comb(degree + variables - 1, degree)


def _lines_between(start: int, stop: int) -> int:
    """The set of the lines with start <= line < stop."""
    return (1 << stop) - (1 << start)


def _row_bounds(outer: Partition, inner: Partition, done: int, left: int) -> list[range]:
    """The lengths that each row can have after `done` strips, with `left` still to come.

    A strip adds at most one cell to a column. So the shape reaches at most `done` rows below the
    inner one, and the outer one reaches at most `left` rows below it.
    """
    bounds = []
    for r in range(len(outer)):
        least = max(inner[r], outer[r + left]) if r + left < len(outer) else inner[r]
        most = min(outer[r], inner[r - done]) if r >= done else outer[r]
        bounds.append(range(least, most + 1))
    return bounds


def _count_strips(before: list[range], after: list[range]) -> int:
    """The pairs of shapes in these bounds with new[0] >= old[0] >= new[1] >= old[1] >= ..."""
    chain_bounds = []
    for new, old in zip(after, before, strict=True):
        chain_bounds += [new, old]
    return _count_chains(chain_bounds)


def _count_chains(chain_bounds: list[range]) -> int:
    """The sequences that do not increase and have each part within its bounds."""
    # The chains so far, as (their last part, how many there are), with the parts rising.
    chains = [(limits.LLT_CELLS, 1)]
    for allowed in chain_bounds:
        longer_chains = []
        can_precede = 0  # the chains whose last part is at least `part`
        for part in reversed(allowed):
            while chains and chains[-1][0] >= part:
                _, count = chains.pop()
                can_precede += count
            longer_chains.append((part, can_precede))
        chains = longer_chains[::-1]
    return sum(count for _, count in chains)


def require_within(claim: str, size: int, limit: int) -> None:
    """Refuse a size past its limit. The claim has {} where the size goes."""
    if size > limit:
        text = f"{size:,}" if size < _LONGEST_IN_FULL else f"{Decimal(size):.1e}".replace("+", "")
        raise ParameterError(f"{claim.format(text)}, and the limit is {limit:,}")
