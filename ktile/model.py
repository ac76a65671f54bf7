"""The parameters of the law: checked once, exact and immutable."""

import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle, islice
from types import EllipsisType
from typing import Any, Self, TypeAlias

from ktile import limits
from ktile.errors import ParameterError, quoted
from ktile.numerals import Extended, Number, number_json, number_text, parse_number, whole_number

WeightsLike: TypeAlias = "Number | Iterable[Number | EllipsisType] | Weights"

_AND_SO_ON = ("...", "\N{HORIZONTAL ELLIPSIS}", ...)


@dataclass(frozen=True)
class Weights:
    """The sequence b or c: a finite list, or a pattern that repeats for ever."""

    values: tuple[Fraction, ...]
    repeats: bool

    @classmethod
    def of(cls, name: str, given: WeightsLike) -> "Weights":
        """Read one value, a list, or a pattern that ends in `...`, as text or as a sequence."""
        if isinstance(given, Weights):
            return given
        items: list[object]
        if isinstance(given, str):
            text = re.sub(r"^[\[({]|[\])}]$", "", given.strip()).strip().removesuffix(",")
            items = list(re.split(r"\s*[,;]\s*|\s+", re.sub(r"\s*/\s*", "/", text)))
        elif isinstance(given, Iterable) and getattr(given, "ndim", None) in (None, 1):
            if isinstance(given, Mapping | Set | bytes):
                raise ParameterError(f"{name} must be a number or a sequence, not {quoted(given)}")
            items = list(islice(given, limits.RANK + 2))
        else:
            items = [given]
        last = items[-1] if items else None
        if repeats := isinstance(last, str | EllipsisType) and last in _AND_SO_ON:
            items.pop()
        if not 1 <= len(items) <= limits.RANK:
            raise ParameterError(f"{name} needs between 1 and {limits.RANK} values")
        if isinstance(given, str) and len(items) == 2 and re.match(r"0,\d", given.strip()):
            parse_number(name, given)  # no list starts with 0, so this is a decimal comma
        names = [name] if len(items) == 1 else [f"{name}[{i + 1}]" for i in range(len(items))]
        return cls(tuple(map(weight, names, items)), repeats or len(items) == 1)

    def first(self, count: int) -> tuple[Fraction, ...]:
        """The weights with indices 1 to `count`."""
        return tuple(islice(cycle(self.values), count))

    def json(self) -> Any:
        """One number, or a list that ends in "..." if it repeats. `of` reads it back."""
        items = [number_json(value) for value in self.values]
        return items[0] if len(items) == 1 else items + ["..."] * self.repeats

    def __str__(self) -> str:
        return ",".join(map(number_text, self.values)) + ",..." * (
            self.repeats and len(self.values) > 1
        )


def weight(name: str, given: object) -> Fraction:
    """One entry of b or c."""
    value = parse_number(name, given)
    if isinstance(value, float) or value.numerator <= 0:
        raise ParameterError(
            f"{name} must be positive and finite, not {quoted(number_text(value))}"
        )
    return value


@dataclass(frozen=True)
class Model:
    """A law on k-tilings, which weigh t^interactions times their dominoes' weights.

    An S domino on diagonal 2i - 1 weighs c[i], and an N domino on diagonal 2i weighs
    b[rank - i + 1]. `t` is a Fraction or math.inf. Build one with `Model.of`.
    """

    rank: int
    colors: int
    t: Extended
    b: Weights
    c: Weights

    @classmethod
    def of(
        cls, rank: int, colors: int = 1, t: Number = 1, b: WeightsLike = 1, c: WeightsLike = 1
    ) -> Self:
        """Check the parameters as a user gives them."""
        model = cls(
            whole_number("rank", rank, 1, limits.FORMULA_RANK),
            whole_number("colors", colors, 1, limits.COLORS),
            parse_number("t", t),
            Weights.of("b", b),
            Weights.of("c", c),
        )
        if model.t < 0:
            raise ParameterError(f"t must be between 0 and inf, not {quoted(number_text(model.t))}")
        for name, weights in (("b", model.b), ("c", model.c)):
            if not weights.repeats and len(weights.values) < rank:
                raise ParameterError(
                    f"{name} has {len(weights.values)} of the {rank} values that rank {rank} "
                    "needs; to repeat them, end the list with ,..."
                )
        return model

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `json`."""
        return cls.of(*(record[key] for key in ("rank", "colors", "t", "b", "c")))

    def json(self) -> dict[str, Any]:
        """The parameters as strict JSON values, without loss."""
        return {
            "rank": self.rank,
            "colors": self.colors,
            "t": number_json(self.t),
            "b": self.b.json(),
            "c": self.c.json(),
        }

    def flags(self) -> list[str]:
        """The command-line flags that give this model."""
        flags = ["--rank", str(self.rank)]
        for name, text in self.texts().items():
            flags += [f"--{name}", text] * (text != "1")
        return flags

    def texts(self) -> dict[str, str]:
        """Each parameter but the rank, as it would be typed."""
        return {
            "colors": str(self.colors),
            "t": number_text(self.t),
            "b": str(self.b),
            "c": str(self.c),
        }

    def constant_odds(self) -> Fraction | None:
        """The product b c if neither weight varies by diagonal, else None."""
        b, c = (set(weights.values[: self.rank]) for weights in (self.b, self.c))
        return b.pop() * c.pop() if len(b) == len(c) == 1 else None
