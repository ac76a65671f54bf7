"""A model's lists as poles, and on each level the function whose extrema end the frozen parts."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ktile import limits
from ktile.asymptotics.diagonal import tangents
from ktile.asymptotics.diagonal.parameters import coupling_of, interacting_colors, is_mirrored
from ktile.asymptotics.lists.sums import KernelSum, Poles
from ktile.diamond import Floats
from ktile.errors import ParameterError
from ktile.model import Model

NEGLIGIBLE = 3e-9  # for each term of a slope; the sums' errors are well below it

_MARGIN = 25.0  # in u; this far from its pole, a term's slope is well below NEGLIGIBLE
_WIDEST_SPAN = 1e6  # in u; beyond it, the narrowest boxes cannot be numbered in 64 bits
_STEP = 1e-5  # for a difference quotient in u; the curve keeps further from the poles
# A falling term's slope is at most 1 / 4, and has the integral 1. So with one such term in each
# unit of u, their slopes sum to no more than this.
_FALL_OF_A_ROW = 1 + 2 / 4
_LEAST_FRACTION = 1e-9  # of a level
_UNSEEN = 0.01  # squares


def require_one_environment(model: Model) -> None:
    if model.draws_environments():
        rule = next(rule for rule in model.rules().values() if rule.is_redrawn)
        raise ParameterError(
            "weights that are drawn anew for each sample have no one limit shape; "
            f"to keep one environment, give its seed, as in {rule.text},seed=1"
        )


class Lists:
    """The poles of b and c in u, for the model or for its mirror image if `is_mirrored`."""

    def __init__(self, model: Model) -> None:
        require_one_environment(model)
        most = limits.SHAPE_LIST_POLES // interacting_colors(model)
        if model.rank > most:
            raise ParameterError(
                f"for these colors, the limit shape of lists is computed up to the rank {most:,}"
            )

        log_b = model.diagonal("b").logs()
        log_c = model.diagonal("c").logs()
        self.size = model.rank + 1  # the sites of a level
        if is_mirrored(model):
            log_b, log_c = -log_c, -log_b
        # The two sides of the diamond, the levels 0 and rank + 1, need one weight more.
        b_poles = np.append(log_b, log_b[-1])
        c_poles = -np.append(log_c, log_c[-1])
        spread = float(np.ptp([b_poles, c_poles]))
        self.coupling = coupling = coupling_of(model, spread)

        c_strings = c_poles[:, None] + coupling.finite_string
        lowest = min(b_poles.min(), c_strings.min())
        highest = max(b_poles.max(), c_strings.max())
        if highest - lowest > _WIDEST_SPAN:
            raise ParameterError(
                "the limit shape of lists is computed only if b and 1 / c, with the powers of t, "
                f"lie within a factor exp({_WIDEST_SPAN:,.0f}) of each other"
            )
        self.span = float(lowest) - _MARGIN, float(highest) + _MARGIN
        self.b = Poles(b_poles[:, None], origin=self.span[0])
        self.c = Poles(c_strings, origin=self.span[0])
        # At t = 0 all but one of each c's poles are at infinity, and each adds 1 / k to A.
        self.constant_of_a = 1 - len(coupling.finite_string) / coupling.k

    def touching_levels(self) -> tuple[float, float]:
        """The levels of the curve's points with u = -infinity and u = infinity.

        These are on the north-east and the south-west side, but for t = 0. Far from all poles, the
        terms' slopes are exponentials, and the point's level is the one at which they balance.
        """
        b = self.b.places[:, 0]
        c = self.c.places
        return self._balanced_level(-c[:, 0], -b), self._balanced_level(c[:, -1], b)

    def _balanced_level(self, c_logs: Floats, b_logs: Floats) -> float:
        """The level on which the sums of exp(c_logs) and of exp(b_logs) are equal."""
        c_sums = np.logaddexp.accumulate(np.append(-np.inf, c_logs))
        b_sums = np.logaddexp.accumulate(np.append(-np.inf, b_logs))[::-1]
        after = int(np.argmax(c_sums > b_sums))
        largest = max(c_sums[after], b_sums[after - 1])
        excess = np.exp(c_sums[after - 1 : after + 1] - largest)
        excess -= np.exp(b_sums[after - 1 : after + 1] - largest)
        # After a jump of the weights this may round to a whole level, and so lose its side of it.
        fraction = excess[1] / (excess[1] - excess[0])
        return after - float(np.clip(fraction, _LEAST_FRACTION, 1 - _LEAST_FRACTION))


class Family:
    """The function F(u) = (sum of A) + (sum of B) of each level, beside holes or beside particles.

    One of the two sums has poles, and rises between them: that of A beside holes, and that of B
    beside particles. The other is smooth, and falls. Where F falls, the site F(u) is frozen.

    A level is named by its `depth`: its distance from the side at which this family's frozen
    regions lie, which is also the number of its weights that have poles. A step deeper adds a
    rising term and drops a falling one, so the u that are frozen can only become fewer.
    """

    def __init__(self, lists: Lists, beside_holes: bool) -> None:
        self.lists = lists
        self.beside_holes = beside_holes
        coupling = lists.coupling
        if beside_holes:
            self.poles, others = lists.c, lists.b
            rising = partial(_kernel, partial(tangents.pole_beside_holes, coupling), 1)
            if coupling.k * coupling.decay * lists.size < _UNSEEN:
                # So near to t = 1 the series cancel, and one color's term does as well.
                rising = partial(_kernel, tangents.pole, 1 / coupling.k)
            share = 1.0
        else:
            self.poles, others = lists.b, lists.c
            rising = partial(_kernel, partial(tangents.pole_beside_particles, coupling), 1)
            share = 1 / coupling.k
        falling = partial(_kernel, tangents.logistic, share)
        self._rising = KernelSum(self.poles, rising, clearance=0)
        self._falling = KernelSum(others, falling, clearance=math.pi)

        _, crowds = np.unique(np.floor(others.places), return_counts=True)
        self._steepest_fall = share * min(_FALL_OF_A_ROW * crowds.max(), crowds.sum() / 4)

    def level(self, depth: Floats) -> Floats:
        """The level of a depth, and likewise the depth of a level."""
        return depth if self.beside_holes else self.lists.size - depth

    def least_distance(self, depth: Floats) -> Floats:
        """Nearer to a pole than this, its term rises faster than all the others can fall.

        At the distance d its slope is at least (1 / d^2 - 1 / 12) / k, if its weight counts whole.
        """
        steepest = self.lists.coupling.k * self._steepest_fall / np.minimum(depth, 1)
        distance: Floats = 1 / np.sqrt(steepest + 1 / 12)
        return distance

    def parts(self, depth: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The jets of F's rising and of its falling part."""
        rising = self._rising.at(depth, u)[:, 0].T
        falling = self._falling.at(self.lists.size - depth, u)[:, 0].T
        falling[0] += self.lists.constant_of_a * self.level(depth)
        return rising, falling

    def jet(self, depth: Floats, u: Floats) -> Floats:
        """F and its first two derivatives in u."""
        rising, falling = self.parts(depth, u)
        return rising + falling

    def third_derivative(self, depth: Floats, u: Floats) -> Floats:
        third: Floats = (self.jet(depth, u + _STEP)[2] - self.jet(depth, u - _STEP)[2]) / (
            2 * _STEP
        )
        return third


def _kernel(jet: Callable[[Floats], Floats], share: float, x: Floats) -> Floats:
    return share * jet(x).T
