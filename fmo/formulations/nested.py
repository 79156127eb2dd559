"""The nested formulations (5) and (6): E is the only variable, and u = A(E)⁻¹f.

The compliance's Hessian (37) is dense. The sparse system (39), with a dummy unknown in the place of
Δu, gives the same step; it is SAND's system with no equilibrium residual.
"""

import numpy as np

from fmo.arrays import Floats
from fmo.formulations.equilibrium import solve_equilibrium
from fmo.formulations.sand import Sand
from fmo.ipm.program import BreakdownError, Residuals


class Nested(Sand):
    def evaluate(self) -> Residuals:
        equilibrium = solve_equilibrium(self.structure, self.point.material.primal_batch())
        if equilibrium is None:
            raise BreakdownError("the stiffness matrix is singular")
        self.point.u[:] = equilibrium.u
        return super().evaluate()

    def _imbalance(self) -> Floats:
        return np.zeros_like(self.structure.loads)

    def advance_free(self, primal: float, dual: float) -> None:
        """The dummy unknown is dropped."""
