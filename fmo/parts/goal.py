"""What each objective asks of a part."""

import math

import numpy as np

from fmo.arrays import Floats
from fmo.materials.isotropic import IsotropicMaterial
from fmo.problem.problem import Problem
from fmo.responses.choice import OBJECTIVES
from fmo.responses.compliance import MinimumCompliance
from fmo.responses.objective import Objective
from fmo.responses.weight import MinimumWeight
from fmo.responses.worst_case import WorstCase

_LEAST_WEIGHT = 1e-3  # over the count of cases, so that no load case is ever forgotten
_ROUNDING = 5e-13  # of the volume: half of what the checker allows
_MARGIN = 1e-4  # of max_compliance: the search's voids are slightly stiff, and its solves inexact


class Goal:
    """The stiffest part within the problem's volume."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.problem = problem = objective.problem
        self.limit: float | None = None  # the compliance to stay under, if the weight is minimised
        self.most_volume = self._volume(problem.max_weight / problem.full_weight)

    def compliance(self, cases: Floats) -> float:
        return self.objective.compliance(cases)

    def rank(self, volume: float, compliance: float) -> tuple[float, float]:
        """Of two parts within `most_volume`, the one of lower rank is better."""
        return 0.0, compliance

    def reweighted(self, weights: Floats, cases: Floats) -> Floats:
        """The load weights for the next step, given the compliances of this one."""
        return weights

    def _volume(self, fraction: float) -> float:
        return fraction * float(self.problem.volumes.sum()) * (1 + _ROUNDING)


class Lightest(Goal):
    """The lightest part within `max_compliance`."""

    limit: float

    def __init__(self, objective: Objective) -> None:
        super().__init__(objective)
        assert self.problem.max_compliance is not None
        self.limit, self.most_volume = self.problem.max_compliance * (1 - _MARGIN), self._volume(1)

    def rank(self, volume: float, compliance: float) -> tuple[float, float]:
        return volume if compliance <= self.limit else math.inf, compliance


class Safest(Goal):
    """The worst case: a load case gains weight while its compliance is above the mean."""

    def reweighted(self, weights: Floats, cases: Floats) -> Floats:
        weights = weights * (cases / (weights @ cases)).clip(0.7, 1.5)
        weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHT / len(weights))
        return weights / weights.sum()


_GOALS: dict[type[Objective], type[Goal]] = {
    MinimumCompliance: Goal,
    MinimumWeight: Lightest,
    WorstCase: Safest,
}


def goal_of(problem: Problem, objective: str) -> Goal:
    kind = OBJECTIVES[objective]
    return _GOALS[kind](kind(problem, IsotropicMaterial(problem)))
