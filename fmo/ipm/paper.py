"""Algorithm 1 of the paper, with at least one Newton step for each barrier parameter.

Read literally the algorithm stalls, since a centred point already passes (25) for the next μ.
"""

from collections.abc import Callable

from fmo.ipm.parameters import Parameters
from fmo.ipm.program import BreakdownError, Program
from fmo.runs.iteration import Step
from fmo.runtime.state import State


class PaperAlgorithm:
    def __init__(self, program: Program, parameters: Parameters) -> None:
        self._program, self._parameters = program, parameters
        self._mu = parameters.initial_barrier or self._barrier_from_gap()
        self._inner_iterations = 0

    def converged(self, certified: Callable[[], bool]) -> bool:
        """(24), whatever the certified gap."""
        return (
            self._program.optimality_error() <= self._parameters.optimality_tolerance
            and self._program.residuals.violation <= self._parameters.feasibility_tolerance
        )

    def step(self) -> Step:
        program, parameters, mu = self._program, self._parameters, self._mu
        program.factorize()
        program.aim(self._target())
        program.solve()
        primal, dual, _ = program.step_lengths(parameters.boundary_fraction)
        if parameters.line_search:
            step = self._backtrack(primal, dual)
        else:
            program.advance(primal, dual)
            step = Step(mu, primal, dual)
        self._inner_iterations += 1
        # After a failed search the inner loop would only repeat it until its limit.
        stuck = step.primal == 0
        if stuck or self._inner_iterations >= parameters.max_inner_iterations or self._centred(mu):
            self._mu, self._inner_iterations = self._next_barrier(), 0
        if stuck and self._mu == mu:
            raise BreakdownError("the line search finds no decrease")
        return step

    def save(self) -> State:
        return {"mu": self._mu, "inner_iterations": self._inner_iterations}

    def restore(self, state: State) -> None:
        self._mu, self._inner_iterations = state["mu"], state["inner_iterations"]

    def _target(self) -> float:
        """What the step asks XZ to become, in units of I."""
        return self._mu

    def _inner_error(self, mu: float) -> float:
        return self._program.optimality_error(mu)

    def _centred(self, mu: float) -> bool:
        """(25) with the tolerances (26)."""
        parameters = self._parameters
        optimality = max(10 * mu, parameters.optimality_tolerance - mu)
        feasibility = max(10 * mu, parameters.feasibility_tolerance)
        return (
            self._inner_error(mu) <= optimality
            and self._program.residuals.infeasibility <= feasibility
        )

    def _next_barrier(self) -> float:
        if self._parameters.barrier_rule == "geometric":  # (28)
            return max(self._parameters.barrier_factor * self._mu, self._parameters.min_barrier)
        return self._barrier_from_gap()

    def _barrier_from_gap(self) -> float:
        """(27)."""
        cones = self._program.cones
        mean = sum(cone.mean_products() for cone in cones) / sum(cone.count for cone in cones)
        return max(self._parameters.sigma * mean, self._parameters.min_barrier)

    def _merit(self) -> float:
        """(21)."""
        return self._program.residuals.squared_norm + self._program.complementarity(self._mu)[1]

    def _backtrack(self, primal: float, dual: float) -> Step:
        """Take the first step that passes (22), or none.

        Newton's direction is sure to lower (21) only if both step lengths are equal. So where the
        paper's search fails, it is repeated with the shorter length for both.
        """
        program, parameters = self._program, self._parameters
        origin, merit, backtracks = program.snapshot(), self._merit(), 0
        shorter = min(primal, dual)
        for longest in dict.fromkeys([(primal, dual), (shorter, shorter)]):
            for trial in range(parameters.max_backtracks):
                share = parameters.backtrack_factor**trial
                lengths = share * longest[0], share * longest[1]
                program.advance(*lengths)
                if self._merit() <= (1 - parameters.sufficient_decrease * share) * merit:
                    return Step(self._mu, *lengths, backtracks)
                program.restore(origin)
                backtracks += 1
        program.advance(0.0, 0.0)
        return Step(self._mu, 0.0, 0.0, backtracks)
