"""A run of the splitting method, from a problem to its certificate."""

import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import numpy as np

from fmo.analysis.equilibrium import singular_stiffness
from fmo.analysis.solvers.choice import choose_solver, compile_kernels
from fmo.certificate.certificate import Certificate
from fmo.materials.choice import material_of
from fmo.methods.splitting.global_step import extrapolate
from fmo.methods.splitting.iterate import Iterate, StepError
from fmo.methods.splitting.loop import Loop
from fmo.methods.splitting.scaled_problem import ScaledProblem, compile_passes, local_precision
from fmo.methods.splitting.steering import Steering
from fmo.methods.splitting.uniform import solid_compliances, uniform_compliances
from fmo.methods.splitting.weighted_loop import WeightedLoop
from fmo.problem.limits import WEIGHT
from fmo.problem.problem import Problem
from fmo.responses.objective import Objective, completed
from fmo.runs.iteration import BoundedIteration, Iteration
from fmo.runs.settings import Settings
from fmo.runs.status import Status
from fmo.runtime.state import State
from fmo.runtime.timing import Phases


class Splitting:
    """A `Method`."""

    def __init__(
        self, problem: Problem, settings: Settings, listen: Callable[[Iteration], bool]
    ) -> None:
        self.started = time.perf_counter()
        self.history: list[Iteration] = []
        self.phases, self._listen = Phases(), listen
        with self.phases("setup"):
            self.problem, self._loop, self._solid = self._set_up(problem, settings)

    def run(self) -> tuple[Status, Certificate]:
        return self._loop.run(self._record, self.started)

    def solid_compliance(self) -> float | None:
        return self._solid

    def save(self) -> State:
        return {"history": [asdict(row) for row in self.history], "loop": self._loop.save()}

    def restore(self, state: State) -> None:
        self.history[:] = [BoundedIteration(**row) for row in state["history"]]
        self.started = time.perf_counter() - self.history[-1].seconds
        self._loop.restore(state["loop"])

    @staticmethod
    def compile_kernels(settings: Settings, problem: Problem | None) -> None:
        """The kernels depend on the material's order, and the solver on the mesh."""
        if problem is not None:
            material = material_of(problem)
            compile_passes(material.order, local_precision(material, settings.tolerance))
            if settings.objective == WEIGHT and problem.max_compliance is None:
                compile_passes(material.order, np.float64)  # for `uniform_compliances`
            extrapolate(np.zeros(1), None, 0)
            compile_kernels(problem)

    def _set_up(self, problem: Problem, settings: Settings) -> tuple[Problem, Loop, float | None]:
        """The problem with its objective's defaults, its loop, and its solid compliance."""
        material = material_of(problem)
        precision = local_precision(material, settings.tolerance)
        scaled = ScaledProblem(material, settings.tolerance, precision)
        stiffness = choose_solver(problem, scaled.root @ scaled.root.T)
        try:
            iterate = Iterate(scaled, stiffness, self.phases)
        except StepError:
            raise singular_stiffness(problem) from None
        solid = (
            solid_compliances(problem, stiffness, scaled.root, iterate.u * scaled.load_unit)
            if problem.base_material
            else None
        )
        problem = completed(
            problem, settings.objective, partial(uniform_compliances, scaled, stiffness)
        )
        objective = Objective(problem, material, settings.objective)
        loop = WeightedLoop(iterate, Steering(objective, scaled), settings, self.phases)
        return problem, loop, None if solid is None else objective.compliance(solid)

    def _record(self, latest: Iteration) -> Status | None:
        """Keep each new iterate. A restored one is not new."""
        if latest.iteration < len(self.history):
            return None
        self.history.append(latest)
        return Status.INTERRUPTED if self._listen(latest) else None
