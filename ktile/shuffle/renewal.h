/* The general route's table of odds, as in odds.py, which explains it.
 *
 * These are loops over single numbers, which the compiler turns into the set's vectors. A product
 * meets a sum only if it is exact, so a compiler that fuses the two changes nothing. */

#include "coins.h"

#define recurrence NAMED(recurrence)
#define clamped NAMED(clamped)
#define power_of_sum NAMED(power_of_sum)
#define renew_plain NAMED(renew_plain)
#define renew_wide NAMED(renew_wide)
#define renew NAMED(renew)
#define order_of_sum NAMED(order_of_sum)
#define ascend NAMED(ascend)

/* As in odds.py. */
#define NEGLIGIBLE_SHIFT (1 << LOG_NEGLIGIBLE_SHIFT)
#define LEAST_PLAIN 0x1p-262
#define LOG_PLAIN_POWERS 9 /* the range has 2^9 powers of two, and so ends at 2^250 */
#define WIDE_POWERS (UINT64_C(1) << 60)

/* From the odds r and the sums s = 1 + r of the four cells around a place. */
INLINE double recurrence(double r_south, double r_north, double s_south, double s_north,
                         double s_east, double s_west, double old)
{
    return ((r_south * r_north) * (s_east * s_west)) / ((s_south * s_north) * old);
}

/* The places `amid` two levels. `r` starts at the lower level, and the upper one is `up` places on.
 * Returns whether all the new odds are in range. */
INLINE bool renew_plain(double *restrict amid, const double *r, Py_ssize_t up, Py_ssize_t count)
{
    /* Positive doubles are ordered as their bits are. One that is too small wraps around. */
    uint64_t differences = 0;
    for (Py_ssize_t v = 0; v < count; v++) {
        const double south = r[v], east = r[v + 1], west = r[up + v], north = r[up + v + 1];
        amid[v] = recurrence(south, north, 1 + south, 1 + north, 1 + east, 1 + west, amid[v]);
        differences |= bits_of(amid[v]) - bits_of(LEAST_PLAIN);
    }
    return differences >> (FRACTION_BITS + LOG_PLAIN_POWERS) == 0;
}

/* The odds value * 2^power as one double, with the power kept between -64 and 64. Beyond that, a
 * sum 1 + r is just its larger term, and the first digits of a chance no longer change. */
INLINE double clamped(double value, uint64_t power)
{
    int64_t kept = (int64_t)power;
    kept = kept < NEGLIGIBLE_SHIFT ? kept : NEGLIGIBLE_SHIFT;
    kept = kept > -NEGLIGIBLE_SHIFT ? kept : -NEGLIGIBLE_SHIFT;
    return double_of(bits_of(value) + ((uint64_t)kept << FRACTION_BITS));
}

/* So 1 + value * 2^power rounds to (1 + clamped(value, power)) * 2^power_of_sum(power). */
INLINE uint64_t power_of_sum(uint64_t power)
{
    return (int64_t)power > NEGLIGIBLE_SHIFT ? power - NEGLIGIBLE_SHIFT : 0;
}

/* As renew_plain, for a wide table. */
INLINE bool renew_wide(double *restrict amid, uint64_t *restrict amid_power, const double *r,
                       const uint64_t *power, Py_ssize_t up, Py_ssize_t count)
{
    uint64_t differences = 0;
    for (Py_ssize_t v = 0; v < count; v++) {
        const Py_ssize_t south = v, east = v + 1, west = up + v, north = up + v + 1;
        const double s_south = 1 + clamped(r[south], power[south]);
        const double s_north = 1 + clamped(r[north], power[north]);
        const double s_east = 1 + clamped(r[east], power[east]);
        const double s_west = 1 + clamped(r[west], power[west]);
        const uint64_t value =
            bits_of(recurrence(r[south], r[north], s_south, s_north, s_east, s_west, amid[v]));
        uint64_t new_power = power[south] + power[north] - amid_power[v];
        new_power += power_of_sum(power[east]) + power_of_sum(power[west]);
        new_power -= power_of_sum(power[south]) + power_of_sum(power[north]);

        /* As frexp does, bring the value between 1/2 and 1. */
        new_power += (value >> FRACTION_BITS) - (POWER_BIAS - 1);
        amid[v] = double_of((value & FRACTION_MASK) | bits_of(0.5));
        amid_power[v] = new_power;
        differences |= (WIDE_POWERS + new_power) | (WIDE_POWERS - new_power);
    }
    return differences >> 63 == 0;
}

/* Renew the places between a level of `rank` and the next. Returns whether all are in range. */
INLINE bool renew(const Table *table, Py_ssize_t rank, Py_ssize_t level)
{
    const Py_ssize_t lower = place_of(table, rank, level, 1);
    const Py_ssize_t up = place_of(table, rank, level + 1, 1) - lower;
    const Py_ssize_t amid = place_of(table, rank - 1, level, 1);
    double *r = table->values;
    uint64_t *power = table->powers;
    if (power)
        return renew_wide(r + amid, power + amid, r + lower, power + lower, up, rank - 1);
    return renew_plain(r + amid, r + lower, up, rank - 1);
}

/* The order of 1 + r, for odds r with this power of two. */
INLINE int64_t order_of_sum(uint64_t power)
{
    const uint64_t one_half = UINT64_C(1) << (LOG_INFINITE_POWER - 1);
    return -(int64_t)((power_of_sum(power) + one_half) >> LOG_INFINITE_POWER);
}

/* odds.descend. It adds to `order`, and returns whether all new odds are in range.
 * Each level takes all its steps before the next one starts, so few rows are in use at a time. */
TARGET static bool NAMED(descend)(const Descent *descent, int64_t *order)
{
    const Table *table = &descent->table;
    for (Py_ssize_t final_level = descent->start + 1; final_level <= descent->stop; final_level++)
        for (Py_ssize_t rank = descent->rank; rank > descent->rank - descent->steps; rank--) {
            const Py_ssize_t level = final_level - (table->final_rank - rank + 1);
            if (level < 1)
                break;
            if (!renew(table, rank, level))
                return false;
            if (table->powers)
                *order += order_of_sum(table->powers[place_of(table, rank - 1, level, level)]);
        }
    return true;
}

/* odds.ascend, for the levels `below` + 1 to `top`. The way down has checked these odds' range. */
TARGET static void ascend(const Table *table, Py_ssize_t below, Py_ssize_t top, Py_ssize_t rank)
{
    for (Py_ssize_t level = below + 1; level <= top && level < rank; level++)
        if (level > 1)
            renew(table, rank - 1, level - 1);
}
