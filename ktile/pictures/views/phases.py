"""The view of the phases: each frozen region and the gas in a flat color, and the rest quiet."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ktile.diamond import LETTERS, PARTNER, Bytes, Ints, Window
from ktile.phases.frozen import Region, frozen_regions, margin
from ktile.phases.gas import GAS, PATTERN, facets_in
from ktile.pictures.palette import PALETTES, Palette, Rgb, dimmed, gray_of, pigment, wheel
from ktile.pictures.scene import Patch
from ktile.pictures.views.drawing import Drawing, Subject
from ktile.tiling.planes import lay_sites

DISORDERED = (243, 243, 243)
_BRIGHTEST_REGION = 0.6  # luminance; in gray, a brighter region would fade into the disordered one

# In lightness, the first three lie in the gaps that the corners' colors leave.
_MIXED_FILLS = (
    (128, 48, 150),
    (112, 180, 236),
    (38, 26, 20),
    (196, 112, 8),
    (204, 72, 156),
    (92, 112, 28),
)

_FACET_LABELS = {GAS: "gas", PATTERN: "fixed pattern"}
_FACET_FILLS = {GAS: (180, 164, 224), PATTERN: (96, 82, 66)}
# The mixed fill that is as light as each of those, and is left out beside it.
_SAME_LIGHTNESS = {GAS: 1, PATTERN: 0}


def phases(subject: Subject) -> Drawing:
    """Regions with the same shares of the four types are one phase, and have one color."""
    regions = frozen_regions(subject.tiling, subject.window)
    rank = subject.tiling.rank
    shown = subject.window.trimmed(rank)
    facets = facets_in(subject.tiling, shown.grown(margin(rank)))
    facet_kinds = facets.kinds_in(shown)

    fills = _fills(regions, facet_kinds, subject.palette)
    # Where no gas is found there may be one too small to find, so the rest is not called liquid.
    fills["liquid" if GAS in facet_kinds else "disordered"] = DISORDERED
    pigments = pigment(list(fills.values()))
    phase_numbers = [list(fills).index(_label(region)) for region in regions]
    disordered = len(fills) - 1
    facet_numbers = {kind: list(fills).index(_FACET_LABELS[kind]) for kind in facet_kinds}
    first_color = subject.tiling.only([0])

    def paint(window: Window) -> Patch:
        around = window.grown(1)
        levels, sites = (np.array(numbers, np.int32) for numbers in around.sites(rank))
        at_sites = np.full((len(levels), len(sites)), disordered, np.int16)
        for region, number in zip(regions[::-1], phase_numbers[::-1], strict=True):
            if region.meets(around, rank):
                at_sites[region.holds(levels[:, None], sites)] = number
        on_white = lay_sites(at_sites[None], rank, around)[0]
        on_squares = _whole_dominoes(on_white, first_color.white_grid(around)[0])
        for kind, number in facet_numbers.items():
            on_squares[facets.on_squares(window) == kind] = number
        return Patch(pigments.take(on_squares) * window.inside(rank))

    return Drawing([paint], fills, essential=True)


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


def _label(region: Region) -> str:
    """Such as "N", or "1/3 S + 2/3 E"."""
    shares = _shares(region)
    if len(shares) == 1:
        return next(iter(shares))
    if region.repeats:
        return " + ".join(f"{share} {letter}" for letter, share in shares.items())
    return " + ".join(f"{float(share):.2f} {letter}" for letter, share in shares.items())


def _fills(regions: Sequence[Region], facet_kinds: list[int], palette: Palette) -> dict[str, Rgb]:
    """Each phase's color by its label: those of one type, the mixed ones, and then the facets."""
    if palette.name == "gray":
        in_color = _fills(regions, facet_kinds, PALETTES["default"])
        return {label: gray_of(color) for label, color in in_color.items()}
    labels = [_label(region) for region in regions]
    fills = {
        letter: dimmed(color, _BRIGHTEST_REGION)
        for letter, color in zip(LETTERS[1:], palette.types, strict=True)
        if letter in labels
    }
    taken = {_SAME_LIGHTNESS[kind] for kind in facet_kinds}
    for region in sorted(regions, key=lambda region: list(_shares(region).items())):
        if _label(region) not in fills:
            # Going by the count of its first type, a cusp keeps its color in a crop.
            first_count = next(count for count in region.census if count)
            index = first_count - 1 if region.repeats else 0
            while index in taken:
                index += 1
            taken.add(index)
            is_listed = index < len(_MIXED_FILLS)
            fills[_label(region)] = _MIXED_FILLS[index] if is_listed else wheel(index)
    return fills | {_FACET_LABELS[kind]: _FACET_FILLS[kind] for kind in facet_kinds}
