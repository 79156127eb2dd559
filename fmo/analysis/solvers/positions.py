"""Where the nodes of a problem without a mesh lie, as far as B and the volumes tell.

Aggregation needs the rotations, and so the positions. If B is not that of isoparametric elements
in the project's notation, they come out wrong. That costs steps, and changes no result.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from fmo.analysis.solvers.nodes import Nodes
from fmo.arrays import Floats
from fmo.problem.problem import Problem

_ELEMENTS_AT_ONCE = 2048


def recovered_positions(problem: Problem, nodes: Nodes) -> Floats:
    """(nodes, 3), each connected part about an origin of its own."""
    parts = [
        slice(first, first + _ELEMENTS_AT_ONCE)
        for first in range(0, len(problem.strains), _ELEMENTS_AT_ONCE)
    ]
    shapes = np.concatenate(
        [
            _shapes(problem.strains[part], problem.volumes[: len(problem.strains)][part])
            for part in parts
        ]
    )

    # A tree through nodes and elements, on which each step adds an element's local position.
    # Elements with a support come last: their B may lack the fixed columns.
    count, (elements, corners) = len(nodes.dofs), np.nonzero(nodes.of_elements >= 0)
    own, size = nodes.of_elements[elements, corners], count + problem.elements
    supported = problem.dofs.min(axis=1) < 0
    graph = csr_array((1.0 + size * supported[elements], (own, count + elements)), (size, size))
    roots = np.unique(csgraph.connected_components(graph, directed=False)[1], return_index=True)[1]
    parent = csgraph.dijkstra(graph, False, roots, return_predecessors=True, min_only=True)[1]
    local = shapes[np.minimum(elements, len(shapes) - 1), corners]
    positions = np.zeros((size, 3))
    to_node, to_element = parent[own] == count + elements, parent[count + elements] == own
    positions[own[to_node]] = local[to_node]
    positions[count + elements[to_element]] = -local[to_element]
    parent[roots] = roots
    while (parent != parent[parent]).any():
        positions, parent = positions + positions[parent], parent[parent]
    return positions[:count]


def _shapes(B: Floats, volumes: Floats) -> Floats:
    """(elements, nodes, 3): positions X about each element's own centre.

    B holds G = s∇N at each Gauss point, with s² its share of the volume, and ∇N·X = I.
    """
    G = np.stack([B[:, :, axis, axis::3] for axis in range(3)], axis=2)
    sizes = np.abs(G).max(axis=(1, 2, 3), keepdims=True)
    G /= np.where(sizes > 0, sizes, 1.0)
    count, points, _, nodes = G.shape
    traces = G.reshape(count, points, 3 * nodes)
    stacked = G.reshape(count, -1, nodes)
    # Least squares for GX − tr(GX)·I/3 = 0 at all points, with the traces' sum held.
    normal = np.kron(np.eye(3), stacked.transpose(0, 2, 1) @ stacked)
    normal -= traces.transpose(0, 2, 1) @ traces / 3
    X = np.linalg.solve(normal + 1e-8 * np.eye(3 * nodes), traces.sum(axis=1)[..., None])
    found = np.square(sizes[..., 0] * (traces @ X) / 3).sum(axis=(1, 2))
    scales = np.sqrt(np.divide(volumes, found, out=np.zeros(count), where=found > 0))
    return scales[:, None, None] * X.reshape(count, 3, nodes).transpose(0, 2, 1)
