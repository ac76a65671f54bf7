"""The paper's small figures: dominoes on the checkerboard, their particles, and the partitions.

Lengths are in squares.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ktile.diamond import PARTNER, Floats, Window
from ktile.pictures.palette import BLACK, WHITE
from ktile.pictures.scene import Circles, Element, Labels, Patch, Pen, Polygons, Polylines
from ktile.pictures.views.dominoes import particle_key, particles
from ktile.pictures.views.drawing import (
    Drawing,
    Subject,
    corners_of,
    domino_centers,
    raised,
    rectangles,
    round_step,
)
from ktile.tiling.interlacing import particle_squares

_LEAST_SCALE = 8  # pixels along a square; below, there is only room for the particles,
_LEAST_EMS = 0.3  # and likewise below about 3 points on paper
_MOST_SQUARES = 40_000  # of a panel, since each has its own elements

_DOMINO_WIDTH = 0.09
_RADIUS = 0.17
_PARTICLE_PEN = Pen("particle", BLACK, 0.035, fill=BLACK)
_HOLE_PEN = Pen("hole", BLACK, 0.035, fill=WHITE)
_DIAGONAL_PEN = Pen("diagonal", (140, 140, 140), 0.018, dashed=True)
_TICK_PEN = Pen("tick", BLACK, 0.4, in_points=True)

_LEAD = 0.3  # a diagonal's line runs this far right or left beyond the diamond
_LABEL_SIZE = 0.43  # neighbouring diagonals end half a square apart
_NUMBER_EMS = 0.8  # at large ranks, only so many diagonals are numbered that this size fits
_FEWEST_NUMBERS = 3  # a panel that would have fewer is too small to make room for them
_LAST_RANK_WITH_ZEROS = 5  # then partitions are shortened,
_LAST_RANK_WITH_PARTITIONS = 12  # and then left out


def diagram(subject: Subject) -> Drawing:
    """Each color on its own. Where the squares are too small, it is the view of the particles."""
    rank = subject.tiling.rank
    window = subject.window.trimmed(rank)
    diagonals = _numbered_diagonals(subject)
    numbering = _numbering(rank, diagonals)
    is_too_small = subject.scale < max(_LEAST_SCALE, _LEAST_EMS * subject.em)
    if is_too_small or window.width * window.height > _MOST_SQUARES:
        return particles(subject)._replace(elements=[numbering] * subject.tiling.colors)

    elements = []
    for one in subject.each_color():
        in_panel = [Polylines(_lines(rank, diagonals, _LEAD), _DIAGONAL_PEN), *numbering]
        in_panel += [_dominoes(one, window), *_particles_and_holes(one, window)]
        if rank <= _LAST_RANK_WITH_PARTITIONS and window == Window.around(rank):
            in_panel.append(_partitions(one))
        elements.append(in_panel)

    def paint(window: Window) -> Patch:
        return Patch(subject.checkerboard(window))

    painters = [paint] * subject.tiling.colors
    return Drawing(painters, elements=elements, key=particle_key(BLACK), room=_DOMINO_WIDTH)


def _numbered_diagonals(subject: Subject) -> range:
    rank = subject.tiling.rank
    step = 1
    if rank > _LAST_RANK_WITH_PARTITIONS:
        step = round_step(_NUMBER_EMS * subject.em / (_LABEL_SIZE * subject.scale))
    return range(0, 2 * rank + 1, step)


def _lines(rank: int, diagonals: range, lead: float) -> Floats:
    """[diagonal, end, axis]: through the squares' centers, from south-west to north-east."""
    diagonal = np.array(diagonals)[:, None]
    # The sides' outer corners lie on |x| + |y| = rank + 1, and a diagonal on y - x = d - rank.
    x_plus_y = np.array([-1, 1]) * (rank + 1 + 2 * lead)
    x = (x_plus_y - diagonal + rank) / 2
    return np.stack([x, x_plus_y - x], axis=-1)


def _numbering(rank: int, diagonals: range) -> list[Element]:
    if diagonals.step == 1:
        return [_numbers(rank, diagonals)]
    if len(diagonals) < _FEWEST_NUMBERS:
        return []
    return [_numbers(rank, diagonals), _ticks(rank, diagonals)]


def _numbers(rank: int, diagonals: range) -> Labels:
    places = _lines(rank, diagonals, _LEAD * diagonals.step)[:, 0]
    texts = list(map(str, diagonals))
    return Labels(places, texts, "number", side=(-1, -1), largest=_LABEL_SIZE * diagonals.step)


def _ticks(rank: int, diagonals: range) -> Polylines:
    """From the diamond's side to the numbers, where those are larger than a square."""
    ends = [_lines(rank, diagonals, lead)[:, 0] for lead in (0, _LEAD * diagonals.step)]
    return Polylines(np.stack(ends, axis=1), _TICK_PEN)


def _dominoes(subject: Subject, window: Window) -> Polygons:
    around = window.grown(1)  # a domino may reach in from outside a crop
    (white,) = subject.tiling.white_grid(around)
    corners = [
        rectangles(domino_centers(white, around, kind), 1 + abs(dx), 1 + abs(dy))
        for kind, (dx, dy) in PARTNER.items()
    ]
    pen = Pen(f"color {subject.numbers[0]} domino", subject.inks()[0], _DOMINO_WIDTH)
    return Polygons(np.concatenate(corners), pen)


def _particles_and_holes(subject: Subject, window: Window) -> list[Element]:
    (grid,) = subject.tiling.grid(window)
    is_particle = particle_squares(grid)
    is_hole = (grid != 0) & ~is_particle
    return [
        Circles(corners_of(is_particle, window) + 0.5, _RADIUS, _PARTICLE_PEN),
        Circles(corners_of(is_hole, window) + 0.5, _RADIUS, _HOLE_PEN),
    ]


def _partitions(subject: Subject) -> Labels:
    rank = subject.tiling.rank
    (partitions,) = subject.tiling.partitions()
    texts = [_written(parts, rank <= _LAST_RANK_WITH_ZEROS) for parts in partitions]
    places = _lines(rank, range(2 * rank + 1), _LEAD)[:, 1]
    return Labels(places, texts, "partition", side=(1, 0), largest=_LABEL_SIZE)


def _written(parts: Sequence[int], in_full: bool) -> str:
    """Such as "(2,1,1,0)", or else "(2,1²)"."""
    words = list(map(str, parts))
    if not in_full:
        repeats = [(part, len(list(equal))) for part, equal in groupby(parts) if part]
        words = [f"{part}{raised(times)}" if times > 1 else str(part) for part, times in repeats]
    return f"({','.join(words)})" if words else "∅"
