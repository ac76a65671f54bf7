"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

# It is called after each piece of the work, with that piece's size. The worker names the unit.
Progress: TypeAlias = Callable[[int], object]
