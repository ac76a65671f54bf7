/* twin.advance, band by band from the bottom.
 *
 * A band is copied out of the job's rows, takes all of the job's steps while it sits in the cache,
 * and is copied back. It hands its top level to the next band through the halo. */

#include "frozen.h"

#define words_per_sample NAMED(words_per_sample)
#define samples_per_band NAMED(samples_per_band)
#define load_band NAMED(load_band)
#define store_band NAMED(store_band)
#define add_newest_level NAMED(add_newest_level)
#define stored_phases NAMED(stored_phases)
#define varies NAMED(varies)
#define chances_for NAMED(chances_for)
#define has_constant_odds NAMED(has_constant_odds)
#define take_steps NAMED(take_steps)
#define take_even_steps NAMED(take_even_steps)
#define run_band NAMED(run_band)
#define run_bands NAMED(run_bands)
#define run_with_table NAMED(run_with_table)

#define FEW_SPANS 2  /* rows with no more are short: samples share a band, and skip nothing */
#define LOW_RANK 96 /* at lower ones, most tosses are over after one round of stage 2 */

/* The words from one sample of the rows to the next, and likewise of the halo. */
INLINE Py_ssize_t words_per_sample(const Job *job)
{
    return job->colors * job->spans * 2;
}

INLINE void load_band(const Band *band, const Job *job)
{
    const Py_ssize_t per_level = words_per_level(job), per_color = 2 * job->spans;
    Span *row = band->rows;
    for (int sample = 0; sample < band->samples; sample++) {
        const uint64_t *home = band->home + sample * words_per_sample(job);
        for (Py_ssize_t span = 0; span < band->spans; span++)
            for (int color = 0; color < band->colors; color++) {
                const uint64_t *words = home + color * per_color + 2 * span;
                Span loaded = {0};
                for (int lane = 0; lane < LANES; lane++) {
                    loaded.even[lane] = words[level_in_lane(0, lane) * per_level + EVEN];
                    loaded.odd[lane] = words[level_in_lane(0, lane) * per_level + ODD];
                }
                *row++ = loaded;
            }
    }
}

INLINE void store_band(const Band *band, const Job *job)
{
    const Py_ssize_t per_level = words_per_level(job), per_color = 2 * job->spans;
    const Span *row = band->rows;
    for (int sample = 0; sample < band->samples; sample++) {
        uint64_t *home = band->home + sample * words_per_sample(job);
        for (Py_ssize_t span = 0; span < band->spans; span++)
            for (int color = 0; color < band->colors; color++) {
                uint64_t *words = home + color * per_color + 2 * span;
                const Span stored = *row++;
                for (int lane = 0; lane < LANES; lane++) {
                    words[level_in_lane(0, lane) * per_level + EVEN] = stored.even[lane];
                    words[level_in_lane(0, lane) * per_level + ODD] = stored.odd[lane];
                }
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
        for (int sample = 0; sample < band->samples; sample++)
            for (int color = 0; color < band->colors; color++) {
                Span *row = &band->rows[(sample * band->spans + span) * band->colors + color];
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

INLINE bool has_constant_odds(const Job *job)
{
    return !(varies(&job->b) || varies(&job->c) || job->period.odds || job->table.values);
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

/* All of the job's steps, on the spans from `first` up to `end`. */
INLINE void take_steps(const Band *band, const Job *job, Py_ssize_t first, Py_ssize_t end,
                       Chances *chances, const bool always_even)
{
    /* The generator's state for the first span and color, but for the key and the rank. */
    Words place = in_all_lanes(GAMMA + band->first_color * PER_COLOR + first * PER_SPAN);
    for (int lane = 0; lane < LANES; lane++)
        place[lane] += level_in_lane(band->lowest_level, lane) * PER_LEVEL;

    Queue queue;
    queue.end = queue.tosses;
    Step step = {
        .first_span = first,
        .halo_per_color = 2 * job->spans,
        .colors = band->colors,
        .queue = &queue,
    };
    const Py_ssize_t first_rank = larger(job->rank + 1, band->lowest_level);
    uint64_t *halo = band->halo + (first_rank - job->rank - 1) * words_per_level(job) + 2 * first;

    for (Py_ssize_t rank = first_rank; rank <= job->rank + job->steps; rank++) {
        step.spans = smaller(spans_at(job, rank), end) - first;
        step.rows = band->rows + first * band->colors;
        step.halo = halo;
        halo += words_per_level(job);
        if (SELDOM(step.spans <= 0))
            continue;
        if (SELDOM(rank < band->lowest_level + LANES))
            add_newest_level(band, rank, step.spans);
        const Chances *of_step = always_even ? chances : chances_for(band, job, rank, chances);
        queue.has_few_slots = rank < LOW_RANK;

        for (int sample = 0; sample < band->samples; sample++) {
            step.state = place + (band->keys[sample] + rank * PER_RANK);
            if (always_even)
                step_even_odds(&step);
            else if (job->table.values)
                take_general_step(&step, &job->table, band->lowest_level, rank, chances);
            else if (job->period.odds)
                take_periodic_step(&step, &job->period, of_step);
            else
                take_step(&step, of_step);
            step.rows += band->spans * band->colors;
            step.halo += words_per_sample(job);
        }
        if (!always_even)
            toss_all(&queue, of_step);
    }
}

/* At even odds a step is so short that choosing its kind would show. So here is a copy for them. */
TARGET __attribute__((noinline)) static void take_even_steps(Band band, Job job, Py_ssize_t first,
                                                             Py_ssize_t end)
{
    take_steps(&band, &job, first, end, NULL, true);
}

TARGET static void run_band(const Band *restrict band, const Job *restrict job, Chances *chances)
{
    /* Nothing is skipped in a band that gains a level, or where looking would cost as much. */
    Py_ssize_t first = 0, end = band->spans;
    const bool is_complete = band->lowest_level + LANES - 1 <= job->rank;
    if (is_complete && band->spans > FEW_SPANS && job->steps > 1) {
        end = end_of_moving_spans(band, job);
        first = smaller(first_moving_span(band, job), end);
    }

    if (has_constant_odds(job) && chances->are_even)
        take_even_steps(*band, *job, first, end);
    else
        take_steps(band, job, first, end, chances, false);
    hand_on_frozen_spans(band, job, 0, first);
    hand_on_frozen_spans(band, job, end, band->spans);
}

/* Short rows have too few tosses to fill the queue, so several samples share a band, if they can
 * share its chances. */
INLINE Py_ssize_t samples_per_band(const Job *job)
{
    const Py_ssize_t spans = spans_at(job, job->rank + job->steps);
    if (spans > FEW_SPANS || job->b.per_sample || job->c.per_sample)
        return 1;
    return larger(MAX_TOSSES / (spans * job->t.count), 1);
}

/* The whole job, with room for one band at `rows`. */
TARGET static void run_bands(const Job *job, Span *rows, Chances *chances)
{
    const Py_ssize_t last_rank = job->rank + job->steps;
    const Py_ssize_t levels = smaller(job->levels, last_rank - job->below);
    Band band = {.rows = rows, .spans = spans_at(job, last_rank), .colors = (int)job->t.count};
    Job own = *job; /* with one sample's own b and c */

    for (Py_ssize_t sample = 0; sample < job->samples; sample += band.samples) {
        band.samples = (int)smaller(samples_per_band(job), job->samples - sample);
        band.keys = job->keys + sample;
        own.b.values = job->b.values + sample * job->b.per_sample;
        own.c.values = job->c.values + sample * job->c.per_sample;
        for (int color = 0; color < job->colors; color += band.colors) {
            const Py_ssize_t first_word = sample * words_per_sample(job) + color * job->spans * 2;
            band.halo = job->halo + first_word;
            band.first_color = color;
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

    /* Room for one sample's rows, or for a queue's worth of short ones. A job with a table may need
     * both, since its steps choose their bands one by one. */
    const Py_ssize_t spans = spans_at(job, job->rank + job->steps);
    const size_t band_bytes = larger(spans * job->t.count, MAX_TOSSES) * sizeof(Span);

    /* Two vectors more: malloc does not align for them, and level_below may read on. */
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
