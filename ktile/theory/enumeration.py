"""The model by brute force: every k-tiling of a small diamond, with its probability."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
from numpy.typing import ArrayLike

from ktile.diamond import E, N, S, W
from ktile.model import Model
from ktile.model.cells import exact_weights, require_tileable
from ktile.theory import dominoes
from ktile.theory.chance import Law, Monomial, normalize, require_enumerable
from ktile.theory.dominoes import Square, Tiling, Tilings
from ktile.tiling import KTiling


def tilings(rank: int) -> list[Tiling]:
    """Every tiling in one color, found by covering the first free square in each possible way."""
    require_enumerable(rank, 1)

    def covers(free: list[Square]) -> Iterator[Tiling]:
        if not free:
            yield frozenset()
            return
        for horizontal in (True, False):
            domino = dominoes.domino_at(rank, *free[0], horizontal=horizontal)
            _, other = domino.squares()
            if other in free:
                for rest in covers([square for square in free[1:] if square != other]):
                    yield rest | {domino}

    return list(covers(dominoes.squares(rank)))


def weights(model: Model) -> dict[Tilings, Monomial]:
    """Every k-tiling, with the weight of its dominoes and the number of its interactions."""
    require_enumerable(model.rank, model.colors)
    single = _single_weights(model)
    pair_interactions = cache(dominoes.interactions)
    found = {}
    for colors in product(single, repeat=model.colors):
        weight = math.prod((single[one] for one in colors), start=Fraction(1))
        interactions = sum(map(pair_interactions, combinations(colors, 2)))
        found[colors] = weight, interactions
    return found


def _single_weights(model: Model) -> dict[Tiling, Fraction]:
    """The weight of each tiling of one color, unless that is 0."""
    if not model.domino_weights:
        return {one: dominoes.domino_weights(model, one) for one in tilings(model.rank)}
    by_cell = exact_weights(model)

    def weight(domino: dominoes.Domino) -> Fraction:
        x, y = domino.white_square()
        n = dominoes.level(model.rank, x, y)
        site = x + n
        v = site + 1 if domino.kind in (S, W) else site
        return Fraction(by_cell[domino.kind - 1, n - 1, v - 1])

    found = {one: math.prod(map(weight, one), start=Fraction(1)) for one in tilings(model.rank)}
    possible = {one: value for one, value in found.items() if value > 0}
    if not possible:
        require_tileable(min(sum(weight(domino) == 0 for domino in one) for one in found))
    return possible


def domino_law(model: Model) -> Law[Tilings]:
    """The k-tilings of positive probability, as sets of dominoes."""
    return normalize(weights(model), model.t)


def law(model: Model) -> Law[KTiling]:
    """The k-tilings of positive probability. At t = 0 and infinity this is the limit law."""
    planes = cache(lambda one: dominoes.to_ktiling((one,)).planes)
    return {
        KTiling(np.concatenate([planes(one) for one in colors], axis=1)): chance
        for colors, chance in domino_law(model).items()
    }


def is_tiling(grid: ArrayLike) -> bool:
    """Whether an array like `KTiling.grid()` shows, in each color, a tiling of the diamond."""
    types = np.asarray(grid)
    if types.ndim < 2 or types.shape[-1] != types.shape[-2] or types.shape[-1] % 2:
        return False
    rank = types.shape[-1] // 2
    # Let the row index grow with y, and add an empty row and column for dominoes that stick out.
    margins = [(0, 0)] * (types.ndim - 2) + [(0, 1), (0, 1)]
    types = np.pad(types[..., ::-1, :], margins)
    y, x = np.ogrid[-rank : rank + 1, -rank : rank + 1]
    inside = abs(2 * x + 1) + abs(2 * y + 1) <= 2 * rank
    white = (y - x + rank) % 2 == 1
    gray = ~white

    # Lay a whole domino from each lower-left square; that must give the grid back.
    laid = np.zeros(types.shape, np.uint8)
    times_covered = np.zeros(types.shape, np.uint8)
    x_axis, y_axis = -1, -2
    placements = [(N, gray, x_axis), (S, white, x_axis), (E, gray, y_axis), (W, white, y_axis)]
    for kind, shade, axis in placements:
        lower_left = (types == kind) & shade
        covered = lower_left | np.roll(lower_left, 1, axis)
        laid[covered] = kind
        times_covered += covered
    return bool((times_covered == inside).all() and (laid == types).all())
