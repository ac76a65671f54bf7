"""ktile render"""

import sys
from pathlib import Path
from typing import Any

import click

from ktile.cli import options, outputs
from ktile.cli.console import note, progress_bar, say
from ktile.cli.picture_options import picture_options
from ktile.cli.preview import preview
from ktile.errors import ParameterError
from ktile.files.paths import lasting_name, shown
from ktile.files.tilings import read_tiling
from ktile.pictures.layout import Layout
from ktile.pictures.style import Style


@click.command("render")
@click.argument("file", type=options.FILE)
@outputs.outputs_option
@picture_options
@options.threads_option
@options.quiet_option
def command(
    file: Path, paths: tuple[Path, ...], threads: int | None, quiet: bool, **flags: Any
) -> None:
    """Draw a stored tiling, or convert it.

    FILE is an .npz archive, or a table or JSON list of dominoes; - is stdin. The picture is the
    one that `ktile sample` draws with the same options. Put FILE before --caption, which would
    take it for its text.

    \b
    Examples:
      ktile render a.npz -o a.pdf --caption
      ktile render a.npz -o cusps.png --view arctic
      ktile render a.npz -o detail.tex --crop 0,-20,20,0 --palette gray
      ktile render a.npz -o dominoes.csv
    """
    style = Style.of(**flags)
    if not (paths or sys.stdout.isatty()):
        raise ParameterError("-o is missing, and there is no terminal for a preview")
    outputs.check_paths(paths)
    with progress_bar("loading", 1) as progress:
        tiling = read_tiling(file, progress, note)
    layout = Layout.of(style, tiling.rank, tiling.colors)
    outputs.check_contents(paths, layout, tiling.colors, tiling.model)
    if not paths:
        preview(style, tiling)
        return
    if not outputs.pictures_among(paths):
        outputs.note_unused_picture_flags(flags)
    outputs.write_outputs(paths, layout, tiling, threads, lasting_name(file))
    say(f"wrote {', '.join(map(shown, paths))}")
