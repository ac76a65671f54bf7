"""A plot as a Matplotlib figure, and as a PNG, PDF or SVG file.

`curves`, `maps`, `edges` and `sweeps` each draw their kinds of plot on a `Sheet`. They all need
matplotlib, which `kinds`, `fields`, `look`, `output` and `tables` do without.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from ktile.errors import FileError, KTileError, quoted
from ktile.files.paths import reading
from ktile.pictures.lengths import USUAL_FONT_SIZE, usual_font_size
from ktile.plots.curves import draw_curves
from ktile.plots.edges import draw_edges
from ktile.plots.fields import Histograms, Scaling
from ktile.plots.kinds import Curves, Edges, MapSet, Plot, Surfaces, users_text
from ktile.plots.look import Look
from ktile.plots.maps import draw_maps, draw_surfaces
from ktile.plots.sheet import Page, Sheet, save
from ktile.plots.sweeps import draw_histograms, draw_scaling

_OWN_FONT = "DejaVu Sans"  # it comes with matplotlib
_OWN_SIGNS = "\N{MINUS SIGN}\N{PLUS-MINUS SIGN}\N{EN DASH}"  # which a style's font may lack
_COMMENT = re.compile(r'("[^"]*")|#.*')  # in a style sheet, a # within quotes starts none
_STYLE = {
    "axes.linewidth": 0.6,
    "axes.titlesize": "medium",
    "figure.dpi": 200,
    "figure.titlesize": "large",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "ktile",  # else the ids are random
    "text.hinting": "none",  # so that a text is equally wide in every format
    "text.parse_math": False,
}


def draw(plot: Plot, look: Look) -> Figure | None:
    """A new figure under the current rcParams, or None if the plot goes into the user's axes."""
    with matplotlib.rc_context(_asked_font_size(look)):
        sheet = _filled_sheet(plot, look)
        return sheet.finish() if isinstance(sheet, Page) else None


def write(path: Path, plot: Plot, look: Look, record: str, note: Callable[[str], object]) -> None:
    """Write the plot with its provenance. `note` takes any remarks for the user."""
    style = _commands_style(plot, look, note) if look.has_own_style else nullcontext()
    with style:
        drawn = draw(plot, look)
        assert drawn is not None
        save(drawn, path, record)


def _asked_font_size(look: Look) -> dict[Any, Any]:
    return {"font.size": look.font_size.points} if look.font_size else {}


@contextmanager
def _commands_style(plot: Plot, look: Look, note: Callable[[str], object]) -> Iterator[None]:
    """Our own style, with the settings of the look's style sheet over it."""
    theirs: dict[str, Any] = {}
    if look.style:
        theirs = {"text.parse_math": True} | _read_style(look.style)
    theirs |= _asked_font_size(look)
    usual_size = usual_font_size(look.width) if look.width else USUAL_FONT_SIZE
    em = theirs.get("font.size", usual_size)
    text = _OWN_SIGNS + (look.caption or "") + users_text(plot)

    with _own_style(_settings_for(em) | {"font.family": [_OWN_FONT]} | theirs):
        if not matplotlib.rcParams["text.usetex"]:
            matplotlib.rcParams["font.family"] = _fonts_for(text, note)
        try:
            yield
        except (RuntimeError, OSError) as error:
            if not matplotlib.rcParams["text.usetex"]:
                raise
            raise KTileError(f"{look.style} asks for TeX, which failed: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    """Matplotlib quotes all of TeX's log, in which an error starts with an exclamation mark."""
    lines = str(error).splitlines()
    return next((line.removeprefix("! ") for line in lines if line.startswith("!")), lines[0])


def _read_style(path: Path) -> dict[str, Any]:
    """A faulty line is refused here, whereas Matplotlib's own reader would skip it."""
    with reading(path) as file:
        lines = file.read().decode("utf-8-sig", errors="replace").splitlines()
    settings: Any = matplotlib.RcParams()  # which checks each value
    for number, line in enumerate(lines, 1):
        setting = _COMMENT.sub(r"\1", line).strip()
        if not setting:
            continue
        key, _, value = map(str.strip, setting.partition(":"))
        try:
            settings[key] = value.strip('"')
        except (KeyError, ValueError):
            raise FileError(
                f"line {number} of {path} is no setting that Matplotlib takes: {quoted(setting)}"
            ) from None
    return dict(settings)


@contextmanager
def _own_style(settings: dict[str, Any]) -> Iterator[None]:
    """Within the block, no user's style affects matplotlib."""
    with matplotlib.style.context(["default", _STYLE, settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _settings_for(em: float) -> dict[str, Any]:
    """The lengths that go with a size of the text."""
    settings = {"font.size": em, "axes.titlepad": em / 2, "axes.labelpad": em / 3}
    for ticks in ("xtick", "ytick"):
        settings[f"{ticks}.major.size"] = em / 3
        settings[f"{ticks}.major.pad"] = em / 4
        settings[f"{ticks}.major.width"] = 0.6
    return settings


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
        case Histograms():
            return draw_histograms(plot, look)
        case Scaling():
            return draw_scaling(plot, look)


def _fonts_for(text: str, note: Callable[[str], object]) -> list[str]:
    """The style's font families, and after them any others that the text needs."""
    families = list(matplotlib.rcParams["font.family"])
    try:
        first_font = font_manager.findfont(font_manager.FontProperties(), fallback_to_default=False)
    except ValueError:
        note(f"the style's font is not installed, so the plot has {_OWN_FONT}")
        first_font = font_manager.findfont(_OWN_FONT)
    missing = _lacking(first_font, text)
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
    if missing:
        note(f"no installed TrueType font has {quoted(missing)}, so a box may stand in its place")
    return families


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
    with _own_style(_settings_for(USUAL_FONT_SIZE) | {"legend.fontsize": "small"}):
        drawn = Figure((width, height), dpi, layout="compressed")
        yield drawn
        save(drawn, path, bbox_inches="tight")
