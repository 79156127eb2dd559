"""An interior point run from start to certificate, whatever becomes of the iteration."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from enum import StrEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from fmo.analysis.elements import to_nodal
from fmo.analysis.solvers.direct import DirectSolver
from fmo.analysis.structure import Structure
from fmo.analysis.uniform import UniformDesigns
from fmo.arrays import Floats
from fmo.certificate.certificate import Certificate
from fmo.certificate.records import Records
from fmo.errors import InputError
from fmo.estimates.solve import most_load_cases
from fmo.ipm.loop import Loop
from fmo.ipm.parameters import Parameters
from fmo.materials.choice import material_of
from fmo.methods.interior import warm_up
from fmo.methods.interior.assessor import Assessor
from fmo.methods.interior.certifier import Certifier
from fmo.methods.interior.dual import Dual
from fmo.methods.interior.nested import Nested
from fmo.methods.interior.sand import Sand, may_correct
from fmo.methods.interior.starts import STARTS, balanced_start
from fmo.problem.limits import WEIGHT
from fmo.problem.problem import Problem
from fmo.responses.objective import Objective, completed
from fmo.runs.iteration import Iteration
from fmo.runs.settings import Settings
from fmo.runs.status import Status
from fmo.runtime.collector import importing_for_good
from fmo.runtime.second_core import compiling_meanwhile
from fmo.runtime.state import State
from fmo.runtime.threads import use_threads

FORMULATIONS: dict[str, type[Sand]] = {"sand": Sand, "nested": Nested, "dual": Dual}

# A run that stalls this far from the optimum was jammed, not stopped by rounding.
_JAMMED_GAP = 1e-4
_RESTART_MU_FACTOR = 30.0


class _Purpose(StrEnum):
    SOLVE = "solve"
    RELAX = "relax"  # how near can a constraint that was missed be approached?
    RESTART = "restart"  # μ fell faster than the infeasibility, so start with a larger one


class InteriorPoint:
    """A `Method`. A run whose start was infeasible, and that fails, goes on in further stages."""

    def __init__(
        self, problem: Problem, settings: Settings, listen: Callable[[Iteration], bool]
    ) -> None:
        self.started = time.perf_counter()
        self.history: list[Iteration] = []
        self._settings, self._listen = settings, listen
        material = material_of(problem)
        _require_few_cases(problem)
        structure = Structure(problem, material.strain_operator)
        self.phases = structure.phases
        self._solver = DirectSolver(structure, settings.linear_solver)
        with self.phases("setup"):
            self._uniform = uniform = UniformDesigns(structure, self._solver, material.order)
            self.problem = completed(
                problem,
                settings.objective,
                lambda stiffness: uniform.response(material.order * stiffness).compliances,
            )
        objective = Objective(self.problem, material, settings.objective)
        self._assessor = Assessor(objective, structure, self._solver)
        self._records = Records(objective.rank)
        self._status = Status.STALLED  # of the latest stage that had the user's objective
        self._earlier_steps = 0
        self._stage: _Stage | None = self._new_stage(_Purpose.SOLVE)

    def run(self) -> tuple[Status, Certificate]:
        while self._stage is not None:
            purpose = self._finish_stage()
            self._stage = None if purpose is None else self._new_stage(purpose)
        certificate = self._records.certificate()
        unreachable = certificate.proves_infeasible and self._status != Status.SOLVED
        return Status.INFEASIBLE if unreachable else self._status, certificate

    def solid_compliance(self) -> float | None:
        return self._assessor.solid_compliance()

    def save(self) -> State:
        assert self._stage is not None
        return {
            "history": [asdict(row) for row in self.history],
            "records": self._records.save(),
            "status": self._status,
            "purpose": self._stage.purpose,
            "earlier_steps": self._earlier_steps,
            "stage": self._stage.save(),
        }

    def restore(self, state: State) -> None:
        self.history[:] = [Iteration(**row) for row in state["history"]]
        self.started = time.perf_counter() - self.history[-1].seconds
        self._records.restore(state["records"])
        self._status, self._earlier_steps = Status(state["status"]), state["earlier_steps"]
        self._stage = None  # frees its memory first
        self._stage = self._new_stage(_Purpose(state["purpose"]))
        self._stage.restore(state["stage"])

    @staticmethod
    def compile_kernels(settings: Settings, problem: Problem | None) -> None:
        # AHO and the predictor-corrector need most kernels. A relaxation uses the latter too.
        aho = problem is None or settings.direction == "aho"
        plain = settings.algorithm == "paper" and settings.objective != WEIGHT
        algorithm = "paper" if plain and problem is not None else "predictor-corrector"
        _compile_kernels(settings.linear_solver, "aho" if aho else "nt", algorithm)
        if algorithm == "predictor-corrector" and (problem is None or may_correct(problem)):
            warm_up.compile_correctors()

    def _new_stage(self, purpose: _Purpose) -> "_Stage":
        objective, records = self._assessor.objective, self._records
        steps_left = self._settings.max_iterations - self._earlier_steps
        settings = replace(self._settings, max_iterations=steps_left)
        if purpose == _Purpose.RELAX:
            objective = objective.relaxed()
            records = Records(objective.rank)
            settings = replace(settings, formulation="sand", algorithm="predictor-corrector")
        with self.phases("setup"):
            if purpose == _Purpose.RESTART:
                point = balanced_start(objective, self._uniform, settings, _RESTART_MU_FACTOR)
            else:
                point = STARTS[settings.algorithm](objective, self._uniform, settings)
            structure = self._assessor.structure
            program = FORMULATIONS[settings.formulation](structure, self._solver, objective, point)
            certifier = Certifier(program, records, settings.tolerance, self._record)
            return _Stage(purpose, Loop(program, settings.subset(Parameters)), certifier, records)

    def _finish_stage(self) -> _Purpose | None:
        """Returns the purpose of the next stage, if one is needed."""
        stage = self._stage
        assert stage is not None
        with self.phases("elements"):
            status = stage.loop.run(stage.certifier, self.started)
            stage.certifier.conclude(solved=status == Status.SOLVED)
        self._stage, self._earlier_steps = None, max(len(self.history) - 1, 0)
        if stage.purpose == _Purpose.RELAX:
            self._offer(stage.records.certificate())
            return _Purpose.RESTART if status == Status.SOLVED and self._is_jammed() else None
        self._status = status
        if status == Status.SOLVED or stage.purpose == _Purpose.RESTART:
            return None
        self._offer_uniform_design()
        if self._misses_constraint():
            return _Purpose.RELAX
        return _Purpose.RESTART if self._is_jammed() else None

    def _misses_constraint(self) -> bool:
        design = self._records.design
        return (
            self._status in (Status.INFEASIBLE, Status.STALLED)
            and self._assessor.objective.limits_compliance
            and bool(design and design.violations)
        )

    def _is_jammed(self) -> bool:
        """Algorithm 1 is left as the paper has it."""
        certificate = self._records.certificate()
        return (
            self._status == Status.STALLED
            and self._settings.algorithm == "predictor-corrector"
            and self._assessor.objective.limits_compliance
            and not certificate.proves_infeasible
            and _JAMMED_GAP < certificate.relative_gap < math.inf
        )

    def _offer_uniform_design(self) -> None:
        """It may beat the first iterates, and is there when none is usable."""
        material = self._assessor.objective.material
        X = material.uniform(self.problem.max_trace / material.order)
        self._offer_evidence(X, self._uniform.reference.u)

    def _offer(self, found: Certificate) -> None:
        material = self._assessor.objective.material
        self._offer_evidence(material.blocks(found.E[material.designed]), to_nodal(found.u))

    def _offer_evidence(self, X: Floats, u: Floats) -> None:
        self._records.offer_bound(self._assessor.prove_bound(u, self.problem.weights))
        self._records.offer_design(self._assessor.assess_repaired(X))

    def _record(self, latest: Iteration) -> Status | None:
        """Keep each new iterate. A later stage's start, or a restored iterate, is not new."""
        number = self._earlier_steps + latest.iteration
        if number < len(self.history):
            return None
        self.history.append(replace(latest, iteration=number))
        return Status.INTERRUPTED if self._listen(self.history[-1]) else None


class _Stage(NamedTuple):
    purpose: _Purpose
    loop: Loop
    certifier: Certifier
    records: Records

    def save(self) -> State:
        return {name: getattr(self, name).save() for name in self._fields[1:]}

    def restore(self, state: State) -> None:
        for name in self._fields[1:]:
            getattr(self, name).restore(state[name])


def _require_few_cases(problem: Problem) -> None:
    _, gauss_points, size, element_dofs = problem.strains.shape
    most = most_load_cases(gauss_points, size, element_dofs)
    if problem.load_cases > most:
        raise InputError(
            f"{problem.name}: {problem.load_cases} load cases are too many; "
            f"elements of this size allow {most}"
        )


@cache
def _compile_kernels(linear_solver: str, direction: str, algorithm: str) -> None:
    """The slow ones on two cores, and then all by one step on a spring."""
    with importing_for_good(), compiling_meanwhile(warm_up.compile_forwards):
        warm_up.compile_backwards()
    spring = Problem(
        name="warm-up",
        B=np.eye(2).reshape(1, 1, 2, 2),
        dofs=np.array([[0, 1]]),
        loads=np.ones((1, 2)),
        weights=np.ones(1),
        volumes=np.ones(1),
        max_weight=0.5,
        min_trace=0.0,
        max_trace=1.0,
    )
    settings = Settings(
        direction=direction, algorithm=algorithm, max_iterations=1, linear_solver=linear_solver
    )
    with use_threads(1), np.errstate(all="ignore"):
        InteriorPoint(spring, settings, lambda latest: False).run()
