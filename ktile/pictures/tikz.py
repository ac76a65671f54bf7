"""A scene as TikZ: a picture to \\input, which also compiles on its own."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from ktile.pictures.fonts import SYMBOLS
from ktile.pictures.palette import Rgb
from ktile.pictures.scene import Lines, Mark, Panel, Rects, Scene, Text
from ktile.pictures.vector import formatted, group, overlapping_boxes

_WIDEST = 340  # points, so that it fits the text of LaTeX's article
_TALLEST = 1.5  # times as much
_LEAST_PAPER = 4  # points on a side; a PDF's page needs 3, and the geometry package 1
_FONT_SIZE = 10  # points, as in _OPENING
_COMMENT_LENGTH = 1000  # characters; TeX reads a line into a buffer of fixed size
_BATCH = 20  # shapes in a path, which TikZ builds in quadratic time

_OPENING = r"""% \input this file after \usepackage{tikz}, or run pdflatex on it.
\ifdefined\tikzpicture\let\ktileEnd\relax\else
  \documentclass{article}\usepackage{tikz}\usepackage[papersize={PAPER},margin=0pt]{geometry}
  \pagestyle{empty}\parindent=0pt \topskip=0pt \def\ktileEnd{\end{document}}\begin{document}
\fi
\begin{tikzpicture}[x=1pt,y=-1pt,line cap=round,line join=round,
  every node/.style={anchor=base west,inner sep=0,font=\fontsize{10}{12}\selectfont}]"""

_ESCAPES = {letter: "\\" + letter for letter in "#$%&{}"} | {
    "\\": r"\textbackslash{}",
    "_": r"\textunderscore{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "-": "-{}",
    "\N{GREEK SMALL LETTER FINAL SIGMA}": r"$\varsigma$",
    '"': r'\texttt{"}',
    "\N{INFINITY}": r"$\infty$",
}

# TeX has no names for the Greek letters that look like Latin ones.
_LOOK_ALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))  # noqa: RUF001
_LOOK_ALIKES["\N{GREEK SMALL LETTER OMICRON}"] = "$o$"


def tikz(scene: Scene, provenance: str, _: None = None) -> bytes:
    return "\n".join(_document(scene, provenance)).encode()


def _document(scene: Scene, provenance: str) -> Iterator[str]:
    for start in range(0, len(provenance), _COMMENT_LENGTH):
        yield "%" + provenance[start : start + _COMMENT_LENGTH]
    points_per_pixel = _WIDEST / max(scene.width, scene.height / _TALLEST)
    width = scene.width * points_per_pixel
    height = scene.height * points_per_pixel
    paper = f"{max(width, _LEAST_PAPER):.2f}pt,{max(height, _LEAST_PAPER):.2f}pt"
    yield _OPENING.replace("PAPER", paper)
    page = f"(0,0)rectangle({width:.2f}pt,-{height:.2f}pt);"
    background = "" if scene.transparent else rf"\fill[white]{page}"
    yield rf"\useasboundingbox{page}{background}"
    for panel in scene.panels:
        yield from _panel(panel, points_per_pixel)
    for mark in scene.marks:
        yield from _mark(_in_points(mark, points_per_pixel), points_per_unit=1)
    yield "\\end{tikzpicture}%\n\\ktileEnd\n"


def _panel(panel: Panel, points_per_pixel: float) -> Iterator[str]:
    matrix, width, height, shapes = group(panel)
    # The canvas has y down, and TeX's lengths have it up.
    vectors = np.reshape(matrix, (3, 2)) * points_per_pixel * (1, -1)
    axes = "x={(%.6fpt,%.6fpt)},y={(%.6fpt,%.6fpt)},shift={(%.4fpt,%.4fpt)}"
    yield rf"\begin{{scope}}[{axes % tuple(vectors.ravel())}]"
    yield rf"\clip(0,0)--({width},0)--({width},{height})--(0,{height})--cycle;"
    for shape in shapes:
        yield from _mark(shape, points_per_pixel * panel.scale)
    yield r"\end{scope}"


def _in_points(mark: Mark, factor: float) -> Mark:
    """TeX cannot count as far as a large picture's pixels."""
    if isinstance(mark, Rects):
        return mark._replace(boxes=mark.boxes * factor)
    if isinstance(mark, Lines):
        return mark._replace(points=mark.points * factor, width=mark.width * factor)
    return mark._replace(x=mark.x * factor, y=mark.y * factor, size=mark.size * factor)


def _define(name: str, color: Rgb) -> str:
    return rf"\definecolor{{ktile{name}}}{{RGB}}{{{color[0]},{color[1]},{color[2]}}}"


def _mark(mark: Mark, points_per_unit: float) -> Iterator[str]:
    if isinstance(mark, Rects):
        yield from _rects(mark)
    elif isinstance(mark, Lines):
        yield from _lines(mark, points_per_unit)
    else:
        yield _text(mark)


def _rects(rects: Rects) -> Iterator[str]:
    yield r"\begin{scope}"
    if rects.outline is not None:
        yield r"\clip"
        yield from formatted("(%g,%g)--", rects.outline, _BATCH)
        yield "cycle;"
    for index, color in enumerate(rects.colors):
        yield _define(str(index), color)
    # Side by side, since TikZ's rectangle stays upright under turned axes.
    x, y, width, height = overlapping_boxes(rects).T
    sides = np.column_stack([x, y, width, height, -width])
    paths = formatted("(%g,%g)--++(%g,0)--++(0,%g)--++(%g,0);", sides, batch=1)
    for index, path in zip(rects.which, paths, strict=True):
        yield rf"\fill[ktile{index}]{path}"
    yield r"\end{scope}"


def _lines(lines: Lines, points_per_unit: float) -> Iterator[str]:
    yield _define("Ink", lines.ink)
    template = "--".join(["(%g,%g)"] * lines.points.shape[1])
    for path in formatted(template, lines.points, _BATCH):
        yield rf"\draw[ktileInk,line width={lines.width * points_per_unit:.4f}pt]{path};"


def _text(text: Text) -> str:
    scale = text.size / _FONT_SIZE  # the standard fonts come in few sizes
    escaped = "".join(map(_escape, text.text))
    return rf"\node[scale={scale:.3f}]at({text.x:.2f},{text.y:.2f}){{{escaped}}};"


def _escape(letter: str) -> str:
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    if letter in _LOOK_ALIKES:
        return _LOOK_ALIKES[letter]
    if letter not in SYMBOLS:
        return letter
    # Unicode's name is such as GREEK SMALL LETTER LAMDA.
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return rf"$\{name}$" if letter.islower() else rf"$\{name.title()}$"
