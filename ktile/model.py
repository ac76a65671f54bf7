"""The parameters of the law: always checked, exact and immutable.

Whatever lists, stores, prints or compares the parameters asks the model. So a new one is a field
here, and its flag in cli/options.py.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, Self

from ktile import limits
from ktile.errors import ParameterError, quoted
from ktile.numerals import Extended, Number, number_json, number_text, parse_number, whole_number
from ktile.phrases import abbreviated
from ktile.weights import Weights, WeightsLike

__all__ = ["PARAMETERS", "Model", "Weights", "WeightsLike"]

_DEFAULT_TEXT = "1"  # of every parameter but the rank
_LONGEST_IN_CAPTION = 30  # characters of one parameter


@dataclass(frozen=True)
class Model:
    """A law on k-tilings, which weigh t^interactions times their dominoes' weights.

    An S domino on diagonal 2i - 1 weighs c[i], and an N domino on diagonal 2i weighs
    b[rank - i + 1]. `t` is a Fraction or math.inf.

    However a model is made, `dataclasses.replace` included, it takes its parameters as
    `ktile.sample` does, checks them and keeps them exactly.
    """

    rank: int
    colors: int
    t: Extended
    b: Weights
    c: Weights

    def __post_init__(self) -> None:
        exact = {
            "rank": whole_number("rank", self.rank, 1, limits.FORMULA_RANK),
            "colors": whole_number("colors", self.colors, 1, limits.COLORS),
            "t": parse_number("t", self.t),
            "b": Weights.of("b", self.b),
            "c": Weights.of("c", self.c),
        }
        for name, value in exact.items():
            object.__setattr__(self, name, value)  # the one way to set a frozen field

        if self.t < 0:
            raise ParameterError(f"t must be between 0 and inf, not {quoted(number_text(self.t))}")
        for name, weights in self.sequences().items():
            if not weights.repeats and len(weights.values) < self.rank:
                raise ParameterError(
                    f"{name} has {len(weights.values)} of the {self.rank} values that rank "
                    f"{self.rank} needs; to repeat them, end the list with ,..."
                )

    @classmethod
    def of(
        cls, rank: int, colors: int = 1, t: Number = 1, b: WeightsLike = 1, c: WeightsLike = 1
    ) -> Self:
        """The constructor, with the defaults and the types that users may give."""
        return cls.from_json({"rank": rank, "colors": colors, "t": t, "b": b, "c": c})

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `json`. A file's reader answers for the record's other keys."""
        return cls(**{name: record[name] for name in PARAMETERS})

    def json(self) -> dict[str, Any]:
        """The parameters as strict JSON values, without loss."""
        return {
            "rank": self.rank,
            "colors": self.colors,
            "t": number_json(self.t),
            "b": self.b.json(),
            "c": self.c.json(),
        }

    def texts(self) -> dict[str, str]:
        """Each parameter as it would be typed."""
        return {
            "rank": str(self.rank),
            "colors": str(self.colors),
            "t": number_text(self.t),
            "b": str(self.b),
            "c": str(self.c),
        }

    def weight_texts(self) -> dict[str, str]:
        """The `texts` of the weights that bear on the law. With one color, t does not."""
        texts = self.texts()
        del texts["rank"], texts["colors"]
        if self.colors == 1:
            del texts["t"]
        return texts

    def flags(self) -> list[str]:
        """The command-line flags that give this model."""
        flags = []
        for name, text in self.texts().items():
            if name == "rank" or text != _DEFAULT_TEXT:
                flags += [f"--{name}", text]
        return flags

    def caption(self) -> str:
        """Such as "rank 256, k = 3, t = 0.2, b = 1, c = 1"."""
        parts = [f"rank {self.rank}", f"k = {self.colors}"]
        for name, text in self.weight_texts().items():
            parts.append(f"{name} = {abbreviated(text, _LONGEST_IN_CAPTION)}")
        return ", ".join(parts)

    def difference(self, other: "Model") -> str:
        """The first parameter that differs, as "t = '0.2', not '0.5'"; empty if none does."""
        theirs = other.texts()
        for name, text in self.texts().items():
            if text != theirs[name]:
                return f"{name} = {quoted(text)}, not {quoted(theirs[name])}"
        return ""

    def departure_from(self, earlier: "Model") -> str | None:
        """The first parameter that keeps a sample of `earlier` from growing on into this model.

        The weights may differ at the indices that the earlier rank has not used.
        """
        if self.colors != earlier.colors:
            return "colors"
        if self.t != earlier.t:
            return "t"
        for name, weights in self.sequences().items():
            if weights.first(earlier.rank) != earlier.sequences()[name].first(earlier.rank):
                return name
        return None

    def sequences(self) -> dict[str, Weights]:
        """The weights by diagonal, under their names."""
        return {"b": self.b, "c": self.c}

    def constant_odds(self) -> Fraction | None:
        """The product b c if neither weight varies by diagonal, else None."""
        for weights in self.sequences().values():
            if len(set(weights.values[: self.rank])) > 1:
                return None
        return self.b.values[0] * self.c.values[0]


PARAMETERS = tuple(field.name for field in fields(Model))
