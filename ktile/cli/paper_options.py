"""The flags for sizes on paper, which pictures and plots share. pictures/lengths.py reads them."""

import click

from ktile.cli.decorators import stacked

paper_options = stacked(
    click.option("--width", metavar="LENGTH", help="Width on paper: 7cm, 85mm, 3.4in or 240pt."),
    click.option(
        "--font-size",
        metavar="POINTS",
        help="Size of the text on paper.  [default: 9 with --width]",
    ),
)
