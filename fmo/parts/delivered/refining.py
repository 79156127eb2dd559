"""Halving all edges of some cells, with the new nodes of the boundary on its smooth surface."""

from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.mesh import Mesh
from fmo.mesh.order import Edges
from fmo.mesh.simplices import compacted, split_edges

_LEAST_SHARE = 0.25  # of a half's volume that it keeps when the new nodes leave their chords


def refined(mesh: Mesh, edges: Edges, cells: Booleans, offsets: Floats) -> Mesh:
    """Old nodes keep their numbers. A new one lies at its edge's offset from the middle."""
    ends, of_cells = (
        mesh.nodes[edges.ends],
        edges.of_cells.reshape(len(cells), -1) - len(mesh.nodes),
    )
    lengths, chosen = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1), np.zeros(len(ends), bool)
    chosen[of_cells[cells]] = True
    # A cell that splits does so at its longest edge first, which keeps it from flattening.
    longest = of_cells[np.arange(len(cells)), lengths[of_cells].argmax(axis=1)]
    while not chosen[needed := longest[chosen[of_cells].any(axis=1)]].all():
        chosen[needed] = True
    straight = compacted(split_edges(mesh, edges.ends[chosen], ends[chosen].mean(axis=1)))
    moves = np.concatenate([np.zeros_like(mesh.nodes), offsets[chosen]])
    return replace(straight, nodes=_moved(straight.nodes, moves, straight.cells))


def _moved(nodes: Floats, moves: Floats, cells: Integers) -> Floats:
    """A move is halved, and at last dropped, while it squashes a cell."""

    def volumes(points: Floats) -> Floats:
        return np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])

    cells = cells[moves[cells].any(axis=(1, 2))]
    least, shares = _LEAST_SHARE * volumes(nodes), np.ones((len(nodes), 1))
    while shares[squashed := cells[volumes(nodes + shares * moves) < least]].any():
        shares[squashed] = np.where(shares[squashed] > 0.2, shares[squashed] / 2, 0)
    return nodes + shares * moves
