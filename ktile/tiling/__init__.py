"""A k-tiling, and all that is read off one: its grid, heights, particles and paths."""

from ktile.tiling.ktiling import KTiling

__all__ = ["KTiling"]
