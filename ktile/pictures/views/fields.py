"""The views that color each square by a number, on a labelled scale."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np

from ktile.diamond import Floats, Ints, Window
from ktile.phases.blur import box_sums
from ktile.phrases import plural
from ktile.pictures.palette import GROUND, WHITE, pigment, ramp
from ktile.pictures.scene import Labels, Painter, Patch, Stamp
from ktile.pictures.views.drawing import Drawing, KeyEntry, Scale, Subject, corners_of, round_step
from ktile.pictures.views.outlines import domino_edges, edge_key
from ktile.tiling import KTiling

_BANDS = 33  # of a scale: few enough to show as contours, and odd so that 0 has its own
_MOST_TICK_STEPS = 6
_TILE_SIDE = 1024  # squares that are searched at a time

_MEAN_PIXELS = 2  # interactions are averaged this far around a square,
_MOST_MEAN_SQUARES = 64  # but no further than this, which bounds the work

_DOT = (0.5, 0.5), (0.5, 0.5)
_MARK_DIAMETER = 0.42  # squares, as are the next two
_HALO_DIAMETER = 0.52  # it sets a mark off from the innermost outline
_DIGIT_SIZE = 0.32
_LEAST_DIGIT_EMS = 0.5
_MOST_LISTED_COUNTS = 6  # in the key, which is all for four colors; more get a scale

_DENSITY_TICKS = (0, 0.01, 0.05, 0.1, 0.2, 0.3)  # the center of a uniform tiling has 1/4
_BLUR_PASSES = 3  # of a box, which is close to a Gaussian blur
_BLUR_STEPS = 64  # between its two axes, the blur is rounded up to so many steps of 1


def _field(
    subject: Subject,
    values: Callable[[Window], Ints | Floats],
    low: float,
    high: float,
    scale: Scale,
) -> Painter:
    """Color each square by a number, in the scale's bands between `low` and `high`."""
    bands_per_unit = len(scale.colors) / (high - low)
    pigments = pigment(scale.colors)

    def paint(window: Window) -> Patch:
        band = (values(window).astype(np.float32) - low) * bands_per_unit
        fill = pigments.take(band.astype(np.int16), mode="clip")
        return Patch(fill * window.inside(subject.tiling.rank))

    return paint


def _ticks(low: float, high: float) -> dict[float, str]:
    """Labels for a few round whole numbers on a scale from `low` to `high`."""
    first = math.ceil(low)
    last = math.floor(high)
    step = round_step((last - first) / _MOST_TICK_STEPS)
    values = range(math.ceil(first / step) * step, last + 1, step)
    return {(value - low) / (high - low): str(value) for value in values}


def _square_heights(tiling: KTiling, window: Window) -> Floats:
    """The mean of each square's corners, of the first color less the second if there is one."""
    heights = tiling.heights(window)
    at_vertices = heights[0] - heights[1] if len(heights) > 1 else heights[0]
    on_upright_edges = at_vertices[1:] + at_vertices[:-1]
    sums = on_upright_edges[:, 1:] + on_upright_edges[:, :-1]
    means: Floats = sums.astype(np.float32) / 4
    return means


def _height_range(window: Window, tilings: Sequence[KTiling]) -> tuple[int, int]:
    """Whole numbers that bound the `_square_heights` of these tilings in the window."""
    low, high = math.inf, -math.inf
    for tile, tiling in product(window.tiles(_TILE_SIDE), tilings):
        if tile.meets(tiling.rank):
            values = _square_heights(tiling, tile)[tile.inside(tiling.rank)]
            low = min(low, float(values.min()))
            high = max(high, float(values.max()))
    return math.floor(low), math.ceil(high)


def height(subject: Subject) -> Drawing:
    """Each color's height function, on one scale."""
    rank = subject.tiling.rank
    tilings = [one.tiling for one in subject.each_color()]
    if subject.window == Window.around(rank):
        low, high = -2 * rank, 0  # the boundary's extremes
    else:
        low, high = _height_range(subject.window, tilings)
    colors = ramp(subject.palette.rising[::-1], _BANDS)
    scale = Scale("height", colors, _ticks(low, high), essential=True)
    painters = [_field(subject, partial(_square_heights, one), low, high, scale) for one in tilings]
    return Drawing(painters, scale=scale)


def height_difference(subject: Subject) -> Drawing:
    """One color's height less another's."""
    low, high = _height_range(subject.window, [subject.tiling])
    largest = max(abs(low), abs(high), 1)
    end = largest + 0.5  # so that a whole number lies in the middle of its band
    colors = ramp(subject.palette.signed, min(2 * largest + 1, _BANDS))
    first, second = subject.numbers
    title = f"height of color {first} less color {second}"
    scale = Scale(title, colors, _ticks(-end, end), essential=True)
    values = partial(_square_heights, subject.tiling)
    return Drawing([_field(subject, values, -end, end, scale)], scale=scale)


def interactions(subject: Subject) -> Drawing:
    """The number of pairs of colors that interact on each white square."""
    if subject.scale < 1:  # a mix of the scale's colors would mean nothing, so mix the numbers
        return _mean_interactions(subject)
    pairs = math.comb(subject.tiling.colors, 2)
    low, high = -0.5, pairs + 0.5
    # The ramp's two palest colors are too near the ground, which stands for 0.
    colors = [GROUND, *ramp(subject.palette.rising, pairs + 2)[2:]]
    scale = Scale("interactions on a square", colors, _ticks(low, high))
    if subject.outlines:
        return _marked_interactions(subject, scale)
    field = _field(subject, subject.tiling.interaction_grid, low, high, scale)

    def paint(window: Window) -> Patch:
        edges = domino_edges(subject, subject.tiling.white_grid(window), window)
        return Patch(field(window).fill, edges)

    return Drawing([paint], scale=scale, key=edge_key(subject))


def _marked_interactions(subject: Subject, scale: Scale) -> Drawing:
    """The colors' dominoes on the checkerboard, and a disc wherever some of them interact."""
    tiling = subject.tiling
    inks = dict(enumerate(scale.colors[1:], 1))

    def paint(window: Window) -> Patch:
        stamps = domino_edges(subject, tiling.white_grid(window), window)
        counts = tiling.interaction_grid(window)
        stamps.append(Stamp(counts > 0, _DOT, _HALO_DIAMETER, WHITE, "halo"))
        for count, ink in inks.items():
            stamps.append(
                Stamp(counts == count, _DOT, _MARK_DIAMETER, ink, f"interactions {count}")
            )
        return Patch(subject.checkerboard(window), stamps)

    key = edge_key(subject)
    digits_fit = _DIGIT_SIZE * subject.scale >= _LEAST_DIGIT_EMS * subject.em
    elements = [[_count_labels(subject)]] if digits_fit and len(inks) > 1 else []
    if len(inks) > _MOST_LISTED_COUNTS:
        return Drawing([paint], scale=scale, elements=elements, key=key)
    key += [KeyEntry(plural(count, "interaction"), "disc", ink) for count, ink in inks.items()]
    return Drawing([paint], elements=elements, key=key)


def _count_labels(subject: Subject) -> Labels:
    window = subject.window.trimmed(subject.tiling.rank)
    counts = subject.tiling.interaction_grid(window)
    texts = [str(count) for count in counts[counts > 0].tolist()]
    centers = corners_of(counts > 0, window) + 0.5
    return Labels(centers, texts, "interactions", largest=_DIGIT_SIZE, ink=WHITE)


def interactions_margin(_rank: int) -> int:
    return _MOST_MEAN_SQUARES


def _mean_interactions(subject: Subject) -> Drawing:
    pairs = math.comb(subject.tiling.colors, 2)
    radius = min(math.ceil(_MEAN_PIXELS / subject.scale), _MOST_MEAN_SQUARES)
    side = 2 * radius  # even, so that half of a box's squares are white

    def means(window: Window) -> Floats:
        sums: Ints = subject.tiling.interaction_grid(window.grown(radius))[1:, 1:]
        for axis in (0, 1):
            sums = box_sums(sums, side, axis)
        return np.divide(sums, side**2 // 2)

    colors = ramp(subject.palette.rising, _BANDS)
    scale = Scale("mean interactions on a white square", colors, _ticks(0, pairs))
    return Drawing([_field(subject, means, 0, pairs, scale)], scale=scale)


def arctic(subject: Subject) -> Drawing:
    """The density of flippable blocks, which is 0 exactly where the tilings are frozen."""

    def root_density(window: Window) -> Floats:
        # The root spreads out the low densities along the curve.
        return np.sqrt(_flippable_density(subject.tiling, window))

    most = _DENSITY_TICKS[-1]
    ticks = {(density / most) ** 0.5: f"{density:g}" for density in _DENSITY_TICKS}
    ticks[1] += "+"  # higher densities have the same color
    scale = Scale("flippable blocks per vertex", ramp(subject.palette.rising, _BANDS), ticks)
    return Drawing([_field(subject, root_density, 0, most**0.5, scale)], scale=scale)


def _blur_radius(rank: int) -> int:
    """Wide against the noise, and narrow against a cusp."""
    return max(1, round(rank**0.5 / 4))


def arctic_margin(rank: int) -> int:
    return _BLUR_PASSES * _blur_radius(rank)


def _flippable_density(tiling: KTiling, window: Window) -> Floats:
    """Around each square, the flippable blocks per vertex and color."""
    radius = _blur_radius(tiling.rank)
    side = 2 * radius
    weight = side**_BLUR_PASSES  # of the blur along one axis

    def blurred(values: Ints, axis: int) -> Ints:
        for _ in range(_BLUR_PASSES):
            values = box_sums(values, side, axis)
        return values

    # A box of even side moves between vertices and squares. So an odd number of passes leads from
    # the blocks' centers, which are the inner vertices of the larger window, to the squares.
    blocks = tiling.flippable_grid(window.grown(_BLUR_PASSES * radius - 1))
    at_centers = blocks[:, 1:, :-1].sum(axis=0, dtype=np.int32)
    # Whole numbers keep a frozen region at exactly 0, and rounding up keeps all else above it.
    # Without the rounding, the second axis could overflow.
    in_steps = (blurred(at_centers, axis=0) * _BLUR_STEPS + weight - 1) // weight
    sums = blurred(in_steps, axis=1)
    density: Floats = sums.astype(np.float32) / (_BLUR_STEPS * weight * tiling.colors)
    return density
