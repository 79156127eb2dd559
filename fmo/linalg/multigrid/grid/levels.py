"""The matrix on one grid, and its smoother."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.linalg.multigrid.grid import sweep
from fmo.linalg.multigrid.grid.box import CORNERS, Box
from fmo.linalg.multigrid.grid.corrections import subtract_products
from fmo.linalg.multigrid.grid.layout import cell_places, corner_slices, into_blocks, slabs
from fmo.linalg.multigrid.grid.pairs import Pairs, partners, thin_axis
from fmo.linalg.multigrid.grid.shapes import vector_shape
from fmo.linalg.multigrid.grid.supports import Corrections
from fmo.linalg.multigrid.vectors import Vector, Workspace, dots, flat, multiply, on_threads
from fmo.linalg.simd.batches import aligned
from fmo.linalg.simd.staging import BLOCK

_RANGE_A_DEGREE = 4.0  # a smoother damps the eigenvalues down to the largest over this × its degree
_ESTIMATE_STEPS, _ESTIMATE_MARGIN = 10, 1.08
# A node that its cells' material barely reaches has a diagonal entry below their rounding error.
_DIAGONAL_FLOOR = 1e-4
_NO_FACTORS = (0.0, 0.0, 0.0)
_OWN = np.arange(24)  # a cell's unknowns


class Level(ABC):
    """A subclass supplies the product. D is the diagonal of K, with the blocks of any pairs."""

    def __init__(self, box: Box, cells: tuple[int, ...], degree: int) -> None:
        self.box, self.cells, self._degree = box, cells, degree
        self.work = Workspace(vector_shape(cells))
        self._carry = Workspace(self.work.shape[2:])  # rows, for each thread
        self._sums = Workspace((self.work.shape[0], BLOCK))  # of each plane
        self.inverse_diagonal = aligned(self.work.shape, np.float32)
        self._steps: list[tuple[float, float]] = []
        axis = thin_axis(cells, box.sides)
        self._pairs = None if axis is None else Pairs(axis, self.inverse_diagonal)
        self._usual, self._bound = box.eigenvalue_range(None if axis is None else partners(axis))

    @abstractmethod
    def sweep(
        self, task: int, x: Vector, b: Vector, out: Vector, factors: tuple[float, ...] = _NO_FACTORS
    ) -> Floats | None:
        """One of the tasks of the module `sweep`. The finest grid returns each load case's sum."""

    def presmooth(self, b: Vector) -> tuple[Vector, Vector]:
        """x after smoothing from zero, and its residual."""
        x, other = self.work.get("first", len(b)), self.work.get("second", len(b))
        self._scale(x, self._steps[0][1], b)
        for step, (beta, gamma) in enumerate(self._steps[1:]):
            self._smooth(x, b, other, (1 + beta, beta if step else 0.0, gamma))
            x, other = other, x
        self.sweep(sweep.RESIDUAL, x, b, other)
        return x, other

    def postsmooth(self, x: Vector, b: Vector, other: Vector) -> tuple[Vector, Floats | None]:
        """The smoothed x, in the memory of `x` or `other`, and x·b if the sweep sums it."""
        for beta, gamma in self._steps:
            products = self._smooth(x, b, other, (1 + beta, beta, gamma))
            x, other = other, x
        return x, products

    def _scale(self, out: Vector, factor: float, r: Vector) -> None:
        """out = factor·D⁻¹r."""
        if self._pairs is None:
            multiply(out, factor, self.inverse_diagonal, r)
        else:
            self._pairs.relax(out, r, r, (0.0, 0.0, factor))

    def _smooth(
        self, x: Vector, b: Vector, out: Vector, factors: tuple[float, ...]
    ) -> Floats | None:
        """The task SMOOTH, which the sweep does only for a diagonal D."""
        if self._pairs is None:
            return self.sweep(sweep.SMOOTH, x, b, out, factors)
        self.sweep(sweep.RESIDUAL, x, b, residual := self.work.get("pairs", len(b)))
        self._pairs.relax(out, x, residual, factors)
        return None

    def _invert(self, entries: Callable[[Integers], Vector]) -> None:
        """`entries` sums, for each of a cell's unknowns, its matrix's entry in a given column."""
        diagonal = entries(_OWN)
        if self._pairs is None:
            np.divide(1, diagonal, out=self.inverse_diagonal, where=diagonal > 0)
        else:
            self._pairs.invert(diagonal, entries(self._pairs.partners))

    def _run(self, kernel: Any, cells: Vector, constants: Vector, *arguments: Any) -> Vector:
        task, x, b, out, factors = arguments
        cases, planes, rows = x.shape[:3]
        sums = self._sums.get("sums", cases, x.dtype)
        data = x, cells, constants, self.inverse_diagonal, task, np.array(factors, x.dtype)

        def on_range(start: int, stop: int) -> None:
            carry = self._carry.get(f"from {start}", 4 + cases * rows, x.dtype)
            carry.fill(0.0)
            kernel(start, stop, *data, b, out, sums, carry, carry[4:])

        on_threads(on_range, planes, x.size * (4 + cells.shape[3] // 3))
        return sums

    def _tune(self, bound: float) -> None:
        """Fit the Chebyshev smoother to D⁻¹K, whose eigenvalues are at most `bound`."""
        largest = bound
        if _ESTIMATE_MARGIN * self._usual < bound:
            largest = min(_ESTIMATE_MARGIN * self._largest_eigenvalue(), bound)
        self._steps = _chebyshev_steps(
            largest / (_RANGE_A_DEGREE * self._degree), largest, self._degree
        )

    def _largest_eigenvalue(self) -> float:
        """Chebyshev polynomials bring out of noise whatever exceeds a uniform grid's spectrum."""
        usual = self._usual
        x, other = self.work.get("first", 1), self.work.get("second", 1)
        nothing = self.work.get("residual", 1)
        nothing.fill(0.0)
        np.sqrt(self.inverse_diagonal, out=x[0])
        entries, noise = x.reshape(-1), _noise()
        for start in range(0, len(entries), len(noise)):
            entries[start : start + len(noise)] *= noise[: len(entries) - start]
        for step in range(_ESTIMATE_STEPS):  # each is divided by 4, against overflow
            factors = (0.5, 1 / 16, 1 / usual) if step else (0.25, 0.0, 0.5 / usual)
            self._smooth(x, nothing, other, factors)
            x, other = other, x
        self.sweep(sweep.RESIDUAL, x, nothing, other)
        energy = -dots(x, other)[0]
        self._scale(x, 1.0, other)
        return max(usual, dots(x, other)[0] / energy) if energy > 0 else usual


class FineLevel(Level):
    """Each cell is the box times its scale."""

    def __init__(self, box: Box, cells: tuple[int, ...], degree: int, free: Booleans) -> None:
        super().__init__(box, cells, degree)
        self._free = into_blocks(np.zeros(self.work.shape, bool), free)
        shape = *self.work.shape[:3], 1, BLOCK
        self._data = {
            np.dtype(kind): (aligned(shape, kind), box.mode_matrix.astype(kind))
            for kind in (np.float32, np.float64)
        }

    def update(self, scales: Floats) -> None:
        for stored, _ in self._data.values():
            into_blocks(stored, scales[:, :, None])
        around = self._data[np.dtype(np.float32)][0].copy()
        around[1:] += around[:-1]
        around[:, 1:] += around[:, :-1]
        around.reshape(-1)[1:] += around.reshape(-1)[:-1]
        matrix = self.box.matrix.astype(np.float32)
        self._invert(lambda columns: around * matrix[_OWN, columns][:3, None] * self._free)
        self._tune(self._bound)

    def sweep(
        self, task: int, x: Vector, b: Vector, out: Vector, factors: tuple[float, ...] = _NO_FACTORS
    ) -> Floats:
        sums = self._run(sweep.sweep_uniform, *self._data[x.dtype], task, x, b, out, factors)
        return sums.sum(axis=(1, 2), dtype=np.float64)


class CoarseLevel(Level):
    """Each cell has 27 moments, and perhaps a correction."""

    def __init__(self, box: Box, cells: tuple[int, ...], degree: int) -> None:
        super().__init__(box, cells, degree)
        planes, rows, blocks = self.work.shape[:3]
        self._moments = aligned((planes, rows - 1, blocks, 27, BLOCK), np.float32)
        self._moduli = box.moduli.astype(np.float32)
        self._corrections: tuple[Vector, Vector] = np.zeros((0, 24, 24)), np.zeros((0, 24), int)
        self._weights: dict[int, Vector] = {}

    def update(self, moments: Floats, corrections: Corrections) -> None:
        """`moments` is (planes, rows, 27, cells of a row)."""
        into_blocks(self._moments, moments)
        places = cell_places(corrections.cells, self.work.shape)
        self._invert(partial(self._entries, moments, corrections.matrices, places))
        self._corrections = corrections.matrices.astype(np.float32), places
        inverse = self.inverse_diagonal.take(places)
        self._weights = {sweep.SMOOTH: inverse, sweep.RESIDUAL: np.ones_like(inverse)}
        self._tune(24.0)  # a cell couples 24 unknowns

    def _entries(
        self, moments: Floats, corrections: Floats, places: Integers, columns: Integers
    ) -> Floats:
        entries = self.box.moment_matrices[:, _OWN, columns].T.copy()
        entries[:, 0] += _DIAGONAL_FLOOR * np.diag(self.box.matrix) * (columns == _OWN)
        plain = np.zeros((*self.work.shape[:2], 3, self.cells[2] + 1))
        for part in slabs(0, len(moments), prod(self.cells[1:])):
            own = entries @ moments[part]
            for number, corner in enumerate(CORNERS):
                planes, rows, lanes = corner_slices(corner, (len(own), *self.cells[1:]))
                plain[part.start :][planes, rows, :, lanes] += own[
                    :, :, 3 * number : 3 * number + 3
                ]
        sums = into_blocks(np.zeros(self.work.shape), plain)
        np.add.at(sums.reshape(-1), places, corrections[:, _OWN, columns])
        return sums

    def sweep(
        self, task: int, x: Vector, b: Vector, out: Vector, factors: tuple[float, ...] = _NO_FACTORS
    ) -> None:
        self._run(sweep.sweep_graded, self._moments, self._moduli, task, x, b, out, factors)
        factor, force = factors[2] if task == sweep.SMOOTH else 1.0, np.empty(24, np.float32)
        subtract_products(
            flat(out), factor, self._weights[task], *self._corrections, flat(x), force
        )


def _chebyshev_steps(low: float, high: float, degree: int) -> list[tuple[float, float]]:
    """β and γ of each step x ← x + β(x − x_before) + γD⁻¹(b − Kx)."""
    centre, radius = (high + low) / 2, (high - low) / 2
    ratios = [radius / centre]
    for _ in range(degree - 1):
        ratios.append(1 / (2 * centre / radius - ratios[-1]))
    return [(0.0, 1 / centre)] + [(old * new, 2 * new / radius) for old, new in pairwise(ratios)]


@cache
def _noise() -> Vector:
    return np.random.default_rng(0).standard_normal(65_537, np.float32)
