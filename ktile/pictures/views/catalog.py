"""The table of views. A new view is a function of a `Subject` and a line here."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ktile.errors import ParameterError
from ktile.numerals import whole_number
from ktile.phases import frozen
from ktile.phrases import plural
from ktile.pictures.views.diagram import diagram
from ktile.pictures.views.dominoes import loops, overlay, panels, particles
from ktile.pictures.views.drawing import Drawing, Subject
from ktile.pictures.views.fields import (
    arctic,
    arctic_margin,
    height,
    height_difference,
    interactions,
    interactions_margin,
)
from ktile.pictures.views.paths import paths
from ktile.pictures.views.phases import phases

# Outlines are drawn by default where they fit.
_OUTLINE_SCALE = 12  # pixels along a square, at least
_OUTLINE_SCALE_PER_COLOR = 7  # the colors' outlines lie one inside another
_MOST_OUTLINED_COLORS = 32
_SEAM_SCALE = 6  # pixels along a square, at least
_DOMINOES_PER_SQUARE = 0.5
_EDGES_PER_SQUARE = 2


class View(NamedTuple):
    """A view, and what must be known of it before there is a tiling."""

    draw: Callable[[Subject], Drawing]
    least_colors: int = 1
    pair: bool = False  # it shows exactly two colors
    panel_per_color: bool = False
    stamps: float = 0  # per square and color, at most; a view with stamps has a plain ground
    outlined: bool = False  # it has outlines by default, where they fit
    marks: float = 0  # per square, at most, which it adds to the outlines
    margin: Callable[[int], int] = lambda _rank: 1  # how many squares it reads beyond a window

    def panel_count(self, shown: int) -> int:
        """For so many shown colors."""
        return shown if self.panel_per_color else 1

    def has_outlines(self, wanted: bool | None, shown: int, scale: float) -> bool:
        """Whether dominoes are outlined, at `scale` pixels along a square."""
        if wanted is not None:
            shows_dominoes = self.outlined or self.stamps > 0
            return wanted and shows_dominoes
        in_one_panel = shown // self.panel_count(shown)
        least_scale = max(_OUTLINE_SCALE, _OUTLINE_SCALE_PER_COLOR * in_one_panel)
        return self.outlined and scale >= least_scale and in_one_panel <= _MOST_OUTLINED_COLORS

    def has_seams(self, outlines_wanted: bool | None, shown: int, scale: float) -> bool:
        """Whether dominoes that are too small for outlines still show, by their edges."""
        if outlines_wanted is not None or self.has_outlines(None, shown, scale):
            return False
        return self.outlined and not self.stamps and scale >= _SEAM_SCALE

    def shapes_per_square(self, shown: int, outlines: bool, seams: bool = False) -> float:
        """About the most that a vector file can need, in all panels together."""
        fills = 0 if self.stamps else self.panel_count(shown)
        strokes = self.stamps + (_DOMINOES_PER_SQUARE if outlines else 0)
        edges = _EDGES_PER_SQUARE * self.panel_count(shown) if seams else 0
        marks = self.marks if outlines else 0
        return strokes * shown + fills + edges + marks


VIEWS = {
    "overlay": View(overlay, outlined=True),
    "panels": View(panels, panel_per_color=True, outlined=True),
    "paths": View(paths, stamps=0.5),
    "particles": View(particles, panel_per_color=True, stamps=1.5, outlined=True),
    "height": View(height, panel_per_color=True),
    "height-difference": View(height_difference, least_colors=2, pair=True),
    "loops": View(loops, least_colors=2, pair=True, stamps=0.5),
    "interactions": View(
        interactions, least_colors=2, outlined=True, marks=1, margin=interactions_margin
    ),
    "arctic": View(arctic, margin=arctic_margin),
    "phases": View(phases, margin=frozen.margin),
    "diagram": View(diagram, panel_per_color=True, stamps=2, outlined=True),
}


def shown_colors(name: str, wanted: Sequence[int] | None, colors: int) -> Sequence[int]:
    """The colors that a view shows of a tiling that has so many. They count from 1."""
    view = VIEWS[name]
    numbers = wanted
    if numbers is None:
        last = min(colors, 2) if view.pair else colors
        numbers = range(1, last + 1)
    for number in numbers:
        whole_number("a color to show", number, 1, colors)
    if len(numbers) < view.least_colors or (view.pair and len(numbers) > 2):
        bound = "exactly" if view.pair else "at least"
        needed = plural(view.least_colors, "color")
        raise ParameterError(f"the view {name} needs {bound} {needed}, not {len(numbers)}")
    return numbers
