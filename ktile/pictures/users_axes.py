"""What pictures and plots ask of the Matplotlib axes that a user hands them."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ktile.errors import ParameterError
from ktile.machine import require_extra
from ktile.pictures.layout import Layout
from ktile.pictures.lengths import Length
from ktile.pictures.scene import DPI
from ktile.pictures.style import Style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The options of a page, each with what takes its place on the user's axes.
_INSTEAD = {
    "size": "give the figure a dpi",
    "width": "give the figure a size",
    "font_size": "set rcParams['font.size']",
    "caption": "use ax.set_title",
}


def checked_axes(given: object) -> tuple["Axes", ...]:
    """One `Axes`, or a list or an array of them, row by row."""
    require_extra("matplotlib", "plot", "drawing on axes")
    from matplotlib.axes import Axes

    panels = tuple(np.array(given, object).flat)
    if not panels or not all(isinstance(axes, Axes) for axes in panels):
        raise ParameterError(f"ax must be Matplotlib axes, not {type(given).__name__}")
    for axes in panels:
        if axes.name != "rectilinear":
            raise ParameterError(f"ax must be plain axes, not {axes.name} ones")
    return panels


def refuse_page_options(style: Style) -> None:
    for name, advice in _INSTEAD.items():
        if getattr(style, name) is not None:
            raise ParameterError(f"{name} cannot go with ax: {advice}")


def axes_for_picture(given: object) -> "Axes":
    axes, *others = checked_axes(given)
    if others or axes is not given:
        raise ParameterError(f"a picture goes into one Axes, not into a {type(given).__name__}")
    if (axes.get_xscale(), axes.get_yscale()) != ("linear", "linear"):
        raise ParameterError("a picture needs axes with linear scales")
    return axes


def fitted_style(layout: Layout, axes: "Axes") -> Style:
    """The style of a page as large as the axes are now, by which a view decides on its detail."""
    from matplotlib import rcParams

    width, height = np.multiply(axes.bbox.size, DPI / axes.figure.dpi)
    panel_width, panel_height = layout.panel_size
    size = max(round(min(width, height * panel_width / panel_height)), 1)
    points = rcParams["font.size"]
    return replace(layout.style, size=size, font_size=Length(points, str(points)))
