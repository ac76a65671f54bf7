"""Pixels as PNG."""

import io

import numpy as np
from PIL import Image, PngImagePlugin

DPI = 300


def indexed(image: Image.Image) -> Image.Image:
    """The same pixels with a palette, if 256 colors are enough: smaller, and quicker to write."""
    if image.mode != "RGB" or not (found := image.getcolors(256)):
        return image
    colors = np.array(sorted(color for _, color in found), np.uint8)
    index = np.zeros(2**24, np.uint8)
    index[colors @ (1, 2**8, 2**16)] = range(len(colors))
    result = Image.new("P", image.size)
    result.putpalette(colors.tobytes())
    for top in range(0, image.height, 64):
        strip = image.crop((0, top, image.width, min(top + 64, image.height)))
        pixels = np.frombuffer(strip.tobytes("raw", "RGBX"), "<u4") & 0xFFFFFF
        result.paste(Image.frombytes("P", strip.size, index.take(pixels).tobytes()), (0, top))
    return result


def text_chunk(provenance: str) -> PngImagePlugin.PngInfo:
    info = PngImagePlugin.PngInfo()
    info.add_text("ktile", provenance)  # uncompressed: Pillow will not unpack a long chunk
    return info


def png(image: Image.Image, provenance: str | None = None) -> bytes:
    file = io.BytesIO()
    image, info = indexed(image), text_chunk(provenance) if provenance else None
    # Deflate's higher levels gain a few percent on a noisy picture, in several times the time.
    image.save(
        file, "PNG", pnginfo=info, dpi=(DPI, DPI), compress_level=5 if image.mode == "P" else 2
    )
    return file.getvalue()
