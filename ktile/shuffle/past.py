"""The part of the shuffle on which some dominoes depend.

In one step, a bit depends on its own level and the one below, and on no higher site. So the past of
some levels widens downwards by one level for each step back, and never upwards:

    level ^          /
          |        /-----+
          |      /  past | the levels wanted
          |    /       /-+
          |  /       /
          |/_______/______> rank

The low sites cannot be cut off likewise, because a coin depends on which slots below it are open.
"""

from typing import NamedTuple

import numpy as np

from ktile.planes import WORD_BITS
from ktile.shuffle.rows import BAND, span_count


class Past(NamedTuple):
    """What is needed for the dominoes on the first `sites` sites of some `levels` at `rank`."""

    rank: int
    levels: range
    sites: int

    @classmethod
    def whole(cls, rank: int) -> "Past":
        return cls(rank, range(1, rank + 1), rank + 1)

    def levels_at(self, rank: int) -> range:
        """The levels that must be right after the step to an earlier rank."""
        lowest = max(self.levels.start - (self.rank - rank), 1)
        return range(lowest, min(self.levels.stop, rank + 1))

    def spans(self) -> int:
        """A site's domino shows in its own bit and the next one."""
        return span_count(min(self.sites, self.rank))

    def state_shape(self, samples: int, colors: int) -> tuple[int, int, int, int, int]:
        bands = (self.levels[-1] + BAND - 1) // BAND
        return bands * BAND, samples, colors, self.spans(), 2

    def plane_shape(self, samples: int, colors: int) -> tuple[int, int, int, int, int]:
        return samples, 2, colors, len(self.levels), (self.sites - 1) // WORD_BITS + 1

    def site_updates(self, start: int, stop: int) -> int:
        """The work for one color, from one rank to another."""
        ranks = np.arange(start + 1, stop + 1)
        lowest = np.maximum(self.levels.start - (self.rank - ranks), 1)
        highest = np.minimum(self.levels[-1], ranks)
        return int((highest - lowest + 1) @ np.minimum(self.sites, ranks + 1))
