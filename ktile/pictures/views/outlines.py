"""The dominoes' edges, as stamps that several views lay over their squares.

`white` is always a `white_grid` of the window. Lengths are in squares.
"""

import numpy as np

from ktile.diamond import PARTNER, Bytes, E, N, S, W, Window
from ktile.pictures.palette import BLACK, Rgb
from ktile.pictures.scene import Stamp
from ktile.pictures.views.drawing import KeyEntry, Subject

_OUTLINE_WIDTH = 0.06
_OUTLINE_INSET = 0.015
_NESTING_DEPTH = 0.4  # the colors' nested outlines share this much of a domino's edge
_FAINT_INSET = 0.01
_FAINT_WIDTH = 0.025
_FAINT_INK = (175, 175, 175)

_SEAM_WIDTH = 0.15
_SEAM_WIDTHS = 4  # different ones, at most
_SEAM_INK = (40, 40, 40)
_CROSSED_EDGE = {  # of a domino's white square
    N: ((0, 0), (0, 1)),
    S: ((1, 0), (1, 1)),
    E: ((0, 0), (1, 0)),
    W: ((0, 1), (1, 1)),
}


def domino_edges(subject: Subject, white: Bytes, window: Window) -> list[Stamp]:
    """Outlines, seams or nothing, as the subject has it."""
    if subject.outlines:
        return _nested_outlines(white, subject)
    if subject.seams:
        return _seams(white, window, subject.tiling.rank)
    return []


def edge_key(subject: Subject) -> list[KeyEntry]:
    """What the legend says of `domino_edges`. One color's need no explaining."""
    if subject.tiling.colors == 1:
        return []
    if subject.outlines:
        return subject.ink_key("outline")
    if subject.seams:
        return [KeyEntry("edge (wider: more colors)", "line", _SEAM_INK)]
    return []


def _seams(white: Bytes, window: Window, rank: int) -> list[Stamp]:
    """A line on each edge between two squares, the wider the more colors' dominoes end there."""
    colors = len(white)
    if colors == 1:
        return _outlines(white[0], _SEAM_INK, 0, _SEAM_WIDTH, "domino")
    widths = min(colors, _SEAM_WIDTHS)
    covering = (white != 0).sum(axis=0, dtype=np.uint16)
    beyond_a_side = window.white(rank) & ~window.inside(rank)
    stamps = []
    for kind, (dx, dy) in PARTNER.items():
        # An edge is stamped from the white square beside it, which may lie just off the diamond.
        partners = Window(window.left + dx, window.bottom + dy, window.right + dx, window.top + dy)
        ending = covering - (white == kind).sum(axis=0, dtype=np.uint16)
        ending[beyond_a_side & partners.inside(rank)] = colors
        step = ending * widths // colors  # so only an edge of all the colors has the full width
        for wanted in range(1, widths + 1):
            width = (
                _SEAM_WIDTH * (wanted / widths) ** 2
            )  # squared, or a grid would hide the dominoes
            stamps.append(
                Stamp(step == wanted, _CROSSED_EDGE[kind], width, _SEAM_INK, f"seam {wanted}")
            )
    return stamps


def _nested_outlines(white: Bytes, subject: Subject) -> list[Stamp]:
    """One color's outlines in black, or each color's in its ink, inside those of the one before."""
    inks = subject.inks()
    if len(inks) == 1:
        return _outlines(white[0], BLACK, _OUTLINE_INSET, _OUTLINE_WIDTH, "domino")
    spacing = _NESTING_DEPTH / (len(inks) + 0.5)
    width = min(0.62 * spacing, _OUTLINE_WIDTH)  # the fill shows between two outlines
    stamps = []
    for index, ink in enumerate(inks):
        inset = spacing * (index + 0.75)  # and between those of two neighbouring dominoes
        stamps += _outlines(
            white[index], ink, inset, width, f"color {subject.numbers[index]} domino"
        )
    return stamps


def _outlines(white: Bytes, ink: Rgb, inset: float, width: float, name: str) -> list[Stamp]:
    stamps = []
    for kind, (dx, dy) in PARTNER.items():
        left = min(dx, 0) + inset
        right = max(dx, 0) + 1 - inset
        bottom = min(dy, 0) + inset
        top = max(dy, 0) + 1 - inset
        corners = (left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)
        stamps.append(Stamp(white == kind, corners, width, ink, name))
    return stamps


def faint_outlines(subject: Subject, white: Bytes) -> list[Stamp]:
    """Of the first color's dominoes, to go under other stamps, if outlines are wanted."""
    if not subject.outlines:
        return []
    return _outlines(white[0], _FAINT_INK, _FAINT_INSET, _FAINT_WIDTH, "domino")
