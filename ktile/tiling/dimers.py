"""A tiling as dimers: its dominoes one by one, and the loops that those of two colors make.

A *dimer* joins the centers of a domino's two squares. Lay two colors' dimers over each other. Where
they agree a dimer is doubled, and all the others close up into *loops*, along which the colors
alternate.
"""

from typing import NamedTuple

import numpy as np

from ktile.diamond import LETTERS, PARTNER, Bytes, Ints, S, W, Window

DOMINO_RECORD = np.dtype([("color", "<i4"), ("x", "<i4"), ("y", "<i4"), ("type", "<U1")])
LOOP_BYTES_PER_SQUARE = 48  # at most, while the loops are found

_TO_GRAY = np.array([PARTNER.get(kind, (0, 0)) for kind in range(len(LETTERS))], np.int8)
_DISTANCE_BITS = 32  # of a number that holds a square and a distance from it


def most_dominoes(window: Window, rank: int) -> int:
    """How many of one color can have their lower-left square in the window."""
    return min(rank * (rank + 1), window.width * window.height)


def dominoes_in(types: Bytes, window: Window, rank: int) -> tuple[Ints, Ints, Bytes]:
    """The x, y and type of each lower-left square in one color's grid, in reading order."""
    starts_on_white = (types == S) | (types == W)
    is_lower_left = (types != 0) & (window.white(rank) == starts_on_white)
    rows, columns = np.nonzero(is_lower_left)
    return window.left + columns, window.top - 1 - rows, types[rows, columns]


def on_loops(white: Bytes) -> Bytes:
    """Two colors' `white_grid`, without the dominoes that both have."""
    differing: Bytes = white * (white[0] != white[1])
    return differing


class Loops(NamedTuple):
    """Some loops' squares, one loop after the other. Each ends on the square where it began."""

    squares: Ints  # [square, axis]
    bounds: Ints  # loop i is squares[bounds[i] : bounds[i + 1]]


def loops_in(white: Bytes, window: Window) -> Loops:
    """The loops that stay inside the window, from two colors' `white_grid` of it.

    Each starts on its first white square in reading order, along the first color's dimer. They are
    in the order of those squares.
    """
    # The squares are numbered in reading order, with a rim on which cut dimers can end.
    around = window.grown(1)
    first_types, second_types = np.pad(on_loops(white), ((0, 0), (1, 1), (1, 1))).reshape(2, -1)
    whites = np.flatnonzero(first_types != 0)
    to_gray = _TO_GRAY.astype(np.int64) @ (1, -around.width)
    first_grays = whites + to_gray[first_types[whites]]
    second_grays = whites + to_gray[second_types[whites]]

    # A white square is reached through its second gray one, from the white square whose first gray
    # one that is. They count from 1 here, and 0 stands for all that is outside the window.
    white_before = np.zeros((around.height, around.width), np.int32)
    white_before.ravel()[first_grays] = np.arange(1, len(whites) + 1)
    white_before[[0, -1], :] = white_before[:, [0, -1]] = 0
    starts, distances = _places_on_cycles(np.insert(white_before.take(second_grays), 0, 0))
    del white_before, second_grays

    is_closed = starts[1:] > 0
    starts, distances = starts[1:][is_closed], distances[1:][is_closed]
    whites, first_grays = whites[is_closed], first_grays[is_closed]
    is_start = distances == 0
    white_counts = np.bincount(starts)[starts[is_start]]
    bounds = np.insert((2 * white_counts + 1).cumsum(), 0, 0)
    loop_bounds = np.zeros(len(is_closed) + 1, np.int64)  # by the loop's start
    loop_bounds[starts[is_start]] = bounds[:-1]

    in_order = np.empty(bounds[-1], np.int64)
    places = loop_bounds[starts] + 2 * distances
    in_order[places] = whites
    in_order[places + 1] = first_grays
    in_order[bounds[1:] - 1] = whites[is_start]
    squares = np.empty((len(in_order), 2), np.int32)
    squares[:, 0] = around.left + in_order % around.width
    squares[:, 1] = around.top - 1 - in_order // around.width
    return Loops(squares, bounds)


def _places_on_cycles(before: Ints) -> tuple[Ints, Ints]:
    """For each i, the least number on its way i, before[i], ..., and how many steps back that is.

    This is pointer jumping. Each round looks twice as far back as the last, by adding to what i
    has seen all that was seen from the place where its view ends.
    """
    # With the distance in the low bits, the least entry is the least number, where it is nearest.
    seen = np.arange(len(before), dtype=np.int64) << _DISTANCE_BITS
    reach = 1
    while True:
        further = seen.take(before)
        further += reach
        if not (further < seen).any():
            return seen >> _DISTANCE_BITS, seen & (2**_DISTANCE_BITS - 1)
        np.minimum(seen, further, out=seen)
        before = before.take(before)
        reach *= 2
