"""What the loops report."""

from dataclasses import dataclass
from typing import NamedTuple

from fmo.runs.status import Status


class Step(NamedTuple):
    barrier: float
    primal: float
    dual: float
    backtracks: int = 0


@dataclass(frozen=True)
class Iteration:
    """The state after one Newton step. Iteration 0 is the starting point."""

    iteration: int
    objective: float
    gap: float  # complementarity Σ tr(XZ), relative to the objective
    barrier: float  # the μ that the step aimed at
    optimality_error: float  # (24)
    feasibility_error: float
    primal_step: float
    dual_step: float
    backtracks: int
    seconds: float  # wall time since the solve began

    def limit_reached(self, max_iterations: int, time_limit: float | None) -> Status | None:
        if self.iteration >= max_iterations:
            return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT if time_limit is not None and self.seconds >= time_limit else None


@dataclass(frozen=True)
class BoundedIteration(Iteration):
    """An iterate of the splitting method. Its `objective` and `gap` are the best design's.

    `optimality_error` repeats the gap, and `feasibility_error` is ‖f − Bᵀτ‖/‖f‖. The bounds are
    not `measured` at every iteration: in between they stay as they were.
    """

    lower_bound: float
    measured: bool
    seconds_left: float  # an estimate; infinite while there is none
