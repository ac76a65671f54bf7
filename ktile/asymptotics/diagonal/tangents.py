"""The lines mu = nu A + (1 - nu) B, whose envelope is the arctic curve.

There is a family beside particles, with s = exp(u), and one beside holes, with z = exp(-u).
Each function here comes as a *jet*: an array of its value and its first two derivatives in u.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ktile.asymptotics.diagonal.parameters import Coupling, Parameters
from ktile.diamond import Floats

_LARGEST_EXPONENT = 600.0  # keeps exp(x) and exp(-x) ordinary floats
_TERMS_AT_ONCE = 30_000  # values of u times poles, which bounds the memory
_DIRECT_TERMS = 12  # of the series psi; Euler and Maclaurin's formula then errs by 1e-13
_EULER_MACLAURIN = {1: -1 / 12, 3: 1 / 720, 5: -1 / 30240, 7: 1 / 1209600, 9: -1 / 47900160}


class Tangents(NamedTuple):
    """The jets of A and B at some values of u."""

    a: Floats
    b: Floats

    def points(self) -> Floats:
        """Where each line touches the envelope, as rows (nu, mu)."""
        nu = self.b[1] / (self.b[1] - self.a[1])
        one_less_nu = self.a[1] / (self.a[1] - self.b[1])  # precise even beside a pole of B
        return np.stack([nu, nu * self.a[0] + one_less_nu * self.b[0]], axis=-1)

    def angles(self) -> Floats:
        """The lines' directions in the plane of (nu, mu)."""
        angles: Floats = np.arctan(self.a[0] - self.b[0])
        return angles

    def climb(self) -> Floats:
        """The derivative of log(nu / (1 - nu)) along the envelope. It is 0 at a cusp's tip."""
        climb: Floats = self.b[2] / self.b[1] - self.a[2] / self.a[1]
        return climb


def tangents(parameters: Parameters, beside_holes: bool, u: Floats) -> Tangents:
    """The lines of one family, at a 1-D array of u that avoids the family's poles."""
    terms = len(u) * parameters.pole_count
    pieces = np.array_split(u, math.ceil(terms / _TERMS_AT_ONCE))
    found = [_tangents(parameters, beside_holes, piece) for piece in pieces]
    return Tangents(*np.concatenate(found, axis=-1))


def _tangents(parameters: Parameters, beside_holes: bool, u: Floats) -> Tangents:
    b, c = parameters.b, parameters.c
    log_s_over_b = u[:, None] - b.logs
    log_s_times_c = u[:, None] + c.logs
    if beside_holes:
        return Tangents(
            _string_of_poles(parameters, log_s_times_c) @ c.shares,
            logistic(log_s_over_b) @ b.shares,
        )

    a_terms = logistic(log_s_times_c[..., None] - parameters.string).mean(-1)
    b_terms = pole_beside_particles(parameters, log_s_over_b)
    return Tangents(a_terms @ c.shares, b_terms @ b.shares)


def pole_beside_particles(coupling: Coupling, x: Floats) -> Floats:
    """The jet of B beside particles, for one value of b, at x = log(s / b)."""
    # The powers of t lead away from the pole, on whichever side of it s lies.
    away = np.sign(x)[..., None] * coupling.string
    jet: Floats = pole(x[..., None] + away).mean(-1)
    return jet


def pole_beside_holes(coupling: Coupling, x: Floats) -> Floats:
    """The jet of f, the term of A beside holes for one pole w = c t^l, at x = log(w / z)."""
    k, decay = coupling.k, coupling.decay
    series = psi(np.stack([abs(x), abs(x) + decay]), k * decay)
    value, slope, curvature = series[:, 0] - series[:, 1]
    sign = -np.sign(x)
    return np.stack([sign * value + (x < 0) / k, -slope, sign * curvature])


def logistic(x: Floats) -> Floats:
    """The jet of 1 / (1 + exp(x))."""
    power = np.exp(np.clip(x, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    return _jet(1 / (1 + power), power / (1 + power))


def pole(x: Floats) -> Floats:
    """The jet of 1 / (1 - exp(x))."""
    x = np.clip(x, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return _jet(-1 / np.expm1(x), -1 / np.expm1(-x))


def _jet(f: Floats, one_less_f: Floats) -> Floats:
    """Both of the functions above solve f' = -f (1 - f)."""
    slope = -f * one_less_f
    return np.stack([f, slope, slope * (f - one_less_f)])


def _string_of_poles(parameters: Parameters, x: Floats) -> Floats:
    """The jet of A beside holes, for one value of c, at x = log(c / z).

    The sum over l telescopes: the poles c t^l below z leave two series psi, and so do those above.
    """
    k, decay = parameters.k, parameters.decay
    above = np.clip(np.ceil(x / decay), 0, k)

    # With all poles on one side of z, the two series differ by a single term.
    jet = pole(np.where(above == 0, x, x - (k - 1) * decay))

    between = (above > 0) & (above < k)
    if between.any():
        x, above = x[between], above[between]
        exponents = [above * decay - x, k * decay - x, x + decay, x - (above - 1) * decay]
        series = psi(np.stack(exponents), k * decay)
        from_below = series[:, 0] - series[:, 1]
        from_below[1] *= -1  # these two exponents fall as x rises
        from_below[0] += (k - above) / k
        jet[:, between] = from_below + (series[:, 2] - series[:, 3])
    return jet


def psi(x: Floats, step: float) -> Floats:
    """The jet of the sum over m >= 0 of g(x + m step), where g(x) = 1 / (exp(x) - 1) and x > 0.

    Near t = 1 the series is slow, so its tail comes from Euler and Maclaurin's formula.
    """
    head = -pole(x[..., None] + step * np.arange(_DIRECT_TERMS)).sum(-1)

    start = x + step * _DIRECT_TERMS
    g = np.exp(-start) / -np.expm1(-start)
    derivatives = np.tensordot(_DERIVATIVES_OF_G, np.power.outer(g, _POWERS), axes=(1, -1))
    integrals = np.stack([np.log1p(g), -derivatives[0], -derivatives[1]])
    tail = integrals / step + derivatives[:3] / 2
    for order, coefficient in _EULER_MACLAURIN.items():
        tail += coefficient * step**order * derivatives[order : order + 3]
    jet: Floats = head + tail
    return jet


def _derivatives_of_g(count: int) -> Floats:
    """Row n has the coefficients of g's n-th derivative as a polynomial in g, by g' = -g - g^2."""
    rows = np.zeros((count, count + 1))
    derivative = Polynomial([0, 1])
    for row in rows:
        row[: len(derivative.coef)] = derivative.coef
        derivative = derivative.deriv() * Polynomial([0, -1, -1])
    return rows


_DERIVATIVES_OF_G = _derivatives_of_g(max(_EULER_MACLAURIN) + 3)
_POWERS = np.arange(_DERIVATIVES_OF_G.shape[1])
