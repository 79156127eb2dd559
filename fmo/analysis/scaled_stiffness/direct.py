"""K(M) solved by a sparse Cholesky factorisation, once for each M.

On a slender, graded mesh, rounding in the assembled matrix can leave the factor with hardly a
correct digit. Refinement by the residual then diverges, but conjugate gradients do not.
"""

from functools import partial

import numpy as np

from fmo.analysis.direct_solver import DirectSolver
from fmo.analysis.equilibrium import respond
from fmo.analysis.scaled_stiffness.interface import ScaledStiffness
from fmo.analysis.structure import Structure, case_products, scalar_strains
from fmo.arrays import Floats
from fmo.linalg.krylov import Solution, conjugate_gradients
from fmo.linalg.simd.batches import new_batch, to_batch
from fmo.problem.problem import Problem
from fmo.runtime.state import State

_MOST_MISMATCH = 1e-7  # of uᵀKu against f·u, for the factor's own u to stand


class DirectStiffness(ScaledStiffness):
    """With RRᵀ = D, it is the stiffness of the 1 × 1 blocks M_i on the strains RᵀB."""

    def __init__(self, problem: Problem, tensor: Floats) -> None:
        root = np.asarray(np.linalg.cholesky(tensor), np.float64)
        self._structure = Structure(problem.changed(solid=None), partial(scalar_strains, root))
        self._solver = DirectSolver(self._structure)
        self._solver.matrix(1)  # refuses now if the factor does not fit
        self._scales = new_batch(0, 1, 1)
        self._is_accurate: bool | None = None  # each factor is judged by its first solution

    def set_scales(self, scales: Floats) -> bool:
        self._scales, self._is_accurate = to_batch(scales), None
        return self._solver.prepare(self._scales)

    def times(self, u: Floats) -> Floats:
        return self._structure.internal_force(self._scales, _nodal(u))

    def precondition(self, force: Floats) -> Floats:
        return self._solver.precondition(force)

    def approximate(self, force: Floats, steps: int) -> Floats:
        force = _nodal(force)
        if self._is_accurate is False:
            response = respond(self._structure, self._solver, self._scales, force)
            return response.u if response else self.precondition(force)
        u = self.precondition(force)
        if self._is_accurate is None:
            work, energy = case_products(force, u), case_products(self.times(u), u)
            self._is_accurate = bool((abs(energy - work) <= _MOST_MISMATCH * work).all())
        return u if self._is_accurate else self.approximate(force, steps)

    def improve(self, u: Floats, force: Floats, steps: int) -> None:
        u[:] = self.approximate(force, steps)

    def solve(self, force: Floats, tolerance: float, max_steps: int = 500) -> Solution:
        force = _nodal(force)
        return conjugate_gradients(self.times, self.precondition, force, tolerance, max_steps)

    def save(self) -> State:
        return {"is_accurate": self._is_accurate}

    def restore(self, state: State) -> None:
        self._is_accurate = state["is_accurate"]


def _nodal(vector: Floats) -> Floats:
    """Contiguous and with a last row of zeros, copied only if need be."""
    if vector[-1].any():
        vector = np.vstack([vector[:-1], np.zeros_like(vector[:1])])
    return np.ascontiguousarray(vector)
