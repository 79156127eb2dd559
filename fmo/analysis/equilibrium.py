"""Linear elasticity for a given design: (K₀ + A(X))u = f of (1)."""

from functools import partial
from typing import NamedTuple, Protocol

from fmo.analysis.structure import Structure, case_products
from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.linalg.krylov import ConjugateSteps
from fmo.problem.problem import Problem

_ENERGY_TOLERANCE = 1e-14  # on rᵀA⁻¹r, the compliance still missing, relative to the compliance


class LinearSolver(Protocol):
    """An exact or approximate inverse of a structure's stiffness matrix."""

    max_steps: int  # of conjugate gradients, after which the matrix counts as singular

    def prepare(self, X: Floats) -> bool:
        """Take up the design of the batch X. False if its matrix is not positive definite."""

    def precondition(self, force: Floats) -> Floats:
        """Apply the inverse to a nodal vector. The map must be symmetric and positive definite."""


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
    return respond(structure, solver, X, structure.loads) if solver.prepare(X) else None


def respond(structure: Structure, solver: LinearSolver, X: Floats, f: Floats) -> Equilibrium | None:
    """To any nodal force, by conjugate gradients. `solver` must be prepared for X.

    Residuals come from strains, which keeps the digits that an assembled matrix loses to rigid
    motion in a slender part. So even a factorisation's solution is refined.
    """
    u = solver.precondition(f)
    residual = f - structure.internal_force(X, u)
    steps = ConjugateSteps(partial(structure.internal_force, X), u, residual)
    for _ in range(solver.max_steps):
        correction = solver.precondition(residual)
        missing = case_products(residual, correction)
        # fᵀA⁻¹f = (f + r)·u + rᵀA⁻¹r for any u, with r = f − Au.
        compliances = case_products(f + residual, u) + missing
        unsettled = ~(missing <= _ENERGY_TOLERANCE * compliances)
        if not unsettled.any():
            return Equilibrium(u + correction, compliances)
        steps.take(correction, missing, unsettled)
    return None
