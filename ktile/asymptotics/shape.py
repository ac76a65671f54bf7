"""The limit shape as users see it: in the coordinates (x, y) / rank, and for any t."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ktile import limits
from ktile.asymptotics.diagonal.parameters import (
    ANY_RANK,
    has_short_periods,
    interacting_colors,
    least_period,
)
from ktile.asymptotics.diagonal.repeating import RepeatingSolver
from ktile.asymptotics.lists.levels import require_one_environment
from ktile.asymptotics.lists.solver import ListSolver
from ktile.asymptotics.periodic.period import require_matrix, require_one_shape
from ktile.asymptotics.periodic.solver import periodic_solver
from ktile.asymptotics.solver import FrozenRegion, GasRegion, Solver
from ktile.asymptotics.tips import Tip
from ktile.diamond import Floats, Mask
from ktile.errors import ParameterError
from ktile.files.inputs import load_domino_weights
from ktile.model import Model
from ktile.model.diagonal_weights import Weights, WeightsLike, read_sequence
from ktile.model.parameters import DominoWeightsLike
from ktile.model.rules import Rule, weight
from ktile.numerals import Number
from ktile.phrases import abbreviated

# Without a rank, a profile is solved as its list at this one, whose shape is within about 1e-4 of
# the limit. Up to ten steps have equal shares of it, and of its half and its quarter, which stand
# in for it where there are many colors.
_PROFILE_RANK = 10_080
_LONGEST_IN_REPR = 60  # characters of one parameter
_ROUNDING = 1e-12  # a point this far outside the diamond still counts as on its side


def limit_shape(
    colors: int = 1,
    t: Number = 1,
    *,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    domino_weights: DominoWeightsLike = None,
    volume: Number = 1,
    rank: int | None = None,
) -> "LimitShape":
    """The shape that large samples follow.

    The parameters are those of `ktile.sample`, and `domino_weights` must be periodic. Finite
    lists, a volume and a random environment need the `rank`. Without one, the shape is the limit
    as the rank grows. The result is a conjecture, unless there is one color or t = 1; its
    `is_conjecture` says which.
    """
    domino_weights = load_domino_weights(domino_weights)
    if rank is None:
        return shape_of(model_without_rank(colors, t, b, c, domino_weights, volume))
    model = Model.of(rank, colors, t, b, c, domino_weights, volume)
    return replace(shape_of(model), _has_rank=True)


def model_without_rank(
    colors: int = 1,
    t: Number = 1,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    domino_weights: DominoWeightsLike = None,
    volume: Number = 1,
) -> Model:
    """A model that stands for all large ranks, so its weights must repeat or be profiles."""
    rank = _profile_rank(colors, t)
    sequences = _for_any_rank("b", b, rank), _for_any_rank("c", c, rank)

    if domino_weights is not None:
        # A listing is checked against the rank, which here is only a stand-in. So it goes first.
        require_matrix(load_domino_weights(domino_weights))
        model = Model.of(limits.RANK, colors, t, *sequences, domino_weights, volume)
        require_one_shape(model)
        return model

    if weight("volume", volume) != 1:
        raise _needs_rank("a volume weight")
    if any(isinstance(one, Rule) and one.is_random for one in sequences):
        require_one_environment(Model.of(1, colors, t, *sequences))
        raise _needs_rank("random weights")
    if all(isinstance(one, Weights) and one.repeats for one in sequences):
        return Model.of(ANY_RANK, colors, t, *sequences)
    return Model.of(rank, colors, t, *sequences)


def _profile_rank(colors: int, t: Number) -> int:
    k = interacting_colors(Model.of(1, colors, t))
    rank = _PROFILE_RANK
    while k * rank > limits.SHAPE_LIST_POLES:
        rank //= 2
    return rank


def _for_any_rank(name: str, given: WeightsLike, profile_rank: int) -> Weights | Rule:
    sequence = read_sequence(name, given, profile_rank)
    if isinstance(sequence, Rule) or sequence.repeats or callable(given):
        return sequence
    period = least_period(sequence, len(sequence.values))
    if len(period) > 1:
        raise _needs_rank(f"a finite list for {name}")
    return Weights(period, repeats=True)


def _needs_rank(weights: str) -> ParameterError:
    return ParameterError(
        f"with {weights} the limit shape depends on the rank: give --rank, or rank= in Python"
    )


def shape_of(model: Model, levels_averaged: int = 1) -> "LimitShape":
    """The limit shape that a model's samples follow, or a ParameterError that says why not.

    Where the densities jump from level to level, a picture wants more `levels_averaged`.
    """
    if model.domino_weights:
        return LimitShape(model, periodic_solver(model))
    if is_by_lists(model):
        return LimitShape(model, list_solver(model, levels_averaged))
    return LimitShape(model, RepeatingSolver(model))


@lru_cache(maxsize=2)  # a command asks several times: for its notes, its pictures and its tables
def list_solver(model: Model, levels_averaged: int) -> ListSolver:
    return ListSolver(model, levels_averaged)


def is_by_lists(model: Model) -> bool:
    """Whether the shape is found level by level, from the weights that the model's rank uses."""
    return not model.domino_weights and not has_short_periods(model)


def tip_scales(model: Model) -> list[Tip]:
    """For weights by diagonal: the cusps at the model's rank, in the curve's order."""
    if model.domino_weights:
        raise ParameterError("the scales of a cusp's tip are known for b and c only")
    solver = list_solver(model, 1) if is_by_lists(model) else RepeatingSolver(model)
    return solver.tips()


def is_conjecture(model: Model) -> bool:
    """Whether the colors interact. If they do not, the shape is the classical one."""
    return model.colors > 1 and model.t != 1


class LocalValues(NamedTuple):
    """What `LimitShape.height` and `LimitShape.density` give, and the variance factor.

    That is the variance of the colors' mean height over the variance that one color alone would
    have, for differences between nearby points. It is NaN in the frozen regions and the gases.
    """

    height: Floats
    density: Floats
    variance_factor: Floats


@dataclass(frozen=True, eq=False, repr=False)
class LimitShape:
    """The limit of large samples, from `ktile.limit_shape`. Immutable.

    Points are (x, y) / rank, so the diamond is |x| + |y| <= 1.
    """

    _model: Model
    _solver: Solver
    _has_rank: bool = False  # the user gave one, so a picture names it

    @property
    def is_conjecture(self) -> bool:
        """False for one color and for t = 1, where the shape is a theorem."""
        return is_conjecture(self._model)

    @property
    def status(self) -> str:
        """The word for that: "conjecture" or "theorem"."""
        return "conjecture" if self.is_conjecture else "theorem"

    def arctic_curve(self) -> Floats:
        """The curve as rows (x, y), counterclockwise, of which the last repeats the first.

        The cusps' tips are among the rows. The polygon stays within 1e-6 of the curve, and for
        lists within a tenth of a square.
        """
        return self._solver.arctic_curve()

    @property
    def cusps(self) -> Floats:
        """The cusps' tips as rows (x, y), in the curve's order."""
        return self._solver.cusps

    @property
    def touching_points(self) -> Floats:
        """Where the curve touches the diamond's sides, as rows (x, y), in the curve's order."""
        return self._solver.touching_points

    @property
    def frozen_regions(self) -> tuple[FrozenRegion, ...]:
        """The parts of the diamond outside the curve, counterclockwise from the north."""
        return self._solver.frozen_regions

    @property
    def gas_regions(self) -> tuple[GasRegion, ...]:
        """The gases within the curve. Only periodic domino weights have any."""
        return self._solver.gas_regions

    def height(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Each color's height function over the rank, as `KTiling.heights` has it; NaN outside.

        x and y are numbers or arrays that broadcast together.
        """
        return self.at(x, y).height

    def density(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The shares of N, S, E and W dominoes over all colors, on the first axis; NaN outside."""
        return self.at(x, y).density

    def at(self, x: ArrayLike, y: ArrayLike) -> LocalValues:
        """The height, the densities and the variance factor, for the work of one of them."""
        x, y = _coordinates(x, y)
        inside = abs(x) + abs(y) <= 1 + _ROUNDING
        nu = np.clip((y[inside] - x[inside] + 1) / 2, 0, 1)
        mu = np.clip((y[inside] + x[inside] + 1) / 2, 0, 1)
        shares, holes_below, dressing = self._solver.fields(nu, mu)

        height = 4 * holes_below - 2 * x[inside] - 2
        # Of independent colors, the mean has the variance of one over their number.
        independent_groups = 1 if self.is_conjecture else self._model.colors
        factor = dressing**2 / independent_groups
        return LocalValues(*(_spread(values, inside) for values in (height, shares, factor)))

    def _repr_png_(self) -> bytes:
        from ktile.pictures.library import thumbnail  # pictures build on shapes, so not at the top

        return thumbnail(self)

    def __repr__(self) -> str:
        texts = {"colors": str(self._model.colors), **self._model.weight_texts()}
        parameters = " ".join(
            f"{name}={abbreviated(text, _LONGEST_IN_REPR)}" for name, text in texts.items()
        )
        return f"<LimitShape {parameters}: {self.status}>"


def _coordinates(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    try:
        for given in map(np.asarray, (x, y)):
            has_none = given.dtype == object and None in given.ravel().tolist()
            if has_none or np.iscomplexobj(given):  # NumPy would make a real number of either
                raise TypeError
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    except (TypeError, ValueError, OverflowError):
        raise ParameterError(
            "x and y must be real numbers, or arrays of them whose shapes broadcast together"
        ) from None
    return x, y


def _spread(values: Floats, inside: Mask) -> Floats:
    """Put the values on the last axis in their places. A single value becomes a number."""
    whole = np.full(values.shape[:-1] + inside.shape, np.nan)
    whole.reshape(*values.shape[:-1], inside.size)[..., inside.ravel()] = values
    return whole[()]
