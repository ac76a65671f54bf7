/* A vector of coins, as in stream.py and twin._toss. Included by step.h, once per vector width. */

/* One band's chances at one step, by the exponent e of t. */
typedef struct {
    V zeros[MAX_COLORS], digits[MAX_COLORS], flip[MAX_COLORS]; /* as in stream.Chances */
    V table[5][MAX_COLORS]; /* digits 0, 1 and 2; digits 3 to 10 in each byte; one later digit */
    V per_round, per_color; /* as vectors, which the compiler would rebuild at each use */
    int exponents;          /* how many are in use */
    int fair;               /* all chances are 0, 1/2 or 1, so one round is enough */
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

/* stream.probabilities. The only product that meets a sum is by a power of two, so it is exact,
 * and a compiler that fuses the two changes nothing. */
TARGET static void NAMED(prepare)(Coins *coins, const Job *job, Py_ssize_t level, Py_ssize_t rank)
{
    const uint64_t one = 1023ull << 52, fraction = (1ull << 52) - 1;
    V b = {0}, c = {0}, power = {0}, unfair = {0};
    for (int lane = 0; lane < LANES; lane++) {
        Py_ssize_t n = level + lane < rank ? level + lane : rank;
        Weight wb = job->b[job->b_count > 1 ? rank - n : 0];
        Weight wc = job->c[job->c_count > 1 ? n - 1 : 0];
        b[lane] = wb.mantissa, c[lane] = wc.mantissa, power[lane] = wb.exponent + wc.exponent;
    }
    for (int e = 0; e < job->t_count; e++) {
        V odds = (V)((Real)c * (Real)b * (Real)((V){0} + job->t[e].mantissa));
        V exponent = power + job->t[e].exponent + (odds >> 52) - 1023;
        V flip = (exponent >> 63) - 1, shift = SELECT(flip, exponent, -exponent);
        V mantissa = (odds & fraction) | one;
        Real scale = (Real)(one - (SELECT((V)(shift >> 6 == 0), shift, 64) << 52));
        Real heads = (Real)SELECT(flip, one, mantissa), tails = (Real)SELECT(flip, mantissa, one);
        V share = (V)(heads / (tails + heads * scale));
        V digits = (share << 11 | 1ull << 63) & (V)(shift >> 40 == 0);
        V zeros = shift + 1022 - (share >> 52);
        coins->flip[e] = flip, coins->digits[e] = digits, coins->zeros[e] = zeros;
        unfair |= digits << 1 | (zeros & (V)(digits != 0));
    }
    coins->fair = !ANY(unfair);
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

/* The sites whose exponent, given by its bits `e`, lies between 8 high and 8 high + 7. */
INLINE V NAMED(in_eight)(const V *e, int high)
{
    return (high & 1 ? e[3] : ~e[3]) & (high & 2 ? e[4] : ~e[4]) & (high & 4 ? e[5] : ~e[5]);
}

/* At each site, a row's entry for its exponent. `eights` has a bit for each e / 8 that occurs. */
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
        found |= most > 8 ? sum & NAMED(in_eight)(e, high) : sum;
    }
    return found;
}

/* A coin for each open site; the other bits are arbitrary. */
INLINE V NAMED(toss)(Coins *coins, V open, const V *e, const V start, const int most)
{
#define ENTRY(row, e) NAMED(look_up)(coins->table[row], e, eights, most)
#define NEXT NAMED(mix)(state += coins->per_round)
    unsigned eights = most <= 8;
    for (int high = 0; most > 8 && 8 * high < coins->exponents; high++)
        eights |= ANY(open & NAMED(in_eight)(e, high)) << high;

    V heads = ENTRY(0, e), tied = {0}, state = start;
    open &= NAMED(mix)(start), heads = SELECT(open, ENTRY(1, e), heads);
    if (coins->fair)
        return heads;
    open &= NEXT, heads = SELECT(open, ENTRY(2, e), heads);
    open &= NEXT, heads &= ~open;

#define BYTE_ROUND                                                       \
    do {                                                                 \
        V lowest = open & (V)(-(Bytes)open), wide[6];                    \
        for (int bit = 0; bit < BITS(most); bit++)                       \
            wide[bit] = (V)((Bytes)(lowest & e[bit]) == (Bytes)lowest);  \
        Bytes random = (Bytes)NEXT, octet = (Bytes)ENTRY(3, wide);       \
        heads |= lowest & (V)(random <= octet);                          \
        tied |= lowest & (V)(random == octet), open ^= lowest;           \
    } while (0)
    BYTE_ROUND; /* a second is nearly always due, and asking would cost more than it saves */
    do
        BYTE_ROUND;
    while (ANY(open));

    for (uint64_t digit = 11; __builtin_expect(ANY(tied), 0); digit++) {
        NAMED(fill)(coins, coins->table[4], digit, 1, most <= 8 ? most : coins->exponents);
        heads = SELECT(tied, ENTRY(4, e), heads);
        tied &= NAMED(mix)(start + digit * PER_ROUND);
    }
    return heads;
}
