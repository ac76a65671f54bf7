"""The arctic curve that is drawn over a model's samples, and the cases that have a closed form."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.shape import is_conjecture, shape_of
from ktile.diamond import Floats
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.numerals import whole_number


class PredictedCurve(NamedTuple):
    """The liquid's borders, as closed loops of rows (x, y) / rank.

    The gases' come last. If there are no `loops`, `reason` says why.
    """

    loops: tuple[Floats, ...]
    is_conjecture: bool
    reason: str = ""

    @property
    def label(self) -> str:
        """What a legend or a caption calls the curve."""
        return "arctic curve (conjecture)" if self.is_conjecture else "arctic curve"


def predicted_curve(model: Model) -> PredictedCurve:
    """The closed form if there is one, since it takes any odds; else the limit shape's curve."""
    points = known_curve(model)
    if points is not None:
        return PredictedCurve((points,), is_conjecture(model))
    try:
        shape = shape_of(model)
        loops = (shape.arctic_curve(), *(gas.outline for gas in shape.gas_regions))
    except ParameterError as error:
        return PredictedCurve((), is_conjecture(model), str(error))
    return PredictedCurve(loops, is_conjecture(model))


def known_curve(model: Model, points: int = 720) -> Floats | None:
    """The curve in closed form, as rows (x, y) / rank, of which the last repeats the first.

    There is one for constant weights, with one color or with t = 0, 1 or infinity; else the result
    is None. The curves at 0 and infinity are cases of the conjecture.
    """
    whole_number("points", points, 4)
    if (odds := model.constant_odds()) is None:
        return None
    if model.colors == 1 or model.t == 1:
        return _sheared_ellipse(odds, 0, points)
    if model.t == 0:
        return _sheared_ellipse(odds, 1 - 1 / model.colors, points)
    if model.t == math.inf:  # by the reflection in y = x
        return _sheared_ellipse(1 / odds, 1 - 1 / model.colors, points)[:, ::-1]
    return None


def _sheared_ellipse(odds: Fraction, shear: float, points: int) -> Floats:
    """The ellipse x^2 / p + y^2 / (1 - p) = 1, with its points moved along (1, 1)."""
    p = float(odds / (1 + odds))
    q = float(1 / (1 + odds))
    angle = np.linspace(0, 2 * np.pi, points)
    angle[-1] = 0
    x = math.sqrt(p) * np.cos(angle)
    y = math.sqrt(q) * np.sin(angle)
    shift = shear * np.select([x > p, x < -p], [0, -x], (1 - x - abs(y)) / 2)
    return np.column_stack([x + shift, y + shift])
