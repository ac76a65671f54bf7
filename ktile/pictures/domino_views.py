"""The views that show single dominoes: as fills, outlines, paths, dimers or particles.

Most read a `white_grid`, which has each domino once: its type, on its white square. Lengths are in
squares, unless a name says pixels.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from ktile.diamond import LETTERS, PARTNER, Bytes, E, Mask, N, S, W, Window, Words, fill_gray
from ktile.pictures.palette import BLACK, GROUND, WHITE, Rgb, pigment, rgbs_of
from ktile.pictures.scene import Painter, Patch, Stamp
from ktile.pictures.subject import Drawing, Subject

# Below these pixels along a square, strokes would fade, and whole squares are inked instead.
_STROKE_SCALE = 3
_RING_SCALE = 6

_TYPE_CODES = len(LETTERS)  # a square has one of four types, or lies outside
_MIXED_AT_ONCE = 3  # colors; their 5**3 combinations of types still fit a byte

_OUTLINE_WIDTH = 0.06
_OUTLINE_INSET = 0.015
_NESTING_DEPTH = 0.4  # the colors' nested outlines share this much of a domino's edge
_FAINT_INSET = 0.01
_FAINT_WIDTH = 0.025
_FAINT_INK = (175, 175, 175)

_PATH_BAND = 0.7  # the colors' paths run side by side within this height
_PATH_WIDTH = 0.2
_PATH_PIXELS = 1.5  # of width, at least
_PATH_GAP_SCALE = 12  # with more pixels along a square, a gap shows between the colors' paths
_PATH_BAND_WITH_GAPS = 0.42  # the part of the band that is then inked
_BUNDLE_PIXELS = 2  # across a bundle of paths
_BLANK_BUNDLES = 6  # after each color has had its turn

_DIMER_WIDTH = 0.3
_DIMER_PIXELS = 1.6  # of width, at least
_DISC_DIAMETER = 0.62
_HOLE_DIAMETER = 0.52  # a ring is a disc with this much of it white
_CENTER = (0.5, 0.5)


def overlay(subject: Subject, white_grid: Callable[[Window], Bytes] | None = None) -> Drawing:
    """The mean of the colors' domino types. An animation passes its own, incomplete dominoes."""
    k = subject.tiling.colors
    read = white_grid or subject.tiling.white_grid
    outlines_in_ink = subject.outlines and k > 1
    types = subject.palette.paled() if outlines_in_ink else subject.palette.types
    mixes = _mixes(pigment(types, share=1 / k), min(k, _MIXED_AT_ONCE))

    def paint(window: Window) -> Patch:
        white = read(window.grown(1))  # a gray square's domino may come from outside the window
        fill = _mixed(fill_gray(white), mixes)
        if not subject.outlines:
            return Patch(fill)
        return Patch(fill, _nested_outlines(white[:, 1:-1, 1:-1], subject.inks()))

    fills = {LETTERS[kind]: types[kind - 1] for kind in (N, S, E, W)}
    return Drawing([paint], fills, subject.ink_key() if outlines_in_ink else {})


def _mixes(type_pigments: Words, colors: int) -> Words:
    """The mix for each way to give so many colors a type. The types are its index in base 5."""
    by_code = [0, *type_pigments.tolist()]
    return np.array([sum(chosen) for chosen in product(by_code, repeat=colors)], np.uint64)


def _mixed(grid: Bytes, mixes: Words) -> Words:
    """Each square's sum of pigments over the colors. One look-up serves several colors."""
    parts: list[Words] = []
    for first in range(0, len(grid), _MIXED_AT_ONCE):
        index = grid[first]
        for types in grid[first + 1 : first + _MIXED_AT_ONCE]:
            index = index * np.uint8(_TYPE_CODES) + types
        parts.append(mixes.take(index))
    mixed: Words = sum(parts[1:], start=parts[0])
    return mixed


def _nested_outlines(white: Bytes, inks: list[Rgb]) -> list[Stamp]:
    """One color's outlines in black, or each color's in its ink, inside those of the one before."""
    if len(inks) == 1:
        return _outlines(white[0], BLACK, _OUTLINE_INSET, _OUTLINE_WIDTH)
    spacing = _NESTING_DEPTH / (len(inks) + 0.5)
    width = min(0.62 * spacing, _OUTLINE_WIDTH)  # the fill shows between two outlines
    stamps = []
    for index, ink in enumerate(inks):
        inset = spacing * (index + 0.75)  # and between those of two neighbouring dominoes
        stamps += _outlines(white[index], ink, inset, width)
    return stamps


def _outlines(white: Bytes, ink: Rgb, inset: float, width: float) -> list[Stamp]:
    stamps = []
    for kind, (dx, dy) in PARTNER.items():
        left = min(dx, 0) + inset
        right = max(dx, 0) + 1 - inset
        bottom = min(dy, 0) + inset
        top = max(dy, 0) + 1 - inset
        corners = (left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)
        stamps.append(Stamp(white == kind, corners, width, ink))
    return stamps


def _faint_outlines(subject: Subject, white: Bytes) -> list[Stamp]:
    """Of the first color's dominoes, to go under other stamps, if outlines are wanted."""
    if not subject.outlines:
        return []
    return _outlines(white[0], _FAINT_INK, _FAINT_INSET, _FAINT_WIDTH)


def panels(subject: Subject) -> Drawing:
    """Each color on its own, filled by domino type."""
    drawings = [overlay(one) for one in subject.each_color()]
    return Drawing([drawing.painters[0] for drawing in drawings], drawings[0].fills)


def _strokes(subject: Subject, stamps_of: Callable[[Bytes, int, Rgb], list[Stamp]]) -> Drawing:
    """Stamps on a plain ground. `stamps_of` takes the white grid, a color's index and its ink."""

    def paint(window: Window) -> Patch:
        white = subject.tiling.white_grid(window)
        stamps = _faint_outlines(subject, white)
        for index, ink in enumerate(subject.inks()):
            stamps += stamps_of(white, index, ink)
        return Patch(subject.ground(window), stamps)

    return Drawing([paint], inks=subject.ink_key())


def _inked_squares(subject: Subject, where: Callable[[Bytes], Mask], label: str) -> Drawing:
    """The mean of the inks, on the squares that `where` picks from the grid."""
    ink = pigment(subject.inks(), share=1 / subject.tiling.colors).sum()

    def paint(window: Window) -> Patch:
        picked = where(subject.tiling.grid(window))
        return Patch(np.where(picked, ink, subject.ground(window)))

    return Drawing([paint], fills={label: rgbs_of(np.array([ink]))[0]})


def paths(subject: Subject) -> Drawing:
    """Paths from west to east, which enter each white square on its left and skip N dominoes."""
    if subject.scale < _STROKE_SCALE:
        return _path_bundles(subject)
    k = subject.tiling.colors
    inked_band = _PATH_BAND_WITH_GAPS if subject.scale > _PATH_GAP_SCALE else _PATH_BAND
    width = min(max(_PATH_WIDTH, _PATH_PIXELS / subject.scale), inked_band / k)

    def steps(white: Bytes, index: int, ink: Rgb) -> list[Stamp]:
        y = 0.5 + _PATH_BAND * ((k - 1) / 2 - index) / k  # apart, so that shared steps all show
        ends = {S: (2, y), W: (1, y + 1), E: (1, y - 1)}
        return [
            Stamp(white[index] == kind, ((0, y), end), width, ink) for kind, end in ends.items()
        ]

    return _strokes(subject, steps)


def _path_bundles(subject: Subject) -> Drawing:
    """Bundles of neighbouring paths, the colors in turn, since all of them would be one blur."""
    tiling = subject.tiling
    inks = pigment(subject.inks())
    paths_per_bundle = math.ceil(_BUNDLE_PIXELS / subject.scale)
    bundles_per_round = 2 * tiling.colors + _BLANK_BUNDLES  # a blank one follows each color's

    def paint(window: Window) -> Patch:
        # The height plus 2y is constant between two paths, and rises by 4 across one. A square's
        # lower-left corner lies just under its path, but for a W domino's upper square.
        grid = tiling.grid(window)
        _, y = window.axes()
        at_lower_left = tiling.heights(window)[:, 1:, :-1] + 2 * y.astype(np.int32)
        bundle = (at_lower_left - (grid == W)) // (4 * paths_per_bundle)
        turn = bundle % bundles_per_round
        fill = subject.ground(window)
        for index, ink in enumerate(inks):
            on_a_path = grid[index] > N
            fill[on_a_path & (turn[index] == 2 * index)] = ink
        return Patch(fill)

    share = f"{paths_per_bundle} of every {paths_per_bundle * bundles_per_round} paths"
    key = {f"{name} ({share})": ink for name, ink in subject.ink_key().items()}
    return Drawing([paint], inks=key)


def loops(subject: Subject) -> Drawing:
    """The dimers of two colors, where they differ."""
    if subject.scale < _STROKE_SCALE:
        return _inked_squares(subject, lambda grid: grid[0] != grid[1], "on a loop")
    width = max(_DIMER_WIDTH, _DIMER_PIXELS / subject.scale)

    def dimers(white: Bytes, index: int, ink: Rgb) -> list[Stamp]:
        differ = white[0] != white[1]
        return [
            Stamp(differ & (white[index] == kind), (_CENTER, (0.5 + dx, 0.5 + dy)), width, ink)
            for kind, (dx, dy) in PARTNER.items()
        ]

    return _strokes(subject, dimers)


def particles(subject: Subject) -> Drawing:
    """A disc on each square of an N or W domino, and a ring on the others."""
    rings_fit = subject.scale > _RING_SCALE
    painters: list[Painter] = []
    for one in subject.each_color():
        if rings_fit:
            painters.append(_discs_and_rings(one))
        else:
            painters += _inked_squares(one, _is_particle, "particle").painters
    hole = WHITE if rings_fit else GROUND
    return Drawing(painters, {"particle (N, W)": subject.inks()[0], "hole (S, E)": hole})


def _is_particle(grid: Bytes) -> Mask:
    """For the grid of one color."""
    is_particle: Mask = (grid[0] == N) | (grid[0] == W)
    return is_particle


def _discs_and_rings(subject: Subject) -> Painter:
    """For a subject of one color."""
    (ink,) = subject.inks()
    dot = _CENTER, _CENTER

    def paint(window: Window) -> Patch:
        white = subject.tiling.white_grid(window.grown(1))
        grid = fill_gray(white)
        covered = grid[0] != 0
        holes = covered & ~_is_particle(grid)
        stamps = _faint_outlines(subject, white[:, 1:-1, 1:-1])
        stamps.append(Stamp(covered, dot, _DISC_DIAMETER, ink))
        stamps.append(Stamp(holes, dot, _HOLE_DIAMETER, WHITE))
        return Patch(subject.ground(window), stamps)

    return paint
