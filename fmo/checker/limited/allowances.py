"""What the stated limits ask of every design."""

import math
from dataclasses import dataclass

import numpy as np

from fmo.arrays import Floats
from fmo.problem.limits import DEFLECTION, EXCEPTED_FACTOR, FREQUENCY, VON_MISES, Limit
from fmo.problem.problem import Problem


@dataclass(frozen=True)
class Allowances:
    """An infinite stress or compliance, and an eigenvalue of 0, limit nothing."""

    stresses: Floats  # (L, m)
    compliances: Floats  # (L,)
    eigenvalue: float  # ω²


def allowances_of(problem: Problem, *limits: Limit) -> Allowances:
    """The tightest of these limits'."""
    varies = any(limit.cells is not None for limit in limits)
    stresses = np.full((problem.load_cases, problem.elements if varies else 1), math.inf)
    compliances, eigenvalue = np.full(problem.load_cases, math.inf), 0.0
    for limit in limits:
        cases = list(limit.cases or ())
        if limit.response == FREQUENCY:
            eigenvalue = max(eigenvalue, float(np.square(math.tau * limit.allowed)))
        elif limit.response == VON_MISES:
            factors = 1.0 if limit.cells is None else np.where(limit.cells, 1.0, EXCEPTED_FACTOR)
            stresses[cases] = np.minimum(stresses[cases], limit.allowed * factors)
        elif limit.response != DEFLECTION:
            compliances[cases] = np.minimum(compliances[cases], limit.allowed)
        elif limit.works is not None:
            compliances[cases] = np.minimum(compliances[cases], limit.works[cases])
    shape = (problem.load_cases, problem.elements)
    return Allowances(np.broadcast_to(stresses, shape), compliances, eigenvalue)
