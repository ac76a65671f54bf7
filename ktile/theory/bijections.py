"""One color's tiling, its interlacing particle array, and its sequence of partitions.

An array or a sequence has one entry for each diagonal from 0 to 2N. Diagonal 2n - 1 holds the
paper's x(n) and lambda(n), and diagonal 2n - 2 its y(n) and mu(n). A particle is named by its
square's x, so the paper's position is 1/2 more.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TypeAlias

from ktile.diamond import E, N, S, W
from ktile.errors import ParameterError
from ktile.theory.dominoes import Domino, Tiling, diagonal, rank_of
from ktile.theory.shapes import Partition
from ktile.tiling.interlacing import particle_count, span

Particles: TypeAlias = tuple[tuple[int, ...], ...]
PartitionSequence: TypeAlias = tuple[Partition, ...]


def tiling_to_particles(tiling: Tiling) -> Particles:
    """Both squares of each N and W domino hold a particle."""
    rank = rank_of(tiling)
    found: list[list[int]] = [[] for _ in range(2 * rank + 1)]
    for domino in tiling:
        if domino.kind in (N, W):
            for x, y in domino.squares():
                found[diagonal(rank, x, y)].append(x)
    return tuple(tuple(sorted(row, reverse=True)) for row in found)


def particles_to_tiling(particles: Iterable[Iterable[int]]) -> Tiling:
    """Pair a white diagonal's particles with those above it, and its holes with those below."""
    rows = _checked(particles)
    rank = len(rows) // 2
    holes = [sorted(set(span(rank, d)) - set(row)) for d, row in enumerate(rows)]
    tiling: list[Domino] = []
    for d in range(1, 2 * rank, 2):
        for x, gray_x in zip(rows[d], rows[d + 1], strict=True):
            y = x + d - rank
            if gray_x == x:
                tiling.append(Domino(x, y, W))
            else:
                tiling.append(Domino(x - 1, y, N))
        for x, gray_x in zip(holes[d], holes[d - 1], strict=True):
            y = x + d - rank
            if gray_x == x:
                tiling.append(Domino(x, y - 1, E))
            else:
                tiling.append(Domino(x, y, S))
    return frozenset(tiling)


def particles_to_partitions(particles: Iterable[Iterable[int]]) -> PartitionSequence:
    """Part i is x[i] + i, and zeros are kept."""
    return tuple(tuple(x + i for i, x in enumerate(row, 1)) for row in _checked(particles))


def partitions_to_particles(partitions: Iterable[Sequence[int]]) -> Particles:
    """The inverse of `particles_to_partitions`. Zeros at the end of a partition are optional."""
    rows = []
    for d, partition in enumerate(partitions):
        parts = list(partition)
        while len(parts) < particle_count(d):
            parts.append(0)
        while len(parts) > particle_count(d) and parts[-1] == 0:
            parts.pop()
        rows.append([part - i for i, part in enumerate(parts, 1)])
    return _checked(rows)


def _checked(particles: Iterable[Iterable[int]]) -> Particles:
    rows = tuple(tuple(map(int, row)) for row in particles)
    if len(rows) % 2 == 0:
        raise ParameterError(f"a diamond has an odd number of diagonals, not {len(rows)}")
    for d, row in enumerate(rows):
        squares = span(len(rows) // 2, d)
        count = particle_count(d)
        if len(row) != count or not all(x in squares for x in row):
            raise ParameterError(
                f"diagonal {d} needs {count} particles with {squares.start} <= x < {squares.stop}"
            )
    for d, (lower, upper) in enumerate(pairwise(rows)):
        if d % 2 == 1:  # from white to gray, each particle stays or moves one to the left
            fits = all(x - 1 <= y <= x for x, y in zip(lower, upper, strict=True))
        else:  # from gray to white, the old particles lie between the new ones
            fits = all(upper[i + 1] < y <= upper[i] for i, y in enumerate(lower))
        if not fits:
            raise ParameterError(f"diagonals {d} and {d + 1} do not interlace")
    return rows
