"""ktile info"""

import math
from pathlib import Path
from typing import Any

import click

from ktile.cli import options
from ktile.cli.console import print_json
from ktile.files import tilings
from ktile.files.archive import open_archive
from ktile.files.provenance import command_line, read_record
from ktile.theory.formulas import log_weight


@click.command("info")
@click.argument("file", type=options.FILE)
@options.json_option
def command(file: Path, as_json: bool) -> None:
    """Say what a file holds, and which command makes it again.

    FILE is a picture, a film, a stored tiling or a run of `ktile stats`.

    \b
    Examples:
      ktile info out.png
      ktile info a.npz --json
    """
    if not tilings.is_archive(file):
        _show((not file.is_fifo() and read_record(file)) or _tiling_record(file), as_json)
    elif (version := _tiling_version(file)) is not None:
        _show({"ktile": version} | _tiling_record(file), as_json)
    else:
        from ktile.cli.run_report import show

        show(file, as_json)


def _tiling_version(file: Path) -> str | None:
    """The ktile that wrote an archive of a tiling; None for a run."""
    with open_archive(file) as archive:
        if archive.kind == "ensemble":
            return None
        return str(archive.require("tiling", tilings.FORMAT_VERSION, tilings.HEADER_KEYS)["ktile"])


def _show(record: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(record)
        return
    for key, value in record.items():
        if value is not None and key not in ("format_version", "made_by", "options"):
            click.echo(f"{key.replace('_', ' ') + ':':14} {_text(value)}")


def _tiling_record(file: Path) -> dict[str, Any]:
    tiling = tilings.load(file)
    record, pairs = tilings.origin(tiling), tiling.pair_interactions()
    counts = tiling.level_counts().sum(1).tolist()
    weight = log_weight(tiling) if tiling.model else math.nan
    return record | {
        "dominoes": [dict(zip("NSEW", row, strict=True)) for row in counts],
        "interactions": sum(pairs.values()),
        "by_pair": {f"{a},{b}": count for (a, b), count in pairs.items()},
        "log_weight": weight if math.isfinite(weight) else None,
        "log_weight_omits": "the power of t" if record["t"] == "inf" and pairs else None,
        "command": command_line(record, file),
    }


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "   ".join(f"{key}: {count}" for key, count in value.items()) or "none"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"\n{'':15}".join(f"color {n}   {_text(row)}" for n, row in enumerate(value, 1))
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
