"""ktile merge"""

from pathlib import Path

import click

from ktile.cli import options
from ktile.cli.console import note, progress_bar, say
from ktile.phrases import plural


@click.command("merge")
@click.argument("runs", nargs=-1, required=True, type=options.FILE)
@options.output_option("The joined .npz file.")
@options.quiet_option
def command(runs: tuple[Path, ...], output: Path, quiet: bool) -> None:
    """Join runs of one model that have different seeds.

    RUNS are files from `ktile stats` with the same windows, or from `ktile measure` with the same
    function, or earlier merges of such. Their order does not matter. No sample may be in two of
    them, and the output is replaced only if no sample is lost by that.

    \b
    Examples:
      ktile merge part-*.npz -o all.npz
      ktile merge all.npz late.npz -o all.npz
    """
    from ktile.runs.merging import merge

    with progress_bar("merging", len(runs)) as progress:
        joined = merge(runs, output, note, progress)
    say(f"wrote {output}: {plural(len(joined.runs), 'run')}, {joined.samples:,} samples in all")
