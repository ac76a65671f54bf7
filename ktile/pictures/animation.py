"""The shuffle as a film."""

from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ktile import limits, machine
from ktile.diamond import Bytes, E, N, S, W, Window
from ktile.errors import ParameterError
from ktile.files import provenance
from ktile.files.atomic import extension, writing
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.phrases import size_text
from ktile.pictures.compose import compose, subject_of
from ktile.pictures.domino_views import overlay
from ktile.pictures.png import indexed, text_chunk
from ktile.pictures.raster import rasterize
from ktile.pictures.style import Layout
from ktile.progress import Progress
from ktile.shuffle.driver import Shuffle, memory_needed
from ktile.tiling import KTiling

FORMATS = {".gif": "GIF", ".png": "PNG", ".apng": "PNG", ".webp": "WEBP"}
FRAME_COST = 500  # a pixel takes about as long as this many site updates
_HOLD = 2000  # milliseconds on the last frame
_WIDEST = 16_383  # WebP's limit

# Where a block's two white squares lie, and their types. The blocks whose dominoes face each other
# are destroyed in the next step; those whose dominoes face apart were created in the last one.
_Pairs: TypeAlias = tuple[tuple[slice, ...], tuple[slice, ...], tuple[tuple[int, int], ...]]
_DOOMED: _Pairs = np.s_[:, :-1, :-1], np.s_[:, 1:, 1:], ((S, N), (E, W))
_CREATED: _Pairs = np.s_[:, :-1, 1:], np.s_[:, 1:, :-1], ((N, S), (E, W))


def in_stages(rank: int, frames: int) -> bool:
    """Whether the frames are enough to show each step's destruction, sliding and creation."""
    return 3 * rank - 2 <= frames


def check_film(layout: Layout, model: Model, frames: int, fps: int | None) -> int:
    """Refuse a film that is past the limits, and return the number of its frames."""
    whole_number("fps", 1 if fps is None else fps, 1, 50)
    whole_number("a film's width or height", max(layout.panel), 1, _WIDEST)
    whole_number("frames", frames, 2, limits.FRAMES)
    count = 3 * model.rank - 2 if in_stages(model.rank, frames) else min(frames, model.rank)
    # Pillow's writers hold every frame, some of them twice, at four bytes a pixel.
    size, job = 8 * count * layout.pixels(), f"a film of {count} frames {layout.width} pixels wide"
    if size > limits.FILM_BYTES:
        raise ParameterError(
            f"{job} needs {size_text(size)}, past the limit of "
            f"{size_text(limits.FILM_BYTES)}: lower --frames or --size"
        )
    machine.require_memory(size + 2 * memory_needed(model), job)
    return count


def write_film(
    layout: Layout, shuffle: Shuffle, path: Path, frames: int, fps: int | None, progress: Progress
) -> None:
    """Write a film that `check_film` has passed."""
    rank = shuffle.model.rank
    staged, images = in_stages(rank, frames), []
    for stop in sorted({-(-rank * frame // frames) for frame in range(1, frames + 1)}):
        tiling = shuffle.to(stop, progress)
        steps: list[_Pairs | None] = [None]
        if staged:
            steps = [_CREATED, None, _DOOMED][stop == 1 : 3 - (stop == rank)]
        for hidden in steps:
            subject = subject_of(layout, tiling)
            drawing = overlay(subject, hidden and partial(_without, subject.tiling, hidden))
            images.append(rasterize(compose(layout, tiling, drawing)))
            progress(FRAME_COST * layout.pixels())

    flags = [*layout.style.flags(), f"--frames={frames}", *([f"--fps={fps}"] if fps else [])]
    record, form = provenance.encode(tiling, "animate", flags), FORMATS[extension(path, FORMATS)]
    options: dict[str, dict[str, Any]] = {
        "GIF": {"comment": record},
        "PNG": {"pnginfo": text_chunk(record), "compress_level": 3},
        "WEBP": {"xmp": record.encode(), "lossless": True, "method": 1, "quality": 30},
    }
    if form == "GIF":
        images = [indexed(image) for image in images]
    durations = [1000 // (fps or (3 if staged else 12))] * (len(images) - 1) + [_HOLD]
    with writing(path) as file:
        first, *rest = images
        first.save(
            file,
            form,
            save_all=True,
            append_images=rest,
            duration=durations if rest else _HOLD,
            loop=0,
            **options[form],
        )


def _without(tiling: KTiling, pairs: _Pairs, window: Window) -> Bytes:
    """The `white_grid`, less the blocks of two parallel dominoes that match `pairs`."""
    white = tiling.white_grid(window.grown(1))
    upper, lower, kinds = pairs
    for top, bottom in kinds:
        block = (white[upper] == top) & (white[lower] == bottom)
        white[upper][block] = white[lower][block] = 0
    return white[:, 1:-1, 1:-1]
