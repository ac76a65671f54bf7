"""The plan of an ensemble: what it reads off its samples.

A new observable is a function and a row of the table at the end.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ktile import limits
from ktile.diamond import LETTERS, PARTNER, E, Floats, Ints, N, S, W, Window, Words
from ktile.errors import ParameterError, quoted
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.runs.plan import ArrayLayout, Arrays, Batch, Bins, Columns, Plan, row_reach, window_text
from ktile.runs.stacks import Stack, count_ones, stacks
from ktile.tiling.heights import sweep_heights
from ktile.tiling.planes import (
    WORD_BITS,
    by_type,
    flippable_blocks,
    interaction_roles,
    strips,
    unpack_sites,
)

# A white square has *marks*: the type of its domino, less 1, and the flippable blocks that it is
# the lower-left or the lower-right square of.
TYPES = len(PARTNER)
ON_LEFT, ON_RIGHT = TYPES, TYPES + 1
MARKS = TYPES + 2

_HEIGHT_FIELD = "height_window"  # how the names of those fields start


@dataclass(frozen=True)
class EnsemblePlan(Plan):
    """A model, and the windows over which heights are averaged. Build one with `of`."""

    KIND: ClassVar[str] = "ensemble"
    HEADER_KEYS: ClassVar[tuple[str, ...]] = ("windows", "runs")
    HAS_USER_CODE: ClassVar[bool] = False
    ADVICE_ON_SIZE: ClassVar[str] = "use --show"

    model: Model
    windows: tuple[Window, ...]
    fingerprint: str = KIND  # the format fixes what is read, so all ensembles share their code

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

    def difference(self, other: Self) -> str:
        if self.model != other.model:
            return self.model.difference(other.model)
        if self.windows != other.windows:
            mine, theirs = (" ".join(map(window_text, plan.windows)) for plan in (self, other))
            return f"windows = {quoted(mine)}, not {quoted(theirs)}"
        return ""

    def layout(self, samples: int) -> dict[str, ArrayLayout]:
        """Each array has the narrowest type in which so many samples cannot overflow it."""
        layouts = {}
        for name, observable in _observables(self).items():
            if observable.is_summed:
                dtype = _narrowest_type(samples * observable.largest)
                layouts[name] = ArrayLayout(dtype, observable.shape, is_summed=True)
            else:
                dtype = _narrowest_type(observable.largest)
                layouts[name] = ArrayLayout(dtype, (samples, *observable.shape), is_summed=False)
        return layouts

    def observe(self, seeds: Sequence[int], backend: str) -> Batch:
        layouts = self.layout(len(seeds))
        arrays = {name: np.zeros(each.shape, each.dtype) for name, each in layouts.items()}
        table = _observables(self)
        start = 0
        for stack in stacks(self.model, seeds, backend):
            rows = slice(start, start + len(stack.seeds))
            for name, observable in table.items():
                target = arrays[name] if observable.is_summed else arrays[name][rows]
                observable.add(stack, target)
            start = rows.stop
            del stack  # or it would lie in memory beside the next one
        return Batch(arrays)

    def table(self, arrays: Arrays, colors: Sequence[int] | None) -> tuple[dict[str, Any], Columns]:
        shown = list(colors or range(1, self.model.colors + 1))
        for color in shown:
            whole_number("a color to show", color, 1, self.model.colors)
        columns = {"interactions": arrays["interactions"]}
        for color in shown:
            for pole in (N, S, E, W):
                ends = arrays["edges"][:, color - 1, pole - 1]
                columns[f"edge_{LETTERS[pole]}_color{color}"] = ends
        for window, by_color in enumerate(self.window_heights(arrays).swapaxes(0, 1), 1):
            for color in shown:
                columns[f"{_HEIGHT_FIELD}{window}_color{color}"] = by_color[:, color - 1]
        header = self.model.json() | {"windows": self.windows, "show": shown}
        return header, iter(columns.items())

    def settings(self) -> dict[str, str]:
        boxes = " ".join(f"({window_text(window)})" for window in self.windows)
        return {"windows": "default" if self._has_default_windows else boxes}

    def field_difference(self, other: Self, field: str) -> str:
        """A window may keep its place in squares, or grow with the diamond."""
        if not field.startswith(_HEIGHT_FIELD) or self.settings() == other.settings():
            return ""
        mine = np.multiply(self.windows, other.model.rank)
        theirs = np.multiply(other.windows, self.model.rank)
        if self.windows == other.windows or np.array_equal(mine, theirs):
            return ""
        return "windows that are neither the same nor in proportion to the rank"

    def flags(self) -> list[str]:
        if self._has_default_windows:
            return []
        return [f"--window={window_text(window)}" for window in self.windows]

    @property
    def _has_default_windows(self) -> bool:
        return self.windows == default_windows(self.model.rank)

    def window_heights(self, arrays: Arrays) -> Floats:
        heights: Floats = arrays["window_sums"] / np.array(self.window_sizes())[:, None]
        return heights

    @property
    def bins(self) -> Bins:
        return Bins(self.model.rank)

    def window_sizes(self) -> list[int]:
        """How many vertices of the diamond lie in each window or on its border."""
        sizes = []
        for left, bottom, right, top in self.windows:
            reach = row_reach(self.model.rank, np.arange(bottom, top + 1))
            row_sizes = np.minimum(right, reach) - np.maximum(left, -reach) + 1
            sizes.append(int(np.maximum(row_sizes, 0).sum()))
        return sizes


def default_windows(rank: int) -> tuple[Window, ...]:
    """Squares of side rank / 8: at the center, and rank / 4 to its north-east and south-west."""
    half = max(rank // 16, 1)
    away = rank // 4
    centers = (0, away, -away) if away else (0,)
    return tuple(Window(c - half, c - half, c + half, c + half) for c in centers)


def _narrowest_type(largest: int) -> np.dtype[Any]:
    """The signed type that holds -largest - 1 also holds `largest`."""
    return np.dtype(f"<i{np.min_scalar_type(-largest - 1).itemsize}")


def color_pairs(colors: int) -> list[tuple[int, int]]:
    """The pairs a <= b, from 0, in the order of the products."""
    return list(combinations_with_replacement(range(colors), 2))


def _add_counts(stack: Stack, counts: Ints) -> None:
    """`counts` is [color, mark, level - 1, site]."""
    rank = stack.model.rank
    for color, totals in enumerate(counts):
        planes = stack.planes[:, color]
        for total, rows in zip(totals, _marks(planes), strict=True):
            total += count_ones(rows)[:, : rank + 1]


def _add_binned_counts(stack: Stack, counts: Ints) -> None:
    """`counts` is [color, mark, row, column]."""
    rank = stack.model.rank
    for levels in strips(rank, 2 * (rank + 1)):
        bins = _bin_of_each_site(stack.bins, levels)
        for color, sample in np.ndindex(stack.planes.shape[1:3]):
            with_next_level = stack.planes[:, color, sample, levels.start : levels.stop + 1]
            marks = np.array(_marks(with_next_level), order="C")[:, : levels.stop - levels.start]
            bits = unpack_sites(marks, range(rank + 1)).view(np.int8)
            _add_to_bins(bits.reshape(MARKS, -1), bins, counts[color].reshape(MARKS, -1))


def _marks(planes: Words) -> tuple[Words, ...]:
    """The sites with each mark. The last level has no block ON_RIGHT, which needs the next."""
    return *by_type(planes), *flippable_blocks(planes)


def _bin_of_each_site(bins: Bins, levels: slice) -> Ints:
    """Site after site of some levels, its bin's place in a flattened map."""
    rank = bins.rank
    side = 2 * bins.reach
    bin_of_coordinate = np.arange(-rank, rank) // bins.side + bins.reach
    # Along a level, x and y both rise by one for each site. The next level starts one square
    # further left and one higher. So each level is a run of coordinates, sliding by one.
    columns = sliding_window_view(bin_of_coordinate, rank + 1)[::-1]
    row_starts = sliding_window_view((side - 1 - bin_of_coordinate) * side, rank + 1)
    places: Ints = (row_starts[levels] + columns[levels]).ravel()
    return places


def _add_to_bins(bits: Ints, bins: Ints, total: Ints) -> None:
    """Add `bits` [mark, site] to `total` [mark, bin]."""
    # A site has just one type, so one pass counts all four.
    type_marks = bits[S - 1] + 2 * bits[E - 1] + 3 * bits[W - 1]
    np.add.at(total.ravel(), type_marks * np.intp(total.shape[1]) + bins, total.dtype.type(1))
    for mark in (ON_LEFT, ON_RIGHT):
        np.add.at(total[mark], bins, bits[mark].astype(total.dtype))


def _add_heights(stack: Stack, sums: Ints) -> None:
    sums += stack.moments.heights.take(stack.moments.places, axis=1)


def _add_products(stack: Stack, sums: Ints) -> None:
    for total, products in zip(sums, stack.moments.products, strict=True):
        total += products.take(stack.moments.places)


def _add_seeds(stack: Stack, rows: Ints) -> None:
    rows += stack.seeds


def _add_interactions(stack: Stack, rows: Ints) -> None:
    _, colors, samples, rank, _ = stack.planes.shape
    for some in strips(samples, stack.planes[0, :, 0].nbytes):
        for levels in strips(rank, stack.planes[0, :, some, 0].nbytes):
            roles = interaction_roles(stack.planes[:, :, some, levels])
            for a in range(colors - 1):
                one, other = (smaller[a] & larger[a + 1 :] for smaller, larger in roles)
                rows[some] += np.bitwise_count(one | other).sum((0, 2, 3), np.int64)


def _add_edges(stack: Stack, rows: Ints) -> None:
    """[sample, color, type - 1]: how far from the center each polar region ends on its axis."""
    rank = stack.model.rank
    for kind in (N, S, E, W):
        level, site = _sites_from_pole(rank, kind)
        word, bit = np.divmod(site, WORD_BITS)
        words = stack.planes[..., level - 1, word]
        is_of_kind = (by_type(words)[kind - 1] & (1 << bit.astype(np.uint64))) != 0
        depth = np.where(is_of_kind.all(-1), rank, is_of_kind.argmin(-1))
        rows[..., kind - 1] += rank - depth.T


def _sites_from_pole(rank: int, pole: int) -> tuple[Ints, Ints]:
    """The levels and sites of the white squares beside an axis, from a pole to the center."""
    along = np.arange(rank - 1, -1, -1) if pole in (N, E) else np.arange(-rank, 0)
    across = -((along + rank + 1) % 2)  # of the two squares beside the axis, the white one
    x, y = (across, along) if pole in (N, S) else (along, across)
    level = (y - x + rank + 1) // 2
    return level, x + level


def _add_window_sums(windows: Sequence[Window], stack: Stack, rows: Ints) -> None:
    """[sample, window, color]: the heights, summed over a window's vertices, border included."""
    for index, window in enumerate(windows):
        for heights in sweep_heights(stack.particles, window, np.int32):
            rows[:, index] += heights.sum(-1, np.int64).T


class Observable(NamedTuple):
    """One array of a run: either a sum over the samples, or a row for each."""

    add: Callable[[Stack, Ints], None]  # adds a stack's values to the sum, or to its empty rows
    shape: tuple[int, ...]  # of one sample's value
    largest: int  # a bound on that value's entries, which decides the array's type
    is_summed: bool = False


def _observables(plan: EnsemblePlan) -> dict[str, Observable]:
    """The arrays of a run, in the order in which they are stored."""
    rank, colors = plan.model.rank, plan.model.colors
    if plan.bins.side == 1:
        add_counts = _add_counts
        cells = rank, rank + 1
    else:
        add_counts = _add_binned_counts
        cells = 2 * plan.bins.reach, 2 * plan.bins.reach
    corners = int(plan.bins.corners().inside.sum())
    pairs = len(color_pairs(colors))
    highest = 2 * rank + 1
    int32, int64 = 2**31 - 1, 2**63 - 1
    add_window_sums = partial(_add_window_sums, plan.windows)
    return {
        "counts": Observable(
            add_counts, (colors, MARKS, *cells), plan.bins.side**2, is_summed=True
        ),
        "heights": Observable(_add_heights, (colors, corners), highest, is_summed=True),
        "products": Observable(_add_products, (pairs, corners), highest**2, is_summed=True),
        "seeds": Observable(_add_seeds, (), int64),
        "interactions": Observable(_add_interactions, (), int64),
        "edges": Observable(_add_edges, (colors, TYPES), int32),
        "window_sums": Observable(add_window_sums, (len(plan.windows), colors), int64),
    }
