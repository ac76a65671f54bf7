"""The flags of a picture, shared by the commands that draw. Their names are `Style`'s fields."""

from collections.abc import Iterable

import click

from ktile.cli.options import FILE, stacked
from ktile.files import tilings
from ktile.pictures.output import FORMATS
from ktile.pictures.palette import PALETTES
from ktile.pictures.style import Style
from ktile.pictures.views import VIEWS


def alternatives(names: Iterable[str]) -> str:
    """Such as "a, b or c"."""
    *others, last = names
    return f"{', '.join(others)} or {last}"


outputs_option = click.option(
    "--output",
    "-o",
    "outputs",
    type=FILE,
    multiple=True,
    help=f"A {alternatives([*FORMATS, *tilings.EXTENSIONS])} file; repeatable. "
    "Without one, a terminal shows a preview.",
)

frame_options = stacked(
    click.option("--size", type=int, metavar="PIXELS", help="Width of the picture."),
    click.option("--show", metavar="COLORS", help="The colors to show, such as 1,3."),
    click.option(
        "--crop",
        metavar="L,B,R,T",
        help="Left, bottom, right and top, in squares from the center: -20,-20,20,20.",
    ),
    click.option("--rotate", is_flag=True, help="Turn by 45 degrees, clockwise."),
    click.option(
        "--palette",
        metavar="NAME|COLORS",
        help=f"{', '.join(PALETTES)}, or four colors for N, S, E and W: red,teal,#f0e442,navy.",
    ),
    click.option(
        "--outlines/--no-outlines",
        default=None,
        help="Draw the dominoes' outlines.  [default: where they fit]",
    ),
)

picture_options = stacked(
    click.option(
        "--view",
        metavar="NAME",
        help=f"{alternatives(VIEWS)}.  [default: {Style.view}]",
    ),
    frame_options,
    click.option("--transparent", is_flag=True, help="Leave the background clear."),
    click.option(
        "--caption",
        is_flag=False,
        flag_value="",
        metavar="[TEXT]",
        help="Add a legend, and the parameters or your text.",
    ),
    click.option("--curve", is_flag=True, help="Draw the arctic curve, where one is known."),
)
