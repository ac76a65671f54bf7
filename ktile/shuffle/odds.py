"""The odds of the coins when every domino has a weight, and the table that holds them.

Propp's generalized shuffle makes the same moves as ours, with other odds. In the step to rank T,
the coin that lands a particle on site v of level n belongs to cell (n, v), and has the odds

    r_T(n, v) = N S / (E W)

in the weights of rank T. Urban renewal gives those weights from the ones of rank T + 1. But they
drift until they overflow, so we keep only the odds, which obey a recurrence of their own. With
s = 1 + r_T, and for n, v = 1, ..., T - 1,

                                          r_T(n, v) r_T(n + 1, v + 1) s(n, v + 1) s(n + 1, v)
    r_{T-1}(n, v) r_{T+1}(n + 1, v + 1) = ---------------------------------------------------
                                                        s(n, v) s(n + 1, v + 1)

**The table.** The two odds on the left share one place, amid the four of rank T on the right. To
*renew* a place is to replace either of the two by the other. So one table serves all ranks. Here it
is for a sample of rank 3, with the rank of each entry. It starts with the odds of the cells, and
those of the 2 x 2 blocks between the cells, which count as rank 4.

    3   3   3          3   3   3          3   3   3         3   3   3
      4   4     down     2   2     down     2   2     up      2   2
    3   3   3    ->    3   3   3    ->    3   1   3   ->    3   3   3
      4   4              2   2              2   2             2   2
    3   3   3          3   3   3          3   3   3         3   3   3

Each rank leaves its outer ring behind, which is all that the way up needs. Nothing is subtracted,
so both ways are stable. renewal.h compiles this file.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Floats, Ints

# A weight 0 is read as epsilon = 2^-INFINITE_POWER. A number's *order* is its power of epsilon.
INFINITE_POWER = 2**41  # no finite weight comes near it
NEGLIGIBLE_SHIFT = 64  # a double near 1 is unchanged by adding 2^-64, or anything smaller

# The range of each kind of table. Several odds are multiplied, and that must not overflow.
LEAST_PLAIN = 2.0**-262
MOST_PLAIN = 2.0**250
WIDE_POWERS = 2**60


class OddsTable(NamedTuple):
    """Odds, in 2 N - 1 rows and N columns for a sample of rank N.

    A *plain* table has them as doubles, and no powers. In a *wide* one they are value * 2^power,
    with 1/2 <= value < 1. Both round alike, as long as the plain one stays within its range.
    """

    values: Floats
    powers: Ints | None

    def row(self, rank: int, level: int | Ints) -> int | Ints:
        """Where r_rank(level, v) stands; `column` gives the rest."""
        final_rank: int = self.values.shape[1]
        return final_rank - rank + 2 * (level - 1)

    def column(self, rank: int, v: int | Ints) -> int | Ints:
        final_rank: int = self.values.shape[1]
        return (final_rank - rank) // 2 + v - 1

    def at(self, rank: int, levels: Ints, vs: Ints) -> tuple[Floats, Ints]:
        """The odds of some cells, each as a double and a power of two."""
        places = self.row(rank, levels), self.column(rank, vs)
        values = self.values[places]
        if self.powers is None:
            return values, np.zeros(values.shape, np.int64)
        return values, self.powers[places]

    def cells(self, rank: int, levels: range) -> tuple[slice, slice]:
        """Where all the odds of some levels stand."""
        rows = slice(self.row(rank, levels.start), self.row(rank, levels.stop), 2)
        return rows, slice(self.column(rank, 1), self.column(rank, rank + 1))


def descend(table: OddsTable, start: int, stop: int, rank: int, steps: int) -> int | None:
    """Take the levels `start` + 1 to `stop` down from `rank`, by some steps.

    The levels are those of the final rank. With each step, level n + 1 becomes level n. It needs
    only itself and the level below, as in the shuffle, and so the work can be cut up likewise.

    Returns the order of the product of 1 + r(n, n) over the new odds, or None if any new odds are
    out of the table's range.
    """
    final_rank = table.values.shape[1]
    order = 0
    for old_rank in range(rank, rank - steps, -1):
        lost = final_rank - old_rank + 1
        levels = range(max(start + 1 - lost, 1), stop + 1 - lost)
        if not levels:
            break
        with np.errstate(all="ignore"):  # the check below answers for that
            _renew(table, old_rank, levels)
        new = table.cells(old_rank - 1, levels)
        if not _is_in_range(table, new):
            return None
        if table.powers is not None:
            order += order_of_sums(table.powers[new].diagonal(levels.start - 1))
    return order


def ascend(table: OddsTable, levels: range, rank: int) -> None:
    """Bring back the odds of some levels for the step to `rank`. Its outer ring is still there."""
    inner_levels = range(max(levels.start, 2), min(levels.stop, rank))
    if inner_levels:
        _renew(table, rank - 1, range(inner_levels.start - 1, inner_levels.stop - 1))


def order_of_sums(powers: Ints) -> int:
    """The order of the product of 1 + r, over odds r with these powers of two."""
    orders = -((powers + INFINITE_POWER // 2) // INFINITE_POWER)
    return int(np.minimum(orders, 0).sum())


# Of the cells around a place: (n, v), (n + 1, v + 1), (n, v + 1) and (n + 1, v).
_SOUTH = np.s_[:-1, :-1]
_NORTH = np.s_[1:, 1:]
_EAST = np.s_[:-1, 1:]
_WEST = np.s_[1:, :-1]


def between(weights: NDArray[Any]) -> NDArray[Any]:
    """The weights of the 2 x 2 blocks between some cells. Both are [type - 1, level, v].

    Such a block has the N domino of the cell to its south, the E domino of the cell to its west,
    and so on.
    """
    north, south, east, west = weights
    return np.stack([north[_SOUTH], south[_NORTH], east[_WEST], west[_EAST]])


def of_blocks(weights: NDArray[Any]) -> NDArray[Any]:
    """The odds of cells, or of the blocks between them."""
    north, south, east, west = weights
    odds: NDArray[Any] = (north * south) / (east * west)
    return odds


def powers_of_blocks(powers: Ints) -> Ints:
    """The same for the numbers' powers, of two or of epsilon."""
    north, south, east, west = powers
    of_odds: Ints = north + south - east - west
    return of_odds


def recurrence(r: NDArray[Any], s: NDArray[Any], old: NDArray[Any]) -> NDArray[Any]:
    """The new odds at the places between some cells. The brackets are part of the stream."""
    above = (r[_SOUTH] * r[_NORTH]) * (s[_EAST] * s[_WEST])
    below = (s[_SOUTH] * s[_NORTH]) * old
    new: NDArray[Any] = above / below
    return new


def recurrence_of_powers(r: Ints, s: Ints, old: Ints) -> Ints:
    """The same for the numbers' powers."""
    return r[_SOUTH] + r[_NORTH] + s[_EAST] + s[_WEST] - s[_SOUTH] - s[_NORTH] - old


def _renew(table: OddsTable, rank: int, levels: range) -> None:
    """Renew the places between each of these levels of `rank` and the next."""
    around = table.cells(rank, range(levels.start, levels.stop + 1))
    amid = table.cells(rank - 1, levels)
    r = table.values[around]
    if table.powers is None:
        table.values[amid] = recurrence(r, 1 + r, table.values[amid])
        return

    # If one term of 1 + r is negligible, it does not matter how small it is.
    r_powers = table.powers[around]
    s = 1 + np.ldexp(r, r_powers.clip(-NEGLIGIBLE_SHIFT, NEGLIGIBLE_SHIFT).astype(np.intc))
    s_powers = np.maximum(r_powers - NEGLIGIBLE_SHIFT, 0)
    table.values[amid], carried = np.frexp(recurrence(r, s, table.values[amid]))
    powers = recurrence_of_powers(r_powers, s_powers, table.powers[amid])
    table.powers[amid] = powers + carried


def _is_in_range(table: OddsTable, places: tuple[slice, slice]) -> bool:
    if table.powers is not None:
        return bool(abs(table.powers[places]).max() <= WIDE_POWERS)
    values = table.values[places]
    return bool(values.min() >= LEAST_PLAIN and values.max() < MOST_PLAIN)
