"""ktile animate"""

from pathlib import Path
from typing import Any

import click

from ktile.cli import options
from ktile.cli.console import progress_bar, say
from ktile.cli.picture_options import alternatives, frame_options
from ktile.files.atomic import check_output
from ktile.files.paths import extension
from ktile.model import Model
from ktile.phrases import plural
from ktile.pictures.animation import (
    FRAME_COST,
    GROWING_FPS,
    STAGED_FPS,
    USUAL_WIDTH,
    check_film,
    write_film,
)
from ktile.pictures.film_formats import FORMATS
from ktile.pictures.style import Layout, Style
from ktile.shuffle.driver import Shuffle
from ktile.shuffle.pipeline import site_updates


@click.command("animate")
@options.model_options
@options.seed_option
@options.output_option(f"A {alternatives(FORMATS)} file.")
@click.option("--frames", default=100, show_default=True, help="The most frames to draw.")
@click.option(
    "--fps",
    type=int,
    help=f"Frames a second.  [default: {STAGED_FPS} in stages, else {GROWING_FPS}]",
)
@frame_options
@options.backend_option
@options.threads_option
@options.quiet_option
def command(
    model: Model,
    seed: int | None,
    output: Path,
    frames: int,
    fps: int | None,
    backend: str,
    threads: int | None,
    quiet: bool,
    **flags: Any,
) -> None:
    """Film a sample as it grows.

    If --frames allows three for each rank, they show destruction, sliding and creation; otherwise
    they show evenly spaced ranks. The last is the sample that `ktile sample` gives for the seed.
    The film is about 720 pixels wide unless --size says otherwise.

    \b
    Examples:
      ktile animate --rank 8 --colors 2 --t 0.2 -o steps.gif
      ktile animate -n 1000 -k 3 --t 0.2 --frames 60 -o growth.webp
    """
    style = Style.of(**flags)
    extension(output, FORMATS)
    check_output(output)
    shuffle = Shuffle(model, seed, threads=threads, backend=backend)
    layout = Layout.of(style, model.rank, model.colors, usual=USUAL_WIDTH)
    count = check_film(layout, model, frames, fps)
    sampling_work = site_updates(model.colors, 0, model.rank)
    drawing_work = count * FRAME_COST * layout.pixels()
    options.note_fallback(backend, sampling_work)
    with progress_bar("filming", sampling_work + drawing_work) as progress:
        write_film(layout, shuffle, output, frames, fps, progress)
    say(f"rank {model.rank}, seed {shuffle.seed}: {plural(count, 'frame')} drawn, wrote {output}")
