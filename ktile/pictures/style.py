"""A picture's options, checked, and the layout that follows from them before any sampling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ktile import limits
from ktile.diamond import Floats, Window
from ktile.errors import ParameterError, one_of, quoted
from ktile.numerals import whole_number, whole_numbers
from ktile.pictures.palette import Palette
from ktile.pictures.scene import Box
from ktile.pictures.views import VIEWS

_GAP = 0.04  # between panels, as a share of one's width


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
    def of(cls, **options: Any) -> "Style":
        """Check options as the command line or a caller gives them; None means the default."""
        readers: dict[str, Any] = {
            "view": lambda view: one_of("view", view, VIEWS),
            "show": lambda show: tuple(sorted(set(whole_numbers("show", show)))),
            "crop": Window.of,
            "palette": Palette.of,
            "caption": _caption,
            "size": lambda size: whole_number("size", size, 16, limits.PIXELS),
        }
        names = [field.name for field in fields(cls)]
        given = {}
        for name, value in options.items():
            if name not in names:
                raise ParameterError(f"{quoted(name)} is none of the options {', '.join(names)}")
            if value is not None:
                if name not in readers and not isinstance(value, bool | np.bool_):
                    raise ParameterError(f"{name} must be True or False, not {quoted(value)}")
                given[name] = readers.get(name, bool)(value)
        return cls(**given)

    def flags(self) -> list[str]:
        """The command-line flags that give this style."""
        flags = []
        for field in fields(self):
            if (value := getattr(self, field.name)) == field.default:
                continue
            if isinstance(value, bool) or value == "":
                flags.append(f"--{'no-' * (value is False)}{field.name}")
            elif isinstance(value, Palette):
                flags.append(f"--palette={value.name}")
            else:
                text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
                # Click takes a caption that starts with a dash for the next flag.
                space = " " * (field.name == "caption" and text.startswith("-"))
                flags.append(f"--{field.name}={space}{text}")
        return flags


def _caption(given: object) -> str | None:
    if isinstance(given, bool):
        return "" if given else None
    text = " ".join(str(given).split())
    if len(text) > limits.CAPTION or not text.isprintable():
        raise ParameterError(f"a caption takes up to {limits.CAPTION} printable characters")
    return text


class Layout(NamedTuple):
    """Where the panels go. `numbers` are the shown colors, and `matrix` fits a panel at (0, 0)."""

    style: Style
    rank: int
    numbers: Sequence[int]
    window: Window
    outlines: bool
    width: int
    columns: int
    panel: tuple[int, int]
    matrix: Floats

    @classmethod
    def of(cls, style: Style, rank: int, colors: int, usual: int = 2048) -> "Layout":
        """`usual` is the width to aim for when the style gives none."""
        view, numbers = VIEWS[style.view], _shown(style, colors)
        window = style.crop or Window.around(rank)
        if not window.meets(rank):
            raise ParameterError(f"the crop misses the diamond, which spans -{rank} to {rank}")
        count = len(numbers) if view.apart else 1
        columns = count if count <= 4 else math.isqrt(count - 1) + 1
        turn, low, (wide, high) = _extent(window, rank, style.rotate)
        across, rows = columns + _GAP * (columns - 1), -(-count // columns)
        if style.size:
            width, panel_width = style.size, int(style.size / across)
        else:
            # A whole number of pixels per square is sharpest, if it comes near the usual size.
            scale = usual / max(wide * across, high * rows)
            if not style.rotate and abs(round(scale) / scale - 1) < 0.22:
                scale = round(scale)
            panel_width = max(round(wide * scale), 1)
            width = round(panel_width * across)
        panel = panel_width, max(round(panel_width * high / wide), 1)
        if panel[1] * rows > limits.PIXELS:
            raise ParameterError(
                f"the picture would be {panel[1] * rows} pixels high, "
                f"past the limit of {limits.PIXELS}"
            )
        scales = np.array([panel[0] / wide, panel[1] / high])
        matrix = np.column_stack([turn, -low]) * scales[:, None]
        fits = bool(scales[0] >= max(12, 7 * len(numbers) // count)) and len(numbers) <= 32 * count
        outlines = view.outlined and fits if style.outlines is None else style.outlines
        outlines &= view.outlined or view.stamps > 0
        return cls(style, rank, numbers, window, bool(outlines), width, columns, panel, matrix)

    @property
    def panels(self) -> int:
        return len(self.numbers) if VIEWS[self.style.view].apart else 1

    def box(self, index: int, under: int = 0) -> Box:
        """A panel's place, when each row has `under` pixels of titles below it."""
        (wide, high), (row, column) = self.panel, divmod(index, self.columns)
        left = column * (self.width - wide) // max(self.columns - 1, 1)
        top = row * (high + under + round(_GAP * wide))
        return left, top, left + wide, top + high

    def pixels(self) -> int:
        return self.width * self.box(self.panels - 1)[3]

    def shapes(self) -> int:
        """About the most shapes that a vector file of this picture can need."""
        view, (left, bottom, right, top) = VIEWS[self.style.view], self.window
        reach = self.rank - abs(2 * np.arange(bottom, top) + 1) // 2
        squares = np.maximum(np.minimum(reach, right) - np.maximum(-reach, left), 0).sum()
        each = view.stamps + 0.5 * self.outlines
        return int(squares * (each * len(self.numbers) + (0 if view.stamps else self.panels)))


def _shown(style: Style, colors: int) -> Sequence[int]:
    view = VIEWS[style.view]
    numbers = range(1, colors + 1)[: 2 if view.pair else None] if style.show is None else style.show
    for number in numbers:
        whole_number("a color to show", number, 1, colors)
    if len(numbers) < view.least_colors or (view.pair and len(numbers) > 2):
        raise ParameterError(
            f"the view {style.view} needs {'exactly' if view.pair else 'at least'} "
            f"{view.least_colors} color{'s' * (view.least_colors > 1)}, not {len(numbers)}"
        )
    return numbers


def _extent(window: Window, rank: int, rotate: bool) -> tuple[Floats, Floats, list[float]]:
    """The map to the canvas's axes, and the corner and size of what it must hold."""
    turn = np.array([[1, 1], [1, -1]]) / math.sqrt(2) if rotate else np.diag([1.0, -1.0])
    left, bottom, right, top = window
    corners = turn @ [[left, left, right, right], [bottom, top, bottom, top]]
    if rotate:  # clockwise, which lays the diagonals flat
        corners = corners.clip(-(rank + 1) / math.sqrt(2), (rank + 1) / math.sqrt(2))
    return turn, corners.min(1), np.ptp(corners, axis=1).tolist()
