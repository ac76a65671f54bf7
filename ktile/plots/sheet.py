"""The page of a plot: exactly as wide as was asked, and as high as its contents need.

matplotlib's own layouts crop the page to its contents, which changes the width, or they clip what
does not fit. Here a caption, panels and a legend are set one under the other, and their text is
broken into lines. Lengths are in points, from the top left corner and downwards.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, ScaledTranslation
from PIL.PdfParser import PdfParser

from ktile import limits, machine
from ktile.errors import ParameterError
from ktile.files.atomic import writing
from ktile.pictures.lengths import POINTS_PER_INCH
from ktile.plots.look import Look

_STYLE = {
    "axes.linewidth": 0.6,
    "axes.titlesize": "medium",
    "figure.titlesize": "large",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "ktile",  # else the ids are random
    "text.hinting": "none",  # so that a text is equally wide in every format
    "text.parse_math": False,  # a $ in a file name is a $
}

_SCREEN_DPI = 200
_PRINT_DPI = 600  # for a plot with a width on paper
_POSTER_DPI = 300  # the least, where the former would give very many pixels
_MANY_PIXELS = 4096  # across
_FEWEST_PIXELS_IN_EM = 1  # the font library refuses less
_BYTES_PER_PIXEL = 48  # matplotlib colors a map through several arrays of floats

# These are in ems, the size of the font.
_MARGIN = 0.2
_GAP = 0.6  # between panels, and under each part of the page
_NARROWEST_PANEL = 2.5
_LEGEND_SYMBOL = 3.0  # the room beside an entry's text
_BAR_THICKNESS = 0.8
_LONGEST_BAR = 26
_ROOM_OF_A_TICK = 4.5  # along the color bar

_BREAKS = ("  ", " ", "")  # a line breaks between phrases, else between words, else anywhere


@contextmanager
def own_style(settings: dict[str, Any]) -> Iterator[None]:
    """Within the block, no user's style affects matplotlib."""
    with matplotlib.style.context(["default", _STYLE, settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def settings_for(em: float) -> dict[str, Any]:
    """The lengths that go with a size of the text."""
    settings = {"font.size": em, "axes.titlepad": em / 2, "axes.labelpad": em / 3}
    for ticks in ("xtick", "ytick"):
        settings[f"{ticks}.major.size"] = em / 3
        settings[f"{ticks}.major.pad"] = em / 4
        settings[f"{ticks}.major.width"] = 0.6
    return settings


def save(figure: Figure, path: Path, record: str | None = None, **options: Any) -> None:
    """`record` is the provenance. The same figure gives the same bytes, so there is no date."""
    form = path.suffix.lower().removeprefix(".")
    metadata = {
        "png": {"ktile": record},
        "svg": {"Date": None, "Source": record},
        "pdf": {"CreationDate": None},
    }
    with writing(path) as file:
        figure.savefig(file, format=form, metadata=metadata[form], **options)
        if record and form == "pdf":
            _append_record(file, record)


def _append_record(pdf: BinaryIO, record: str) -> None:
    """Put the record where a picture's PDF has it, for which matplotlib has no way."""
    pdf.flush()
    with PdfParser(f=pdf) as document:
        document.start_writing()
        document.root["KtileProvenance"] = document.write_obj(None, stream=record.encode())
        document.write_obj(document.root_ref, document.root)
        document.write_xref_and_trailer()


class Sheet:
    """A figure that is filled from the top down. Use it within `own_style`."""

    def __init__(self, look: Look, usual_inches: float) -> None:
        inches = look.width.inches if look.width else usual_inches
        self.look = look
        self.em = look.em
        self.width = inches * POINTS_PER_INCH
        self.room = self.width - 2 * _MARGIN * self.em  # between the margins
        dpi = _resolution(look, inches)
        if self.em * dpi / POINTS_PER_INCH < _FEWEST_PIXELS_IN_EM:
            raise ParameterError("the plot has too few pixels for its text: raise --size")
        self.figure = Figure((inches, 2 / dpi), dpi)  # `save` gives it its height
        self._renderer = FigureCanvasAgg(self.figure).get_renderer()  # type: ignore[no-untyped-call]
        self._filled = _MARGIN * self.em  # how far down
        self._boxes: dict[Axes, Bbox] = {}

        to_inches = Affine2D().scale(1 / POINTS_PER_INCH, -1 / POINTS_PER_INCH)
        to_top = ScaledTranslation(0, 1, self.figure.transFigure)  # type: ignore[arg-type]
        self._to_pixels = to_inches + self.figure.dpi_scale_trans + to_top

    def add_text(self, text: str) -> None:
        """A centered paragraph."""
        drawn = self.figure.text(
            self.width / 2,
            self._filled,
            self.wrapped(text, self.room),
            transform=self._to_pixels,
            horizontalalignment="center",
            verticalalignment="top",
        )
        self._go_past(drawn)

    def new_panels(self, count: int) -> list[Axes]:
        """Axes to draw in. `place` then puts them on the page."""
        return [self.figure.add_axes((0, 0, 1, 1)) for _ in range(count)]

    def place(self, panels: Sequence[Axes], columns: int, aspect: float = 1) -> None:
        """A grid of the largest panels that fit. `aspect` is their height over their width."""
        for axes in panels:
            if not self.look.titles:
                axes.set_title("")
            if not self.look.axes:
                axes.set_axis_off()

        # The room that labels need depends a little on the panels' size, so measure twice.
        side = self.room / columns
        for _ in range(2):
            for axes in panels:
                self._move(axes, 0, 0, side, side * aspect)
            lefts, side = self._fit_columns(panels, columns, side)

        for first in range(0, len(panels), columns):
            row = panels[first : first + columns]
            for axes in row:
                axes.set_title(self.wrapped(axes.get_title(), side + _GAP * self.em / 2))
                axes.set_xlabel(self.wrapped(axes.get_xlabel(), side))
                self._move(axes, 0, 0, side, side * aspect)
            above = max(0, *(-self._extent(axes).ymin for axes in row))
            for axes, left in zip(row, lefts, strict=False):
                self._move(axes, left, self._filled + above, side, side * aspect)
            self._go_past(*row)

    def _fit_columns(
        self, panels: Sequence[Axes], columns: int, side: float
    ) -> tuple[list[float], float]:
        """Each column's left end, and the panels' width. They now reach from 0 to `side`."""
        before = [0.0] * columns
        after = [0.0] * columns
        for index, axes in enumerate(panels):
            # Without the legend and the titles' widths, since their lines are broken to fit.
            extent = self._extent(axes, bbox_extra_artists=[], for_layout_only=True)
            column = index % columns
            before[column] = max(before[column], -extent.xmin)
            after[column] = max(after[column], extent.xmax - side)

        gap = _GAP * self.em
        side = (self.room - sum(before) - sum(after) - gap * (columns - 1)) / columns
        if side < _NARROWEST_PANEL * self.em:
            raise self._too_narrow()
        lefts = []
        reached = _MARGIN * self.em
        for column in range(columns):
            lefts.append(reached + before[column])
            reached += before[column] + side + after[column] + gap
        return lefts, side

    def add_color_bar(self, scale: ScalarMappable, label: str, extend: str = "neither") -> None:
        if not self.look.legend:
            return
        length = min(_LONGEST_BAR * self.em, self.room - _ROOM_OF_A_TICK * self.em)
        [axes] = self.new_panels(1)
        self._move(axes, (self.width - length) / 2, self._filled, length, _BAR_THICKNESS * self.em)
        steps = max(int(length / (_ROOM_OF_A_TICK * self.em)), 2)
        self.figure.colorbar(
            scale,
            cax=axes,
            orientation="horizontal",
            extend=extend,
            ticks=MaxNLocator(steps, steps=[1, 2, 5, 10]),
            label=self.wrapped(label, self.room),
        )
        self._go_past(axes)

    def add_legend(self, handles: Sequence[Artist]) -> None:
        """In as few rows as fit."""
        if not (self.look.legend and handles):
            return
        even_columns = {math.ceil(len(handles) / rows) for rows in range(1, len(handles) + 1)}
        for columns in sorted(even_columns, reverse=True):
            legend = self.legend(
                self.figure,
                handles,
                self.room,
                ncols=columns,
                loc="upper center",
                bbox_to_anchor=(self.width / 2, self._filled),
                bbox_transform=self._to_pixels,
            )
            if columns == 1 or self._extent(legend).width <= self.room:
                break
            legend.remove()
        self._go_past(legend)

    def legend(
        self, owner: Figure | Axes, handles: Sequence[Artist], room: float, **placing: Any
    ) -> Legend:
        """A legend of the handles' labels, whose columns are at most `room` wide."""
        # A label that starts with _ would be left out, so each gets its text afterwards.
        blanks = [" "] * len(handles)
        legend = owner.legend(
            handles, blanks, borderpad=0, borderaxespad=0, columnspacing=1.2, **placing
        )
        for text, handle in zip(legend.get_texts(), handles, strict=True):
            text.set_text(self.wrapped(str(handle.get_label()), room - _LEGEND_SYMBOL * self.em))
        return legend

    def wrapped(self, text: str, room: float) -> str:
        """The text in lines that are at most `room` wide."""
        return "\n".join(self._lines(text, room, _BREAKS))

    def _lines(self, text: str, room: float, breaks: Sequence[str]) -> list[str]:
        if not breaks or self._text_width(text) <= room:
            return [text]
        separator, *finer_breaks = breaks
        pieces = text.split(separator) if separator else list(text)
        lines: list[str] = []
        for piece in pieces:
            if lines and self._text_width(lines[-1] + separator + piece) <= room:
                lines[-1] += separator + piece
            else:
                lines += self._lines(piece, room, finer_breaks)
        return lines

    def _text_width(self, text: str) -> float:
        pixels, _, _ = self._renderer.get_text_width_height_descent(text, FontProperties(), False)
        return float(pixels * POINTS_PER_INCH / self.figure.dpi)

    def save(self, path: Path, record: str) -> None:
        """Give the page its height, and write it."""
        height = self._filled + (_MARGIN - _GAP) * self.em
        across = round(self.width / POINTS_PER_INCH * self.figure.dpi)
        down = round(height / POINTS_PER_INCH * self.figure.dpi)
        if max(across, down) > limits.PIXELS:
            raise ParameterError(
                f"the plot would have {across} x {down} pixels, "
                f"past the limit of {limits.PIXELS} on a side"
            )
        machine.require_memory(_BYTES_PER_PIXEL * across * down, "a plot of this size")

        self.figure.set_figheight(height / POINTS_PER_INCH)
        for axes, box in self._boxes.items():
            self._move(axes, *box.bounds)
        save(self.figure, path, record)

    def _move(self, axes: Axes, left: float, top: float, width: float, height: float) -> None:
        self._boxes[axes] = Bbox.from_bounds(left, top, width, height)
        corners = [(left, top + height), (left + width, top)]
        on_figure = (self._to_pixels - self.figure.transFigure).transform(corners)
        axes.set_position(Bbox(on_figure))

    def _extent(self, artist: Artist, **options: Any) -> Bbox:
        """All that it draws, labels included."""
        pixels = artist.get_tightbbox(self._renderer, **options)
        assert pixels is not None
        return pixels.transformed(self._to_pixels.inverted())

    def _go_past(self, *artists: Artist) -> None:
        """Continue under these, once it is sure that they are not clipped."""
        extent = Bbox.union([self._extent(artist) for artist in artists])
        if extent.xmin < 0 or extent.xmax > self.width:
            raise self._too_narrow()
        self._filled = extent.ymax + _GAP * self.em

    def _too_narrow(self) -> ParameterError:
        return ParameterError(
            f"text of {self.em:.3g} points does not fit into this plot: "
            "raise --width, lower --font-size, or pick fewer colors with --show"
        )


def _resolution(look: Look, inches: float) -> float:
    """Dots per inch. In a vector format they matter only for the maps."""
    if look.size:
        pixels = look.size
    elif look.width:
        pixels = round(inches * min(_PRINT_DPI, max(_POSTER_DPI, _MANY_PIXELS / inches)))
    else:
        pixels = round(inches * _SCREEN_DPI)
    return math.nextafter(pixels / inches, math.inf)  # since matplotlib rounds the pixels down
