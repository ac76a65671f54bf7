/* twin.advance, band by band from the bottom.
 *
 * A band is copied out of the job's rows, takes all of the job's steps while it sits in the cache,
 * and is copied back. It hands its top level to the next band through the halo. */

#include "frozen.h"

#define load_band NAMED(load_band)
#define store_band NAMED(store_band)
#define add_newest_level NAMED(add_newest_level)
#define stored_phases NAMED(stored_phases)
#define varies NAMED(varies)
#define chances_for NAMED(chances_for)
#define run_band NAMED(run_band)
#define run_bands NAMED(run_bands)
#define run_with_table NAMED(run_with_table)

INLINE void load_band(const Band *band, const Job *job)
{
    const Py_ssize_t per_level = words_per_level(job), per_color = 2 * job->spans;
    Span *row = band->rows;
    for (Py_ssize_t span = 0; span < band->spans; span++)
        for (int color = 0; color < band->colors; color++) {
            const uint64_t *words = band->home + color * per_color + 2 * span;
            Span loaded = {0};
            for (int lane = 0; lane < LANES; lane++) {
                loaded.even[lane] = words[level_in_lane(0, lane) * per_level + EVEN];
                loaded.odd[lane] = words[level_in_lane(0, lane) * per_level + ODD];
            }
            *row++ = loaded;
        }
}

INLINE void store_band(const Band *band, const Job *job)
{
    const Py_ssize_t per_level = words_per_level(job), per_color = 2 * job->spans;
    const Span *row = band->rows;
    for (Py_ssize_t span = 0; span < band->spans; span++)
        for (int color = 0; color < band->colors; color++) {
            uint64_t *words = band->home + color * per_color + 2 * span;
            const Span stored = *row++;
            for (int lane = 0; lane < LANES; lane++) {
                words[level_in_lane(0, lane) * per_level + EVEN] = stored.even[lane];
                words[level_in_lane(0, lane) * per_level + ODD] = stored.odd[lane];
            }
        }
}

/* rows.newest_row, in the lane of level `rank`. */
INLINE void add_newest_level(const Band *band, Py_ssize_t rank, Py_ssize_t spans)
{
    const Py_ssize_t lane = level_in_lane(band->lowest_level, 0) - rank;
    for (Py_ssize_t span = 0; span < spans; span++) {
        Py_ssize_t ones = (rank + 1) / 2 - 64 * span;
        uint64_t word = ones < 64 ? (UINT64_C(1) << ones) - 1 : UINT64_MAX;
        for (int color = 0; color < band->colors; color++) {
            Span *row = &band->rows[span * band->colors + color];
            if ((rank - 1) % 2 == EVEN)
                row->even[lane] = word;
            else
                row->odd[lane] = word;
        }
    }
}

/* With a period of p levels, a band has one of p *phases*, and bands of one phase have the same
 * chances. If p is small, we compute those of all phases and steps beforehand. */
#define MAX_STORED_PHASES 8

INLINE Py_ssize_t stored_phases(const Job *job)
{
    return job->period.odds && job->period.p <= MAX_STORED_PHASES ? job->period.p : 0;
}

INLINE bool varies(const Factors *weights)
{
    return weights->count > 1 || weights->per_sample > 0;
}

/* A band's chances in the step to `rank`. `chances` is [phase][step], or else just one. */
INLINE const Chances *chances_for(const Band *band, const Job *job, Py_ssize_t rank,
                                  Chances *chances)
{
    if (stored_phases(job)) {
        const Py_ssize_t phase = (band->lowest_level - 1) % job->period.p;
        return &chances[phase * job->steps + (rank - job->rank - 1)];
    }
    if (varies(&job->b) || varies(&job->c) || job->period.odds)
        compute_chances(chances, job, band->lowest_level, rank);
    return chances;
}

/* All of the job's steps, for one band. */
TARGET static void run_band(const Band *restrict band, const Job *restrict job, Chances *chances)
{
    /* Nothing is skipped in a band that gains a level, or where looking would cost as much. */
    Py_ssize_t first = 0, end = band->spans;
    const bool is_complete = band->lowest_level + LANES - 1 <= job->rank;
    if (is_complete && band->spans > 1 && job->steps > 1) {
        end = end_of_moving_spans(band, job);
        first = smaller(first_moving_span(band, job), end);
    }

    Step step = {
        .rows = band->rows + first * band->colors,
        .halo = band->halo + 2 * first,
        .first_span = first,
        .halo_per_color = 2 * job->spans,
        .colors = band->colors,
        .state = in_all_lanes(band->state + (job->rank + 1) * PER_RANK + first * PER_SPAN),
    };
    for (int lane = 0; lane < LANES; lane++)
        step.state[lane] += level_in_lane(band->lowest_level, lane) * PER_LEVEL;

    for (Py_ssize_t rank = job->rank + 1; rank <= job->rank + job->steps; rank++) {
        if (rank >= band->lowest_level) {
            step.spans = smaller(spans_at(job, rank), end) - first;
            if (rank < band->lowest_level + LANES)
                add_newest_level(band, rank, step.spans);
            if (step.spans > 0) {
                if (job->table.values)
                    take_general_step(&step, &job->table, band->lowest_level, rank, chances);
                else if (job->period.odds)
                    take_periodic_step(&step, &job->period, chances_for(band, job, rank, chances));
                else
                    take_step(&step, chances_for(band, job, rank, chances));
            }
        }
        step.halo += words_per_level(job);
        step.state += PER_RANK;
    }
    hand_on_frozen_spans(band, job, 0, first);
    hand_on_frozen_spans(band, job, end, band->spans);
}

/* The whole job, with room for one band at `rows`. */
TARGET static void run_bands(const Job *job, Span *rows, Chances *chances)
{
    const Py_ssize_t last_rank = job->rank + job->steps;
    const Py_ssize_t levels = smaller(job->levels, last_rank - job->below);
    Band band = {.rows = rows, .spans = spans_at(job, last_rank), .colors = (int)job->t.count};
    Job own = *job; /* with one sample's own b and c */

    for (Py_ssize_t sample = 0; sample < job->samples; sample++) {
        own.b.values = job->b.values + sample * job->b.per_sample;
        own.c.values = job->c.values + sample * job->c.per_sample;
        for (int color = 0; color < job->colors; color += band.colors) {
            const Py_ssize_t first_word = (sample * job->colors + color) * job->spans * 2;
            band.halo = job->halo + first_word;
            band.state = job->keys[sample] + GAMMA + color * PER_COLOR;
            for (Py_ssize_t level = 0; level < levels; level += LANES) {
                band.lowest_level = job->below + level + 1;
                band.home = job->rows + level * words_per_level(job) + first_word;
                load_band(&band, job);
                run_band(&band, &own, chances);
                store_band(&band, job);
            }
        }
    }
}

/* On the general route, a step's odds are soon overwritten. So all samples and colors take each
 * step together, on a few levels at a time. */
INLINE void run_with_table(const Job *job, Span *rows, Chances *chances)
{
    Job part = *job;
    part.levels = LANES;
    part.steps = 1;
    for (Py_ssize_t level = 0; level < job->levels; level += LANES)
        for (Py_ssize_t step = 0; step < job->steps; step++) {
            part.rows = job->rows + level * words_per_level(job);
            part.halo = job->halo + step * words_per_level(job);
            part.below = job->below + level;
            part.rank = job->rank + step;
            ascend(&job->table, part.below, part.below + LANES, part.rank + 1);
            run_bands(&part, rows, chances);
        }
}

/* Returns false if there is no memory for a band. */
TARGET static bool NAMED(advance)(const Job *job)
{
    const Py_ssize_t chances_count = stored_phases(job) ? stored_phases(job) * job->steps : 1;

    /* Two vectors more: malloc does not align its memory for them, and level_below reads on. */
    const size_t band_bytes = spans_at(job, job->rank + job->steps) * job->t.count * sizeof(Span);
    char *memory = malloc(chances_count * sizeof(Chances) + band_bytes + 2 * sizeof(Words));
    if (!memory)
        return false;
    Chances *chances = (Chances *)(memory + sizeof(Words) - (uintptr_t)memory % sizeof(Words));
    Span *rows = (Span *)(chances + chances_count);
    for (Py_ssize_t i = 0; i < chances_count; i++) { /* with constant weights, once and for all */
        const Py_ssize_t phase = i / job->steps, step = i % job->steps;
        clear_chances(&chances[i], exponent_count(job));
        compute_chances(&chances[i], job, phase + 1, job->rank + step + 1);
    }

    if (job->table.values)
        run_with_table(job, rows, chances);
    else
        run_bands(job, rows, chances);
    free(memory);
    return true;
}

/* For the next instruction set. */
#undef SET
#undef LANES
#undef TARGET
