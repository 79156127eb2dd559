"""What the loops report."""

from dataclasses import dataclass
from typing import NamedTuple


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
