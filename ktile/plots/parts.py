"""What the kinds of plot share: the diamond's axes, the phrases of a caption, and the fonts."""

from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ft2font import FT2Font

from ktile.model import Model
from ktile.phrases import abbreviated, plural
from ktile.plots.sheet import Sheet

PREDICTED_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": (0, (4, 3))}
ELLIPSIS = "\N{HORIZONTAL ELLIPSIS}"
BETWEEN_FACTS = ",  "  # a line breaks at two spaces if it can

_LONGEST_PARAMETER = 24  # characters
_ROOM_FOR_HALVES = 17  # ems across a panel; a narrower one has ticks at whole numbers only
_OWN_FONT = "DejaVu Sans"  # it comes with matplotlib


def diamond_axes(axes: Axes) -> None:
    """Outline the diamond, in coordinates divided by the rank."""
    axes.plot([1, 0, -1, 0, 1], [0, 1, 0, -1, 0], color="0.4", linewidth=0.6)
    ticks = [-1, -0.5, 0, 0.5, 1]
    axes.set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), xticks=ticks, yticks=ticks)
    axes.set(xlabel="x / N", ylabel="y / N", aspect="equal")


def place_diamonds(sheet: Sheet, panels: list[Axes], columns: int) -> None:
    """A grid of `diamond_axes`, labelled only along its left side and its bottom."""
    for index, axes in enumerate(panels):
        if sheet.room / columns < _ROOM_FOR_HALVES * sheet.em:
            axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        if index % columns > 0:
            axes.set(ylabel="", yticklabels=[])
        if index + columns < len(panels):
            axes.set(xlabel="", xticklabels=[])
    sheet.place(panels, columns)


def facts(model: Model, samples: int) -> list[str]:
    """The phrases of a caption, such as "N = 256" and "t = 0.2"."""
    phrases = [f"N = {model.rank}", f"k = {model.colors}"]
    for name, text in model.weight_texts().items():
        is_unweighted = name in model.sequences() and text == "1"
        if not is_unweighted:
            value = "\N{INFINITY}" if text == "inf" else _shortened(text)
            phrases.append(f"{name} = {value}")
    return [*phrases, plural(samples, "sample")]


def _shortened(text: str) -> str:
    """A long list is cut after a whole value, since a part of one reads as another number."""
    if len(text) <= _LONGEST_PARAMETER:
        return text
    whole_values, comma, _ = text[: _LONGEST_PARAMETER - 1].rpartition(",")
    if comma:
        return f"{whole_values},{ELLIPSIS}"
    return abbreviated(text, _LONGEST_PARAMETER, ELLIPSIS)


def add_caption(sheet: Sheet, phrases: list[str]) -> None:
    """The user's text, or else the phrases."""
    if sheet.look.caption is not None:
        sheet.add_text(sheet.look.caption or BETWEEN_FACTS.join(phrases))


def fonts_for(text: str) -> tuple[list[str], str]:
    """The font families that write a user's text, and the characters that no font has."""
    families = [_OWN_FONT]
    missing = _lacking(font_manager.findfont(_OWN_FONT), text)
    for name in sorted(font_manager.get_font_names()):
        if not missing:
            break
        file = font_manager.findfont(font_manager.FontProperties(family=[name]))
        # matplotlib embeds only TrueType well, and its font of last resort has only boxes.
        if not file.lower().endswith(".ttf") or name.startswith("Last Resort"):
            continue
        still_missing = _lacking(file, missing)
        if still_missing != missing:
            families.append(name)
            missing = still_missing
    return families, missing


def _lacking(font_file: str, text: str) -> str:
    """The characters that a font lacks, each once."""
    try:
        codes = FT2Font(font_file).get_charmap()
    except (OSError, RuntimeError):  # a damaged font has no characters
        codes = {}
    return "".join(letter for letter in dict.fromkeys(text) if ord(letter) not in codes)
