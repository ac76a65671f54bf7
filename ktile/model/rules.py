"""Weights by name, such as ramp:4,0.25 or lognormal:0,1,seed=7.

A *profile* spreads its values over the indices of b or c, and so depends on the rank. A *random
law* draws each weight on its own, for b, for c or for the dominoes. A new rule of either kind is a
function, and a line in `RULES`. Its results are part of the stream, and may then never change.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.diamond import Floats, Ints, Words
from ktile.errors import ParameterError, quoted
from ktile.model import draws, wide
from ktile.model.wide import Wide
from ktile.numerals import number_text, parse_number

Values: TypeAlias = tuple[Fraction, ...]


class Picked(NamedTuple):
    """An array of weights that are picked from some exact values: values[choices]."""

    values: Values
    choices: Ints

    def at(self, index: Any) -> "Picked":
        return Picked(self.values, self.choices[index])

    def fractions(self) -> NDArray[Any]:
        return np.array(self.values, object)[self.choices]

    def split_logs(self) -> Floats:
        return np.transpose([wide.split_log(value) for value in self.values])[:, self.choices]


# What a rule makes. Weights that are computed are defined as doubles, and the others stay exact.
Numbers: TypeAlias = Picked | Wide


def rounded(numbers: Numbers) -> Wide:
    if isinstance(numbers, Picked):
        return Wide.nearest(numbers.values).at(numbers.choices)
    return numbers


# Profiles


def _ramp(knots: Values, rank: int) -> Numbers:
    """Geometric from knot to knot. The first knot is at index 1, and the last at the rank."""
    span = max(rank - 1, 1)
    last_knot, beyond = np.divmod(np.arange(rank) * (len(knots) - 1), span)
    ratios = [later / earlier for earlier, later in pairwise(knots)]
    log_ratios = wide.log(Wide.nearest([*ratios, Fraction(1)]))  # nothing follows the final knot
    growth = wide.exp(beyond / span * log_ratios[last_knot])
    return Wide.nearest(knots).at(last_knot).times(growth)


def _steps(values: Values, rank: int) -> Numbers:
    return Picked(values, np.arange(rank) * len(values) // rank)


# Random laws


def _lognormal(values: Values, streams: Words) -> Numbers:
    mu, sigma = map(float, values)
    return wide.exp(mu + sigma * draws.normal(streams))


def _uniform(values: Values, streams: Words) -> Numbers:
    low, high = map(float, values)
    return Wide.of(low + (high - low) * draws.uniform(streams))


def _choice(values: Values, streams: Words) -> Numbers:
    return Picked(values, (len(values) * draws.uniform(streams)).astype(np.int64))


def _gamma(values: Values, streams: Words) -> Numbers:
    (shape,) = map(float, values)
    return draws.gamma(shape, streams)


# The table


class RuleForm(NamedTuple):
    """How a rule is typed, and what it makes of its values and of the rank or some streams."""

    function: Callable[[Values, Any], Numbers]
    is_random: bool
    example: str
    # The values' names, with the least and the most of each. If there are none, the rule takes two
    # or more weights.
    bounds: Mapping[str, tuple[str, str]] = {}
    is_interval: bool = False  # the two values are its ends

    def pattern(self) -> str:
        return ",".join(self.bounds) or "V1,V2,..."


SHAPES = ("0.001", "1000000")  # of a Gamma law; within them our draws are accurate
_LOGNORMAL_BOUNDS = {"MU": ("-1000", "1000"), "SIGMA": ("0", "1000")}  # so weights can be typed
_UNIFORM_BOUNDS = {"LOW": ("0", "1e250"), "HIGH": ("1e-250", "1e250")}  # so none underflows

RULES = {
    "ramp": RuleForm(_ramp, False, "4,0.25"),
    "steps": RuleForm(_steps, False, "5,0.5"),
    "lognormal": RuleForm(_lognormal, True, "0,0.5", _LOGNORMAL_BOUNDS),
    "uniform": RuleForm(_uniform, True, "0.5,2", _UNIFORM_BOUNDS, is_interval=True),
    "choice": RuleForm(_choice, True, "0.5,2"),
    "gamma": RuleForm(_gamma, True, "2", {"SHAPE": SHAPES}),
}


@dataclass(frozen=True)
class Rule:
    """A name of `RULES` with its values, as `read_rule` has checked them.

    The weights that a random law draws are an *environment*, and `seed` fixes it. Without one, each
    sample has an environment of its own, whose seed is the sample's.
    """

    name: str
    values: Values
    seed: int | None = None

    @property
    def is_random(self) -> bool:
        return RULES[self.name].is_random

    @property
    def is_redrawn(self) -> bool:
        """Whether each sample has an environment of its own."""
        return self.is_random and self.seed is None

    @property
    def text(self) -> str:
        text = f"{self.name}:{','.join(map(number_text, self.values))}"
        return text if self.seed is None else f"{text},seed={self.seed}"

    def __str__(self) -> str:
        return self.text

    def label(self) -> str:
        return self.text

    def json(self) -> str:
        return self.text

    def fixed_seed(self) -> int:
        if self.seed is None:
            raise ParameterError(
                f"this needs one fixed environment: give its seed, as in {self.text},seed=1"
            )
        return self.seed

    def spread(self, rank: int) -> Numbers:
        """A profile's weights for the indices 1 to `rank`."""
        return RULES[self.name].function(self.values, rank)

    def draw(self, streams: Words) -> Numbers:
        """A random law's weight for each stream."""
        return RULES[self.name].function(self.values, streams)


# Reading

_NAME = re.compile(r"\s*([a-z][-_a-z]+)\s*(:?)", re.IGNORECASE)
_SEED = re.compile(r",\s*seed\s*=(.*)", re.IGNORECASE | re.DOTALL)
_LONGEST_IN_CAPTION = 50  # characters


def is_meant_as_rule(text: str) -> bool:
    """Whether a text starts with a rule's name, or with any word and a colon."""
    found = _NAME.match(text)
    return found is not None and (found[1].lower() in RULES or found[2] == ":")


def caption_room(text: str, usual: int) -> int:
    """The characters that a parameter may take. A rule gets more, so that its seed is not cut."""
    return _LONGEST_IN_CAPTION if is_meant_as_rule(text) else usual


def read_rule(subject: str, text: str, forms: Mapping[str, RuleForm] = RULES) -> Rule:
    """A rule that is one of `forms`. `subject` names the weights in a message."""
    found = _NAME.match(text)
    name = found[1].lower() if found else ""
    if not found or name not in forms:
        examples = ", ".join(f"{known}:{form.example}" for known, form in forms.items())
        raise ParameterError(f"{subject} cannot be {quoted(text)}; rules look like {examples}")
    form = forms[name]
    try:
        if not found[2]:
            raise ParameterError("a colon must follow the name")
        rest, seed = _split_seed(text[found.end() :], form)
        return Rule(name, _read_values(rest, form), seed)
    except ParameterError as error:
        raise ParameterError(
            f"{subject} = {quoted(text)}: {error}; "
            f"{name} takes {form.pattern()}, as in {name}:{form.example}"
            + (f" or {name}:{form.example},seed=1" if form.is_random else "")
        ) from None


def _split_seed(text: str, form: RuleForm) -> tuple[str, int | None]:
    found = _SEED.search(text)
    if not found:
        return text, None
    if not form.is_random:
        raise ParameterError("a profile is not random, and has no seed")
    digits = found[1].strip()
    if not (digits.isascii() and digits.isdigit() and len(digits) <= limits.DIGITS):
        raise ParameterError("the seed must be a whole number from 0 on, and come last")
    return text[: found.start()], int(digits)


def _read_values(text: str, form: RuleForm) -> Values:
    items = text.split(",")
    if not form.bounds:
        if not 2 <= len(items) <= limits.RULE_VALUES:
            raise ParameterError(f"it needs between 2 and {limits.RULE_VALUES} values")
        return tuple(weight(f"V{i}", item) for i, item in enumerate(items, 1))

    if len(items) != len(form.bounds):
        raise ParameterError("the number of values is wrong")
    values = []
    for item, (name, (least, most)) in zip(items, form.bounds.items(), strict=True):
        value = parse_number(name, item)
        if not Fraction(least) <= value <= Fraction(most):
            raise ParameterError(f"{name} must be between {least} and {most}")
        values.append(Fraction(value))
    if form.is_interval and values[0] > values[1]:
        raise ParameterError("the lower end must come first")
    return tuple(values)


def weight(name: str, given: object) -> Fraction:
    """One entry of b or c, or any other number that must be positive."""
    value = parse_number(name, given)
    if isinstance(value, float) or value.numerator <= 0:  # only infinity is a float
        raise ParameterError(
            f"{name} must be positive and finite, not {quoted(number_text(value))}"
        )
    return value
