"""Assembly, factorisation and one solve of a matrix with the Newton system's pattern."""

from importlib.metadata import version
from typing import Any

import numpy as np

from benchmarks.jobs.problems import load
from benchmarks.jobs.timing import fastest, timed
from fmo.arrays import Floats
from fmo.linalg.direct.analysis import Analysis, compile_kernels
from fmo.linalg.direct.interface import Cholesky
from fmo.problem.problem import Problem
from fmo.runtime.threads import use_threads

_PACKAGES = {"frontal": (), "cholmod": ("cvxopt",), "pardiso": ("pypardiso", "mkl")}
_LARGEST_BACKWARD_ERROR = 1e-12


def measure(problem: str, level: int, solver: str, ordering: str) -> dict[str, Any]:
    """`problem` is a benchmark, or a solid such as "40x20x20". `ordering` is "grid" or "metis"."""
    discrete = load(problem, level=level)
    width, random = discrete.load_cases, np.random.default_rng(0)
    B = discrete.B[0].reshape(-1, discrete.B.shape[-1])
    block = np.kron(B.T @ B, np.eye(width) + 1 / width)
    scales = 10 ** random.uniform(-2, 0, discrete.elements)
    blocks = scales[:, None] * block[np.tril_indices(len(block))]
    right_side = random.standard_normal((1, discrete.free_dofs * width))
    compile_kernels()
    with use_threads(1):
        analysis_seconds, (cholesky, analysis) = timed(_analyse, discrete, solver, ordering)

        def trial() -> dict[str, Any]:
            factorize, definite = timed(cholesky.factorize, blocks)
            solve, solution = timed(cholesky.solve, right_side)
            error = _backward_error(discrete, block, scales, solution, right_side)
            if not (definite and error < _LARGEST_BACKWARD_ERROR):
                raise ArithmeticError(f"{solver} gave a backward error of {error:.1e}")
            return {"seconds": factorize + solve, "factorize": factorize, "solve": solve}

        # The first trial also pays for touching fresh memory, as only one step of a solve does.
        best = fastest(trial, budget=8, least=2)
    return {
        **best,
        "analysis": analysis_seconds,
        "operations": analysis.operations(width) if solver == "frontal" else None,
        "factor_bytes": analysis.factor_bytes(width) if solver == "frontal" else None,
        "unknowns": right_side.size,
        "versions": {package: version(package) for package in _PACKAGES[solver]},
    }


def _analyse(problem: Problem, solver: str, ordering: str) -> tuple[Cholesky, Any]:
    dofs, n, width, geometry = problem.dofs, problem.free_dofs, problem.load_cases, problem.geometry
    assert geometry is not None
    centroids = geometry.nodes[geometry.cells].mean(axis=1) if ordering == "grid" else None
    if solver == "pardiso":
        from benchmarks.jobs.pardiso import PardisoCholesky  # exists on x86 only

        order = None if centroids is None else Analysis(dofs, n, centroids).order()
        return PardisoCholesky(dofs, n, order, width), None
    analysis = Analysis(dofs, n, centroids)
    return analysis.cholesky(solver, width), analysis


def _backward_error(
    problem: Problem, block: Floats, scales: Floats, solution: Floats, right_side: Floats
) -> float:
    """‖Ax − b‖ / ‖|A||x|‖, with A applied element by element."""
    width = problem.load_cases
    unknowns = ((problem.dofs[:, :, None] + 1) * width + np.arange(width)).reshape(len(scales), -1)
    local = np.append(np.zeros(width), solution)[unknowns] * scales[:, None]
    product, bound = (
        np.bincount(unknowns.ravel(), forces.ravel())[width:]
        for forces in (local @ block, abs(local) @ abs(block))
    )
    return float(np.linalg.norm(product - right_side) / np.linalg.norm(bound))
