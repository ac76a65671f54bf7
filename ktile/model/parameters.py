"""The parameters of the law: always checked, exact and immutable.

Whatever lists, stores, prints or compares the parameters asks the model. So a new one is a field
here, and its flag in cli/options.py.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self

from ktile import limits
from ktile.errors import ParameterError, quoted
from ktile.model.diagonal_weights import Diagonal, Weights, WeightsLike, read_sequence
from ktile.model.domino_weights import DominoWeights, Listing, Matrix, Source, places_of
from ktile.model.rules import Rule, caption_room, weight
from ktile.model.specs import DominoWeightsLike, is_spec, read_domino_weights
from ktile.numerals import Extended, Number, number_json, number_text, parse_number, whole_number
from ktile.phrases import abbreviated

__all__ = [
    "OPTIONAL_PARAMETERS",
    "PARAMETERS",
    "SOURCE_KEYS",
    "DominoWeightsLike",
    "Model",
    "Weights",
    "WeightsLike",
]

PARAMETERS = ("rank", "colors", "t", "b", "c")  # which every model has
OPTIONAL_PARAMETERS = ("volume", "domino_weights")  # which are stored and shown only if given
# In the JSON of a model with many domino weights: the file that they came from, and its hash.
SOURCE_KEYS = ("domino_weights_file", "domino_weights_file_sha256")

_DEFAULT_TEXT = "1"  # of every parameter but the rank
_LONGEST_IN_CAPTION = 30  # characters of one parameter


@dataclass(frozen=True)
class Model:
    """A law on k-tilings, which weigh t^interactions times their dominoes' weights.

    An S domino on diagonal 2i - 1 weighs c[i], and an N domino on diagonal 2i weighs
    b[rank - i + 1]. `t` is a Fraction or math.inf. `domino_weights`, if there are any, multiply
    those weights, and each color's weight is multiplied by `volume` to the power of its volume.

    `b` and `c` are kept as they were given. To compute with them, call `diagonal`.

    However a model is made, `dataclasses.replace` included, it takes its parameters as
    `ktile.sample` does, but for a file's name, checks them and keeps them exactly.
    """

    rank: int
    colors: int
    t: Extended
    b: Weights | Rule
    c: Weights | Rule
    domino_weights: DominoWeights | None = None
    volume: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        rank = whole_number("rank", self.rank, 1, limits.FORMULA_RANK)
        exact = {
            "rank": rank,
            "colors": whole_number("colors", self.colors, 1, limits.COLORS),
            "t": parse_number("t", self.t),
            "b": read_sequence("b", self.b, rank),
            "c": read_sequence("c", self.c, rank),
            "domino_weights": read_domino_weights(self.domino_weights),
            "volume": weight("volume", self.volume),
        }
        for name, value in exact.items():
            object.__setattr__(self, name, value)  # the one way to set a frozen field

        if self.t < 0:
            raise ParameterError(f"t must be between 0 and inf, not {quoted(number_text(self.t))}")
        if rank > limits.RULE_RANK and self.has_rules_or_volume():
            raise ParameterError(
                f"with a rule or a volume the rank may be at most {limits.RULE_RANK:,}"
            )
        for name, weights in self.lists().items():
            if not weights.repeats and len(weights.values) < self.rank:
                raise ParameterError(
                    f"{name} has {len(weights.values)} of the {self.rank} values that rank "
                    f"{self.rank} needs; to repeat them, end the list with ,..."
                )
        if self.domino_weights and self.colors > 1 and self.t != 1:
            raise ParameterError(
                "with domino weights t must be 1, or there must be one color: the paper's spider "
                "move keeps the law of interacting colors only if its factor is constant along "
                "each diagonal, which general weights do not give"
            )
        if isinstance(self.domino_weights, Listing):
            places_of(self.domino_weights, self.rank)  # which checks them

    @classmethod
    def of(
        cls,
        rank: int,
        colors: int = 1,
        t: Number = 1,
        b: WeightsLike = 1,
        c: WeightsLike = 1,
        domino_weights: DominoWeightsLike = None,
        volume: Number = 1,
    ) -> Self:
        """The constructor, with the defaults and the types that users may give."""
        given: list[Any] = [rank, colors, t, b, c, domino_weights, volume]
        return cls(*given)

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `json`. A file's reader answers for the record's other keys."""
        spec = record.get("domino_weights")
        if spec is not None and not (isinstance(spec, str) and is_spec(spec)):
            raise ParameterError(f"the domino weights {quoted(spec)} are of no known kind")
        required = {name: record[name] for name in PARAMETERS}
        return cls.of(**required, domino_weights=spec, volume=record.get("volume", 1))

    def json(self) -> dict[str, Any]:
        """The parameters as strict JSON values, without loss but for many domino weights."""
        record = {
            "rank": self.rank,
            "colors": self.colors,
            "t": number_json(self.t),
            "b": self.b.json(),
            "c": self.c.json(),
        }
        if self.volume != 1:
            record["volume"] = number_json(self.volume)
        if self.domino_weights:
            record["domino_weights"] = self.domino_weights.text
        if source := self.weights_source():
            record |= dict(zip(SOURCE_KEYS, source, strict=True))
        return record

    def weights_source(self) -> Source | None:
        """The file of the domino weights, if they have one and are too many for their text."""
        weights = self.domino_weights
        if isinstance(weights, Matrix | Listing) and not weights.is_small:
            return weights.source
        return None

    def texts(self) -> dict[str, str]:
        """Each parameter as it would be typed."""
        texts = {
            "rank": str(self.rank),
            "colors": str(self.colors),
            "t": number_text(self.t),
            "b": str(self.b),
            "c": str(self.c),
        }
        if self.volume != 1:
            texts["volume"] = number_text(self.volume)
        if self.domino_weights:
            texts["domino_weights"] = self.domino_weights.text
        return texts

    def weight_texts(self) -> dict[str, str]:
        """The `texts` of the weights that bear on the law. With one color, t does not."""
        texts = self.texts()
        del texts["rank"], texts["colors"]
        if self.colors == 1:
            del texts["t"]
        if self.domino_weights:
            del texts["domino_weights"]
            texts = {name: text for name, text in texts.items() if text != _DEFAULT_TEXT}
            texts["weights"] = self.domino_weights.label()
        return texts

    def flags(self) -> list[str]:
        """The command-line flags that give this model."""
        flags = []
        for name, text in self.texts().items():
            if name == "rank" or text != _DEFAULT_TEXT:
                flags += ["--" + name.replace("_", "-"), text]
        return flags

    def caption(self) -> str:
        """Such as "rank 256, k = 3, t = 0.2, b = 1, c = 1"."""
        return f"rank {self.rank}, {self.caption_without_rank()}"

    def summary(self) -> str:
        """For a repr, such as "rank=256 colors=3 t=0.2". Weights of 1 are left out."""
        parts = [f"rank={self.rank}", f"colors={self.colors}"]
        for name, text in self.weight_texts().items():
            if name == "t" or text != _DEFAULT_TEXT:
                parts.append(f"{name}={abbreviated(text, caption_room(text, _LONGEST_IN_CAPTION))}")
        return " ".join(parts)

    def caption_without_rank(self) -> str:
        return ", ".join([f"k = {self.colors}", *self.weight_captions()])

    def weight_captions(self) -> list[str]:
        return [
            f"{name} = {abbreviated(text, caption_room(text, _LONGEST_IN_CAPTION))}"
            for name, text in self.weight_texts().items()
        ]

    def difference(self, other: "Model") -> str:
        """The first parameter that differs, as "t = '0.2', not '0.5'"; empty if none does."""
        absent = {"volume": _DEFAULT_TEXT, "domino_weights": "none"}
        ours = absent | self.texts()
        theirs = absent | other.texts()
        for name in (*PARAMETERS, *OPTIONAL_PARAMETERS):
            if ours[name] != theirs[name]:
                return f"{name} = {quoted(ours[name])}, not {quoted(theirs[name])}"
        return ""

    def departure_from(self, earlier: "Model") -> str | None:
        """The first parameter by which the steps to an earlier model's rank differ from its own.

        Neither model has domino weights. b and c count as the shuffle reads them, rounded and with
        the volume in them, and may differ at the indices that the earlier rank has not used.
        """
        if self.colors != earlier.colors:
            return "colors"
        if self.colors > 1 and self.t != earlier.t:
            return "t"
        for name in self.sequences():
            ours = self.diagonal(name).rounded(earlier.rank)
            theirs = earlier.diagonal(name).rounded()
            if not ours.equals(theirs):
                has_volume = self.volume != 1 or earlier.volume != 1
                return f"{name} or volume" if has_volume else name
        return None

    def check_growable(self) -> None:
        """Refuse to show a sample's lower ranks, or to grow it on, if that would mislead."""
        if self.domino_weights:
            raise cannot_grow("domino weights")
        if self.volume != 1:
            raise cannot_grow("a volume weight")
        for name, rule in self.rules().items():
            if not rule.is_random:
                raise cannot_grow(f"a profile for {name}")

    def draws_environments(self) -> bool:
        """Whether some weights are random, and drawn anew for each sample."""
        return any(rule.is_redrawn for rule in self.rules().values())

    def for_seed(self, seed: int) -> Self:
        """The model whose law the sample of this seed follows: with its environment fixed."""
        fixed = {
            name: Rule(rule.name, rule.values, seed)
            for name, rule in self.rules().items()
            if rule.is_redrawn
        }
        if not fixed:
            return self
        # `replace` would check all parameters again, which takes longer than a small sample does.
        model = copy(self)
        vars(model).update(fixed)
        return model

    def in_environment_of(self, earlier: "Model") -> Self:
        """A random law that an earlier model has too keeps the weights that were drawn for that."""
        drawn = earlier.rules()
        kept: dict[str, Any] = {
            name: drawn[name]
            for name, rule in self.rules().items()
            if name in drawn and rule == replace(drawn[name], seed=None)
        }
        return replace(self, **kept) if kept else self

    def without_volume(self) -> Self:
        return self if self.volume == 1 else replace(self, volume=Fraction(1))

    def diagonal(self, name: str) -> Diagonal:
        """The weights "b" or "c" as the numbers of this rank, with the volume multiplied in."""
        return Diagonal(name, self.sequences()[name], self.rank, self.volume)

    def sequences(self) -> dict[str, Weights | Rule]:
        """The weights by diagonal as they were given, under their names."""
        return {"b": self.b, "c": self.c}

    def lists(self) -> dict[str, Weights]:
        """Those of the `sequences` that are given by their numbers."""
        return {name: one for name, one in self.sequences().items() if isinstance(one, Weights)}

    def rules(self) -> dict[str, Rule]:
        """The parameters that are given by a rule, under their names."""
        weights = {"b": self.b, "c": self.c, "domino_weights": self.domino_weights}
        return {name: one for name, one in weights.items() if isinstance(one, Rule)}

    def has_rules_or_volume(self) -> bool:
        """Whether the numbers of `diagonal` are more than the lists that were given."""
        return self.volume != 1 or isinstance(self.b, Rule) or isinstance(self.c, Rule)

    def constant_odds(self) -> Fraction | None:
        """The product b c if no weight varies over the diamond, else None."""
        if self.domino_weights or self.has_rules_or_volume():
            return None
        odds = Fraction(1)
        for weights in self.lists().values():
            if len(set(weights.values[: self.rank])) > 1:
                return None
            odds *= weights.values[0]
        return odds


def refuse_growing_functions(b: object, c: object) -> None:
    """A model has only a function's list, so `Model.check_growable` cannot tell."""
    if callable(b) or callable(c):
        raise cannot_grow("a function of the index over the rank")


def cannot_grow(weights: str) -> ParameterError:
    """The refusal for weights whose chances are those of one rank alone."""
    return ParameterError(
        f"a sample with {weights} cannot grow or be filmed: the shuffle's chances "
        "depend on the final rank, so its lower ranks are not samples of the model"
    )
