"""Pigments on another grid: each pixel is a weighted mean of the cells around it.

A cell's weight is the product of one for its row and one for its column. The weights are whole
numbers, so that flat colors stay exact, and NumPy and the C kernel give the same pixels. Pillow's
`resize` takes one channel at a time, as floats, and needs longer than all the rest of a picture.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Floats, Ints, Words
from ktile.pictures.palette import channels, packed

TOTAL_WEIGHT = 2**15  # of a pixel's cells along one axis; times a channel, it fits 32 bits
_EDGE_DIGITS = 9  # after the point; the tiles of a row or a column then share their weights


class Filter(NamedTuple):
    """A cell's weight, by how many pixels it lies beyond a pixel's center. Past `reach` it is 0."""

    weight: Callable[[Floats], NDArray[Any]]
    reach: float


def _box(x: Floats) -> NDArray[Any]:
    return (x > -1 / 2) & (x <= 1 / 2)


def _triangle(x: Floats) -> Floats:
    return np.maximum(1 - abs(x), 0)


def _hamming(x: Floats) -> Floats:
    """The central lobe of sin(πx) / πx, under Hamming's window."""
    window = 0.54 + 0.46 * np.cos(np.pi * x)
    return np.where(abs(x) < 1, np.sinc(x) * window, 0)


BOX = Filter(_box, 1 / 2)
TRIANGLE = Filter(_triangle, 1)
HAMMING = Filter(_hamming, 1)


class Weights(NamedTuple):
    """Along one axis: the first cell that each pixel reads, and from there [pixel, cell]."""

    firsts: Ints
    weights: Ints


def resampled(
    cells: Words, edges: Floats, size: tuple[int, int], smoothing: Filter, block: int = 1
) -> Words:
    """A part of the cells as `size` pixels (width, height).

    The part's `edges` are left, top, right and bottom, counted in cells. All the cells in a square
    of `block` x `block` count as if they lay at its center.
    """
    left, top, right, bottom = edges.round(_EDGE_DIGITS).tolist()
    width, height = size
    down = _weights(cells.shape[0], top, bottom, height, smoothing, block)
    across = _weights(cells.shape[1], left, right, width, smoothing, block)
    compiled = _compiled_means()
    if compiled is None:
        return means_by_numpy(cells, down, across)
    pixels = np.empty((height, width), np.uint64)
    compiled(np.ascontiguousarray(cells), down, across, pixels)
    return pixels


@lru_cache(maxsize=32)
def _weights(
    length: int, start: float, stop: float, count: int, smoothing: Filter, block: int
) -> Weights:
    """For `count` pixels that lie between `start` and `stop`, in a line of `length` cells."""
    pitch = (stop - start) / count
    unit = max(pitch, block)  # pixels that are smaller than the cells interpolate between them
    reach = smoothing.reach * unit + (block - 1) / 2
    span = min(math.ceil(2 * reach), length)
    centers = start + pitch * (np.arange(count) + 1 / 2)
    firsts = np.floor(centers - reach + 1 / 2).astype(np.int64).clip(0, length - span)
    cells = firsts[:, None] + np.arange(span)
    places = block * (cells // block + 1 / 2)
    # Rounding the running sums, and not each weight, keeps the total.
    running = smoothing.weight((places - centers[:, None]) / unit).cumsum(axis=1)
    rounded = np.rint(TOTAL_WEIGHT * running / running[:, -1:]).astype(np.int64)
    return Weights(firsts, np.diff(rounded, axis=1, prepend=0))


@cache
def _compiled_means() -> Callable[[Words, Weights, Weights, Words], None] | None:
    try:
        from ktile.shuffle import _kernel
    except ImportError:  # there was no compiler at the install
        return None
    return _kernel.weighted_means


def means_by_numpy(cells: Words, down: Weights, across: Weights) -> Words:
    """The specification of the kernel's `weighted_means`, and its stand-in."""
    for firsts, weights in (down, across):  # down the columns, and then down the transpose's
        amounts = channels(np.ascontiguousarray(cells))
        sums = np.full((len(firsts), *amounts.shape[1:]), TOTAL_WEIGHT // 2, np.uint32)
        for step, of_each_pixel in enumerate(weights.T.astype(np.uint32)):
            sums += of_each_pixel[:, None, None] * amounts[firsts + step]
        cells = packed(sums // TOTAL_WEIGHT).T
    return np.ascontiguousarray(cells)
