"""Polylines with round ends and smooth edges, as pixels. Pillow's own lines are jagged."""

import math
from functools import lru_cache
from itertools import pairwise, product

import numpy as np
from PIL import Image

from ktile import limits
from ktile.diamond import Bytes, Floats
from ktile.pictures.palette import Rgb
from ktile.pictures.scene import Points

OPAQUE = 255
_LEAST_PROBES = 16  # along a square; with fewer, a thin line could pass between them
_CACHED_STAMPS = 4 * limits.COLORS  # the outlines of each domino type in each color
_LONGEST_PIECE = 256  # pixels


@lru_cache(maxsize=_CACHED_STAMPS)
def sprites(points: Points, width: float, per_square: int) -> dict[tuple[int, int], Bytes]:
    """A polyline cut into *sprites*: one small picture for each square (dx, dy) that it touches.

    A sprite has `per_square` samples on a side, each from 0 to OPAQUE by how much is covered.
    """
    per_sample = math.ceil(_LEAST_PROBES / per_square)
    probes = per_square * per_sample
    rightwards = (np.arange(probes, dtype=np.float32) + 0.5) / probes
    downwards = rightwards[::-1, None]
    columns, rows = (
        range(math.floor(min(axis) - width / 2), math.ceil(max(axis) + width / 2))
        for axis in zip(*points, strict=True)
    )
    found = {}
    for dx, dy in product(columns, rows):
        covered = _coverage(dx + rightwards, dy + downwards, points, width, probes)
        if covered.any():
            by_sample = covered.reshape(per_square, per_sample, per_square, per_sample)
            found[dx, dy] = (OPAQUE * by_sample.mean(axis=(1, 3)) + 0.5).astype(np.uint8)
    return found


def draw_segment(image: Image.Image, start: Floats, end: Floats, width: float, ink: Rgb) -> None:
    """Draw on the image. The work is a bounding box's, so a long slanted segment goes in pieces."""
    pieces = int(abs(end - start).min() // _LONGEST_PIECE) + 1
    for first, last in pairwise(np.linspace(start, end, pieces + 1)):
        left, top = np.floor(np.minimum(first, last) - width).astype(int).tolist()
        right, bottom = np.ceil(np.maximum(first, last) + width).astype(int).tolist()
        x = np.arange(left, right) + 0.5
        y = np.arange(top, bottom)[:, None] + 0.5
        covered = _coverage(x, y, (first, last), width, cells_per_unit=1)
        layer = Image.new("RGBA", (right - left, bottom - top), ink)
        layer.putalpha(Image.fromarray((OPAQUE * covered).astype(np.uint8)))
        behind = image.crop((left, top, right, bottom)).convert("RGBA")
        image.paste(Image.alpha_composite(behind, layer), (left, top))


def _coverage(x: Floats, y: Floats, points: Points, width: float, cells_per_unit: int) -> Floats:
    """The share that a polyline covers of each small cell, whose center is (x, y).

    It is 1/2 for a center on the line's edge, and changes by 1 over the width of a cell.
    """
    squared = [_squared_distance(x, y, start, end) for start, end in pairwise(points)]
    depth = width / 2 - np.sqrt(np.min(squared, axis=0))
    covered: Floats = 0.5 + depth * cells_per_unit
    most = min(width * cells_per_unit, 1)  # a line thinner than a cell cannot fill it
    return covered.clip(0, most)


def _squared_distance(
    x: Floats, y: Floats, start: tuple[float, float], end: tuple[float, float]
) -> Floats:
    """From each point (x, y) to the nearest point of a segment."""
    x = x - start[0]
    y = y - start[1]
    dx = end[0] - start[0]
    dy = end[1] - start[1]
    squared_length = dx * dx + dy * dy or 1  # a disc is a segment of no length
    nearest = ((x * dx + y * dy) / squared_length).clip(0, 1)  # 0 at the start, 1 at the end
    squared: Floats = (x - nearest * dx) ** 2 + (y - nearest * dy) ** 2
    return squared
