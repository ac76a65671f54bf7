"""A k-tiling, kept as two bits per domino, and the ways to read it."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ktile import limits, machine
from ktile.diamond import (
    LETTERS,
    Bytes,
    Floats,
    Ints,
    N,
    S,
    Window,
    Words,
    check_grid,
    site_square,
)
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.model.cells import WeightArrays, weight_arrays
from ktile.numerals import whole_number, whole_numbers
from ktile.phrases import abbreviated
from ktile.tiling import dimers
from ktile.tiling.heights import height_grid
from ktile.tiling.history import History
from ktile.tiling.interlacing import (
    check_diagonals,
    particles_on,
    parts_of,
    planes_from_particles,
    planes_from_partitions,
)
from ktile.tiling.lattice_paths import path_ends, paths_near, points_in
from ktile.tiling.planes import (
    TILE_SIDE,
    Extent,
    by_type,
    count_interactions,
    flippable_grid,
    interaction_grid,
    pack_types,
    plane_shape,
    read_in_tiles,
    site_types,
    strips,
    type_grid,
    white_grid,
)

Crop: TypeAlias = tuple[int, int, int, int]

OUTSIDE = "outside"  # the name of the label 0 among the phases

_LONGEST_SEED = 40  # characters in a caption
_BYTES_PER_POINT = 16  # two doubles
_DOMINO_STRIP_SQUARES = 2**20  # read at once


class PhaseGrid(NamedTuple):
    """What `KTiling.phases` returns. The square with the label i is in the phase `names[i]`."""

    labels: NDArray[np.int16]
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class KTiling:
    """k domino tilings of one Aztec diamond. Immutable; equal when all their dominoes are.

    Get one from `ktile.sample`, `ktile.load` or `KTiling.from_grid`. It is an exact sample of its
    `model`, and that with `seed` draws it again. Each is None where this is not so: both for a
    tiling that was given by its dominoes, and at least `seed` for one that was shuffled on from a
    start with a new seed or new weights. The `history` of that one lists the legs of its shuffle.

    A square is named by its lower-left corner (x, y), with y up and the origin at the center.
    A `crop` is (left, bottom, right, top) in these coordinates.
    """

    planes: Words
    model: Model | None = None
    seed: int | None = None
    history: History = ()
    rank: int = field(init=False)
    colors: int = field(init=False)

    def __post_init__(self) -> None:
        shape = np.shape(self.planes)
        if len(shape) != 4 or shape != plane_shape(shape[2], shape[1]):
            raise ParameterError("to make a tiling from a grid, call KTiling.from_grid")
        self.planes.flags.writeable = False
        object.__setattr__(self, "colors", self.planes.shape[1])
        object.__setattr__(self, "rank", self.planes.shape[2])

    @classmethod
    def from_grid(cls, grid: ArrayLike) -> "KTiling":
        """The inverse of `grid`; a 2-D array is one color. Names the first bad square, if any."""
        try:
            types = np.array(grid, ndmin=3, copy=None)
        except ValueError:
            raise ParameterError("a grid's rows must all have the same length") from None
        side = types.shape[-1]
        if types.shape[1:] != (side, side) or side % 2 or types.dtype.kind not in "iuf":
            raise ParameterError(
                "a grid must hold numbers in the shape (colors, 2 rank, 2 rank), "
                f"not {types.dtype} in {np.shape(grid)}"
            )
        rank = whole_number("rank", side // 2, 1, limits.RANK)
        colors = whole_number("colors", len(types), 1, limits.COLORS)
        planes = np.empty(plane_shape(rank, colors), "<u8")
        levels = np.arange(1, rank + 1)[:, None]
        x, y = site_square(rank, levels, np.arange(rank + 1))
        for color, one_grid in enumerate(types):
            check_grid(one_grid, color + 1)
            planes[:, color] = pack_types(one_grid[rank - 1 - y, rank + x])
        return cls(planes)

    @classmethod
    def from_particles(cls, particles: object) -> "KTiling":
        """The inverse of `particles`; one color may come alone. Names the first bad place."""
        return cls(planes_from_particles(particles))

    @classmethod
    def from_partitions(cls, partitions: object) -> "KTiling":
        """The inverse of `partitions`, with or without the zeros. Names the first bad place."""
        return cls(planes_from_partitions(partitions))

    def grid(self, crop: Crop | None = None) -> Bytes:
        """Each square's domino type: 0 outside, 1 N, 2 S, 3 E, 4 W.

        The array is (colors, 2 rank, 2 rank), or the size of the crop, with row 0 on top.
        """
        return self._in_tiles(crop, type_grid, np.uint8, self.colors)

    def heights(self, crop: Crop | None = None) -> NDArray[np.int32]:
        """Each color's height function on the vertices, 0 at (-rank, 0) and outside the diamond.

        The array is (colors, 2 rank + 1, 2 rank + 1), or covers the crop, with row 0 on top.
        Along an edge with a gray square on its left the height rises by 1 beside a domino, and
        falls by 3 across one.
        """
        window = self._window(crop)
        planes, extent = self._planes_for(window)
        _require_grid((self.colors, window.height + 1, window.width + 1), np.int32, window)
        return height_grid(planes, window, extent)

    def dominoes(self, crop: Crop | None = None) -> NDArray[np.void]:
        """A record for each domino: its `color` from 1, `x`, `y`, and its `type` as a letter.

        (x, y) is its lower-left square, and a crop keeps the dominoes that have this square in it.
        Each color's are in reading order. `pandas.DataFrame` takes the array as it is.
        """
        window = self._window(crop)
        if not window.meets(self.rank):
            return np.empty(0, dimers.DOMINO_RECORD)
        self._planes_for(window)  # so that a refusal names the whole window
        window = window.trimmed(self.rank)
        most = self.colors * dimers.most_dominoes(window, self.rank)
        machine.require_memory(most * dimers.DOMINO_RECORD.itemsize, f"a list of {most:,} dominoes")
        records = np.empty(most, dimers.DOMINO_RECORD)
        letters = np.array(list(LETTERS))
        count = 0
        for color in range(self.colors):
            single = self.only([color])
            for strip in window.strips(max(_DOMINO_STRIP_SQUARES // window.width, 1)):
                x, y, types = dimers.dominoes_in(single.grid(strip)[0], strip, self.rank)
                new = records[count : count + len(x)]
                new["color"], new["x"], new["y"], new["type"] = color + 1, x, y, letters[types]
                count += len(x)
        records.resize(count, refcheck=False)
        return records

    def loops(self, a: int, b: int, crop: Crop | None = None) -> list[Floats]:
        """The double-dimer loops of the colors `a` and `b`, which count from 1.

        Each is an array of rows (x, y), the centers of its squares, and ends where it starts. Its
        first step is along a domino of `a`. A domino that both colors have is no loop, and a crop
        keeps only the loops that lie wholly in it.
        """
        pair = [whole_number("a color", color, 1, self.colors) - 1 for color in (a, b)]
        if a == b:
            raise ParameterError(f"loops need two different colors, not {a} and {b}")
        squares, bounds = self.only(pair)._loop_squares(self._window(crop))
        centers = squares + 0.5
        return [centers[start:stop] for start, stop in pairwise(bounds.tolist())]

    def phases(self, crop: Crop | None = None) -> PhaseGrid:
        """The regions that the view "phases" shows, as the pair `labels, names`.

        `labels` is like one color's `grid`, and `names[label]` is such as "N", "1/3 S + 2/3 E" or
        "gas". The label 0 is "outside". All colors count; for one alone, call `only` first.
        """
        from ktile.phases.frozen import margin  # phases build on tilings, so not at the top
        from ktile.phases.labels import Phases

        window = self._window(crop)
        _require_grid((window.height, window.width), np.int16, window)
        labels = np.zeros((window.height, window.width), np.int16)
        if not window.meets(self.rank):
            return PhaseGrid(labels, (OUTSIDE,))
        try:
            self._planes_for(window.trimmed(self.rank).grown(margin(self.rank)))
        except ParameterError as refusal:
            raise ParameterError(
                f"phases depend on {margin(self.rank)} squares around their crop, but {refusal}"
            ) from None
        found = Phases(self, window)
        read_in_tiles(found.labels, window, self.rank, labels)
        return PhaseGrid(labels, (OUTSIDE, *found.names))

    def interactions(self) -> int:
        """The number of interactions, over all pairs of colors."""
        return sum(self.pair_interactions().values())

    def pair_interactions(self) -> dict[tuple[int, int], int]:
        """The interactions of each pair a < b of colors, which count from 1."""
        counts = count_interactions(self.planes)
        pairs = combinations(range(self.colors), 2)
        return {(a + 1, b + 1): int(counts[a, b]) for a, b in pairs}

    def weights(self) -> WeightArrays:
        """The weights that the tiling was sampled with, as `sample` takes them again.

        `b` and `c` have an entry for each index, and include the powers of a `volume`. `matrix` has
        the domino weights as 2 rank x 2 rank entries, or is None if there are none. An array whose
        numbers do not fit floats holds Decimals.
        """
        if self.model is None:
            raise ParameterError("this tiling was not sampled from one model, so it has no weights")
        return weight_arrays(self.model)

    def level_counts(self) -> Ints:
        """How many dominoes have their white square on each level: [color, level - 1, type - 1]."""
        counts = np.empty((self.colors, self.rank, 4), np.int64)
        for levels in strips(self.rank, self.planes[0, :, 0].nbytes):
            _, *south_east_west = by_type(self.planes[:, :, levels])
            for kind, sites in enumerate(south_east_west, S):
                counts[:, levels, kind - 1] = np.bitwise_count(sites).sum(-1)
        counts[..., N - 1] = self.rank + 1 - counts[..., 1:].sum(-1)  # the rest of each level
        return counts

    def particles(
        self, diagonals: Iterable[int] | None = None, crop: Crop | None = None
    ) -> list[list[Ints]]:
        """For each color and each of the `diagonals` (0 to 2 rank), its particles' x, falling.

        The particles are the squares of N and W dominoes. The paper's positions are x + 1/2. A
        crop keeps those whose square is in it.
        """
        by_color = self._numbered_particles(diagonals, crop)
        return [[x for _, x in one_color] for one_color in by_color]

    def partitions(
        self, diagonals: Iterable[int] | None = None, crop: Crop | None = None
    ) -> list[list[tuple[int, ...]]]:
        """For each color and diagonal, the partition whose part i is x_i + i, zeros kept.

        A crop keeps the parts of its `particles`. So a particle's index i is its part less its x.
        """
        return [
            [tuple(parts_of(x, first_index).tolist()) for first_index, x in one_color]
            for one_color in self._numbered_particles(diagonals, crop)
        ]

    def paths(
        self, count: int | None = None, *, first: int = 1, crop: Crop | None = None
    ) -> list[list[Floats]]:
        """Each color's non-intersecting paths, from the top one down; or `count` from the `first`.

        A path is an array of rows (x, y), one for every whole x from west to east. It crosses an S
        domino by the step (2, 0), a W by (1, 1) and an E by (1, -1). Path j, from 1 to the rank N,
        runs from (j - 1 - N, 1/2 - j) to (N + 1 - j, 1/2 - j).

        A crop keeps the points in it or on its border. A path that misses it is empty, and keeps
        its place in the list. One that leaves and comes back has a gap in x.
        """
        numbers = range(whole_number("first", first, 1, self.rank), self.rank + 1)
        if count is not None:
            numbers = numbers[: whole_number("count", count, 0)]
        window = self._window(crop)
        # Path j has 2 (N - j) + 3 points.
        mean_length = 2 * self.rank + 4 - numbers.start - numbers.stop
        points = self.colors * min(len(numbers) * mean_length, (window.width + 1) * window.height)
        machine.require_memory(points * _BYTES_PER_POINT, f"a list of paths of {points:,} points")
        by_color: Sequence[Iterable[Floats]]
        if window.meets(self.rank):
            by_color = self.paths_near(window, numbers)
        else:  # it may still have the ends of paths on its border
            by_color = [path_ends(self.rank, numbers) for _ in range(self.colors)]
        if crop is None:
            return [list(paths) for paths in by_color]
        return [[points_in(piece, window) for piece in pieces] for pieces in by_color]

    def interaction_grid(
        self, crop: Crop | None = None, *, window: Crop | None = None
    ) -> NDArray[np.int16]:
        """[row, column]: how many pairs of colors interact on each square, as in one `grid`.

        `window` is another name for `crop`.
        """
        return self._in_tiles(crop if window is None else window, interaction_grid, np.int16)

    def flippable_grid(self, crop: Crop | None = None, *, window: Crop | None = None) -> Bytes:
        """Like `grid`, with 1 on the lower-left square of each block of two parallel dominoes.

        `window` is another name for `crop`.
        """
        return self._in_tiles(
            crop if window is None else window, flippable_grid, np.uint8, self.colors
        )

    def only(self, colors: Sequence[int]) -> "KTiling":
        """The tiling of some colors, in the order given. They are indices, and count from 0."""
        return KTiling(some_colors(self.planes, colors))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an archive (.npz) or a table of dominoes (.csv), atomically."""
        from ktile.files.tilings import save  # files build on tilings, so not at the top

        save(self, path)

    # The readings above, piece by piece, as pictures and exports take them. The manual has none of
    # them, but those without an underscore were released, so they keep their names.

    def paths_near(self, window: Window, numbers: Sequence[int]) -> list[Iterator[Floats]]:
        """For each color, the pieces of some `paths` that pass through a window or near it."""
        if not window.meets(self.rank):
            return [(np.empty((0, 2)) for _ in numbers) for _ in range(self.colors)]
        planes, extent = self._planes_for(window)
        return [paths_near(one, extent, window, numbers) for one in planes.swapaxes(0, 1)]

    def sites(self, levels: range, sites: range) -> Bytes:
        """The domino types on some white squares, as [color, level, site]."""
        planes, extent = self._planes_for(_box_of_sites(self.rank, levels, sites))
        return site_types(planes, levels, sites, extent)

    def white_grid(self, window: Window) -> Bytes:
        """Like `grid`, with zeros on the gray squares: each domino appears once."""
        planes, extent = self._planes_for(window)
        return white_grid(planes, window, extent)

    def _numbered_particles(
        self, diagonals: Iterable[int] | None = None, crop: Crop | None = None
    ) -> list[Iterator[tuple[int, Ints]]]:
        """For each color and diagonal, the index of the first of its `particles`, and their x."""
        checked = check_diagonals(diagonals, self.rank)
        window = self._window(crop)
        planes, rows = self._rows_for(checked, window)
        return [
            particles_on(one, rows, checked, self.rank, window) for one in planes.swapaxes(0, 1)
        ]

    def _loop_squares(self, window: Window) -> dimers.Loops:
        """The `loops` of a tiling with two colors, in one array."""
        if not window.meets(self.rank):
            return dimers.Loops(np.empty((0, 2), np.int32), np.zeros(1, np.int64))
        window = window.trimmed(self.rank)
        self._planes_for(window)  # a part that was not sampled is the first thing to say
        squares = window.width * window.height
        machine.require_memory(
            squares * dimers.LOOP_BYTES_PER_SQUARE, f"finding the loops on {squares:,} squares"
        )
        return dimers.loops_in(self._in_tiles(window, white_grid, np.uint8, 2), window)

    def _repr_png_(self) -> bytes:
        from ktile.pictures.library import thumbnail  # as in `save`

        return thumbnail(self)

    def _planes_for(self, window: Window) -> tuple[Words, Extent]:
        """Every reading of a window starts here."""
        return self.planes, Extent.of(self.rank)

    def _rows_for(self, diagonals: Ints, window: Window) -> tuple[Words, Ints]:
        """Every reading of diagonals starts here. Gives the planes, and each one's row in them."""
        return self.planes, (diagonals + 1) // 2 - 1

    def _window(self, crop: Crop | None) -> Window:
        return Window.around(self.rank) if crop is None else Window.of(crop)

    def _in_tiles(
        self,
        crop: Crop | None,
        read: Callable[[Words, Window, Extent], NDArray[Any]],
        dtype: DTypeLike,
        *layers: int,
    ) -> NDArray[Any]:
        """A reading of a crop's squares, as [*layers, row, column]."""
        window = self._window(crop)
        planes, extent = self._planes_for(window)
        if max(window.width, window.height) <= TILE_SIDE:
            return np.ascontiguousarray(read(planes, window, extent))
        shape = *layers, window.height, window.width
        _require_grid(shape, dtype, window)
        whole = np.zeros(shape, dtype)
        read_in_tiles(lambda tile: read(planes, tile, extent), window, self.rank, whole)
        return whole

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KTiling) and np.array_equal(self.planes, other.planes)

    def __hash__(self) -> int:
        return hash(self.planes.tobytes())

    def __reduce__(self) -> tuple[type["KTiling"], tuple[Any, ...]]:
        # Through the constructor, so that copies are read-only too.
        return KTiling, (self.planes, self.model, self.seed, self.history)

    def __repr__(self) -> str:
        facts = self.model.summary() if self.model else f"rank={self.rank} colors={self.colors}"
        if not self.history:
            return f"<KTiling {facts} seed={self.seed}>"
        start, last = self.history[-2:]
        kind = "branched" if self.model else "no exact sample, shuffled on"
        return f"<KTiling {facts}, {kind} from rank {start.rank} with seed {last.seed}>"


def caption_of(tiling: KTiling) -> str:
    """The caption of a tiling, unless the user gives one."""
    size = f"rank {tiling.rank}, k = {tiling.colors}"
    if not tiling.history:
        return f"{tiling.model.caption()}, {_seed_text(tiling.seed)}" if tiling.model else size
    start, last = tiling.history[-2:]
    if tiling.model:
        branch = f"branched from rank {start.rank} with {_seed_text(last.seed)}"
        return f"{tiling.model.caption()}, {branch}"
    assert last.model is not None
    steps = ", ".join([*last.model.weight_captions(), _seed_text(last.seed)])
    return f"{size}, no exact sample: shuffled on from rank {start.rank} with {steps}"


def _seed_text(seed: int | None) -> str:
    return f"seed {abbreviated(str(seed), _LONGEST_SEED)}"


def _require_grid(shape: tuple[int, ...], dtype: DTypeLike, window: Window) -> None:
    needed = math.prod(shape) * np.dtype(dtype).itemsize
    machine.require_memory(needed, f"an array of {window.width} x {window.height} squares")


def some_colors(planes: Words, colors: Sequence[int]) -> Words:
    """Their planes. A run of colors is not copied."""
    count = planes.shape[1]
    if _is_mask(colors, count):
        colors = np.flatnonzero(colors).tolist()
    colors = [
        whole_number("a color's index", index, -count, count - 1)
        for index in whole_numbers("colors", colors)
    ]
    if not colors:
        raise ParameterError("a tiling needs at least one color")
    run = slice(colors[0], colors[0] + len(colors))
    is_run = colors == list(range(count)[run])
    return planes[:, run] if is_run else planes[:, colors]


def _is_mask(colors: Sequence[int], count: int) -> bool:
    """Whether there is a truth value for each color."""
    if not isinstance(colors, list | tuple | np.ndarray) or len(colors) != count:
        return False
    return all(isinstance(flag, bool | np.bool_) for flag in colors)


def _box_of_sites(rank: int, levels: range, sites: range) -> Window:
    """The least window that holds some sites of some levels. With none, it is off the diamond."""
    if not (levels and sites):
        return Window(rank, rank, rank + 1, rank + 1)
    left, _ = site_square(rank, levels[-1], sites[0])
    _, bottom = site_square(rank, levels[0], sites[0])
    last_x, _ = site_square(rank, levels[0], sites[-1])
    _, last_y = site_square(rank, levels[-1], sites[-1])
    return Window(left, bottom, last_x + 1, last_y + 1)
