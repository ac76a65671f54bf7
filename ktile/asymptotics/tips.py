"""The two scales on which a sample departs from the curve at a cusp's tip.

On the tip's level, the function F(u) whose extrema end the frozen stretches has F' = F'' = 0. So
the action, whose derivative is F less the site, starts with a fourth power. Scaled to

    w^4 / 4 + tau w^2 / 2 + xi w,

it is that of the Pearcey process. A unit of tau is of the order N^(1/2) along the cusp, and one of
xi is of the order N^(1/4) across it. With interacting colors this is part of the conjecture.
"""

import math
from typing import NamedTuple

from ktile.asymptotics.diagonal.parameters import Coupling


class Tip(NamedTuple):
    """A cusp's tip in a diamond whose levels have `size` sites, with its two scales.

    The cusp's axis rises by `slope` sites from level to level. `levels` is the scale along it, and
    its sign points out of the frozen region. `sites` is the scale along the tip's level.
    Interacting colors move as one only on scales beyond the `string_length`, which is in sites.
    """

    size: int
    level: float
    site: float
    slope: float
    levels: float
    sites: float
    string_length: float = 0

    @classmethod
    def of(
        cls, size: int, level: float, site: float, slope: float, thawing: float, third: float
    ) -> "Tip":
        """For one color. `thawing` is the derivative of F' in the level, and `third` is F'''."""
        sites = (abs(third) / 6) ** (1 / 4)
        levels = sites**2 / thawing if thawing else math.inf
        return cls(size, level, site, slope, levels, sites)

    def coupled(self, coupling: Coupling, beside_holes: bool) -> "Tip":
        """For k colors. Beside particles the action is a string's, which is k times as large."""
        k = coupling.k
        if k == 1:
            return self
        tip = self._replace(string_length=1 / coupling.decay)
        if beside_holes:
            return tip
        return tip._replace(levels=self.levels / k ** (1 / 2), sites=self.sites / k ** (3 / 4))

    def mirrored(self) -> "Tip":
        return self._replace(level=self.size - self.level, slope=-self.slope, levels=-self.levels)

    @property
    def is_pearcey(self) -> bool:
        """Whether the scales mean anything: the tip must fit in the cusp, and a string in it."""
        depth = self.level if self.levels > 0 else self.size - self.level
        return 0 < abs(self.levels) < depth and self.string_length < self.sites

    @property
    def point(self) -> tuple[float, float]:
        """(x, y), in squares."""
        return self.site - self.level, self.site + self.level - self.size

    @property
    def length(self) -> float:
        """The scale along the cusp, in squares."""
        return abs(self.levels) * math.hypot(self.slope - 1, self.slope + 1)

    @property
    def width(self) -> float:
        """The scale at a right angle to the cusp, in squares."""
        return 2 * self.sites / math.hypot(self.slope - 1, self.slope + 1)
