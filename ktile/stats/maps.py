"""The kinds of map that a run gives: their numbers, and nothing of how they are drawn."""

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


class Kind(NamedTuple):
    """`panels` gives `each` of them for every color, or for every pair of colors."""

    label: str
    panels: Callable[[Ensemble, Sequence[int]], Panels]
    each: int = 1
    pairs: bool = False


class Sheet(NamedTuple):
    """Maps that share a scale, with NaN where there is no value. `x` is divided by the rank."""

    kind: Kind
    panels: Panels
    x: Floats  # of the columns' centers; the rows' y is its reverse
    inside: Mask


def _by_color(maps: Floats, colors: Sequence[int]) -> Panels:
    return {f"color {color}": maps[color - 1] for color in colors}


def _density(run: Ensemble, colors: Sequence[int]) -> Panels:
    return {
        f"{title} {letter}": image
        for title, images in _by_color(run.density(), colors).items()
        for letter, image in zip(POLES, images, strict=True)
    }


def _gap(run: Ensemble, colors: Sequence[int]) -> Panels:
    mean = run.mean_height()
    return {f"color {a} - color {b}": mean[a - 1] - mean[b - 1] for a, b in combinations(colors, 2)}


def _variance(run: Ensemble, colors: Sequence[int]) -> Panels:
    return {f"color {color}": run.covariance([color])[0, 0] for color in colors}


def _correlation(run: Ensemble, colors: Sequence[int]) -> Panels:
    panels = {}
    for a, b in combinations(colors, 2):
        (first, both), (_, second) = run.covariance([a, b])
        with np.errstate(invalid="ignore"):  # 0 / 0 where a color is frozen
            panels[f"colors {a} and {b}"] = both / np.sqrt(first * second)
    return panels


MAPS = {
    "density": Kind("density of the domino type", _density, each=4),
    "flippable": Kind("flippable blocks per square", lambda r, c: _by_color(r.flippable(), c)),
    "height": Kind("mean height", lambda run, colors: _by_color(run.mean_height(), colors)),
    "gap": Kind("gap between mean heights", _gap, pairs=True),
    "variance": Kind("variance of the height", _variance),
    "correlation": Kind("correlation of the heights", _correlation, pairs=True),
}


def sheet(run: Ensemble, name: str, colors: Sequence[int]) -> Sheet:
    """The maps of a kind for some colors, which count from 1."""
    kind = MAPS[name]
    count = kind.each * len(list(combinations(colors, 1 + kind.pairs)))
    if not count:
        raise ParameterError(f"the {name} needs at least 2 colors, not {len(colors)}")
    if count > limits.PANELS:
        raise ParameterError(
            f"that makes {count} maps, past the limit of {limits.PANELS}: pick colors with --show"
        )
    panels = kind.panels(run, colors)
    side, rank = len(next(iter(panels.values()))), run.model.rank
    x = (np.arange(side) - (side - 1) / 2) * run.bin
    # Corners have an odd count. A bin is shown if its center is in the diamond.
    inside = Plan(run.model, ()).corners()[2] if side % 2 else np.add.outer(abs(x), abs(x)) <= rank
    masked = {title: np.where(inside, image, np.nan) for title, image in panels.items()}
    return Sheet(kind, masked, x / rank, inside)
