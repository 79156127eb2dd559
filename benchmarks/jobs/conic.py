"""Clarabel on the dual (8), written as a linear SDP with one small cone an element."""

from importlib.metadata import version
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

import fmo
from benchmarks.jobs.timing import fastest, timed
from fmo.arrays import Floats
from fmo.problem.problem import Problem
from fmo.runs.settings import Settings


def measure(problem: str, level: int, method: str) -> dict[str, Any]:
    program = dual_program(fmo.load_problem(problem, level=level))
    best = fastest(lambda: solve_program(program, method), budget=5)
    return {**best, "versions": {"clarabel": version("clarabel")}}


def solve_program(program: tuple[Any, ...], method: str) -> dict[str, Any]:
    """Clarabel's set-up and solve, on one thread and to fmo's default tolerance."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_rel = settings.tol_gap_abs = settings.tol_feas = Settings().tolerance
    settings.direct_solve_method = method
    settings.chordal_decomposition_enable = False  # splitting such small cones slows it down
    seconds, solution = timed(lambda: clarabel.DefaultSolver(*program, settings).solve())
    return {
        "seconds": seconds,
        "solved": solution.status == clarabel.SolverStatus.Solved,
        "iterations": solution.iterations,
        "compliance": -solution.obj_val,
    }


def dual_program(problem: Problem) -> tuple[Any, ...]:
    """Clarabel's (P, q, A, b, cones) in the variables (u, α, β̄, β̲).

    Maximise 2 Σ w f·u − αV − ρ̄ Σ β̄ + ρ̲ Σ β̲. With S_i the columns √w B u of element i, the
    constraint S_i S_iᵀ ⪯ δ_i I for δ_i = volume_i α + β̄_i − β̲_i is [[δ_i I, S_i], [S_iᵀ, I]] ⪰ 0.
    """
    m, (cases, n), (_, points, N, _) = problem.elements, problem.loads.shape, problem.B.shape
    size = N + cases * points
    first = np.arange(m) * (size * (size + 1) // 2)
    alpha, upper, lower = cases * n, cases * n + 1 + np.arange(m), cases * n + 1 + m + np.arange(m)
    b = np.zeros(m * size * (size + 1) // 2)
    triplets: list[tuple[Any, Any, Any]] = []

    def entry(i: int, j: int) -> Any:
        return first + j * (j + 1) // 2 + i

    for i in range(N):
        terms = (alpha, problem.volumes), (upper, 1.0), (lower, -1.0)
        triplets += [(entry(i, i), variable, value) for variable, value in terms]
    for j, (case, point) in enumerate(np.ndindex(cases, points), start=N):
        b[entry(j, j)] = 1.0
        # The cone's vector holds off-diagonal entries times √2.
        scale = np.sqrt(2 * problem.weights[case]) * (problem.dofs >= 0)
        variables = case * n + np.maximum(problem.dofs, 0)
        for i in range(N):
            triplets.append((entry(i, j)[:, None], variables, scale * problem.B[:, point, i]))
    rows, columns, values = (
        np.concatenate([part.ravel() for part in parts])
        for parts in zip(*(np.broadcast_arrays(*triplet) for triplet in triplets), strict=True)
    )
    count = alpha + 1 + 2 * m
    signs = sparse.eye_array(1 + 2 * m, count, k=alpha)
    A = -sparse.vstack(
        [sparse.coo_array((values, (rows, columns)), (len(b), count)), signs]
    ).tocsc()
    A.eliminate_zeros()
    q: Floats = np.concatenate(
        [
            -2 * (problem.weights[:, None] * problem.loads).ravel(),
            [problem.max_weight],
            np.full(m, problem.max_trace),
            np.full(m, -problem.min_trace),
        ]
    )
    cones = [clarabel.PSDTriangleConeT(size)] * m + [clarabel.NonnegativeConeT(1 + 2 * m)]
    return sparse.csc_array((count, count)), q, A, np.append(b, np.zeros(1 + 2 * m)), cones
