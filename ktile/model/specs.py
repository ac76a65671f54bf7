"""Domino weights as users give them: a SPEC such as two-periodic:0.5, or a table of numbers."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ktile.errors import ParameterError, quoted
from ktile.model.domino_weights import HASH_MARK, DominoWeights, Matrix
from ktile.model.rules import RULES, SHAPES, read_rule
from ktile.model.weight_tables import (
    HEAVIEST,
    LIGHTEST,
    from_mapping,
    from_table,
    listing_of_rows,
    matrix_of,
    rectangle,
)
from ktile.numerals import bracketed_rows, number_text, parse_number

DominoWeightsLike: TypeAlias = (
    "str | os.PathLike[str] | ArrayLike | Sequence[Sequence[Any]] | Mapping[Any, Any] "
    "| DominoWeights | None"
)

_SPEC = re.compile(r"\s*(?P<family>[a-z][-_a-z]+):(?P<rest>.*)", re.IGNORECASE | re.DOTALL)

# For dominoes, gamma is the family of Duits and Van Peski, with one shape for S and one for W.
_LAWS = {name: form for name, form in RULES.items() if form.is_random}
_LAWS["gamma"] = RULES["gamma"]._replace(example="1,2", bounds={"ALPHA": SHAPES, "BETA": SHAPES})


def read_domino_weights(given: DominoWeightsLike) -> DominoWeights | None:
    """Any form but a file's name, which `files.inputs.load_domino_weights` takes as well."""
    if given is None or isinstance(given, DominoWeights):
        return given
    if names_a_file(given):
        raise ParameterError(f"a Model opens no file, so it cannot take {quoted(given)}")
    if isinstance(given, str):
        return _from_spec(given)
    if isinstance(given, Mapping):
        return from_mapping(given)
    return from_table(given)


def names_a_file(given: object) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(given, os.PathLike) or (isinstance(given, str) and not is_spec(given))


def is_spec(text: str) -> bool:
    """Whether the text gives the weights itself. Any other text is a file's name."""
    found = _SPEC.fullmatch(text)
    return found is not None and (_family(found) in _FAMILIES or _family(found) in RULES)


def _family(found: re.Match[str]) -> str:
    return found["family"].lower().replace("_", "-")


def _from_spec(text: str) -> DominoWeights:
    if HASH_MARK in text:
        raise ParameterError("a hash only identifies domino weights: give the file that holds them")
    found = _SPEC.fullmatch(text)
    assert found
    if _family(found) in RULES:
        return read_rule("the domino weights", text, _LAWS)
    return _FAMILIES[_family(found)](found["rest"])


def _two_periodic(text: str) -> Matrix:
    values = text.split(",")
    if len(values) > 2:
        raise ParameterError(f"two-periodic takes A or A,BIAS, not {quoted(text)}")
    a = _positive("two-periodic's A", values[0])
    bias = _positive("two-periodic's BIAS", values[1]) if len(values) == 2 else Fraction(1)

    def cell(weight: Fraction) -> NDArray[Any]:
        return np.array([[weight * bias, weight], [weight, weight * bias]], object)

    checkerboard = np.block([[cell(a), cell(Fraction(1))], [cell(Fraction(1)), cell(a)]])
    matrix = matrix_of(checkerboard, lambda *_: "two-periodic's A times BIAS")
    name = f"two-periodic:{number_text(a)}"
    return replace(matrix, text=name if bias == 1 else f"{name},{number_text(bias)}")


def _inline_rows(text: str) -> list[list[str]]:
    """From 1,2;3,4 or any text in brackets that a file may hold."""
    if ";" in text:  # then a line break only wraps a long row
        text = text.replace("\n", " ")
    rows = [row for _, row in bracketed_rows(text)] or [""]
    return [re.split(r"\s*,\s*|\s+", row) for row in rows]


_FAMILIES: dict[str, Callable[[str], DominoWeights]] = {
    "two-periodic": _two_periodic,
    "matrix": lambda text: matrix_of(rectangle(_inline_rows(text))),
    "dominoes": lambda text: listing_of_rows(_inline_rows(text)),
}


def _positive(name: str, text: str) -> Fraction:
    value = parse_number(name, text)
    if not LIGHTEST <= value <= HEAVIEST:
        raise ParameterError(f"{name} must be positive and fit a double, not {quoted(text)}")
    return Fraction(value)
