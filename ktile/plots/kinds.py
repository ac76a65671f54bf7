"""The kinds of plot. Each turns runs into numbers, which `tables` writes and `plots` draws."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from ktile.asymptotics.arctic import predicted_curve
from ktile.diamond import Floats
from ktile.model import Model
from ktile.plots import maps
from ktile.plots.maps import MapKind, MapSet, Panelling
from ktile.progress import ShareProgress
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import colors_are_independent
from ktile.runs.predictions import has_limit_shape


class Shown(NamedTuple):
    """A run, its file's name, and the colors to show, which count from 1."""

    run: Ensemble
    name: str
    colors: Sequence[int]
    progress: ShareProgress | None = None  # of a long computation for this run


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


Plot: TypeAlias = Curves | MapSet | Edges | Surfaces


class PlotKind(NamedTuple):
    """One row of `KINDS`. Unless it `takes_several` runs, `numbers` gets exactly one."""

    numbers: Callable[[Iterable[Shown]], Plot]
    takes_several: bool = False


def rests_on_conjecture(plot: Plot) -> bool:
    """Whether the plot holds a prediction that is not proved."""
    match plot:
        case Curves(curves):
            return any(_has_conjectured_shape(curve.model) for curve in curves)
        case Edges(run, _):
            return _has_conjectured_shape(run.model)
        case MapSet():
            return plot.is_conjecture
    return False


def _has_conjectured_shape(model: Model) -> bool:
    predicted = predicted_curve(model)
    return predicted.is_conjecture and predicted.points is not None


def _curves(runs: Iterable[Shown]) -> Curves:
    curves = []
    for run, name, colors, _ in runs:
        curves.append(Curve(name, run.model, len(run), run.arctic_curve(colors)))
    return Curves(curves)


def _edges(runs: Iterable[Shown]) -> Edges:
    [shown] = runs
    return Edges(shown.run, shown.colors)


def _map_set(kind: MapKind, runs: Iterable[Shown]) -> MapSet:
    [shown] = runs
    return maps.map_set(shown.run, kind, shown.colors)


def _maps(kind: MapKind) -> PlotKind:
    return PlotKind(partial(_map_set, kind))


_HEIGHT = MapKind("mean height", maps.height, has_level_lines=True)


def _surfaces(runs: Iterable[Shown]) -> Surfaces:
    return Surfaces(_map_set(_HEIGHT, runs))


def _residuals(runs: Iterable[Shown]) -> MapSet:
    """Of the heights from the limit shape; failing that, of the densities from the exact ones."""
    [(run, _, colors, progress)] = runs
    if colors_are_independent(run.model) and not has_limit_shape(run.model):
        return maps.density_residuals(run, colors, progress)
    label = "mean height less the predicted one"
    return maps.map_set(run, MapKind(label, maps.residual, signed=True, is_predicted=True), colors)


KINDS = {
    "curve": PlotKind(_curves, takes_several=True),
    "density": _maps(MapKind("density of the domino type", maps.density, Panelling.BY_TYPE)),
    "flippable": _maps(MapKind("flippable blocks per square", maps.flippable)),
    "phases": _maps(MapKind("phase", maps.phase, Panelling.TOGETHER, is_phases=True)),
    "height": _maps(_HEIGHT),
    "surface": PlotKind(_surfaces),
    "residual": PlotKind(_residuals),
    "gap": _maps(MapKind("gap between mean heights", maps.gap, Panelling.BY_PAIR, signed=True)),
    "variance": _maps(MapKind("variance of the height", maps.variance)),
    "sum-variance": _maps(
        MapKind("variance of the sum of the heights", maps.sum_variance, Panelling.TOGETHER)
    ),
    "difference-variance": _maps(
        MapKind("variance of the heights' difference", maps.difference_variance, Panelling.BY_PAIR)
    ),
    "correlation": _maps(
        MapKind(
            "correlation of the heights",
            maps.correlation,
            Panelling.BY_PAIR,
            signed=True,
            largest=1.0,
        )
    ),
    "edge": PlotKind(_edges),
}
