"""Making a mesh of simplices follow the planes and the radius of a selection.

Each is a level set. A node near it slides onto it along an edge, if that changes no group and not
the body. The edges that still cross it are split.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.mesh import CellSet, Mesh
from fmo.mesh.named_groups import PRIVATE_MARK
from fmo.mesh.simplices import bisected, edges_of, measures, split_edges
from fmo.mesh.topology import boundary_sets
from fmo.mesh.walls import on_wall
from fmo.mesh.where import Selection

Level = Callable[[Floats], Floats]  # the distance of points inside

_SLIDE = 0.35  # the most of an edge that a node slides along
_ASKEW = 0.05  # the relative change of a group's measure, for each unit of that, which is none
_LOOSE = 0.05  # of an edge
_SQUASHED = 0.25  # of a cell's volume
_SIDE = f"{PRIVATE_MARK}side"


def imprinted(
    mesh: Mesh, where: Selection, chord: float, tolerance: float, *, is_exact: bool = True
) -> Mesh:
    """Near the radius, edges are first halved down to `chord`.

    Unless it `is_exact`, a node just inside the radius, or on a wall of that radius, is taken to be
    on it. That leaves no slivers there.
    """
    levels = list(_levels(where))
    own = np.array([], dtype=np.int64)
    if where.groups:
        blocks = [block for name in where.groups for block in mesh.groups[name]]
        own = np.concatenate([own, *(block.nodes.ravel() for block in blocks)])
    reach = mesh.nodes[own] if len(own) else mesh.nodes
    low, high = reach.min(axis=0), reach.max(axis=0)

    def near(points: Floats, lengths: Floats) -> Booleans:
        depths = [np.minimum(points - low, high - points).min(axis=1)]
        return np.min([*depths, *(level(points) for level in levels)], axis=0) > -lengths

    if ball := where.ball:
        mesh = bisected(
            mesh,
            lambda middles, lengths: np.where(
                near(middles, lengths) & (abs(ball.depth(middles)) < lengths / 2), chord, np.inf
            ),
        )
    for number, level in enumerate(levels):
        loose, margins = 0.0, np.full(len(mesh.nodes), tolerance)
        if ball and not is_exact and number == len(levels) - 1:
            [facets], loose = boundary_sets(mesh.cell_sets), _LOOSE
            margins[facets.nodes[on_wall(mesh.nodes, facets, ball)]] = np.inf
        mesh = _cut(mesh, level, near, margins, loose)
        cells, centres = mesh.cell_sets[0], mesh.centres
        mesh = replace(
            mesh, groups=mesh.groups | {f"{_SIDE}{number}": [cells.take(level(centres) > 0)]}
        )
    return replace(mesh, groups={k: v for k, v in mesh.groups.items() if not k.startswith(_SIDE)})


def _levels(where: Selection) -> Iterator[Level]:
    """The radius comes last, so that its nodes are not moved again."""

    def beyond(axis: int, bound: float, sense: int, points: Floats) -> Floats:
        return sense * (points[:, axis] - bound)

    if box := where.box:
        for axis in np.flatnonzero(np.isfinite(box.low)).tolist():
            yield partial(beyond, axis, box.low[axis], 1)
            yield partial(beyond, axis, box.high[axis], -1)
    if where.ball:
        yield where.ball.depth


def _cut(
    mesh: Mesh,
    level: Level,
    near: Callable[[Floats, Floats], Booleans],
    margins: Floats,
    loose: float,
) -> Mesh:
    def crossings(nodes: Floats) -> tuple[Integers, Floats, Floats]:
        signs = np.sign(values := level(nodes)) * (np.abs(values) > margins)
        cells = mesh.cells[np.ptp(signs[mesh.cells], axis=1) == 2]
        edges = (edges := edges_of(cells))[signs[edges].prod(axis=1) < 0]
        starts, steps = nodes[edges[:, 0]], nodes[edges[:, 1]] - nodes[edges[:, 0]]
        shares = np.full(len(edges), 0.5)
        for digit in range(2, 54):
            ahead = level(starts + shares[:, None] * steps) * signs[edges[:, 0]] > 0
            shares += np.where(ahead, 1, -1) * 0.5**digit
        points = starts + shares[:, None] * steps
        kept = near(points, 1.5 * np.linalg.norm(steps, axis=1))
        return edges[kept], shares[kept], points[kept]

    nodes = _slid(mesh, *crossings(mesh.nodes))
    edges, shares, points = crossings(nodes)
    ends = np.where(shares < 0.5, edges[:, 0], edges[:, 1])
    on_level = ends[(np.minimum(shares, 1 - shares) < loose) & (level(nodes[ends]) > 0)]
    cut = ~np.isin(edges, on_level).any(axis=1)
    edges, points = edges[cut], points[cut]
    return split_edges(replace(mesh, nodes=nodes), edges, points)


def _slid(mesh: Mesh, edges: Integers, shares: Floats, points: Floats) -> Floats:
    """The nodes, once each has gone to the nearest crossing that it may."""
    edges = np.where((shares > 0.5)[:, None], edges[:, ::-1], edges)
    order = np.argsort(shares := np.minimum(shares, 1 - shares))
    order = order[shares[order] < _SLIDE]
    edges, points = edges[order], points[order]
    blocks = [*mesh.cell_sets, *(block for own in mesh.groups.values() for block in own)]
    free = np.logical_and.reduce([_keeps_measure(mesh.nodes, block, edges) for block in blocks])
    moved, first = np.unique(edges[free, 0], return_index=True)
    nodes = mesh.nodes.copy()
    nodes[moved] = points[free][first]
    cells = mesh.cells[np.isin(mesh.cells, moved).any(axis=1)]

    before = mesh.nodes[cells[:, 1:]] - mesh.nodes[cells[:, :1]]

    def volumes(at: Floats) -> Floats:  # times those before, which gives a facet's a sign too
        return np.linalg.det((at[cells[:, 1:]] - at[cells[:, :1]]) @ before.mT)

    least = _SQUASHED * volumes(mesh.nodes)
    while len(wrong := cells[volumes(nodes) < np.where(least > 0, least, -np.inf)]):
        nodes[wrong] = mesh.nodes[wrong]
    return nodes


def _keeps_measure(nodes: Floats, block: CellSet, edges: Integers) -> Booleans:
    """Whether the first end of each edge can slide along it and leave these simplices alike."""
    starts, own = np.unique(edges[:, 0], return_inverse=True)
    table = block.nodes[np.isin(block.nodes, starts).any(axis=1)]
    is_member = np.isin(edges[:, 0], table)
    if table.shape[1] == 1 or not len(table):
        return ~is_member
    # The derivative of a simplex's measure by a corner is that measure times the corner's ∇λ.
    slopes = np.linalg.pinv(nodes[table[:, 1:]] - nodes[table[:, :1]]).swapaxes(1, 2)
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    slopes *= measures(nodes, table)[:, None, None]
    wanted = np.isin(table, starts)
    rows, slopes = np.searchsorted(starts, table[wanted]), slopes[wanted]
    total = np.zeros((len(starts), nodes.shape[1]))
    np.add.at(total, rows, slopes)
    scale = np.bincount(rows, np.linalg.norm(slopes, axis=1), len(starts))[own]
    steps = nodes[edges[:, 1]] - nodes[edges[:, 0]]
    change = np.abs(np.vecdot(total[own], steps)) / np.linalg.norm(steps, axis=1)
    is_own_edge = np.isin(edges[:, 1], table)
    return ~is_member | (is_own_edge & (change <= _ASKEW * scale))
