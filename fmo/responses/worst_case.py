"""The worst case: the least largest compliance within a weight."""

import numpy as np

from fmo.arrays import Floats
from fmo.responses.compliance import MinimumCompliance
from fmo.responses.objective import Rows


class WorstCase(MinimumCompliance):
    name = "worst-case"

    def rows(self) -> Rows:
        """Minimise t with every c_ℓ ≤ t. The multipliers of those bounds are the load weights."""
        cases = self.problem.load_cases
        return Rows(
            cost=np.zeros(1 + cases),
            matrix=np.eye(1 + cases),
            bounds=np.append(super().rows().bounds, np.zeros(cases)),
            levels=np.append(0.0, np.ones(cases))[:, None],
        )

    def compliance(self, case_compliances: Floats) -> float:
        return float(case_compliances.max())

    def load_weights(self, multipliers: Floats) -> Floats:
        """The worst case is at least any average of the cases."""
        return np.maximum(multipliers, 0) / np.maximum(multipliers, 0).sum()
