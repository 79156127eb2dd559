"""Linear elasticity for a given design: (K₀ + A(X))u = f of (1)."""

from typing import NamedTuple

import numpy as np

from fmo.analysis.solvers.interface import LinearSolver
from fmo.analysis.structure import Structure, case_products
from fmo.arrays import Booleans, Floats
from fmo.errors import InputError
from fmo.linalg.krylov import ColumnSystem, conjugate_gradients
from fmo.problem.problem import Problem

_ENERGY_TOLERANCE = 1e-14  # on rᵀA⁻¹r, the compliance still missing, relative to the compliance


class Equilibrium(NamedTuple):
    u: Floats  # (n + 1, L)
    compliances: Floats  # (L,)


def singular_stiffness(problem: Problem) -> InputError:
    """The error for a structure in which even a design without voids has no equilibrium."""
    return InputError(
        f"{problem.name}: the stiffness matrix is singular to working precision: "
        "a part can move freely, or is too slender to analyse"
    )


def solve_equilibrium(structure: Structure, solver: LinearSolver, X: Floats) -> Equilibrium | None:
    """The response of the batch X, or None if it does not carry the loads."""
    return equilibrium(solver, structure.loads) if solver.update(X) else None


def equilibrium(solver: LinearSolver, f: Floats) -> Equilibrium | None:
    """Under any nodal force, to all the digits of the compliance.

    Residuals come from strains, which keeps the digits that an assembled matrix loses to rigid
    motion in a slender part. So even a factorisation's solution is refined.
    """
    u = solver.precondition(f)
    residual = f - solver.times(u)
    last_correction, compliances = u, np.zeros(u.shape[1])

    def has_converged(correction: Floats, missing: Floats) -> Booleans:
        nonlocal last_correction, compliances
        # fᵀA⁻¹f = (f + r)·u + rᵀA⁻¹r for any u, with r = f − Au.
        last_correction, compliances = correction, case_products(f + residual, u) + missing
        return missing <= _ENERGY_TOLERANCE * compliances

    system = ColumnSystem(solver.times, solver.precondition, u.shape)
    found = conjugate_gradients(system, u, residual, solver.max_steps, has_converged=has_converged)
    return Equilibrium(u + last_correction, compliances) if found.converged else None
