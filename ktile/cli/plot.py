"""ktile plot"""

import logging
from pathlib import Path

import click

from ktile import limits
from ktile.cli import options
from ktile.cli.console import note, say
from ktile.errors import ParameterError, one_of
from ktile.files.atomic import check_output
from ktile.files.paths import extension
from ktile.numerals import whole_number, whole_numbers


@click.command("plot")
@click.argument("runs", nargs=-1, required=True, type=options.FILE)
@click.option(
    "--kind",
    default="curve",
    metavar="NAME",
    help="curve, density, flippable, height, gap, variance, correlation or edge.  [default: curve]",
)
@click.option("--show", metavar="COLORS", help="The colors to show, such as 1,3.  [default: all]")
@options.output_option(
    "A .png, .pdf or .svg plot, which needs ktile[plot]; or its numbers as .csv."
)
@options.quiet_option
def command(runs: tuple[Path, ...], kind: str, show: str | None, output: Path, quiet: bool) -> None:
    """Plot a run of `ktile stats`, or write the plot's numbers.

    \b
    The kinds:
      curve        the arctic curve, and the known one; several RUNS share a plot
      density      of each domino type
      flippable    the density of blocks of two parallel dominoes; 0 where frozen
      height       the mean height function
      gap          of two colors: the first one's mean height minus the second one's
      variance     of the height
      correlation  of two colors' heights
      edge         where the polar regions end, beside the Tracy-Widom moments

    \b
    Examples:
      ktile plot run.npz --kind density -o density.png
      ktile plot run.npz --kind gap --show 1,2 -o gap.pdf
      ktile plot t-0.npz t-0.2.npz t-1.npz --kind curve -o curves.csv
    """
    from ktile.stats.extras import require_extra
    from ktile.stats.maps import MAPS

    kind = one_of("kind", kind, ("curve", *MAPS, "edge"))
    if len(runs) > 1 and kind != "curve":
        raise ParameterError(f"only curves share a plot, so --kind {kind} takes one run")
    whole_number("the number of runs", len(runs), 1, limits.PANELS)
    shown = None if show is None else sorted(set(whole_numbers("show", show)))
    as_table = extension(output, (".png", ".pdf", ".svg", ".csv")) == ".csv"
    check_output(output)
    if not as_table:
        logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its remarks on caches and fonts
        require_extra("matplotlib", "plot", "a plot (but not its numbers as .csv)")

    if kind == "curve":
        _plot_curves(runs, shown, output, as_table)
    else:
        _plot_one_run(runs[0], kind, shown, output, as_table)
    say(f"wrote {output}")


def _plot_curves(
    paths: tuple[Path, ...], shown: list[int] | None, output: Path, as_table: bool
) -> None:
    from ktile.stats import tables
    from ktile.stats.ensemble import Ensemble

    curves = []
    for path in paths:
        run = Ensemble.load(path)
        name = _printable(str(path))
        points = run.arctic_curve(shown)
        if len(points) == 0:
            note(f"{name} has no disordered region, so it has no curve")
        curves.append(tables.Curve(name, run.model, len(run), points))
    if as_table:
        tables.write_curves(output, curves)
    else:
        from ktile.stats import plots  # which imports matplotlib

        plots.draw_curves(output, curves)


def _plot_one_run(
    path: Path, kind: str, shown: list[int] | None, output: Path, as_table: bool
) -> None:
    from ktile.stats import tables
    from ktile.stats.ensemble import Ensemble
    from ktile.stats.maps import map_set

    run = Ensemble.load(path)
    colors = shown or list(range(1, run.model.colors + 1))
    for color in colors:
        whole_number("a color", color, 1, run.model.colors)
    if as_table:
        if kind == "edge":
            tables.write_edges(output, run, colors)
        else:
            tables.write_maps(output, map_set(run, kind, colors))
    else:
        from ktile.stats import plots  # which imports matplotlib

        if kind == "edge":
            plots.draw_edges(output, run, colors)
        else:
            plots.draw_maps(output, run, map_set(run, kind, colors))


def _printable(name: str) -> str:
    """A file name may hold control characters, or bytes that are no text."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)
