"""Scenes as the pages of a PDF, written directly: libraries take ten times as long on many shapes.

A PDF is a list of numbered objects, among them the fonts that it embeds. One is a page's content,
in which operators follow their operands. Those used here are:

    q, Q     save and restore the state      m, l, h, re  move, line, close, rectangle
    cm       change the coordinates          f, S, W n    fill, stroke, clip
    g, rg    the fill's gray or RGB          RG, w, J, j  the stroke's RGB, width, ends and joins
    BT, ET   begin and end text              Tm, Tf, Tj   its place, font and characters
    Do       draw an image                   c, Ts        a cubic curve, and the rise of text
    TJ       a shift along the text
"""

import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from itertools import groupby
from string import ascii_uppercase

import numpy as np
from PIL import Image

from ktile.diamond import Floats
from ktile.errors import ParameterError
from ktile.pictures import geometry
from ktile.pictures.palette import Rgb
from ktile.pictures.placing import element_marks
from ktile.pictures.scene import Areas, Lines, Mark, Rects, Rounds, Scene, Text
from ktile.pictures.text import fonts
from ktile.pictures.text.fonts import ASCENT, CAP_HEIGHT, DESCENT, Face, Glyph
from ktile.pictures.writers.vector import (
    Group,
    Squares,
    formatted,
    in_pieces,
    overlapping_boxes,
    paths,
)

_DEFLATE_LEVEL = 3
_BATCH = 1000  # shapes that are formatted at once
_GLYPH_UNITS = 1000  # PDF measures a font at this size
_TAG_LETTERS = 6  # before the name of a font's subset
_LONGEST_BLOCK = 100  # entries, in a map to Unicode

# PDF has no circles. A cubic curve with these control points is a quarter of one, to 0.03%.
_QUARTER = np.array([1 + 0.5523j, 0.5523 + 1j, 1j])
_UNIT_CIRCLE = np.concatenate([[1], *(_QUARTER * 1j**turn for turn in range(4))])


_TO_UNICODE = """/CIDInit /ProcSet findresource begin 12 dict begin begincmap
/CIDSystemInfo <</Registry (Adobe) /Ordering (UCS) /Supplement 0>> def
/CMapName /Adobe-Identity-UCS def /CMapType 2 def
1 begincodespacerange <0000> <ffff> endcodespacerange
{blocks}
endcmap CMapName currentdict /CMap defineresource pop end end"""


class _Objects:
    """The file's objects, which are numbered from 1."""

    def __init__(self) -> None:
        self.bodies: list[bytes] = []

    def add(self, entries: str) -> str:
        """Append a dictionary, and return a reference to it."""
        self.bodies.append(f"<<{entries}>>".encode())
        return self.reference()

    def add_stream(self, entries: str, stream: bytes, *, compress: bool = True) -> str:
        if compress:
            stream = zlib.compress(stream, _DEFLATE_LEVEL)
            entries += "/Filter/FlateDecode"
        head = f"<<{entries}/Length {len(stream)}>>\nstream\n"
        self.bodies.append(head.encode() + stream + b"\nendstream")
        return self.reference()

    def reference(self, ahead: int = 0) -> str:
        """To the last object, or to one that is yet to be added."""
        return f"{len(self.bodies) + ahead} 0 R"

    def file(self, catalog: str, info: str) -> bytes:
        """The objects, and then the table of where each one starts."""
        file = bytearray(b"%PDF-1.4\n%\xb5\xb6\xb7\xb8\n")  # the high bytes mark it as binary
        starts = ""
        for number, body in enumerate(self.bodies, 1):
            starts += f"{len(file):010} 00000 n \n"
            file += b"%d 0 obj\n%b\nendobj\n" % (number, body)
        count = len(self.bodies) + 1
        ending = (
            f"xref\n0 {count}\n0000000000 65535 f \n{starts}trailer\n"
            f"<</Size {count}/Root {catalog}/Info {info}>>\nstartxref\n{len(file)}\n%%EOF\n"
        )
        return bytes(file) + ending.encode()


class _Fonts:
    """The glyphs in use. Each font numbers its own from 1, and the pages name them so."""

    def __init__(self) -> None:
        self.codes: dict[Face, dict[Glyph, int]] = {}

    def name(self, face: Face) -> str:
        self.codes.setdefault(face, {})
        return f"/F{list(self.codes).index(face)}"

    def code(self, glyph: Glyph) -> str:
        """In hex, where nothing needs escaping."""
        codes = self.codes.setdefault(glyph.face, {})
        return f"{codes.setdefault(glyph, len(codes) + 1):04x}"

    def embed(self, objects: _Objects) -> str:
        """Add the fonts to the file, and return a reference to the list of them."""
        entries = [
            f"{self.name(face)} {_embed(objects, face, list(codes))}"
            for face, codes in self.codes.items()
        ]
        return objects.add("".join(entries))


def check_text(text: str) -> list[str]:
    """As `fonts.check_glyphs`. We set letter after letter, which some scripts do not allow."""
    for letter in unicodedata.normalize("NFC", text):
        is_accent = unicodedata.category(letter).startswith("M")
        if is_accent or unicodedata.bidirectional(letter) in ("R", "AL"):
            raise ParameterError(f"a PDF cannot set the caption's {letter!r}; an SVG can hold it")
    return fonts.check_glyphs(text)


def pdf(scene: Scene, provenance: str, squares: Squares) -> bytes:
    return pdf_pages([(scene, squares)], provenance)


def pdf_pages(pages: Iterable[tuple[Scene, Squares]], provenance: str) -> bytes:
    """Pages of one size, which is that of the largest scene. A smaller one lies at the top."""
    objects = _Objects()
    used = _Fonts()
    record = objects.add_stream("", provenance.encode(), compress=False)
    drawn = []
    width = height = 0.0
    for scene, squares in pages:
        contents = objects.add_stream("", "\n".join(_content(scene, squares, used)).encode())
        images = f"/Raster {_image(objects, squares)}" if isinstance(squares, Image.Image) else ""
        drawn.append((contents, images, round(scene.on_paper(scene.height), 2)))
        width = max(width, scene.on_paper(scene.width))
        height = max(height, scene.on_paper(scene.height))

    font_list = used.embed(objects)
    parent = objects.reference(ahead=len(drawn) + 1)
    kids = [
        objects.add(
            f"/Type/Page/Parent {parent}/MediaBox[0 {top - height:.2f} {width:.2f} {top:.2f}]"
            f"/Resources<</Font {font_list}/XObject<<{images}>>>>/Contents {contents}"
        )
        for contents, images, top in drawn
    ]
    objects.add(f"/Type/Pages/Kids[{' '.join(kids)}]/Count {len(kids)}")
    catalog = objects.add(f"/Type/Catalog/Pages {parent}/KtileProvenance {record}")
    info = objects.add("/Producer(ktile)")
    return objects.file(catalog, info)


# A page's content


def _content(scene: Scene, squares: Squares, used: _Fonts) -> Iterator[str]:
    # From here on the coordinates are the canvas's, and lines have round ends and joins.
    pixel = scene.on_paper(1)
    yield f"{pixel:.8f} 0 0 {-pixel:.8f} 0 {scene.on_paper(scene.height):.2f} cm 1 J 1 j"
    if not scene.transparent:
        yield f"1 g 0 0 {scene.width} {scene.height} re f"
    if isinstance(squares, Image.Image):
        yield f"q {squares.width} 0 0 {-squares.height} 0 {squares.height} cm /Raster Do Q"
    else:
        for group in squares:
            yield from _group(group, used)
    for panel in scene.panels:
        yield "q" if panel.clip is None else f"q {_clip(panel.clip)}"
        for mark in element_marks(panel):
            yield from _mark(mark, used)
        yield "Q"
    for mark in scene.marks:
        yield from _mark(mark, used)


def _group(group: Group, used: _Fonts) -> Iterator[str]:
    numbers = " ".join(f"{number:.6f}" for number in group.matrix)
    yield f"q {numbers} cm 0 0 {group.width} {group.height} re W n"
    for shape in group.shapes:
        yield from _mark(shape, used)
    yield "Q"


def _polylines(lines: Floats) -> Iterator[str]:
    return paths("%g %g m " + "%g %g l " * (lines.shape[1] - 1), lines)


def _clip(outline: Floats) -> str:
    (path,) = _polylines(outline[None])
    return path + "h W n"


def _color(color: Rgb) -> str:
    return " ".join(f"{value / 255:.4f}".rstrip("0") for value in color)


def _mark(mark: Mark, used: _Fonts) -> Iterator[str]:
    if isinstance(mark, Rects):
        yield from _rects(mark)
    elif isinstance(mark, Lines):
        yield from _lines(mark)
    elif isinstance(mark, Areas):
        yield from _areas(mark)
    elif isinstance(mark, Rounds):
        yield from _rounds(mark)
    else:
        yield from _text(mark, used)


def _rects(rects: Rects) -> Iterator[str]:
    yield "q"
    if rects.outline is not None:
        yield _clip(rects.outline)
    colors = [_color(color) for color in rects.colors]
    boxes = "".join(formatted("%g %g %g %g re f\n", overlapping_boxes(rects), _BATCH))
    for index, box in zip(rects.which, boxes.splitlines(), strict=True):
        yield f"{colors[index]} rg {box}"
    yield "Q"


def _lines(lines: Lines) -> Iterator[str]:
    yield f"{_color(lines.ink)} RG {lines.width:.4f} w"
    for some in in_pieces(lines.points):
        for path in _polylines(some):
            yield path + "S"


def _areas(areas: Areas) -> Iterator[str]:
    yield f"{_color(areas.ink)} rg"
    for some in geometry.by_length(areas.corners):
        for path in _polylines(some):
            yield path + "f"


def _rounds(rounds: Rounds) -> Iterator[str]:
    if rounds.width is None:
        yield f"{_color(rounds.ink)} rg"
    else:
        yield f"{_color(rounds.ink)} RG {rounds.width:.4f} w"
    circle = rounds.radius * np.column_stack([_UNIT_CIRCLE.real, _UNIT_CIRCLE.imag])
    for path in paths("%g %g m " + "%g %g %g %g %g %g c " * 4, rounds.centers[:, None] + circle):
        yield path + ("f" if rounds.width is None else "S")


def _text(text: Text, used: _Fonts) -> Iterator[str]:
    yield f"{_color(text.ink)} rg BT 1 0 0 -1 {text.x:.2f} {text.y:.2f} Tm"
    for (face, size, rise, shift), run in groupby(fonts.glyphs(text.text), fonts.Glyph.setting):
        yield f"{used.name(face)} {size * text.size:.3f} Tf {rise * text.size:.2f} Ts"
        if shift:
            yield f"[{_in_units(-shift / size)}] TJ"
        yield f"<{''.join(map(used.code, run))}> Tj"
    yield "ET"


def _image(objects: _Objects, raster: Image.Image) -> str:
    common = f"/Subtype/Image/Width {raster.width}/Height {raster.height}/BitsPerComponent 8"
    entries = f"{common}/ColorSpace/DeviceRGB"
    if raster.mode == "RGBA":
        alpha = raster.getchannel("A").tobytes()
        mask = objects.add_stream(f"{common}/ColorSpace/DeviceGray", alpha)
        entries += f"/SMask {mask}"
    return objects.add_stream(entries, raster.tobytes("raw", "RGB"))


# Fonts


def _embed(objects: _Objects, face: Face, used: list[Glyph]) -> str:
    """A font with codes of two bytes: its outlines and widths, and the letters for a search."""
    numbers = [face.font.glyph(glyph.drawn) for glyph in used]
    subset = face.font.subset(numbers)
    name = f"{_subset_tag(subset)}+{face.name}"
    font_file = objects.add_stream(f"/Length1 {len(subset)}", subset)
    descriptor = objects.add(
        f"/Type/FontDescriptor/FontName/{name}/Flags 4/FontBBox[{_in_units(*face.font.bounds)}]"
        f"/ItalicAngle 0/Ascent {_in_units(ASCENT)}/Descent {_in_units(-DESCENT)}"
        f"/CapHeight {_in_units(CAP_HEIGHT)}/StemV 80/FontFile2 {font_file}"
    )
    to_glyphs = objects.add_stream("", np.array([0, *numbers], ">u2").tobytes())
    outlines = objects.add(
        f"/Type/Font/Subtype/CIDFontType2/BaseFont/{name}/FontDescriptor {descriptor}"
        "/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>"
        f"/W[1[{_in_units(*(glyph.width for glyph in used))}]]/CIDToGIDMap {to_glyphs}"
    )
    to_unicode = objects.add_stream("", _to_unicode(used).encode())
    return objects.add(
        f"/Type/Font/Subtype/Type0/BaseFont/{name}/Encoding/Identity-H"
        f"/DescendantFonts[{outlines}]/ToUnicode {to_unicode}"
    )


def _in_units(*ems: float) -> str:
    return " ".join(str(round(_GLYPH_UNITS * length)) for length in ems)


def _subset_tag(subset: bytes) -> str:
    """Letters that tell this subset from those of other figures in the same document."""
    number = zlib.crc32(subset)
    base = len(ascii_uppercase)
    return "".join(ascii_uppercase[number // base**place % base] for place in range(_TAG_LETTERS))


def _to_unicode(used: list[Glyph]) -> str:
    entries = [
        f"<{code:04x}> <{glyph.letter.encode('utf-16-be').hex()}>"
        for code, glyph in enumerate(used, 1)
    ]
    lines = []
    for start in range(0, len(entries), _LONGEST_BLOCK):
        block = entries[start : start + _LONGEST_BLOCK]
        lines += [f"{len(block)} beginbfchar", *block, "endbfchar"]
    return _TO_UNICODE.format(blocks="\n".join(lines))
