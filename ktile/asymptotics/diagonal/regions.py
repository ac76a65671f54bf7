"""The frozen regions, and with them the arctic curve, in the diamond's coordinates (x, y)."""

import numpy as np

from ktile.asymptotics.diagonal.arcs import Arc, frozen_shares, trace_arcs
from ktile.asymptotics.diagonal.parameters import Parameters
from ktile.asymptotics.solver import CORNERS, FrozenRegion, share_of_diamond

MIRRORED_TYPES = [2, 3, 0, 1]  # the reflection in y = x swaps N with E, and S with W

_MIRRORED_NAMES = {
    "north": "east",
    "east": "north",
    "south": "west",
    "west": "south",
    "south-east": "north-west",
    "north-west": "south-east",
}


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
    corners = [CORNERS[place]] if place in CORNERS else []
    if place == "west" and parameters.t_is_zero:
        # The curve misses the south-west side, and a straight line joins it to the south corner.
        corners.insert(0, CORNERS["south"])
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
    area = share_of_diamond(outline)
    return FrozenRegion(name, points, outline, area, tuple(shares.tolist()), tip)
