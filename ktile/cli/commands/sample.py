"""ktile sample"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from ktile import machine
from ktile.cli import options, outputs
from ktile.cli.console import note, print_json, progress_bar, say
from ktile.cli.options import refuse_inputs
from ktile.cli.picture_options import picture_options
from ktile.cli.preview import can_preview, preview
from ktile.cli.seeds import check_templates, has_placeholder, parse_seeds, paths_for
from ktile.diamond import Window
from ktile.errors import ParameterError
from ktile.files.header import origin
from ktile.files.paths import is_stdout, shown
from ktile.files.tilings import read_tiling
from ktile.model import Model
from ktile.phrases import plural
from ktile.pictures.layout import Layout
from ktile.pictures.output import window_read
from ktile.pictures.style import Style
from ktile.shuffle import restart
from ktile.shuffle.backends import choose
from ktile.shuffle.driver import Shuffle, check_size, work_needed
from ktile.shuffle.stream import settle_seed
from ktile.tiling import KTiling
from ktile.tiling.planes import Extent
from ktile.version import VERSION


@click.command("sample")
@options.model_flags
@options.seed_option
@click.option(
    "--seeds",
    metavar="LIST",
    help="A sample for each seed, such as 1-100 or 3,5. Put {seed} or {seed:04} into each -o.",
)
@click.option(
    "--from",
    "stored",
    type=options.FILE,
    help="Shuffle this tiling on to --rank. Its seed and weights stay unless you give new ones.",
)
@outputs.outputs_option
@picture_options
@options.backend_option
@options.threads_option
@options.json_option
@options.quiet_option
def command(
    seed: int | None,
    seeds: str | None,
    stored: Path | None,
    paths: tuple[Path, ...],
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
      ktile sample -n 64 --seeds 1-100 -o 'fig-{seed}.png' --json
      ktile sample --from small.npz --rank 512 -o grown.png
      ktile sample --from small.npz -n 64 --seeds 1-9 -o 'future-{seed}.png'
    """
    given = options.typed_model(flags)
    style = Style.of(**flags)
    if seeds is not None and seed is not None:
        raise ParameterError("--seeds cannot go with --seed")
    if as_json and any(map(is_stdout, paths)):
        raise ParameterError("--json and -o - would both write to stdout")
    batch = None if seeds is None else parse_seeds(seeds)
    _check_paths(paths, batch)

    start = None
    law: Model | None  # of which the result is an exact sample
    if stored:
        with progress_bar("loading", 1) as progress:
            start = read_tiling(stored, progress, note)
        if "rank" not in given:
            raise ParameterError("--from needs --rank, the rank to grow to")
        model = restart.model_from(start, given)
        if seed is None:
            seed = restart.legs_of(start)[-1].seed
        seed = settle_seed(batch[0] if batch else seed)
        law = _law_from(start, model.for_seed(seed), seed)
    else:
        model = law = options.build_model(given)
    layout = Layout.of(style, model.rank, model.colors)
    only_pictures = paths and len(outputs.pictures_among(paths)) == len(paths) and not as_json
    window = window_read(layout) if only_pictures else None
    check_size(model, window)
    drawing_bytes = outputs.check_contents(paths, layout, model.colors, law)
    tiling_bytes = 8 * math.prod(Extent.of(model.rank, window).plane_shape(model.colors))
    machine.require_memory(tiling_bytes + drawing_bytes, "this sample with its picture")

    previews = can_preview() and not (paths or as_json or quiet or batch)
    if not (previews or outputs.pictures_among(paths)):
        outputs.note_unused_picture_flags(flags)
    job = _Sampling(model, layout, window, backend, threads, as_json, previews)
    if batch is None:
        options.note_fallback(backend, job.work(start))
        job.run(seed, paths, start)
        return
    options.note_fallback(backend, len(batch) * job.work(start))
    for each in batch:
        job.run(each, paths_for(each, paths), start)


@dataclass(frozen=True)
class _Sampling:
    """What is done for each seed, once everything has been checked."""

    model: Model
    layout: Layout
    window: Window | None  # if no more than these squares need to be sampled
    backend: str
    threads: int | None
    as_json: bool
    previews: bool

    def work(self, start: KTiling | None) -> int:
        return work_needed(self.model, self.window, start.rank if start else 0)

    def run(self, seed: int | None, paths: Sequence[Path], start: KTiling | None) -> None:
        began = time.perf_counter()
        tiling = self._sample(seed, start)
        outputs.write_outputs(paths, self.layout, tiling, self.threads)
        seconds = time.perf_counter() - began

        interactions = None if self.window else tiling.interactions()
        backend = choose(self.backend)
        names = [shown(path) for path in paths]
        if self.as_json:
            facts = {"interactions": interactions, "backend": backend.name, "ktile": VERSION}
            print_json(origin(tiling) | facts | {"outputs": names})
        if self.previews:
            preview(self.layout.style, tiling)
        summary = f"rank {tiling.rank}, {plural(tiling.colors, 'color')}{_seed_text(tiling)}: "
        if interactions is not None:
            summary += f"{interactions} interactions, "
        summary += f"{seconds:.2f} s on {backend}"
        if names:
            summary += f", wrote {', '.join(names)}"
        say(summary)

    def _sample(self, seed: int | None, start: KTiling | None) -> KTiling:
        shuffle = Shuffle(
            self.model,
            seed,
            crop=self.window,
            threads=self.threads,
            backend=self.backend,
            start=start,
        )
        with progress_bar("sampling", self.work(start)) as progress:
            return shuffle.to(self.model.rank, progress)


def _check_paths(paths: Sequence[Path], batch: Sequence[int] | None) -> None:
    """Check every name that will be written, before the first sample is drawn."""
    if batch is None:
        outputs.check_paths(paths)
        if any(map(has_placeholder, paths)):
            note("{seed} stays in the name as it is, since only --seeds fills it in")
        return
    check_templates(paths, batch)
    for seed in batch if paths else ():
        names = paths_for(seed, paths)
        refuse_inputs(names)
        outputs.check_paths(names)


def _law_from(start: KTiling, model: Model, seed: int) -> Model | None:
    """The model of which the steps from `start` give an exact sample, or a note that none does."""
    law = restart.origin_after(start, model, seed).model
    if model.rank == start.rank:
        note(f"the start has rank {start.rank} already, so no step is taken")
    elif law is None:
        note(f"this is no exact sample of the model, since {restart.why_no_sample(start, model)}")
    return law


def _seed_text(tiling: KTiling) -> str:
    if tiling.history:
        start, last = tiling.history[-2:]
        return f", seed {last.seed} from rank {start.rank} on"
    return "" if tiling.seed is None else f", seed {tiling.seed}"
