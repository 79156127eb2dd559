"""The Newton system (33), reduced to Δu and the multipliers of the objective's few rows.

One sparse factorisation of (42) and a small dense system, which is the Sherman-Morrison step for a
single row, solve it directly. Each step's residual is then measured on the true operator. GMRES
removes what is left: little after rounding or a shifted factorisation, and for a direction with an
unsymmetric system the whole difference from NT.
"""

import math
import os

import numpy as np

from fmo.arrays import Floats
from fmo.formulations import newton_kernels
from fmo.formulations.objectives import Objective
from fmo.formulations.point import Point
from fmo.formulations.residual_kernels import ElementState
from fmo.formulations.structure import Structure, case_products
from fmo.ipm.program import BreakdownError
from fmo.linalg.krylov import gmres

# Residuals relative to the right side.
_TARGET = float(os.environ.get("TARGET", 1e-8))
_ACCEPTED_DIRECT = float(os.environ.get("DIRECT", 1e-6))
_ACCEPTED = 1e-2
_MAX_KRYLOV_STEPS = 40


class NewtonSystem:
    """The factorised system at one point.

    Its vectors are flat: Δu, the multipliers' steps and the level's step; or the residuals of
    equilibrium, of the rows and of the level's stationarity, each scaled to have no unit.
    """

    def __init__(
        self,
        structure: Structure,
        objective: Objective,
        point: Point,
        state: ElementState,
        magnitude: float,
    ) -> None:
        """`magnitude` is the size of the Lagrangian's terms, which gives the rows their scale."""
        self._structure, self._objective, self._state = structure, objective, state
        self._point = point
        multipliers = point.budgets.multipliers()
        self._prices = objective.prices(multipliers)
        self._roots = np.sqrt(self._prices[1:])
        loads = structure.loads
        self._force_scale = 1 / math.sqrt(self._prices[1:] @ case_products(loads, loads))
        self._row_scale = np.append(multipliers / magnitude, np.ones(len(point.level)))
        self._matrix = structure.matrix(len(self._roots))
        border, corners = structure.sweep_forces(
            newton_kernels.assemble, state, self._roots, self._matrix.blocks
        )
        self._border, self._corner = border / math.sqrt(2), float(corners.sum())
        if not self._matrix.factorize():
            raise BreakdownError("the Newton system is not positive definite")
        self._modes: Floats | None = None

    def solve(
        self, internal_force: Floats, imbalance: Floats, row_residuals: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Store the cones' steps for their targets; return Δu, the prices' and the level's steps.

        `imbalance` is f − A(E)u. `row_residuals` is what the rows, then the level's stationarity
        condition, must change by.
        """
        self._internal_force = internal_force
        budgets = self._point.budgets
        slack_offset, self._slack_slope = budgets.slack_response()
        rows = row_residuals.copy()
        rows[: budgets.count] -= slack_offset
        wanted = self._scaled(imbalance, rows)

        right_side = wanted - self._apply(np.zeros_like(wanted), driven=1.0)
        size = np.linalg.norm(right_side)
        step = self._precondition(right_side)
        residual = wanted - self._apply(step, driven=1.0)
        accepted = _ACCEPTED_DIRECT if self._point.material.direction.commutes else _TARGET
        if os.environ.get("DBG"):
            print("   res", np.linalg.norm(residual) / size, size)
        if not np.linalg.norm(residual) <= accepted * size:
            step += gmres(
                self._apply, self._precondition, residual, float(_TARGET * size), _MAX_KRYLOV_STEPS
            )
            residual = wanted - self._apply(step, driven=1.0)
            if os.environ.get("DBG"):
                print("     ->", np.linalg.norm(residual) / size)
            if not np.linalg.norm(residual) <= _ACCEPTED * size:
                raise BreakdownError("the Newton system cannot be solved accurately")

        du, multiplier_step, level_step = self._split(step)
        budgets.set_step(slack_offset - self._slack_slope * multiplier_step, multiplier_step)
        return du, multiplier_step @ self._objective.rows, level_step

    def _split(self, vector: Floats) -> tuple[Floats, Floats, Floats]:
        loads = self._structure.loads
        nodal, rows, level = np.split(vector, np.cumsum([loads.size, self._point.budgets.count]))
        return nodal.reshape(loads.shape), rows, level

    def _scaled(self, force: Floats, rows: Floats) -> Floats:
        return np.append(force * (self._force_scale * self._roots), rows * self._row_scale)

    def _apply(self, step: Floats, driven: float = 0.0) -> Floats:
        """The left side of the equations, after storing the local steps that follow from `step`."""
        du, multiplier_step, level_step = self._split(step)
        half_price_steps = 0.5 * multiplier_step @ self._objective.rows
        force, weight_changes = self._structure.sweep_forces(
            newton_kernels.respond, self._state, driven, self._prices, half_price_steps, du
        )
        changes = np.append(weight_changes.sum(), case_products(self._structure.loads, du))
        return self._scaled(force, self._rows(changes, multiplier_step, level_step))

    def _rows(self, changes: Floats, multiplier_step: Floats, level_step: Floats) -> Floats:
        """The left side of the rows and of the level's stationarity, from the responses' changes."""
        objective = self._objective
        rows = objective.rows @ changes - objective.levels @ level_step
        return np.append(
            rows - self._slack_slope * multiplier_step, multiplier_step @ objective.levels
        )

    def _precondition(self, residual: Floats) -> Floats:
        """The direct solution."""
        force, rows, level = self._split(residual)
        right_side = force / self._force_scale
        if self._modes is None:
            y = self._solve_with_modes(right_side)
        else:
            y = self._sparse_solve([right_side])[0]
        assert self._modes is not None
        du, changes = self._displacement(y, np.zeros_like(self._prices))
        zero = np.zeros_like(rows), np.zeros_like(level)
        wanted = np.append(rows, level) / self._row_scale - self._rows(changes, *zero)
        try:
            steps = np.linalg.solve(
                self._dense * self._row_scale[:, None], wanted * self._row_scale
            )
        except np.linalg.LinAlgError as error:
            raise BreakdownError("the Newton system is singular") from error
        for amount, mode in zip(steps, self._modes, strict=False):
            du += amount * mode
        return np.append(du, steps)

    def _solve_with_modes(self, right_side: Floats) -> Floats:
        """Find in the same sweep each multiplier's mode: the Δu that follows from a unit step."""
        rows, levels = self._objective.rows, self._objective.levels
        forces = [
            row[0] * self._border + row[1:] / (2 * self._roots) * self._internal_force
            for row in rows
        ]
        y, *solutions = self._sparse_solve([right_side, *forces])
        modes, changes = zip(*map(self._displacement, solutions, rows), strict=True)
        self._modes = np.array(modes)
        units = np.eye(sum(levels.shape))
        all_changes = [*changes, *np.zeros((levels.shape[1], rows.shape[1]))]
        self._dense = np.column_stack(
            [
                self._rows(change, unit[: len(rows)], unit[len(rows) :])
                for change, unit in zip(all_changes, units, strict=True)
            ]
        )
        return y

    def _sparse_solve(self, forces: list[Floats]) -> Floats:
        solutions = np.zeros((len(forces), *self._structure.loads.shape))
        flat = self._matrix.solve(np.array([force[:-1].ravel() for force in forces]))
        solutions[:, :-1] = flat.reshape(len(forces), -1, len(self._roots))
        return solutions

    def _displacement(self, y: Floats, price_steps: Floats) -> tuple[Floats, Floats]:
        """Δu and the responses' changes, from y_ℓ = √w_ℓ (Δu_ℓ + Δw_ℓ/(2w_ℓ)·u_ℓ)."""
        du = y / self._roots
        if price_steps[1:].any():
            du -= price_steps[1:] / (2 * self._prices[1:]) * self._point.u
        weight_change = 2 * np.vdot(self._border, y) - price_steps[0] * self._corner
        return du, np.append(weight_change, case_products(self._structure.loads, du))
