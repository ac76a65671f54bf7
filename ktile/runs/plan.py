"""What a run observes, where, and with which seeds. Stored runs rely on all of it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.diamond import Ints, Mask, Window
from ktile.errors import ParameterError, quoted
from ktile.model import Model
from ktile.numerals import whole_number

Arrays: TypeAlias = dict[str, NDArray[Any]]  # of a run or a batch, by name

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
class Plan:
    """A model, and the windows over which heights are averaged. Build one with `Plan.of`."""

    KIND: ClassVar[str] = "ensemble"
    HEADER_KEYS: ClassVar[tuple[str, ...]] = ("windows", "runs")
    crop: ClassVar[None] = None  # an ensemble reads all of each sample

    model: Model
    windows: tuple[Window, ...]

    @classmethod
    def of(cls, model: Model, windows: Iterable[Iterable[object]] | None = None) -> Self:
        rank = whole_number("rank", model.rank, 1, limits.RANK)
        if windows is None:
            return cls(model, default_windows(rank))
        if not isinstance(windows, Iterable):
            raise ParameterError("windows must be a list of (left, bottom, right, top)")
        placed = tuple(Window.of(window, "a window") for window in windows)
        whole_number("the number of windows", len(placed), 1, limits.WINDOWS)
        for window in placed:
            if not window.meets(rank):
                raise ParameterError(
                    f"the window {window_text(window)} lies outside the diamond of rank {rank}"
                )
        return cls(model, placed)

    @classmethod
    def from_header(cls, model: Model, header: Mapping[str, Any]) -> Self:
        return cls.of(model, header["windows"])

    def json(self) -> dict[str, Any]:
        return self.model.json() | {"windows": [list(window) for window in self.windows]}

    def difference(self, other: "Plan") -> str:
        """The first parameter that differs, as "t = 0.2, not 0.5"; empty if there is none."""
        if self.model != other.model:
            return self.model.difference(other.model)
        if self.windows != other.windows:
            mine, theirs = (" ".join(map(window_text, plan.windows)) for plan in (self, other))
            return f"windows = {quoted(mine)}, not {quoted(theirs)}"
        return ""

    def after(self, batch: Arrays) -> Self:
        """Unlike a measurement, an ensemble learns nothing of its arrays from a batch."""
        return self

    @property
    def bin(self) -> int:
        """The side of a map's entry, in squares. An even one holds equally many white and gray."""
        if self.model.rank <= _FINEST_MAP_RANK:
            return 1
        return 2 * math.ceil(self.model.rank / _FINEST_MAP_RANK)

    @property
    def reach(self) -> int:
        """The number of bins from the center to the edge of a map."""
        return math.ceil(self.model.rank / self.bin)

    def corners(self) -> Corners:
        x = np.arange(-self.reach, self.reach + 1) * self.bin
        y = x[::-1, None]
        return Corners(x, y, abs(x) <= _row_reach(self.model.rank, y))

    def window_sizes(self) -> list[int]:
        """How many vertices of the diamond lie in each window or on its border."""
        sizes = []
        for left, bottom, right, top in self.windows:
            reach = _row_reach(self.model.rank, np.arange(bottom, top + 1))
            row_sizes = np.minimum(right, reach) - np.maximum(left, -reach) + 1
            sizes.append(int(np.maximum(row_sizes, 0).sum()))
        return sizes


def _row_reach(rank: int, y: Ints) -> Ints:
    """The largest x of a vertex at each height y; negative where there is none."""
    return np.where(abs(y) <= rank, np.minimum(rank + 1 - abs(y), rank), -1)


def default_windows(rank: int) -> tuple[Window, ...]:
    """Squares of side rank / 8: at the center, and rank / 4 to its north-east and south-west."""
    half = max(rank // 16, 1)
    away = rank // 4
    centers = (0, away, -away) if away else (0,)
    return tuple(Window(c - half, c - half, c + half, c + half) for c in centers)


def window_text(window: Window) -> str:
    """As it would be typed."""
    return ",".join(map(str, window))
