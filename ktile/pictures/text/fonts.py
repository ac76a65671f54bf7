"""Which font sets which letter, and how wide a text is.

The main font is Aileron, which comes with Pillow, so that it is the same everywhere. It has little
beyond ASCII, so the other signs that ktile sets are put together from its glyphs: the minus, the
empty set, and raised digits. A caption's other letters come from an installed font, or are spelled
in ASCII if none has them.
"""

import io
import os
import re
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from PIL import ImageFont

from ktile.errors import KTileError, ParameterError
from ktile.pictures.scene import Text
from ktile.pictures.text.truetype import UNREADABLE, TrueType

# In ems.
CAP_HEIGHT = 0.7
ASCENT = 0.95  # with an accent or a raised digit
DESCENT = 0.25
_SCRIPT_SIZE = 0.7
_SCRIPT_RISE = {"<super>": 0.38, "<sub>": -0.15}  # by Unicode's names for them
_MINUS_RISE = 0.375  # Aileron has no minus sign, but its underscore makes one
_SLASH_SIZE = 1.2  # the empty set is, as in TeX, a zero with a long slash
_SLASH_RISE = -0.07  # so that their middles meet
_EMPTY_SET_WIDTH = 0.871  # as in DejaVu Sans, in which a viewer may set an SVG's

_MINUS = "\N{MINUS SIGN}"
_EMPTY_SET = "\N{EMPTY SET}"

WIDTH_SLACK = 1.12  # the fonts of TeX and of an SVG's viewer may be so much wider than ours

_PREFERRED_FILES = ("liberationsans-regular.ttf", "arial.ttf", "dejavusans.ttf")
_NOT_REGULAR = re.compile("bold|italic|oblique|light|mono|narrow|condensed")

_SPELLINGS = {
    "\N{INFINITY}": "inf",
    "\N{EN DASH}": "-",
    "\N{EM DASH}": "--",
    "\N{MULTIPLICATION SIGN}": "x",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
}
_SPELLINGS |= {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "þ": "th", "Þ": "Th"}
_SPELLINGS |= {"ø": "o", "Ø": "O", "ð": "d", "Ð": "D", "ł": "l", "Ł": "L"}


class Face(NamedTuple):
    name: str
    font: TrueType


class Glyph(NamedTuple):
    """How a letter of a text is drawn: as `drawn`, at a share of the size, `rise` ems higher.

    It starts `shift` ems right of where the glyph before it ends. Of several glyphs that make one
    letter, only one has it as its `letter`, so that a search finds it once.
    """

    letter: str
    drawn: str
    face: Face
    size: float = 1
    rise: float = 0
    shift: float = 0

    def setting(self) -> tuple[Face, float, float, float]:
        """What neighbouring glyphs must share to be drawn together."""
        return self.face, self.size, self.rise, self.shift

    @property
    def width(self) -> float:
        """In ems of its own size."""
        return _width(self.face, self.drawn)


@lru_cache(maxsize=4096)
def _width(face: Face, letter: str) -> float:
    return face.font.width(face.font.glyph(letter))


@cache
def _main_face() -> Face:
    found = ImageFont.load_default(10)
    if not isinstance(found, ImageFont.FreeTypeFont):
        raise KTileError("text needs a Pillow that was built with FreeType")
    return Face("Aileron", TrueType(found.font_bytes))


def _font_folders() -> list[Path]:
    """Those of Linux, macOS and Windows, and the one that comes with Matplotlib."""
    own = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")
    shared = os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share"
    folders = [Path(folder, "fonts") for folder in (own, *shared.split(":"))]
    for library in ("/Library", "/System/Library", os.path.expanduser("~/Library")):
        folders.append(Path(library, "Fonts"))
    if windows := os.environ.get("WINDIR"):
        folders.append(Path(windows, "Fonts"))
    with suppress(ImportError, ValueError):
        if (matplotlib := find_spec("matplotlib")) and matplotlib.origin:
            folders.append(Path(matplotlib.origin).parent / "mpl-data/fonts/ttf")
    return folders


@cache
def _font_files() -> list[Path]:
    """The installed TrueType fonts, those that go best with Aileron first."""

    def preference(file: Path) -> tuple[int, str]:
        name = file.name.lower()
        if name in _PREFERRED_FILES:
            return _PREFERRED_FILES.index(name), name
        return len(_PREFERRED_FILES) + len(_NOT_REGULAR.findall(name)), name

    files = [file for folder in _font_folders() for file in folder.rglob("*.[tT][tT][fFcC]")]
    return sorted(files, key=preference)


@cache
def _installed_face(file: Path) -> Face:
    return Face(re.sub("[^A-Za-z0-9-]", "", file.stem), TrueType(file.read_bytes()))


@lru_cache(maxsize=4096)
def _face_with(letter: str) -> Face | None:
    if _main_face().font.glyph(letter):
        return _main_face()
    for file in _font_files():
        with suppress(OSError, *UNREADABLE):
            # Only a font that is used stays in memory.
            if TrueType(file.read_bytes()).glyph(letter):
                return _installed_face(file)
    return None


def script_of(letter: str) -> tuple[str, float] | None:
    """For a raised or lowered digit or sign, such as ²: the plain one, and its rise in ems."""
    kind, _, code = unicodedata.decomposition(letter).partition(" ")
    if kind not in _SCRIPT_RISE or " " in code:
        return None
    plain = chr(int(code, 16)).replace(_MINUS, "-")
    return (plain, _SCRIPT_RISE[kind]) if plain.isascii() else None


def greek_name(letter: str) -> str | None:
    """Such as "lambda" or "Omega". A variant, such as ϑ, has the name of the usual letter."""
    letter = unicodedata.normalize("NFKC", letter)[0]
    found = re.fullmatch(r"GREEK \w+ LETTER (?:FINAL )?(\w+)", unicodedata.name(letter, ""))
    if not found:
        return None
    name = found[1].lower().replace("lamda", "lambda")
    return name if letter.islower() else name.title()


def _spelling(letter: str) -> str | None:
    """What stands in ASCII for a letter that no font has."""
    without_accent = unicodedata.normalize("NFD", letter)[0]
    if without_accent.isascii() and without_accent.isalpha():  # the stroke of ≠ is no accent
        return without_accent
    return _SPELLINGS.get(letter) or greek_name(letter)


def with_minus(text: str) -> str:
    """A negative number with a minus sign for its hyphen. Any other text stays as it is."""
    return _MINUS + text[1:] if re.fullmatch(r"-[\d.]+", text) else text


def _built_from_aileron(letter: str) -> list[Glyph]:
    """The glyphs that make a sign which Aileron lacks, or none if we cannot make it."""
    face = _main_face()
    if letter == _MINUS:
        return [Glyph(letter, "_", face, rise=_MINUS_RISE)]
    if letter == _EMPTY_SET:
        return _empty_set(face)
    if script := script_of(letter):
        plain, rise = script
        return [Glyph(letter, plain, face, _SCRIPT_SIZE, rise)]
    return []


def _empty_set(face: Face) -> list[Glyph]:
    """A slash and a zero around one middle, and then a space that ends at the sign's width."""
    middle = _EMPTY_SET_WIDTH / 2
    half_slash = _SLASH_SIZE * _width(face, "/") / 2
    half_zero = _width(face, "0") / 2
    return [
        Glyph("", "/", face, _SLASH_SIZE, _SLASH_RISE, shift=middle - half_slash),
        Glyph(_EMPTY_SET, "0", face, shift=-half_slash - half_zero),
        Glyph("", " ", face, shift=middle - half_zero - _width(face, " ")),
    ]


def glyphs(text: str) -> list[Glyph]:
    found: list[Glyph] = []
    for letter in with_minus(unicodedata.normalize("NFC", text)):
        if built := _built_from_aileron(letter):
            found += built
        elif letter == " " and found and found[-1].face.font.glyph(" "):
            # The words of another script stay together, in case they run from right to left.
            found.append(Glyph(letter, letter, found[-1].face))
        elif face := _face_with(letter):
            found.append(Glyph(letter, letter, face))
        else:
            # Only an SVG takes a letter that has no spelling. An M keeps room for it.
            found += [Glyph(plain, plain, _main_face()) for plain in _spelling(letter) or "M"]
    return found


@lru_cache(maxsize=4096)
def text_width(text: str, size: float) -> float:
    return size * sum(glyph.shift + glyph.size * glyph.width for glyph in glyphs(text))


def aligned(x: float, baseline: float, size: float, text: str, align: float = 0.5) -> Text:
    """A text that has its middle at x, or with `align` 0 its start, or with 1 its end."""
    return Text(x - align * size * text_width(text, 1), baseline, size, text, align)


@lru_cache(maxsize=16)
def pillow_font(face: Face, size: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(io.BytesIO(face.font.data), size)


def check_glyphs(text: str) -> list[str]:
    """Refuse text that the fonts here cannot draw, and return a note on what they spell out."""
    notes = []
    for letter in dict.fromkeys(unicodedata.normalize("NFC", text)):
        if _built_from_aileron(letter) or _face_with(letter):
            continue
        lack = f"no installed TrueType font has the caption's {letter!r}"
        spelling = _spelling(letter)
        if spelling is None:
            raise ParameterError(f"{lack}; an SVG can hold it")
        notes.append(f"{lack}, so it is written {spelling!r}; DejaVu Sans has it")
    return notes
