"""The interchangeable implementations of the step, all with the same results."""

import sys
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from ktile.diamond import Words
from ktile.errors import KTileError, ParameterError, quoted
from ktile.shuffle import odds, rows, twin
from ktile.shuffle.stream import Coins

_COMPILER = "MinGW-w64's gcc on the PATH" if sys.platform == "win32" else "GCC or Clang at hand"
HOW_TO_BUILD = f"reinstall ktile with {_COMPILER}"


class Backend(NamedTuple):
    """`name` is "c" or "numpy", and the functions do what `twin`, `odds` and `rows` say."""

    name: str
    instruction_set: str | None
    advance: Callable[[Words, Words, int, int, Coins], None]
    descend: Callable[[odds.OddsTable, int, int, int, int], int | None] = odds.descend
    to_planes: Callable[[Words, Words, int, Words], None] = rows.to_planes

    def __str__(self) -> str:
        return f"{self.name} ({self.instruction_set})" if self.instruction_set else self.name


@cache
def available() -> dict[str, Backend]:
    """The kernel on each instruction set that runs here, the fastest first, and then NumPy."""
    found = {}
    try:
        from ktile.shuffle import _kernel
    except ImportError:  # there was no compiler at the install
        pass
    else:
        for name in _kernel.instruction_sets():
            advance = partial(_kernel.advance, name)
            descend = partial(_kernel.descend, name)
            found[name] = Backend("c", name, advance, descend, _kernel.to_planes)
    return found | {"numpy": Backend("numpy", None, twin.advance)}


def choose(name: str) -> Backend:
    """The backend for "auto", "c" or "numpy", or for the name of an instruction set."""
    wanted = str(name).lower()
    for backend in available().values():
        if wanted in ("auto", backend.name, backend.instruction_set):
            return backend
    if wanted == "c":
        raise KTileError(f"the C kernel is not built: {HOW_TO_BUILD}")
    raise ParameterError(f"backend must be one of auto, c, numpy, not {quoted(name)}")
