"""The sequences b and c, which weigh the N and the S dominoes by their diagonals."""

import math
import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle, islice, pairwise
from types import EllipsisType
from typing import Any, TypeAlias

from ktile import limits
from ktile.errors import ParameterError, quoted
from ktile.numerals import Number, number_json, number_text, parse_number

WeightsLike: TypeAlias = "Number | Iterable[Number | EllipsisType] | Weights"

_AND_SO_ON = ("...", "\N{HORIZONTAL ELLIPSIS}", ...)
_OUTER_BRACKETS = re.compile(r"^[\[({]|[\])}]$")
_SLASH_WITH_SPACES = re.compile(r"\s*/\s*")
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_SEPARATOR_NAMES = {"": "blanks", ",": "commas", ";": "semicolons"}
_ENDING = re.compile(r"[,;\s]+(?:\.\.\.|\N{HORIZONTAL ELLIPSIS})$")
_DECIMAL_COMMA_REPEATED = re.compile(r"\d+,\d+\s*;\s*\D+")  # 1,5;...
_STEP_TOLERANCE = Fraction(1, 10)  # the terms of a progression are often typed rounded


@dataclass(frozen=True)
class Weights:
    """The sequence b or c: a finite list, or a pattern that repeats for ever.

    `Weights.of` reads one as users give it.
    """

    values: tuple[Fraction, ...]
    repeats: bool

    def __post_init__(self) -> None:
        are_positive = [isinstance(value, Fraction) and value > 0 for value in self.values]
        if not (are_positive and all(are_positive)):
            raise ParameterError("weights are one or more positive fractions; see Weights.of")

    @classmethod
    def of(cls, name: str, given: WeightsLike) -> "Weights":
        """Read one value, a list, or a pattern that ends in `...`, as text or as a sequence."""
        if isinstance(given, Weights):
            return given
        items = _items(name, given)
        repeats = bool(items) and is_and_so_on(items[-1])
        if repeats:
            items.pop()
        if not 1 <= len(items) <= limits.RANK:
            raise ParameterError(f"{name} needs between 1 and {limits.RANK} values")
        if len(items) == 1:
            return cls((weight(name, items[0]),), repeats=True)
        if isinstance(given, str) and len(items) == 2 and re.match(r"0,\d", given.strip()):
            parse_number(name, given)  # no list starts with 0, so this reports a decimal comma
        values = tuple(weight(f"{name}[{i}]", item) for i, item in enumerate(items, 1))
        return cls(values, repeats)

    def first(self, count: int) -> tuple[Fraction, ...]:
        """The weights with indices 1 to `count`."""
        return tuple(islice(cycle(self.values), count))

    def resembles_progression(self) -> bool:
        """Whether "..." may have been meant to continue the values, and not to repeat them."""
        if not self.repeats or len(self.values) < 3:
            return False
        logarithms = (math.log(v.numerator) - math.log(v.denominator) for v in self.values)
        is_arithmetic = _has_even_steps(self.values)
        is_geometric = _has_even_steps(map(Fraction, logarithms))
        is_harmonic = _has_even_steps(1 / value for value in self.values)
        return is_arithmetic or is_geometric or is_harmonic

    def json(self) -> Any:
        """One number, or a list that ends in "..." if it repeats. `of` reads it back."""
        items = [number_json(value) for value in self.values]
        if len(items) == 1:
            return items[0]
        return [*items, "..."] if self.repeats else items

    def __str__(self) -> str:
        items = [number_text(value) for value in self.values]
        if self.repeats and len(items) > 1:
            items.append("...")
        return ",".join(items)


def weight(name: str, given: object) -> Fraction:
    """One entry of b or c."""
    value = parse_number(name, given)
    if not 0 < value < math.inf:
        raise ParameterError(
            f"{name} must be positive and finite, not {quoted(number_text(value))}"
        )
    return Fraction(value)


def _has_even_steps(terms: Iterable[Fraction]) -> bool:
    steps = (later - earlier for earlier, later in pairwise(terms))
    first = next(steps)
    return all(abs(step - first) < _STEP_TOLERANCE * abs(first) for step in steps)


def _items(name: str, given: object) -> list[object]:
    """The entries of a text, of a sequence or of a single number, not yet read."""
    if isinstance(given, str):
        text = _OUTER_BRACKETS.sub("", given.strip()).strip().removesuffix(",")
        text = _SLASH_WITH_SPACES.sub("/", text)
        _refuse_mixed_separators(name, text, given)
        return list(_SEPARATOR.split(text))
    if isinstance(given, Mapping | Set | bytes):
        raise ParameterError(f"{name} must be a number or a sequence, not {quoted(given)}")
    if isinstance(given, Iterable) and getattr(given, "ndim", 1) == 1:
        # The iterator may be endless. The limit, a "..." and one more are enough to tell.
        return list(islice(given, limits.RANK + 2))
    return [given]


def _refuse_mixed_separators(name: str, text: str, typed: str) -> None:
    """1 2; 3 4 may be a matrix, and 1,5;2,5 two numbers with decimal commas."""
    # The "..." may follow any separator, unless that makes the one before it a decimal comma.
    values = text if _DECIMAL_COMMA_REPEATED.fullmatch(text) else _ENDING.sub("", text)
    kinds = {separator.strip() for separator in _SEPARATOR.findall(values)}
    if len(kinds) > 1:
        words = " and ".join(_SEPARATOR_NAMES[kind] for kind in sorted(kinds))
        raise ParameterError(
            f"{name} = {quoted(typed)} mixes {words}, which is ambiguous: "
            "give one list with commas between its values, and points in decimals"
        )


def is_and_so_on(item: object) -> bool:
    """Whether this is the "..." that ends a pattern."""
    return isinstance(item, str | EllipsisType) and item in _AND_SO_ON
