"""The GUE Tracy-Widom law, as the Fredholm determinant of the Airy kernel.

The determinant is taken on Gauss-Legendre nodes, as in F. Bornemann, "On the numerical evaluation
of Fredholm determinants" (2010).
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from ktile.diamond import Floats

# Outside this range the density is below 1e-14.
_LOWEST = -8.0
_HIGHEST = 8.0
_END_OF_KERNEL = 10.0  # Ai(10)^2 is 1e-20
_RULE_NODES, _RULE_WEIGHTS = leggauss(48)
_CONTOUR = np.linspace(0, 7, 141) + 1j  # the Airy integrand falls like exp(-Re(z)^2) along it


def density(x: Floats) -> Floats:
    """The law's density at each x, to about 1e-11."""
    return np.array([_at(value)[1] for value in x.ravel().tolist()]).reshape(x.shape)


def distribution(x: Floats) -> Floats:
    """The chance of a value below each x."""
    return np.array([_at(value)[0] for value in x.ravel().tolist()]).reshape(x.shape)


def _at(s: float) -> tuple[float, float]:
    """The distribution function det(1 - K) on (s, infinity), and its derivative."""
    if s < _LOWEST:
        return 0.0, 0.0
    if s > _HIGHEST:
        return 1.0, 0.0
    radius = (_END_OF_KERNEL - s) / 2
    x = s + radius * (1 + _RULE_NODES)
    ai, ai_slope = _airy(x)
    apart = x[:, None] - x + np.eye(len(x))
    kernel = (np.outer(ai, ai_slope) - np.outer(ai_slope, ai)) / apart
    np.fill_diagonal(kernel, ai_slope**2 - x * ai**2)

    roots = np.sqrt(radius * _RULE_WEIGHTS)
    operator = np.eye(len(x)) - np.outer(roots, roots) * kernel
    below = float(np.linalg.det(operator))
    # Raising s takes Ai(x) Ai(y) from the kernel, and a determinant is linear in such a term.
    slope = float(np.linalg.det(operator + np.outer(roots * ai, roots * ai))) - below
    return max(below, 0.0), max(slope, 0.0)


def _airy(x: Floats) -> tuple[Floats, Floats]:
    """Ai and Ai', by the trapezoid rule on the integral of exp(i z^3 / 3 + i x z) / 2 pi.

    The contour's left half gives the complex conjugate of its right half.
    """
    weights = np.full(len(_CONTOUR), (_CONTOUR[1] - _CONTOUR[0]).real / math.pi)
    weights[0] /= 2
    integrand = np.exp(1j * (_CONTOUR**3 / 3 + x[:, None] * _CONTOUR))
    return integrand.real @ weights, (1j * _CONTOUR * integrand).real @ weights
