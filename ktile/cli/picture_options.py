"""The flags of a picture, shared by the commands that draw. Their names are `Style`'s fields."""

from collections.abc import Iterable

import click

from ktile.cli.options import stacked
from ktile.pictures.palette import PALETTES
from ktile.pictures.style import Style
from ktile.pictures.views.catalog import VIEWS


def alternatives(names: Iterable[str]) -> str:
    """Such as "a, b or c"."""
    *others, last = names
    return f"{', '.join(others)} or {last}"


paper_options = stacked(
    click.option("--width", metavar="LENGTH", help="Width on paper: 7cm, 85mm, 3.4in or 240pt."),
    click.option(
        "--font-size",
        metavar="POINTS",
        help="Size of the text on paper.  [default: 9 with --width]",
    ),
)


size_option = click.option("--size", type=int, metavar="PIXELS", help="Width of the picture.")
rotate_option = click.option("--rotate", is_flag=True, help="Turn by 45 degrees, clockwise.")
palette_option = click.option(
    "--palette",
    metavar="NAME|COLORS",
    help=f"{', '.join(PALETTES)}, or four colors for N, S, E and W: red,teal,#f0e442,navy.",
)
transparent_option = click.option("--transparent", is_flag=True, help="Leave the background clear.")
curve_option = click.option("--curve", is_flag=True, help="Draw the predicted arctic curve.")

frame_options = stacked(
    size_option,
    paper_options,
    click.option("--show", metavar="COLORS", help="The colors to show, such as 1,3."),
    click.option(
        "--crop",
        metavar="L,B,R,T",
        help="Left, bottom, right and top, in squares from the center: -20,-20,20,20.",
    ),
    rotate_option,
    palette_option,
    click.option(
        "--outlines/--no-outlines",
        default=None,
        help="Draw the dominoes' outlines.  [default: where they fit]",
    ),
)

view_option = click.option(
    "--view", metavar="NAME", help=f"{alternatives(VIEWS)}.  [default: {Style.view}]"
)
paths_option = click.option(
    "--paths", "path_count", type=int, metavar="M", help="In the view paths, only the top M."
)

text_options = stacked(
    click.option(
        "--caption",
        metavar="[TEXT]",
        help="Add the parameters, or your text. If that reads as a flag, write --caption=TEXT.",
    ),
    click.option(
        "--legend/--no-legend",
        default=None,
        help="Explain the colors.  [default: with a caption, or where a view needs it]",
    ),
    click.option("--axes", is_flag=True, help="Add ticks in the diamond's coordinates."),
)

picture_options = stacked(
    view_option, paths_option, frame_options, transparent_option, text_options, curve_option
)
