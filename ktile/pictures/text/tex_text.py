"""Literal text, in what plain LaTeX can set with no package."""

import re
import unicodedata
from itertools import groupby

from ktile.errors import ParameterError
from ktile.pictures.text.fonts import greek_name, script_of

_FORMULA = re.compile(r"-?\d+(\.\d+)?|[xy]( [+\u2212] [xy])?", re.ASCII)  # as on an axis
_OTHER_LETTERS = "ßæÆœŒøØłŁ°±\xd7\u2013\u2014\u2018\u2019“”…"  # beside those with accents
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"

_COMMANDS = {
    **{letter: letter for letter in _OTHER_LETTERS},
    **{letter: "\\" + letter for letter in "#$%&{}"},
    **{letter: rf"$\{greek_name(letter)}$" for letter in _GREEK},
    # TeX has no names for the Greek letters that look like Latin ones.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),  # noqa: RUF001
    "\N{GREEK SMALL LETTER OMICRON}": "$o$",
    "\N{GREEK SMALL LETTER FINAL SIGMA}": r"$\varsigma$",
    "\\": r"\textbackslash{}",
    "_": r"\textunderscore{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    # The empty braces keep TeX from joining these with a neighbour into another sign.
    "-": "-{}",
    "'": "'{}",
    "\u2018": "{}\u2018",
    "\u2019": "\u2019{}",
    '"': r'\texttt{"}',
    "\N{INFINITY}": r"$\infty$",
    "\N{EMPTY SET}": r"$\emptyset$",
    "\N{MINUS SIGN}": "$-$",
    "\N{MIDDLE DOT}": r"$\cdot$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "→": r"$\to$",
}


def tex_text(text: str) -> str:
    """A number or a coordinate alone is set as mathematics, which has a true minus sign."""
    if _FORMULA.fullmatch(text):
        return "$" + text.replace("\N{MINUS SIGN}", "-") + "$"
    pieces = []
    for command, letters in groupby(unicodedata.normalize("NFC", text), _script_command):
        if command:
            plain = unicodedata.normalize("NFKC", "".join(letters))
            pieces.append(f"{command}{{{''.join(map(_letter, plain))}}}")
        else:
            pieces += map(_letter, letters)
    return "".join(pieces)


def check_text(text: str) -> list[str]:
    """Refuse what `tex_text` cannot set. There is never a note."""
    tex_text(text)
    return []


def _script_command(letter: str) -> str | None:
    script = script_of(letter)
    if script is None:
        return None
    _, rise = script
    return r"\textsuperscript" if rise > 0 else r"\textsubscript"


def _letter(letter: str) -> str:
    if letter in _COMMANDS:
        return _COMMANDS[letter]
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if letter.isascii():
        return letter
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        dotless = r"\i" if base == "i" else base
        return rf"\{_ACCENTS[accents[0]]}{{{dotless}}}"
    raise ParameterError(f"plain LaTeX lacks the caption's {letter!r}; a PDF or an SVG may hold it")
