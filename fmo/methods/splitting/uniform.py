"""The compliances of uniform designs, by the iterative solvers."""

import numpy as np

from fmo.analysis.elements import to_nodal
from fmo.analysis.solvers.choice import choose_solver
from fmo.analysis.solvers.interface import LinearSolver
from fmo.analysis.structure import case_products
from fmo.arrays import Floats
from fmo.linalg.krylov import ratio, solve_columns
from fmo.methods.splitting.kernels import Affine
from fmo.methods.splitting.scaled_problem import ScaledProblem
from fmo.problem.problem import Problem

# Of the residual. The error of a compliance from conjugate gradients is of its square.
_TOLERANCE, _MAX_STEPS = 1e-6, 3000


def solid_compliances(
    problem: Problem, solver: LinearSolver, root: Floats, start: Floats | None = None
) -> Floats | None:
    """(L,), with E₀ everywhere. `solver` has the tensor root·rootᵀ.

    If it has unit scales too, `start` is a rough solution by it, from which to go on.
    The isotropic material's own solver has a multiple of E₀; the free one needs another.
    """
    shape, tensor = problem.base_tensor / problem.max_trace, root @ root.T
    size = float(np.trace(tensor))
    if not np.allclose(tensor / size, shape, rtol=0, atol=1e-14):
        # Springs are added as they are, so beside them the tensor must be the true one.
        size = problem.max_trace if problem.links else 1.0
        solver, start = choose_solver(problem, size * shape), None
    if start is None and not solver.update(np.ones(problem.elements)):
        return None
    loads = to_nodal(problem.loads)
    if start is None or problem.links:  # the forces in links would count as a residual
        start = np.zeros_like(loads)
    residual = loads - solver.times(start)
    whole, left = (np.linalg.norm(each[:-1], axis=0) for each in (loads, residual))
    change, _, converged = solver.solve(residual, _TOLERANCE * ratio(whole, left), _MAX_STEPS)
    # fᵀK⁻¹f = (f + r)·u + rᵀK⁻¹r for any u, where r = f − Ku.
    works = case_products(loads + residual, start) + case_products(residual, change)
    return works / (problem.max_trace / size) if converged else None


def uniform_compliances(
    scaled: ScaledProblem, unit_scales: LinearSolver, stiffness: float
) -> Floats:
    """(L,), with the block stiffness·I in every designed element and E₀ in the solid ones."""
    base = np.array(scaled.cells.base)[:, None, None]
    shares = np.where(scaled.cells.solid > 0, base, stiffness / scaled.material.problem.max_trace)
    shares, (zero, one) = 1 - shares, (Affine(own, 0.0, scaled.least) for own in (0.0, 1.0))
    strains, weights = scaled.new_field(np.float64), scaled.material.problem.weights

    def times(u: Floats) -> Floats:
        strains.values.fill(0.0)
        scaled.advance(strains, shares, zero, one, u, weights, accuracy=1.0)
        return scaled.loads - scaled.imbalance(strains, shares, one)

    precondition = unit_scales.precondition
    u = solve_columns(times, precondition, scaled.loads, _TOLERANCE / 10, _MAX_STEPS).u
    # Unlike f·u, 2f·u − uᵀAu errs in the second order even once rounding has spoilt conjugacy.
    return case_products(2 * scaled.loads - times(u), u) * scaled.compliance_unit
