"""How many dominoes of each type lie in each 2 x 2 block, for pictures of very small squares."""

import numpy as np

from ktile.diamond import Bytes, Window, Words
from ktile.pictures.scene import Mixture, Painter
from ktile.tiling import KTiling

_TYPES = 4
_BYTE_VALUES = 256


def mixture_of_types(paint: Painter, tiling: KTiling, pigments: Words) -> Mixture:
    """For a painter that gives each square the mean of its dominoes' `pigments`, by type.

    Here a domino counts where its white square is, which moves it by half a square at most.
    """
    dominoes = 2 * tiling.colors  # in a block, which has two white squares
    weight = (_BYTE_VALUES - 1) // dominoes

    # The four counts are the bytes of one word, so one look-up and one addition serve them all.
    of_one = np.zeros(_BYTE_VALUES, "<u4")
    of_one[1 : _TYPES + 1] = weight * _BYTE_VALUES ** np.arange(_TYPES)
    of_two = (of_one[: _TYPES + 1, None] + of_one).astype("<u4").ravel()

    def counts(window: Window) -> Bytes:
        white = tiling.white_grid(window)
        # A block's white squares lie in different columns, so its two rows add up to their types,
        # side by side. Read as one number, those two bytes are their place in the table.
        pairs = np.add(white[:, ::2], white[:, 1::2], order="C").view("<u2")
        total = of_two.take(pairs[0])
        for of_a_color in pairs[1:]:
            total += of_two.take(of_a_color)
        by_type: Bytes = total[..., None].view(np.uint8)
        return by_type

    return Mixture(paint, pigments, counts, weight * dominoes)
