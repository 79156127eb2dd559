"""A delivered shape as flat facets, which pass through the middles of its curved edges."""

from dataclasses import replace

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.mesh.mesh import Mesh, without_repeats
from fmo.mesh.simplices import compacted, split_edges
from fmo.mesh.surface.manifold import closed_loops
from fmo.mesh.topology import boundary_sets, edge_set
from fmo.results.shape import Shape

_STRAIGHT = 2e-3  # of an edge's length: a bulge that is not worth a vertex


def closed_triangles(shape: Shape) -> tuple[Floats, Integers]:
    """Points along the user's x, y and z, and triangles that turn anticlockwise from outside."""
    mesh = _flat(shape)
    points, triangles = mesh.nodes, mesh.cells
    if mesh.dimension == 3:
        return points, triangles
    tails, heads = boundary_sets(mesh.cell_sets)[0].nodes.T
    count = len(points)
    walls = [(tails, heads, heads + count), (tails, heads + count, tails + count)]
    triangles = np.concatenate(
        [triangles[:, ::-1], triangles + count, *map(np.column_stack, walls)]
    )
    levels = mesh.offset + np.array([-0.5, 0.5]) * shape.thickness
    points = np.concatenate([shape.geometry.in_space(points, level) for level in levels])
    return points, triangles[:, ::-1] if mesh.plane == "xz" else triangles  # x, z, y is left-handed


def outline(shape: Shape) -> list[Floats]:
    """A plate's closed polygons (corners, 2). The material is on their left."""
    mesh = _flat(shape)
    return closed_loops(mesh.nodes, boundary_sets(mesh.cell_sets)[0].nodes)


def _flat(shape: Shape) -> Mesh:
    """A solid's boundary, or a plate's cells."""
    mesh = shape.mesh
    [block] = boundary_sets(mesh.cell_sets) if mesh.dimension == 3 else mesh.cell_sets
    edges = without_repeats(edge_set([block])).nodes
    first, second, middles = mesh.nodes[edges.T]
    bulges = np.linalg.norm(middles - (first + second) / 2, axis=1)
    is_curved = bulges > _STRAIGHT * np.linalg.norm(second - first, axis=1)
    straight = replace(mesh, cell_sets=[block.linear], groups={})
    return compacted(split_edges(straight, edges[is_curved, :2], middles[is_curved]))
