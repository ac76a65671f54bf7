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
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import (
    Bytes,
    Ints,
    N,
    Window,
    Words,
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
    def of(cls, rank: int, part: "Part" = None) -> "Extent":
        """The whole diamond, or enough of it for every reading of a part."""
        if part is None:
            return cls(rank, range(1, rank + 1), range(rank + 1))
        if isinstance(part, Extent):
            return part
        levels, sites = part.grown(_CROP_MARGIN).sites(rank)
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


Part: TypeAlias = Window | Extent | None  # of a diamond: a crop, some levels, or all of it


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


def sites_before(stops: Ints, words: int) -> Words:
    """For each of the `stops`, a row of words that has the bits of all sites before it."""
    in_word = stops[:, None] - WORD_BITS * np.arange(words)
    before: Words = ~(~np.uint64(0) << np.maximum(in_word, 0).astype(np.uint64))
    return before


def read_in_tiles(
    read: Callable[[Window], NDArray[Any]], window: Window, rank: int, zeros: NDArray[Any]
) -> None:
    """Fill `zeros`, [..., row, column], piece by piece: a thin window has a wide box of sites."""
    for tile in window.tiles(TILE_SIDE):
        if tile.grown(1).meets(rank):
            rows = slice(window.top - tile.top, window.top - tile.bottom)
            columns = slice(tile.left - window.left, tile.right - window.left)
            zeros[..., rows, columns] = read(tile)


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


def gray_particle_sites(planes: Words) -> Words:
    """Their other halves, on the gray diagonal above each level, counted from the south-west."""
    north, _, _, west = by_type(planes)
    return west | next_site(north)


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
    grid = np.zeros((planes.shape[1], window.height, window.width), np.uint8)
    lay_dominoes(planes, window, extent, grid, with_gray=False)
    return grid


def type_grid(planes: Words, window: Window, extent: Extent) -> Bytes:
    """[color, row, column]: the domino types on all of the window's squares."""
    grid = np.zeros((planes.shape[1], window.height, window.width), np.uint8)
    lay_dominoes(planes, window, extent, grid, with_gray=True)
    return grid


def lay_dominoes(
    planes: Words, window: Window, extent: Extent, zeros: Bytes, *, with_gray: bool
) -> None:
    """Write each domino's type on its white square in `zeros`, and on its gray one if wanted."""
    compiled = _compiled_layout()
    if compiled is None:
        for colors in strips(len(zeros), zeros[0].nbytes):
            read = partial(_grid_by_numpy, planes[:, colors], extent=extent, with_gray=with_gray)
            read_in_tiles(read, window, extent.rank, zeros[colors])
        return

    levels, sites = extent.sites_in(window.grown(1))
    if levels:
        words = slice(sites.start // WORD_BITS, sites[-1] // WORD_BITS + 1)
        near = np.ascontiguousarray(extent.on_levels(planes, levels)[..., words], np.uint64)
        compiled(near, extent.rank, levels.start, words.start, window, zeros, with_gray)


@cache
def _compiled_layout() -> Callable[..., None] | None:
    try:
        from ktile.shuffle import _kernel  # the engine builds on tilings, so not at the top
    except ImportError:  # there was no compiler at the install
        return None
    return _kernel.lay_dominoes


def _grid_by_numpy(planes: Words, window: Window, extent: Extent, with_gray: bool) -> Bytes:
    """The specification of the kernel's `lay_dominoes`, and its stand-in where it is not built."""
    around = window.grown(1)
    levels, sites = extent.sites_in(around)
    white = extent.lay(site_types(planes, levels, sites, extent), around)
    return fill_gray(white) if with_gray else white[:, 1:-1, 1:-1]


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
