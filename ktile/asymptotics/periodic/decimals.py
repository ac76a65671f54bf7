"""Linear equations and polynomials, on NumPy arrays of Decimals.

A spectral curve's coefficients span many orders, and its branches can come within 1e-30 of each
other. Doubles cannot tell them apart, so the real curve is computed with as many digits as it
needs. A polynomial is the array of its coefficients, from the constant one up. Further axes hold
many polynomials side by side.
"""

import decimal
import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Floats

Decimals: TypeAlias = NDArray[Any]

_LOG_10 = math.log(10)
_MOST_LAGUERRE_STEPS = 1000  # a lone root takes about six, and one in a tight cluster hundreds


class NotConvergedError(ArithmeticError):
    """A check has failed, which more digits may mend. The message says what was found."""


def precision(digits: int) -> AbstractContextManager[decimal.Context]:
    """Compute with so many digits, and with exponents that cannot overflow."""
    traps: Any = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow]
    rounding = decimal.ROUND_HALF_EVEN
    context = decimal.Context(digits, rounding, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=traps)
    return decimal.localcontext(context)


def digits_in_use() -> int:
    return decimal.getcontext().prec


def decimals(values: NDArray[Any]) -> Decimals:
    """Doubles or whole numbers, without rounding."""
    exact = [Decimal(value) for value in values.ravel().tolist()]
    return np.array(exact, object).reshape(values.shape)


def logarithms(values: Decimals) -> Floats:
    """log |value| as doubles, for values of any size."""
    logs = []
    for value in values.ravel():
        if value == 0:
            raise NotConvergedError("two points of the spectral curve cannot be told apart")
        exponent = value.adjusted()
        logs.append(math.log(abs(float(value.scaleb(-exponent)))) + exponent * _LOG_10)
    return np.array(logs).reshape(values.shape)


def exponentials(logs: Floats) -> Decimals:
    """The inverse of `logarithms`, and as exact as a double."""
    exponents, rests = np.divmod(logs.ravel(), _LOG_10)
    pairs = zip(np.exp(rests).tolist(), exponents.tolist(), strict=True)
    values = [Decimal(mantissa).scaleb(int(exponent)) for mantissa, exponent in pairs]
    return np.array(values, object).reshape(logs.shape)


def powers(x: Decimals, degree: int) -> Decimals:
    """1, x, ..., x^degree, on a new first axis."""
    rows = [np.full(x.shape, Decimal(1))]
    for _ in range(degree):
        rows.append(rows[-1] * x)
    return np.array(rows)


def solve(matrix: Decimals, right: Decimals) -> tuple[Decimals, Decimal]:
    """The X with matrix @ X = right, and the matrix's determinant, by Gauss's elimination."""
    size = len(matrix)
    rows = np.hstack([matrix, right])
    determinant = Decimal(1)
    for k in range(size):
        largest = k + int(np.argmax(abs(rows[k:, k])))
        if largest != k:
            rows[[k, largest]] = rows[[largest, k]]
            determinant = -determinant
        determinant *= rows[k, k]
        rows[k, k:] /= rows[k, k]
        rows[k + 1 :, k:] -= np.outer(rows[k + 1 :, k], rows[k, k:])
    solution = rows[:, size:]
    for k in reversed(range(size)):
        solution[:k] -= np.outer(rows[:k, k], solution[k])
    return solution, determinant


def interpolate(values: Decimals) -> Decimals:
    """The polynomial that has these values at 1, 2, 3, ..., by Newton's divided differences."""
    coefficients = values.copy()
    count = len(values)
    for order in range(1, count):
        coefficients[order:] = np.diff(coefficients[order - 1 :], axis=0) / order
    # Multiply out c0 + (x - 1) (c1 + (x - 2) (c2 + ...)), from the innermost bracket.
    for node in reversed(range(1, count)):
        coefficients[node - 1 : -1] -= node * coefficients[node:]
    return coefficients


def derivatives(polynomial: Decimals, x: Any) -> tuple[Any, Any, Any]:
    """f(x), f'(x) and f''(x), by Horner's rule."""
    value = polynomial[-1]
    first = half_second = 0
    for coefficient in polynomial[-2::-1]:
        half_second = half_second * x + first
        first = first * x + value
        value = value * x + coefficient
    return value, first, 2 * half_second


def without_root(polynomial: Decimals, root: Decimal) -> Decimals:
    """The quotient by x - root."""
    quotient = polynomial[1:].copy()
    for k in reversed(range(len(quotient) - 1)):
        quotient[k] += root * quotient[k + 1]
    return quotient


def real_roots(polynomial: Decimals) -> list[Decimal]:
    """The roots of a polynomial whose roots are all real, to half of the digits in use.

    For such a polynomial Laguerre's iteration converges from any start. Starting at 0 finds the
    small roots first, and dividing those out does not disturb the large ones.
    """
    tolerance = Decimal(10) ** -(digits_in_use() // 2)
    roots = []
    for degree in reversed(range(1, len(polynomial))):
        root = Decimal(0)
        for _ in range(_MOST_LAGUERRE_STEPS):
            value, first, second = derivatives(polynomial, root)
            radicand = (degree - 1) * ((degree - 1) * first**2 - degree * value * second)
            if radicand < 0:
                raise NotConvergedError("a branch point of the spectral curve is not real")
            step = degree * value / (first + radicand.sqrt().copy_sign(first))
            root -= step
            if abs(step) <= tolerance * abs(root):
                break
        else:
            raise NotConvergedError("a branch point of the spectral curve was not found")
        roots.append(root)
        polynomial = without_root(polynomial, root)
    return roots


def euclid(polynomial: Decimals) -> tuple[Decimals, Decimals]:
    """The discriminant, up to its sign; and the double root, which exists where that is 0.

    Both come from Euclid's algorithm on f and f'. The degree must be at least 2.
    """
    orders = np.arange(1, len(polynomial), dtype=object)[:, None]
    dividend, divisor = polynomial, orders * polynomial[1:]
    discriminant = 1 / polynomial[-1]
    while len(divisor) > 1:
        discriminant = discriminant * divisor[-1] ** 2
        remainder = dividend[:-1].copy()
        remainder[1:] -= dividend[-1] / divisor[-1] * divisor[:-1]
        remainder = remainder[:-1] - remainder[-1] / divisor[-1] * divisor[:-1]
        dividend, divisor = divisor, remainder
    return discriminant * divisor[0], -dividend[0] / dividend[1]


def roots_within(polynomial: Decimals, radius: Decimal) -> int:
    """How many roots are smaller in size than the radius, by Schur and Cohn's reduction."""
    scaled = polynomial * powers(np.array([radius]), len(polynomial) - 1)[:, 0]
    within = 0
    inverted = False  # whether x has become 1 / x, which swaps the inside with the outside
    while len(scaled) > 1:
        if abs(scaled[0]) > abs(scaled[-1]):
            scaled = scaled[::-1]
            inverted = not inverted
        # By Rouché's theorem this keeps the count in the unit disc, and moves one root to 0.
        scaled = (scaled - scaled[0] / scaled[-1] * scaled[::-1])[1:]
        if not inverted:
            within += 1
    return within


@dataclass(frozen=True)
class ComplexDecimals:
    """An array of complex numbers, which the decimal module does not have."""

    real: Decimals
    imag: Decimals

    def __getitem__(self, index: Any) -> "ComplexDecimals":
        return ComplexDecimals(self.real[index], self.imag[index])

    def __mul__(self, other: "ComplexDecimals") -> "ComplexDecimals":
        real = self.real * other.real - self.imag * other.imag
        imag = self.real * other.imag + self.imag * other.real
        return ComplexDecimals(real, imag)

    def reshape(self, *shape: int) -> "ComplexDecimals":
        return ComplexDecimals(self.real.reshape(shape), self.imag.reshape(shape))

    def combined(self, matrix: Decimals) -> "ComplexDecimals":
        """matrix @ self, for a real matrix."""
        return ComplexDecimals(matrix @ self.real, matrix @ self.imag)

    def powers(self, degree: int) -> "ComplexDecimals":
        """1, x, ..., x^degree, on a new first axis."""
        shape = self.real.shape
        rows = [ComplexDecimals(np.full(shape, Decimal(1)), np.full(shape, Decimal(0)))]
        for _ in range(degree):
            rows.append(rows[-1] * self)
        real = np.array([row.real for row in rows])
        imag = np.array([row.imag for row in rows])
        return ComplexDecimals(real, imag)
