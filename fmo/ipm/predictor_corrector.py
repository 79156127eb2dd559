"""Mehrotra's predictor-corrector method, with Gondzio's further correctors where they pay."""

from collections.abc import Callable

from fmo.ipm.parameters import Parameters
from fmo.ipm.program import BreakdownError, Program, StepLengths
from fmo.runs.iteration import Step
from fmo.runtime.state import State

_BOUNDARY_FRACTION = 0.95
_LEAST_SIGMA = 0.01
# A further corrector tries to lengthen steps below _LONG_ENOUGH by _STRETCH, by moving the
# products that such a step would reach into _CENTRAL times μ.
_LONG_ENOUGH, _STRETCH, _CENTRAL = 0.9, 0.3, (0.3, 3.0)
# A short step means that the second-order terms mislead, so a pure centring step follows it.
_SHORT_STEP, _PATIENCE = 0.2, 20
_ROUNDING = 1e-15


class PredictorCorrector:
    def __init__(self, program: Program, parameters: Parameters) -> None:
        self._program = program
        self._degree = sum(cone.count * cone.size for cone in program.cones)
        self._short_steps, self._hidden_gap = 0, 0.0

    def converged(self, certified: Callable[[], bool]) -> bool:
        return certified()

    def step(self) -> Step:
        program = self._program
        if self._short_steps >= _PATIENCE:
            raise BreakdownError("the steps make no progress")
        if program.gap() < _ROUNDING * abs(program.residuals.objective):
            raise BreakdownError("the gap is below the objective's rounding error")
        program.factorize()
        gap, objective = program.gap(), program.residuals.objective
        mu = gap / self._degree
        if self._short_steps or program.needs_centring():
            program.aim(mu)
        else:
            mu *= min(max(self._predict(), self._hidden_gap / gap), 1.0)
            program.include_curvature()
            program.aim(mu, with_curvature=True)
        primal, dual, _ = self._correct(mu)
        program.advance(primal, dual)
        # An objective that moves by more than the gap shows that infeasibility hides the true gap.
        # The next target stays above the excess.
        self._hidden_gap = abs(program.residuals.objective - objective) - gap
        self._short_steps = self._short_steps + 1 if min(primal, dual) < _SHORT_STEP else 0
        return Step(mu, primal, dual)

    def save(self) -> State:
        return {"short_steps": self._short_steps, "hidden_gap": self._hidden_gap}

    def restore(self, state: State) -> None:
        self._short_steps, self._hidden_gap = state["short_steps"], state["hidden_gap"]

    def _predict(self) -> float:
        """Store the affine step, and return σ from the share of the gap that it would leave."""
        program = self._program
        program.aim(0.0)
        program.solve()
        remaining = 1 + program.step_lengths(1.0).gap_change / program.gap()
        return max(remaining**2, _LEAST_SIGMA)

    def _correct(self, mu: float) -> StepLengths:
        program = self._program
        lengths = self._solve()
        for _ in range(program.affordable_correctors()):
            if min(lengths.primal, lengths.dual) > _LONG_ENOUGH:
                break
            targets = [cone.blocks.target.copy() for cone in program.cones]
            primal, dual = min(lengths.primal + _STRETCH, 1.0), min(lengths.dual + _STRETCH, 1.0)
            for cone in program.cones:
                cone.recentre(primal, dual, _CENTRAL[0] * mu, _CENTRAL[1] * mu)
            longer = self._solve()
            if min(longer.primal, longer.dual) < min(lengths.primal, lengths.dual):
                for cone, target in zip(program.cones, targets, strict=True):
                    cone.blocks.target[:] = target
                return self._solve()
            lengths = longer
        return lengths

    def _solve(self) -> StepLengths:
        self._program.solve()
        return self._program.step_lengths(_BOUNDARY_FRACTION)
