"""The strain-displacement matrices of all of a mesh's cells."""

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.elements.mandel import tensor_to_mandel
from fmo.elements.shapes import Shape
from fmo.elements.strain import SolidStrains, Strains, write_strain_matrices
from fmo.errors import InputError
from fmo.mesh.mesh import Mesh, cell_ranges, chunks, describe_point


def strain_matrices(mesh: Mesh) -> tuple[Strains, Floats]:
    """B (m or 1, n_G, N, k), scaled by √(weight · det J), and the cells' volumes (m,).

    The columns follow `element_nodes`. In a mesh of several shapes, a cell has zeros for the
    Gauss points and the nodes that it lacks.
    """
    blocks, d = mesh.distinct_cell_sets, mesh.dimension
    count = sum(len(nodes) for _, nodes in blocks)
    points = max(len(shape.gauss_rule()[0]) for shape, _ in blocks)
    scaled = np.zeros((count, points, d, max(shape.size for shape, _ in blocks)))
    volumes = np.empty(count)
    for cells, (shape, nodes) in cell_ranges(blocks):
        for part in chunks(len(nodes), 1024):
            positions = mesh.nodes[nodes[part]]
            measures, gradients = shape.spatial_gradients(positions)
            require_not_inverted(
                shape, positions, measures, mesh.source.place if mesh.source else ""
            )
            gradients *= np.sqrt(measures)[..., None, None]
            scaled[cells][part, : measures.shape[1], :, : shape.size] = gradients
            volumes[cells][part] = measures.sum(axis=1)
    volumes = np.broadcast_to(volumes, len(mesh.bodies)).copy()
    if d == 3 and count > 1:
        return SolidStrains(scaled), volumes
    B = np.zeros((count, points, d * (d + 1) // 2, d * scaled.shape[3]))
    write_strain_matrices(B, scaled)
    return B, volumes


def require_not_inverted(shape: Shape, positions: Floats, measures: Floats, place: str) -> None:
    for cell in positions[(measures <= 0).any(axis=1)]:
        raise InputError(
            f"{place and f'{place}: '}the {shape.name} at {describe_point(cell.mean(axis=0))} is "
            "so distorted that a part of it is inside out: mesh it more finely there"
        )


def point_factors(B: Floats, nodes: Floats, cells: Integers) -> Floats | None:
    """(cells, n_G): the root of each Gauss point's volume, by which B is scaled.

    It is what B makes of a unit dilation, whatever the shape, order and integration rule. None if
    B is a user's own and does not give this mesh's strains.
    """
    positions = np.where(cells[..., None] < 0, 0, nodes[cells] - nodes[cells[:, :1]])
    strains = (B @ positions.reshape(len(cells), 1, -1, 1))[..., 0]
    roots, identity = strains[..., 0], tensor_to_mandel(np.eye(nodes.shape[1]))
    errors = abs(strains - roots[..., None] * identity).max(axis=(1, 2))
    return roots if (errors < 1e-6 * roots.max(axis=1)).all() else None
