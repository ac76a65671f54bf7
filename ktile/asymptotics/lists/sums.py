"""Sums of kernel(u - pole) over the first poles of a list, for many counts and u at once.

Term by term, a curve would cost rank^2. So this is the fast multipole method, with Chebyshev
interpolation. The line is cut into boxes of each width 2^n. Seen from a box that is not its
neighbor, the kernel is a polynomial across a box, so the poles in it count only through their
moments, the sums of the Chebyshev polynomials. Each pole is taken at the largest width at which it
is not in a neighbor of u's box:

    |   x   |       |   u   |       |   x   |      x: taken at this width
            | x | x |   | u |   | x |
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.diagonal import chebyshev
from ktile.asymptotics.diagonal.chebyshev import DIFFERENTIATE, ORDER, TO_COEFFICIENTS
from ktile.diamond import Floats, Ints

NARROWEST_BOX = 2.0**-24

_OFFSETS = np.arange(-3, 4)  # from u's box, to all that can lie in the neighbors of its parent
_IS_NEAR = abs(_OFFSETS) <= 1
_PARENTS_ARE_NEAR = abs(np.add.outer([0, 1], _OFFSETS) // 2) <= 1  # for an even and an odd box
_POINTS_AT_ONCE = 2048  # bounds the memory
_CLEARANCE_OVER_WIDTH = 1.5  # a box this far from a singularity gets nine digits


class _Boxes(NamedTuple):
    """The poles by box, and within a box in the list's order, after one that stands for none.

    A pole's key is its box and its index as one number. Its moments are summed over its box, up to
    itself.
    """

    keys: Ints
    moments: Floats


class Poles:
    """A list's poles as [index, pole], since a weight can have several. No u is below `origin`."""

    def __init__(self, places: Floats, origin: float) -> None:
        self.places = places
        self.origin = origin
        self._keys_per_box = len(places) + 1
        self._by_width: dict[float, _Boxes] = {}

    def last_rows(self, width: float, boxes: Ints, counts: Ints) -> Ints:
        """The row in `moments` for each box, with only the first `counts` weights; 0 if empty."""
        keys = self._boxes(width).keys
        first_keys = boxes * self._keys_per_box
        rows = np.searchsorted(keys, first_keys + counts, side="right") - 1
        return np.where(keys[rows] > first_keys, rows, 0)

    def moments(self, width: float) -> Floats:
        return self._boxes(width).moments

    def _boxes(self, width: float) -> _Boxes:
        if width not in self._by_width:
            boxes, within = np.divmod(self.places - self.origin, width)
            indices = np.arange(1, len(self.places) + 1)[:, None]
            keys = (boxes.astype(np.int64) * self._keys_per_box + indices).ravel()
            order = np.argsort(keys)
            keys = keys[order]

            totals = np.zeros((len(keys) + 1, ORDER))
            np.cumsum(chebyshev.basis(within.ravel()[order], 0, width), axis=0, out=totals[1:])
            box_starts = np.searchsorted(keys, keys - keys % self._keys_per_box)
            totals[1:] -= totals[box_starts]
            self._by_width[width] = _Boxes(np.append(np.iinfo(np.int64).min, keys), totals)
        return self._by_width[width]


class KernelSum:
    """The sum of one kernel, which maps a 1-D array of u - pole to an array [point, output].

    The kernel's singularities have the real part 0, and lie at least `clearance` from the real
    axis. If that is 0, a pole within NARROWEST_BOX of u is left out.
    """

    def __init__(self, poles: Poles, kernel: Callable[[Floats], Floats], clearance: float) -> None:
        self._poles = poles
        self._kernel = kernel
        self._clearance = clearance
        self._outputs = kernel(np.ones(1)).shape[1]
        self._transfers: dict[float, Floats] = {}

    def at(self, counts: Floats, u: Floats, with_slope: bool = False) -> Floats:
        """[point, derivative in u, output]: the sum over the first `counts` weights."""
        sums = np.empty((len(u), 1 + with_slope, self._outputs))
        for start in range(0, len(u), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            sums[some] = self._sums(counts[some], u[some], with_slope)
        return sums

    def _sums(self, counts: Floats, u: Floats, with_slope: bool) -> Floats:
        poles = self._poles
        sums = np.zeros((len(u), 1 + with_slope, self._outputs))
        whole = np.ceil(counts).astype(np.int64)
        lacking = whole - counts  # of the last weight

        which = np.arange(len(u))
        # At twice this width, every pole is in a neighbor of every u's box.
        farthest = max(u.max() - poles.places.min(), poles.places.max() - u.min(), math.pi)
        width = 2.0 ** math.floor(math.log2(farthest))
        while len(which) > 0 and width >= NARROWEST_BOX:
            places = (u[which] - poles.origin) / width
            own_box = places.astype(np.int64)
            within = (places - own_box) * width
            boxes = own_box[:, None] + _OFFSETS
            rows = poles.last_rows(width, boxes, whole[which, None])

            taken = self._offsets_taken(width)
            is_due = (_PARENTS_ARE_NEAR[own_box % 2] & (rows > 0))[:, taken]
            some = np.flatnonzero(is_due.any(axis=1))
            points = which[some]
            moments = poles.moments(width).take((rows[:, taken] * is_due)[some], axis=0)
            if lacking[points].any():
                earlier = poles.last_rows(width, boxes[some][:, taken], whole[points, None] - 1)
                last_weight = moments - poles.moments(width)[earlier * is_due[some]]
                moments -= lacking[points, None, None] * last_weight
            if len(some) > 0:
                sums[points] += self._evaluated(width, moments, within[some], with_slope)

            if self._is_smooth_across(width):
                break
            which = which[rows[:, _IS_NEAR].any(axis=1)]
            width /= 2
        return sums

    def _is_smooth_across(self, width: float) -> bool:
        """Whether even the poles in u's own box can be taken at this width."""
        return width * _CLEARANCE_OVER_WIDTH <= self._clearance

    def _offsets_taken(self, width: float) -> Ints:
        return np.flatnonzero(~_IS_NEAR | self._is_smooth_across(width))

    def _evaluated(self, width: float, moments: Floats, within: Floats, with_slope: bool) -> Floats:
        """What the moments [point, offset, degree] add to the sums."""
        coefficients = moments.reshape(len(within), -1) @ self._transfer(width)
        bases = [chebyshev.basis(within, 0, width)]
        if with_slope:
            bases.append(bases[0] @ DIFFERENTIATE * (2 / width))
        values: Floats = np.stack(bases, axis=1) @ coefficients.reshape(len(within), ORDER, -1)
        return values

    def _transfer(self, width: float) -> Floats:
        """The matrix from the boxes' moments to the sum's Chebyshev coefficients in u's box."""
        if width not in self._transfers:
            u = chebyshev.nodes(0, width)
            poles = chebyshev.nodes(_OFFSETS[self._offsets_taken(width)] * width, width)
            values = self._kernel((u - poles[..., None]).ravel())
            in_u = TO_COEFFICIENTS @ values.reshape(-1, ORDER, self._outputs)
            in_both = TO_COEFFICIENTS @ in_u.reshape(len(poles), ORDER, -1)
            self._transfers[width] = in_both.reshape(len(poles) * ORDER, -1)
        return self._transfers[width]
