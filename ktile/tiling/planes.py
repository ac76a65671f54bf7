"""A tiling as rows of bits, and all that is read off them without building its grid.

Every domino covers one white square, which is a site of a level (see diamond.py). The *planes*
are an array [plane, color, level - 1, word] of 64-bit words, with site u at bit u % 64 of word
u // 64. The two planes spell the domino's type, less 1:

    type         N  S  E  W
    low plane    0  1  0  1
    high plane   0  0  1  1

So one operation on words answers a question for 64 sites. Bits past the last site are 0.

Planes may hold only an `Extent` of the diamond. The functions that read a window then need to be
given it; without one, they take the planes to be whole.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ktile.diamond import (
    Bytes,
    Ints,
    N,
    Window,
    Words,
    complete_dominoes,
    fill_gray,
    lay,
    site_square,
)

WORD_BITS = 64
_CACHE_BYTES = 2**18  # a strip of this size, and its temporaries, fit a core's own cache
TILE_SIDE = 1024  # squares; a larger window is read in pieces, to keep the temporaries small
_CROP_MARGIN = 2  # squares; a window's heights and blocks are read off white squares this far out


# Rows of bits


def plane_shape(rank: int, colors: int) -> tuple[int, int, int, int]:
    """The shape of a tiling's planes. Each level has the sites 0 to `rank`."""
    return Extent.of(rank).plane_shape(colors)


class Extent(NamedTuple):
    """The part of a diamond that some planes hold: a run of levels, each from site 0 on."""

    rank: int
    levels: range
    sites: range

    @classmethod
    def of(cls, rank: int, crop: Window | None = None) -> "Extent":
        """The whole diamond, or enough of it for every reading of a crop."""
        if crop is None:
            return cls(rank, range(1, rank + 1), range(rank + 1))
        levels, sites = crop.grown(_CROP_MARGIN).sites(rank)
        if not (levels and sites):  # nothing is needed, but planes are never empty
            return cls(rank, range(1, 2), range(1))
        return cls(rank, levels, range(sites.stop))

    def plane_shape(self, colors: int) -> tuple[int, int, int, int]:
        return 2, colors, len(self.levels), self.sites[-1] // WORD_BITS + 1

    def sites_in(self, window: Window) -> tuple[range, range]:
        """`window.sites`, as far as they are held."""
        levels, sites = window.sites(self.rank)
        first_level = max(levels.start, self.levels.start)
        held_levels = range(first_level, min(levels.stop, self.levels.stop))
        held_sites = range(sites.start, min(sites.stop, self.sites.stop))
        if held_levels and held_sites:
            return held_levels, held_sites
        return self.levels[:0], self.sites[:0]

    def on_levels(self, planes: Words, levels: range) -> Words:
        return planes[..., levels.start - self.levels.start : levels.stop - self.levels.start, :]

    def lay(self, values: NDArray[Any], window: Window) -> NDArray[Any]:
        """Put [layer, level, site], given for `sites_in(window)`, on the window's white squares."""
        levels, sites = self.sites_in(window)
        if not levels:
            return np.zeros((len(values), window.height, window.width), values.dtype)
        return lay(values, site_square(self.rank, levels.start, sites.start), window)


def _whole(planes: Words) -> Extent:
    return Extent.of(planes.shape[-2])


def strips(count: int, row_bytes: int) -> Iterator[slice]:
    """Cut `count` rows into runs small enough that work on one stays in the cache."""
    step = max(1, _CACHE_BYTES // row_bytes)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def pack_sites(bits: NDArray[np.uint8 | np.bool_], words: int) -> Words:
    """Rows of zeros and ones as rows of words."""
    octets = np.packbits(bits, axis=-1, bitorder="little")
    padded = np.zeros((*bits.shape[:-1], 8 * words), np.uint8)
    padded[..., : octets.shape[-1]] = octets
    return padded.view("<u8")


def unpack_sites(rows: Words, sites: range) -> Bytes:
    """Some sites of rows of words, as zeros and ones."""
    bits, wanted = _unpack_words(rows, sites)
    return bits[..., wanted]


def _unpack_words(rows: Words, sites: range) -> tuple[Bytes, slice]:
    """The whole words around some sites as zeros and ones, and where the sites lie among them.

    NumPy is slow on short rows, so it pays to compute on this array before cutting it.
    """
    first_word, skipped = divmod(sites.start, WORD_BITS)
    words = np.ascontiguousarray(rows[..., first_word : math.ceil(sites.stop / WORD_BITS)])
    bits = np.unpackbits(words.view(np.uint8), bitorder="little")
    shape = *words.shape[:-1], WORD_BITS * words.shape[-1]
    return bits.reshape(shape), slice(skipped, skipped + len(sites))


def next_site(rows: Words) -> Words:
    """At each site, the bit of the one after it."""
    shifted = rows >> np.uint64(1)
    shifted[..., :-1] |= rows[..., 1:] << np.uint64(WORD_BITS - 1)
    return shifted


def read_in_tiles(
    read: Callable[[Window], NDArray[Any]], window: Window, rank: int, zeros: NDArray[Any]
) -> None:
    """Fill `zeros`, [layer, row, column], piece by piece: a thin window has a wide box of sites.

    For a reading of vertices, `read` and `zeros` have one more row and column than the squares.
    """
    overhang = zeros.shape[-1] - window.width
    for tile in window.tiles(TILE_SIDE):
        if tile.grown(1).meets(rank):
            rows = slice(window.top - tile.top, window.top - tile.bottom + overhang)
            columns = slice(tile.left - window.left, tile.right - window.left + overhang)
            zeros[:, rows, columns] = read(tile)


# Domino types


def by_type(planes: Words) -> tuple[Words, Words, Words, Words]:
    """The sites of the N, S, E and W dominoes. The first also has the spare bits past the last."""
    low, high = planes
    return ~(low | high), low & ~high, high & ~low, low & high


def particle_sites(planes: Words) -> Words:
    """The sites of the N and W dominoes, and the spare bits past the last site."""
    low, high = planes
    particles: Words = ~(low ^ high)
    return particles


def site_types(planes: Words, levels: range, sites: range, extent: Extent | None = None) -> Bytes:
    """The domino types on some white squares, as [color, level, site]."""
    extent = extent or _whole(planes)
    (low, high), wanted = _unpack_words(extent.on_levels(planes, levels), sites)
    types: Bytes = low + high + high + np.uint8(N)  # NumPy adds bytes faster than it doubles them
    return types[..., wanted]


def pack_types(types: NDArray[Any]) -> Words:
    """The inverse of `site_types`: one color's types [level, site] as [plane, level, word]."""
    high, low = np.divmod(types.astype(np.uint8) - N, 2)
    *_, words = plane_shape(len(types), 1)
    return pack_sites(np.stack([low, high]), words)


def lay_sites(values: NDArray[Any], rank: int, window: Window) -> NDArray[Any]:
    """Put [layer, level, site], given for all of `window.sites`, on the window's white squares."""
    return Extent.of(rank).lay(values, window)


def white_grid(planes: Words, window: Window, extent: Extent) -> Bytes:
    """[color, row, column]: the domino types on the window's white squares, and 0 elsewhere."""
    levels, sites = extent.sites_in(window)
    return extent.lay(site_types(planes, levels, sites, extent), window)


def type_grid(planes: Words, window: Window, extent: Extent) -> Bytes:
    """[color, row, column]: the domino types on all of the window's squares."""
    if window.holds(Window.around(extent.rank)):  # then no margin need be read and cut off again
        return complete_dominoes(white_grid(planes, window, extent))
    return fill_gray(white_grid(planes, window.grown(1), extent))


# Interactions


def interaction_roles(planes: Words) -> list[tuple[Words, Words]]:
    """The paper's rule: two colors interact at a site that has both bits of one of these pairs.

    The first bit is the smaller color's. So the types are (S, not E) or (W, N).
    """
    north, south, east, west = by_type(planes)
    return [(south, ~east), (west, north)]


def count_interactions(planes: Words) -> NDArray[np.uint64]:
    """[a, b]: the number of interactions of the colors a < b, which count from 0."""
    _, colors, rank, _ = planes.shape
    counts = np.zeros((colors, colors), np.uint64)
    for levels in strips(rank, planes[0, :, 0].nbytes):
        roles = interaction_roles(planes[:, :, levels])
        for a in range(colors - 1):
            one, other = (smaller[a] & larger[a + 1 :] for smaller, larger in roles)
            counts[a, a + 1 :] += np.bitwise_count(one | other).sum((1, 2))
    return counts


def interaction_grid(
    planes: Words, window: Window, extent: Extent | None = None
) -> NDArray[np.int16]:
    """[row, column]: how many pairs of colors interact on each square of the window."""
    extent = extent or _whole(planes)
    levels, sites = extent.sites_in(window)
    total = np.zeros((1, len(levels), len(sites)), np.int16)
    for smaller, larger in interaction_roles(extent.on_levels(planes, levels)):
        smaller_so_far = np.zeros(total.shape, np.uint8)
        for color in range(1, len(smaller)):
            smaller_so_far += unpack_sites(smaller[color - 1], sites)
            total += smaller_so_far * unpack_sites(larger[color], sites)
    grid: NDArray[np.int16] = extent.lay(total, window)[0]
    return grid


# Flippable blocks


def flippable_blocks(planes: Words) -> tuple[Words, Words]:
    """The 2 x 2 blocks of two parallel dominoes, each marked at its lower white square.

    The first rows mark the blocks whose lower-left square is white, and the second those whose
    lower-right one is. Capitals are the white squares:

        n N     w E         S s     E w
        S s     W e         n N     e W

    On the left, the other white square is the next site; the last step may have created the block.
    On the right it is on the next level; the next step destroys the block.
    """
    north, south, east, west = by_type(planes)
    on_left = (south & next_site(north)) | (west & next_site(east))
    on_right = np.zeros_like(on_left)
    here, above = np.s_[..., :-1, :], np.s_[..., 1:, :]
    on_right[here] = (north[here] & south[above]) | (west[here] & east[above])
    return on_left, on_right


def flippable_grid(planes: Words, window: Window, extent: Extent | None = None) -> Bytes:
    """[color, row, column]: 1 on each square that is the lower left of a flippable block."""
    extent = extent or _whole(planes)
    wider = window._replace(right=window.right + 1)
    levels, sites = extent.sites_in(wider)
    with_next_level = extent.on_levels(planes, range(levels.start, levels.stop + 1))
    on_left, on_right = (
        extent.lay(unpack_sites(blocks[:, : len(levels)], sites), wider)
        for blocks in flippable_blocks(with_next_level)
    )
    grid: Bytes = on_left[..., :-1] | on_right[..., 1:]
    return grid


# Heights


def _height(rank: int, diagonal: Ints, squares: Ints, particles: Ints) -> Ints:
    """The height on a diagonal after its first `squares` squares, of which so many are particles.

    Diagonal d starts on the south-west side at the height d - 2 rank. From a square's lower-left
    corner to its upper-right one, the height rises by 2 over a hole and falls by 2 over a particle.
    """
    return (diagonal - 2 * rank + 2 * squares) - 4 * particles


def height_grid(planes: Words, window: Window, extent: Extent) -> NDArray[np.int32]:
    """[color, row, column]: the heights on the window's vertices, its border included."""
    colors = planes.shape[1]
    # A vertex goes by the name of the square whose lower-left corner it is.
    vertices = window._replace(right=window.right + 1, top=window.top + 1)
    heights = np.zeros((colors, vertices.height, vertices.width), np.int32)

    around = vertices.grown(1)
    levels, sites = extent.sites_in(around)
    if levels:
        # Each inner vertex is the lower-left or the upper-left corner of a white square.
        lower_left = _lower_left_heights(planes, levels, sites, extent)
        # Up a white square's left edge the height rises by 1, or falls by 3 across an N domino.
        is_north = site_types(planes, levels, sites, extent) == N
        upper_left = lower_left + 1 - 4 * is_north.astype(np.int32)
        from_own_square = extent.lay(lower_left, around)[:, 1:-1, 1:-1]
        from_square_below = extent.lay(upper_left, around)[:, 2:, 1:-1]
        np.add(from_own_square, from_square_below, out=heights)

    _set_boundary_heights(heights, extent.rank, vertices)
    return heights


def _lower_left_heights(planes: Words, levels: range, sites: range, extent: Extent) -> Ints:
    """[color, level, site]: the height at the lower-left corner of some white squares."""
    first_word, skipped = divmod(sites.start, WORD_BITS)
    particles = particle_sites(extent.on_levels(planes, levels)[..., : sites.stop // WORD_BITS + 1])
    in_earlier_words = np.bitwise_count(particles[..., :first_word])
    bits = unpack_sites(particles, range(sites.start - skipped, sites.stop))
    passed = bits.cumsum(-1, np.int32) - bits + in_earlier_words.sum(-1, np.int32, keepdims=True)
    diagonals = 2 * np.arange(levels.start, levels.stop, dtype=np.int32)[:, None] - 1
    squares = np.arange(sites.start, sites.stop, dtype=np.int32)
    return _height(extent.rank, diagonals, squares, passed[..., skipped:])


def _set_boundary_heights(heights: NDArray[np.int32], rank: int, vertices: Window) -> None:
    """The boundary is a staircase, whose heights are the same in every tiling."""
    x, y = vertices.axes()
    for outward in (0, 1):  # its inner corners, and then its outer ones
        row, column = np.nonzero(abs(x) == rank + outward - abs(y))
        heights[:, row, column] = outward - 2 * abs(y[row, 0])
    # That took in four points on the axes, one step beyond the diamond.
    beyond = ((abs(x) == rank + 1) & (y == 0)) | ((x == 0) & (abs(y) == rank + 1))
    heights[:, beyond] = 0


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
        north, _, _, west = by_type(planes[..., levels, :])
        on_white[..., levels, :] = north | west
        # On the gray diagonal above a level lie the other halves of its W and N dominoes.
        on_gray[..., levels, :] = west | next_site(north)
    rows[..., -1, :] = ~np.uint64(0)  # along the north-west side the height falls as over particles
    return rows
