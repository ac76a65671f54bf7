"""From runs to a figure or a file: `ktile.plot`, which the command shares."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ktile import limits
from ktile.asymptotics.arctic import predicted_curve
from ktile.errors import FileError, ParameterError, one_of
from ktile.files.atomic import check_output
from ktile.files.exports import mesh
from ktile.files.inputs import warn
from ktile.files.paths import PathLike, extension, lasting_name, user_path
from ktile.files.provenance import PlottedRun, encode_plot
from ktile.machine import require_extra
from ktile.numerals import whole_number, whole_numbers
from ktile.phrases import plural, printable
from ktile.plots import tables
from ktile.plots.kinds import KINDS, Curves, Shown, mean_height_map, rests_on_conjecture
from ktile.plots.look import Look
from ktile.progress import ShareProgress
from ktile.runs.ensemble import Ensemble
from ktile.runs.library import AnyRun, Source, listed, open_run
from ktile.runs.observables import window_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = (".png", ".pdf", ".svg")
TABLE = ".csv"
_OTHER_NAMES = {"arctic": "flippable"}  # the view of the same quantity

Note: TypeAlias = Callable[[str], object]  # it takes a remark for the user


def plot(
    run: Source | Iterable[Source],
    kind: str = "curve",
    *,
    path: PathLike | None = None,
    ax: Any = None,
    show: Iterable[int] | None = None,
    **options: Any,
) -> Any:
    """Plot a run, and return the Matplotlib figure. It follows your rcParams.

    `run` is a run or its file's name, or a list of them for a kind that compares runs.
    `ktile plot --help` lists the kinds. `show` picks colors, which count from 1.

    With `ax`, the plot goes into your axes, which are returned. A plot of several panels takes a
    list of as many axes. With a `path`, it is written as by the command, and nothing is returned.

    The options are the flags of `ktile plot`:

    - `palette`: "default" or "gray"
    - `titles`, `legend`, `axes`: True or False
    - `caption`: True for the parameters, False for none, or your own text
    - `size`: the width in pixels
    - `width`: the width on paper, such as "7cm"
    - `font_size`: the text's size on paper, in points

    The last four are those of a page, and cannot go with `ax`.
    """
    if ax is not None and path is not None:
        raise ParameterError("path cannot go with ax: use the figure's savefig")
    look = Look.of(ax, **options)
    target = None if path is None else user_path(path)
    figure = make_plot(listed(run), kind, show, look, target, warn)
    return figure if ax is None else ax


def make_plot(
    sources: Sequence[AnyRun | Path],
    kind: str,
    show: object,
    look: Look,
    path: Path | None,
    note: Note,
    progress: ShareProgress | None = None,
) -> "Figure | None":
    """Write the plot to `path`, or draw it into the look's panels, or else return a new figure."""
    kind = one_of("kind", _OTHER_NAMES.get(str(kind).lower(), kind), KINDS)
    if len(sources) > 1 and not KINDS[kind].takes_several:
        raise ParameterError(f"only curves share a plot, so --kind {kind} takes one run")
    whole_number("the number of runs", len(sources), 1, limits.PANELS)
    colors = None if show is None else sorted(set(whole_numbers("show", show)))
    suffix = _checked_format(path, kind) if path else None
    is_figure = suffix is None or suffix in FIGURES
    if is_figure:
        require_extra("matplotlib", "plot", "a plot (but not its numbers as .csv)")

    plotted: list[PlottedRun] = []
    runs = _load(sources, colors, plotted, progress)
    flags = [f"--show={','.join(map(str, colors))}"] if colors else []
    if path and suffix in mesh.EXTENSIONS:
        [shown] = runs
        _write_mesh(path, shown, encode_plot(kind, flags, plotted), note)
        return None

    numbers = KINDS[kind].numbers(runs)
    if isinstance(numbers, Curves):
        _note_missing_curves(numbers, note)
    has_legend = is_figure and look.legend
    if not has_legend and rests_on_conjecture(numbers):
        note("with interacting colors, the prediction is a conjecture")
    if path and suffix == TABLE:
        tables.write(path, numbers)
        return None

    from ktile.plots import figures

    if path is None:
        return figures.draw(numbers, look)
    figures.write(path, numbers, look, encode_plot(kind, flags + look.flags(), plotted), note)
    return None


def _checked_format(path: Path, kind: str) -> str:
    suffix = extension(path, (*FIGURES, TABLE, *mesh.EXTENSIONS))
    if suffix in mesh.EXTENSIONS and kind != "surface":
        raise ParameterError(f"a {suffix} file holds the mean height, so it needs --kind surface")
    check_output(path)
    return suffix


def _load(
    sources: Sequence[AnyRun | Path],
    colors: list[int] | None,
    plotted: list[PlottedRun],
    progress: ShareProgress | None,
) -> Iterator[Shown]:
    """One run at a time, since runs may be large. `plotted` gets what the record keeps of each."""
    for number, source in enumerate(sources, 1):
        run = open_run(source)
        name = printable(str(source)) if isinstance(source, Path) else f"run {number}"
        file = lasting_name(source) if isinstance(source, Path) else None
        if not isinstance(run, Ensemble):
            raise FileError(f"{name} holds a measurement, not an ensemble")
        shown_colors = colors or list(range(1, run.model.colors + 1))
        for color in shown_colors:
            whole_number("a color", color, 1, run.model.colors)
        flags = window_flags(run.model, run.windows)
        plotted.append(PlottedRun(file, run.model, list(run.runs.items()), flags))
        yield Shown(run, name, shown_colors, progress)


def _write_mesh(path: Path, shown: Shown, record: str, note: Note) -> None:
    run = shown.run
    color = shown.colors[0]
    for remark in mesh.check_colors(shown.colors):
        note(remark)
    description = f"mean height of color {color}, {plural(len(run), 'sample')}"
    heights = mean_height_map(run, color)
    mesh.write_mesh(path, heights, f"{description}, {run.model.caption()}", record)


def _note_missing_curves(curves: Curves, note: Note) -> None:
    for curve in curves.curves:
        if len(curve.points) == 0:
            note(f"{curve.name} has no disordered region, so it has no curve")
        reason = predicted_curve(curve.model).reason
        if reason:
            note(f"{curve.name} has no predicted curve: {reason}")
