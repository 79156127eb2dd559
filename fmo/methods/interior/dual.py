"""The dual formulation (8), in the variables u, α, β̄ and β̲.

Z is the slack of its matrix inequality G_i(u) ⪯ δ_i I, and E that inequality's multiplier; r̄, r̲ and
s are the multipliers of the sign constraints. Its optimality conditions are SAND's, with
equilibrium multiplied by 2w_ℓ, so the Newton step is shared. What is feasibility in one is
stationarity in the other, and u moves with α, β and Z.
"""

import numpy as np

from fmo.ipm.program import Residuals
from fmo.methods.interior.local_system import Norms
from fmo.methods.interior.sand import Sand


class Dual(Sand):
    def _residuals(self, dual: Norms, trace: Norms) -> Residuals:
        designed, u = self.structure.designed, self.point.u
        alpha, weights = self.prices[0], self.prices[1:]
        above, below = self.point.upper.multipliers(), self.point.lower.multipliers()
        delta = alpha * designed.volumes + above - below
        stationarity = (
            Norms.of(2 * weights * self.imbalance),
            trace,
            Norms.of(self._row_residuals),
        )
        return Residuals(
            objective=float(
                2 * weights @ self.responses[1:]
                - self.structure.constant_energy(u, weights)
                - alpha * (self.rows.bounds[0] - self.objective.material.solid_weight)
                + self._local.least @ below
                - self._local.most @ above
            ),
            stationarity=max(part.largest for part in stationarity),
            violation=float(np.max(designed.largest_energies(u, weights) - delta, initial=0.0)),
            infeasibility=dual.largest,
            squared_norm=dual.squared + sum(part.squared for part in stationarity),
        )

    def advance_free(self, primal: float, dual: float) -> None:
        self.point.u[:] += dual * self._step.u
