"""The views that show single dominoes: as fills, outlines, paths, dimers or particles."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from ktile.diamond import (
    PARTNER,
    Bytes,
    E,
    Mask,
    N,
    S,
    W,
    Window,
    fill_gray,
)
from ktile.pictures.palette import BLACK, GROUND, WHITE, Rgb, channels, pigment, to_srgb
from ktile.pictures.scene import Painter, Patch, Stamp
from ktile.pictures.subject import Drawing, Subject

_THIN = 3  # pixels per square, below which strokes fade and whole squares are inked instead


def overlay(subject: Subject, white_grid: Callable[[Window], Bytes] | None = None) -> Drawing:
    """The mean of the colors' domino types. An animation passes its own, incomplete dominoes."""
    k, read = subject.tiling.colors, white_grid or subject.tiling.white_grid
    inked = subject.outlines and k > 1
    types = subject.palette.paled() if inked else subject.palette.types
    # One look-up mixes three tilings, whose types make a number in base 5.
    shares = [0, *pigment(types, 1 / k).tolist()]
    mixes = np.array([sum(some) for some in product(shares, repeat=min(k, 3))], np.uint64)

    def paint(window: Window) -> Patch:
        white = read(window.grown(1))
        grid, fills = fill_gray(white), []
        for first, *others in (grid[start : start + 3] for start in range(0, k, 3)):
            for other in others:
                first = first * np.uint8(5) + other
            fills.append(mixes.take(first))
        stamps = []
        for index, ink in enumerate(subject.inks() if subject.outlines else []):
            step = 0.4 / (k + 0.5)
            inset, width = (
                (step * (index + 0.75), min(0.62 * step, 0.06)) if inked else (0.015, 0.06)
            )
            stamps += _outlines(white[index, 1:-1, 1:-1], inset, width, ink if inked else BLACK)
        return Patch(sum(fills[1:], fills[0]), stamps)

    return Drawing(
        [paint], dict(zip("NSEW", types, strict=True)), subject.ink_key() if inked else {}
    )


def _outlines(white: Bytes, inset: float, width: float, ink: Rgb) -> list[Stamp]:
    stamps = []
    for kind, (dx, dy) in PARTNER.items():
        left, right = min(dx, 0) + inset, max(dx, 0) + 1 - inset
        low, high = min(dy, 0) + inset, max(dy, 0) + 1 - inset
        corners = (left, low), (right, low), (right, high), (left, high), (left, low)
        stamps.append(Stamp(white == kind, corners, width, ink))
    return stamps


def panels(subject: Subject) -> Drawing:
    """Each color on its own, filled by domino type."""
    alone = [overlay(subject._replace(tiling=one, numbers=[1])) for one in subject.each()]
    return Drawing([drawing.painters[0] for drawing in alone], alone[0].fills)


def _strokes(subject: Subject, stamps: Callable[[Bytes, int, Rgb], list[Stamp]]) -> Drawing:
    """Each color's stamps, from the whole white grid and the color's index, on a plain ground."""

    def paint(window: Window) -> Patch:
        white = subject.tiling.white_grid(window)
        under = [] if not subject.outlines else _outlines(white[0], 0.01, 0.025, (175, 175, 175))
        inked = [stamps(white, index, ink) for index, ink in enumerate(subject.inks())]
        return Patch(subject.ground(window), [stamp for each in (under, *inked) for stamp in each])

    return Drawing([paint], inks=subject.ink_key())


def paths(subject: Subject) -> Drawing:
    """Paths from west to east, which enter each white square on its left and skip N dominoes."""
    k = subject.tiling.colors
    if subject.scale < _THIN:
        return _some_paths(subject)

    def steps(white: Bytes, index: int, ink: Rgb) -> list[Stamp]:
        y = 0.5 + 0.7 * ((k - 1) / 2 - index) / k  # apart, so that shared steps all show
        ends = {S: (2, y), W: (1, y + 1), E: (1, y - 1)}
        width = min(max(0.2, 1.5 / subject.scale), (0.42 if subject.scale > 12 else 0.7) / k)
        return [
            Stamp(white[index] == kind, ((0, y), end), width, ink) for kind, end in ends.items()
        ]

    return _strokes(subject, steps)


def _some_paths(subject: Subject) -> Drawing:
    """Bundles of neighbouring paths, the colors in turn, since all of them would be one blur."""
    tiling, bundle = subject.tiling, math.ceil(2 / subject.scale)
    period, inks = bundle * (2 * tiling.colors + 6), pigment(subject.inks())

    def paint(window: Window) -> Patch:
        # The height plus 2y is constant between two paths, and rises by 4 across one. A square's
        # lower-left corner lies just under its path, but for a W domino's upper square.
        grid, fill = tiling.grid(window), subject.ground(window)
        level = tiling.heights(window)[:, 1:, :-1] + 2 * window.axes()[1].astype(np.int32)
        turns = (level - (grid == W)) // (4 * bundle) % (period // bundle)
        for index, ink in enumerate(inks):
            fill[(turns[index] == 2 * index) & (grid[index] > N)] = ink
        return Patch(fill)

    share = f" ({bundle} of every {period} paths)"
    return Drawing([paint], inks={name + share: ink for name, ink in subject.ink_key().items()})


def _marked(subject: Subject, where: Callable[[Bytes], Mask], label: str) -> Drawing:
    """The mean of the inks, on the squares that `where` picks from the grid."""
    ink = pigment(subject.inks(), 1 / subject.tiling.colors).sum()

    def paint(window: Window) -> Patch:
        return Patch(np.where(where(subject.tiling.grid(window)), ink, subject.ground(window)))

    red, green, blue = to_srgb(channels(np.array([ink]), 3))[0].tolist()
    return Drawing([paint], {label: (red, green, blue)})


def loops(subject: Subject) -> Drawing:
    """The dimers of two colors, where they differ."""
    if subject.scale < _THIN:
        return _marked(subject, lambda grid: grid[0] != grid[1], "on a loop")
    width = max(0.3, 1.6 / subject.scale)

    def dimers(white: Bytes, index: int, ink: Rgb) -> list[Stamp]:
        own = white[index] * (white[0] != white[1])
        return [
            Stamp(own == kind, ((0.5, 0.5), (0.5 + dx, 0.5 + dy)), width, ink)
            for kind, (dx, dy) in PARTNER.items()
        ]

    return _strokes(subject, dimers)


def particles(subject: Subject) -> Drawing:
    """A disc on each square of an N or W domino, and a ring on the others."""
    center = (0.5, 0.5), (0.5, 0.5)

    def dots(white: Bytes, _: int, ink: Rgb) -> list[Stamp]:
        grid = fill_gray(np.pad(white, ((0, 0), (1, 1), (1, 1))))[0]
        holes = (grid == S) | (grid == E)
        return [Stamp(grid != 0, center, 0.62, ink), Stamp(holes, center, 0.52, WHITE)]

    def occupied(grid: Bytes) -> Mask:
        particle: Mask = (grid[0] == N) | (grid[0] == W)
        return particle

    small = subject.scale <= 2 * _THIN
    painters: list[Painter] = []
    for tiling, number in zip(subject.each(), subject.numbers, strict=True):
        one = subject._replace(tiling=tiling, numbers=[number])
        painters += (_marked(one, occupied, "") if small else _strokes(one, dots)).painters
    hole = GROUND if small else WHITE
    return Drawing(painters, {"particle (N, W)": subject.inks()[0], "hole (S, E)": hole})
