"""Finite laws in rational arithmetic, and random steps made of independent choices."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, product
from random import Random
from typing import Any, Generic, TypeAlias, TypeVar

from ktile import limits
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.parameters import cannot_grow
from ktile.numerals import Extended

T = TypeVar("T")
Law: TypeAlias = dict[T, Fraction]  # only what has positive probability
Monomial: TypeAlias = tuple[Fraction, int]  # a coefficient and a power of t


def normalize(weights: Mapping[T, Monomial], t: Extended) -> Law[T]:
    """The law proportional to the weights, or its limit at t = 0 or infinity."""
    if isinstance(t, Fraction) and t > 0:
        values = {key: factor * t**power for key, (factor, power) in weights.items()}
    else:
        powers = [power for _, power in weights.values()]
        leading = min(powers) if t == 0 else max(powers)
        values = {key: factor for key, (factor, power) in weights.items() if power == leading}
    total = sum(values.values())
    return {key: value / total for key, value in values.items()}


def coin(heads: T, tails: T, odds: Monomial, t: Extended) -> Law[T]:
    """Heads with probability odds / (1 + odds), where 0^0 = inf^0 = 1."""
    return normalize({heads: odds, tails: (Fraction(1), 0)}, t)


def step_weights(model: Model, rank: int) -> dict[int, tuple[Fraction, Fraction]]:
    """For each level n, the weights c[n] and b[rank - n + 1] that the step to `rank` uses."""
    if model.domino_weights:
        raise cannot_grow("domino weights")
    if rank > model.rank:
        raise ParameterError(f"a model of rank {model.rank} has no step to rank {rank}")
    c = model.diagonal("c").exact(rank)
    b = model.diagonal("b").exact(rank)
    return {n: (c[n - 1], b[rank - n]) for n in range(1, rank + 1)}


def require_enumerable(rank: int, colors: int) -> None:
    """Refuse a diamond that has too many k-tilings to list."""
    bits = colors * math.comb(rank + 1, 2)
    if bits > math.log2(limits.ENUMERATION):
        raise ParameterError(
            f"rank {rank} has 2^{bits} {colors}-tilings, "
            f"and the limit for listing them is {limits.ENUMERATION:,}"
        )


@dataclass(frozen=True)
class Step(Generic[T]):
    """One step of a Markov chain: independent choices, and the state that their outcomes make."""

    choices: Sequence[Law[Any]]
    assemble: Callable[[Sequence[Any]], T]

    def draw(self, random: Random) -> T:
        """Take the step."""
        return self.assemble([_draw(choice, random) for choice in self.choices])

    def law(self) -> Law[T]:
        """Every state that the step can reach, with its probability."""
        bits = sum(math.log2(len(choice)) for choice in self.choices)
        if bits > math.log2(limits.ENUMERATION):
            raise ParameterError(
                f"this step has 2^{bits:.0f} outcomes, "
                f"and no more than {limits.ENUMERATION:,} can be listed"
            )
        chances = [Fraction(1)]
        for choice in self.choices:
            if len(choice) > 1:
                chances = [so_far * chance for so_far in chances for chance in choice.values()]
        states = map(self.assemble, product(*self.choices))  # in the same order as the chances
        return dict(zip(states, chances, strict=True))


def _draw(law: Law[T], random: Random) -> T:
    """One outcome, with exactly its probability."""
    denominator = math.lcm(*(chance.denominator for chance in law.values()))
    uniform = Fraction(random.randrange(denominator), denominator)
    cumulative = list(accumulate(law.values()))
    return list(law)[bisect_right(cumulative, uniform)]


def final_law(model: Model, step: Callable[[Model, T], Step[T]], start: T) -> Law[T]:
    """The law of a chain that begins at rank 0 with `start`, once it is at the model's rank."""
    require_enumerable(model.rank, model.colors)
    law = {start: Fraction(1)}
    for _ in range(model.rank):
        before = law
        law = defaultdict(Fraction)
        for state, chance in before.items():
            for reached, transition in step(model, state).law().items():
                law[reached] += chance * transition
    return dict(law)
