"""The engine's state, and its translation to and from a tiling's planes.

Each level of each color has a row of bits: bit u is the parity of its particles at sites >= u
(twin.py says why). A row is cut into *spans* of 128 sites, and a span into a word of even sites and
a word of odd ones:

    sites   0 1 2 3 4 5 ... 126 127 | 128 ...
    EVEN    0   1   2   ...  63     |  0
    ODD       0   1   2 ...      63 |        <- the site's bit in its word

The state is the array [level - 1, sample, color, span, parity].
"""

import numpy as np

from ktile.diamond import Words
from ktile.tiling.planes import (
    WORD_BITS,
    Extent,
    next_site,
    pack_sites,
    particle_sites,
    strips,
    unpack_sites,
)

SPAN_SITES = 2 * WORD_BITS
EVEN, ODD = 0, 1
BAND = 8  # the kernel takes levels in multiples of its widest vector

# Three rounds move a byte's bits to the even places of two bytes, four such pairs to a word:
#     ........abcdefgh    ....abcd....efgh    ..ab..cd..ef..gh    .a.b.c.d.e.f.g.h
_SPREADING = ((4, 0x0F0F0F0F0F0F0F0F), (2, 0x3333333333333333), (1, 0x5555555555555555))


def span_count(last_site: int) -> int:
    """How many spans hold the sites 0 to `last_site`."""
    return last_site // SPAN_SITES + 1


def _low_ones(count: int, words: int) -> Words:
    """Words whose first `count` bits are set."""
    ones = (1 << min(count, WORD_BITS * words)) - 1
    return np.frombuffer(ones.to_bytes(8 * words, "little"), "<u8")


def newest_row(rank: int, spans: int) -> Words:
    """The level that the step to `rank` adds, with particles on all the sites below `rank`.

    Its bits are set at the sites rank - 1, rank - 3, and so on.
    """
    row = np.zeros((spans, 2), np.uint64)
    row[:, (rank - 1) % 2] = _low_ones((rank + 1) // 2, spans)
    return row


def to_planes(new: Words, old: Words, sites: int, planes: Words) -> None:
    """Fill `planes`, [sample, plane, color, level, word], for the first `sites` sites.

    The dominoes follow from the rows after the last step and before it. `old` starts a level lower.
    """
    new, old = _parity_first(new), _parity_first(old)
    at_next_site: Words = np.stack([new[ODD], next_site(new[EVEN])])
    particle = new ^ at_next_site
    # A particle is N if it has just jumped, which changed its bit. A hole is S if it is marked.
    north: Words = particle & (new ^ old[:, 1:])
    south: Words = ~particle & (new ^ old[:, :-1])
    horizontal = north | south
    south_or_west = particle ^ horizontal

    words = planes.shape[-1]
    in_order = _in_order_of_sites(np.stack([south_or_west, ~horizontal], axis=1), words)
    in_order &= _low_ones(sites, words)
    planes[:] = in_order.transpose(2, 0, 3, 1, 4)


def cut(planes: Words, extent: Extent) -> Words:
    """From the planes of whole samples, those of an extent."""
    sites = len(extent.sites)
    words = (sites - 1) // WORD_BITS + 1
    levels = slice(extent.levels.start - 1, extent.levels.stop - 1)
    return planes[..., levels, :words] & _low_ones(sites, words)


def _parity_first(rows: Words) -> Words:
    """[parity, level, sample, color, span], on which NumPy's loops are long."""
    return np.ascontiguousarray(rows.transpose(4, 0, 1, 2, 3), "<u8")


def _in_order_of_sites(bits: Words, words: int) -> Words:
    """Interleave the even and the odd sites: from [parity, ..., span] to [..., word]."""
    halves = np.ascontiguousarray(bits.astype("<u8", copy=False).view("<u4")[..., :words])
    spread = halves.view(np.uint8).astype("<u2").view("<u8")  # half of each parity makes a word
    for shift, mask in _SPREADING:
        spread |= spread << shift
        spread &= mask
    merged: Words = spread[EVEN] | (spread[ODD] << 1)
    return merged


def from_planes(planes: Words, rank: int, state: Words) -> None:
    """Fill the empty state of one sample with the rows of some levels, as far as it has spans."""
    _, colors, level_count, _ = planes.shape
    spans = state.shape[-2]
    for levels in strips(level_count, colors * (rank + 1)):
        particles = unpack_sites(particle_sites(planes[:, :, levels]), range(rank + 1))
        bits = np.bitwise_xor.accumulate(particles[..., ::-1], axis=-1)[..., ::-1]
        for parity in (EVEN, ODD):
            by_color = pack_sites(bits[..., parity : spans * SPAN_SITES : 2], spans)
            state[levels, 0, ..., parity] = by_color.swapaxes(0, 1)
