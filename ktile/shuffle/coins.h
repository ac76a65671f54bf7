/* Tossing a vector of coins, as in coins.py. */

#include "chances.h"

#define random_words NAMED(random_words)
#define Toss NAMED(Toss)
#define next_round NAMED(next_round)
#define byte_round NAMED(byte_round)
#define break_ties NAMED(break_ties)
#define toss_coins NAMED(toss_coins)

/* SplitMix64's output for a state. */
INLINE Words random_words(Words z)
{
    z ^= z >> 30;
    z = times(z, 0xbf58476d1ce4e5b9u);
    z ^= z >> 27;
    z = times(z, 0x94d049bb133111ebu);
    return z ^ (z >> 31);
}

/* A toss that is under way. */
typedef struct {
    Words state; /* of the generator, for the latest round */
    Words open_slots;
    Words heads;
    Words tied;
} Toss;

INLINE Words next_round(Toss *toss, const Chances *chances)
{
    toss->state += chances->per_round;
    return random_words(toss->state);
}

/* One round of stage 2: each byte serves its lowest open slot. A tie counts as heads for now. */
INLINE void byte_round(Toss *toss, const Chances *chances, const Exponents *e, unsigned groups,
                       const int most)
{
    Words served = toss->open_slots & (Words)(-(Bytes)toss->open_slots);
    Exponents by_byte = {0}; /* the served slot's exponent, on all bits of its byte */
    for (int i = 0; i < exponent_bits(most); i++)
        by_byte.bit[i] = (Words)((Bytes)(served & e->bit[i]) == (Bytes)served);
    Bytes random = (Bytes)next_round(toss, chances);
    Bytes octet = (Bytes)look_up(chances->octet, &by_byte, groups, most);
    toss->heads |= served & (Words)(random <= octet);
    toss->tied |= served & (Words)(random == octet);
    toss->open_slots ^= served;
}

/* Stage 3. `state` is the generator's for round 0. */
INLINE void break_ties(Toss *toss, const Chances *chances, const Exponents *e, Words state,
                       unsigned groups, const int most)
{
    for (uint64_t round = FIRST_TIE_ROUND; __builtin_expect(any(toss->tied), false); round++) {
        Words digit[MAX_COLORS];
        tabulate_digit(chances, digit, round, most <= GROUP ? most : chances->exponents);
        toss->heads = select_bits(toss->tied, look_up(digit, e, groups, most), toss->heads);
        toss->tied &= random_words(state + round * PER_ROUND);
    }
}

/* A coin for each of the slots; the other bits are arbitrary. `state` is that for round 0. */
INLINE Words toss_coins(const Chances *chances, Words slots, const Exponents *e, Words state,
                        const int most)
{
    const unsigned groups = groups_present(chances, slots, e, most);
    Toss toss = {.state = state};

    /* Stage 1. */
    Words digit = look_up(chances->first_digits[0], e, groups, most);
    toss.heads = digit;
    toss.open_slots = slots & random_words(state);
    digit = look_up(chances->first_digits[1], e, groups, most);
    toss.heads = select_bits(toss.open_slots, digit, toss.heads);
    if (chances->are_fair)
        return toss.heads;
    toss.open_slots &= next_round(&toss, chances);
    digit = look_up(chances->first_digits[2], e, groups, most);
    toss.heads = select_bits(toss.open_slots, digit, toss.heads);
    toss.open_slots &= next_round(&toss, chances);
    toss.heads &= ~toss.open_slots;

    /* Stage 2. A second round is nearly always due, and asking would cost more than it saves. */
    byte_round(&toss, chances, e, groups, most);
    do {
        byte_round(&toss, chances, e, groups, most);
    } while (any(toss.open_slots));

    break_ties(&toss, chances, e, state, groups, most);
    return toss.heads;
}
