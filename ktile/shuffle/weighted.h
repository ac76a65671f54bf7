/* One step of a band with domino weights, on either route. The band then has one color. */

#include "step.h"

#define step_classes NAMED(step_classes)
#define take_periodic_step NAMED(take_periodic_step)
#define take_general_step NAMED(take_general_step)

/* As step_colors, with a site's class for its exponent. There are at most `most` classes. */
INLINE void step_classes(const Step *step, const Period *period, const Chances *restrict chances,
                         const int most)
{
    const Py_ssize_t spans = step->spans;
    const int bits = most <= GROUP ? exponent_bits(most) : (int)period->bits;
    const uint64_t *classes = period->classes + 2 * bits * step->first_span;
    Span *rows = step->rows;
    uint64_t *restrict halo = step->halo;
    Words state = step->state;
    Queue *const queue = step->queue;
    Carry carry = carry_into(step->first_span, rows, halo, 1);

    for (Py_ssize_t span = 0; span < spans; span++, state += PER_SPAN) {
        const Moves moves = find_moves(&rows[span], &halo[2 * span], &carry);
        const Span free = make_forced_jumps(&rows[span], &moves);
        if (SELDOM(!any(free.even | free.odd)))
            continue;
        if (SELDOM(queue->end == queue->tosses + MAX_TOSSES))
            toss_all(queue, chances);
        Toss *toss = queue->end++;
        toss->row = &rows[span];
        toss->free = free;
        toss->state = state;
        for (int i = 0; i < bits; i++) {
            const uint64_t *bit = &classes[2 * (bits * span + i)];
            toss->e.bit[i] =
                select_bits(free.even, in_all_lanes(bit[EVEN]), in_all_lanes(bit[ODD]));
        }
        for (int i = bits; i < exponent_bits(most); i++)
            toss->e.bit[i] = (Words){0};
    }
}

/* Pick the copy of the step that was compiled for so many classes. */
TARGET static void take_periodic_step(const Step *step, const Period *period,
                                      const Chances *chances)
{
    if (chances->are_even)
        step_even_odds(step);
    else if (period->q == 1)
        step_classes(step, period, chances, 1);
    else if (period->q == 2)
        step_classes(step, period, chances, 2);
    else if (period->q <= FEW_COLORS)
        step_classes(step, period, chances, FEW_COLORS);
    else if (period->q <= GROUP)
        step_classes(step, period, chances, GROUP);
    else
        step_classes(step, period, chances, MAX_COLORS);
}

/* The step to `rank`, whose odds on the band's levels must be in the table. */
TARGET static void take_general_step(const Step *step, const Table *table, Py_ssize_t lowest_level,
                                     Py_ssize_t rank, Chances *chances)
{
    Words state = step->state;
    Carry carry = carry_into(step->first_span, step->rows, step->halo, 1);
    for (Py_ssize_t span = 0; span < step->spans; span++) {
        Span *row = &step->rows[span];
        const Moves moves = find_moves(row, &step->halo[2 * span], &carry);
        const Span free = make_forced_jumps(row, &moves);
        const Words slots = free.even | free.odd;
        if (any(slots)) {
            const Py_ssize_t first_site = (step->first_span + span) * SPAN_SITES;
            const SpanOdds odds = {*table, rank, lowest_level, first_site, .odd_sites = free.odd};
            const Words heads = toss_singly(slots, state, &odds, chances);
            *row = differences(*row, both(free, (Span){heads, heads}));
        }
        state += PER_SPAN;
    }
}
