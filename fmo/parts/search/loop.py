"""The search for a part, one step at a time: continuation, a cut, and then exchanges."""

import numpy as np

from fmo.arrays import Booleans
from fmo.errors import InputError
from fmo.parts.bound import Optimum
from fmo.parts.cells import Cells
from fmo.parts.elasticity import Reanalysis
from fmo.parts.rules.contradictions import require_room
from fmo.parts.rules.grey import grey_map
from fmo.parts.rules.min_size import MinimumSize
from fmo.parts.search.continuation import BRISK, POWER_FIRST, TOGETHER, Continuation
from fmo.parts.search.exchange import Exchange
from fmo.parts.search.extent import kept_cells, work_of
from fmo.parts.search.margins import most_volume
from fmo.parts.search.repair import Repair
from fmo.parts.search.step import Step
from fmo.parts.search.targets import Stiffness
from fmo.responses.objective import Objective
from fmo.runtime.state import State

# Each attempt's schedule, and by how much it overstates the least size. Another is made if trimming
# the repaired cut multiplies its compliance by more than _MOST_LOSS. A plate has few members, so
# its attempts differ more.
_ATTEMPTS = ((TOGETHER, 1), (POWER_FIRST, 1.1), (TOGETHER, 1.4), (POWER_FIRST, 1.9))
_MOST_LOSS = 1.15
_LARGE_ATTEMPTS = 2  # the most on a large mesh, where each repair takes minutes
# A part that lost so much is all at the least size, and cannot improve. So a later one wins unless
# it is worse by this factor.
_PREFERENCE = 1.03
_PLANE_ATTEMPTS, _SMALL_PLATE = 3, 50_000  # the least attempts, on a plate of up to so many cells
_MOST_STEPS_A_STAGE, _MOST_ROUNDS = 30, 80
_FEW_STEPS = 12  # a stage. With fewer, the schedule is BRISK
_PATIENCE = 20  # exchanges that fail in a row


class Search:
    def __init__(self, goal: Objective, cells: Cells, rule: MinimumSize, optimum: Optimum) -> None:
        self._goal, self._cells, self.optimum = goal, cells, optimum
        self._rule = rule
        if goal.problem.manufacture.shapes_the_part:  # the cells then only outline the field
            rule = MinimumSize(cells, float(cells.thicknesses.min()))
        self._repair = Repair(cells, kept_cells(goal.problem, cells, most_volume(goal)), rule)
        self._reanalysis = Reanalysis(goal.problem)
        self._exchange = Exchange(goal, self._repair, self._reanalysis)
        # A small mesh can afford more steps, and needs them: there each cell matters.
        work = work_of(goal.problem)
        self._steps_a_stage = int(min(max(30 * (3e4 / work) ** 0.4, 8), _MOST_STEPS_A_STAGE))
        self._rounds = int(min(max(80 * (2e4 / work) ** 0.9, 2), _MOST_ROUNDS))
        is_small_plate = cells.geometry.dimension == 2 and cells.count <= _SMALL_PLATE
        self._attempt, self._least_attempts = 0, _PLANE_ATTEMPTS if is_small_plate else 1
        if goal.problem.manufacture.shapes_the_part:  # an exchange of cells would break the rules
            self._rounds = 0
        self._continuation: Continuation | None = None
        self._target = Stiffness(goal, self._reanalysis, optimum)

    def start(self, attempt: int = 0) -> None:
        self._begin(attempt).start(self.optimum.density)

    @property
    def is_done(self) -> bool:
        exchange = self._exchange
        is_finished = exchange.rounds >= self._rounds or exchange.failures >= _PATIENCE
        return self._continuation is None and is_finished

    @property
    def solid(self) -> Booleans:
        assert self._exchange.best is not None
        return self._exchange.best.solid

    def step(self) -> Step:
        continuation, exchange = self._continuation, self._exchange
        if continuation is not None:
            continuation.step()
            if continuation.is_done:
                self._cut(continuation)
            return continuation.report()
        exchange.step()
        assert exchange.best is not None
        compliance = self._goal.compliance(exchange.best.compliances)
        fraction = exchange.best.volume / float(self._cells.volumes.sum())
        return Step("exchange", exchange.rounds, self._rounds, compliance, fraction)

    def save(self) -> State:
        return {
            "attempt": self._attempt,
            "reanalysis": self._reanalysis.save(),
            "continuation": self._continuation and self._continuation.save(),
            "exchange": self._exchange.save(),
        }

    def restore(self, state: State) -> None:
        self._reanalysis.restore(state["reanalysis"])
        self._exchange.restore(state["exchange"])
        if state["continuation"]:
            self._begin(state["attempt"]).restore(state["continuation"])

    def _begin(self, attempt: int) -> Continuation:
        self._attempt, (schedule, overstatement) = attempt, _ATTEMPTS[attempt]
        steps = self._steps_a_stage
        if steps < _FEW_STEPS:
            schedule, steps = BRISK, steps + 2
        size, kept = self._rule.filter_size(overstatement), self._repair.kept
        rules = self._goal.problem.manufacture
        density_filter = grey_map(self._cells, size, rules, kept, self.optimum.density)
        if not attempt:
            require_room(self._goal.problem, density_filter, kept, most_volume(self._goal))
        self._target = Stiffness(self._goal, self._reanalysis, self.optimum)
        self._continuation = Continuation(self._target, kept, density_filter, schedule, steps)
        return self._continuation

    def _cut(self, continuation: Continuation) -> None:
        goal, exchange, self._continuation = self._goal, self._exchange, None
        trimmed = None
        if self._attempt >= self._least_attempts and not goal.limits_compliance:
            trimmed, exchange.best = exchange.best, None
        untrimmed = exchange.cut(continuation.field, self._target.fraction, self._target.weights)
        if trimmed and not (
            exchange.best
            and goal.compliance(exchange.best.compliances)
            <= _PREFERENCE * goal.compliance(trimmed.compliances)
        ):
            exchange.best = trimmed
        best, made = exchange.best, self._attempt + 1
        is_good = best is not None and goal.compliance(best.compliances) <= _MOST_LOSS * untrimmed
        most = _LARGE_ATTEMPTS if best and self._steps_a_stage < _FEW_STEPS else len(_ATTEMPTS)
        if made < (self._least_attempts if is_good else most):
            self.start(made)
        elif best is None:
            least = self._repair.repaired(self._repair.kept, continuation.field)
            raise InputError(
                f"{goal.problem.name}: no part was found within the volume fraction of "
                f"{self._target.fraction:.4g}, as joining the loads to the supports alone takes "
                f"{np.average(least, None, self._cells.volumes):.4g}: use a smaller min_size, a "
                "finer mesh or more material"
            )
