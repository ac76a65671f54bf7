"""The record inside each picture, from which the picture can be made again."""

import json
import mmap
import re
from pathlib import Path
from typing import Any, BinaryIO

from ktile.errors import FileError
from ktile.files.commands import command_text, model_command, not_a_flag
from ktile.files.header import NEWEST_VERSION, format_version, origin, refuse_unknown_keys
from ktile.files.paths import reading
from ktile.model import Model
from ktile.model.domino_weights import HASH_MARK
from ktile.numerals import whole_number
from ktile.tiling import KTiling
from ktile.version import VERSION

_KEYS = ("format_version", "seed", "made_by", "options", "source")

_DRAWING_COMMANDS = ("sample", "render", "animate", "shape")
_HARMLESS_OPTION = re.compile("--(?!output)[a-z]")  # we write each option as one word

_RECORD = re.compile(rb'\{"ktile": [^}]*\}')
_RISKY_CHARACTER = re.compile("[<>&^}]")
_LINE_BREAK_IN_COMMENT = re.compile(rb"\r?\n%")  # TeX takes no long lines, so the record is folded

# How each text format starts and ends. The record lies near the start, as plain bytes.
_TEXT_FORMATS = {b"<?xml": b"</svg>", b"%PDF": b"%%EOF", b'%{"ktile"': b"\\ktileEnd"}
_PNG_START = b"\x89PNG"
_GIF_START = b"GIF8"
_GIF_END = b"\0;"
_WEBP_START = re.compile(b"RIFF....WEBP", re.DOTALL)
# JPEG, TIFF, PostScript, an SVG without its first line, and TikZ.
_FOREIGN_STARTS = (b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"%!PS", b"<svg", b"\\begin{tikz")
_START_BYTES = 12
_END_BYTES = 100


def encode(tiling: KTiling, command: str, flags: list[str], source: str | None = None) -> str:
    """One flat JSON object, in characters that mean nothing to XML, PDF or a TeX comment.

    A sample is named by its seed alone, so `sample` and `render` write the same bytes.
    """
    if tiling.model is None:
        return _encoded(None, origin(tiling), "render", flags, source=source)
    return encode_sample(tiling.model, tiling.seed, command, flags)


def encode_sample(model: Model, seed: int | None, command: str, flags: list[str]) -> str:
    """As `encode`, for a sample that may be yet to come."""
    return _encoded(model, model.json() | {"seed": seed}, command, flags)


def encode_shape(model: Model, flags: list[str]) -> str:
    """As `encode`, for a limit shape, which has no rank and no seed."""
    return _encoded(model, model.json() | {"rank": None, "seed": None}, "shape", flags)


def _encoded(
    model: Model | None, parameters: dict[str, Any], command: str, flags: list[str], **more: Any
) -> str:
    record = {"ktile": VERSION, "format_version": format_version(model), **parameters}
    record |= {"made_by": command, "options": flags, **more}
    body = json.dumps(record).removesuffix("}")
    return _RISKY_CHARACTER.sub(_json_escape, body) + "}"


def _json_escape(found: re.Match[str]) -> str:
    return f"\\u{ord(found[0]):04x}"


def command_line(record: dict[str, Any], path: Path) -> str | None:
    """The shell command that writes this file again, if its tiling can be had."""
    name = record.get("made_by", "sample")
    options = record.get("options", [])
    # Anyone can edit a record, and the command must write nothing but this file.
    if name not in _DRAWING_COMMANDS or not all(map(_HARMLESS_OPTION.match, options)):
        return None
    ending = [*options, "-o", not_a_flag(str(path))]
    if name == "shape":
        _, _, *flags_after_rank = Model.from_json(record | {"rank": 1}).flags()
        return command_text([name, *flags_after_rank, *ending])
    if record["seed"] is not None:
        return _seeded_command(name, record, ["--seed", str(record["seed"]), *ending])
    if record.get("source"):
        return command_text([name, not_a_flag(record["source"]), *ending])
    return None


def _seeded_command(name: str, record: dict[str, Any], words: list[str]) -> str | None:
    if HASH_MARK not in (record.get("domino_weights") or ""):
        return model_command(name, Model.from_json(record), words)
    weights_file = record.get("domino_weights_file")
    if not weights_file:  # they were an array in Python
        return None
    plain = Model.from_json(record | {"domino_weights": None})
    return model_command(name, plain, ["--domino-weights", not_a_flag(weights_file), *words])


def is_picture(path: Path) -> bool:
    """Whether a file starts as a picture or a film does, be it ours or not."""
    with reading(path) as file:
        start = file.read(_START_BYTES)
    starts = (*_TEXT_FORMATS, _PNG_START, _GIF_START, *_FOREIGN_STARTS)
    return start.startswith(starts) or bool(_WEBP_START.match(start))


def read_record(path: Path) -> dict[str, Any]:
    """The record in a picture or a film, with its `command`."""
    with reading(path) as file:
        try:
            text = _extract(file)
            if not text:
                raise FileError(f"{path} is a picture that carries no ktile provenance")
            record = dict(json.loads(text))
            if whole_number("version", record["format_version"], 1) > NEWEST_VERSION:
                raise FileError(f"{path} comes from a newer format version: upgrade ktile")
            refuse_unknown_keys(path, record, _KEYS)
            json.dumps(record, allow_nan=False)  # which fails unless it is strict JSON
            return record | {"command": command_line(record, path)}
        except (FileError, MemoryError):
            raise
        except Exception as error:  # Pillow's decoders raise all sorts
            raise FileError(f"{path} is damaged or cut short") from error


def _extract(file: BinaryIO) -> bytes:
    """The record's text, or nothing. A file that was cut short raises EOFError."""
    start = file.read(_START_BYTES)
    file.seek(0)
    for opening, closing in _TEXT_FORMATS.items():
        if start.startswith(opening):
            return _extract_from_text(file, closing)
    found = _RECORD.search(_raster_remark(file, start))
    return found[0] if found else b""


def _extract_from_text(file: BinaryIO, closing: bytes) -> bytes:
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = _RECORD.search(data)
        if not found:
            return b""
        if not data[-_END_BYTES:].rstrip().endswith(closing):
            raise EOFError
        return _LINE_BREAK_IN_COMMENT.sub(b"", found[0])


def _raster_remark(file: BinaryIO, start: bytes) -> bytes:
    """The chunk of a raster file in which the record would be."""
    # The plugins are called directly, since `Image.open` refuses large pictures.
    from PIL import GifImagePlugin, PngImagePlugin, WebPImagePlugin

    if start.startswith(_PNG_START):
        image = PngImagePlugin.PngImageFile(file)
        image.verify()
        return str(image.info.get("ktile", "")).encode()
    if start.startswith(_GIF_START):
        comment = GifImagePlugin.GifImageFile(file).info.get("comment", b"")
        file.seek(-len(_GIF_END), 2)
        if file.read() != _GIF_END:
            raise EOFError
        return bytes(comment)
    if _WEBP_START.match(start):
        return bytes(WebPImagePlugin.WebPImageFile(file).info.get("xmp", b""))
    return b""
