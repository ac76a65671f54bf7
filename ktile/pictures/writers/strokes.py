"""A stamp (scene.py) as *sprites*: pictures of one square each, which supersampling.py repeats."""

import math
from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from ktile import limits
from ktile.diamond import Bytes, Floats
from ktile.pictures.geometry import squared_distances
from ktile.pictures.scene import Points

OPAQUE = 255
_LEAST_PROBES = 16  # along a square; with fewer, a thin line could pass between them
_CACHED_STAMPS = 4 * limits.COLORS  # the outlines of each domino type in each color


@lru_cache(maxsize=_CACHED_STAMPS)
def sprites(points: Points, width: float, per_square: int) -> dict[tuple[int, int], Bytes]:
    """A polyline's sprite for each square that it touches, by the steps (dx, dy) to that square.

    A sprite has `per_square` subpixels on a side, each from 0 to OPAQUE by how much is covered.
    That is the mean over some *probes*, the points at which we measure the distance to the line.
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
        if covered.any():
            by_subpixel = covered.reshape((per_square, probes_per_subpixel) * 2)
            found[dx, dy] = (OPAQUE * by_subpixel.mean(axis=(1, 3)) + 0.5).astype(np.uint8)
    return found


def coverage(distances: Floats, width: float) -> Floats:
    """The share that a line covers of small cells, by their centers' distances to its middle.

    Lengths are in cells. The share is 1/2 on the line's edge, and changes by 1 across a cell.
    """
    covered: Floats = (width / 2 + 0.5) - distances
    return covered.clip(0, min(width, 1))  # a line thinner than a cell cannot fill it
