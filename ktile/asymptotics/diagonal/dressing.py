"""The dressing equation on one arc of roots, |theta| <= phi.

The dressed form F* of a function F solves F* + Q F* = k F, where Q convolves over the arc with the
sum of the Poisson kernels P(t^l), l = 1..k-1. Only two numbers are needed of F*: its value at the
arc's end, and its integral <F>. As Q is symmetric, both are integrals of F itself:

    <F> = integral of 1* F,      F*(phi) / k = F(phi) - integral of R F,

where R + Q R is Q's kernel seen from the end. So one solution for 1* and R serves every F. All
integrals are in d theta / 2 pi. Every F here has F(-theta) = conj F(theta), so the upper half of
the arc is enough, with R split into its even and its odd part.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import NDArray

from ktile.asymptotics.diagonal import chebyshev
from ktile.asymptotics.diagonal.parameters import FAR, Coupling
from ktile.diamond import Floats
from ktile.errors import ParameterError

Complexes: TypeAlias = NDArray[np.complex128]

_ORDER = 12  # of the Gauss-Legendre rule on each panel
_NODES, _WEIGHTS = leggauss(_ORDER)
_BARYCENTRIC = 1 / np.prod(_NODES[:, None] - _NODES + np.eye(_ORDER), axis=1)
_LAST_COEFFICIENT = np.linalg.inv(legvander(_NODES, _ORDER - 1))[-1]
# For a pole outside the ellipse with these half-axes, the rule errs by 3^-24, or 4e-12.
_NEAR_ALONG = (3 + 1 / 3) / 2
_NEAR_ACROSS = (3 - 1 / 3) / 2
_TOLERANCE = 1e-7  # for a solution's last coefficients, relative to its size


class Dressed(NamedTuple):
    """F*(phi) and <F>, for each of some functions F."""

    end: Complexes
    integral: Floats


class Equation:
    """The dressing equation of one model, for any phi.

    The solutions are smooth in phi up to 0 and up to pi. Near these two rims, where the poles of A
    and B call for many values of phi, they are interpolated.
    """

    def __init__(self, coupling: Coupling) -> None:
        self._k = coupling.k
        self._finest = coupling.decay / 2
        # P(t^l) has its poles this far from the real axis. Past FAR, it is the constant 1.
        self._depths = np.minimum(coupling.string[1:], FAR)
        self._interpolants: dict[float, Floats] = {}

        # How far from each rim one polynomial in phi reaches. The kernel has poles at
        # 2 phi = i decay, and on a short arc 1* = k / (1 + phi Q(0) / pi) has one at phi < 0.
        kernel_at_zero = float((1 / np.tanh(self._depths / 2)).sum())
        self.reach_from_pi = min(coupling.decay / 4, math.pi / 4)
        self.reach_from_zero = min(self.reach_from_pi, math.pi / 2 / (1 + kernel_at_zero))

    def dressing(self, phi: float) -> "Dressing":
        if phi < self.reach_from_zero:
            return self._interpolated(phi, 0, self.reach_from_zero)
        if phi > math.pi - self.reach_from_pi:
            return self._interpolated(phi, math.pi - self.reach_from_pi, self.reach_from_pi)
        mesh = _Quadrature(phi, self._halvings(phi))
        return Dressing(self._k, mesh, self._solve(mesh))

    def _halvings(self, phi: float) -> int:
        return max(0, math.ceil(math.log2(phi / self._finest)))

    def _interpolated(self, phi: float, start: float, length: float) -> "Dressing":
        halvings = self._halvings(start + length)
        if start not in self._interpolants:
            meshes = [
                _Quadrature(node, halvings) for node in chebyshev.nodes(start, length).tolist()
            ]
            solutions = np.array([self._solve(mesh) for mesh in meshes])
            coefficients = np.tensordot(chebyshev.TO_COEFFICIENTS, solutions, 1)
            _check_resolved(coefficients[-1], coefficients[0])
            self._interpolants[start] = coefficients
        basis = chebyshev.basis(np.array([phi]), start, length)[0]
        solution = np.tensordot(basis, self._interpolants[start], 1)
        return Dressing(self._k, _Quadrature(phi, halvings), solution)

    def _solve(self, mesh: "_Quadrature") -> Floats:
        """Three rows of values on the mesh: 1*, R's even part, and its odd part over sin(phi)."""
        direct = _convolution(mesh, mesh.theta, self._depths)
        reflected = _convolution(mesh, -mesh.theta, self._depths)
        identity = np.eye(len(mesh.theta))
        even_kernel, odd_kernel = _kernel_from_end(mesh.phi, mesh.theta, self._depths)
        even_sides = np.column_stack([np.full_like(even_kernel, self._k), even_kernel])
        one, even = np.linalg.solve(identity + direct + reflected, even_sides).T
        odd = np.linalg.solve(identity + direct - reflected, odd_kernel)
        solution = np.array([one, even, odd])
        _check_resolved(solution.reshape(3, -1, _ORDER) @ _LAST_COEFFICIENT, solution)
        return solution


def _check_resolved(last_coefficients: Floats, solution: Floats) -> None:
    """Both arrays have a row for each function."""
    if not (abs(last_coefficients).max(1) <= _TOLERANCE * abs(solution).max(1)).all():
        raise ParameterError("the limit shape's integral equation does not converge here")


class Dressing:
    """The equation solved for one phi."""

    def __init__(self, k: int, mesh: "_Quadrature", solution: Floats) -> None:
        self._k = k
        self._mesh = mesh
        self._one, self._even, odd_over_sine = solution
        self._odd = odd_over_sine * math.sin(mesh.phi)

    def one(self) -> tuple[float, float]:
        """1*(phi) and <1>."""
        weights = self._mesh.weights / math.pi
        return float(self._k * (1 - weights @ self._even)), float(weights @ self._one)

    def geometric_series(self, ratios: Floats) -> Dressed:
        """Dress F = x / (1 - x) with x = ratio exp(i theta), for ratios between -1 and 1."""
        mesh = self._mesh
        x = ratios[:, None] * np.exp(1j * np.append(mesh.theta, mesh.phi))
        values = x / (1 - x)
        poles = np.angle(ratios) + 1j * np.log(abs(ratios))
        # F's residue in theta is i.
        weights = values[:, :-1] * mesh.weights + 1j * mesh.corrections(poles[:, None])
        weights /= math.pi
        end = values[:, -1] - weights.real @ self._even - 1j * (weights.imag @ self._odd)
        return Dressed(self._k * end, weights.real @ self._one)


class _Quadrature:
    """Gauss-Legendre panels on [0, phi], which halve towards phi.

    The solutions vary quickly only there, although the kernel is a spike everywhere.
    """

    def __init__(self, phi: float, halvings: int) -> None:
        self.phi = phi
        ends = np.append(phi - phi / 2.0 ** np.arange(halvings + 1), phi)
        self._radii = np.diff(ends) / 2
        self._centers = ends[:-1] + self._radii
        self.theta = (self._centers[:, None] + self._radii[:, None] * _NODES).ravel()
        self.weights = (self._radii[:, None] * _WEIGHTS).ravel()

    def corrections(self, poles: Complexes) -> Complexes:
        """What the weights lack for integrating f(theta) / (theta - pole), summed over each row.

        On a panel near a pole z, the rule is exact for (f(theta) - f(z)) / (theta - z), with f
        taken as the polynomial through the nodes. So it lacks f(z) times its own error for
        1 / (theta - z), whose integral is a logarithm.
        """
        along = poles.real[..., None] - self._centers
        along -= 2 * math.pi * np.round(along / (2 * math.pi))  # the nearest turn of the circle
        along /= self._radii
        across = poles.imag[..., None] / self._radii
        near = (along / _NEAR_ALONG) ** 2 + (across / _NEAR_ACROSS) ** 2 < 1
        rows, _, panels = np.nonzero(near)
        z = along[near] + 1j * across[near]

        offsets = z[:, None] - _NODES
        inverses = 1 / offsets
        errors = np.log((z - 1) / (z + 1)) + inverses @ _WEIGHTS
        lacking = (errors * offsets.prod(1))[:, None] * inverses * _BARYCENTRIC

        corrections = np.zeros(len(poles) * len(self.theta), complex)
        first_entries = rows * len(self.theta) + panels * _ORDER
        np.add.at(
            corrections, (first_entries[:, None] + np.arange(_ORDER)).ravel(), lacking.ravel()
        )
        return corrections.reshape(len(poles), -1)


def _convolution(mesh: _Quadrature, targets: Floats, depths: Floats) -> Floats:
    """The matrix that gives Q f at the targets, from f on the mesh."""
    squared_sines = np.sin((targets[:, None] - mesh.theta) / 2) ** 2
    kernel = np.zeros_like(squared_sines)
    for depth in depths:
        kernel += _poisson(depth, squared_sines)
    # P is 1 plus twice the real part of a function with the residue i, at target - i depth.
    corrections = -2 * mesh.corrections(targets[:, None] - 1j * depths).imag
    matrix: Floats = (kernel * mesh.weights + corrections) / (2 * math.pi)
    return matrix


def _kernel_from_end(phi: float, theta: Floats, depths: Floats) -> tuple[Floats, Floats]:
    """The even part in theta of Q's kernel at phi - theta, and its odd part over sin(phi)."""
    depths = depths[:, None]
    direct = _poisson(depths, np.sin((phi - theta) / 2) ** 2)
    reflected = _poisson(depths, np.sin((phi + theta) / 2) ** 2)
    # Their difference is written as a product, since near phi = pi they all but cancel.
    odd = direct * reflected * np.sin(theta) / np.sinh(depths)
    return (direct + reflected).sum(0) / 2, odd.sum(0)


def _poisson(depth: Floats, squared_sines: Floats) -> Floats:
    """P(exp(-depth), alpha), from sin(alpha / 2)^2. This form stays precise as t goes to 1."""
    kernel: Floats = np.sinh(depth) / 2 / (np.sinh(depth / 2) ** 2 + squared_sines)
    return kernel
