"""A solve's checkpoints, and the account of a run that was done in several parts."""

import logging
import time
from collections import Counter
from dataclasses import asdict
from functools import cache
from typing import Any

from fmo.methods.method import Method
from fmo.problem.content import content_of
from fmo.problem.problem import Problem
from fmo.results.result import Result
from fmo.runs.iteration import Iteration
from fmo.runs.settings import Settings
from fmo.runs.status import FINISHED
from fmo.runtime.checkpoint import Checkpoints, Owner, digests
from fmo.runtime.sources import PACKAGE, content_hash, with_imports
from fmo.runtime.state import State
from fmo.runtime.timing import peak_memory_mb
from fmo.runtime.work import Kind

# These say what a run may use. They do not steer it, so a resumed run may have others.
_RESOURCES = ("max_iterations", "time_limit", "threads")


class Account:
    """What a run has cost. Work that a kill lost, and setting up again, are not counted."""

    def __init__(self, work: Counter[Kind]) -> None:
        self.work, self.resumes = work, 0
        self._cpu_started, self._earlier_peak = time.process_time(), 0.0

    def cpu_seconds(self) -> float:
        return time.process_time() - self._cpu_started

    def peak_memory_mb(self) -> float:
        return max(peak_memory_mb(), self._earlier_peak)

    def save(self, method: Method) -> State:
        return {
            "method": method.save(),
            "resumes": self.resumes,
            "cpu_seconds": self.cpu_seconds(),
            "peak_memory_mb": self.peak_memory_mb(),
            "phase_seconds": method.phases.so_far(),
            "work": dict(self.work),
        }

    def restore(self, method: Method, state: State) -> None:
        method.restore(state["method"])
        method.phases.seconds.update(state["phase_seconds"])
        self.work.clear()
        self.work.update(state["work"])
        self.resumes, self._earlier_peak = state["resumes"] + 1, state["peak_memory_mb"]
        self._cpu_started = time.process_time() - state["cpu_seconds"]
        logging.getLogger("fmo").info(f"Resuming after iteration {method.history[-1].iteration}.")


def owner_of(problem: Problem, settings: Settings) -> Owner:
    return Owner("solve", _source_hash(), problem.name, content_of(problem), _steering(settings))


def calls_for_checkpoint(
    checkpoints: Checkpoints, latest: Iteration, settings: Settings, stopping: bool
) -> bool:
    """When one is due, and when the run is about to end unfinished.

    A run too short to have written one leaves none at a limit, and never replaces another run's.
    """
    if checkpoints.is_due():
        return True
    if stopping:
        return checkpoints.in_use or not checkpoints.path.exists()
    out_of_time = settings.time_limit is not None and latest.seconds >= settings.time_limit
    return checkpoints.in_use and (out_of_time or latest.iteration >= settings.max_iterations)


def is_outcome_of(result: Result, problem: Problem, settings: Settings) -> bool:
    """Whether `result` is that solve's end, so that resuming has nothing left to do."""
    return (
        result.status in FINISHED
        and _steering(result.settings) == _steering(settings)
        and digests(content_of(result.problem)) == digests(content_of(problem))
    )


def _steering(settings: Settings) -> dict[str, Any]:
    return {name: value for name, value in asdict(settings).items() if name not in _RESOURCES}


@cache
def _source_hash() -> str:
    return content_hash(with_imports([PACKAGE / "methods/solve.py"]))
