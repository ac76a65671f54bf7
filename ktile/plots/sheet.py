"""What a plot is drawn on: a page of its own, or the user's axes.

A page is exactly as wide as was asked, and as high as its contents need. matplotlib's own layouts
crop the page to its contents, which changes the width, or they clip what does not fit. Here a
caption, panels and a legend are set one under the other, and their text is broken into lines.
Lengths are in points, from the top left corner and downwards.
"""

import io
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, ScaledTranslation
from PIL.PdfParser import PdfParser

from ktile import limits, machine
from ktile.errors import ParameterError
from ktile.files.atomic import writing
from ktile.phrases import plural
from ktile.pictures.lengths import POINTS_PER_INCH
from ktile.pictures.text.formulas import letters, typeset
from ktile.plots.look import Look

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
_MARKER_ROOM = 0.8  # in a legend without lines
_LEAST_LEGEND = 14  # across, on the user's axes; in a narrower one, words would break
_BAR_THICKNESS = 0.8
_LONGEST_BAR = 26
_ROOM_OF_A_TICK = 4.5  # along the color bar

_BREAKS = ("  ", " ", "")  # a line breaks between phrases, else between words, else anywhere


def save(figure: Figure, path: Path, record: str | None = None, **options: Any) -> None:
    """`record` is the provenance. The same figure gives the same bytes, so there is no date."""
    form = path.suffix.lower().removeprefix(".")
    metadata = {
        "png": {"ktile": record},
        "svg": {"Date": None, "Source": record},
        "pdf": {"CreationDate": None},
    }
    exact_page: dict[Any, str] = {"savefig.bbox": "standard", "savefig.dpi": "figure"}
    with writing(path) as file, rc_context(exact_page):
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


class Sheet(ABC):
    """What the kinds of plot draw on. Get one from `new_sheet`.

    It typesets the panels' titles and axis labels, and the labels of legends and color bars. So
    those are given as `formulas` describes.
    """

    def __init__(self, look: Look) -> None:
        self.look = look
        self.em: float = rcParams["font.size"]

    @abstractmethod
    def panel_width(self, columns: int) -> float:
        """About the room for one panel, if a page has them in so many columns."""

    @abstractmethod
    def add_text(self, text: str) -> None:
        """A centered paragraph."""

    @abstractmethod
    def new_panels(self, count: int) -> list[Axes]:
        """Axes to draw in, and then to `place`."""

    @abstractmethod
    def place(self, panels: Sequence[Axes], columns: int, aspect: float = 1) -> None:
        """Finish the panels, in a grid. `aspect` is their height over their width."""

    @abstractmethod
    def add_color_bar(self, scale: ScalarMappable, label: str, extend: str = "neither") -> None:
        """For the panels that were placed last."""

    @abstractmethod
    def add_legend(self, handles: Sequence[Artist]) -> None:
        """For all panels."""

    def legend(
        self, owner: Figure | Axes, handles: Sequence[Artist], room: float, **placing: Any
    ) -> Legend:
        """A bare legend of the handles' labels, whose columns are at most `room` wide."""
        placing |= {"frameon": False, "borderpad": 0, "borderaxespad": 0, "columnspacing": 1.2}
        labels = {handle: str(handle.get_label()) for handle in handles}
        return self._legend(owner, labels, room, **placing)

    def _legend(
        self, owner: Figure | Axes, labels: dict[Artist, str], room: float, **options: Any
    ) -> Legend:
        if all(isinstance(each, Line2D) and each.get_linestyle() == "None" for each in labels):
            options |= {"handlelength": _MARKER_ROOM, "handletextpad": _MARKER_ROOM / 2}
        # A label that starts with _ would be left out, so each gets its text afterwards.
        legend = owner.legend(list(labels), [" "] * len(labels), **options)
        for text, label in zip(legend.get_texts(), labels.values(), strict=True):
            self._write(text, label, room - _LEGEND_SYMBOL * self.em)
        return legend

    def _write(self, text: Text, words: str, room: float) -> None:
        """Typeset the words, in lines that are at most `room` wide."""
        figure = text.get_figure()
        assert figure is not None

        def fits(line: str) -> bool:
            text.set_text(typeset(line))
            extent = text.get_window_extent()
            pixels = extent.height if text.get_rotation() else extent.width
            return pixels * POINTS_PER_INCH / figure.dpi <= room

        text.set_text(typeset("\n".join(_lines(words, fits, _BREAKS))))


def new_sheet(look: Look, usual_inches: float) -> Sheet:
    return UsersAxes(look) if look.panels else Page(look, usual_inches)


class UsersAxes(Sheet):
    """The user has laid the panels out, and Matplotlib places the legend and the color bar."""

    def __init__(self, look: Look) -> None:
        super().__init__(look)
        self._panels = list(look.panels)
        self._labels: dict[Artist, str] = {}  # of the plot's artists, before they were typeset
        self._in_legend: dict[Artist, str] = {}
        self._placed = self._panels  # the last ones
        self._titles = {axes: axes.get_title() for axes in self._panels}  # the user's own
        self._artists = {artist for axes in self._panels for artist in axes.get_children()}

    def panel_width(self, columns: int) -> float:
        first = self._panels[0]
        return first.bbox.width * POINTS_PER_INCH / first.figure.dpi

    def add_text(self, text: str) -> None:
        raise AssertionError("`Look.of` refuses a caption on the user's axes")

    def new_panels(self, count: int) -> list[Axes]:
        if count != len(self._panels):
            raise ParameterError(
                f"this plot has {plural(count, 'panel')}, so ax must be as many axes, "
                f"not {len(self._panels)}; show picks colors"
            )
        return self._panels

    def place(self, panels: Sequence[Axes], columns: int, aspect: float = 1) -> None:
        self._placed = list(panels)
        for axes in panels:
            users_title = self._titles[axes]
            if not self.look.axes:
                axes.set_axis_off()
            title = axes.get_title()
            if users_title or not self.look.titles:
                axes.set_title(users_title)
            else:
                axes.set_title(typeset(title))
            axes.set(xlabel=typeset(axes.get_xlabel()), ylabel=typeset(axes.get_ylabel()))
            self._typeset_labels(axes)

    def _typeset_labels(self, axes: Axes) -> None:
        """Of what the plot has added. The user's own `legend()` should find each label once."""
        last_by_label = {}
        for artist in axes.get_children():
            label = str(artist.get_label())
            if artist not in self._artists and not label.startswith("_"):  # which means no label
                self._labels[artist] = label
                last_by_label[label] = artist
                artist.set_label(f"_{label}")
        for label, artist in last_by_label.items():
            artist.set_label(typeset(label))

    def add_color_bar(self, scale: ScalarMappable, label: str, extend: str = "neither") -> None:
        if self.look.legend:
            first = self._panels[0]
            bar = first.figure.colorbar(scale, ax=self._placed, extend=extend)
            height = bar.ax.bbox.height * POINTS_PER_INCH / first.figure.dpi
            self._write(bar.ax.yaxis.label, label, max(height, _LEAST_LEGEND * self.em))

    def add_legend(self, handles: Sequence[Artist]) -> None:
        axes = self._panels[-1]
        for handle in handles:
            label = self._labels.get(handle, str(handle.get_label()))
            self._in_legend[handle] = label
            if handle.axes is None:  # a swatch, which the user's own `legend()` should find too
                handle.set_label(typeset(label))
                axes.add_artist(handle)
        if self.look.legend and handles:
            self._legend(axes, self._in_legend, max(self.panel_width(1), _LEAST_LEGEND * self.em))


class PlotFigure(Figure):
    """It is shown at the rcParams' resolution, even if it is saved at one for print."""

    _saved_dpi: float | None = None

    def savefig(self, fname: Any, **options: Any) -> None:
        if self._saved_dpi and rcParams["savefig.dpi"] == "figure":
            options.setdefault("dpi", self._saved_dpi)
        super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows a plain `Figure` only once pyplot has drawn something."""
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=self.dpi)
        return file.getvalue()


class Page(Sheet):
    """A figure that is filled from the top down."""

    def __init__(self, look: Look, usual_inches: float) -> None:
        super().__init__(look)
        inches = look.width.inches if look.width else usual_inches
        self.width = inches * POINTS_PER_INCH
        self.room = self.width - 2 * _MARGIN * self.em  # between the margins
        dpi = _resolution(look, inches)
        if self.em * dpi / POINTS_PER_INCH < _FEWEST_PIXELS_IN_EM:
            raise ParameterError("the plot has too few pixels for its text: raise --size")
        self.figure = PlotFigure((inches, 2 / dpi), dpi)  # `finish` gives it its height
        self.figure.set_layout_engine("none")
        self._renderer = FigureCanvasAgg(self.figure).get_renderer()  # type: ignore[no-untyped-call]
        self._filled = _MARGIN * self.em  # how far down
        self._boxes: dict[Axes, Bbox] = {}

        to_inches = Affine2D().scale(1 / POINTS_PER_INCH, -1 / POINTS_PER_INCH)
        to_top = ScaledTranslation(0, 1, self.figure.transFigure)  # type: ignore[arg-type]
        self._to_pixels = to_inches + self.figure.dpi_scale_trans + to_top

    def panel_width(self, columns: int) -> float:
        return self.room / columns

    def add_text(self, text: str) -> None:
        drawn = self.figure.text(
            self.width / 2,
            self._filled,
            "",
            transform=self._to_pixels,
            horizontalalignment="center",
            verticalalignment="top",
        )
        self._write(drawn, text, self.room)
        self._go_past(drawn)

    def new_panels(self, count: int) -> list[Axes]:
        return [self.figure.add_axes((0, 0, 1, 1)) for _ in range(count)]

    def place(self, panels: Sequence[Axes], columns: int, aspect: float = 1) -> None:
        """The largest panels that fit."""
        titles = {axes: axes.get_title() if self.look.titles else "" for axes in panels}
        labels = {axes: axes.get_xlabel() for axes in panels}
        side_labels = {axes: axes.get_ylabel() for axes in panels}
        for axes in panels:
            if not self.look.axes:
                axes.set_axis_off()
            axes.set_title(typeset(titles[axes]))
            axes.set(xlabel=typeset(labels[axes]), ylabel=typeset(axes.get_ylabel()))

        # The room that labels need depends a little on the panels' size, so measure twice.
        side = self.room / columns
        for _ in range(2):
            for axes in panels:
                self._write(axes.yaxis.label, side_labels[axes], side * aspect + 2 * self.em)
                self._move(axes, 0, 0, side, side * aspect)
            lefts, side = self._fit_columns(panels, columns, side)

        for first in range(0, len(panels), columns):
            row = panels[first : first + columns]
            for axes in row:
                self._write(axes.set_title(""), titles[axes], side + _GAP * self.em / 2)
                self._write(axes.xaxis.label, labels[axes], side)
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
        empty_columns = max(columns - len(panels), 0)
        reached = _MARGIN * self.em + empty_columns * (side + gap) / 2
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
        )
        self._write(axes.xaxis.label, label, self.room)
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

    def finish(self) -> Figure:
        """Give the page its height."""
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
        if self.look.width and not self.look.size:
            self.figure._saved_dpi = self.figure.dpi
            self.figure.set_dpi(rcParams["figure.dpi"])
        return self.figure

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


def _lines(text: str, fits: Callable[[str], bool], breaks: Sequence[str]) -> list[str]:
    if not breaks or fits(text):
        return [text]
    separator, *finer_breaks = breaks
    pieces = text.split(separator) if separator else letters(text)
    lines: list[str] = []
    for piece in pieces:
        if lines and fits(lines[-1] + separator + piece):
            lines[-1] += separator + piece
        else:
            lines += _lines(piece, fits, finer_breaks)
    return lines


def _resolution(look: Look, inches: float) -> float:
    """Dots per inch. In a vector format they matter only for the maps."""
    if look.size:
        pixels = look.size
    elif look.width:
        pixels = round(inches * min(_PRINT_DPI, max(_POSTER_DPI, _MANY_PIXELS / inches)))
    else:
        pixels = round(inches * rcParams["figure.dpi"])
    return math.nextafter(pixels / inches, math.inf)  # since matplotlib rounds the pixels down
