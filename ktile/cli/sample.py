"""ktile sample"""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ktile import machine
from ktile.cli import options
from ktile.cli.console import print_json, progress_bar, say
from ktile.cli.outputs import check_contents, check_paths, preview, write_outputs
from ktile.cli.picture_options import outputs_option, picture_options
from ktile.errors import ParameterError
from ktile.files.tilings import load, origin
from ktile.model import Model
from ktile.pictures.style import Layout, Style
from ktile.planes import plane_shape
from ktile.shuffle.driver import Shuffle, check_size
from ktile.shuffle.pipeline import site_updates
from ktile.tiling import KTiling
from ktile.version import VERSION


@click.command("sample")
@options.model_flags
@options.seed_option
@click.option("--from", "stored", type=options.FILE, help="Grow this .npz sample on to --rank.")
@outputs_option
@picture_options
@options.backend_option
@options.threads_option
@options.json_option
@options.quiet_option
def command(
    seed: int | None,
    stored: Path | None,
    outputs: tuple[Path, ...],
    backend: str,
    threads: int | None,
    as_json: bool,
    quiet: bool,
    **flags: Any,
) -> None:
    """Draw an exact sample, and store it or its picture.

    The parameters and the seed fix the sample. A picture is about 2000 pixels wide unless --size
    says otherwise.

    \b
    Examples:
      ktile sample --rank 256 --colors 3 --t 0.2 -o out.png
      ktile sample -n 6 -k 2 --t inf --seed 1 -o small.svg -o small.npz
      ktile sample -n 200 --b 2,0.5,... --c 1/3 --json
      ktile sample --from small.npz --rank 512 -o grown.png
    """
    began, given = time.perf_counter(), options.typed_model(flags)
    style = Style.of(**flags)
    check_paths(outputs)
    start = load(stored) if stored else None
    if start:
        model, seed = _continued(start, given, seed), start.seed
    else:
        model = options.build_model(given)
    check_size(model)
    layout = Layout.of(style, model.rank, model.colors)
    drawing = check_contents(outputs, layout, model.colors, model)
    planes = 8 * math.prod(plane_shape(model.rank, model.colors))
    machine.require_memory(planes + drawing, "this sample with its picture")
    shuffle = Shuffle(model, seed, threads=threads, backend=backend, start=start)
    work = site_updates(model.colors, shuffle.rank, model.rank)
    options.note_fallback(backend, work)

    if start and start.rank == model.rank:
        tiling = replace(start, model=model)
    else:
        with progress_bar("sampling", work) as progress:
            tiling = shuffle.to(model.rank, progress)
    used = shuffle.backend
    del shuffle, start  # their memory is free for the pictures
    write_outputs(outputs, layout, tiling, threads)

    seconds, interactions = time.perf_counter() - began, tiling.interactions()
    if as_json:
        facts = {"interactions": interactions, "backend": used.name, "ktile": VERSION}
        print_json(origin(tiling) | facts | {"outputs": list(map(str, outputs))})
    elif not (outputs or quiet):
        preview(style, tiling)
    say(
        f"rank {model.rank}, {model.colors} color{'s' * (model.colors > 1)}, seed {tiling.seed}: "
        f"{interactions} interactions, {seconds:.2f} s on {used}"
        + f", wrote {', '.join(map(str, outputs))}"
        * bool(outputs)
    )


def _continued(start: KTiling, given: dict[str, Any], seed: int | None) -> Model:
    """The stored model at its new rank. Flags may repeat it, or lengthen its weights."""
    if (old := start.model) is None:
        raise ParameterError(
            "--from needs a sample with its seed, as `ktile sample` stores in .npz"
        )
    if "rank" not in given:
        raise ParameterError("--from needs --rank, the rank to grow to")
    model = Model.of(**vars(old) | given)
    if model.rank < old.rank:
        raise ParameterError(f"--rank {model.rank} is below the stored sample's rank {old.rank}")
    differs = {
        "seed": seed not in (None, start.seed),
        "colors": model.colors != old.colors,
        "t": model.t != old.t,
        "b": model.b.first(old.rank) != old.b.first(old.rank),
        "c": model.c.first(old.rank) != old.c.first(old.rank),
    }
    for name in filter(differs.get, differs):
        raise ParameterError(f"--{name} differs from the stored sample's; `ktile info` shows it")
    return model
