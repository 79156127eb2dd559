"""The weight Σ volumes_i·tr E_i: the limit of (3), (5) and (8), and the goal of (4) and (6)."""

import numpy as np

from fmo.arrays import Floats
from fmo.certificate.certificate import Assessment
from fmo.certificate.knapsack import Knapsack
from fmo.problem.limits import WEIGHT
from fmo.responses.response import LinearResponse, Scalable


class Weight(LinearResponse):
    name, quantity = WEIGHT, "volume_fraction"
    violation = "the design uses more material than allowed"

    def rows(self) -> Floats:
        return np.eye(1, 1 + self.problem.load_cases)

    def in_rows(self, value: float) -> float:
        return value / self.material.unit_volume

    def reported(self, value: float) -> float:
        return value / self.problem.full_weight

    def value(self, weight: float, case_compliances: Floats) -> float:
        return weight

    def least(self, knapsack: Knapsack, other: float) -> float:
        return knapsack.least_volume_fraction(other)

    def repair(self, design: Scalable, allowed: float) -> Assessment:
        """Any excess weight comes off each trace in proportion to its room above the least."""
        volumes, least = self.problem.volumes, self.material.least
        traces = np.clip(design.traces, least, self.material.most)
        weight, least_weight = volumes @ traces, volumes @ least
        if weight > allowed:
            traces = least + (allowed - least_weight) / (weight - least_weight) * (traces - least)
        return design.assess(traces)
