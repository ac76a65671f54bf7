"""Exact samples and pictures of interacting k-tilings of the Aztec diamond.

>>> import ktile
>>> tiling = ktile.sample(64, colors=3, t=0.2, seed=1)
>>> tiling.grid().shape
(3, 128, 128)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ktile.errors import KTileError
from ktile.version import VERSION

if TYPE_CHECKING:
    from ktile.files.tilings import load
    from ktile.pictures.output import render
    from ktile.shuffle.driver import grow, sample
    from ktile.stats.ensemble import Ensemble
    from ktile.tiling import KTiling

__all__ = ["Ensemble", "KTileError", "KTiling", "grow", "load", "render", "sample"]
__version__ = VERSION

# Loaded on first use, so that each command pays only for the imports that it needs.
_HOMES = {
    "Ensemble": "stats.ensemble",
    "KTiling": "tiling",
    "grow": "shuffle.driver",
    "load": "files.tilings",
    "render": "pictures.output",
    "sample": "shuffle.driver",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ktile' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"ktile.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
