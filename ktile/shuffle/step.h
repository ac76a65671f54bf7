/* The shuffle, as in twin.py. Included by kernel.c, once per vector width.
 *
 * A vector holds the same word of LANES neighbouring levels: a band. A band takes all of a job's
 * steps while it sits in the cache, and hands its top level to the next band through the halo.
 * `most` bounds the number of coupled colors; it is a constant in each inlined copy. The value
 * UNIFORM stands for one color at even odds, where the coins are the random bits themselves. */

#define V NAMED(V)
#define Bytes NAMED(Bytes)
#define Real NAMED(Real)
#define Coins NAMED(Coins)
#define INLINE TARGET static inline __attribute__((always_inline))
#define SELECT(mask, yes, no) ((no) ^ ((mask) & ((yes) ^ (no))))
#define UNIFORM 0
#define BITS(most) (most > 8 ? 6 : most > 4 ? 3 : most > 2 ? 2 : most > 1)

typedef uint64_t V __attribute__((vector_size(8 * LANES)));
typedef uint8_t Bytes __attribute__((vector_size(8 * LANES)));
typedef double Real __attribute__((vector_size(8 * LANES)));

#include "coins.h"

/* Add `up` and take away `down` at every site of a counter that has one vector per bit. */
INLINE void NAMED(count)(V *e, V up, V down, const int most)
{
    V carry = up ^ down;
    for (int bit = 0; bit < BITS(most); bit++) {
        V next = carry & (e[bit] ^ down);
        e[bit] ^= carry, carry = next;
    }
}

/* Each lane's word on the level below. The halo gives the lowest and takes the highest. */
INLINE V NAMED(lower)(V words, uint64_t *halo)
{
    V turned = ROTATE(words), lower = ENTER(turned, *halo);
    memcpy(halo, &turned, 8);
    return lower;
}

/* One step of a band [span][color][parity]. Names end in the parity; the twin's `up` at the odd
 * sites is `differs` at the even ones. */
INLINE void NAMED(step)(V *restrict band, uint64_t *restrict halo, Coins *restrict coins, V state,
                        Py_ssize_t spans, Py_ssize_t halo_spans, int colors, const int most)
{
    V last_row1[MAX_COLORS], differs0[MAX_COLORS], differs1[MAX_COLORS], up0[MAX_COLORS];
    V free0[MAX_COLORS], free1[MAX_COLORS], ahead = NAMED(mix)(state);
    const V zero = {0};
    colors = most == UNIFORM ? 1 : most <= 4 ? most : colors;
    for (int l = 0; l < colors; l++)
        last_row1[l] = band[2 * l] << 63, differs1[l] = zero; /* no particle sits below site 0 */

    for (Py_ssize_t span = 0; span < spans; span++, band += 2 * colors, state += GAMMA) {
        V e0[6] = {0}, e1[6] = {0}, bits = most == UNIFORM ? ahead : zero, own = state;
        if (most == UNIFORM) /* so little else is done that the wait for a word would show */
            ahead = NAMED(mix)(state + GAMMA);
        for (int l = 0; l < colors; l++) {
            uint64_t *below = halo + 2 * (l * halo_spans + span);
            V row0 = band[2 * l], row1 = band[2 * l + 1], carried = differs1[l] >> 63;
            differs0[l] = row0 ^ NAMED(lower)(row0, below);
            differs1[l] = row1 ^ NAMED(lower)(row1, below + 1);
            up0[l] = differs1[l] << 1 | carried;
            V here0 = row0 ^ (row1 << 1 | last_row1[l] >> 63), here1 = row1 ^ row0;
            last_row1[l] = row1;
            /* Forced jumps; and for UNIFORM the free ones too, whose coins are known already. */
            band[2 * l] = row0 ^ (here0 & ~(up0[l] & ~(bits & ~differs0[l])));
            band[2 * l + 1] = row1 ^ (here1 & ~(differs0[l] & ~(bits & ~differs1[l])));
            free0[l] = here0 & up0[l] & ~differs0[l];
            free1[l] = here1 & differs0[l] & ~differs1[l];
            if (l)
                NAMED(count)(e0, up0[l], zero, most), NAMED(count)(e1, differs0[l], zero, most);
        }
#pragma GCC unroll 4
        for (int l = 0; l < colors && most != UNIFORM; l++, own += coins->per_color) {
            if (l) {
                NAMED(count)(e0, differs0[l - 1], up0[l], most);
                NAMED(count)(e1, differs1[l - 1], differs0[l], most);
            }
            V open = free0[l] | free1[l], e[6] = {0};
            if (!ANY(open))
                continue;
            for (int bit = 0; bit < BITS(most); bit++)
                e[bit] = SELECT(free0[l], e0[bit], e1[bit]);
            V heads = NAMED(toss)(coins, open, e, own, most);
            band[2 * l] ^= heads & free0[l];
            band[2 * l + 1] ^= heads & free1[l];
        }
    }
}

/* All steps of one band's coupled colors, which start at `color`. At t = 1 each is on its own. */
TARGET static void NAMED(run)(const Job *job, V *band, Coins *coins, Py_ssize_t level, int color)
{
    const int k = (int)job->t_count;
    V start = {0};
    for (int lane = 0; lane < LANES; lane++)
        start[lane] = job->key + GAMMA + (level + lane) * PER_LEVEL + color * PER_COLOR;
    for (Py_ssize_t step = 0; step < job->steps; step++) {
        Py_ssize_t rank = job->rank + step + 1, spans = rank / 128 + 1;
        uint64_t *halo = job->halo + 2 * (step * job->colors + color) * job->spans;
        if (rank < level)
            continue;
        for (Py_ssize_t at = 0; rank < level + LANES && at < spans * k; at++) { /* rows.newest */
            Py_ssize_t ones = (rank + 1) / 2 - at / k * 64;
            band[2 * at + 1 - rank % 2][rank - level] = ones < 64 ? (1ull << ones) - 1 : ~0ull;
        }
        if (job->b_count > 1 || job->c_count > 1)
            NAMED(prepare)(coins, job, level, rank);
        int even = coins->fair && !ANY(coins->table[0][0] | ~coins->table[1][0]); /* 0.0111... */
        V state = start + rank * PER_RANK;
#define STEP(most) NAMED(step)(band, halo, coins, state, spans, job->spans, k, most)
        k == 1 ? (even ? STEP(UNIFORM) : STEP(1)) : k == 2 ? STEP(2) : k == 3 ? STEP(3) :
        k == 4 ? STEP(4) : k <= 8 ? STEP(8) : STEP(MAX_COLORS);
    }
}

/* Copy a band out of the job's rows, or back. */
INLINE void NAMED(move)(const Job *job, V *band, uint64_t *rows, Py_ssize_t spans, const int back)
{
    const Py_ssize_t row = 2 * job->spans, level = job->colors * row, k = job->t_count;
    for (Py_ssize_t span = 0; span < spans; span++)
        for (Py_ssize_t l = 0; l < k; l++)
            for (int parity = 0; parity < 2; parity++, band++)
                for (int lane = 0; lane < LANES; lane++) {
                    uint64_t *stored = rows + lane * level + l * row + 2 * span + parity;
                    char *held = (char *)band + 8 * lane;
                    back ? memcpy(stored, held, 8) : memcpy(held, stored, 8);
                }
}

/* twin.advance. Returns 0 if there is no memory for a band. */
TARGET static int NAMED(advance)(const Job *job)
{
    const Py_ssize_t last = job->rank + job->steps, spans = last / 128 + 1;
    char *memory = malloc(sizeof(Coins) + (2 * spans * job->t_count + 1) * sizeof(V));
    if (!memory)
        return 0;
    Coins *coins = (Coins *)(memory + -(uintptr_t)memory % sizeof(V));
    V *band = (V *)(coins + 1);
    /* Above 4 the exponents come in whole eights; those that no site has are all zero. */
    coins->exponents = (int)(job->t_count <= 4 ? job->t_count : (job->t_count + 7) / 8 * 8);
    for (int e = 0; e < coins->exponents; e++)
        coins->zeros[e] = coins->digits[e] = coins->flip[e] = (V){0};
    coins->per_round = (V){0} + PER_ROUND, coins->per_color = (V){0} + PER_COLOR;
    NAMED(prepare)(coins, job, 1, 1); /* with constant weights, once and for all */
    for (Py_ssize_t at = 0; at < job->levels && job->below + at < last; at += LANES)
        for (int color = 0; color < job->colors; color += job->t_count) {
            uint64_t *rows = job->rows + 2 * (at * job->colors + color) * job->spans;
            NAMED(move)(job, band, rows, spans, 0);
            NAMED(run)(job, band, coins, job->below + at + 1, color);
            NAMED(move)(job, band, rows, spans, 1);
        }
    free(memory);
    return 1;
}

#undef SET
#undef LANES
#undef TARGET
#undef ANY
#undef TIMES
#undef ROTATE
#undef ENTER
