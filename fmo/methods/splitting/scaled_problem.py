"""A problem made ready for the splitting method's passes, and free of units.

Traces are shares x of `max_trace`, the largest load is 1, and the volumes have mean 1.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fmo.analysis.element_set import total_force
from fmo.analysis.elements import to_nodal
from fmo.arrays import Floats
from fmo.linalg.simd.batches import chunk_count, new_batch, scalars, to_batch
from fmo.linalg.simd.lanes import LANES
from fmo.materials.free import FreeMaterial
from fmo.materials.material import Material
from fmo.methods.splitting import kernels
from fmo.methods.splitting.kernels import Cells, Field
from fmo.methods.splitting.strains import strain_operator
from fmo.problem.problem import Problem
from fmo.runtime.threads import Value, over_ranges
from fmo.runtime.work import count_work

# No stiffness falls below about this share of the mean, times the tolerance. That costs under 1%
# of the tolerance, and keeps every E invertible.
_SOFTEST, _LEAST_SOFTEST = 3e-3, 1e-11
_CHUNKS_AT_ONCE = 64

EXACT = 1e-12  # as the accuracy of a decomposition


class ScaledProblem:
    """Numbers that belong to elements are batches of scalars, unless their shape is given."""

    def __init__(self, material: Material, tolerance: float) -> None:
        problem, n = material.problem, material.order
        self.material, self.count, self.order = material, problem.elements, n
        self.tolerance = tolerance
        self.softest = max(_SOFTEST * tolerance, _LEAST_SOFTEST)
        self.chunks = chunk_count(self.count)
        size = problem.tensor_size
        # The material's strains are rootᵀB, and the true stresses are root times its own.
        self.root = material.strain_operator(np.eye(size)[None, None]).reshape(size, size).T
        self.B = strain_operator(problem.B, self.root, problem.dofs, problem.free_dofs)
        self.load_unit = float(np.abs(problem.loads).max())
        self.loads = problem.reduce(to_nodal(problem.loads)) / self.load_unit
        self.compliance_unit = self.load_unit * (self.load_unit / problem.max_trace)
        self.least = to_batch(material.least / problem.max_trace)

        base, self._base_directions = np.ones(n), np.eye(n)
        if len(material.solid):
            block = material.blocks(problem.base_tensor[None])[0] / problem.max_trace
            base, self._base_directions = np.linalg.eigh(block)
        volumes = to_batch(problem.volumes / problem.volumes.mean())
        sizes, solid = np.sqrt(volumes), np.zeros(self.count)
        volumes.reshape(-1)[self.count :], solid[material.solid] = 0.0, 1.0
        self.cells = Cells(volumes, sizes, to_batch(solid), tuple(base.tolist()))
        self.solid_share = self.mean(self.cells.solid)

    def mean(self, values: Floats) -> float:
        """The average by volume."""
        return float(np.vdot(self.cells.volumes, values)) / self.count

    def constant(self, value: float) -> Floats:
        return np.full_like(self.least, value)

    def least_densities(self, fraction: float) -> Floats:
        """The lower bounds on x, made positive with a negligible share of this volume fraction."""
        spare = max(fraction - self.mean(self.least), _LEAST_SOFTEST * fraction)
        return np.maximum(self.least, self.softest * spare)

    def new_field(self) -> Field:
        """Zero stresses."""
        n, cases = self.order, self.loads.shape[1]
        directions = new_batch(self.count, n, n)
        self.reset(directions)
        values = new_batch(self.chunks * cases * LANES, self.B.height // n, n)
        return Field(values, directions, new_batch(self.count, n, 1))

    def in_parts(self, work: Callable[[slice], None]) -> None:
        """Call `work` on slices of the chunks that fit in the cache, on all threads."""

        def on_range(start: int, stop: int) -> None:
            for first in range(start, stop, _CHUNKS_AT_ONCE):
                work(slice(first, min(first + _CHUNKS_AT_ONCE, stop)))

        over_ranges(on_range, self.chunks)

    def reset(self, directions: Floats) -> None:
        self.in_parts(lambda part: np.copyto(directions[part], self._base_directions[:, :, None]))

    def decompose(self, z: Field, weights: Floats, accuracy: float) -> None:
        """Find z's directions and principal values, from the directions that it holds."""
        self._sweep(kernels.decompose, self.cells, z, weights, accuracy)

    def shapes(self, tau: Field) -> tuple[Floats, Floats]:
        """The eigenvalues of the best E/tr E for τ, and the φ for which the energy is v·φ²/x."""
        shapes, stress = np.empty_like(tau.principal), np.empty_like(self.least)
        typical = np.einsum("cjil,cil->", tau.principal, self.cells.volumes[:, 0]) / self.count
        arguments = (tau.principal, self.softest, float(typical), shapes, stress)
        self._sweep(kernels.shape, self.cells, *arguments)
        return shapes, stress

    def imbalance(self, z: Field, shares: Floats, removed: Floats) -> Floats:
        """f − `forces`."""
        force = self.forces(z, shares, removed)
        return np.subtract(self.loads, force, out=force)

    def forces(self, z: Field, shares: Floats, removed: Floats) -> Floats:
        """Bᵀ(z − removed·zQ), where Q has the directions of z and these shares."""

        def on_range(start: int, stop: int) -> Floats:
            force = np.zeros(self.loads.shape)
            kernels.add_forces(start, stop, self.B, self.cells, z, shares, removed, force)
            return force

        return self.material.problem.reduce(total_force(self._sweep(on_range)))

    def advance(
        self,
        z: Field,
        shares: Floats,
        removed: Floats,
        added: Floats,
        u: Floats,
        weights: Floats,
        accuracy: float,
    ) -> int:
        """z ← z − removed·zQ + added·Bu, decomposed to `accuracy` in so many rotations."""
        arguments = (z, shares, removed, added, u, weights, accuracy)
        return sum(self._sweep(kernels.advance, self.B, self.cells, *arguments))

    def fill(
        self, principal: Floats, offsets: Floats, least: Floats, reach: float, densities: Floats
    ) -> list[float]:
        """The sums of `kernels.fill`, as means."""
        arguments = (self.cells.volumes, principal, offsets, least, reach, densities)
        parts = self._sweep(kernels.fill, *arguments)
        return [sum(sums) / self.count for sums in zip(*parts, strict=True)]

    def shrink(self, shares: Floats, z: Field, densities: Floats, metric: Floats) -> None:
        self._sweep(kernels.shrink, self.cells, z.principal, densities, metric, shares)

    def strain_energies(self, u: Floats, weights: Floats, near: Field) -> Floats:
        """(m,): the most energy that a unit of trace stores. `near` has similar directions."""
        energies = new_batch(self.count, 1, 1)
        arguments = (near.directions, u, weights, energies)
        self._sweep(kernels.strain_energies, self.B, self.cells, *arguments)
        return scalars(energies, self.count)

    def complementary_energies(self, tau: Field, shapes: Floats, densities: Floats) -> Floats:
        """(L,): Σ τE⁻¹τᵀ, where E has the directions of τ and eigenvalues densities·shapes."""

        def on_range(start: int, stop: int) -> Floats:
            energies = np.zeros(self.loads.shape[1])
            kernels.complementary_energies(
                start, stop, self.cells, tau, shapes, densities, energies
            )
            return energies

        return np.sum(self._sweep(on_range), axis=0)

    def _sweep(self, kernel: Callable[..., Value], *arguments: Any) -> list[Value]:
        count_work("element_passes")
        return over_ranges(kernel, self.chunks, *arguments)


@cache
def compile_passes(order: int) -> None:
    """Run every pass on one element whose block has this order."""
    element = Problem(
        name="warm-up",
        B=np.eye(order)[None, None],
        dofs=np.arange(order)[None],
        loads=np.ones((1, order)),
        weights=np.ones(1),
        volumes=np.ones(1),
        max_weight=0.5,
        min_trace=0.0,
        max_trace=1.0,
    )
    scaled = ScaledProblem(FreeMaterial(element), 0.1)
    z, one, shares = scaled.new_field(), scaled.constant(1.0), new_batch(1, order, 1)
    scaled.advance(z, shares, one, one, scaled.loads, element.weights, 0.1)
    scaled.fill(z.principal, one, one, 1.0, scaled.constant(0.0))
    scaled.shrink(shares, z, one, one)
    scaled.forces(z, shares, one)
    scaled.strain_energies(scaled.loads, element.weights, z)
    scaled.decompose(z, element.weights, 0.1)
    scaled.complementary_energies(z, *scaled.shapes(z))
