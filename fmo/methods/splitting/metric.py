"""The metric M = factor·(x + a floor), and when to renew it.

The iteration is fastest when M is near the stiffness with which each element answers a strain.
The floor keeps the contrast of BᵀMB near 50, which multigrid solves as fast as a uniform solid.
"""

import math

import numpy as np

from fmo.arrays import Floats
from fmo.methods.splitting.scaled_problem import ScaledProblem
from fmo.runtime.state import State

_FLOOR = 0.2  # of the designed elements' mean density
# By whether the solver takes a new M cheaply: the iterations that renew it, and how many must be
# left for that to pay. A dear renewal joins any that a measurement calls for.
_RENEWALS = {True: (4, 10, 22, 62, 92), False: (6, 21, 61, 91)}
_NEARLY_DONE = {True: 10, False: 15}
# By the order of the material's block: the first factor, and the best ratio of the two errors.
_FACTORS, _RATIOS = {1: 3.0, 3: 1.0}, {1: 7.0}
_FACTOR, _RATIO = 2.0, 2.0
_FIRST_BALANCE = 20  # iteration: before it the errors tell more of the start than of the metric
_DEAD_BAND, _RANGE = 3.0, 30.0


class Metric:
    def __init__(self, scaled: ScaledProblem, is_cheap: bool) -> None:
        self._scaled, self._is_cheap = scaled, is_cheap
        self.factor = self._first = _FACTORS.get(scaled.order, _FACTOR)
        self.stale, self._may_pay = False, True

    def renewed(self, number: int, densities: Floats) -> Floats | None:
        """The new M, if one is due at this iteration."""
        if not (self.stale or (number in _RENEWALS[self._is_cheap] and self._may_pay)):
            return None
        self.stale = False
        scaled, solid = self._scaled, self._scaled.cells.solid > 0
        designed = scaled.mean(np.where(solid, 0.0, densities)) / (1 - scaled.solid_share)
        # A solid element answers with E₀, whose eigenvalues lie far apart if it is incompressible.
        base = math.sqrt(min(scaled.cells.base) * max(scaled.cells.base))
        return self.factor * np.where(solid, base, densities + _FLOOR * designed)

    def expect(self, number: int, left: float) -> None:
        """That so many iterations follow this one. An early estimate is far too low."""
        self._may_pay = not self.may_balance(number) or left > _NEARLY_DONE[self._is_cheap]

    def may_balance(self, number: int) -> bool:
        return number >= _FIRST_BALANCE

    def balance(self, lower: float, middle: float, upper: float) -> None:
        """Share the gap between its two ends, given the best guess of the optimum between them.

        τ − σ = M(Bu − e). The left side spoils the upper bound and the right side the lower, so a
        larger M moves error from the lower bound to the upper.
        """
        least = 0.02 * (upper - lower)
        if not (self._may_pay and least > 0.002 * self._scaled.tolerance * upper):
            return
        ratio = max(middle - lower, least) / max(upper - middle, least)
        ratio /= _RATIOS.get(self._scaled.order, _RATIO)
        if max(ratio, 1 / ratio) > _DEAD_BAND:
            factor = self.factor * min(max(ratio**0.25, 0.5), 2.0)
            factor = min(max(factor, self._first / _RANGE), self._first * _RANGE)
            self.stale |= factor != self.factor
            self.factor = factor

    def save(self) -> State:
        return {"factor": self.factor, "stale": self.stale, "may_pay": self._may_pay}

    def restore(self, state: State) -> None:
        self.factor, self.stale = state["factor"], state["stale"]
        self._may_pay = state["may_pay"]
