"""From the formulas' square to the diamond: the frozen regions by name, and the reflection."""

from typing import NamedTuple, TypeVar

import numpy as np

from ktile.asymptotics.diagonal.arcs import Arc, frozen_shares, trace_arcs
from ktile.asymptotics.diagonal.interior import Interior
from ktile.asymptotics.diagonal.parameters import Parameters
from ktile.asymptotics.solver import CORNERS, Fields, FrozenRegion, share_of_diamond
from ktile.diamond import Floats

T = TypeVar("T")

_MIRRORED_TYPES = [2, 3, 0, 1]  # the reflection in y = x swaps N with E, and S with W

_MIRRORED_NAMES = {
    "north": "east",
    "east": "north",
    "south": "west",
    "west": "south",
    "south-east": "north-west",
    "north-west": "south-east",
}


class Border(NamedTuple):
    """A frozen region before any reflection, with rows (nu, mu) by rising u.

    `points` is its part of the curve, and `rim` is that with any steps from its ends to the side.
    `tip` is an index of `points`.
    """

    points: Floats
    rim: Floats
    tip: int | None
    shares: Floats


def frozen_regions(parameters: Parameters, mirrored: bool) -> list[tuple[FrozenRegion, Arc]]:
    """For weights that repeat: each region with its arc, counterclockwise from the north."""
    families = [trace_arcs(parameters, beside_holes) for beside_holes in (False, True)]
    beside_particles, beside_holes = ([_border(parameters, arc) for arc in own] for own in families)
    regions = regions_of(beside_particles, beside_holes, parameters.t_is_zero, mirrored)
    return list(zip(regions, counterclockwise(families[0], families[1], mirrored), strict=True))


def regions_of(
    beside_particles: list[Border], beside_holes: list[Border], t_is_zero: bool, mirrored: bool
) -> tuple[FrozenRegion, ...]:
    """The regions counterclockwise from the north, from each family's borders by rising u."""
    families = []
    for has_holes, borders in (False, beside_particles), (True, beside_holes):
        family = []
        for index, border in enumerate(borders):
            place = _place(has_holes, index, len(borders))
            family.append(_region(border, has_holes, place, index, t_is_zero, mirrored))
        families.append(family)
    return tuple(counterclockwise(families[0], families[1], mirrored))


def counterclockwise(beside_particles: list[T], beside_holes: list[T], mirrored: bool) -> list[T]:
    """Put things in the order of the curve, from those of each family by rising u."""
    joined = beside_particles + beside_holes[::-1]
    return joined[::-1] if mirrored else joined


def in_diamond(points: Floats, mirrored: bool) -> Floats:
    """Rows (x, y), from the formulas' rows (nu, mu)."""
    nu, mu = points.T
    found = np.column_stack([mu - nu, mu + nu - 1])
    return found[:, ::-1] if mirrored else found


def fields_of(interior: Interior, nu: Floats, mu: Floats, mirrored: bool) -> Fields:
    """A model's fields, from its own interior or from that of its mirror image."""
    if not mirrored:
        return interior.fields(nu, mu)
    # The reflection reverses the levels, and swaps the holes with the particles.
    shares, particles_below, dressing = interior.fields(1 - nu, mu)
    return Fields(shares[_MIRRORED_TYPES], mu - particles_below, dressing)


def _border(parameters: Parameters, arc: Arc) -> Border:
    middle = (arc.u[:1] + arc.u[-1:]) / 2
    shares = frozen_shares(parameters, arc.beside_holes, middle)[:, 0]
    return Border(arc.points, arc.points, arc.tip, shares)


def _place(beside_holes: bool, index: int, count: int) -> str:
    """The corner or the side of the diamond at which an arc lies."""
    if index == 0:
        return "east" if beside_holes else "north"
    if index == count - 1:
        return "south" if beside_holes else "west"
    return "south-east" if beside_holes else "north-west"


def _region(
    border: Border, beside_holes: bool, place: str, index: int, t_is_zero: bool, mirrored: bool
) -> FrozenRegion:
    points = in_diamond(border.points, mirrored)
    rim = in_diamond(border.rim, mirrored=False)
    corners = [CORNERS[place]] if place in CORNERS else []
    if place == "west" and t_is_zero:
        # The curve misses the south-west side, and a straight line joins it to the south corner.
        corners.insert(0, CORNERS["south"])
    outline = np.vstack([rim, *corners, rim[0]])
    shares = border.shares

    if mirrored:
        place = _MIRRORED_NAMES[place]
        outline = outline[:, ::-1]
        shares = shares[_MIRRORED_TYPES]
    tip = None if border.tip is None else tuple(points[border.tip].tolist())
    runs_clockwise = beside_holes != mirrored
    if runs_clockwise:
        points = points[::-1]
    points.flags.writeable = outline.flags.writeable = False

    name = place if tip is None else f"{place} cusp {index}"
    area = share_of_diamond(outline)
    return FrozenRegion(name, points, outline, area, tuple(shares.tolist()), tip)
