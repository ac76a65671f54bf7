"""What a solver must find of a limit shape. `LimitShape` shows it to users.

A solver takes points as nu = level / rank and mu = site / rank, which fill the unit square. Its
curves are rows (x, y) / rank, where x = mu - nu and y = mu + nu - 1.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ktile.diamond import LETTERS, Floats

CORNERS = {"north": (0, 1), "west": (-1, 0), "south": (0, -1), "east": (1, 0)}

_DIAMOND_AREA = 2


class Fields(NamedTuple):
    """The limit at some points.

    `shares` has the N, S, E and W dominoes on its first axis. `holes_below` is H: each color's
    number of holes below the site on its level, over the rank. `dressing` is 1*(phi) / k, which is
    1 unless colors interact. It is NaN where the point is not in the liquid.
    """

    shares: Floats
    holes_below: Floats
    dressing: Floats


@dataclass(frozen=True, eq=False)
class FrozenRegion:
    """A part of the diamond outside the arctic curve. Its points are rows (x, y) / rank.

    `name` is its corner, such as "north", or for a cusp its side and its number from the
    side's upper end, such as "south-east cusp 1". `arc` is the part of the curve that borders it,
    counterclockwise, and `outline` is the closed loop around it. `area` is its share of the
    diamond. `shares` are those of the N, S, E and W dominoes, over all colors. `tip` is None
    unless the region is a cusp.
    """

    name: str
    arc: Floats
    outline: Floats
    area: float
    shares: tuple[float, ...]
    tip: tuple[float, float] | None

    def dominoes(self) -> dict[str, float]:
        """The shares by the dominoes' letters."""
        return dict(zip(LETTERS[1:], self.shares, strict=True))


@dataclass(frozen=True, eq=False)
class GasRegion:
    """An island in the liquid where the height is a plane, although the dominoes are not frozen.

    `outline`, `area` and `shares` are as a frozen region's. `slope` is the height's derivative in
    x and in y.
    """

    outline: Floats
    area: float
    shares: tuple[float, ...]
    slope: tuple[float, float]


class Solver(Protocol):
    """The limit shape of one model. Its members mean what those of `LimitShape` do."""

    @property
    def frozen_regions(self) -> tuple[FrozenRegion, ...]: ...

    @property
    def gas_regions(self) -> tuple[GasRegion, ...]: ...

    @property
    def cusps(self) -> Floats: ...

    @property
    def touching_points(self) -> Floats: ...

    def arctic_curve(self) -> Floats: ...

    def fields(self, nu: Floats, mu: Floats) -> Fields:
        """At 1-D arrays of points in the closed unit square."""


def joined_arcs(regions: tuple[FrozenRegion, ...]) -> Floats:
    """The closed curve that the regions' arcs form, if each begins where the one before it ends."""
    arcs = [region.arc[:-1] for region in regions]
    return np.vstack([*arcs, arcs[0][0]])


def tips_of(regions: tuple[FrozenRegion, ...]) -> Floats:
    """The cusps, if each is a region of its own."""
    return np.array([region.tip for region in regions if region.tip is not None]).reshape(-1, 2)


def share_of_diamond(loop: Floats) -> float:
    """The area within a closed loop of rows (x, y), over the diamond's."""
    x, y = (loop - loop[0]).T
    area = abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2
    return area / _DIAMOND_AREA
