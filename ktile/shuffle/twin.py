"""The shuffle in NumPy: the C kernel's specification, and its stand-in where it cannot be built.

A *level* is a white diagonal, and its squares are its *sites*; diamond.py has a picture.

**Interlacing.** The particles are the squares of the N and W dominoes. Before a step, let level n
have its n particles at the sites u[1] > ... > u[n], and the level below at v[1] > ... > v[n - 1].
The step to rank T first adds level T, with particles on the sites 0 to T - 1. Then it moves each
u[i] up by 0 or 1, to u'[i]. In the paper's parallel update, the old level below becomes the new
gray diagonal under level n, so the new u' must interlace with the old v. In sites, that reads:

    before    u[1] >= v[1] >= u[2] >= v[2] >= ... >= v[n - 1] >= u[n]
    after    u'[1] >  v[1] >= u'[2] > v[2] >= ... >  v[n - 1] >= u'[n]

So there are three cases (the paper's section 3.2):

    u[i] = v[i]        the particle is *forced* to jump: an N domino slides
    u[i] = v[i - 1]    it must stay: a W domino slides
    neither            it is *free*: a block is created, and a coin decides; a jump is horizontal

**Marked squares.** Call a site *marked* if it lies in one of the intervals v[j] < site <= u[j],
with v[n] = -1. After sliding, these are the lower-left squares of the S dominoes, the W dominoes
and the empty blocks: the squares that the paper's main theorem counts for the power of t. The marks
also tell the three cases apart. A particle's own site is marked unless u[i] = v[i], and the next
site is marked if and only if u[i] = v[i - 1].

**Bits.** Count a level's particles at and above a site. By interlacing, level n has as many as the
level below, or one more, and it has one more just where the site is marked. So the parity of the
count is all that we need. A level's *row* has that parity for each site, and

    the marked sites are those where the row differs from the row below;
    a particle sits where a bit differs from the next one;
    a jump changes one bit alone, that of the site where it lands.

We therefore decide each jump at its landing site, and look back at the site before. Here is level
3 in the step to rank 7. Its particle on site 1 must stay, that on 3 is free, and that on 6 forced.

    site               0 1 2 3 4 5 6 7
    level 2            . o . . . . o .
    level 3            . o . o . . o .

    row_below          0 0 1 1 1 1 1 0
    row                1 1 0 0 1 1 1 0
    marked             1 1 1 1 0 0 0 0    row ^ row_below
    marked_before      0 1 1 1 1 0 0 0    the same, moved up by one site
    particle_before    0 0 1 0 1 0 0 1    the row differs from the bit before
    forced             0 0 0 0 0 0 0 1    particle_before & ~marked_before
    free               0 0 0 0 1 0 0 0    particle_before & marked_before & ~marked

    new row            1 1 0 0 0 1 1 1    row ^ forced ^ (free & heads), if the coin shows heads
    new level 3        . o . . o . . o

Every level and color does this at once, from the old rows alone. On level n a coin shows heads with
the odds c[n] b[T - n + 1] t^e. The colors meet only in the power e, which `_exponents` counts.
rows.py says how a row lies in words, and coins.py tosses. Domino weights change only the odds, as
odds.py explains.
"""

from typing import NamedTuple

import numpy as np

from ktile.diamond import Ints, Words
from ktile.shuffle import odds
from ktile.shuffle.coins import toss, toss_singly
from ktile.shuffle.rows import EVEN, ODD, newest_row, span_count
from ktile.shuffle.stream import Coins

# Here the levels go last, so that NumPy's loops are long: [parity, color, span, sample, level].
_LEVELS_LAST = (4, 2, 3, 1, 0)
_LEVELS_FIRST = (4, 3, 1, 2, 0)


def advance(rows: Words, halo: Words, below: int, rank: int, coins: Coins) -> None:
    """Take the levels `below` + 1, ... in `rows` from `rank` up by len(halo) ranks, in place.

    A level's step needs only itself and the level under it. So halo[s] brings level `below` as it
    is before step s, and is replaced by our top level at that time, for the levels above.

    No bit depends on a higher site, so the rows may end before the diamond does.
    """
    spans = min(span_count(rank + len(halo)), rows.shape[-2])
    rows = rows[..., :spans, :]
    halo_by_step = halo[..., :spans, :].transpose(_LEVELS_LAST)
    work = np.concatenate([np.zeros_like(rows[:1]), rows]).transpose(_LEVELS_LAST).copy()

    for step in range(len(halo)):
        new_rank = rank + step + 1
        levels = np.arange(below + 1, min(below + len(rows), new_rank) + 1)
        if below < new_rank <= below + len(rows):
            work[..., new_rank - below] = newest_row(new_rank, spans).T[:, None, :, None]
        work[..., 0] = halo_by_step[..., step]
        halo_by_step[..., step] = work[..., -1]
        if len(levels):
            if coins.table:
                odds.ascend(coins.table, range(below + 1, below + len(rows) + 1), new_rank)
            in_diamond = work[:, :, : span_count(new_rank), :, : len(levels) + 1]
            _step(in_diamond, levels, new_rank, coins)
    rows[:] = work[..., 1:].transpose(_LEVELS_FIRST)


def _step(work: Words, levels: Ints, rank: int, coins: Coins) -> None:
    """The step to `rank`. `work` has the rows of `levels`, after that of the level under them."""
    row = work[..., 1:].copy()
    marked, marked_before, forced, free = _moves(row, row_below=work[..., :-1])
    if coins.table:
        heads = toss_singly(free, coins.table, levels, rank, coins)
    elif coins.period:
        spans = row.shape[2]
        classes = coins.period.classes[:spans].transpose(1, 2, 0)[:, :, None, :, None, None]
        heads = _toss_by(classes, free, levels, rank, coins)
    else:
        exponents = _exponents(marked_before, marked, (len(coins.t) - 1).bit_length())
        heads = _toss_by(exponents, free, levels, rank, coins)
    work[..., 1:] = row ^ forced ^ (free & heads)


def _toss_by(exponents: Words, free: Words, levels: Ints, rank: int, coins: Coins) -> Words:
    """Free sites are never neighbours, so a span's even and odd sites share one word of coins."""
    slots = free[EVEN] | free[ODD]
    slot_exponents = [(bit[EVEN] & free[EVEN]) | (bit[ODD] & free[ODD]) for bit in exponents]
    return toss(slots, slot_exponents, levels, rank, coins)


class _Moves(NamedTuple):
    marked: Words
    marked_before: Words
    forced: Words
    free: Words


def _moves(row: Words, row_below: Words) -> _Moves:
    """The sites on which a particle must land, and those on which one may."""
    marked = row ^ row_below
    marked_before = _before(marked)
    particle_before = row ^ _before(row)
    particle_before[EVEN, :, 0] &= ~np.uint64(1)  # nothing comes before site 0
    forced = particle_before & ~marked_before
    free = particle_before & marked_before & ~marked
    return _Moves(marked, marked_before, forced, free)


def _before(bits: Words) -> Words:
    """At each site, the bit of the site before it."""
    moved = np.empty_like(bits)
    moved[ODD] = bits[EVEN]
    moved[EVEN] = bits[ODD] << 1
    moved[EVEN, :, 1:] |= bits[ODD, :, :-1] >> 63  # a span's first site follows the last one's last
    return moved


def _exponents(marked_before: Words, marked: Words, bits: int) -> Words:
    """The power e of t in the odds of each jump, in binary: [bit of e, parity, color, ...].

    For color l, e counts the larger colors that mark the particle's own site, and the smaller ones
    that mark its landing site. Counting anew for each color would take k^2 operations. But from
    color l - 1 to color l, only color l - 1 joins the smaller ones, and only l leaves the larger:

        e(0) = marked_before[1] + ... + marked_before[k - 1]
        e(l) = e(l - 1) + marked[l - 1] - marked_before[l]

    So one counter runs through the colors. Each of its bits is an array of words, and adding to it
    is written addition with carries, on 64 sites at once. With `bits` = 0 there is nothing to do.
    """
    exponents = np.zeros((bits, *marked.shape), np.uint64)
    if bits == 0:
        return exponents
    colors = marked.shape[1]

    of_color_0 = exponents[:, :, 0]
    for color in range(1, colors):
        carry = marked_before[:, color]
        for bit in of_color_0[: color.bit_length()]:  # the count is at most `color` so far
            next_carry = bit & carry
            bit ^= carry
            carry = next_carry

    for color in range(1, colors):
        minus = marked_before[:, color]
        carry = marked[:, color - 1] ^ minus  # where both or neither are set, e stays
        for bit in exponents:
            np.bitwise_xor(bit[:, color - 1], carry, out=bit[:, color])
            carry &= bit[:, color - 1] ^ minus  # adding carries past a 1, subtracting past a 0
    return exponents
