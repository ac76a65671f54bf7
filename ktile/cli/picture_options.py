"""The flags of a picture, shared by the commands that draw. Their names are `Style`'s fields."""

import click

from ktile.cli.options import FILE, stacked

outputs_option = click.option(
    "--output",
    "-o",
    "outputs",
    type=FILE,
    multiple=True,
    help="A .png, .svg, .pdf, .tex, .npz or .csv file; repeatable. Without one, a terminal "
    "shows a preview.",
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
        help="default, classic, gray, or four colors for N, S, E and W: red,teal,#f0e442,navy.",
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
        help="overlay, panels, paths, particles, height, height-difference, loops, interactions "
        "or arctic.  [default: overlay]",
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
