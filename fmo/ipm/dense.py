"""The general nonlinear SDP (9) as a program, solved through the dense systems (18) and (19)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from fmo.arrays import Floats
from fmo.ipm.cone import ScalarCone
from fmo.ipm.mixed_blocks import MixedBlocks
from fmo.ipm.program import BreakdownError, Program, Residuals


class Function(NamedTuple):
    """f or a g_j, on the flat vector of the blocks' coordinates followed by u."""

    value: Callable[[Floats], float]
    gradient: Callable[[Floats], Floats]
    hessian: Callable[[Floats], Floats] | None  # None if linear


class DenseProgram(Program):
    def __init__(
        self,
        functions: Sequence[Function],
        blocks: MixedBlocks,
        u: Floats,
        slacks: ScalarCone,
    ) -> None:
        """`functions` are f, then the g_j."""
        self._functions, self.blocks, self.u, self.slacks = functions, blocks, u, slacks
        self.cones, self.free = (*blocks.cones, slacks), (u,)

    def evaluate(self) -> Residuals:
        self._x = x = np.append(self.blocks.primal(), self.u)
        values = np.array([function.value(x) for function in self._functions])
        self._gradients = np.array([function.gradient(x) for function in self._functions])
        self._weights = np.append(1.0, self.slacks.multipliers())
        stationarity = self._weights @ self._gradients
        stationarity[: self.blocks.size] -= self.blocks.dual()
        self._stationarity, self._feasibility = stationarity, values[1:] + self.slacks.slacks()
        in_blocks, in_u = np.split(stationarity, [self.blocks.size])
        return Residuals(
            objective=float(values[0]),
            stationarity=float(np.max([*self.blocks.norms(in_blocks), *abs(in_u)])),
            violation=float(values[1:].max(initial=0.0)),
            infeasibility=float(abs(self._feasibility).max(initial=0.0)),
            squared_norm=float(stationarity @ stationarity + self._feasibility @ self._feasibility),
        )

    def factorize(self) -> None:
        """Eliminate ΔZ, Δs and ΔX from (16), in the scaled space. With y = (Δu, Δλ):

        ΔZ̃ = R + ∇²L ΔX̃ + Cy, and (I + K∇²L)ΔX̃ = T − K(R + Cy), whose matrix is K·H̃.
        """
        size, unknowns = self.blocks.size, len(self._x)
        self._hessians = {
            j: function.hessian(self._x)
            for j, function in enumerate(self._functions)
            if function.hessian is not None
        }
        hessian = sum(
            (self._weights[j] * matrix for j, matrix in self._hessians.items()),
            np.zeros((unknowns, unknowns)),
        )
        jacobian = self._gradients[1:]
        self._slope = self.slacks.slack_response()[1]
        full = np.block([[hessian, jacobian.T], [jacobian, -np.diag(self._slope)]])
        self._unscale, self._K = self.blocks.unscaling(), self.blocks.coupling()
        self._curvature = self._unscale.T @ full[:size, :size] @ self._unscale
        self._C = self._unscale.T @ full[:size, size:]
        self._solve_blocks = _factorized(np.eye(size) + self._K @ self._curvature)
        self._X_per_y = self._solve_blocks(self._K @ self._C)
        self._solve_reduced = _factorized(full[size:, size:] - self._C.T @ self._X_per_y)  # (18)

    def solve(self) -> None:
        in_blocks, in_u = np.split(self._stationarity, [self.blocks.size])
        residual, offset = self._unscale.T @ in_blocks, self.slacks.slack_response()[0]
        dX = self._solve_blocks(self.blocks.targets() - self._K @ residual)
        y = self._solve_reduced(-np.append(in_u, self._feasibility + offset) - self._C.T @ dX)
        dX -= self._X_per_y @ y  # (19a)
        self.blocks.set_step(dX, residual + self._curvature @ dX + self._C @ y)
        self._du, self._multiplier_step = np.split(y, [len(self.u)])
        self.slacks.set_step(offset - self._slope * self._multiplier_step, self._multiplier_step)
        self._dx = np.append(self._unscale @ dX, self._du)

    def include_curvature(self) -> None:
        """Only the terms that second derivatives give."""
        for j, hessian in self._hessians.items():
            if j > 0:
                change = hessian @ self._dx
                self._feasibility[j - 1] += 0.5 * self._dx @ change
                self._stationarity += self._multiplier_step[j - 1] * change

    def advance_free(self, primal: float, dual: float) -> None:
        self.u += primal * self._du


def _factorized(matrix: Floats) -> Callable[[Floats], Floats]:
    """A function that solves with `matrix`, by LU."""
    if not len(matrix):
        return np.copy
    factors, pivots, singular = lapack.dgetrf(matrix)
    if singular or not np.isfinite(factors).all():
        raise BreakdownError("the Newton system is singular")
    return lambda side: lapack.dgetrs(factors, pivots, side)[0] if side.size else side.copy()
