"""What a result's arrays prove: the design's feasibility and the two bounds, for each objective."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fmo.arrays import Floats
from fmo.checker.feasibility import material_faults
from fmo.checker.kinds import OBJECTIVES, Measures, Objective, violated_limits
from fmo.checker.lower import lower_bound
from fmo.checker.upper import UpperBound, upper_bound
from fmo.problem.limits import LimitValue
from fmo.problem.problem import Problem
from fmo.results.result import Result

AGREEMENT = 1e-9  # of two codes' numbers for a well-conditioned design
# However ill-conditioned the design, rounding excuses no more in a bound, and in one load case.
MOST_SLACK, _MOST_CASE_SLACK = 1e-6, 1e-3
RESPONSE_ERROR = 1e-13  # of displacements that claim to be exact: in energy, over the compliance


@dataclass(frozen=True, kw_only=True)
class Proof:
    """A slack is the share of a number by which rounding may have moved it."""

    weights: Floats  # (L,)
    upper: UpperBound | None  # None if E is singular, or no finite compliance is claimed
    case_compliances: Floats
    case_slacks: Floats
    compliance: float
    slack: float
    volume_fraction: float
    least_at_this_weight: float | None  # no design as light has a smaller compliance
    violations: list[str]
    infeasible: bool  # no design, however heavy, meets the limits
    bounded_quantity: str
    lower_bound: float
    bound_slack: float
    faults: tuple[str, ...] = ()  # claims that were found false on the way
    notes: tuple[str, ...] = ()
    limits: tuple[LimitValue, ...] = ()

    @property
    def relative_gap(self) -> float:
        reached = getattr(self, self.bounded_quantity)
        return math.inf if self.violations else float(1 - np.divide(self.lower_bound, reached))


def prove(result: Result) -> Proof:
    problem, objective = result.problem, OBJECTIVES[result.settings.objective]
    weights = objective.weights(problem, result.load_weights)
    lower, upper = lower_bound(problem, result.u, weights), _upper(result)
    weight = float(problem.volumes @ np.einsum("iaa->i", result.E))

    violations = material_faults(problem, result.E)
    if upper is None:
        violations.append("the design does not carry the loads")
    cases, case_slacks, compliance, slack = design_compliances(problem, objective, upper)
    bound_slack = slack

    quantity, infeasible, limit = "compliance", False, problem.max_compliance or math.inf

    def as_claimed(value: float, claims_excess: bool) -> float:
        """What is too close to a limit to call goes the way that the result claims."""
        return value / (1 - slack if claims_excess else 1 + slack)

    if objective.minimised == "compliance":
        least = lower.least_compliance(problem.max_weight / problem.full_weight)
    elif as_claimed(lower.least_compliance(1), result.bounded_quantity == "compliance") <= limit:
        quantity, least = "volume_fraction", lower.least_volume_fraction(limit)
        # Near the stiffest design, a little less compliance takes much more weight.
        growth = np.divide(lower.least_volume_fraction(limit * (1 - slack)), least) - 1
        bound_slack = float(np.fmin(slack + growth, MOST_SLACK))
    else:
        least, infeasible = lower.least_compliance(1), True
    if not infeasible:
        found = Measures(weight, as_claimed(compliance, math.isinf(result.relative_gap)))
        violations += violated_limits(problem, objective, found)
    return Proof(
        weights=weights,
        upper=upper,
        case_compliances=cases,
        case_slacks=case_slacks,
        compliance=compliance,
        slack=slack,
        volume_fraction=weight / problem.full_weight,
        least_at_this_weight=lower.least_compliance(weight / problem.full_weight),
        violations=violations,
        infeasible=infeasible,
        bounded_quantity=quantity,
        lower_bound=least,
        bound_slack=bound_slack,
    )


def design_compliances(
    problem: Problem, objective: Objective, upper: UpperBound | None
) -> tuple[Floats, Floats, float, float]:
    """Those of the load cases with their slacks, and the objective's with its own."""
    cases, slacks = np.full(problem.load_cases, math.inf), np.full(problem.load_cases, AGREEMENT)
    if upper is not None:
        cases, slacks = upper.compliances, np.fmin(AGREEMENT + upper.rounding, _MOST_CASE_SLACK)
    compliance = objective.compliance(problem, cases)
    slack = np.divide(objective.compliance(problem, cases * (1 + slacks)), compliance) - 1
    return cases, slacks, compliance, float(np.fmin(slack, MOST_SLACK))


def response_bound(problem: Problem, E: Floats, displacements: Floats) -> UpperBound:
    """The upper bound from displacements that claim to be the design's exact response."""
    upper = upper_bound(problem, E, displacements, None)
    # They may be right to their last digit, and yet too coarse for so soft a design.
    suffices = upper.is_proven and upper.residual_work.max() <= AGREEMENT
    if not suffices and upper.imbalance.max() < RESPONSE_ERROR:
        from fmo.checker.polish import polished_stresses

        with suppress(RuntimeError):  # SciPy's word for a singular matrix
            stresses = polished_stresses(problem, E, displacements)
            return upper_bound(problem, E, displacements, stresses)
    return upper


def _upper(result: Result) -> UpperBound | None:
    if math.isinf(result.compliance):
        return None
    try:
        if result.stresses is None:
            return response_bound(result.problem, result.E, result.displacements)
        return upper_bound(result.problem, result.E, result.displacements, result.stresses)
    except np.linalg.LinAlgError:
        return None
