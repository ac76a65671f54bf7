"""ktile animate"""

from pathlib import Path
from typing import Any

import click

from ktile.cli import options
from ktile.cli.console import note, progress_bar, say
from ktile.cli.picture_options import (
    alternatives,
    curve_option,
    frame_options,
    paths_option,
    text_options,
)
from ktile.files.paths import shown
from ktile.model import Model
from ktile.phrases import plural
from ktile.pictures.films.animation import (
    FRAME_COST,
    GROWING_FPS,
    STAGED_FPS,
    USUAL_FRAMES,
    Film,
    check_film,
    write_film,
)
from ktile.pictures.films.formats import FORMATS
from ktile.pictures.views.catalog import VIEWS
from ktile.shuffle.driver import Shuffle
from ktile.shuffle.pipeline import site_updates


@click.command("animate")
@options.model_options
@options.seed_option
@options.output_option(f"A {alternatives(FORMATS)} file.", streams=True)
@click.option("--frames", default=USUAL_FRAMES, show_default=True, help="The most frames to draw.")
@click.option(
    "--fps",
    type=int,
    help=f"Frames a second.  [default: {STAGED_FPS} in stages, else {GROWING_FPS}]",
)
@click.option("--full-size", is_flag=True, help="Let the diamond fill the frame at every rank.")
@click.option(
    "--view",
    metavar="NAME",
    help=f"{alternatives(VIEWS)}.  [default: panels for the stages of 2 to 4 colors, else overlay]",
)
@paths_option
@frame_options
@text_options
@curve_option
@options.backend_option
@options.threads_option
@options.quiet_option
def command(
    model: Model,
    seed: int | None,
    output: Path,
    frames: int,
    fps: int | None,
    full_size: bool,
    backend: str,
    threads: int | None,
    quiet: bool,
    **flags: Any,
) -> None:
    """Film a sample as it grows.

    If --frames allows three for each rank, the overlay and the panels show destruction, sliding
    and creation, with arrows, the pairs that will collide, and each new block's power of t.
    Otherwise the frames are evenly spaced ranks. The last is the sample that `ktile sample` gives
    for the seed. A film is about 720 pixels wide, or 1440 with several panels, unless --size says
    otherwise. A .pdf has a page for each frame.

    \b
    Examples:
      ktile animate --rank 8 --colors 2 --t 0.2 -o steps.gif
      ktile animate -n 4 -k 3 --t 0.2 --full-size --caption -o slides.pdf
      ktile animate -n 1000 -k 3 --t 0.2 --frames 60 -o growth.webp
    """
    shuffle = Shuffle(model, seed, threads=threads, backend=backend)
    film = Film.of(model, frames, fps, full_size, **flags)
    for remark in check_film(film, output):
        note(remark)
    sampling_work = site_updates(model.colors, 0, model.rank)
    drawing_work = film.frame_count * FRAME_COST * film.layout.pixels()
    options.note_fallback(backend, sampling_work)
    with progress_bar("filming", sampling_work + drawing_work) as progress:
        write_film(film, shuffle, output, progress)
    drawn = plural(film.frame_count, "frame")
    say(f"rank {model.rank}, seed {shuffle.seed}: {drawn} drawn, wrote {shown(output)}")
