"""Strain-displacement matrices in Mandel notation."""

import numpy as np

from fmo.arrays import Floats
from fmo.elements.mandel import INDEX_PAIRS
from fmo.elements.shapes import Shape
from fmo.errors import InputError
from fmo.mesh.mesh import Mesh, cell_ranges, chunks, describe_point


def strain_matrices(mesh: Mesh) -> tuple[Floats, Floats]:
    """B (m or 1, n_G, N, k), scaled by √(weight · det J), and the cells' volumes (m,).

    The columns follow `element_nodes`. In a mesh of several shapes, a cell has zeros for the
    Gauss points and the nodes that it lacks.
    """
    blocks, d = mesh.distinct_cell_sets, mesh.dimension
    count = sum(len(nodes) for _, nodes in blocks)
    points = max(len(shape.gauss_rule()[0]) for shape, _ in blocks)
    B = np.zeros((count, points, d * (d + 1) // 2, d * max(shape.size for shape, _ in blocks)))
    volumes = np.empty(count)
    for cells, (shape, nodes) in cell_ranges(blocks):
        for part in chunks(len(nodes), 1024):
            volumes[cells][part] = _fill(B[cells][part], shape, mesh.nodes[nodes[part]])
    return B, np.broadcast_to(volumes, len(mesh.bodies)).copy()


def _fill(B: Floats, shape: Shape, positions: Floats) -> Floats:
    """Write these cells' matrices into the zeros of `B`, and return their volumes."""
    d = shape.dimension
    measures, gradients = shape.spatial_gradients(positions)
    for cell in positions[(measures <= 0).any(axis=1)]:
        raise InputError(
            f"the {shape.name} at {describe_point(cell.mean(axis=0))} is so distorted that a part "
            "of it is inside out: mesh it more finely there"
        )
    gradients *= np.sqrt(measures)[..., None, None]
    own = B[:, : measures.shape[1], :, : d * shape.size]
    for axis in range(d):
        own[:, :, axis, axis::d] = gradients[:, :, axis]
    for row, (first, second) in enumerate(INDEX_PAIRS[B.shape[2]][d:], start=d):
        own[:, :, row, first::d] = gradients[:, :, second] / np.sqrt(2)
        own[:, :, row, second::d] = gradients[:, :, first] / np.sqrt(2)
    return measures.sum(axis=1)
