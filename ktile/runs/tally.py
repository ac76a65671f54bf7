"""The arrays that samples leave behind. Their sums are of integers, so the same in any order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ktile import limits, machine
from ktile.errors import KTileError
from ktile.phrases import size_text
from ktile.runs.measure_plan import MeasurePlan
from ktile.runs.observables import observables
from ktile.runs.plan import Arrays, Plan, Run
from ktile.runs.stacks import most_in_stack, stacks
from ktile.shuffle.driver import memory_needed

# A run is an ensemble or a measurement. Drawing, storing and merging are the same for both.
AnyPlan = TypeVar("AnyPlan", Plan, MeasurePlan)

_PYTHON_BYTES = 2**26  # of a fresh process that has imported NumPy
_SAMPLE_COPIES = 2  # its particles by diagonal, and other rows of bits, take as much again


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
    return np.dtype(f"<i{np.min_scalar_type(-largest - 1).itemsize}")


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
    stack_samples = min(samples, most_in_stack(plan.model))
    samples_bytes = memory_needed(plan.model, plan.crop, _SAMPLE_COPIES * stack_samples)
    sums_bytes = 2 * tally_bytes(plan, samples)  # of the batch, and of one stack
    return _PYTHON_BYTES + samples_bytes + sums_bytes


def gather(plan: Plan, seeds: Sequence[int], backend: str) -> Arrays:
    """Draw a sample with each seed, and observe it."""
    layouts = layout(plan, len(seeds))
    arrays = {name: np.zeros(each.shape, each.dtype) for name, each in layouts.items()}
    table = observables(plan)
    start = 0
    for stack in stacks(plan, seeds, backend):
        rows = slice(start, start + len(stack.seeds))
        for name, observable in table.items():
            observable.add(stack, arrays[name] if observable.is_summed else arrays[name][rows])
        start = rows.stop
        del stack  # or it would lie in memory beside the next one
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
