/* Tossing coins that each have odds of their own, as in coins.toss_singly.
 *
 * Only the free sites' chances are found. So we serve one slot of each lane at a time. */

#include "renewal.h"

#define SpanOdds NAMED(SpanOdds)
#define place_of_slot NAMED(place_of_slot)
#define leading_digits NAMED(leading_digits)
#define break_tie NAMED(break_tie)
#define byte_round_singly NAMED(byte_round_singly)
#define toss_singly NAMED(toss_singly)

#define LEADING_DIGITS FIRST_TIE_ROUND /* those that stages 1 and 2 may ask for */
#define LAST_SLOT (UINT64_C(1) << 63)

/* Where the odds of one span stand in the table. */
typedef struct {
    Table table;
    Py_ssize_t rank, lowest_level, first_site;
    Words odd_sites; /* the slots whose free site is the odd one */
} SpanOdds;

/* For the one slot that a lane has in `served`. If it has none, this is some place on its level. */
INLINE Py_ssize_t place_of_slot(const SpanOdds *odds, Words served, int lane)
{
    const Words is_odd = (Words)((served & odds->odd_sites) != 0) & 1;
    const Py_ssize_t slot = __builtin_ctzll((served | LAST_SLOT)[lane]);
    const Py_ssize_t site = odds->first_site + 2 * slot + is_odd[lane];
    const Py_ssize_t level = level_in_lane(odds->lowest_level, lane);
    const Py_ssize_t rank = odds->rank;
    return place_of(&odds->table, rank, smaller(level, rank), smaller(site, rank));
}

/* The first digits of the served slots' chances, as the low bits of words. They are those of
 * set_chance, in fewer steps. */
INLINE Words leading_digits(const SpanOdds *odds, Words served)
{
    const Table *table = &odds->table;
    Words r = {0}; /* the bits of doubles */
    for (int lane = 0; lane < LANES; lane++)
        r[lane] = bits_of(table->values[place_of_slot(odds, served, lane)]);
    if (table->powers)
        for (int lane = 0; lane < LANES; lane++) {
            const uint64_t power = table->powers[place_of_slot(odds, served, lane)];
            r[lane] = bits_of(clamped(double_of(r[lane]), power));
        }
    const Words heads_are_common = (Words)((Doubles)r >= 1.0);
    const Doubles rare = (Doubles)select_bits(heads_are_common, in_all_lanes(DOUBLE_ONE), r);
    const Words share = (Words)(rare / (1.0 + (Doubles)r));
    return ending_at(zeros_of(share), digits_of(share), LEADING_DIGITS - 1) ^ heads_are_common;
}

/* Stage 3 for the slot of one lane. It is rare, so we may use whole vectors for one number. */
TARGET static bool break_tie(const Table *table, Py_ssize_t place, uint64_t state, uint64_t slot,
                             Chances *chances)
{
    uint64_t round = FIRST_TIE_ROUND;
    while (random_words(in_all_lanes(state + round * PER_ROUND))[0] & slot)
        round++;
    const Words value = in_all_lanes(bits_of(table->values[place]));
    set_chance(chances, 0, (Doubles)value, in_all_lanes(table->powers ? table->powers[place] : 0));
    return (digits_through(chances, 0, round) ^ chances->inverted[0])[0] & 1;
}

/* One round of stage 2: each byte serves its lowest open slot. */
INLINE void byte_round_singly(Round *round, Words word, const SpanOdds *odds)
{
    const Bytes random = (Bytes)word;
    Words left = round->open_slots & (Words)(-(Bytes)round->open_slots);
    round->open_slots ^= left;
    while (any(left)) {
        const Words served = left & -left;
        const Bytes octet = (Bytes)in_every_byte(leading_digits(odds, served) & 0xff);
        round->heads |= served & (Words)(random < octet);
        round->tied |= served & (Words)(random == octet);
        left ^= served;
    }
}

/* The slots whose coins show heads. `chances` is only room to work in. */
INLINE Words toss_singly(Words slots, Words state, const SpanOdds *odds, Chances *chances)
{
    Round round = {0};
    const Words past_digit_0 = slots & random_words(state);
    const Words past_digit_1 = past_digit_0 & random_words(state + PER_ROUND);
    round.open_slots = past_digit_1 & random_words(state + 2 * PER_ROUND);
    for (Words left = slots & ~round.open_slots; any(left);) {
        const Words served = left & -left;
        Words digit_index = (Words)((served & past_digit_0) != 0) & 1;
        digit_index += (Words)((served & past_digit_1) != 0) & 1;
        const Words digits = leading_digits(odds, served);
        const Words digit = (digits >> (LEADING_DIGITS - 1 - digit_index)) & 1;
        round.heads |= served & -digit;
        left ^= served;
    }

    for (uint64_t number = FIRST_BYTE_ROUND; any(round.open_slots); number++)
        byte_round_singly(&round, random_words(state + number * PER_ROUND), odds);

    for (Words left = round.tied; SELDOM(any(left));) {
        const Words served = left & -left;
        for (int lane = 0; lane < LANES; lane++) {
            const Py_ssize_t place = place_of_slot(odds, served, lane);
            if (served[lane] && break_tie(&odds->table, place, state[lane], served[lane], chances))
                round.heads[lane] |= served[lane];
        }
        left ^= served;
    }
    return round.heads;
}
