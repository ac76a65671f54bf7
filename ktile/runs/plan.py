"""What all runs have in common: seeds, the interface of a plan, and the tally of its arrays.

A *run* is the first so many samples of a seed. Its *plan* says what is read off each sample, and
is that of an ensemble or of a measurement. Drawing, storing and merging know only this interface.
Stored runs rely on the seeds and the bins being as they are here.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import Ints, Mask, Window
from ktile.errors import KTileError
from ktile.files.header import format_version
from ktile.model import Model
from ktile.shuffle.driver import work_needed
from ktile.tiling.planes import Part

Arrays: TypeAlias = dict[str, NDArray[Any]]  # of a run or a batch, by name
Draw: TypeAlias = Callable[[Ints], Generator[Arrays, None, None]]  # from seeds to their batches
Columns: TypeAlias = Iterator[tuple[str, NDArray[Any]]]  # by name, with a number for each sample
AnyPlan = TypeVar("AnyPlan", bound="Plan")

_FINEST_MAP_RANK = 512  # up to this rank the maps have an entry for each square

# Runs start at multiples of _STRIDE on a circle of _PRIME seeds. Their ratio is the golden one,
# so runs whose seeds differ by less than 60 million start over 100 million apart.
_PRIME = 2**53 - 111
_STRIDE = 5_566_755_282_872_586


class Run(NamedTuple):
    """Samples 0 to `samples` - 1 of a seed."""

    seed: int
    samples: int


def first_sample_seed(seed: int) -> int:
    """Where on the circle the run with `seed` starts."""
    return seed * _STRIDE % _PRIME


def sample_seeds(seed: int, indices: range) -> Ints:
    """The seeds of some samples of the run with `seed`."""
    return (first_sample_seed(seed) + np.arange(indices.start, indices.stop)) % _PRIME


def shared_samples(one: Run, other: Run) -> int:
    """How many samples two runs have in common."""
    ahead = (first_sample_seed(other.seed) - first_sample_seed(one.seed)) % _PRIME
    shared = 0
    for start in (ahead, ahead - _PRIME):  # of the other run, going either way round the circle
        overlap = range(max(start, 0), min(start + other.samples, one.samples))
        shared += len(overlap)
    return shared


class ArrayLayout(NamedTuple):
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    is_summed: bool  # over the samples; if not, it has a row for each

    @property
    def nbytes(self) -> int:
        return self.dtype.itemsize * math.prod(self.shape)


class Batch(NamedTuple):
    """What is read off some samples."""

    arrays: Arrays
    failure: KTileError | None = None  # of a user's function, on the sample after those


class BatchLostError(Exception):
    """A batch did not come back, while those before it are sound."""


class Plan(ABC):
    """What a run reads off each sample of a model."""

    KIND: ClassVar[str]  # of its archive
    HEADER_KEYS: ClassVar[tuple[str, ...]]  # beside those of the model
    HAS_USER_CODE: ClassVar[bool]  # which a worker may be unable to import
    ADVICE_ON_SIZE: ClassVar[str]  # for a user whose table is too large

    model: Model
    fingerprint: str | None  # of the code that reads it; None if that is unknown

    @classmethod
    @abstractmethod
    def from_header(cls, model: Model, header: Mapping[str, Any]) -> Self:
        """The inverse of `json`."""

    @abstractmethod
    def json(self) -> dict[str, Any]:
        """The keys that start with "note" may change when a run is extended."""

    @abstractmethod
    def difference(self, other: Self) -> str:
        """The first parameter that differs, as "t = 0.2, not 0.5"; empty if there is none."""

    @abstractmethod
    def layout(self, samples: int) -> dict[str, ArrayLayout]:
        """The arrays of a run with so many samples. One of them is "seeds"."""

    @abstractmethod
    def observe(self, seeds: Sequence[int], backend: str) -> Batch:
        """Draw a sample with each seed, and read the arrays off them."""

    @abstractmethod
    def table(self, arrays: Arrays, colors: Sequence[int] | None) -> tuple[dict[str, Any], Columns]:
        """The header and the fields of an export. `colors` count from 1, and None means all."""

    @abstractmethod
    def settings(self) -> dict[str, str]:
        """What is read off the samples, as cells of a table of several runs."""

    @abstractmethod
    def field_difference(self, other: Self, field: str) -> str:
        """Why a field is not the same quantity in a plan of another rank; empty if it is."""

    @abstractmethod
    def flags(self) -> list[str]:
        """Those of its command, but for the model's and the samples'."""

    def parts(self) -> Sequence[Part]:
        """Of each sample, those that are computed."""
        return [None]

    def sample_work(self) -> int:
        return sum(work_needed(self.model, part) for part in self.parts())

    def format_version(self) -> int:
        """The least that can hold the plan."""
        return format_version(self.model)

    def has_same_code(self, other: Self) -> bool:
        return self.fingerprint is not None and self.fingerprint == other.fingerprint

    def tally_bytes(self, samples: int) -> int:
        return sum(array.nbytes for array in self.layout(samples).values())

    # A header tells all about an ensemble, but not about a user's function. So the methods
    # below have nothing to do unless the plan has one.

    def function_record(self) -> dict[str, str | None]:
        """What a plot's record keeps of the function."""
        return {}

    def after(self, batch: Arrays) -> Self:
        """The plan with what a batch tells of its arrays."""
        return self

    def merge_difference(self, other: Self) -> str:
        """Like `difference`, for two stored runs, whose functions cannot be called."""
        return self.difference(other)

    def is_intact(self) -> bool:
        """Asked in a worker: whether the code here is that of the fingerprint."""
        return True

    def may_be_intact_unseen(self) -> bool:
        """Whether a worker that fails `is_intact` may still compute the same values."""
        return False

    def confirmed(self, stored: "Tally[Self]", path: Path, draw: Draw) -> Iterator[Arrays]:
        """The samples of the file at `path`, in batches, as long as this plan gives them too."""
        yield stored.arrays

    def disagreement(self, arrays: Arrays, read_other: Callable[[], Arrays]) -> int | None:
        """The seed of a sample that two runs of this plan both have, but with other values."""
        return None


@dataclass(frozen=True, eq=False)
class Tally(Generic[AnyPlan]):
    """The arrays of some runs, whose rows are in the order of `runs`.

    Its sums are of integers, and so the same in any order.
    """

    plan: AnyPlan
    runs: tuple[Run, ...]
    arrays: Arrays

    @property
    def samples(self) -> int:
        return sum(run.samples for run in self.runs)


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
        for name, array in plan.layout(samples).items():
            if not array.is_summed:
                rows[name] = batch[name]
            elif self.samples == 0:
                sums[name] = batch[name]
            else:
                sums[name] = np.add(batch[name], self.sums[name], dtype=array.dtype)
        return Subtotal(plan, samples, sums, (*self.row_pieces, rows))

    def tally(self, runs: Sequence[Run]) -> Tally[AnyPlan]:
        """The tally of `runs`, which were added in this order."""
        arrays = dict(self.sums)
        for name, array in self.plan.layout(self.samples).items():
            if not array.is_summed:
                pieces = [piece[name] for piece in self.row_pieces]
                if array.dtype.names:  # NumPy would match the fields by their positions
                    pieces = [piece[list(array.dtype.names)] for piece in pieces]
                arrays[name] = np.concatenate(pieces, dtype=array.dtype)
        return Tally(self.plan, tuple(runs), arrays)


class Corners(NamedTuple):
    """The corners of a map's bins."""

    x: Ints  # a row
    y: Ints  # a column
    inside: Mask  # which of them are vertices of the diamond

    def vertices(self) -> tuple[Ints, Ints]:
        """The x and the y of those inside, in reading order."""
        rows, columns = np.nonzero(self.inside)
        return self.x[columns], self.y[rows, 0]


@dataclass(frozen=True)
class Bins:
    """The squares of an ensemble's maps. Up to rank 512 they are those of the diamond."""

    rank: int

    @property
    def side(self) -> int:
        """In squares. An even one holds equally many white and gray."""
        if self.rank <= _FINEST_MAP_RANK:
            return 1
        return 2 * math.ceil(self.rank / _FINEST_MAP_RANK)

    @property
    def reach(self) -> int:
        """The number of bins from the center to the edge of a map."""
        return math.ceil(self.rank / self.side)

    def corners(self) -> Corners:
        x = np.arange(-self.reach, self.reach + 1) * self.side
        y = x[::-1, None]
        return Corners(x, y, abs(x) <= row_reach(self.rank, y))


def row_reach(rank: int, y: Ints) -> Ints:
    """The largest x of a vertex at each height y; negative where there is none."""
    return np.where(abs(y) <= rank, np.minimum(rank + 1 - abs(y), rank), -1)


def window_text(window: Window) -> str:
    """As it would be typed."""
    return ",".join(map(str, window))
