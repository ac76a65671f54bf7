"""A drawing as artists in a user's Matplotlib axes. Matplotlib draws the ticks, legend and text.

The artists' data are the diamond's coordinates: (x, y), or (x + y, y - x) if it is turned, and
either in squares or over the rank. We call those the *data coordinates*, as Matplotlib does.

The axes may still be resized or zoomed. So whatever is measured in squares, be it a line's width
or an image's resolution, is worked out each time that they are drawn.
"""

import math
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Affine2D, Bbox

from ktile.diamond import Floats
from ktile.model import Model
from ktile.pictures import geometry
from ktile.pictures.compose import arctic_curve, key_entries
from ktile.pictures.layout import Layout
from ktile.pictures.lengths import POINTS_PER_INCH
from ktile.pictures.palette import hex_code
from ktile.pictures.placing import LABEL_GAP, element_marks, label_side, with_elements
from ktile.pictures.scene import Areas, Box, Labels, Lines, Mark, Panel, Rects, Rounds, Scene
from ktile.pictures.text.fonts import script_of, with_minus
from ktile.pictures.text.formulas import formula, typeset
from ktile.pictures.views.drawing import Drawing, KeyEntry, Scale
from ktile.pictures.writers.raster import paint_squares
from ktile.pictures.writers.vector import group, overlapping_boxes

_MOST_SHAPES = 25_000  # Matplotlib takes about a second to write so many
_LEAST_SHAPE_POINTS = 2  # along a square; on a screen, smaller shapes show seams and moire
_PRINT_DPI = 600  # of an image in a vector file
_MOST_PIXELS = 8192  # across such an image
_GRID_DIGITS = 6  # an edge that is nearer to the grid lies on it
_GROUND = 0  # the zorder of an image, so that all that the user draws lies over the picture
_CURVE_WIDTH = 0.8  # points
_CURVE_TOLERANCE = 1e-5  # of the rank, which is fine enough for a zoom on a cusp
_SYMBOL_LINE_WIDTH = 2  # points
_MARKERS = {"disc": "o", "ring": "o", "cross": "x", "arrow": ">"}
_ALIGNED_RIGHTWARDS = {-1: "right", 0: "center", 1: "left"}
_ALIGNED_DOWNWARDS = {-1: "bottom", 0: "center_baseline", 1: "top"}
_NOWHERE = Path(np.empty((0, 2)))


def draw(axes: Axes, layout: Layout, drawing: Drawing, model: Model | None) -> None:
    """For a drawing of one panel."""
    [painter] = drawing.painters
    elements = drawing.elements[0] if drawing.elements else []
    is_crop = layout.style.crop is not None
    on_page = layout.panel(layout.box(0), painter)
    turn = np.array([[1, 1, 0], [-1, 1, 0]]) if on_page.turned else np.eye(2, 3)
    panel = on_page._replace(matrix=turn / drawing.unit)  # its canvas is the data coordinates

    is_fine = on_page.scale < _LEAST_SHAPE_POINTS * layout.point
    artists: list[Artist] = []
    if is_fine or layout.shapes() > _MOST_SHAPES:
        artists.append(_SquaresImage(axes, panel))
    else:
        artists += _square_shapes(axes, panel)
    shapes = [element for element in elements if not isinstance(element, Labels)]
    in_squares = with_elements(on_page, shapes, layout.point, layout.em, is_crop).elements
    artists += map(_patch, element_marks(panel._replace(elements=in_squares)))
    for artist in artists:
        artist.set(zorder=_GROUND, in_layout=False)
    curve = _curve(layout, model, panel)

    window = Path(geometry.closed(panel.to_canvas(geometry.rectangle(*panel.window))))
    for artist in artists + curve:
        if is_crop and artist.get_clip_path() is None:
            artist.set_clip_path(window, axes.transData)
        artist.set_clip_box(axes.bbox)
        axes.add_artist(artist)
    for labels in elements:
        if isinstance(labels, Labels):
            _add_labels(axes, labels, panel, label_side(labels, on_page), is_crop)

    for entry in key_entries(drawing):
        axes.add_artist(_symbol(entry))
    room = 0 if is_crop else drawing.room * panel.scale
    _show_all(axes, _bounds(panel).padded(room), artists[0])
    if layout.style.axes:
        _name_axes(axes, panel.turned, is_scaled=drawing.unit > 1)
    if layout.style.legend:
        _add_legend(axes, drawing.scale)


def _bounds(panel: Panel) -> Bbox:
    """Of the window, in data coordinates. A turned one ends at the diamond's sides."""
    corners = panel.to_canvas(geometry.rectangle(*panel.window))
    if panel.turned:
        half_side = (panel.rank + 1) * panel.matrix[0, 0]
        corners = corners.clip(-half_side, half_side)
    return Bbox([corners.min(axis=0), corners.max(axis=0)])


def _show_all(axes: Axes, bounds: Bbox, ground: Artist) -> None:
    """As `imshow` does: no margins, and any limits that the user has set stay."""
    ground.sticky_edges.x[:] = bounds.intervalx
    ground.sticky_edges.y[:] = bounds.intervaly
    axes.update_datalim(bounds.get_points())
    axes.autoscale_view()
    axes.set_aspect("equal")


def _points_in_unit(artist: Artist) -> float:
    """The length on paper of 1 in data coordinates, as the artist's axes are now."""
    axes = artist.axes
    assert axes is not None
    area = abs(np.linalg.det(axes.transData.get_affine().get_matrix()))
    return math.sqrt(area) * POINTS_PER_INCH / axes.figure.dpi


# Many squares, as an image


class _SquaresImage(AxesImage):
    """It is painted for the pixels that it gets, since Matplotlib's resampling would show moire."""

    def __init__(self, axes: Axes, panel: Panel) -> None:
        super().__init__(axes, interpolation="none", origin="upper")
        self._panel: Panel | None = panel
        self._painted: tuple[tuple[float, ...], tuple[int, int]] | None = None  # extent and size
        whole = _bounds(panel)
        self._paint(*self._for_print(whole, _PRINT_DPI * axes.bbox.width / axes.figure.dpi))
        self.set_transform(axes.transData)

    def get_extent(self) -> Any:
        assert self._painted is not None
        return self._painted[0]

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        left, right, bottom, top = self.get_extent()
        return Bbox([(left, bottom), (right, top)]).transformed(self.get_transform())

    def draw(self, renderer: RendererBase) -> None:
        if self._panel is not None and self.get_visible():
            self._repaint(renderer, self._panel)
        super().draw(renderer)

    def _repaint(self, renderer: RendererBase, panel: Panel) -> None:
        axes = self.axes
        assert axes is not None
        shown = Bbox.intersection(_bounds(panel), axes.viewLim)
        if shown is None or shown.width == 0 or shown.height == 0:
            return
        on_device = shown.transformed(axes.transData)
        is_vector_file = renderer.option_scale_image()
        if is_vector_file:
            fineness = max(_PRINT_DPI / axes.figure.dpi, renderer.get_image_magnification())
            self._paint(*self._for_print(shown, fineness * abs(on_device.width)))
        else:
            pixels = _on_grid(on_device, step=1)
            covered = pixels.transformed(axes.transData.inverted())
            self._paint(covered, (round(pixels.width), round(pixels.height)))

    def _for_print(self, shown: Bbox, pixels_across: float) -> tuple[Bbox, tuple[int, int]]:
        """What to paint, and its pixels. Where single squares show, each gets a whole number."""
        assert self._panel is not None
        square = self._panel.scale
        per_unit = min(pixels_across / shown.width, _MOST_PIXELS / max(shown.size))
        per_square = per_unit * square
        if not self._panel.turned and 1 <= per_square <= pixels_across:
            shown = _on_grid(shown, step=square)
            per_unit = math.ceil(per_square) / square
        width, height = (max(round(side * per_unit), 1) for side in shown.size)
        return shown, (width, height)

    def _paint(self, area: Bbox, size: tuple[int, int]) -> None:
        assert self._panel is not None
        left, right, bottom, top = area.xmin, area.xmax, area.ymin, area.ymax
        wanted = (left, right, bottom, top), size
        if wanted == self._painted:
            return
        width, height = size
        to_pixels = Affine2D().translate(-left, -top)
        to_pixels.scale(width / (right - left), -height / (top - bottom))
        matrix = to_pixels.get_matrix()[:2] @ np.vstack([self._panel.matrix, [0, 0, 1]])
        panel = self._panel._replace(matrix=matrix, box=Box(0, 0, width, height))
        scene = Scene(width, height, transparent=True, panels=[panel], marks=[])
        self.set_data(np.asarray(paint_squares(scene)))
        self._painted = wanted

    def __getstate__(self) -> dict[str, Any]:
        """A painter cannot be pickled, so a pickled figure keeps the pixels that it had."""
        return super().__getstate__() | {"_panel": None}  # type: ignore[operator]


def _on_grid(box: Bbox, step: float) -> Bbox:
    """The least box around it whose corners are multiples of `step`."""
    low, high = np.round(np.divide([box.min, box.max], step), _GRID_DIGITS)
    return Bbox([np.floor(low) * step, np.ceil(high) * step])


# Few squares, and the elements, as shapes


class _Stroke(PathPatch):
    """Lines whose width is in data coordinates."""

    def __init__(self, path: Path, width: float, ink: str) -> None:
        super().__init__(path, fill=False, edgecolor=ink, linestyle="solid", snap=False)
        self.set(capstyle="round", joinstyle="round")
        self._width = width

    def draw(self, renderer: RendererBase) -> None:
        self.set_linewidth(self._width * _points_in_unit(self))
        super().draw(renderer)


def _square_shapes(axes: Axes, panel: Panel) -> Iterator[Artist]:
    squares = group(panel)
    to_data = Affine2D.from_values(*squares.matrix)

    def placed(points: Floats) -> Floats:
        return np.reshape(to_data.transform(points.reshape(-1, 2)), points.shape)

    for shape in squares.shapes:
        if isinstance(shape, Rects):
            assert shape.outline is not None
            fills = PolyCollection(list(placed(_overlapping(shape))), linewidths=0, snap=False)
            fills.set_facecolor([hex_code(shape.colors[index]) for index in shape.which])
            fills.set_clip_path(Path(geometry.closed(placed(shape.outline))), axes.transData)
            yield fills
            continue
        points = placed(np.asarray(shape.points))
        width = shape.width * panel.scale
        is_disc = np.array_equal(points[0, 0], points[0, -1]) and points.shape[1] == 2
        if is_disc:  # Matplotlib draws no line of length 0
            yield _patch(Rounds(points[:, 0], width / 2, None, shape.ink))
        else:
            yield _patch(Lines(points, width, shape.ink))


def _overlapping(rects: Rects) -> Floats:
    """[box, corner, axis]: each box, running on under its later neighbours so that no seam shows.

    Its upper right corner is cut off, or a smoothed edge would leave a hairline in the row above.
    """
    left, top, widths, heights = overlapping_boxes(rects).T
    right = left + widths
    bottom = top + heights
    overlap = widths - rects.boxes[:, 2]
    x = np.column_stack([left, right - overlap, right, right, left])
    y = np.column_stack([top, top, top + overlap, bottom, bottom])
    return np.stack([x, y], axis=-1)


def _patch(mark: Mark) -> PathPatch:
    """For a mark in data coordinates."""
    width: float | None
    match mark:
        case Lines(points, width, ink):
            path = _joined(map(_polylines, geometry.by_length(points)))
        case Areas(corners, ink):
            path = _joined(map(Path.make_compound_path_from_polys, geometry.by_length(corners)))
            width = None
        case Rounds(centers, radius, width, ink):
            circle = Path.circle(radius=radius)
            vertices = centers[:, None] + np.asarray(circle.vertices)
            path = Path(vertices.reshape(-1, 2), np.tile(np.asarray(circle.codes), len(centers)))
        case _:
            raise AssertionError(f"no element gives {type(mark).__name__}")
    if width is None:
        return PathPatch(path, facecolor=hex_code(ink), linewidth=0, snap=False)
    return _Stroke(path, width, hex_code(ink))


def _polylines(lines: Floats) -> Path:
    codes = np.full(lines.shape[:2], Path.LINETO)
    codes[:, 0] = Path.MOVETO
    return Path(lines.reshape(-1, 2), codes.ravel())


def _joined(paths: Iterable[Path]) -> Path:
    joined = Path.make_compound_path(*paths)
    joined.should_simplify = False  # which would move the corners of small dominoes
    return joined


def _curve(layout: Layout, model: Model | None, panel: Panel) -> list[Artist]:
    """The arctic curve in black, on a white edge that shows on any fill."""
    curve = arctic_curve(layout, model)
    if curve is None:
        return []
    pen_up = np.full((1, 2), np.nan)
    pieces = []
    for loop in curve.loops:
        pieces += [geometry.simplified(loop, _CURVE_TOLERANCE) * panel.rank, pen_up]
    x, y = panel.to_canvas(np.concatenate(pieces[:-1])).T
    edge = withStroke(linewidth=2 * _CURVE_WIDTH, foreground="white")
    line = Line2D(x, y, color="black", linewidth=_CURVE_WIDTH, linestyle="solid", marker="")
    line.set(path_effects=[edge], label=curve.label)
    return [line]


# Text, the legend and the axes' names


class _Label(Annotation):
    """Text in the user's font size, but at most `largest` in data coordinates."""

    def __init__(self, text: str, place: Floats, side: tuple[int, int], largest: float) -> None:
        right, down = side
        offset = right * LABEL_GAP, -down * LABEL_GAP
        super().__init__(text, tuple(place), offset, textcoords="offset fontsize")
        self.set(ha=_ALIGNED_RIGHTWARDS[right], va=_ALIGNED_DOWNWARDS[down], annotation_clip=True)
        self._usual_size = rcParams["font.size"]
        self._largest = largest

    def update_positions(self, renderer: RendererBase) -> None:
        self.set_fontsize(min(self._usual_size, self._largest * _points_in_unit(self)))
        super().update_positions(renderer)


def _add_labels(
    axes: Axes, labels: Labels, panel: Panel, side: tuple[int, int], is_crop: bool
) -> None:
    is_in_window = geometry.within(labels.places, *np.reshape(panel.window, (2, 2)))
    places = panel.to_canvas(labels.places)
    for place, text, is_shown in zip(places, labels.texts, is_in_window, strict=True):
        if is_shown or not is_crop:
            label = _Label(_as_formula(text), place, side, labels.largest * panel.scale)
            label.set(color=hex_code(labels.ink), clip_on=False)
            axes.add_artist(label)
            axes.update_datalim([place])


def _as_formula(text: str) -> str:
    """A label is a number or a partition, whose raised digits few fonts have."""
    if text.isascii():
        return text
    tex = ""
    for is_raised, letters in groupby(text, lambda letter: script_of(letter) is not None):
        plain = unicodedata.normalize("NFKC", "".join(letters))
        tex += f"^{{{plain}}}" if is_raised else plain.replace("\N{EMPTY SET}", r"\emptyset")
    return typeset(formula(tex, text))


def _symbol(entry: KeyEntry) -> Artist:
    """An artist with no points, which only `ax.legend()` shows."""
    ink = hex_code(entry.ink)
    symbol: Artist
    if entry.symbol == "square":
        symbol = PathPatch(_NOWHERE, facecolor=ink, edgecolor="black", linewidth=0.3)
    elif entry.symbol == "outline":
        symbol = PathPatch(_NOWHERE, fill=False, edgecolor=ink, linewidth=1)
    elif entry.symbol == "line":
        symbol = Line2D([], [], color=ink, linewidth=_SYMBOL_LINE_WIDTH, linestyle="solid")
    else:
        face = "white" if entry.symbol == "ring" else ink
        marker = _MARKERS[entry.symbol]
        symbol = Line2D([], [], color=ink, linestyle="", marker=marker, markerfacecolor=face)
    symbol.set(label=typeset(entry.label), in_layout=False)
    return symbol


def _add_legend(axes: Axes, scale: Scale | None) -> None:
    if scale is not None:
        colors = ListedColormap([hex_code(color) for color in scale.colors])
        bar = axes.figure.colorbar(ScalarMappable(Normalize(0, 1), colors), ax=axes)
        labels = [typeset(with_minus(label)) for label in scale.ticks.values()]
        bar.set_ticks(list(scale.ticks), labels=labels)
        bar.set_label(typeset(scale.title))
    handles, _ = axes.get_legend_handles_labels()
    if handles and scale is None:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))  # beside the picture, not over it
    elif handles:
        axes.legend()


def _name_axes(axes: Axes, is_turned: bool, is_scaled: bool) -> None:
    names = ["x + y", "y - x"] if is_turned else ["x", "y"]
    if is_scaled:
        names = [f"({name}) / N" if is_turned else f"{name} / N" for name in names]
    across, up = (typeset(formula(name)) for name in names)
    axes.set(xlabel=across, ylabel=up)
