"""The arctic curve, as a contour of the density of flippable blocks.

A frozen region may mix domino types, as the stripes in a cusp do, but it has no flippable block.
Blocks are of two kinds, by the color of their lower-left square. The disordered region has both.
The seam where two frozen regions meet, as at t = 0, has one, so the lesser density ignores it.
"""

from typing import TypeAlias

import numpy as np

from ktile.diamond import Floats, Mask
from ktile.phases.blur import blurred, gaussian

# The edge is rank^(1/3) squares wide, and the density there is rank^(-1/3) of that in the bulk.
# The next three factors of these scales were fitted to the known curves.
_LEAST_BLUR = 0.3
_BLUR_OF_ONE_TILING = 1.0  # which needs more, to join its blocks into one region
_CONTOUR_LEVEL = 0.5
_LEAST_AREA = 0.02  # a region below this share of the largest one's area is noise


_Point: TypeAlias = tuple[int, int]
_Crossing: TypeAlias = tuple[_Point, _Point]  # neighbours, one inside the region and one outside


def outlines(blocks: Floats, rank: int, bin: int, tilings: int) -> list[Floats]:
    """Closed counterclockwise loops of points (x, y) / rank around the disordered regions.

    `blocks` [kind, row, column] is a mean over so many `tilings`, on a map centered at the origin.
    """
    blur = blur_for(rank, tilings)
    one_kind, other_kind = (blurred(kind, gaussian(blur / bin)) for kind in blocks)
    density = np.minimum(one_kind, other_kind)
    if not density.any():
        return []

    by_x_and_y = np.pad(density, 1)[::-1].T  # the border of zeros closes every loop
    excess = by_x_and_y - contour_level(density, rank)
    center = (len(excess) - 1) / 2
    loops = [(loop - center) * bin / rank for loop in _contours(excess)]
    loops.sort(key=_area, reverse=True)  # a hole's area is negative, so holes are dropped below
    return [_within_diamond(loop) for loop in loops if _area(loop) > _LEAST_AREA * _area(loops[0])]


def blur_for(rank: int, tilings: int) -> float:
    """In squares. A mean over more tilings is smoother, and needs less."""
    return float(rank ** (1 / 3) * max(_LEAST_BLUR, _BLUR_OF_ONE_TILING / tilings**0.25))


def contour_level(density: Floats, rank: int) -> float:
    """The blurred density of blocks at the edge of the disordered region."""
    if not density.any():
        return 0.0
    bulk_density = (density**2).sum() / density.sum()  # as the typical block sees it
    return float(_CONTOUR_LEVEL * bulk_density / rank ** (1 / 3))


def _within_diamond(loop: Floats) -> Floats:
    """The blur leaks out of the diamond |x| + |y| <= 1, so pull such points back to its side."""
    norms = abs(loop).sum(1, keepdims=True)
    pulled: Floats = loop / np.maximum(norms, 1)
    return pulled


def _contours(field: Floats) -> list[Floats]:
    """Marching squares: the loops where `field` is 0, with its positive side on their left."""
    following = _next_crossings(field > 0)
    loops = []
    while following:
        crossings = [next(iter(following))]
        while crossings[-1] in following:
            crossings.append(following.pop(crossings[-1]))
        inner, outer = np.array(crossings).transpose(1, 2, 0)  # each is [x or y, crossing]
        way_to_zero = field[*inner] / (field[*inner] - field[*outer])
        loops.append((inner + way_to_zero * (outer - inner)).T)
    return loops


def _next_crossings(inside: Mask) -> dict[_Crossing, _Crossing]:
    """For each side by which a contour enters a cell of four points, the side where it leaves."""
    corners = inside[:-1, :-1], inside[1:, :-1], inside[1:, 1:], inside[:-1, 1:]
    is_crossed = np.any(corners, 0) & ~np.all(corners, 0)
    following = {}
    for x, y in np.argwhere(is_crossed).tolist():
        ring = (x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)  # counterclockwise
        for first_out in range(4):
            if inside[ring[first_out - 1]] and not inside[ring[first_out]]:
                back_in = first_out
                while not inside[ring[back_in]]:
                    back_in = (back_in + 1) % 4
                entry = ring[first_out - 1], ring[first_out]
                following[entry] = ring[back_in], ring[back_in - 1]
    return following


def _area(loop: Floats) -> float:
    """By the shoelace formula, so positive for a counterclockwise loop."""
    x, y = loop.T
    return float((x[:-1] * y[1:] - x[1:] * y[:-1]).sum() / 2)
