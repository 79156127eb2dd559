"""What the loops report."""

from dataclasses import dataclass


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
