"""The general route, for any domino weights: fill the table of odds.py, go down, and shuffle up."""

import math
from collections.abc import Sequence

import numpy as np

from ktile import machine
from ktile.diamond import E, W, Words
from ktile.errors import KTileError
from ktile.model import Model
from ktile.model.cells import require_tileable, weight_strips
from ktile.model.wide import Wide
from ktile.progress import Progress
from ktile.shuffle import odds, pipeline, rows
from ktile.shuffle.backends import Backend
from ktile.shuffle.odds import INFINITE_POWER, OddsTable
from ktile.shuffle.stream import Coins
from ktile.shuffle.team import Team
from ktile.tiling.planes import Extent

# The way up ends at the odds that the way down began with, but for rounding. An error spreads by a
# level with each step, so a few levels show it as well as all would.
_CHECKED_LEVELS_APART = 16
_TOLERANCE = 1e-5  # relative

_FIRST_PLAIN_POWERS = 240  # with the mantissas' part, that is still in a plain table's range


class _OutOfRangeError(Exception):
    """Some odds do not fit the table."""


def table_bytes(rank: int) -> int:
    """For a plain table and the levels that are kept to check it. A wide one takes twice that."""
    kept_levels = math.ceil(rank / _CHECKED_LEVELS_APART)
    return 8 * rank * (2 * rank - 1) + 16 * rank * kept_levels


def descent_work(rank: int) -> int:
    """The places that the way down renews. `progress` counts them for every sample."""
    return (rank - 1) * rank * (2 * rank - 1) // 6


class DownAndUp:
    """Stands in for `pipeline.Growth`, from rank 0 to the model's. All seeds share the odds.

    We try a plain table first. If a weight is zero, or some odds leave its range, we start again
    with a wide one.
    """

    def __init__(self, model: Model, seeds: Sequence[int], backend: Backend) -> None:
        self.rank = 0
        self.backend = backend
        self._model = model
        self._seeds = seeds
        self._descended = 0  # the most work that an attempt at the way down has reported

    def to(self, extent: Extent, threads: int, progress: Progress | None) -> Words:
        """The planes of an extent, which are cut from those of whole samples."""
        model = self._model
        table, first_odds = self._prepare(threads, progress)
        whole = Extent.of(model.rank)
        coins = Coins.of(model, self._seeds, table=table)
        growth = pipeline.Growth(whole, model.colors, coins, self.backend)
        planes = growth.to(whole, threads, progress)
        _check_rounding(first_odds, _checked_odds(table))
        self.rank = model.rank
        return planes if extent == whole else rows.cut(planes, extent)

    def _prepare(self, threads: int, progress: Progress | None) -> tuple[OddsTable, Wide]:
        """The table after the way down, and some of its odds from before."""
        rank = self._model.rank
        for is_wide in (False, True):
            if is_wide:
                job = f"rank {rank} with zero or extreme domino weights"
                machine.require_memory(2 * table_bytes(rank), job)
            try:
                return self._attempt(is_wide, threads, progress)
            except _OutOfRangeError:
                continue
        raise KTileError("the domino weights give odds whose exponents do not fit into 64 bits")

    def _attempt(
        self, is_wide: bool, threads: int, progress: Progress | None
    ) -> tuple[OddsTable, Wide]:
        done = 0

        def report_new_work(work: int) -> None:
            nonlocal done
            done += work
            if progress and done > self._descended:
                progress(len(self._seeds) * (done - self._descended))
                self._descended = done

        table, order_of_z = _first_table(self._model, is_wide)
        first_odds = _checked_odds(table)
        order_of_z += _descend(table, self.backend, threads, report_new_work)
        require_tileable(order_of_z)
        return table, first_odds


def _first_table(model: Model, is_wide: bool) -> tuple[OddsTable, int]:
    """The odds of the ranks N and N + 1, and the order of Z but for the lower ranks' part.

    Z is the weight of the tiling by vertical dominoes, times all 1 + r_T(n, n) for T <= N.
    """
    rank = model.rank
    shape = 2 * rank - 1, rank
    table = OddsTable(np.zeros(shape), np.zeros(shape, np.int64) if is_wide else None)
    order = 0
    level_below = Wide(np.empty((4, 0, rank)), np.empty((4, 0, rank), np.int64))
    for levels, weights in weight_strips(model):
        is_zero = weights.mantissa == 0
        if is_zero.any():
            if not is_wide:
                raise _OutOfRangeError
            weights.mantissa[is_zero] = 1
            weights.power[is_zero] = -INFINITE_POWER
            order += int(np.tril(is_zero[W - 1], levels.start - 1).sum())  # v <= n
            order += int(np.triu(is_zero[E - 1], levels.start - 1).sum())  # v >= n
        _store_odds(table, table.cells(rank, levels), weights)

        # The odds of rank N + 1 are those of the 2 x 2 blocks between the cells.
        mantissas = np.concatenate([level_below.mantissa, weights.mantissa], axis=1)
        powers = np.concatenate([level_below.power, weights.power], axis=1)
        between = table.cells(rank - 1, range(max(levels.start - 1, 1), levels.stop - 1))
        _store_odds(table, between, Wide(odds.between(mantissas), odds.between(powers)))
        level_below = Wide(mantissas[:, -1:], powers[:, -1:])

    if table.powers is not None:
        order += odds.order_of_sums(table.powers[::2].diagonal())
    return table, order


def _store_odds(table: OddsTable, places: tuple[slice, slice], weights: Wide) -> None:
    """Put N S / (E W) of some blocks into the table."""
    values = odds.of_blocks(weights.mantissa)
    powers = odds.powers_of_blocks(weights.power)
    if table.powers is not None:
        table.values[places], carried = np.frexp(values)
        table.powers[places] = powers + carried
    elif abs(powers).max(initial=0) <= _FIRST_PLAIN_POWERS:
        table.values[places] = np.ldexp(values, powers.astype(np.intc))
    else:
        raise _OutOfRangeError


def _descend(table: OddsTable, backend: Backend, threads: int, progress: Progress) -> int:
    """The way down, in passes and slabs as in pipeline.py. Returns its part of the order of Z."""
    final_rank = table.values.shape[1]
    first_ranks = range(final_rank, 1, -pipeline.TABLE_DEPTH)
    team = Team(max(min(threads, len(first_ranks)), 1), progress)
    orders = [0] * len(first_ranks)  # by pass

    def run_pass(number: int) -> None:
        rank = first_ranks[number]
        steps = min(pipeline.TABLE_DEPTH, rank - 1)
        work = descent_work(rank) - descent_work(rank - steps)
        height = max(pipeline.TABLE_SLAB_SITES // rank, 1)
        for start in range(final_rank - rank, final_rank, height):
            stop = min(start + height, final_rank)
            if not team.wait_for_pass_before(number, stop):
                return
            order = backend.descend(table, start, stop, rank, steps)
            if order is None:
                raise _OutOfRangeError
            orders[number] += order
            team.record(number, stop, work * (stop - start) // rank)

    team.share(run_pass, len(first_ranks))
    return sum(orders)


def _checked_odds(table: OddsTable) -> Wide:
    """A copy of the final rank's odds on a few levels."""
    final_rank = table.values.shape[1]
    first_level = min(_CHECKED_LEVELS_APART // 2, (final_rank + 1) // 2)
    some_rows = slice(table.row(final_rank, first_level), None, 2 * _CHECKED_LEVELS_APART)
    mantissas, carried = np.frexp(table.values[some_rows])
    powers = carried.astype(np.int64)
    if table.powers is not None:
        powers += table.powers[some_rows]
    return Wide(mantissas, powers)


def _check_rounding(before: Wide, after: Wide) -> None:
    logarithms = np.log(after.mantissa / before.mantissa)
    logarithms += math.log(2) * (after.power - before.power)
    error = abs(logarithms).max()
    if not error <= _TOLERANCE:  # NaN fails too
        raise KTileError(
            f"rounding has changed the odds of these domino weights by a relative {error:.1g}, "
            "so the sample would not be exact; if the weights repeat, give just one period"
        )
