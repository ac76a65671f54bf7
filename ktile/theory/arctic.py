"""The arctic curves that are known in closed form."""

import math
from fractions import Fraction

import numpy as np

from ktile.diamond import Floats
from ktile.model import Model
from ktile.numerals import whole_number


def known_curve(model: Model, points: int = 720) -> Floats | None:
    """The curve as rows (x, y) / rank, of which the last repeats the first; None if not known.

    It is known for constant weights, with one color or with t = 0, 1 or infinity. The curves at 0
    and infinity come from a heuristic argument, and fit large samples.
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
    p, q = float(odds / (1 + odds)), float(1 / (1 + odds))
    angle = np.linspace(0, 2 * np.pi, points)
    angle[-1] = 0
    x, y = math.sqrt(p) * np.cos(angle), math.sqrt(q) * np.sin(angle)
    shift = shear * np.select([x > p, x < -p], [0, -x], (1 - x - abs(y)) / 2)
    return np.column_stack([x + shift, y + shift])
