"""Where the panels go and how large the page is, which follows from a style before any sampling."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ktile import limits
from ktile.diamond import Floats, Window
from ktile.errors import ParameterError
from ktile.pictures.lengths import POINTS_PER_INCH, USUAL_FONT_SIZE, Length, usual_font_size
from ktile.pictures.scene import DPI, Box, Painter, Panel, blank
from ktile.pictures.style import Style
from ktile.pictures.views.catalog import VIEWS, View, shown_colors
from ktile.pictures.views.drawing import Subject
from ktile.tiling import KTiling

# A picture that is given no size on paper will most likely be scaled to the text of an article.
TEXT_WIDTH = 340  # points

_USUAL_WIDTH = 2048  # pixels
_FINEST_DPI = 600  # print shows no more
_LEAST_EM = 9  # pixels, for text to be legible on a screen
_WHOLE_SCALE_SLACK = 0.22  # the share by which whole pixels a square may change the usual width
_GAP = 0.04  # between panels, as a share of one's width
_LONGEST_SINGLE_ROW = 4  # panels; more are set in a grid
_SQUARES_PER_SHAPE = 16  # a vector writer holds every square, and so many take a shape's memory
_MOST_SHRINKING = 4  # of a panel, to make room around it


class Margins(NamedTuple):
    """The room around each panel, in pixels. The first column has `indent` more on its left."""

    left: int = 0
    top: int = 0
    right: int = 0
    bottom: int = 0
    indent: int = 0


class Layout(NamedTuple):
    """All sizes are in pixels. A *cell* is a panel with its margins."""

    style: Style
    view: View
    rank: int
    numbers: Sequence[int]  # of the shown colors, counted from 1
    window: Window
    outlines: bool
    seams: bool
    width: int
    dpi: float
    columns: int
    panel_size: tuple[int, int]  # width and height
    margins: Margins = Margins()

    @classmethod
    def of(
        cls,
        style: Style,
        rank: int,
        colors: int,
        usual: int = _USUAL_WIDTH,
        view: View | None = None,
    ) -> "Layout":
        """`usual` is the width to aim for when the style gives none.

        A `view` takes the place of the one that the style names.
        """
        numbers = shown_colors(style.view, style.show, colors)
        view = view or VIEWS[style.view]
        window = style.crop or Window.around(rank)
        if not window.meets(rank):
            raise ParameterError(f"the crop misses the diamond, which spans -{rank} to {rank}")

        columns, rows = _grid_shape(view.panel_count(len(numbers)))
        _, _, extent = _turned_window(window, rank, style.rotate)
        width, panel_width = _widths(style, usual, extent, columns, rows)
        panel_size = _panel_size(panel_width, extent)
        if panel_size[1] * rows > limits.PIXELS:
            raise ParameterError(
                f"the picture would be {panel_size[1] * rows} pixels high, "
                f"past the limit of {limits.PIXELS}"
            )
        dpi = width / style.width.inches if style.width else DPI
        # Small print has pixels to spare, but edges of a pixel's width would be lost on paper.
        scale = float(panel_width / extent[0]) * min(DPI / dpi, 1)
        outlines = view.has_outlines(style.outlines, len(numbers), scale)
        seams = view.has_seams(style.outlines, len(numbers), scale)
        return cls(
            style, view, rank, numbers, window, outlines, seams, width, dpi, columns, panel_size
        )

    @property
    def point(self) -> float:
        """A point of the printed picture."""
        if self.style.width or self.style.font_size:
            return self.dpi / POINTS_PER_INCH
        return max(self.width / TEXT_WIDTH, _LEAST_EM / USUAL_FONT_SIZE)

    @property
    def em(self) -> float:
        """The size of the font."""
        if self.style.font_size:
            return self.point * self.style.font_size.points
        if self.style.width:
            return self.point * usual_font_size(self.style.width)
        return self.point * USUAL_FONT_SIZE

    @property
    def gap(self) -> int:
        """Between cells."""
        return round(_GAP * self.panel_size[0])

    @property
    def panel_count(self) -> int:
        return self.view.panel_count(len(self.numbers))

    def subject(self, tiling: KTiling) -> Subject:
        """All that the view is told."""
        return Subject(
            tiling.only([number - 1 for number in self.numbers]),
            self.numbers,
            self.window,
            self.style.palette,
            self.outlines,
            scale=self.panel(self.box(0)).scale,
            paths=self.style.paths,
            em=self.em,
            seams=self.seams,
        )

    def box(self, index: int, title_height: int = 0, top: int = 0) -> Box:
        """A panel's place, when the cells start at `top` and each row of them has titles."""
        width, height = self.panel_size
        margins = self.margins
        cell_width = margins.left + width + margins.right
        cell_height = margins.top + height + margins.bottom
        row, column = divmod(index, self.columns)
        beside_first_cell = self.width - margins.indent - cell_width
        if self.columns == 1:
            cell_left = beside_first_cell // 2
        else:
            cell_left = column * beside_first_cell // (self.columns - 1)
        left = margins.indent + cell_left + margins.left
        top += row * (cell_height + title_height + self.gap) + margins.top
        return Box(left, top, left + width, top + height)

    def panel(self, box: Box, paint: Painter = blank) -> Panel:
        """The window, placed in a box."""
        turn, corner, extent = _turned_window(self.window, self.rank, self.style.rotate)
        scales = np.divide(self.panel_size, extent)  # across and down, which differ by rounding
        matrix = np.column_stack([turn, -corner]) * scales[:, None]
        matrix[:, 2] += box.left, box.top
        return Panel(paint, self.rank, self.window, matrix, box)

    def with_room(self, margins_of: Callable[[Panel], Margins]) -> "Layout | None":
        """The same page with the largest panels whose margins fit, or None if none do."""
        _, _, extent = _turned_window(self.window, self.rank, self.style.rotate)

        def attempt(panel_width: int) -> Layout | None:
            shrunk = self._replace(panel_size=_panel_size(panel_width, extent))
            margins = margins_of(shrunk.panel(Box(0, 0, *shrunk.panel_size)))
            cells = self.columns * (margins.left + panel_width + margins.right)
            gaps = (self.columns - 1) * _GAP * panel_width
            fits = margins.indent + cells + int(gaps) <= self.width
            return shrunk._replace(margins=margins) if fits else None

        too_wide = self.panel_size[0]
        if unshrunk := attempt(too_wide):
            return unshrunk
        best = attempt(math.ceil(too_wide / _MOST_SHRINKING))
        while best and too_wide - best.panel_size[0] > 1:
            middle = (best.panel_size[0] + too_wide) // 2
            if wider := attempt(middle):
                best = wider
            else:
                too_wide = middle
        return best

    def pixels(self) -> int:
        """Of the canvas, down to the last panel."""
        return self.width * self.box(self.panel_count - 1).bottom

    def shapes(self) -> int:
        """About the most shapes that a vector file of this picture can need."""
        left, bottom, right, top = self.window
        half_widths = self.rank - abs(2 * np.arange(bottom, top) + 1) // 2  # of the diamond's rows
        in_each_row = np.minimum(half_widths, right) - np.maximum(-half_widths, left)
        squares = in_each_row.clip(min=0).sum()
        per_square = self.view.shapes_per_square(len(self.numbers), self.outlines, self.seams)
        # A limit on shapes then bounds the coordinates too, which TeX cannot take past 16,383.
        drawn = self.window.trimmed(self.rank)
        shapes = int(squares * per_square)
        if self.style.paths:  # a path has at most one corner in each column
            corners = self.style.paths * len(self.numbers) * drawn.width
            shapes = min(shapes, max(corners, int(squares) // _SQUARES_PER_SHAPE))
        return max(shapes, drawn.width, drawn.height)


def _grid_shape(panels: int) -> tuple[int, int]:
    """The number of columns, and of rows."""
    columns = panels if panels <= _LONGEST_SINGLE_ROW else math.ceil(math.sqrt(panels))
    return columns, math.ceil(panels / columns)


def _turned_window(window: Window, rank: int, rotate: bool) -> tuple[Floats, Floats, Floats]:
    """The map to the canvas's axes, and there the window's top left corner and size, in squares."""
    left, bottom, right, top = window
    corners = [[left, left, right, right], [bottom, top, bottom, top]]
    if rotate:
        turn = np.array([[1, 1], [1, -1]]) / math.sqrt(2)  # clockwise: the diagonals lie flat
        half_side = (rank + 1) / math.sqrt(2)  # of the square that the diamond becomes
        turned = (turn @ corners).clip(-half_side, half_side)
    else:
        turn = np.diag([1.0, -1.0])
        turned = turn @ corners
    return turn, turned.min(axis=1), np.ptp(turned, axis=1)


def _widths(style: Style, usual: int, extent: Floats, columns: int, rows: int) -> tuple[int, int]:
    """The picture's width and a panel's, for panels that show an `extent` of squares."""
    squares_across, squares_down = extent.tolist()
    panels_across = columns + _GAP * (columns - 1)
    if style.size:
        return style.size, max(int(style.size / panels_across), 1)
    if style.width:
        scale = _pixels_across(style.width, usual) / (squares_across * panels_across)
    else:
        scale = usual / max(squares_across * panels_across, squares_down * rows)
    # A whole number of pixels along a square is sharpest. For print, never go down to it.
    whole = math.ceil(scale) if style.width else round(scale)
    if not style.rotate and abs(whole / scale - 1) < _WHOLE_SCALE_SLACK:
        scale = whole
    panel_width = max(round(squares_across * scale), 1)
    return round(panel_width * panels_across), panel_width


def _pixels_across(width: Length, usual: int) -> float:
    """The usual number, as far as that gives a resolution for print."""
    return min(max(usual, DPI * width.inches + 1), _FINEST_DPI * width.inches)


def _panel_size(width: int, extent: Floats) -> tuple[int, int]:
    squares_across, squares_down = extent.tolist()
    return width, max(round(width * squares_down / squares_across), 1)
