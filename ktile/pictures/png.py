"""Pixels as PNG."""

import io

import numpy as np
from PIL import Image, PngImagePlugin

from ktile.pictures.scene import DPI

_PALETTE_SIZE = 256
_STRIP_ROWS = 64  # are indexed at a time, so that no second copy of the picture is held


def indexed(image: Image.Image) -> Image.Image:
    """The same pixels with a palette, if 256 colors are enough: smaller, and quicker to write."""
    counted = image.getcolors(_PALETTE_SIZE) if image.mode == "RGB" else None
    if not counted:
        return image
    colors = np.array(sorted(color for _, color in counted), np.uint8)
    # A color's three bytes, read as one number, look up its place in the palette.
    place = np.zeros(2**24, np.uint8)
    place[colors @ (1, 2**8, 2**16)] = range(len(colors))
    result = Image.new("P", image.size)
    result.putpalette(colors.tobytes())
    for top in range(0, image.height, _STRIP_ROWS):
        strip = image.crop((0, top, image.width, min(top + _STRIP_ROWS, image.height)))
        numbers = np.frombuffer(strip.tobytes("raw", "RGBX"), "<u4") & 0xFFFFFF
        result.paste(Image.frombytes("P", strip.size, place.take(numbers).tobytes()), (0, top))
    return result


def text_chunk(provenance: str) -> PngImagePlugin.PngInfo:
    info = PngImagePlugin.PngInfo()
    info.add_text("ktile", provenance)  # uncompressed: Pillow will not unpack a long chunk
    return info


def png(image: Image.Image, provenance: str | None = None, dpi: float = DPI) -> bytes:
    image = indexed(image)
    info = text_chunk(provenance) if provenance else None
    # Deflate's higher levels gain a few percent on a noisy picture, in several times the time.
    level = 5 if image.mode == "P" else 2
    file = io.BytesIO()
    image.save(file, "PNG", pnginfo=info, dpi=(dpi, dpi), compress_level=level)
    return file.getvalue()
