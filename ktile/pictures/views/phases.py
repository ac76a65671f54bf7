"""The view of the phases: each frozen region and the gas in a flat color, and the rest quiet."""

import numpy as np

from ktile.diamond import LETTERS, Window
from ktile.phases.gas import GAS, PATTERN
from ktile.phases.labels import FACET_NAMES, Phases
from ktile.pictures.palette import PALETTES, Palette, Rgb, dimmed, gray_of, pigment, wheel
from ktile.pictures.scene import Patch
from ktile.pictures.views.drawing import Drawing, Subject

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

_FACET_FILLS = {GAS: (180, 164, 224), PATTERN: (96, 82, 66)}
# The mixed fill that is as light as each of those, and is left out beside it.
_SAME_LIGHTNESS = {GAS: 1, PATTERN: 0}


def phases(subject: Subject) -> Drawing:
    found = Phases(subject.tiling, subject.window)
    fills = _fills(found, subject.palette) | {found.names[-1]: DISORDERED}
    by_label = np.insert(pigment([fills[name] for name in found.names]), 0, 0)  # 0 is outside

    def paint(window: Window) -> Patch:
        return Patch(by_label.take(found.labels(window)))

    return Drawing([paint], fills, essential=True)


def _fills(found: Phases, palette: Palette) -> dict[str, Rgb]:
    """The colors of the frozen phases and of the facets, by their names."""
    if palette.name == "gray":
        in_color = _fills(found, PALETTES["default"])
        return {name: gray_of(color) for name, color in in_color.items()}
    type_colors = dict(zip(LETTERS[1:], palette.types, strict=True))
    fills = {}
    taken = {_SAME_LIGHTNESS[kind] for kind in found.facet_kinds}
    for name, region in found.frozen.items():
        if not region.is_mixed:
            fills[name] = dimmed(type_colors[name], _BRIGHTEST_REGION)
            continue
        # Going by the count of its first type, a cusp keeps its color in a crop.
        first_count = next(count for count in region.census if count)
        index = first_count - 1 if region.repeats else 0
        while index in taken:
            index += 1
        taken.add(index)
        fills[name] = _MIXED_FILLS[index] if index < len(_MIXED_FILLS) else wheel(index)
    return fills | {FACET_NAMES[kind]: _FACET_FILLS[kind] for kind in found.facet_kinds}
