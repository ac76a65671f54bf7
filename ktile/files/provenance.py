"""The record inside each picture, film and plot, from which it can be made again."""

import json
import mmap
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ktile.errors import FileError
from ktile.files.commands import output_name, picture_command, plot_commands
from ktile.files.header import (
    NEWEST_VERSION,
    format_version,
    origin,
    read_history,
    refuse_unknown_keys,
    tiling_version,
)
from ktile.files.paths import reading
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.tiling import KTiling
from ktile.version import VERSION


class _Format(NamedTuple):
    """A format that holds a record."""

    start: bytes  # a regular expression
    extensions: tuple[str, ...]
    end: bytes | None = None  # of a format that holds the record as plain bytes


class PlottedRun(NamedTuple):
    """What a plot's record keeps of one run."""

    source: str | None  # the name of its file
    model: Model
    runs: Sequence[tuple[int, int]]  # each seed, with its number of samples
    flags: list[str]  # of its command, but for those of the model and the samples
    function: Mapping[str, str | None]  # of a measurement, under the `_FUNCTION_KEYS`


_KEYS = ("format_version", "seed", "history", "made_by", "options", "source")
_PLOT_KEYS = ("format_version", "made_by", "options", "plot")
_RUN_KEYS = ("source", "seeds", "samples", "run_options")  # in a plot's record
_FUNCTION_KEYS = ("function", "function_source", "fingerprint")

_RECORD = re.compile(rb'\{"ktile": [^}]*\}')
_RISKY_CHARACTER = re.compile("[<>&^}]")
_LINE_BREAK_IN_COMMENT = re.compile(rb"\r?\n%")  # TeX takes no long lines, so the record is folded

_PNG = _Format(rb"\x89PNG", (".png", ".apng"))
_GIF = _Format(rb"GIF8", (".gif",))
_WEBP = _Format(rb"RIFF[\s\S]{4}WEBP", (".webp",))
_FORMATS = (
    _PNG,
    _GIF,
    _WEBP,
    _Format(rb"<\?xml", (".svg",), b"</svg>"),
    _Format(rb"%PDF", (".pdf",), b"%%EOF"),
    _Format(rb'%\{"ktile"', (".tex",), b"\\ktileEnd"),
    _Format(rb'# ktile .*\n# \{"ktile"', (".obj",), b""),  # which marks its end in no way
)
_GIF_END = b"\0;"
# JPEG, TIFF, PostScript, an SVG without its first line, and TikZ.
_FOREIGN_STARTS = (b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"%!PS", b"<svg", b"\\begin{tikz")
_START_BYTES = 1024
_END_BYTES = 100


def encode(tiling: KTiling, command: str, flags: list[str], source: str | None = None) -> str:
    """One flat JSON object, in characters that mean nothing to XML, PDF or a TeX comment.

    A tiling that seeds fix is named by them alone, so `sample` and `render` write the same bytes.
    """
    record = origin(tiling)
    if tiling.history:  # each leg as a list of pairs, since the record ends at the first brace
        record["history"] = [list(leg.items()) for leg in record["history"]]
    first_seed = tiling.history[0].seed if tiling.history else tiling.seed
    if first_seed is None:
        return _encoded(tiling_version(tiling), record, "render", flags, source=source)
    return _encoded(tiling_version(tiling), record, command, flags)


def encode_sample(model: Model, seed: int | None, command: str, flags: list[str]) -> str:
    """As `encode`, for a sample that may be yet to come."""
    return _encoded(format_version(model), model.json() | {"seed": seed}, command, flags)


def encode_shape(model: Model, has_rank: bool, flags: list[str]) -> str:
    """As `encode`, for a limit shape, which has no seed and may have no rank."""
    parameters = model.json() | {"rank": model.rank if has_rank else None, "seed": None}
    return _encoded(format_version(model), parameters, "shape", flags)


def encode_plot(kind: str, flags: list[str], plotted: Sequence[PlottedRun]) -> str:
    """As `encode`, for a plot. The record is flat, so each key of a run lists all runs' values."""
    rows = []
    for run in plotted:
        seeds, samples = zip(*run.runs, strict=True)
        sampling = {"seeds": seeds, "samples": samples, "run_options": run.flags}
        rows.append({"source": run.source, **run.model.json(), **run.function, **sampling})
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = {key: [row.get(key) for row in rows] for key in keys}
    version = max(format_version(run.model) for run in plotted)
    return _encoded(version, columns, "plot", flags, plot=kind)


def _encoded(
    version: int, parameters: Mapping[str, Any], command: str, flags: list[str], **more: Any
) -> str:
    record = {"ktile": VERSION, "format_version": version, **parameters}
    record |= {"made_by": command, "options": flags, **more}
    body = json.dumps(record).removesuffix("}")
    return _RISKY_CHARACTER.sub(_json_escape, body) + "}"


def _json_escape(found: re.Match[str]) -> str:
    return f"\\u{ord(found[0]):04x}"


def is_picture(path: Path) -> bool:
    """Whether a file starts as a picture, a film or a plot does, be it ours or not."""
    with reading(path) as file:
        start = file.read(_START_BYTES)
    return _format_of(start) is not None or start.startswith(_FOREIGN_STARTS)


def _format_of(start: bytes) -> _Format | None:
    for known in _FORMATS:
        if re.match(known.start, start):
            return known
    return None


def read_record(path: Path) -> dict[str, Any]:
    """The record in a picture, a film or a plot, with its `command`."""
    with reading(path) as file:
        try:
            form = _format_of(file.read(_START_BYTES))
            text = _extract(file, form) if form else b""
            if not (form and text):
                raise FileError(f"{path} is a picture that carries no ktile provenance")
            record = dict(json.loads(text))
            if whole_number("version", record["format_version"], 1) > NEWEST_VERSION:
                raise FileError(f"{path} comes from a newer format version: upgrade ktile")
            json.dumps(record, allow_nan=False)  # which fails unless it is strict JSON
            output = output_name(path, form.extensions)
            if record.get("made_by") == "plot":
                refuse_unknown_keys(path, record, (*_PLOT_KEYS, *_RUN_KEYS, *_FUNCTION_KEYS))
                return _plot_by_run(record, output)
            refuse_unknown_keys(path, record, _KEYS)
            if "history" in record:
                record["history"] = [dict(pairs) for pairs in record["history"]]
                read_history(path, record)  # which checks it
            return record | {"command": picture_command(record, output)}
        except (FileError, MemoryError):
            raise
        except Exception as error:  # Pillow's decoders raise all sorts
            raise FileError(f"{path} is damaged or cut short") from error


def _plot_by_run(record: dict[str, Any], output: str) -> dict[str, Any]:
    """A plot's record with an entry in `runs` for each run, and all the commands."""
    columns = {}
    plot = {}
    for key, value in record.items():
        if isinstance(value, list) and key not in _PLOT_KEYS:
            columns[key] = value
        else:
            plot[key] = value
    runs = []
    for row in zip(*columns.values(), strict=True):
        entries = zip(columns, row, strict=True)  # with null for a key that only other runs have
        runs.append({key: value for key, value in entries if value is not None})

    *run_commands, command = plot_commands(plot, runs, output)
    for run, run_command in zip(runs, run_commands, strict=True):
        run["command"] = run_command
    return plot | {"runs": runs, "command": command}


def _extract(file: BinaryIO, form: _Format) -> bytes:
    """The record's text, or nothing. A file that was cut short raises EOFError."""
    file.seek(0)
    if form.end is not None:
        return _extract_from_text(file, form.end)
    found = _RECORD.search(_raster_remark(file, form))
    return found[0] if found else b""


def _extract_from_text(file: BinaryIO, closing: bytes) -> bytes:
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = _RECORD.search(data)
        if not found:
            return b""
        if not data[-_END_BYTES:].rstrip().endswith(closing):
            raise EOFError
        return _LINE_BREAK_IN_COMMENT.sub(b"", found[0])


def _raster_remark(file: BinaryIO, form: _Format) -> bytes:
    """The chunk of a raster file in which the record would be."""
    # The plugins are called directly, since `Image.open` refuses large pictures.
    from PIL import GifImagePlugin, PngImagePlugin, WebPImagePlugin

    if form is _PNG:
        image = PngImagePlugin.PngImageFile(file)
        image.verify()
        return str(image.info.get("ktile", "")).encode()
    if form is _GIF:
        comment = GifImagePlugin.GifImageFile(file).info.get("comment", b"")
        file.seek(-len(_GIF_END), 2)
        if file.read() != _GIF_END:
            raise EOFError
        return bytes(comment)
    return bytes(WebPImagePlugin.WebPImageFile(file).info.get("xmp", b""))
