"""ktile render"""

import sys
from pathlib import Path
from typing import Any

import click

from ktile.cli import options
from ktile.cli.console import say
from ktile.cli.outputs import check_contents, check_paths, preview, write_outputs
from ktile.cli.picture_options import outputs_option, picture_options
from ktile.errors import ParameterError
from ktile.files.tilings import load
from ktile.pictures.style import Layout, Style


@click.command("render")
@click.argument("file", type=options.FILE)
@outputs_option
@picture_options
@options.threads_option
@options.quiet_option
def command(
    file: Path, outputs: tuple[Path, ...], threads: int | None, quiet: bool, **flags: Any
) -> None:
    """Draw a stored tiling (.npz or .csv), or convert it.

    The picture is the one that `ktile sample` draws with the same options. Put FILE before
    --caption, which would take it for its text.

    \b
    Examples:
      ktile render a.npz -o a.pdf --caption
      ktile render a.npz -o cusps.png --view arctic
      ktile render a.npz -o detail.tex --crop 0,-20,20,0 --palette gray
      ktile render a.npz -o dominoes.csv
    """
    style = Style.of(**flags)
    if not (outputs or sys.stdout.isatty()):
        raise ParameterError("-o is missing, and there is no terminal for a preview")
    check_paths(outputs)
    tiling = load(file)
    layout = Layout.of(style, tiling.rank, tiling.colors)
    check_contents(outputs, layout, tiling.colors, tiling.model)
    if outputs:
        write_outputs(outputs, layout, tiling, threads, str(file))
        say(f"wrote {', '.join(map(str, outputs))}")
    else:
        preview(style, tiling)
