"""A design's analysis, set beside the bound at its own volume."""

from typing import Any

import numpy as np

from fmo.arrays import Floats
from fmo.parts.analysis import Analysis
from fmo.parts.bound import Optimum, find_optimum
from fmo.responses.objective import Objective


def score_fields(
    goal: Objective, density: Floats, analysis: Analysis, known: Optimum | None, threads: int
) -> dict[str, Any]:
    """The arguments of a Score. A `known` optimum saves a solve if its volume is near."""
    problem = goal.problem
    fraction, optimum = float(np.average(density, None, problem.volumes)), known
    if optimum is None or not optimum.is_near(fraction):
        optimum = find_optimum(goal, fraction, threads)
    bound = optimum.bound(problem, fraction)
    return {
        "problem": problem,
        "objective": goal.name,
        "density": density,
        "displacements": analysis.displacements,
        "compliance": goal.compliance(analysis.compliances),
        "case_compliances": tuple(analysis.compliances.tolist()),
        "volume_fraction": fraction,
        "solid_compliance": optimum.solid_compliance,
        "lower_bound": bound,
        "u": optimum.u,
        "load_weights": tuple(optimum.load_weights.tolist()),
        "notes": () if optimum is known else tuple(optimum.notes(bound)),
    }
