"""The solver for any lists b and c."""

from functools import cached_property

import numpy as np

from ktile.asymptotics.diagonal.interior import Interior
from ktile.asymptotics.diagonal.parameters import is_mirrored
from ktile.asymptotics.diagonal.regions import counterclockwise, fields_of, in_diamond, regions_of
from ktile.asymptotics.lists.atlas import ListAtlas
from ktile.asymptotics.lists.border import Walk, borders, tips, walk
from ktile.asymptotics.lists.levels import Family, Lists
from ktile.asymptotics.lists.stretches import frozen_stretches
from ktile.asymptotics.solver import Fields, FrozenRegion, GasRegion, joined_arcs
from ktile.asymptotics.tips import Tip
from ktile.diamond import Floats
from ktile.errors import ParameterError
from ktile.model import Model

_OVERLAP = 0.05  # squares; two stretches that overlap by more are no rounding


class ListSolver:
    """The limit shape of the weights that a model has at its rank.

    A density is that of its own level, unless more `levels_averaged` are asked for.
    """

    gas_regions: tuple[GasRegion, ...] = ()

    def __init__(self, model: Model, levels_averaged: int = 1) -> None:
        self._lists = Lists(model)
        self._levels_averaged = levels_averaged
        self._mirrored = is_mirrored(model)

    @cached_property
    def walks(self) -> list[tuple[Family, Walk]]:
        """The curve beside particles, and that beside holes."""
        families = Family(self._lists, beside_holes=False), Family(self._lists, beside_holes=True)
        walks = [(family, walk(family, frozen_stretches(family))) for family in families]
        _check_disjoint(walks)
        return walks

    @cached_property
    def frozen_regions(self) -> tuple[FrozenRegion, ...]:
        beside_particles, beside_holes = (borders(*pair) for pair in self.walks)
        t_is_zero = self._lists.coupling.t_is_zero
        return regions_of(beside_particles, beside_holes, t_is_zero, self._mirrored)

    @property
    def cusps(self) -> Floats:
        by_family = [
            self._points(family, found.vertices[found.tips]) for family, found in self.walks
        ]
        return self._counterclockwise(*by_family)

    @property
    def touching_points(self) -> Floats:
        by_family = []
        for family, found in self.walks:
            depth, site, u = found.vertices[found.touches].T
            on_the_side = np.column_stack([np.zeros_like(depth), site, u])
            by_family.append(self._points(family, on_the_side))
        family, found = self.walks[0]
        first, last = self._points(family, found.vertices[[0, -1]])
        if not self._lists.coupling.t_is_zero:  # else the last lies inside the diamond
            by_family[0] = np.vstack([by_family[0], last])
        return np.vstack([first, self._counterclockwise(*by_family)])

    def tips(self) -> list[Tip]:
        """The cusps with their scales."""
        beside_particles, beside_holes = (tips(*pair) for pair in self.walks)
        found = counterclockwise(beside_particles, beside_holes, self._mirrored)
        return [tip.mirrored() for tip in found] if self._mirrored else found

    def region_at(self, family: Family, u: float) -> FrozenRegion:
        """The region beside the family's point of the curve with this u."""
        cuts = [found.vertices[found.touches, 2] for _, found in self.walks]
        regions = self.frozen_regions[::-1] if self._mirrored else self.frozen_regions
        if family.beside_holes:
            return regions[-1 - int(np.searchsorted(cuts[1], u))]
        return regions[int(np.searchsorted(cuts[0], u))]

    def arctic_curve(self) -> Floats:
        return joined_arcs(self.frozen_regions)

    def fields(self, nu: Floats, mu: Floats) -> Fields:
        return fields_of(self._interior, nu, mu, self._mirrored)

    @cached_property
    def _interior(self) -> Interior:
        return Interior(self._lists.coupling, ListAtlas(self._lists, self._levels_averaged))

    def _points(self, family: Family, vertices: Floats) -> Floats:
        """Rows (x, y), from rows (depth, site, u)."""
        points = np.column_stack([family.level(vertices[:, 0]), vertices[:, 1]])
        return in_diamond(points / self._lists.size, self._mirrored)

    def _counterclockwise(self, beside_particles: Floats, beside_holes: Floats) -> Floats:
        """Put points in the curve's order, from those of each family by rising u."""
        points = counterclockwise(list(beside_particles), list(beside_holes), self._mirrored)
        return np.array(points).reshape(-1, 2)


def _check_disjoint(walks: list[tuple[Family, Walk]]) -> None:
    """Along each level, the sites must fall as u rises. Otherwise the curve would cross itself."""
    columns = []
    for family, found in walks:
        depth, start, stop, top, bottom = found.kept
        is_wide = top - bottom > _OVERLAP
        columns.append(np.array([family.level(depth), start + stop, top, bottom])[:, is_wide])
    together = np.hstack(columns)
    level, _, top, bottom = together[:, np.lexsort((together[1], together[0]))]
    overlaps = (top[1:] - bottom[:-1])[level[1:] == level[:-1]]
    if not (overlaps <= _OVERLAP).all():
        raise ParameterError("the formulas give no simple arctic curve for this model")
