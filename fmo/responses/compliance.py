"""Minimum compliance, (3), (5) and (8): the stiffest design within a weight."""

import numpy as np

from fmo.arrays import Floats
from fmo.certificate.certificate import Assessment, Bound
from fmo.certificate.knapsack import Knapsack
from fmo.materials.material import ROUNDING
from fmo.responses.objective import Objective, Rows, Scalable


class MinimumCompliance(Objective):
    name = "compliance"

    def rows(self) -> Rows:
        return Rows(
            cost=np.append(0.0, self.problem.weights),
            matrix=np.eye(1, 1 + self.problem.load_cases),
            bounds=np.array([self.problem.max_weight / self.material.unit_volume]),
            levels=np.zeros((1, 0)),
        )

    def value(self, weight: float, case_compliances: Floats) -> float:
        return self.compliance(case_compliances)

    def bound(self, knapsack: Knapsack, u: Floats, load_weights: Floats) -> Bound:
        problem = self.problem
        return Bound(
            u=u,
            load_weights=tuple(load_weights.tolist()),
            bounded_quantity="compliance",
            lower_bound=knapsack.least_compliance(problem.max_weight / problem.full_weight),
        )

    def repair(self, design: Scalable) -> Assessment:
        """Any excess weight comes off each trace in proportion to its room above the least."""
        problem, least = self.problem, self.material.least
        traces = np.clip(design.traces, least, self.material.most)
        weight, least_weight = problem.volumes @ traces, problem.volumes @ least
        if weight > problem.max_weight:
            share = (problem.max_weight - least_weight) / (weight - least_weight)
            traces = least + share * (traces - least)
        return design.assess(traces)

    def violations(self, weight: float, compliance: float) -> list[str]:
        allowed = weight <= self.problem.max_weight * (1 + ROUNDING)
        return [] if allowed else ["the design uses more material than allowed"]
