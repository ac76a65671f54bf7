"""How a tiling came about, if one model and one seed do not say it.

A shuffle that starts from a tiling may have another seed or other weights than that tiling had. Its
*history* lists the *legs*: the runs of steps with one model and one seed, from the first to the
last. A plain sample, which is one leg from the empty diamond, has no history.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from ktile.model import Model
from ktile.numerals import whole_number


class Leg(NamedTuple):
    """The steps of the shuffle up to `rank`, from where the leg before it ended.

    A first leg without `model` and `seed` stands for a tiling that was taken as it was given.
    """

    rank: int
    model: Model | None = None
    seed: int | None = None

    def json(self) -> dict[str, Any]:
        parameters = self.model.json() if self.model else {"rank": self.rank}
        return parameters | {"seed": self.seed}


History: TypeAlias = tuple[Leg, ...]


def history_from_json(entries: Iterable[Mapping[str, Any]]) -> History:
    """The inverse of `Leg.json`, for all legs. A damaged list raises a ValueError."""
    legs: list[Leg] = []
    for entry in entries:
        rank = whole_number("rank", entry["rank"], legs[-1].rank + 1 if legs else 1)
        if entry["seed"] is None and not legs:
            legs.append(Leg(rank))
        else:
            legs.append(Leg(rank, Model.from_json(entry), whole_number("seed", entry["seed"], 0)))
    if len(legs) < 2:
        raise ValueError("a history has at least two legs")
    return tuple(legs)
