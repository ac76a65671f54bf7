"""Text for Matplotlib, and for whichever of its three typesetters the rcParams choose.

Labels are written as literal text, with `formula` around any mathematics. They can be broken into
lines, and only then does `typeset` turn them into what Matplotlib reads. So a $ or a _ in a user's
caption or file name is never taken for markup.
"""

import re

from matplotlib import font_manager, rcParams

from ktile.pictures.text.tex_text import tex_text

# These marks are not printable, so no user's text has them.
_START = "\x02"
_END = "\x03"
_SPACE_IN_FORMULA = "\x1f"  # at which no line breaks
_FORMULA = re.compile(f"{_START}(.*?){_END}")
_UNBREAKABLE = re.compile(f"{_START}.*?{_END}|.")

# Matplotlib's Computer Modern is in TeX's encoding. It lacks these signs or has others in their
# places, such as a raised dot for the underscore, so they are taken from the fonts of formulas.
_COMPUTER_MODERN = "cmr10.ttf"
_IN_COMPUTER_MODERN = str.maketrans(
    {
        "_": r"$\_$",
        "<": "$<$",
        ">": "$>$",
        "{": r"$\{$",
        "}": r"$\}$",
        "|": "$|$",
        "\N{MINUS SIGN}": "$-$",
        "\N{PLUS-MINUS SIGN}": r"$\pm$",
        "\N{HORIZONTAL ELLIPSIS}": "...",
        "\N{EN DASH}": "-",
    }
)


def formula(tex: str, plain: str | None = None) -> str:
    """Mathematics within a label. `plain` stands in where none is set, if not `tex` itself."""
    if rcParams["text.usetex"] or rcParams["text.parse_math"]:
        return _START + tex.replace(" ", _SPACE_IN_FORMULA) + _END
    return tex if plain is None else plain


def letters(text: str) -> list[str]:
    """The smallest pieces between which a line can break. A formula is one piece."""
    return _UNBREAKABLE.findall(text)


def typeset(text: str) -> str:
    """What Matplotlib must be given to show this text."""
    pieces = []
    for index, piece in enumerate(_FORMULA.split(text)):
        is_formula = index % 2 == 1
        if is_formula:
            pieces.append(f"${piece.replace(_SPACE_IN_FORMULA, ' ')}$")
        else:
            pieces.append(_literal(piece))
    return "".join(pieces)


def _literal(text: str) -> str:
    if rcParams["text.usetex"]:
        return tex_text(text)
    if not rcParams["text.parse_math"]:
        return text
    text = text.replace("$", r"\$")
    if font_manager.findfont(font_manager.FontProperties()).endswith(_COMPUTER_MODERN):
        return text.translate(_IN_COMPUTER_MODERN)
    return text
