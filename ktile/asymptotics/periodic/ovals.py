"""The real points of the spectral curve.

The curve's *amoeba* is its image in the plane of (log |z|, log |w|). The amoeba leaves out one
convex *hole* for each term (i, j) of P, and the real points that border it are the term's *oval*.
The inner terms have bounded holes, and give the gases. The outer ones give the frozen regions.
Here is the plan for p = 3 and q = 2:

    log |w|      (0, 2)   |   (1, 2)  |  (2, 2)  |   (3, 2)        row 2
       ^       -----------.   .----.     .----.   .-----------
       |         (0, 1)    ) ( 1, 1 )   ( 2, 1 ) (   (3, 1)        row 1
       |       -----------'   '----'     '----'   '-----------
       |         (0, 0)   |   (1, 0)  |  (2, 0)  |   (3, 0)        row 0
       +---> log |z|

For each z, sort the q roots w by size. A hole in row j lies between the j-th root and the next,
over an interval of |z|. In the rows 0 and q these intervals end where w is 0 or infinite. In the
other rows they end at *branch points*, where the two roots meet. The curve is a Harnack curve, so
all the roots of its discriminant are real, and they give us every hole, however small it is.

On the oval (i, j), z has the sign of (-1)^j, and w that of (-1)^i. An `Oval` takes these signs
into its coefficients. Then z and w are positive, and so is P within the hole.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.periodic import decimals as algebra
from ktile.asymptotics.periodic.decimals import Decimals, NotConvergedError, powers
from ktile.asymptotics.periodic.spectral import signs
from ktile.diamond import Mask

# Between the ends a and b of its interval, an oval is sampled at equal steps of
# u = log((z - a) / (b - z)). Its roots w are analytic in the strip |Im u| < pi, whatever the
# weights are. So these steps miss no feature, and the trapezoid rule errs by exp(-2 pi^2 / STEP).
STEP = 0.8
# How far u runs on beyond the last feature. At a branch point the integrals' tails are then
# geometric to 1e-9; at an open end the border is within 1e-9 of its touching point.
_BRANCH_MARGIN = 14
_OPEN_MARGIN = 21
# So far beyond the features the border hardly moves, and tracing it starts from fewer samples.
_QUIET_MARGIN = 2
_QUIET_STRIDE = 8

_SPARE = 3  # times the digits in use, for the ends of the intervals, which come in clusters
_MOST_ROOT_STEPS = 400
_LONGEST_ROOT_STEP = Decimal("0.5")  # as a part of w
_LARGEST_BEND = 0.99  # only complex roots can raise it to 1, where the step would be infinite
_PELLET = 3  # a term exceeds the sum of all others if the k-th from it is 3^k times smaller


class End(NamedTuple):
    """Where a hole's interval ends. `w` is None unless that is a branch point."""

    z: Decimal
    w: Decimal | None


class Points(NamedTuple):
    """Points of an oval. `is_upper` tells whether the oval goes on from each above its hole."""

    z: Decimals
    w: Decimals
    is_upper: Mask


@dataclass(frozen=True, eq=False)
class Oval:
    """The border of the hole of the term (i, j).

    `terms` are P's coefficients, with this oval's signs. `z` are the samples of its interval,
    and `lower` and `upper` the roots w beside the hole there; the outer rows have only one.
    `is_traced` marks the samples that the border needs. The others serve the integrals.
    """

    i: int
    j: int
    terms: Decimals
    start: End
    stop: End
    z: Decimals
    lower: Decimals | None
    upper: Decimals | None
    is_traced: Mask

    @property
    def is_closed(self) -> bool:
        return self.start.w is not None and self.stop.w is not None

    def points(self) -> Points:
        """The traced samples and the branch points, counterclockwise round the hole."""
        traced = np.flatnonzero(self.is_traced)
        below, above = [], []
        if self.lower is not None:
            below = [(self.z[k], self.lower[k], False) for k in traced]
        if self.upper is not None:
            above = [(self.z[k], self.upper[k], True) for k in traced[::-1]]
        left = [] if self.start.w is None else [(*self.start, False)]
        right = [] if self.stop.w is None else [(*self.stop, True)]

        if self.is_closed:
            in_order = left + below + right + above + left
        elif left:
            in_order = above + left + below
        else:
            in_order = below + right + above
        z, w, is_upper = zip(*in_order, strict=True)
        return Points(np.array(z), np.array(w), np.array(is_upper))

    def between(self, before: Points, after: Points) -> Points:
        """A point between each two. The hole is convex, so the middle of their chord lies in it."""
        z = np.sqrt(before.z * after.z)
        inside = np.sqrt(before.w * after.w)
        w = _next_roots(_in_w(self.terms, z), inside, before.is_upper)
        return Points(z, w, before.is_upper)


def find_ovals(sizes: Decimals) -> list[Oval]:
    """The ovals of all the terms, row by row. `sizes` are the |P[i, j]|."""
    rows = _ends_by_row(sizes)
    found = []
    for j, ends in enumerate(rows):
        # The singularities of this row's roots, with the signs that they have beside its own z.
        singular = [end.z for end in ends]
        for other in rows[max(j - 1, 0) : j] + rows[j + 1 : j + 2]:
            singular += [-end.z for end in other]

        ends = [End(Decimal(0), None), *ends, End(Decimal("inf"), None)]
        for i, (start, stop) in enumerate(zip(ends[::2], ends[1::2], strict=True)):
            terms = sizes * signs(sizes.shape, i, j)
            found.append(_sampled(i, j, terms, start, stop, singular))
    return found


def _ends_by_row(sizes: Decimals) -> list[list[End]]:
    """For each row, the 2 p ends of its holes' intervals, by rising |z|."""
    p, q = (count - 1 for count in sizes.shape)
    terms = sizes * signs(sizes.shape)
    digits = algebra.digits_in_use()
    rows: list[list[End]] = [[] for _ in range(q + 1)]

    with algebra.precision(_SPARE * digits):
        for j in 0, q:
            for z in algebra.real_roots(terms[:, j]):
                rows[j] += [End(abs(z), None)] * 2  # one hole stops here, and the next starts
        for j, end in _branch_points(terms, digits):
            rows[j].append(end)

    if any(len(ends) != 2 * p for ends in rows):
        raise NotConvergedError("the amoeba does not have one hole for each term")
    return [sorted(ends, key=lambda end: end.z) for ends in rows]


def _branch_points(terms: Decimals, digits: int) -> list[tuple[int, End]]:
    """Each with its row, which is one more than the number of roots w below the double one."""
    p, q = (count - 1 for count in terms.shape)
    if q == 1:
        return []
    # The discriminant has the degree 2 q - 2 in the coefficients, and spans as many more orders.
    degree = p * (2 * q - 2)
    with algebra.precision(2 * q * digits):
        nodes = algebra.decimals(np.arange(1, degree + 2))
        values, _ = algebra.euclid(_in_w(terms, nodes))
        discriminant = algebra.interpolate(values)

    rounded = +discriminant  # for Decimals, the plus rounds to the present precision
    all_z = np.array(algebra.real_roots(rounded))
    polynomials = _in_w(terms, all_z)
    _, all_w = algebra.euclid(polynomials)
    found = []
    for z, w, polynomial in zip(all_z, all_w, polynomials.T, strict=True):
        others = algebra.without_root(algebra.without_root(polynomial, w), w)
        found.append((1 + algebra.roots_within(others, abs(w)), End(abs(z), abs(w))))
    return found


def _sampled(
    i: int, j: int, terms: Decimals, start: End, stop: End, singular: list[Decimal]
) -> Oval:
    z, is_traced = _samples(start, stop, singular)
    if start.w is None or stop.w is None:  # an open oval has no integrals
        z, is_traced = z[is_traced], is_traced[is_traced]
    polynomials = _in_w(terms, z)
    from_below, from_above = _inside(polynomials, j, start, stop, z)
    lower = upper = None
    if j > 0:
        lower = _next_roots(polynomials, from_below, np.full(len(z), False))
    if j < len(polynomials) - 1:
        upper = _next_roots(polynomials, from_above, np.full(len(z), True))
    return Oval(i, j, terms, start, stop, z, lower, upper, is_traced)


def _samples(start: End, stop: End, singular: list[Decimal]) -> tuple[Decimals, Mask]:
    """An odd number of z at equal steps of u, and `is_traced`. For b = inf, u is log(z - a)."""
    a, b = start.z, stop.z
    others = np.array([z for z in [Decimal(0), *singular] if z not in (a, b)])
    if b.is_finite():
        features = np.append(algebra.logarithms((others - a) / (b - others)), 0)  # 0 is z = inf
    else:
        features = algebra.logarithms(others - a)
    first = features.min() - (_OPEN_MARGIN if start.w is None else _BRANCH_MARGIN)
    last = features.max() + (_OPEN_MARGIN if stop.w is None else _BRANCH_MARGIN)

    steps = 2 * math.ceil((last - first) / (2 * STEP))
    exp_u = Decimal(first).exp() * powers(np.array([Decimal(STEP).exp()]), steps)[:, 0]
    z = (a + b * exp_u) / (1 + exp_u) if b.is_finite() else a + exp_u

    u = first + STEP * np.arange(steps + 1)
    is_traced = (features.min() - _QUIET_MARGIN < u) & (u < features.max() + _QUIET_MARGIN)
    is_traced[::_QUIET_STRIDE] = is_traced[-1] = True
    return z, is_traced


def _inside(
    polynomials: Decimals, j: int, start: End, stop: End, z: Decimals
) -> tuple[Decimals, Decimals]:
    """Two w in the hole for each z: one not far from its lower root, and one from its upper."""
    # Where the term w^j exceeds all others together, exactly j roots are smaller (Pellet).
    logs = algebra.logarithms(polynomials)
    distance = (np.arange(len(logs)) - j)[:, None]
    lowest = np.max((logs[j] - logs[:j]) / distance[:j], axis=0, initial=-np.inf)
    highest = np.min((logs[j] - logs[j + 1 :]) / distance[j + 1 :], axis=0, initial=np.inf)
    bounds = np.array([lowest + math.log(_PELLET), highest - math.log(_PELLET)])
    inside = algebra.exponentials(np.nan_to_num(bounds, posinf=0, neginf=0))  # 0: no such root

    # Elsewhere we rely on convexity. A hole holds the chord between its branch points, in the
    # amoeba's plane. If it has only one, it holds the level ray from that.
    narrow = bounds[0] > bounds[1]
    if start.w is not None and stop.w is not None:
        slope = (stop.w / start.w).ln() / (stop.z / start.z).ln()
        inside[:, narrow] = start.w * (z[narrow] / start.z) ** slope
    else:
        inside[:, narrow] = start.w or stop.w
    return inside[0], inside[1]


def _in_w(terms: Decimals, z: Decimals) -> Decimals:
    """P as a polynomial in w, for each z."""
    polynomials: Decimals = terms.T @ powers(z, len(terms) - 1)
    return polynomials


def _next_roots(polynomials: Decimals, inside: Decimals, upwards: Mask) -> Decimals:
    """From a w within the hole, the next root above or below it.

    This is Ostrowski's square-root iteration. -(log f)'' is the sum of 1 / (w - root)^2, so the
    step f / sqrt(f'^2 - f f'') stops short of the nearest real root, in either direction. Complex
    roots can make it a little too long; then f changes its sign, and the next step comes back.
    """
    short = Decimal(10) ** -(algebra.digits_in_use() // 4)
    w = inside.copy()
    active = np.arange(len(w))
    for _ in range(_MOST_ROOT_STEPS):
        value, first, second = algebra.derivatives(polynomials[:, active], w[active])
        newton = value / first
        bend = newton * second / first
        # The step is Newton's over sqrt(1 - bend). Doubles will do for that root's distance from 1.
        rounded = np.clip(bend.astype(float), np.finfo(float).min, _LARGEST_BEND)
        square_root = 1 + algebra.decimals(np.expm1(np.log1p(-rounded) / 2))
        length = abs(newton / w[active]) / square_root
        length[length > _LONGEST_ROOT_STEP] = _LONGEST_ROOT_STEP
        rises = upwards[active] == (value > 0)
        w[active] *= 1 + np.where(rises, length, -length)

        # Near the root, the step leaves an error of about length * bend^2.
        is_our_root = upwards[active] == (first < 0)
        is_found = is_our_root & (length < short) & (length * bend * bend < short**3)
        active = active[~is_found]
        if len(active) == 0:
            return w
    raise NotConvergedError("a real point of the spectral curve was not found")
