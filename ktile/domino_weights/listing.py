"""Where the dominoes of a listing lie among the cells of a diamond."""

from typing import NamedTuple

import numpy as np

from ktile.diamond import E, Ints, Mask, N, S, W
from ktile.domino_weights.kinds import HORIZONTAL, TYPE_LETTERS, VERTICAL, Listing
from ktile.errors import ParameterError


class Places(NamedTuple):
    """For each listed domino, its type and its cell (n, v)."""

    types: Ints
    n: Ints
    v: Ints


def places_of(listing: Listing, rank: int) -> Places:
    """Refuses a domino that the diamond does not have, or that is listed twice."""
    x, y, stated = listing.numbers[:, :3].astype(np.int64).T

    def refuse_first(is_bad: Mask, cause: str) -> None:
        if is_bad.any():
            row = is_bad.argmax()
            domino = f"({x[row]}, {y[row]}, {TYPE_LETTERS[stated[row]]})"
            raise ParameterError(f"the domino {domino} of the domino weights {cause}")

    is_horizontal = np.isin(stated, (N, S, HORIZONTAL))
    starts_white = (y - x + rank) % 2 == 1
    types = np.where(is_horizontal, np.where(starts_white, S, N), np.where(starts_white, W, E))
    is_by_direction = np.isin(stated, (HORIZONTAL, VERTICAL))
    refuse_first(
        ~is_by_direction & (stated != types),
        f"has the wrong type for its lower-left square at rank {rank}; H or V fits any square",
    )

    white_x = x + (types == N)
    white_y = y + (types == E)
    n = (white_y - white_x + rank + 1) // 2
    site = (white_y + white_x + rank + 1) // 2
    v = site + starts_white  # a cell has the S and the W of its lower site
    is_outside = (n < 1) | (n > rank) | (v < 1) | (v > rank)
    refuse_first(is_outside, f"lies outside the diamond of rank {rank}")

    _, first_rows = np.unique(np.stack([types, n, v]), axis=1, return_index=True)
    is_repeated = np.ones(len(types), bool)
    is_repeated[first_rows] = False
    refuse_first(is_repeated, "is listed twice")
    return Places(types, n, v)
