"""Numbers as the views label them."""

from itertools import count

_RAISED_DIGITS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def raised(exponent: int) -> str:
    return str(exponent).translate(_RAISED_DIGITS)


def round_step(least: float) -> int:
    """The first of 1, 2, 5, 10, 20, 50 and so on that is no less than `least`."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return int(next(step for step in steps if step >= least))
