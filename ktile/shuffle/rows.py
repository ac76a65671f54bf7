"""The engine's state, and its translation to and from a tiling's planes.

Each level of each color has a row of bits: bit u is the parity of its particles at sites >= u.
A row is cut into spans of 128 sites, and a span into a word of even sites and a word of odd ones:

    sites      0 1 2 3 4 5 ... 126 127 | 128 ...
    parity 0   0   1   2   ...  63     |  0
    parity 1     0   1   2 ...      63 |        <- the site's bit in its word

The state is the array [level - 1, color, span, parity].
"""

import numpy as np

from ktile.diamond import Words
from ktile.planes import next_site, pack_sites, strips, unpack_sites

BAND = 8  # the kernel takes levels in multiples of its widest vector

# A byte's bits moved to the even places of two bytes.
_SPREAD = np.array([int(f"{byte:b}", 4) for byte in range(256)], "<u2")


def state_shape(rank: int, colors: int) -> tuple[int, int, int, int]:
    return -(-rank // BAND) * BAND, colors, rank // 128 + 1, 2


def _ones(count: int, words: int) -> Words:
    return np.frombuffer(((1 << count) - 1).to_bytes(8 * words, "little"), "<u8")


def newest(rank: int, spans: int) -> Words:
    """The level that the step to `rank` starts with: particles on the sites below `rank`."""
    row = np.zeros((spans, 2), np.uint64)
    row[:, 1 - rank % 2] = _ones((rank + 1) // 2, spans)
    return row


def to_planes(new: Words, old: Words, rank: int) -> Words:
    """The dominoes of some levels, from their rows after and before the step to `rank`.

    `old` starts one level lower than `new`.
    """
    above = np.stack([new[..., 1], next_site(new[..., 0])], axis=-1)  # bit u + 1, at site u
    particle = new ^ above
    # A particle is N if its bit has changed. A hole is S if its bit differs from the level below.
    horizontal = new ^ (particle & old[1:]) ^ (~particle & old[:-1])
    planes = np.array([particle ^ horizontal, horizontal], "<u8")
    spread = _SPREAD.take(planes.view(np.uint8)).reshape(*planes.shape, 8)
    merged = spread[..., 0, :] | spread[..., 1, :] << 1
    words = rank // 64 + 1
    plain: Words = merged.view("<u8").reshape(*planes.shape[:3], -1)[..., :words]
    plain[1] ^= _ones(rank + 1, words)
    return plain.swapaxes(1, 2)


def from_planes(planes: Words, state: Words) -> None:
    """Fill an empty state with a tiling's rows."""
    rank, spans = planes.shape[2], state.shape[2]
    for levels in strips(rank, 8 * planes[0, :, 0].nbytes):
        particles = unpack_sites(~(planes[0, :, levels] ^ planes[1, :, levels]), range(rank + 1))
        parity = np.bitwise_xor.accumulate(particles[..., ::-1], axis=-1)[..., ::-1]
        for odd in (0, 1):
            state[levels, ..., odd] = pack_sites(parity[..., odd::2], spans).swapaxes(0, 1)
