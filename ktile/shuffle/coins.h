/* Tossing vectors of coins, as in coins.py, and letting the free particles jump on heads.
 *
 * Most tosses are over after a few rounds, and some need more. The processor cannot guess which,
 * and a wrong guess costs as much as a round. So tosses wait in a queue. We play the first rounds
 * of all without asking, and then come back to those that are left.
 *
 * A random word takes a long chain of operations, each of which waits for the one before. So while
 * one toss is played, we make the words of the next, with one multiplication before it and one
 * after. */

#include "chances.h"

#define Toss NAMED(Toss)
#define Queue NAMED(Queue)
#define Round NAMED(Round)
#define first_mix NAMED(first_mix)
#define second_mix NAMED(second_mix)
#define last_mix NAMED(last_mix)
#define random_words NAMED(random_words)
#define jump NAMED(jump)
#define toss_fair NAMED(toss_fair)
#define byte_round NAMED(byte_round)
#define begin_toss NAMED(begin_toss)
#define continue_toss NAMED(continue_toss)
#define break_ties NAMED(break_ties)
#define finish_tosses NAMED(finish_tosses)
#define toss_with_rounds NAMED(toss_with_rounds)
#define toss_by_exponent NAMED(toss_by_exponent)
#define toss_all NAMED(toss_all)

#define MAX_TOSSES MAX_COLORS                   /* in a queue, which must hold one span's */
#define MAX_FIRST_ROUNDS (FIRST_BYTE_ROUND + 2) /* that are played without asking */

/* The toss for one span of one color. */
typedef struct {
    Span free;
    Words state;            /* of the generator, for round 0 */
    Words open_slots, tied; /* what is left to decide */
    Span *row;
    Exponents e;
} Toss;

typedef struct {
    Toss tosses[MAX_TOSSES];
    Toss *end;
    bool has_few_slots; /* in each toss, since the rows are short */
} Queue;

/* Where a toss stands after some round. */
typedef struct {
    Words open_slots, tied, heads;
} Round;

/* SplitMix64's output for a state, in three parts, so that other work can be put between them. */
INLINE Words first_mix(Words z)
{
    return times(z ^ (z >> 30), 0xbf58476d1ce4e5b9u);
}

INLINE Words second_mix(Words z)
{
    return times(z ^ (z >> 27), 0x94d049bb133111ebu);
}

INLINE Words last_mix(Words z)
{
    return z ^ (z >> 31);
}

INLINE Words random_words(Words state)
{
    return last_mix(second_mix(first_mix(state)));
}

/* The free particles in these slots jump. A second time, that takes the jump back. */
INLINE void jump(const Toss *toss, Words slots)
{
    Span *row = toss->row;
    row->even ^= toss->free.even & slots;
    row->odd ^= toss->free.odd & slots;
}

/* With chances of 0, 1/2 and 1, all later digits are the same as digit 1. */
INLINE void toss_fair(const Toss *toss, const Chances *chances, const int most)
{
    const Exponents *e = &toss->e;
    const unsigned groups = groups_present(chances, toss->free.even | toss->free.odd, e, most);
    Words heads = look_up(chances->first_digit, e, groups, most);
    heads ^= random_words(toss->state) & look_up(chances->change[0], e, groups, most);
    jump(toss, heads);
}

/* One round of stage 2: each byte serves its lowest open slot. A tie counts as heads for now. */
INLINE void byte_round(Round *round, Words word, const Chances *chances, const Exponents *e,
                       unsigned groups, const int most)
{
    Words served = round->open_slots & (Words)(-(Bytes)round->open_slots);
    Exponents by_byte = {0}; /* the served slot's exponent, on all bits of its byte */
    for (int i = 0; i < exponent_bits(most); i++)
        by_byte.bit[i] = (Words)((Bytes)(served & e->bit[i]) == (Bytes)served);
    Bytes random = (Bytes)word;
    Bytes octet = (Bytes)look_up(chances->octet, &by_byte, groups, most);
    round->heads |= served & (Words)(random <= octet);
    round->tied |= served & (Words)(random == octet);
    round->open_slots ^= served;
}

/* Stage 1, and stage 2 up to so many `rounds`, whose words lack only the last mix. Returns whether
 * something is left to decide. */
INLINE bool begin_toss(Toss *toss, const Words *mixed_twice, const Chances *chances,
                       const int rounds, const int most)
{
    const Exponents *e = &toss->e;
    const Words slots = toss->free.even | toss->free.odd;
    const unsigned groups = groups_present(chances, slots, e, most);
    Round round = {0};

    /* A slot that stays open moves on from one digit to the next. */
    round.heads = look_up(chances->first_digit, e, groups, most);
    round.open_slots = slots & last_mix(mixed_twice[0]);
    round.heads ^= round.open_slots & look_up(chances->change[0], e, groups, most);
    round.open_slots &= last_mix(mixed_twice[1]);
    round.heads ^= round.open_slots & look_up(chances->change[1], e, groups, most);
    round.open_slots &= last_mix(mixed_twice[2]);
    round.heads &= ~round.open_slots;

    for (int number = FIRST_BYTE_ROUND; number < rounds; number++)
        byte_round(&round, last_mix(mixed_twice[number]), chances, e, groups, most);
    jump(toss, round.heads);
    toss->open_slots = round.open_slots;
    toss->tied = round.tied;
    return any(round.open_slots | round.tied);
}

/* A later round of stage 2. Returns whether slots are still open. */
INLINE bool continue_toss(Toss *toss, Words word, const Chances *chances, const int most)
{
    const unsigned groups = groups_present(chances, toss->open_slots, &toss->e, most);
    Round round = {.open_slots = toss->open_slots, .tied = toss->tied};
    byte_round(&round, word, chances, &toss->e, groups, most);
    jump(toss, round.heads);
    toss->open_slots = round.open_slots;
    toss->tied = round.tied;
    return any(round.open_slots);
}

/* Stage 3. The tied slots have jumped already, so those that come out tails jump back. */
INLINE void break_ties(const Toss *toss, const Chances *chances, const int most)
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
    jump(toss, tails);
}

/* Play on from round `number`. To sort the tosses without asking, we write each at the end of a
 * list, and let the list grow only if it belongs there. */
INLINE void finish_tosses(Toss **unfinished, size_t count, uint64_t number, const Chances *chances,
                          const int most)
{
    Toss *with_ties[MAX_TOSSES];
    size_t tie_count = 0;
    for (; count > 0; number++) {
        Words mixed_once[MAX_TOSSES];
        for (size_t i = 0; i < count; i++)
            mixed_once[i] = first_mix(unfinished[i]->state + number * PER_ROUND);

        size_t open_count = 0;
        for (size_t i = 0; i < count; i++) {
            Toss *toss = unfinished[i];
            const Words word = last_mix(second_mix(mixed_once[i]));
            const bool is_open = continue_toss(toss, word, chances, most);
            unfinished[open_count] = toss;
            open_count += is_open;
            with_ties[tie_count] = toss;
            tie_count += !is_open & any(toss->tied);
        }
        count = open_count;
    }
    for (size_t i = 0; i < tie_count; i++)
        break_ties(with_ties[i], chances, most);
}

/* The tosses from `first` to `last`, of which so many `rounds` are played without asking. */
INLINE void toss_with_rounds(Toss *first, Toss *last, const Chances *chances, const int rounds,
                             const int most)
{
    Words mixed_once[MAX_FIRST_ROUNDS], mixed_twice[MAX_FIRST_ROUNDS]; /* by round */
    for (int number = 0; number < rounds; number++)
        mixed_twice[number] = second_mix(first_mix(first->state + number * PER_ROUND));

    Toss *unfinished[MAX_TOSSES];
    size_t count = 0;
    for (Toss *toss = first; toss < last; toss++) {
        Words next_state = toss[1].state;
        for (int number = 0; number < rounds; number++) {
            mixed_once[number] = first_mix(next_state);
            next_state += chances->per_round;
        }
        unfinished[count] = toss;
        count += begin_toss(toss, mixed_twice, chances, rounds, most);
        for (int number = 0; number < rounds; number++)
            mixed_twice[number] = second_mix(mixed_once[number]);
    }
    unfinished[count] = last;
    count += begin_toss(last, mixed_twice, chances, rounds, most);
    finish_tosses(unfinished, count, rounds, chances, most);
}

INLINE void toss_by_exponent(Queue *queue, const Chances *chances, const int most)
{
    /* A full vector mostly needs a second round of stage 2. But one word seldom does, nor do a few
     * slots, and with many colors a round costs more than asking. */
    if (chances->are_fair)
        for (const Toss *toss = queue->tosses; toss < queue->end; toss++)
            toss_fair(toss, chances, most);
    else if (LANES == 1 || queue->has_few_slots || most > FEW_COLORS)
        toss_with_rounds(queue->tosses, queue->end - 1, chances, FIRST_BYTE_ROUND + 1, most);
    else
        toss_with_rounds(queue->tosses, queue->end - 1, chances, FIRST_BYTE_ROUND + 2, most);
}

/* Empty the queue, with the copy of the code that was compiled for so many exponents. */
TARGET static void toss_all(Queue *queue, const Chances *restrict chances)
{
    if (queue->end == queue->tosses)
        return;
    switch (chances->exponents) {
    case 1:
        toss_by_exponent(queue, chances, 1);
        break;
    case 2:
        toss_by_exponent(queue, chances, 2);
        break;
    case 3:
        toss_by_exponent(queue, chances, 3);
        break;
    case 4:
        toss_by_exponent(queue, chances, 4);
        break;
    case GROUP:
        toss_by_exponent(queue, chances, GROUP);
        break;
    default:
        toss_by_exponent(queue, chances, MAX_COLORS);
    }
    queue->end = queue->tosses;
}
