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
    from ktile.asymptotics.shape import limit_shape
    from ktile.pictures.library import animate, render
    from ktile.plots.output import plot
    from ktile.runs.ensemble import Ensemble
    from ktile.runs.library import estimates, load, merge
    from ktile.runs.measurement import measure
    from ktile.shuffle.batches import grids
    from ktile.shuffle.driver import grow, sample
    from ktile.theory.library import (
        exact_density,
        exact_law,
        exact_moments,
        from_single_tiling,
        llt_polynomial,
        log_partition_function,
        log_weight,
        moments,
        partition_function,
        probability,
        reflect,
        to_single_tiling,
        weight,
    )
    from ktile.tiling import KTiling

__all__ = [
    "Ensemble",
    "KTileError",
    "KTiling",
    "animate",
    "estimates",
    "exact_density",
    "exact_law",
    "exact_moments",
    "from_single_tiling",
    "grids",
    "grow",
    "limit_shape",
    "llt_polynomial",
    "load",
    "log_partition_function",
    "log_weight",
    "measure",
    "merge",
    "moments",
    "partition_function",
    "plot",
    "probability",
    "reflect",
    "render",
    "sample",
    "to_single_tiling",
    "weight",
]
__version__ = VERSION

# Each name is loaded on first use, so that a command pays only for the imports that it needs.
_MODULE_OF = {
    "Ensemble": "runs.ensemble",
    "KTiling": "tiling",
    "animate": "pictures.library",
    "estimates": "runs.library",
    "exact_density": "theory.library",
    "exact_law": "theory.library",
    "exact_moments": "theory.library",
    "from_single_tiling": "theory.library",
    "grids": "shuffle.batches",
    "grow": "shuffle.driver",
    "limit_shape": "asymptotics.shape",
    "llt_polynomial": "theory.library",
    "load": "runs.library",
    "log_partition_function": "theory.library",
    "log_weight": "theory.library",
    "measure": "runs.measurement",
    "merge": "runs.library",
    "moments": "theory.library",
    "partition_function": "theory.library",
    "plot": "plots.output",
    "probability": "theory.library",
    "reflect": "theory.library",
    "render": "pictures.library",
    "sample": "shuffle.driver",
    "to_single_tiling": "theory.library",
    "weight": "theory.library",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'ktile' has no attribute {name!r}")
    module = import_module(f"ktile.{_MODULE_OF[name]}")
    globals()[name] = getattr(module, name)  # so that the next use finds it at once
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
