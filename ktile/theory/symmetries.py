"""Two maps between whole tilings, at any rank: the reflection, and the bijection at t = 0.

The bijection deals the parts of a single tiling's partitions out to k colors, on every diagonal
alike, starting from the largest color. With k = 3:

    single tiling   9 7 7 4 2 1 0
    color 3         9     4     0
    color 2           7     2
    color 1             7     1

docs/theory.md shows why this gives exactly the k-tilings without interactions.
"""

import numpy as np

from ktile import machine
from ktile.diamond import Ints
from ktile.errors import ParameterError
from ktile.phrases import plural
from ktile.tiling import KTiling
from ktile.tiling.interlacing import build_planes, particles_of, parts_of
from ktile.tiling.planes import pack_sites


def reflect(tiling: KTiling) -> KTiling:
    """Mirror in y = x, which reverses the order of the levels and keeps each site's number."""
    machine.require_memory(tiling.planes.nbytes, "the reflection")
    planes = tiling.planes[:, :, ::-1].copy()
    every_site = pack_sites(np.ones(tiling.rank + 1, bool), planes.shape[-1])
    planes[1] ^= every_site  # the high plane is all that tells N from E, and S from W
    return KTiling(planes)


def deal(single: KTiling, colors: int) -> KTiling:
    """The k-tiling without interactions that belongs to a single tiling."""
    if single.colors != 1:
        raise ParameterError(f"a single tiling has 1 color, and this one has {single.colors}")
    machine.require_memory(colors * single.planes.nbytes, f"a tiling with {colors} colors")
    unread = [single._numbered_particles()[0] for _ in range(colors)]

    def particles(color: int, diagonal: int) -> Ints:
        _, x = next(unread[color])
        parts = parts_of(x)
        first_dealt = colors - 1 - color
        return particles_of(parts[first_dealt::colors], diagonal)

    return KTiling(build_planes(single.rank, colors, particles))


def gather(tiling: KTiling) -> KTiling:
    """The inverse of `deal`."""
    interactions = tiling.interactions()
    if interactions > 0:
        raise ParameterError(
            "only a k-tiling without interactions belongs to a single tiling, "
            f"and this one has {plural(interactions, 'interaction')}"
        )
    machine.require_memory(tiling.planes[:, 0].nbytes, "the single tiling")
    unread = tiling._numbered_particles()

    def particles(_: int, diagonal: int) -> Ints:
        by_color = [parts_of(x) for _, x in map(next, reversed(unread))]
        in_turn = np.stack(by_color, axis=1).ravel()
        return particles_of(in_turn, diagonal)

    return KTiling(build_planes(tiling.rank, 1, particles))
