"""A scene as a one-page PDF, written directly: libraries take ten times as long on many shapes."""

import zlib
from collections.abc import Iterator
from itertools import groupby

from PIL import Image

from ktile.pictures.fonts import SYMBOLS, font
from ktile.pictures.palette import Rgb
from ktile.pictures.png import DPI
from ktile.pictures.scene import Lines, Mark, Rects, Scene, Text
from ktile.pictures.vector import bled, formatted, group

_BATCH = 1000


class _Objects(list[bytes]):
    def add(self, entries: str, stream: bytes | None = None, *, pack: bool = True) -> str:
        """Append a dictionary, with its stream if it has one, and return a reference to it."""
        if stream is None:
            self.append(f"<<{entries}>>".encode())
        else:
            stream = zlib.compress(stream, 3) if pack else stream
            head = f"<<{entries}{'/Filter/FlateDecode' * pack}/Length {len(stream)}>>\nstream\n"
            self.append(head.encode() + stream + b"\nendstream")
        return f"{len(self)} 0 R"


def pdf(scene: Scene, provenance: str, raster: Image.Image | None) -> bytes:
    """The file. A `raster` of the canvas takes the place of the panels."""
    objects = _Objects()
    record = objects.add("", provenance.encode(), pack=False)
    content = "\n".join(_content(scene, raster))
    resources = f"/Font<<{_fonts(objects, content)}>>"
    if raster:
        resources += f"/XObject<</Raster {_image(objects, raster)}>>"
    contents = objects.add("", content.encode())
    box = f"[0 0 {scene.width * 72 / DPI:.2f} {scene.height * 72 / DPI:.2f}]"
    page = objects.add(
        f"/Type/Page/Parent {len(objects) + 2} 0 R/MediaBox{box}"
        f"/Resources<<{resources}>>/Contents {contents}"
    )
    pages = objects.add(f"/Type/Pages/Kids[{page}]/Count 1")
    catalog = objects.add(f"/Type/Catalog/Pages {pages}/KtileProvenance {record}")
    info = objects.add("/Producer(ktile)")

    file, table = bytearray(b"%PDF-1.4\n%\xb5\xb6\xb7\xb8\n"), ""
    for number, body in enumerate(objects, 1):
        table += f"{len(file):010} 00000 n \n"
        file += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    count = len(objects) + 1
    ending = (
        f"xref\n0 {count}\n0000000000 65535 f \n{table}trailer\n"
        f"<</Size {count}/Root {catalog}/Info {info}>>\nstartxref\n{len(file)}\n%%EOF\n"
    )
    return bytes(file) + ending.encode()


def _content(scene: Scene, raster: Image.Image | None) -> Iterator[str]:
    yield f"{72 / DPI} 0 0 {-72 / DPI} 0 {scene.height * 72 / DPI:.2f} cm 1 J 1 j"
    if not scene.transparent:
        yield f"1 g 0 0 {scene.width} {scene.height} re f"
    if raster:
        yield f"q {raster.width} 0 0 {-raster.height} 0 {raster.height} cm /Raster Do Q"
    for panel in () if raster else scene.panels:
        matrix, width, height, shapes = group(panel)
        yield f"q {' '.join(f'{number:.6f}' for number in matrix)} cm 0 0 {width} {height} re W n"
        for shape in shapes:
            yield from _mark(shape)
        yield "Q"
    for mark in scene.marks:
        yield from _mark(mark)


def _color(color: Rgb) -> str:
    return " ".join(f"{value / 255:.4f}".rstrip("0") for value in color)


def _mark(mark: Mark) -> Iterator[str]:
    if isinstance(mark, Rects):
        yield "q"
        if mark.outline is not None:
            yield (
                "".join(formatted("%g %g l ", mark.outline, _BATCH)).replace("l", "m", 1) + "h W n"
            )
        colors = [_color(color) for color in mark.colors]
        boxes = "".join(formatted("%g %g %g %g re f\n", bled(mark), _BATCH)).splitlines()
        yield from (f"{colors[i]} rg {box}" for i, box in zip(mark.which, boxes, strict=True))
        yield "Q"
    elif isinstance(mark, Lines):
        yield f"{_color(mark.ink)} RG {mark.width:.4f} w"
        template = "%g %g m " + "%g %g l " * (mark.points.shape[1] - 1)
        yield from (path + "S" for path in formatted(template, mark.points, _BATCH))
    else:
        yield from _text(mark)


def _text(mark: Text) -> Iterator[str]:
    def face(letter: str) -> str:
        return "Aileron" if letter.isascii() else "Symbol" if letter in SYMBOLS else "Helvetica"

    yield f"0 g BT 1 0 0 -1 {mark.x:.2f} {mark.y:.2f} Tm"
    for name, run in groupby(mark.text, face):
        codes = bytes(SYMBOLS.get(letter) or letter.encode("cp1252")[0] for letter in run)
        yield f"/{name} {mark.size:.2f} Tf <{codes.hex()}> Tj"  # in hex, nothing needs escaping
    yield "ET"


def _fonts(objects: _Objects, content: str) -> str:
    """Those in use. Aileron is embedded, as journals ask; every viewer has the other two."""
    encoding = "/Encoding/WinAnsiEncoding"
    entries = {"Helvetica": "/Subtype/Type1" + encoding, "Symbol": "/Subtype/Type1"}
    if "/Aileron" in content:
        face = font(1000)
        widths = " ".join(str(round(face.getlength(chr(code)))) for code in range(32, 127))
        program = objects.add(f"/Length1 {len(face.font_bytes)}", face.font_bytes)
        descriptor = objects.add(
            "/Type/FontDescriptor/FontName/Aileron/Flags 32/FontBBox[-200 -230 1100 970]"
            f"/ItalicAngle 0/Ascent 970/Descent -230/CapHeight 700/StemV 80/FontFile2 {program}"
        )
        entries["Aileron"] = (
            f"/Subtype/TrueType{encoding}/FirstChar 32/LastChar 126/Widths[{widths}]"
            f"/FontDescriptor {descriptor}"
        )
    return "".join(
        f"/{name} {objects.add(f'/Type/Font/BaseFont/{name}{entry}')}"
        for name, entry in entries.items()
        if f"/{name}" in content
    )


def _image(objects: _Objects, raster: Image.Image) -> str:
    common = f"/Subtype/Image/Width {raster.width}/Height {raster.height}/BitsPerComponent 8"
    mask = ""
    if raster.mode == "RGBA":
        alpha = objects.add(f"{common}/ColorSpace/DeviceGray", raster.getchannel("A").tobytes())
        mask = f"/SMask {alpha}"
    return objects.add(f"{common}/ColorSpace/DeviceRGB{mask}", raster.tobytes("raw", "RGB"))
