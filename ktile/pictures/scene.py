"""The description of a picture, from which every format is written.

The canvas is measured in pixels, with y down. Panels show the diamond, in its own coordinates,
and are painted on demand, window by window, so that no large picture is ever held whole.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ktile.diamond import Floats, Mask, Window, Words
from ktile.pictures.palette import Rgb

Points: TypeAlias = tuple[tuple[float, float], ...]

REACH = 2  # no stamp goes further than this many squares from its own
DPI = 300  # the canvas's pixels in an inch of paper
_POINTS_PER_INCH = 72


def paper_points(pixels: float) -> float:
    """A length of the canvas on paper, in the points of PDF and SVG."""
    return pixels * _POINTS_PER_INCH / DPI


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


class Stamp(NamedTuple):
    """A polyline with round ends, repeated on each square for which `where` is true.

    Its points and width are in squares, from the lower-left corner of the square that it is on.
    Twice the same point makes a disc.
    """

    where: Mask
    points: Points
    width: float
    ink: Rgb


class Patch(NamedTuple):
    """A window's content: a `pigment` for each square, and stamps over them."""

    fill: Words
    stamps: Sequence[Stamp] = ()


# It may be asked for any window, in any order and from several threads. A square must look the
# same in each of them, and each patch must list the same stamps in the same order.
Painter: TypeAlias = Callable[[Window], Patch]


class Panel(NamedTuple):
    """A window of a diamond, placed on the canvas within `box`.

    The point (x, y) lands on `matrix` @ (x, y, 1). The matrix only scales, or also turns.
    """

    paint: Painter
    rank: int
    window: Window
    matrix: Floats
    box: Box

    @property
    def scale(self) -> float:
        """Pixels per square."""
        return float(np.hypot(*self.matrix[:, 0]))

    @property
    def turned(self) -> bool:
        return bool(self.matrix[0, 1] != 0)

    def to_canvas(self, points: Floats) -> Floats:
        """Where points [..., axis] of the diamond land."""
        placed: Floats = points @ self.matrix[:, :2].T + self.matrix[:, 2]
        return placed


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
    """Polylines [line, point, axis] with round ends and joins."""

    points: Floats
    width: float
    ink: Rgb


class Text(NamedTuple):
    """One line of black text, which starts on its baseline at (x, y)."""

    x: float
    y: float
    size: float
    text: str


Mark: TypeAlias = Rects | Lines | Text


class Scene(NamedTuple):
    """Panels, and over them marks in canvas coordinates."""

    width: int
    height: int
    transparent: bool
    panels: Sequence[Panel]
    marks: Sequence[Mark]
