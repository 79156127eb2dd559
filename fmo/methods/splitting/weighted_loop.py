"""What a run on a weighted compliance does when it measures its bounds."""

import math

from fmo.certificate.certificate import Certificate
from fmo.methods.splitting.certifier import Certifier
from fmo.methods.splitting.iterate import Iterate, StepError
from fmo.methods.splitting.loop import Loop, Standing
from fmo.methods.splitting.steering import Steering
from fmo.runs.settings import Settings
from fmo.runs.status import Status
from fmo.runtime.state import State
from fmo.runtime.timing import Phases

_NEXT_GAP = 0.2  # over the last: it seldom falls further between two measurements


class WeightedLoop(Loop):
    def __init__(
        self, iterate: Iterate, steering: Steering, settings: Settings, phases: Phases
    ) -> None:
        super().__init__(iterate, settings, phases)
        self._iterate, self._steering = iterate, steering
        self._certifier = Certifier(iterate, steering)
        iterate.fraction = steering.fraction

    def save(self) -> State:
        return super().save() | {name: part.save() for name, part in self._parts().items()}

    def restore(self, state: State) -> None:
        super().restore(state)
        for name, part in self._parts().items():
            part.restore(state[name])

    def _parts(self) -> dict[str, Iterate | Steering | Certifier]:
        return {
            "iterate": self._iterate,
            "steering": self._steering,
            "certifier": self._certifier,
        }

    def _measure(self) -> Status | None:
        """Measure the bounds, and end the run or steer it by them."""
        iterate, certifier, gaps = self._iterate, self._certifier, self._gaps
        may_balance = iterate.metric.may_balance(iterate.number) and not gaps.expects_end(
            iterate.number
        )
        middle = iterate.lagrangian() if may_balance else None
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
        iterate.metric.expect(iterate.number, left)
        if gaps.falls_slowly():
            iterate.solve_longer()
        iterate.aim_at(gap * _NEXT_GAP)
        if middle is not None:
            iterate.metric.balance(lower, middle - iterate.worth(design.fraction), upper)
        self._steering.steer(iterate, best, design.energies)
        gaps.plan(self._steering.longest_interval(iterate.number, left, gap))
        return Status.STALLED if gaps.has_stalled() else None

    def _standing(self) -> Standing:
        best = self._certifier.best()
        value = getattr(best, best.bounded_quantity)
        return Standing(value, best.relative_gap, best.lower_bound, self._certifier.imbalance)

    def _conclude(self, is_broken: bool) -> Certificate:
        if is_broken:
            self._iterate.abandon()
        elif not self._iterate.has_stresses:
            self._certifier.measure()
        return self._certifier.conclude()
