"""The integers that samples leave behind. Sums of them are the same in any order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ktile.diamond import Ints
from ktile.shuffle.driver import memory_needed, sample_model
from ktile.stats.observables import Sample, corner_probes, observables
from ktile.stats.plan import Plan, Run

Arrays: TypeAlias = dict[str, Ints]

_PYTHON_BYTES = 2**26  # of a fresh process that has imported NumPy
_CORNER_BYTES_PER_COLOR = 2**23  # for the heights of one sample, at the most corners that a map has


class ArrayLayout(NamedTuple):
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    is_summed: bool  # over the samples; if not, it has a row for each


@dataclass(frozen=True, eq=False)
class Tally:
    """The arrays of `layout` for some runs, whose rows are in the order of `runs`."""

    plan: Plan
    runs: tuple[Run, ...]
    arrays: Arrays

    @property
    def samples(self) -> int:
        return sum(run.samples for run in self.runs)


def layout(plan: Plan, samples: int) -> dict[str, ArrayLayout]:
    """Each array's shape, and the narrowest type in which so many samples cannot overflow it."""
    layouts = {}
    for name, (_, shape, largest, is_summed) in observables(plan).items():
        if is_summed:
            layouts[name] = ArrayLayout(_narrowest_type(samples * largest), shape, is_summed)
        else:
            layouts[name] = ArrayLayout(_narrowest_type(largest), (samples, *shape), is_summed)
    return layouts


def _narrowest_type(largest: int) -> np.dtype[Any]:
    """The signed type that holds -largest - 1 also holds `largest`."""
    return np.min_scalar_type(-largest - 1).newbyteorder("<")


def tally_bytes(plan: Plan, samples: int) -> int:
    arrays = layout(plan, samples).values()
    return sum(array.dtype.itemsize * math.prod(array.shape) for array in arrays)


def gather_memory(plan: Plan, samples: int) -> int:
    """The bytes that `gather` takes in a process of its own."""
    colors = plan.model.colors
    sampling = memory_needed(plan.model)
    observing = 2 * sampling // colors + colors * _CORNER_BYTES_PER_COLOR
    return _PYTHON_BYTES + tally_bytes(plan, samples) + sampling + observing


def gather(plan: Plan, seeds: Sequence[int], backend: str) -> Arrays:
    """Draw a sample with each seed, and observe it."""
    layouts = layout(plan, len(seeds))
    arrays = {name: np.zeros(each.shape, each.dtype) for name, each in layouts.items()}
    table = observables(plan)
    probes = corner_probes(plan)
    for row, seed in enumerate(seeds):
        sample = Sample(plan, sample_model(plan.model, seed, threads=1, backend=backend), probes)
        for name, observable in table.items():
            observable.add(sample, arrays[name] if observable.is_summed else arrays[name][row, ...])
        del sample  # or it would lie in memory beside the next one
    return arrays


class Subtotal(NamedTuple):
    """The batches so far, on their way into a tally. Immutable, so an interruption finds it whole.

    The rows stay in pieces: joining them at each addition would take quadratic time.
    """

    plan: Plan
    samples: int
    sums: Arrays
    row_pieces: tuple[Arrays, ...]

    @classmethod
    def empty(cls, plan: Plan) -> "Subtotal":
        return cls(plan, 0, {}, ())

    def plus(self, batch: Arrays) -> "Subtotal":
        samples = self.samples + len(batch["seeds"])
        sums = {}
        rows = {}
        for name, array in layout(self.plan, samples).items():
            if not array.is_summed:
                rows[name] = batch[name]
            elif self.samples == 0:
                sums[name] = batch[name]
            else:
                sums[name] = np.add(batch[name], self.sums[name], dtype=array.dtype)
        return Subtotal(self.plan, samples, sums, (*self.row_pieces, rows))

    def tally(self, runs: Sequence[Run]) -> Tally:
        """The tally of `runs`, which were added in this order."""
        arrays = dict(self.sums)
        for name in self.row_pieces[0]:
            arrays[name] = np.concatenate([piece[name] for piece in self.row_pieces])
        return Tally(self.plan, tuple(runs), arrays)
