"""The limit shape as users see it: in the coordinates (x, y) / rank, and for any t."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ktile import limits
from ktile.diamond import Floats
from ktile.model import Model
from ktile.numerals import Number
from ktile.theory.limit_shape.arcs import Arc
from ktile.theory.limit_shape.parameters import Parameters, is_mirrored
from ktile.theory.limit_shape.regions import FrozenRegion, frozen_regions
from ktile.weights import Weights, WeightsLike


def limit_shape(
    colors: int = 1, t: Number = 1, *, b: WeightsLike = 1, c: WeightsLike = 1
) -> "LimitShape":
    """The shape that samples approach as the rank grows, for constant or repeating weights.

    The parameters are those of `ktile.sample`. The result is a conjecture, unless there is one
    color or t = 1; its `is_conjecture` says which.
    """
    sequences = Weights.of("b", b), Weights.of("c", c)
    # A model has a rank. This one is the largest that any finite list allows.
    lengths = [len(weights.values) for weights in sequences if not weights.repeats]
    rank = min(lengths, default=limits.RANK)
    return shape_of(Model.of(rank, colors, t, *sequences))


def shape_of(model: Model) -> "LimitShape":
    """The limit shape of a model's colors and weights, or a ParameterError that says why not."""
    return LimitShape(model, Parameters.of(model))


def is_conjecture(model: Model) -> bool:
    """Whether the colors interact. If they do not, the shape is the classical one."""
    return model.colors > 1 and model.t != 1


@dataclass(frozen=True, eq=False, repr=False)
class LimitShape:
    """The limit of large samples, from `ktile.limit_shape`. Immutable.

    Points are (x, y) / rank, so the diamond is |x| + |y| <= 1.
    """

    _model: Model
    _parameters: Parameters

    @property
    def is_conjecture(self) -> bool:
        """False for one color and for t = 1, where the shape is a theorem."""
        return is_conjecture(self._model)

    def arctic_curve(self) -> Floats:
        """The curve as rows (x, y), counterclockwise, of which the last repeats the first.

        The cusps' tips are among the rows, and the polygon stays within 1e-6 of the curve.
        """
        arcs = [region.arc[:-1] for region in self.frozen_regions]
        return np.vstack([*arcs, arcs[0][0]])

    @property
    def cusps(self) -> Floats:
        """The cusps' tips as rows (x, y), in the curve's order."""
        tips = [region.tip for region in self.frozen_regions if region.tip is not None]
        return np.array(tips).reshape(-1, 2)

    @property
    def touching_points(self) -> Floats:
        """Where the curve touches the diamond's sides, as rows (x, y), in the curve's order."""
        points = [region.arc[0] for region in self.frozen_regions]
        if self._parameters.t_is_zero:  # the west arc meets the south one inside the diamond
            names = [region.name for region in self.frozen_regions]
            del points[names.index("south")]
        return np.array(points)

    @property
    def frozen_regions(self) -> tuple[FrozenRegion, ...]:
        """The parts of the diamond outside the curve, counterclockwise from the north."""
        return tuple(region for region, _ in self._regions_and_arcs)

    @cached_property
    def _regions_and_arcs(self) -> list[tuple[FrozenRegion, Arc]]:
        return frozen_regions(self._parameters, is_mirrored(self._model))

    def __repr__(self) -> str:
        texts = {"colors": self._model.colors, **self._model.weight_texts()}
        parameters = " ".join(f"{name}={text}" for name, text in texts.items())
        return f"<LimitShape {parameters}: {'conjecture' if self.is_conjecture else 'theorem'}>"
