"""Mass: that of the elements, which follows the design, and that which is attached to them.

Fields are nodal, (nodes, columns), and include the supports: a node that is held still has weight.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fmo.arrays import Floats
from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import chunks
from fmo.problem.definition import AttachedMass
from fmo.problem.sites import Sites

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def attached_mass(sites: Sites, masses: Sequence[AttachedMass]) -> "csr_array":
    """M₀ over all directions of all nodes. Each mass is spread as a force is."""
    from scipy import sparse  # here, as most problems do without it

    mesh = sites.mesh
    total = sparse.csr_array((len(mesh.nodes),) * 2)
    for item in masses:
        rule = sites.carrier(item.where).rule
        values, rows, columns = rule.products()
        values *= item.mass / rule.weights.sum()
        total += sparse.coo_array((values, (rows, columns)), shape=total.shape)
    return sparse.kron(total, sparse.eye_array(mesh.dimension), format="csr")


def at_points(acceleration: Floats, points: Floats) -> Floats:
    """The affine field a(x) = A·(x, 1), given A (d, d + 1)."""
    return points @ acceleration[:, :-1].T + acceleration[:, -1]


def mass_times(geometry: Geometry, matrices: Floats, density: Floats, field: Floats) -> Floats:
    """Σ density_i·M_i·field, for the element matrices (m or 1, nodes, nodes)."""
    table, total = geometry.element_nodes, np.zeros(field.shape)
    for rows in chunks(len(table)):
        own = matrices if len(matrices) == 1 else matrices[rows]
        np.add.at(total, table[rows], density[rows, None, None] * (own @ field[table[rows]]))
    return total
