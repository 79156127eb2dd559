"""What the loops need from an optimisation problem, and what they do with its cones."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.ipm import centring
from fmo.ipm.cone import Cone
from fmo.ipm.steps import measure_step
from fmo.runtime.threads import over_ranges


class BreakdownError(ArithmeticError):
    """No trustworthy step can be computed from this point."""


class Residuals(NamedTuple):
    """The optimality conditions (14) at a point, complementarity apart."""

    objective: float
    stationarity: float  # first line of (24) and (25)
    violation: float  # ‖g₊‖∞ of (24)
    infeasibility: float  # ‖g + s‖∞ of (25)
    squared_norm: float  # their share of the merit function (21)


class StepLengths(NamedTuple):
    primal: float
    dual: float
    gap_change: float  # of Σ tr(XZ), if the step is taken


class Program(ABC):
    """An iterate of a problem of the form (9), with its Newton system."""

    def __init__(self, cones: Sequence[Cone], free: Sequence[Floats]) -> None:
        """`free` are the variables outside the cones. They change in place."""
        self.cones, self.free = cones, free
        self.residuals = Residuals(*[math.nan] * len(Residuals._fields))  # until it is evaluated

    @abstractmethod
    def evaluate(self) -> Residuals:
        """The residuals at the current point."""

    @abstractmethod
    def factorize(self) -> None:
        """Prepare the Newton system at the evaluated point."""

    @abstractmethod
    def solve(self) -> None:
        """Store the step for the cones' targets, in the cones and for the free variables."""

    @abstractmethod
    def include_curvature(self) -> None:
        """Add the stored step's second-order terms to the nonlinear equations' residuals."""

    @abstractmethod
    def advance_free(self, primal: float, dual: float) -> None:
        """Move the free variables along the stored step."""

    def affordable_correctors(self) -> int:
        """How many more solves with one factorisation are cheap enough to try."""
        return 0

    def needs_centring(self) -> bool:
        """Whether nonlinearity has thrown the point so far off the path that μ must wait."""
        return False

    def advance(self, primal: float, dual: float) -> None:
        for cone in self.cones:
            cone.advance(primal, dual)
        self.advance_free(primal, dual)
        self.residuals = self.evaluate()

    def snapshot(self) -> list[Floats]:
        return [array.copy() for array in self._point()]

    def restore(self, snapshot: Sequence[Floats]) -> None:
        """Go back to a point. The stored step stays; `advance` must follow."""
        for array, saved in zip(self._point(), snapshot, strict=True):
            array[...] = saved

    def _point(self) -> list[Floats]:
        return [*self.free, *(array for cone in self.cones for array in cone.point)]

    def gap(self) -> float:
        """Σ tr(XZ) + sᵀλ."""
        return sum(cone.size * cone.mean_products() for cone in self.cones)

    def complementarity(self, mu: float) -> tuple[float, float]:
        """max ‖H_P(XZ) − μI‖ over the blocks, and the sum of its squares."""
        parts = self._measure(centring.deviation, mu)
        return math.sqrt(max(part[0] for part in parts)), sum(part[1] for part in parts)

    def optimality_error(self, mu: float = 0.0) -> float:
        """The error of (25), which for μ = 0 is that of (24)."""
        return max(self.residuals.stationarity, self.complementarity(mu)[0])

    def aim(self, mu: float, with_curvature: bool = False) -> None:
        """Set the cones' targets to μI, less the stored step's second-order term if asked."""
        for cone in self.cones:
            over_ranges(centring.aim, cone.chunks, cone.blocks, mu, with_curvature)

    def step_lengths(self, fraction: float) -> StepLengths:
        """The longest steps of (20), with τ = `fraction`."""
        parts = np.array(self._measure(measure_step, fraction))
        if not np.isfinite(parts).all():
            raise BreakdownError("the step is not finite")
        primal, dual = (fraction / parts[:, :2].max(axis=0)).tolist()
        gap_change = parts[:, 2:].sum(axis=0) @ [primal, dual, primal * dual]
        return StepLengths(primal, dual, float(gap_change))

    def _measure(self, kernel: Callable[..., Any], value: float) -> list[Any]:
        """What the kernel returns for each cone, on each thread."""
        each = (over_ranges(kernel, c.chunks, c.blocks, c.count, value) for c in self.cones)
        return [part for parts in each for part in parts]
