"""Picture files: which formats there are, what each can hold, and writing them."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ktile import limits, machine
from ktile.diamond import Window
from ktile.errors import ParameterError
from ktile.files import provenance
from ktile.files.atomic import writing
from ktile.files.paths import extension
from ktile.model import Model
from ktile.pictures.compose import compose, compose_drawing, prediction, with_axes
from ktile.pictures.layout import TEXT_WIDTH, Layout
from ktile.pictures.lengths import POINTS_PER_INCH
from ktile.pictures.scene import REACH, Scene
from ktile.pictures.text import fonts, tex_text
from ktile.pictures.views.drawing import Drawing
from ktile.pictures.writers import pdf
from ktile.pictures.writers.png import png
from ktile.pictures.writers.raster import paint_squares, window_painted
from ktile.pictures.writers.raster_marks import draw_marks
from ktile.pictures.writers.svg import svg
from ktile.pictures.writers.tikz import tikz
from ktile.pictures.writers.vector import Group, group
from ktile.progress import Progress
from ktile.tiling import KTiling

_BYTES_PER_PIXEL = 10  # the image, its copy with a palette, and the file
_BYTES_PER_SHAPE = 200  # its numbers, and its text in several copies
_WORKING_BYTES = 2**27  # the tiles that are being painted
_TEX_PAGE_SHAPE = 1.5  # the height of an article's text, over its width
_TEX_POINTS_PER_INCH = 72.27
_LARGEST_TEX_SQUARE = 1000  # points; some squares beyond the page must be within TeX's reach
_TALLEST_PAGE = 14_400  # points; PDF's limit, which is also near TeX's


class PictureFormat(NamedTuple):
    """`write` takes a scene, its provenance, and pixels or shapes, which it must not change.

    A raster format gets the finished picture. A vector format gets only the squares, as groups of
    shapes or as a raster, and adds the elements and marks itself.

    `check_text` refuses a caption that the format cannot set, and returns notes on it.
    """

    write: Callable[[Scene, str, Any], bytes]
    check_text: Callable[[str], list[str]]
    most_shapes: int = 0  # that viewers can open; 0 for a raster format
    holds_raster: bool = True

    def needs_raster(self, layout: Layout) -> bool:
        return not self.most_shapes or self.fitted(layout).shapes() > self.most_shapes

    def fitted(self, layout: Layout) -> Layout:
        """The layout, without the edges that nobody asked for if they make too many shapes."""
        plain = _without_edges(layout)
        return plain if plain.shapes() <= self.most_shapes < layout.shapes() else layout


def _without_edges(layout: Layout) -> Layout:
    return layout._replace(seams=False, outlines=layout.outlines and bool(layout.style.outlines))


def _png(scene: Scene, record: str, picture: Image.Image) -> bytes:
    return png(picture, record, scene.dpi, noisy=scene.panels[0].scale < 1)


FORMATS = {
    ".png": PictureFormat(_png, fonts.check_glyphs),
    ".svg": PictureFormat(svg, lambda _: [], limits.VECTOR_SHAPES),
    ".pdf": PictureFormat(pdf.pdf, pdf.check_text, limits.VECTOR_SHAPES),
    ".tex": PictureFormat(tikz, tex_text.check_text, limits.TIKZ_SHAPES, holds_raster=False),
}


def _format_of(path: Path | None) -> PictureFormat:
    """Without a path, the picture is an image in memory."""
    return FORMATS[extension(path, FORMATS) if path else ".png"]


def drawing_memory(layout: Layout, paths: Iterable[Path | None]) -> int:
    """A generous bound on the bytes for writing these pictures in turn, beside the tiling."""
    most = 0
    for path in paths:
        if _format_of(path).needs_raster(layout):
            content = _BYTES_PER_PIXEL * layout.pixels()
        else:
            content = _BYTES_PER_SHAPE * _format_of(path).fitted(layout).shapes()
        most = max(most, content + _WORKING_BYTES)
    return most


def window_read(layout: Layout) -> Window | None:
    """The squares that the layout's pictures depend on, in any format. None stands for all."""
    if layout.style.crop is None:
        return None
    layout = with_axes(layout)
    windows = np.array([window_painted(layout.panel(layout.box(0))), layout.window.grown(REACH)])
    both = Window(*windows[:, :2].min(axis=0).tolist(), *windows[:, 2:].max(axis=0).tolist())
    read = both.grown(layout.view.margin(layout.rank)).trimmed(layout.rank)
    return None if read == Window.around(layout.rank) else read


def check_picture(layout: Layout, model: Model | None, path: Path | None) -> list[str]:
    """Refuse a picture that cannot be made, and return what its reader should be told."""
    form = _format_of(path)
    notes = form.check_text(layout.style.caption or "") + check_page(layout, model)
    if form.most_shapes and form.needs_raster(layout):
        cause = (
            f"{path} would need up to {_without_edges(layout).shapes():,} shapes, "
            f"past the limit of {form.most_shapes:,}"
        )
        if not form.holds_raster:
            advice = "write a PDF, or crop the picture"
            if _without_edges(layout).outlines:
                advice += ", or try --no-outlines"
            raise ParameterError(f"{cause} for TeX: {advice}")
        notes.append(f"{cause}, so it embeds a raster; a crop can stay a vector picture")
    elif layout.outlines and not form.fitted(layout).outlines:
        notes.append(f"{path} has no outlines, since they would make too many shapes")
    if not form.holds_raster:
        _check_tex_lengths(_in_an_article(layout))
    extent = (
        f"{layout.width} pixels wide"
        if form.needs_raster(layout)
        else f"of {layout.shapes():,} shapes"
    )
    machine.require_memory(drawing_memory(layout, [path]), f"a picture {extent}")
    return notes


def _check_tex_lengths(layout: Layout) -> None:
    layout = with_axes(layout)
    square = layout.panel(layout.box(0)).scale * POINTS_PER_INCH / layout.dpi
    if square > _LARGEST_TEX_SQUARE:
        raise ParameterError(
            f"a square {square:,.0f} points wide is too large for TeX: write a PDF"
        )


def check_page(layout: Layout, model: Model | None) -> list[str]:
    """The part of `check_picture` that is the same in every format, films included."""
    with_axes(layout)  # which fails if they leave no room
    if layout.em > layout.width / 2 and (layout.style.font_size or layout.style.width):
        raise ParameterError(
            f"a font of {layout.style.font_size} points is too large for the picture"
        )
    height = layout.pixels() / layout.width * POINTS_PER_INCH / layout.dpi
    if height > _TALLEST_PAGE:
        raise ParameterError(
            f"the picture would be {height:,.0f} points high, past the limit of {_TALLEST_PAGE:,}"
        )
    return check_curve(layout, model)


def check_curve(layout: Layout, model: Model | None) -> list[str]:
    """What the reader should be told of the arctic curve, if one is asked for."""
    if not layout.style.curve:
        return []
    if model is None:
        return ["no arctic curve is drawn, since the tiling comes with no model"]
    if model.draws_environments() and not model.domino_weights:
        model = model.for_seed(0)  # each sample gets the curve of its own environment
    curve = prediction(model)
    if not curve.loops:
        return [f"no arctic curve is known for this model, so none is drawn: {curve.reason}"]
    if curve.is_conjecture:
        return ["the arctic curve of this model is a conjecture, not a theorem"]
    return []


def write_pictures(
    layout: Layout,
    tiling: KTiling,
    paths: Sequence[Path],
    *,
    source: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Write pictures that `check_picture` has passed. `source` names the tiling's file."""
    record = provenance.encode(tiling, "sample", layout.style.flags(), source)
    _write(layout, partial(compose, tiling=tiling), record, paths, threads, progress)


def write_drawing(
    layout: Layout,
    drawing: Drawing,
    model: Model | None,
    parameters: str,
    record: str,
    *paths: Path,
    progress: Progress | None = None,
) -> None:
    """As `write_pictures`, for a drawing of no tiling. `record` is its provenance."""
    scene_of = partial(compose_drawing, drawing=drawing, model=model, parameters=parameters)
    _write(layout, scene_of, record, paths, None, progress)


def _write(
    layout: Layout,
    scene_of: Callable[[Layout], Scene],
    record: str,
    paths: Sequence[Path],
    threads: int | None,
    progress: Progress | None,
) -> None:
    """The files share a scene, whose squares are painted once as shapes and once as pixels."""

    @cache
    def scene(is_plain: bool) -> Scene:
        return scene_of(_without_edges(layout) if is_plain else layout)

    @cache
    def groups(is_plain: bool) -> list[Group]:
        return [group(panel) for panel in scene(is_plain).panels]

    @cache
    def raster() -> Image.Image:
        return paint_squares(scene(False), threads, progress)

    def save(form: PictureFormat, content: bytes) -> None:
        for path in paths:
            if _format_of(path) == form:
                with writing(path) as file:
                    file.write(content)

    forms = dict.fromkeys(map(_format_of, paths))
    vector_forms = [form for form in forms if form.most_shapes]
    raster_forms = [form for form in forms if not form.most_shapes]
    for form in vector_forms:
        fitted = form.fitted(layout)
        is_plain = fitted is not layout
        if form.needs_raster(layout):
            save(form, form.write(scene(False), record, raster()))
        elif form.holds_raster:
            save(form, form.write(scene(is_plain), record, groups(is_plain)))
        else:
            save(form, form.write(scene_of(_in_an_article(fitted)), record, None))
    if raster_forms:
        # Nothing needs the bare squares any more, and a copy of them might take gigabytes.
        picture = raster()
        draw_marks(picture, scene(False))
        for form in raster_forms:
            save(form, form.write(scene(False), record, picture))


def _in_an_article(layout: Layout) -> Layout:
    """TikZ is not scaled where it is used. So unless it is given a width, it fits the text."""
    if layout.style.width:
        return layout
    height = layout.pixels() / layout.width
    inches = TEXT_WIDTH / _TEX_POINTS_PER_INCH
    return layout._replace(dpi=max(layout.width, height / _TEX_PAGE_SHAPE) / inches)
