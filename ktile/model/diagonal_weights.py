"""The sequences b and c, which weigh the N and the S dominoes by their diagonals.

A model keeps each as it was given: as `Weights`, which list it, or as a `Rule`. A `Diagonal` turns
either into the numbers of one rank.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import cycle, islice, pairwise
from types import EllipsisType
from typing import Any, TypeAlias

import numpy as np

from ktile import limits
from ktile.diamond import Floats, Ints, Words
from ktile.errors import ParameterError, quoted
from ktile.model import draws, wide
from ktile.model.rules import Numbers, Picked, Rule, is_meant_as_rule, read_rule, rounded, weight
from ktile.model.wide import Wide
from ktile.numerals import Number, number_json, number_text, parse_number, whole_number

WeightsLike: TypeAlias = (
    "Number | Iterable[Number | EllipsisType] | Callable[[float], Number] | Weights | Rule"
)

# The weight Q^volume is that of b[j] = Q^(N + 1 - 2j) and c[i] = Q^(N + 2 - 2i).
_VOLUME_OFFSETS = {"b": 1, "c": 2}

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
        are_positive = [isinstance(each, Fraction) and each.numerator > 0 for each in self.values]
        if not (are_positive and all(are_positive)):
            raise ParameterError("weights are one or more positive fractions; see Weights.of")

    @classmethod
    def of(cls, name: str, given: object) -> "Weights":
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


def read_sequence(name: str, given: WeightsLike, rank: int) -> Weights | Rule:
    """b or c as users give it. A function of the index over the rank becomes its list."""
    if isinstance(given, Rule):
        return given
    if isinstance(given, str) and is_meant_as_rule(given):
        return read_rule(name, given)
    if callable(given):
        whole_number(f"the rank, where {name} is a function,", rank, 1, limits.RANK)
        values = tuple(_function_value(name, given, index / rank) for index in range(1, rank + 1))
        return Weights(values, repeats=rank == 1)  # as any single value does
    return Weights.of(name, given)


def _function_value(name: str, function: Callable[[float], Number], x: float) -> Fraction:
    call = f"{name}({x:.6g})"
    try:
        value = function(x)
    except Exception as error:  # the user's function may raise anything
        raise ParameterError(f"{call} raised {error!r}") from error
    return weight(call, value)


@dataclass(frozen=True)
class Diagonal:
    """b or c as the numbers of one rank, with the rule, the environment and the volume applied.

    Whatever computes with b and c gets them here, through `Model.diagonal`. Each method gives the
    weights with the indices 1 to `count`, which is the rank unless it is given.
    """

    name: str
    given: Weights | Rule
    rank: int
    volume: Fraction

    @property
    def period(self) -> int:
        """A count after which the weights repeat, or end."""
        if isinstance(self.given, Rule) or self.volume != 1:
            return self.rank
        return min(len(self.given.values), self.rank)

    @property
    def is_redrawn(self) -> bool:
        """Whether each sample has weights of its own."""
        return isinstance(self.given, Rule) and self.given.is_redrawn

    def volume_exponents(self) -> Ints:
        """With these powers of Q in b and c, a tiling's weight has the factor Q^volume."""
        index = np.arange(1, self.rank + 1)
        return self.rank - 2 * index + _VOLUME_OFFSETS[self.name]

    def exact(self, count: int | None = None) -> tuple[Fraction, ...]:
        """With a volume, their length grows with the rank: the caller must see that it is small."""
        values = self._without_volume(count).fractions()
        if self.volume != 1:
            values *= [self.volume**power for power in self.volume_exponents()[:count].tolist()]
        return tuple(values)

    def rounded(self, count: int | None = None) -> Wide:
        return self._times_volume(rounded(self._without_volume(count)))

    def rounded_for(self, seeds: Sequence[int]) -> Wide:
        """Where the weights are redrawn: those of each seed's sample, as [sample, index - 1]."""
        assert isinstance(self.given, Rule)
        return self._times_volume(rounded(self.given.draw(self._streams(seeds, self.rank))))

    def split_logs(self, count: int | None = None) -> Floats:
        """As `wide.split_log`: [half, index - 1]."""
        numbers = self._without_volume(count) if self.volume == 1 else self.rounded(count)
        return numbers.split_logs()

    def logs(self, count: int | None = None) -> Floats:
        return wide.join_logs(self.split_logs(count))

    def _without_volume(self, count: int | None) -> Numbers:
        given = self.given
        count = count or self.rank
        if isinstance(given, Weights):
            return Picked(given.values[:count], np.arange(count) % len(given.values))
        if not given.is_random:
            return given.spread(self.rank).at(slice(count))
        (streams,) = self._streams([given.fixed_seed()], count)
        return given.draw(streams)

    def _streams(self, seeds: Sequence[int], count: int) -> Words:
        """A weight's place is its index, so a random list is the same at every rank."""
        return draws.streams_of(self.name, seeds, np.arange(1, count + 1, dtype=np.uint64))

    def _times_volume(self, weights: Wide) -> Wide:
        if self.volume == 1:
            return weights
        count = weights.mantissa.shape[-1]
        exponents = self.volume_exponents()[:count]
        return weights.times(_powers_around_1(self.volume, self.rank).at(self.rank + exponents))


@lru_cache(maxsize=1)  # for c after b, and for the batches of a run
def _powers_around_1(base: Fraction, most: int) -> Wide:
    """base^-most to base^most."""
    negative = wide.powers(1 / base, most + 1).at(np.s_[:0:-1])
    others = wide.powers(base, most + 1)
    mantissa = np.concatenate([negative.mantissa, others.mantissa])
    return Wide(mantissa, np.concatenate([negative.power, others.power]))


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
