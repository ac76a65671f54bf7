"""Where the frozen regions end on a level or on an axis, with what their fluctuations depend on."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ktile.asymptotics.lists.border import Walk
from ktile.asymptotics.lists.levels import Family
from ktile.diamond import Floats

_WINDOW = 3  # scales to either side, over which an end wanders along its axis
_LEAST_WINDOW = 3  # levels
_ROUGHNESS = 1 / 5  # of the scale; the curve may stray so far from a parabola within the window
# |F'''| / |F''|^(4/3) is the next term of the action, on the edge's scale. It is 2.4 beside a
# single outlying weight, whose edge is Gaussian, and 1.4 beside five of them.
_LARGEST_CORRECTION = 1.4


class End(NamedTuple):
    """An extremum of F, on a level. `curvature` is F'' there."""

    level: float
    site: float
    u: float
    curvature: float


def ends_on_level(family: Family, found: Walk, level: int) -> list[End]:
    """Those ends of the level's stretches that lie on the curve and have the Tracy-Widom law."""
    depth = family.level(np.array([level], float))
    _, start, stop, top, bottom = np.array(found.kept)[:, found.kept.depth == depth]
    ends = []
    for u, site in zip([*start, *stop], [*top, *bottom], strict=True):
        if u not in family.lists.span and (curvature := _curvature(family, depth, u)):
            ends.append(End(level, float(site), float(u), curvature))
    return ends


def end_on_axis(family: Family, found: Walk, is_first: bool) -> tuple[End, float] | None:
    """Where a corner's brickwork ends on its axis, and the curve's slope in sites for each level.

    The corner is the family's first by rising u, or its last. The result is None if the end has no
    Tracy-Widom law: if it is too near to a side, a corner of the curve or an outlying weight.
    """
    size = family.lists.size
    lowest, highest = family.lists.span
    kept = found.kept
    is_own = (kept.start == lowest if is_first else kept.stop == highest) & (kept.depth >= 1)
    depths = kept.depth[is_own]
    sites = (kept.bottom if is_first else kept.top)[is_own]
    u = (kept.stop if is_first else kept.start)[is_own]

    # The first corner has the highest site, and the last the lowest. The axis runs from it.
    beyond_the_axis = sites - (size - depths) if is_first else depths - sites
    if not (beyond_the_axis > 0).any():
        return None
    crossing = int(np.argmax(beyond_the_axis > 0))
    curvature = _curvature(family, depths[crossing : crossing + 1], u[crossing])
    if curvature is None:
        return None

    # The end wanders over many levels, so it sees a mean of their weights.
    scale = abs(curvature / 2) ** (1 / 3)
    reach = max(math.ceil(_WINDOW * scale), _LEAST_WINDOW)
    if not reach <= crossing < len(depths) - reach:
        return None
    window = slice(crossing - reach, crossing + reach + 1)
    steps = depths[window] - depths[crossing]
    parabola = Polynomial.fit(steps, beyond_the_axis[window], 2)
    if abs(parabola(steps) - beyond_the_axis[window]).max() > _ROUGHNESS * scale:
        return None

    approach = float(parabola.deriv()(0))
    depth = depths[crossing : crossing + 1] - parabola(0) / approach
    site = size - depth if is_first else depth
    slope_in_depth = approach - 1 if is_first else 1 - approach
    end = End(family.level(depth).item(), site.item(), float(u[crossing]), curvature)
    return end, slope_in_depth if family.beside_holes else -slope_in_depth


def _curvature(family: Family, depth: Floats, u: float) -> float | None:
    """F'' at one end, or None if it does not rule the end's fluctuations."""
    at = np.array([u])
    second = family.jet(depth, at)[2].item()
    third = family.third_derivative(depth, at).item()
    return second if abs(third) < _LARGEST_CORRECTION * abs(second) ** (4 / 3) else None
