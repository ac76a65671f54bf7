"""The kinds of map that a run gives: their numbers, and nothing of how they are drawn."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from ktile import limits
from ktile.diamond import Floats, Mask
from ktile.errors import ParameterError
from ktile.stats.ensemble import Ensemble
from ktile.stats.estimates import POLES
from ktile.stats.plan import Plan

Panels: TypeAlias = dict[str, Floats]  # by title


class MapKind(NamedTuple):
    """One row of `MAPS`."""

    label: str
    panels: Callable[[Ensemble, Sequence[int]], Panels]  # for some colors, counted from 1
    panels_per_color: int = 1
    of_pairs: bool = False  # it has a panel for each pair of colors, and its values have a sign

    def count_panels(self, colors: int) -> int:
        return math.comb(colors, 2) if self.of_pairs else self.panels_per_color * colors


class MapSet(NamedTuple):
    """Maps that share a scale, with NaN where there is no value."""

    kind: MapKind
    panels: Panels
    x: Floats  # of the columns' centers, over the rank; the rows' y is its reverse
    inside: Mask


def _by_color(maps: Floats, colors: Sequence[int]) -> Panels:
    return {f"color {color}": maps[color - 1] for color in colors}


def _density(run: Ensemble, colors: Sequence[int]) -> Panels:
    panels = {}
    for title, images in _by_color(run.density(), colors).items():
        for letter, image in zip(POLES, images, strict=True):
            panels[f"{title} {letter}"] = image
    return panels


def _flippable(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_color(run.flippable(), colors)


def _height(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_color(run.mean_height(), colors)


def _gap(run: Ensemble, colors: Sequence[int]) -> Panels:
    """The first color's mean height minus the second's."""
    mean = run.mean_height()
    return {f"color {a} - color {b}": mean[a - 1] - mean[b - 1] for a, b in combinations(colors, 2)}


def _variance(run: Ensemble, colors: Sequence[int]) -> Panels:
    return {f"color {color}": run.covariance([color])[0, 0] for color in colors}


def _correlation(run: Ensemble, colors: Sequence[int]) -> Panels:
    panels = {}
    for a, b in combinations(colors, 2):
        matrix = run.covariance([a, b])
        with np.errstate(invalid="ignore"):  # 0 / 0 where a color is frozen
            panels[f"colors {a} and {b}"] = matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])
    return panels


MAPS = {
    "density": MapKind("density of the domino type", _density, panels_per_color=len(POLES)),
    "flippable": MapKind("flippable blocks per square", _flippable),
    "height": MapKind("mean height", _height),
    "gap": MapKind("gap between mean heights", _gap, of_pairs=True),
    "variance": MapKind("variance of the height", _variance),
    "correlation": MapKind("correlation of the heights", _correlation, of_pairs=True),
}


def map_set(run: Ensemble, name: str, colors: Sequence[int]) -> MapSet:
    """The maps of a kind for some colors, which count from 1."""
    kind = MAPS[name]
    count = kind.count_panels(len(colors))
    if not count:
        raise ParameterError(f"the {name} needs at least 2 colors, not {len(colors)}")
    if count > limits.PANELS:
        raise ParameterError(
            f"that makes {count} maps, past the limit of {limits.PANELS}: pick colors with --show"
        )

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
    return MapSet(kind, masked, x / rank, inside)
