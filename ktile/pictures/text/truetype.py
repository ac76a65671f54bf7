"""Just enough of the TrueType format to measure text, and to embed the glyphs that it uses.

A font file is a directory of tables, with big-endian numbers. The OpenType specification has them:

    cmap  each character's glyph           head, hhea, maxp  the em, bounds and counts
    glyf  the glyphs' outlines             hmtx              the glyphs' widths
    loca  where each outline starts        cvt, fpgm, prep   the programs that fit them to pixels
"""

import struct
from collections.abc import Iterable, Iterator

import numpy as np

_SIGNATURE = b"\0\1\0\0"
_COLLECTION = b"ttcf"
_REQUIRED_TABLES = (b"cmap", b"glyf", b"head", b"hhea", b"hmtx", b"loca", b"maxp")
_COPIED_TABLES = (b"cvt ", b"fpgm", b"prep", b"hhea", b"maxp")
_UNICODE_MAPS = ((3, 10, 12), (0, 4, 12), (3, 1, 4), (0, 3, 4))  # platform, encoding and format
_FORBIDS_SUBSETS = 0x0302  # in the license's bits: restricted, no subsetting, or bitmaps only
_FILE_CHECKSUM = 0xB1B0AFBA

# The flags of one part of a composite glyph, and the bytes that each adds to the part.
_MORE_PARTS = 0x20
_PART_BYTES = 6
_EXTRA_PART_BYTES = {0x01: 2, 0x08: 2, 0x40: 4, 0x80: 8}

UNREADABLE = (ValueError, struct.error)  # what a file of another kind, or a damaged one, raises


class TrueType:
    """A font, or the first one of a collection."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.tables = _tables(data)
        if not all(tag in self.tables for tag in _REQUIRED_TABLES):
            raise ValueError("not a font with TrueType outlines")
        if b"OS/2" in self.tables and self._number(b"OS/2", 8) & _FORBIDS_SUBSETS:
            raise ValueError("the font's license forbids embedding")
        self.units = self._number(b"head", 18)  # in an em
        self.bounds = [edge / self.units for edge in struct.unpack_from(">4h", self._head(), 36)]
        self._map = self._unicode_map()
        self._widths = np.frombuffer(self.tables[b"hmtx"], ">u2", 2 * self._number(b"hhea", 34))

    def _head(self) -> memoryview:
        return self.tables[b"head"]

    def _number(self, tag: bytes, offset: int) -> int:
        return int(struct.unpack_from(">H", self.tables[tag], offset)[0])

    def _unicode_map(self) -> memoryview:
        maps = {}
        for index in range(self._number(b"cmap", 2)):
            platform, encoding, start = struct.unpack_from(
                ">HHI", self.tables[b"cmap"], 4 + 8 * index
            )
            maps[platform, encoding, self._number(b"cmap", start)] = self.tables[b"cmap"][start:]
        for kind in _UNICODE_MAPS:
            if kind in maps:
                return maps[kind]
        raise ValueError("the font has no map from Unicode")

    def glyph(self, letter: str) -> int:
        """The number of the letter's glyph, which is 0 if the font has none."""
        (map_format,) = struct.unpack_from(">H", self._map)
        look_up = _glyph_in_segments if map_format == 4 else _glyph_in_groups
        return look_up(self._map, ord(letter))

    def width(self, glyph: int) -> float:
        """In ems. The table has pairs (width, left bearing), and the last holds for the rest."""
        widths = self._widths[::2]
        return int(widths[min(glyph, len(widths) - 1)]) / self.units

    def subset(self, glyphs: Iterable[int]) -> bytes:
        """A font file in which all other glyphs are empty, so that these keep their numbers."""
        count = self._number(b"maxp", 4)
        if self._number(b"head", 50):  # offsets are long
            starts = np.frombuffer(self.tables[b"loca"], ">u4", count + 1).tolist()
        else:
            starts = (
                2 * np.frombuffer(self.tables[b"loca"], ">u2", count + 1).astype(int)
            ).tolist()

        outlines = [b""] * count
        wanted = [0, *glyphs]
        while wanted:
            glyph = wanted.pop()
            if not outlines[glyph]:
                outlines[glyph] = _padded(self.tables[b"glyf"][starts[glyph] : starts[glyph + 1]])
                wanted += _parts(outlines[glyph])

        head = bytearray(self._head())
        head[8:12] = bytes(4)  # the checksum, which is filled in last
        head[50:52] = b"\0\1"  # offsets are long
        tables = {tag: bytes(self.tables[tag]) for tag in _COPIED_TABLES if tag in self.tables}
        tables[b"head"] = bytes(head)
        tables[b"hmtx"] = bytes(self.tables[b"hmtx"])
        tables[b"glyf"] = b"".join(outlines)
        tables[b"loca"] = np.cumsum([0, *map(len, outlines)]).astype(">u4").tobytes()
        return _font_file(tables)


def _tables(data: bytes) -> dict[bytes, memoryview]:
    start = struct.unpack_from(">I", data, 12)[0] if data.startswith(_COLLECTION) else 0
    (count,) = struct.unpack_from(">H", data, start + 4)
    tables = {}
    for index in range(count):
        tag, _, offset, length = struct.unpack_from(">4sIII", data, start + 12 + 16 * index)
        tables[tag] = memoryview(data)[offset : offset + length]
    return tables


def _glyph_in_segments(table: memoryview, code: int) -> int:
    """Format 4. A segment's codes are shifted, or first looked up at an offset from its entry."""
    count = struct.unpack_from(">H", table, 6)[0] // 2
    lasts = np.frombuffer(table, ">u2", count, offset=14)
    index = int(lasts.searchsorted(code))
    if index == count:
        return 0
    entries = [16 + 2 * (array * count + index) for array in (1, 2, 3)]
    first, shift, offset = (struct.unpack_from(">H", table, entry)[0] for entry in entries)
    if code < first:
        return 0
    if offset:
        (code,) = struct.unpack_from(">H", table, entries[-1] + offset + 2 * (code - first))
        if code == 0:
            return 0
    return int(code + shift) % 2**16


def _glyph_in_groups(table: memoryview, code: int) -> int:
    """Format 12. A group is its first code, its last code, and its first glyph."""
    (count,) = struct.unpack_from(">I", table, 12)
    groups = np.frombuffer(table, ">u4", 3 * count, offset=16).reshape(count, 3)
    found = groups[(groups[:, 0] <= code) & (code <= groups[:, 1])]
    if not len(found):
        return 0
    first, _, glyph = found[0].tolist()
    return int(glyph + code - first)


def _parts(outline: bytes) -> Iterator[int]:
    """The glyphs of which a composite one is made, such as e and the accent of é."""
    if not outline or struct.unpack_from(">h", outline)[0] >= 0:  # it has contours of its own
        return
    place = 10
    flags = _MORE_PARTS
    while flags & _MORE_PARTS:
        flags, glyph = struct.unpack_from(">HH", outline, place)
        yield glyph
        place += _PART_BYTES + sum(size for bit, size in _EXTRA_PART_BYTES.items() if flags & bit)


def _padded(data: bytes | memoryview) -> bytes:
    return bytes(data) + bytes(-len(data) % 4)


def _checksum(data: bytes) -> int:
    return int(np.frombuffer(_padded(data), ">u4").sum(dtype=np.uint64)) % 2**32


def _font_file(tables: dict[bytes, bytes]) -> bytes:
    count = len(tables)
    depth = count.bit_length() - 1  # these three numbers prepare a binary search of the directory
    search = 16 * 2**depth, depth, 16 * (count - 2**depth)
    directory = _SIGNATURE + struct.pack(">4H", count, *search)
    body = b""
    starts = {}
    for tag, table in sorted(tables.items()):
        starts[tag] = 12 + 16 * count + len(body)
        directory += struct.pack(">4sIII", tag, _checksum(table), starts[tag], len(table))
        body += _padded(table)
    file = bytearray(directory + body)
    adjustment = (_FILE_CHECKSUM - _checksum(bytes(file))) % 2**32
    struct.pack_into(">I", file, starts[b"head"] + 8, adjustment)
    return bytes(file)
