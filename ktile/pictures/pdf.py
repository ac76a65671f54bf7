"""A scene as a one-page PDF, written directly: libraries take ten times as long on many shapes.

A PDF is a list of numbered objects. One is the page's content, in which operators follow their
operands. Those used here are:

    q, Q     save and restore the state      m, l, h, re  move, line, close, rectangle
    cm       change the coordinates          f, S, W n    fill, stroke, clip
    g, rg    the fill's gray or RGB          RG, w, J, j  the stroke's RGB, width, ends and joins
    BT, ET   begin and end text              Tm, Tf, Tj   its place, font and characters
    Do       draw an image
"""

import zlib
from collections.abc import Iterator
from itertools import groupby

from PIL import Image

from ktile.pictures.fonts import SYMBOLS, font
from ktile.pictures.palette import Rgb
from ktile.pictures.scene import Lines, Mark, Panel, Rects, Scene, Text, paper_points
from ktile.pictures.vector import formatted, group, overlapping_boxes

_BATCH = 1000  # shapes that are formatted at once
_DEFLATE_LEVEL = 3
_GLYPH_UNITS = 1000  # PDF measures a font at this size
_PRINTABLE_ASCII = range(32, 127)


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


def pdf(scene: Scene, provenance: str, raster: Image.Image | None) -> bytes:
    """The file. A `raster` of the canvas takes the place of the panels."""
    objects = _Objects()
    record = objects.add_stream("", provenance.encode(), compress=False)
    content = "\n".join(_content(scene, raster))
    resources = f"/Font<<{_fonts(objects, content)}>>"
    if raster:
        resources += f"/XObject<</Raster {_image(objects, raster)}>>"
    contents = objects.add_stream("", content.encode())
    box = f"[0 0 {paper_points(scene.width):.2f} {paper_points(scene.height):.2f}]"
    page = objects.add(
        f"/Type/Page/Parent {objects.reference(ahead=2)}/MediaBox{box}"
        f"/Resources<<{resources}>>/Contents {contents}"
    )
    pages = objects.add(f"/Type/Pages/Kids[{page}]/Count 1")
    catalog = objects.add(f"/Type/Catalog/Pages {pages}/KtileProvenance {record}")
    info = objects.add("/Producer(ktile)")
    return objects.file(catalog, info)


def _content(scene: Scene, raster: Image.Image | None) -> Iterator[str]:
    # From here on the coordinates are the canvas's, and lines have round ends and joins.
    yield f"{paper_points(1)} 0 0 {-paper_points(1)} 0 {paper_points(scene.height):.2f} cm 1 J 1 j"
    if not scene.transparent:
        yield f"1 g 0 0 {scene.width} {scene.height} re f"
    if raster:
        yield f"q {raster.width} 0 0 {-raster.height} 0 {raster.height} cm /Raster Do Q"
    else:
        for panel in scene.panels:
            yield from _panel(panel)
    for mark in scene.marks:
        yield from _mark(mark)


def _panel(panel: Panel) -> Iterator[str]:
    matrix, width, height, shapes = group(panel)
    numbers = " ".join(f"{number:.6f}" for number in matrix)
    yield f"q {numbers} cm 0 0 {width} {height} re W n"
    for shape in shapes:
        yield from _mark(shape)
    yield "Q"


def _color(color: Rgb) -> str:
    return " ".join(f"{value / 255:.4f}".rstrip("0") for value in color)


def _mark(mark: Mark) -> Iterator[str]:
    if isinstance(mark, Rects):
        yield from _rects(mark)
    elif isinstance(mark, Lines):
        yield from _lines(mark)
    else:
        yield from _text(mark)


def _rects(rects: Rects) -> Iterator[str]:
    yield "q"
    if rects.outline is not None:
        lines = "".join(formatted("%g %g l ", rects.outline, _BATCH))
        path = lines.replace("l", "m", 1)  # it starts with a move
        yield path + "h W n"
    colors = [_color(color) for color in rects.colors]
    boxes = "".join(formatted("%g %g %g %g re f\n", overlapping_boxes(rects), _BATCH))
    for index, box in zip(rects.which, boxes.splitlines(), strict=True):
        yield f"{colors[index]} rg {box}"
    yield "Q"


def _lines(lines: Lines) -> Iterator[str]:
    yield f"{_color(lines.ink)} RG {lines.width:.4f} w"
    template = "%g %g m " + "%g %g l " * (lines.points.shape[1] - 1)
    for path in formatted(template, lines.points, _BATCH):
        yield path + "S"


def _text(text: Text) -> Iterator[str]:
    yield f"0 g BT 1 0 0 -1 {text.x:.2f} {text.y:.2f} Tm"
    for name, letters in groupby(text.text, _font_name):
        codes = bytes(SYMBOLS.get(letter) or letter.encode("cp1252")[0] for letter in letters)
        yield f"/{name} {text.size:.2f} Tf <{codes.hex()}> Tj"  # in hex, nothing needs escaping
    yield "ET"


def _font_name(letter: str) -> str:
    if letter.isascii():
        return "Aileron"
    return "Symbol" if letter in SYMBOLS else "Helvetica"


def _fonts(objects: _Objects, content: str) -> str:
    """Those in use. Aileron is embedded, as journals ask; every viewer has the other two."""
    entries = {"Helvetica": "/Subtype/Type1/Encoding/WinAnsiEncoding", "Symbol": "/Subtype/Type1"}
    if "/Aileron" in content:
        entries["Aileron"] = _embed_aileron(objects)
    resources = ""
    for name, entry in entries.items():
        if f"/{name}" in content:
            reference = objects.add(f"/Type/Font/BaseFont/{name}{entry}")
            resources += f"/{name} {reference}"
    return resources


def _embed_aileron(objects: _Objects) -> str:
    """Add the font's file and its metrics, and return the entries of its dictionary."""
    face = font(_GLYPH_UNITS)
    widths = " ".join(str(round(face.getlength(chr(code)))) for code in _PRINTABLE_ASCII)
    font_file = objects.add_stream(f"/Length1 {len(face.font_bytes)}", face.font_bytes)
    descriptor = objects.add(
        "/Type/FontDescriptor/FontName/Aileron/Flags 32/FontBBox[-200 -230 1100 970]"
        f"/ItalicAngle 0/Ascent 970/Descent -230/CapHeight 700/StemV 80/FontFile2 {font_file}"
    )
    return (
        "/Subtype/TrueType/Encoding/WinAnsiEncoding"
        f"/FirstChar {_PRINTABLE_ASCII[0]}/LastChar {_PRINTABLE_ASCII[-1]}/Widths[{widths}]"
        f"/FontDescriptor {descriptor}"
    )


def _image(objects: _Objects, raster: Image.Image) -> str:
    common = f"/Subtype/Image/Width {raster.width}/Height {raster.height}/BitsPerComponent 8"
    entries = f"{common}/ColorSpace/DeviceRGB"
    if raster.mode == "RGBA":
        alpha = raster.getchannel("A").tobytes()
        mask = objects.add_stream(f"{common}/ColorSpace/DeviceGray", alpha)
        entries += f"/SMask {mask}"
    return objects.add_stream(entries, raster.tobytes("raw", "RGB"))
