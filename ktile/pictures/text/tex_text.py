"""Literal text, in what plain LaTeX can set with no package."""

# ruff: noqa: RUF001 (the signs that look like Latin letters are meant)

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
_MATH_ACCENTS = {"\u0301": r"\acute", "\u0308": r"\ddot"}  # those of modern Greek

# These are set as mathematics.
_GREEK = {
    **{letter: rf"\{greek_name(letter)}" for letter in "αβγδζηθικλμνξπρστυχψωΓΔΘΛΞΠΣΥΦΨΩ"},
    # TeX has no names for the Greek letters that look like Latin ones.
    **{
        greek: rf"\mathrm{{{latin}}}"
        for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
    },
    "ο": "o",
    "ϲ": "c",
    "Ϲ": r"\mathrm{C}",
    # The letters with two forms. For epsilon and phi, Unicode's usual form is TeX's variant.
    "ε": r"\varepsilon",
    "ϵ": r"\epsilon",
    "φ": r"\varphi",
    "ϕ": r"\phi",
    "ϑ": r"\vartheta",
    "ϖ": r"\varpi",
    "ϱ": r"\varrho",
    "ς": r"\varsigma",
    "ϒ": r"\Upsilon",
    "\N{MICRO SIGN}": r"\mu",
    "\N{INCREMENT}": r"\Delta",
}
# Each sign, and then its command.
_SIGNS = r"""
    ≤ \le  ≥ \ge  ⩽ \le  ⩾ \ge  ≠ \ne  ≪ \ll  ≫ \gg  ≺ \prec  ≻ \succ  ⪯ \preceq  ⪰ \succeq
    ≈ \approx  ∼ \sim  ≃ \simeq  ≅ \cong  ≍ \asymp  ≡ \equiv  ∝ \propto  ∣ \mid  ‖ \|  ⊥ \perp
    ∅ \emptyset  ∈ \in  ∉ \notin  ∋ \ni  ⊂ \subset  ⊃ \supset  ⊆ \subseteq  ⊇ \supseteq
    ∪ \cup  ∩ \cap  ∖ \setminus  ∀ \forall  ∃ \exists  ¬ \neg  ∧ \wedge  ∨ \vee
    → \to  ← \gets  ↔ \leftrightarrow  ↦ \mapsto  ↑ \uparrow  ↓ \downarrow  ↗ \nearrow  ↘ \searrow
    ⇒ \Rightarrow  ⇐ \Leftarrow  ⇔ \Leftrightarrow
    − -  ∓ \mp  ÷ \div  · \cdot  ⋅ \cdot  ∘ \circ  ∗ *  ⊕ \oplus  ⊗ \otimes  ⋯ \cdots  ′ '  ″ ''
    ∞ \infty  ∂ \partial  ∇ \nabla  ∑ \sum  ∏ \prod  ∫ \int  √ \surd  ℓ \ell  ℏ \hbar  ℘ \wp
    ⟨ \langle  ⟩ \rangle  ⌊ \lfloor  ⌋ \rfloor  ⌈ \lceil  ⌉ \rceil
"""
_MATH = _GREEK | dict(re.findall(r"(\S) (\S+)", _SIGNS))

# What stands in for the forms that plain LaTeX lacks, with a note.
_NEAREST = {
    "ϰ": r"\kappa",
    "ϐ": r"\beta",
    "ϴ": r"\Theta",
    **{sign: rf"\mathbf{{{bold}}}" for sign, bold in zip("ℂ𝔼ℕℙℚℝℤ", "CENPQRZ", strict=True)},
}

_COMMANDS = {
    **{letter: letter for letter in _OTHER_LETTERS},
    **{letter: "\\" + letter for letter in "#$%&{}"},
    **{sign: f"${command}$" for sign, command in (_MATH | _NEAREST).items()},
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
    """Refuse what `tex_text` cannot set, and return a note on what it sets in another form."""
    tex_text(text)
    return [
        f"plain LaTeX lacks the caption's {sign!r}, so it is set as {_NEAREST[sign]}"
        for sign in dict.fromkeys(map(_without_slant, text))
        if sign in _NEAREST
    ]


def _script_command(letter: str) -> str | None:
    script = script_of(letter)
    if script is None:
        return None
    _, rise = script
    return r"\textsuperscript" if rise > 0 else r"\textsubscript"


def _without_slant(letter: str) -> str:
    """Text that is copied from a paper has italic letters of their own, such as 𝜆."""
    if not unicodedata.name(letter, "").startswith("MATHEMATICAL ITALIC"):
        return letter
    return chr(int(unicodedata.decomposition(letter).removeprefix("<font>"), 16))


def _letter(letter: str) -> str:
    plain = _without_slant(letter)
    if plain != letter:
        return f"${plain}$" if plain.isascii() else _letter(plain)
    if letter in _COMMANDS:
        return _COMMANDS[letter]
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if letter.isascii():
        return letter
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        dotless = r"\i" if base == "i" else base
        return rf"\{_ACCENTS[accents[0]]}{{{dotless}}}"
    if base in _GREEK and all(accent in _MATH_ACCENTS for accent in accents):
        formula = _GREEK[base]
        for accent in accents:
            formula = f"{_MATH_ACCENTS[accent]}{{{formula}}}"
        return f"${formula}$"
    raise ParameterError(f"plain LaTeX lacks the caption's {letter!r}; a PDF or an SVG may hold it")
