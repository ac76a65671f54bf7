"""The liquid: the complex points of the spectral curve.

At a point that is not real, G = 0 is two real equations, which give its place (nu, mu). That maps
one half of the curve one to one onto the liquid, and the conjugate half likewise. As the point
moves, a root of P crosses the torus at another angle, so each of the four means of planes.py
changes by a residue:

    d<F> = Im(F dz / (z w dP/dw)) / pi.

To find the means at a given place, we start from a nearby point where they are known, at first one
on a region's border. From there we walk along the curve by Newton's method, and integrate on the
way. The map is one to one, so a walk that arrives has found the right point.

Points are (s, r) = (log z, log w), in doubles. A place is the complex number nu + i mu. A point's
*jets* are the values there of P, Q, X, Y and S, with their derivatives by s and by r.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ktile.asymptotics.periodic import decimals as algebra
from ktile.asymptotics.periodic.borders import Complexes, Tangents
from ktile.asymptotics.periodic.decimals import ComplexDecimals, Decimals
from ktile.asymptotics.periodic.ovals import Oval
from ktile.asymptotics.periodic.spectral import signs
from ktile.diamond import Floats, Mask

_P, _Q, _X, _Y = range(4)  # the order of the polynomials; S comes last
_VALUE, _BY_S, _BY_R = range(3)
_JET_SHAPE = (5, 3)

# If P's gradient is this small against its largest term, doubles will not do; nor so few digits.
_CANCELLED = 1e-6
_CANCELLED_FAR = 1e-26
_FEW_DIGITS = 38
_CORRECTIONS = 4  # Newton steps back to the curve
_ON_CURVE = 1e-12  # in (s, r)
_ROUNDING = 1e-14  # of P, against its largest term
_LEAST_ANGLE = 1e-10  # between X and Y; below it, the place is lost in rounding
_ROUGHNESS = 3e-5  # of an integrand over one step; Hermite's rule then errs by about 1e-7
_FIRST_STEP = 0.05
_LONGEST_STEP = 0.5
_SHORTEST_STEP = 1e-9
_MOST_STEPS = 600
_ARRIVED = 5e-8  # in (nu, mu)
_NEAR_ENOUGH = 1e-6  # for a walk that is stuck, as at a place between a border and its polygon

_START_SPACING = 4e-3  # along a border
_INLAND_STEPS = 2
_INLAND_TRIES = 10
# A walk that starts on the wrong side of a thin cusp gets stuck. It is then tried from the nearest
# start whose border faces its target, and from those that are so many further down the list.
_SECOND_CHOICES = (0, 2, 5, 11, 23, 47, 95, 191, 383)
_BATCH = 2**15  # walks at once
_JETS_AT_ONCE = 1024  # so that their terms stay in the cache
_FIRST_GENERATION = 1024  # places, at most
_GENERATION = 8  # each has so many times the places of the one before, and starts from those
_CELLS = 32  # on a side of the grid in which the nearest known points are sought
_MOST_PAIRS = 2**20  # of points whose distances are held at once


class _Known(NamedTuple):
    """Points of the curve, on the last axis: (s, r), the place, and <Q>, <X>, <Y>, <S>."""

    logs: Complexes
    place: Complexes
    means: Floats

    def part(self, index: Mask | NDArray[np.intp] | slice) -> "_Known":
        return _Known(self.logs[:, index], self.place[index], self.means[:, index])

    def copy(self) -> "_Known":
        return _Known(self.logs.copy(), self.place.copy(), self.means.copy())

    def put(self, index: NDArray[np.intp], new: "_Known") -> None:
        self.logs[:, index], self.place[index], self.means[:, index] = new

    @classmethod
    def joined(cls, parts: Sequence["_Known"]) -> Self:
        return cls(*(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)))


class _Step(NamedTuple):
    """Where a step ends. If it is not `is_good`, a shorter one must be tried."""

    end: _Known
    jets: Complexes
    roughness: Floats
    is_good: Mask


class Liquid:
    """The four means anywhere in the liquid."""

    def __init__(
        self, sizes: Decimals, factors: Decimals, borders: list[tuple[Oval, Tangents, Floats]]
    ) -> None:
        """`factors` make Q, X, Y and S of P's terms. Each border comes with its region's means."""
        self._digits = algebra.digits_in_use()
        self._p, self._q = (count - 1 for count in sizes.shape)
        i, j = np.indices(sizes.shape).astype(object)
        with_derivatives = [[f, f * i, f * j] for f in [np.ones_like(i), *factors]]
        signed = np.array(with_derivatives) * signs(sizes.shape)
        self._exact_coefficients = (signed * sizes).reshape(-1, sizes.size)
        self._factors = signed.reshape(-1, sizes.size).astype(complex)
        self._log_sizes = algebra.logarithms(sizes)

        # A start's foot is the point of a border that it comes from.
        on_borders, normals = zip(*(_spaced_out(*border) for border in borders), strict=True)
        feet = _Known.joined(on_borders)
        self._starts, origins = self._inland(feet)
        self._feet = feet.place[origins]
        self._inwards = np.concatenate(normals)[origins]

    def means(self, nu: Floats, mu: Floats) -> Floats:
        """<Q>, <X>, <Y> and <S> on the first axis, or NaN where no walk arrives."""
        places = nu + 1j * mu
        means = np.full((4, len(places)), np.nan)
        known = self._starts
        if len(known.place) == 0:  # the liquid is too thin for doubles
            return means
        for generation in _generations(len(places)):
            targets = places[generation]
            ends = self._walk_in_batches(known.part(_nearest(known.place, targets)), targets)
            for choice in _SECOND_CHOICES:
                stuck = np.flatnonzero(abs(ends.place - targets) > _NEAR_ENOUGH)
                if len(stuck) == 0:
                    break
                starts = self._starts.part(self._facing(targets[stuck], choice))
                ends.put(stuck, self._walk_in_batches(starts, targets[stuck]))
            has_arrived = abs(ends.place - targets) <= _NEAR_ENOUGH
            means[:, generation[has_arrived]] = ends.means[:, has_arrived]
            known = _Known.joined([known, ends.part(has_arrived)])
        return means

    def _facing(self, targets: Complexes, choice: int) -> NDArray[np.intp]:
        """For each target, a start whose border faces it: the nearest, or so many further on."""
        chosen = []
        for target in targets:
            is_behind = ((target - self._feet) * self._inwards.conj()).real < -_NEAR_ENOUGH
            order = np.lexsort([abs(target - self._starts.place), is_behind])
            chosen.append(order[choice % len(order)])
        return np.array(chosen)

    def _inland(self, feet: _Known) -> tuple[_Known, NDArray[np.intp]]:
        """Points of the liquid, a few imaginary steps from real ones; and from which of those."""
        here = feet.copy()
        jets = self._jets(here.logs)
        # Which way our half of the curve lies depends on the sign of P in the hole. That is
        # positive only if z and w are.
        is_positive = (here.logs.imag == 0).all(axis=0)
        length = 1j * _FIRST_STEP * np.where(is_positive, -1, 1)
        steps_taken = np.zeros(len(length), int)
        found, origins = [], []
        for _ in range(_INLAND_TRIES):
            active = np.flatnonzero(steps_taken < _INLAND_STEPS)
            step = self._step(here.part(active), jets[..., active], length[active])
            moved = active[step.is_good]
            here.put(moved, step.end.part(step.is_good))
            jets[..., moved] = step.jets[..., step.is_good]
            found.append(here.part(moved))
            origins.append(moved)
            steps_taken[moved] += 1
            length[active] *= np.where(step.is_good, 2, 1 / 4)
        return _Known.joined(found), np.concatenate(origins)

    def _walk_in_batches(self, starts: _Known, places: Complexes) -> _Known:
        batches = [slice(first, first + _BATCH) for first in range(0, len(places), _BATCH)]
        return _Known.joined([self._walk(starts.part(batch), places[batch]) for batch in batches])

    def _walk(self, starts: _Known, places: Complexes) -> _Known:
        """As near to each place as Newton's method gets, in steps that are short enough."""
        here = starts.copy()
        jets = self._jets(here.logs)
        longest = np.full(len(places), _FIRST_STEP)
        for _ in range(_MOST_STEPS):
            miss = abs(here.place - places)
            active = np.flatnonzero((miss > _ARRIVED) & (longest > _SHORTEST_STEP))
            if len(active) == 0:
                break
            start, start_jets = here.part(active), jets[..., active]
            newton = _newton_step(start_jets, start.place, places[active])
            length = np.minimum(abs(newton), longest[active])
            step = self._step(start, start_jets, length * np.exp(1j * np.angle(newton)))

            is_nearer = abs(step.end.place - places[active]) < miss[active] + _ON_CURVE
            is_taken = step.is_good & is_nearer
            here.put(active[is_taken], step.end.part(is_taken))
            jets[..., active[is_taken]] = step.jets[..., is_taken]
            # The roughness grows with the cube of the length. We aim at half of what is allowed,
            # and grow less than fourfold.
            growth = np.cbrt(_ROUGHNESS / 2 / np.maximum(step.roughness, _ROUGHNESS / 100))
            longest[active] = np.minimum(length * np.where(is_taken, growth, 1 / 3), _LONGEST_STEP)
            # So near its target, a step fails by rounding, and shorter ones would too.
            is_finished = ~is_taken & (miss[active] < _NEAR_ENOUGH / 4)
            longest[active[is_finished]] = 0
        return here

    @np.errstate(all="ignore")  # a step that goes wrong gives NaN, and so is not good
    def _step(self, start: _Known, jets: Complexes, length: Complexes) -> _Step:
        """Go along the tangent by a complex length, and then along the normal back to the curve."""
        gradient = jets[_P, _BY_S:]
        by_s, by_r = gradient / np.linalg.norm(gradient, axis=0)
        normal = np.array([by_s, by_r]).conj()
        logs = start.logs + length * np.array([by_r, -by_s])

        end_jets = self._jets(logs)
        for attempt in range(_CORRECTIONS + 1):
            offset = end_jets[_P, _VALUE] / (end_jets[_P, _BY_S:] * normal).sum(axis=0)
            steepness = abs(end_jets[_P, _BY_S:]).sum(axis=0)
            noise = np.where(steepness < _CANCELLED, 0, _ROUNDING / steepness)
            # A short step must be exact in proportion, or it could land on a close branch.
            is_on_curve = abs(offset) <= np.minimum(_ON_CURVE + noise, abs(length) / 100)
            off = np.flatnonzero(~is_on_curve & (abs(offset) < abs(length)))
            if len(off) == 0 or attempt == _CORRECTIONS:
                break
            logs[:, off] -= offset[off] * normal[:, off]
            end_jets[..., off] = self._jets(logs[:, off])

        first, first_slope = self._integrands(jets, length, normal)
        last, last_slope = self._integrands(end_jets, length, normal)
        integrals = (first + last) / 2 + (first_slope - last_slope) / 12  # Hermite's rule
        roughness = abs(last - first - (first_slope + last_slope) / 2).max(axis=0)

        q, x, y = end_jets[_Q : _Y + 1, _VALUE]
        twist = (x * y.conj()).imag  # positive on our half of the curve
        nu = (q * x.conj()).imag / twist
        mu = -(q * y.conj()).imag / twist
        is_on_our_half = twist > _LEAST_ANGLE * (abs(x) ** 2 + abs(y) ** 2)
        is_good = is_on_our_half & is_on_curve & (roughness <= _ROUGHNESS)
        end = _Known(logs, nu + 1j * mu, start.means + integrals.imag / math.pi)
        return _Step(end, end_jets, roughness, is_good)

    def _integrands(
        self, jets: Complexes, length: Complexes, normal: Complexes
    ) -> tuple[Complexes, Complexes]:
        """F ds / (dP/dr) for the four F, and its derivative, by a step's parameter from 0 to 1."""
        across = (jets[_P, _BY_S:] * normal).sum(axis=0)
        speed = length / across
        changes = speed * _along_curve(jets)
        across_change = self._p * changes[_X] * normal[0] + self._q * changes[_Y] * normal[1]
        values = jets[_Q:, _VALUE]
        return speed * values, speed * (changes[_Q:] - values * across_change / across)

    def _jets(self, logs: Complexes) -> Complexes:
        """[polynomial, derivative, point]: values and first derivatives, over P's largest term."""
        if logs.shape[1] > _JETS_AT_ONCE:
            parts = np.array_split(logs, math.ceil(logs.shape[1] / _JETS_AT_ONCE), axis=1)
            return np.concatenate([self._jets(part) for part in parts], axis=-1)
        s, r = logs
        i = np.arange(self._p + 1)[:, None, None]
        j = np.arange(self._q + 1)[:, None]
        log_terms = self._log_sizes[:, :, None] + i * s.real + j * r.real
        log_largest = log_terms.max(axis=(0, 1))
        terms = np.exp(log_terms - log_largest) * np.exp(1j * i * s.imag) * np.exp(1j * j * r.imag)
        rows = self._factors @ terms.reshape(self._log_sizes.size, len(s))
        jets: Complexes = rows.reshape(*_JET_SHAPE, len(s))

        # Where branches of the curve are close, P's terms cancel. Then we sum them as Decimals.
        for digits, least_gradient in (_FEW_DIGITS, _CANCELLED), (self._digits, _CANCELLED_FAR):
            lost = abs(jets[_P, _BY_S:]).sum(axis=0) < least_gradient
            if lost.any():
                with algebra.precision(digits):
                    jets[..., lost] = self._exact_jets(logs[:, lost], log_largest[lost])
        return jets

    def _exact_jets(self, logs: Complexes, log_largest: Floats) -> Complexes:
        z, w = (_exponential(log) for log in logs)
        scaled_z_powers = z.powers(self._p) * _exponential(-log_largest.astype(complex))
        monomials = scaled_z_powers[:, None] * w.powers(self._q)[None]
        rounded = +self._exact_coefficients  # to the present precision of Decimals
        sums = monomials.reshape(-1, len(log_largest)).combined(rounded)
        rows: Complexes = sums.real.astype(float) + 1j * sums.imag.astype(float)
        return rows.reshape(*_JET_SHAPE, -1)


def _spaced_out(oval: Oval, border: Tangents, means: Floats) -> tuple[_Known, Complexes]:
    """Some of a border's points, and at each the normal that points into the liquid."""
    travelled = np.append(0, abs(np.diff(border.place)).cumsum())
    _, kept = np.unique(travelled // _START_SPACING, return_index=True)
    sizes = algebra.logarithms(np.array([border.z[kept], border.w[kept]]))
    angles = math.pi * np.array([[oval.j % 2], [oval.i % 2]])

    advance = (np.gradient(border.place) * border.direction.conj()).real
    to_the_left = 1j * np.sign(advance) * border.direction
    # x + i y becomes nu + i mu by a reflection, a turn and a shift.
    inwards = to_the_left[kept].conj() * (1j - 1)
    places = (border.place[kept].conj() * (1j - 1) + (1 + 1j)) / 2
    return _Known(sizes + 1j * angles, places, np.outer(means, np.ones(len(kept)))), inwards


def _exponential(logs: Complexes) -> ComplexDecimals:
    size = algebra.exponentials(logs.real)
    cosine, sine = algebra.decimals(np.array([np.cos(logs.imag), np.sin(logs.imag)]))
    return ComplexDecimals(size * cosine, size * sine)


def _along_curve(jets: Complexes) -> Complexes:
    """Each polynomial's derivative in the direction (dP/dr, -dP/ds)."""
    changes: Complexes = jets[:, _BY_S] * jets[_P, _BY_R] - jets[:, _BY_R] * jets[_P, _BY_S]
    return changes


@np.errstate(all="ignore")
def _newton_step(jets: Complexes, place: Complexes, target: Complexes) -> Complexes:
    """The step's complex length that would move the place to the target, to first order."""

    def g(polynomials: Complexes, at: Complexes) -> Complexes:
        values: Complexes = at.imag * polynomials[_X] + at.real * polynomials[_Y] + polynomials[_Q]
        return values

    size = np.linalg.norm(jets[_P, _BY_S:], axis=0)
    step: Complexes = -size * g(jets[:, _VALUE], target) / g(_along_curve(jets), place)
    return np.nan_to_num(step)


def _generations(count: int) -> list[NDArray[np.intp]]:
    """The numbers below `count`, in ever larger groups, each spread over all of them."""
    shuffled = np.random.default_rng(0).permutation(count)
    ends: list[int] = []
    while count > _FIRST_GENERATION:
        count //= _GENERATION
        ends.insert(0, count)
    return np.split(shuffled, ends)


def _nearest(known: Complexes, places: Complexes) -> NDArray[np.intp]:
    """For each place, the index of the nearest known one."""
    centers = (np.floor(places.real * _CELLS) + 1j * np.floor(places.imag * _CELLS)) / _CELLS
    centers += (1 + 1j) / (2 * _CELLS)
    diagonal = math.sqrt(2) / _CELLS
    nearest = np.empty(len(places), np.intp)
    order = np.argsort(centers)
    _, firsts = np.unique(centers[order], return_index=True)
    for in_cell in np.split(order, firsts[1:]):
        from_center = abs(known - centers[in_cell[0]])
        candidates = np.flatnonzero(from_center <= from_center.min() + diagonal)
        for batch in np.array_split(in_cell, 1 + len(in_cell) * len(candidates) // _MOST_PAIRS):
            nearest[batch] = candidates[abs(places[batch, None] - known[candidates]).argmin(axis=1)]
    return nearest
