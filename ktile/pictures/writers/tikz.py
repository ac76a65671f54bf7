"""A scene as TikZ: a picture to \\input and to edit, which also compiles on its own.

Each panel is a scope in the diamond's own coordinates. All that is drawn has a named style, and
the styles stand together at the top. The page's coordinates are points from its lower left corner.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ktile import limits
from ktile.diamond import Floats, Window
from ktile.errors import ParameterError
from ktile.pictures import geometry
from ktile.pictures.palette import BLACK, Rgb
from ktile.pictures.placing import DASH_LENGTH, LABEL_GAP, label_side
from ktile.pictures.scene import (
    REACH,
    Areas,
    Arrows,
    Circles,
    Element,
    Labels,
    Lines,
    Mark,
    Panel,
    Pen,
    Polygons,
    Polylines,
    Rects,
    Rounds,
    Scene,
    Stamp,
    Text,
)
from ktile.pictures.text.fonts import CAP_HEIGHT, text_width
from ktile.pictures.text.tex_text import tex_text
from ktile.pictures.writers import vector

_LEAST_PAPER = 4  # points on a side; a PDF's page needs 3, and the geometry package 1
_FONT_SIZE = 10  # points, as in _OPENING. Text is scaled from it, since TeX has few sizes.
_COMMENT_LENGTH = 1000  # characters; TeX reads a line into a buffer of fixed size
_LARGEST_LENGTH = 8000  # TeX counts to 16,383, and turning a panel adds up two lengths
_POINTS_IN_A_PATH = 200  # TikZ builds a path in quadratic time
_POINTS_ON_A_LINE = 6
_FEW_RECTANGLES = 1000  # in a panel that someone might edit
_MOST_CIRCLES = 2000  # in a file; each takes four times a rectangle's share of TeX's memory

# A style must not hide a key of TikZ that the file needs.
_TIKZ_KEYS = {"x", "y", "fill", "draw", "clip", "text", "font", "color", "scale", "shift", "rotate"}
_TIKZ_KEYS |= {"anchor", "radius", "circle", "rectangle", "white", "label", "arrows", "name", "at"}

_OPENING = r"""% \input this file after \usepackage{tikz}, or run pdflatex on it.
\ifdefined\tikzpicture\let\ktileEnd\relax\else
  \documentclass{article}\usepackage{tikz}\usepackage[papersize={PAPER},margin=0pt]{geometry}
  \pagestyle{empty}\parindent=0pt \topskip=0pt \def\ktileEnd{\end{document}}\begin{document}
\fi
\begin{tikzpicture}[x=1bp, y=1bp, line cap=round, line join=round,
  every node/.style={inner sep=0, outer sep=0, font=\fontsize{10}{12}\selectfont},"""

# It sets a line of text, and shrinks it if the document's font makes it wider than the page.
_FIT = r"\def\ktileFit#1#2{\sbox0{#2}\ifdim\wd0>#1\resizebox{#1}{!}{#2}\else#2\fi}"


class _Styles:
    """The named styles in use. A name that is taken by other options gets a number."""

    def __init__(self) -> None:
        self.options: dict[str, str] = {}  # by name
        self._names: dict[tuple[str, str], str] = {}
        self._last_numbers: dict[str, int] = {}

    def name(self, wanted: str, options: Iterable[str]) -> str:
        text = ", ".join(options)
        stem = " ".join(re.findall("[A-Za-z0-9]+", wanted)) or "style"
        if (stem, text) not in self._names:
            name = stem
            while name in self.options or name in _TIKZ_KEYS:
                self._last_numbers[stem] = self._last_numbers.get(stem, 1) + 1
                name = f"{stem} {self._last_numbers[stem]}"
            self.options[name] = text
            self._names[stem, text] = name
        return self._names[stem, text]

    def of_pen(self, pen: Pen, unit: float, *more: str) -> str:
        """`unit` is the number of points in which the pen's width is measured."""
        options = [f"fill={_color(pen.fill)}"] if pen.fill else []
        if pen.ink:
            options += [f"draw={_color(pen.ink)}", f"line width={_length(pen.width * unit)}"]
        if pen.dashed:
            dash = _length(DASH_LENGTH * pen.width * unit)
            options.append(f"dash pattern=on {dash} off {dash}")
        return self.name(pen.name, [*options, *more])

    def of_text(self, name: str, points: float, ink: Rgb, *more: str) -> str:
        options = [f"scale={points / _FONT_SIZE:.4g}"]
        if ink != BLACK:
            options.append(f"text={_color(ink)}")
        return self.name(name, [*options, *more])


def _color(color: Rgb) -> str:
    return "{{rgb,255:red,{};green,{};blue,{}}}".format(*color)


def _length(points: float) -> str:
    """TeX calls our point bp. Its own pt is 0.4% smaller."""
    return f"{points:.6f}".rstrip("0").rstrip(".") + "bp"


def tikz(scene: Scene, provenance: str, _: object = None) -> bytes:
    styles = _Styles()
    circles = _MOST_CIRCLES // len(scene.panels)
    body = [line for panel in scene.panels for line in _panel(panel, scene, styles, circles)]
    if scene.marks:
        body.append("% Text, axes and legend, in points from the lower left corner.")
        body += [line for mark in scene.marks for line in _mark(mark, scene, styles)]
    if len(body) > 2 * limits.TIKZ_SHAPES:  # the elements, which no estimate has counted
        raise ParameterError("the picture has too many shapes for TeX: write a PDF, or crop it")

    width = scene.on_paper(scene.width)
    height = scene.on_paper(scene.height)
    paper = f"{max(width, _LEAST_PAPER):.2f}bp,{max(height, _LEAST_PAPER):.2f}bp"
    starts = range(0, len(provenance), _COMMENT_LENGTH)
    lines = ["%" + provenance[start : start + _COMMENT_LENGTH] for start in starts]
    lines.append(_OPENING.replace("PAPER", paper))
    lines += [f"  {name}/.style={{{options}}}," for name, options in styles.options.items()]
    lines.append("]")
    if any(r"\ktileFit" in line for line in body):
        lines.append(_FIT)
    page = f"(0,0) rectangle ({width:.2f},{height:.2f});"
    lines.append(rf"\useasboundingbox {page}")
    if not scene.transparent:
        lines.append(rf"\fill[white] {page}")
    return "\n".join([*lines, *body, r"\end{tikzpicture}%", "\\ktileEnd\n"]).encode()


# Paths


def _path(style: str, shapes: Iterable[str]) -> Iterator[str]:
    """One command, with a shape on each line."""
    yield rf"\path[{style}]"
    *others, last = (line for shape in shapes for line in shape.splitlines())
    yield from (f"  {line}" for line in others)
    yield f"  {last};"


def _paths(style: str, template: str, shapes: Floats) -> Iterator[str]:
    """Commands of a handy length, for shapes [shape, point, axis]."""
    at_once = max(_POINTS_IN_A_PATH // shapes.shape[1], 1)
    for first in range(0, len(shapes), at_once):
        yield from _path(style, vector.formatted(template, shapes[first : first + at_once], 1))


def _joined(points: int) -> str:
    """The template of a polyline."""
    starts = range(0, points, _POINTS_ON_A_LINE)
    lines = [["(%g,%g)"] * min(_POINTS_ON_A_LINE, points - start) for start in starts]
    return "\n  -- ".join(" -- ".join(line) for line in lines)


def _polygons(style: str, corners: Floats) -> Iterator[str]:
    if corners.shape[1] == 4 and _are_upright_rectangles(corners):
        return _paths(style, "(%g,%g) rectangle (%g,%g)", corners[:, ::2])
    return _paths(style, _joined(corners.shape[1]) + " -- cycle", corners)


def _are_upright_rectangles(corners: Floats) -> bool:
    sides = np.diff(geometry.closed(corners), axis=1)
    is_level = sides[..., 1] == 0
    is_upright = sides[..., 0] == 0
    return bool((is_level | is_upright).all() and (is_level[:, :-1] != is_level[:, 1:]).all())


def _shapes(element: Element, styles: _Styles, unit: float, origin: Floats) -> Iterator[str]:
    """Any element but labels. One unit of its coordinates is `unit` points long."""
    if isinstance(element, Polylines):
        style = styles.of_pen(element.pen._replace(fill=None), unit)
        for some in vector.in_pieces(element.lines, _POINTS_IN_A_PATH):
            yield from _paths(style, _joined(some.shape[1]), some - origin)
    elif isinstance(element, Polygons):
        for some in geometry.by_length(element.corners):
            yield from _polygons(styles.of_pen(element.pen, unit), some - origin)
    elif isinstance(element, Circles):
        style = styles.of_pen(element.pen, unit, f"radius={element.radius:.4g}")
        yield from _paths(style, "(%g,%g) circle[]", element.centers[:, None] - origin)
    elif isinstance(element, Arrows) and len(element.ends):
        style = styles.of_pen(element.pen._replace(fill=None), unit, "-latex")
        # Only the end of a path gets a head, so each arrow is a command.
        template = rf"\path[{style}] (%g,%g) -- (%g,%g);"
        yield from vector.formatted(template, element.ends - origin, 1)


# Panels


def _panel(panel: Panel, scene: Scene, styles: _Styles, most_circles: int) -> Iterator[str]:
    window, patch = vector.painted(panel)
    unit = scene.on_paper(panel.scale)
    origin = np.zeros(2)
    if max(map(abs, window)) * max(unit, 1) < _LARGEST_LENGTH:
        yield "% The diamond's coordinates: a square is 1 wide, and y points up."
    else:
        origin += (window.left + window.right) // 2, (window.bottom + window.top) // 2
        yield "% The diamond's coordinates less ({:g},{:g}), for TeX cannot count so far.".format(
            *origin
        )
    x, y = _on_page(panel.to_canvas(origin), scene)
    axes = f"shift={{({x:.3f},{y:.3f})}}, x={_length(unit)}, y={_length(unit)}"
    yield rf"\begin{{scope}}[{axes}{', rotate=-45' if panel.turned else ''}]"
    if panel.window != Window.around(panel.rank):
        corners = np.reshape(_clipped(panel), (1, 4)) - np.tile(origin, 2)
        yield from vector.formatted(r"\clip (%g,%g) rectangle (%g,%g);", corners, 1)

    fill = patch.fill[REACH:-REACH, REACH:-REACH]
    if fill.any():
        top_left = np.array([window.left, window.top]) - origin
        yield from _fills(vector.runs(fill), top_left, scene.names, styles)
    stamps = [_stamped(stamp, window, scene.names) for stamp in patch.stamps if stamp.where.any()]
    elements = [*stamps, *panel.elements]
    if sum(len(one.centers) for one in elements if isinstance(one, Circles)) > most_circles:
        elements = [part for element in elements for part in _as_dots(element)]
    for element in elements:
        if isinstance(element, Labels):
            yield from _labels(element, panel, styles, unit, origin)
        else:
            yield from _shapes(element, styles, unit, origin)
    yield r"\end{scope}"


def _clipped(panel: Panel) -> Window:
    """The crop, but no more of it than is near the diamond."""
    near = Window.around(2 * panel.rank + REACH)
    left, bottom = np.maximum(panel.window[:2], near[:2]).tolist()
    right, top = np.minimum(panel.window[2:], near[2:]).tolist()
    return Window(left, bottom, right, top)


def _fills(
    runs: Rects, top_left: Floats, names: Mapping[Rgb, str], styles: _Styles
) -> Iterator[str]:
    """The squares. Viewers may show seams between paths, which matter where squares are small."""

    def corners(boxes: Floats) -> Floats:
        x, y, width, height = boxes.T
        from_top_left = np.column_stack([x, -y - height, x + width, -y]).reshape(-1, 2, 2)
        placed: Floats = top_left + from_top_left
        return placed

    fills = [
        styles.of_pen(Pen(names.get(color, "square"), None, fill=color), 1) for color in runs.colors
    ]
    rectangle = "(%g,%g) rectangle (%g,%g)"
    if len(runs.boxes) <= _FEW_RECTANGLES:
        for index, style in enumerate(fills):
            boxes = _stacked(runs.boxes[np.equal(runs.which, index)])
            yield from _path(style, vector.formatted(rectangle, corners(boxes), 1))
        return
    assert runs.outline is not None
    yield "% Each rectangle runs on under the later ones, so that no seams show."
    yield r"\begin{scope}"
    yield from _polygons("clip", (top_left + runs.outline * (1, -1))[None])
    shapes = vector.formatted(rectangle, corners(vector.overlapping_boxes(runs)), 1)
    for index, shape in zip(runs.which, shapes, strict=True):
        yield rf"\path[{fills[index]}] {shape};"
    yield r"\end{scope}"


def _stacked(runs: Floats) -> Floats:
    """Boxes in reading order, each joined to a like one above it, as in an upright domino."""
    boxes = []
    by_lower_edge: dict[tuple[float, float, float], list[float]] = {}
    for x, y, width, height in runs.tolist():
        if (x, y, width) in by_lower_edge:
            box = by_lower_edge[x, y, width]
            box[3] += height
        else:
            box = [x, y, width, height]
            boxes.append(box)
        by_lower_edge[x, y + height, width] = box
    return np.array(boxes)


def _stamped(stamp: Stamp, window: Window, names: Mapping[Rgb, str]) -> Element:
    """All copies of a stamp, as the circles, polygons or lines that they are."""
    rows, columns = np.nonzero(stamp.where)
    squares = np.column_stack([window.left - REACH + columns, window.top + REACH - 1 - rows])
    points = squares[:, None] + np.array(stamp.points, float)

    def name(kind: str) -> str:
        return stamp.name or f"{names.get(stamp.ink, '')} {kind}"

    if len(set(stamp.points)) == 1:
        return Circles(points[:, 0], stamp.width / 2, Pen(name("disc"), None, fill=stamp.ink))
    if stamp.points[0] == stamp.points[-1]:
        return Polygons(points[:, :-1], Pen(name("outline"), stamp.ink, stamp.width))
    return Polylines(points, Pen(name("line"), stamp.ink, stamp.width))


def _as_dots(element: Element) -> list[Element]:
    """Filled circles as lines of no length with round ends, which look the same."""
    if not (isinstance(element, Circles) and element.pen.fill):
        return [element]
    name, ink, width, fill, *_ = element.pen
    dots = np.stack([element.centers, element.centers], axis=1)
    diameter = 2 * element.radius
    if ink is None:
        return [Polylines(dots, Pen(name, fill, diameter))]
    rim = Polylines(dots, Pen(f"{name} rim", ink, diameter + width))
    return [rim, Polylines(dots, Pen(name, fill, diameter - width))]


def _labels(
    labels: Labels, panel: Panel, styles: _Styles, unit: float, origin: Floats
) -> Iterator[str]:
    right, down = label_side(labels, panel)
    anchor = f"{['south', '', 'north'][down + 1]} {['east', '', 'west'][right + 1]}".strip()
    style = styles.of_text(
        labels.name,
        labels.largest * unit,
        labels.ink,
        f"anchor={anchor or 'center'}",
        f"inner sep={LABEL_GAP * _FONT_SIZE:g}pt",
        f"text height={CAP_HEIGHT * _FONT_SIZE:g}pt, text depth=0pt",  # so that baselines agree
    )
    for (x, y), text in zip((labels.places - origin).tolist(), labels.texts, strict=True):
        yield rf"\node[{style}] at ({round(x, 3):g},{round(y, 3):g}) {{{tex_text(text)}}};"


# The page's own marks


def _on_page(points: Floats, scene: Scene) -> Floats:
    placed: Floats = (points * (1, -1) + (0, scene.height)) * scene.on_paper(1)
    return placed


def _mark(mark: Mark, scene: Scene, styles: _Styles) -> Iterator[str]:
    if isinstance(mark, Text):
        yield _text(mark, scene, styles)
        return
    for element in _as_elements(mark, scene):
        yield from _shapes(element, styles, unit=1, origin=np.zeros(2))


def _as_elements(mark: Rects | Lines | Areas | Rounds, scene: Scene) -> Iterator[Element]:
    """In the page's coordinates. A swatch shares its style with the squares that it explains."""

    def filling(color: Rgb) -> Pen:
        return Pen(scene.names.get(color, "square"), None, fill=color)

    def stroking(color: Rgb, width: float) -> Pen:
        name = "rule" if color == BLACK else f"key {scene.names.get(color, '')}"
        return Pen(name, color, scene.on_paper(width))

    if isinstance(mark, Rects):
        for (x, y, width, height), index in zip(mark.boxes.tolist(), mark.which, strict=True):
            corners = _on_page(geometry.rectangle(x, y, x + width, y + height), scene)
            yield Polygons([corners], filling(mark.colors[index]))
    elif isinstance(mark, Lines):
        lines = [_on_page(line, scene) for line in mark.points]
        yield Polylines(lines, stroking(mark.ink, mark.width))
    elif isinstance(mark, Areas):
        yield Polygons([_on_page(corners, scene) for corners in mark.corners], filling(mark.ink))
    else:
        pen = filling(mark.ink) if mark.width is None else stroking(mark.ink, mark.width)
        yield Circles(_on_page(mark.centers, scene), scene.on_paper(mark.radius), pen)


def _text(text: Text, scene: Scene, styles: _Styles) -> str:
    style = styles.of_text("lettering", scene.on_paper(text.size), text.ink)
    width = text_width(text.text, text.size)
    x, y = _on_page(np.array([text.x + text.align * width, text.y]), scene)
    anchor = {0: "base west", 0.5: "base", 1: "base east"}[text.align]
    content = tex_text(text.text)
    if width > scene.width / 2:
        widest = _FONT_SIZE * scene.width / text.size  # before the node is scaled
        content = rf"\ktileFit{{{widest:.2f}bp}}{{{content}}}"
    return rf"\node[{style}, anchor={anchor}] at ({x:.2f},{y:.2f}) {{{content}}};"
