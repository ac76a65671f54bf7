"""Pixels as PNG.

Pillow's writer tries every filter on every row, which takes longer than painting the picture.
"""

import mmap
import struct
import zlib
from collections.abc import Iterator
from typing import cast

import numpy as np
from PIL import Image

from ktile.diamond import Bytes
from ktile.pictures.palette import Rgb
from ktile.pictures.scene import DPI

_PALETTE_SIZE = 256
_STRIP_ROWS = 64  # at a time, so that no second copy of the picture is held
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOR_TYPES = {"RGB": 2, "P": 3, "RGBA": 6}
_NO_FILTER = 0
_UP_FILTER = 2  # a row is stored as its difference from the one above
_INCHES_PER_METER = 1 / 0.0254

# Deflate's higher levels save a few tens of kilobytes, in several times the time.
_INDEXED_LEVEL = 3
_DIRECT_LEVEL = 2


def indexed(image: Image.Image, most_colors: int = _PALETTE_SIZE) -> Image.Image:
    """The image with a palette, which is smaller and quicker to write, if it has few colors.

    The commonest 256 stay exact. Any others, up to `most_colors`, become the nearest of those.
    """
    counted = image.getcolors(most_colors) if image.mode == "RGB" else None
    if not counted:
        return image
    pairs = cast(list[tuple[int, Rgb]], counted)  # as they are for the mode RGB
    by_frequency = [color for _, color in sorted(pairs, reverse=True)]
    colors = np.array(sorted(by_frequency[:_PALETTE_SIZE]), np.float32)
    found = np.array(by_frequency, np.float32)
    # The squared distances, less a term that is the same for all of the palette's colors.
    distances = (colors**2).sum(axis=1) - 2 * found @ colors.T
    # A color's three bytes, read as one number, look up its place in the palette. The table is
    # mapped, so that only the few pages with a color take any memory.
    place = np.frombuffer(mmap.mmap(-1, 2**24), np.uint8)
    place[found.astype(int) @ (1, 2**8, 2**16)] = distances.argmin(axis=1)

    places = np.empty((image.height, image.width), np.uint8)
    for top, strip in _strips(image):
        numbers = np.frombuffer(strip.tobytes("raw", "RGBX"), "<u4").reshape(strip.height, -1)
        # Most rows repeat the one above, and need no looking up.
        is_new = np.append(True, (numbers[1:] != numbers[:-1]).any(axis=1))
        in_new_rows = place.take(numbers[is_new] & 0xFFFFFF)
        places[top : top + strip.height] = in_new_rows[is_new.cumsum() - 1]
    result = Image.frombuffer("P", image.size, places, "raw", "P", 0, 1)  # without a copy
    result.putpalette(colors.astype(np.uint8).tobytes())
    return result


def _strips(image: Image.Image) -> Iterator[tuple[int, Image.Image]]:
    for top in range(0, image.height, _STRIP_ROWS):
        yield top, image.crop((0, top, image.width, min(top + _STRIP_ROWS, image.height)))


def png(
    image: Image.Image, provenance: str | None = None, dpi: float = DPI, noisy: bool = False
) -> bytes:
    """A `noisy` picture has squares smaller than its pixels, and so no patterns that repeat."""
    return b"".join(_chunks(indexed(image), provenance, dpi, noisy))


def _chunks(image: Image.Image, provenance: str | None, dpi: float, noisy: bool) -> Iterator[bytes]:
    yield _SIGNATURE
    yield _chunk(b"IHDR", struct.pack(">IIBB3x", *image.size, 8, _COLOR_TYPES[image.mode]))
    per_meter = round(dpi * _INCHES_PER_METER)
    yield _chunk(b"pHYs", struct.pack(">IIB", per_meter, per_meter, 1))
    if provenance:  # uncompressed: Pillow will not unpack a long chunk
        yield _chunk(b"tEXt", b"ktile\0" + provenance.encode())

    if colors := image.getpalette():
        yield _chunk(b"PLTE", bytes(colors))
        deflate = zlib.compressobj(_INDEXED_LEVEL)
    elif noisy:  # the only repeats worth looking for are runs of one byte
        deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    else:
        deflate = zlib.compressobj(_DIRECT_LEVEL)
    for rows in _filtered(image):
        if packed := deflate.compress(rows.data):
            yield _chunk(b"IDAT", packed)
    yield _chunk(b"IDAT", deflate.flush())
    yield _chunk(b"IEND", b"")


def _filtered(image: Image.Image) -> Iterator[Bytes]:
    """Strips of rows as PNG stores them, each after the number of its filter."""
    above = np.zeros(image.width * len(image.mode), np.uint8)
    for _, strip in _strips(image):
        rows = np.asarray(strip).reshape(strip.height, -1)
        filtered = np.empty((strip.height, 1 + len(above)), np.uint8)
        filters, stored = filtered[:, 0], filtered[:, 1:]
        filters[:] = _UP_FILTER
        np.subtract(rows[0], above, out=stored[0])
        np.subtract(rows[1:], rows[:-1], out=stored[1:])
        if image.mode == "P":  # differences of places in a palette help only if they are all 0
            differs = stored.max(axis=1) > 0
            filters[differs] = _NO_FILTER
            stored[differs] = rows[differs]
        above = rows[-1]
        yield filtered


def _chunk(kind: bytes, content: bytes) -> bytes:
    checksum = zlib.crc32(content, zlib.crc32(kind))
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", checksum)
