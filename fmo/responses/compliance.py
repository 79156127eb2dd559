"""The compliance of several load cases together: their weighted mean, or their largest."""

from typing import ClassVar

import numpy as np

from fmo.arrays import Floats
from fmo.certificate.certificate import TOO_COMPLIANT, Assessment
from fmo.certificate.knapsack import Knapsack
from fmo.elements.mandel import traces
from fmo.problem.limits import COMPLIANCE, WORST_CASE
from fmo.responses.response import LinearResponse, Scalable

_LOG_GROWTH_RANGE = (-35.0, 15.0)
_NEAR = 1e-3  # to a trace bound, relatively
_SLACK_USED = 0.95


class MeanCompliance(LinearResponse):
    name, quantity, violation = COMPLIANCE, "compliance", TOO_COMPLIANT
    has_free_weights: ClassVar[bool] = False  # whether a method must find the cases' weights

    def rows(self) -> Floats:
        return np.append(0.0, self.problem.weights)[None]

    def value(self, weight: float, case_compliances: Floats) -> float:
        return float(self.problem.weights @ case_compliances)

    def least(self, knapsack: Knapsack, other: float) -> float:
        return knapsack.least_compliance(other)

    def load_weights(self, multipliers: Floats) -> Floats:
        """The weights for the lower bound, given an iterate's prices of the load cases."""
        return self.problem.weights

    def reweighted(self, weights: Floats, factors: Floats, least: float) -> Floats:
        """The load weights, each changed by a factor if it is free, and kept above `least`."""
        return weights

    def repair(self, design: Scalable, allowed: float) -> Assessment:
        within = np.clip(design.traces, self.material.least, self.material.most)
        assessment = design.assess(within)
        if not assessment.violations:
            return assessment
        growth = least_growth(
            design.stored_energies(assessment),
            room=self.material.most / within,
            excess=assessment.compliance - allowed,
        )
        return assessment if growth is None else design.assess(within * growth)

    def use_slack(self, design: Scalable, repaired: Assessment, allowed: float) -> Assessment:
        """Where solid elements give most of the compliance, its last digits are worth much weight.

        Elements between their bounds are all worth the same, so they shrink by one factor. The
        present stresses stay in equilibrium, which bounds the new compliance by Σ e_i/factor_i.
        """
        least, most = self.material.least, self.material.most
        own, slack = traces(repaired.E), allowed - repaired.compliance
        between = (own > (1 + _NEAR) * least) & (own < (1 - _NEAR) * most)
        if not (slack > 0 and between.any()):
            return repaired
        energy = design.stored_energies(repaired)[between].sum()
        factor = max(energy / (energy + _SLACK_USED * slack), 1 / (1 + _NEAR))
        return design.assess(np.where(between, factor * own, np.clip(own, least, most)))


class WorstCompliance(MeanCompliance):
    """It is at least any average of the cases, so every choice of weights gives a bound."""

    name, has_free_weights = WORST_CASE, True

    def rows(self) -> Floats:
        return np.eye(1 + self.problem.load_cases)[1:]

    def value(self, weight: float, case_compliances: Floats) -> float:
        return float(case_compliances.max())

    def load_weights(self, multipliers: Floats) -> Floats:
        return np.maximum(multipliers, 0) / np.maximum(multipliers, 0).sum()

    def reweighted(self, weights: Floats, factors: Floats, least: float) -> Floats:
        weights = weights * factors
        weights = np.maximum(weights / weights.sum(), least)
        return weights / weights.sum()


def least_growth(energies: Floats, room: Floats, excess: float) -> Floats | None:
    """The least factors min(1 + θ, room_i) that are sure to take `excess` off the compliance.

    The present stresses stay in equilibrium, so element energies e_i bound the new compliance by
    Σ e_i/factor_i.
    """

    def factors(log_growth: float) -> Floats:
        return np.minimum(1 + np.exp(log_growth), room)

    def suffices(log_growth: float) -> bool:
        return bool(energies @ (1 - 1 / factors(log_growth)) >= excess)

    low, high = _LOG_GROWTH_RANGE
    if not suffices(high):
        return None
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return factors(high)
