"""What every solver of K(M)u = f offers.

Vectors are nodal, (n + 1, L) with any L: the last row is ignored in an argument and zero in a
result. Load cases share each sweep, but each has its own step lengths.
"""

from abc import ABC, abstractmethod

from fmo.arrays import Floats
from fmo.linalg.krylov import Solution
from fmo.runtime.state import State


class ScaledStiffness(ABC):
    """K(M) for one problem and one D. It is ready once `set_scales` has succeeded."""

    @abstractmethod
    def set_scales(self, scales: Floats) -> bool:
        """Take M (m,), all positive. False if K(M) turns out not to be positive definite."""

    @abstractmethod
    def times(self, u: Floats) -> Floats:
        """K(M)u, in double precision."""

    @abstractmethod
    def precondition(self, force: Floats) -> Floats:
        """A fixed, symmetric and positive definite approximation to K(M)⁻¹, applied to `force`."""

    @abstractmethod
    def approximate(self, force: Floats, steps: int) -> Floats:
        """K(M)⁻¹force, by a few conjugate gradient steps from zero, perhaps in single precision."""

    @abstractmethod
    def solve(self, force: Floats, tolerance: float, max_steps: int = 500) -> Solution:
        """Conjugate gradients from zero, until ‖force − K(M)u‖ ≤ tolerance·‖force‖ in each case.

        That residual is the recurrence's. The true one stops at the rounding error of K(M)u,
        so a caller that needs more digits solves again for the residual of its own stresses.
        """

    @abstractmethod
    def improve(self, u: Floats, force: Floats, steps: int) -> None:
        """Move `u` towards K(M)⁻¹force, in place, by a few conjugate gradient steps."""

    def save(self) -> State:
        """What a new solver needs, besides M, to go on to the same bits."""
        return {}

    def restore(self, state: State) -> None:  # noqa: B027
        """To go on with the M that was in use, call `set_scales` first."""
