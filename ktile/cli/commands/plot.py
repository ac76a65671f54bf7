"""ktile plot"""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ktile import limits
from ktile.cli import options
from ktile.cli.console import note, progress_bar, say
from ktile.cli.outputs import note_color_of_mesh, note_unused_picture_flags
from ktile.cli.picture_options import paper_options
from ktile.errors import ParameterError, one_of
from ktile.files.atomic import check_output
from ktile.files.exports import mesh
from ktile.files.paths import extension, lasting_name, shown
from ktile.files.provenance import PlottedRun, encode_plot
from ktile.numerals import whole_number, whole_numbers
from ktile.phrases import plural, printable
from ktile.progress import ShareProgress

if TYPE_CHECKING:
    from ktile.plots.kinds import Curves, Plot, Shown
    from ktile.plots.look import Look

_FIGURES = (".png", ".pdf", ".svg")
_TABLE = ".csv"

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
@options.output_option(
    f"A plot ({', '.join(_FIGURES)}), which needs ktile[plot]; its numbers ({_TABLE}); "
    f"or a surface as a closed mesh ({', '.join(mesh.EXTENSIONS)}).",
    streams=True,
)
@_look_options
@options.quiet_option
def command(
    runs: tuple[Path, ...], kind: str, show: str | None, output: Path, quiet: bool, **flags: Any
) -> None:
    """Plot a run of `ktile stats`, or write the plot's numbers.

    \b
    The kinds:
      curve                the arctic curve, and the predicted one; RUNS share a plot
      density              of each domino type
      flippable            blocks of two parallel dominoes; there are none where frozen
      phases               where the tiling is frozen, liquid or gas
      height               the mean height function
      surface              the same in three dimensions
      residual             the mean height less that of the limit shape; if there is
                           none, the densities less the exact ones
      gap                  of two colors: the first one's mean height minus the second's
      variance             of the height
      sum-variance         of the sum of the colors' heights
      difference-variance  of the difference of two colors' heights
      correlation          of two colors' heights
      edge                 where the polar regions end, beside the Tracy-Widom law

    With interacting colors, the predictions are a conjecture.

    \b
    Examples:
      ktile plot run.npz --kind density -o density.png
      ktile plot run.npz --kind gap --show 1,2 --width 7cm --no-caption -o gap.pdf
      ktile plot t-0.npz t-0.2.npz t-1.npz --kind curve -o curves.csv
    """
    from ktile.machine import require_extra
    from ktile.plots.kinds import KINDS, Curves, rests_on_conjecture
    from ktile.plots.look import Look

    kind = one_of("kind", kind, KINDS)
    if len(runs) > 1 and not KINDS[kind].takes_several:
        raise ParameterError(f"only curves share a plot, so --kind {kind} takes one run")
    whole_number("the number of runs", len(runs), 1, limits.PANELS)
    colors = None if show is None else sorted(set(whole_numbers("show", show)))
    look = Look.of(**flags)
    suffix = extension(output, (*_FIGURES, _TABLE, *mesh.EXTENSIONS))
    if suffix in mesh.EXTENSIONS and kind != "surface":
        raise ParameterError(f"a {suffix} file holds the mean height, so it needs --kind surface")
    check_output(output)
    if suffix in _FIGURES:
        logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its remarks on caches and fonts
        require_extra("matplotlib", "plot", "a plot (but not its numbers as .csv)")
    else:
        note_unused_picture_flags(flags)

    plotted: list[PlottedRun] = []
    plot_flags = [f"--show={','.join(map(str, colors))}"] if colors else []
    if suffix in mesh.EXTENSIONS:
        [loaded] = _load(runs, colors, plotted)
        _write_mesh(output, loaded, encode_plot(kind, plot_flags, plotted))
    else:
        with progress_bar("computing", 1) as progress:
            plot = KINDS[kind].numbers(_load(runs, colors, plotted, progress))
        if isinstance(plot, Curves):
            _note_missing_curves(plot)
        has_legend = suffix in _FIGURES and look.legend
        if not has_legend and rests_on_conjecture(plot):
            note("with interacting colors, the prediction is a conjecture")
        _write_plot(output, plot, look, encode_plot(kind, plot_flags + look.flags(), plotted))
    say(f"wrote {shown(output)}")


def _write_plot(path: Path, plot: "Plot", look: "Look", record: str) -> None:
    if path.suffix.lower() == _TABLE:
        from ktile.plots import tables

        tables.write(path, plot)
    else:
        from ktile.plots import figures

        for remark in figures.draw(path, plot, look, record):
            note(remark)


def _write_mesh(path: Path, loaded: "Shown", record: str) -> None:
    from ktile.plots.kinds import mean_height_map

    run = loaded.run
    colors = loaded.colors
    note_color_of_mesh(colors)
    description = f"mean height of color {colors[0]}, {plural(len(run), 'sample')}"
    heights = mean_height_map(run, colors[0])
    mesh.write_mesh(path, heights, f"{description}, {run.model.caption()}", record)


def _load(
    paths: Sequence[Path],
    colors: list[int] | None,
    plotted: list[PlottedRun],
    progress: ShareProgress | None = None,
) -> Iterator["Shown"]:
    """One run at a time, since runs may be large. `plotted` gets what the record keeps of each."""
    from ktile.cli.run_report import window_flags
    from ktile.plots.kinds import Shown
    from ktile.runs.ensemble import Ensemble

    for path in paths:
        run = Ensemble.load(path)
        shown_colors = colors or list(range(1, run.model.colors + 1))
        for color in shown_colors:
            whole_number("a color", color, 1, run.model.colors)
        flags = window_flags(run.model, run.windows)
        plotted.append(PlottedRun(lasting_name(path), run.model, list(run.runs.items()), flags))
        yield Shown(run, printable(str(path)), shown_colors, progress)


def _note_missing_curves(plot: "Curves") -> None:
    from ktile.asymptotics.arctic import predicted_curve

    for curve in plot.curves:
        if len(curve.points) == 0:
            note(f"{curve.name} has no disordered region, so it has no curve")
        reason = predicted_curve(curve.model).reason
        if reason:
            note(f"{curve.name} has no predicted curve: {reason}")
