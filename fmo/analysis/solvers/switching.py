"""Multigrid that gives way to a factorisation when that would have been faster.

Stretched cells, thin walls and nearly incompressible materials can cost multigrid hundreds of
steps. The times below are modelled, not measured, so a run repeats exactly.
"""

from collections.abc import Callable
from contextlib import suppress
from math import inf, log10

import numpy as np

from fmo.analysis.solvers.interface import LinearSolver
from fmo.analysis.solvers.multigrid import MultigridSolver
from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.estimates.factor import factor_bytes, factor_seconds
from fmo.estimates.linear_solvers import solver_bytes
from fmo.linalg.krylov import Solution
from fmo.problem.size import ProblemSize
from fmo.runtime import memory
from fmo.runtime.state import State

_BYTES_A_SECOND = 1e10
_PATIENCE = 3  # factorisations: the time that multigrid may lose before it is dropped
_DIGITS, _LEAST_DIGITS = 8, 2  # of the residual, in an accurate solve and in a rough one
_MEMORY_SHARE = 0.4  # of what is available, that the factorisation may take


class SwitchingSolver(LinearSolver):
    def __init__(
        self,
        multigrid: MultigridSolver,
        direct: Callable[[], LinearSolver],
        size: ProblemSize,
    ) -> None:
        self.solver: LinearSolver = multigrid
        self._direct, self.least_steps = direct, multigrid.least_steps
        self.updates_cheaply = multigrid.updates_cheaply
        self._step_seconds = multigrid.step_seconds(size.load_cases)
        passes = 2 + size.load_cases / 2
        self._solve_seconds = passes * factor_bytes(size.lattice, 3) / _BYTES_A_SECOND
        self._factor_seconds = factor_seconds(size.lattice, 3) + 2 * self._solve_seconds
        fits = solver_bytes(size, "direct") <= _MEMORY_SHARE * memory.available_bytes()
        self._patience = _PATIENCE * self._factor_seconds if fits else inf
        self._lost = 0.0  # seconds, against the factorisation
        self._scales = np.ones(size.elements) if fits else None  # kept while a switch is possible

    def update(self, scales: Floats) -> bool:
        self._scales = scales.copy() if self._patience < inf else None
        self._lost = max(self._lost - self._factor_seconds, 0.0)
        return self.solver.update(scales) or (bool(scales.min() > 0) and self._switch())

    def rescale(self, scales: Floats) -> bool:
        return self.solver.rescale(scales) if self._has_switched else self.update(scales)

    def times(self, u: Floats) -> Floats:
        return self.solver.times(u)

    def subtract_image(self, force: Floats, u: Floats) -> None:
        self.solver.subtract_image(force, u)

    def precondition(self, force: Floats) -> Floats:
        return self.solver.precondition(force)

    def approximate(self, force: Floats, steps: int) -> Floats:
        self._account(steps, solves=1)
        return self.solver.approximate(force, steps)

    def improve(self, u: Floats, force: Floats, steps: int) -> None:
        self._account(steps, solves=1)
        self.solver.improve(u, force, steps)

    def gain(self, u: Floats, force: Floats, steps: int) -> Floats:
        self._account(steps, solves=1)
        return self.solver.gain(u, force, steps)

    def solve(self, force: Floats, tolerance: float | Floats, max_steps: int = 500) -> Solution:
        affordable = (self._patience - self._lost + 2 * self._solve_seconds) / self._step_seconds
        affordable *= _share_of_digits(float(np.min(tolerance)))
        solution = self.solver.solve(force, tolerance, int(min(affordable, max_steps)))
        if solution.converged or solution.steps == max_steps or self._patience == inf:
            self._account(solution.steps, solves=2)
            return solution
        self._switch()
        return self.solver.solve(force, tolerance, max_steps)

    def save(self) -> State:
        return {"lost": self._lost, "switched": self._has_switched, "solver": self.solver.save()}

    def restore(self, state: State) -> None:
        self._lost = state["lost"]
        if state["switched"]:
            self._switch()
            self.solver.restore(state["solver"])

    @property
    def _has_switched(self) -> bool:
        return not isinstance(self.solver, MultigridSolver)

    def _account(self, steps: int, solves: int) -> None:
        lost = steps * self._step_seconds - solves * self._solve_seconds
        self._lost = max(self._lost + lost, 0.0)
        if self._lost > self._patience:
            self._switch()

    def _switch(self) -> bool:
        """Try the factorisation, once."""
        scales, self._scales, self._patience = self._scales, None, inf
        if scales is not None:
            with suppress(InputError):  # the factor needs more memory than was estimated
                direct = self._direct()
                if direct.update(scales):
                    self.solver = direct
                    return True
        return False


def _share_of_digits(tolerance: float) -> float:
    """A rough solve is followed by many more, so it may take only its share of the time."""
    digits = -log10(tolerance) if tolerance > 0 else inf
    return min(max(digits, _LEAST_DIGITS) / _DIGITS, 1.0)
