"""The splitting method's loop: measure now and then, report, test, step."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

from fmo.certificate.certificate import Certificate
from fmo.methods.splitting.gap_history import GapHistory
from fmo.methods.splitting.iterate import StepError
from fmo.runs.iteration import BoundedIteration
from fmo.runs.settings import Settings
from fmo.runs.status import Status
from fmo.runtime.state import State
from fmo.runtime.timing import Phases


class Steps(Protocol):
    number: int

    def step(self) -> None: ...


class Standing(NamedTuple):
    """Of a run, when it last measured."""

    objective: float
    gap: float
    lower_bound: float
    imbalance: float


class Loop(ABC):
    def __init__(self, steps: Steps, settings: Settings, phases: Phases) -> None:
        self._steps, self._settings, self._phases = steps, settings, phases
        self._gaps = GapHistory(settings.tolerance)
        self._ending: Status | None = None  # what the last measurement calls for

    def run(
        self, report: Callable[[BoundedIteration], Status | None], started: float
    ) -> tuple[Status, Certificate]:
        """Iterate to a status. The time limit counts from `started`, a `time.perf_counter()`."""
        limits, is_broken = (self._settings.max_iterations, self._settings.time_limit), False
        try:
            while True:
                if not self._ending and self._steps.number >= self._gaps.due:
                    with self._phases("certificate"):
                        self._ending = self._measure()
                latest = self._describe(started)
                ordered = report(latest)
                if status := self._ending or ordered or latest.limit_reached(*limits):
                    break
                with self._phases("elements"):
                    self._steps.step()
        except StepError:
            status, is_broken = Status.STALLED, True
        with self._phases("certificate"):
            certificate = self._conclude(is_broken)
        if status in (Status.STALLED, Status.SOLVED):  # the bounds were measured once more
            is_near = certificate.relative_gap <= self._settings.tolerance
            status = Status.SOLVED if is_near else Status.STALLED
        return Status.INFEASIBLE if certificate.proves_infeasible else status, certificate

    def save(self) -> State:
        return {"ending": self._ending, "gaps": self._gaps.save()}

    def restore(self, state: State) -> None:
        self._ending = state["ending"] and Status(state["ending"])
        self._gaps.restore(state["gaps"])

    @abstractmethod
    def _measure(self) -> Status | None:
        """Measure the bounds and plan the next time. End the run, or steer it by them."""

    @abstractmethod
    def _standing(self) -> Standing: ...

    @abstractmethod
    def _conclude(self, is_broken: bool) -> Certificate:
        """The design and bound with their evidence. If a step broke down, its state is not used."""

    def _describe(self, started: float) -> BoundedIteration:
        number, standing = self._steps.number, self._standing()
        seconds = time.perf_counter() - started
        return BoundedIteration(
            iteration=number,
            objective=standing.objective,
            gap=standing.gap,
            barrier=math.nan,
            optimality_error=standing.gap,
            feasibility_error=standing.imbalance,
            primal_step=1.0,
            dual_step=1.0,
            backtracks=0,
            seconds=seconds,
            lower_bound=standing.lower_bound,
            measured=self._gaps.last == number,
            seconds_left=self._gaps.iterations_left(number) * seconds / max(number, 1),
        )
