"""The frozen regions, and with them the arctic curve, in the diamond's coordinates (x, y)."""

from dataclasses import dataclass

import numpy as np

from ktile.asymptotics.diagonal.arcs import Arc, frozen_shares, trace_arcs
from ktile.asymptotics.diagonal.parameters import Parameters
from ktile.diamond import LETTERS, Floats

MIRRORED_TYPES = [2, 3, 0, 1]  # the reflection in y = x swaps N with E, and S with W

_CORNERS = {"north": (0, 1), "west": (-1, 0), "south": (0, -1), "east": (1, 0)}
_MIRRORED_NAMES = {
    "north": "east",
    "east": "north",
    "south": "west",
    "west": "south",
    "south-east": "north-west",
    "north-west": "south-east",
}
_DIAMOND_AREA = 2


@dataclass(frozen=True, eq=False)
class FrozenRegion:
    """A part of the diamond outside the arctic curve. Its points are rows (x, y) / rank.

    `name` is its corner, such as "north", or for a cusp its side and its number from the
    north-east, such as "south-east cusp 1". `arc` is the part of the curve that borders it,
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


def frozen_regions(parameters: Parameters, mirrored: bool) -> list[tuple[FrozenRegion, Arc]]:
    """Each region with the arc that it comes from, counterclockwise from the north."""
    found = []
    for beside_holes in False, True:
        arcs = trace_arcs(parameters, beside_holes)
        family = []
        for index, arc in enumerate(arcs):
            place = _place(beside_holes, index, len(arcs))
            family.append((_region(parameters, arc, place, index, mirrored), arc))
        found += family[::-1] if beside_holes else family
    return found[::-1] if mirrored else found


def _place(beside_holes: bool, index: int, count: int) -> str:
    """The corner or the side of the diamond at which an arc lies."""
    if index == 0:
        return "east" if beside_holes else "north"
    if index == count - 1:
        return "south" if beside_holes else "west"
    return "south-east" if beside_holes else "north-west"


def _region(
    parameters: Parameters, arc: Arc, place: str, index: int, mirrored: bool
) -> FrozenRegion:
    nu, mu = arc.points.T
    points = np.column_stack([mu - nu, mu + nu - 1])
    corners = [_CORNERS[place]] if place in _CORNERS else []
    if place == "west" and parameters.t_is_zero:
        # The curve misses the south-west side, and a straight line joins it to the south corner.
        corners.insert(0, _CORNERS["south"])
    outline = np.vstack([points, *corners, points[0]])
    middle = (arc.u[:1] + arc.u[-1:]) / 2
    shares = frozen_shares(parameters, arc.beside_holes, middle)[:, 0]

    if mirrored:
        place = _MIRRORED_NAMES[place]
        points = points[:, ::-1]
        outline = outline[:, ::-1]
        shares = shares[MIRRORED_TYPES]
    tip = None if arc.tip is None else tuple(points[arc.tip].tolist())
    runs_clockwise = arc.beside_holes != mirrored
    if runs_clockwise:
        points = points[::-1]
    points.flags.writeable = outline.flags.writeable = False

    name = place if tip is None else f"{place} cusp {index}"
    area = _enclosed_area(outline) / _DIAMOND_AREA
    return FrozenRegion(name, points, outline, area, tuple(shares.tolist()), tip)


def _enclosed_area(loop: Floats) -> float:
    x, y = (loop - loop[0]).T
    return abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2
