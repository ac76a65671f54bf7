"""ktile info"""

import hashlib
import math
import os
from pathlib import Path
from typing import Any

import click

from ktile.cli import options
from ktile.cli.console import note, print_json, progress_bar
from ktile.errors import FileError, quoted
from ktile.files import tilings
from ktile.files.archive import open_archive
from ktile.files.commands import is_as_plotted, tiling_command
from ktile.files.header import origin
from ktile.files.paths import lasting_name
from ktile.files.provenance import is_picture, read_record
from ktile.model.parameters import SOURCE_KEYS
from ktile.phrases import printable
from ktile.theory.formulas import log_weight

# The command says the same to a reader.
_JSON_ONLY = ("format_version", "made_by", "options", "run_options")
_LABEL_WIDTH = 15


@click.command("info")
@click.argument("files", metavar="FILE...", type=options.FILE, nargs=-1, required=True)
@options.json_option
def command(files: tuple[Path, ...], as_json: bool) -> None:
    """Say what a file holds, and which command makes it again.

    FILE is a picture, a film, a plot, a stored tiling, or a run of `ktile stats` or
    `ktile measure`; - is stdin. With --json there is one line for each file, with its name under
    "file".

    \b
    Examples:
      ktile info out.png
      ktile info a.npz b.npz --json
    """
    if len(files) == 1:
        _describe(files[0], as_json)
        return
    failures = 0
    for index, file in enumerate(files):
        if not as_json:
            if index > 0:
                click.echo()
            _print_line("file", str(file))
        try:
            _describe(file, as_json)
        except FileError as error:  # one bad file should not hide the others
            click.echo(f"ktile: {error}", err=True)
            failures += 1
    if failures:
        raise FileError(f"{failures} of the {len(files)} files could not be read")


def _describe(file: Path, as_json: bool) -> None:
    if tilings.is_archive(file):
        _describe_archive(file, as_json)
    elif is_picture(file):
        _describe_picture(file, as_json)
    else:
        _show(file, _tiling_record(file), as_json)


def _describe_archive(file: Path, as_json: bool) -> None:
    with open_archive(file) as archive:
        kind, _, header = archive.contents()
    if kind in ("ensemble", "measurement"):
        from ktile.cli import run_report

        run_report.show(file, kind, as_json)
    else:
        _show(file, {"ktile": header.get("ktile")} | _tiling_record(file), as_json)
    _note_changed_weights(header, are_at_hand=lasting_name(file) is not None)


def _describe_picture(file: Path, as_json: bool) -> None:
    record = read_record(file)
    _show(file, record, as_json)
    if record["command"] is None:
        note(_why_no_command(record))
    _note_changed_weights(record, are_at_hand=False)
    for run in record.get("runs", ()):
        if is_as_plotted(run):
            continue
        if "source" in run and os.path.lexists(run["source"]):
            note(f"{quoted(run['source'])} has changed since, so the command samples the run anew")
        _note_changed_weights(run, are_at_hand=False)


def _why_no_command(record: dict[str, Any]) -> str:
    cause = "an input came from Python or a pipe, or the record was edited"
    if "history" in record and record["history"][0]["seed"] is None:
        cause = "no seed fixes the tiling from which the shuffle started"
    return f"there is no command: {cause}"


def _tiling_record(file: Path) -> dict[str, Any]:
    with progress_bar("loading", 1) as progress:
        tiling = tilings.read_tiling(file, progress, note)
    record = origin(tiling)
    pairs = tiling.pair_interactions()
    counts_by_color = tiling.level_counts().sum(axis=1).tolist()
    logarithm = log_weight(tiling) if tiling.model else math.nan
    has_infinite_power = record["t"] == "inf" and tiling.colors > 1
    return record | {
        "dominoes": [dict(zip("NSEW", counts, strict=True)) for counts in counts_by_color],
        "interactions": sum(pairs.values()),
        "by_pair": {f"{a},{b}": count for (a, b), count in pairs.items()},
        "log_weight": logarithm if math.isfinite(logarithm) else None,
        "log_weight_omits": "the power of t" if has_infinite_power else None,
        "command": tiling_command(record, file),
    }


def _note_changed_weights(record: dict[str, Any], *, are_at_hand: bool) -> None:
    """Unless many domino weights are at hand in an archive, the command names their first file."""
    name, sha256 = (record.get(key) for key in SOURCE_KEYS)
    if not (name and _has_changed(str(name), sha256, record.get("domino_weights"))):
        return
    if are_at_hand:
        note(f"{quoted(name)} has changed since; the command takes the weights that were stored")
    else:
        note(f"{quoted(name)} has changed since, so the command may give another tiling")


def _has_changed(name: str, sha256: str | None, weights_text: str | None) -> bool:
    """Whether a file of weights is another by now. Only an archive is named without its hash."""
    if not os.path.isfile(name):  # then a command that needs it fails by itself
        return False
    try:
        if sha256 is None:
            with open_archive(Path(name)) as archive:
                return archive.contents().header.get("domino_weights") != weights_text
        with open(name, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() != sha256
    except FileError:  # it is no archive any more
        return True
    except OSError:
        return False


def _show(file: Path, record: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(record | {"file": str(file)})
    else:
        _print_record(record)


def _print_record(record: dict[str, Any]) -> None:
    for key, value in record.items():
        if value is None or key in _JSON_ONLY:
            continue
        if key == "dominoes":
            lines = [f"color {color}   {_text(counts)}" for color, counts in enumerate(value, 1)]
            _print_line(key, *lines)
        elif key == "history":
            _print_line(key, *map(_leg_text, value))
            _print_line("exact sample", "no" if record["t"] is None else "yes")
        elif key == "command":
            _print_line(key, *value.splitlines())
        elif key != "runs":
            _print_line(key, _text(value))
    for number, run in enumerate(record.get("runs", ()), 1):
        click.echo(f"\nRun {number}")
        _print_record(run)


def _leg_text(leg: dict[str, Any]) -> str:
    if leg["seed"] is None:
        return f"a given tiling of rank {leg['rank']}"
    steps = {name: _text(value) for name, value in leg.items() if name not in ("rank", "colors")}
    return f"to rank {leg['rank']}   {_text(steps)}"


def _print_line(key: str, *lines: str) -> None:
    """No text from a file starts a line of its own, where it could pass for the command."""
    label = printable(key).replace("_", " ") + ": "
    indent = "\n" + " " * _LABEL_WIDTH
    click.echo(label.ljust(_LABEL_WIDTH) + indent.join(map(printable, lines)))


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "   ".join(f"{key}: {count}" for key, count in value.items()) or "none"
    if isinstance(value, list):
        return ",".join(map(str, value))
    return str(value)
