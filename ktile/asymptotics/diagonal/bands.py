"""The interior's formulas at any u, for the Chebyshev nodes of one range of phi."""

import math
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.diagonal import chebyshev
from ktile.asymptotics.diagonal.chebyshev import ORDER, TO_COEFFICIENTS
from ktile.asymptotics.diagonal.dressing import Dressed, Dressing, Equation
from ktile.asymptotics.diagonal.parameters import Coupling, Parameters
from ktile.diamond import Floats


class Solution(NamedTuple):
    """What the formulas give at s = exp(u + i phi).

    The complex equation's imaginary part fixes `odds`, which is log(nu / (1 - nu)). Its real part
    is mu = nu a + (1 - nu) b. `holes` is the density of S and E dominoes together, and `dressing`
    is 1*(phi) / k.
    """

    odds: Floats
    a: Floats
    b: Floats
    north: Floats
    east: Floats
    holes: Floats
    dressing: Floats


class Band:
    """The dressing equation, solved at the Chebyshev nodes between two values of phi."""

    def __init__(self, coupling: Coupling, equation: Equation, low: float, high: float) -> None:
        self._coupling = coupling
        dressings = [equation.dressing(phi) for phi in chebyshev.nodes(low, high - low).tolist()]
        # 1*(phi) and <1>, at the nodes.
        self.one, self.holes = np.array([dressing.one() for dressing in dressings]).T
        # A has its poles at theta = pi, and B at theta = 0.
        self._series_for_a = _SeriesTable(dressings, sign=-1, clearance=math.pi - low)
        self._series_for_b = _SeriesTable(dressings, sign=1, clearance=high)

    def solution(self, parameters: Parameters, u: Floats) -> Solution:
        """Arrays [u, phi], for a 1-D array of u and for weights that repeat."""
        k = parameters.k
        over_poles = (u[:, None] + parameters.c.logs)[..., None] - parameters.string
        a = self.dressed_a(over_poles.reshape(len(u), -1), np.repeat(parameters.c.shares / k, k))

        log_s_over_b = u[:, None] - parameters.b.logs
        b = self.dressed_b(log_s_over_b, parameters.b.shares)
        beta = (log_s_over_b < 0) @ parameters.b.shares

        return Solution(
            odds=np.log(-b.end.imag / a.end.imag),
            a=a.end.real / self.one,
            b=b.end.real / self.one,
            north=beta[:, None] - b.integral,
            east=a.integral,
            holes=np.broadcast_to(self.holes, a.end.shape),
            dressing=np.broadcast_to(self.one / parameters.k, a.end.shape),
        )

    def dressed_a(self, x: Floats, weights: Floats) -> Dressed:
        """Dress a weighted sum of the terms of A, where x = log(r c t^l) is [u, term]."""
        return self._sum(self._series_for_a, x, weights)

    def dressed_b(self, x: Floats, weights: Floats) -> Dressed:
        """Dress a weighted sum of B over some values of b, where x = log(r / b) is [u, value]."""
        k, string = self._coupling.k, self._coupling.string
        x = x[..., None]
        away = np.where(x < 0, -string, string)
        terms = (x + away).reshape(len(x), -1)
        return self._sum(self._series_for_b, terms, np.repeat(weights / k, k))

    def _sum(self, table: "_SeriesTable", x: Floats, weights: Floats) -> Dressed:
        """Dress a weighted sum of 1 / (1 - sign exp(x + i theta)), where x is [u, term].

        With the geometric series F of the ratio sign exp(-|x|), a term is 1 + F if x < 0, and
        -conj F otherwise.
        """
        real, imaginary, integral = table.at(abs(x))
        signed = np.where(x < 0, weights, -weights)
        ones = ((x < 0) @ weights)[:, None]
        end = np.einsum("up,upf->uf", signed, real) + 1j * (weights @ imaginary)
        return Dressed(
            end + ones * self.one,
            np.einsum("up,upf->uf", signed, integral) + ones * self.holes,
        )


class _SeriesTable:
    """The dressed geometric series of the ratio sign w, interpolated for w in [0, 1].

    It is singular where its pole meets the arc's end, so the panels halve towards w = 1 until they
    are small against the `clearance` between the two. The table holds the series over w, which
    keeps its relative precision as w goes to 0.
    """

    def __init__(self, dressings: list[Dressing], sign: int, clearance: float) -> None:
        halvings = max(2, math.ceil(math.log2(4 / clearance)))
        ends = np.append(1 - 0.5 ** np.arange(halvings + 1), 1)
        self._starts = ends[:-1]
        self._lengths = np.diff(ends)
        w = chebyshev.nodes(self._starts, self._lengths).ravel()

        columns = []
        for dressing in dressings:
            end, integral = dressing.geometric_series(sign * w)
            columns.append(np.column_stack([end.real, end.imag, integral]) / w[:, None])
        values = np.stack(columns, axis=-1).reshape(len(self._starts), ORDER, -1)
        self._coefficients = TO_COEFFICIENTS @ values  # [panel, degree, part and phi]

    def at(self, distances: Floats) -> Floats:
        """At w = exp(-distance): F*(phi)'s two parts and <F> on the first axis, phi on the last."""
        w = np.exp(-distances.ravel())
        panels = np.searchsorted(self._starts, w, side="right") - 1
        basis = chebyshev.basis(w, self._starts[panels], self._lengths[panels]) * w[:, None]
        values = np.empty((len(w), self._coefficients.shape[-1]))
        for panel in np.unique(panels):
            own = panels == panel
            values[own] = basis[own] @ self._coefficients[panel]
        return np.moveaxis(values.reshape(*distances.shape, 3, ORDER), -2, 0)
