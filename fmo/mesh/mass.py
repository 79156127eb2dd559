"""The consistent mass matrices of a mesh's cells."""

import numpy as np

from fmo.arrays import Floats
from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import cell_sets_of, chunks


def mass_matrices(geometry: Geometry, congruent: bool) -> Floats:
    """∫ N_a N_b (m or 1, nodes, nodes) at unit density, with zeros for the nodes a cell lacks."""
    table = geometry.element_nodes[: 1 if congruent else None]
    matrices = np.zeros((len(table), table.shape[1], table.shape[1]))
    for rows, (shape, nodes) in cell_sets_of(table, geometry.dimension):
        points, weights = shape.product_rule(shape.order + (1 if shape.is_simplex else 2))
        values, k = shape.values(points), shape.size
        products = (values[:, :, None] * values[:, None]).reshape(len(points), -1)
        for part in chunks(len(nodes), 1024):
            measures = weights * np.linalg.det(shape.jacobians(geometry.nodes[nodes[part]], points))
            matrices[rows[part], :k, :k] = (abs(measures) @ products).reshape(-1, k, k)
    return matrices * geometry.thickness
