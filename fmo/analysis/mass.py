"""The mass matrix M(x) + M₀ of a design, and the inertia of its elements."""

from typing import TYPE_CHECKING

import numpy as np

from fmo.analysis.element_set import total_force
from fmo.analysis.gather import dof_table, gather, scatter
from fmo.arrays import Floats, Integers
from fmo.linalg.simd.batches import chunk_count, new_batch, to_batch
from fmo.linalg.simd.lanes import LANES, block, scratch
from fmo.mesh.mesh import chunks
from fmo.problem.inertia import at_points
from fmo.problem.problem import Problem
from fmo.runtime.compiled import lane_kernel
from fmo.runtime.threads import over_ranges

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Mass:
    """Vectors are nodal, (n + 1, columns). A density (m,) is a share of the solid's."""

    def __init__(self, problem: Problem) -> None:
        assert problem.mass_density is not None
        self._problem, self._dofs = problem, dof_table(problem.translations)
        self.rows = self.unknowns = problem.free_dofs
        self.unknowns -= len(problem.links.maps[0].dependent) if problem.links else 0
        self._matrices = to_batch(problem.mass_density * problem.mass_matrices)

    def times(self, density: Floats, u: Floats) -> Floats:
        """Tᵀ(M(x) + M₀)Tu."""
        return self._problem.reduce(self.times_and_energies(density, self.admissible(u))[0], ())

    def admissible(self, u: Floats) -> Floats:
        """Tu."""
        return self._problem.links.follow(u.copy(), ()) if self._problem.links else u

    def times_and_energies(self, density: Floats, u: Floats) -> tuple[Floats, Floats]:
        """(M(x) + M₀)u, and each column's uᵀM_i u (columns, m) at full density."""
        u, count, size = (
            np.ascontiguousarray(u),
            chunk_count(len(self._dofs)),
            self._problem.elements,
        )
        energies, scales = new_batch(u.shape[1] * count * LANES, 1, 1), to_batch(density[:size])

        def on_range(start: int, stop: int) -> Floats:
            force = np.zeros(u.shape)
            _add_inertia(start, stop, self._dofs, self._matrices, scales, u, force, energies)
            return force

        force = total_force(over_ranges(on_range, count))
        return force + self.attached(u), energies.reshape(u.shape[1], -1)[:, :size]

    def every_motion(self) -> Floats:
        """(unknowns, rows): a basis of those that links and supports allow."""
        if not (links := self._problem.links):
            return np.eye(self.rows)
        return links.maps[0].matrix[:, links.maps[0].is_independent].T.toarray()

    def attached(self, u: Floats) -> Floats:
        """M₀u."""
        force = np.zeros(u.shape)
        if fixed := self._problem.fixed_mass:
            force[:-1] = fixed.matrix @ u[:-1]
        return force


def element_weights(problem: Problem, case: int) -> "csr_array | None":
    """(m, n + 1): each element's nodal forces at full density, if the case accelerates."""
    from scipy import sparse

    fields, geometry = problem.cases.accelerations, problem.geometry
    if fields is None or not fields[case].any():
        return None
    assert geometry is not None and problem.mass_density is not None
    at_nodes, parts = problem.mass_density * at_points(fields[case], geometry.nodes), []
    for rows in chunks(problem.elements):
        own = problem.mass_matrices[rows if len(problem.strains) > 1 else slice(1)]
        dofs = problem.translations[rows]
        forces = (own @ at_nodes[geometry.element_nodes[rows]]).reshape(dofs.shape)
        entries = np.nonzero((dofs >= 0) & (forces != 0))
        shape = len(dofs), problem.free_dofs + 1
        parts.append(sparse.csr_array((forces[entries], (entries[0], dofs[entries])), shape=shape))
    return sparse.vstack(parts, format="csr")


@lane_kernel
def _add_inertia(
    start: int,
    stop: int,
    dofs: Integers,
    matrices: Floats,
    density: Floats,
    u: Floats,
    force: Floats,
    energies: Floats,
) -> None:
    size, nodes = dofs.shape[1], matrices.shape[1]
    d, local, image = size // nodes, scratch(size, 1), scratch(size, 1)
    for chunk in range(start, stop):
        M, x = block(matrices, min(chunk, len(matrices) - 1)), block(density, chunk)[0, 0]
        for column in range(u.shape[1]):
            gather(local, dofs, chunk, u, column)
            energy = 0.0 * x
            for a in range(nodes):
                for axis in range(d):
                    total = M[a, 0] * local[axis, 0]
                    for b in range(1, nodes):
                        total += M[a, b] * local[b * d + axis, 0]
                    energy += total * local[a * d + axis, 0]
                    image[a * d + axis, 0] = x * total
            scatter(force, dofs, chunk, image, column)
            block(energies, column * len(density) + chunk)[0, 0] = energy
