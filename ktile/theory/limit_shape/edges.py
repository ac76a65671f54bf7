"""Where a frozen region ends in a sample of finite rank, to the order rank^(1/3).

The end lies at place + scale X, where X has the GUE Tracy-Widom law. With interacting colors this
is part of the conjecture, and holds for one quantity made of all the colors' ends.
"""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from ktile.diamond import Floats, Ints
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.theory.limit_shape.arcs import Arc
from ktile.theory.limit_shape.parameters import Parameters, is_mirrored
from ktile.theory.limit_shape.regions import frozen_regions
from ktile.theory.limit_shape.tangents import Tangents, tangents

_BISECTIONS = 40  # between two neighboring points of an arc
_POLES = {"north": "N", "south": "S", "east": "E", "west": "W"}


class Quantity(Enum):
    """What follows the law."""

    EACH = "each color"
    OUTERMOST = "the outermost color"
    MEAN = "the colors' mean"


class Edge(NamedTuple):
    """A prediction, in squares. The sign of `scale` points into the frozen region."""

    region: str
    quantity: Quantity
    place: float
    scale: float

    def observed(self, ends: Floats | Ints) -> Floats:
        """The quantity, from the ends as [sample, color]. For each color, all are pooled."""
        if self.quantity is Quantity.EACH:
            return ends.astype(float).ravel()
        if self.quantity is Quantity.MEAN:
            return np.asarray(ends.mean(1))
        outermost = ends.max(1) if self.scale > 0 else ends.min(1)
        return np.asarray(outermost, float)


def level_edges(model: Model, level: int) -> list[Edge]:
    """Each place at which a level enters or leaves a frozen region, from the south-west on.

    What ends the region is a particle if the region has holes, and a hole if it has particles.
    Site v covers the places from v to v + 1.
    """
    sites = model.rank + 1
    nu = whole_number("level", level, 1, model.rank) / sites
    mirrored = is_mirrored(model)
    if mirrored:
        nu = 1 - nu
    parameters = Parameters.of(model)

    edges = []
    for region, arc in frozen_regions(parameters, mirrored):
        for lines in _crossings(parameters, arc, lambda points: points[:, 0] - nu):
            place = sites * float(lines.points()[0, 1])
            scale = _scale(parameters, arc, lines, sites)
            edges.append(Edge(region.name, _quantity(parameters, arc), place, scale))
    return sorted(edges, key=lambda edge: edge.place)


def polar_edges(model: Model) -> dict[str, Edge]:
    """How far from the center each polar region ends on its axis, by its dominoes' letter.

    At t = 0 and infinity some are left out: one corner has stripes of two types of domino, and
    the next one's axis may meet the straight line between the two before it meets an arc.
    """
    parameters = Parameters.of(model)
    edges = {}
    for region, arc in frozen_regions(parameters, is_mirrored(model)):
        letter = _POLES.get(region.name)
        if letter is None or region.dominoes()[letter] < 1:
            continue
        # Before any reflection, the vertical axis is mu = nu and the horizontal one mu = 1 - nu.
        axis_slope = 1 if (letter in "NS") != is_mirrored(model) else -1

        def from_axis(points: Floats, slope: int = axis_slope) -> Floats:
            offsets: Floats = (points[:, 1] - 0.5) - slope * (points[:, 0] - 0.5)
            return offsets

        for lines in _crossings(parameters, arc, from_axis):
            nu = lines.points()[0, 0]
            # A shift of the tangent along the level moves its crossing with the axis so much more.
            stretch = 2 / abs(axis_slope - (lines.a[0, 0] - lines.b[0, 0]))
            scale = abs(_scale(parameters, arc, lines, model.rank)) * stretch
            # The corners with holes have nu = 0, and those with particles nu = 1.
            place = model.rank * (1 - 2 * nu if arc.beside_holes else 2 * nu - 1)
            edges[letter] = Edge(
                region.name, _quantity(parameters, arc), float(place), float(scale)
            )
    return edges


def _crossings(
    parameters: Parameters, arc: Arc, side: Callable[[Floats], Floats]
) -> list[Tangents]:
    """The tangent at each point of the arc where `side` changes its sign."""
    signs = side(arc.points) > 0
    found = []
    for index in np.flatnonzero(signs[:-1] != signs[1:]):
        start, stop = arc.u[index : index + 2]
        for _ in range(_BISECTIONS):
            middle = (start + stop) / 2
            lines = tangents(parameters, arc.beside_holes, np.array([middle]))
            if (side(lines.points())[0] > 0) == signs[index]:
                start = middle
            else:
                stop = middle
        found.append(lines)
    return found


def _scale(parameters: Parameters, arc: Arc, lines: Tangents, size: int) -> float:
    """The Tracy-Widom scale along a level, for a diamond of this size.

    The frozen region is swept by the tangents, so it lies on the side to which
    nu A + (1 - nu) B curves away from its extremum.
    """
    nu = lines.points()[0, 0]
    curvature = size * (nu * lines.a[2, 0] + (1 - nu) * lines.b[2, 0])
    bound_together = 1 if arc.beside_holes else parameters.k
    return float(np.cbrt(curvature / (2 * bound_together**2)))


def _quantity(parameters: Parameters, arc: Arc) -> Quantity:
    if parameters.k == 1:
        return Quantity.EACH
    return Quantity.OUTERMOST if arc.beside_holes else Quantity.MEAN
