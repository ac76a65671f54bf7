"""Two local laws of the study: Pearcey's at a cusp's tip, and the GUE's at a touching point."""

import math
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from study_measures import jackknife
from study_runs import CornerRun, TipRun

from ktile.diamond import Floats
from ktile.runs import estimates
from ktile.runs.estimates import Estimate

# A fit tries the lengths from half to twice the predicted one. So the Pearcey process is tabulated
# over twice the times that a run keeps.
LENGTH_RATIOS = np.geomspace(1 / 2, 2, 1401)
PEARCEY_TIMES = np.linspace(-4.5, 8.5, 27)

# These give the mean gap to four digits.
RAY_LENGTH, RAY_NODES = 5.5, 80
LONGEST_HALF_GAP, GAP_NODES = 9, 20

# With the variance 1 on its diagonal, the GUE's first entry Z is standard normal, and the gap G of
# its 2 x 2 corner is sqrt(2) chi_3. These are the means of Z^2, Z^4, G and G^2.
GUE_MOMENTS = 1, 3, 4 / math.sqrt(math.pi), 6


# The Pearcey process


@cache
def _legendre(nodes: int) -> tuple[Floats, Floats]:
    return leggauss(nodes)


def _gauss(nodes: int, length: float) -> tuple[Floats, Floats]:
    """Gauss's points and weights, from 0 to the length."""
    points, weights = _legendre(nodes)
    return (points + 1) * length / 2, weights * length / 2


def pearcey_kernel(tau: float, xi: Floats) -> Floats:
    """At distinct points, for the action S = w^4 / 4 + tau w^2 / 2 + xi w.

    It is (p q'' - p' q' + p'' q + tau p q) / (xi - xi'), with p at xi and q at xi'. Here p is the
    integral of exp(S) along the two diagonals, and q that of exp(-S) along the imaginary axis.
    """
    radii, steps = _gauss(RAY_NODES, RAY_LENGTH)

    def integral(sign: int, rays: dict[complex, int]) -> list[Floats]:
        """With three derivatives. Each ray's direction has 1 if it runs outwards, else -1."""
        w = np.concatenate([direction * radii for direction in rays])
        dw = np.concatenate([way * direction * steps for direction, way in rays.items()])
        action = w**4 / 4 + tau * w**2 / 2 + xi[:, None] * w
        terms = np.exp(sign * action) * dw / (2j * math.pi)
        return [(terms @ (sign * w) ** order).real for order in range(4)]

    corner = (1 + 1j) / math.sqrt(2)
    p = integral(1, {corner: -1, corner * 1j: 1, -corner: -1, corner * -1j: 1})
    q = integral(-1, {1j: 1, -1j: -1})

    def numerator(p: list[Floats]) -> Floats:
        with_q = np.outer(p[2] + tau * p[0], q[0])
        return np.outer(p[0], q[2]) - np.outer(p[1], q[1]) + with_q

    differences = xi[:, None] - xi + np.eye(len(xi))
    kernel: Floats = numerator(p) / differences
    np.fill_diagonal(kernel, numerator(p[1:]).diagonal())  # by l'Hopital's rule
    return kernel


@cache
def pearcey_gap(tau: float) -> float:
    """The mean length of the gap around xi = 0: twice the integral of P(no point in 0 to s)."""
    chances = []
    ends, end_weights = _gauss(GAP_NODES, LONGEST_HALF_GAP)
    for end in ends:
        xi, weights = _gauss(GAP_NODES, end)
        chances.append(np.linalg.det(np.eye(GAP_NODES) - pearcey_kernel(tau, xi) * weights))
    return float(2 * end_weights @ chances)


def pearcey_gaps(times: Floats) -> Floats:
    logarithms = np.log([pearcey_gap(tau) for tau in PEARCEY_TIMES])
    gaps: Floats = np.exp(np.interp(times, PEARCEY_TIMES, logarithms))
    return gaps


# A cusp's tip


def tip_times(run: TipRun) -> Floats:
    """The predicted tau of each level."""
    return (run.levels - run.tip.level) / run.tip.levels


def tip_gaps(run: TipRun) -> Floats:
    """[sample, level]: the length of the frozen stretch around the cusp's axis, in predicted units.

    As at an edge, the particles of any color end a stretch of holes. A stretch of particles is
    measured in each color, and the mean is taken.
    """
    holes = run.holes()
    innermost = tip_times(run).argmin()
    has_holes = holes[:, :, innermost, holes.shape[-1] // 2].mean() > 1 / 2
    ends_stretch = ~holes.all(1, keepdims=True) if has_holes else holes

    from_axis = run.sites + 1 / 2 - run.axis[:, None]
    upper = np.where(ends_stretch & (from_axis > 0), from_axis, np.inf).min(-1)
    lower = np.where(ends_stretch & (from_axis <= 0), from_axis, -np.inf).max(-1)
    gaps: Floats = (upper - lower).mean(1) / run.tip.sites
    return gaps


class TipRatios(NamedTuple):
    """The measured scales over the predicted ones."""

    length: Estimate
    width: Estimate


def fitted_tip(times: Floats, gaps: Floats) -> TipRatios:
    """Stretch the Pearcey process both ways, until its mean gaps fit those [sample, level] best."""
    candidates = np.log(pearcey_gaps(times / LENGTH_RATIOS[:, None]))

    def fit(some_gaps: Floats) -> tuple[float, float]:
        log_widths = np.log(some_gaps.mean(0)) - candidates
        best = log_widths.var(1).argmin()
        return LENGTH_RATIOS[best], math.exp(log_widths[best].mean())

    length = jackknife(lambda some_gaps: fit(some_gaps)[0], gaps)
    width = jackknife(lambda some_gaps: fit(some_gaps)[1], gaps)
    return TipRatios(length, width)


# The touching points


class Corners(NamedTuple):
    """[sample, touching point], in units of the point's predicted standard deviation."""

    particle: Floats  # of level 1, from the touching point
    gap: Floats  # between the two of level 2

    def largest_correlation(self) -> Estimate:
        """Between two touching points, of their particles or their gaps."""
        points = range(self.particle.shape[1])
        found = []
        for first, second in combinations(points, 2):
            for one, other in product(self, repeat=2):
                found.append(estimates.correlation(one[:, first], other[:, second]))
        return max(found, key=lambda correlation: abs(correlation.value))


def corners(run: CornerRun) -> Corners:
    """The particles of all colors are sorted by site, and dealt to the touching points in turn.

    For constant b and c, and t below 1, point l has the mean and the variance of N coins with the
    odds b c t^l.
    """
    law = run.law
    odds = float(law.b) * float(law.c) * float(law.t) ** np.arange(law.colors)[::-1]
    chance = odds / (1 + odds)
    deviation = np.sqrt(run.rank * chance * (1 - chance))

    particles = ~run.holes()
    first, second = (
        np.sort(np.nonzero(particles[:, :, level])[-1].reshape(run.samples, -1)) for level in (0, 1)
    )
    gaps = second[:, 1::2] - second[:, ::2]
    return Corners((first - run.rank * chance) / deviation, gaps / deviation)
