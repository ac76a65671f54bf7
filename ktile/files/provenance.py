"""The record inside each picture, from which the picture can be made again."""

import json
import mmap
import re
import shlex
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, BinaryIO

from ktile.errors import FileError
from ktile.files.paths import reading
from ktile.files.tilings import origin
from ktile.model import Model, Weights
from ktile.numerals import number_text, whole_number
from ktile.tiling import KTiling
from ktile.version import VERSION

FORMAT_VERSION = 1
_LONGEST_WORD = 100_000  # Linux allows 128 KiB

# How each text format starts and ends. The record lies near the start, as plain bytes.
_TEXT_FORMATS = {b"<?xml": b"</svg>", b"%PDF": b"%%EOF", b'%{"ktile"': b"\\ktileEnd"}
_RECORD = re.compile(rb'\{"ktile": [^}]*\}')


def encode(tiling: KTiling, command: str, flags: list[str], source: str | None = None) -> str:
    """One flat JSON object, in characters that mean nothing to XML, PDF or a TeX comment.

    A sample is named by its seed alone, so `sample` and `render` write the same bytes.
    """
    record = {"ktile": VERSION, "format_version": FORMAT_VERSION, **origin(tiling)}
    record |= {"made_by": command, "options": flags}
    if tiling.model is None:
        record |= {"made_by": "render", "source": source}
    body = re.sub("[<>&^}]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(record)[:-1])
    return body + "}"


def command_line(record: dict[str, Any], path: Path) -> str | None:
    """The shell command that writes this file again, if its tiling can be had."""
    feed = ""
    if record["seed"] is not None:
        model, feed = _long_weights(Model.from_json(record))
        start = [
            *model.flags(),
            *["--weights", "/dev/stdin"] * bool(feed),
            "--seed",
            str(record["seed"]),
        ]
    elif record.get("source"):
        start = [not_a_flag(record["source"])]
    else:
        return None
    words = ["ktile", record.get("made_by", "sample"), *start, *record.get("options", [])]
    return feed + shlex.join([*words, "-o", not_a_flag(str(path))])


def _long_weights(model: Model) -> tuple[Model, str]:
    """Take out the lists that are too long for a program's argument, and pipe them as a table."""
    lists = {
        name: weights
        for name, weights in (("c", model.c), ("b", model.b))
        if not weights.repeats and len(str(weights)) > _LONGEST_WORD
    }
    if not lists:
        return model, ""
    columns = ([name, *map(number_text, weights.values)] for name, weights in lists.items())
    rows = " ".join(map(",".join, zip_longest(*columns, fillvalue="")))
    one = Weights.of("b", 1)
    rest = replace(model, b=one if "b" in lists else model.b, c=one if "c" in lists else model.c)
    return rest, f"printf '%s\\n' {rows} | "


def not_a_flag(name: str) -> str:
    return f"./{name}" if name.startswith(("-", "~")) else name


def read_record(path: Path) -> dict[str, Any] | None:
    """The record in a picture or a film, with its `command`. None if the file is neither."""
    with reading(path) as file:
        try:
            if (text := _extract(file)) is None:
                return None
            if not text:
                raise FileError(f"{path} carries no ktile provenance")
            record = dict(json.loads(text))
            if whole_number("version", record["format_version"], 1) > FORMAT_VERSION:
                raise FileError(f"{path} comes from a newer format version: upgrade ktile")
            json.dumps(record, allow_nan=False)
            return record | {"command": command_line(record, path)}
        except (FileError, MemoryError):
            raise
        except Exception as error:  # Pillow's decoders raise all sorts
            raise FileError(f"{path} is damaged or cut short") from error


def _extract(file: BinaryIO) -> str | bytes | None:
    start = file.read(12)
    file.seek(0)
    for opening, closing in _TEXT_FORMATS.items():
        if start.startswith(opening):
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                found = _RECORD.search(data)
                if found and not data[-100:].rstrip().endswith(closing):
                    raise EOFError
                return re.sub(rb"\r?\n%", b"", found[0]) if found else b""

    from PIL import GifImagePlugin, PngImagePlugin, WebPImagePlugin

    # The plugins are called directly, since `Image.open` refuses large pictures.
    if start.startswith(b"\x89PNG"):
        image = PngImagePlugin.PngImageFile(file)
        image.verify()
        return str(image.info.get("ktile", ""))
    if start.startswith(b"GIF8"):
        text = GifImagePlugin.GifImageFile(file).info.get("comment", b"")
        file.seek(-2, 2)
        if file.read() != b"\0;":
            raise EOFError
    elif start.endswith(b"WEBP"):
        text = WebPImagePlugin.WebPImageFile(file).info.get("xmp", b"")
    else:
        return None
    return bytes(text) if _RECORD.match(text) else b""
