"""How an objective steers the iteration, which minimises a weighted compliance at a fraction.

A limit on the compliance moves that volume fraction, and free load weights move themselves.
"""

import math

import numpy as np

from fmo.arrays import Floats
from fmo.certificate.certificate import Certificate
from fmo.methods.splitting.density_search import DensitySearch
from fmo.methods.splitting.iterate import Iterate
from fmo.methods.splitting.scaled_problem import ScaledProblem
from fmo.responses.objective import Objective
from fmo.runtime.state import State

_BUDGET_SLACK = 2e-10  # half of it stays unused, for the rounding of a sum over millions
_FIRST_EXPONENT, _LEAST_EXPONENT, _MOST_EXPONENT = 1.5, 0.1, 30.0
_LARGEST_FACTOR, _LEAST_WEIGHT = 4.0, 1e-12
_LATE, _MOST_LATE_EXPONENT = 60, 2.0  # a run this long answers a new weight slowly
_SETTLED = 0.1  # of the gap: late load weights that cost less than this need less steering


class Steering:
    def __init__(self, objective: Objective, scaled: ScaledProblem) -> None:
        self.objective, self._scaled = objective, scaled
        self.fraction = min(objective.problem.max_weight / objective.problem.full_weight, 1.0)
        self._exponents = np.full(objective.problem.load_cases, _FIRST_EXPONENT)
        self._excess = np.zeros_like(self._exponents)

    def longest_interval(self, number: int, left: float, gap: float) -> int:
        """The most iterations before the bounds are measured again, if about `left` remain.

        A measurement costs two iterations. It pays by steering, and in a long run by the metric.
        """
        is_settled = number >= _LATE and self._excess.max() < _SETTLED * gap
        if self.objective.cases.has_free_weights and not is_settled:
            return max(4, number // 40)
        if self.objective.limits_compliance:
            return max(5, number // 10)
        return 20 if number == 0 or left <= 30 else max(10, number // 10)

    def choose_densities(self, search: DensitySearch, balancing_cost: float) -> None:
        """Meet the limit. A design's compliance is its energy plus `balancing_cost`."""
        scaled = self._scaled
        if self.objective.limits_compliance:
            spare = self.objective.allowed / scaled.compliance_unit - balancing_cost
            search.to_energy(spare / scaled.count * (1 - scaled.softest / 10), scaled.softest / 10)
        else:
            search.to_fraction(self.fraction * (1 - _BUDGET_SLACK / 2), _BUDGET_SLACK)

    def steer(self, iterate: Iterate, best: Certificate, case_compliances: Floats) -> None:
        """Act on the best bounds so far, and on the compliances of the latest design."""
        if self.objective.limits_compliance:
            _move_fraction(iterate, best)
        if self.objective.cases.has_free_weights:
            ratios = case_compliances / (iterate.weights @ case_compliances)
            factors = self._weight_factors(ratios, is_late=iterate.number >= _LATE)
            weights = self.objective.cases.reweighted(iterate.weights, factors, _LEAST_WEIGHT)
            iterate.weights = weights

    def save(self) -> State:
        return {"exponents": self._exponents, "excess": self._excess}

    def restore(self, state: State) -> None:
        self._exponents, self._excess = state["exponents"].copy(), state["excess"].copy()

    def _weight_factors(self, ratios: Floats, is_late: bool) -> Floats:
        """(c_ℓ/c̄)^η: a load case gains weight while its compliance is above the average.

        Where the cases share no material c_ℓ ∝ w_ℓ^-½, and η = 2 is Newton's step. Each η grows
        while its weight keeps its course, and is cut when it turns. The iteration answers a new
        weight late, so a weight swings for ever unless η can get small.
        """
        excess, most = np.log(np.maximum(ratios, _LEAST_WEIGHT)), math.log(_LARGEST_FACTOR)
        course = np.sign(excess * self._excess)
        grown, cut = 1.25 * self._exponents, np.minimum(self._exponents / 2, _FIRST_EXPONENT)
        exponents = np.select([course > 0, course < 0], [grown, cut], self._exponents)
        ceiling = _MOST_LATE_EXPONENT if is_late else _MOST_EXPONENT
        self._exponents, self._excess = exponents.clip(_LEAST_EXPONENT, ceiling), excess
        return np.exp((self._exponents * excess).clip(-most, most))


def _move_fraction(iterate: Iterate, best: Certificate) -> None:
    """Work midway between the bounds on the fraction.

    Both bounds touch the curve of compliance against fraction where the iteration works, so this
    is Newton's method once the iteration has settled.
    """
    lower = 1.0 if best.proves_infeasible else best.lower_bound
    upper = 1.0 if best.violations or best.proves_infeasible else best.volume_fraction
    share = 0.5 if iterate.number else 0.9  # the first design is far better than the first bound
    fraction = lower + share * (upper - lower)
    iterate.metric.stale |= abs(math.log(fraction / iterate.fraction)) > 0.2
    iterate.fraction = fraction
