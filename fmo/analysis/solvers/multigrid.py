"""K(M) solved by conjugate gradients, with any multigrid hierarchy."""

from abc import abstractmethod

import numpy as np

from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Floats
from fmo.linalg.krylov import Solution, conjugate_gradients, ratio
from fmo.linalg.multigrid.numbering import Numbering
from fmo.linalg.multigrid.system import Hierarchy, MultigridSystem, rounded
from fmo.linalg.multigrid.vectors import Vector, combine, dots, flat


class MultigridSolver(LinearSolver):
    """The hierarchy holds K(M)/(`unit`·max M), and gets forces of unit length.

    That keeps single precision in range, whatever the user's units.
    """

    _is_homogeneous = True  # K(cM) = c·K(M)

    def __init__(self, hierarchy: Hierarchy, numbering: Numbering, unit: float) -> None:
        self._hierarchy, self._numbering = hierarchy, numbering
        self._unit = self._stiffness = unit
        self._holds_uniform = False  # and so needs no renewal for other uniform scales

    @abstractmethod
    def step_seconds(self, cases: int) -> float:
        """About what a step takes on one thread of a recent processor."""

    @abstractmethod
    def _update(self, scales: Floats) -> bool:
        """Renew the hierarchy, for scales whose largest is 1."""

    def update(self, scales: Floats) -> bool:
        largest = scales.max()
        if not (scales.min() > 0 and np.isfinite(largest)):
            return False
        self._stiffness, is_uniform = self._unit * largest, bool(scales.min() == largest)
        is_ready = (is_uniform and self._holds_uniform) or self._update(scales / largest)
        self._holds_uniform = is_ready and is_uniform and self._is_homogeneous
        return is_ready

    def times(self, u: Floats) -> Floats:
        return self._nodal(self._image(u), np.full(u.shape[1], self._stiffness))

    def subtract_image(self, force: Floats, u: Floats) -> None:
        self._numbering.scatter(force, np.full(u.shape[1], -self._stiffness), self._image(u))

    def precondition(self, force: Floats) -> Floats:
        residual, sizes = self._rounded(self._gather("residual", force))
        return self._nodal(self._hierarchy.cycle(residual)[0], sizes / self._stiffness)

    def approximate(self, force: Floats, steps: int) -> Floats:
        u = np.zeros(force.shape)
        self._add_steps(u, self._gather("residual", force), steps)
        return u

    def improve(self, u: Floats, force: Floats, steps: int) -> None:
        self._add_steps(u, self._residual(u, force), steps)

    def gain(self, u: Floats, force: Floats, steps: int) -> Floats:
        residual = self._residual(u, force)
        change, factors = self._add_steps(u, residual, steps)
        return factors * np.einsum("li,li->l", flat(residual), flat(change))

    def solve(self, force: Floats, tolerance: float | Floats, max_steps: int = 500) -> Solution:
        self._hierarchy.work.release("solution", "search")
        residual = self._gather("residual", force)
        x = self._hierarchy.work.get("x", len(residual), np.float64)
        x.fill(0.0)
        system = MultigridSystem(self._hierarchy, residual)
        found = conjugate_gradients(system, x, residual, max_steps, tolerance)
        del system
        self._hierarchy.work.release("search", "image", dtype=np.float64)
        return found._replace(u=self._nodal(x, np.full(len(x), 1 / self._stiffness)))

    def _add_steps(self, u: Floats, residual: Vector, steps: int) -> tuple[Vector, Floats]:
        """All in single precision. Returns the change, and the factors that give it its size."""
        residual, sizes = self._rounded(residual)
        hierarchy, factors = self._hierarchy, sizes / self._stiffness
        if steps == 1:  # the usual case needs no copy of the direction, and no new residual
            x, energy = hierarchy.cycle(residual)
            combine(x, 0.0, ratio(energy, hierarchy.curvature(x, residual)), x)
        else:
            (x := hierarchy.work.get("solution", len(residual))).fill(0.0)
            conjugate_gradients(MultigridSystem(hierarchy, residual), x, residual, steps)
        self._numbering.scatter(u, factors, x)
        return x, factors

    def _residual(self, u: Floats, force: Floats) -> Vector:
        return self._numbering.gather(self._image(u), force, -self._stiffness)

    def _image(self, u: Floats) -> Vector:
        image = self._hierarchy.work.get("image", u.shape[1], np.float64)
        self._hierarchy.times(self._gather("x", u), image)
        return image

    def _rounded(self, residual: Vector) -> tuple[Vector, Floats]:
        sizes = np.sqrt(dots(residual, residual))
        return rounded(self._hierarchy.work, residual, sizes), sizes

    def _gather(self, name: str, nodal: Floats) -> Vector:
        return self._numbering.gather(
            self._hierarchy.work.get(name, nodal.shape[1], np.float64), nodal
        )

    def _nodal(self, x: Vector, factors: Floats) -> Floats:
        return self._numbering.scatter(np.zeros((self._numbering.unknowns + 1, len(x))), factors, x)
