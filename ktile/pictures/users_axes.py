"""What pictures and plots ask of the Matplotlib axes that a user hands them."""

from typing import TYPE_CHECKING

import numpy as np

from ktile.errors import ParameterError
from ktile.machine import require_extra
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
