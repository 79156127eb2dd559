"""Minimum weight, (4) and (6): the lightest design within a compliance γ."""

import math
from collections.abc import Callable

import numpy as np

from fmo.arrays import Floats
from fmo.certificate.certificate import TOO_COMPLIANT, Assessment, Bound
from fmo.certificate.knapsack import Knapsack
from fmo.elements.mandel import traces
from fmo.materials.material import ROUNDING
from fmo.problem.problem import Problem
from fmo.responses.compliance import MinimumCompliance
from fmo.responses.objective import Objective, Rows, Scalable

# Section 5's default γ, a quarter of the compliance at X = 0.1·max_trace·I, is that at 0.4.
_DEFAULT_STIFFNESS = 0.4
_LOG_GROWTH_RANGE = (-35.0, 15.0)
_NEAR = 1e-3  # to a trace bound, relatively
_SLACK_USED = 0.95


class MinimumWeight(Objective):
    name = "weight"
    may_be_infeasible = True

    @classmethod
    def completed(cls, problem: Problem, uniform_compliances: Callable[[float], Floats]) -> Problem:
        if problem.max_compliance is not None:
            return problem
        compliances = uniform_compliances(_DEFAULT_STIFFNESS * problem.max_trace)
        return problem.changed(max_compliance=float(problem.weights @ compliances))

    @property
    def limit(self) -> float:
        """γ."""
        if self.problem.max_compliance is None:
            raise ValueError("the weight objective needs max_compliance")
        return self.problem.max_compliance

    def rows(self) -> Rows:
        return Rows(
            cost=np.eye(1 + self.problem.load_cases)[0],
            matrix=np.append(0.0, self.problem.weights)[None],
            bounds=np.array([self.limit]),
            levels=np.zeros((1, 0)),
        )

    def value(self, weight: float, case_compliances: Floats) -> float:
        return weight / self.problem.full_weight

    def bound(self, knapsack: Knapsack, u: Floats, load_weights: Floats) -> Bound:
        least = knapsack.least_volume_fraction(self.limit)
        infeasible = math.isinf(least)
        return Bound(
            u=u,
            load_weights=tuple(load_weights.tolist()),
            bounded_quantity="compliance" if infeasible else "volume_fraction",
            lower_bound=knapsack.least_compliance(1) if infeasible else least,
            proves_infeasible=infeasible,
        )

    def repair(self, design: Scalable) -> Assessment:
        allowed = np.clip(design.traces, self.material.least, self.material.most)
        assessment = design.assess(allowed)
        if not assessment.violations:
            return assessment
        growth = least_growth(
            design.stored_energies(assessment),
            room=self.material.most / allowed,
            excess=assessment.compliance - self.limit,
        )
        return assessment if growth is None else design.assess(allowed * growth)

    def use_slack(self, design: Scalable) -> Assessment:
        """Where solid elements give most of the compliance, its last digits are worth much weight.

        Elements between their bounds are all worth the same, so they shrink by one factor. The
        present stresses stay in equilibrium, which bounds the new compliance by Σ e_i/factor_i.
        """
        material, assessment = self.material, self.repair(design)
        own, slack = traces(assessment.E), self.limit - assessment.compliance
        between = (own > (1 + _NEAR) * material.least) & (own < (1 - _NEAR) * material.most)
        if not (slack > 0 and between.any()):
            return assessment
        energy = design.stored_energies(assessment)[between].sum()
        factor = max(energy / (energy + _SLACK_USED * slack), 1 / (1 + _NEAR))
        wanted = np.where(between, factor * own, np.clip(own, material.least, material.most))
        return min(assessment, design.assess(wanted), key=self.rank)

    def violations(self, weight: float, compliance: float) -> list[str]:
        return [] if compliance <= self.limit * (1 + ROUNDING) else [TOO_COMPLIANT]

    def relaxed(self) -> Objective:
        """The best compliance within reach: the optimum when the weight is no constraint."""
        unlimited = self.problem.changed(max_weight=2 * self.problem.full_weight)
        return MinimumCompliance(unlimited, self.material)

    def rank(self, design: Assessment) -> tuple[int, float]:
        return super().rank(design) if design.violations else (0, design.volume_fraction)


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
