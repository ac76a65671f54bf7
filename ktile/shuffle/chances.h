/* The chances of a band's coins in one step, as in stream.chances, and their digits as tables.
 *
 * A slot's chance depends on its lane and on its exponent of t. With periodic domino weights, the
 * class of its site takes the exponent's place.
 *
 * Wherever a function takes `most`, that is a bound on the number of exponents. It is a constant in
 * each inlined copy, so that the compiler drops the code for the bits that no exponent has. */

#include "vector.h"

#define Chances NAMED(Chances)
#define Exponents NAMED(Exponents)
#define exponent_bits NAMED(exponent_bits)
#define to_polynomials NAMED(to_polynomials)
#define ending_at NAMED(ending_at)
#define digits_through NAMED(digits_through)
#define tabulate_digit NAMED(tabulate_digit)
#define tabulate_groups NAMED(tabulate_groups)
#define in_every_byte NAMED(in_every_byte)
#define tabulate_octet NAMED(tabulate_octet)
#define in_group NAMED(in_group)
#define groups_present NAMED(groups_present)
#define look_up NAMED(look_up)
#define zeros_of NAMED(zeros_of)
#define digits_of NAMED(digits_of)
#define set_chance NAMED(set_chance)
#define set_chances_by_exponent NAMED(set_chances_by_exponent)
#define set_chances_by_class NAMED(set_chances_by_class)
#define compute_chances NAMED(compute_chances)
#define clear_chances NAMED(clear_chances)

/* The bits of a double: a sign, a biased power of two, and the mantissa after its leading 1. */
#define FRACTION_BITS 52
#define POWER_BIAS 1023
#define FRACTION_MASK ((UINT64_C(1) << FRACTION_BITS) - 1)
#define DOUBLE_ONE ((uint64_t)POWER_BIAS << FRACTION_BITS)

/* As in stream.py, but each as its own base-2 logarithm: x < 2^n is tested by x >> n == 0. */
#define LOG_NEGLIGIBLE_SHIFT 6
#define LOG_INFINITE_POWER 41

#define FEW_COLORS 4 /* up to here, `most` is the exact number of exponents */
#define GROUP 8      /* exponents that are looked up together */

/* A small number at each slot, with one vector for each of its bits. */
typedef struct {
    Words bit[MAX_EXPONENT_BITS];
} Exponents;

/* Each array is by exponent. */
typedef struct {
    Words zeros[MAX_COLORS], digits[MAX_COLORS], inverted[MAX_COLORS]; /* as in stream.Chances */

    /* Tables for look_up. A digit fills its word, and the octet every byte of its word. */
    Words first_digit[MAX_COLORS];
    Words change[2][MAX_COLORS]; /* whether digit 1 differs from digit 0, and digit 2 from 1 */
    Words octet[MAX_COLORS];     /* digits 3 to 10 */

    Words per_round, per_color; /* the constants, which the compiler would spread at each use */
    int exponents;              /* how many entries the tables have */
    bool are_fair;              /* every chance is 0, 1/2 or 1 */
    bool are_even;              /* with one color, every chance is 1/2, in binary 0.0111... */
} Chances;

INLINE int exponent_bits(const int most)
{
    if (most > GROUP)
        return MAX_EXPONENT_BITS;
    if (most > 4)
        return 3;
    if (most > 2)
        return 2;
    return most > 1 ? 1 : 0;
}

/* Tables and their look-up
 *
 * Within a group of exponents, an entry is a polynomial modulo 2 in the exponent's bits e0, e1, e2:
 *
 *     a[0] + a[1] e0 + a[2] e1 + a[3] e0 e1 + a[4] e2 + ... + a[7] e0 e1 e2
 *
 * A table holds these coefficients, since the sum takes fewer operations than a tree of choices. */

INLINE void to_polynomials(Words *table, int exponents)
{
    for (int bit = 1; bit < GROUP; bit *= 2)
        for (int e = 0; e < exponents; e++)
            if (e & bit)
                table[e] ^= table[e - bit];
}

/* Words whose lowest bit is the digit at `place`: stream.Chances.through, before inverting. */
INLINE Words ending_at(Words zeros, Words digits, uint64_t place)
{
    Words index = place - zeros;
    Words is_stored = (Words)((index >> 6) == 0); /* 0 <= index < 64 */
    return (digits >> ((63 - index) & 63)) & is_stored;
}

INLINE Words digits_through(const Chances *chances, int e, uint64_t place)
{
    return ending_at(chances->zeros[e], chances->digits[e], place);
}

/* For the exponents from `first`, which starts a group, up to `stop`. */
INLINE void tabulate_digit(const Chances *chances, Words *table, uint64_t place, int first,
                           int stop)
{
    for (int e = first; e < stop; e++)
        table[e] = -(digits_through(chances, e, place) & 1) ^ chances->inverted[e];
    to_polynomials(table + first, stop - first);
}

/* The same for only those groups that have their bit set in `groups`. */
INLINE void tabulate_groups(const Chances *chances, Words *table, uint64_t place, unsigned groups,
                            const int most)
{
    for (; groups; groups &= groups - 1) {
        const int first = GROUP * __builtin_ctz(groups);
        tabulate_digit(chances, table, place, first, first + (most < GROUP ? most : GROUP));
    }
}

INLINE Words in_every_byte(Words octet)
{
    octet |= octet << 8;
    octet |= octet << 16;
    return octet | octet << 32;
}

INLINE void tabulate_octet(const Chances *chances, Words *table, uint64_t place, int exponents)
{
    for (int e = 0; e < exponents; e++) {
        Words octet = digits_through(chances, e, place + 7) & 0xff;
        table[e] = in_every_byte(octet) ^ chances->inverted[e];
    }
    to_polynomials(table, exponents);
}

/* The slots whose exponent lies in a group, which its bits 3 to 5 name. */
INLINE Words in_group(const Exponents *e, int group)
{
    Words bit_3_fits = group & 1 ? e->bit[3] : ~e->bit[3];
    Words bit_4_fits = group & 2 ? e->bit[4] : ~e->bit[4];
    Words bit_5_fits = group & 4 ? e->bit[5] : ~e->bit[5];
    return bit_3_fits & bit_4_fits & bit_5_fits;
}

/* A bit for each group that some of the slots need. With many colors, most groups are absent. */
INLINE unsigned groups_present(const Chances *chances, Words slots, const Exponents *e,
                               const int most)
{
    if (most <= GROUP)
        return 1;
    unsigned groups = 0;
    for (int group = 0; GROUP * group < chances->exponents; group++)
        groups |= (unsigned)any(slots & in_group(e, group)) << group;
    return groups;
}

/* At each slot, the bit of the table's entry for that slot's exponent. */
INLINE Words look_up(const Words *table, const Exponents *e, unsigned groups, const int most)
{
    const Words e0 = e->bit[0], e1 = e->bit[1], e2 = e->bit[2];
    Words found = {0};
    for (; groups; groups &= groups - 1) { /* take off the lowest bit */
        const int group = __builtin_ctz(groups);
        const Words *a = table + GROUP * group;
        Words sum = a[0];
        if (most > 1)
            sum ^= e0 & a[1];
        if (most == 3)
            sum ^= e1 & a[2];
        if (most > 3)
            sum ^= e1 & (a[2] ^ (e0 & a[3]));
        if (most > 4)
            sum ^= e2 & (a[4] ^ (e0 & a[5]) ^ (e1 & (a[6] ^ (e0 & a[7]))));
        found |= most > GROUP ? sum & in_group(e, group) : sum;
    }
    return found;
}

/* From odds to digits */

/* A double 1.f * 2^-n has n - 1 zeros after the point, and then the digits 1 and f. */
INLINE Words zeros_of(Words bits)
{
    return POWER_BIAS - (bits >> FRACTION_BITS) - 1;
}

INLINE Words digits_of(Words bits)
{
    return (UINT64_C(1) << 63) | (bits << (63 - FRACTION_BITS));
}

/* The chance for exponent e, whose odds are product * 2^power.
 *
 * The only product that meets a sum is by a power of two. So it is exact, and a compiler that fuses
 * the two changes nothing. */
INLINE void set_chance(Chances *chances, int e, Doubles product, Words power)
{
    /* Now the odds are mantissa * 2^power, with 1 <= mantissa < 2. */
    Words mantissa = ((Words)product & FRACTION_MASK) | DOUBLE_ONE;
    power += ((Words)product >> FRACTION_BITS) - POWER_BIAS;

    /* The outcomes weigh rare * 2^-shift and common. The rarer one's chance is share * 2^-shift. */
    const Words one = in_all_lanes(DOUBLE_ONE);
    Words heads_are_common = (power >> 63) - 1; /* all ones where power >= 0 */
    Words shift = select_bits(heads_are_common, power, -power);
    Doubles rare = (Doubles)select_bits(heads_are_common, one, mantissa);
    Doubles common = (Doubles)select_bits(heads_are_common, mantissa, one);
    Words matters = (Words)((shift >> LOG_NEGLIGIBLE_SHIFT) == 0);
    Words capped_shift = select_bits(matters, shift, in_all_lanes(1 << LOG_NEGLIGIBLE_SHIFT));
    Doubles scale = (Doubles)(one - (capped_shift << FRACTION_BITS)); /* 2^-capped_shift */
    Words share = (Words)(rare / (common + rare * scale));

    Words is_possible = (Words)((shift >> (LOG_INFINITE_POWER - 1)) == 0);
    chances->zeros[e] = shift + zeros_of(share);
    chances->digits[e] = digits_of(share) & is_possible;
    chances->inverted[e] = heads_are_common;
}

INLINE void set_chances_by_exponent(Chances *chances, const Job *job, Py_ssize_t lowest_level,
                                    Py_ssize_t rank)
{
    Words b = {0}, c = {0}, power = {0};
    for (int lane = 0; lane < LANES; lane++) {
        /* A level above the rank is empty, and has no weights yet. */
        Py_ssize_t level = smaller(level_in_lane(lowest_level, lane), rank);
        Factor b_factor = job->b.values[job->b.count > 1 ? rank - level : 0];
        Factor c_factor = job->c.values[job->c.count > 1 ? level - 1 : 0];
        b[lane] = b_factor.mantissa;
        c[lane] = c_factor.mantissa;
        power[lane] = b_factor.power + c_factor.power;
    }

    for (int e = 0; e < job->t.count; e++) {
        Factor t = job->t.values[e];
        Doubles product = (Doubles)c * (Doubles)b * (Doubles)in_all_lanes(t.mantissa);
        set_chance(chances, e, product, power + t.power);
    }
}

INLINE void set_chances_by_class(Chances *chances, const Period *period, Py_ssize_t lowest_level,
                                 Py_ssize_t rank)
{
    const Factor *by_class[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        const Py_ssize_t phase = (level_in_lane(lowest_level, lane) - 1) % period->p;
        by_class[lane] = period->odds + ((rank - 1) * period->p + phase) * period->q;
    }
    for (int e = 0; e < period->q; e++) {
        Words value = {0}, power = {0};
        for (int lane = 0; lane < LANES; lane++) {
            value[lane] = by_class[lane][e].mantissa;
            power[lane] = by_class[lane][e].power;
        }
        set_chance(chances, e, (Doubles)value, power);
    }
}

/* The chances of the levels from `lowest_level` on, in the step to `rank`. */
TARGET static void compute_chances(Chances *chances, const Job *job, Py_ssize_t lowest_level,
                                   Py_ssize_t rank)
{
    if (job->period.odds)
        set_chances_by_class(chances, &job->period, lowest_level, rank);
    else
        set_chances_by_exponent(chances, job, lowest_level, rank);

    Words unfair = {0}, uneven = {0};
    for (int e = 0; e < exponent_count(job); e++) {
        /* A chance of 0 or 1 has no digits. One half has the single digit 1, after no zeros. */
        Words is_uncertain = (Words)(chances->digits[e] != 0);
        unfair |= (chances->digits[e] << 1) | (chances->zeros[e] & is_uncertain);
        uneven |= ~(is_uncertain & chances->inverted[e]);
    }
    chances->are_fair = !any(unfair);
    chances->are_even = job->t.count == 1 && !any(unfair | uneven);
    if (chances->are_even) /* then the step needs no tables */
        return;

    tabulate_digit(chances, chances->first_digit, 0, 0, chances->exponents);
    tabulate_digit(chances, chances->change[0], 1, 0, chances->exponents);
    tabulate_digit(chances, chances->change[1], 2, 0, chances->exponents);
    for (int e = 0; e < chances->exponents; e++) {
        chances->change[1][e] ^= chances->change[0][e];
        chances->change[0][e] ^= chances->first_digit[e];
    }
    tabulate_octet(chances, chances->octet, FIRST_BYTE_ROUND, chances->exponents);
}

/* Make ready for so many exponents. Above FEW_COLORS, look_up reads whole groups, so we pad. */
INLINE void clear_chances(Chances *chances, int exponents)
{
    const int in_whole_groups = (exponents + GROUP - 1) / GROUP * GROUP;
    chances->exponents = exponents <= FEW_COLORS ? exponents : in_whole_groups;
    for (int e = 0; e < chances->exponents; e++) {
        chances->zeros[e] = (Words){0};
        chances->digits[e] = (Words){0};
        chances->inverted[e] = (Words){0};
    }
    chances->per_round = in_all_lanes(PER_ROUND);
    chances->per_color = in_all_lanes(PER_COLOR);
}
