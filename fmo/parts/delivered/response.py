"""The displacements and the nodal stresses of a solid body of quadratic simplices."""

from typing import NamedTuple

import numpy as np

from fmo.analysis.equilibrium import singular_stiffness
from fmo.analysis.solvers.choice import choose_solver
from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.mesh.mesh import Mesh, chunks
from fmo.mesh.strain import point_factors
from fmo.parts.analysis import analyse
from fmo.parts.delivered.recovery import recovered
from fmo.problem.problem import Problem
from fmo.problem.restating import Fitted
from fmo.results.fields import at_nodes

NOT_CARRIED = "the shape does not carry its loads: "
_TOLERANCE = 1e-7  # far below the error of the mesh
_MODES, _MODE_ERROR = 3, 1e-5


class Response(NamedTuple):
    fitted: Fitted  # the problem on `mesh`
    mesh: Mesh
    compliances: Floats  # (L,)
    displacements: Floats  # (L, nodes, d)
    internal_forces: Floats  # (L, nodes, d): Ku, also on the supports
    von_mises: Floats  # (nodes, L): of the mean of the cells' stresses there, by volume
    scatter: Floats  # (nodes, L): their root mean square distance from it, in the same measure
    mean_stress: Floats  # (nodes, L): a third of their trace
    errors: Floats  # (m, L): the energy of that difference in each cell, over the compliance


def respond(fitted: Fitted, mesh: Mesh) -> Response:
    """Under the loads and the body's own weight."""
    problem = fitted.problem
    assert problem.geometry is not None
    solid = np.ones(problem.elements)
    analysis = analyse(problem.weighed(solid), solid, _TOLERANCE)
    if analysis.fault:
        raise InputError(f"{problem.name}: {NOT_CARRIED}{analysis.fault}")
    [(shape, cells)], u = mesh.cell_sets, at_nodes(problem.geometry, analysis.displacements)
    at_points, forces = _stresses(problem, mesh, u)
    von_mises, scatter, mean = np.empty((3, len(mesh.nodes), len(u)))
    errors, flexibility = np.empty((len(cells), len(u))), np.linalg.inv(problem.base_tensor)
    for case, compliance in enumerate(analysis.compliances):
        means, own, von_mises[:, case], scatter[:, case] = recovered(
            mesh, problem.volumes, at_points[:, case]
        )
        mean[:, case] = means[:, : mesh.dimension].sum(axis=1) / 3
        densities = np.vecdot(own @ flexibility, own)[:, len(shape.corners) :].mean(axis=1)
        errors[:, case] = problem.volumes * densities / compliance
    return Response(fitted, mesh, analysis.compliances, u, forces, von_mises, scatter, mean, errors)


def lowest_mode(problem: Problem) -> tuple[float, Floats]:
    """The frequency, and the motion (nodes, d). `problem` is on the body's mesh."""
    from fmo.analysis.mass import Mass
    from fmo.analysis.modes import lowest_modes

    assert problem.geometry is not None
    solid, solver = np.ones(problem.elements), choose_solver(problem, problem.base_tensor)
    if not solver.update(solid):
        raise singular_stiffness(problem)
    modes = lowest_modes(solver, Mass(problem), solid, _MODES, wanted=1)
    if not modes.errors[0] <= _MODE_ERROR:
        raise InputError(f"{problem.name}: the shape's lowest frequency did not converge")
    return float(modes.frequencies[0]), at_nodes(problem.geometry, modes.shapes[:-1, :1].T)[0]


def _stresses(problem: Problem, mesh: Mesh, u: Floats) -> tuple[Floats, Floats]:
    """The stresses (m, L, n_G, N) at the Gauss points, and the nodal forces that they exert."""
    cells, (_, points, size, k) = mesh.element_nodes, problem.strains.shape
    stresses, forces = np.empty((len(cells), len(u), points, size)), np.zeros_like(u)
    for rows in chunks(len(cells), 256):
        B, local = problem.strains[rows], u[:, cells[rows]].reshape(len(u), -1, k).swapaxes(0, 1)
        roots, flat = point_factors(B, mesh.nodes, cells[rows]), B.reshape(len(B), -1, k)
        assert roots is not None
        scaled = (local @ flat.mT).reshape(len(B), -1, points, size) @ problem.base_tensor
        stresses[rows] = scaled / roots[:, None, :, None]
        exerted = scaled.reshape(len(B), len(u), -1) @ flat
        for case, total in enumerate(forces):
            np.add.at(total, cells[rows], exerted[:, case].reshape(len(B), -1, mesh.dimension))
    return stresses, forces
