"""From the grey optimum to a field that is nearly solid and void.

Variables x in [0, 1] are averaged over a radius, and the average is sharpened about a level η. The
volume is that of the field cut at ½. The stiffness is a power of the field cut at a higher level,
so a member too thin to reach that level costs material and carries nothing. The power and the
sharpness rise in stages, since the convex optimum is the solution where both are least.
"""

from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.parts.elasticity import Reanalysis
from fmo.parts.rules.density_filter import DensityFilter
from fmo.parts.search.margins import most_compliance, most_volume, reweighted
from fmo.responses.objective import Objective
from fmo.runtime.state import State

_VOID = 1e-4  # of the stiffness
_SOLVER_STEPS = 3
_LARGEST_MOVE = 0.6


class Schedule(NamedTuple):
    stages: tuple[tuple[float, float], ...]  # each one's power and sharpness
    first_move: float = 0.12  # of x, with which a stage starts
    least_move: float = 0.01


# Raising both together keeps finer members. With few steps to spend, bolder ones do better.
TOGETHER = Schedule(((1.25, 1), (1.5, 2), (1.75, 4), (2, 8), (3, 16)))
POWER_FIRST = Schedule(((1.5, 1), (2, 1), (3, 1), (3, 2), (3, 4), (3, 8), (3, 16)))
BRISK = Schedule(((1.5, 2), (2, 4), (2.5, 8), (3, 16)), 0.25, 0.04)


class Continuation:
    def __init__(
        self,
        goal: Objective,
        kept: Booleans,
        density_filter: DensityFilter,
        schedule: Schedule,
        steps_a_stage: int,
    ) -> None:
        self._goal, self._kept, self._steps_a_stage = goal, kept, steps_a_stage
        self._schedule, self.total = schedule, len(schedule.stages) * steps_a_stage
        self._volumes = goal.problem.volumes / goal.problem.volumes.sum()
        self._filter = density_filter
        self.steps, self.fraction, self.weights = 0, 0.0, goal.problem.weights
        self._x, self._moves, self._last = np.zeros((3, len(self._filter.sites)))

    def start(self, density: Floats, weights: Floats) -> None:
        self._x = np.where(self._kept, 1.0, density)[self._filter.sites]
        self.weights = reweighted(self._goal, weights, np.ones(len(weights)))
        volume = most_volume(self._goal) / self._goal.problem.volumes.sum()
        self.fraction = float(self._volumes @ density) if self._goal.limits_compliance else volume

    @property
    def is_done(self) -> bool:
        return self.steps >= self.total

    @property
    def field(self) -> Floats:
        """(m,): the average of x, which is above ½ in the part."""
        return self._filter.apply(self._x)

    def step(self, reanalysis: Reanalysis) -> float:
        """Returns the compliance before the step."""
        goal, field = self._goal, self.field
        power, sharpness = self._schedule.stages[self.steps // self._steps_a_stage]
        material, material_slope = self._sharpened(field, sharpness, 0.5)
        core, core_slope = self._sharpened(field, sharpness, self._filter.erosion_level)
        softened = core ** (power - 1)
        shares = _VOID + softened * core
        cases, energies = reanalysis.respond(shares, _SOLVER_STEPS * (1 if self.steps else 5))
        self.weights = reweighted(goal, self.weights, cases)
        energy = energies @ self.weights
        if most := most_compliance(goal):
            # The same stresses, borne by the whole material and not only its core.
            relieved = energy @ (shares**2 / (_VOID + material**power))
            change = float(np.clip((relieved / most) ** 0.3, 0.97, 1.03))
            self.fraction = min(self.fraction * change, 1.0)
        gains = self._filter.adjoint(softened * core_slope * energy / (energy @ shares))
        costs = self._filter.adjoint(material_slope * self._volumes)
        if self.steps % self._steps_a_stage == 0:
            self._moves = np.maximum(self._moves, self._schedule.first_move)
        self._moves = np.minimum(self._moves, _LARGEST_MOVE * min(4 / sharpness, 1))
        self._move(gains, costs, self.fraction - self._volumes @ material)
        self.steps += 1
        return goal.compliance(cases)

    def save(self) -> State:
        arrays = {"x": self._x, "moves": self._moves, "last": self._last, "weights": self.weights}
        return arrays | {"steps": self.steps, "fraction": self.fraction}

    def restore(self, state: State) -> None:
        self._x, self._moves, self._last = state["x"], state["moves"], state["last"]
        self.steps, self.fraction = state["steps"], state["fraction"]
        self.weights = state["weights"]

    def _sharpened(
        self, field: Floats, sharpness: float, level: Floats | float
    ) -> tuple[Floats, Floats]:
        """A smooth step from 0 to 1 about `level`, and its slope."""
        low, high = np.tanh(sharpness * level), np.tanh(sharpness * (1 - level))
        step = np.tanh(sharpness * (field - level))
        values = np.where(self._kept, 1, (low + step) / (low + high)).clip(0, 1)
        return values, np.where(self._kept, 0, sharpness * (1 - step**2) / (low + high))

    def _move(self, gains: Floats, costs: Floats, room: float) -> None:
        """A step of moving asymptotes, at the price of material that takes up `room`."""
        worth = np.sqrt(gains / np.where(costs > 0, costs, np.inf))
        reach = 0.7 * self._moves
        least, most = np.maximum(-reach, -self._x), np.minimum(reach, 1 - self._x)
        low, high, pull = -15.0, 15.0, self._moves * worth
        change = np.empty_like(pull)
        while high - low > 1e-4:
            middle = (low + high) / 2
            np.multiply(pull, np.exp(middle), out=change)
            change -= self._moves
            np.minimum(np.maximum(change, least, out=change), most, out=change)
            low, high = (low, middle) if costs @ change > room else (middle, high)
        # A variable that turns back takes shorter steps.
        self._moves = np.maximum(
            self._moves * np.where(change * self._last < 0, 0.7, 1.2), self._schedule.least_move
        )
        self._x, self._last = self._x + change, change
