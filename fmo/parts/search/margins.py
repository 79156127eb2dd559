"""An objective's limit and load weights, with the margins that a search for a part keeps."""

from fmo.arrays import Floats
from fmo.responses.objective import Objective

_LEAST_WEIGHT = 1e-3  # over the count of cases, so that no load case is ever forgotten
_ROUNDING = 5e-13  # of the volume: half of what the checker allows
_MARGIN = 1e-4  # of max_compliance: the search's voids are slightly stiff, and its solves inexact


def most_compliance(objective: Objective) -> float | None:
    """The compliance to stay under, if the weight is minimised."""
    return objective.allowed * (1 - _MARGIN) if objective.limits_compliance else None


def most_volume(objective: Objective) -> float:
    fraction = 1 if objective.limits_compliance else objective.limited.reported(objective.allowed)
    return fraction * float(objective.problem.volumes.sum()) * (1 + _ROUNDING)


def reweighted(objective: Objective, weights: Floats, cases: Floats) -> Floats:
    """Where the weights are free, a case gains while its compliance is above the mean."""
    factors = (cases / (weights @ cases)).clip(0.7, 1.5)
    return objective.cases.reweighted(weights, factors, _LEAST_WEIGHT / len(weights))
