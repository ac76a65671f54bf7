"""The height function: on a window of one tiling, on chosen vertices, or swept over many tilings.

The height at any one vertex follows from the number of particles before it on its diagonal. From
there it changes by 1 along each edge, or by 3 the other way if the edge crosses a domino.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ktile.diamond import Ints, N, S, Window, Words
from ktile.tiling.planes import (
    TILE_SIDE,
    WORD_BITS,
    Extent,
    gray_particle_sites,
    pack_sites,
    particle_sites,
    plane_shape,
    read_in_tiles,
    sites_before,
    strips,
    white_grid,
)


def _height(rank: int, diagonal: Ints, squares: Ints, particles: Ints) -> Ints:
    """The height on a diagonal after its first `squares` squares, of which so many are particles.

    Diagonal d starts on the south-west side at the height d - 2 rank. From a square's lower-left
    corner to its upper-right one, the height rises by 2 over a hole and falls by 2 over a particle.
    """
    return (diagonal - 2 * rank + 2 * squares) - 4 * particles


# A window


def height_grid(planes: Words, window: Window, extent: Extent) -> NDArray[np.int32]:
    """[color, row, column]: the heights on the window's vertices, its border included.

    Those on the diamond's boundary and in the top row are found first. Each further row follows
    from the one above it.
    """
    rank = extent.rank
    heights = np.zeros((planes.shape[1], window.height + 1, window.width + 1), np.int32)
    _set_boundary(heights, rank, window)
    for strip in window.strips(TILE_SIDE):
        if strip.meets(rank):
            strip = strip.trimmed(rank)
            part = heights[:, window.top - strip.top :, strip.left - window.left :]
            rises = np.zeros((len(heights), strip.height, strip.width + 1), np.int8)
            left_edges = strip._replace(right=strip.right + 1)
            read_in_tiles(partial(_rises, planes, extent=extent), left_edges, rank, rises)
            if strip.top == window.top:
                _set_top_row(part[:, 0], rises[:, 0], planes, strip, extent)
            _fill_downwards(part, rises, rank, strip)
    return heights


def _set_boundary(heights: NDArray[np.int32], rank: int, window: Window) -> None:
    """The boundary is a staircase, whose heights are the same in every tiling."""
    if max(-window.left, window.right) + max(-window.bottom, window.top) < rank:
        return  # all of the window's vertices are inner ones
    x = np.arange(max(window.left, -rank), min(window.right, rank) + 1)
    for outward in (0, 1):  # its inner corners, and then its outer ones
        distance = rank + outward - abs(x)
        for y in (distance, -distance):
            shown = (max(window.bottom, -rank) <= y) & (y <= min(window.top, rank))
            rows, columns = window.top - y[shown], x[shown] - window.left
            heights[:, rows, columns] = outward - 2 * distance[shown]


def _rises(planes: Words, window: Window, extent: Extent) -> NDArray[np.int8]:
    """[color, row, column]: how the height changes up the left edge of each of the squares.

    Up a white square's left edge it rises by 1, or falls by 3 across an N domino. Up its right
    edge it falls by 1, or rises by 3 across an S domino.
    """
    wider = window._replace(left=window.left - 1)
    types = white_grid(planes, wider, extent)
    across_south, across_north = types[..., :-1] == S, types[..., 1:] == N
    rises: NDArray[np.int8] = across_south.view(np.int8) - across_north.view(np.int8)
    rises *= 4
    is_left_edge = wider._replace(bottom=wider.top - 2).white(extent.rank)[:, 1:]
    for row, beside_dominoes in enumerate(np.where(is_left_edge, 1, -1).astype(np.int8)):
        rises[:, row::2] += beside_dominoes
    return rises


def _set_top_row(
    heights: NDArray[np.int32], rises: Ints, planes: Words, window: Window, extent: Extent
) -> None:
    """Fill in [color, column] for the inner vertices on the window's top, by counting particles."""
    rank = extent.rank
    reach = rank - 1 - abs(window.top)
    x = np.arange(max(window.left, -reach), min(window.right, reach) + 1)
    # Each inner vertex is the lower-left or the upper-left corner of a white square.
    is_upper_left = (window.top - x + rank) % 2 == 0
    sites, diagonals = _place_on_diagonal(rank, x, window.top - is_upper_left)
    rows = (diagonals + 1) // 2 - extent.levels.start
    for some in strips(len(x), planes[0, :, 0].nbytes):
        earlier = sites_before(sites[some], planes.shape[-1])
        particles = particle_sites(planes.take(rows[some], axis=2))
        passed = np.bitwise_count(particles & earlier).sum(-1, np.int64)
        lower_left = _height(rank, diagonals[some], sites[some], passed)
        columns = x[some] - window.left
        heights[:, columns] = lower_left + is_upper_left[some] * rises[:, columns]


def _fill_downwards(heights: NDArray[np.int32], rises: Ints, rank: int, window: Window) -> None:
    """Go down the edges of the diamond's squares, so that all outside it stays 0."""
    left, bottom, right, top = window
    y = np.arange(top - 1, bottom - 1, -1)
    reach = np.minimum(rank - y, rank + 1 + y)  # half of the squares at each y
    starts = np.maximum(left, -reach) - left
    stops = np.minimum(right, reach) + 1 - left
    for row, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
        above, below = heights[:, row, start:stop], heights[:, row + 1, start:stop]
        np.subtract(above, rises[:, row, start:stop], out=below)


# Chosen vertices, and many tilings


class HeightProbes(NamedTuple):
    """Some vertices, prepared for reading their heights in one tiling after another.

    A vertex's height follows from the particles before it on its diagonal. They are those in the
    earlier words of the diagonal's row of bits, and those under `mask` in the vertex's own `word`.
    """

    without_particles: Ints
    word: Ints
    mask: Words

    @classmethod
    def at(cls, rank: int, x: Ints, y: Ints) -> "HeightProbes":
        """For vertices of the diamond of `rank`, which lie on the diagonals -1 to 2 rank + 1."""
        squares, diagonal = _place_on_diagonal(rank, x, y)
        word_in_row = np.maximum(squares - 1, 0) // WORD_BITS
        bits_in_word = (squares - WORD_BITS * word_in_row).astype(np.uint64)
        words_per_row = plane_shape(rank, 1)[-1]
        return cls(
            without_particles=_height(rank, diagonal, squares, np.zeros_like(x)).astype(np.int32),
            word=(diagonal + 1) * words_per_row + word_in_row,
            mask=~(~np.uint64(0) << bits_in_word),
        )

    def heights(self, particles: Words) -> Ints:
        """The heights in one color, from its `particles_by_diagonal`."""
        in_word = np.bitwise_count(particles)
        in_earlier_words = in_word.cumsum(1, np.int32) - in_word
        in_own_word = np.bitwise_count(particles.take(self.word) & self.mask)
        passed = in_earlier_words.take(self.word) + in_own_word
        heights: Ints = self.without_particles - 4 * passed
        return heights


def sweep_heights(particles: Words, window: Window, dtype: DTypeLike) -> Iterator[Ints]:
    """The heights of many tilings, walking along all diagonals at once from the south-west.

    Each step passes one square of `particles_by_diagonal`, and yields [..., vertex] for the
    diamond's vertices that it reaches in the window or on its border. The next step overwrites
    that array. `sweep_order` tells which vertices they are.
    """
    rank = (particles.shape[-2] - 3) // 2
    steps = _sweep_steps(rank, window)
    first_step = min(steps)
    lowest = min(reached.start for reached in steps.values())
    highest = max(reached.stop for reached in steps.values()) - 1
    rows = particles[..., lowest + 1 : highest + 2, :]

    diagonals = np.arange(lowest, highest + 1)
    earlier_squares = pack_sites(np.ones(first_step, bool), rows.shape[-1])
    passed = np.zeros(rows.shape[:-1], np.int32)
    for word in np.flatnonzero(earlier_squares):
        passed += np.bitwise_count(rows[..., word] & earlier_squares[word])
    heights = _height(rank, diagonals, np.array(first_step), passed).astype(dtype)

    particle_bits = _site_by_site(rows, first_step)
    for step, reached in steps.items():
        if step > first_step:
            heights += 2 - 4 * next(particle_bits)
        yield heights[..., reached.start - lowest : reached.stop - lowest : reached.step]


def _sweep_steps(rank: int, window: Window) -> dict[int, range]:
    """For each number of squares passed, the diagonals that have then reached the window."""
    left, bottom, right, top = (min(max(edge, -rank), rank) for edge in window)
    steps = {}
    for squares in range(max((left + bottom + rank) // 2, 0), rank + 2):
        # Diagonal d is then at x = squares - (d + 1) // 2 and y = squares + d // 2 - rank.
        # Solved for d, each side of the window gives a bound.
        first = max(2 * (squares - right) - 1, 2 * (bottom + rank - squares), -1)
        last = min(2 * (squares - left), 2 * (top + rank - squares) + 1, 2 * rank + 1)
        reached = range(first, last + 1)
        if squares > rank:  # only the white diagonals, which are odd, are so long
            first_odd = first if first % 2 else first + 1
            reached = range(first_odd, last + 1, 2)
        if reached:
            steps[squares] = reached
        elif steps:
            break
    return steps


def _site_by_site(rows: Words, first_site: int) -> Iterator[NDArray[np.int8]]:
    """The bits of all rows at one site, then at the next, and so on."""
    first_word, first_bit = divmod(first_site, WORD_BITS)
    for word in range(first_word, rows.shape[-1]):
        # Copied in two stages, so that each pass reads memory that lies close together.
        octets = np.ascontiguousarray(rows[..., word])[..., None].view(np.int8)
        for bit in range(first_bit, WORD_BITS):
            if bit == first_bit or bit % 8 == 0:
                octet = octets[..., bit // 8].copy()
            yield (octet >> (bit % 8)) & 1
        first_bit = 0


def sweep_order(rank: int, x: Ints, y: Ints) -> Ints:
    """The indices that sort a window's vertices as `sweep_heights` yields them."""
    squares, diagonal = _place_on_diagonal(rank, x, y)
    return np.lexsort((diagonal, squares))


def _place_on_diagonal(rank: int, x: Ints, y: Ints) -> tuple[Ints, Ints]:
    """For some vertices: how many squares lie before each on its diagonal, and that diagonal."""
    diagonal = y - x + rank
    return x + (diagonal + 1) // 2, diagonal


def particles_by_diagonal(planes: Words) -> Words:
    """From [plane, ..., level - 1, word] to [..., diagonal + 1, word], from -1 to 2 rank + 1."""
    *others, rank, words = planes.shape[1:]
    rows = np.zeros_like(planes[0], shape=(*others, 2 * rank + 3, words))
    on_white, on_gray = rows[..., 2:-1:2, :], rows[..., 3:-1:2, :]
    for levels in strips(rank, planes[0, ..., 0, :].nbytes):
        on_white[..., levels, :] = particle_sites(planes[..., levels, :])
        on_gray[..., levels, :] = gray_particle_sites(planes[..., levels, :])
    rows[..., -1, :] = ~np.uint64(0)  # along the north-west side the height falls as over particles
    return rows
