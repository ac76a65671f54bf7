"""Lines, polygons, circles, arrows and labels, which a view may lay over its squares.

All places are in the diamond's coordinates, with y up. The page crops and turns them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from ktile.diamond import Floats
from ktile.pictures.palette import BLACK, Rgb

# Each is an array [point, axis]. Many of one length may come as one array [line, point, axis].
PointLists: TypeAlias = Sequence[Floats] | Floats


class Pen(NamedTuple):
    """How an element is drawn. Lines have round ends and joins."""

    name: str  # of its style in a TikZ file, such as "color 1 path"
    ink: Rgb | None = BLACK  # of the line, if there is one
    width: float = 0.05
    fill: Rgb | None = None  # of a polygon or a circle
    in_points: bool = False  # the unit of the width and of a radius, which is otherwise a square
    dashed: bool = False  # for polylines and polygons


class Polylines(NamedTuple):
    lines: PointLists
    pen: Pen


class Polygons(NamedTuple):
    """They close by themselves. All are filled before any is outlined."""

    corners: PointLists
    pen: Pen


class Circles(NamedTuple):
    centers: Floats  # [circle, axis]
    radius: float
    pen: Pen


class Arrows(NamedTuple):
    """Straight arrows, whose heads grow with the pen's width."""

    ends: Floats  # [arrow, tail or tip, axis]
    pen: Pen


class Labels(NamedTuple):
    """Lines of text, which stay level when the picture is turned.

    The text is literal. Digits may be raised or lowered as in "t²" and "λ₁".
    """

    places: Floats  # [label, axis]
    texts: Sequence[str]
    name: str  # as a pen's
    side: tuple[float, float] = (0, 0)  # a label lies this way from its place, or is centered
    largest: float = math.inf  # font size in squares; the page's font is used if it is smaller
    ink: Rgb = BLACK


Element: TypeAlias = Polylines | Polygons | Circles | Arrows | Labels
