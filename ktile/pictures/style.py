"""A picture's options, checked, and the layout that follows from them before any sampling."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ktile import limits
from ktile.diamond import Floats, Window
from ktile.errors import ParameterError, one_of, quoted
from ktile.numerals import whole_number, whole_numbers
from ktile.pictures.palette import Palette
from ktile.pictures.scene import Box
from ktile.pictures.subject import Subject
from ktile.pictures.views import VIEWS, View, shown_colors
from ktile.tiling import KTiling

_USUAL_WIDTH = 2048  # pixels
_LEAST_WIDTH = 16
_WHOLE_SCALE_SLACK = 0.22  # the share by which whole pixels a square may change the usual width
_GAP = 0.04  # between panels, as a share of one's width
_LONGEST_SINGLE_ROW = 4  # panels; more are set in a grid


@dataclass(frozen=True)
class Style:
    """The picture options, under the names of their flags. Build one with `Style.of`."""

    view: str = "overlay"
    show: tuple[int, ...] | None = None
    crop: Window | None = None
    rotate: bool = False
    palette: Palette = Palette.of("default")  # noqa: RUF009 (immutable)
    outlines: bool | None = None
    transparent: bool = False
    caption: str | None = None  # "" for the parameters
    curve: bool = False
    size: int | None = None

    @classmethod
    def of(cls, /, **options: Any) -> "Style":
        """Check options as the command line or a caller gives them; None means the default."""
        names = [field.name for field in fields(cls)]
        checked: dict[str, Any] = {}
        for name, value in options.items():
            if name not in names:
                raise ParameterError(f"{quoted(name)} is none of the options {', '.join(names)}")
            if isinstance(value, np.ndarray) and value.ndim == 0:
                value = value[()]  # the one value in it
            if value is not None:
                checked[name] = _READERS[name](value) if name in _READERS else _switch(name, value)
        return cls(**checked)

    def flags(self) -> list[str]:
        """The command-line flags that give this style."""
        flags = []
        for field in fields(self):
            value = getattr(self, field.name)
            if value != field.default:
                flags.append(_flag(field.name, value))
        return flags


def _switch(name: str, given: object) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise ParameterError(f"{name} must be True or False, not {quoted(given)}")
    return bool(given)


def _caption(given: object) -> str | None:
    if isinstance(given, bool | np.bool_):
        return "" if given else None
    text = " ".join(str(given).split())
    if len(text) > limits.CAPTION or not text.isprintable():
        raise ParameterError(f"a caption takes up to {limits.CAPTION} printable characters")
    return text


# How each option is checked. Those that are not here are switches.
_READERS: dict[str, Callable[[Any], Any]] = {
    "view": lambda view: one_of("view", view, VIEWS),
    "show": lambda show: tuple(sorted(set(whole_numbers("show", show)))),
    "crop": Window.of,
    "palette": Palette.of,
    "caption": _caption,
    "size": lambda size: whole_number("size", size, _LEAST_WIDTH, limits.PIXELS),
}


def _flag(name: str, value: object) -> str:
    if value is False:
        return f"--no-{name}"
    if value is True or value == "":
        return f"--{name}"
    if isinstance(value, Palette):
        text = value.name
    elif isinstance(value, tuple):
        text = ",".join(map(str, value))
    else:
        text = str(value)
    if name == "caption" and text.startswith("-"):
        text = " " + text  # or Click takes it for the next flag
    return f"--{name}={text}"


class Layout(NamedTuple):
    """Where the panels go. All sizes are in pixels."""

    style: Style
    rank: int
    numbers: Sequence[int]  # of the shown colors, counted from 1
    window: Window
    outlines: bool
    width: int
    columns: int
    panel_size: tuple[int, int]  # width and height
    matrix: Floats  # as a `Panel` has it, for one at the canvas's top left

    @classmethod
    def of(cls, style: Style, rank: int, colors: int, usual: int = _USUAL_WIDTH) -> "Layout":
        """`usual` is the width to aim for when the style gives none."""
        view = VIEWS[style.view]
        numbers = shown_colors(style.view, style.show, colors)
        window = style.crop or Window.around(rank)
        if not window.meets(rank):
            raise ParameterError(f"the crop misses the diamond, which spans -{rank} to {rank}")

        columns, rows = _grid_shape(view.panel_count(len(numbers)))
        turn, corner, extent = _turned_window(window, rank, style.rotate)
        width, panel_size = _sizes(style, usual, extent, columns, rows)
        scales = np.divide(panel_size, extent)  # across and down, which differ by rounding
        matrix = np.column_stack([turn, -corner]) * scales[:, None]
        outlines = view.has_outlines(style.outlines, len(numbers), float(scales[0]))
        return cls(style, rank, numbers, window, outlines, width, columns, panel_size, matrix)

    @property
    def view(self) -> View:
        return VIEWS[self.style.view]

    def subject(self, tiling: KTiling) -> Subject:
        """All that the view is told."""
        shown = tiling.only([number - 1 for number in self.numbers])
        scale = float(np.hypot(*self.matrix[:, 0]))
        return Subject(shown, self.numbers, self.window, self.style.palette, self.outlines, scale)

    def box(self, index: int, title_height: int = 0) -> Box:
        """A panel's place, when each row of panels has titles under it."""
        width, height = self.panel_size
        row, column = divmod(index, self.columns)
        left = column * (self.width - width) // max(self.columns - 1, 1)
        top = row * (height + title_height + round(_GAP * width))
        return Box(left, top, left + width, top + height)

    def pixels(self) -> int:
        """Of the canvas, down to the last panel."""
        last_panel = self.view.panel_count(len(self.numbers)) - 1
        return self.width * self.box(last_panel).bottom

    def shapes(self) -> int:
        """About the most shapes that a vector file of this picture can need."""
        left, bottom, right, top = self.window
        half_widths = self.rank - abs(2 * np.arange(bottom, top) + 1) // 2  # of the diamond's rows
        in_each_row = np.minimum(half_widths, right) - np.maximum(-half_widths, left)
        squares = in_each_row.clip(min=0).sum()
        shapes = int(squares * self.view.shapes_per_square(len(self.numbers), self.outlines))
        # A limit on shapes then bounds the coordinates too, which TeX cannot take past 16,383.
        drawn = self.window.trimmed(self.rank)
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


def _sizes(
    style: Style, usual: int, extent: Floats, columns: int, rows: int
) -> tuple[int, tuple[int, int]]:
    """The picture's width and a panel's size, for panels that show an `extent` of squares."""
    squares_across, squares_down = extent.tolist()
    panels_across = columns + _GAP * (columns - 1)
    if style.size:
        width = style.size
        panel_width = int(width / panels_across)
    else:
        scale = usual / max(squares_across * panels_across, squares_down * rows)
        # A whole number of pixels along a square is sharpest.
        if not style.rotate and abs(round(scale) / scale - 1) < _WHOLE_SCALE_SLACK:
            scale = round(scale)
        panel_width = max(round(squares_across * scale), 1)
        width = round(panel_width * panels_across)
    panel_height = max(round(panel_width * squares_down / squares_across), 1)
    if panel_height * rows > limits.PIXELS:
        raise ParameterError(
            f"the picture would be {panel_height * rows} pixels high, "
            f"past the limit of {limits.PIXELS}"
        )
    return width, (panel_width, panel_height)
