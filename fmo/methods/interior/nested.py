"""The nested formulations (5) and (6): the design is the only variable, and u is its response.

The compliance's Hessian (37) is dense. The sparse system (39), with a dummy unknown in the place of
Δu, gives the same step; it is SAND's system with no equilibrium residual.
"""

import numpy as np

from fmo.analysis.equilibrium import solve_equilibrium
from fmo.arrays import Floats
from fmo.ipm.program import BreakdownError, Residuals
from fmo.methods.interior.sand import Sand


class Nested(Sand):
    # What a step leaves of equilibrium comes back in u, divided by E's smallest eigenvalues.
    step_accuracy = 1e-13

    def evaluate(self) -> Residuals:
        X = self.point.material.primal_batch()
        equilibrium = solve_equilibrium(self.structure, self.solver, X)
        if equilibrium is None:
            raise BreakdownError("the stiffness matrix is singular")
        self.point.u[:] = equilibrium.u
        return super().evaluate()

    def _u_is_sensitive(self) -> bool:
        """Where E is nearly singular, u(E) depends on the ratios of eigenvalues that each step cuts
        by a large factor.
        """
        return True

    def _imbalance(self) -> Floats:
        return np.zeros_like(self.structure.loads)

    def advance_free(self, primal: float, dual: float) -> None:
        """The dummy unknown is dropped."""
