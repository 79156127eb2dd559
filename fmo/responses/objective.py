"""One response minimised while another is limited: its rows, its repair and its bound."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fmo.arrays import Floats
from fmo.certificate.certificate import Assessment, Bound
from fmo.certificate.knapsack import Knapsack
from fmo.materials.material import ROUNDING, Material
from fmo.problem.limits import COMPLIANCE, WEIGHT
from fmo.problem.problem import Problem
from fmo.responses.compliance import MeanCompliance, WorstCompliance
from fmo.responses.response import LinearResponse, Scalable
from fmo.responses.weight import Weight

COMPLIANCES = {kind.name: kind for kind in (MeanCompliance, WorstCompliance)}

# Section 5's default γ, a quarter of the compliance at X = 0.1·max_trace·I, is that at 0.4.
_DEFAULT_STIFFNESS = 0.4


@dataclass(frozen=True)
class Rows:
    """An objective as linear functions of the responses (weight, c_1, …, c_L):

        minimise cost·responses + Σ t   subject to   matrix·responses − levels·t ≤ bounds.

    The weight is in the material's `unit_volume`s.
    """

    cost: Floats  # (1 + L,)
    matrix: Floats  # (J, 1 + L)
    bounds: Floats  # (J,)
    levels: Floats  # (J, 0), or (J, 1) with an epigraph variable t

    def prices(self, multipliers: Floats) -> Floats:
        """What a unit of each response adds to the Lagrangian: α of (30), and the load weights.

        This is λ = −u of (32) and λ = −αu of Remark 4.4 in one form.
        """
        return self.cost + multipliers @ self.matrix


def completed(
    problem: Problem, goal: str, uniform_compliances: Callable[[float], Floats]
) -> Problem:
    """The problem with the limit that this goal needs, given the compliances of any X = s·I."""
    if goal != WEIGHT or problem.max_compliance is not None:
        return problem
    compliances = uniform_compliances(_DEFAULT_STIFFNESS * problem.max_trace)
    return problem.changed(max_compliance=float(problem.weights @ compliances))


class Objective:
    """The weight and a compliance. One is the `goal`, and the other is `limited` to `allowed`."""

    def __init__(self, problem: Problem, material: Material, goal: str) -> None:
        self.problem, self.material, self.name = problem, material, goal
        self.limits_compliance = goal == WEIGHT  # and so may be infeasible
        self.cases = COMPLIANCES[COMPLIANCE if self.limits_compliance else goal](material)
        pair: list[LinearResponse] = [self.cases, Weight(material)]
        self.goal, self.limited = reversed(pair) if self.limits_compliance else pair
        allowed = problem.max_compliance if self.limits_compliance else problem.max_weight
        if allowed is None:
            raise ValueError("the weight objective needs max_compliance")
        self.allowed = allowed

    def rows(self) -> Rows:
        """With free weights, the goal is a level t above its rows. They are the multipliers."""
        goal, limit = self.goal.rows(), self.limited.rows()
        bounds = np.array([self.limited.in_rows(self.allowed)])
        if not self.cases.has_free_weights:
            return Rows(goal[0], limit, bounds, levels=np.zeros((1, 0)))
        return Rows(
            cost=np.zeros(goal.shape[1]),
            matrix=np.vstack([limit, goal]),
            bounds=np.append(bounds, np.zeros(len(goal))),
            levels=np.append(0.0, np.ones(len(goal)))[:, None],
        )

    def value(self, weight: float, case_compliances: Floats) -> float:
        """The quantity that is minimised and bounded."""
        return self.goal.reported(self.goal.value(weight, case_compliances))

    def compliance(self, case_compliances: Floats) -> float:
        return self.cases.value(math.nan, case_compliances)

    def bound(self, knapsack: Knapsack, u: Floats, load_weights: Floats) -> Bound:
        """What u (L, n) proves. Its knapsack was filled with these `load_weights`."""
        least = self.goal.least(knapsack, self.limited.reported(self.allowed))
        infeasible = self.limits_compliance and math.isinf(least)
        return Bound(
            u=u,
            load_weights=tuple(load_weights.tolist()),
            bounded_quantity=(self.limited if infeasible else self.goal).quantity,
            lower_bound=self.limited.least(knapsack, 1) if infeasible else least,
            proves_infeasible=infeasible,
        )

    def repair(self, design: Scalable) -> Assessment:
        return self.limited.repair(design, self.allowed)

    def use_slack(self, design: Scalable) -> Assessment:
        repaired = self.repair(design)
        return min(repaired, self.limited.use_slack(design, repaired, self.allowed), key=self.rank)

    def relaxed(self) -> "Objective":
        """With no limit on the compliance: the best within reach, whatever it weighs."""
        if not self.limits_compliance:
            return self
        unlimited = self.problem.changed(max_weight=2 * self.problem.full_weight)
        return Objective(unlimited, self.material, self.limited.name)

    def rank(self, design: Assessment) -> tuple[int, float]:
        """Better designs are smaller: the feasible by the goal, then the others by stiffness."""
        quantity = (self.cases if design.violations else self.goal).quantity
        return len(design.violations), getattr(design, quantity)

    def assess(
        self,
        E: Floats,
        weight: float,
        displacements: Floats,
        case_compliances: Floats,
        faults: Sequence[str] = (),
    ) -> Assessment:
        """`faults` are the material's. Infinite compliances mean loads that are not carried."""
        compliance, violations = self.compliance(case_compliances), list(faults)
        if not math.isfinite(compliance):
            violations.append("the design does not carry the loads")
        if not self.limited.value(weight, case_compliances) <= self.allowed * (1 + ROUNDING):
            violations.append(self.limited.violation)
        return Assessment(
            E=E,
            displacements=displacements,
            case_compliances=tuple(case_compliances.tolist()),
            compliance=compliance,
            volume_fraction=weight / self.problem.full_weight,
            violations=tuple(violations),
        )
