"""The splitting method's loop: measure now and then, report, test, step."""

import math
import time
from collections.abc import Callable

from fmo.certificate.certificate import Certificate
from fmo.methods.splitting.certifier import Certifier
from fmo.methods.splitting.gap_history import GapHistory
from fmo.methods.splitting.iterate import Iterate, StepError
from fmo.methods.splitting.steering import Steering
from fmo.runs.iteration import BoundedIteration
from fmo.runs.settings import Settings
from fmo.runs.status import Status
from fmo.runtime.state import State
from fmo.runtime.timing import Phases

_NEARLY_DONE = 10  # iterations, in which a better metric would not pay for itself
_NEXT_GAP = 0.2  # over the last: it seldom falls further between two measurements


class Loop:
    def __init__(
        self, iterate: Iterate, steering: Steering, settings: Settings, phases: Phases
    ) -> None:
        self._iterate, self._steering, self._settings, self._phases = (
            iterate,
            steering,
            settings,
            phases,
        )
        self._certifier, self._gaps = (
            Certifier(iterate, steering),
            GapHistory(iterate.scaled.tolerance),
        )
        self._ending: Status | None = None  # what the last measurement calls for
        iterate.fraction = steering.fraction

    def run(
        self, report: Callable[[BoundedIteration], Status | None], started: float
    ) -> tuple[Status, Certificate]:
        """Iterate to a status. The time limit counts from `started`, a `time.perf_counter()`."""
        limits = self._settings.max_iterations, self._settings.time_limit
        try:
            while True:
                if not self._ending and self._iterate.number >= self._gaps.due:
                    self._ending = self._measure()
                latest = self._describe(started)
                ordered = report(latest)
                if status := self._ending or ordered or latest.limit_reached(*limits):
                    break
                with self._phases("elements"):
                    self._iterate.step()
            if not self._iterate.has_stresses:
                with self._phases("certificate"):
                    self._certifier.measure()
        except StepError:
            status = Status.STALLED
            self._iterate.reset_metric()
        with self._phases("certificate"):
            certificate = self._certifier.conclude()
        if status == Status.STALLED and certificate.relative_gap <= self._settings.tolerance:
            status = Status.SOLVED  # the bounds were measured once more
        return Status.INFEASIBLE if certificate.proves_infeasible else status, certificate

    def save(self) -> State:
        ending = {"ending": self._ending}
        return ending | {name: part.save() for name, part in self._parts().items()}

    def restore(self, state: State) -> None:
        self._ending = state["ending"] and Status(state["ending"])
        for name, part in self._parts().items():
            part.restore(state[name])

    def _parts(self) -> dict[str, Iterate | Steering | Certifier | GapHistory]:
        return {
            "iterate": self._iterate,
            "steering": self._steering,
            "certifier": self._certifier,
            "gaps": self._gaps,
        }

    def _measure(self) -> Status | None:
        """Measure the bounds, and end the run or steer it by them."""
        iterate, certifier, gaps = self._iterate, self._certifier, self._gaps
        with self._phases("certificate"):
            lower, design = certifier.measure()
            upper = float(iterate.weights @ design.energies)
            proven = certifier.looks_within_tolerance() and certifier.prove()
            best = certifier.best()
            # Until a design is feasible, or none can be, the run heads for the stiffest one.
            gap = certifier.reachable_gap if best.violations else best.relative_gap
            gaps.record(iterate.number, gap, feasible=not best.violations)
            if proven:
                return Status.SOLVED
            if not math.isfinite(upper):
                raise StepError("the iterate is not finite")
            left = gaps.iterations_left(iterate.number)
            gaps.plan(self._steering.longest_interval(iterate.number, left))
            iterate.aim_at(gap * _NEXT_GAP)
            if left > _NEARLY_DONE and iterate.metric.may_balance(iterate.number):
                iterate.metric.balance(lower, iterate.lagrangian(design.fraction), upper)
            self._steering.steer(iterate, best, design.energies)
        return Status.STALLED if gaps.has_stalled() else None

    def _describe(self, started: float) -> BoundedIteration:
        number, best = self._iterate.number, self._certifier.best()
        seconds = time.perf_counter() - started
        return BoundedIteration(
            iteration=number,
            objective=getattr(best, best.bounded_quantity),
            gap=best.relative_gap,
            barrier=math.nan,
            optimality_error=best.relative_gap,
            feasibility_error=self._certifier.imbalance,
            primal_step=1.0,
            dual_step=1.0,
            backtracks=0,
            seconds=seconds,
            lower_bound=best.lower_bound,
            measured=self._gaps.last == number,
            seconds_left=self._gaps.iterations_left(number) * seconds / max(number, 1),
        )
