/* The general route's table of odds, as in odds.py, which explains it.
 *
 * These are loops over single numbers, which the compiler turns into the set's vectors. A product
 * meets a sum only if it is exact, so a compiler that fuses the two changes nothing. */

#include "coins.h"

#define recurrence NAMED(recurrence)
#define halved NAMED(halved)
#define power_of_sum NAMED(power_of_sum)
#define one_plus NAMED(one_plus)
#define renew_plain NAMED(renew_plain)
#define renew_wide NAMED(renew_wide)
#define renew NAMED(renew)
#define order_of_sum NAMED(order_of_sum)
#define ascend NAMED(ascend)

/* As in odds.py. */
#define LEAST_PLAIN 0x1p-250
#define MOST_PLAIN 0x1p250
#define WIDE_POWERS (UINT64_C(1) << 60)

/* From the odds r and the sums s = 1 + r of the four cells around a place. */
INLINE double recurrence(double r_south, double r_north, double s_south, double s_north,
                         double s_east, double s_west, double old)
{
    return ((r_south * r_north) * (s_east * s_west)) / ((s_south * s_north) * old);
}

/* The places `amid` the cells of a `lower` and an `upper` level. Returns whether all are in range. */
INLINE bool renew_plain(double *restrict amid, const double *lower, const double *upper,
                        Py_ssize_t count)
{
    /* Positive doubles are ordered as their bits are. Out of range, a difference is negative. */
    uint64_t differences = 0;
    for (Py_ssize_t v = 0; v < count; v++) {
        const double south = lower[v], east = lower[v + 1], west = upper[v], north = upper[v + 1];
        amid[v] = recurrence(south, north, 1 + south, 1 + north, 1 + east, 1 + west, amid[v]);
        differences |= bits_of(amid[v]) - bits_of(LEAST_PLAIN);
        differences |= bits_of(MOST_PLAIN) - bits_of(amid[v]);
    }
    return differences >> 63 == 0;
}

/* For a term of a sum, as odds._halved. */
INLINE double halved(double value, uint64_t times)
{
    const uint64_t capped = times >> LOG_NEGLIGIBLE_SHIFT ? 1 << LOG_NEGLIGIBLE_SHIFT : times;
    return double_of(bits_of(value) - (capped << FRACTION_BITS));
}

/* 1 + value * 2^power is one_plus * 2^power_of_sum. */
INLINE uint64_t power_of_sum(uint64_t power)
{
    return (int64_t)power > 0 ? power : 0;
}

INLINE double one_plus(double value, uint64_t power)
{
    return halved(1, power_of_sum(power)) + halved(value, power_of_sum(power) - power);
}

/* The same for a wide table, where `lower`, `upper` and `amid` count places. */
INLINE bool renew_wide(const Table *table, Py_ssize_t amid, Py_ssize_t lower, Py_ssize_t upper,
                       Py_ssize_t count)
{
    double *const r = table->values;
    uint64_t *const power = table->powers;
    uint64_t differences = 0;
#pragma GCC ivdep /* the three rows do not overlap */
    for (Py_ssize_t v = 0; v < count; v++) {
        const Py_ssize_t south = lower + v, east = south + 1, west = upper + v, north = west + 1;
        const uint64_t value = bits_of(recurrence(
            r[south], r[north], one_plus(r[south], power[south]), one_plus(r[north], power[north]),
            one_plus(r[east], power[east]), one_plus(r[west], power[west]), r[amid + v]));
        uint64_t new_power = power[south] + power[north] - power[amid + v];
        new_power += power_of_sum(power[east]) + power_of_sum(power[west]);
        new_power -= power_of_sum(power[south]) + power_of_sum(power[north]);

        /* As frexp does, bring the value between 1/2 and 1. */
        new_power += (value >> FRACTION_BITS) - (POWER_BIAS - 1);
        r[amid + v] = double_of((value & FRACTION_MASK) | bits_of(0.5));
        power[amid + v] = new_power;
        differences |= (WIDE_POWERS + new_power) | (WIDE_POWERS - new_power);
    }
    return differences >> 63 == 0;
}

/* Renew the places between a level of `rank` and the next. Returns whether all are in range. */
TARGET static bool renew(const Table *table, Py_ssize_t rank, Py_ssize_t level)
{
    const Py_ssize_t lower = place_of(table, rank, level, 1);
    const Py_ssize_t upper = place_of(table, rank, level + 1, 1);
    const Py_ssize_t amid = place_of(table, rank - 1, level, 1);
    if (table->powers)
        return renew_wide(table, amid, lower, upper, rank - 1);
    double *const r = table->values;
    return renew_plain(r + amid, r + lower, r + upper, rank - 1);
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

/* odds.ascend, for the levels `below` + 1 to `top`. */
INLINE void ascend(const Table *table, Py_ssize_t below, Py_ssize_t top, Py_ssize_t rank)
{
    for (Py_ssize_t level = below + 1; level <= top && level < rank; level++)
        if (level > 1)
            renew(table, rank - 1, level - 1);
}
