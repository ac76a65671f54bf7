"""Where a frozen region ends in a sample of finite rank, to the order rank^(1/3).

The end lies at place + scale X, where X has the GUE Tracy-Widom law. With interacting colors this
is part of the conjecture, and holds for one quantity made of all the colors' ends.
"""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.diagonal.arcs import Arc
from ktile.asymptotics.diagonal.parameters import Parameters, is_mirrored
from ktile.asymptotics.diagonal.regions import frozen_regions
from ktile.asymptotics.diagonal.tangents import Tangents, tangents
from ktile.diamond import Floats, Ints, Mask
from ktile.model import Model
from ktile.numerals import whole_number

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


class _Line(NamedTuple):
    """The line by_nu nu + by_mu mu = constant, before any reflection."""

    by_nu: float
    by_mu: float
    constant: float

    def sides(self, points: Floats) -> Mask:
        sides: Mask = points @ [self.by_nu, self.by_mu] > self.constant
        return sides


_VERTICAL_AXIS = _Line(by_nu=1, by_mu=-1, constant=0)
_HORIZONTAL_AXIS = _Line(by_nu=1, by_mu=1, constant=1)


def level_edges(model: Model, levels: Iterable[int]) -> list[list[Edge]]:
    """For each level, the places at which it crosses the arctic curve, in rising order.

    What ends a frozen region is a particle if the region has holes, and a hole if it has particles.
    Site v covers the places from v to v + 1.
    """
    parameters = Parameters.of(model)
    mirrored = is_mirrored(model)
    regions = frozen_regions(parameters, mirrored)
    sites = model.rank + 1

    found = []
    for level in levels:
        nu = whole_number("level", level, 1, model.rank) / sites
        line = _Line(by_nu=1, by_mu=0, constant=1 - nu if mirrored else nu)
        edges = []
        for region, arc in regions:
            for tangent in _crossings(parameters, arc, line):
                place = sites * float(tangent.points()[0, 1])
                scale = _scale(parameters, arc, tangent, sites)
                edges.append(Edge(region.name, _quantity(parameters, arc), place, scale))
        found.append(sorted(edges, key=lambda edge: edge.place))
    return found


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
        axis = _VERTICAL_AXIS if (letter in "NS") != is_mirrored(model) else _HORIZONTAL_AXIS
        for tangent in _crossings(parameters, arc, axis):
            # The corners with holes have nu = 0, and those with particles nu = 1.
            nu = float(tangent.points()[0, 0])
            place = model.rank * (1 - 2 * nu if arc.beside_holes else 2 * nu - 1)
            # A shift of the tangent along the level moves its crossing with the axis so much more.
            slope = float(tangent.a[0, 0] - tangent.b[0, 0])
            stretch = 2 / (axis.by_nu + axis.by_mu * slope)
            scale = abs(stretch * _scale(parameters, arc, tangent, model.rank))
            edges[letter] = Edge(region.name, _quantity(parameters, arc), place, scale)
    return edges


def _crossings(parameters: Parameters, arc: Arc, line: _Line) -> list[Tangents]:
    """The tangent at each point where the arc crosses the line."""
    sides = line.sides(arc.points)
    found = []
    for index in np.flatnonzero(sides[:-1] != sides[1:]):
        start, stop = arc.u[index : index + 2]
        for _ in range(_BISECTIONS):
            middle = (start + stop) / 2
            tangent = tangents(parameters, arc.beside_holes, np.array([middle]))
            if line.sides(tangent.points())[0] == sides[index]:
                start = middle
            else:
                stop = middle
        found.append(tangent)
    return found


def _scale(parameters: Parameters, arc: Arc, tangent: Tangents, size: int) -> float:
    """The Tracy-Widom scale along a level, for a diamond of this size.

    The frozen region is swept by the tangents, so it lies on the side to which
    nu A + (1 - nu) B curves away from its extremum.
    """
    nu = tangent.points()[0, 0]
    curvature = size * (nu * tangent.a[2, 0] + (1 - nu) * tangent.b[2, 0])
    bound_together = 1 if arc.beside_holes else parameters.k
    return float(np.cbrt(curvature / (2 * bound_together**2)))


def _quantity(parameters: Parameters, arc: Arc) -> Quantity:
    if parameters.k == 1:
        return Quantity.EACH
    return Quantity.OUTERMOST if arc.beside_holes else Quantity.MEAN
