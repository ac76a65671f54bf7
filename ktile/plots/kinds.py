"""The kinds of plot, which `KINDS` lists at the end.

Each turns runs into numbers, and knows nothing of matplotlib. `tables` writes the numbers as CSV,
and `figures` draws them.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum, auto
from functools import partial
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from ktile import limits
from ktile.asymptotics.arctic import predicted_curve
from ktile.asymptotics.diagonal.parameters import repeats_by_diagonal
from ktile.asymptotics.shape import is_conjecture
from ktile.diamond import Floats, Mask
from ktile.errors import FileError, ParameterError
from ktile.files.exports.mesh import HeightMap
from ktile.model import Model
from ktile.phases.means import Means, phase_map
from ktile.plots import fields
from ktile.plots.fields import Histograms, Scaling
from ktile.progress import ShareProgress
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import POLES, colors_are_independent
from ktile.runs.library import AnyRun
from ktile.runs.plan import Bins
from ktile.runs.predictions import exact_density, has_limit_shape, residuals
from ktile.runs.sweeps import Member

Panels: TypeAlias = dict[str, Floats]  # by title


class Shown(NamedTuple):
    """A run, its file's name, and the colors to show, which count from 1."""

    any_run: AnyRun
    name: str
    colors: Sequence[int]
    progress: ShareProgress | None = None  # of a long computation for this run

    @property
    def run(self) -> Ensemble:
        if not isinstance(self.any_run, Ensemble):
            raise FileError(
                f"{self.name} holds a ktile measurement, "
                "for which --kind must be histogram or scaling"
            )
        return self.any_run

    def member(self, field: str | None) -> Member:
        return Member.with_field(self.name, self.any_run._tally, field)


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
    """What a map shows. `KINDS` lists them."""

    label: str
    panels: Callable[[Ensemble, Sequence[int]], Panels]  # for some colors, counted from 1
    panelling: Panelling = Panelling.BY_COLOR
    signed: bool = False
    largest: float | None = None  # where the scale ends, if not at the data's end
    has_level_lines: bool = False
    is_predicted: bool = False  # it rests on the limit shape
    is_phases: bool = False  # its values stand for `means.NAMES`


class MapSet(NamedTuple):
    """Maps that share a scale, with NaN where there is no value."""

    run: Ensemble
    kind: MapKind
    panels: Panels
    x: Floats  # of the columns' centers, over the rank; the rows' y is its reverse
    inside: Mask
    errors: Panels | None = None  # the standard errors, under the same titles
    beneath: "MapSet | None" = None  # more maps of the same points, on a scale of their own

    @property
    def is_conjecture(self) -> bool:
        return self.kind.is_predicted and is_conjecture(self.run.model)

    @property
    def label(self) -> str:
        if self.is_conjecture:
            return f"{self.kind.label} (conjecture)"
        return self.kind.label


class Curve(NamedTuple):
    """What a plot of curves keeps of a run, which may be large."""

    name: str
    model: Model
    samples: int
    points: Floats


class Curves(NamedTuple):
    curves: list[Curve]


class Edges(NamedTuple):
    run: Ensemble
    colors: Sequence[int]


class Surfaces(NamedTuple):
    """The maps of the mean heights, to be shown in space."""

    maps: MapSet


Plot: TypeAlias = Curves | MapSet | Edges | Surfaces | Histograms | Scaling


class PlotKind(NamedTuple):
    """One row of `KINDS`. Unless it `takes_several` runs, `numbers` gets exactly one."""

    numbers: Callable[..., Plot]  # of an iterable of `Shown`, with the given `choices` as keywords
    takes_several: bool = False
    takes_colors: bool = True
    choices: tuple[str, ...] = ()


def rests_on_conjecture(plot: Plot) -> bool:
    """Whether the plot holds a prediction that is not proved."""
    match plot:
        case Curves(curves):
            return any(_has_conjectured_shape(curve.model) for curve in curves)
        case Edges(run, _):
            return _has_conjectured_shape(run.model)
        case MapSet() if plot.kind.is_phases:  # it has the predicted curve on it
            return _has_conjectured_shape(plot.run.model)
        case MapSet():
            return plot.is_conjecture
        case Histograms(histograms, _, pole) if pole:
            return any(is_conjecture(histogram.model) for histogram in histograms)
    return False


def remarks(plot: Plot) -> Iterator[str]:
    """What the user should know of the numbers."""
    match plot:
        case Curves(curves):
            for curve in curves:
                if len(curve.points) == 0:
                    yield f"{curve.name} has no disordered region, so it has no curve"
                if reason := predicted_curve(curve.model).reason:
                    yield f"{curve.name} has no predicted curve: {reason}"
        case MapSet() if plot.errors and not plot.beneath and has_limit_shape(plot.run.model):
            yield "the limit shape's heights do not converge, so only the densities are compared"
        case Histograms() | Scaling():
            yield from plot.remarks()


def users_text(plot: Plot) -> str:
    """The names that the plot may show, whose letters its font must have."""
    match plot:
        case Curves(curves) if len(curves) > 1:
            return "".join(curve.name for curve in curves)
        case Histograms(histograms, field):
            return field + "".join(f"{each.name}{each.function}" for each in histograms)
        case Scaling(series, field):
            return field + "".join(f"{each.members[0].name}{each.function}" for each in series)
    return ""


def _has_conjectured_shape(model: Model) -> bool:
    predicted = predicted_curve(model)
    return predicted.is_conjecture and bool(predicted.loops)


def _by_color(maps: Floats, colors: Sequence[int]) -> Panels:
    return {f"color {color}": maps[color - 1] for color in colors}


def _by_type(maps: Floats, colors: Sequence[int]) -> Panels:
    panels = {}
    for title, images in _by_color(maps, colors).items():
        for letter, image in zip(POLES, images, strict=True):
            panels[f"{title} {letter}"] = image
    return panels


def density(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_type(run.density(), colors)


def phase(run: Ensemble, colors: Sequence[int]) -> Panels:
    """Of the colors together."""
    indices = [color - 1 for color in colors]
    inside = Bins(run.model.rank).corners().inside
    means = Means(
        run.model,
        samples=len(run),
        colors=len(colors),
        bin=run.bin,
        flippable=run.flippable()[indices].mean(axis=0),
        heights=np.where(inside, run.mean_height()[indices].mean(axis=0), np.nan),
        variances=np.mean(list(variance(run, colors).values()), axis=0),
    )
    return {"phase": phase_map(means).astype(float)}


def flippable(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_color(run.flippable(), colors)


def height(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_color(run.mean_height(), colors)


def residual(run: Ensemble, colors: Sequence[int]) -> Panels:
    return _by_color(residuals(run), colors)


def residual_by_bin(run: Ensemble, colors: Sequence[int]) -> Panels:
    """The mean over each bin's four corners, so that it lies where the densities do."""
    panels: Panels = {}
    for title, corners in residual(run, colors).items():
        total = corners[:-1, :-1] + corners[:-1, 1:] + corners[1:, :-1] + corners[1:, 1:]
        panels[f"{title} height"] = total / 4
    return panels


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
        inside = Bins(run.model.rank).corners().inside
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


def mean_height_map(run: Ensemble, color: int) -> HeightMap:
    inside = Bins(run.model.rank).corners().inside
    return HeightMap(np.where(inside, run.mean_height()[color - 1], np.nan), run.bin)


def _curves(runs: Iterable[Shown]) -> Curves:
    curves = []
    for shown in runs:
        run = shown.run
        curves.append(Curve(shown.name, run.model, len(run), run.arctic_curve(shown.colors)))
    return Curves(curves)


def _edges(runs: Iterable[Shown]) -> Edges:
    [shown] = runs
    return Edges(shown.run, shown.colors)


def _one_edge(runs: Iterable[Shown], pole: str) -> Histograms:
    histograms = [fields.edge_histogram(shown.name, shown.run, pole) for shown in runs]
    return Histograms(fields.in_order(histograms), pole=pole)


def _histograms(runs: Iterable[Shown], field: str | None = None) -> Histograms:
    return fields.field_histograms([shown.member(field) for shown in runs])


def _scaling(runs: Iterable[Shown], field: str | None = None, statistic: str = "mean") -> Scaling:
    return fields.scaling([shown.member(field) for shown in runs], statistic)


def _map_set(kind: MapKind, runs: Iterable[Shown]) -> MapSet:
    [shown] = runs
    return map_set(shown.run, kind, shown.colors)


def _maps(kind: MapKind) -> PlotKind:
    return PlotKind(partial(_map_set, kind))


_HEIGHT = MapKind("mean height", height, has_level_lines=True)
_RESIDUAL = MapKind("mean height less the predicted one", residual, signed=True, is_predicted=True)


def _surfaces(runs: Iterable[Shown]) -> Surfaces:
    return Surfaces(_map_set(_HEIGHT, runs))


def _residuals(runs: Iterable[Shown]) -> MapSet:
    """Of the heights from the limit shape, and of the densities from the exact ones.

    The second needs independent colors. It is left out for plain b and c that repeat.
    """
    [shown] = runs
    run = shown.run
    is_plain = repeats_by_diagonal(run.model) and has_limit_shape(run.model)
    if is_plain or not colors_are_independent(run.model):
        return map_set(run, _RESIDUAL, shown.colors)

    densities = density_residuals(run, shown.colors, shown.progress)
    try:
        heights = map_set(run, _RESIDUAL._replace(panels=residual_by_bin), shown.colors)
    except ParameterError:  # as for weights that have no limit shape
        return densities
    return densities._replace(beneath=heights)


KINDS = {
    "curve": PlotKind(_curves, takes_several=True),
    "density": _maps(MapKind("density of the domino type", density, Panelling.BY_TYPE)),
    "flippable": _maps(MapKind("flippable blocks per square", flippable)),
    "phases": _maps(MapKind("phase", phase, Panelling.TOGETHER, is_phases=True)),
    "height": _maps(_HEIGHT),
    "surface": PlotKind(_surfaces),
    "residual": PlotKind(_residuals),
    "gap": _maps(MapKind("gap between mean heights", gap, Panelling.BY_PAIR, signed=True)),
    "variance": _maps(MapKind("variance of the height", variance)),
    "sum-variance": _maps(
        MapKind("variance of the sum of the heights", sum_variance, Panelling.TOGETHER)
    ),
    "difference-variance": _maps(
        MapKind("variance of the heights' difference", difference_variance, Panelling.BY_PAIR)
    ),
    "correlation": _maps(
        MapKind(
            "correlation of the heights",
            correlation,
            Panelling.BY_PAIR,
            signed=True,
            largest=1.0,
        )
    ),
    "edge": PlotKind(_edges, choices=("pole",)),
    "histogram": PlotKind(_histograms, takes_several=True, takes_colors=False, choices=("field",)),
    "scaling": PlotKind(
        _scaling, takes_several=True, takes_colors=False, choices=("field", "statistic")
    ),
}
# What "edge" becomes with a pole.
ONE_EDGE = PlotKind(_one_edge, takes_several=True, takes_colors=False, choices=("pole",))
