"""Figures of runs. Only this module and those that it draws with import matplotlib."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.figure import Figure

from ktile.errors import quoted
from ktile.pictures.lengths import USUAL_FONT_SIZE
from ktile.plots.curves import add_curves, draw_curves
from ktile.plots.edges import draw_edges
from ktile.plots.kinds import Curves, Edges, Plot, Surfaces
from ktile.plots.look import Look
from ktile.plots.map_figures import draw_maps
from ktile.plots.maps import MapSet
from ktile.plots.parts import diamond_axes, fonts_for
from ktile.plots.sheet import Sheet, own_style, save, settings_for
from ktile.plots.surfaces import draw_surfaces

__all__ = ["add_curves", "diamond_axes", "draw", "figure"]


def draw(path: Path, plot: Plot, look: Look) -> list[str]:
    """Write the plot, and return any remarks for the user."""
    users_text = look.caption or ""
    if isinstance(plot, Curves) and len(plot.curves) > 1:
        users_text += "".join(curve.name for curve in plot.curves)
    with own_style({}):
        families, missing = fonts_for(users_text)
    with own_style(settings_for(look.em) | {"font.family": families}):
        _filled_sheet(plot, look).save(path)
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


@contextmanager
def figure(path: Path, width: float, height: float, dpi: int = 200) -> Iterator[Figure]:
    """For scripts: a free figure of about so many inches, written at the end of the block."""
    with own_style(settings_for(USUAL_FONT_SIZE) | {"legend.fontsize": "small"}):
        drawn = Figure((width, height), dpi, layout="compressed")
        yield drawn
        save(drawn, path, bbox_inches="tight")
