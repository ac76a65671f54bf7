"""The light of an upright area of a panel, pixel by pixel.

There are four grids, and `scale` is always the number of pixels along a square:

    squares    what the panel's painter gives: a *patch*, with a fill for each square, and the
               *stamps*, which are short lines that are repeated on some squares (scene.py)
    subpixels  a whole number along each square. Each takes its square's fill, and then the color
               (*ink*) of the stamps that cover it (strokes.py).
    blocks     plain means of some subpixels, where a pixel holds very many
    pixels     smooth means of the blocks around them

Where a square is a whole number of pixels, the subpixels are the pixels, and nothing is averaged.

The arrays [channel, row, column] say how much red, green and blue light is absorbed, and for a
clear background how much paper is covered (`palette.channels`). So bare paper is 0, and a mean of
such numbers is as bright as its parts are on average, which a mean of sRGB values is not.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ktile.diamond import Bytes, Floats, Ints, Mask, Window
from ktile.pictures import palette
from ktile.pictures.scene import REACH, Mixture, Panel, Patch, Stamp
from ktile.pictures.writers.strokes import OPAQUE, sprites

# How many subpixels lie along a square.
_ONE_SUBPIXEL_SCALE = (
    0.7  # up to here, one subpixel a square is already about 1.5 subpixels a pixel
)
_MOST_EXTRA_SUBPIXELS = 4  # beyond one a pixel; a sprite's edges are smooth without more
_MOST_SUBPIXELS = 1024  # this bounds a sprite's memory; larger squares are enlarged from it

# How subpixels become pixels. A plain mean over a pixel would beat against the stripes of a frozen
# region (moire), so a smooth filter does it, which also reads some subpixels of the next pixels.
_FILTER_REACH = 1.5  # pixels
_SHARP_FILTER_SCALE = 4  # from here on single squares show, and their edges should be crisp
_PLAIN_MEAN_SCALE = 1 / 24  # below, a pixel spans so many stripes that one more does not show
_PLAIN_MEAN_BLOCK = 4  # squares on the side of a block, at those scales

_ROUNDING = 1e-6  # subpixels; an edge that is this near to the grid lies on it


class Area(NamedTuple):
    """An upright rectangle in the diamond's coordinates. Its edges may cut through squares."""

    left: float
    bottom: float
    right: float
    top: float

    def in_subpixels(self, per_square: int) -> Floats:
        """Left, top, right and bottom, counted in subpixels from the center, with y down."""
        return np.multiply([self.left, -self.top, self.right, -self.bottom], per_square)


class _Subpixels(NamedTuple):
    """A grid of subpixels. `x` and `y` count them from the diamond's center, with y down."""

    per_square: int
    x: Ints
    y: Ints
    window: Window  # their squares, and all whose stamps can reach them

    @classmethod
    def over(cls, area: Area, per_square: int, margin: float = 0, block: int = 1) -> "_Subpixels":
        """Cover the area and `margin` more subpixels all round, in whole blocks of subpixels."""
        left, top, right, bottom = area.in_subpixels(per_square)
        left, top = (
            math.floor((edge - margin) / block + _ROUNDING) * block for edge in (left, top)
        )
        right, bottom = (
            math.ceil((edge + margin) / block - _ROUNDING) * block for edge in (right, bottom)
        )
        squares = Window(
            left=math.floor(left / per_square),
            bottom=math.floor(-bottom / per_square),
            right=math.ceil(right / per_square),
            top=math.ceil(-top / per_square),
        )
        return cls(per_square, np.arange(left, right), np.arange(top, bottom), squares.grown(REACH))

    def of_squares(self, values: NDArray[Any], dx: int = 0, dy: int = 0) -> NDArray[Any]:
        """At each subpixel, the value of the square from which (dx, dy) leads to its own.

        `values` has an entry for each square of the window, with row 0 on top.
        """
        columns = self.x // self.per_square - self.window.left - dx
        rows = self.y // self.per_square + self.window.top + dy
        if self.per_square == 1:  # a slice needs no copy
            return values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return values.take(columns, axis=1).take(rows, axis=0)

    def of_sprite(self, sprite: Bytes) -> Bytes:
        """At each subpixel, the value of a sprite that is repeated on every square."""
        if self.per_square == 1:  # its one value broadcasts
            return sprite
        return sprite.take(self.x % self.per_square, axis=1).take(self.y % self.per_square, axis=0)

    def inside(self, window: Window) -> Mask:
        left, top, right, bottom = Area(*window).in_subpixels(self.per_square)
        columns = (left <= self.x) & (self.x < right)
        rows = (top <= self.y) & (self.y < bottom)
        inside: Mask = rows[:, None] & columns
        return inside


def whole_scale(panel: Panel) -> int | None:
    """The scale, if the squares lie exactly on the grid of pixels."""
    scale = round(panel.scale)
    if not 1 <= scale <= _MOST_SUBPIXELS:
        return None
    has_that_scale = abs(panel.matrix[:, :2] - [[scale, 0], [0, -scale]]).max() <= 1e-9
    to_center = (panel.matrix[:, 2] - panel.box[:2]) / scale  # in squares, from the box's corner
    starts_at_a_square = abs(to_center - to_center.round()).max() <= _ROUNDING
    return scale if has_that_scale and starts_at_a_square else None


def upright_channels(
    panel: Panel, area: Area, size: tuple[int, int], channel_count: int
) -> Floats | None:
    """The area as `size` pixels (width, height), or None if it misses the diamond.

    Where squares are whole pixels and have no stamps, there is one value for each square instead.
    """
    scale = whole_scale(panel)
    if scale:
        return _on_pixel_grid(panel, _Subpixels.over(area, per_square=scale), channel_count)
    return _filtered(panel, area, size, channel_count)


def _on_pixel_grid(panel: Panel, subpixels: _Subpixels, channel_count: int) -> Floats | None:
    """The subpixels are the pixels, so nothing needs filtering."""
    if not subpixels.window.meets(panel.rank):
        return None
    patch = panel.paint(subpixels.window)
    if patch.stamps:
        return _subpixel_channels(patch, subpixels, channel_count)
    return palette.channels(patch.fill[REACH:-REACH, REACH:-REACH], channel_count)


def _filtered(panel: Panel, area: Area, size: tuple[int, int], channel_count: int) -> Floats | None:
    """Average the area's subpixels in blocks, and filter the blocks down to pixels."""
    per_square = _subpixels_per_square(panel.scale)
    block, pixel_filter, margin = _shrinking(panel.scale, per_square)
    subpixels = _Subpixels.over(area, per_square, margin, block)
    if not subpixels.window.meets(panel.rank):
        return None

    # Where the area lies among the blocks. Pillow refuses one that is a hair outside.
    x, y = subpixels.x[0], subpixels.y[0]
    left, top, right, bottom = ((area.in_subpixels(per_square) - (x, y, x, y)) / block).tolist()
    columns = len(subpixels.x) // block
    rows = len(subpixels.y) // block
    source = max(left, 0), max(top, 0), min(right, columns), min(bottom, rows)

    if isinstance(panel.paint, Mixture) and block % 2 == 0 and not panel.turned:
        # Counts are bytes, which Pillow filters four at a time, so we mix the pigments last.
        counts = panel.paint.counts(subpixels.window.grown(-REACH))
        blocks = Image.frombuffer("CMYK", counts.shape[1::-1], counts, "raw", "CMYK", 0, 1)
        if block > 2:
            blocks = blocks.reduce(block // 2)
        return _mixed(panel.paint, blocks.resize(size, pixel_filter, source), channel_count)
    means = _block_means(panel, subpixels, block, channel_count)
    return np.array([channel.resize(size, pixel_filter, source) for channel in means])


def _mixed(mixture: Mixture, counts: Image.Image, channel_count: int) -> Floats:
    """The channels, from an image with a band for each pigment's count."""
    amounts = palette.channels(mixture.pigments, channel_count) / mixture.full
    bands = np.moveaxis(np.asarray(counts), -1, 0).astype(np.float32, order="C")
    channels: Floats = np.einsum("cp,pyx->cyx", amounts, bands)
    return channels


def squares_read(area: Area, scale: float) -> Window:
    """All the squares that may be painted for this area."""
    per_square = _subpixels_per_square(scale)
    block, _, margin = _shrinking(scale, per_square)
    return _Subpixels.over(area, per_square, margin + 1, block).window


def _subpixels_per_square(scale: float) -> int:
    """More than there are pixels, so that the filter has something to average."""
    if scale <= _ONE_SUBPIXEL_SCALE:
        return 1
    extra = min(scale / 2, _MOST_EXTRA_SUBPIXELS)
    return min(math.ceil(scale + extra), _MOST_SUBPIXELS)


def _shrinking(scale: float, per_square: int) -> tuple[int, Image.Resampling, float]:
    """The side of a block in subpixels, the filter, and the subpixels that it reads beyond."""
    if scale < _PLAIN_MEAN_SCALE:
        return _PLAIN_MEAN_BLOCK, Image.Resampling.BOX, 0
    # Blocks save the filter work. They are plain means, so they stay within half a pixel.
    # The 1.001 keeps an exact half from being rounded down.
    block = max(int(1.001 / (2 * scale)), 1)
    if block > 2:
        block -= block % 2  # so that a mixture's 2 x 2 blocks fit in
    margin = _FILTER_REACH * per_square / scale
    if scale < _SHARP_FILTER_SCALE:
        return block, Image.Resampling.BILINEAR, margin
    return block, Image.Resampling.HAMMING, margin


def _block_means(
    panel: Panel, subpixels: _Subpixels, block: int, channel_count: int
) -> list[Image.Image]:
    """For each channel, the mean of every `block` x `block` subpixels."""
    patch = panel.paint(subpixels.window)
    if not (patch.stamps or panel.turned):
        # Nothing needs the single subpixels, and it is quicker to average while unpacking them.
        means = palette.channels(subpixels.of_squares(patch.fill), channel_count, block)
        return [Image.fromarray(channel) for channel in means]
    channels = _subpixel_channels(patch, subpixels, channel_count)
    if panel.turned:  # a turned crop does not fill its box, whose corners must stay bare
        channels *= subpixels.inside(panel.window)
    return [Image.fromarray(channel).reduce(block) for channel in channels]


def _subpixel_channels(patch: Patch, subpixels: _Subpixels, channel_count: int) -> Floats:
    """The channels at each subpixel: its square's fill, under the stamps."""
    channels = palette.channels(subpixels.of_squares(patch.fill), channel_count)
    for stamp in patch.stamps:
        if stamp.where.any():
            ink = palette.channels(palette.pigment([[stamp.ink]]), channel_count)
            # In place: ink + (channels - ink) * uncovered
            channels -= ink
            channels *= _uncovered(stamp, subpixels)
            channels += ink
    return channels


def _uncovered(stamp: Stamp, subpixels: _Subpixels) -> Floats:
    """The share of each subpixel that no copy of the stamp covers."""
    uncovered = np.ones((len(subpixels.y), len(subpixels.x)), np.float32)
    for (dx, dy), sprite in sprites(stamp.points, stamp.width, subpixels.per_square).items():
        # This part of the stamp lies (dx, dy) from the square that the stamp is on.
        reached = subpixels.of_squares(stamp.where, dx, dy)
        if reached.any():
            covered = subpixels.of_sprite(sprite) * reached
            uncovered *= (OPAQUE - covered) / np.float32(OPAQUE)
    return uncovered
