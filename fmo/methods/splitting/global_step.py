"""The global step, by as few conjugate gradient steps as keep up with the iteration."""

import numpy as np

from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Floats

LEAST_STEPS, _MOST_STEPS = 2, 200
_TOO_SLOW, _TOO_FAST = 0.1, 0.003  # the energy that further steps gain, over that of the first
_FIRST_ADAPTATIONS, _ADAPTATION_INTERVAL = (2, 4, 7, 13), 25  # iterations that test the step count


def global_step(
    solver: LinearSolver, u: Floats, force: Floats, weights: Floats, steps: int, iteration: int
) -> int:
    """Move u towards K⁻¹force, and return the number of `steps` to take next time.

    Now and then it is taken twice. What the second gains tells if the first was long enough.
    """
    if iteration not in _FIRST_ADAPTATIONS and iteration % _ADAPTATION_INTERVAL:
        solver.improve(u, force, steps)
        return steps
    gains = []
    for _ in range(2):
        residual = force - solver.times(u)
        change = solver.approximate(residual, steps)
        gains.append(weights @ np.einsum("nl,nl->l", residual, change))
        u += change
    if gains[1] > _TOO_SLOW * gains[0]:
        return min(2 * steps, _MOST_STEPS)
    return max(2 * steps // 3, LEAST_STEPS) if gains[1] < _TOO_FAST * gains[0] else steps
