"""A solid problem's unknowns as nodes of three, with what algebraic multigrid must know of them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from fmo.arrays import Booleans, Floats, Integers
from fmo.linalg.multigrid.algebraic.blocks import Blocks, with_pattern
from fmo.mesh.geometry import Geometry
from fmo.mesh.lattice import incidence_graph
from fmo.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Nodes:
    """Those that have an unknown, numbered so that neighbours lie close in memory."""

    of_elements: Integers  # (m, k / 3), −1 where absent or wholly fixed
    dofs: Integers  # (nodes, 3), −1 where fixed

    def of_dofs(self, dofs: Integers) -> Integers:
        """The node of each triple (..., 3) of unknowns, or −1."""
        owners = np.full(self.dofs.max() + 2, -1, np.int32)
        owners[_largest(self.dofs)] = np.arange(len(self.dofs))
        return owners[_largest(dofs)]


def find_nodes(problem: Problem) -> Nodes | None:
    """None unless solid elements list their unknowns in threes, each always with the same two."""
    if problem.tensor_size != 6 or problem.dofs.shape[1] % 3 or problem.dofs.shape[1] < 12:
        return None
    triples = problem.dofs.reshape(problem.elements, -1, 3)
    table = np.full((problem.free_dofs + 1, 3), -1, triples.dtype)
    table[_largest(triples)] = triples
    dofs = table[_largest(table) >= 0]
    nodes = Nodes(triples[:, :, 0], dofs).of_dofs(triples)
    once = np.array_equal(np.sort(dofs[dofs >= 0]), np.arange(problem.free_dofs))
    if not once or not np.array_equal(np.vstack([dofs, [-1] * 3]).take(nodes, axis=0), triples):
        return None
    ordered = np.sort(nodes, axis=1)
    if ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any():
        return None
    return _in_order(nodes, dofs)


def _largest(triples: Integers) -> Integers:
    """NumPy reduces a short last axis ten times more slowly."""
    return np.maximum(np.maximum(triples[..., 0], triples[..., 1]), triples[..., 2])


def _in_order(of_elements: Integers, dofs: Integers) -> Nodes:
    """Reverse Cuthill-McKee, on the graph of elements and nodes: that of nodes alone is dearer."""
    graph = incidence_graph(of_elements, len(dofs))
    order = csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)
    order = order[order >= len(of_elements)] - len(of_elements)
    return Nodes(np.append(np.argsort(order), -1).astype(np.int32)[of_elements], dofs[order])


def linked_nodes(problem: Problem) -> Nodes:
    """Those of the mesh, and one for the further translations or rotations of any node."""
    links, geometry = problem.links, problem.geometry
    assert links is not None and geometry is not None
    own = geometry.node_dofs[geometry.node_dofs.max(axis=1) >= 0]
    triples, axes = np.divmod(links.freedoms @ [6, 1], 3)
    distinct, rows = np.unique(triples, return_inverse=True)
    further = np.full((len(distinct), 3), -1)
    further[rows, axes] = np.arange(links.size - len(rows), links.size)
    if geometry.shells is not None:  # their rotations are nodes of the elements
        own, further = np.vstack([own, further]), further[:0]
    unordered = Nodes(problem.dofs, own).of_dofs(problem.dofs.reshape(problem.elements, -1, 3))
    nodes = _in_order(unordered, own)
    return Nodes(nodes.of_elements, np.vstack([nodes.dofs, further]))


def node_positions(geometry: Geometry, nodes: Nodes) -> Floats:
    positions = np.zeros((len(nodes.dofs) + 1, 3))
    positions[nodes.of_dofs(geometry.node_dofs)] = geometry.nodes
    return positions[:-1]


def corner_interpolation(
    geometry: Geometry, nodes: Nodes, free: Booleans
) -> tuple[Blocks, Integers]:
    """From the corners of quadratic elements to all their nodes, and the nodes that are corners.

    The middle of an edge takes the mean of its ends. Only what is `free` gives or takes.
    """
    count = len(nodes.dofs)
    ends = np.repeat(np.arange(count + 1), 2).reshape(-1, 2)
    for cells, (shape, _) in geometry.cell_sets():
        for first in (0, shape.size)[: 4 - shape.dimension]:  # a shell's rotations come second
            own = nodes.of_elements[cells, first : first + shape.size]
            ends[own[:, shape.linear.size :]] = own[:, shape.edges]
    ends = ends[:-1]
    corners = np.flatnonzero(ends[:, 0] == np.arange(count))
    numbers = np.full(count + 1, -1)
    numbers[corners] = np.arange(len(corners))
    rows, side = np.nonzero(numbers[ends] >= 0)
    halves = np.full(len(rows), 0.5), (rows, numbers[ends[rows, side]])
    weights = csr_array(halves, (count, len(corners)))
    P = with_pattern(weights)
    kept = free[P.rows] & free[corners[P.columns]]
    P.values[:, range(3), range(3)] = weights.data[:, None] * kept
    return P, corners


def rigid_motions(positions: Floats) -> Floats:
    """(nodes, 3, 6): three translations and three rotations, of similar size."""
    arms = positions - positions.mean(axis=0)
    arms /= np.abs(arms).max() or 1.0
    rotations = np.cross(np.eye(3), arms[:, None]).transpose(0, 2, 1)
    return np.concatenate([np.broadcast_to(np.eye(3), rotations.shape), rotations], axis=2)
