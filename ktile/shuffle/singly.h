/* Tossing coins that each have odds of their own, as in coins.toss_singly.
 *
 * The random words come in vectors. Only the chances are found one by one, for the free sites. */

#include "renewal.h"

#define SpanOdds NAMED(SpanOdds)
#define place_of_slot NAMED(place_of_slot)
#define leading_digits NAMED(leading_digits)
#define break_tie NAMED(break_tie)
#define toss_singly NAMED(toss_singly)

#define LEADING_DIGITS FIRST_TIE_ROUND /* those that stages 1 and 2 may ask for */

/* Where the odds of one span stand in the table. */
typedef struct {
    const Table *table;
    Py_ssize_t rank, lowest_level, first_site;
    Words odd_sites; /* the slots whose free site is the odd one */
} SpanOdds;

INLINE Py_ssize_t place_of_slot(const SpanOdds *odds, int lane, int slot)
{
    const Py_ssize_t level = level_in_lane(odds->lowest_level, lane);
    const Py_ssize_t site = odds->first_site + 2 * slot + ((odds->odd_sites[lane] >> slot) & 1);
    /* Beyond the rank no site is free. But whatever the rows hold, we stay inside the table. */
    return place_of(odds->table, odds->rank, smaller(level, odds->rank), smaller(site, odds->rank));
}

/* A chance's first digits, as a number. They are those of set_chance, found in fewer steps. */
INLINE unsigned leading_digits(const Table *table, Py_ssize_t place)
{
    double r = table->values[place];
    if (table->powers) { /* odds beyond 2^64 or below 2^-64 all have the same first digits */
        const int64_t most = 1 << LOG_NEGLIGIBLE_SHIFT;
        int64_t power = (int64_t)table->powers[place];
        power = power < most ? power : most;
        power = power > -most ? power : -most;
        r = double_of(bits_of(r) + ((uint64_t)power << FRACTION_BITS));
    }
    const bool heads_are_common = bits_of(r) >= DOUBLE_ONE;
    const double rare = double_of(heads_are_common ? DOUBLE_ONE : bits_of(r));
    const uint64_t share = bits_of(rare / (1 + r));

    /* The share is 1.f * 2^-n. Its first digits are the top bits of 1f, after n - 1 zeros. */
    const uint64_t n = POWER_BIAS - (share >> FRACTION_BITS);
    const uint64_t digits = (UINT64_C(1) << 63) | (share << (63 - FRACTION_BITS));
    const uint64_t unwanted = 64 - LEADING_DIGITS + (n - 1);
    const unsigned leading = unwanted < 64 ? digits >> unwanted : 0;
    return leading ^ -(unsigned)heads_are_common;
}

/* Stage 3 for one slot. It is rare, so we may use whole vectors for one number. */
TARGET static bool break_tie(const Table *table, Py_ssize_t place, uint64_t state, int slot,
                             Chances *chances)
{
    uint64_t round = FIRST_TIE_ROUND;
    while ((random_words(in_all_lanes(state + round * PER_ROUND))[0] >> slot) & 1)
        round++;
    const Words value = in_all_lanes(bits_of(table->values[place]));
    set_chance(chances, 0, (Doubles)value, in_all_lanes(table->powers ? table->powers[place] : 0));
    return (digits_through(chances, 0, round) ^ chances->inverted[0])[0] & 1;
}

/* The slots whose coins show heads. `chances` is only room to work in. */
INLINE Words toss_singly(Words slots, Words state, const SpanOdds *odds, Chances *chances)
{
    /* Stage 1. */
    Round round = {.state = state};
    const Words past_digit_0 = slots & random_words(state);
    const Words past_digit_1 = past_digit_0 & next_round(&round, chances);
    round.open_slots = past_digit_1 & next_round(&round, chances);
    uint8_t octets[LANES][64]; /* by slot */
    for (int lane = 0; lane < LANES; lane++) {
        uint64_t heads = 0;
        for (uint64_t left = slots[lane]; left; left &= left - 1) { /* take off the lowest bit */
            const int slot = __builtin_ctzll(left);
            const unsigned digits = leading_digits(odds->table, place_of_slot(odds, lane, slot));
            const int place = ((past_digit_0[lane] >> slot) & 1) + ((past_digit_1[lane] >> slot) & 1);
            heads |= (uint64_t)((digits >> (LEADING_DIGITS - 1 - place)) & 1) << slot;
            octets[lane][slot] = (uint8_t)digits;
        }
        round.heads[lane] = heads & ~round.open_slots[lane];
    }

    /* Stages 2 and 3. */
    while (any(round.open_slots)) {
        const Words served = round.open_slots & (Words)(-(Bytes)round.open_slots);
        const Words random = next_round(&round, chances);
        for (int lane = 0; lane < LANES; lane++)
            for (uint64_t left = served[lane]; left; left &= left - 1) {
                const int slot = __builtin_ctzll(left);
                const uint8_t byte = (uint8_t)(random[lane] >> (slot / 8 * 8));
                bool is_heads = byte < octets[lane][slot];
                if (SELDOM(byte == octets[lane][slot]))
                    is_heads = break_tie(odds->table, place_of_slot(odds, lane, slot), state[lane],
                                         slot, chances);
                round.heads[lane] |= (uint64_t)is_heads << slot;
            }
        round.open_slots ^= served;
    }
    return round.heads;
}
