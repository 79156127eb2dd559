"""The loop that both algorithms share: report, test, step."""

import math
import time
from collections.abc import Callable
from itertools import count
from typing import Protocol

import numpy as np

from fmo.ipm.iteration import Iteration, Step
from fmo.ipm.paper import PaperAlgorithm
from fmo.ipm.predictor_corrector import PredictorCorrector
from fmo.ipm.program import BreakdownError, Program
from fmo.settings import Settings


class Algorithm(Protocol):
    def converged(self, certified: Callable[[], bool]) -> bool: ...

    def step(self) -> Step:
        """Move the program to its next iterate, or raise `BreakdownError`."""


class Judge(Protocol):
    """Follows a run from outside."""

    def watch(self, latest: Iteration) -> str | None:
        """See an iterate, and perhaps end the run by naming a status."""

    def certified(self) -> bool:
        """Whether the iterate is optimal to the relative tolerance."""


ALGORITHMS: dict[str, Callable[[Program, Settings], Algorithm]] = {
    "predictor-corrector": PredictorCorrector,
    "paper": PaperAlgorithm,
}


def run(program: Program, settings: Settings, judge: Judge, started: float) -> str:
    """Iterate to a status. The time limit counts from `started`, a `time.perf_counter()`."""
    step, numbers = Step(math.nan, 0.0, 0.0), count()
    # A diverging run is recognised by its residuals, not by floating-point warnings.
    with np.errstate(all="ignore"):
        try:
            program.residuals = program.evaluate()
            algorithm = ALGORITHMS[settings.algorithm](program, settings)
            while True:
                latest = _describe(program, step, next(numbers), started)
                ordered = judge.watch(latest)
                status = "solved" if algorithm.converged(judge.certified) else ordered
                if status := status or _limit_reached(latest, settings):
                    return status
                step = algorithm.step()
        except BreakdownError:
            return "stalled"


def _describe(program: Program, step: Step, number: int, started: float) -> Iteration:
    residuals, gap = program.residuals, program.gap()
    if not np.isfinite([*residuals, gap]).all():
        raise BreakdownError("the iterate is not finite")
    return Iteration(
        iteration=number,
        objective=residuals.objective,
        gap=gap / abs(residuals.objective) if residuals.objective else math.inf,
        barrier=step.barrier,
        optimality_error=program.optimality_error(),
        feasibility_error=residuals.violation,
        primal_step=step.primal,
        dual_step=step.dual,
        backtracks=step.backtracks,
        seconds=time.perf_counter() - started,
    )


def _limit_reached(latest: Iteration, settings: Settings) -> str | None:
    if latest.iteration >= settings.max_iterations:
        return "iteration-limit"
    if settings.time_limit is not None and latest.seconds >= settings.time_limit:
        return "time-limit"
    return None
