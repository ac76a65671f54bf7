"""The shuffle from a tiling: the parameters of its steps, and what may be said of its result.

The step to rank T takes the model of rank T - 1 to that of rank T, and reads no weight with an
index above T. So if the start is an exact sample of the new model's first weights, the result is an
exact sample of the new model. The seed may be any, old or new: each rank has its own random words,
so the new steps never use a bit that the start has used.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ktile.errors import ParameterError
from ktile.model import Model
from ktile.phrases import plural
from ktile.tiling import KTiling
from ktile.tiling.history import History, Leg

_WEIGHTS = ("t", "b", "c", "volume")


class Origin(NamedTuple):
    """The fields of a `KTiling` that say where it comes from."""

    model: Model | None
    seed: int | None
    history: History = ()


def legs_of(tiling: KTiling) -> History:
    """All legs that led to a tiling, be there only one.

    No step from a start can have domino weights, so a sample with them is taken as given.
    """
    if tiling.history:
        return tiling.history
    if tiling.model is None or tiling.model.domino_weights:
        return (Leg(tiling.rank),)
    return (Leg(tiling.rank, tiling.model, tiling.seed),)


def model_from(start: KTiling, given: Mapping[str, Any]) -> Model:
    """The model of the steps from `start`. What is not `given` stays as in its last steps."""
    if not isinstance(start, KTiling):
        raise ParameterError(f"start must be a KTiling, not of type {type(start).__name__}")
    earlier = legs_of(start)[-1].model or Model.of(start.rank, start.colors)
    model = replace(earlier, **given).in_environment_of(earlier)
    if model.rank < start.rank:
        raise ParameterError(f"rank {model.rank} is below the stored tiling's rank {start.rank}")
    if model.colors != start.colors:
        raise ParameterError(
            f"the start has {plural(start.colors, 'color')}, "
            f"and the shuffle cannot make {model.colors} of that"
        )
    if model.domino_weights:
        model.check_growable()
    if not any(name in given for name in _WEIGHTS):
        _check_goes_on(start.model or earlier)
    return model


def _check_goes_on(model: Model) -> None:
    """Whoever names no weights expects the start's own model to go on, which not all can."""
    try:
        model.check_growable()
    except ParameterError as refusal:
        raise ParameterError(
            f"{refusal}; to shuffle on from it all the same, give the new steps' b, c or volume"
        ) from None


def origin_after(start: KTiling, model: Model, seed: int) -> Origin:
    """That of the tiling which the steps of `model` and `seed` make of `start`."""
    *earlier, last = legs_of(start)
    keeps_weights = last.model is not None and model.departure_from(last.model) is None
    is_exact = keeps_weights and start.model is not None
    if model.rank == start.rank:  # no step is taken, so the new seed has no part in the tiling
        if not keeps_weights:
            return Origin(start.model, start.seed, start.history)
        assert last.seed is not None
        seed = last.seed

    new = Leg(model.rank, model, seed)
    prolongs_last_leg = keeps_weights and seed == last.seed
    history = (*earlier, new) if prolongs_last_leg else (*earlier, last, new)
    if len(history) == 1:
        return Origin(model, seed)
    return Origin(model if is_exact else None, None, history)


def why_no_sample(start: KTiling, model: Model) -> str:
    """Why the steps of `model` from `start` give no exact sample."""
    if start.model is None:
        return "the start is not known to be one"
    if start.model.domino_weights:
        return "the start has domino weights, and the new steps have none"
    return f"the start was drawn with another {model.departure_from(start.model)}"
