"""The loop that both algorithms share: report, test, step."""

import math
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from fmo.ipm.parameters import Parameters
from fmo.ipm.predictor_corrector import PredictorCorrector
from fmo.ipm.program import BreakdownError, Program
from fmo.ipm.readings import paper_algorithm
from fmo.runs.iteration import Iteration, Step
from fmo.runs.status import Status
from fmo.runtime.state import State


class Algorithm(Protocol):
    def converged(self, certified: Callable[[], bool]) -> bool: ...

    def step(self) -> Step:
        """Move the program to its next iterate, or raise `BreakdownError`."""

    def save(self) -> State: ...

    def restore(self, state: State) -> None: ...


class Judge(Protocol):
    """Follows a run from outside."""

    def watch(self, latest: Iteration) -> Status | None:
        """See an iterate, and perhaps end the run by naming a status."""

    def certified(self) -> bool:
        """Whether the iterate is optimal to the relative tolerance."""


ALGORITHMS: dict[str, Callable[[Program, Parameters], Algorithm]] = {
    "predictor-corrector": PredictorCorrector,
    "paper": paper_algorithm,
}


class Loop:
    def __init__(self, program: Program, parameters: Parameters) -> None:
        self._program, self._parameters = program, parameters
        self._algorithm = ALGORITHMS[parameters.algorithm](program, parameters)
        self._number, self._step = 0, Step(math.nan, 0.0, 0.0)

    def run(self, judge: Judge, started: float) -> Status:
        """Iterate to a status. The time limit counts from `started`, a `time.perf_counter()`."""
        limits = self._parameters.max_iterations, self._parameters.time_limit
        # A diverging run is recognised by its residuals, not by floating-point warnings.
        with np.errstate(all="ignore"):
            try:
                self._program.residuals = self._program.evaluate()
                while True:
                    latest = self._describe(started)
                    ordered = judge.watch(latest)
                    status = (
                        Status.SOLVED if self._algorithm.converged(judge.certified) else ordered
                    )
                    if status := status or latest.limit_reached(*limits):
                        return status
                    self._step = self._algorithm.step()
                    self._number += 1
            except BreakdownError:
                return Status.STALLED

    def save(self) -> State:
        """Call it while the judge watches. After `restore`, `run` shows that iterate again."""
        return {
            "number": self._number,
            "step": self._step,
            "point": self._program.snapshot(),
            "algorithm": self._algorithm.save(),
        }

    def restore(self, state: State) -> None:
        self._number, self._step = state["number"], Step(*state["step"])
        self._program.restore(state["point"])
        for cone in self._program.cones:
            cone.linearise()
        self._algorithm.restore(state["algorithm"])

    def _describe(self, started: float) -> Iteration:
        residuals, gap = self._program.residuals, self._program.gap()
        if not np.isfinite([*residuals, gap]).all():
            raise BreakdownError("the iterate is not finite")
        return Iteration(
            iteration=self._number,
            objective=residuals.objective,
            gap=gap / abs(residuals.objective) if residuals.objective else math.inf,
            barrier=self._step.barrier,
            optimality_error=self._program.optimality_error(),
            feasibility_error=residuals.violation,
            primal_step=self._step.primal,
            dual_step=self._step.dual,
            backtracks=self._step.backtracks,
            seconds=time.perf_counter() - started,
        )
