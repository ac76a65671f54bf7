"""An LLT polynomial in one basis, and how it is written: as text, LaTeX, Sage or JSON."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

# From a partition, or from the exponents of x, to its coefficient: a count for each power of t.
Terms: TypeAlias = dict[tuple[int, ...], dict[int, int]]

BASES = ("x", "monomial", "schur")
_LETTERS = {"monomial": "m", "schur": "s"}


class Notation(NamedTuple):
    """How a language writes the pieces of a term. Each text has {} where its numbers go."""

    times: str
    power: str
    variable: str
    basis_element: str
    empty_partition: str


NOTATIONS = {
    "text": Notation(" ", "{}^{}", "x{}", "{}[{}]", ""),
    "latex": Notation(" ", "{}^{{{}}}", "x_{{{}}}", "{}_{{{}}}", r"\emptyset"),
    "sage": Notation("*", "{}^{}", "x{}", "{}[{}]", "[]"),
}


@dataclass(frozen=True, repr=False)
class LLTPolynomial:
    """An LLT polynomial, expanded in the `basis` "schur", "monomial" or "x".

    `terms` maps each partition, or in the basis "x" each tuple of exponents, to its coefficient.
    That is a dict from the powers of t to whole numbers. `variables` is None for the whole
    symmetric function.
    """

    terms: Terms
    basis: str
    variables: int | None

    def latex(self) -> str:
        """Such as t s_{2} + s_{1,1}, for math mode."""
        return " + ".join(self.summands("latex"))

    def sage(self) -> str:
        """Such as t*s[2] + s[1,1]."""
        return " + ".join(self.summands("sage"))

    def json(self) -> dict[str, Any]:
        """What `ktile llt --json` prints."""
        key = "x" if self.basis == "x" else "partition"
        terms = []
        for index, coefficient in self.terms.items():
            numbers = list(index)
            for power, count in coefficient.items():
                terms.append({"coefficient": count, "t": power, key: numbers})
        if self.basis == "x":
            return {"terms": terms}
        return {"basis": self.basis, "variables": self.variables, "terms": terms}

    def summands(self, language: str) -> list[str]:
        """The terms as they are written, such as (1 + 2 t^3) x1^2 x3."""
        notation = NOTATIONS[language]
        write_coefficient = _coefficient_writer(notation)
        written = []
        for index, coefficient in self.terms.items():
            in_t = write_coefficient(tuple(coefficient.items()))
            written.append(_product(notation, in_t, *self._basis_factors(notation, index)))
        return written or ["0"]

    def _basis_factors(self, notation: Notation, index: tuple[int, ...]) -> list[str]:
        if self.basis == "x":
            return [
                _power(notation, notation.variable.format(i), exponent)
                for i, exponent in enumerate(index, 1)
                if exponent > 0
            ]
        parts = ",".join(map(str, index)) or notation.empty_partition
        return [notation.basis_element.format(_LETTERS[self.basis], parts)]

    def __repr__(self) -> str:
        return " + ".join(self.summands("text"))

    def _sympy_(self) -> Any:
        """What `sympy.sympify` returns. A basis element is an indexed symbol, such as s[2, 1]."""
        sympy = import_module("sympy")  # which is there, since it is the caller
        t = sympy.Symbol("t")
        summands = []
        for index, coefficient in self.terms.items():
            in_t = sympy.Add(*(count * t**power for power, count in coefficient.items()))
            if self.basis == "x":
                factors = [sympy.Symbol(f"x{i}") ** power for i, power in enumerate(index, 1)]
            elif index:
                factors = [sympy.IndexedBase(_LETTERS[self.basis])[index]]
            else:  # the empty partition's function is 1
                factors = []
            summands.append(sympy.Mul(in_t, *factors))
        return sympy.Add(*summands)

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


def _coefficient_writer(notation: Notation) -> Callable[[tuple[tuple[int, int], ...]], str]:
    @cache  # all rearrangements of a monomial have the same coefficient
    def write(coefficient: tuple[tuple[int, int], ...]) -> str:
        summands = [
            _product(notation, str(count), _power(notation, "t", power))
            for power, count in coefficient
        ]
        text = " + ".join(summands)
        return f"({text})" if len(summands) > 1 else text

    return write


def _power(notation: Notation, base: str, exponent: int) -> str:
    if exponent == 0:
        return "1"
    return base if exponent == 1 else notation.power.format(base, exponent)


def _product(notation: Notation, *factors: str) -> str:
    return notation.times.join([factor for factor in factors if factor != "1"]) or "1"
