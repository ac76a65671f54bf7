"""The maps that a run gives: their numbers, and nothing of how they are drawn."""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from ktile import limits
from ktile.asymptotics.shape import is_conjecture
from ktile.diamond import Floats, Mask
from ktile.errors import ParameterError
from ktile.files.exports.mesh import HeightMap
from ktile.progress import ShareProgress
from ktile.runs import phases
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import POLES
from ktile.runs.plan import Plan
from ktile.runs.predictions import exact_density, residuals

Panels: TypeAlias = dict[str, Floats]  # by title


class Panelling(Enum):
    """Which panels a kind of map has."""

    BY_COLOR = auto()
    BY_TYPE = auto()  # of domino, for each color
    BY_PAIR = auto()
    TOGETHER = auto()  # one panel for all colors

    def count(self, colors: int) -> int:
        counts = {
            Panelling.BY_COLOR: colors,
            Panelling.BY_TYPE: len(POLES) * colors,
            Panelling.BY_PAIR: math.comb(colors, 2),
            Panelling.TOGETHER: 1,
        }
        return counts[self]


class MapKind(NamedTuple):
    """What a map shows. `kinds.KINDS` lists them."""

    label: str
    panels: Callable[[Ensemble, Sequence[int]], Panels]  # for some colors, counted from 1
    panelling: Panelling = Panelling.BY_COLOR
    signed: bool = False
    largest: float | None = None  # where the scale ends, if not at the data's end
    has_level_lines: bool = False
    is_predicted: bool = False  # it rests on the limit shape
    is_phases: bool = False  # its values stand for `phases.NAMES`


class MapSet(NamedTuple):
    """Maps that share a scale, with NaN where there is no value."""

    run: Ensemble
    kind: MapKind
    panels: Panels
    x: Floats  # of the columns' centers, over the rank; the rows' y is its reverse
    inside: Mask
    errors: Panels | None = None  # the standard errors, under the same titles

    @property
    def is_conjecture(self) -> bool:
        return self.kind.is_predicted and is_conjecture(self.run.model)

    @property
    def label(self) -> str:
        if self.is_conjecture:
            return f"{self.kind.label} (conjecture)"
        return self.kind.label


def _by_color(maps: Floats, colors: Sequence[int]) -> Panels:
    return {f"color {color}": maps[color - 1] for color in colors}


def density(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_type(run.density(), colors)


def _by_type(maps: Floats, colors: Sequence[int]) -> Panels:
    panels = {}
    for title, images in _by_color(maps, colors).items():
        for letter, image in zip(POLES, images, strict=True):
            panels[f"{title} {letter}"] = image
    return panels


def phase(run: Ensemble, colors: Sequence[int]) -> Panels:
    return {"phase": phases.phases(run, colors)}


def flippable(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_color(run.flippable(), colors)


def height(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_color(run.mean_height(), colors)


def mean_height_map(run: Ensemble, color: int) -> HeightMap:
    inside = Plan(run.model, run.windows).corners().inside
    return HeightMap(np.where(inside, run.mean_height()[color - 1], np.nan), run.bin)


def residual(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_color(residuals(run), colors)


def gap(run: Ensemble, colors: Sequence[int]) -> Panels:
    """The first color's mean height minus the second's."""
    mean = run.mean_height()
    return {f"color {a} - color {b}": mean[a - 1] - mean[b - 1] for a, b in combinations(colors, 2)}


def variance(run: Ensemble, colors: Sequence[int]) -> Panels:
    return {f"color {color}": run.covariance([color])[0, 0] for color in colors}


def sum_variance(run: Ensemble, colors: Sequence[int]) -> Panels:
    """Pair by pair, since the whole matrix of many colors' maps would fill the memory."""
    total = np.sum(list(variance(run, colors).values()), axis=0)
    for pair in combinations(colors, 2):
        total += 2 * run.covariance(pair)[0, 1]
    if len(colors) == run.model.colors > 1:
        title = "sum of all colors"
    else:
        title = " + ".join(f"color {color}" for color in colors)
    return {title: np.maximum(total, 0)}  # rounding can leave a frozen sum just below 0


def difference_variance(run: Ensemble, colors: Sequence[int]) -> Panels:
    panels = {}
    for a, b in combinations(colors, 2):
        matrix = run.covariance([a, b])
        found = matrix[0, 0] + matrix[1, 1] - 2 * matrix[0, 1]
        panels[f"color {a} - color {b}"] = np.maximum(found, 0)
    return panels


def correlation(run: Ensemble, colors: Sequence[int]) -> Panels:
    panels = {}
    for a, b in combinations(colors, 2):
        matrix = run.covariance([a, b])
        with np.errstate(invalid="ignore"):  # 0 / 0 where a color is frozen
            panels[f"colors {a} and {b}"] = matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])
    return panels


def map_set(run: Ensemble, kind: MapKind, colors: Sequence[int]) -> MapSet:
    """The maps of a kind for some colors, which count from 1."""
    _check_count(kind, colors)
    panels = kind.panels(run, colors)
    rank = run.model.rank
    side = len(next(iter(panels.values())))
    x = (np.arange(side) - (side - 1) / 2) * run.bin
    is_on_corners = side % 2 == 1  # a row has an even number of bins, and one more corner
    if is_on_corners:
        inside = Plan(run.model, run.windows).corners().inside
    else:
        inside = np.add.outer(abs(x), abs(x)) <= rank  # of the bins' centers
    masked = {title: np.where(inside, image, np.nan) for title, image in panels.items()}
    return MapSet(run, kind, masked, x / rank, inside)


def density_residuals(
    run: Ensemble, colors: Sequence[int], progress: ShareProgress | None = None
) -> MapSet:
    """The densities less the exact ones, with their standard errors. For independent colors."""
    kind = MapKind("density less the exact one", density, Panelling.BY_TYPE, signed=True)
    measured = map_set(run, kind, colors)
    one_color = exact_density(run, progress)
    exact = _by_type(np.broadcast_to(one_color, (run.model.colors, *one_color.shape)), colors)
    residuals: Panels = {title: measured.panels[title] - exact[title] for title in exact}
    # A square has its type or not, which gives this error. A bin's share can only vary less.
    errors = {title: np.sqrt(chance * (1 - chance) / len(run)) for title, chance in exact.items()}
    return measured._replace(panels=residuals, errors=errors)


def _check_count(kind: MapKind, colors: Sequence[int]) -> None:
    count = kind.panelling.count(len(colors))
    if not count:
        raise ParameterError(f"the {kind.label} needs at least 2 colors, not {len(colors)}")
    if count > limits.PANELS:
        raise ParameterError(
            f"that makes {count} maps, past the limit of {limits.PANELS}: pick colors with --show"
        )
