"""What every solver of Ku = f offers.

Vectors come in nodal blocks, (n + 1, L) with any L: the last row is ignored in an argument and zero
in a result. The columns share each sweep, but each has its own step lengths.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from fmo.arrays import Floats
from fmo.linalg.krylov import Solution, solve_columns
from fmo.runtime.state import State


class LinearSolver(ABC):
    """It is ready once `update` has succeeded.

    The abstract methods are enough. A solver overrides the others where it knows a faster way.
    """

    max_steps = 2000  # of conjugate gradients, after which K counts as singular
    least_steps = 1  # that reliably improve a displacement
    updates_cheaply = False  # in the time of a few steps, rather than of ten or more

    @abstractmethod
    def update(self, scales: Floats) -> bool:
        """Take M (m,), all positive. False if K turns out not to be positive definite."""

    @abstractmethod
    def times(self, u: Floats) -> Floats:
        """Ku, in double precision."""

    @abstractmethod
    def precondition(self, force: Floats) -> Floats:
        """A fixed, symmetric and positive definite approximation to K⁻¹, applied to `force`."""

    def rescale(self, scales: Floats) -> bool:
        """As `update`, for a multiple of the M that it holds."""
        return self.update(scales)

    def solve(self, force: Floats, tolerance: float | Floats, max_steps: int = 500) -> Solution:
        """Conjugate gradients from zero, until ‖force − Ku‖ ≤ tolerance·‖force‖ in each column.

        That residual is the recurrence's. The true one stops at the rounding error of Ku,
        so a caller that needs more digits solves again for the residual of its own stresses.
        """
        return solve_columns(self.times, self.precondition, as_nodal(force), tolerance, max_steps)

    def subtract_image(self, force: Floats, u: Floats) -> None:
        """force −= Ku, in place."""
        force -= self.times(u)

    def approximate(self, force: Floats, steps: int) -> Floats:
        """K⁻¹force, by a few conjugate gradient steps from zero, perhaps in single precision."""
        return self.solve(force, 0.0, steps).u

    def improve(self, u: Floats, force: Floats, steps: int) -> None:
        """Move `u` towards K⁻¹force, in place, by a few conjugate gradient steps."""
        u += self.approximate(force - self.times(u), steps)

    def gain(self, u: Floats, force: Floats, steps: int) -> Floats:
        """Improve `u`, and return by how much each column's squared error in energy fell."""
        self.subtract_image(residual := force.copy(), u)
        change = self.approximate(residual, steps)
        u += change
        return np.einsum("nl,nl->l", residual[:-1], change[:-1])

    def in_cases(self, cases: Sequence[int]) -> "LinearSolver":
        """The same solver, for columns that are these load cases and then any modes.

        That matters only where the supports differ between cases.
        """
        return self

    def save(self) -> State:
        """What a new solver needs, besides M, to go on to the same bits."""
        return {}

    def restore(self, state: State) -> None:  # noqa: B027
        """To go on with the M that was in use, call `update` first."""


def as_nodal(vector: Floats) -> Floats:
    """Contiguous and with a last row of zeros, copied only if need be."""
    if vector[-1].any():
        vector = np.vstack([vector[:-1], np.zeros_like(vector[:1])])
    return np.ascontiguousarray(vector)
