"""The Newton system (33), reduced to Δu and the multipliers z of the objective's few rows.

The material eliminates each element's own unknowns (`elimination`). With A = K₀ + A(X),
the prices' steps (Δα, Δw) = Δzᵀ·matrix, and F the map ΔX ↦ A(ΔX)u, what is left is

    AΔu_ℓ + (FΔX)_ℓ = f_ℓ − Au_ℓ                                             equilibrium
    matrix·(ΔW, f·Δu) − levels·Δt − (s/z)Δz = the rows' residual             the rows
    levelsᵀΔz = 1 − levelsᵀz                                                 the level

where ΔX and the weight's change ΔW depend on u and w only through w_ℓΔu_ℓ + ½Δw_ℓu_ℓ. So take
y_ℓ = √w_ℓ(Δu_ℓ + Δw_ℓ/(2w_ℓ)·u_ℓ), and multiply equilibrium by √w_ℓ. That gives the symmetric (42),

    (A ⊗ I + 2FD⁻¹Fᵀ)y = √w·residual + Δα·border + Δw/(2√w)·Au,    ΔW = 2 border·y − Δα·corner.

One sparse factorisation gives y for the residual, and for a unit step of each multiplier (its
"mode"). The rows then are a small dense system for Δz and Δt; for one row that is the
Sherman-Morrison step.

Each step's residual is measured on the true operator. GMRES removes what is left: little after
rounding or a shifted factorisation, and for a direction with an unsymmetric system its whole
difference from NT.
"""

import math
from typing import NamedTuple

import numpy as np

from fmo.analysis.solvers.direct import ElementMatrix
from fmo.analysis.structure import case_products
from fmo.arrays import Floats
from fmo.ipm.program import BreakdownError
from fmo.linalg.krylov import gmres
from fmo.methods.interior.local_system import LocalSystem
from fmo.methods.interior.point import Point
from fmo.responses.objective import Rows

# Residuals relative to the right side: the most that GMRES aims at, and that a step may leave.
_TARGET, _ACCEPTABLE = 1e-8, 1e-2
_MAX_KRYLOV_STEPS = 60


class NewtonStep(NamedTuple):
    """The steps of what lies outside the cones."""

    u: Floats
    prices: Floats
    level: Floats


class NewtonSystem:
    """The factorised system at one point.

    Its vectors are flat. Unknowns: Δu, Δz, Δt. Equations: equilibrium, the rows and the level, all
    scaled to have no unit.
    """

    def __init__(
        self,
        local: LocalSystem,
        matrix: ElementMatrix,
        rows: Rows,
        point: Point,
        *,
        loads: Floats,
        internal_force: Floats,
        magnitude: float,
    ) -> None:
        """`magnitude` is the size of the Lagrangian's terms, which gives the rows their scale."""
        self._local, self._matrix, self._rows, self._point = local, matrix, rows, point
        self._loads, self._internal_force = loads, internal_force
        multipliers = point.budgets.multipliers()
        self._prices = rows.prices(multipliers)
        self._root_weights = np.sqrt(self._prices[1:])
        self._slack_slope = point.budgets.slack_response()[1]
        self._force_scale = 1 / math.sqrt(self._prices[1:] @ case_products(loads, loads))
        self._row_scale = np.append(multipliers / magnitude, np.ones(len(point.level)))

        self._border, self._corner = local.assemble(self._root_weights, matrix.blocks)
        if not matrix.factorize():
            raise BreakdownError("the Newton system is not positive definite")
        # Found by the first substitution, as one sweep serves several right sides.
        self._modes: list[Floats] = []
        self._row_matrix = np.empty((len(self._row_scale),) * 2)

    def solve(self, imbalance: Floats, row_residuals: Floats, accuracy: float) -> NewtonStep:
        """Store the cones' steps for their targets, and return the other steps.

        `imbalance` is f − Au, and `row_residuals` the like for the other equations. A direct
        solution is refined unless its relative residual is within `accuracy`.
        """
        budgets = self._point.budgets
        slack_offset = budgets.slack_response()[0]
        rows = row_residuals.copy()
        rows[: budgets.count] -= slack_offset
        wanted = self._scaled(imbalance, rows)

        right_side = wanted - self._left_side(None, with_residuals=True)
        size = float(np.linalg.norm(right_side))
        step = self._solve_directly(right_side)
        residual = wanted - self._left_side(step, with_residuals=True)
        target = min(accuracy, _TARGET)
        allowed = accuracy if self._point.material.direction.commutes else target
        if not np.linalg.norm(residual) <= allowed * size:
            step += gmres(
                self._left_side, self._solve_directly, residual, target * size, _MAX_KRYLOV_STEPS
            )
            residual = wanted - self._left_side(step, with_residuals=True)
            if not np.linalg.norm(residual) <= _ACCEPTABLE * size:
                raise BreakdownError("the Newton system cannot be solved accurately")

        du, multiplier_step, level_step = self._split(step)
        budgets.set_step(slack_offset - self._slack_slope * multiplier_step, multiplier_step)
        return NewtonStep(du, multiplier_step @ self._rows.matrix, level_step)

    def _split(self, vector: Floats) -> tuple[Floats, Floats, Floats]:
        loads = self._loads
        level = loads.size + self._point.budgets.count
        return vector[: loads.size].reshape(loads.shape), vector[loads.size : level], vector[level:]

    def _scaled(self, force: Floats, rows: Floats) -> Floats:
        vector = np.empty(force.size + len(rows))
        np.multiply(force, self._force_scale * self._root_weights, out=self._split(vector)[0])
        vector[force.size :] = rows * self._row_scale
        return vector

    def _left_side(self, step: Floats | None, with_residuals: bool = False) -> Floats:
        """Of all equations, for a step or for None, the zero step. It stores the local steps.

        Without the elements' own residuals and targets it is linear.
        """
        vector = np.zeros(self._loads.size + len(self._row_scale)) if step is None else step
        du, multiplier_step, level_step = self._split(vector)
        force, weight_change = self._local.respond(
            self._prices,
            multiplier_step @ self._rows.matrix,
            None if step is None else du,
            with_residuals,
        )
        changes = np.append(weight_change, case_products(self._loads, du))
        return self._scaled(force, self._row_sides(changes, multiplier_step, level_step))

    def _row_sides(self, changes: Floats, multiplier_step: Floats, level_step: Floats) -> Floats:
        """The left side of the rows and of the level's equation, from the responses' changes."""
        rows = self._rows
        used = rows.matrix @ changes - rows.levels @ level_step
        return np.append(used - self._slack_slope * multiplier_step, multiplier_step @ rows.levels)

    def _solve_directly(self, residual: Floats) -> Floats:
        force, rows, level = self._split(residual)
        unit_steps = [] if self._modes else [self._price_force(row) for row in self._rows.matrix]
        y, *responses = self._substitute([force / self._force_scale, *unit_steps])
        if responses:
            self._keep_modes(responses)
        du, changes = self._displacement(y, np.zeros_like(self._prices))
        reached = self._row_sides(changes, np.zeros_like(rows), np.zeros_like(level))
        try:
            steps = np.linalg.solve(
                self._row_matrix, np.append(rows, level) - self._row_scale * reached
            )
        except np.linalg.LinAlgError as error:
            raise BreakdownError("the Newton system is singular") from error
        for amount, mode in zip(steps, self._modes, strict=False):
            du += amount * mode
        return np.append(du, steps)

    def _price_force(self, price_steps: Floats) -> Floats:
        """The right side of (42) for a step in the prices alone."""
        by_weights = price_steps[1:] / (2 * self._root_weights) * self._internal_force
        return price_steps[0] * self._border + by_weights

    def _keep_modes(self, responses: list[Floats]) -> None:
        rows = self._rows.matrix
        changes = np.zeros((len(self._row_scale), len(self._prices)))
        for j, y in enumerate(responses):
            mode, changes[j] = self._displacement(y, rows[j])
            self._modes.append(mode)
        for j, unit in enumerate(np.eye(len(changes))):
            sides = self._row_sides(changes[j], unit[: len(rows)], unit[len(rows) :])
            self._row_matrix[:, j] = self._row_scale * sides

    def _substitute(self, forces: list[Floats]) -> Floats:
        solutions = np.zeros((len(forces), *self._loads.shape))
        flat = self._matrix.solve(np.array([force[:-1].ravel() for force in forces]))
        solutions[:, :-1] = flat.reshape(len(forces), -1, len(self._root_weights))
        return solutions

    def _displacement(self, y: Floats, price_steps: Floats) -> tuple[Floats, Floats]:
        """Δu, and the responses' changes (ΔW, f·Δu)."""
        du = y / self._root_weights
        if price_steps[1:].any():
            du -= price_steps[1:] / (2 * self._prices[1:]) * self._point.u
        weight_change = 2 * np.vdot(self._border, y) - price_steps[0] * self._corner
        return du, np.append(weight_change, case_products(self._loads, du))
