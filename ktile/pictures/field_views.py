"""The views that color each square by a number, on a labelled scale."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np

from ktile.diamond import (
    Floats,
    Ints,
    Window,
)
from ktile.pictures.palette import GROUND, pigment, ramp
from ktile.pictures.scene import Painter, Patch
from ktile.pictures.subject import Drawing, Scale, Subject
from ktile.planes import flippable_grid, interaction_grid
from ktile.tiling import KTiling

_BANDS = 33  # of a scale: few enough to show as contours, and odd so that 0 has its own
_TILE = 1024


def _field(
    subject: Subject,
    values: Callable[[Window], Ints | Floats],
    low: float,
    high: float,
    scale: Scale,
) -> Painter:
    """Color each square by a number, in the scale's bands between `low` and `high`."""
    bands = len(scale.colors)
    table = pigment(scale.colors)

    def paint(window: Window) -> Patch:
        band = (values(window).astype(np.float32) - low) * (bands / (high - low))
        fill = table.take(band.astype(np.int16), mode="clip")
        return Patch(fill * window.inside(subject.tiling.rank))

    return paint


def _square_heights(tiling: KTiling, window: Window) -> Floats:
    """The mean of each square's corners, of the first color less the second if there is one."""
    corners = tiling.heights(window)
    corner = corners[0] - corners[1] if len(corners) > 1 else corners[0]
    columns = corner[1:] + corner[:-1]
    means: Floats = (columns[:, 1:] + columns[:, :-1]).astype(np.float32) / 4
    return means


def _extremes(subject: Subject, tilings: Sequence[KTiling]) -> tuple[int, int]:
    rank, low, high = subject.tiling.rank, math.inf, -math.inf
    for tile, tiling in product(subject.window.tiles(_TILE), tilings):
        if tile.meets(rank):
            values = _square_heights(tiling, tile)[tile.inside(rank)]
            low, high = min(low, float(values.min())), max(high, float(values.max()))
    return math.floor(low), math.ceil(high)


def _ticks(low: float, high: float, first: int, last: int) -> dict[float, str]:
    """Labels for a few round whole numbers from `first` to `last`."""
    steps = (digit * 10**power for power in range(9) for digit in (1, 2, 5))
    step = next(step for step in steps if last - first <= 6 * step)
    values = range(-(-first // step) * step, last + 1, step)
    return {(value - low) / (high - low): str(value) for value in values}


def height(subject: Subject) -> Drawing:
    """Each color's height function, on one scale."""
    rank, ones = subject.tiling.rank, subject.each()
    whole = subject.window == Window.around(rank)
    low, high = (-2 * rank, 0) if whole else _extremes(subject, ones)
    colors = ramp(subject.palette.rising[::-1], _BANDS)
    scale = Scale("height", colors, _ticks(low, high, low, high), essential=True)
    painters = [_field(subject, partial(_square_heights, one), low, high, scale) for one in ones]
    return Drawing(painters, scale=scale)


def height_difference(subject: Subject) -> Drawing:
    """One color's height less another's."""
    most = max(1, *map(abs, _extremes(subject, [subject.tiling])))
    title = "height of color {} less color {}".format(*subject.numbers)
    colors, edge = ramp(subject.palette.signed, min(2 * most + 1, _BANDS)), most + 0.5
    scale = Scale(title, colors, _ticks(-edge, edge, -most, most), essential=True)
    values = partial(_square_heights, subject.tiling)
    return Drawing([_field(subject, values, -edge, edge, scale)], scale=scale)


def interactions(subject: Subject) -> Drawing:
    """The number of pairs of colors that interact on each white square."""
    most = math.comb(subject.tiling.colors, 2)

    def count(window: Window) -> Ints:
        return interaction_grid(subject.tiling.planes, window)

    def mean(window: Window) -> Floats:
        sums = count(window.grown(half))[1:, 1:]
        return np.divide(_box_sums(_box_sums(sums, 2 * half, 0), 2 * half, 1), 2 * half**2)

    if subject.scale < 1:  # a mix of the scale's colors would mean nothing, so mix the numbers
        half, colors = min(math.ceil(2 / subject.scale), 64), ramp(subject.palette.rising, _BANDS)
        scale = Scale("mean interactions on a white square", colors, _ticks(0, most, 0, most))
        return Drawing([_field(subject, mean, 0, most, scale)], scale=scale)
    colors = [GROUND, *ramp(subject.palette.rising, most + 2)[2:]]
    scale = Scale("interactions on a square", colors, _ticks(-0.5, most + 0.5, 0, most))
    return Drawing([_field(subject, count, -0.5, most + 0.5, scale)], scale=scale)


def arctic(subject: Subject) -> Drawing:
    """The density of flippable blocks, which is 0 exactly where the tilings are frozen."""
    tiling, most = subject.tiling, 0.3
    half = max(1, round(tiling.rank**0.5 / 4))  # wide against the noise, narrow against a cusp
    side = 2 * half

    def root_density(window: Window) -> Floats:
        # Box sums of even side move between vertices and squares, so three end on the squares.
        blocks = flippable_grid(tiling.planes, window.grown(3 * half - 1))
        sums = blocks[:, 1:, :-1].sum(0, np.int32)  # at the blocks' centers: the inner vertices
        for axis in (0, 1):
            for _ in range(3):
                sums = _box_sums(sums, side, axis)
            sums = sums if axis else -(-sums * 64 // side**3)  # keeps the next sums within range
        density: Floats = sums.astype(np.float32) / (64 * side**3 * tiling.colors)
        return np.sqrt(density)  # the root spreads out the low densities along the curve

    ticks = {(value / most) ** 0.5: f"{value:g}" for value in (0, 0.01, 0.05, 0.1, 0.2, most)}
    scale = Scale("flippable blocks per vertex", ramp(subject.palette.rising, _BANDS), ticks)
    return Drawing([_field(subject, root_density, 0, most**0.5, scale)], scale=scale)


def _box_sums(values: Ints, side: int, axis: int) -> Ints:
    running = np.moveaxis(values.cumsum(axis, np.int64), axis, 0)
    sums = running[side - 1 :].copy(order="K")
    sums[1:] -= running[:-side]
    return np.moveaxis(sums, 0, axis)
