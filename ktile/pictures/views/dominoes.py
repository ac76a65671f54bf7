"""The views that show single dominoes: as fills, dimers or particles.

Most read a `white_grid`, which has each domino once: its type, on its white square. Lengths are in
squares, unless a name says pixels.
"""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from ktile.diamond import LETTERS, PARTNER, Bytes, Mask, Window, Words, fill_gray
from ktile.pictures.palette import BLACK, GROUND, WHITE, Rgb, pigment, rgbs_of
from ktile.pictures.scene import Mixture, Painter, Patch, Stamp
from ktile.pictures.views.drawing import Drawing, KeyEntry, Subject
from ktile.pictures.views.outlines import domino_edges, edge_key, faint_outlines
from ktile.tiling import KTiling
from ktile.tiling.dimers import on_loops
from ktile.tiling.interlacing import particle_squares

# Below these pixels along a square, strokes would fade, and whole squares are inked instead.
_STROKE_SCALE = 3
_RING_SCALE = 6

_TYPES = 4
_TYPE_CODES = _TYPES + 1  # a square has a type, or lies outside
_BYTE_VALUES = 256
_MIXED_AT_ONCE = 3  # colors; their 5**3 combinations of types still fit a byte

_DIMER_WIDTH = 0.3
_DIMER_PIXELS = 1.6  # of width, at least
_DISC_DIAMETER = 0.62
_HOLE_DIAMETER = 0.52  # a ring is a disc with this much of it white
_CENTER = (0.5, 0.5)
_PARTICLE = "particle (N, W)"
_HOLE = "hole (S, E)"
_MOST_INKS_IN_KEY = 4  # of the particles; the panels have titles too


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
        if white_grid:  # a painter may leave no gap, so the empty blocks are white
            fill[(fill == 0) & window.inside(subject.tiling.rank)] = pigment(WHITE)
        return Patch(fill, domino_edges(subject, white[:, 1:-1, 1:-1], window))

    def paint_fills(window: Window) -> Patch:
        return Patch(_mixed(subject.tiling.grid(window), mixes))

    painter: Painter = paint
    if not (white_grid or subject.outlines or subject.seams):
        painter = _mixture_of_types(paint_fills, subject.tiling, pigment(types))
    return Drawing([painter], type_fills(types), key=edge_key(subject))


def type_fills(types: Sequence[Rgb]) -> dict[str, Rgb]:
    return dict(zip(LETTERS[1:], types, strict=True))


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


def _mixture_of_types(paint: Painter, tiling: KTiling, pigments: Words) -> Mixture:
    """For a painter that gives each square the mean of its dominoes' `pigments`, by type.

    Here a domino counts where its white square is, which moves it by half a square at most.
    """
    dominoes = 2 * tiling.colors  # in a block, which has two white squares
    weight = (_BYTE_VALUES - 1) // dominoes

    # The four counts are the bytes of one word, so one look-up and one addition serve them all.
    of_one = np.zeros(_BYTE_VALUES, "<u4")
    of_one[1 : _TYPES + 1] = weight * _BYTE_VALUES ** np.arange(_TYPES)
    of_two = (of_one[: _TYPES + 1, None] + of_one).astype("<u4").ravel()

    def counts(window: Window) -> Bytes:
        white = tiling.white_grid(window)
        # A block's white squares lie in different columns, so its two rows add up to their types,
        # side by side. Read as one number, those two bytes are their place in the table.
        pairs = np.add(white[:, ::2], white[:, 1::2], order="C").view("<u2")
        total = of_two.take(pairs[0])
        for of_a_color in pairs[1:]:
            total += of_two.take(of_a_color)
        by_type: Bytes = total[..., None].view(np.uint8)
        return by_type

    return Mixture(paint, pigments, counts, weight * dominoes)


def panels(subject: Subject) -> Drawing:
    """Each color on its own, filled by domino type."""
    drawings = [overlay(one) for one in subject.each_color()]
    return Drawing([drawing.painters[0] for drawing in drawings], drawings[0].fills)


def _inked_squares(subject: Subject, where: Callable[[Bytes], Mask], label: str) -> Drawing:
    """The mean of the inks, on the squares that `where` picks from the grid."""
    ink = pigment(subject.inks(), share=1 / subject.tiling.colors).sum()

    def paint(window: Window) -> Patch:
        picked = where(subject.tiling.grid(window))
        return Patch(np.where(picked, ink, subject.ground(window)))

    return Drawing([paint], fills={label: rgbs_of(np.array([ink]))[0]})


def loops(subject: Subject) -> Drawing:
    """The dimers of two colors, where they differ."""
    if subject.scale < _STROKE_SCALE:
        first, second = subject.numbers
        label = f"on a loop of colors {first} and {second}"
        return _inked_squares(subject, lambda grid: grid[0] != grid[1], label)
    width = max(_DIMER_WIDTH, _DIMER_PIXELS / subject.scale)

    def paint(window: Window) -> Patch:
        white = subject.tiling.white_grid(window)
        stamps = faint_outlines(subject, white)
        for types, number, ink in zip(
            on_loops(white), subject.numbers, subject.inks(), strict=True
        ):
            name = f"color {number} dimer"
            for kind, (dx, dy) in PARTNER.items():
                dimer = _CENTER, (0.5 + dx, 0.5 + dy)
                stamps.append(Stamp(types == kind, dimer, width, ink, name))
        return Patch(subject.ground(window), stamps)

    return Drawing([paint], key=subject.ink_key("line"))


def particles(subject: Subject) -> Drawing:
    """A disc on each square of an N or W domino, and a ring on the others."""
    colors = subject.each_color()
    if subject.scale > _RING_SCALE:
        # The shapes tell particles from holes, so the key needs no panel's ink.
        ink = subject.inks()[0] if len(colors) == 1 else BLACK
        return Drawing([_discs_and_rings(one) for one in colors], key=particle_key(ink))

    painters: list[Painter] = []
    fills: dict[str, Rgb] = {}
    for one in colors:
        label = _PARTICLE if len(colors) == 1 else f"color {one.numbers[0]} {_PARTICLE}"
        drawing = _inked_squares(one, lambda grid: particle_squares(grid[0]), label)
        painters += drawing.painters
        fills |= drawing.fills
    if len(colors) > _MOST_INKS_IN_KEY:
        fills = {f"{_PARTICLE}, in each color's ink": subject.inks()[0]}
    return Drawing(painters, fills | {_HOLE: GROUND})


def particle_key(ink: Rgb) -> list[KeyEntry]:
    return [KeyEntry(_PARTICLE, "disc", ink), KeyEntry(_HOLE, "ring", ink)]


def _discs_and_rings(subject: Subject) -> Painter:
    """For a subject of one color."""
    (ink,) = subject.inks()
    dot = _CENTER, _CENTER

    def paint(window: Window) -> Patch:
        white = subject.tiling.white_grid(window.grown(1))
        (grid,) = fill_gray(white)
        covered = grid != 0
        holes = covered & ~particle_squares(grid)
        stamps = faint_outlines(subject, white[:, 1:-1, 1:-1])
        stamps.append(
            Stamp(covered, dot, _DISC_DIAMETER, ink, f"color {subject.numbers[0]} particle")
        )
        stamps.append(Stamp(holes, dot, _HOLE_DIAMETER, WHITE, "hole"))
        return Patch(subject.ground(window), stamps)

    return paint
