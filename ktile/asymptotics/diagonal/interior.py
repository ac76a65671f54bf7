"""From points (nu, mu) to their (u, phi), and so to their densities and height.

The formulas give the point of each (u, phi). Inverting them takes two searches in one variable,
one inside the other, and each is for the root of a monotone function:

- at a fixed u, nu falls as phi rises. So each u has one phi on a given level, or else the level
  passes that u in a frozen region, and phi is 0 or pi;
- along the level, mu = nu a + (1 - nu) b falls as u rises, in the frozen regions too.
"""

import math
from typing import Protocol

import numpy as np

from ktile.asymptotics.diagonal.parameters import Coupling
from ktile.asymptotics.diagonal.roots import find_roots
from ktile.asymptotics.solver import Fields
from ktile.diamond import Floats, Ints, Mask
from ktile.errors import ParameterError

NEAREST_TO_ONE = 1e-6  # the least |t - 1|, but for 0; nearer, the kernel's spike drowns in rounding

_ROUNDING = 1e-9  # relative; so that a t at that very distance is not refused
_RIM = 3e-7  # a phi this near to 0 or pi counts as frozen; its point is 1e-13 from the curve
_PHI_BOUNDS = _RIM, math.pi - _RIM
_SIDE = 1e-12  # a point on a side of the diamond moves in by this much
_NEAR_THE_BOUND = 1e-9  # relative to u's range; a search by bisection stops just short of a bound
_ODDS_TOLERANCE = 1e-7  # if the formulas are more precise, one more Newton step squares it
_SHARES_TOLERANCE = 1e-7  # of the four densities' sum, which clipping a negative one raises
_THINNING = 8  # one point in so many is solved first, to give its neighbors their guesses
_FEWEST_TO_THIN = 2000
_POINTS_AT_ONCE = 400_000  # bounds the memory
_TINY = 1e-200  # stands for a slope that rounding has made 0, or has given the wrong sign


class Formulas(Protocol):
    """The interior's formulas for one model, at 1-D arrays of (u, phi) on the levels nu."""

    u_bounds: tuple[float, float]
    tolerance: float  # in mu; a search ends as near as this to its point
    worst_miss: float  # in mu, where a search ends on a jump of the formulas

    def placing(self, nu: Floats, u: Floats, phi: Floats) -> Floats:
        """A `Solution`'s odds, a and b on the second axis. On the first: value, d/du, d/dphi."""

    def fields(self, nu: Floats, mu: Floats, u: Floats, phi: Floats, is_frozen: Mask) -> Fields:
        """At the points (nu, mu), whose (u, phi) have been found."""


class Interior:
    """The limit shape at any points of the unit square."""

    def __init__(self, coupling: Coupling, atlas: Formulas) -> None:
        distance_to_one = math.expm1(min(coupling.decay, 1))  # of the larger of t and 1 / t
        if distance_to_one < NEAREST_TO_ONE * (1 - _ROUNDING):
            raise ParameterError(
                "the limit shape's heights and densities cannot be computed for a t within "
                f"{NEAREST_TO_ONE:g} of 1, other than 1 itself"
            )
        self._atlas = atlas

    def fields(self, nu: Floats, mu: Floats) -> Fields:
        """For 1-D arrays of points."""
        fields = Fields(np.empty((4, len(nu))), np.empty(len(nu)), np.empty(len(nu)))
        for start in range(0, len(nu), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            for whole, part in zip(fields, self._fields(nu[some], mu[some]), strict=True):
                whole[..., some] = part
        return fields

    def _fields(self, nu: Floats, mu: Floats) -> Fields:
        margin = 2 * self._atlas.tolerance  # or any u far enough out would do for the last site
        u, phi = self.invert(np.clip(nu, _SIDE, 1 - _SIDE), np.clip(mu, margin, 1 - margin))
        fields = self._atlas.fields(nu, mu, u, phi, _is_frozen(phi))
        if not (abs(fields.shares.sum(0) - 1) < _SHARES_TOLERANCE).all():
            raise ParameterError("the formulas give a negative density for this model")
        return fields

    def invert(self, nu: Floats, mu: Floats) -> tuple[Floats, Floats]:
        """The (u, phi) of points inside the unit square."""
        u, phi = self._guesses(nu, mu)
        search = _LevelSearch(self._atlas, nu, mu, u, phi)
        tolerance = self._atlas.tolerance
        u = find_roots(search.newton, u, self._atlas.u_bounds, tolerance)

        lowest, highest = self._atlas.u_bounds
        is_highest = highest - u < _NEAR_THE_BOUND * (highest - lowest)
        past_the_end = is_highest & (search.misses < -tolerance)
        if not (past_the_end | (abs(search.misses) < self._atlas.worst_miss)).all():
            raise ParameterError(
                "the interior of this limit shape cannot be found precisely enough"
            )
        return u, np.where(past_the_end, _PHI_BOUNDS[0], search.phi)

    def _guesses(self, nu: Floats, mu: Floats) -> tuple[Floats, Floats]:
        """Put the points in narrow rows of nu, solve a few in each row, and interpolate."""
        if len(nu) < _FEWEST_TO_THIN:
            return np.zeros_like(nu), np.full_like(nu, math.pi / 2)
        rows = np.round(nu * math.sqrt(len(nu)))
        # Every other row runs backwards, so that a row's end is near the next one's start.
        places = rows + np.where(rows % 2 == 0, mu, 1 - mu)
        few = np.argsort(places)[::_THINNING]
        u, phi = self.invert(nu[few], mu[few])
        return np.interp(places, places[few], u), np.interp(places, places[few], phi)


class _LevelSearch:
    """The search along each point's level. It keeps the last phi, and the miss in mu there."""

    def __init__(self, atlas: Formulas, nu: Floats, mu: Floats, u: Floats, phi: Floats) -> None:
        self._atlas = atlas
        self._nu = nu
        self._mu = mu
        self._odds = np.log(nu / (1 - nu))
        self._last_u = u.copy()
        self._drift = np.zeros_like(u)  # of -cos(phi) with u, along the level
        self.phi = phi.copy()
        self.misses = np.empty_like(u)

    def newton(self, u: Floats, which: Ints) -> tuple[Floats, Floats]:
        """By how much the level's point at u lies below mu, and Newton's next u."""
        guesses = _turned(self.phi[which], self._drift[which] * (u - self._last_u[which]))
        phi, placing = self._cross_level(self._nu[which], u, guesses)

        # From here on, derivatives are in -cos(phi), in which the formulas are smooth at the rims.
        nu = self._nu[which]
        odds, odds_by_u, odds_by_phi = placing[:, 0]
        mu, mu_by_u, mu_by_phi = nu * placing[:, 1] + (1 - nu) * placing[:, 2]
        odds_by_cos = np.minimum(odds_by_phi, -_TINY) / np.sin(phi)
        mu_by_cos = mu_by_phi / np.sin(phi)

        refined = phi
        if self._atlas.tolerance < _ODDS_TOLERANCE:
            refined = _turned(phi, (self._odds[which] - odds) / odds_by_cos)
            mu += mu_by_cos * 2 * np.sin((refined + phi) / 2) * np.sin((refined - phi) / 2)
        drift = np.where(_is_frozen(refined), 0, -odds_by_u / odds_by_cos)
        slope = np.minimum(mu_by_u + mu_by_cos * drift, -_TINY)

        misses = self._mu[which] - mu
        self.phi[which] = refined
        self.misses[which] = misses
        self._last_u[which] = u
        self._drift[which] = drift
        return misses, u + misses / slope

    def _cross_level(self, nu: Floats, u: Floats, guesses: Floats) -> tuple[Floats, Floats]:
        """The phi at which each u lies on its level, and the atlas's `placing` there."""
        odds = np.log(nu / (1 - nu))
        placing = np.empty((3, 3, len(u)))

        def newton(phi: Floats, which: Ints) -> tuple[Floats, Floats]:
            placing[..., which] = values = self._atlas.placing(nu[which], u[which], phi)
            found, _, by_phi = values[:, 0]
            misses = odds[which] - found
            return misses, _turned(phi, misses * np.sin(phi) / np.minimum(by_phi, -_TINY))

        return find_roots(newton, guesses, _PHI_BOUNDS, _ODDS_TOLERANCE), placing


def _turned(phi: Floats, step: Floats) -> Floats:
    """The angle whose -cos is `step` more, within the bounds. Half angles keep the rims precise."""
    sine = np.sqrt(np.maximum(np.sin(phi / 2) ** 2 + step / 2, 0))
    cosine = np.sqrt(np.maximum(np.cos(phi / 2) ** 2 - step / 2, 0))
    turned = np.clip(2 * np.arctan2(sine, cosine), *_PHI_BOUNDS)
    return np.where(step == 0, phi, turned)


def _is_frozen(phi: Floats) -> Mask:
    frozen: Mask = (phi == _PHI_BOUNDS[0]) | (phi == _PHI_BOUNDS[1])
    return frozen
