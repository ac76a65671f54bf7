"""The shuffle as a film: which frames it has, and what each one shows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ktile import limits, machine
from ktile.errors import ParameterError
from ktile.files import provenance
from ktile.files.atomic import check_output
from ktile.files.paths import extension
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.phrases import plural, size_text
from ktile.pictures.compose import compose_drawing, with_axes
from ktile.pictures.films import formats, stages
from ktile.pictures.layout import Layout
from ktile.pictures.output import check_page
from ktile.pictures.scene import Scene, blank
from ktile.pictures.style import Style, switch
from ktile.pictures.views.drawing import Drawing
from ktile.progress import Progress
from ktile.shuffle.driver import Shuffle, memory_needed
from ktile.tiling import KTiling
from ktile.tiling.ktiling import caption_of

FRAME_COST = 500  # a pixel takes about as long as this many site updates
USUAL_WIDTH = 720  # pixels
USUAL_FRAMES = 100
STAGED_FPS = 3
GROWING_FPS = 12

_WIDTH_OF_PANELS = 1440  # pixels
_VIEWS_WITH_STAGES = ("overlay", "panels")  # the others need a whole tiling
_MOST_COLORS_IN_PANELS = 4  # by default; they still fit in one row


class Film(NamedTuple):
    """What is to be filmed. Build one with `Film.of`."""

    model: Model
    layout: Layout  # of the last frame
    frames: int  # at most
    fps: int | None
    full_size: bool  # every rank fills the frame

    @classmethod
    def of(
        cls, model: Model, frames: int, fps: int | None, full_size: bool, **options: Any
    ) -> "Film":
        """`options` are those of a `Style`.

        Without a view, the stages of a few colors are set side by side, which is clearer.
        """
        style = Style.of(**options)
        if style.transparent:
            raise ParameterError("a film cannot be transparent")
        full_size = switch("full_size", full_size)
        model.check_growable()
        whole_number("frames", frames, 2, limits.FRAMES)
        if fps is not None:
            whole_number("fps", fps, 1, formats.MOST_FPS)
        if full_size and style.crop:
            raise ParameterError("--full-size shows the whole diamond, so it cannot go with --crop")
        shown = len(style.show) if style.show else model.colors
        has_few_colors = 1 < shown <= _MOST_COLORS_IN_PANELS
        is_undecided = options.get("view") is None and style.paths is None
        if is_undecided and has_few_colors and _staged_frames(model.rank) <= frames:
            style = replace(style, view="panels")
        layout = Layout.of(style, model.rank, model.colors, usual=USUAL_WIDTH)
        if layout.panel_count > 1:
            layout = Layout.of(style, model.rank, model.colors, usual=_WIDTH_OF_PANELS)
        return cls(model, layout, frames, fps, full_size)

    @property
    def is_staged(self) -> bool:
        """Whether it shows each step's destruction, sliding and creation."""
        has_stages = self.layout.style.view in _VIEWS_WITH_STAGES
        return has_stages and _staged_frames(self.model.rank) <= self.frames

    @property
    def frame_count(self) -> int:
        rank = self.model.rank
        return _staged_frames(rank) if self.is_staged else min(self.frames, rank)

    def flags(self) -> list[str]:
        """The command-line flags that give this film."""
        style = self.layout.style
        flags = [*style.flags(), f"--frames={self.frames}"]
        if self.is_staged and style.view == Style.view:
            flags.append(f"--view={style.view}")
        if self.fps is not None:
            flags.append(f"--fps={self.fps}")
        if self.full_size:
            flags.append("--full-size")
        return flags


def _staged_frames(rank: int) -> int:
    """Three for each rank, but nothing slides into the first and nothing leaves the last."""
    return 3 * rank - 2


def check_film(film: Film, path: Path) -> list[str]:
    """Refuse a film that cannot be made, and return what its viewer should be told."""
    extension(path, formats.FORMATS)
    check_output(path)
    layout = film.layout
    longest_side = max(layout.width, layout.pixels() // layout.width)
    whole_number("a film's width or height", longest_side, 1, formats.LONGEST_SIDE)
    size = formats.BYTES_PER_PIXEL * film.frame_count * layout.pixels()
    job = f"a film of {plural(film.frame_count, 'frame')} {layout.width} pixels wide"
    if size > limits.FILM_BYTES:
        raise ParameterError(
            f"{job} needs {size_text(size)}, past the limit of "
            f"{size_text(limits.FILM_BYTES)}: lower --frames or --size"
        )
    machine.require_memory(size + 2 * memory_needed(film.model), job)
    return formats.check_text(layout.style.caption, path) + check_page(layout, film.model)


def write_film(film: Film, shuffle: Shuffle, path: Path, progress: Progress) -> None:
    """Write a film that `check_film` has passed."""
    record = provenance.encode_sample(film.model, shuffle.seed, "animate", film.flags())
    fps = film.fps or (STAGED_FPS if film.is_staged else GROWING_FPS)

    def drawn(pixels: int) -> None:
        progress(FRAME_COST * pixels)

    formats.write_scenes(scenes(film, shuffle, progress), fps, record, path, drawn)


def scenes(film: Film, shuffle: Shuffle, progress: Progress | None = None) -> Iterator[Scene]:
    """The frames, each made only when it is asked for."""
    last_rank = film.model.rank
    ranks = {math.ceil(last_rank * frame / film.frames) for frame in range(1, film.frames + 1)}
    previous = None
    for rank in sorted(ranks):
        tiling = shuffle.to(rank, progress)
        layout = _layout_at(film, rank)
        for drawing in _drawings(film, layout, previous, tiling):
            yield compose_drawing(layout, drawing, tiling.model, caption_of(tiling))
        previous = tiling if film.is_staged else None  # a large one should not be kept


def _layout_at(film: Film, rank: int) -> Layout:
    """The curve and the axes go by a layout's rank, and the diamond's size by its window."""
    last = film.layout
    if not film.full_size:
        return last._replace(rank=rank)
    style = replace(last.style, size=last.width)
    return Layout.of(style, rank, film.model.colors)._replace(panel_size=last.panel_size)


def _drawings(
    film: Film, layout: Layout, previous: KTiling | None, tiling: KTiling
) -> Iterator[Drawing]:
    """The frames that lead up to a tiling."""
    fitted = with_axes(layout)
    subject = fitted.subject(tiling)
    if film.is_staged:
        in_panels = layout.view.panel_per_color
        if previous:
            yield stages.destruction(fitted.subject(previous), in_panels)
            yield stages.sliding(subject, in_panels, tiling)
        yield stages.creation(subject, in_panels, goes_on=tiling.rank < film.model.rank)
    elif layout.window.meets(tiling.rank):
        yield layout.view.draw(subject)
    else:  # the diamond has yet to reach the crop
        yield Drawing([blank] * layout.panel_count)
