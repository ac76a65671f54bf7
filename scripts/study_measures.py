"""What the study reads off a run, each beside the limit shape's prediction."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from study_runs import Law, Run

from ktile.asymptotics.edges import Edge, level_edges
from ktile.asymptotics.shape import LimitShape, LocalValues, shape_of
from ktile.asymptotics.solver import FrozenRegion
from ktile.diamond import Floats, Ints, Mask
from ktile.runs.estimates import Estimate

PLACES_ON_LEVEL = 64  # at which the heights are read
HEIGHT_PER_HOLE = 4
JACKKNIFE_GROUPS = 48

# A frozen stretch is used if it is this many Tracy-Widom scales long. In a shorter one, the two
# ends feel each other, or the diamond's side.
LEAST_FROZEN_SCALES = 5
FIRST_STEP_SCALES = 4  # an edge strays this far into its frozen stretch once in ten million times

# The bulk variance is that of the number of holes in an interval, at these two lengths.
SHORT, LONG = 8, 64
LEAST_DENSITY = 0.15  # of holes and of particles, so that a short interval holds more than one


def jackknife(statistic: Callable[[Floats], float], samples: Floats) -> Estimate:
    """A statistic and its error, which allows for any correlation within one sample."""
    groups = min(JACKKNIFE_GROUPS, len(samples))
    labels = np.arange(len(samples)) % groups
    without = [statistic(samples[labels != group]) for group in range(groups)]
    return Estimate(float(statistic(samples)), math.sqrt((groups - 1) * np.var(without)))


@lru_cache(maxsize=8)
def shape_of_law(law: Law, rank: int) -> LimitShape:
    return shape_of(law.model(rank))


def _points(run: Run, places: Ints) -> tuple[Floats, Floats]:
    """(x, y) / rank as [level, place], where place v is the border between sites v - 1 and v."""
    nu = run.levels[:, None] / (run.rank + 1)
    mu = places / (run.rank + 1)
    return mu - nu, mu + nu - 1


def _holes_below(holes: Mask, places: Ints) -> Ints:
    """[sample, color, level, place], for rising places above 0."""
    between = np.add.reduceat(holes, np.append(0, places), axis=-1, dtype=np.int32)
    counts: Ints = between[..., :-1].cumsum(-1, np.int32)
    return counts


# Heights


def _height_places(run: Run) -> Ints:
    step = run.rank // PLACES_ON_LEVEL
    return np.arange(step, run.rank, step)


@cache
def predicted_heights(run: Run, law: Law) -> Floats:
    """[level, place]: the part of the height that counts holes. The rest is the same for all."""
    x, y = _points(run, _height_places(run))
    heights: Floats = (run.rank + 1) * (shape_of_law(law, run.rank).height(x, y) + 2 * x + 2)
    return heights


def residuals(run: Run, law: Law | None = None) -> Floats:
    """[sample, color, level, place]: the height less that of the run's own law, or of another."""
    heights = HEIGHT_PER_HOLE * _holes_below(run.holes(), _height_places(run))
    found: Floats = heights - predicted_heights(run, law or run.law)
    return found


def root_mean_square(values: Floats) -> float:
    return math.sqrt(np.mean(values**2))


def fitted_t(run: Run) -> Estimate:
    """The t whose shape fits the colors' mean height best, by least squares."""
    t = float(run.law.t)
    step = t / 1000
    above, below = (predicted_heights(run, run.law._replace(t=str(t + d))) for d in (step, -step))
    slope = (above - below) / (2 * step)
    by_sample = t + (residuals(run).mean(1) * slope).sum((1, 2)) / (slope**2).sum()
    return jackknife(np.mean, by_sample)


def height_correlation(run: Run) -> Estimate:
    """Of two colors' heights at one point, pooled over the middle of the diamond."""
    x, y = _points(run, _height_places(run))
    central = np.hypot(x, y) < 1 / 4
    return jackknife(pooled_correlation, residuals(run)[..., central])


def pooled_correlation(values: Floats) -> float:
    """Between the two colors, from values [sample, color, place]."""
    first, second = (values - values.mean(0)).swapaxes(0, 1)
    return float(np.mean(first * second) / (root_mean_square(first) * root_mean_square(second)))


# Edges


class SeenEdge(NamedTuple):
    """A predicted edge, and where it lies in each sample and color."""

    level: int  # its index among the run's levels
    edge: Edge
    frozen_length: float
    ends: Floats

    @property
    def is_clear(self) -> bool:
        return self.frozen_length > LEAST_FROZEN_SCALES * abs(self.edge.scale)

    @property
    def key(self) -> tuple[int, str, bool]:
        """The same for the same edge at every rank."""
        return self.level, self.edge.region, self.edge.scale > 0

    def standardized(self) -> Floats:
        """[sample, column]: what should follow the law of Tracy and Widom."""
        observed = self.edge.observed(self.ends).reshape(len(self.ends), -1)
        return (observed - self.edge.place) / self.edge.scale


@cache
def seen_edges(run: Run) -> list[SeenEdge]:
    """Walk from within each frozen stretch to the first site that does not belong to it."""
    holes = run.holes()
    regions = {region.name: region for region in shape_of_law(run.law, run.rank).frozen_regions}
    seen = []
    for level, edges in enumerate(level_edges(run.model, run.levels.tolist())):
        for edge in edges:
            length = _frozen_length(regions[edge.region], run.levels[level], run.rank, edge)
            to_frozen = 1 if edge.scale > 0 else -1  # the walk goes the other way
            depth = min(length / 2, FIRST_STEP_SCALES * abs(edge.scale))
            start = int(np.clip(edge.place + to_frozen * depth, 0, run.rank))
            has_holes = holes[:, :, level, start].mean() > 1 / 2
            steps = (holes[:, :, level, start::-to_frozen] != has_holes).argmax(-1)
            ends = start - to_frozen * steps + 1 / 2
            seen.append(SeenEdge(level, edge, length, ends))
    return seen


def _frozen_length(region: FrozenRegion, level: int, rank: int, edge: Edge) -> float:
    """Of the stretch that the edge ends, from the places where its level crosses the outline."""
    x, y = region.outline.T
    past_level = (rank + 1) * (y - x + 1) / 2 - level
    places = (rank + 1) * (y + x + 1) / 2
    crossed = np.flatnonzero(np.diff(past_level > 0))
    shares = -past_level[crossed] / np.diff(past_level)[crossed]
    stretches = np.sort(places[crossed] + shares * np.diff(places)[crossed]).reshape(-1, 2)
    low, high = min(stretches, key=lambda stretch: abs(stretch - edge.place).min(), default=(0, 0))
    return float(high - low)


def clear_edges(series: list[Run]) -> list[list[SeenEdge]]:
    """For each run of a series, the edges that are clear at all of its ranks."""
    clear = [{seen.key for seen in seen_edges(run) if seen.is_clear} for run in series]
    shared = set.intersection(*clear)
    return [[seen for seen in seen_edges(run) if seen.key in shared] for run in series]


# The bulk


def variance_factors(run: Run) -> tuple[Floats, Floats]:
    """The predicted factor at some points, and one term of the measured one for [sample, point].

    For one color, the variance of the holes in an interval grows like log(length) / pi^2. The
    measured factor is the growth for the colors' mean, over that.
    """
    places = np.arange(SHORT // 2, run.rank, SHORT // 2)
    below = _holes_below(run.holes(), places).mean(1, np.float32)
    predicted = shape_of_law(run.law, run.rank).at(*_points(run, places))
    short, long = 1, LONG // SHORT  # half of each length, in steps between places

    factors = []
    terms = []
    for middle in range(2 * long, len(places) - 2 * long, long):
        usable = _is_well_inside(predicted, slice(middle - 2 * long, middle + 2 * long + 1))
        squares = []
        for half in short, long:
            count = below[:, usable, middle + half] - below[:, usable, middle - half]
            squares.append((count - count.mean(0)) ** 2)
        factors.append(predicted.variance_factor[usable, middle])
        terms.append((squares[1] - squares[0]) * math.pi**2 / math.log(LONG / SHORT))
    return np.concatenate(factors), np.hstack(terms)


def _is_well_inside(predicted: LocalValues, stretch: slice) -> Mask:
    """For each level."""
    _, south, east, _ = predicted.density[..., stretch]
    usable: Mask = (abs(south + east - 1 / 2) < 1 / 2 - LEAST_DENSITY).all(-1)
    return usable
