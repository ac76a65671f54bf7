"""A tiling as interlacing particles or partitions, one diagonal at a time and at any rank.

The particles are the squares of the N and W dominoes, each named by its x and listed in falling
order. The other squares are holes. Diagonals 2n - 1 and 2n have n particles each, and part i of a
diagonal's partition is x[i] + i. theory/bijections.py has the same maps on plain sets of dominoes.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ktile import limits
from ktile.diamond import Bytes, E, Ints, Mask, N, S, W, Window, Words
from ktile.errors import ParameterError, quoted
from ktile.numerals import read_ranges, whole_number, whole_numbers
from ktile.phrases import plural
from ktile.tiling.planes import (
    WORD_BITS,
    gray_particle_sites,
    pack_sites,
    particle_sites,
    plane_shape,
    sites_before,
    strips,
    unpack_sites,
)

_FARTHEST = 2**31  # far outside every diamond, and far from overflow
_WORK_PER_PLANE_BYTE = 12  # bytes that it takes on the way, mostly as eight unpacked sites


def particle_squares(grid: Bytes) -> Mask:
    """Which squares of a grid of types have a particle."""
    has_particle: Mask = (grid == N) | (grid == W)
    return has_particle


def particle_count(diagonal: int) -> int:
    return (diagonal + 1) // 2


def span(rank: int, diagonal: int) -> range:
    """The x of the squares on a diagonal, which are the paper's bounds on the particles."""
    return range(-particle_count(diagonal), rank - diagonal // 2)


def spans_in(window: Window, rank: int, diagonals: Ints) -> tuple[Ints, Ints]:
    """The start and the stop of each diagonal's `span` within a window. It may be empty."""
    x_less_y = rank - diagonals
    starts = np.maximum(np.maximum(window.left, window.bottom + x_less_y), -((diagonals + 1) // 2))
    stops = np.minimum(np.minimum(window.right, window.top + x_less_y), rank - diagonals // 2)
    return starts, stops


def parts_of(particles: Ints, first_index: int = 1) -> Ints:
    """A diagonal's partition, with its zeros; or its parts from some index on."""
    return particles + np.arange(first_index, first_index + len(particles))


def particles_of(parts: Ints, diagonal: int) -> Ints:
    """A diagonal's particles, from its parts. Zeros are added or dropped at the end, as needed."""
    count = particle_count(diagonal)
    padded = np.zeros(count, np.int64)
    padded[: len(parts)] = parts[:count]
    return padded - np.arange(1, count + 1)


def particles_on(
    planes: Words, rows: Ints, diagonals: Ints, rank: int, window: Window
) -> Iterator[tuple[int, Ints]]:
    """For each diagonal: the index, from 1, of its first particle in the window, and all their x.

    The `planes` are one color's, and `rows` says where they have each diagonal's level.
    """
    for some in strips(len(diagonals), _WORK_PER_PLANE_BYTE * planes[0, 0].nbytes):
        on_levels = planes.take(rows[some], axis=1, mode="clip")
        is_white = diagonals[some, None] % 2 == 1
        bits = np.where(is_white, particle_sites(on_levels), gray_particle_sites(on_levels))
        yield from _particles_of_bits(bits, diagonals[some], rank, window)


def _particles_of_bits(
    bits: Words, diagonals: Ints, rank: int, window: Window
) -> Iterator[tuple[int, Ints]]:
    """`bits` has a row for each diagonal, with its squares from the south-west on."""
    levels = (diagonals + 1) // 2  # and so many particles; a square's x is its place less this
    bits[levels == 0] = 0  # diagonal 0 has no level, and its row is another's
    starts, stops = (x + levels for x in spans_in(window, rank, diagonals))
    bits &= sites_before(stops, bits.shape[-1])
    first_indices = levels + 1 - np.bitwise_count(bits).sum(-1, np.int64)
    bits &= ~sites_before(starts, bits.shape[-1])
    counts = np.bitwise_count(bits).sum(-1, np.int64)

    # All rows are searched as one, which is many times faster than each alone.
    words = range(starts.min() // WORD_BITS, max(stops.max(), 0) // WORD_BITS + 1)
    is_particle = unpack_sites(bits, range(WORD_BITS * words.start, WORD_BITS * words.stop))
    x = np.flatnonzero(is_particle.view(bool))
    row_starts = is_particle.shape[-1] * np.arange(len(bits)) - WORD_BITS * words.start
    x -= np.repeat(row_starts + levels, counts)

    # Copies, so that whoever keeps one diagonal does not keep them all.
    falling = x[::-1]
    bounds = pairwise([len(x), *(len(x) - counts.cumsum()).tolist()])
    by_diagonal = (falling[start:stop].copy() for stop, start in bounds)
    return zip(first_indices.tolist(), by_diagonal, strict=True)


def build_planes(rank: int, colors: int, particles: Callable[[int, int], Ints]) -> Words:
    """The tiling with `particles(color, diagonal)`, which must interlace.

    It asks once for each, in rising order.
    """
    planes = np.empty(plane_shape(rank, colors), "<u8")
    for color in range(colors):
        below = particles(color, 0)
        for level in range(1, rank + 1):
            white = particles(color, 2 * level - 1)
            above = particles(color, 2 * level)
            high, low = np.divmod(_level_types(rank, level, below, white, above) - N, 2)
            planes[:, color, level - 1] = pack_sites(np.stack([low, high]), planes.shape[-1])
            below = above
    return planes


def _level_types(rank: int, level: int, below: Ints, white: Ints, above: Ints) -> Bytes:
    """Pair a white diagonal's particles with those above it, and its holes with those below.

    The pairs keep their order. A domino is vertical if its two squares have the same x.
    """
    holes = _holes(rank, 2 * level - 1, white)
    holes_below = _holes(rank, 2 * level - 2, below)
    types = np.empty(rank + 1, np.uint8)
    types[white + level] = np.where(white == above, W, N)
    types[holes + level] = np.where(holes == holes_below, E, S)
    return types


def _holes(rank: int, diagonal: int, particles: Ints) -> Ints:
    squares = span(rank, diagonal)
    is_hole = np.ones(len(squares), bool)
    is_hole[particles - squares.start] = False
    return np.flatnonzero(is_hole) + squares.start


# What users give


def check_diagonals(given: object, rank: int) -> Ints:
    """Some diagonals in the order given, or all of them for None. Text is such as "1-4,9"."""
    if given is None:
        return np.arange(2 * rank + 1)
    if isinstance(given, str):
        ranges = read_ranges("diagonals", given)
        return np.concatenate([check_diagonals(some, rank) for some in ranges])
    if isinstance(given, range):  # it may be endless, and its ends answer for the rest
        for end in (*given[:1], *given[-1:]):
            whole_number("a diagonal", end, 0, 2 * rank)
        return np.array(given, np.int64)
    diagonals = whole_numbers("diagonals", given)
    return np.array([whole_number("a diagonal", one, 0, 2 * rank) for one in diagonals], np.int64)


def planes_from_particles(given: object) -> Words:
    """The work of `KTiling.from_particles`."""
    return _checked_planes(given, as_parts=False)


def planes_from_partitions(given: object) -> Words:
    """The work of `KTiling.from_partitions`."""
    return _checked_planes(given, as_parts=True)


def _checked_planes(given: object, as_parts: bool) -> Words:
    colors = _by_color(given, "partitions" if as_parts else "particles")
    rank = len(colors[0]) // 2
    earlier = np.empty(0, np.int64)

    def checked(color: int, diagonal: int) -> Ints:
        nonlocal earlier
        place = _Place(rank, color + 1, diagonal, as_parts)
        particles = place.read(colors[color][diagonal])
        if diagonal > 0:
            place.check_interlacing(earlier, particles)
        earlier = particles
        return particles

    return build_planes(rank, len(colors), checked)


def is_list(given: object) -> bool:
    """Whether this has entries in an order, as a list, a tuple or an array does."""
    is_ordered = isinstance(given, Iterable) and not isinstance(given, str | bytes | Set | Mapping)
    return is_ordered and getattr(given, "ndim", 1) > 0


def _by_color(given: Any, name: str) -> list[list[Any]]:
    """Each color's list of diagonals. One color may come without the list around it."""
    form = f"{name} are given as a list for each color, with a list for each diagonal"
    if not is_list(given):
        raise ParameterError(f"{form}, not as {quoted(given)}")
    entries = list(given)
    if not (entries and all(map(is_list, entries))):
        raise ParameterError(f"{form}, not as {quoted(entries)}")
    colors = [list(entry) for entry in entries]
    if not any(is_list(item) for item in colors[0]):  # this is diagonal 0, and no color
        colors = [colors]

    whole_number("colors", len(colors), 1, limits.COLORS)
    diagonals = len(colors[0])
    if diagonals % 2 == 0 or diagonals == 1:
        raise ParameterError(
            f"color 1 has {plural(diagonals, 'diagonal')}, but rank N has 2 N + 1, from 0 to 2 N"
        )
    whole_number("rank", diagonals // 2, 1, limits.RANK)
    for color, one in enumerate(colors, 1):
        if len(one) != diagonals:
            raise ParameterError(
                f"color {color} has {plural(len(one), 'diagonal')}, and color 1 has {diagonals}"
            )
    return colors


class _Place(NamedTuple):
    """One diagonal of a user's input. Its errors speak of parts or particles, as the user did."""

    rank: int
    color: int  # from 1
    diagonal: int
    as_parts: bool

    def read(self, given: object) -> Ints:
        """The particles, if they are the right number, in order, and inside the diamond."""
        numbers = self._whole_numbers(given)
        count = particle_count(self.diagonal)
        if count == 0 and numbers.any():
            raise self._error("must be empty; give a list for each color, from diagonal 0 on")
        if self.as_parts:
            if numbers[count:].any():
                raise self._error(f"has room for only {plural(count, 'part')}")
            particles = particles_of(numbers, self.diagonal)
        else:
            if len(numbers) != count:
                raise self._error(f"needs {plural(count, 'particle')}, not {len(numbers)}")
            particles = numbers

        squares = span(self.rank, self.diagonal)
        outside = (particles < squares.start) | (particles >= squares.stop)
        if outside.any():
            entry = self._entry(particles, int(outside.argmax()))
            raise self._error(f"has {entry}, outside the diamond of rank {self.rank}")
        out_of_order = particles[1:] >= particles[:-1]
        if out_of_order.any():
            i = int(out_of_order.argmax())
            pair = f"{self._entry(particles, i)} before {self._entry(particles, i + 1)}"
            raise self._error(f"is not in falling order: it has {pair}")
        return particles

    def check_interlacing(self, earlier: Ints, particles: Ints) -> None:
        """Name the first particle of the previous diagonal that this one leaves no room for."""
        if self.diagonal % 2 == 1:  # from gray to white, the old particles lie between the new
            least = particles[1:] + 1
            most = particles[:-1]
        else:  # from white to gray, each particle stays or moves one to the left
            least = particles
            most = particles + 1
        fails = (earlier < least) | (earlier > most)
        if not fails.any():
            return
        i = int(fails.argmax())
        before = self.diagonal - 1
        raise ParameterError(
            f"in color {self.color}, diagonals {before} and {self.diagonal} do not interlace: "
            f"diagonal {before} has {self._entry(earlier, i)}, where diagonal {self.diagonal} "
            f"allows {self._value(least, i)} to {self._value(most, i)}"
        )

    def _whole_numbers(self, given: Any) -> Ints:
        problem = "must be a list of whole numbers"
        if not is_list(given):
            raise self._error(f"{problem}, not {quoted(given)}")
        entries = given if isinstance(given, np.ndarray) else list(given)
        try:
            numbers = np.asarray(entries)
            if numbers.dtype.kind == "O":  # such as Sage's integers
                numbers = np.array([entry.__index__() for entry in entries], float)
        except (ValueError, AttributeError, OverflowError):
            raise self._error(f"{problem}, not {quoted(entries)}") from None
        if numbers.ndim != 1 or numbers.dtype.kind not in "iuf":
            raise self._error(f"{problem}, not {quoted(entries)}")
        if not (numbers == np.round(numbers)).all():
            hint = "" if self.as_parts else "; the paper's positions are x + 1/2"
            raise self._error(f"{problem}, not {quoted(entries)}{hint}")
        if (abs(numbers.astype(float)) > _FARTHEST).any():
            raise self._error(f"has a number far outside the diamond: {quoted(entries)}")
        return numbers.astype(np.int64)

    def _value(self, particles: Ints, i: int) -> int:
        return int(parts_of(particles)[i] if self.as_parts else particles[i])

    def _entry(self, particles: Ints, i: int) -> str:
        """Such as "part 2 = 5" or "particle 2 at 3"."""
        value = self._value(particles, i)
        return f"part {i + 1} = {value}" if self.as_parts else f"particle {i + 1} at {value}"

    def _error(self, cause: str) -> ParameterError:
        return ParameterError(f"in color {self.color}, diagonal {self.diagonal} {cause}")
