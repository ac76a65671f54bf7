"""The phase of each square of one tiling.

Frozen regions with the same shares of the four types of domino are one phase, which is named after
them, as "N" or "1/3 S + 2/3 E". The other phases are the facets of gas.py, and all the rest.
"""

from fractions import Fraction

import numpy as np

from ktile.diamond import LETTERS, PARTNER, Bytes, Ints, Window
from ktile.phases.frozen import Region, frozen_regions, margin
from ktile.phases.gas import GAS, PATTERN, facets_in
from ktile.tiling import KTiling
from ktile.tiling.planes import lay_sites

FACET_NAMES = {GAS: "gas", PATTERN: "fixed pattern"}


class Phases:
    """The phases that a window of a tiling shows. No square beyond `frozen.margin` is read.

    Their `names` begin with those in `frozen`, which has one region of each frozen phase: first
    those of one type, and then the mixed ones. The `facet_kinds` follow, and then the rest.
    """

    def __init__(self, tiling: KTiling, window: Window) -> None:
        shown = window.trimmed(tiling.rank)
        self._first_color = tiling.only([0])
        self._regions = frozen_regions(tiling, window)
        self._facets = facets_in(tiling, shown.grown(margin(tiling.rank)))

        self.frozen: dict[str, Region] = {}
        for region in sorted(self._regions, key=_place_among_names):
            self.frozen.setdefault(_name(region), region)
        self.facet_kinds = self._facets.kinds_in(shown)
        # Where no gas is found there may be one too small to find, so we do not say liquid.
        rest = "liquid" if GAS in self.facet_kinds else "disordered"
        self.names = [*self.frozen, *(FACET_NAMES[kind] for kind in self.facet_kinds), rest]
        self._region_labels = [self._label(_name(region)) for region in self._regions]

    def labels(self, window: Window) -> Ints:
        """[row, column]: the place in `names` of each square's phase, for any part of the window.

        As in `KTiling.grid`, they count from 1, and a square outside the diamond has 0.
        """
        rank = self._first_color.rank
        around = window.grown(1)  # a gray square's domino may come from outside the window
        levels, sites = (np.array(numbers, np.int32) for numbers in around.sites(rank))
        rest = len(self.names)
        # The smallest signed type that holds the labels is the quickest.
        at_sites = np.full((len(levels), len(sites)), rest, np.min_scalar_type(-rest - 1))
        # Backwards, so that the earlier of two regions has the squares where they overlap.
        for region, label in zip(self._regions[::-1], self._region_labels[::-1], strict=True):
            if region.meets(around, rank):
                at_sites[region.holds(levels[:, None], sites)] = label
        if at_sites.size and at_sites.min() == at_sites.max():
            labels: Ints = window.inside(rank) * at_sites[0, 0]
        else:
            on_white = lay_sites(at_sites[None], rank, around)[0]
            labels = _whole_dominoes(on_white, self._first_color.white_grid(around)[0])
        for kind in self.facet_kinds:
            labels[self._facets.on_squares(window) == kind] = self._label(FACET_NAMES[kind])
        return labels

    def _label(self, name: str) -> int:
        return self.names.index(name) + 1


def _whole_dominoes(values: Ints, types: Bytes) -> Ints:
    """Copy each white square's value to its domino's gray square. Drops the outermost squares."""
    whole = values[1:-1, 1:-1].copy()
    height, width = whole.shape
    for kind, (dx, dy) in PARTNER.items():
        partners = np.s_[1 + dy : 1 + dy + height, 1 - dx : 1 - dx + width]
        whole += values[partners] * (types[partners] == kind)
    return whole


def _shares(region: Region) -> dict[str, Fraction]:
    """Of the types that occur, by their letters."""
    counts = zip(LETTERS[1:], region.census, strict=True)
    return {letter: Fraction(count, sum(region.census)) for letter, count in counts if count}


def _name(region: Region) -> str:
    shares = _shares(region)
    if not region.is_mixed:
        return next(iter(shares))
    if region.repeats:
        return " + ".join(f"{share} {letter}" for letter, share in shares.items())
    return " + ".join(f"{float(share):.2f} {letter}" for letter, share in shares.items())


def _place_among_names(region: Region) -> tuple[int, list[tuple[str, Fraction]]]:
    """N, S, E and W come first, and then the mixed regions by their shares."""
    if region.is_mixed:
        return len(LETTERS), list(_shares(region).items())
    return LETTERS.index(_name(region)), []
