"""The table of views. A new view is a function of a `Subject` and a line here."""

from collections.abc import Callable
from typing import NamedTuple

from ktile.pictures.domino_views import loops, overlay, panels, particles, paths
from ktile.pictures.field_views import arctic, height, height_difference, interactions
from ktile.pictures.subject import Drawing, Subject


class View(NamedTuple):
    """A view, and what must be known of it before there is a tiling."""

    draw: Callable[[Subject], Drawing]
    least_colors: int = 1
    pair: bool = False  # it shows exactly two colors
    apart: bool = False  # each color has a panel
    stamps: float = 0  # per square and color, at most; a view with stamps has a plain ground
    outlined: bool = False  # it has outlines by default, where they fit


VIEWS = {
    "overlay": View(overlay, outlined=True),
    "panels": View(panels, apart=True, outlined=True),
    "paths": View(paths, stamps=0.5),
    "particles": View(particles, apart=True, stamps=1.5, outlined=True),
    "height": View(height, apart=True),
    "height-difference": View(height_difference, least_colors=2, pair=True),
    "loops": View(loops, least_colors=2, pair=True, stamps=0.5),
    "interactions": View(interactions, least_colors=2),
    "arctic": View(arctic),
}
