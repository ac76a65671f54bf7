"""The integers that samples leave behind. Sums of them are the same in any order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ktile.diamond import Ints
from ktile.shuffle.driver import memory_needed, sample_model
from ktile.stats import observe
from ktile.stats.plan import Plan, Run

Arrays: TypeAlias = dict[str, Ints]

SUMS = ("counts", "heights", "products")  # over the samples
ROWS = ("seeds", "interactions", "edges", "window_sums")  # one for each sample


class Shape(NamedTuple):
    dtype: np.dtype[Any]
    shape: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Tally:
    """The arrays of `layout` for some runs, whose rows are in the order of `runs`."""

    plan: Plan
    runs: tuple[Run, ...]
    arrays: Arrays

    @property
    def samples(self) -> int:
        return sum(run.samples for run in self.runs)


def color_pairs(colors: int) -> list[tuple[int, int]]:
    """The pairs a <= b, from 0, in the order of the products."""
    return list(combinations_with_replacement(range(colors), 2))


def layout(plan: Plan, samples: int) -> dict[str, Shape]:
    """Each array's shape, and the narrowest type in which so many samples cannot overflow it."""
    rank, colors = plan.model.rank, plan.model.colors
    cells = (rank, rank + 1) if plan.bin == 1 else (2 * plan.reach,) * 2
    vertices, highest = int(plan.corners()[2].sum()), 2 * rank + 1
    bounds = {
        "counts": (samples * plan.bin**2, (colors, observe.MARKS, *cells)),
        "heights": (samples * highest, (colors, vertices)),
        "products": (samples * highest**2, (len(color_pairs(colors)), vertices)),
        "seeds": (2**62, (samples,)),
        "interactions": (2**62, (samples,)),
        "edges": (2**30, (samples, colors, 4)),
        "window_sums": (2**62, (samples, len(plan.windows), colors)),
    }
    return {
        name: Shape(np.dtype(f"<i{np.min_scalar_type(-1 - bound).itemsize}"), shape)
        for name, (bound, shape) in bounds.items()
    }


def size(plan: Plan, samples: int) -> int:
    """The bytes of a tally."""
    return sum(dtype.itemsize * math.prod(shape) for dtype, shape in layout(plan, samples).values())


def gather_memory(plan: Plan, samples: int) -> int:
    """The bytes that `gather` takes, those of a fresh Python process included."""
    colors, sample = plan.model.colors, memory_needed(plan.model)
    return 2**26 + size(plan, samples) + sample + 2 * sample // colors + colors * 2**23


def gather(plan: Plan, seeds: Sequence[int], backend: str) -> Arrays:
    """Draw a sample with each seed, and observe it."""
    shapes = layout(plan, len(seeds))
    arrays = {name: np.zeros(shape, dtype) for name, (dtype, shape) in shapes.items()}
    arrays["seeds"][:] = seeds
    probes, pairs = observe.corner_probes(plan), color_pairs(plan.model.colors)
    heights = np.empty_like(arrays["heights"], arrays["products"].dtype)
    for row, seed in enumerate(seeds):
        tiling = sample_model(plan.model, seed, threads=1, backend=backend)
        observe.add_counts(tiling, plan, arrays["counts"])
        for color in range(tiling.colors):
            heights[color] = probes.heights(tiling.planes[:, color])
        arrays["heights"] += heights
        for total, (a, b) in zip(arrays["products"], pairs, strict=True):
            total += heights[a] * heights[b]
        arrays["interactions"][row] = tiling.interactions()
        arrays["edges"][row] = observe.edges(tiling)
        arrays["window_sums"][row] = [observe.window_sum(tiling, each) for each in plan.windows]
        del tiling  # or it would lie beside the next one
    return arrays


class Pile(NamedTuple):
    """Arrays on their way into a tally. Immutable, so an interruption finds it whole.

    The rows stay in pieces: joining them at each addition would take quadratic time.
    """

    plan: Plan
    samples: int = 0
    sums: Arrays | None = None
    pieces: tuple[Arrays, ...] = ()

    def plus(self, arrays: Arrays) -> "Pile":
        samples = self.samples + len(arrays["seeds"])
        shapes = layout(self.plan, samples)
        sums = {
            name: np.add(arrays[name], self.sums[name], dtype=shapes[name].dtype)
            if self.sums
            else arrays[name]
            for name in SUMS
        }
        return Pile(self.plan, samples, sums, (*self.pieces, {name: arrays[name] for name in ROWS}))

    def tally(self, runs: Sequence[Run]) -> Tally:
        """The tally of `runs`, which were added in this order."""
        assert self.sums
        rows = {name: np.concatenate([piece[name] for piece in self.pieces]) for name in ROWS}
        return Tally(self.plan, tuple(runs), self.sums | rows)
