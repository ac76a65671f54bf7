"""Film files: which formats there are, and writing frames into them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from PIL import Image

from ktile.files.atomic import writing
from ktile.files.paths import extension
from ktile.pictures.png import indexed, text_chunk

MOST_FPS = 50  # browsers slow a faster GIF down
LONGEST_SIDE = 16_383  # pixels; WebP's limit
BYTES_PER_PIXEL = 8  # Pillow's writers hold every frame, some of them twice, at four bytes a pixel
_LAST_FRAME_MS = 2000

# It takes the file, the frames, the frames a second, and the provenance.
_Writer: TypeAlias = Callable[[BinaryIO, list[Image.Image], int, str], None]


def _durations(count: int, fps: int) -> list[int]:
    """How many milliseconds each frame shows."""
    return [1000 // fps] * (count - 1) + [_LAST_FRAME_MS]


def _save(file: BinaryIO, frames: list[Image.Image], durations: list[int], **options: Any) -> None:
    first, *rest = frames
    duration = durations if rest else durations[0]  # Pillow takes no list for a single frame
    first.save(file, save_all=True, append_images=rest, duration=duration, loop=0, **options)


def _gif(file: BinaryIO, frames: list[Image.Image], fps: int, provenance: str) -> None:
    frames = [indexed(frame) for frame in frames]
    _save(file, frames, _durations(len(frames), fps), format="GIF", comment=provenance)


def _apng(file: BinaryIO, frames: list[Image.Image], fps: int, provenance: str) -> None:
    durations = _durations(len(frames), fps)
    _save(file, frames, durations, format="PNG", pnginfo=text_chunk(provenance), compress_level=3)


def _webp(file: BinaryIO, frames: list[Image.Image], fps: int, provenance: str) -> None:
    durations = _durations(len(frames), fps)
    effort = {"method": 1, "quality": 30}  # in a lossless file, both only trade time for size
    _save(file, frames, durations, format="WEBP", xmp=provenance.encode(), lossless=True, **effort)


FORMATS: dict[str, _Writer] = {".gif": _gif, ".png": _apng, ".apng": _apng, ".webp": _webp}


def write_frames(frames: list[Image.Image], fps: int, provenance: str, path: Path) -> None:
    """Write a film that loops, and rests on its last frame."""
    write = FORMATS[extension(path, FORMATS)]
    with writing(path) as file:
        write(file, frames, fps, provenance)
