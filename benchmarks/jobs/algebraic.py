"""One solve on a mesh by algebraic multigrid, ours or PyAMG's, for one matrix and accuracy."""

from typing import Any

import numpy as np
import pyamg
from scipy.sparse import bsr_array, coo_array

import fmo
from benchmarks.jobs.problems import load
from benchmarks.jobs.timing import timed
from fmo.analysis.elements import to_nodal
from fmo.analysis.solvers.choice import choose_solver, compile_kernels
from fmo.analysis.solvers.nodes import rigid_motions
from fmo.elements.mandel import traces
from fmo.mesh.mesh import chunks
from fmo.problem.problem import Problem
from fmo.runtime.threads import use_threads

TOLERANCE = 1e-8


def system(name: str) -> tuple[Problem, np.ndarray, Any]:
    """A problem, the splitting's metric after ten iterations, and the matrix for that."""
    problem = load(name)
    density = traces(fmo.solve(problem, algorithm="splitting", max_iterations=10).E)
    scales = density + 0.2 * density.mean()
    return problem, scales, assembled(problem, scales)


def assembled(problem: Problem, scales: np.ndarray) -> Any:
    matrix = coo_array((problem.free_dofs,) * 2).tocsr()
    for part in chunks(problem.elements, 20_000):
        B, dofs = problem.strains[part], problem.dofs[part]
        blocks = scales[part, None, None] * (B.mT @ problem.base_tensor @ B).sum(axis=1)
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
        free = (rows >= 0) & (columns >= 0)
        matrix += coo_array((blocks[free], (rows[free], columns[free])), matrix.shape).tocsr()
    return matrix


def measure(problem: str, solver: str) -> dict[str, Any]:
    discrete, scales, matrix = system(problem)
    force = discrete.loads[0]
    with use_threads(1):
        found = _ours(discrete, scales) if solver == "fmo" else _pyamg(discrete, matrix)
    residual = np.linalg.norm(force - matrix @ found.pop("u")) / np.linalg.norm(force)
    if not residual < 10 * TOLERANCE:
        raise ArithmeticError(f"{solver} left a residual of {residual:g}")
    return found | {"unknowns": discrete.free_dofs}


def _ours(problem: Problem, scales: np.ndarray) -> dict[str, Any]:
    """Its times include the assembly."""
    compile_kernels(problem)
    patterns, solver = timed(choose_solver, problem, problem.base_tensor, "algebraic")
    first, renewal = (timed(solver.update, scales)[0] for _ in range(2))
    seconds, found = timed(solver.solve, to_nodal(problem.loads[:1]), TOLERANCE, 2000)
    times = {"setup": patterns + first, "renewal": renewal, "solve": seconds}
    return times | {"steps": found.steps, "u": found.u[:-1, 0]}


def _pyamg(problem: Problem, matrix: Any) -> dict[str, Any]:
    """Smoothed aggregation on 3 × 3 blocks, with the rigid motions. A renewal is a new set-up."""
    geometry, history = problem.geometry, list[float]()
    assert geometry is not None
    modes = rigid_motions(geometry.nodes)[geometry.node_dofs >= 0]
    blocks = bsr_array(matrix, blocksize=(3, 3))
    blocks.indices, blocks.indptr = blocks.indices.astype(np.int32), blocks.indptr.astype(np.int32)
    setup, levels = timed(pyamg.smoothed_aggregation_solver, blocks, modes, max_coarse=300)
    options = {"tol": TOLERANCE, "maxiter": 2000, "accel": "cg", "residuals": history}
    seconds, u = timed(levels.solve, problem.loads[0], **options)
    return {"setup": setup, "renewal": setup, "solve": seconds, "steps": len(history) - 1, "u": u}
