"""The solver for weights that repeat."""

from functools import cached_property

import numpy as np

from ktile.asymptotics.diagonal.atlas import Atlas
from ktile.asymptotics.diagonal.interior import Interior
from ktile.asymptotics.diagonal.parameters import Parameters, is_mirrored
from ktile.asymptotics.diagonal.regions import fields_of, frozen_regions
from ktile.asymptotics.solver import Fields, FrozenRegion, GasRegion, joined_arcs
from ktile.diamond import Floats
from ktile.model import Model


class RepeatingSolver:
    """The limit shape of a model whose b and c are constant or repeat."""

    gas_regions: tuple[GasRegion, ...] = ()

    def __init__(self, model: Model) -> None:
        self._parameters = Parameters.of(model)
        self._mirrored = is_mirrored(model)

    @cached_property
    def frozen_regions(self) -> tuple[FrozenRegion, ...]:
        return tuple(region for region, _ in frozen_regions(self._parameters, self._mirrored))

    @property
    def touching_points(self) -> Floats:
        points = [region.arc[0] for region in self.frozen_regions]
        if self._parameters.t_is_zero:  # the west arc meets the south one inside the diamond
            names = [region.name for region in self.frozen_regions]
            del points[names.index("south")]
        return np.array(points)

    def arctic_curve(self) -> Floats:
        return joined_arcs(self.frozen_regions)

    def fields(self, nu: Floats, mu: Floats) -> Fields:
        return fields_of(self._interior, nu, mu, self._mirrored)

    @cached_property
    def _interior(self) -> Interior:
        return Interior(self._parameters, Atlas(self._parameters))
