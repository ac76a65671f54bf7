"""Samples of which only a part was computed. They read as the whole ones do, or else refuse."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ktile.diamond import Ints, Window, Words
from ktile.errors import ParameterError, quoted
from ktile.model import Model
from ktile.numerals import ranges_text
from ktile.tiling.history import History
from ktile.tiling.ktiling import KTiling, some_colors
from ktile.tiling.planes import Extent


class CroppedTiling(KTiling):
    """A sample of which only a `crop` was computed. Reading it elsewhere is a ParameterError.

    The squares beyond the diamond may always be read, since every tiling leaves them empty.
    """

    crop: Window
    _held: Words  # the planes of Extent.of(rank, crop)

    def __init__(
        self,
        held: Words,
        rank: int,
        crop: Window,
        model: Model | None,
        seed: int | None,
        history: History = (),
    ) -> None:
        held.flags.writeable = False
        # Straight into the dictionary, since the fields are frozen.
        vars(self).update(_held=held, rank=rank, colors=held.shape[1], crop=crop)
        vars(self).update(model=model, seed=seed, history=history)

    @property
    def planes(self) -> Words:
        """Whatever reads the whole tiling asks for these."""
        raise self._refusal("the whole tiling")

    def only(self, colors: Sequence[int]) -> "CroppedTiling":
        return CroppedTiling(some_colors(self._held, colors), self.rank, self.crop, None, None)

    def _holds(self, window: Window) -> bool:
        return not window.meets(self.rank) or self.crop.holds(window.trimmed(self.rank))

    def _planes_for(self, window: Window) -> tuple[Words, Extent]:
        if not self._holds(window):
            is_whole = window == Window.around(self.rank)
            raise self._refusal("the whole tiling" if is_whole else f"the window {tuple(window)}")
        return self._held, Extent.of(self.rank, self.crop)

    def _rows_for(self, diagonals: Ints, window: Window) -> tuple[Words, Ints]:
        planes, extent = self._planes_for(window)
        return planes, (diagonals + 1) // 2 - extent.levels.start

    def _refusal(self, what: str) -> ParameterError:
        return ParameterError(
            f"only the crop {tuple(self.crop)} was sampled, so {what} cannot be read: "
            "read inside the crop, as in grid(crop) or paths(crop=crop), or widen it"
        )

    def __reduce__(self) -> tuple[type["CroppedTiling"], tuple[Any, ...]]:
        origin = self.model, self.seed, self.history
        return CroppedTiling, (self._held, self.rank, self.crop, *origin)

    def __repr__(self) -> str:
        return f"{super().__repr__().removesuffix('>')} crop={tuple(self.crop)}>"


def levels_of(diagonals: Sequence[int], extent: Extent) -> Ints:
    """The levels of an extent from which some diagonals are read, in rising order.

    A diagonal beyond the extent, such as diagonal 0, has no particles in it. Any level will do.
    """
    levels: Ints = (np.array(diagonals) + 1) // 2
    return np.unique(levels.clip(extent.levels[0], extent.levels[-1]))


class DiagonalTiling(CroppedTiling):
    """A sample of which only some `diagonals` were computed, and those only within the `crop`.

    Their particles and partitions are all that can be read.
    """

    diagonals: tuple[int, ...]
    _levels: Ints  # which are held, one after the other

    def __init__(self, cropped: CroppedTiling, diagonals: tuple[int, ...], levels: Ints) -> None:
        vars(self).update(vars(cropped), diagonals=diagonals, _levels=levels)

    @classmethod
    def of(
        cls,
        pieces: Iterable[tuple[Extent, Words]],
        crop: Window | None,
        diagonals: tuple[int, ...],
        model: Model,
        seed: int,
    ) -> "DiagonalTiling":
        """From the planes of some extents, in rising order, which hold the diagonals' levels."""
        levels, planes = [], []
        for extent, of_extent in pieces:
            levels.append(np.arange(extent.levels.start, extent.levels.stop))
            planes.append(of_extent)
        held = planes[0] if len(planes) == 1 else np.concatenate(planes, axis=2)
        cropped = CroppedTiling(held, model.rank, crop or Window.around(model.rank), model, seed)
        return cls(cropped, diagonals, np.concatenate(levels))

    def only(self, colors: Sequence[int]) -> "DiagonalTiling":
        return DiagonalTiling(super().only(colors), self.diagonals, self._levels)

    def _planes_for(self, window: Window) -> tuple[Words, Extent]:
        raise self._refusal("the dominoes")

    def _rows_for(self, diagonals: Ints, window: Window) -> tuple[Words, Ints]:
        missing = sorted(set(diagonals.tolist()).difference(self.diagonals))
        if missing:
            raise self._refusal(f"the diagonals {quoted(ranges_text(missing))}")
        if not self._holds(window):
            raise self._refusal("their parts outside that crop")
        return self._held, self._levels.searchsorted((diagonals + 1) // 2)

    def _refusal(self, what: str) -> ParameterError:
        sampled = f"the diagonals {quoted(ranges_text(self.diagonals))}"
        arguments = "diagonals"
        if self.crop != Window.around(self.rank):
            sampled += f" in the crop {tuple(self.crop)}"
            arguments += ", crop"
        return ParameterError(
            f"only {sampled} were sampled, so {what} cannot be read: "
            f"call particles({arguments}) or partitions({arguments}) with those"
        )

    def __reduce__(self) -> tuple[type["DiagonalTiling"], tuple[Any, ...]]:
        cropped = CroppedTiling(self._held, self.rank, self.crop, self.model, self.seed)
        return DiagonalTiling, (cropped, self.diagonals, self._levels)

    def __repr__(self) -> str:
        return f"{super().__repr__().removesuffix('>')} diagonals={ranges_text(self.diagonals)}>"
