"""The three stages of one step of the shuffle, as drawings that explain themselves.

The engine does a step at once, so all of them are read off the finished tiling. Its blocks of two
parallel dominoes are of two kinds. Those whose lower-left square is white are the ones that the
last step created, and the others are the pairs that collide in the next. Lengths are in squares.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ktile.diamond import Bytes, E, Floats, Ints, Mask, N, S, W, Window
from ktile.pictures.palette import BLACK, WHITE, Rgb, luminance
from ktile.pictures.scene import Arrows, Element, Labels, Pen, Polygons, Polylines
from ktile.pictures.views.dominoes import overlay
from ktile.pictures.views.drawing import (
    Drawing,
    KeyEntry,
    Subject,
    corners_of,
    domino_centers,
    raised,
    rectangles,
)
from ktile.tiling import KTiling

_SLIDES = {N: (0, 1), S: (0, -1), E: (1, 0), W: (-1, 0)}

_LEAST_SCALE = 8  # pixels along a square and color; below, the marks would hide the dominoes
_ARROW_LENGTH = 0.66
_ARROW_WIDTH = 0.09
_ARROW_BAND = 1.2  # in an overlay the colors' arrows stand side by side within this,
_POWER_BAND = 1.8  # and their powers of t one above another within this
_POWER_SIZE = 1.1
_BLOCK_WIDTH = 0.06
_CROSS_REACH = 0.36  # right and up from the middle of a block
_CROSS_WIDTH = 0.12
_DARK_FILL = 0.2  # luminance; on a darker domino, the arrow is white


# It is the same in every frame, so that the legend stands still.
_KEY = (
    KeyEntry("slides", "arrow", BLACK),
    KeyEntry("will collide", "cross", BLACK),
    KeyEntry("new block", "outline", BLACK),
)


def destruction(subject: Subject, in_panels: bool) -> Drawing:
    """The first stage of the step that leads on from the subject's tiling."""
    title = f"Rank {subject.tiling.rank + 1}: destruction"
    return _stage(subject, in_panels, title, _without_colliding, [_arrows])


def sliding(subject: Subject, in_panels: bool, whole: KTiling) -> Drawing:
    """`whole` has all the colors, since those that are not shown bear on the powers of t too."""
    title = f"Rank {whole.rank}: sliding"
    new_blocks = partial(_new_blocks, whole)
    return _stage(subject, in_panels, title, _without_created, [_arrows, new_blocks])


def creation(subject: Subject, in_panels: bool, goes_on: bool) -> Drawing:
    """If the shuffle `goes_on`, the marks show what the next step will do."""
    title = f"Rank {subject.tiling.rank}: creation"
    marks = [_crosses, _arrows] if goes_on else []
    return _stage(subject, in_panels, title, KTiling.white_grid, marks)


class _Layer(NamedTuple):
    """One color in one panel."""

    panel: Subject
    color: int  # among the panel's, from 0
    window: Window
    white: Bytes  # the `white_grid` of the dominoes that are there at this stage


def _stage(
    subject: Subject,
    in_panels: bool,
    title: str,
    dominoes: Callable[[KTiling, Window], Bytes],
    marks: Sequence[Callable[[_Layer], list[Element]]],
) -> Drawing:
    panels = subject.each_color() if in_panels else [subject]
    drawings = [overlay(panel, partial(dominoes, panel.tiling)) for panel in panels]
    drawing = drawings[0]._replace(painters=[one.painters[0] for one in drawings], title=title)
    if subject.scale < _LEAST_SCALE * panels[0].tiling.colors:
        return drawing

    window = _near(subject)
    elements = []
    for panel in panels:
        whites = enumerate(dominoes(panel.tiling, window))
        layers = [_Layer(panel, color, window, white) for color, white in whites]
        elements.append([one for mark in marks for layer in layers for one in mark(layer)])
    return drawing._replace(elements=elements, key=[*drawing.key, *_KEY], essential=True)


def _near(subject: Subject) -> Window:
    """The squares whose dominoes and blocks may show in the subject's window."""
    rank = subject.tiling.rank
    if not subject.window.meets(rank):  # the diamond has yet to reach the crop
        return Window(rank, rank, rank + 1, rank + 1)
    return subject.window.trimmed(rank).grown(2)


# The blocks


def _blocks(tiling: KTiling, window: Window, on_white: bool) -> Mask:
    """[color, row, column]: the lower-left squares of the blocks of one kind."""
    corners: Mask = (tiling.flippable_grid(window) == 1) & (window.white(tiling.rank) == on_white)
    return corners


def _without_blocks(tiling: KTiling, window: Window, on_white: bool) -> Bytes:
    """The tiling's `white_grid`, less the dominoes in the blocks of one kind."""
    wider = window._replace(left=window.left - 1, bottom=window.bottom - 1)
    corners = _blocks(tiling, wider, on_white)
    lower_rows = corners[..., 1:] | corners[..., :-1]
    in_a_block = lower_rows[:, 1:] | lower_rows[:, :-1]
    return np.where(in_a_block, np.uint8(0), tiling.white_grid(window))


_without_created = partial(_without_blocks, on_white=True)
_without_colliding = partial(_without_blocks, on_white=False)


def _powers_of_t(tiling: KTiling, color: int, window: Window) -> Ints:
    """[row, column]: for a new block of one color on each square, the power of t in its odds.

    The paper counts the larger colors with an S, a W or a new block on its lower-left square, and
    the smaller ones with one on its upper-right square. Once it is filled, a new block has an S or
    a W there, so the finished tiling gives the same count.
    """
    white = tiling.white_grid(window._replace(right=window.right + 1, top=window.top + 1))
    marked = (white == S) | (white == W)
    larger = marked[color + 1 :, 1:, :-1].sum(axis=0)
    smaller = marked[:color, :-1, 1:].sum(axis=0)
    powers: Ints = larger + smaller
    return powers


# The marks


def _pen(layer: _Layer, name: str, width: float, ink: Rgb = BLACK) -> Pen:
    """In an overlay of several colors, a mark has its color's ink, and is thinner."""
    colors = layer.panel.tiling.colors
    if colors == 1:
        return Pen(name, ink, width)
    number = layer.panel.numbers[layer.color]
    return Pen(f"color {number} {name}", layer.panel.inks()[layer.color], width / colors**0.5)


def _arrows(layer: _Layer) -> list[Element]:
    ends_by_pen: dict[Pen, list[Floats]] = defaultdict(list)  # each pen is one pass over the panel
    for kind, (dx, dy) in _SLIDES.items():
        sideways = _ARROW_BAND * layer.panel.lane(layer.color) * np.abs([dy, dx])
        centers = domino_centers(layer.white, layer.window, kind) + sideways
        half = np.multiply((dx, dy), _ARROW_LENGTH / 2)
        is_dark = luminance(layer.panel.palette.types[kind - 1]) < _DARK_FILL
        pen = _pen(layer, "arrow", _ARROW_WIDTH, WHITE if is_dark else BLACK)
        ends_by_pen[pen].append(np.stack([centers - half, centers + half], axis=1))
    return [Arrows(np.concatenate(ends), pen) for pen, ends in ends_by_pen.items()]


def _crosses(layer: _Layer) -> list[Element]:
    """Between each pair that will collide, with a white edge that shows on any fill."""
    colliding = _blocks(layer.panel.tiling, layer.window, on_white=False)[layer.color]
    centers = corners_of(colliding, layer.window) + 1
    # A later color's cross is smaller, so that the ends of the earlier ones show.
    reach = _CROSS_REACH * (1 + layer.panel.lane(layer.color))
    strokes = reach * np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]])
    lines = (centers[:, None, None] + strokes).reshape(-1, 2, 2)
    pen = _pen(layer, "collision", _CROSS_WIDTH)
    return [Polylines(lines, Pen("collision edge", WHITE, 2 * pen.width)), Polylines(lines, pen)]


def _new_blocks(whole: KTiling, layer: _Layer) -> list[Element]:
    panel, color, window, _ = layer
    created = _blocks(panel.tiling, window, on_white=True)[color]
    centers = corners_of(created, window) + 1
    pen = _pen(layer, "new block", _BLOCK_WIDTH)
    inset = 2 * pen.width * (color + 1)
    outlines = Polygons(rectangles(centers, 2 - 2 * inset, 2 - 2 * inset), pen)
    if whole.colors == 1:  # t plays no part
        return [outlines]
    powers = _powers_of_t(whole, panel.numbers[color] - 1, window)[created]
    texts = [f"t{raised(power)}" for power in powers.tolist()]
    places = np.add(centers, (0, _POWER_BAND * panel.lane(color)))
    size = min(_POWER_SIZE, _POWER_BAND / panel.tiling.colors)
    return [outlines, Labels(places, texts, "power", largest=size, ink=pen.ink or BLACK)]
