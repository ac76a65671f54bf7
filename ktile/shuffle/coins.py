"""Tossing 64 coins with a few random words, in the three stages that docs/stream.md sets out.

A coin shows heads with the chance 0.d0 d1 d2 ... in binary. Read random bits until the first 0; if
it is bit r, which happens with the chance 2^-(r + 1), the coin is the digit dr. Each bit of a word
is a *slot* with a coin of its own, and a slot is *open* while its coin is undecided.

The chance depends on the slot's exponent of t. Exponents come as a list of arrays of words, one for
each of their bits, and all arrays are [color, span, sample, level].
"""

from typing import NamedTuple

import numpy as np

from ktile.diamond import Ints, Mask, Words
from ktile.shuffle import stream
from ktile.shuffle.odds import OddsTable
from ktile.shuffle.rows import EVEN, ODD, SPAN_SITES
from ktile.shuffle.stream import FIRST_BYTE_ROUND, FIRST_TIE_ROUND, Chances, Coins, random_words
from ktile.tiling.planes import WORD_BITS

_TIE_ROUNDS_AT_ONCE = 12  # nearly always enough, and few words are left by then


def toss(slots: Words, exponents: list[Words], levels: Ints, rank: int, coins: Coins) -> Words:
    """The slots whose coins show heads, in the step to `rank`."""
    colors, spans, _, _ = slots.shape
    chances = stream.chances(coins, levels, rank)
    state = stream.states(coins, rank, colors, spans, levels)

    # Stage 1. Half of the slots take digit 0 for their coin, a quarter digit 1, an eighth digit 2.
    digits = chances.digits_at(np.arange(FIRST_BYTE_ROUND))
    heads = slots & _look_up(digits[:, 0], exponents)
    open_slots = slots & random_words(state, 0)
    heads = _select(open_slots, _look_up(digits[:, 1], exponents), heads)
    if chances.are_fair():  # then all later digits are the same as digit 1
        return heads
    open_slots &= random_words(state, 1)
    heads = _select(open_slots, _look_up(digits[:, 2], exponents), heads)
    open_slots &= random_words(state, 2)
    heads &= ~open_slots

    tied = _compare_bytes(_Pending(slice(None), state, exponents, open_slots), chances, heads)
    _break_ties(_Pending(slice(None), state, exponents, tied).narrowed(tied), chances, heads)
    return heads


class _Pending(NamedTuple):
    """The words that still have open slots. `places` says where they lie in the flat array."""

    places: slice | Ints
    state: Words
    exponents: list[Words]
    open_slots: Words

    def narrowed(self, open_slots: Words) -> "_Pending":
        """Those of the words that have some of `open_slots`."""
        kept = np.flatnonzero(open_slots != 0)
        places = kept if isinstance(self.places, slice) else self.places.take(kept)
        exponents = [bit.take(kept) for bit in self.exponents]
        return _Pending(places, self.state.take(kept), exponents, open_slots.take(kept))

    def lined_up(self, table: Words) -> Words:
        """A table that ends in the axes [sample, level], with an entry for each word instead."""
        if isinstance(self.places, slice):
            return table
        by_row = table.reshape(*table.shape[:-2], -1)
        rows = by_row.shape[-1]  # 1, the levels, or the samples times the levels
        if rows == 1:
            return by_row
        by_word: Words = by_row.take(self.places % rows, axis=-1)
        return by_word


def _compare_bytes(words: _Pending, chances: Chances, heads: Words) -> Words:
    """Stage 2. So few slots are open that each byte serves its own in turn, eight digits at once.

    Adds to `heads`, and returns the slots whose random byte equals the digits.
    """
    tied = np.zeros_like(heads)
    octets = chances.octet_at(FIRST_BYTE_ROUND)
    for round_number in range(FIRST_BYTE_ROUND, FIRST_TIE_ROUND):
        # In two's complement, x & -x is the lowest bit of x. Here that is done in every byte.
        served = words.open_slots & (-words.open_slots.view(np.uint8)).view(np.uint64)
        exponents = [_whole_bytes((served & bit).view(np.uint8) != 0) for bit in words.exponents]
        octet = np.full_like(served, _look_up(words.lined_up(octets), exponents)).view(np.uint8)
        random = random_words(words.state, round_number).view(np.uint8)
        heads.ravel()[words.places] |= (served & _whole_bytes(random < octet)).ravel()
        tied.ravel()[words.places] |= (served & _whole_bytes(random == octet)).ravel()
        words = words.narrowed(words.open_slots ^ served)
        if len(words.open_slots) == 0:
            break
    return tied


def _break_ties(words: _Pending, chances: Chances, heads: Words) -> None:
    """Stage 3 goes on as stage 1 did, with the digits after those eight. Adds to `heads`."""
    rounds = np.arange(FIRST_TIE_ROUND, FIRST_TIE_ROUND + _TIE_ROUNDS_AT_ONCE)
    while len(words.open_slots):
        digits = _look_up(words.lined_up(chances.digits_at(rounds)), words.exponents)
        random = random_words(words.state, rounds[:, None])
        open_before = np.bitwise_and.accumulate(np.vstack([words.open_slots, random]))
        decided = open_before[:-1] & ~random
        heads.ravel()[words.places] |= np.bitwise_or.reduce(decided & digits)
        words = words.narrowed(open_before[-1])
        rounds += _TIE_ROUNDS_AT_ONCE


def toss_singly(free: Words, table: OddsTable, levels: Ints, rank: int, coins: Coins) -> Words:
    """As `toss`, where each site has odds of its own. So here the arrays have one entry a coin."""
    slots = free[EVEN] | free[ODD]
    colors, spans, _, _ = slots.shape
    state = stream.states(coins, rank, colors, spans, levels)
    bits = np.unpackbits(slots.astype("<u8", order="C").view(np.uint8), bitorder="little")
    places = np.flatnonzero(bits.view(bool))
    word = places // WORD_BITS
    slot = (places % WORD_BITS).astype(np.uint64)

    def own_bit(words: Words) -> Ints:
        return ((words.take(word) >> slot) & 1).astype(np.int64)

    _, span, _, level = np.indices(slots.shape)
    sites = SPAN_SITES * span.take(word) + 2 * slot.astype(np.int64) + own_bit(free[ODD])
    chances = stream.chances_of(*table.at(rank, levels[level].take(word), sites))

    # Stage 1.
    past_digit_0 = slots & random_words(state, 0)
    past_digit_1 = past_digit_0 & random_words(state, 1)
    open_slots = past_digit_1 & random_words(state, 2)
    heads = chances.through(own_bit(past_digit_0) + own_bit(past_digit_1)) & 1

    # Stage 2. A slot's round follows from how many slots are open below it in its byte.
    left = np.flatnonzero(own_bit(open_slots))
    byte_start = slot[left] // 8 * 8
    open_below = open_slots.take(word[left]) & ((1 << slot[left]) - (1 << byte_start))
    rounds = FIRST_BYTE_ROUND + np.bitwise_count(open_below).astype(np.int64)
    random = (random_words(state.take(word[left]), rounds) >> byte_start) & 0xFF
    octet = chances.of_coins(left).through(FIRST_TIE_ROUND - 1) & 0xFF
    heads[left] = random < octet

    # Stage 3.
    left = left[random == octet]
    round_number = FIRST_TIE_ROUND
    while len(left):
        heads[left] = chances.of_coins(left).through(round_number) & 1
        stays_open = (random_words(state.take(word[left]), round_number) >> slot[left]) & 1
        left = left[stays_open == 1]
        round_number += 1

    bits.put(places, heads.astype(np.uint8))
    return np.packbits(bits, bitorder="little").view("<u8").reshape(slots.shape)


def _whole_bytes(condition: Mask) -> Words:
    """Words with all ones in the bytes where a condition holds."""
    words: Words = (-condition.view(np.uint8)).view(np.uint64)
    return words


def _select(mask: Words, yes: Words, no: Words) -> Words:
    """The bits of `yes` where the mask is set, and those of `no` elsewhere."""
    return no ^ (mask & (yes ^ no))


def _look_up(table: Words, exponents: list[Words]) -> Words:
    """At each slot, the bit of the table's entry for that slot's exponent.

    Each bit of the exponents, from the lowest on, chooses within pairs of entries and halves them.
    """
    entries = list(table)
    for bit in exponents:
        pairs = zip(entries[::2], entries[1::2], strict=False)
        unpaired = entries[-1:] if len(entries) % 2 else []
        entries = [_select(bit, odd, even) for even, odd in pairs] + unpaired
    found: Words = entries[0]
    return found
