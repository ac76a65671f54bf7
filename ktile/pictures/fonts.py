"""The font of captions: Aileron, which comes with Pillow, so that it is the same everywhere."""

import unicodedata
from contextlib import suppress
from functools import lru_cache

from PIL import ImageFont

from ktile.errors import KTileError, ParameterError

# For what Aileron lacks, which is nearly all beyond ASCII.
_SYSTEM_FONTS = ("LiberationSans-Regular.ttf", "Arial.ttf", "arial.ttf", "DejaVuSans.ttf")

# Greek letters and infinity, and their places in PostScript's Symbol font.
SYMBOLS = {
    chr(start + offset): ord(case(letter))
    for start, case in ((0x3B1, str.lower), (0x391, str.upper))
    for offset, letter in enumerate("abgdezhqiklmnxopr stufcyw")
    if letter != " "
} | {"\N{GREEK SMALL LETTER FINAL SIGMA}": ord("V"), "\N{INFINITY}": 0xA5}


@lru_cache(maxsize=16)
def font(size: float, ascii_only: bool = True) -> ImageFont.FreeTypeFont:
    for name in () if ascii_only else _SYSTEM_FONTS:
        with suppress(OSError):
            return ImageFont.truetype(name, size)
    found = ImageFont.load_default(size)
    if not isinstance(found, ImageFont.FreeTypeFont):
        raise KTileError("captions need a Pillow that was built with FreeType")
    return found


def text_width(text: str, size: float) -> float:
    return font(100, text.isascii()).getlength(text) * size / 100


def require_glyphs(text: str) -> None:
    """Refuse text that a raster would show as empty boxes."""
    chosen = font(20, text.isascii())
    box = chosen.getmask("\uffff")
    for letter in text:
        mask = chosen.getmask(letter)
        if not letter.isascii() and (mask.size, bytes(mask)) == (box.size, bytes(box)):
            raise ParameterError(f"no font here has the caption's {letter!r}; an SVG can hold it")


def require_typeset(text: str) -> None:
    """Refuse text that PDF's standard fonts or plain LaTeX cannot set."""
    for letter in text:
        base = unicodedata.normalize("NFD", letter)[0]
        accented = base.isascii() and letter <= "\xff"
        if not (
            accented or letter in SYMBOLS or letter in "ßæÆœŒøØ°±\xd7\u2013\u2014\u2018\u2019“”…"
        ):
            raise ParameterError(
                f"the fonts of PDF and TikZ lack the caption's {letter!r}; an SVG can hold it"
            )
