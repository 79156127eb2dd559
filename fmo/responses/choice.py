"""The objectives by name."""

from fmo.responses.compliance import MinimumCompliance
from fmo.responses.objective import Objective
from fmo.responses.weight import MinimumWeight
from fmo.responses.worst_case import WorstCase

OBJECTIVES: dict[str, type[Objective]] = {
    kind.name: kind for kind in (MinimumCompliance, MinimumWeight, WorstCase)
}
