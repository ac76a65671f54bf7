"""The arrays that samples leave behind. Their sums are of integers, so the same in any order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ktile import limits, machine
from ktile.errors import KTileError
from ktile.phrases import size_text
from ktile.shuffle.driver import memory_needed, sample_model
from ktile.stats.measure_plan import MeasurePlan
from ktile.stats.observables import Sample, corner_probes, observables
from ktile.stats.plan import Arrays, Plan, Run

# A run is an ensemble or a measurement. Drawing, storing and merging are the same for both.
AnyPlan = TypeVar("AnyPlan", Plan, MeasurePlan)

_PYTHON_BYTES = 2**26  # of a fresh process that has imported NumPy
_CORNER_BYTES_PER_COLOR = 2**23  # for the heights of one sample, at the most corners that a map has


class ArrayLayout(NamedTuple):
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    is_summed: bool  # over the samples; if not, it has a row for each

    @property
    def nbytes(self) -> int:
        return self.dtype.itemsize * math.prod(self.shape)


@dataclass(frozen=True, eq=False)
class TallyOf(Generic[AnyPlan]):
    """The arrays of `layout` for some runs, whose rows are in the order of `runs`."""

    plan: AnyPlan
    runs: tuple[Run, ...]
    arrays: Arrays

    @property
    def samples(self) -> int:
        return sum(run.samples for run in self.runs)


Tally: TypeAlias = TallyOf[Plan]


def layout(plan: AnyPlan, samples: int) -> dict[str, ArrayLayout]:
    """The arrays of a run with so many samples."""
    if isinstance(plan, MeasurePlan):
        return {
            "seeds": ArrayLayout(np.dtype("<i8"), (samples,), is_summed=False),
            "values": ArrayLayout(plan.dtype, (samples, *(plan.shape or ())), is_summed=False),
        }
    return _ensemble_layout(plan, samples)


def _ensemble_layout(plan: Plan, samples: int) -> dict[str, ArrayLayout]:
    """Each array has the narrowest type in which so many samples cannot overflow it."""
    layouts = {}
    for name, observable in observables(plan).items():
        if observable.is_summed:
            dtype = _narrowest_type(samples * observable.largest)
            layouts[name] = ArrayLayout(dtype, observable.shape, is_summed=True)
        else:
            dtype = _narrowest_type(observable.largest)
            layouts[name] = ArrayLayout(dtype, (samples, *observable.shape), is_summed=False)
    return layouts


def _narrowest_type(largest: int) -> np.dtype[Any]:
    """The signed type that holds -largest - 1 also holds `largest`."""
    return np.min_scalar_type(-largest - 1).newbyteorder("<")


def tally_bytes(plan: AnyPlan, samples: int) -> int:
    return sum(array.nbytes for array in layout(plan, samples).values())


def require_room(plan: AnyPlan, samples: int) -> None:
    """Refuse a run that no file could hold, or that the memory could not, old beside new."""
    total = tally_bytes(plan, samples)
    if total > limits.UNPACKED_BYTES:
        raise KTileError(
            f"this run would hold {size_text(total)}, "
            f"past the limit of {size_text(limits.UNPACKED_BYTES)}"
        )
    machine.require_memory(2 * total, run_text(plan))


def run_text(plan: AnyPlan) -> str:
    return f"a run of {plan.model.colors}-tilings of rank {plan.model.rank}"


def gather_memory(plan: AnyPlan, samples: int) -> int:
    """The bytes that drawing a batch takes in a process of its own."""
    colors = plan.model.colors
    sampling = memory_needed(plan.model, plan.crop)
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


@dataclass(frozen=True)
class Subtotal(Generic[AnyPlan]):
    """The batches so far, on their way into a tally. Immutable, so an interruption finds it whole.

    The rows stay in pieces: joining them at each addition would take quadratic time.
    """

    plan: AnyPlan
    samples: int = 0
    sums: Arrays = field(default_factory=dict)
    row_pieces: tuple[Arrays, ...] = ()

    def plus(self, batch: Arrays) -> "Subtotal[AnyPlan]":
        plan = self.plan.after(batch)
        samples = self.samples + len(batch["seeds"])
        sums = {}
        rows = {}
        for name, array in layout(plan, samples).items():
            if not array.is_summed:
                rows[name] = batch[name]
            elif self.samples == 0:
                sums[name] = batch[name]
            else:
                sums[name] = np.add(batch[name], self.sums[name], dtype=array.dtype)
        return Subtotal(plan, samples, sums, (*self.row_pieces, rows))

    def tally(self, runs: Sequence[Run]) -> TallyOf[AnyPlan]:
        """The tally of `runs`, which were added in this order."""
        arrays = dict(self.sums)
        for name, array in layout(self.plan, self.samples).items():
            if not array.is_summed:
                pieces = [piece[name] for piece in self.row_pieces]
                arrays[name] = np.concatenate(pieces, dtype=array.dtype)
        return TallyOf(self.plan, tuple(runs), arrays)
