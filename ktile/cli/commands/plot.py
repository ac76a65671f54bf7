"""ktile plot"""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ktile.cli import options
from ktile.cli.console import note, progress_bar, say
from ktile.cli.outputs import note_unused_picture_flags
from ktile.cli.picture_options import paper_options
from ktile.errors import ParameterError
from ktile.files.exports import mesh
from ktile.files.paths import shown

if TYPE_CHECKING:
    from ktile.plots.look import Look

_look_options = options.stacked(
    click.option("--size", type=int, metavar="PIXELS", help="Width of the plot."),
    paper_options,
    click.option("--palette", default="default", metavar="NAME", help="default or gray."),
    click.option(
        "--caption",
        metavar="[TEXT]",
        help="Your text in place of the parameters.",
    ),
    click.option("--no-caption", is_flag=True, help="Leave out the line of parameters."),
    click.option(
        "--titles/--no-titles",
        default=True,
        help="Show the parameters and the panels' names.  [default: shown]",
    ),
    click.option(
        "--legend/--no-legend", default=True, help="Explain the colors.  [default: explained]"
    ),
    click.option("--axes/--no-axes", default=True, help="Draw the axes.  [default: drawn]"),
    click.option(
        "--style",
        type=options.FILE,
        help="A Matplotlib style sheet, such as paper.mplstyle with your document's font.",
    ),
)


@click.command("plot")
@click.argument("runs", nargs=-1, required=True, type=options.FILE)
@click.option(
    "--kind",
    default="curve",
    metavar="NAME",
    help="One of those above.  [default: curve]",
)
@click.option("--show", metavar="COLORS", help="The colors to show, such as 1,3.  [default: all]")
@click.option(
    "--field", metavar="NAME", help="For histogram and scaling: a column of `ktile export`."
)
@click.option("--statistic", metavar="NAME", help="For scaling: mean or variance.  [default: mean]")
@click.option("--pole", metavar="N|S|E|W", help="For edge: that pole alone.")
@options.output_option(
    "A plot (.png, .pdf, .svg), which needs ktile[plot]; its numbers (.csv); "
    f"or a surface as a closed mesh ({', '.join(mesh.EXTENSIONS)}).",
    streams=True,
)
@_look_options
@options.quiet_option
def command(
    runs: tuple[Path, ...], kind: str, show: str | None, output: Path, quiet: bool, **flags: Any
) -> None:
    """Plot runs, or write the plot's numbers.

    \b
    The kinds:
      curve                the arctic curve, and the predicted one; RUNS share a plot
      density              of each domino type
      flippable            or arctic: blocks of two parallel dominoes; none where frozen
      phases               where the tiling is frozen, liquid or gas
      height               the mean height function
      surface              the same in three dimensions
      residual             the mean height less that of the limit shape; for lists and
                           domino weights, also the densities less the exact ones
      gap                  of two colors: the first one's mean height minus the second's
      variance             of the height
      sum-variance         of the sum of the colors' heights
      difference-variance  of the difference of two colors' heights
      correlation          of two colors' heights
      edge                 where the polar regions end, beside the Tracy-Widom law;
                           with --pole, RUNS share a plot in the law's variable
      histogram            of a field; RUNS share a plot, and may be measurements
      scaling              a field's mean or variance against the ranks of the RUNS,
                           with the fitted exponent

    With interacting colors, the predictions are a conjecture.

    \b
    Examples:
      ktile plot run.npz --kind density -o density.png
      ktile plot run.npz --kind gap --show 1,2 --width 7cm --no-caption -o gap.pdf
      ktile plot t-0.npz t-0.2.npz t-1.npz --kind curve -o curves.csv
      ktile plot rank-*.npz --kind scaling --field edge_N_color1 --statistic variance -o fit.pdf
    """
    from ktile.plots.output import FIGURES, make_plot

    for library in ("matplotlib", "fontTools"):  # their remarks on caches and fonts
        logging.getLogger(library).setLevel(logging.ERROR)
    choices = {name: flags.pop(name) for name in ("field", "statistic", "pole")}
    remarks: list[str] = []
    with progress_bar("computing", 1) as progress:
        make_plot(runs, kind, show, choices, _look(**flags), output, remarks.append, progress)
    if output.suffix.lower() not in FIGURES:
        note_unused_picture_flags(flags)
    for remark in remarks:
        note(remark)
    say(f"wrote {shown(output)}")


def _look(caption: str | None, no_caption: bool, style: Path | None, **flags: Any) -> "Look":
    from ktile.plots.look import Look

    if no_caption and caption is not None:
        raise ParameterError("--caption cannot go with --no-caption")
    look = Look.of(caption=False if no_caption else caption, **flags)
    return replace(look, has_own_style=True, style=style)
