/* Tossing a vector of coins, as in coins.py, and letting the free particles jump on heads.
 *
 * Most tosses are over after a few rounds, and about one in six needs more. The processor cannot
 * guess which, and a wrong guess costs as much as a round. So `begin_toss` plays the first rounds
 * without asking, and `finish_tosses` comes back later to those that are left. */

#include "chances.h"

#define Toss NAMED(Toss)
#define Round NAMED(Round)
#define random_words NAMED(random_words)
#define next_round NAMED(next_round)
#define jump NAMED(jump)
#define byte_round NAMED(byte_round)
#define begin_toss NAMED(begin_toss)
#define finish_bytes NAMED(finish_bytes)
#define break_ties NAMED(break_ties)
#define finish_tosses NAMED(finish_tosses)

#define MAX_TOSSES 64 /* that wait to be finished, with a bit for each in one word */

/* How many rounds of stage 2 are played without asking. A vector mostly needs a second one. But one
 * word seldom does, and with many colors a round costs more than asking. */
#define FIRST_BYTE_ROUNDS(most) (LANES == 1 || (most) > FEW_COLORS ? 1 : 2)

/* The toss for one span of one color. */
typedef struct {
    Span free;
    Words state;            /* of the generator, for round 0 */
    Words open_slots, tied; /* what is left to decide */
    Exponents e;
} Toss;

/* Where a toss stands after some round. */
typedef struct {
    Words state;
    Words open_slots, tied, heads;
} Round;

/* SplitMix64's output for a state. */
INLINE Words random_words(Words z)
{
    z ^= z >> 30;
    z = times(z, 0xbf58476d1ce4e5b9u);
    z ^= z >> 27;
    z = times(z, 0x94d049bb133111ebu);
    return z ^ (z >> 31);
}

INLINE Words next_round(Round *round, const Chances *chances)
{
    round->state += chances->per_round;
    return random_words(round->state);
}

/* The free particles in these slots jump. A second time, that takes the jump back. */
INLINE void jump(Span *row, const Toss *toss, Words slots)
{
    row->even ^= toss->free.even & slots;
    row->odd ^= toss->free.odd & slots;
}

/* One round of stage 2: each byte serves its lowest open slot. A tie counts as heads for now. */
INLINE void byte_round(Round *round, const Chances *chances, const Exponents *e, unsigned groups,
                       const int most)
{
    Words served = round->open_slots & (Words)(-(Bytes)round->open_slots);
    Exponents by_byte = {0}; /* the served slot's exponent, on all bits of its byte */
    for (int i = 0; i < exponent_bits(most); i++)
        by_byte.bit[i] = (Words)((Bytes)(served & e->bit[i]) == (Bytes)served);
    Bytes random = (Bytes)next_round(round, chances);
    Bytes octet = (Bytes)look_up(chances->octet, &by_byte, groups, most);
    round->heads |= served & (Words)(random <= octet);
    round->tied |= served & (Words)(random == octet);
    round->open_slots ^= served;
}

/* Stage 1, and the first rounds of stage 2. Returns whether something is left to decide. */
INLINE bool begin_toss(Span *row, Toss *toss, const Chances *chances, const int most)
{
    const Exponents *e = &toss->e;
    const Words slots = toss->free.even | toss->free.odd;
    const unsigned groups = groups_present(chances, slots, e, most);
    Round round = {.state = toss->state};

    /* A slot that stays open moves on from one digit to the next. */
    round.heads = look_up(chances->first_digit, e, groups, most);
    round.open_slots = slots & random_words(round.state);
    round.heads ^= round.open_slots & look_up(chances->change[0], e, groups, most);
    if (SELDOM(chances->are_fair)) {
        jump(row, toss, round.heads);
        return false;
    }
    round.open_slots &= next_round(&round, chances);
    round.heads ^= round.open_slots & look_up(chances->change[1], e, groups, most);
    round.open_slots &= next_round(&round, chances);
    round.heads &= ~round.open_slots;

    byte_round(&round, chances, e, groups, most);
    if (FIRST_BYTE_ROUNDS(most) == 2)
        byte_round(&round, chances, e, groups, most);
    jump(row, toss, round.heads);
    toss->open_slots = round.open_slots;
    toss->tied = round.tied;
    return any(round.open_slots | round.tied);
}

/* The rest of stage 2. Returns whether there is a tie. */
INLINE bool finish_bytes(Span *row, Toss *toss, const Chances *chances, const int most)
{
    const unsigned groups = groups_present(chances, toss->open_slots, &toss->e, most);
    Round round = {
        .state = toss->state + (FIRST_BYTE_ROUND + FIRST_BYTE_ROUNDS(most) - 1) * PER_ROUND,
        .open_slots = toss->open_slots,
        .tied = toss->tied,
    };
    do {
        byte_round(&round, chances, &toss->e, groups, most);
    } while (any(round.open_slots));
    jump(row, toss, round.heads);
    toss->tied = round.tied;
    return any(round.tied);
}

/* Stage 3. The tied slots have jumped already, so those that come out tails jump back. */
INLINE void break_ties(Span *row, const Toss *toss, const Chances *chances, const int most)
{
    const unsigned groups = groups_present(chances, toss->tied, &toss->e, most);
    Words tied = toss->tied, tails = {0};
    uint64_t number = FIRST_TIE_ROUND;
    do {
        for (int i = 0; i < 2; i++) { /* two rounds, before we ask again */
            Words digit[MAX_COLORS];
            tabulate_groups(chances, digit, number, groups, most);
            Words random = random_words(toss->state + number * PER_ROUND);
            tails |= tied & ~random & ~look_up(digit, &toss->e, groups, most);
            tied &= random;
            number++;
        }
    } while (any(tied));
    jump(row, toss, tails);
}

/* Finish tosses[i], which belongs to rows[i], for each bit i of `unfinished`. */
INLINE void finish_tosses(Span *rows, Toss *tosses, uint64_t unfinished, const Chances *chances,
                          const int most)
{
    uint64_t with_ties = 0;
    for (; unfinished; unfinished &= unfinished - 1) { /* take off the lowest bit */
        const int i = __builtin_ctzll(unfinished);
        with_ties |= (uint64_t)finish_bytes(&rows[i], &tosses[i], chances, most) << i;
    }
    for (; with_ties; with_ties &= with_ties - 1) {
        const int i = __builtin_ctzll(with_ties);
        break_ties(&rows[i], &tosses[i], chances, most);
    }
}
