"""The global step, by as few conjugate gradient steps as keep up with the iteration."""

from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Floats
from fmo.runtime.compiled import lane_kernel
from fmo.runtime.threads import over_ranges

LEAST_STEPS, _MOST_STEPS = 2, 200
_WEAK_SOLVE, _STEPS_IN_A_SOLVE, _MOST_LEAST_STEPS = 12, 4, 8
_TOO_SLOW, _TOO_FAST = 0.1, 0.003  # the energy that further steps gain, over that of the first
_FIRST_ADAPTATIONS, _ADAPTATION_INTERVAL = (2, 4, 7, 13), 25  # iterations that test the step count
_FIRST_TREND, _TREND = 3, 0.6  # the iteration from which u goes on by this share of its last move


def extrapolate(u: Floats, last: Floats | None, iteration: int) -> Floats:
    """Move u on to a guess at the next, which saves a step. Returns u as it was, in `last`."""
    last = u.copy() if last is None else last
    over_ranges(_go_on, u.size, u.ravel(), last.ravel(), _TREND * (iteration >= _FIRST_TREND))
    return last


@lane_kernel
def _go_on(start: int, stop: int, u: Floats, last: Floats, share: float) -> None:
    u, last = u[start:stop], last[start:stop]
    for i in range(len(u)):
        u[i], last[i] = u[i] + share * (u[i] - last[i]), u[i]


def least_steps(solver: LinearSolver, first_solve: int) -> int:
    """If u is extrapolated, given the steps that a first solve took to two digits.

    What a weak multigrid leaves unsolved spoils the bounds, though its energy is too small to show.
    """
    steps = min(first_solve // _STEPS_IN_A_SOLVE, _MOST_LEAST_STEPS)
    return steps if first_solve >= _WEAK_SOLVE else solver.least_steps


def more_steps(steps: int) -> int:
    """For a gap that falls slowly. A weak multigrid, which takes several, may be why."""
    return min(2 * steps, _MOST_LEAST_STEPS) if steps > 1 else steps


def global_step(
    solver: LinearSolver,
    u: Floats,
    force: Floats,
    weights: Floats,
    steps: int,
    iteration: int,
    least: int = LEAST_STEPS,
) -> int:
    """Move u towards K⁻¹force, and return the number of `steps` to take next time.

    Now and then it is taken twice. What the second gains tells if the first was long enough.
    """
    steps = max(steps, least)
    if iteration not in _FIRST_ADAPTATIONS and iteration % _ADAPTATION_INTERVAL:
        solver.improve(u, force, steps)
        return steps
    gains = [weights @ solver.gain(u, force, steps) for _ in range(2)]
    if gains[1] > _TOO_SLOW * gains[0]:
        return min(2 * steps, _MOST_STEPS)
    return max(2 * steps // 3, least) if gains[1] < _TOO_FAST * gains[0] else steps
