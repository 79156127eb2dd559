"""What a solve returns."""

from dataclasses import dataclass
from typing import Any

from fmo.arrays import Floats
from fmo.model.discrete import DiscreteProblem
from fmo.settings import Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A design, the evidence for its quality, and how it was reached. All in the user's units."""

    problem: DiscreteProblem  # for the weight objective, with `max_compliance` filled in
    settings: Settings
    status: str  # solved, infeasible, iteration-limit, time-limit, stalled or interrupted
    iterations: int
    optimality_error: float  # (24), at the last iterate
    feasibility_error: float

    E: Floats  # (m, N, N), Mandel notation
    u: Floats  # (L, n): the displacements from which the lower bound follows
    displacements: Floats  # (L, n): A(E)⁻¹f by a fresh solve
    load_weights: tuple[float, ...]  # the problem's weights, or the worst case's multipliers

    compliance: float  # weighted, or the worst case
    case_compliances: tuple[float, ...]
    volume_fraction: float
    bounded_quantity: str  # "compliance" or "volume_fraction": what `lower_bound` bounds
    lower_bound: float
    relative_gap: float  # 1 − lower_bound / that quantity; inf if the design is not feasible

    cpu_seconds: float
    wall_seconds: float
    peak_memory_mb: float
    phase_seconds: dict[str, float]  # setup, elements, factorize, substitute, certificate
    history: tuple[dict[str, Any], ...]  # the fields of `Iteration`, from iteration 0
