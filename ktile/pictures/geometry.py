"""Plane geometry on arrays of points [point, axis]: cutting, thinning and dashing lines."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ktile.diamond import Floats, Mask
from ktile.pictures.scene import PointLists


def rectangle(left: float, low: float, right: float, high: float) -> Floats:
    """Its four corners, in order round it."""
    return np.array([[left, low], [right, low], [right, high], [left, high]], float)


def closed(corners: Floats) -> Floats:
    """Polygons [..., corner, axis] as polylines that end where they start."""
    return np.concatenate([corners, corners[..., :1, :]], axis=-2)


def by_length(lines: PointLists) -> list[Floats]:
    """The lines as arrays [line, point, axis], one for each number of points."""
    if isinstance(lines, np.ndarray):
        return [lines.astype(float)] if lines.size else []
    alike = defaultdict(list)
    for line in lines:
        if len(line):
            alike[len(line)].append(line)
    return [np.array(some, float) for some in alike.values()]


def segments(lines: PointLists) -> Floats:
    """[segment, end, axis] of all the polylines."""
    pairs = [np.stack([some[:, :-1], some[:, 1:]], axis=2) for some in by_length(lines)]
    return np.concatenate([np.empty((0, 2, 2)), *(some.reshape(-1, 2, 2) for some in pairs)])


def same_way_round(polygons: Floats) -> Floats:
    """[polygon, corner, axis], each reversed if its signed area is negative."""
    x, y = np.moveaxis(closed(polygons), -1, 0)
    areas = (x[:, :-1] * y[:, 1:] - x[:, 1:] * y[:, :-1]).sum(axis=1)
    return np.where(areas[:, None, None] < 0, polygons[:, ::-1], polygons)


def within(points: Floats, low: Floats, high: Floats) -> Mask:
    """Which points [..., axis] lie in the box between the corners `low` and `high`."""
    inside: Mask = np.asarray(((low <= points) & (points <= high)).all(axis=-1))
    return inside


def cut_polyline(points: Floats, low: Floats, high: Floats) -> list[Floats]:
    """The pieces of a polyline in a box, by Liang and Barsky's method.

    A segment is start + time * step, for times from 0 to 1. It is in the box from when it has
    come between both pairs of opposite edges until it first leaves one.
    """
    starts = points[:-1]
    steps = np.diff(points, axis=0)
    steps[steps == 0] = 1e-12  # so a segment along an edge crosses it, but very far away
    crossings = (np.array([low, high])[:, None] - starts) / steps  # [edge, segment, axis]
    enters = crossings.min(axis=0).max(axis=1).clip(min=0)
    leaves = crossings.max(axis=0).min(axis=1).clip(max=1)
    entries = starts + enters[:, None] * steps
    exits = starts + leaves[:, None] * steps

    visible = np.flatnonzero(enters < leaves)
    is_new_piece = (np.diff(visible) > 1) | (enters[visible[1:]] > 0)
    pieces = np.split(visible, np.flatnonzero(is_new_piece) + 1)
    return [np.vstack([entries[piece[0]], exits[piece]]) for piece in pieces if len(piece)]


def cut_polygon(corners: Floats, low: Floats, high: Floats) -> Floats:
    """The part of a polygon in a box, by Sutherland and Hodgman's method: one edge at a time."""
    for axis in (0, 1):
        corners = _cut_at_edge(corners, corners[:, axis] - low[axis])
        corners = _cut_at_edge(corners, high[axis] - corners[:, axis])
    return corners


def _cut_at_edge(corners: Floats, depths: Floats) -> Floats:
    """Keep the corners whose depth is not negative, and add the points where a side crosses 0."""
    next_depths = np.roll(depths, -1)
    crosses = depths * next_depths < 0
    times = depths / np.where(crosses, depths - next_depths, 1)
    crossings = corners + times[:, None] * (np.roll(corners, -1, axis=0) - corners)
    kept: Floats = np.stack([corners, crossings], axis=1)[np.column_stack([depths >= 0, crosses])]
    return kept


def simplified(points: Floats, tolerance: float) -> Floats:
    """Few of a polyline's points, which stay so near to it. Cusps stay sharp.

    This is Douglas and Peucker's method: split a stretch at the point furthest from its chord.
    """
    kept = [0, len(points) - 1]
    stretches = [(0, len(points) - 1)]
    while stretches:
        first, last = stretches.pop()
        x, y = (points[first:last] - points[first]).T
        squares = squared_distances(x, y, *(points[last] - points[first]))
        if len(squares) and squares.max() > tolerance**2:
            furthest = first + int(squares.argmax())
            kept.append(furthest)
            stretches += [(first, furthest), (furthest, last)]
    return points[sorted(kept)]


def squared_distances(x: Floats, y: Floats, dx: Floats | float, dy: Floats | float) -> Floats:
    """From each point (x, y) to the nearest point of the segment from the origin to (dx, dy)."""
    squared_length = dx * dx + dy * dy
    squared_length += squared_length == 0  # a disc is a segment of no length
    nearest = ((x * dx + y * dy) / squared_length).clip(0, 1)  # 0 at the start, 1 at the end
    squared: Floats = (x - nearest * dx) ** 2 + (y - nearest * dy) ** 2
    return squared


def dashes(points: Floats, length: float) -> Iterator[Floats]:
    """Every other stretch of this length along a polyline."""
    travelled = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    cuts = np.append(np.arange(0, travelled[-1], length), travelled[-1])
    for start, end in list(pairwise(cuts))[::2]:
        first, last = travelled.searchsorted([start, end])
        stops = np.concatenate([[start], travelled[first:last], [end]])
        yield np.column_stack([np.interp(stops, travelled, axis) for axis in points.T])
