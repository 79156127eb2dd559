"""The three objectives, as ways to steer one iteration.

The iteration minimises a weighted compliance at a volume fraction. Minimum weight moves that
fraction, and the worst case moves the weights.
"""

import math

import numpy as np

from fmo.arrays import Floats
from fmo.certificate.certificate import Certificate
from fmo.methods.splitting.body import Body
from fmo.methods.splitting.filling import Filling
from fmo.methods.splitting.iterate import Iterate
from fmo.responses.compliance import MinimumCompliance
from fmo.responses.objective import Objective
from fmo.responses.weight import MinimumWeight
from fmo.responses.worst_case import WorstCase
from fmo.runtime.state import State

_BUDGET_SLACK = 2e-10  # half of it stays unused, for the rounding of a sum over millions


class Stiffest:
    """Minimum compliance."""

    def __init__(self, objective: Objective, body: Body) -> None:
        self.objective, self._body = objective, body
        self.fraction = min(objective.problem.max_weight / objective.problem.full_weight, 1.0)

    def longest_interval(self, number: int, left: float) -> int:
        """The most iterations before the bounds are measured again, if about `left` remain.

        A measurement costs two iterations. It pays in a long run, by improving the metric.
        """
        return 15 if number == 0 or left <= 25 else max(10, number // 10)

    def fill(self, filling: Filling, balancing_cost: float) -> None:
        """Choose a design's densities. Its compliance is its energy plus `balancing_cost`."""
        filling.to_fraction(self.fraction * (1 - _BUDGET_SLACK / 2), _BUDGET_SLACK)

    def steer(self, iterate: Iterate, best: Certificate, case_compliances: Floats) -> None:
        """Act on the best bounds so far, and on the compliances of the latest design."""
        iterate.fraction = self.fraction

    def save(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass


class Lightest(Stiffest):
    """Minimum weight. The iteration works midway between the bounds on the fraction.

    Both bounds touch the curve of compliance against fraction where the iteration works, so this
    is Newton's method once the iteration has settled.
    """

    def longest_interval(self, number: int, left: float) -> int:
        return max(5, number // 10)

    def fill(self, filling: Filling, balancing_cost: float) -> None:
        body, limit = self._body, self.objective.problem.max_compliance
        assert limit is not None
        energy = (limit / body.compliance_unit - balancing_cost) / body.count
        filling.to_energy(energy * (1 - body.softest / 10), body.softest / 10)

    def steer(self, iterate: Iterate, best: Certificate, case_compliances: Floats) -> None:
        lower = 1.0 if best.proves_infeasible else best.lower_bound
        upper = 1.0 if best.violations or best.proves_infeasible else best.volume_fraction
        # The first design is far better than the first bound.
        share = 0.5 if iterate.number else 0.9
        fraction = lower + share * (upper - lower)
        iterate.metric.stale |= abs(math.log(fraction / iterate.fraction)) > 0.2
        iterate.fraction = fraction


class Safest(Stiffest):
    """The worst case: a load case gains weight while its compliance is above the average.

    w_ℓ is multiplied by (c_ℓ/c̄)^η. Where the cases share no material c_ℓ ∝ w_ℓ^-½, and η = 2 is
    Newton's step. Each η grows while its weight keeps its course, and is cut when it turns.
    The iteration answers a new weight late, so a weight swings for ever unless η can get small.
    """

    _FIRST, _LEAST, _MOST = 1.5, 0.1, 30.0  # of η
    _LARGEST_FACTOR, _LEAST_WEIGHT = 4.0, 1e-12

    def __init__(self, objective: Objective, body: Body) -> None:
        super().__init__(objective, body)
        self._exponents = np.full(objective.problem.load_cases, self._FIRST)
        self._excess = np.zeros_like(self._exponents)

    def longest_interval(self, number: int, left: float) -> int:
        return max(4, number // 40)

    def steer(self, iterate: Iterate, best: Certificate, case_compliances: Floats) -> None:
        super().steer(iterate, best, case_compliances)
        ratios = case_compliances / (iterate.weights @ case_compliances)
        excess = np.log(np.maximum(ratios, self._LEAST_WEIGHT))
        most = math.log(self._LARGEST_FACTOR)
        course = np.sign(excess * self._excess)
        grown, cut = 1.25 * self._exponents, np.minimum(self._exponents / 2, self._FIRST)
        exponents = np.select([course > 0, course < 0], [grown, cut], self._exponents)
        self._exponents, self._excess = exponents.clip(self._LEAST, self._MOST), excess
        weights = iterate.weights * np.exp((self._exponents * excess).clip(-most, most))
        weights = np.maximum(weights / weights.sum(), self._LEAST_WEIGHT)
        iterate.weights = weights / weights.sum()

    def save(self) -> State:
        return {"exponents": self._exponents, "excess": self._excess}

    def restore(self, state: State) -> None:
        self._exponents, self._excess = state["exponents"].copy(), state["excess"].copy()


GOALS: dict[type[Objective], type[Stiffest]] = {
    MinimumCompliance: Stiffest,
    MinimumWeight: Lightest,
    WorstCase: Safest,
}
