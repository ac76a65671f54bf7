"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

# It is called after each piece of the work, with that piece's size. The worker names the unit.
Progress: TypeAlias = Callable[[int], object]

# The same for work whose size the caller cannot know: the pieces are shares that add up to 1.
ShareProgress: TypeAlias = Callable[[float], object]


def in_shares(progress: ShareProgress | None, total: int) -> Progress:
    """For the worker, who knows the total."""

    def count(piece: int) -> None:
        if progress:
            progress(piece / total)

    return count
