"""The public functions that draw: `ktile.render` and `ktile.animate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from PIL import Image

from ktile.asymptotics.shape import LimitShape
from ktile.diamond import Floats
from ktile.errors import ParameterError
from ktile.files.atomic import check_output
from ktile.files.inputs import load_domino_weights, warn
from ktile.files.paths import PathLike, user_path
from ktile.model import Model
from ktile.model.parameters import DominoWeightsLike, WeightsLike, refuse_growing_functions
from ktile.numerals import Number
from ktile.pictures import limit_picture
from ktile.pictures.compose import compose
from ktile.pictures.films.animation import USUAL_FRAMES, Film, check_film, write_film
from ktile.pictures.layout import Layout
from ktile.pictures.output import check_curve, check_picture, write_pictures
from ktile.pictures.scene import Scene
from ktile.pictures.style import Style, switch
from ktile.pictures.users_axes import axes_for_picture, fitted_style, refuse_page_options
from ktile.pictures.writers.png import png
from ktile.pictures.writers.raster import rasterize
from ktile.shuffle.driver import Shuffle
from ktile.tiling import KTiling

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THUMBNAIL_WIDTH = 512  # pixels
_OPTIONS_OF_TILINGS = ("view", "show", "crop", "paths", "outlines")


@overload
def render(
    tiling: KTiling | LimitShape, *, ax: "Axes", scaled: bool | None = None, **options: Any
) -> "Axes": ...
@overload
def render(tiling: KTiling | LimitShape, path: None = None, **options: Any) -> Image.Image: ...
@overload
def render(tiling: KTiling | LimitShape, path: PathLike, **options: Any) -> None: ...
def render(
    tiling: KTiling | LimitShape,
    path: PathLike | None = None,
    *,
    ax: "Axes | None" = None,
    scaled: bool | None = None,
    **options: Any,
) -> "Image.Image | Axes | None":
    """Draw a tiling or a limit shape into a .png, .svg, .pdf or .tex file, or as a Pillow image.

    With `ax`, it goes into those Matplotlib axes instead, which are returned. Their coordinates are
    then the diamond's: in squares, or over the rank if it is `scaled`, as a limit shape always is.

    The options are the flags of `ktile render`. Up to `outlines`, they are for tilings alone.

    - `view`: a name that `ktile render --help` lists, such as "overlay" or "paths"
    - `show`: the colors to show, which count from 1
    - `crop`: (left, bottom, right, top) in squares from the center
    - `paths`: how many of the top paths the view "paths" draws
    - `outlines`, `rotate`, `curve`, `legend`, `axes`: True or False
    - `palette`: "default", "classic", "gray", or four CSS colors for N, S, E and W

    These belong to a page, and cannot go with `ax`:

    - `caption`: True for the parameters, or your own text; it brings the legend with it
    - `size`: the width in pixels
    - `width`: the width on paper, such as "7cm"
    - `font_size`: the text's size on paper, in points
    - `transparent`: True or False
    """
    if not isinstance(tiling, KTiling | LimitShape):
        raise ParameterError(
            f"render takes a KTiling or a limit shape, not {type(tiling).__name__}; "
            "see KTiling.from_grid"
        )
    style = Style.of(**options)
    scaled = None if scaled is None else switch("scaled", scaled)
    if isinstance(tiling, LimitShape):
        _refuse_options_of_tilings(options | {"scaled": scaled})
    if ax is None:
        if scaled is not None:
            raise ParameterError("scaled chooses the coordinates of your axes, so it needs ax")
        target = None if path is None else user_path(path)
        if isinstance(tiling, LimitShape):
            return _render_shape(tiling, style, target)
        return _render_tiling(tiling, style, target)

    if path is not None:
        raise ParameterError("path cannot go with ax: use the figure's savefig")
    if options.get("transparent") is not None:
        raise ParameterError("transparent cannot go with ax, whose own background shows")
    refuse_page_options(style)
    _render_on_axes(tiling, style, axes_for_picture(ax), bool(scaled))
    if options.get("axes") is not None and not style.axes:
        ax.set_axis_off()
    return ax


def _refuse_options_of_tilings(options: Mapping[str, Any]) -> None:
    for name in _OPTIONS_OF_TILINGS:
        if options.get(name) is not None:
            raise ParameterError(f"{name} is for a tiling, not for a limit shape")
    for name, fact in ("curve", "has its curve"), ("scaled", "is over the rank"):
        if options.get(name) is not None and not options[name]:
            raise ParameterError(f"{name} cannot be False, since a limit shape always {fact}")


def _render_tiling(tiling: KTiling, style: Style, path: Path | None) -> Image.Image | None:
    layout = Layout.of(style, tiling.rank, tiling.colors)
    for note in check_picture(layout, tiling.model, path):
        warn(note)
    if path is None:
        return _image(compose(layout, tiling))
    check_output(path)
    write_pictures(layout, tiling, [path])
    return None


def _render_shape(shape: LimitShape, style: Style, path: Path | None) -> Image.Image | None:
    limit_picture.check_limit(shape._model, style, path)
    if path is None:
        return _image(limit_picture.limit_scene(shape._model, shape._has_rank, style))
    check_output(path)
    limit_picture.write_limit(shape._model, shape._has_rank, style, path)
    return None


def _image(scene: Scene) -> Image.Image:
    image = rasterize(scene)
    image.info["dpi"] = scene.dpi, scene.dpi
    return image


def _render_on_axes(
    subject: KTiling | LimitShape, style: Style, axes: "Axes", scaled: bool
) -> None:
    from ktile.pictures.writers import on_axes

    model: Model | None
    if isinstance(subject, LimitShape):
        model = subject._model
        layout = limit_picture.limit_layout(model, style, path=None)
        drawing = limit_picture.limit_drawing(model, layout)
    else:
        model = subject.model
        layout = Layout.of(style, subject.rank, subject.colors)
        if layout.panel_count > 1:
            raise ParameterError(
                f"the view {style.view} has a panel for each color, and ax holds one: "
                "pick a color, as in show=[1]"
            )
        layout = Layout.of(fitted_style(layout, axes), subject.rank, subject.colors)
        drawing = layout.view.draw(layout.subject(subject))
    if scaled:
        drawing = drawing._replace(unit=layout.rank)
    for note in check_curve(layout, model):
        warn(note)
    on_axes.draw(axes, layout, drawing, model)


def thumbnail(subject: KTiling | LimitShape) -> bytes:
    """A PNG for notebooks. A limit shape's caption says whether it is a conjecture."""
    return png(render(subject, size=_THUMBNAIL_WIDTH, caption=isinstance(subject, LimitShape)))


def mean_thumbnail(shares: Floats, caption: str) -> bytes:
    """The same for a run, from the shares [type, row, column] of the domino types."""
    return png(rasterize(limit_picture.mean_scene(shares, caption, _THUMBNAIL_WIDTH)))


def animate(
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    path: PathLike,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
    domino_weights: DominoWeightsLike = None,
    seed: int | None = None,
    frames: int = USUAL_FRAMES,
    fps: int | None = None,
    full_size: bool = False,
    threads: int | None = None,
    backend: str = "auto",
    **options: Any,
) -> None:
    """Film a sample as it grows, into a .gif, .webp, .apng or .pdf file.

    The parameters are those of `ktile.sample`, and the options those of `ktile.render`, but for
    `transparent`. There are at most `frames` frames, `fps` a second. With `full_size`, the diamond
    fills the frame at every rank.
    """
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
    refuse_growing_functions(b, c)
    target = user_path(path)
    film = Film.of(model, frames, fps, full_size, **options)
    for note in check_film(film, target):
        warn(note)
    write_film(film, Shuffle(model, seed, threads=threads, backend=backend), target, lambda _: None)
