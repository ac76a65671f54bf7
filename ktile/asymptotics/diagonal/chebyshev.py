"""Polynomial interpolation on an interval, by its Chebyshev nodes."""

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebpts1, chebvander

from ktile.diamond import Floats

ORDER = 12  # nodes; an interval no longer than its distance from a singularity gets nine digits

_NODES = chebpts1(ORDER)
TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, ORDER - 1))  # from the values at the nodes
DIFFERENTIATE = np.vstack([chebder(np.eye(ORDER)), np.zeros(ORDER)])  # coefficients, on [-1, 1]


def nodes(start: Floats | float, length: Floats | float) -> Floats:
    """The nodes of one or more intervals, on a new last axis."""
    found: Floats = np.expand_dims(start, -1) + np.multiply.outer(length, (1 + _NODES) / 2)
    return found


def basis(x: Floats, start: Floats | float, length: Floats | float) -> Floats:
    """[point, degree]: the Chebyshev polynomials of each point's interval."""
    values: Floats = chebvander(2 * (x - start) / length - 1, ORDER - 1)
    return values
