"""The shuffle in NumPy: the C kernel's specification, and its stand-in where it cannot be built."""

from typing import NamedTuple

import numpy as np

from ktile import machine
from ktile.diamond import Ints, Mask, Words
from ktile.shuffle import stream
from ktile.shuffle.rows import newest
from ktile.shuffle.stream import Coins


def advance(rows: Words, halo: Words, below: int, rank: int, coins: Coins) -> None:
    """Take the levels `below` + 1, ... in `rows` from `rank` up by len(halo) ranks, in place.

    A level's step needs only itself and the level under it. So halo[s] brings level `below` as it
    is before step s, and is replaced by our top level at that time, for the rows above.
    """
    machine.keep_freed_memory()
    spans = (rank + len(halo)) // 128 + 1
    # Levels go last, so that NumPy's loops are long: [parity, color, span, level].
    work = np.concatenate([halo[:1], rows])[:, :, :spans].transpose(3, 1, 2, 0).copy()
    for now, edge in enumerate(halo[:, :, :spans].transpose(0, 3, 1, 2), rank + 1):
        levels = np.arange(below + 1, min(below + len(rows), now) + 1)
        if below < now <= below + len(rows):
            work[..., now - below] = newest(now, spans).T[:, None]
        work[..., 0], edge[:] = edge, work[..., -1]
        if len(levels):
            _step(work[:, :, : now // 128 + 1, : len(levels) + 1], levels, now, coins)
    rows[:, :, :spans] = work[..., 1:].transpose(3, 1, 2, 0)


def _step(work: Words, levels: Ints, rank: int, coins: Coins) -> None:
    row = work[..., 1:].copy()
    differs = row ^ work[..., :-1]
    up = _up(differs)
    here = row ^ _up(row)  # a particle sits one site below
    here[0, :, 0] &= ~np.uint64(1)
    forced = here & ~up  # it must jump: an N domino slides
    free = here & up & ~differs  # it may jump: a block is created
    exponents = _exponents(up, differs, (len(coins.t) - 1).bit_length())
    # Free sites are never neighbours, so a span's even and odd sites share one word of coins.
    merged = [(bit[0] & free[0]) | (bit[1] & free[1]) for bit in exponents]
    heads = _toss(free[0] | free[1], merged, levels, rank, coins)
    work[..., 1:] = row ^ forced ^ (free & heads)


def _up(bits: Words) -> Words:
    """Move every site's bit to the next site."""
    moved = bits[::-1].copy()
    moved[0] <<= 1
    moved[0, :, 1:] |= bits[1, :, :-1] >> 63
    return moved


def _exponents(larger: Words, smaller: Words, bits: int) -> Words:
    """The power of t at each site, one binary digit per array: [digit, parity, color, ...].

    It counts the larger colors whose bit is set in `larger`, and the smaller ones in `smaller`.
    """
    digits = np.empty((bits, *larger.shape), np.uint64)
    digits[:, :, 0] = 0
    for color in range(1, larger.shape[1] if bits else 0):
        carry = larger[:, color]
        for digit in digits[: color.bit_length(), :, 0]:
            carry, digit[:] = digit & carry, digit ^ carry
    for color in range(1, larger.shape[1] if bits else 0):
        down = larger[:, color]
        carry = smaller[:, color - 1] ^ down
        for digit in digits:
            np.bitwise_xor(digit[:, color - 1], carry, out=digit[:, color])
            carry &= digit[:, color - 1] ^ down
    return digits


def _toss(open_: Words, exponents: list[Words], levels: Ints, rank: int, coins: Coins) -> Words:
    """A coin for each open site, in the three stages that docs/stream.md sets out."""
    chance = stream.probabilities(coins, levels, rank)
    state = stream.states(coins, rank, len(open_), open_.shape[1], levels)

    # Half of the sites take the chance's digit 0 for their coin, a quarter digit 1, and so on.
    digits = chance.digits_at(np.arange(3))
    heads = open_ & _look_up(digits[:, 0], exponents)
    for digit in (1, 2):
        open_ &= stream.random_words(state, digit - 1)
        heads ^= open_ & (heads ^ _look_up(digits[:, digit], exponents))
        if digit == 1 and chance.fair():
            return heads
    open_ &= stream.random_words(state, 2)
    heads &= ~open_

    # So few are left that each byte can serve its open sites in turn, with eight digits at once.
    tied = np.zeros_like(open_)
    octets, words = chance.octet_at(3), _Words(slice(None), state, exponents, open_)
    for round_ in range(3, 11):
        lowest = words.open & (-words.open.view(np.uint8)).view(np.uint64)
        wide = [_where((lowest & bit).view(np.uint8) != 0) for bit in words.exponents]
        octet = np.full_like(lowest, _look_up(words.by_level(octets), wide)).view(np.uint8)
        random = stream.random_words(words.state, round_).view(np.uint8)
        heads.ravel()[words.place] |= (lowest & _where(random < octet)).ravel()
        tied.ravel()[words.place] |= (lowest & _where(random == octet)).ravel()
        if not len((words := words.keep(words.open ^ lowest)).open):
            break

    # A tie goes on as at first, with the digits after those eight. Several rounds at a time.
    words, places = _Words(slice(None), state, exponents, tied).keep(tied), np.arange(11, 23)
    while len(words.open):
        found = _look_up(words.by_level(chance.digits_at(places)), words.exponents)
        block = stream.random_words(words.state, places[:, None])
        still = np.bitwise_and.accumulate(np.vstack([words.open, block]))
        heads.ravel()[words.place] |= np.bitwise_or.reduce(still[:-1] & ~block & found)
        words, places = words.keep(still[-1]), places + len(places)
    return heads


class _Words(NamedTuple):
    """The words that still have open sites, and their place among all."""

    place: slice | Ints
    state: Words
    exponents: list[Words]
    open: Words

    def keep(self, open_: Words) -> "_Words":
        left = np.flatnonzero(open_ != 0)
        place = left if isinstance(self.place, slice) else self.place.take(left)
        exponents = [bit.take(left) for bit in self.exponents]
        return _Words(place, self.state.take(left), exponents, open_.take(left))

    def by_level(self, table: Words) -> Words:
        """A table whose last axis is the level, lined up with these words."""
        if isinstance(self.place, slice) or table.shape[-1] == 1:
            return table
        lined_up: Words = table.take(self.place % table.shape[-1], axis=-1)
        return lined_up


def _where(bytewise: Mask) -> Words:
    """All ones in the bytes where a condition holds."""
    words: Words = (-bytewise.view(np.uint8)).view(np.uint64)
    return words


def _look_up(table: Words, exponents: list[Words]) -> Words:
    """At each site, the bit of the table's row for that site's exponent."""
    rows = list(table)
    for bit in exponents:
        pairs = zip(rows[::2], rows[1::2], strict=False)
        rows = [low ^ (bit & (low ^ high)) for low, high in pairs] + rows[len(rows) & ~1 :]
    row: Words = rows[0]
    return row
