"""ktile info"""

import hashlib
import math
from pathlib import Path
from typing import Any

import click

from ktile.cli import options
from ktile.cli.console import note, print_json, progress_bar
from ktile.errors import FileError, quoted
from ktile.files import tilings
from ktile.files.archive import open_archive
from ktile.files.header import origin
from ktile.files.provenance import command_line, is_picture, read_record
from ktile.model.parameters import SOURCE_KEYS
from ktile.theory.formulas import log_weight

_JSON_ONLY = ("format_version", "made_by", "options")  # the command says the same to a reader
_LABEL_WIDTH = 15


@click.command("info")
@click.argument("files", metavar="FILE...", type=options.FILE, nargs=-1, required=True)
@options.json_option
def command(files: tuple[Path, ...], as_json: bool) -> None:
    """Say what a file holds, and which command makes it again.

    FILE is a picture, a film, a stored tiling, or a run of `ktile stats` or `ktile measure`; - is
    stdin. With --json there is one line for each file, with its name under "file".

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
    if not tilings.is_archive(file):
        record = read_record(file) if is_picture(file) else _tiling_record(file)
        _show(file, record, as_json)
        return
    with open_archive(file) as archive:
        contents = archive.contents()
    if contents.kind in ("ensemble", "measurement"):
        from ktile.cli import run_report

        run_report.show(file, contents.kind, as_json)
    else:
        _show(file, {"ktile": contents.header.get("ktile")} | _tiling_record(file), as_json)


def _tiling_record(file: Path) -> dict[str, Any]:
    with progress_bar("loading", 1) as progress:
        tiling = tilings.read_tiling(file, progress)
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
        "command": command_line(record, file),
    }


def _note_changed_weights(record: dict[str, Any]) -> None:
    """The command names the file of many domino weights, and would not notice other ones there."""
    name, sha256 = (record.get(key) for key in SOURCE_KEYS)
    if not (name and sha256):
        return
    try:
        if not Path(name).is_file():  # then the command fails by itself
            return
        with Path(name).open("rb") as file:
            has_changed = hashlib.file_digest(file, "sha256").hexdigest() != sha256
    except (OSError, ValueError):
        return
    if has_changed:
        note(f"{quoted(name)} has changed since, so the command may give another tiling")


def _show(file: Path, record: dict[str, Any], as_json: bool) -> None:
    _note_changed_weights(record)
    if as_json:
        print_json(record | {"file": str(file)})
        return
    for key, value in record.items():
        if key == "dominoes":
            lines = [f"color {color}   {_text(counts)}" for color, counts in enumerate(value, 1)]
            _print_line(key, ("\n" + " " * _LABEL_WIDTH).join(lines))
        elif value is not None and key not in _JSON_ONLY:
            _print_line(key, _text(value))


def _print_line(key: str, text: str) -> None:
    label = key.replace("_", " ") + ": "
    click.echo(label.ljust(_LABEL_WIDTH) + text)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "   ".join(f"{key}: {count}" for key, count in value.items()) or "none"
    if isinstance(value, list):
        return ",".join(map(str, value))
    return str(value)
