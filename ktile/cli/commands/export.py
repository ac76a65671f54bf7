"""`ktile export`: the numbers in a tiling or a run, for other programs."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from ktile.cli import options
from ktile.cli.console import note, progress_bar, say
from ktile.diamond import Window
from ktile.errors import ParameterError, one_of
from ktile.files import tilings
from ktile.files.archive import open_archive
from ktile.files.atomic import check_output, writing
from ktile.files.exports.formats import EXTENSIONS
from ktile.files.exports.samples import SampleWriter
from ktile.files.exports.tiling import EXPORTS, TilingWriter
from ktile.files.exports.weights import WeightsWriter, weights_writer
from ktile.files.paths import extension, is_stdout, shown
from ktile.numerals import whole_number, whole_numbers
from ktile.phrases import printable
from ktile.tiling import KTiling

_KINDS = (*EXPORTS, "weights")


@click.command("export")
@click.argument("files", nargs=-1, required=True, type=options.FILE)
@click.option(
    "--what", metavar="NAME", help=f"Of a tiling: {', '.join(_KINDS)}.  [default: dominoes]"
)
@options.outputs_option("A .csv, .json or .npy file; repeatable. Without one, CSV goes to stdout.")
@click.option("--show", metavar="COLORS", help="The colors to write, such as 1,3.")
@click.option(
    "--crop",
    metavar="L,B,R,T",
    help="Left, bottom, right and top, in squares from the center: -20,-20,20,20.",
)
@options.quiet_option
def command(
    files: tuple[Path, ...],
    what: str | None,
    paths: tuple[Path, ...],
    show: str | None,
    crop: str | None,
    quiet: bool,
) -> None:
    """Write the numbers in a stored tiling or run, for other programs.

    A tiling's arrays are those of the Python methods with the same names. Its weights are a
    table for --weights or, if it has domino weights, a matrix for --domino-weights with b and c
    multiplied in. A run gives a row for each sample, with its seed. Several runs give one table,
    which starts with their rank, colors, t and whatever else differs between them.

    \b
    Examples:
      ktile export a.npz --what heights -o heights.npy
      ktile export a.npz --what partitions --show 1 -o partitions.json
      ktile export a.npz --crop -20,-20,20,20
      ktile export run.npz -o samples.csv
      ktile export rank-*.npz -o all.csv
    """
    what = None if what is None else one_of("what", what, _KINDS)
    window = None if crop is None else Window.of(crop)
    extensions = {path: extension(path, EXTENSIONS) for path in paths}
    for path in extensions:
        check_output(path)

    writer: TilingWriter | WeightsWriter | SampleWriter
    file = files[0]
    if len(files) > 1 or _holds_run(file):
        for each in files:
            if not _holds_run(each):
                raise ParameterError(f"only runs share a table, and {each} holds no run")
        if what is not None or window is not None:
            raise ParameterError(f"{file} holds a run, and --what and --crop are for a tiling")
        writer = _runs_writer(files, show)
    else:
        with progress_bar("loading", 1) as progress:
            tiling = tilings.read_tiling(file, progress, note)
        writer = _tiling_writer(tiling, what or "dominoes", show, window)

    if not paths:
        writer.check_size(".csv", streamed=True)
        writer.write(sys.stdout.buffer, ".csv", lambda _: None)
        return
    for path, suffix in extensions.items():
        writer.check_size(suffix, streamed=_is_streamed(path, suffix))
    with progress_bar("writing", len(extensions) * writer.work) as advance:
        for path, suffix in extensions.items():
            if _is_streamed(path, suffix):
                writer.write(sys.stdout.buffer, suffix, advance)
                sys.stdout.buffer.flush()
            else:
                with writing(path) as output:
                    writer.write(output, suffix, advance)
    if isinstance(writer, TilingWriter) and writer.label_names and ".npy" in extensions.values():
        note("labels: " + ", ".join(f"{n} = {name}" for n, name in enumerate(writer.label_names)))
    purpose = f", for {writer.flag}" if isinstance(writer, WeightsWriter) else ""
    say(f"wrote {', '.join(map(shown, extensions))}{purpose}")


def _is_streamed(path: Path, suffix: str) -> bool:
    """Text goes straight to stdout. A .npy needs a draft, since its header is completed last."""
    return is_stdout(path) and suffix != ".npy"


def _holds_run(file: Path) -> bool:
    if not tilings.is_archive(file):
        return False
    with open_archive(file) as archive:
        return archive.kind != "tiling"


def _colors(show: str | None, colors: int) -> Sequence[int]:
    """The colors to write, which count from 1."""
    if show is None:
        return range(1, colors + 1)
    numbers = sorted(set(whole_numbers("show", show)))
    return [whole_number("a color to show", number, 1, colors) for number in numbers]


def _pair(show: str | None, colors: int) -> Sequence[int]:
    """The two colors whose loops are wanted. As in the view, the first two are the default."""
    pair = _colors(None, colors)[:2] if show is None else _colors(show, colors)
    if len(pair) != 2:
        raise ParameterError(f"loops need exactly 2 colors, not {len(pair)}")
    return pair


def _tiling_writer(
    tiling: KTiling, what: str, show: str | None, window: Window | None
) -> TilingWriter | WeightsWriter:
    if what == "loops":
        return TilingWriter(tiling, what, _pair(show, tiling.colors), window)
    if what != "weights":
        return TilingWriter(tiling, what, _colors(show, tiling.colors), window)
    if show is not None or window is not None:
        raise ParameterError("the weights are written whole, and all colors have the same")
    return weights_writer(tiling.model)


def _runs_writer(files: Sequence[Path], show: str | None) -> SampleWriter:
    from ktile.runs import sweeps
    from ktile.runs.library import open_run

    colors = None if show is None else sorted(set(whole_numbers("show", show)))
    members = []
    for file in files:
        members.append(sweeps.Member.of(printable(str(file)), open_run(file)._tally, colors))
    headers = [member.header for member in members]
    header = headers[0] if len(files) == 1 else {"runs": headers}
    return SampleWriter(header, sweeps.tables(members), members[0].plan.ADVICE_ON_SIZE)
