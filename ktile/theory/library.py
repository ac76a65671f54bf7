"""The public face of the theory. docs/theory.md is its manual.

Each function checks what it is given, builds one Model, and leaves the work to the other modules.
"""

import warnings
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ktile import limits
from ktile.diamond import Floats
from ktile.errors import ParameterError, quoted
from ktile.files.inputs import load_domino_weights
from ktile.model import Model
from ktile.model.parameters import DominoWeightsLike, WeightsLike
from ktile.numerals import Number, whole_number
from ktile.theory import enumeration, formulas, llt, symmetries
from ktile.theory.chance import require_enumerable
from ktile.theory.expansion import LLTPolynomial
from ktile.theory.formulas import Moments
from ktile.theory.shapes import read_shapes
from ktile.theory.urban_renewal import square_chances
from ktile.tiling import KTiling


def partition_function(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
    domino_weights: DominoWeightsLike = None,
) -> Fraction:
    """Z, the sum of all k-tilings' weights. At t = inf, the coefficient of its top power of t."""
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
    z = formulas.partition_function(model)
    if z is None:
        raise _too_long("Z", "log_partition_function")
    return z


def log_partition_function(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
    domino_weights: DominoWeightsLike = None,
) -> float:
    """The natural logarithm of `partition_function`, at any rank."""
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
    return formulas.log_z(model)


def exact_moments(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
    domino_weights: DominoWeightsLike = None,
) -> dict[str, Moments[Fraction]]:
    """The `mean` and `variance` of the numbers of "interactions" and of "horizontal" dominoes.

    They come from the product formula, so `domino_weights` are refused.
    """
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
    found = formulas.exact_moments(model)
    if found is None:
        raise _too_long("a mean", "moments")
    return found


def moments(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
    domino_weights: DominoWeightsLike = None,
) -> dict[str, Moments[float]]:
    """`exact_moments` as floats, also where the fractions would be too long."""
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
    return formulas.moments(model)


def exact_law(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
    domino_weights: DominoWeightsLike = None,
) -> dict[KTiling, Fraction]:
    """Every k-tiling of a small diamond that can occur, with its probability."""
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
    require_enumerable(model.rank, model.colors)
    if formulas.partition_function(model) is None:
        raise _too_long("a probability", "log_weight and log_partition_function")
    return enumeration.law(model)


def exact_density(
    rank: int,
    *,
    domino_weights: DominoWeightsLike = None,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
) -> Floats:
    """For one color, the chance that an N, S, E or W domino covers each square.

    The array is (4, 2 rank, 2 rank), laid out as one color of `Ensemble.density()`.
    """
    model = Model.of(rank, 1, 1, b, c, load_domino_weights(domino_weights), volume)
    return square_chances(model)


def weight(
    tiling: KTiling,
    t: Number | None = None,
    *,
    b: "WeightsLike | None" = None,
    c: "WeightsLike | None" = None,
    volume: Number | None = None,
    domino_weights: DominoWeightsLike = None,
) -> Fraction:
    """t^interactions times the weights of all dominoes; at t = inf, over Z's top power of t.

    A parameter that is left out is the one that the tiling was sampled with, or else 1.
    """
    found = formulas.weight(
        tiling, _model_of(tiling, t=t, b=b, c=c, volume=volume, domino_weights=domino_weights)
    )
    if found is None:
        raise _too_long("this weight", "log_weight")
    return found


def log_weight(
    tiling: KTiling,
    t: Number | None = None,
    *,
    b: "WeightsLike | None" = None,
    c: "WeightsLike | None" = None,
    volume: Number | None = None,
    domino_weights: DominoWeightsLike = None,
) -> float:
    """The natural logarithm of `weight`, at any rank. It is -inf if the tiling cannot occur."""
    return formulas.log_weight(
        tiling, _model_of(tiling, t=t, b=b, c=c, volume=volume, domino_weights=domino_weights)
    )


def probability(
    tiling: KTiling,
    t: Number | None = None,
    *,
    b: "WeightsLike | None" = None,
    c: "WeightsLike | None" = None,
    volume: Number | None = None,
    domino_weights: DominoWeightsLike = None,
) -> Fraction:
    """The tiling's `weight`, divided by the `partition_function`."""
    found = formulas.probability(
        tiling, _model_of(tiling, t=t, b=b, c=c, volume=volume, domino_weights=domino_weights)
    )
    if found is None:
        raise _too_long("this probability", "log_weight and log_partition_function")
    return found


def reflect(tiling: KTiling) -> KTiling:
    """The mirror image in the line y = x.

    It takes the law of (t, b, c, volume) to that of (1/t, 1/c, 1/b, 1/volume): b and c
    change places.
    """
    _require_tiling(tiling)
    return symmetries.reflect(tiling)


def from_single_tiling(tiling: KTiling, colors: int) -> KTiling:
    """The k-tiling without interactions that the bijection at t = 0 gives a single tiling."""
    _require_tiling(tiling)
    return symmetries.deal(tiling, whole_number("colors", colors, 1, limits.COLORS))


def to_single_tiling(tiling: KTiling) -> KTiling:
    """The inverse of `from_single_tiling`. A k-tiling with interactions is refused."""
    _require_tiling(tiling)
    return symmetries.gather(tiling)


def llt_polynomial(
    shapes: object, *, basis: str = "schur", variables: int | None = None, dual: bool = False
) -> LLTPolynomial:
    """The coinversion LLT polynomial of a list of shapes, one for each color, smallest first.

    A shape is a partition like [3, 1], a skew shape like [[2, 2], [1]], or text like "2,2/1".
    The `basis` is "schur", "monomial", or "x" for single monomials. Without `variables` the
    result is the whole symmetric function, or in the basis "x" a polynomial in two variables.
    """
    if not isinstance(dual, bool | np.bool_):
        raise ParameterError(f"dual must be True or False, not {quoted(dual)}")
    outer, inner = read_shapes(shapes)
    found = llt.expand(outer, inner, basis, variables, dual=dual)
    if not found.terms:
        warnings.warn(llt.why_zero(outer, inner, dual=dual), stacklevel=2)
    return found


def _require_tiling(given: object) -> None:
    if not isinstance(given, KTiling):
        raise ParameterError(f"tiling must be a KTiling, not of type {type(given).__name__}")


def _model_of(tiling: KTiling, **parameters: Any) -> Model:
    """The tiling's own model, but for the parameters that are not None."""
    _require_tiling(tiling)
    parameters["domino_weights"] = load_domino_weights(parameters["domino_weights"])
    given = {name: value for name, value in parameters.items() if value is not None}
    if tiling.model is not None:
        return replace(tiling.model, **given)
    if not given:
        raise ParameterError(
            "this tiling was not sampled from one model, so it has no parameters: "
            "give t, b, c, volume or domino_weights"
        )
    return Model.of(tiling.rank, tiling.colors, **given)


def _too_long(fraction: str, other_way: str) -> ParameterError:
    return ParameterError(
        f"{fraction} may have more digits than the limit of {limits.EXACT_DIGITS:,}: "
        f"use {other_way}"
    )
