"""One family's half of the arctic curve, from its frozen stretches.

The stretches form a tree. Its root is the diamond's side, and a stretch's children are those
within it on the next level. It forks where a new pole cuts a stretch, and there the curve is
tangent to a level. Its leaves are the cusps' tips, and the curve's points on the two sides that
the levels end at. The curve is the walk around this tree, without the branches too small to see.
"""

import math
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.diagonal.regions import Border
from ktile.asymptotics.lists.levels import Family
from ktile.asymptotics.lists.stretches import Stretches, all_depths
from ktile.asymptotics.tips import Tip
from ktile.diamond import E, Floats, N, S, W
from ktile.errors import ParameterError

FEW_SQUARES = 3  # a region that is narrower or shallower than this is none

_TIP_FRACTIONS = (np.arange(64) + 0.5) / 64  # of the last stretch; the depth is stationary in u
_ROOT = 0


class Vertex(NamedTuple):
    """A point of the curve, with its u."""

    depth: float
    site: float
    u: float


class Walk(NamedTuple):
    """The curve by rising u, as rows (depth, site, u).

    `tips` are the rows of the cusps' tips, and `touches` those at which the curve comes within a
    few squares of the family's side. `kept` are the stretches that it goes round.
    """

    vertices: Floats
    tips: list[int]
    touches: list[int]
    kept: Stretches


def walk(family: Family, stretches: Stretches) -> Walk:
    lowest, highest = family.lists.span
    stretches, children = _tree(family, stretches)
    depth, start, stop, top, bottom = (column.tolist() for column in stretches)

    vertices: list[Vertex] = []
    kept = []
    leaves = []
    tip_rows = []
    touches = []
    # The stack has the stretches that are still to be walked round, and the vertices between them.
    stack: list[int | Vertex] = [_ROOT]
    forks = set()
    while stack:
        node = stack.pop()
        if isinstance(node, Vertex):
            if node.depth < FEW_SQUARES and node in forks:
                touches.append(len(vertices))
            vertices.append(node)
            continue

        kept.append(node)
        if start[node] > lowest:
            vertices.append(Vertex(depth[node], top[node], start[node]))
        if stop[node] < highest:
            stack.append(Vertex(depth[node], bottom[node], stop[node]))
        if not children[node] and lowest < start[node] and stop[node] < highest:
            leaves.append(node)
            tip_rows.append(len(vertices))
            vertices.append(vertices[-1])  # a place for the tip

        later = None
        for child in reversed(children[node]):
            if later is not None:
                site = min(max((bottom[child] + top[later]) / 2, bottom[node]), top[node])
                fork = Vertex(depth[node], site, (stop[child] + start[later]) / 2)
                forks.add(fork)
                stack.append(fork)
            stack.append(child)
            later = child

    rows = np.array(vertices)
    rows[tip_rows] = _tip_vertices(family, Stretches(*np.array(stretches)[:, leaves]))
    return Walk(rows, tip_rows, touches, Stretches(*np.array(stretches)[:, sorted(kept)]))


def _tree(family: Family, stretches: Stretches) -> tuple[Stretches, list[list[int]]]:
    """The stretches and the two points on the sides, and each one's children by rising u."""
    lists = family.lists
    lowest, highest = lists.span
    levels = np.array(lists.touching_levels())
    first_depth, last_depth = family.level(levels)
    floor = lists.constant_of_a * levels[1]
    on_sides = [
        (first_depth, lowest, lowest, lists.size, lists.size),
        (last_depth, highest, highest, floor, floor),
    ]
    nodes = Stretches(*np.column_stack([stretches, *on_sides]))

    # Complex numbers sort by their real part first, so this looks for a u on the level before.
    depths = all_depths(family)
    before = depths[np.searchsorted(depths, nodes.depth) - 1]
    middles = (nodes.start + nodes.stop) / 2
    keys = stretches.depth + 1j * stretches.start
    parents = np.searchsorted(keys, before + 1j * middles, side="right") - 1
    has_parent = (nodes.depth[parents] == before) & (middles <= nodes.stop[parents])
    widths = nodes.top - nodes.bottom
    if (~has_parent & (widths > FEW_SQUARES))[_ROOT + 1 :].any():
        raise ParameterError("the formulas give no simple arctic curve for this model")

    children: list[list[int]] = [[] for _ in nodes.depth]
    for node in np.argsort(middles).tolist():
        if has_parent[node]:
            children[parents[node]].append(node)

    deepest = nodes.depth.copy()
    for node in np.flatnonzero(has_parent)[::-1].tolist():
        deepest[parents[node]] = max(deepest[parents[node]], deepest[node])
    is_seen = (widths >= FEW_SQUARES) & (deepest - nodes.depth >= FEW_SQUARES)
    is_seen |= (nodes.start == lowest) | (nodes.stop == highest)
    for own in children:
        if len(own) > 1:
            seen = [child for child in own if is_seen[child]]
            if not seen:  # a cusp narrows on its way to its tip, so one child always goes on
                seen = [max(own, key=widths.item)]
            own[:] = seen
    return nodes, children


def _tip_vertices(family: Family, last: Stretches) -> Floats:
    """Rows (depth, site, u): where each stretch ends, before the next level.

    F is linear in the depth there, so each u thaws at a known depth. The tip is the last to thaw.
    """
    depths = all_depths(family)
    following = depths[np.searchsorted(depths, last.depth) + 1]
    u = last.start[:, None] + np.outer(last.stop - last.start, _TIP_FRACTIONS)
    here, there = (
        family.jet(np.repeat(depth, u.shape[1]), u.ravel()).reshape(3, *u.shape)
        for depth in (last.depth, following)
    )
    growth = np.maximum(there[1] - here[1], np.finfo(float).eps)
    fractions = np.clip(-here[1] / growth, 0, 1)
    best = np.arange(len(u)), fractions.argmax(axis=1)
    depth = last.depth + fractions[best] * (following - last.depth)
    sites = here[0] + fractions * (there[0] - here[0])
    return np.column_stack([depth, sites[best], u[best]])


def tips(family: Family, found: Walk) -> list[Tip]:
    """The cusps with their scales, by rising u."""
    size = family.lists.size
    depth, site, u = found.vertices[found.tips].T
    here = family.jet(depth, u)
    third = family.third_derivative(depth, u)

    # Weights may jump from level to level, so the derivatives in the level are means over the
    # cusp's last levels, about as many as its scale.
    shallower = np.maximum(depth - math.sqrt(size), 0)
    levels = family.level(depth)
    slope, thawing, _ = (here - family.jet(shallower, u)) / (levels - family.level(shallower))

    rows = np.column_stack([levels, site, slope, thawing, third]).tolist()
    return [Tip.of(size, *row).coupled(family.lists.coupling, family.beside_holes) for row in rows]


def borders(family: Family, found: Walk) -> list[Border]:
    """The curve, cut where it touches the side: a part for each frozen region, by rising u."""
    depth, site, u = found.vertices.T
    points = np.column_stack([family.level(depth), site]) / family.lists.size
    side = family.level(np.zeros_like(depth))
    feet = np.column_stack([side, site]) / family.lists.size
    shares = _shares(family, found.kept, u[found.touches])

    parts = []
    ends = [0, *found.touches, len(points) - 1]
    for index, own_shares in enumerate(shares):
        first, last = ends[index : index + 2]
        own = points[first : last + 1]
        to_the_side = [own]
        if index > 0 and depth[first] > 0:
            to_the_side.insert(0, feet[first])
        if index < len(found.touches) and depth[last] > 0:
            to_the_side.append(feet[last])
        is_cusp = 0 < index < len(found.touches)
        tip = int(depth[first:last].argmax()) if is_cusp else None
        parts.append(Border(own, np.vstack(to_the_side), tip, own_shares))
    return parts


def _shares(family: Family, kept: Stretches, cuts: Floats) -> Floats:
    """[region, type]: the dominoes of the regions between these u.

    A stretch has the dominoes that its level's own weight gives it, so a region can have several
    kinds of brickwork. These are the means over its sites.
    """
    lists = family.lists
    is_whole = (kept.depth % 1 == 0) & (kept.depth > 0)
    depth, start, stop, top, bottom = np.array(kept)[:, is_whole]
    u = (start + stop) / 2
    own_poles = family.poles.places[depth.astype(int) - 1]
    poles_of_a_weight = lists.coupling.k if family.beside_holes else 1
    passed = (own_poles < u[:, None]).sum(axis=1) / poles_of_a_weight

    regions = np.searchsorted(cuts, u)
    widths = np.maximum(top - bottom, 0)
    sites = np.bincount(regions, widths, len(cuts) + 1)
    passed_sites = np.bincount(regions, widths * passed, len(cuts) + 1)
    if not family.beside_holes:
        under_the_line = lists.constant_of_a * lists.size**2 / 2  # at t = 0, all W
        sites[-1] += under_the_line
        passed_sites[-1] += under_the_line

    # A corner can be too small to hold a site. It then has the dominoes of its extreme u.
    mean_passed = np.zeros(len(sites))
    mean_passed[-1] = own_poles.shape[1] / poles_of_a_weight
    np.divide(passed_sites, sites, out=mean_passed, where=sites > 0)
    before, after = (E, S) if family.beside_holes else (N, W)
    shares = np.zeros((len(sites), 4))
    shares[:, before - 1] = 1 - mean_passed
    shares[:, after - 1] = mean_passed
    return shares
