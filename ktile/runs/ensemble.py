"""Many samples of one model, and the ways to read them."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Self

import numpy as np

from ktile import machine
from ktile.diamond import PARTNER, Floats, Ints, Window, lay, site_square
from ktile.errors import ParameterError
from ktile.files.inputs import load_domino_weights
from ktile.files.paths import PathLike, user_path
from ktile.model import Model
from ktile.model.parameters import DominoWeightsLike, WeightsLike
from ktile.numerals import Number, whole_number
from ktile.phases.contour import outlines
from ktile.phrases import plural
from ktile.runs import storage
from ktile.runs.observables import ON_LEFT, ON_RIGHT, TYPES, EnsemblePlan, color_pairs
from ktile.runs.runner import Job


class Ensemble(storage.Result[EnsemblePlan]):
    """Statistics of independent samples. Get one from `Ensemble.sample` or `Ensemble.load`.

    Maps are centered at the origin, have row 0 on top, and are 0 outside the diamond. Densities
    have an entry for each bin of `bin` x `bin` squares, and heights one for each bin's corner.
    Up to rank 512 a bin is one square, so the maps line up with `KTiling.grid` and `heights`.
    """

    @classmethod
    def sample(
        cls,
        rank: int,
        colors: int = 1,
        t: Number = 1,
        *,
        samples: int,
        b: WeightsLike = 1,
        c: WeightsLike = 1,
        volume: Number = 1,
        domino_weights: DominoWeightsLike = None,
        seed: int | None = None,
        windows: Iterable[tuple[int, int, int, int]] | None = None,
        path: PathLike | None = None,
        jobs: int | None = None,
        executor: Executor | None = None,
        backend: str = "auto",
    ) -> Self:
        """Draw `samples` tilings as `ktile.sample` does, and accumulate them.

        `windows` are boxes (left, bottom, right, top) over which each sample's heights are
        averaged. With a `path`, the run is checkpointed there and goes on from what is there;
        a file that has more samples already is returned whole.

        The work goes to `jobs` processes (default: the usable CPUs), or to any
        `concurrent.futures` `executor`, which should then have about `jobs` workers. Neither
        changes the result.
        """
        model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
        plan = EnsemblePlan.of(model, windows)
        job = Job.of(plan, samples, seed, None if path is None else user_path(path), backend)
        return cls(job.finish(jobs, executor))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file from `ktile stats`, `ktile merge` or `Ensemble.sample`."""
        return cls(storage.load(EnsemblePlan, user_path(path)))

    @property
    def bin(self) -> int:
        """The side of a map's entry, in squares."""
        return self._tally.plan.bins.side

    @property
    def windows(self) -> tuple[Window, ...]:
        """The boxes (left, bottom, right, top) of `window_heights`."""
        return self._tally.plan.windows

    @property
    def interactions(self) -> Ints:
        """Each sample's number of interactions."""
        return self._tally.arrays["interactions"]

    @property
    def edges(self) -> Ints:
        """[sample, color, pole]: how far out the N, S, E and W polar regions end on their axes."""
        return self._tally.arrays["edges"]

    @property
    def window_heights(self) -> Floats:
        """[sample, window, color]: the mean height of the vertices in a window, border included."""
        return self._tally.plan.window_heights(self._tally.arrays)

    def density(self) -> Floats:
        """[color, type, row, column]: the chance that a square's domino is N, S, E or W.

        A bin of several squares gives the shares among its white ones.
        """
        density = self._empty_maps((self.model.colors, TYPES), 2 * self._tally.plan.bins.reach)
        for color in range(self.model.colors):
            density[color] = self._density([color])
        return density

    def flippable(self) -> Floats:
        """[color, row, column]: the chance that a square is the lower left of a flippable block.

        Such a block is 2 x 2 squares, filled by two parallel dominoes.
        """
        density = self._empty_maps((self.model.colors,), 2 * self._tally.plan.bins.reach)
        for color in range(self.model.colors):
            density[color] = self._blocks([color]).sum(0)
        return density

    def mean_height(self) -> Floats:
        """[color, row, column]: the mean of the height function."""
        inside = self._tally.plan.bins.corners().inside
        mean = self._empty_maps((self.model.colors,), len(inside))
        mean[:, inside] = self._tally.arrays["heights"] / len(self)
        return mean

    def covariance(self, colors: Iterable[int] | None = None) -> Floats:
        """[color, color, row, column]: the sample covariance of the heights at each vertex.

        `colors`, which count from 1, picks some of them.
        """
        samples = len(self)
        if samples < 2:
            raise ParameterError("a covariance needs at least 2 samples, and the run has 1")
        chosen = self._indices(colors)
        inside = self._tally.plan.bins.corners().inside
        covariance = self._empty_maps((len(chosen), len(chosen)), len(inside))
        pairs = color_pairs(self.model.colors)
        products = dict(zip(pairs, self._tally.arrays["products"], strict=True))
        sums = self._tally.arrays["heights"][chosen].astype(np.int64)
        # The mean's whole part is taken off in integers, so a frozen vertex gets exactly 0.
        whole, rest = np.divmod(sums, samples)
        for i, j in color_pairs(len(chosen)):
            a, b = sorted((chosen[i], chosen[j]))
            # The sum of (h_a - whole_a) (h_b - whole_b), whose factors sum to the rests.
            shifted = products[a, b] - whole[i] * sums[j] - rest[i] * whole[j]
            value = (shifted - rest[i] * rest[j] / samples) / (samples - 1)
            covariance[i, j, inside] = covariance[j, i, inside] = value
        return covariance

    def arctic_curve(self, colors: Iterable[int] | None = None) -> Floats:
        """The edge of the disordered region, as rows (x, y) / rank in counterclockwise order.

        The last row repeats the first. If the weights split the region, such loops follow one
        another, the largest first. All colors are pooled, or the `colors` given, counted from 1.
        """
        chosen = self._indices(colors)
        loops = outlines(self._blocks(chosen), self.model.rank, self.bin, len(chosen) * len(self))
        return np.concatenate([np.empty((0, 2)), *loops])

    def _indices(self, colors: Iterable[int] | None) -> list[int]:
        """A user's colors, checked and counted from 0."""
        count = self.model.colors
        if colors is None:
            return list(range(count))
        listed = list(colors) if isinstance(colors, Iterable) else []
        if not listed:
            raise ParameterError("colors must be a list of at least one color, such as [1]")
        return [whole_number("a color", color, 1, count) - 1 for color in listed]

    def _empty_maps(self, shape: tuple[int, ...], side: int) -> Floats:
        count = int(np.prod(shape))
        machine.require_memory(8 * count * side**2, f"an array of {count} maps")
        return np.zeros((*shape, side, side))

    def _frequency(self, mark: int, colors: list[int]) -> Floats:
        """The map of how often a white square has a mark, averaged over some colors."""
        counts = self._tally.arrays["counts"]
        rank = self.model.rank
        mean: Floats = counts[colors, mark].sum(0, np.int64) / (len(colors) * len(self))
        if self.bin == 1:
            mean = lay(mean[None], site_square(rank, 1, 0), Window.around(rank))[0]
        else:  # each white square of a bin has one of the four types in each sample
            white_squares = counts[0, :TYPES].sum(0, np.int64) // len(self)
            mean /= np.maximum(white_squares, 1)
        return mean

    def _density(self, colors: list[int]) -> Floats:
        """[type, row, column], averaged over some colors."""
        density = self._empty_maps((TYPES,), 2 * self._tally.plan.bins.reach)
        for kind, (dx, dy) in PARTNER.items():
            white = self._frequency(kind - 1, colors)
            density[kind - 1] = white
            if self.bin == 1:  # the same dominoes' gray squares; rows count downwards
                density[kind - 1] += np.roll(white, (-dy, dx), (0, 1))
        return density

    def _blocks(self, colors: list[int]) -> Floats:
        """Flippable blocks per square, of the kinds with a white and a gray lower-left square."""
        on_left, on_right = (self._frequency(mark, colors) for mark in (ON_LEFT, ON_RIGHT))
        if self.bin > 1:
            return np.stack([on_left, on_right]) / 2  # half of a bin's squares are white
        at_lower_left = np.roll(on_right, -1, axis=1)
        return np.stack([on_left, at_lower_left])

    def _repr_png_(self) -> bytes:
        from ktile.pictures.library import mean_thumbnail  # which a worker need not import

        caption = f"mean of {plural(len(self), 'sample')}, {self.model.caption()}"
        return mean_thumbnail(self._density(self._indices(None)), caption)
