"""Newton's method kept safe by bisection, for many equations at once."""

from collections.abc import Callable

import numpy as np

from ktile.diamond import Floats, Ints
from ktile.errors import ParameterError

_MOST_STEPS = 200
_NARROWEST = 1e-13  # a bracket this narrow, relative to 1 + |x|, has found its root


def find_roots(
    newton: Callable[[Floats, Ints], tuple[Floats, Floats]],
    guesses: Floats,
    bounds: tuple[float, float],
    tolerance: float,
) -> Floats:
    """The roots of rising functions, or the bound that comes nearest where there is no root.

    `newton(x, which)` evaluates the functions with the indices `which`. It returns their values
    and the next x that Newton's method proposes. Each function's last call is at its result.
    """
    roots = np.clip(guesses, *bounds)
    which = np.arange(len(roots))
    x = roots.copy()
    # The brackets start just outside the bounds, so that a step may land on a bound.
    below = np.full_like(x, np.nextafter(bounds[0], -np.inf))
    above = np.full_like(x, np.nextafter(bounds[1], np.inf))
    last_step = earlier_step = np.full_like(x, np.inf)

    for _ in range(_MOST_STEPS):
        values, proposals = newton(x, which)
        roots[which] = x
        below = np.where(values < 0, x, below)
        above = np.where(values > 0, x, above)
        found = (abs(values) <= tolerance) | (above - below <= _NARROWEST * (1 + abs(x)))
        if found.all():
            return roots

        proposals = np.clip(proposals, *bounds)
        in_bracket = (below < proposals) & (proposals < above)
        closing_in = abs(proposals - x) <= earlier_step / 2
        following = np.where(in_bracket & closing_in, proposals, (below + above) / 2)

        going = ~found
        earlier_step = last_step[going]
        last_step = abs(following - x)[going]
        which, x, below, above = which[going], following[going], below[going], above[going]
    raise ParameterError("the search for a point of the limit shape does not converge")
