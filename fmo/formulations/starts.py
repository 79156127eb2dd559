"""Where each algorithm starts."""

import os
from collections.abc import Callable

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.formulations.equilibrium import Equilibrium, solve_equilibrium
from fmo.formulations.objectives import Objective
from fmo.formulations.point import Point
from fmo.formulations.structure import Structure
from fmo.ipm.cone import Cone, ScalarCone
from fmo.ipm.directions import DIRECTIONS
from fmo.linalg.batches import to_batch
from fmo.model.discrete import DiscreteProblem
from fmo.settings import Settings


def P(n, d):
    return float(os.environ.get(n, d))


def isotropic(problem: DiscreteProblem, stiffness: float) -> Floats:
    """E_i = stiffness·I in every element, as a read-only (m, N, N) view."""
    n = problem.tensor_size
    return np.broadcast_to(stiffness * np.eye(n), (problem.elements, n, n))


def uniform_response(structure: Structure) -> Equilibrium:
    """The response of E = I. That of any multiple of I follows by scaling."""
    response = solve_equilibrium(structure, to_batch(isotropic(structure.problem, 1.0)))
    if response is None:
        raise InputError(
            f"{structure.problem.name}: the stiffness matrix is singular to working precision: "
            "a part can move freely, or is too slender to analyse"
        )
    return response


def paper_start(
    structure: Structure, objective: Objective, uniform: Equilibrium, settings: Settings
) -> Point:
    """The point of Section 5, in the problem's own units."""
    problem = structure.problem

    def scalar_cone(count: int) -> ScalarCone:
        return ScalarCone(
            np.full(count, settings.initial_slack), np.full(count, settings.initial_multiplier)
        )

    return Point(
        material=Cone(
            isotropic(problem, settings.initial_stiffness * problem.max_trace),
            isotropic(problem, settings.initial_multiplier),
            DIRECTIONS[settings.direction],
        ),
        upper=scalar_cone(problem.elements),
        lower=scalar_cone(problem.elements),
        budgets=scalar_cone(len(objective.bounds)),
        u=np.zeros_like(structure.loads),
        level=np.zeros(objective.levels.shape[1]),
        u_takes_dual_step=False,
    )


def balanced_start(
    structure: Structure, objective: Objective, uniform: Equilibrium, settings: Settings
) -> Point:
    """A uniform design in equilibrium, with every element's products equal. It has no units."""
    problem = structure.problem
    m, n, low, high = problem.elements, problem.tensor_size, problem.min_trace, problem.max_trace
    # Each row limits either the weight or compliances, so it bounds the trace from one side.
    by_weight, by_compliance = objective.rows[:, 0] > 0, objective.rows[:, 1:] @ uniform.compliances
    if by_weight.any():
        most = min(high, objective.bounds[by_weight].min() / m)
        trace = low + P("T0", 0.9) * (most - low)
    else:
        least = (n * by_compliance / objective.bounds).max()
        trace = low + np.clip((least / P("T1", 0.9) - low) / (high - low), low / high, 0.9) * (
            high - low
        )
    responses = np.append(m * trace, uniform.compliances * n / trace)
    values = objective.rows @ responses
    level = np.full(objective.levels.shape[1], P("LEV", 1.1) * responses[1:].max())
    limits = objective.bounds + objective.levels @ level
    value = objective.cost @ responses + level.sum()
    mu = P("MU", 1) * value / m
    slacks = np.maximum(limits - values, 0.1 * values * (limits <= values))
    # Price the weight so that αI = Z, and the compliances so that they are worth the objective.
    multipliers = np.where(
        by_weight, P("AL", 1) * n * mu / trace, value / limits / max((~by_weight).sum(), 1)
    )

    def scalar_cone(slack: float) -> ScalarCone:
        return ScalarCone(np.full(m, slack), np.full(m, mu / slack))

    return Point(
        material=Cone(
            isotropic(problem, trace / n),
            isotropic(problem, n * mu / trace),
            DIRECTIONS[settings.direction],
        ),
        upper=scalar_cone(high - trace),
        lower=scalar_cone(trace - low),
        budgets=ScalarCone(slacks, multipliers),
        u=uniform.u * (n / trace),
        level=level,
        u_takes_dual_step=bool(P("UD", 1)),
    )


STARTS: dict[str, Callable[[Structure, Objective, Equilibrium, Settings], Point]] = {
    "predictor-corrector": balanced_start,
    "paper": paper_start,
}
