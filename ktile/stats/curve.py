"""The arctic curve, as a contour of the density of flippable blocks.

A frozen region may mix domino types, as the stripes in a cusp do, but it has no flippable block.
Blocks are of two kinds, by the color of their lower-left square. The disordered region has both.
The seam where two frozen regions meet, as at t = 0, has one, so the lesser density ignores it.
"""

import math

import numpy as np

from ktile.diamond import Floats

# The edge is rank^(1/3) squares wide, and the density there is rank^(-1/3) of that in the bulk.
# The factors were fitted to the known curves.
_BLUR = 0.3
_BLUR_OF_ONE = 1.0  # a single tiling needs more, to join its blocks into one region
_LEVEL = 0.5
_SPECK = 0.02  # of the largest region's area


def outlines(blocks: Floats, rank: int, bin: int, tilings: int) -> list[Floats]:
    """Closed counterclockwise loops of points (x, y) / rank around the disordered regions.

    `blocks` [kind, row, column] is a mean over so many `tilings`, on a map centered at the origin.
    """
    width = rank ** (1 / 3)
    blur = width * max(_BLUR, _BLUR_OF_ONE / tilings**0.25)
    density = np.minimum(*(_blurred(kind, blur / bin) for kind in blocks))
    if not density.any():
        return []
    bulk = (density**2).sum() / density.sum()
    field = np.pad(density, 1)[::-1].T - _LEVEL * bulk / width  # [x, y]
    loops = [(loop - (len(field) - 1) / 2) * bin / rank for loop in _contours(field)]
    loops.sort(key=_area, reverse=True)  # a hole's area is negative
    return [
        loop / np.maximum(abs(loop).sum(1, keepdims=True), 1)  # the blur leaks out of the diamond
        for loop in loops
        if _area(loop) > _SPECK * _area(loops[0])
    ]


def _blurred(image: Floats, sigma: float) -> Floats:
    reach = math.ceil(3 * sigma)
    weights = np.exp(-((np.arange(-reach, reach + 1) / sigma) ** 2) / 2)
    for _ in range(2):
        padded = np.pad(image, ((reach, reach), (0, 0)))
        total = np.zeros(image.shape)
        for shift, weight in enumerate(weights / weights.sum()):
            total += weight * padded[shift : shift + len(image)]
        image = total.T
    return image


def _contours(field: Floats) -> list[Floats]:
    """Marching squares: the loops where `field` is 0, with its positive side on their left."""
    above = field > 0
    corners = above[:-1, :-1], above[1:, :-1], above[1:, 1:], above[:-1, 1:]
    following = {}  # a crossing is the pair (point above, point below)
    for x, y in np.argwhere(np.any(corners, 0) & ~np.all(corners, 0)).tolist():
        ring = (x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)
        for i in range(4):
            if above[ring[i - 1]] and not above[ring[i]]:
                j = next(j % 4 for j in range(i + 1, i + 4) if above[ring[j % 4]])
                following[ring[i - 1], ring[i]] = ring[j], ring[j - 1]
    loops = []
    while following:
        crossings = [next(iter(following))]
        while crossings[-1] in following:
            crossings.append(following.pop(crossings[-1]))
        high, low = np.array(crossings).transpose(1, 2, 0)
        share = field[*high] / (field[*high] - field[*low])
        loops.append((high + share * (low - high)).T)
    return loops


def _area(loop: Floats) -> float:
    x, y = loop.T
    return float((x[:-1] * y[1:] - x[1:] * y[:-1]).sum() / 2)
