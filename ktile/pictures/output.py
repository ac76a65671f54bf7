"""Picture files: which formats there are, what each can hold, and writing them."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, overload

from PIL import Image

from ktile import limits, machine
from ktile.errors import ParameterError
from ktile.files import provenance
from ktile.files.atomic import check_output, writing
from ktile.files.paths import PathLike, extension, user_path
from ktile.model import Model
from ktile.pictures import fonts
from ktile.pictures.compose import arctic_curve, compose
from ktile.pictures.pdf import pdf
from ktile.pictures.png import png
from ktile.pictures.raster import rasterize
from ktile.pictures.scene import Scene
from ktile.pictures.style import Layout, Style
from ktile.pictures.svg import svg
from ktile.pictures.tikz import tikz
from ktile.progress import Progress
from ktile.tiling import KTiling

_BYTES_PER_PIXEL = 10  # the image, its copy with a palette, and the file
_BYTES_PER_SHAPE = 200  # its numbers, and its text in several copies
_WORKING_BYTES = 2**27  # the tiles that are being painted
_THUMBNAIL_WIDTH = 512


class Format(NamedTuple):
    """`write` takes a scene, its provenance, and a raster if the panels have too many shapes."""

    write: Callable[[Scene, str, Any], bytes]
    check_text: Callable[[str], None]
    most_shapes: int = 0  # that viewers can open; 0 for a raster format
    holds_raster: bool = True

    def needs_raster(self, layout: Layout) -> bool:
        return not self.most_shapes or layout.shapes() > self.most_shapes


FORMATS = {
    ".png": Format(lambda _, record, raster: png(raster, record), fonts.require_glyphs),
    ".svg": Format(svg, lambda _: None, limits.VECTOR_SHAPES),
    ".pdf": Format(pdf, fonts.require_typeset, limits.VECTOR_SHAPES),
    ".tex": Format(tikz, fonts.require_typeset, limits.TIKZ_SHAPES, holds_raster=False),
}


def _format_of(path: Path | None) -> Format:
    """Without a path, the picture is an image in memory."""
    return FORMATS[extension(path, FORMATS) if path else ".png"]


def drawing_memory(layout: Layout, paths: Iterable[Path | None]) -> int:
    """A generous bound on the bytes for writing these pictures in turn, beside the tiling."""
    most = 0
    for path in paths:
        if _format_of(path).needs_raster(layout):
            content = _BYTES_PER_PIXEL * layout.pixels()
        else:
            content = _BYTES_PER_SHAPE * layout.shapes()
        most = max(most, content + _WORKING_BYTES)
    return most


def check_picture(layout: Layout, model: Model | None, path: Path | None) -> list[str]:
    """Refuse a picture that cannot be made, and return what its reader should be told."""
    form = _format_of(path)
    notes = []
    if layout.style.caption:
        form.check_text(layout.style.caption)
    if form.most_shapes and form.needs_raster(layout):
        cause = (
            f"{path} would need up to {layout.shapes():,} shapes, "
            f"past the limit of {form.most_shapes:,}"
        )
        if not form.holds_raster:
            advice = "write a PDF, or crop the picture"
            if layout.outlines:
                advice += ", or try --no-outlines"
            raise ParameterError(f"{cause} for TeX: {advice}")
        notes.append(f"{cause}, so it embeds a raster; a crop can stay a vector picture")
    if layout.style.curve and arctic_curve(layout, model) is None:
        notes.append(
            "no arctic curve is known for this model, so none is drawn; "
            "it takes constant weights, and one color or t = 0, 1 or inf"
        )
    extent = (
        f"{layout.width} pixels wide"
        if form.needs_raster(layout)
        else f"of {layout.shapes():,} shapes"
    )
    machine.require_memory(drawing_memory(layout, [path]), f"a picture {extent}")
    return notes


def write_picture(
    layout: Layout,
    tiling: KTiling,
    path: Path,
    *,
    source: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Write a picture that `check_picture` has passed. `source` names the tiling's file."""
    form = _format_of(path)
    scene = compose(layout, tiling)
    raster = None
    if form.needs_raster(layout):
        # A vector format draws the marks itself, over the raster.
        rasterized = scene._replace(marks=()) if form.most_shapes else scene
        raster = rasterize(rasterized, threads, progress)
    record = provenance.encode(tiling, "sample", layout.style.flags(), source)
    content = form.write(scene, record, raster)
    with writing(path) as file:
        file.write(content)


@overload
def render(tiling: KTiling, path: None = None, **options: Any) -> Image.Image: ...
@overload
def render(tiling: KTiling, path: PathLike, **options: Any) -> None: ...
def render(tiling: KTiling, path: PathLike | None = None, **options: Any) -> Image.Image | None:
    """Draw a tiling into a .png, .svg, .pdf or .tex file, or without a path as a Pillow image.

    The options are the flags of `ktile render`:

    - `view`: a name that `ktile render --help` lists, such as "overlay" or "paths"
    - `show`: the colors to show, which count from 1
    - `crop`: (left, bottom, right, top) in the diamond's coordinates
    - `palette`: "default", "classic", "gray", or four CSS colors for N, S, E and W
    - `caption`: True for the parameters and a legend, or your own text
    - `size`: the width in pixels
    - `rotate`, `outlines`, `transparent`, `curve`: True or False
    """
    if not isinstance(tiling, KTiling):
        raise ParameterError(
            f"render takes a KTiling, not {type(tiling).__name__}; see KTiling.from_grid"
        )
    layout = Layout.of(Style.of(**options), tiling.rank, tiling.colors)
    target = None if path is None else user_path(path)
    for note in check_picture(layout, tiling.model, target):
        warnings.warn(note, stacklevel=2)
    if target is None:
        return rasterize(compose(layout, tiling))
    check_output(target)
    write_picture(layout, tiling, target)
    return None


def thumbnail(tiling: KTiling) -> bytes:
    """A PNG for notebooks."""
    return png(render(tiling, size=_THUMBNAIL_WIDTH))
