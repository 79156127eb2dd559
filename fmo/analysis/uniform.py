"""The responses of designs that are the same multiple of I in every designed element."""

import numpy as np

from fmo.analysis.equilibrium import Equilibrium, singular_stiffness, solve_equilibrium
from fmo.analysis.solvers.interface import LinearSolver
from fmo.analysis.structure import Structure
from fmo.linalg.simd.batches import to_batch


class UniformDesigns:
    def __init__(self, structure: Structure, solver: LinearSolver, order: int) -> None:
        """`order` is that of a block."""
        self._structure, self._solver, self._order = structure, solver, order
        # Beside K₀ the reference must be of a like stiffness, whatever the units.
        constant = structure.has_constant_stiffness
        self.reference_trace = structure.problem.max_trace if constant else order
        self.reference = self._solved(self.reference_trace)

    def response(self, trace: float) -> Equilibrium:
        """Without K₀ it follows from the reference by scaling."""
        if self._structure.has_constant_stiffness:
            return self._solved(trace)
        u, compliances = self.reference
        return Equilibrium(
            u * (self.reference_trace / trace), compliances * self.reference_trace / trace
        )

    def _solved(self, trace: float) -> Equilibrium:
        structure, n = self._structure, self._order
        X = np.broadcast_to(trace / n * np.eye(n), (structure.designed.count, n, n))
        response = solve_equilibrium(structure, self._solver, to_batch(X))
        if response is None:
            raise singular_stiffness(structure.problem)
        return response
