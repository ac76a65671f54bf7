"""The solver for weights that repeat."""

from functools import cached_property

import numpy as np

from ktile.asymptotics.diagonal.arcs import Arc
from ktile.asymptotics.diagonal.atlas import Atlas
from ktile.asymptotics.diagonal.interior import Interior
from ktile.asymptotics.diagonal.parameters import Parameters, is_mirrored
from ktile.asymptotics.diagonal.regions import fields_of, frozen_regions
from ktile.asymptotics.diagonal.tangents import tangents
from ktile.asymptotics.solver import Fields, FrozenRegion, GasRegion, joined_arcs, tips_of
from ktile.asymptotics.tips import Tip
from ktile.diamond import Floats
from ktile.model import Model

_STEP = 1e-4  # for a difference quotient in u, relative to the distance from the nearest pole


class RepeatingSolver:
    """The limit shape of a model whose b and c are constant or repeat."""

    gas_regions: tuple[GasRegion, ...] = ()

    def __init__(self, model: Model) -> None:
        self._parameters = Parameters.of(model)
        self._size = model.rank + 1
        self._mirrored = is_mirrored(model)

    @cached_property
    def _regions_and_arcs(self) -> list[tuple[FrozenRegion, Arc]]:
        return frozen_regions(self._parameters, self._mirrored)

    @cached_property
    def frozen_regions(self) -> tuple[FrozenRegion, ...]:
        return tuple(region for region, _ in self._regions_and_arcs)

    @property
    def cusps(self) -> Floats:
        return tips_of(self.frozen_regions)

    @property
    def touching_points(self) -> Floats:
        points = [region.arc[0] for region in self.frozen_regions]
        if self._parameters.t_is_zero:  # the west arc meets the south one inside the diamond
            names = [region.name for region in self.frozen_regions]
            del points[names.index("south")]
        return np.array(points)

    def tips(self) -> list[Tip]:
        """The cusps at the model's rank, with their scales."""
        size = self._size
        tips = []
        for _, arc in self._regions_and_arcs:
            if arc.tip is None:
                continue
            u = arc.u[arc.tip]
            step = _STEP * min(u - arc.u[0], arc.u[-1] - u, 1)
            lines = tangents(self._parameters, arc.beside_holes, u + step * np.array([-1, 0, 1]))
            nu, mu = arc.points[arc.tip].tolist()
            before, _, after = size * (nu * lines.a[2] + (1 - nu) * lines.b[2])
            slope, thawing, _ = (lines.a - lines.b)[:, 1].tolist()
            third = float((after - before) / (2 * step))
            tip = Tip.of(size, size * nu, size * mu, slope, thawing, third)
            tip = tip.coupled(self._parameters, arc.beside_holes)
            tips.append(tip.mirrored() if self._mirrored else tip)
        return tips

    def arctic_curve(self) -> Floats:
        return joined_arcs(self.frozen_regions)

    def fields(self, nu: Floats, mu: Floats) -> Fields:
        return fields_of(self._interior, nu, mu, self._mirrored)

    @cached_property
    def _interior(self) -> Interior:
        return Interior(self._parameters, Atlas(self._parameters))
