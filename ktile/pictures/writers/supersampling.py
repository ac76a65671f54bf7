"""The light of an upright area of a panel, pixel by pixel.

There are four grids, and `scale` is always the number of pixels along a square:

    squares    what the panel's painter gives: a *patch*, with a fill for each square, and the
               *stamps*, which are short lines that are repeated on some squares (scene.py)
    subpixels  a whole number along each square. Each takes its square's fill, and then the color
               (*ink*) of the stamps that cover it (strokes.py).
    blocks     plain means of some subpixels, where a pixel holds very many
    pixels     smooth means of the blocks around them

Where a square is a whole number of pixels, the subpixels are the pixels, and nothing is averaged.

Each entry is a pigment (`palette.pigment`), which says how much light is absorbed. So bare paper is
0, and a mean of pigments is as bright as its parts are on average, which one of sRGB values is not.
"""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from ktile.diamond import Floats, Ints, Mask, Window, Words
from ktile.pictures import palette
from ktile.pictures.scene import REACH, Mixture, Panel, Patch
from ktile.pictures.writers.resampling import BOX, HAMMING, TRIANGLE, Filter, resampled
from ktile.pictures.writers.strokes import laid_out, square_looks

# How many subpixels lie along a square.
_ONE_SUBPIXEL_SCALE = 0.7  # up to here, one a square is already about 1.5 a pixel
_MOST_EXTRA_SUBPIXELS = 4  # beyond one a pixel; a sprite's edges are smooth without more
_MOST_SUBPIXELS = 1024  # this bounds a sprite's memory; larger squares are enlarged from it

# How subpixels become pixels. A plain mean over a pixel would beat against the stripes of a frozen
# region (moire), so a smooth filter does it, which also reads some subpixels of the next pixels.
_FILTER_REACH = 1.5  # pixels
_SHARP_FILTER_SCALE = 4  # from here on single squares show, and their edges should be crisp
_PLAIN_MEAN_SCALE = 1 / 24  # below, a pixel spans so many stripes that one more does not show
_PLAIN_MEAN_BLOCK = 4  # squares on the side of a block, at those scales

_BYTE_TO_CHANNEL = palette.FULL // 255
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

    def pigments(self, patch: Patch) -> Words:
        """At each subpixel, its square's fill under the stamps. The patch is that of the window."""
        squares = self.window.grown(-REACH)
        if patch.stamps:
            rows = self.y + squares.top * self.per_square
            whole_rows = laid_out(*square_looks(patch, self.per_square), rows)
            left = self.x[0] - squares.left * self.per_square
            return whole_rows[:, left : left + len(self.x)]
        fill = patch.fill[REACH:-REACH, REACH:-REACH]
        if self.per_square == 1:  # a slice is quicker
            return fill
        columns = self.x // self.per_square - squares.left
        rows = self.y // self.per_square + squares.top
        return fill.take(columns, axis=1).take(rows, axis=0)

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


def upright_pigments(panel: Panel, area: Area, size: tuple[int, int]) -> Words:
    """The area as `size` pixels (width, height)."""
    per_square = _subpixels_per_square(panel.scale)
    block, smoothing, margin = _shrinking(panel.scale, per_square)
    subpixels = _Subpixels.over(area, per_square, margin, block)
    x, y = subpixels.x[0], subpixels.y[0]
    edges = area.in_subpixels(per_square) - (x, y, x, y)

    if isinstance(panel.paint, Mixture) and block % 2 == 0 and not panel.turned:
        # There are a quarter as many counts as squares, so we mix the pigments last.
        counts = panel.paint.counts(subpixels.window.grown(-REACH))
        if block > 2:  # Pillow takes any four bytes as CMYK
            image = Image.frombuffer("CMYK", counts.shape[1::-1], counts, "raw", "CMYK", 0, 1)
            counts = np.asarray(image.reduce(block // 2))
        # As the four channels of a word, they can be averaged like pigments.
        cells = palette.packed(counts * np.uint16(_BYTE_TO_CHANNEL))
        means = palette.channels(resampled(cells, edges / block, size, smoothing))
        per_count = palette.channels(panel.paint.pigments) / (panel.paint.full * _BYTE_TO_CHANNEL)
        mixed = means.astype(np.float32) @ per_count.astype(np.float32)
        return palette.packed(np.minimum(mixed, palette.FULL))  # each count was rounded

    patch = panel.paint(subpixels.window)
    if per_square == block == 1 and not (patch.stamps or panel.turned):
        return resampled(patch.fill, edges + REACH, size, smoothing)  # which spares a copy
    pigments = subpixels.pigments(patch)
    if panel.turned:  # a turned crop does not fill its box, whose corners must stay bare
        pigments = pigments * subpixels.inside(panel.window)
    return resampled(pigments, edges, size, smoothing, block)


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


def _shrinking(scale: float, per_square: int) -> tuple[int, Filter, float]:
    """The side of a block in subpixels, the filter, and the subpixels that it reads beyond."""
    if scale < _PLAIN_MEAN_SCALE:
        return _PLAIN_MEAN_BLOCK, BOX, 0
    # Blocks save the filter work. They are plain means, so they stay within half a pixel.
    # The 1.001 keeps an exact half from being rounded down.
    block = max(int(1.001 / (2 * scale)), 1)
    if block > 2:
        block -= block % 2  # so that a mixture's 2 x 2 blocks fit in
    margin = _FILTER_REACH * per_square / scale
    if scale < _SHARP_FILTER_SCALE:
        return block, TRIANGLE, margin
    return block, HAMMING, margin
