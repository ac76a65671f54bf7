"""The outputs of `sample` and `render`: checked first, and written once there is a tiling."""

import os
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import click
from click.core import ParameterSource

from ktile.cli import options
from ktile.cli.console import note, progress_bar
from ktile.errors import ParameterError
from ktile.files import tilings
from ktile.files.atomic import check_output
from ktile.files.exports import mesh
from ktile.files.paths import extension, is_stdout
from ktile.model import Model
from ktile.pictures.layout import Layout
from ktile.pictures.output import FORMATS, check_picture, drawing_memory, write_pictures
from ktile.tiling import KTiling

EXTENSIONS = (*FORMATS, *tilings.EXTENSIONS, *mesh.EXTENSIONS)

outputs_option = options.outputs_option(
    f"A file that ends in {', '.join(EXTENSIONS)}; repeatable. "
    "Without one, a terminal shows a preview."
)


def pictures_among(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if path.suffix.lower() in FORMATS]


def _meshes_among(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if path.suffix.lower() in mesh.EXTENSIONS]


def check_paths(paths: Iterable[Path]) -> None:
    by_file: dict[str, Path] = {}
    for path in paths:
        if is_stdout(path) and path.suffix not in EXTENSIONS:
            formats = ", ".join(known.removeprefix(".") for known in EXTENSIONS)
            raise ParameterError(f"--format must be one of {formats}, not {path.suffix[1:]!r}")
        suffix = extension(path, EXTENSIONS)
        check_output(path)
        other = by_file.setdefault(os.path.realpath(path), path)
        if other.suffix.lower() != suffix:
            raise ParameterError(f"{other} and {path} are one file, which cannot have two formats")


def check_contents(paths: Sequence[Path], layout: Layout, colors: int, model: Model | None) -> int:
    """Refuse what a format cannot hold, and return the memory that the pictures will need."""
    if any(path.suffix.lower() == ".csv" for path in paths):
        tilings.check_table_size(layout.rank, colors)
    remarks = mesh.check_colors(layout.numbers) if _meshes_among(paths) else []
    pictures = pictures_among(paths)
    remarks += [remark for path in pictures for remark in check_picture(layout, model, path)]
    for remark in dict.fromkeys(remarks):  # each once
        note(remark)
    return drawing_memory(layout, pictures)


def note_unused_picture_flags(names: Collection[str]) -> None:
    """For a command that will draw nothing. `names` are the parameters of its picture options."""
    context = click.get_current_context()
    if _meshes_among(context.params.get("paths", ())):
        names = set(names) - {"show"}  # it picks the mesh's color
    typed = [
        "/".join([*option.opts, *option.secondary_opts])
        for option in context.command.params
        if option.name in names
        and context.get_parameter_source(option.name) is ParameterSource.COMMANDLINE
    ]
    if typed:
        note(f"{', '.join(typed)} had no effect, since no output is a picture")


def write_outputs(
    paths: Sequence[Path],
    layout: Layout,
    tiling: KTiling,
    threads: int | None,
    source: str | None = None,
) -> None:
    distinct = list(dict.fromkeys(paths))
    pictures = pictures_among(distinct)
    meshes = _meshes_among(distinct)
    # The tiling itself first: it is what took the time, and the pictures can be drawn from it.
    for path in distinct:
        if path not in pictures + meshes:
            with progress_bar("saving", 1) as progress:
                tilings.save(tiling, path, progress)
    for path in meshes:
        mesh.write_tiling_mesh(path, tiling, layout.numbers[0])
    if pictures:
        with progress_bar("drawing", layout.pixels()) as progress:
            write_pictures(
                layout, tiling, pictures, source=source, threads=threads, progress=progress
            )
