"""The part of the shuffle on which the dominoes of an `Extent` depend.

In one step, a bit depends on its own level and the one below, and on no higher site. So the past of
some levels widens downwards by one level for each step back, and never upwards:

    level ^          /
          |        /-----+
          |      /  past | the levels wanted
          |    /       /-+
          |  /       /
          |/_______/______> rank

The low sites cannot be cut off likewise, because a coin depends on which slots below it are open.
"""

import math

import numpy as np

from ktile.diamond import Ints
from ktile.shuffle.rows import BAND, span_count
from ktile.tiling.planes import Extent

_SLIDES = 16  # at most so often does the state move up, where the past is a thin diagonal strip


def bottom(extent: Extent, rank: int) -> int:
    """How many levels are of no more use from `rank` on, in whole bands."""
    lowest_level = extent.levels.start - (extent.rank - rank)
    return max(lowest_level - 1, 0) // BAND * BAND


def top(extent: Extent, rank: int) -> int:
    """How many levels, from level 1 on, may be of use up to `rank`, in whole bands."""
    return _whole_bands(min(extent.levels[-1], rank))


def spans(extent: Extent) -> int:
    """A site's domino shows in its own bit and the next one."""
    return span_count(min(extent.sites.stop, extent.rank))


def state_shape(extent: Extent, samples: int, colors: int) -> tuple[int, int, int, int, int]:
    """Room for all the levels that are in use at one time, and some to grow into."""
    strip = extent.rank - extent.levels.start + 2 * BAND  # the bands at its edges are partly idle
    levels = min(_whole_bands(strip + extent.rank // _SLIDES), top(extent, extent.rank))
    return levels, samples, colors, spans(extent), 2


def site_updates(extent: Extent, start: int, stop: int) -> int:
    """The work for one color, from one rank to another."""
    ranks = np.arange(start + 1, stop + 1)
    lowest = np.maximum(extent.levels.start - (extent.rank - ranks), 1)
    highest = np.minimum(extent.levels[-1], ranks)
    return int((highest - lowest + 1) @ np.minimum(extent.sites.stop, ranks + 1))


def groups(levels: Ints, rank: int) -> list[Ints]:
    """Rising levels, cut wherever it is less work to sample the two sides apart.

    By level and by steps since that level began, the past of level n is a rectangle of n by N - n.
    Apart, two levels both compute the overlap of theirs. Together, they also compute the triangle
    between their corners.
    """
    lower, upper = levels[:-1], levels[1:]
    overlaps = (lower + BAND) * (rank - upper + BAND)
    triangles = (upper - lower) ** 2 // 2
    return np.split(levels, np.flatnonzero(triangles > overlaps) + 1)


def _whole_bands(levels: int) -> int:
    return math.ceil(levels / BAND) * BAND
