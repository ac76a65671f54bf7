"""A k-tiling, and all that is read off one: its grid, heights, particles, paths and loops."""

from ktile.tiling.ktiling import KTiling

__all__ = ["KTiling"]
