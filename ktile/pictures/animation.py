"""The shuffle as a film: which frames it has, and what each one shows."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

from ktile import limits, machine
from ktile.diamond import Bytes, Window, Words
from ktile.errors import ParameterError
from ktile.files import provenance
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.phrases import plural, size_text
from ktile.pictures import film_formats
from ktile.pictures.compose import compose
from ktile.pictures.domino_views import overlay
from ktile.pictures.raster import rasterize
from ktile.pictures.style import Layout
from ktile.pictures.subject import Drawing, Subject
from ktile.planes import flippable_blocks, lay_sites, unpack_sites
from ktile.progress import Progress
from ktile.shuffle.driver import Shuffle, memory_needed
from ktile.tiling import KTiling

FRAME_COST = 500  # a pixel takes about as long as this many site updates
USUAL_WIDTH = 720  # pixels
STAGED_FPS = 3
GROWING_FPS = 12


def _staged_frames(rank: int) -> int:
    """Three for each rank, but nothing slides into the first and nothing leaves the last."""
    return 3 * rank - 2


def in_stages(rank: int, frames: int) -> bool:
    """Whether the frames are enough to show each step's destruction, sliding and creation."""
    return _staged_frames(rank) <= frames


def check_film(layout: Layout, model: Model, frames: int, fps: int | None) -> int:
    """Refuse a film that is past the limits, and return the number of its frames."""
    if fps is not None:
        whole_number("fps", fps, 1, film_formats.MOST_FPS)
    whole_number("a film's width or height", max(layout.panel_size), 1, film_formats.LONGEST_SIDE)
    whole_number("frames", frames, 2, limits.FRAMES)
    rank = model.rank
    count = _staged_frames(rank) if in_stages(rank, frames) else min(frames, rank)
    size = film_formats.BYTES_PER_PIXEL * count * layout.pixels()
    job = f"a film of {plural(count, 'frame')} {layout.width} pixels wide"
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
    last_rank = shuffle.model.rank
    staged = in_stages(last_rank, frames)
    ranks = {math.ceil(last_rank * frame / frames) for frame in range(1, frames + 1)}
    images = []
    for rank in sorted(ranks):
        tiling = shuffle.to(rank, progress)
        subject = layout.subject(tiling)
        for drawing in _stages(subject, last_rank) if staged else [overlay(subject)]:
            images.append(rasterize(compose(layout, tiling, drawing)))
            progress(FRAME_COST * layout.pixels())

    flags = [*layout.style.flags(), f"--frames={frames}"]
    if fps is None:
        fps = STAGED_FPS if staged else GROWING_FPS
    else:
        flags.append(f"--fps={fps}")
    film_formats.write_frames(images, fps, provenance.encode(tiling, "animate", flags), path)


def _stages(subject: Subject, last_rank: int) -> Iterator[Drawing]:
    """One rank after the sliding, after the creation, and after the next step's destruction.

    The engine does a step at once, so the first and the third are read off the finished tiling.
    """
    tiling = subject.tiling
    created, doomed = flippable_blocks(tiling.planes)
    if tiling.rank > 1:
        yield overlay(subject, _without_blocks(tiling, created, upper_dx=1))
    yield overlay(subject)
    if tiling.rank < last_rank:
        yield overlay(subject, _without_blocks(tiling, doomed, upper_dx=-1))


def _without_blocks(tiling: KTiling, blocks: Words, upper_dx: int) -> Callable[[Window], Bytes]:
    """The tiling's `white_grid`, less the two dominoes of some blocks.

    `blocks` marks their lower white squares. The upper one lies at (upper_dx, 1) from there.
    """

    def marked(window: Window) -> Bytes:
        levels, sites = window.sites(tiling.rank)
        rows = blocks[:, levels.start - 1 : levels.stop - 1]
        return lay_sites(unpack_sites(rows, sites), tiling.rank, window)

    def white_grid(window: Window) -> Bytes:
        left, bottom, right, top = window
        lower = marked(window)
        upper = marked(Window(left - upper_dx, bottom - 1, right - upper_dx, top - 1))
        white = tiling.white_grid(window)
        white[(lower | upper) == 1] = 0
        return white

    return white_grid
