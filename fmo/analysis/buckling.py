"""Linear buckling: the least λ > 0 with (K + λK_σ)φ = 0, for loads that keep their directions.

K_σ acts on each direction alike, as ∫ ∇N_a·σ∇N_b. The largest μ = 1/λ of −K_σφ = μKφ is found by
SciPy's LOBPCG on any linear solver's preconditioner.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import lobpcg

from fmo.analysis.elements import to_nodal
from fmo.analysis.equilibrium import singular_stiffness
from fmo.analysis.solvers.choice import choose_solver
from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.mandel import mandel_to_tensor
from fmo.elements.shell import Sheets, compact_shell_strains
from fmo.mesh.mesh import cell_sets_of, chunks
from fmo.mesh.strain import point_factors
from fmo.problem.dof_map import Dependence, DofMap
from fmo.problem.problem import Problem

_MODES = 2
_STEPS = (8, 8, 8, 8, 16, 16, 32, 32, 64, 64, 64, 8)  # in each round. A restart loses the momentum
_ACCURACY = 1e-3  # the change of μ in a round, and its estimated error
_TOLERANCE, _MOST_STEPS = 1e-4, 2000  # of the static solve
_SAFE, _FEW_ROUNDS = 10, 7  # a factor that is known to exceed the first gets no more
_HARMLESS = 1000  # a factor that is not worth finding


class Buckle(NamedTuple):
    factor: float  # an upper bound. It is infinite if none was found below 1,000
    motion: Floats  # (nodes, directions)
    converged: bool


class Stiffness(NamedTuple):
    """That which resists some motions."""

    solver: LinearSolver
    at_nodes: DofMap  # of the directions in which the stresses do work
    dependence: Dependence | None = None


def own_stiffness(problem: Problem) -> Stiffness:
    """Of a solid, or of a plate within its plane. Every cell is solid, and the cases have one T."""
    assert problem.geometry is not None
    solver = choose_solver(problem, problem.base_tensor)
    if not solver.update(np.ones(problem.elements)):
        raise singular_stiffness(problem)
    return Stiffness(
        solver,
        DofMap(problem.geometry.node_dofs, problem.free_dofs),
        problem.links.maps[0] if problem.links else None,
    )


def bending_stiffness(plate: Problem, supported: Booleans) -> Stiffness:
    """Of a plate across its plane, as a shell that is clamped at each supported node."""
    geometry, material = plate.geometry, plate.base_material
    assert geometry is not None and material is not None
    [(_, (shape, cells))] = cell_sets_of(geometry.element_nodes, 2)
    nodes, rows = np.pad(geometry.nodes, ((0, 0), (0, 1))), []
    for own in chunks(len(cells), 1024):
        section = np.outer(
            [geometry.thickness, 0, material.poisson_ratio], np.ones(len(cells[own]))
        )
        B, _ = compact_shell_strains(shape, nodes[cells[own]], Sheets(*section))
        # The motion along the normal, and the turns about the plane's two axes.
        rows.append(B.reshape(*B.shape[:3], -1, 6)[..., 2:5].reshape(*B.shape[:3], -1))
    at_nodes = DofMap.of_nodes(supported[:, None].repeat(3, 1))
    shell = Problem(
        name=plate.name,
        B=np.concatenate(rows),
        dofs=at_nodes.on_cells(cells).table,
        loads=np.zeros((1, at_nodes.size)),
        weights=np.ones(1),
        volumes=plate.volumes,
        max_weight=1.0,
        min_trace=0.0,
        max_trace=1.0,
    )
    solver = choose_solver(shell, material.tensor(6), "direct")
    if not solver.update(np.ones(len(cells))):
        raise singular_stiffness(plate)
    return Stiffness(solver, DofMap(at_nodes.table[:, :1], at_nodes.size))


def displacements(stiffness: Stiffness, loads: Floats) -> Floats:
    """(L, n), as accurate as the stresses of a buckling problem need."""
    return stiffness.solver.solve(to_nodal(loads), _TOLERANCE, _MOST_STEPS).u[:-1].T


def stress_stiffness(problem: Problem, u: Floats) -> tuple[sparse.csr_array, sparse.csr_array]:
    """−K_σ (nodes, nodes) for displacements (n,), and that of the compression alone."""
    geometry = problem.geometry
    assert geometry is not None
    d, table = geometry.dimension, geometry.element_nodes
    blocks = np.empty((2, len(table), table.shape[1], table.shape[1]))
    for rows in chunks(len(table)):
        B = problem.strains[rows if len(problem.strains) > 1 else slice(1)]
        roots = point_factors(B, geometry.nodes, table[rows][: len(B)])
        assert roots is not None
        strains = (B @ problem.dof_map.gather(u[None], rows)[0][:, None, :, None])[..., 0]
        pressures = -mandel_to_tensor(strains @ problem.base_tensor / roots[..., None])
        values, axes = np.linalg.eigh(pressures)
        slopes = axes.mT @ np.stack([B[:, :, axis, axis::d] for axis in range(d)], axis=2)
        flat = slopes.reshape(len(slopes), -1, table.shape[1])
        for block, own in zip(blocks, (values, values.clip(0)), strict=True):
            block[rows] = flat.mT @ (own.reshape(len(flat), -1, 1) * flat)
    return _assembled(blocks[0], table), _assembled(blocks[1], table)


def lowest_buckle(
    stiffness: Stiffness, whole: sparse.csr_array, compression: sparse.csr_array
) -> Buckle:
    """Tension elsewhere can hide a strut from the iteration, so it starts without any."""
    solver, at_nodes, dependence = stiffness

    def product(matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
        def times(vectors: Floats) -> Floats:
            vectors = dependence.follow(vectors.copy()) if dependence else vectors
            fields, forces = vectors.take(at_nodes.table, axis=0), np.zeros(vectors.shape)
            fields[at_nodes.table < 0] = 0.0
            images = matrix @ fields.reshape(len(fields), -1)
            forces[at_nodes.table] = images.reshape(fields.shape)  # no two nodes share an unknown
            forces[-1] = 0.0
            return dependence.reduce(forces) if dependence else forces

        return times

    noise = to_nodal(np.random.default_rng(0).normal(size=(_MODES, at_nodes.size)))
    inverse, shapes, converged = _largest(
        solver, product(compression), solver.precondition(noise), 0.1, _STEPS
    )
    if not (converged and inverse * _HARMLESS < 0.5):  # tension only raises the factor
        rounds = _STEPS[:_FEW_ROUNDS] if converged and inverse * _SAFE < 1 else _STEPS
        inverse, shapes, converged = _largest(solver, product(whole), shapes, _ACCURACY, rounds)
    shapes = dependence.follow(shapes) if dependence else shapes
    motion = at_nodes.gather(shapes[:-1, :1].T)[0]
    if inverse * _HARMLESS < 1:
        return Buckle(math.inf, 0 * motion, converged)
    return Buckle(1 / inverse, motion, converged)


def _largest(
    solver: LinearSolver,
    times: Callable[[Floats], Floats],
    shapes: Floats,
    accuracy: float,
    rounds: tuple[int, ...],
) -> tuple[float, Floats, bool]:
    """LOBPCG's own test of convergence is not relative, so it takes a set number of steps."""

    def on_unknowns(operator: Callable[[Floats], Floats]) -> Callable[..., Floats]:
        return lambda vectors: operator(to_nodal(vectors.T))[:-1]

    last = -math.inf
    for steps in rounds:
        soft, stiff = times(shapes), solver.times(shapes)
        values, turn = eigh(shapes.T @ soft, shapes.T @ stiff)
        shapes, best = shapes @ turn[:, ::-1], float(values[-1])
        residual, scale = (soft - best * stiff) @ turn[:, -1:], max(abs(best), 1 / _HARMLESS)
        error = abs(np.vdot(residual, solver.precondition(residual))) / scale**2
        if best - last <= accuracy * scale and error <= accuracy:
            return best, shapes, True
        with warnings.catch_warnings(action="ignore"):
            operators = map(on_unknowns, (times, solver.times, solver.precondition))
            A, B, M = operators
            least = 1e-9 * scale * np.linalg.norm(stiff @ turn[:, -1])
            vectors = lobpcg(A, shapes[:-1], B, M, tol=least, maxiter=steps)[1]
        shapes, last = to_nodal(vectors.T), best
    return best, shapes, False


def _assembled(blocks: Floats, table: Integers) -> sparse.csr_array:
    rows, columns = (each.ravel() for each in np.broadcast_arrays(table[..., None], table[:, None]))
    return sparse.csr_array((blocks.ravel(), (rows, columns)))
