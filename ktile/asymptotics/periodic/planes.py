"""The polynomial Q, and the plane that the height follows in each region.

Let nu = level / rank and mu = site / rank, and give each term of P, with its slope (sigma, tau),
the factor mu sigma - nu (1 - tau) + h. That makes a polynomial G. On the spectral curve it is

    G = mu X + nu Y + Q,

where X, Y and Q have P's terms times sigma, tau and h. The point (nu, mu) of the diamond belongs to
the point of the curve at which G vanishes. An outer term's factor is the height H of its frozen
region, so h = (1 - sigma) (1 - tau) there. The h of the inner terms follow from one linear
equation for each closed oval: round it, the integral of Q dz / (z w dP/dw) is 0.

Write <F> for the mean of F / P over the torus on which |z| and |w| are those of a point in a hole,
or on the curve. Then H = <G>, and the share of S dominoes is <S>, where S has P's terms times their
shares of S dominoes. So four means say all: <Q>, <X> = sigma, <Y> = tau and <S>.
"""

import math
from decimal import Decimal

import numpy as np

from ktile.asymptotics.periodic import decimals as algebra
from ktile.asymptotics.periodic.decimals import (
    ComplexDecimals,
    Decimals,
    NotConvergedError,
    powers,
)
from ktile.asymptotics.periodic.ovals import STEP, Oval
from ktile.asymptotics.periodic.spectral import slopes
from ktile.diamond import Floats

# How far a line G = 0 may move if every other sample is left out. Halving the trapezoid rule's step
# squares its error, and more: at this limit, the lines that we keep are right to 1e-7.
_COARSE_ERROR = 2e-3

# A circle of z is sampled at equal steps of v = log tan(arg z / 2). The integrand is analytic in
# the strip |Im v| < pi / 2, so the trapezoid rule errs by exp(-pi^2 / step), which is 3e-9.
_CIRCLE_STEP = 0.5
_CIRCLE_MARGIN = 6  # beyond it the integrand is constant to exp(-12), with the weight exp(-6)
_ROOTS_APART = 30  # Graeffe's squaring goes on until the roots beside a hole differ by exp(30)


def find_intercepts(ovals: list[Oval]) -> Decimals:
    """h, for each term."""
    sigma, tau = slopes(ovals[0].terms.shape)
    outer: Decimals = (1 - sigma) * (1 - tau)
    closed = [oval for oval in ovals if oval.is_closed]
    if not closed:
        return outer

    fine = _solved(outer, [_integrals(oval, 1) for oval in closed])
    coarse = _solved(outer, [_integrals(oval, 2) for oval in closed])
    for oval in ovals:
        z, w, _ = oval.points()
        factors = np.array([fine - coarse, sigma, tau])
        change, x, y = evaluate(factors * oval.terms, z, w)
        if (abs(change) > Decimal(_COARSE_ERROR) * (abs(x) + abs(y))).any():
            raise NotConvergedError("the integrals round the ovals have not converged")
    return fine


def evaluate(polynomials: Decimals, z: Decimals, w: Decimals) -> Decimals:
    """[polynomial, point], from the coefficients [polynomial, i, j]."""
    p, q = (count - 1 for count in polynomials.shape[1:])
    in_w = polynomials.transpose(0, 2, 1) @ powers(z, p)
    values: Decimals = (in_w * powers(w, q)).sum(axis=1)
    return values


def _integrals(oval: Oval, stride: int) -> Decimals:
    """Round a closed oval, the integral of each term of P against dz / (z w dP/dw), up to a factor.

    Both dz and dP/dw change their signs at a branch point, so the two halves add up.
    """
    assert oval.lower is not None
    assert oval.upper is not None
    p, q = (count - 1 for count in oval.terms.shape)
    z = oval.z[::stride]
    weights = (z - oval.start.z) * (oval.stop.z - z) / z  # d log z / du, but for a constant
    # Beyond the samples the integrand falls like exp(-|u| / 2), so its tails are geometric series.
    weights[[0, -1]] /= Decimal(1 - math.exp(-stride * STEP / 2))

    z_powers = powers(z, p)
    derivative_in_w = (oval.terms * np.arange(q + 1, dtype=object)).T @ z_powers
    halves = []
    for w in oval.lower, oval.upper:
        w_powers = powers(w[::stride], q)
        halves.append(w_powers * (weights / abs((derivative_in_w * w_powers).sum(axis=0))))
    integrals: Decimals = oval.terms * (z_powers @ (halves[0] + halves[1]).T)
    return integrals


def _solved(outer: Decimals, integrals: list[Decimals]) -> Decimals:
    """`outer` with its inner entries changed, so that Q's integrals are 0."""
    matrix = np.array([row[1:-1, 1:-1].ravel() for row in integrals])
    excess = np.array([[(row * outer).sum()] for row in integrals])
    scale = abs(matrix).max(axis=1, keepdims=True)
    change, _ = algebra.solve(matrix / scale, excess / scale)
    found = outer.copy()
    inner = found[1:-1, 1:-1]
    inner -= change.reshape(inner.shape)
    return found


def torus_means(oval: Oval, factors: Decimals) -> Floats:
    """<F> in a closed oval, for each F that has P's terms times one of the `factors` [F, i, j].

    The mean over w needs no roots. Multiply F(w) / P(w) above and below by P(-w), and drop the odd
    part, whose mean is 0. What is left is a fraction in w^2 with the same mean and squared roots,
    as in Graeffe's method. Soon only the terms of w^j count, and the mean is their quotient.
    """
    assert oval.lower is not None
    assert oval.upper is not None

    z, weights = _half_circle(oval)
    polynomials = np.array([oval.terms, *(factors * oval.terms)])
    in_w = z.powers(len(oval.terms) - 1).combined(polynomials.transpose(0, 2, 1))

    # The hole is concave in its height, which is so at least half its largest over the middle z.
    height = float(max(oval.upper / oval.lower).ln()) / 2
    for _ in range(max(math.ceil(math.log2(_ROOTS_APART / height)), 0)):
        in_w = _squared_roots(in_w)

    below, above = in_w[0, oval.j], in_w[1:, oval.j]
    real_parts = above.real * below.real + above.imag * below.imag
    quotients = real_parts / (below.real**2 + below.imag**2)
    means: Floats = quotients.astype(float) @ weights
    return means


def _half_circle(oval: Oval) -> tuple[ComplexDecimals, Floats]:
    """Nodes and weights for a mean over the circle of z through the middle of the oval's hole.

    Conjugate z give conjugate values, so the upper half will do. The nodes crowd towards the real
    axis, where the hole's ends are near.
    """
    a, b = oval.start.z, oval.stop.z
    nearest = float((b / a).ln()) / 4  # tan(arg z / 2) is this small at the ends' distance
    v = np.arange(min(math.log(nearest), 0) - _CIRCLE_MARGIN, _CIRCLE_MARGIN, _CIRCLE_STEP)
    weights = 1 / np.cosh(v)
    weights[[0, -1]] /= 1 - math.exp(-_CIRCLE_STEP)  # with the tails

    tangent = algebra.decimals(np.exp(v))
    scale = (a * b).sqrt() / (1 + tangent**2)
    return ComplexDecimals(scale * (1 - tangent**2), scale * 2 * tangent), weights / weights.sum()


def _squared_roots(in_w: ComplexDecimals) -> ComplexDecimals:
    """The even part of each F(w) P(-w), in w^2. The axes are [F, power, z], and P comes first."""
    count = in_w.real.shape[1]
    pairs = [(m, n) for m in range(count) for n in range(count) if (m + n) % 2 == 0]
    of_f, of_p = np.array(pairs).T
    products = in_w[:, of_f] * in_w[:1, of_p]

    real, imag = np.zeros_like(in_w.real), np.zeros_like(in_w.imag)
    for pair, (m, n) in enumerate(pairs):
        add = np.subtract if n % 2 else np.add
        for total, part in (real, products.real), (imag, products.imag):
            add(total[:, (m + n) // 2], part[:, pair], out=total[:, (m + n) // 2])
    return ComplexDecimals(real, imag)
