"""The picture of a limit shape: what the overlay tends to, with the arctic curve on it.

It is laid out as a diamond of some rank, whose squares are the points at which it is painted.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from ktile.asymptotics.shape import LimitShape, is_by_lists, shape_of
from ktile.diamond import Bytes, Floats, Window
from ktile.files import provenance
from ktile.model import Model
from ktile.pictures.compose import compose_drawing
from ktile.pictures.geometry import simplified
from ktile.pictures.layout import Layout
from ktile.pictures.output import check_picture, write_drawing
from ktile.pictures.palette import FULL, Palette, channels, packed, pigment, to_srgb
from ktile.pictures.scene import Painter, Patch, Pen, Polygons, Scene
from ktile.pictures.style import Style
from ktile.pictures.views.dominoes import type_fills
from ktile.pictures.views.drawing import Drawing, corners_of

_RANK = 1000  # a square is about a pixel, and SVG and PDF embed the smooth part as a raster
_TIKZ_RANK = 50  # TeX holds no raster, and few squares
_TIKZ_COLOR_STEP = 5  # of 255; each color takes a style of its own
_POINTS_ACROSS = 500  # at which densities are computed; the colors in between are interpolated
_POINTS_ACROSS_FOR_LISTS = 160  # whose densities cost far more
_OUTLINE_TOLERANCE = 1e-4  # of the diamond's radius


def limit_layout(model: Model, style: Style, path: Path | None) -> Layout:
    rank = _TIKZ_RANK if path and path.suffix.lower() == ".tex" else _RANK
    return Layout.of(replace(style, curve=True, outlines=False), rank, model.colors)


def check_limit(model: Model, style: Style, path: Path | None) -> None:
    """Refuse a picture that cannot be made."""
    check_picture(limit_layout(model, style, path), model, path)


def write_limit(model: Model, has_rank: bool, style: Style, path: Path) -> None:
    """Write a picture that `check_limit` has passed. Without `has_rank`, the rank is not named."""
    layout = limit_layout(model, style, path)
    record = provenance.encode_shape(model, has_rank, style.flags())
    write_drawing(
        layout, limit_drawing(model, layout), model, _caption(model, has_rank), record, path
    )


def limit_scene(model: Model, has_rank: bool, style: Style) -> Scene:
    """As `write_limit`, for a picture in memory."""
    layout = limit_layout(model, style, path=None)
    return compose_drawing(layout, limit_drawing(model, layout), model, _caption(model, has_rank))


def _caption(model: Model, has_rank: bool) -> str:
    parameters = model.caption() if has_rank else model.caption_without_rank()
    return f"limit shape ({shape_of(model).status}), {parameters}"


def limit_drawing(model: Model, layout: Layout) -> Drawing:
    """The disordered region square by square, and the frozen ones over it with their true edges."""
    rank = layout.rank
    palette = layout.style.palette
    by_lists = is_by_lists(model)
    count = min(2 * rank, layout.width, _POINTS_ACROSS_FOR_LISTS if by_lists else _POINTS_ACROSS)
    # Each point stands for the levels up to the next, whose weights may differ from its own.
    blurred = shape_of(model, levels_averaged=math.ceil(model.rank / count))
    image = _smooth_image(blurred, count, 2 * rank, palette)
    if rank == _TIKZ_RANK:
        image = (np.rint(image / _TIKZ_COLOR_STEP) * _TIKZ_COLOR_STEP).astype(np.uint8)

    paint = _painter(image, rank - 1)  # the outermost squares would stick out beyond the sides
    regions = _rim(image, rank) if rank == _TIKZ_RANK else []
    for region in shape_of(model).frozen_regions:
        if by_lists and max(region.shares) < 1:
            continue  # its dominoes may change from level to level
        red, green, blue = _mixed(np.array(region.shares)[:, None], palette)[0].tolist()
        outline = simplified(region.outline, _OUTLINE_TOLERANCE)[:-1] * rank
        regions.append(Polygons([outline], Pen(region.name, ink=None, fill=(red, green, blue))))
    return Drawing([paint], type_fills(palette.types), elements=[regions], unit=rank)


def mean_scene(shares: Floats, caption: str, size: int) -> Scene:
    """The same kind of picture for measured shares [type, row, column] of the domino types."""
    rank = shares.shape[-1] // 2
    layout = Layout.of(Style(size=size, caption="", outlines=False), rank, colors=1)
    palette = layout.style.palette
    drawing = Drawing([_painter(_mixed(shares, palette), rank)], type_fills(palette.types))
    return compose_drawing(layout, drawing, None, caption)


def _painter(image: Bytes, rank: int) -> Painter:
    """For the diamond of that rank in the middle of an image, whose pixels are the squares."""
    side = len(image)

    def paint(window: Window) -> Patch:
        x, y = window.axes()
        rows = np.clip(side // 2 - 1 - y, 0, side - 1)
        columns = np.clip(side // 2 + x, 0, side - 1)
        return Patch(pigment(image[rows, columns]) * window.inside(rank))

    return paint


def _rim(image: Bytes, rank: int) -> list[Polygons]:
    """The inner halves of the outermost squares. Without them, large squares leave notches."""
    window = Window.around(rank)
    outermost = window.inside(rank) & ~window.inside(rank - 1)
    halves = []
    for center, color in zip(
        corners_of(outermost, window) + 0.5, image[outermost].tolist(), strict=True
    ):
        triangle = center + np.sign(center) * [[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5]]
        halves.append(Polygons([triangle], Pen("rim", ink=None, fill=tuple(color))))
    return halves


def _smooth_image(shape: LimitShape, count: int, side: int, palette: Palette) -> Bytes:
    """[row, column, channel]: `side` pixels across the diamond, from `count` points across."""
    centers = (2 * np.arange(count) + 1) / count - 1
    x, y = np.meshgrid(centers, centers[::-1])
    # Interpolation reads a little beyond the diamond, so points there move in to its sides.
    beyond = np.maximum((abs(x) + abs(y)) * (1 + _OUTLINE_TOLERANCE), 1)
    coarse = Image.fromarray(_mixed(shape.density(x / beyond, y / beyond), palette))
    return np.asarray(coarse.resize((side, side), Image.Resampling.BILINEAR))


def _mixed(shares: Floats, palette: Palette) -> Bytes:
    """The overlay's color for the shares [type, ...] of the four types, as [..., channel]."""
    absorbed = channels(pigment(palette.types))  # [type, channel]
    return to_srgb(packed(np.tensordot(shares, absorbed, axes=(0, 0)).clip(0, FULL)))[..., :3]
