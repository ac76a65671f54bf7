"""From masks of squares to the points at which elements are placed."""

import numpy as np

from ktile.diamond import PARTNER, Bytes, Floats, Mask, Window

_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def corners_of(squares: Mask, window: Window) -> Floats:
    """[square, axis]: the lower-left corners of some of a window's squares, in reading order."""
    rows, columns = np.nonzero(squares)
    return np.column_stack([window.left + columns, window.top - 1 - rows]).astype(float)


def domino_centers(white: Bytes, window: Window, kind: int) -> Floats:
    """[domino, axis], for the dominoes of one type in one color's `white_grid`."""
    centers: Floats = corners_of(white == kind, window) + 0.5 + np.divide(PARTNER[kind], 2)
    return centers


def rectangles(centers: Floats, width: float, height: float) -> Floats:
    """[rectangle, corner, axis]"""
    corners: Floats = centers[:, None] + (_UNIT_SQUARE - 0.5) * (width, height)
    return corners
