"""A k-tiling, kept as two bits per domino, and the ways to read it."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ktile import limits, machine
from ktile.diamond import (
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
from ktile.numerals import whole_number
from ktile.tiling.interlacing import (
    particles_on,
    parts_of,
    planes_from_particles,
    planes_from_partitions,
)
from ktile.tiling.lattice_paths import paths_near
from ktile.tiling.planes import (
    TILE_SIDE,
    Extent,
    by_type,
    count_interactions,
    flippable_grid,
    height_grid,
    interaction_grid,
    pack_types,
    plane_shape,
    read_in_tiles,
    site_types,
    strips,
    type_grid,
    white_grid,
)

_Entry = TypeVar("_Entry", np.uint8, np.int32)
_BYTES_PER_POINT = 16  # two doubles


@dataclass(frozen=True, eq=False, repr=False)
class KTiling:
    """k domino tilings of one Aztec diamond. Immutable; equal when all their dominoes are.

    Get one from `ktile.sample`, `ktile.load` or `KTiling.from_grid`. `model` and `seed` say how
    it was sampled, and are None for a tiling that was given by its dominoes.

    A square is named by its lower-left corner (x, y), with y up and the origin at the center.
    A `crop` is (left, bottom, right, top) in these coordinates.
    """

    planes: Words
    model: Model | None = None
    seed: int | None = None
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

    def grid(self, crop: tuple[int, int, int, int] | None = None) -> Bytes:
        """Each square's domino type: 0 outside, 1 N, 2 S, 3 E, 4 W.

        The array is (colors, 2 rank, 2 rank), or the size of the crop, with row 0 on top.
        """
        return self._in_tiles(crop, type_grid, np.uint8, overhang=0)

    def heights(self, crop: tuple[int, int, int, int] | None = None) -> NDArray[np.int32]:
        """Each color's height function on the vertices, 0 at (-rank, 0) and outside the diamond.

        The array is (colors, 2 rank + 1, 2 rank + 1), or covers the crop, with row 0 on top.
        Along an edge with a gray square on its left the height rises by 1 beside a domino, and
        falls by 3 across one.
        """
        return self._in_tiles(crop, height_grid, np.int32, overhang=1)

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
            raise ParameterError("this tiling was not sampled, so it has no weights")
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

    def particles(self) -> list[list[Ints]]:
        """For each color and each diagonal 0 to 2 rank, its particles' x in falling order.

        The particles are the squares of N and W dominoes. The paper's positions are x + 1/2.
        """
        diagonals = range(2 * self.rank + 1)
        return [
            [particles_on(self.planes, color, diagonal) for diagonal in diagonals]
            for color in range(self.colors)
        ]

    def partitions(self) -> list[list[tuple[int, ...]]]:
        """For each color and each diagonal, the partition whose part i is x_i + i, zeros kept."""
        return [[tuple(parts_of(x).tolist()) for x in diagonals] for diagonals in self.particles()]

    def paths(self, count: int | None = None, *, first: int = 1) -> list[list[Floats]]:
        """Each color's non-intersecting paths, from the top one down; or `count` from the `first`.

        A path is an array of rows (x, y), one for every whole x from west to east. It crosses an S
        domino by the step (2, 0), a W by (1, 1) and an E by (1, -1). Path j, from 1 to the rank N,
        runs from (j - 1 - N, 1/2 - j) to (N + 1 - j, 1/2 - j).
        """
        numbers = range(whole_number("first", first, 1, self.rank), self.rank + 1)
        if count is not None:
            numbers = numbers[: whole_number("count", count, 0)]
        points = self.colors * sum(2 * (self.rank - number) + 3 for number in numbers)
        machine.require_memory(points * _BYTES_PER_POINT, f"a list of paths of {points:,} points")
        return [list(paths) for paths in self.paths_near(Window.around(self.rank), numbers)]

    def paths_near(self, window: Window, numbers: Sequence[int]) -> list[Iterator[Floats]]:
        """For each color, the pieces of some `paths` that pass through a window or near it."""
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

    def interaction_grid(self, window: Window) -> NDArray[np.int16]:
        """[row, column]: how many pairs of colors interact on each square."""
        planes, extent = self._planes_for(window)
        return interaction_grid(planes, window, extent)

    def flippable_grid(self, window: Window) -> Bytes:
        """[color, row, column]: 1 on the lower-left square of each two parallel dominoes."""
        planes, extent = self._planes_for(window)
        return flippable_grid(planes, window, extent)

    def only(self, colors: Sequence[int]) -> "KTiling":
        """The tiling of some colors, which count from 0 here."""
        return KTiling(_some_colors(self.planes, colors))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an archive (.npz) or a table of dominoes (.csv), atomically."""
        from ktile.files.tilings import save  # files build on tilings, so not at the top

        save(self, path)

    def _repr_png_(self) -> bytes:
        from ktile.pictures.output import thumbnail  # as in `save`

        return thumbnail(self)

    def _planes_for(self, window: Window) -> tuple[Words, Extent]:
        """Every reading of a window starts here."""
        return self.planes, Extent.of(self.rank)

    def _in_tiles(
        self,
        crop: tuple[int, int, int, int] | None,
        read: Callable[[Words, Window, Extent], NDArray[_Entry]],
        dtype: type[_Entry],
        overhang: int,
    ) -> NDArray[_Entry]:
        """A reading of a crop. `read` gives `overhang` more rows and columns than its squares."""
        window = Window.around(self.rank) if crop is None else Window.of(crop)
        planes, extent = self._planes_for(window)
        if max(window.width, window.height) <= TILE_SIDE:
            return np.ascontiguousarray(read(planes, window, extent))
        shape = self.colors, window.height + overhang, window.width + overhang
        needed = math.prod(shape) * np.dtype(dtype).itemsize
        machine.require_memory(needed, f"an array of {window.width} x {window.height} squares")
        whole = np.zeros(shape, dtype)
        read_in_tiles(lambda tile: read(planes, tile, extent), window, self.rank, whole)
        return whole

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KTiling) and np.array_equal(self.planes, other.planes)

    def __hash__(self) -> int:
        return hash(self.planes.tobytes())

    def __reduce__(self) -> tuple[type["KTiling"], tuple[Any, ...]]:
        return KTiling, (self.planes, self.model, self.seed)  # so that copies are read-only too

    def __repr__(self) -> str:
        return f"<KTiling rank={self.rank} colors={self.colors} seed={self.seed}>"


class CroppedTiling(KTiling):
    """A sample of which only a `crop` was computed. Reading it elsewhere is a ParameterError.

    The squares beyond the diamond may always be read, since every tiling leaves them empty.
    """

    crop: Window
    _held: Words  # the planes of Extent.of(rank, crop)

    def __init__(
        self, held: Words, rank: int, crop: Window, model: Model | None, seed: int | None
    ) -> None:
        held.flags.writeable = False
        # Straight into the dictionary, since the fields are frozen.
        vars(self).update(
            _held=held, rank=rank, colors=held.shape[1], crop=crop, model=model, seed=seed
        )

    @property
    def planes(self) -> Words:
        """Whatever reads the whole tiling asks for these."""
        raise self._refusal("the whole tiling")

    def only(self, colors: Sequence[int]) -> "CroppedTiling":
        return CroppedTiling(_some_colors(self._held, colors), self.rank, self.crop, None, None)

    def _planes_for(self, window: Window) -> tuple[Words, Extent]:
        if window.meets(self.rank) and not self.crop.holds(window.trimmed(self.rank)):
            is_whole = window == Window.around(self.rank)
            raise self._refusal("the whole tiling" if is_whole else f"the window {tuple(window)}")
        return self._held, Extent.of(self.rank, self.crop)

    def _refusal(self, what: str) -> ParameterError:
        return ParameterError(
            f"only the crop {tuple(self.crop)} was sampled, so {what} cannot be read: "
            "read inside the crop, as in grid(crop), or widen it"
        )

    def __reduce__(self) -> tuple[type["CroppedTiling"], tuple[Any, ...]]:
        return CroppedTiling, (self._held, self.rank, self.crop, self.model, self.seed)

    def __repr__(self) -> str:
        return f"{super().__repr__().removesuffix('>')} crop={tuple(self.crop)}>"


def _some_colors(planes: Words, colors: Sequence[int]) -> Words:
    """Their planes. A run of colors is not copied."""
    run = slice(colors[0], colors[0] + len(colors))
    is_run = list(colors) == list(range(planes.shape[1])[run])
    return planes[:, run] if is_run else planes[:, colors]


def _box_of_sites(rank: int, levels: range, sites: range) -> Window:
    """The least window that holds some sites of some levels. With none, it is off the diamond."""
    if not (levels and sites):
        return Window(rank, rank, rank + 1, rank + 1)
    left, _ = site_square(rank, levels[-1], sites[0])
    _, bottom = site_square(rank, levels[0], sites[0])
    last_x, _ = site_square(rank, levels[0], sites[-1])
    _, last_y = site_square(rank, levels[-1], sites[-1])
    return Window(left, bottom, last_x + 1, last_y + 1)
