"""A multigrid hierarchy as conjugate gradients see it: on its own vectors, with no allocation."""

from typing import Any, Protocol

import numpy as np

from fmo.arrays import Floats
from fmo.linalg.krylov import ratio
from fmo.linalg.multigrid.vectors import Vector, Workspace, combine, dots


class Hierarchy(Protocol):
    """A positive definite matrix K with its multigrid cycle."""

    work: Workspace

    def times(self, x: Vector, out: Vector) -> Floats:
        """out = Kx, in the precision of the vectors. Returns x·Kx for each load case."""

    def curvature(self, x: Vector, room: Vector) -> Floats:
        """x·Kx alone. It may write to `room`, which is like x."""

    def cycle(self, b: Vector) -> tuple[Vector, Floats]:
        """x ≈ K⁻¹b in single precision, valid until the next cycle, and x·b."""


class MultigridSystem:
    """A `System` in the precision of `residual`. The cycle is always in single precision."""

    combine, dots = staticmethod(combine), staticmethod(dots)

    def __init__(self, hierarchy: Hierarchy, residual: Vector) -> None:
        self._hierarchy, self.count = hierarchy, len(residual)
        self.search = hierarchy.work.get("search", self.count, residual.dtype)
        self._image = residual[:0]

    def times(self, x: Vector) -> tuple[Vector, Floats]:
        return self._image, self._hierarchy.times(x, self._image)

    def precondition(self, r: Vector, norms: Floats) -> tuple[Vector, Any, Floats]:
        hierarchy = self._hierarchy
        if r.dtype == np.float32:
            self._image, energy = hierarchy.cycle(r)  # the product can then reuse this memory
            return self._image, 1.0, energy
        self._image = hierarchy.work.get("image", self.count, np.float64)
        correction, energy = hierarchy.cycle(rounded(hierarchy.work, r, norms))
        return correction, norms, energy * norms**2


def rounded(work: Workspace, residual: Vector, norms: Floats) -> Vector:
    """A copy in single precision, scaled to unit length so as to stay in range."""
    copy = work.get("residual", len(residual))
    combine(copy, 0.0, ratio(1.0, norms), residual)
    return copy
