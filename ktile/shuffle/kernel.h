/* The shuffle for one vector width; kernel.c includes it once for each.
 *
 * A vector holds the same word of LANES neighbouring levels: a band. A band takes all of a job's
 * steps while it sits in the cache, and hands its top level to the next band through the halo. */

#define V NAMED(V)
#define Bytes NAMED(Bytes)
#define Real NAMED(Real)
#define Coins NAMED(Coins)
#define INLINE TARGET static inline __attribute__((always_inline))
#define SELECT(mask, yes, no) ((no) ^ ((mask) & ((yes) ^ (no))))
#define BITS(most) (most > 8 ? 6 : most > 4 ? 3 : most > 2 ? 2 : most - 1)
#define IN_EIGHT(e, high) \
    ((high & 1 ? e[3] : ~e[3]) & (high & 2 ? e[4] : ~e[4]) & (high & 4 ? e[5] : ~e[5]))

typedef uint64_t V __attribute__((vector_size(8 * LANES)));
typedef uint8_t Bytes __attribute__((vector_size(8 * LANES)));
typedef double Real __attribute__((vector_size(8 * LANES)));

/* One band's probabilities at one step, by the exponent e of t. */
typedef struct {
    V zeros[MAX_COLORS], digits[MAX_COLORS], flip[MAX_COLORS]; /* as in stream.probabilities */
    V table[5][MAX_COLORS]; /* digits 0, 1 and 2; digits 3 to 10 in each byte; one later digit */
    V per_round, per_color; /* as vectors, which the compiler would rebuild at each use */
    int exponents;          /* how many are in use */
    int fair;               /* all digits after the first are equal, so one round is enough */
} Coins;

/* Fill a row of the table with 1 or 8 digits from `first` on, repeated across the word. Each 8
 * exponents are stored as the coefficients of a polynomial over GF(2) in the low bits of e. */
INLINE void NAMED(fill)(Coins *coins, V *row, uint64_t first, const int count, int exponents)
{
    for (int e = 0; e < exponents; e++) {
        V at = first + count - 1 - coins->zeros[e];
        V field = coins->digits[e] >> (~at & 63) & (V)(at >> 6 == 0) & ((1 << count) - 1);
        if (count == 8)
            field |= field << 8, field |= field << 16, field |= field << 32;
        row[e] = (count == 8 ? field : -field) ^ coins->flip[e];
    }
    for (int bit = 1; bit < 8; bit *= 2)
        for (int e = bit; e < exponents; e = (e + 1) | bit)
            row[e] ^= row[e - bit];
}

TARGET static void NAMED(prepare)(Coins *coins, const Job *job, Py_ssize_t level, Py_ssize_t rank)
{
    const uint64_t one = 1023ull << 52, fraction = (1ull << 52) - 1;
    V b, c, exponent, deep = {0};
    for (int lane = 0; lane < LANES; lane++) {
        Py_ssize_t n = level + lane < rank ? level + lane : rank;
        Weight wb = job->b[job->b_count > 1 ? rank - n : 0];
        Weight wc = job->c[job->c_count > 1 ? n - 1 : 0];
        b[lane] = wb.mantissa, c[lane] = wc.mantissa, exponent[lane] = (uint64_t)wb.exponent + wc.exponent;
    }
    for (int e = 0; e < job->t_count; e++) {
        V t = (V){0} + job->t[e].mantissa;
        V odds = (V)((Real)c * (Real)b * (Real)t);
        V x = exponent + job->t[e].exponent + (odds >> 52) - 1023;
        V flip = (x >> 63) - 1, shift = SELECT(flip, x, -x);
        V m = (odds & fraction) | one;
        V h = one - (SELECT((V)(shift >> 6 == 0), shift, 64) << 52);
        Real heads = (Real)SELECT(flip, one, m);
        Real tails = (Real)SELECT(flip, m, one);
        V share = (V)(heads / (tails + heads * (Real)h));
        V digits = (share << 11 | 1ull << 63) & (V)(shift >> 40 == 0);
        V zeros = shift + 1022 - (share >> 52);
        coins->flip[e] = flip, coins->digits[e] = digits, coins->zeros[e] = zeros;
        deep |= digits << 1 | (zeros & (V)(digits != 0));
    }
    coins->fair = !ANY(deep);
    for (int digit = 0; digit < 3; digit++)
        NAMED(fill)(coins, coins->table[digit], digit, 1, coins->exponents);
    NAMED(fill)(coins, coins->table[3], 3, 8, coins->exponents);
}

/* SplitMix64's output for a state. */
INLINE V NAMED(mix)(V z)
{
    z ^= z >> 30, z = TIMES(z, 0xbf58476d1ce4e5b9u);
    z ^= z >> 27, z = TIMES(z, 0x94d049bb133111ebu);
    return z ^ z >> 31;
}

/* At each site, the entry for its exponent. `e` has the exponents' bits; above 8 colors, `eights`
 * says which values e / 8 takes. */
INLINE V NAMED(look_up)(const V *row, const V *e, unsigned eights, const int most)
{
    V found = {0};
    for (; eights; eights &= eights - 1) {
        const int high = __builtin_ctz(eights);
        const V *a = row + 8 * high;
        V sum = a[0];
        if (most > 1)
            sum ^= e[0] & a[1];
        if (most > 2)
            sum ^= e[1] & (most > 3 ? a[2] ^ (e[0] & a[3]) : a[2]);
        if (most > 4)
            sum ^= e[2] & (a[4] ^ (e[0] & a[5]) ^ (e[1] & (a[6] ^ (e[0] & a[7]))));
        found |= most > 8 ? sum & IN_EIGHT(e, high) : sum;
    }
    return found;
}

/* A coin for each open site, as in twin._toss. */
INLINE V NAMED(toss)(Coins *coins, V open, const V *e, V state, const int most)
{
    unsigned eights = most <= 8;
    for (int high = 0; most > 8 && 8 * high < coins->exponents; high++)
        eights |= (ANY(open & IN_EIGHT(e, high)) != 0) << high;
#define ENTRY(row, e) NAMED(look_up)(coins->table[row], e, eights, most)
#define NEXT(state) NAMED(mix)(state += coins->per_round)
    V heads = ENTRY(0, e), tied = {0}, late = state;
    open &= NAMED(mix)(state), heads = SELECT(open, ENTRY(1, e), heads);
    if (coins->fair)
        return heads;
    open &= NEXT(state), heads = SELECT(open, ENTRY(2, e), heads);
    open &= NEXT(state), heads &= ~open;

#define BYTE_ROUND                                                                   \
    do {                                                                             \
        V lowest = open & (V)(-(Bytes)open), wide[6];                                \
        for (int bit = 0; bit < BITS(most); bit++)                                   \
            wide[bit] = (V)((Bytes)(lowest & e[bit]) == (Bytes)lowest);              \
        Bytes random = (Bytes)NEXT(state), digits = (Bytes)ENTRY(3, wide);           \
        heads |= lowest & (V)(random <= digits), tied |= lowest & (V)(random == digits); \
        open ^= lowest;                                                              \
    } while (0)
    BYTE_ROUND; /* a second is nearly always due, and asking would cost more than it saves */
    do
        BYTE_ROUND;
    while (ANY(open));

    for (uint64_t digit = 11; __builtin_expect(ANY(tied) != 0, 0); digit++) {
        NAMED(fill)(coins, coins->table[4], digit, 1, most <= 8 ? most : coins->exponents);
        heads = SELECT(tied, ENTRY(4, e), heads);
        tied &= NAMED(mix)(late + digit * PER_ROUND);
    }
    return heads;
}

/* Add `up` and take away `down` at every site of a bit-sliced counter. */
INLINE void NAMED(count)(V *e, V up, V down, const int bits)
{
    V carry = up ^ down;
    for (int bit = 0; bit < bits; bit++) {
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

/* One step of a band [span][color][parity] of coupled colors, at most `most` of them. */
INLINE void NAMED(step)(V *restrict band, uint64_t *restrict halo, Coins *restrict coins, V state,
                        Py_ssize_t spans, Py_ssize_t halo_spans, int colors, const int most)
{
    const int bits = BITS(most);
    V last_a[MAX_COLORS], i0[MAX_COLORS], i1[MAX_COLORS], up0[MAX_COLORS];
    V free0[MAX_COLORS], free1[MAX_COLORS];
    colors = most <= 4 ? most : colors;
    for (int l = 0; l < colors; l++)
        last_a[l] = band[2 * l] << 63, i1[l] = (V){0}; /* no particle sits below site 0 */

    for (Py_ssize_t span = 0; span < spans; span++, band += 2 * colors, state += GAMMA) {
        V e0[6] = {0}, e1[6] = {0}, zero = {0};
        for (int l = 0; l < colors; l++) {
            uint64_t *below = halo + 2 * (l * halo_spans + span);
            V a0 = band[2 * l], a1 = band[2 * l + 1], last_i = i1[l];
            i0[l] = a0 ^ NAMED(lower)(a0, below);
            i1[l] = a1 ^ NAMED(lower)(a1, below + 1);
            up0[l] = i1[l] << 1 | last_i >> 63;
            V here0 = a0 ^ (a1 << 1 | last_a[l] >> 63), here1 = a1 ^ a0;
            last_a[l] = a1;
            band[2 * l] = a0 ^ (here0 & ~up0[l]);
            band[2 * l + 1] = a1 ^ (here1 & ~i0[l]);
            free0[l] = here0 & up0[l] & ~i0[l];
            free1[l] = here1 & i0[l] & ~i1[l];
            if (l)
                NAMED(count)(e0, up0[l], zero, bits), NAMED(count)(e1, i0[l], zero, bits);
        }
        V own = state;
#pragma GCC unroll 4
        for (int l = 0; l < colors; l++, own += coins->per_color) {
            if (l)
                NAMED(count)(e0, i0[l - 1], up0[l], bits), NAMED(count)(e1, i1[l - 1], i0[l], bits);
            V open = free0[l] | free1[l], e[6] = {0};
            if (!ANY(open))
                continue;
            for (int bit = 0; bit < bits; bit++)
                e[bit] = SELECT(free0[l], e0[bit], e1[bit]);
            V heads = NAMED(toss)(coins, open, e, own, most);
            band[2 * l] ^= heads & free0[l];
            band[2 * l + 1] ^= heads & free1[l];
        }
    }
}

/* All steps of one band's coupled colors, which start at `color`. */
TARGET static void NAMED(run)(const Job *job, V *band, Coins *coins, Py_ssize_t level, int color)
{
    const int colors = (int)job->t_count;
    V start;
    for (int lane = 0; lane < LANES; lane++)
        start[lane] = job->key + GAMMA + (level + lane) * PER_LEVEL + color * PER_COLOR;
    for (Py_ssize_t step = 0; step < job->steps; step++) {
        Py_ssize_t rank = job->rank + step + 1, spans = rank / 128 + 1;
        uint64_t *halo = job->halo + 2 * (step * job->colors + color) * job->spans;
        if (rank < level)
            continue;
        if (rank < level + LANES) /* the new level, as in rows.newest */
            for (Py_ssize_t word = 0; word < spans * colors; word++) {
                Py_ssize_t ones = (rank + 1) / 2 - word / colors * 64;
                band[2 * word + 1 - rank % 2][rank - level] = ones < 64 ? (1ull << ones) - 1 : ~0ull;
            }
        if (job->b_count > 1 || job->c_count > 1)
            NAMED(prepare)(coins, job, level, rank);
#define STEP(most) NAMED(step)(band, halo, coins, start + rank * PER_RANK, spans, job->spans, colors, most)
        colors == 1 ? STEP(1) : colors == 2 ? STEP(2) : colors == 3 ? STEP(3) :
        colors == 4 ? STEP(4) : colors <= 8 ? STEP(8) : STEP(MAX_COLORS);
#undef STEP
    }
}

/* Copy a band out of the job's rows, or back. */
INLINE void NAMED(move)(const Job *job, V *band, uint64_t *rows, Py_ssize_t spans, const int back)
{
    const Py_ssize_t row = 2 * job->spans, level = job->colors * row, colors = job->t_count;
    for (Py_ssize_t l = 0; l < colors; l++)
        for (Py_ssize_t word = 0; word < 2 * spans; word++)
            for (int lane = 0; lane < LANES; lane++) {
                V *vector = band + 2 * (word / 2 * colors + l) + word % 2;
                uint64_t *stored = rows + lane * level + l * row + word;
                if (back)
                    *stored = (*vector)[lane];
                else
                    (*vector)[lane] = *stored;
            }
}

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
