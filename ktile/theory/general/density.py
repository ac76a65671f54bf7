"""Each domino's exact chance, by running the shuffle on chances in place of dominoes."""

import numpy as np

from ktile.diamond import PARTNER, E, Floats, N, S, W, Window
from ktile.model import Model
from ktile.planes import lay_sites
from ktile.progress import ShareProgress, in_shares
from ktile.theory.general.partition import powers_of_z
from ktile.theory.general.renewal import OPPOSITES, PLACES, horizontal_chances, renew
from ktile.theory.general.tables import logarithm_table


def domino_chances(model: Model, progress: ShareProgress | None = None) -> Floats:
    """For one color at t = 1, as [type - 1, n - 1, v - 1]. The error is absolute, near 1e-12."""
    table = logarithm_table(model)
    ranks = range(1, model.rank + 1)
    count_cells = in_shares(progress, 2 * sum(rank**2 for rank in ranks))

    for powers in powers_of_z(table, model.rank):  # the way down, which checks for a tiling
        count_cells(powers.moves)

    # Each rank has left its outermost weights in the table, so the moves can be undone.
    chances = np.zeros(table.coefficients.shape)
    for rank in ranks:
        weights = table.inner(rank)
        renew(weights)
        middle = slice(model.rank - rank, model.rank + rank)
        _shuffle(chances[middle, middle], horizontal_chances(weights))
        count_cells(rank**2)
    by_type = np.stack([chances[PLACES[kind]] for kind in (N, S, E, W)])
    return by_type.clip(0, 1)


def _shuffle(chances: Floats, horizontal: Floats) -> None:
    """One step, in place, on the lower rank's chances with a border of zeros around them."""
    # A cell holds no domino, one, or two that collide. So 1 less its mean number of dominoes is
    # the chance that a pair is created, less the chance that a pair is destroyed.
    net_created = 1 - sum(chances[place] for place in PLACES.values())
    shares = {(N, S): horizontal, (E, W): 1 - horizontal}
    for one, other in OPPOSITES:  # each domino slides to the opposite side of its cell
        gain = net_created * shares[one, other]
        first = chances[PLACES[one]] + gain
        second = chances[PLACES[other]] + gain
        chances[PLACES[one]] = second
        chances[PLACES[other]] = first


def square_chances(model: Model, progress: ShareProgress | None = None) -> Floats:
    """[type - 1, row, column]: the chance that a domino of that type covers the square."""
    rank = model.rank
    by_cell = domino_chances(model, progress)
    by_site = np.zeros((4, rank, rank + 1))
    for kind in (S, W):
        by_site[kind - 1, :, :-1] = by_cell[kind - 1]
    for kind in (N, E):
        by_site[kind - 1, :, 1:] = by_cell[kind - 1]

    squares: Floats = lay_sites(by_site, rank, Window.around(rank)).copy()
    for kind, (dx, dy) in PARTNER.items():  # from the white squares to their gray ones
        squares[kind - 1] += np.roll(squares[kind - 1], (-dy, dx), axis=(0, 1))
    return squares
