"""A k-tiling, kept as two bits per domino, and the ways to read it."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ktile import limits
from ktile.diamond import (
    LETTERS,
    PARTNER,
    Bytes,
    Ints,
    N,
    S,
    W,
    Window,
    Words,
    fill_gray,
    lay,
    site_square,
)
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.numerals import whole_number

_Entry = TypeVar("_Entry", np.uint8, np.int32)
_TILE = 1024


def plane_shape(rank: int, colors: int) -> tuple[int, int, int, int]:
    """Two planes [color, level - 1, word] of bits by site, which spell a site's type minus 1."""
    return 2, colors, rank, rank // 64 + 1


def strips(count: int, row_bytes: int) -> Iterator[slice]:
    """Cut `count` rows into runs small enough that work on one stays in the cache."""
    step = max(1, 2**18 // row_bytes)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def pack_sites(bits: NDArray[np.uint8 | np.bool_], words: int) -> Words:
    """Rows of zeros and ones as rows of words."""
    packed = np.zeros((*bits.shape[:-1], 8 * words), np.uint8)
    packed[..., : (bits.shape[-1] + 7) // 8] = np.packbits(bits, axis=-1, bitorder="little")
    return packed.view("<u8")


def unpack_sites(rows: Words, sites: range) -> Bytes:
    """Some sites of rows of words, as zeros and ones."""
    first = sites.start // 8
    octets = rows.view(np.uint8)[..., first : (sites.stop + 7) // 8]
    bits = np.unpackbits(octets, axis=-1, bitorder="little")
    return bits[..., sites.start - 8 * first : sites.stop - 8 * first]


def next_site(rows: Words) -> Words:
    """At each site, the bit of the one after it."""
    shifted = rows >> np.uint64(1)
    shifted[..., :-1] |= rows[..., 1:] << np.uint64(63)
    return shifted


def by_type(planes: Words) -> tuple[Words, Words, Words, Words]:
    """The sites of the N, S, E and W dominoes. The first also has the spare bits past the last."""
    low, high = planes
    return ~(low | high), low & ~high, high & ~low, low & high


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
        planes = np.empty(
            plane_shape(rank, whole_number("colors", len(types), 1, limits.COLORS)), "<u8"
        )
        x, y = site_square(rank, np.arange(1, rank + 1)[:, None], np.arange(rank + 1))
        for color, one in enumerate(types):
            _check_grid(one, color + 1)
            code = one[rank - 1 - y, rank + x].astype(np.uint8) - 1
            planes[:, color] = pack_sites(np.stack([code & 1, code >> 1]), planes.shape[-1])
        return cls(planes)

    def grid(self, crop: tuple[int, int, int, int] | None = None) -> Bytes:
        """Each square's domino type: 0 outside, 1 N, 2 S, 3 E, 4 W.

        The array is (colors, 2 rank, 2 rank), or the size of the crop, with row 0 on top.
        """
        return self._in_tiles(
            crop, np.uint8, 0, lambda tile: fill_gray(self.white_grid(tile.grown(1)))
        )

    def heights(self, crop: tuple[int, int, int, int] | None = None) -> NDArray[np.int32]:
        """Each color's height function on the vertices, 0 at (-rank, 0) and outside the diamond.

        The array is (colors, 2 rank + 1, 2 rank + 1), or covers the crop, with row 0 on top.
        Along an edge with a gray square on its left the height rises by 1 beside a domino, and
        falls by 3 across one.
        """
        return self._in_tiles(crop, np.int32, 1, self._heights)

    def _heights(self, window: Window) -> NDArray[np.int32]:
        rank, (left, bottom, right, top) = self.rank, window
        corners = Window(left, bottom, right + 1, top + 1)  # a vertex names the square above it
        heights = np.zeros((self.colors, corners.height, corners.width), np.int32)
        x, y = corners.axes()
        levels, sites = corners.grown(1).sites(rank)
        if levels and sites:
            # From a white square's lower-left corner to its upper-right one, the height falls by
            # 2 over a particle and rises by 2 over a hole.
            rows = self.planes[:, :, levels.start - 1 : levels.stop - 1, : sites.stop // 64 + 1]
            particles = ~(rows[0] ^ rows[1])
            word = sites.start // 64
            below = np.bitwise_count(particles[..., :word]).sum(-1, np.int32, keepdims=True)
            passed = unpack_sites(particles, range(64 * word, sites.stop))
            count = (passed.cumsum(-1, np.int32) - passed + below)[..., sites.start - 64 * word :]
            level_plus_site = np.add.outer(np.array(levels, np.int32), np.array(sites, np.int32))
            lower_left = 2 * (level_plus_site - rank) - 1 - 4 * count
            corner = site_square(rank, levels.start, sites.start)
            low = lay(lower_left, corner, corners.grown(1))
            # Every other inner vertex is the upper-left corner of a white square.
            upper_left = lower_left + 1 - 4 * (self.sites(levels, sites) == N).astype(np.int32)
            high = lay(upper_left, corner, corners.grown(1))
            np.add(low[:, 1:-1, 1:-1], high[:, 2:, 1:-1], out=heights)
        # On the boundary the height is the same in every tiling.
        for extra in (0, 1):
            row, column = np.nonzero(abs(x) == rank + extra - abs(y))
            heights[:, row, column] = extra - 2 * abs(y[row, 0])
        heights[:, ((abs(x) == rank + 1) & (y == 0)) | ((x == 0) & (abs(y) == rank + 1))] = 0
        return heights

    def interactions(self) -> int:
        """The number of interactions, over all pairs of colors."""
        return sum(self.pair_interactions().values())

    def pair_interactions(self) -> dict[tuple[int, int], int]:
        """The interactions of each pair a < b of colors, which count from 1."""
        counts = np.zeros((self.colors, self.colors), np.uint64)
        for levels in strips(self.rank, self.planes[0, :, 0].nbytes):
            north, south, east, west = by_type(self.planes[:, :, levels])
            for a in range(self.colors - 1):
                met = (south[a] & ~east[a + 1 :]) | (west[a] & north[a + 1 :])
                counts[a, a + 1 :] += np.bitwise_count(met).sum((1, 2))
        pairs = combinations(range(self.colors), 2)
        return {(a + 1, b + 1): int(counts[a, b]) for a, b in pairs}

    def level_counts(self) -> Ints:
        """How many dominoes have their white square on each level: [color, level - 1, type - 1]."""
        counts = np.empty((self.colors, self.rank, 4), np.int64)
        for levels in strips(self.rank, self.planes[0, :, 0].nbytes):
            for kind, bits in enumerate(by_type(self.planes[:, :, levels])[1:], S):
                counts[:, levels, kind - 1] = np.bitwise_count(bits).sum(-1)
        counts[..., N - 1] = self.rank + 1 - counts[..., 1:].sum(-1)
        return counts

    def particles(self) -> list[list[Ints]]:
        """For each color and each diagonal 0 to 2 rank, its particles' x in falling order.

        The particles are the squares of N and W dominoes. The paper's positions are x + 1/2.
        """
        found: list[list[Ints]] = [[np.empty(0, np.int64)] for _ in range(self.colors)]
        for level in range(1, self.rank + 1):
            types = self.sites(range(level, level + 1), range(self.rank + 1))[:, 0]
            for diagonals, row in zip(found, types, strict=True):
                sites = np.flatnonzero((row == N) | (row == W))[::-1]
                diagonals += [sites - level, sites - level - (row[sites] == N)]
        return found

    def partitions(self) -> list[list[tuple[int, ...]]]:
        """For each color and each diagonal, the partition whose part i is x_i + i, zeros kept."""
        return [
            [tuple((x + np.arange(1, len(x) + 1)).tolist()) for x in diagonals]
            for diagonals in self.particles()
        ]

    def sites(self, levels: range, sites: range) -> Bytes:
        """The domino types on some white squares, as [color, level, site]."""
        low, high = unpack_sites(self.planes[:, :, levels.start - 1 : levels.stop - 1], sites)
        types: Bytes = low + high + high + np.uint8(1)
        return types

    def white_grid(self, window: Window) -> Bytes:
        """Like `grid`, with zeros on the gray squares: each domino appears once."""
        levels, sites = window.sites(self.rank)
        if not (levels and sites):
            return np.zeros((self.colors, window.height, window.width), np.uint8)
        corner = site_square(self.rank, levels.start, sites.start)
        return lay(self.sites(levels, sites), corner, window)

    def only(self, colors: Sequence[int]) -> "KTiling":
        """The tiling of some colors, which count from 0 here. A run of them is not copied."""
        run = slice(colors[0], colors[0] + len(colors))
        return KTiling(
            self.planes[:, run if list(colors) == list(range(self.colors)[run]) else colors]
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an archive (.npz) or a table of dominoes (.csv), atomically."""
        from ktile.files.tilings import save  # files build on tilings, so not at the top

        save(self, path)

    def _repr_png_(self) -> bytes:
        from ktile.pictures.output import thumbnail  # as in `save`

        return thumbnail(self)

    def _in_tiles(
        self,
        crop: tuple[int, int, int, int] | None,
        dtype: type[_Entry],
        extra: int,
        read: Callable[[Window], NDArray[_Entry]],
    ) -> NDArray[_Entry]:
        """Read piece by piece: a window's sites fill its bounding diamond, however thin it is."""
        window = Window.around(self.rank) if crop is None else Window.of(crop)
        if max(window.width, window.height) <= _TILE:
            return read(window)
        shape = self.colors, window.height + extra, window.width + extra
        needed = math.prod(shape) * np.dtype(dtype).itemsize
        limits.require_memory(needed, f"an array of {window.width} x {window.height} squares")
        whole = np.zeros(shape, dtype)
        for tile in window.tiles(_TILE):
            if tile.grown(1).meets(self.rank):
                rows = slice(window.top - tile.top, window.top - tile.bottom + extra)
                columns = slice(tile.left - window.left, tile.right - window.left + extra)
                whole[:, rows, columns] = read(tile)
        return whole

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KTiling) and np.array_equal(self.planes, other.planes)

    def __hash__(self) -> int:
        return hash(self.planes.tobytes())

    def __reduce__(self) -> tuple[type["KTiling"], tuple[Words, Model | None, int | None]]:
        return KTiling, (self.planes, self.model, self.seed)  # so that copies are read-only too

    def __repr__(self) -> str:
        return f"<KTiling rank={self.rank} colors={self.colors} seed={self.seed}>"


def _check_grid(types: NDArray[np.generic], color: int) -> None:
    rank = len(types) // 2
    window = Window.around(rank)
    inside, white = window.inside(rank), window.white(rank)
    padded = np.pad(types, 1)
    matched = np.zeros(types.shape, bool)
    for kind, (dx, dy) in PARTNER.items():
        ahead, behind = (
            np.roll(padded == kind, (s * dy, -s * dx), (0, 1))[1:-1, 1:-1] for s in (1, -1)
        )
        matched |= (types == kind) & np.where(white, ahead, behind)
    bad = np.where(inside, ~matched, types != 0)
    if bad.any():
        row, column = divmod(int(bad.argmax()), 2 * rank)
        value = types[row, column]
        if not inside[row, column]:
            cause = f"lies outside the diamond and holds {value}"
        elif value in PARTNER:
            cause = f"holds half of a domino of type {LETTERS[int(value)]}"
        elif value == 0:
            cause = "is not covered"
        else:
            cause = f"holds {value}, which is no domino type"
        raise ParameterError(
            f"not a tiling: in color {color}, square ({column - rank}, {rank - 1 - row}) {cause}"
        )
