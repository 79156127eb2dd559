"""Local refinement of triangles and tetrahedra: chosen edges are halved, in the groups too.

Each simplex splits at the longest of its chosen edges, and then its halves do likewise. All that
share a facet rank its edges alike, so they cut it alike.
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
    # Both end in the entry for −1, which is no edge of the old mesh.
    ranks, numbers = np.append(np.where(chosen, ranks, -1), -1), count + np.cumsum(chosen) - 1

    def split(block: CellSet) -> tuple[CellSet, Integers]:
        table, parents = block.nodes.copy(), np.arange(len(block.nodes))
        pairs, rows = np.array(block.shape.edges), parents if block.shape.edges else parents[:0]
        while len(rows):
            corners = table[rows][:, pairs]
            found = np.where(corners.max(axis=2) < count, edges.middles(corners), -1)
            found = np.where(found < 0, -1, found - count)
            best = ranks[found].argmax(axis=1)
            edge = found[np.arange(len(rows)), best]
            rows, best, edge = (each[ranks[edge] >= 0] for each in (rows, best, edge))
            others = table[rows]
            table[rows, pairs[best, 0]] = numbers[edge]
            others[np.arange(len(rows)), pairs[best, 1]] = numbers[edge]
            parents, rows = (
                np.append(parents, parents[rows]),
                np.append(rows, len(table) + np.arange(len(rows))),
            )
            table = np.concatenate([table, others])
        return CellSet(block.shape, table), parents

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
    while len(squashed := cells[volumes(nodes + shares * moves) < least]):
        if not shares[squashed].any():
            break
        shares[squashed] = np.where(shares[squashed] > 0.2, shares[squashed] / 2, 0)
    return nodes + shares * moves
