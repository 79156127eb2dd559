"""A delivered shape as flat facets, which pass through the middles of its curved edges."""

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.elements.shapes import TRIANGLE
from fmo.mesh.bisection import halves
from fmo.mesh.mesh import CellSet
from fmo.mesh.surface.manifold import closed_loops
from fmo.mesh.topology import boundary_sets
from fmo.results.shape import Shape

_STRAIGHT = 2e-3  # of an edge's length: a bulge that is not worth a vertex


def closed_triangles(shape: Shape) -> tuple[Floats, Integers]:
    """Points along the user's x, y and z, and triangles that turn anticlockwise from outside."""
    mesh, flat = shape.mesh, _flat_triangles(shape)
    used, numbers = np.unique(flat, return_inverse=True)
    points, triangles = mesh.nodes[used], numbers.reshape(-1, 3)
    if mesh.dimension == 3:
        return points, triangles
    tails, heads = boundary_sets([CellSet(TRIANGLE, triangles)])[0].nodes.T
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
    edges = boundary_sets([CellSet(TRIANGLE, _flat_triangles(shape))])[0].nodes
    return closed_loops(shape.mesh.nodes, edges)


def _flat_triangles(shape: Shape) -> Integers:
    """A solid's boundary, or a plate's cells."""
    mesh = shape.mesh
    [block] = boundary_sets(mesh.cell_sets) if mesh.dimension == 3 else mesh.cell_sets
    ends, middles = mesh.nodes[block.corners[:, TRIANGLE.edges]], block.nodes[:, 3:]
    lengths = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2)
    is_curved = (
        np.linalg.norm(mesh.nodes[middles] - ends.mean(axis=2), axis=2) > _STRAIGHT * lengths
    )
    return halves(block.linear, np.where(is_curved, middles, -1), lengths)[0].nodes
