"""From runs to a figure or a file: `ktile.plot`, which the command shares."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ktile import limits
from ktile.errors import ParameterError, one_of, quoted
from ktile.files.atomic import check_output
from ktile.files.exports import mesh
from ktile.files.inputs import warn
from ktile.files.paths import PathLike, extension, lasting_name, user_path
from ktile.files.provenance import PlottedRun, encode_plot
from ktile.machine import require_extra
from ktile.numerals import whole_number, whole_numbers
from ktile.phrases import plural, printable
from ktile.plots import tables
from ktile.plots.kinds import KINDS, ONE_EDGE, Shown, mean_height_map, remarks, rests_on_conjecture
from ktile.plots.look import Look
from ktile.progress import ShareProgress
from ktile.runs.estimates import POLES
from ktile.runs.library import AnyRun, Source, listed, open_run
from ktile.runs.power_law import STATISTICS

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
    field: str | None = None,
    statistic: str | None = None,
    pole: str | None = None,
    **options: Any,
) -> Any:
    """Plot a run, and return the Matplotlib figure. It follows your rcParams.

    `run` is a run or its file's name, or a list of them for a kind that compares runs.
    `ktile plot --help` lists the kinds. `show` picks colors, which count from 1.

    "histogram" and "scaling" take a `field`, which is named as its column in `ktile export`, and
    "scaling" its `statistic`, "mean" or "variance". With a `pole`, "N", "S", "E" or "W", the kind
    "edge" shows that one alone, in the Tracy-Widom variable.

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
    choices = {"field": field, "statistic": statistic, "pole": pole}
    figure = make_plot(listed(run), kind, show, choices, look, target, warn)
    return figure if ax is None else ax


def make_plot(
    sources: Sequence[AnyRun | Path],
    kind: str,
    show: object,
    choices: Mapping[str, object],
    look: Look,
    path: Path | None,
    note: Note,
    progress: ShareProgress | None = None,
) -> "Figure | None":
    """Write the plot to `path`, or draw it into the look's panels, or else return a new figure."""
    kind = one_of("kind", _OTHER_NAMES.get(str(kind).lower(), kind), KINDS)
    chosen = _checked_choices(kind, choices)
    row = ONE_EDGE if "pole" in chosen else KINDS[kind]
    if len(sources) > 1 and not row.takes_several:
        way_out = ", or several with --pole" if kind == "edge" else ""
        raise ParameterError(f"--kind {kind} takes one run{way_out}")
    if show is not None and not row.takes_colors:
        flag = "--pole" if row is ONE_EDGE else f"--kind {kind}"
        raise ParameterError(f"{flag} shows one quantity, so it has no colors to --show")
    whole_number("the number of runs", len(sources), 1, limits.PANELS)
    colors = None if show is None else sorted(set(whole_numbers("show", show)))
    suffix = _checked_format(path, kind) if path else None
    is_figure = suffix is None or suffix in FIGURES
    if is_figure:
        require_extra("matplotlib", "plot", "a plot (but not its numbers as .csv)")

    plotted: list[PlottedRun] = []
    runs = _load(sources, colors, plotted, progress)
    flags = [f"--show={','.join(map(str, colors))}"] if colors else []
    flags += [f"--{name}={value}" for name, value in chosen.items()]
    if path and suffix in mesh.EXTENSIONS:
        [shown] = runs
        _write_mesh(path, shown, encode_plot(kind, flags, plotted), note)
        return None

    numbers = row.numbers(runs, **chosen)
    for remark in remarks(numbers):
        note(remark)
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


def _checked_choices(kind: str, choices: Mapping[str, object]) -> dict[str, str]:
    """Those of the field, the statistic and the pole that are given."""
    chosen = {name: str(value) for name, value in choices.items() if value is not None}
    for name in chosen:
        if name not in KINDS[kind].choices:
            kinds = " or ".join(other for other in KINDS if name in KINDS[other].choices)
            raise ParameterError(f"--{name} goes with --kind {kinds}, not {kind}")
    if "statistic" in chosen:
        chosen["statistic"] = one_of("statistic", chosen["statistic"], STATISTICS)
    if "pole" in chosen:
        if chosen["pole"].upper() not in list(POLES):
            poles = ", ".join(POLES)
            raise ParameterError(f"pole must be one of {poles}, not {quoted(chosen['pole'])}")
        chosen["pole"] = chosen["pole"].upper()
    return chosen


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
        shown_colors = colors or list(range(1, run.model.colors + 1))
        for color in shown_colors:
            whole_number("a color", color, 1, run.model.colors)
        plan = run._tally.plan
        runs = list(run.runs.items())
        plotted.append(PlottedRun(file, run.model, runs, plan.flags(), plan.function_record()))
        yield Shown(run, name, shown_colors, progress)


def _write_mesh(path: Path, shown: Shown, record: str, note: Note) -> None:
    run = shown.run
    color = shown.colors[0]
    for remark in mesh.check_colors(shown.colors):
        note(remark)
    description = f"mean height of color {color}, {plural(len(run), 'sample')}"
    heights = mean_height_map(run, color)
    mesh.write_mesh(path, heights, f"{description}, {run.model.caption()}", record)
