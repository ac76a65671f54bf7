"""A plot as a PNG, PDF or SVG file.

`curves`, `maps` and `edges` each draw their kinds of plot on a `Sheet`. They all need matplotlib,
which `kinds`, `look` and `tables` do without.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from ktile.errors import quoted
from ktile.pictures.lengths import USUAL_FONT_SIZE
from ktile.plots.curves import draw_curves
from ktile.plots.edges import draw_edges
from ktile.plots.kinds import Curves, Edges, MapSet, Plot, Surfaces
from ktile.plots.look import Look
from ktile.plots.maps import draw_maps, draw_surfaces
from ktile.plots.sheet import Sheet, own_style, save, settings_for

_OWN_FONT = "DejaVu Sans"  # it comes with matplotlib


def draw(path: Path, plot: Plot, look: Look, record: str) -> list[str]:
    """Write the plot with its provenance, and return any remarks for the user."""
    users_text = look.caption or ""
    if isinstance(plot, Curves) and len(plot.curves) > 1:
        users_text += "".join(curve.name for curve in plot.curves)
    with own_style({}):
        families, missing = _fonts_for(users_text)
    with own_style(settings_for(look.em) | {"font.family": families}):
        _filled_sheet(plot, look).save(path, record)
    if missing:
        return [
            f"no installed TrueType font has {quoted(missing)}, so a box may stand in its place"
        ]
    return []


def _filled_sheet(plot: Plot, look: Look) -> Sheet:
    match plot:
        case Curves(curves):
            return draw_curves(curves, look)
        case MapSet():
            return draw_maps(plot, look)
        case Surfaces(maps):
            return draw_surfaces(maps, look)
        case Edges(run, colors):
            return draw_edges(run, colors, look)


def _fonts_for(text: str) -> tuple[list[str], str]:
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


@contextmanager
def figure(path: Path, width: float, height: float, dpi: int = 200) -> Iterator[Figure]:
    """For scripts: a free figure of about so many inches, written at the end of the block."""
    with own_style(settings_for(USUAL_FONT_SIZE) | {"legend.fontsize": "small"}):
        drawn = Figure((width, height), dpi, layout="compressed")
        yield drawn
        save(drawn, path, bbox_inches="tight")
