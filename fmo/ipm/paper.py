"""Algorithm 1 of the paper, with at least one Newton step for each barrier parameter.

Read literally the algorithm stalls, since a centred point already passes (25) for the next μ.
"""

from collections.abc import Callable

from fmo.ipm.iteration import Step
from fmo.ipm.program import BreakdownError, Program
from fmo.settings import Settings


class PaperAlgorithm:
    def __init__(self, program: Program, settings: Settings) -> None:
        self._program, self._settings = program, settings
        self._mu = settings.initial_barrier or self._barrier_from_gap()
        self._inner_iterations = 0

    def converged(self, certified: Callable[[], bool]) -> bool:
        """(24), whatever the certified gap."""
        return (
            self._program.optimality_error() <= self._settings.optimality_tolerance
            and self._program.residuals.violation <= self._settings.feasibility_tolerance
        )

    def step(self) -> Step:
        program, settings, mu = self._program, self._settings, self._mu
        program.factorize()
        program.aim(mu)
        program.solve()
        primal, dual, _ = program.step_lengths(settings.boundary_fraction)
        if settings.line_search:
            step = self._backtrack(primal, dual)
        else:
            program.advance(primal, dual)
            step = Step(mu, primal, dual)
        self._inner_iterations += 1
        # After a failed search the inner loop would only repeat it until its limit.
        stuck = step.primal == 0
        if stuck or self._inner_iterations >= settings.max_inner_iterations or self._centred():
            self._mu, self._inner_iterations = self._next_barrier(), 0
        if stuck and self._mu == mu:
            raise BreakdownError("the line search finds no decrease")
        return step

    def _centred(self) -> bool:
        """(25) with the tolerances (26)."""
        program, settings, mu = self._program, self._settings, self._mu
        optimality = max(10 * mu, settings.optimality_tolerance - mu)
        feasibility = max(10 * mu, settings.feasibility_tolerance)
        return (
            program.optimality_error(mu) <= optimality
            and program.residuals.infeasibility <= feasibility
        )

    def _next_barrier(self) -> float:
        if self._settings.barrier_rule == "geometric":  # (28)
            return max(self._settings.barrier_factor * self._mu, self._settings.min_barrier)
        return self._barrier_from_gap()

    def _barrier_from_gap(self) -> float:
        """(27)."""
        cones = self._program.cones
        mean = sum(cone.mean_products() for cone in cones) / sum(cone.count for cone in cones)
        return max(self._settings.sigma * mean, self._settings.min_barrier)

    def _merit(self) -> float:
        """(21)."""
        return self._program.residuals.squared_norm + self._program.complementarity(self._mu)[1]

    def _backtrack(self, primal: float, dual: float) -> Step:
        """Take the first step that passes (22), or none.

        Newton's direction is sure to lower (21) only if both step lengths are equal. So where the
        paper's search fails, it is repeated with the shorter length for both.
        """
        program, settings = self._program, self._settings
        origin, merit, backtracks = program.snapshot(), self._merit(), 0
        shorter = min(primal, dual)
        for longest in dict.fromkeys([(primal, dual), (shorter, shorter)]):
            for trial in range(settings.max_backtracks):
                share = settings.backtrack_factor**trial
                lengths = share * longest[0], share * longest[1]
                program.advance(*lengths)
                if self._merit() <= (1 - settings.sufficient_decrease * share) * merit:
                    return Step(self._mu, *lengths, backtracks)
                program.restore(origin)
                backtracks += 1
        program.advance(0.0, 0.0)
        return Step(self._mu, 0.0, 0.0, backtracks)
