"""The solver of K(M) that suits a problem."""

from functools import cache, partial

import numpy as np

from fmo.analysis.elements import to_nodal
from fmo.analysis.solvers.algebraic import AlgebraicMultigrid, LinkedMultigrid
from fmo.analysis.solvers.direct import DirectSolver
from fmo.analysis.solvers.geometric import GeometricMultigrid, find_grid, may_be_grid
from fmo.analysis.solvers.interface import LinearSolver
from fmo.analysis.solvers.linked import with_links
from fmo.analysis.solvers.multigrid import MultigridSolver
from fmo.analysis.solvers.nodes import find_nodes
from fmo.analysis.solvers.switching import SwitchingSolver
from fmo.analysis.structure import Structure, scalar_strains
from fmo.arrays import Floats
from fmo.estimates.linear_solvers import Backend, suitable_backend
from fmo.linalg.direct import analysis
from fmo.mesh.domains.box import grid_mesh
from fmo.mesh.geometry import Geometry
from fmo.mesh.strain import strain_matrices
from fmo.problem.dof_map import DofMap
from fmo.problem.problem import Problem
from fmo.problem.size import ProblemSize


def choose_solver(
    problem: Problem, tensor: Floats | None = None, backend: Backend | None = None
) -> LinearSolver:
    """K(M) with D = `tensor`, by default I, and with the stiffness of any springs added.

    A problem that turns out not to be a grid is taken as a mesh, and one whose unknowns do not
    form nodes is factorised. Unless a `backend` is named, multigrid that is slow gives way too.
    """
    tensor = np.eye(problem.tensor_size) if tensor is None else tensor
    return with_links(problem, partial(_chosen, tensor=tensor, backend=backend))


def _chosen(problem: Problem, tensor: Floats, backend: Backend | None) -> LinearSolver:
    direct = partial(_direct, problem, tensor)
    if backend is not None:
        return _multigrid(problem, tensor, backend) or direct()
    size = ProblemSize.of(problem)
    multigrid = _multigrid(problem, tensor, suitable_backend(size))
    return SwitchingSolver(multigrid, direct, size) if multigrid else direct()


def compile_kernels(problem: Problem) -> None:
    """Compile the kernels that this problem needs, or load them from the cache."""
    backend = suitable_backend(ProblemSize.of(problem))
    if problem.links and backend == "geometric":
        _compile("algebraic")
    backend = "algebraic" if backend == "geometric" and not may_be_grid(problem) else backend
    _compile(backend, backend == "algebraic" and problem.gradients is not None)


def _direct(problem: Problem, tensor: Floats) -> DirectSolver:
    """With RRᵀ = D, K(M) is the stiffness of the 1 × 1 blocks M_i on the strains RᵀB."""
    root = np.asarray(np.linalg.cholesky(tensor), np.float64)
    structure = Structure(problem.changed(solid=None), partial(scalar_strains, root))
    solver = DirectSolver(structure, by_corners=True)
    solver.matrix(1)  # refuses now if the factor does not fit
    return solver


def _multigrid(problem: Problem, tensor: Floats, backend: Backend) -> MultigridSolver | None:
    if problem.links:
        return None if backend == "direct" else LinkedMultigrid(problem, tensor)
    if backend == "geometric" and (grid := find_grid(problem, tensor)):
        return GeometricMultigrid(problem, grid)
    if backend != "direct" and (nodes := find_nodes(problem)):
        return AlgebraicMultigrid(problem, nodes, tensor)
    return None


@cache
def _compile(backend: Backend, are_plain_solids: bool = False) -> None:
    analysis.compile_kernels()
    problem = clamped_block((16, 12, 12) if backend == "geometric" else (2, 2, 2))
    if backend == "algebraic" and are_plain_solids:
        problem = problem.changed(B=problem.B.repeat(problem.elements, axis=0))
    stiffness, force = choose_solver(problem, backend=backend), to_nodal(problem.loads)
    stiffness.update(np.ones(problem.elements))
    stiffness.improve(stiffness.solve(force, 0.0, max_steps=1).u, force, 1)


def clamped_block(cells: tuple[int, ...]) -> Problem:
    """Unit squares or cubes that are held at x = 0, on which to compile kernels."""
    mesh = grid_mesh(np.zeros(len(cells)), np.array(cells, float), np.ones(cells, bool))
    at_nodes = DofMap.of_nodes(np.repeat(mesh.nodes[:, :1] == 0, len(cells), axis=1))
    B, volumes = strain_matrices(mesh)
    return Problem(
        name="warm-up",
        B=B,
        dofs=at_nodes.on_cells(mesh.cells).table,
        loads=np.ones((1, at_nodes.size)),
        weights=np.ones(1),
        volumes=volumes,
        max_weight=1.0,
        min_trace=0.0,
        max_trace=1.0,
        mass_density=1.0,
        geometry=Geometry(mesh.nodes, mesh.cells, at_nodes.table),
    )
