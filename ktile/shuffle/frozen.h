/* The spans of a band in which no bit can change during a job, and which the steps may skip.
 *
 * Those at the low end lie in the frozen south or west, where particles are absent or must stay.
 * Those at the high end lie in the frozen east, beyond the reach of the last particle. Skipping
 * changes no result, whatever the bits are, so the twin need not know of it.
 *
 * Before a band runs, the halo holds the level below it for each step. Afterwards it must hold the
 * band's own top level, in the skipped spans too. */

#include "weighted.h"

#define is_steady_below NAMED(is_steady_below)
#define first_moving_span NAMED(first_moving_span)
#define end_of_moving_spans NAMED(end_of_moving_spans)
#define hand_on_frozen_spans NAMED(hand_on_frozen_spans)

/* Whether the level under the band has the same two words, those at `halo`, in every step. */
INLINE bool is_steady_below(const uint64_t *halo, const Job *job)
{
    const uint64_t *later = halo;
    for (Py_ssize_t step = 1; step < job->steps; step++) {
        later += words_per_level(job);
        if (later[EVEN] != halo[EVEN] || later[ODD] != halo[ODD])
            return false;
    }
    return true;
}

/* The sites from 0 up to some point stay as they are if no particle there can move now, and the
 * level below stays as it is. */
INLINE Py_ssize_t first_moving_span(const Band *band, const Job *job)
{
    for (Py_ssize_t span = 0; span < band->spans; span++)
        for (int color = 0; color < band->colors; color++) {
            const uint64_t *halo = band->halo + 2 * (color * job->spans + span);
            const Span *row = &band->rows[span * band->colors + color];
            Carry carry = carry_into(span, row, halo, band->colors);
            uint64_t halo_copy[] = {halo[EVEN], halo[ODD]};
            Moves moves = find_moves(row, halo_copy, &carry);
            Span moving = without(moves.particle_before, both(moves.marked_before, moves.marked));
            if (any(moving.even | moving.odd) || !is_steady_below(halo, job))
                return span;
        }
    return band->spans;
}

/* Beyond the last particle all bits are 0, and it moves by at most one site in each step. */
INLINE Py_ssize_t end_of_moving_spans(const Band *band, const Job *job)
{
    for (Py_ssize_t span = band->spans - 1; span >= 0; span--) {
        uint64_t slots = 0;
        for (int color = 0; color < band->colors; color++) {
            const Span *row = &band->rows[span * band->colors + color];
            for (int lane = 0; lane < LANES; lane++)
                slots |= row->even[lane] | row->odd[lane];
        }
        if (slots) {
            const int last_slot = 63 - __builtin_clzll(slots);
            const Py_ssize_t last_site = span * SPAN_SITES + 2 * last_slot + 1;
            return smaller((last_site + job->steps) / SPAN_SITES + 1, band->spans);
        }
    }
    return 0;
}

/* Put the band's highest level into the halo of every step, for some spans that were skipped. */
INLINE void hand_on_frozen_spans(const Band *band, const Job *job, Py_ssize_t first, Py_ssize_t end)
{
    const Py_ssize_t steps = job->steps, per_step = words_per_level(job);
    for (Py_ssize_t span = first; span < end; span++)
        for (int color = 0; color < band->colors; color++) {
            const Span *row = &band->rows[span * band->colors + color];
            const uint64_t highest[] = {row->even[0], row->odd[0]};
            uint64_t *halo = band->halo + 2 * (color * job->spans + span);
            for (Py_ssize_t step = 0; step < steps; step++)
                memcpy(halo + step * per_step, highest, sizeof highest);
        }
}
