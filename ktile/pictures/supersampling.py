"""The light of an upright area of a panel, pixel by pixel.

A grid of *samples* is laid over the area, with a whole number of them along each square. A sample
takes its square's fill, and then the ink of the stamps that cover it. Last, the samples are
filtered down to pixels. All of this is in linear light, as arrays [channel, row, column] of
`palette.channels`, so that a pixel is as bright as the squares in it are on average.

`scale` is always the number of pixels along a square.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ktile.diamond import Bytes, Floats, Ints, Mask, Window
from ktile.pictures import palette
from ktile.pictures.scene import REACH, Panel, Patch, Stamp
from ktile.pictures.strokes import OPAQUE, sprites

# How many samples lie along a square.
_ONE_SAMPLE_SCALE = 0.7  # up to here, one sample a square is already about 1.5 samples a pixel
_MOST_EXTRA_SAMPLES = 4  # beyond one a pixel; a sprite's edges are smooth without more
_MOST_SAMPLES = 1024  # this bounds a sprite's memory; larger squares are enlarged from it

# How samples become pixels. A plain mean over a pixel would beat against the stripes of a frozen
# region (moire), so a smooth filter does it, which also reads some samples of the next pixels.
_FILTER_REACH = 1.5  # pixels
_SHARP_FILTER_SCALE = 4  # from here on single squares show, and their edges should be crisp
_PLAIN_MEAN_SCALE = 1 / 24  # below, a pixel spans so many stripes that one more does not show
_PLAIN_MEAN_BLOCK = 4  # squares on the side of a block, at those scales

_ROUNDING = 1e-6  # samples; an edge that is this near to the grid lies on it


class Area(NamedTuple):
    """An upright rectangle in the diamond's coordinates. Its edges may cut through squares."""

    left: float
    bottom: float
    right: float
    top: float

    def in_samples(self, per_square: int) -> Floats:
        """Left, top, right and bottom, on the samples' axes."""
        return np.multiply([self.left, -self.top, self.right, -self.bottom], per_square)


class _Samples(NamedTuple):
    """A grid of samples. `x` and `y` count them from the diamond's center, with y down."""

    per_square: int
    x: Ints
    y: Ints
    window: Window  # their squares, and all whose stamps can reach them

    @classmethod
    def over(cls, area: Area, per_square: int, margin: float = 0, block: int = 1) -> "_Samples":
        """Cover the area and `margin` more samples all round, in whole blocks of samples."""
        left, top, right, bottom = area.in_samples(per_square)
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
        """At each sample, the value of its square, once the window's values move by (dx, dy)."""
        columns = self.x // self.per_square - self.window.left - dx
        rows = self.y // self.per_square + self.window.top + dy
        if self.per_square == 1:  # a slice needs no copy
            return values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return values.take(columns, axis=1).take(rows, axis=0)

    def of_sprite(self, sprite: Bytes) -> Bytes:
        """At each sample, the value of a sprite that is repeated on every square."""
        if self.per_square == 1:  # its one value broadcasts
            return sprite
        return sprite.take(self.x % self.per_square, axis=1).take(self.y % self.per_square, axis=0)

    def inside(self, window: Window) -> Mask:
        left, top, right, bottom = Area(*window).in_samples(self.per_square)
        columns = (left <= self.x) & (self.x < right)
        rows = (top <= self.y) & (self.y < bottom)
        inside: Mask = rows[:, None] & columns
        return inside


def whole_scale(panel: Panel) -> int | None:
    """The scale, if the squares lie exactly on the grid of pixels."""
    scale = round(panel.scale)
    on_grid = np.allclose(panel.matrix[:, :2], [[scale, 0], [0, -scale]], rtol=0, atol=1e-9)
    return scale if on_grid and 1 <= scale <= _MOST_SAMPLES else None


def upright_channels(
    panel: Panel, area: Area, size: tuple[int, int], channel_count: int
) -> Floats | None:
    """The area as `size` pixels (width, height), or None if it misses the diamond.

    Where squares are whole pixels and have no stamps, there is one value for each square instead.
    """
    scale = whole_scale(panel)
    if scale:
        return _on_pixel_grid(panel, _Samples.over(area, per_square=scale), channel_count)
    return _filtered(panel, area, size, channel_count)


def _on_pixel_grid(panel: Panel, samples: _Samples, channel_count: int) -> Floats | None:
    """The samples are the pixels, so nothing needs filtering."""
    if not samples.window.meets(panel.rank):
        return None
    patch = panel.paint(samples.window)
    if patch.stamps:
        return _sampled(patch, samples, channel_count)
    return palette.channels(patch.fill[REACH:-REACH, REACH:-REACH], channel_count)


def _filtered(panel: Panel, area: Area, size: tuple[int, int], channel_count: int) -> Floats | None:
    """Sample the area, average the samples in blocks, and filter the blocks down to pixels."""
    per_square = _samples_per_square(panel.scale)
    block, pixel_filter, margin = _shrinking(panel.scale, per_square)
    samples = _Samples.over(area, per_square, margin, block)
    if not samples.window.meets(panel.rank):
        return None
    blocks = _block_means(panel, samples, block, channel_count)

    # Where the area lies among the blocks. Pillow refuses one that is a hair outside.
    x, y = samples.x[0], samples.y[0]
    left, top, right, bottom = ((area.in_samples(per_square) - (x, y, x, y)) / block).tolist()
    columns, rows = blocks[0].size
    source = max(left, 0), max(top, 0), min(right, columns), min(bottom, rows)
    return np.array([channel.resize(size, pixel_filter, source) for channel in blocks])


def _samples_per_square(scale: float) -> int:
    """Half as many again as there are pixels, so that the filter has something to average."""
    if scale <= _ONE_SAMPLE_SCALE:
        return 1
    extra = min(scale / 2, _MOST_EXTRA_SAMPLES)
    return min(math.ceil(scale + extra), _MOST_SAMPLES)


def _shrinking(scale: float, per_square: int) -> tuple[int, Image.Resampling, float]:
    """The side of a block, the filter, and how far it reads beyond the area, both in samples."""
    if scale < _PLAIN_MEAN_SCALE:
        return _PLAIN_MEAN_BLOCK, Image.Resampling.BOX, 0
    # Blocks save the filter work. They are plain means, so they stay within half a pixel.
    # The 1.001 keeps an exact half from being rounded down.
    block = max(int(1.001 / (2 * scale)), 1)
    margin = _FILTER_REACH * per_square / scale
    if scale < _SHARP_FILTER_SCALE:
        return block, Image.Resampling.BILINEAR, margin
    return block, Image.Resampling.HAMMING, margin


def _block_means(
    panel: Panel, samples: _Samples, block: int, channel_count: int
) -> list[Image.Image]:
    """For each channel, the mean of every `block` x `block` samples."""
    patch = panel.paint(samples.window)
    if not (patch.stamps or panel.turned):
        # Nothing needs the single samples, and it is quicker to average while unpacking them.
        means = palette.channels(samples.of_squares(patch.fill), channel_count, block)
        return [Image.fromarray(channel) for channel in means]
    channels = _sampled(patch, samples, channel_count)
    if panel.turned:  # a turned crop does not fill its box, whose corners must stay bare
        channels *= samples.inside(panel.window)
    return [Image.fromarray(channel).reduce(block) for channel in channels]


def _sampled(patch: Patch, samples: _Samples, channel_count: int) -> Floats:
    """The channels at each sample: its square's fill, under the stamps."""
    channels = palette.channels(samples.of_squares(patch.fill), channel_count)
    for stamp in patch.stamps:
        if stamp.where.any():
            ink = palette.channels(palette.pigment([[stamp.ink]]), channel_count)
            # In place: ink + (channels - ink) * uncovered
            channels -= ink
            channels *= _uncovered(stamp, samples)
            channels += ink
    return channels


def _uncovered(stamp: Stamp, samples: _Samples) -> Floats:
    """The share of each sample that no copy of the stamp covers."""
    uncovered = np.ones((len(samples.y), len(samples.x)), np.float32)
    for (dx, dy), sprite in sprites(stamp.points, stamp.width, samples.per_square).items():
        # This part of the stamp lies (dx, dy) from the square that the stamp is on.
        reached = samples.of_squares(stamp.where, dx, dy)
        if reached.any():
            covered = samples.of_sprite(sprite) * reached
            uncovered *= (OPAQUE - covered) / np.float32(OPAQUE)
    return uncovered
