"""The font of captions: Aileron, which comes with Pillow, so that it is the same everywhere."""

import unicodedata
from contextlib import suppress
from functools import lru_cache

from PIL import ImageFont

from ktile.errors import KTileError, ParameterError

# For what Aileron lacks, which is nearly all beyond ASCII.
_SYSTEM_FONTS = ("LiberationSans-Regular.ttf", "Arial.ttf", "arial.ttf", "DejaVuSans.ttf")

_MEASURING_SIZE = 100  # large, so that rounding to pixels hardly changes a width
_NO_CHARACTER = "\uffff"  # every font draws its empty box for this

# PostScript's Symbol font has each Greek letter in the place of a Latin one.
_GREEK = "αβγδεζηθικλμνξοπρστυφχψω"
_LATIN = "abgdezhqiklmnxoprstufcyw"
SYMBOLS = {
    greek: ord(latin)
    for greek, latin in zip(_GREEK + _GREEK.upper(), _LATIN + _LATIN.upper(), strict=True)
}
SYMBOLS["\N{GREEK SMALL LETTER FINAL SIGMA}"] = ord("V")
SYMBOLS["\N{INFINITY}"] = 0xA5

# What both Helvetica and plain LaTeX have, beside ASCII and its letters with accents.
_OTHER_TYPESET = "ßæÆœŒøØ°±\xd7\u2013\u2014\u2018\u2019“”…"


@lru_cache(maxsize=16)
def font(size: float, ascii_only: bool = True) -> ImageFont.FreeTypeFont:
    if not ascii_only:
        for name in _SYSTEM_FONTS:
            with suppress(OSError):
                return ImageFont.truetype(name, size)
    found = ImageFont.load_default(size)
    if not isinstance(found, ImageFont.FreeTypeFont):
        raise KTileError("captions need a Pillow that was built with FreeType")
    return found


def text_width(text: str, size: float) -> float:
    return font(_MEASURING_SIZE, text.isascii()).getlength(text) * size / _MEASURING_SIZE


def require_glyphs(text: str) -> None:
    """Refuse text that a raster would show as empty boxes."""
    face = font(20, text.isascii())

    def glyph(letter: str) -> tuple[tuple[int, int], bytes]:
        mask = face.getmask(letter)
        return mask.size, bytes(mask)

    for letter in text:
        if not letter.isascii() and glyph(letter) == glyph(_NO_CHARACTER):
            raise ParameterError(f"no font here has the caption's {letter!r}; an SVG can hold it")


def require_typeset(text: str) -> None:
    """Refuse text that PDF's standard fonts or plain LaTeX cannot set."""
    for letter in text:
        without_accent = unicodedata.normalize("NFD", letter)[0]
        is_western = without_accent.isascii() and letter <= "\xff"
        if not (is_western or letter in SYMBOLS or letter in _OTHER_TYPESET):
            raise ParameterError(
                f"the fonts of PDF and TikZ lack the caption's {letter!r}; an SVG can hold it"
            )
