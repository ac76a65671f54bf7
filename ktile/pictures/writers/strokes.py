"""Stamps (scene.py) over the squares' fills, as subpixels.

A stamp is cut into *sprites*, which are pictures of one square each. A square's *look* is its fill
under all the sprites that reach it. Many squares look alike, so each look is painted only once.
"""

import math
from functools import lru_cache
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.diamond import Floats, Ints, Mask, Words
from ktile.pictures.geometry import squared_distances
from ktile.pictures.palette import Rgb, channels, packed, pigment
from ktile.pictures.scene import REACH, Patch, Points

OPAQUE = 255
_LEAST_PROBES = 16  # along a square; with fewer, a thin line could pass between them
_CACHED_STAMPS = 4 * limits.COLORS  # the outlines of each domino type in each color
_FLAGS_AT_ONCE = 31  # so many bits fit an integer beside the number of a look


class _Sprite(NamedTuple):
    """The subpixels of a square that a stamp touches, in reading order."""

    subpixels: Ints
    uncovered: Floats  # [subpixel, channel]: the share of what lies below that still shows
    ink: Floats  # [subpixel, channel]: what the stamp adds


def square_looks(patch: Patch, per_square: int) -> tuple[Words, Ints]:
    """The looks [look, row, column] of a patch's squares, and which one each square has.

    The outermost REACH squares are left out, since stamps from beyond the patch may reach them.
    """
    fill = patch.fill[REACH:-REACH, REACH:-REACH]
    height, width = fill.shape
    sprites: list[_Sprite] = []
    reached: list[Mask] = []
    for stamp in patch.stamps:
        if stamp.where.any():
            by_step = _sprites(stamp.points, stamp.width, stamp.ink, per_square)
            for (dx, dy), sprite in by_step.items():
                sprites.append(sprite)
                reached.append(stamp.where[REACH + dy :, REACH - dx :][:height, :width])
    flags = np.array(reached, bool).reshape(len(sprites), fill.size)

    examples, which = _alike(fill.ravel(), flags)
    looks = fill.ravel()[examples, None].repeat(per_square**2, axis=1)
    starts = per_square**2 * np.arange(len(looks))[:, None]
    for sprite, is_reached in zip(sprites, flags.take(examples, axis=1), strict=True):
        touched = starts[is_reached] + sprite.subpixels
        below = channels(looks.take(touched))
        looks.put(touched, packed(below * sprite.uncovered + sprite.ink))
    return looks.reshape(-1, per_square, per_square), which.reshape(height, width)


def _alike(fill: Words, flags: Mask) -> tuple[Ints, Ints]:
    """Sort squares into classes with the same fill and the same flags [flag, square].

    Returns one square of each class, and each square's class.
    """
    which = _numbered(fill)
    for first in range(0, len(flags), _FLAGS_AT_ONCE):
        some = flags[first : first + _FLAGS_AT_ONCE]
        # The flags are read as binary digits, which follow those of the class so far.
        digit_values = 2 ** np.arange(len(some), dtype=np.int32)
        which = _numbered(which * 2**_FLAGS_AT_ONCE + np.einsum("f,fs->s", digit_values, some))
    examples = np.empty(which.max() + 1, np.intp)
    examples[which] = np.arange(len(which))
    return examples, which


def _numbered(values: NDArray[Any]) -> Ints:
    """Each value's place among the distinct ones."""
    ordered = np.sort(values)
    is_last = np.append(ordered[:-1] != ordered[1:], True)
    places: Ints = ordered[is_last].searchsorted(values).astype(np.int64)
    return places


def laid_out(looks: NDArray[Any], which: Ints, rows: Ints) -> NDArray[Any]:
    """[row, column, ...]: some rows of the squares' subpixels, from [look, row, column, ...]."""
    _, side, _, *others = looks.shape
    rows_of_looks = looks.reshape(-1, side, *others)
    wanted = side * which[rows // side] + rows[:, None] % side
    picked: NDArray[Any] = rows_of_looks.take(wanted, axis=0)
    return picked.reshape(len(rows), -1, *others)


@lru_cache(maxsize=_CACHED_STAMPS)
def _sprites(
    points: Points, width: float, ink: Rgb, per_square: int
) -> dict[tuple[int, int], _Sprite]:
    """A polyline's sprite for each square that it touches, by the steps (dx, dy) to that square.

    A square has `per_square` subpixels on a side. The share of one that is covered is the mean over
    some *probes*, the points at which we measure the distance to the line.
    """
    probes_per_subpixel = math.ceil(_LEAST_PROBES / per_square)
    probes = per_square * probes_per_subpixel  # along a square
    rightwards = (np.arange(probes, dtype=np.float32) + 0.5) / probes
    downwards = rightwards[::-1, None]  # the heights of the rows, from the top one
    columns, rows = (
        range(math.floor(min(axis) - width / 2), math.ceil(max(axis) + width / 2))
        for axis in zip(*points, strict=True)
    )
    found = {}
    for dx, dy in product(columns, rows):
        x = dx + rightwards
        y = dy + downwards
        squared = [
            squared_distances(x - x0, y - y0, x1 - x0, y1 - y0)
            for (x0, y0), (x1, y1) in pairwise(points)
        ]
        covered = coverage(probes * np.sqrt(np.min(squared, axis=0)), probes * width)
        shares = covered.reshape((per_square, probes_per_subpixel) * 2).mean(axis=(1, 3))
        levels = (OPAQUE * shares.ravel() + 0.5).astype(np.uint8)
        subpixels = np.flatnonzero(levels)
        if len(subpixels):
            opacity = levels[subpixels, None].repeat(4, axis=1) / np.float32(OPAQUE)
            added = opacity * channels(pigment(ink)) + 0.5  # since `packed` rounds down
            found[dx, dy] = _Sprite(subpixels, 1 - opacity, added)
    return found


def coverage(distances: Floats, width: float) -> Floats:
    """The share that a line covers of small cells, by their centers' distances to its middle.

    Lengths are in cells. The share is 1/2 on the line's edge, and changes by 1 across a cell.
    """
    covered: Floats = (width / 2 + 0.5) - distances
    return covered.clip(0, min(width, 1))  # a line thinner than a cell cannot fill it
