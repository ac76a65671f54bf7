"""A scene as TikZ: a picture to \\input, which also compiles on its own."""

import unicodedata
from collections.abc import Iterator

from ktile.pictures.fonts import SYMBOLS
from ktile.pictures.palette import Rgb
from ktile.pictures.scene import Lines, Mark, Rects, Scene
from ktile.pictures.vector import bled, formatted, group

_LONGEST = 340  # points, so that it fits the text of LaTeX's article
_BATCH = 20  # shapes in a path, which TikZ builds in quadratic time

_OPENING = r"""% \input this file after \usepackage{tikz}, or run pdflatex on it.
\ifdefined\tikzpicture\let\ktileEnd\relax\else
  \documentclass{article}\usepackage{tikz}\usepackage[papersize={WIDE,HIGH},margin=0pt]{geometry}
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


def tikz(scene: Scene, provenance: str, _: None = None) -> bytes:
    return "\n".join(_lines(scene, provenance)).encode()


def _lines(scene: Scene, provenance: str) -> Iterator[str]:
    unit = _LONGEST / max(scene.width, scene.height / 1.5)
    yield from (f"%{provenance[at : at + 1000]}" for at in range(0, len(provenance), 1000))
    wide, high = f"{scene.width * unit:.2f}pt", f"{scene.height * unit:.2f}pt"
    yield _OPENING.replace("WIDE", wide).replace("HIGH", high)
    page = f"(0,0)rectangle({wide},-{high});"
    yield rf"\useasboundingbox{page}" + rf"\fill[white]{page}" * (not scene.transparent)
    for panel in scene.panels:
        matrix, width, height, shapes = group(panel)
        axes = "x={(%.6fpt,%.6fpt)},y={(%.6fpt,%.6fpt)},shift={(%.4fpt,%.4fpt)}"
        signed = tuple(number * unit * (-1) ** index for index, number in enumerate(matrix))
        yield rf"\begin{{scope}}[{axes % signed}]"
        yield rf"\clip(0,0)--({width},0)--({width},{height})--(0,{height})--cycle;"
        for shape in shapes:
            yield from _mark(shape, unit * panel.scale)
        yield r"\end{scope}"
    for mark in scene.marks:
        yield from _mark(_in_points(mark, unit), 1)
    yield "\\end{tikzpicture}%\n\\ktileEnd\n"


def _in_points(mark: Mark, unit: float) -> Mark:
    """TeX cannot count as far as a large picture's pixels."""
    if isinstance(mark, Rects):
        return mark._replace(boxes=mark.boxes * unit)
    if isinstance(mark, Lines):
        return mark._replace(points=mark.points * unit, width=mark.width * unit)
    return mark._replace(x=mark.x * unit, y=mark.y * unit, size=mark.size * unit)


def _define(name: str, color: Rgb) -> str:
    return rf"\definecolor{{ktile{name}}}{{RGB}}{{{color[0]},{color[1]},{color[2]}}}"


def _mark(mark: Mark, unit: float) -> Iterator[str]:
    if isinstance(mark, Rects):
        yield r"\begin{scope}"
        if mark.outline is not None:
            yield from (r"\clip", *formatted("(%g,%g)--", mark.outline, _BATCH), "cycle;")
        yield from (_define(str(index), color) for index, color in enumerate(mark.colors))
        # Corner by corner, since TikZ's rectangle stays upright under turned axes.
        sides = bled(mark)[:, [0, 1, 2, 3, 2]] * (1, 1, 1, 1, -1)
        boxes = formatted("(%g,%g)--++(%g,0)--++(0,%g)--++(%g,0);", sides, 1)
        yield from (rf"\fill[ktile{i}]{box}" for i, box in zip(mark.which, boxes, strict=True))
        yield r"\end{scope}"
    elif isinstance(mark, Lines):
        yield _define("Ink", mark.ink)
        for path in formatted("--".join(["(%g,%g)"] * mark.points.shape[1]), mark.points, _BATCH):
            yield rf"\draw[ktileInk,line width={mark.width * unit:.4f}pt]{path};"
    else:
        # Scaled, because the standard fonts come in few sizes.
        text = "".join(map(_escape, mark.text))
        yield rf"\node[scale={mark.size / 10:.3f}]at({mark.x:.2f},{mark.y:.2f}){{{text}}};"


def _escape(letter: str) -> str:
    if letter in _ESCAPES or letter not in SYMBOLS:
        return _ESCAPES.get(letter, letter)
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    if letter.islower():
        return "$o$" if name == "omicron" else rf"$\{name}$"
    latin = chr(SYMBOLS[letter])  # TeX has no name for the capitals that look Latin
    looks = {"R": "P", "C": "X"}.get(latin, latin)
    return rf"$\{name.title()}$" if latin in "GDQLXPSUFYW" else looks
