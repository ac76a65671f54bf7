"""A region's border: the envelope of the lines G = 0, as (z, w) runs along the region's oval.

A real point of the spectral curve gives the line mu X + nu Y + Q = 0 in the diamond; see planes.py.
The border touches that line where G's derivative along the curve vanishes too.

Such a point costs a thousand operations on Decimals. So we find only enough of them that the border
between two neighbors is a parabola, and fill the parabolas in with doubles. In this file a point of
the diamond is the complex number x + i y.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile.asymptotics.periodic.decimals import Decimals, NotConvergedError, powers
from ktile.asymptotics.periodic.ovals import Oval, Points
from ktile.diamond import Floats, Mask

Complexes: TypeAlias = NDArray[np.complex128]

_CHORD_ERROR = 5e-7  # of the polygon from the parabolas, which have as much again from the border
_PARABOLA_ERROR = 3e-7
_LARGEST_TURN = 0.5  # in radians; a piece that turns further can meet its parabola by chance
_STANDING = 1e-13  # a move this short is lost in rounding
_MOST_ROUNDS = 60
_MOST_POINTS = 5000  # a border needs a few hundred


class Tangents(NamedTuple):
    """Points of an oval, as in `Points`, each with its place in the diamond and its line.

    (`p_s`, `p_r`) is P's gradient in s = log z and r = log w. `direction` runs along the line, has
    the length 1, and does not jump at a cusp.
    """

    z: Decimals
    w: Decimals
    is_upper: Mask
    p_s: Decimals
    p_r: Decimals
    place: Complexes
    direction: Complexes

    def points(self, index: NDArray[np.intp]) -> Points:
        return Points(self.z[index], self.w[index], self.is_upper[index])


class Border(NamedTuple):
    """`polygon` has rows (x, y), in the oval's order. `exact` are the points that it rests on."""

    polygon: Floats
    exact: Tangents


def trace(oval: Oval, intercepts: Decimals) -> Border:
    """The border, to within 1e-6. `intercepts` are the h of all the terms."""
    known = _tangents(oval, intercepts, oval.points())
    _check_convex(known)  # too few digits mostly show here, before the long work
    is_parabola = np.full(len(known.z) - 1, False)
    for _ in range(_MOST_ROUNDS):
        is_settled = (is_parabola | _is_straight(known)) & ~_may_hide_a_cusp(known)
        coarse = np.flatnonzero(~is_settled)
        if len(coarse) == 0:
            _check_convex(known)
            return Border(_filled_in(known), known)
        if len(known.z) > _MOST_POINTS:
            break

        halfway = oval.between(known.points(coarse), known.points(coarse + 1))
        new = _tangents(oval, intercepts, halfway)
        first_part, second_part = _parabola_errors(known, coarse, new.place) <= _PARABOLA_ERROR
        is_parabola[coarse] = second_part
        is_parabola = np.insert(is_parabola, coarse, first_part)
        order = np.argsort(np.append(np.arange(len(known.z)), coarse + 0.5))
        known = Tangents(*(np.concatenate(both)[order] for both in zip(known, new, strict=True)))
    raise NotConvergedError("a border cannot be traced to within 1e-6")


def _tangents(oval: Oval, intercepts: Decimals, points: Points) -> Tangents:
    """Below, a suffix s marks a derivative by s = log z, and r one by r = log w."""
    p, q = (count - 1 for count in oval.terms.shape)
    z_powers, w_powers = powers(points.z, p), powers(points.w, q)
    i = np.arange(p + 1, dtype=object)[:, None]
    j = np.arange(q + 1, dtype=object)

    def by_power_of_w(factors: Decimals | int) -> Decimals:
        sums: Decimals = ((factors * oval.terms).T @ z_powers) * w_powers
        return sums

    of_p, of_p_s, of_q = by_power_of_w(1), by_power_of_w(i), by_power_of_w(intercepts)
    p_r, p_rr = j @ of_p, j**2 @ of_p
    p_s, p_sr = of_p_s.sum(axis=0), j @ of_p_s
    p_ss = by_power_of_w(i**2).sum(axis=0)
    q_value, q_r = of_q.sum(axis=0), j @ of_q
    q_s = by_power_of_w(i * intercepts).sum(axis=0)

    # X is p_s / p, and Y is p_r / q. Along the curve, (s, r) moves in the direction (p_r, -p_s).
    p_s_change = p_ss * p_r - p_sr * p_s
    p_r_change = p_sr * p_r - p_rr * p_s
    q_change = q_s * p_r - q_r * p_s
    determinant = p_s * p_r_change - p_r * p_s_change
    mu = p * ((p_r * q_change - q_value * p_r_change) / determinant).astype(float)
    nu = q * ((q_value * p_s_change - p_s * q_change) / determinant).astype(float)

    size = abs(p_s) + abs(p_r)
    along_nu = (p_s / size).astype(float) / p
    along_mu = -(p_r / size).astype(float) / q
    direction = (along_mu - along_nu) + 1j * (along_mu + along_nu)
    place = (mu - nu) + 1j * (mu + nu - 1)
    return Tangents(*points, p_s, p_r, place, direction / abs(direction))


def _check_convex(known: Tangents) -> None:
    """P's gradient is normal to the hole, so it turns one way, unless a root or digit is wrong."""
    turns = known.p_s[:-1] * known.p_r[1:] - known.p_r[:-1] * known.p_s[1:]
    if not (turns > 0).all():
        raise NotConvergedError("a hole of the amoeba is not convex")


def _cross(first: Complexes, second: Complexes) -> Floats:
    return (first.conj() * second).imag


def _is_straight(known: Tangents) -> Mask:
    """For each piece between neighbors, whether each end lies near the other end's tangent."""
    chords = np.diff(known.place)
    from_first = abs(_cross(chords, known.direction[:-1]))
    from_second = abs(_cross(chords, known.direction[1:]))
    return np.maximum(from_first, from_second) <= 2 * _CHORD_ERROR


def _may_hide_a_cusp(known: Tangents) -> Mask:
    """At a cusp the border turns back along its tangent. The two pieces there must be short."""
    chords = np.diff(known.place)
    advance = (chords.conj() * (known.direction[:-1] + known.direction[1:])).real
    advance[abs(advance) < _STANDING] = 0
    # The last piece is paired with the first. That is needed on a closed oval, and else harmless.
    turns_back = advance * np.roll(advance, -1) < 0
    beside_turn = turns_back | np.roll(turns_back, 1)
    # A piece that runs out to the tip and back has a short chord, but its neighbors do not.
    is_long = abs(chords) > 2 * _CHORD_ERROR
    may_hide: Mask = beside_turn & (is_long | np.roll(is_long, 1) | np.roll(is_long, -1))
    return may_hide


def _triangles(known: Tangents, pieces: NDArray[np.intp]) -> tuple[Complexes, Complexes, Complexes]:
    """Each piece's start, the corner where its two tangents meet, and its stop."""
    start, stop = known.place[pieces], known.place[pieces + 1]
    first, second = known.direction[pieces], known.direction[pieces + 1]
    return start, start + first * _cross(stop - start, second) / _cross(first, second), stop


@np.errstate(all="ignore")  # a piece without a triangle gets NaN, and so is no parabola
def _parabola_errors(known: Tangents, pieces: NDArray[np.intp], middle: Complexes) -> Floats:
    """[part, piece]: how far the border is from a parabola, before and after a point of each piece.

    That point shows the whole piece's error: in the barycentric coordinates (a, b, c) of the
    piece's triangle, the parabola is b^2 = 4 a c. The error falls at least as the length's cube.
    """
    start, corner, stop = _triangles(known, pieces)
    a = _cross(corner - middle, stop - middle)
    b = _cross(stop - middle, start - middle)
    c = _cross(start - middle, corner - middle)
    is_within = (a * b > 0) & (b * c > 0)
    bulge = abs(corner - (start + stop) / 2)
    height = np.minimum(bulge, abs(a + b + c) / abs(stop - start))
    is_gentle = abs(np.angle((stop - corner) / (corner - start))) <= _LARGEST_TURN
    whole = np.where(is_within & is_gentle, height * abs(np.log(b**2 / (4 * a * c))) / 8, np.inf)
    parts: Floats = whole * abs(np.array([middle - start, stop - middle]) / (stop - start)) ** 3
    return parts


def _filled_in(known: Tangents) -> Floats:
    """The polygon through the known points, with as many more on each parabola as it needs."""
    curved = np.flatnonzero(~_is_straight(known))
    start, corner, stop = _triangles(known, curved)
    # Cut into n equal steps, a parabola is within 1 / n^2 of this from its chords.
    bend = start - 2 * corner + stop
    shortest_tangent = np.minimum(abs(corner - start), abs(stop - corner))
    sagitta = abs(_cross(corner - start, stop - corner)) / (4 * shortest_tangent)
    sagitta = np.minimum(sagitta, abs(bend) / 4)
    steps = np.ceil(np.sqrt(sagitta / _CHORD_ERROR)).astype(int)

    piece = np.repeat(np.arange(len(curved)), steps - 1)
    t = np.concatenate([np.empty(0), *(np.arange(1, count) / count for count in steps)])
    more = start[piece] + 2 * t * (corner - start)[piece] + t**2 * bend[piece]
    places = np.insert(known.place, curved[piece] + 1, more)
    return np.column_stack([places.real, places.imag])
