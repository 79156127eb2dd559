"""Simultaneous analysis and design, (3) and (4): the design and u are both variables."""

import numpy as np

from fmo.analysis.solvers.direct import DirectSolver
from fmo.analysis.structure import Structure, case_products
from fmo.arrays import Floats
from fmo.estimates.factor import factor_operations
from fmo.ipm.program import Program, Residuals
from fmo.methods.interior.local_system import LocalSystem, Norms
from fmo.methods.interior.newton import NewtonStep, NewtonSystem
from fmo.methods.interior.point import Point
from fmo.problem.problem import Problem
from fmo.problem.size import ProblemSize
from fmo.responses.objective import Objective

# Operations to factorise the Newton system, for each entry of the element vectors, above which
# two further correctors save more time than they take.
_COSTLY_FACTORISATION = 3e4
_LARGEST_RELATIVE_RESIDUAL = 5
_ESTIMATE_MARGIN = 8
_QUICK_TO_ESTIMATE = 50_000  # elements


def may_correct(problem: Problem) -> bool:
    """Whether further correctors may be affordable, as far as is known without an ordering."""
    if problem.elements > _QUICK_TO_ESTIMATE or problem.links is not None:
        return True
    size = ProblemSize.of(problem)
    operations = factor_operations(size.lattice, size.dimension * size.load_cases)
    return _is_costly(_ESTIMATE_MARGIN * operations, problem)


def _is_costly(operations: float, problem: Problem) -> bool:
    return operations > _COSTLY_FACTORISATION * problem.dofs.size * problem.load_cases


class Sand(Program):
    step_accuracy = 1e-6  # what a step leaves of equilibrium, the next one takes up

    def __init__(
        self, structure: Structure, solver: DirectSolver, objective: Objective, point: Point
    ) -> None:
        super().__init__(
            cones=(point.material, point.upper, point.lower, point.budgets),
            free=(point.u, point.level),
        )
        self.structure, self.solver, self.objective, self.point = (
            structure,
            solver,
            objective,
            point,
        )
        self.rows = objective.rows()
        self._local = LocalSystem(
            objective.material, structure, point.material, point.upper, point.lower
        )
        # Of the evaluated point:
        self.prices = self.rows.prices(point.budgets.multipliers())
        self.responses = np.zeros_like(self.prices)  # the weight, then each f·u
        self.imbalance = self._internal_force = np.zeros_like(point.u)  # f − Au, and Au
        self._excess = np.zeros_like(self.rows.bounds)  # by which each row exceeds its bound
        self._row_residuals = np.zeros(sum(self.rows.levels.shape))
        self._system: NewtonSystem | None = None
        self._step = NewtonStep(self.imbalance, self.responses, np.zeros_like(point.level))

    def evaluate(self) -> Residuals:
        rows, point = self.rows, self.point
        multipliers = point.budgets.multipliers()
        self.prices = rows.prices(multipliers)
        self._internal_force, dual, trace = self._local.evaluate(self.prices, point.u)
        self.imbalance = self._imbalance()
        work = case_products(self.structure.loads, point.u)
        self.responses = np.append(self._local.weight(), work)
        self._excess = rows.matrix @ self.responses - rows.levels @ point.level - rows.bounds
        self._row_residuals = np.append(
            -self._excess - point.budgets.slacks(), 1 - multipliers @ rows.levels
        )
        return self._residuals(dual, trace)

    def _imbalance(self) -> Floats:
        return self.structure.loads - self._internal_force

    def _residuals(self, dual: Norms, trace: Norms) -> Residuals:
        """Sort the equations into stationarity and feasibility, as this formulation poses them."""
        rows = self.point.budgets.count
        equilibrium, gradient = Norms.of(self.imbalance), Norms.of(self.imbalance * self.prices[1:])
        budgets, level = Norms.of(self._row_residuals[:rows]), Norms.of(self._row_residuals[rows:])
        return Residuals(
            objective=float(self.rows.cost @ self.responses + self.point.level.sum()),
            stationarity=max(dual.largest, gradient.largest, level.largest),
            violation=float(
                max(equilibrium.largest, self._local.trace_violation(), self._excess.max())
            ),
            infeasibility=max(equilibrium.largest, trace.largest, budgets.largest),
            squared_norm=sum(
                part.squared for part in (dual, gradient, level, equilibrium, trace, budgets)
            ),
        )

    def factorize(self) -> None:
        self._system = NewtonSystem(
            self._local,
            self.solver.matrix(self.structure.problem.load_cases),
            self.rows,
            self.point,
            loads=self.structure.loads,
            internal_force=self._internal_force,
            magnitude=float(self.prices @ abs(self.responses)),
        )

    def solve(self) -> None:
        assert self._system is not None
        self._step = self._system.solve(self.imbalance, self._row_residuals, self.step_accuracy)

    def include_curvature(self) -> None:
        self.imbalance -= self._local.add_curvature(self.prices, self._step.prices, self._step.u)

    def affordable_correctors(self) -> int:
        problem = self.structure.problem
        return 2 if _is_costly(self.solver.operations(problem.load_cases), problem) else 0

    def needs_centring(self) -> bool:
        """The residual of (32) that a step in u leaves must not outgrow Z."""
        return (
            self._u_is_sensitive()
            and self._local.relative_dual_residual() > _LARGEST_RELATIVE_RESIDUAL
        )

    def _u_is_sensitive(self) -> bool:
        """In a true hole the stiffness vanishes with μ, and nothing else holds u."""
        return self.structure.problem.min_trace == 0

    def advance_free(self, primal: float, dual: float) -> None:
        self.point.u[:] += (dual if self.point.u_takes_dual_step else primal) * self._step.u
        self.point.level[:] += primal * self._step.level
