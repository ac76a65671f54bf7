/* One step of a band, under the names of twin.py, which derives it.
 *
 * A band is LANES neighbouring levels of the colors that interact: all of them, or one at t = 1.
 * Its highest level lies in lane 0, so the level below any other is in the next lane. Where the
 * rows are short, a band holds several samples. */

#include "singly.h"

#define Band NAMED(Band)
#define Moves NAMED(Moves)
#define Carry NAMED(Carry)
#define Step NAMED(Step)
#define differences NAMED(differences)
#define both NAMED(both)
#define without NAMED(without)
#define before NAMED(before)
#define carry_into NAMED(carry_into)
#define find_moves NAMED(find_moves)
#define add_and_subtract NAMED(add_and_subtract)
#define step_even_odds NAMED(step_even_odds)
#define make_forced_jumps NAMED(make_forced_jumps)
#define count_others NAMED(count_others)
#define step_colors NAMED(step_colors)
#define take_step NAMED(take_step)

typedef struct {
    Span *rows; /* [sample][span][color] */
    Py_ssize_t lowest_level;
    Py_ssize_t spans;
    int samples, colors;
    uint64_t *home;       /* its first word in the job's rows */
    uint64_t *halo;       /* its first word in the job's halo */
    const uint64_t *keys; /* of its samples */
    int first_color;
} Band;

/* The spans of a band that one step updates. The pointers and the state are those of the first. */
typedef struct {
    Span *rows;     /* [span][color] */
    uint64_t *halo; /* [color][span][parity] */
    Py_ssize_t first_span, spans;
    Py_ssize_t halo_per_color; /* words */
    int colors;
    Words state;  /* of the generator, for round 0 of the first color */
    Queue *queue; /* in which it may leave tosses */
} Step;

/* What twin._moves finds in one span of one color. */
typedef struct {
    Span row, marked, marked_before, particle_before;
} Moves;

/* What a span needs from the one before it: the words whose top bits are its last site's. */
typedef struct {
    Words row, marked;
} Carry;

INLINE Span differences(Span a, Span b)
{
    return (Span){a.even ^ b.even, a.odd ^ b.odd};
}

INLINE Span both(Span a, Span b)
{
    return (Span){a.even & b.even, a.odd & b.odd};
}

INLINE Span without(Span a, Span b)
{
    return (Span){a.even & ~b.even, a.odd & ~b.odd};
}

/* At each site, the bit of the site before it. The first site's lies in the previous span. */
INLINE Span before(Span bits, Words previous_odd)
{
    return (Span){.even = (bits.odd << 1) | (previous_odd >> 63), .odd = bits.even};
}

/* The carry for a span, which `row` and `halo` point at. The span before must not have changed. */
INLINE Carry carry_into(Py_ssize_t span, const Span *row, const uint64_t *halo, int colors)
{
    if (span == 0) /* before site 0 there is no particle, and no mark */
        return (Carry){.row = row->even << 63, .marked = {0}};
    const Words *previous = &row[-colors].odd;
    return (Carry){.row = *previous, .marked = *previous ^ level_below(previous, halo[ODD - 2])};
}

/* Also leaves our highest level in the halo, and this span's last site in the carry. */
INLINE Moves find_moves(const Span *stored, uint64_t *halo, Carry *carry)
{
    const Span row = *stored;
    Span below = {level_below(&stored->even, halo[EVEN]), level_below(&stored->odd, halo[ODD])};
    memcpy(&halo[EVEN], &stored->even, sizeof *halo);
    memcpy(&halo[ODD], &stored->odd, sizeof *halo);

    Span marked = differences(row, below);
    Span marked_before = before(marked, carry->marked);
    Span particle_before = differences(row, before(row, carry->row));
    *carry = (Carry){.row = row.odd, .marked = marked.odd};
    return (Moves){row, marked, marked_before, particle_before};
}

/* One color at even odds. In binary the chance is 0.0111..., so the coins are round 0's bits. */
INLINE void step_even_odds(const Step *step)
{
    Span *restrict rows = step->rows;
    uint64_t *restrict halo = step->halo;
    const Py_ssize_t spans = step->spans;
    Words state = step->state + PER_SPAN;
    Words mixed_once = first_mix(state);
    Words mixed_twice = second_mix(first_mix(step->state));
    Carry carry = carry_into(step->first_span, rows, halo, 1);

    for (Py_ssize_t span = 0; span < spans; span++) {
        /* So little else is done that the wait for a random word would show. So three are under
         * way at once: this span's, and those of the next two. */
        const Words random = last_mix(mixed_twice);
        const Span heads = {random, random};
        state += PER_SPAN;
        mixed_twice = second_mix(mixed_once);
        mixed_once = first_mix(state);

        /* This is forced ^ (free & heads), in fewer operations. */
        const Moves moves = find_moves(&rows[span], &halo[2 * span], &carry);
        Span stays = without(moves.marked_before, without(heads, moves.marked));
        rows[span] = differences(moves.row, without(moves.particle_before, stays));
    }
}

/* Returns the sites on which a free particle may land. */
INLINE Span make_forced_jumps(Span *row, const Moves *moves)
{
    Span forced = without(moves->particle_before, moves->marked_before);
    *row = differences(moves->row, forced);
    return without(both(moves->particle_before, moves->marked_before), moves->marked);
}

/* The counter of twin._exponents: at each site, add one bit and subtract another. */
INLINE void add_and_subtract(Exponents *e, Words plus, Words minus, const int most)
{
    Words carry = plus ^ minus;
    for (int i = 0; i < exponent_bits(most); i++) {
        Words next_carry = carry & (e->bit[i] ^ minus);
        e->bit[i] ^= carry;
        carry = next_carry;
    }
}

/* A color's exponents on its free sites, counted anew. With few colors that is quicker than the
 * running counter, which must count on the even and on the odd sites. */
INLINE void count_others(Exponents *e, int color, Span free, const Span *marked,
                         const Span *marked_before, const int colors)
{
    for (int i = 0; i < exponent_bits(colors); i++)
        e->bit[i] = (Words){0};
    for (int other = 0; other < colors; other++)
        if (other != color) {
            const Span marks = other < color ? marked[other] : marked_before[other];
            add_and_subtract(e, select_bits(free.even, marks.even, marks.odd), (Words){0}, colors);
        }
}

/* twin._step, for at most `most` colors. */
INLINE void step_colors(const Step *step, const Chances *restrict chances, const int most)
{
    const bool are_few = most <= FEW_COLORS;
    const int colors = are_few ? most : step->colors;
    const Py_ssize_t spans = step->spans, halo_per_color = step->halo_per_color;
    const Words zero = {0};
    Span *rows = step->rows;
    uint64_t *restrict halo = step->halo;
    Words span_state = step->state;
    Queue *const queue = step->queue;
    Carry carry[MAX_COLORS];
    for (int color = 0; color < colors; color++)
        carry[color] = carry_into(step->first_span, &rows[color], &halo[color * halo_per_color],
                                  colors);

    for (Py_ssize_t span = 0; span < spans; span++) {
        if (SELDOM(queue->end - queue->tosses > MAX_TOSSES - colors))
            toss_all(queue, chances);

        /* The forced jumps, and with many colors the first one's exponents. */
        Span marked[MAX_COLORS], marked_before[MAX_COLORS], free[MAX_COLORS];
        Exponents on_even = {0}, on_odd = {0};
        for (int color = 0; color < colors; color++) {
            Moves moves = find_moves(&rows[color], &halo[color * halo_per_color], &carry[color]);
            free[color] = make_forced_jumps(&rows[color], &moves);
            marked[color] = moves.marked;
            marked_before[color] = moves.marked_before;
        }
        for (int color = 1; !are_few && color < colors; color++) {
            add_and_subtract(&on_even, marked_before[color].even, zero, most);
            add_and_subtract(&on_odd, marked_before[color].odd, zero, most);
        }

        /* The free jumps go into the queue. */
        Words state = span_state;
        Toss *toss = queue->end;
#pragma GCC unroll 4
        for (int color = 0; color < colors; color++) {
            if (color > 0)
                state += chances->per_color;
            if (color > 0 && !are_few) {
                add_and_subtract(&on_even, marked[color - 1].even, marked_before[color].even, most);
                add_and_subtract(&on_odd, marked[color - 1].odd, marked_before[color].odd, most);
            }
            if (SELDOM(!any(free[color].even | free[color].odd)))
                continue;
            if (are_few)
                count_others(&toss->e, color, free[color], marked, marked_before, most);
            for (int i = 0; !are_few && i < exponent_bits(most); i++)
                toss->e.bit[i] = select_bits(free[color].even, on_even.bit[i], on_odd.bit[i]);
            toss->row = &rows[color];
            toss->free = free[color];
            toss->state = state;
            toss++;
        }
        queue->end = toss;

        rows += colors;
        halo += 2;
        span_state += PER_SPAN;
    }
}

/* Pick the copy of the step that was compiled for so many colors. Up to FEW_COLORS, each
 * number has its own. */
INLINE void take_step(const Step *step, const Chances *chances)
{
    switch (step->colors) {
    case 1:
        if (chances->are_even)
            step_even_odds(step);
        else
            step_colors(step, chances, 1);
        break;
    case 2:
        step_colors(step, chances, 2);
        break;
    case 3:
        step_colors(step, chances, 3);
        break;
    case 4:
        step_colors(step, chances, 4);
        break;
    default:
        if (step->colors <= GROUP)
            step_colors(step, chances, GROUP);
        else
            step_colors(step, chances, MAX_COLORS);
    }
}
