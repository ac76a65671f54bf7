"""The frozen stretches of every level, for one family.

Between two neighboring poles F falls on at most one interval of u, which is a frozen stretch. Each
stretch lies within one of every shallower level. So a few levels are solved first, and their
stretches, cut at the poles that come in between, are the brackets for the levels after them.
"""

import math
from typing import NamedTuple

import numpy as np

from ktile import limits
from ktile.asymptotics.diagonal.roots import find_roots
from ktile.asymptotics.lists.levels import NEGLIGIBLE, Family
from ktile.diamond import Floats, Ints, Mask
from ktile.errors import ParameterError

# Where the curve touches a side it is a parabola, which needs levels before the first whole one.
_FIRST_DEPTHS = np.array([0, 1, 4, 16, 64, 144]) / 256
_BRANCHING = 8  # each round has so many times the levels of the one before
_BISECTIONS = 20  # in the search for a frozen u; a stretch that they miss is far under a site
_POLE_MARGIN = 1e-6  # in u; no stretch comes this near to a pole
# Newton's last step is taken without a look at its result, once it is small in these two ways.
_LAST_GAIN = 0.05  # in sites; its error is a small part of that
_LAST_STEP = 0.05  # in the thaw, and relative to the end's distance from the frozen u
_RESOLVED = 1000 * NEGLIGIBLE  # for each term; a slope this large is not changed by that
_LEAST_WIDTH = 3 * NEGLIGIBLE  # for each term
_TINY = 1e-200


class Stretches(NamedTuple):
    """F falls from the site `top` at u = `start` to the site `bottom` at u = `stop`.

    The stretches are sorted by depth, and then by u. One that reaches the north-east or the
    south-west side starts or stops at the end of the lists' span.
    """

    depth: Floats
    start: Floats
    stop: Floats
    top: Floats
    bottom: Floats


class _Brackets(NamedTuple):
    """Ranges of u, each with at most one stretch. `ends` and `is_pole` are [bracket, 2]."""

    depth: Floats
    ends: Floats
    is_pole: Mask

    def only(self, kept: Mask) -> "_Brackets":
        return _Brackets(self.depth[kept], self.ends[kept], self.is_pole[kept])


class _Thaw(NamedTuple):
    """The logarithm of F's rise over its fall, which is negative where u is frozen.

    Far from all poles both drown in the sums' errors. Such a u counts as frozen, so that it cannot
    cut a stretch in two; F stands still there, so no site is gained by that.
    """

    value: Floats
    slope: Floats
    jet: Floats
    is_resolved: Mask

    @classmethod
    def at(cls, family: Family, depth: Floats, u: Floats) -> "_Thaw":
        rising, falling = family.parts(depth, u)
        size = family.lists.size
        rise = np.maximum(rising[1], _TINY)
        fall = NEGLIGIBLE * size - falling[1]
        slope = rising[2] / rise + falling[2] / fall
        return cls(np.log(rise / fall), slope, rising + falling, fall > _RESOLVED * size)


def all_depths(family: Family) -> Floats:
    """The depths that are solved, and at last that of the opposite side."""
    return np.append(_FIRST_DEPTHS, np.arange(1, family.lists.size + 1))


def frozen_stretches(family: Family) -> Stretches:
    """The first is the whole side, which has the depth 0 and no pole."""
    lists = family.lists
    depths = all_depths(family)[:-1]
    floor = lists.constant_of_a * family.level(depths[:1])
    found = Stretches(*np.array([[0, *lists.span, lists.size, floor[0]]], float).T)

    stride = _BRANCHING ** math.floor(math.log(len(depths) / 2, _BRANCHING))
    solved_stride = len(depths)
    while stride >= 1:
        indices = np.arange(0, len(depths), stride)
        solved = indices - indices % solved_stride
        is_new = indices != solved
        brackets = _brackets(family, found, depths[solved[is_new]], depths[indices[is_new]])
        together = np.concatenate([found, _solved(family, found, brackets)], axis=1)
        found = Stretches(*together[:, np.lexsort((together[1], together[0]))])
        solved_stride = stride
        stride //= _BRANCHING
    return found


def _brackets(family: Family, found: Stretches, solved: Floats, depths: Floats) -> _Brackets:
    """For each depth, the stretches of its `solved` one, cut at the poles that come in between."""
    owners, rows = _ranges(
        np.searchsorted(found.depth, solved), np.searchsorted(found.depth, solved, side="right")
    )
    if len(rows) > limits.SHAPE_STRETCHES:
        raise ParameterError(
            "these weights lie so far apart that the levels fall into more than "
            f"{limits.SHAPE_STRETCHES:,} frozen stretches, and the limit shape is not computed"
        )
    pole_owners, indices = _ranges(np.ceil(solved).astype(int), np.ceil(depths).astype(int))
    poles = family.poles.places[indices]
    pole_owners = np.repeat(pole_owners, poles.shape[1])

    # Sort all the ends along each level. A start opens a stretch, and a stop closes it.
    owners = np.concatenate([owners, owners, pole_owners])
    u = np.concatenate([found.start[rows], found.stop[rows], poles.ravel()])
    opens = np.repeat([1, -1, 0], [len(rows), len(rows), poles.size])
    order = np.lexsort((u, owners))
    firsts = np.flatnonzero(opens[order].cumsum() > 0)
    pairs = np.column_stack([order[firsts], order[firsts + 1]])
    brackets = _Brackets(depths[owners[pairs[:, 0]]], u[pairs], opens[pairs] == 0)

    lengths = brackets.ends[:, 1] - brackets.ends[:, 0]
    has_room = lengths > family.least_distance(brackets.depth) * brackets.is_pole.sum(axis=1)
    touching_depths = family.level(np.array(family.lists.touching_levels()))
    past_its_side = (brackets.ends == family.lists.span) & (
        brackets.depth[:, None] >= touching_depths
    )
    return brackets.only(has_room & ~past_its_side.any(axis=1))


def _ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """All members of the ranges from each start to its stop, after the numbers of their ranges."""
    lengths = stops - starts
    owners = np.repeat(np.arange(len(starts)), lengths)
    firsts = lengths.cumsum() - lengths
    return owners, starts[owners] + np.arange(len(owners)) - firsts[owners]


def _solved(family: Family, found: Stretches, brackets: _Brackets) -> Stretches:
    inner = _frozen_points(family, found, brackets)
    brackets = brackets.only(~np.isnan(inner))
    inner = inner[~np.isnan(inner)]

    lists = family.lists
    u = brackets.ends.copy()
    floor = lists.constant_of_a * family.level(brackets.depth)
    sites = np.column_stack([np.full_like(floor, lists.size), floor])
    is_resolved = u == lists.span  # an end on a side needs no search
    rows, columns = np.nonzero(~is_resolved)
    u[rows, columns], sites[rows, columns], is_resolved[rows, columns] = _ends(
        family, brackets.depth[rows], inner[rows], u[rows, columns], brackets.is_pole[rows, columns]
    )

    sites = sites.clip(0, lists.size)
    # Drop what is frozen only because it is far from all poles.
    is_real = is_resolved.any(axis=1) | (sites[:, 0] - sites[:, 1] > _LEAST_WIDTH * lists.size)
    return Stretches(brackets.depth[is_real], *u[is_real].T, *sites[is_real].T)


def _frozen_points(family: Family, found: Stretches, brackets: _Brackets) -> Floats:
    """A frozen u in each bracket, or NaN."""
    # What is frozen on a deeper level is frozen here too. Complex numbers sort by their real part
    # first, so this looks for the first stretch after the bracket's start on the next solved level.
    last = len(found.depth) - 1
    deeper = found.depth[np.searchsorted(found.depth, brackets.depth).clip(max=last)]
    middles = (found.start + found.stop) / 2
    rows = np.searchsorted(found.depth + 1j * middles, deeper + 1j * brackets.ends[:, 0])
    rows = rows.clip(max=last)
    is_within = (brackets.ends[:, 0] < middles[rows]) & (middles[rows] < brackets.ends[:, 1])
    points = np.where(is_within & (found.depth[rows] > brackets.depth), middles[rows], np.nan)
    for column, side in enumerate(family.lists.span):
        points[brackets.ends[:, column] == side] = side

    # In the other brackets, close in on the thaw's one minimum.
    which = np.flatnonzero(np.isnan(points))
    start, stop = brackets.ends[which].T
    for _ in range(_BISECTIONS):
        middle = (start + stop) / 2
        thaw = _Thaw.at(family, brackets.depth[which], middle)
        is_frozen = thaw.value < 0
        points[which[is_frozen]] = middle[is_frozen]

        # The rise's logarithm is convex, and the fall's has a second derivative of at most 1.
        reach = (stop - start) / 2
        least_thaw = thaw.value - abs(thaw.slope) * reach - reach**2 / 2
        is_open = ~is_frozen & (least_thaw < 0)
        which = which[is_open]
        start = np.where(thaw.slope < 0, middle, start)[is_open]
        stop = np.where(thaw.slope < 0, stop, middle)[is_open]
    return points


def _ends(
    family: Family, depth: Floats, inner: Floats, outer: Floats, is_pole: Mask
) -> tuple[Floats, Floats, Mask]:
    """The thaw's root between a frozen u and one that is not, its site, and `is_resolved`."""
    outward = np.sign(outer - inner)
    lengths = outer - inner - outward * is_pole * _POLE_MARGIN
    u, sites = np.empty((2, len(depth)))
    is_resolved = np.empty(len(depth), bool)

    def newton(fractions: Floats, which: Ints) -> tuple[Floats, Floats]:
        thaw = _Thaw.at(family, depth[which], inner[which] + fractions * lengths[which])
        steps = -thaw.value / np.maximum(thaw.slope * lengths[which], _TINY)
        gains = thaw.jet[1] * steps * lengths[which] / 2  # to the extremum of a parabola
        is_last = (abs(thaw.value) < _LAST_STEP) & (abs(steps) < _LAST_STEP * fractions)
        is_last &= abs(gains) < _LAST_GAIN

        last_fractions = np.minimum(fractions + np.where(is_last, steps, 0), 1)
        u[which] = inner[which] + last_fractions * lengths[which]
        sites[which] = thaw.jet[0] + np.where(is_last, gains, 0)
        is_resolved[which] = thaw.is_resolved
        return np.where(is_last, 0, thaw.value), fractions + steps

    guesses = 1 - is_pole * family.least_distance(depth) / abs(lengths)
    find_roots(newton, guesses, (0, 1), tolerance=0)
    return u, sites, is_resolved
