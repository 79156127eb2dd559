"""Local refinement of triangles and tetrahedra: chosen edges are halved, in the groups too.

Each simplex splits at its chosen edges in turn, from the longest. All that share a facet rank its
edges alike, so they cut it alike.
"""

from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.mesh import CellSet, Mesh
from fmo.mesh.order import Edges

_LEAST_SHARE = 0.25  # of a half's volume that it keeps when the new nodes leave their chords


def bisected(mesh: Mesh, edges: Edges, chosen: Booleans, offsets: Floats) -> Mesh:
    """Old nodes keep their numbers. A new one lies at its offset from the middle of its edge.

    `chosen` and `offsets` have a row for each of the first-order mesh's `edges`.
    """
    [cells], count = mesh.cell_sets, len(mesh.nodes)
    ends = mesh.nodes[edges.ends]
    ranks = np.argsort(np.argsort(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1), kind="stable"))
    chosen = _with_longest(chosen, edges.of_cells.reshape(len(cells.nodes), -1) - count, ranks)
    numbers = np.where(chosen, count + np.cumsum(chosen) - 1, -1)

    def split(block: CellSet) -> tuple[CellSet, Integers]:
        if not block.shape.edges:
            return block, np.arange(len(block.nodes))
        own = edges.middles(block.nodes[:, block.shape.edges]) - count
        return halves(block, numbers[own], ranks[own])

    children, parents = split(cells)
    straight = np.concatenate([mesh.nodes, ends[chosen].mean(axis=1)])
    moves = np.concatenate([np.zeros_like(mesh.nodes), offsets[chosen]])
    return replace(
        mesh,
        nodes=_moved(straight, moves, children.nodes),
        cell_sets=[children],
        bodies=mesh.bodies[parents],
        groups={name: [split(b)[0] for b in blocks] for name, blocks in mesh.groups.items()},
        congruent=False,
        source=None,
    )


def halves(block: CellSet, middles: Integers, ranks: np.ndarray) -> tuple[CellSet, Integers]:
    """The simplices split at the nodes `middles` of their edges, or −1, and each one's parent."""
    table, parents = block.nodes.copy(), np.arange(len(block.nodes))
    pairs = np.array(block.shape.edges)
    for turn in np.argsort(-ranks, axis=1).T:
        columns, middle = pairs[turn[parents]], middles[parents, turn[parents]]
        # A child keeps its parent's corners in their columns.
        is_whole = np.take_along_axis(table == block.nodes[parents], columns, axis=1).all(axis=1)
        rows = np.flatnonzero(is_whole & (middle >= 0))
        others = table[rows]
        table[rows, columns[rows, 0]] = middle[rows]
        others[np.arange(len(rows)), columns[rows, 1]] = middle[rows]
        table, parents = np.concatenate([table, others]), np.append(parents, parents[rows])
    return CellSet(block.shape, table), parents


def _with_longest(chosen: Booleans, of_cells: Integers, ranks: Integers) -> Booleans:
    """A cell that splits does so at its longest edge first, which keeps it from flattening."""
    longest = of_cells[np.arange(len(of_cells)), ranks[of_cells].argmax(axis=1)]
    chosen = chosen.copy()
    while not chosen[needed := longest[chosen[of_cells].any(axis=1)]].all():
        chosen[needed] = True
    return chosen


def _moved(nodes: Floats, moves: Floats, cells: Integers) -> Floats:
    """A move is halved, and at last dropped, while it squashes a cell."""

    def volumes(points: Floats) -> Floats:
        return np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])

    cells = cells[moves[cells].any(axis=(1, 2))]
    least, shares = _LEAST_SHARE * volumes(nodes), np.ones((len(nodes), 1))
    while shares[squashed := cells[volumes(nodes + shares * moves) < least]].any():
        shares[squashed] = np.where(shares[squashed] > 0.2, shares[squashed] / 2, 0)
    return nodes + shares * moves
