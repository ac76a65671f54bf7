"""The description of a picture, from which every format is written.

The canvas is measured in pixels, with y down. Panels show the diamond, in its own coordinates,
and are painted on demand, window by window, so that no large picture is ever held whole.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ktile.diamond import Floats, Mask, Window, Words
from ktile.pictures.palette import Rgb

Box: TypeAlias = tuple[int, int, int, int]  # left, top, right, bottom
Points: TypeAlias = tuple[tuple[float, float], ...]

REACH = 2  # no stamp goes further than this many squares from its own


class Stamp(NamedTuple):
    """A polyline with round ends, repeated from the lower-left corner of some squares.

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


class Rects(NamedTuple):
    """Rows (x, y, width, height) in reading order, each with an index into `colors`.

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
