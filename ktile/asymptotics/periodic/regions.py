"""The regions as users see them, from the polygons that border them in the diamond.

Every term (i, j) of P has a region, since the weights were made generic. Those that only this has
opened are far too small to see, and are left out here.
"""

from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ktile.asymptotics.periodic.decimals import NotConvergedError
from ktile.asymptotics.solver import CORNERS, FrozenRegion, share_of_diamond
from ktile.diamond import Floats, Ints, Mask

Term: TypeAlias = tuple[int, int]

_FIT = 1e-7  # how far an arc may end from the next, or from the diamond's side
_LEAST_LENGTH = 1e-6  # a region that is shorter than this is none
_LEAST_WIDTH = 1e-9  # and so is one that is about this thin

# On each side of the diamond, the product of (x, y) with this is 1.
_OUTWARDS = {
    "north-east": np.array([1, 1]),
    "north-west": np.array([-1, 1]),
    "south-west": np.array([-1, -1]),
    "south-east": np.array([1, -1]),
}


def check_fit(polygons: dict[Term, Floats]) -> None:
    """The arcs were traced one by one, so nothing but their being right makes them fit."""
    for polygon in polygons.values():
        if not abs(polygon).sum(axis=1).max() <= 1 + _FIT:
            raise NotConvergedError("a border leaves the diamond")
    sides = _sides(*max(polygons))
    terms = list(sides)
    for before, term in pairwise([terms[-1], *terms]):
        stop = polygons[before][-1]
        start = _on_side(polygons[term][0], sides[term])
        if abs(stop - start).max() > _FIT:
            raise NotConvergedError("two arcs do not meet on the diamond's side")


def frozen_regions(polygons: dict[Term, Floats]) -> dict[Term, FrozenRegion]:
    """Counterclockwise from the north. A corner has its region, however small."""
    p, q = max(polygons)
    corners = {(0, 0): "north", (0, q): "west", (p, q): "south", (p, 0): "east"}
    sides = _sides(p, q)
    terms = [term for term in sides if term in corners or _is_visible(polygons[term])]
    cusps = sorted(set(terms) - set(corners))
    starts = [_on_side(polygons[term][0], sides[term]) for term in terms]

    regions = {}
    for term, start, stop in zip(terms, starts, starts[1:] + starts[:1], strict=True):
        arc = np.vstack([start, _without_repeats(polygons[term])[1:-1], stop])
        if term in corners:
            name, tip = corners[term], None
            outline = np.vstack([arc, CORNERS[name], start])
        else:
            side = sides[term]
            on_this_side = [cusp for cusp in cusps if sides[cusp] == side]
            name = f"{side} cusp {on_this_side.index(term) + 1}"
            tip = tuple(arc[np.argmin(arc @ _OUTWARDS[side])].tolist())
            outline = np.vstack([arc, start])
        arc.flags.writeable = outline.flags.writeable = False

        sigma, tau = term[0] / p, term[1] / q
        shares = tuple(domino_shares(frozen_means(sigma, tau)).tolist())
        regions[term] = FrozenRegion(name, arc, outline, share_of_diamond(outline), shares, tip)
    return regions


def gas_outlines(polygons: dict[Term, Floats]) -> dict[Term, Floats]:
    """Counterclockwise. An oval runs the other way, since it has the liquid on its left."""
    outer = _sides(*max(polygons))
    outlines = {}
    for term, polygon in polygons.items():
        if term not in outer and _is_visible(polygon):
            outlines[term] = _without_repeats(polygon)[::-1]
            outlines[term].flags.writeable = False
    return outlines


def frozen_means(sigma: float, tau: float) -> Floats:
    """<Q>, <X>, <Y> and <S>. Far out in an outer term's hole, that term is all of each."""
    return np.array([(1 - sigma) * (1 - tau), sigma, tau, sigma * tau])


def domino_shares(means: Floats) -> Floats:
    """Those of N, S, E and W from <Q>, <X>, <Y> and <S>, both on the first axis."""
    _, sigma, tau, south = means
    shares: Floats = np.array([(1 - sigma) - (tau - south), south, sigma - south, tau - south])
    return shares.clip(0, 1)


def is_a_point(polygon: Floats) -> bool:
    return _length(polygon) < _LEAST_LENGTH


def along_the_sides(touching_points: Floats, x: Floats, y: Floats) -> Ints:
    """For points on the diamond's sides, the number of the frozen region that each belongs to."""
    directions = np.arctan2(touching_points[:, 1], touching_points[:, 0])
    # Each point lies counterclockwise from the one before, unless they coincide but for rounding.
    turns = np.maximum((np.diff(directions) + _FIT) % (2 * np.pi) - _FIT, 0)
    starts = np.append(0, turns.cumsum())
    angles = (np.arctan2(y, x) - directions[0]) % (2 * np.pi)
    numbers: Ints = np.searchsorted(starts, angles, side="right") - 1
    return numbers


def is_within(loop: Floats, x: Floats, y: Floats) -> Mask:
    """Whether a ray upwards from each point crosses the closed loop an odd number of times."""
    is_odd = np.full(len(x), False)
    left, bottom = loop.min(axis=0)
    right, top = loop.max(axis=0)
    near = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
    x, y = x[near], y[near]

    goes_right = np.diff(loop[:, 0]) > 0
    turns = 1 + np.flatnonzero(goes_right[1:] != goes_right[:-1])
    for first, last in pairwise([0, *turns, len(loop) - 1]):
        stretch = loop[first : last + 1]  # which is the graph of a function
        xs, ys = stretch.T if goes_right[first] else stretch[::-1].T
        is_odd[near] ^= (xs[0] <= x) & (x < xs[-1]) & (y < np.interp(x, xs, ys))
    return is_odd


def _sides(p: int, q: int) -> dict[Term, str]:
    """The outer terms, counterclockwise from the north, with the side on which each arc starts."""
    sides = {(0, 0): "north-east"}
    sides |= {(0, j): "north-west" for j in range(1, q + 1)}
    sides |= {(i, q): "south-west" for i in range(1, p + 1)}
    sides |= {(p, j): "south-east" for j in reversed(range(q))}
    sides |= {(i, 0): "north-east" for i in reversed(range(1, p))}
    return sides


def _on_side(point: Floats, side: str) -> Floats:
    """The nearest point of a side."""
    outwards = _OUTWARDS[side]
    nearest: Floats = point + outwards * (1 - point @ outwards) / 2
    return nearest


def _length(polygon: Floats) -> float:
    return float(np.ptp(polygon, axis=0).max())


def _is_visible(polygon: Floats) -> bool:
    area = share_of_diamond(np.vstack([polygon, polygon[0]]))
    return not is_a_point(polygon) and area >= _LEAST_WIDTH * _length(polygon)


def _without_repeats(polygon: Floats) -> Floats:
    """Towards an oval's ends, its point runs on while the border's stands still."""
    travelled = np.append(0, np.hypot(*np.diff(polygon, axis=0).T).cumsum())
    _, firsts = np.unique(travelled // _LEAST_WIDTH, return_index=True)
    return np.vstack([polygon[0], polygon[firsts[1:-1]], polygon[-1]])
