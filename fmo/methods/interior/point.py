"""The primal-dual variables of an FMO problem."""

from dataclasses import dataclass

from fmo.arrays import Floats
from fmo.ipm.cone import Cone, ScalarCone


@dataclass(frozen=True, eq=False)
class Point:
    material: Cone  # the designed elements' blocks X, and Z
    upper: ScalarCone  # r̄ and β̄
    lower: ScalarCone  # r̲ and β̲
    budgets: ScalarCone  # slacks and multipliers of the objective's rows
    u: Floats  # (n + 1, L)
    level: Floats  # the objective's epigraph variable, if it has one
    u_takes_dual_step: bool  # in SAND; (23a) gives it the primal one
