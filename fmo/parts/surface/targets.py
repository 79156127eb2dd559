"""What a boundary without limits is improved for: how much each case counts, and the volume."""

import numpy as np

from fmo.arrays import Floats
from fmo.parts.search.margins import most_compliance
from fmo.responses.objective import Objective
from fmo.runtime.state import State

# For the worst case: the power by which a case's excess raises its weight; the least weights.
_URGENCY, _LEAST_WEIGHTS = 4, 0.15


class ComplianceTarget:
    """The mean or worst compliance at a volume, or the volume that meets a compliance.

    The compliance is taken to vary as the volume to the power −`slope`.
    """

    def __init__(self, goal: Objective, load_weights: Floats, volume: float, most: float) -> None:
        """`most` is the envelope's volume."""
        self._goal, self._most = goal, most
        self.volume = volume
        self.multipliers = self._reweighted(load_weights, np.ones(len(load_weights)))

    @property
    def allowed(self) -> float:
        """The most volume. Under a limit on the compliance, `volume` is only the next aim."""
        return self._most if self._goal.limits_compliance else self.volume

    def merit(self, values: Floats, volume: float, slope: float) -> float:
        if most := most_compliance(self._goal):
            return volume * (self._goal.compliance(values) / most) ** (1 / slope)
        return self._goal.compliance(values) * (volume / self.volume) ** slope

    def update(self, values: Floats, volume: float, slope: float) -> None:
        factors = ((values / (self.multipliers @ values)) ** _URGENCY).clip(0.5, 2)
        self.multipliers = self._reweighted(self.multipliers, factors)
        if self._goal.limits_compliance:
            needed = self.merit(values, volume, slope)
            self.volume = min(max(needed, 0.9 * volume), 1.15 * volume, self._most)

    def _reweighted(self, weights: Floats, factors: Floats) -> Floats:
        return self._goal.cases.reweighted(weights, factors, _LEAST_WEIGHTS / len(weights))

    def save(self) -> State:
        return {"multipliers": self.multipliers, "volume": self.volume}

    def restore(self, state: State) -> None:
        self.multipliers, self.volume = state["multipliers"], state["volume"]
