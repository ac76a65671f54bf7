"""Where a frozen region ends in a sample of finite rank N.

The end lies at place + scale X, where X has the GUE Tracy-Widom law. With interacting colors this
is part of the conjecture, and holds for one quantity made of all the colors' ends.

The scale is of the order N^(1/3), so constant shifts of the place show at every rank that can be
sampled. docs/derivation.md gives the reason for each of those that are added here.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.diagonal.arcs import Arc
from ktile.asymptotics.diagonal.parameters import Coupling, Parameters, is_mirrored
from ktile.asymptotics.diagonal.regions import frozen_regions
from ktile.asymptotics.diagonal.tangents import Tangents, psi, tangents
from ktile.asymptotics.lists.ends import end_on_axis, ends_on_level
from ktile.asymptotics.shape import is_by_lists, list_solver
from ktile.diamond import Floats, Ints, Mask
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.numerals import whole_number

_BISECTIONS = 40  # between two neighboring points of an arc
# The law is that of the middle of the last site that is not frozen. The region starts at its end.
_HALF_A_SITE = 1 / 2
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
    Site v covers the places from v to v + 1, and its particle or hole stands at their middle.
    For lists, the places that have another law are left out.
    """
    _check_by_diagonal(model)
    mirrored = is_mirrored(model)
    sites = model.rank + 1
    levels = [whole_number("level", level, 1, model.rank) for level in levels]
    if mirrored:
        levels = [sites - level for level in levels]
    if is_by_lists(model):
        return [_level_edges_of_lists(model, level) for level in levels]

    parameters = Parameters.of(model)
    regions = frozen_regions(parameters, mirrored)
    found = []
    for level in levels:
        line = _Line(by_nu=1, by_mu=0, constant=level / sites)
        b_surplus = parameters.b.surplus(sites - level)
        c_surplus = parameters.c.surplus(level)
        edges = []
        for region, arc in regions:
            for u in _crossings(parameters, arc, line):
                tangent = tangents(parameters, arc.beside_holes, u)
                scale = _scale(parameters, arc, tangent, sites)
                place = sites * float(tangent.points()[0, 1])
                place += _shift_by_surplus(parameters, arc, u, b_surplus, c_surplus)
                place -= math.copysign(1, scale) * _retreat(parameters, arc.beside_holes, scale)
                edges.append(
                    Edge(region.name, _quantity(parameters, arc.beside_holes), place, scale)
                )
        found.append(sorted(edges, key=lambda edge: edge.place))
    return found


def polar_edges(model: Model) -> dict[str, Edge]:
    """How far from the center each polar region ends on its axis, by its dominoes' letter.

    At t = 0 and infinity some are left out: one corner has stripes of two types of domino, and
    the next one's axis may meet the straight line between the two before it meets an arc. For
    lists, an end that has another law is left out too.
    """
    _check_by_diagonal(model)
    if is_by_lists(model):
        return _polar_edges_of_lists(model)

    parameters = Parameters.of(model)
    edges = {}
    for region, arc in frozen_regions(parameters, is_mirrored(model)):
        letter = _POLES.get(region.name)
        if letter is None or region.dominoes()[letter] < 1:
            continue
        on_the_vertical = "EW" if is_mirrored(model) else "NS"  # the mirror swaps the axes
        axis = _VERTICAL_AXIS if letter in on_the_vertical else _HORIZONTAL_AXIS
        for u in _crossings(parameters, arc, axis):
            place, scale = _end_on_axis(parameters, arc, u, axis, sites=model.rank + 1)
            edges[letter] = Edge(region.name, _quantity(parameters, arc.beside_holes), place, scale)
    return edges


def _check_by_diagonal(model: Model) -> None:
    if model.domino_weights:
        raise ParameterError("the edges' law is known for b and c only, not for domino weights")


def _level_edges_of_lists(model: Model, level: int) -> list[Edge]:
    solver = list_solver(model, 1)
    edges = []
    for family, walk in solver.walks:
        coupling, beside_holes = family.lists.coupling, family.beside_holes
        for end in ends_on_level(family, walk, level):
            scale = _scale_of(coupling, beside_holes, end.curvature)
            place = end.site - math.copysign(1, scale) * _retreat(coupling, beside_holes, scale)
            name = solver.region_at(family, end.u).name
            edges.append(Edge(name, _quantity(coupling, beside_holes), place, scale))
    return sorted(edges, key=lambda edge: edge.place)


def _polar_edges_of_lists(model: Model) -> dict[str, Edge]:
    solver = list_solver(model, 1)
    edges = {}
    for family, walk in solver.walks:
        coupling, beside_holes = family.lists.coupling, family.beside_holes
        for is_first, u in zip((True, False), family.lists.span, strict=True):
            has_stripes = coupling.t_is_zero and beside_holes and not is_first
            if has_stripes or not (found := end_on_axis(family, walk, is_first)):
                continue
            end, slope = found
            scale = _scale_of(coupling, beside_holes, end.curvature)
            crossing = family.lists.size - 2 * family.level(np.array(end.level)).item()
            outward = _HALF_A_SITE - _retreat(coupling, beside_holes, scale)
            # By rising u, east comes before south, and north before west.
            is_east_or_west = is_first if beside_holes else not is_first
            stretch = _stretch(_HORIZONTAL_AXIS if is_east_or_west else _VERTICAL_AXIS, slope)
            name = solver.region_at(family, u).name
            quantity = _quantity(coupling, beside_holes)
            place = crossing + stretch * outward
            edges[_POLES[name]] = Edge(name, quantity, place, stretch * abs(scale))
    return edges


def _end_on_axis(
    parameters: Parameters, arc: Arc, u: Floats, axis: _Line, sites: int
) -> tuple[float, float]:
    """The place and the scale of a polar region's end, where its arc crosses its axis."""
    tangent = tangents(parameters, arc.beside_holes, u)
    scale = _scale(parameters, arc, tangent, sites)

    # The corners with holes have nu = 0, and those with particles nu = 1.
    nu = float(tangent.points()[0, 0])
    crossing = sites * (1 - 2 * nu if arc.beside_holes else 2 * nu - 1)

    # The end wanders over many levels, so it sees the mean of their surpluses.
    surpluses = parameters.b.mean_surplus(), parameters.c.mean_surplus()
    outward = math.copysign(1, scale) * _shift_by_surplus(parameters, arc, u, *surpluses)
    outward += _HALF_A_SITE - _retreat(parameters, arc.beside_holes, scale)

    stretch = _stretch(axis, float(tangent.a[0, 0] - tangent.b[0, 0]))
    return crossing + stretch * outward, stretch * abs(scale)


def _stretch(axis: _Line, slope: float) -> float:
    """A shift of a tangent along the level moves its crossing with the axis so much more."""
    return abs(2 / (axis.by_nu + axis.by_mu * slope))


def _crossings(parameters: Parameters, arc: Arc, line: _Line) -> list[Floats]:
    """The u of each point where the arc crosses the line, as an array of one."""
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
        found.append(np.array([middle]))
    return found


def _scale(parameters: Parameters, arc: Arc, tangent: Tangents, size: int) -> float:
    """The Tracy-Widom scale along a level, for a diamond of this size.

    The frozen region is swept by the tangents, so it lies on the side to which
    nu A + (1 - nu) B curves away from its extremum.
    """
    nu = tangent.points()[0, 0]
    curvature = size * (nu * tangent.a[2, 0] + (1 - nu) * tangent.b[2, 0])
    return _scale_of(parameters, arc.beside_holes, curvature)


def _scale_of(coupling: Coupling, beside_holes: bool, curvature: float) -> float:
    bound_together = 1 if beside_holes else coupling.k
    return float(np.cbrt(curvature / (2 * bound_together**2)))


def _shift_by_surplus(
    parameters: Parameters, arc: Arc, u: Floats, b_surplus: Floats, c_surplus: Floats
) -> float:
    """How many sites up a level's own weights move its edge, as they do not fill whole periods."""
    b = parameters.b._replace(shares=b_surplus)
    c = parameters.c._replace(shares=c_surplus)
    line = tangents(replace(parameters, b=b, c=c), arc.beside_holes, u)
    return float(line.a[0, 0] + line.b[0, 0])


def _retreat(coupling: Coupling, beside_holes: bool, scale: float) -> float:
    """How many sites the colors' interaction moves the quantity away from the frozen region.

    Slow strings of holes scatter as rods that are longer than one site. The rod's end follows the
    law, and the colors' mean is its middle. For particles among holes the rods are shorter.
    """
    k, decay = coupling.k, coupling.decay
    if beside_holes:
        psi_of_t, psi_of_t_to_the_k = psi(np.array([decay, k * decay]), k * decay)[0]
        extra_length = 2 * (psi_of_t_to_the_k - psi_of_t)
    else:
        poisson_kernels_at_0 = 1 / np.tanh(coupling.string[1:] / 2)
        extra_length = poisson_kernels_at_0.sum() / k

    # The length has no bound as t tends to 1. But once it passes the scale, the colors are not
    # bound at this rank, and the law itself fails.
    return float(np.clip(extra_length / 2, -abs(scale), abs(scale)))


def _quantity(coupling: Coupling, beside_holes: bool) -> Quantity:
    if coupling.k == 1:
        return Quantity.EACH
    return Quantity.OUTERMOST if beside_holes else Quantity.MEAN
