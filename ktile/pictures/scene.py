"""The description of a picture, from which every format is written.

The canvas is measured in pixels, with y down. Panels show the diamond, in its own coordinates,
and are painted on demand, window by window, so that no large picture is ever held whole.

*Elements* are the lines, polygons, circles, arrows and labels that a view may lay over its squares.
Their places are in the diamond's coordinates, with y up. The page crops and turns them. *Marks* are
the shapes and texts in the canvas's coordinates, such as those of the axes and the legend.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ktile.diamond import Bytes, Floats, Mask, Window, Words
from ktile.pictures.lengths import POINTS_PER_INCH
from ktile.pictures.palette import BLACK, Rgb

REACH = 2  # no stamp goes further than this many squares from its own
DPI = 300  # the canvas's pixels in an inch of paper, unless a width on paper is given

Points: TypeAlias = tuple[tuple[float, float], ...]
# Each line is an array [point, axis]. Many of one length may come as [line, point, axis].
PointLists: TypeAlias = Sequence[Floats] | Floats


# The squares of a panel


class Stamp(NamedTuple):
    """A polyline with round ends, repeated on each square for which `where` is true.

    Its points and width are in squares, from the lower-left corner of the square that it is on.
    Twice the same point makes a disc.
    """

    where: Mask
    points: Points
    width: float
    ink: Rgb
    name: str = ""  # of its style in a TikZ file


class Patch(NamedTuple):
    """A window's content: a `pigment` for each square, and stamps over them."""

    fill: Words
    stamps: Sequence[Stamp] = ()


# It may be asked for any window, in any order and from several threads. A square must look the
# same in each of them, and each patch must list the same stamps in the same order. The fill leaves
# no gap in the diamond, since a vector file lets each square run on under its neighbours.
Painter: TypeAlias = Callable[[Window], Patch]


@dataclass(frozen=True)
class Mixture:
    """A painter whose fills are mixed from four pigments, and that can count them quickly.

    For a window with even edges, `counts` gives [row, column, pigment] for each 2 x 2 block of
    squares. A block's counts add up to `full` if it is all painted.
    """

    paint: Painter
    pigments: Words
    counts: Callable[[Window], Bytes]
    full: int

    def __call__(self, window: Window) -> Patch:
        return self.paint(window)


def blank(window: Window) -> Patch:
    """The painter of bare paper."""
    return Patch(np.zeros((window.height, window.width), np.uint64))


# Elements over the squares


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


# Panels on the canvas


class Box(NamedTuple):
    """A rectangle of the canvas, in whole pixels."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    def cut_to(self, bounds: "Box") -> "Box | None":
        """The part within some bounds, if there is one."""
        part = Box(
            max(self.left, bounds.left),
            max(self.top, bounds.top),
            min(self.right, bounds.right),
            min(self.bottom, bounds.bottom),
        )
        return part if part.width > 0 and part.height > 0 else None


class Panel(NamedTuple):
    """A window of a diamond, placed on the canvas within `box`.

    The point (x, y) lands on `matrix` @ (x, y, 1). The matrix only scales, or also turns.
    The `elements` lie over the squares. All their lengths are in squares, and each label has its
    `largest` size. Where there is a `clip`, a convex polygon on the canvas, they show only in it.
    """

    paint: Painter
    rank: int
    window: Window
    matrix: Floats
    box: Box
    elements: Sequence[Element] = ()
    clip: Floats | None = None

    @property
    def scale(self) -> float:
        """Pixels per square."""
        return math.hypot(self.matrix[0, 0], self.matrix[1, 0])

    @property
    def turned(self) -> bool:
        return bool(self.matrix[0, 1] != 0)

    def to_canvas(self, points: Floats) -> Floats:
        """Where points [..., axis] of the diamond land."""
        placed: Floats = points @ self.matrix[:, :2].T + self.matrix[:, 2]
        return placed


# Marks on the canvas, and the whole scene


class Rects(NamedTuple):
    """Rows (x, y, width, height) in reading order, and `which` of the `colors` each one has.

    If they tile a region, `outline` is its boundary. A writer may then let each rectangle run on
    under the later ones, so that no seams show, and clip to the outline.
    """

    boxes: Floats
    which: Sequence[int]
    colors: Sequence[Rgb]
    outline: Floats | None = None


class Lines(NamedTuple):
    """Polylines with round ends and joins."""

    points: PointLists
    width: float
    ink: Rgb


class Areas(NamedTuple):
    """Filled polygons, whose corners all run the same way round."""

    corners: PointLists
    ink: Rgb


class Rounds(NamedTuple):
    """Circles that are drawn with a line of `width`, or filled if that is None."""

    centers: Floats
    radius: float
    width: float | None
    ink: Rgb


class Text(NamedTuple):
    """One line of text, which starts on its baseline at (x, y).

    A reader's font may be wider than ours. The text then grows from the point that lies `align`
    of the way along it: 0 for its start, 0.5 for its middle or 1 for its end.
    """

    x: float
    y: float
    size: float
    text: str
    align: float = 0
    ink: Rgb = BLACK


Mark: TypeAlias = Rects | Lines | Areas | Rounds | Text


class Scene(NamedTuple):
    """Panels, and over them marks in canvas coordinates."""

    width: int
    height: int
    transparent: bool
    panels: Sequence[Panel]
    marks: Sequence[Mark]
    dpi: float = DPI
    shapes: int = 0  # about the most that the panels need in a vector file
    names: Mapping[Rgb, str] = {}  # what the legend calls some colors

    def on_paper(self, pixels: float) -> float:
        """A length of the canvas, in points."""
        return pixels * POINTS_PER_INCH / self.dpi
