"""The frame of a PDF file: its numbered objects, and the fonts that it embeds."""

import zlib
from string import ascii_uppercase

import numpy as np

from ktile.pictures.fonts import ASCENT, CAP_HEIGHT, DESCENT, Face, Glyph

_DEFLATE_LEVEL = 3
_GLYPH_UNITS = 1000  # PDF measures a font at this size
_TAG_LETTERS = 6  # before the name of a font's subset
_LONGEST_BLOCK = 100  # entries, in a map to Unicode

_TO_UNICODE = """/CIDInit /ProcSet findresource begin 12 dict begin begincmap
/CIDSystemInfo <</Registry (Adobe) /Ordering (UCS) /Supplement 0>> def
/CMapName /Adobe-Identity-UCS def /CMapType 2 def
1 begincodespacerange <0000> <ffff> endcodespacerange
{blocks}
endcmap CMapName currentdict /CMap defineresource pop end end"""


class Objects:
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


class Fonts:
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

    def embed(self, objects: Objects) -> str:
        """Add the fonts to the file, and return a reference to the list of them."""
        entries = [
            f"{self.name(face)} {_embed(objects, face, list(codes))}"
            for face, codes in self.codes.items()
        ]
        return objects.add("".join(entries))


def _embed(objects: Objects, face: Face, used: list[Glyph]) -> str:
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
