"""A problem made ready for the splitting method's passes, and free of units.

Traces are shares x of `max_trace`, and the volumes have mean 1. The stresses at the largest load
are about 1, which keeps single precision in range.
"""

from collections.abc import Callable
from functools import cache
from math import ceil, prod
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fmo.arrays import Floats
from fmo.linalg.simd.batches import aligned, chunk_count, new_batch, scalars, to_batch
from fmo.linalg.simd.lanes import LANES
from fmo.materials.free import FreeMaterial
from fmo.materials.material import Material
from fmo.methods.splitting import bound_kernels, kernels
from fmo.methods.splitting.bound_kernels import Floor
from fmo.methods.splitting.kernels import Affine, Cells, Field
from fmo.methods.splitting.strains import (
    StrainOperator,
    problem_strains,
    sparse_rows,
    strain_operator,
)
from fmo.problem.problem import Problem
from fmo.runtime.threads import Value, over_ranges
from fmo.runtime.work import count_work

# No stiffness falls below about this share of the mean, times the tolerance. That costs under 1%
# of the tolerance, and keeps every E invertible.
_SOFTEST, _LEAST_SOFTEST = 3e-3, 1e-11
_CHUNKS_AT_ONCE = 64

# The local step is in single precision where that is far finer than the gap, and saves some time.
_SINGLE_TOLERANCE, _SINGLE_ELEMENTS, _SINGLE_RANGE = 1e-4, 10_000, 1e15

EXACT = 1e-13  # as the accuracy of a decomposition


def local_precision(material: Material, tolerance: float) -> type:
    problem = material.problem
    is_in_range = 1 / _SINGLE_RANGE < _slope(problem) < _SINGLE_RANGE
    suits = problem.elements >= _SINGLE_ELEMENTS and tolerance >= _SINGLE_TOLERANCE
    return np.float32 if suits and is_in_range else np.float64


def _slope(problem: Problem) -> float:
    """The size of B's entries."""
    return float(np.abs(problem.strains[:: -(-len(problem.strains) // 100)]).max()) or 1.0


class ScaledProblem:
    """Numbers that belong to elements are batches of scalars, unless their shape is given."""

    def __init__(self, material: Material, tolerance: float, precision: type) -> None:
        problem, n = material.problem, material.order
        self.material, self.count, self.order = material, problem.elements, n
        self.tolerance, self._precision = tolerance, precision
        self.softest = max(_SOFTEST * tolerance, _LEAST_SOFTEST)
        self.chunks = chunk_count(self.count)
        size = problem.tensor_size
        # The material's strains are rootᵀB, and the true stresses are root times its own.
        self.root = material.strain_operator(np.eye(size)[None, None]).reshape(size, size).T
        self.B, self._basis = self._strain_operator(problem)
        self.load_unit = float(max(problem.loads.max(), -problem.loads.min())) / _slope(problem)
        self.loads = np.zeros((problem.free_dofs + 1, problem.load_cases))
        # Few nodes are loaded, and zeros that are never written take no memory.
        loaded = np.flatnonzero(problem.loads.any(axis=0))
        self.loads[loaded] = problem.loads[:, loaded].T / self.load_unit
        problem.reduce(self.loads)
        self.compliance_unit = self.load_unit * (self.load_unit / problem.max_trace)
        self.least = to_batch(material.least / problem.max_trace)

        base, directions = np.ones(n), np.eye(n)
        if len(material.solid):
            block = material.blocks(problem.base_tensor[None])[0] / problem.max_trace
            base, directions = np.linalg.eigh(block)
        volumes, solid = (
            to_batch(problem.volumes / problem.volumes.mean()),
            new_batch(self.count, 1, 1),
        )
        sizes, lanes = np.sqrt(volumes), solid.reshape(-1)
        volumes.reshape(-1)[self.count :], lanes[material.solid] = 0.0, 1.0
        lanes[self.count :] = lanes[self.count - 1]
        self.cells = Cells(volumes, sizes, solid, tuple(base.tolist()), directions.copy())
        self.solid_share, self._least_fraction = self.mean(self.cells.solid), self.mean(self.least)

    def _strain_operator(self, problem: Problem) -> tuple[StrainOperator, Floats | None]:
        """With the matrix that turns its rows into those of the Gauss points, unless they are."""
        if len(problem.strains) > 1:
            return problem_strains(problem, self.root), None
        basis, rows = sparse_rows(self.root.T @ problem.strains[0], self.order)
        return strain_operator(rows[None], np.eye(self.order), problem.dofs), basis

    def mean(self, values: Floats) -> float:
        """The average by volume."""
        return float(np.vdot(self.cells.volumes, values)) / self.count

    def constant(self, value: float) -> Floats:
        return np.full_like(self.least, value)

    def least_densities(self, fraction: float) -> Floats:
        """The lower bounds on x, made positive with a negligible share of this volume fraction."""
        spare = max(fraction - self._least_fraction, _LEAST_SOFTEST * fraction)
        return np.maximum(self.least, self.softest * spare)

    def new_field(self, precision: type | None = None) -> Field:
        """Zero stresses, by default decomposed in the precision of the local step."""
        n, precision = self.order, precision or self._precision
        self.reset(directions := new_batch(self.count, n, n, precision))
        return Field(self.new_values(precision), directions, new_batch(self.count, n, 1, precision))

    def new_values(self, precision: type = np.float64) -> Floats:
        """They are followed by room to become the stresses of a result."""
        shape = self.chunks * self.loads.shape[1], self.B.height // self.order, self.order, LANES
        room = aligned((shape[0] * prod(self.material.problem.strains.shape[1:3]) * LANES,))
        return room.view(precision)[: prod(shape)].reshape(shape)

    def expanded(self, values: Floats, size: int, convert: Callable[[Floats], Floats]) -> Floats:
        """(chunks, size) doubles in the room of `new_values`, from those of each run of chunks."""
        values = values.reshape(self.chunks, -1)
        doubles = as_strided(values.view(np.float64), (self.chunks, size), (8 * size, 8))

        def on_part(part: slice) -> None:
            doubles[part] = convert(values[part]).reshape(-1, size)

        # From the end, in ranges that cover no values which are yet to be read.
        stop, share = self.chunks, values.nbytes / doubles.nbytes
        while stop:
            start = 0 if share == 1 else min(ceil(share * stop), stop - 1)
            self.in_parts(on_part, range(start, stop))
            stop = start
        return doubles

    def in_double_precision(self, z: Field) -> Field:
        """Its values, in place."""
        if z.values.dtype == np.float64:
            return z
        values = self.expanded(z.values, z.values.size // self.chunks, lambda part: part)
        return z._replace(values=values.reshape(z.values.shape))

    def new_spectra(self) -> Floats:
        return new_batch(self.count, self.order, 1, self._precision)

    def in_parts(self, work: Callable[[slice], None], chunks: range) -> None:
        """Call `work` on slices of the chunks that fit in the cache, on all threads."""

        def on_range(start: int, stop: int) -> None:
            for first in chunks[start:stop:_CHUNKS_AT_ONCE]:
                work(slice(first, min(first + _CHUNKS_AT_ONCE, chunks.start + stop)))

        over_ranges(on_range, len(chunks))

    def reset(self, directions: Floats) -> None:
        base = self.cells.base_directions[:, :, None]
        self.in_parts(lambda part: np.copyto(directions[part], base), range(self.chunks))

    def decompose(self, z: Field, weights: Floats, accuracy: float) -> None:
        """Find z's directions and principal values, from the directions that it holds."""
        self._sweep(kernels.decompose, self.cells, z, weights, accuracy)

    def refine(self, tau: Field, weights: Floats, accuracy: float) -> None:
        """After `advance`, make the small principal values good enough for a design."""
        if self._precision is not np.float64 and self.order > 1:
            self.decompose(tau, weights, accuracy)

    def equivalent_stresses(self, tau: Field) -> tuple[Floor, Floats]:
        """The floor of the best E/tr E for τ, and the φ for which the energy is v·φ²/x."""
        floor = self.softest, self.mean(np.einsum("cjkl->ckl", tau.principal))
        stresses = np.empty_like(self.least)
        self._sweep(bound_kernels.equivalent_stresses, self.cells, tau.principal, floor, stresses)
        return floor, stresses

    def imbalance(
        self, z: Field, shares: Floats, removed: Affine, out: Floats | None = None
    ) -> Floats:
        """f − Bᵀ(z − removed·zQ), where Q has the directions of z and these shares."""
        out = np.empty_like(self.loads) if out is None else out

        def on_range(start: int, stop: int) -> Floats:
            """The first thread works in `out`. Another's pages take memory only where it writes."""
            force = np.zeros(out.shape) if start else out
            kernels.add_forces(start, stop, self.B, self.cells, z, shares, removed, force)
            return force

        def merge(start: int, stop: int) -> None:
            for force in forces[1:]:
                out[start:stop] += force[start:stop]
            np.subtract(self.loads[start:stop], out[start:stop], out=out[start:stop])

        over_ranges(lambda start, stop: out[start:stop].fill(0.0), len(out))
        forces = self._sweep(on_range)
        over_ranges(merge, len(out))
        out[-1] = 0.0
        return self.material.problem.reduce(out)

    def advance(
        self,
        z: Field,
        shares: Floats,
        removed: Affine,
        added: Affine,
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

    def strain_energies(self, u: Floats, weights: Floats, near: Field, accuracy: float) -> Floats:
        """(m,): no less than a unit of trace can store. `near` has similar directions."""
        energies = new_batch(self.count, 1, 1)
        arguments = (near.directions, u, weights, accuracy, energies)
        self._sweep(bound_kernels.strain_energies, self.B, self.cells, *arguments)
        return scalars(energies, self.count)

    def complementary_energies(
        self, tau: Field, floor: Floor, densities: Floats
    ) -> tuple[Floats, float]:
        """Σ τE⁻¹τᵀ (L,) for the best E of these densities, and its largest tr E⁻¹."""

        def on_range(start: int, stop: int) -> tuple[Floats, float]:
            energies = np.zeros(self.loads.shape[1])
            inputs = self.cells, tau, floor, densities
            return energies, bound_kernels.complementary_energies(start, stop, *inputs, energies)

        energies, softest = zip(*self._sweep(on_range), strict=True)
        return np.sum(energies, axis=0), max(softest)

    def blocks(self, tau: Field, floor: Floor, densities: Floats) -> Floats:
        """(m, n, n): that E, in the user's units."""
        blocks = np.empty((self.chunks * LANES, self.order, self.order))
        traces = self.material.problem.max_trace * densities
        self._sweep(bound_kernels.write_blocks, self.cells, tau, floor, traces, blocks)
        return blocks[: self.count]

    def to_gauss_points(self) -> Floats:
        """The matrix that gives an element's stresses in the user's units, from its values."""
        points = self.material.problem.strains.shape[1]
        true = np.kron(np.eye(points), self.load_unit * self.root)
        return np.asarray(true if self._basis is None else true @ self._basis, np.float64)

    def _sweep(self, kernel: Callable[..., Value], *arguments: Any) -> list[Value]:
        count_work("element_passes")
        return over_ranges(kernel, self.chunks, *arguments)


@cache
def compile_passes(order: int, precision: type) -> None:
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
    scaled = ScaledProblem(FreeMaterial(element), 0.1, precision)
    z, one, shares = scaled.new_field(), scaled.constant(1.0), scaled.new_spectra()
    for principal in (z.principal, one):
        scaled.fill(principal, one, one, 1.0, scaled.constant(0.0))
    scaled.shrink(shares, z, one, one)
    scaled.strain_energies(scaled.loads, element.weights, z, 0.1)
    unit = Affine(0.0, 1.0, one)
    for _ in range(2):  # as the iteration has z, and as a proof has
        scaled.advance(z, shares, unit, unit, scaled.loads, element.weights, 0.1)
        scaled.imbalance(z, shares, unit)
        scaled.decompose(z, element.weights, 0.1)
        scaled.complementary_energies(z, *(design := scaled.equivalent_stresses(z)))
        z = scaled.in_double_precision(z)
    scaled.blocks(z, *design)
